"""A mixed-integer conic program in sparse arrays, independent of any solver."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from locinv_conic.problems.base import Bools, Floats, Ints


class Cone(NamedTuple):
    """Σ weights · x[columns]² ≤ x[left] · x[right], both nonnegative. They may be the same."""

    columns: Ints
    weights: Floats
    left: int
    right: int
    is_deviation: bool = False  # whether it bounds the deviation of a correlated sum

    def standard_rows(self, width: int) -> sparse.csr_array:
        """Rows r such that the cone reads r[0] x ≥ ‖r[1:] x‖."""
        last = len(self.columns) + 1
        rows = [0, 0, *range(1, last)]
        columns = [self.left, self.right, *self.columns]
        values = [0.5, 0.5, *np.sqrt(self.weights)]
        if self.left != self.right:
            rows, columns = [*rows, last, last], [*columns, self.left, self.right]
            values += [0.5, -0.5]
        return sparse.csr_array((values, (rows, columns)), (rows[-1] + 1, width))


class Root(NamedTuple):
    """x[target] ≥ function(Σ weights · x[columns]) on binary columns, with weights > 0.

    `function` is concave and nondecreasing; None is the square root, which is also a cone.
    """

    target: int
    columns: Ints
    weights: Floats
    function: Callable[[Floats], Floats] | None = None

    def cone(self) -> Cone:
        return Cone(self.columns, self.weights, self.target, self.target)


class Knapsack(NamedTuple):
    """Σ linear · y + sqrt(Σ variance · y) ≤ capacity · x[switch], for binary y = x[columns].

    The rows and cones already imply it; it is recorded to derive cover cuts from.
    """

    columns: Ints
    linear: Floats
    variance: Floats
    capacity: float
    switch: int


class SiteCover(NamedTuple):
    """Σ shares · x[sites] ≥ 1, which takes `fewest` sites or more. The rows imply it."""

    sites: Ints
    shares: Floats
    fewest: int


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost · x subject to bounds, rows, cones and roots.

    `blocks` names each run of variables. `priority` says which to branch on first. Solvers are
    given the cost in units of `money`, which keeps it within their tolerances.
    """

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    priority: Ints
    blocks: tuple[tuple[str, int], ...]
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    cones: tuple[Cone, ...]
    roots: tuple[Root, ...]
    knapsacks: tuple[Knapsack, ...]
    money: float
    pools_stock: bool  # whether the model is of a kind that can have roots and knapsacks
    site_covers: tuple[SiteCover, ...] = ()

    def names(self) -> list[str]:
        """A name for each variable, which holds none of the user's text."""
        seen: dict[str, int] = {}
        names = []
        for block, size in self.blocks:
            first = seen.get(block, 0)
            names += [f"{block}_{k}" for k in range(first, first + size)]
            seen[block] = first + size
        return names

    def all_cones(self) -> list[Cone]:
        """The cones, and the square roots as cones."""
        return [*self.cones, *(root.cone() for root in self.roots if root.function is None)]


class SiteColumns(NamedTuple):
    """Which site each column serves, for the cuts that span a whole site or all sites."""

    open: Ints  # (J,)
    lanes: Ints  # (S, P, J, I), or -1
    stock: Ints  # (columns,) the site whose stock or tooling a column describes, or -1


@dataclass(frozen=True, eq=False)
class Formulation:
    """A program and the way back from its solution to a design.

    `open` maps a site's name to its column. `assign` gives, when called, the same for (customer,
    site[, product][, scenario]); it is lazy because there can be millions.
    """

    program: Program
    decode: Callable[[Floats], Any]
    open: dict[str, int] = field(default_factory=dict)
    assign: Callable[[], dict[Hashable, int]] = dict
    by_site: SiteColumns | None = None


Term = tuple[ArrayLike, ArrayLike, ArrayLike]


