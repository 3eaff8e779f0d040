"""Coupling rows: whatever ties sites together, as sparse inequalities `activity ≥ least`.

A row's multiplier only shifts the costs of sites, variables, lanes and stock, so pricing does not
know of it. `coupling` says which rows a problem has.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from locinv_conic.algorithms.branch_and_price.master.items import runs_of
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints


class Entries(NamedTuple):
    """Coefficients of a sparse matrix, in any order."""

    row: Ints
    column: Ints
    value: Floats

    def times(self, levels: np.ndarray, rows: int) -> Floats:
        """The matrix times a vector."""
        return np.bincount(self.row, self.value * levels[self.column], rows).astype(float)

    def weighted(self, multipliers: Floats, columns: int) -> Floats:
        """A vector times the matrix."""
        return np.bincount(self.column, self.value * multipliers[self.row], columns).astype(float)

    def summed(self) -> "Entries":
        """With one entry for each row and column."""
        rows = int(self.row.max(initial=0)) + 1
        keys, place = np.unique(self.column * rows + self.row, return_inverse=True)
        return Entries(keys % rows, keys // rows, np.bincount(place, self.value).astype(float))

    def by_column(self, columns: int) -> "Sparse":
        order = np.argsort(self.column, kind="stable")
        first = np.append(0, np.bincount(self.column, minlength=columns).cumsum())
        return Sparse(first, self.row[order].astype(np.int32), self.value[order])


def entries(row: ArrayLike, column: ArrayLike, value: ArrayLike) -> Entries:
    """From arrays that broadcast. Zeros are left out."""
    rows, columns, values = np.broadcast_arrays(np.atleast_1d(row), column, value)
    kept = values != 0
    return Entries(rows[kept].astype(int), columns[kept].astype(int), values[kept].astype(float))


def joined(parts: Sequence[Entries]) -> Entries:
    none = np.zeros(0, dtype=np.int64)
    return Entries(*map(np.concatenate, zip(Entries(none, none, np.zeros(0)), *parts, strict=True)))


@record
class Sparse:
    """The entries of column k are those from `first[k]` up to `first[k + 1]`."""

    first: Ints
    row: np.ndarray
    value: Floats

    def take(self, columns: Ints) -> Entries:
        """Of these columns, which are renumbered in the order given."""
        places, owner = runs_of(self.first, columns)
        return Entries(self.row[places].astype(np.int64), owner, self.value[places])


@record
class StockRows:
    """What each source puts into rows.

    That is so much for each unit of daily demand and for being used at all. At a group's first
    pool it is also so much for the group's room and for its cost.
    """

    per_demand: Sparse
    per_use: Sparse
    per_room: Sparse
    per_cost: Sparse
    most_room: Floats  # (J,) which no order quantity can pass


class Variables(NamedTuple):
    """The extra variables w."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools


# The entries of some lanes, from their sites and items. Columns are positions among those lanes.
LaneRows = Callable[[Ints, Ints], Entries]


@dataclass(frozen=True, eq=False)
class Rows:
    """`size` is a row's typical activity: of one site where `is_local`, else of the network."""

    least: Floats
    size: Floats
    is_local: Bools
    site: Ints  # whose own limit the row is, or -1
    names: tuple[str, ...]
    on_sites: Entries
    on_variables: Entries
    on_lanes: tuple[LaneRows, ...]
    most_on_lanes: Entries  # by item: no lane's coefficient is greater than this, or than 0
    on_stock: StockRows
    variables: Variables

    def __len__(self) -> int:
        return len(self.least)

    @property
    def touch_stock(self) -> bool:
        on = self.on_stock
        return any(len(part.row) for part in (on.per_demand, on.per_use, on.per_room, on.per_cost))

    def of_lanes(self, sites: Ints, items: Ints) -> Entries:
        return joined([rows(sites, items) for rows in self.on_lanes])


class RowBuilder:
    """Collects rows and variables. Its lists take the entries of each kind of column."""

    def __init__(self) -> None:
        self.on_sites: list[Entries] = []
        self.on_variables: list[Entries] = []
        self.on_lanes: list[LaneRows] = []
        self.most_on_lanes: list[Entries] = []
        self.per_demand: list[Entries] = []
        self.per_use: list[Entries] = []
        self.per_room: list[Entries] = []
        self.per_cost: list[Entries] = []
        self._names: list[str] = []
        self._rows = np.zeros((4, 0))
        self._variables = np.zeros((4, 0))

    def rows(
        self,
        names: Sequence[str],
        least: ArrayLike,
        size: ArrayLike,
        is_local: bool = False,
        site: ArrayLike = -1,
    ) -> Ints:
        """Add a row for each name, and return their numbers."""
        added = np.empty((4, len(names)))
        added[0], added[1], added[2], added[3] = least, size, is_local, site
        self._rows = np.hstack([self._rows, added])
        self._names += names
        return np.arange(len(self._names) - len(names), len(self._names))

    def variables(
        self, cost: Floats, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, whole: ArrayLike = True
    ) -> Ints:
        """Add a variable for each cost, by default a binary, and return their numbers."""
        added, first = np.empty((4, len(cost))), self._variables.shape[1]
        added[0], added[1], added[2], added[3] = cost, lower, upper, whole
        self._variables = np.hstack([self._variables, added])
        return first + np.arange(len(cost))

    @property
    def variable_costs(self) -> Floats:
        return self._variables[0]

    def build(self, sources: int, most_room: Floats) -> Rows:
        least, size, is_local, site = self._rows.copy()
        cost, lower, upper, whole = self._variables.copy()
        per_demand, per_use, per_room, per_cost = (
            joined(part).by_column(sources)
            for part in (self.per_demand, self.per_use, self.per_room, self.per_cost)
        )
        return Rows(
            least=least,
            size=np.where(size > 0, size, 1.0),
            is_local=is_local > 0,
            site=site.astype(np.int64),
            names=tuple(self._names),
            on_sites=joined(self.on_sites),
            on_variables=joined(self.on_variables),
            on_lanes=tuple(self.on_lanes),
            most_on_lanes=joined(self.most_on_lanes),
            on_stock=StockRows(per_demand, per_use, per_room, per_cost, most_room),
            variables=Variables(cost, lower, upper, whole > 0),
        )
