"""A user's own linear rows, variables and costs, as arrays that any method can read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints, Price
from locinv_conic.problems.milp import minimised

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class LaneTerms(NamedTuple):
    """Entry k adds `value` to `row` if the site serves that customer, product and scenario.

    A lane may have several entries in a row. Without products or scenarios, those are 0.
    """

    row: Ints
    scenario: Ints
    product: Ints
    site: Ints
    customer: Ints
    value: Floats

    @classmethod
    def none(cls) -> LaneTerms:
        index = np.zeros(0, dtype=np.int64)
        return cls(index, index, index, index, index, np.zeros(0))


@dataclass(frozen=True, eq=False)
class Additions:
    """R rows over the open sites x, the lanes y and W variables w of the user's own:

        row_lower ≤ on_sites x + on_lanes y + on_variables w ≤ row_upper

    Row number R, with `constant`, is added to the objective. A side that is absent is infinite;
    the bounds of w are finite. A row may be missed by `TOLERANCE` of the size of its terms.
    """

    on_sites: csr_array  # (R + 1, J)
    on_lanes: LaneTerms
    on_variables: csr_array  # (R + 1, W)
    row_lower: Floats  # (R,)
    row_upper: Floats  # (R,)
    lower: Floats  # (W,)
    upper: Floats  # (W,)
    integer: Bools  # (W,)
    constant: float = 0.0

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    def activity(self, is_open: Bools, site_of: Ints) -> Floats:
        """(R + 1,): what a design puts into each row. `site_of` is (S, P, I), or (I,)."""
        rows, values = self._terms(is_open, site_of)
        return np.bincount(rows, values, self.rows + 1).astype(float)

    def best_values(self, is_open: Bools, site_of: Ints) -> Floats | None:
        """The cheapest values of the own variables for a design; None if the rows cannot hold."""
        rows, values = self._terms(is_open, site_of)
        activity, size = (np.bincount(rows, v, self.rows + 1)[:-1] for v in (values, abs(values)))
        least, most = self.row_lower - activity, self.row_upper - activity
        slack = TOLERANCE * size.astype(float)
        counts = np.diff(self._matrix.indptr)
        if ((least > slack) | (most < -slack))[counts == 0].any():
            return None
        if counts.max(initial=0) <= 1:
            return self._one_by_one(least, most, slack)
        return self._together(least, most)

    def cost(self, is_open: Bools, site_of: Ints, values: Floats) -> float:
        """What the added objective comes to."""
        return float(self.activity(is_open, site_of)[-1] + self._costs @ values + self.constant)

    def charged(self, price: Price, design: Any) -> Price:
        """A design's price with the added costs, or with a violation if the rows cannot hold."""
        values = self.best_values(design.is_open, design.site_of)
        if values is None:
            return Price(price.costs, (*price.violations, "An added constraint does not hold."))
        added = self.cost(design.is_open, design.site_of, values)
        return Price(price.costs | {"added": added}, price.violations)

    @cached_property
    def least_cost(self) -> float:
        """A lower bound on the added objective."""
        lanes = self.on_lanes
        on_lanes = np.minimum(lanes.value[lanes.row == self.rows], 0.0).sum()
        on_sites = np.minimum(self.on_sites[[self.rows]].data, 0.0).sum()
        own = np.minimum(self._costs * self.lower, self._costs * self.upper).sum()
        return float(self.constant + on_lanes + on_sites + own)

    @cached_property
    def _matrix(self) -> csr_array:
        matrix = self.on_variables[: self.rows].copy()
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _costs(self) -> Floats:
        return self.on_variables[[self.rows]].toarray()[0]

    def _terms(self, is_open: Bools, site_of: Ints) -> tuple[Ints, Floats]:
        """The row and coefficient of each site and lane that a design uses."""
        sites, lanes = self.on_sites.tocoo(), self.on_lanes
        layered = site_of if site_of.ndim == 3 else site_of[None, None]
        used = layered[lanes.scenario, lanes.product, lanes.customer] == lanes.site
        opened = is_open[sites.col]
        rows = np.append(sites.row[opened], lanes.row[used])
        return rows, np.append(sites.data[opened], lanes.value[used])

    def _one_by_one(self, least: Floats, most: Floats, slack: Floats) -> Floats | None:
        """Where no row holds two own variables, each row is just a bound on one."""
        entries = self._matrix.tocoo()

        def interval(slack: Floats) -> tuple[Floats, Floats]:
            ends = np.array([least - slack, most + slack])[:, entries.row] / entries.data
            lower, upper = self.lower.copy(), self.upper.copy()
            np.maximum.at(lower, entries.col, ends.min(axis=0))
            np.minimum.at(upper, entries.col, ends.max(axis=0))
            return lower, upper

        lower, upper = interval(slack)
        lower = np.where(self.integer, np.ceil(lower), lower)
        upper = np.where(self.integer, np.floor(upper), upper)
        if (lower > upper).any():
            return None
        # A continuous variable takes none of the slack unless it must.
        exact = np.clip(np.where(self._costs < 0, *interval(0 * slack)[::-1]), lower, upper)
        return np.where(self.integer, np.where(self._costs < 0, upper, lower), exact) + 0.0

    def _together(self, least: Floats, most: Floats) -> Floats | None:
        held = np.diff(self._matrix.indptr) > 0
        rows = [(self._matrix[held], least[held], most[held])]
        found = minimised(self._costs, self.integer, (self.lower, self.upper), rows)
        if found is None:
            return None
        values = np.clip(found, self.lower, self.upper)
        return np.where(self.integer, np.rint(values), values) + 0.0
