"""The names in the tables that are clean already, by which the columns of others are told."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from locinv_conic.tables.cleaning.cells import as_text, distinct, folded
from locinv_conic.tables.table import Matrix, Table


@dataclass(eq=False)
class Known:
    """`tables` grows as they are cleaned. `expected` names all that the user gave."""

    tables: Mapping[str, Table | Matrix] = field(default_factory=dict)
    expected: Collection[str] = ()
    _names: dict[Table, frozenset[str]] = field(default_factory=dict)

    def table(self, kind: str) -> Table | None:
        found = self.tables.get(f"{kind}s")
        return found if isinstance(found, Table) and "name" in found else None

    def in_order(self, kind: str) -> tuple[str, ...]:
        """Without a table of sites, they are the customers."""
        table = self.table(kind) or (self.table("customer") if kind == "site" else None)
        return tuple(table.frame["name"]) if table else ()

    def names(self, kind: str) -> frozenset[str]:
        """The folded names and ids in a kind's own table."""
        table = self.table(kind)
        if table is None:
            return frozenset()
        if table not in self._names:
            keys = (table.frame[column] for column in ("name", "id") if column in table)
            self._names[table] = frozenset(folded(key) for column in keys for key in column)
        return self._names[table]

    def places(self) -> frozenset[str]:
        return self.names("customer") | self.names("site") | self.names("supplier")


def values_of(cells: pd.Series) -> set[str]:
    """The folded texts in a column."""
    codes, values = distinct(cells)
    return {folded(as_text(values[code])) for code in pd.unique(codes)} - {""}


def share(texts: Iterable[str], names: Collection[str]) -> float:
    """How many of the texts are among the folded names, from 0 to 1."""
    found = [folded(text) in names for text in texts]
    return sum(found) / max(len(found), 1)


def likeness(values: Collection[str], names: frozenset[str]) -> float:
    return len(names.intersection(values)) / max(len(names.union(values)), 1)
