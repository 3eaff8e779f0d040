"""Give each sheet its role: by the user's word, else by its name, else by what it holds."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from locinv_conic.errors import InputError
from locinv_conic.tables.files.folders import is_output, rank, table_name
from locinv_conic.tables.files.sources import Source
from locinv_conic.tables.recognition import contents
from locinv_conic.tables.recognition.parts import profiles_of
from locinv_conic.tables.recognition.profiles import Profile
from locinv_conic.tables.recognition.roles import IGNORE, LINES, OWNERS, Roles, stated_role
from locinv_conic.tables.recognition.strays import holds_another, stray_reason
from locinv_conic.tables.recognition.unnamed import admit_unnamed
from locinv_conic.tables.schema import TABLE_NAMES


def roles_of(
    path: Path, sources: Sequence[Source], settings: Mapping[str, Any], given: Collection[str]
) -> Roles:
    roles = Roles(path, settings, given)
    _open(roles, sources)
    _by_setting(roles)
    if not roles.has("customers"):
        _customers(roles)
    for table in TABLE_NAMES:
        if table != "customers" and not roles.has(table):
            _by_name(roles, table)
    admit_unnamed(roles)
    if not roles.has("customers", *LINES) and len(roles.free) == 1:
        roles.take("customers", roles.free[:1])
    for look in roles.free:
        if not is_output(look.label):
            roles.unread.setdefault(look.name, _misspelt(look.label))
    return roles


def _open(roles: Roles, sources: Sequence[Source]) -> None:
    """A file that cannot be opened is an error only if it is meant to be a table."""
    for source in sources:
        stated, name = (
            stated_role(source.name, source.label, roles.settings),
            table_name(source.label),
        )
        # A solve writes costs.csv, but so may a planner.
        written = is_output(source.label) and source.label.lower() != "costs" and len(sources) > 1
        if stated == IGNORE or (written and not stated) or (stated or name) in roles.given:
            continue
        try:
            roles.looks += profiles_of(source, roles.settings)
        except InputError as fault:
            best = min(rank(other.label) for other in sources if table_name(other.label) == name)
            if stated or len(sources) == 1 or (name and rank(source.label) == best):
                raise
            if not is_output(source.label):
                roles.unread[source.name] = f"{fault} {_misspelt(source.label)}".strip()
    roles.free = list(roles.looks)


def _by_setting(roles: Roles) -> None:
    for look in roles.looks:
        role = stated_role(look.name, look.name if look.part else look.label, roles.settings)
        if role in (IGNORE, "settings"):
            roles.free.remove(look)
        elif role and role in OWNERS and role in roles.tables:
            roles.add_details(role, look)
        elif role:
            roles.take(role, [look])


def _customers(roles: Roles) -> None:
    """A sheet with their demand comes before one that is only called Regions."""
    named = [look for look in _named(roles, "customers") if not contents.has_many_lines(look)]
    if any(look.label == look.source.label for look in named):
        named = [look for look in named if look.label == look.source.label or look.has_demand]
    if any(look.has_demand for look in named):
        named = [look for look in named if look.has_demand or not contents.has_site_measures(look)]
    solid = [look for look in named if look.has_demand or look.is_placed or look.is_wide_history]
    rivals = [look for look in roles.free if look not in named and contents.lists_customers(look)]
    demands = rivals or [look for look in roles.free if contents.is_history(look)]
    if not solid and demands:
        named = [
            n
            for n in named
            if not (rivals or rank(n.label))
            or any(look.naming(n.keys("customers")) for look in demands)
        ]
    for rival in (look for look in rivals if look.has_demand and look.is_placed):
        named = [
            n
            for n in named
            if n.is_placed or not rank(n.label) or rival.naming(n.keys("customers"))
        ]
    if named:
        exact = [look for look in named if rank(look.label) == 0]
        roles.take("customers", _best_named([n for n in exact if n in solid] or solid or named))
    elif rivals:
        best = max(map(_promise, rivals))
        roles.take("customers", [look for look in rivals if _promise(look) == best], guessed=True)


def _by_name(roles: Roles, table: str) -> None:
    fitting = []
    for look in _named(roles, table):
        if holds_another(table, look, roles):
            continue
        if reason := stray_reason(table, look, roles):
            roles.unread[look.name] = f"It is named like a table, but {reason}."
        else:
            fitting.append(look)
    if fitting:
        best = _best_named(fitting)
        # Suppliers change the model, and "Vendors" may be no more than an address book.
        roles.take(table, best, guessed=table == "suppliers" and rank(best[0].label) == 1)


def _named(roles: Roles, table: str) -> list[Profile]:
    return [look for look in roles.free if table_name(look.label) == table]


def _best_named(looks: Sequence[Profile]) -> list[Profile]:
    """A sheet's own name comes before a type that some of its rows have."""
    ranks = [(look.label != look.source.label, rank(look.label), look.part) for look in looks]
    return [look for look, own in zip(looks, ranks, strict=True) if own == min(ranks)]


def _promise(look: Profile) -> tuple[bool, ...]:
    """How much a sheet looks like the customers."""
    said = "customers" in look.hints or look.is_keyed_as("customers")
    return look.is_placed and (said or look.has_demand), look.has_demand, said, bool(look.hints)


def _misspelt(label: str) -> str:
    near = get_close_matches(label.lower(), (*TABLE_NAMES, "settings"), 1, 0.8)
    return f"Did you mean {near[0]!r}?" if near and not table_name(label) else ""
