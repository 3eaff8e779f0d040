"""What a model's builder reads from: clean tables and settings, with a record of what it used."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, did_you_mean, listed
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.tables.cautions import caution
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.schema import READING_SETTINGS, SETTINGS, field_of
from locinv_conic.tables.table import Matrix, Table


class Inputs:
    """Tables, columns and settings that are given but never asked for are reported afterwards."""

    def __init__(self, tables: Mapping[str, Table | Matrix], settings: Mapping[str, Any]) -> None:
        self._tables, self._given = dict(tables), dict(settings)
        self._used: set[tuple[str, str]] = set()
        self.in_force: dict[str, Any] = {}
        self.notes: list[str] = []
        self.history: pd.DataFrame | None = None

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        self.note(message)
        caution(message)

    def given(self, name: str) -> bool:
        """Whether the user gave this setting or table. Asking does not count as using it."""
        return name in self._given or name in self._tables

    def setting(self, name: str, default: Any = None) -> Any:
        """The user's value, else `default`, else the setting's own default, else None."""
        value = self._given.get(name, SETTINGS[name].default if default is None else default)
        if value is not None:
            self.in_force[name] = value
        return value

    def table(self, name: str) -> Table | None:
        found = self._tables.get(name)
        if not isinstance(found, Table):
            return None
        self._used.add((name, ""))
        return found

    def matrix(self, name: str) -> Matrix | None:
        found = self._tables.get(name)
        if not isinstance(found, Matrix):
            return None
        self._used.add((name, ""))
        return found

    @property
    def customers(self) -> Table:
        table = self.table("customers")
        if table is None:
            raise InputError("There is no table of customers, and every instance needs one.")
        return table

    @property
    def sites(self) -> Table:
        """Without a table of sites, every customer is a candidate."""
        return self.table("sites") or self.customers

    def column(self, table: Table, name: str) -> Floats:
        """A column of numbers as given: NaN in the empty cells, or all NaN if it is absent."""
        self._used.add((table.name, name))
        if name not in table:
            return np.full(len(table), np.nan)
        return table.frame[name].to_numpy(float, copy=True)

    def text(self, table: Table, name: str) -> list[str]:
        self._used.add((table.name, name))
        return table.frame[name].tolist() if name in table else [""] * len(table)

    def dates(self, table: Table, name: str) -> np.ndarray:
        self._used.add((table.name, name))
        return table.frame[name].to_numpy().astype("datetime64[D]")

    def numbers(
        self, table: Table, name: str, default: float | None = None, *, setting: bool = True
    ) -> Floats:
        """A full column. Empty cells take the setting of that name, or else a default.

        That is `default`, or the column's own, or infinity for a limit; with none, an empty cell is
        an error. With `setting=False` the setting is left for another table.
        """
        values, field = self.column(table, name), field_of(table.name, name)
        empty = np.isnan(values)
        if not empty.any():
            return values
        settable = setting and name in SETTINGS
        default = field.default if default is None else default
        fill = self.setting(name, default) if settable else default
        if fill is None and not field.limit:
            advice = f", or give the setting {name}" if settable else ""
            if name not in table:
                raise self.missing(table, name, advice)
            raise table.fault(int(empty.argmax()), name, f"the cell is empty. Fill it in{advice}.")
        if name in table and not field.limit and not (settable and self.given(name)):
            self.warn(
                f"{table.source}, column {table.headers.get(name, name)!r}: {empty.sum():,} empty "
                f"cells, the first in row {table.frame.index[empty.argmax()]}, are taken as "
                f"{fill:g}." + (f" The setting {name} decides this." if settable else "")
            )
        values[empty] = np.inf if fill is None else fill
        return values

    def missing(self, table: Table, name: str, advice: str = "") -> InputError:
        """The error for a column that is needed and absent."""
        field = field_of(table.name, name)
        unit = f", in {field.unit}" if field.unit else ""
        message = f"{table.source} has no column {name!r} ({field.meaning}{unit}). Add it{advice}."
        if table.ignored:
            message += (
                f" If one of {listed(table.ignored, 8)} holds it, say so under [columns] in the "
                "settings."
            )
        return InputError(message)

    def owner(self, kind: str) -> Table | None:
        """The table that lists each "customer", "site", "supplier", "product" or "scenario"."""
        return self.sites if kind == "site" else self.table(f"{kind}s")

    def names(self, kind: str) -> tuple[str, ...]:
        table = self.owner(kind)
        if table is None:
            return ()
        if "name" not in table and len(table) > 1:
            raise self.missing(table, "name")
        return tuple(self.text(table, "name")) if "name" in table else (kind,)

    def keys(self, kind: str) -> list[pd.Index]:
        """The names of a kind of thing, and their ids if they have them."""
        table = self.owner(kind)
        ids = [self.text(table, "id")] if table and "id" in table else []
        found = [pd.Index(keys, dtype=object) for keys in (self.names(kind), *ids)]
        return [keys for keys in found if keys.is_unique]

    def lookup(self, keys: pd.Index, names: Any, source: str | None = None) -> Ints:
        """Each name's position among the keys, or -1. Case may differ if only one key fits."""
        found = keys.get_indexer(names)
        if (found < 0).any():
            loose = pd.Series(range(len(keys)), [folded(key) for key in keys])
            unique = loose[~loose.index.duplicated(keep=False)].to_dict()
            missed = np.flatnonzero(found < 0)
            found[missed] = [unique.get(folded(names[k]), -1) for k in missed]
            for k in missed[found[missed] >= 0][:1] if source else ():
                self.note(f"{source}: names such as {names[k]!r} are taken as {keys[found[k]]!r}.")
        return found

    def positions(self, table: Table, kind: str, column: str | None = None) -> Ints:
        """Where each row's customer, site and so on stands in its own table; -1 if it is empty."""
        columns = [name for name in ([column] if column else [kind, f"{kind}_id"]) if name in table]
        self._used.update((table.name, name) for name in columns)
        misses = []
        for name in columns:
            codes, values = pd.factorize(table.frame[name])
            values = np.asarray(values, dtype=object)
            # A header that says "id" is tried against the ids first.
            says_id = table.headers.get(name, name).lower().endswith("id")
            for keys in self.keys(kind)[:: -1 if says_id else 1]:
                found = np.where(values == "", -1, self.lookup(keys, values, table.source))
                unknown = (found < 0) & (values != "")
                if not unknown.any():
                    return found[codes]
                misses.append((values[unknown], int(unknown[codes].argmax()), name, keys))
        if not misses:
            return np.full(len(table), -1)
        values, row, name, keys = min(misses, key=lambda miss: len(miss[0]))
        owner = self.owner(kind)
        where = f"in {owner.source}" if owner else f"because there is no table of {kind}s"
        others = f" Nor are there {listed(values[1:])}." if len(values) > 1 else ""
        hint = did_you_mean(values[0], keys)
        raise table.fault(row, name, f"there is no {kind} {values[0]!r} {where}.{hint}{others}")

    def imply(self, table: Table) -> None:
        """Stand in for a table that the user left out, because another one names its rows."""
        self._tables[table.name] = table

    def report_unused(self) -> None:
        model = self.setting("model")
        idle = [
            f"the setting {name}"
            for name in self._given
            if name not in self.in_force and name not in READING_SETTINGS
        ]
        for name, table in self._tables.items():
            if (name, "") not in self._used:
                idle.append(table.source)
            elif isinstance(table, Table):
                idle += [
                    f"column {table.headers.get(column, column)!r} of {table.source}"
                    for column in table.frame
                    if (name, column) not in self._used
                    and column not in ("name", "id", "group")
                    and table.frame[column].notna().any()
                ]
        if idle:
            self.warn(
                f"No effect, because other input takes its place or the {model} model has no use "
                f"for it here: {'; '.join(idle)}."
            )