class Builder:
    """Collects a program block by block."""

    def __init__(self) -> None:
        self.cones: list[Cone] = []
        self.roots: list[Root] = []
        self.knapsacks: list[Knapsack] = []
        self.site_covers: list[SiteCover] = []
        self._blocks: list[tuple[str, int]] = []
        self._columns: list[Floats] = [np.zeros((4, 0))]
        self._costs: list[tuple[Ints, Floats]] = []
        self._entries: list[list[np.ndarray]] = []
        self._sides: list[Floats] = [np.zeros((2, 0))]
        self._width = self._height = 0
        self._owned: list[tuple[Ints, ArrayLike]] = []

    @contextmanager
    def stock_of(self, site: ArrayLike) -> Iterator[None]:
        """The variables made inside belong to this site, or each to its own."""
        first = self._width
        yield
        self._owned.append((np.arange(first, self._width), site))

    def by_site(self, sites: Ints, lanes: Ints) -> SiteColumns:
        stock = np.full(self._width, -1)
        for columns, site in self._owned:
            stock[columns] = site
        return SiteColumns(sites, lanes, stock)

    def variables(
        self,
        name: str,
        count: int,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
        priority: int = 0,
    ) -> Ints:
        """Add variables and return their columns."""
        attributes = np.empty((4, count))
        attributes[0], attributes[1], attributes[2], attributes[3] = lower, upper, integer, priority
        self._columns.append(attributes)
        self._blocks.append((name, count))
        self._width += count
        return np.arange(self._width - count, self._width)

    def variable(self, name: str, lower: float = 0.0, upper: float = np.inf) -> int:
        return int(self.variables(name, 1, lower, upper)[0])

    def binaries(self, name: str, count: int, priority: int = 0) -> Ints:
        return self.variables(name, count, 0.0, 1.0, integer=True, priority=priority)

    def charge(self, columns: ArrayLike, costs: ArrayLike) -> None:
        """Add to the objective."""
        columns, costs = np.broadcast_arrays(np.atleast_1d(columns), costs)
        self._costs.append((columns, costs))

    def rows(
        self,
        count: int,
        terms: Sequence[Term],
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> None:
        """Add rows. Each term is (row among these, column, coefficient), broadcast together."""
        for rows, columns, values in terms:
            entries = np.broadcast_arrays(np.asarray(rows) + self._height, columns, values)
            self._entries.append([np.ravel(part) for part in entries])
        sides = np.empty((2, count))
        sides[0], sides[1] = lower, upper
        self._sides.append(sides)
        self._height += count

    def row(
        self,
        terms: Sequence[tuple[ArrayLike, ArrayLike]],
        lower: float = -np.inf,
        upper: float = np.inf,
    ) -> None:
        """Add one row, from (columns, coefficients) pairs."""
        self.rows(1, [(0, columns, values) for columns, values in terms], lower, upper)

    def at_most(self, smaller: Ints, larger: ArrayLike) -> None:
        """x[smaller] ≤ x[larger], entry by entry."""
        rows = np.arange(len(smaller))
        self.rows(len(rows), [(rows, smaller, 1.0), (rows, larger, -1.0)], upper=0.0)

    def build(self, typical_cost: float = 1e4, pools_stock: bool = True) -> Program:
        """`typical_cost` is the optimum to within a few powers of ten."""
        lower, upper, integer, priority = np.hstack(self._columns)
        cost = np.zeros(self._width)
        for charged, amounts in self._costs:
            np.add.at(cost, charged, amounts)
        rows, columns, values = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        shape = (self._height, self._width)
        matrix = sparse.csr_array((values, (rows, columns.astype(int))), shape, dtype=float)
        matrix.eliminate_zeros()
        row_lower, row_upper = np.hstack(self._sides)
        in_range = 1e2 <= typical_cost <= 1e6 or not 0 < typical_cost < np.inf
        money = 1.0 if in_range else 10.0 ** round(np.log10(typical_cost) - 4)
        return Program(
            cost,
            lower,
            upper,
            integer > 0,
            priority.astype(int),
            tuple(self._blocks),
            matrix,
            row_lower,
            row_upper,
            tuple(self.cones),
            tuple(self.roots),
            tuple(self.knapsacks),
            money,
            pools_stock,
            tuple(self.site_covers),
        )
