"""The roles that the sheets at a path have been given, and what follows from them so far."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from locinv_conic.errors import InputError, did_you_mean
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.files.folders import table_name
from locinv_conic.tables.recognition.profiles import Profile
from locinv_conic.tables.schema import TABLE_NAMES

IGNORE = "ignore"
OWNERS = ("customers", "sites", "suppliers")
LINES = ("history", "demand")  # either may stand in for the customers


@dataclass(eq=False)
class Roles:
    """`given` are the tables that the caller supplies, and that need no sheet."""

    path: Path
    settings: Mapping[str, Any]
    given: Collection[str] = ()
    looks: list[Profile] = field(default_factory=list)  # every sheet that could be opened
    free: list[Profile] = field(default_factory=list)  # those without a role
    tables: dict[str, Profile] = field(default_factory=dict)
    details: list[tuple[str, Profile]] = field(default_factory=list)  # more columns of a table
    guessed: set[str] = field(default_factory=set)  # the tables that no name or setting gave
    unread: dict[str, str] = field(default_factory=dict)  # each sheet's name, and why
    resembles: dict[str, str] = field(default_factory=dict)  # for an unread sheet, which table

    def has(self, *tables: str) -> bool:
        return any(table in self.tables or table in self.given for table in tables)

    def names(self, table: str) -> frozenset[str]:
        """The folded names of the customers or the sites, as far as they are known."""
        choices = (table, *LINES) if table == "customers" else (table,)
        name = next((name for name in choices if name in self.tables), None)
        return self.tables[name].keys(name) if name else frozenset()

    def others(self, look: Profile) -> list[Profile]:
        return [other for other in self.looks if other is not look]

    def are_placed(self, *tables: str) -> bool:
        """Whether each of these tables that there is has places of its own."""
        looks = [self.tables[name] for name in tables if name in self.tables]
        if "customers" not in self.tables:
            looks += [self.tables[name] for name in LINES if name in self.tables][:1]
        return bool(looks) and all(look.is_placed for look in looks)

    def need_places(self, look: Profile) -> bool:
        """Whether the customers or sites lack places, or have towns whose coordinates these are."""
        owners = [self.tables[name] for name in OWNERS if name in self.tables]
        towns = [own for own in owners if look.has_coordinates and not own.has_coordinates]
        return not self.are_placed("customers", "sites") or any(
            own.naming(look.keys("locations")) for own in towns
        )

    def take(self, table: str, looks: Sequence[Profile], *, guessed: bool = False) -> None:
        """Give the role to the one sheet that claims it."""
        if len(looks) > 1 or table in self.tables:
            first, second = [self.tables.get(table) or looks[0], looks[-1]]
            raise InputError(
                f"{self.path}: both {first.name!r} and {second.name!r} hold the {table}. Keep one, "
                f'or give the setting tables."{second.name}" = "{IGNORE}".'
            )
        self.tables[table] = self._settled(looks[0])
        self.guessed |= {table} if guessed else set()

    def add_details(self, table: str, look: Profile) -> None:
        self.details.append((table, self._settled(look)))

    def _settled(self, look: Profile) -> Profile:
        self.free.remove(look)
        self.unread.pop(look.name, None)
        return look


def stated_role(name: str, label: str, settings: Mapping[str, Any]) -> str | None:
    """What the setting `tables` says of a sheet. It may also be written `table = sheet`."""
    own = {folded(name), folded(label)}
    for key, value in settings.get("tables", {}).items():
        if not isinstance(value, str):
            raise InputError(f"Setting tables: {key!r} must be given the name of a table.")
        role = IGNORE if value in ("", IGNORE) else table_name(value)
        if folded(key) in own and role:
            return role
        if folded(value) in own and key in (*TABLE_NAMES, "settings") and value not in TABLE_NAMES:
            return key
        if folded(key) in own and key not in TABLE_NAMES:
            hint = did_you_mean(value, TABLE_NAMES)
            raise InputError(f"Setting tables: there is no table {value!r}.{hint}")
    return None
