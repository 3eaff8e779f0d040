"""A proximal bundle method: column generation whose duals pay for leaving their best point.

It needs a fraction of the pricing rounds of subgradient steps, and its master costs far less than
an LP. It steers by the columns found, which pricing may have found roughly, so its values are
estimates; bounds come from the relaxation alone.
"""

from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.decomposition.columns import fractions_of
from locinv_conic.algorithms.decomposition.mixing import Duals, Mix, settle, site_values
from locinv_conic.algorithms.decomposition.node import Fractions, Region
from locinv_conic.algorithms.decomposition.relaxation import Relaxation
from locinv_conic.algorithms.decomposition.selection import SiteRules, least_total
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN

# How far a dual moves, in units of its scale, for an item that is not served at all.
_FIRST_STRIDE, _PROBING_STRIDE, _LONGEST_STRIDE = 0.2, 0.3, 1e4
# Stored columns that a node starts with, for each block; steps that a column may stay unused.
_RECALLED, _OLDEST = 300, 4
_MOST_SWEEPS = 40


class _Point(NamedTuple):
    duals: Floats
    prices: Floats  # of opening a site in each region
    value: float  # of the mix, at those


class Bundle:
    """Column number −1 − (site × blocks + block) stands for that block's empty set.

    `estimate` is the Lagrangian value at `centre` over the columns at hand, and `promise` about
    how much higher the best duals could take it.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        network = relaxation.network
        self.relaxation, self._blocks = relaxation, len(network.tool_of)
        self._may_idle = np.ones((len(network.fixed), self._blocks), dtype=bool)
        for j in np.flatnonzero(network.own_customer >= 0):
            self._may_idle[j, network.items.block[network.customer == network.own_customer[j]]] = 0
        self._level, self._age = np.zeros((2, len(relaxation.columns.cost) + self._may_idle.size))
        self._ends = np.zeros((2, self._blocks), dtype=np.int64)
        self._numbers = np.zeros(0, dtype=np.int64)

    def start(self) -> None:
        """Begin at the relaxation's node, just after it has fixed sites."""
        r = self.relaxation
        self._level[self._numbers], self._numbers = 0.0, self._numbers[:0]
        self.centre, self.promise, self._stride = r.node.duals, np.inf, _FIRST_STRIDE
        self._prices = np.zeros(len(r.rules.counts))
        r.make_room()
        self.take(np.append(r.new_columns(), r.promising(_RECALLED * self._blocks)))

    def take(self, numbers: Ints) -> None:
        """Add columns, and drop those that have long had no weight or whose site has closed."""
        r, old = self.relaxation, self._numbers
        self._age[old], self._age[numbers] = (self._age[old] + 1) * (self._level[old] == 0), 0
        kept = np.union1d(old[(old >= 0) & (self._age[old] < _OLDEST)], numbers)
        self._mix = self._arrange(kept[r.node.state[r.columns.site[kept]] != CLOSED])
        self._level[old], self._level[self._numbers] = 0.0, self._mix.level
        self.estimate = self._value(self.centre)

    def step(self, enough: float, effort: int) -> None:
        """Settle the mix, price at its duals, and move there if that is better.

        A rise below `enough` is of no interest to the caller.
        """
        r = self.relaxation
        tolerance = 0.1 * max(min(self.promise, 0.01 * abs(self.estimate)), enough)
        point = _Point(self.centre, self._prices, self.estimate)
        point = self._settle(self._mix, point, r.rules, self._stride, tolerance)
        self._level[self._numbers], self._prices = self._mix.level, point.prices
        r.evaluate(point.duals, -point.prices @ r.rules.members, effort)
        self.take(r.new_columns())
        rise, expected = self._value(point.duals) - self.estimate, point.value - self.estimate
        missed = (point.duals - self.centre) / (self._stride * r.scale)
        self.promise = expected + float(missed**2 @ r.scale)
        if rise > 0:
            self.centre, self.estimate = point.duals, self.estimate + rise
        if rise > 0.6 * expected and self.promise < enough < 300 * rise:
            # A long, shallow slope looks like the top until the stride is long enough.
            self._stride, self.promise = min(4 * self._stride, _LONGEST_STRIDE), enough
        elif rise > expected / 2:
            self._stride = min(1.5 * self._stride, _LONGEST_STRIDE)
        elif rise < -expected:
            self._stride *= 0.8

    def fractions(self) -> Fractions:
        opening, filled = np.zeros(len(self._may_idle)), self._numbers >= 0
        opening[self._sites] = self._mix.opening
        columns = self.relaxation.columns
        return fractions_of(columns, self._numbers[filled], self._mix.level[filled], opening)

    def widen(self) -> None:
        """Take in stored columns that a branch may need."""
        self.take(self.relaxation.promising(_RECALLED * self._blocks))

    def value_with(self, region: Region, tolerance: float) -> float:
        """An estimate of the bound under one more limit on a region, without pricing."""
        rules = self.relaxation.rules
        rules = rules._replace(
            members=np.vstack([rules.members, region.members]),
            counts=np.vstack([rules.counts, (region.least, region.most)]),
        )
        mix = self._mix._replace(level=self._mix.level.copy(), opening=self._mix.opening.copy())
        point = _Point(self.centre, np.append(self._prices, 0.0), self.estimate)
        for _ in range(2):
            point = self._settle(mix, point, rules, _PROBING_STRIDE, tolerance)
        return point.value

    def _arrange(self, numbers: Ints) -> Mix:
        """Put these columns and their sites' empty ones in order, with the weights they had."""
        r, columns, blocks = self.relaxation, self.relaxation.columns, self._blocks
        sites = np.union1d(columns.site[numbers], np.flatnonzero(r.node.state == OPEN))
        runs = (sites[:, None] * blocks + np.arange(blocks)).ravel()
        idle = runs[self._may_idle.ravel()[runs]]
        run = np.append(columns.site[numbers] * blocks + columns.block[numbers], idle)
        order = np.argsort(run, kind="stable")
        self._sites, self._numbers = sites, np.append(numbers, -1 - idle)[order]
        place, level = np.searchsorted(runs, run[order]), self._level[self._numbers]
        filled, stored = self._numbers >= 0, np.maximum(self._numbers, 0)
        return Mix(
            fixed=r.network.fixed[sites],
            must_open=r.node.state[sites] == OPEN,
            opening=np.bincount(place, level, len(runs))[::blocks].astype(float),
            first=np.searchsorted(place, np.arange(len(runs) + 1)),
            cost=columns.cost[stored] * filled,
            level=level,
            start=columns.first[stored] * filled,
            end=columns.first[stored + 1] * filled,
            item=columns.item,
        )

    def _settle(
        self, mix: Mix, centre: _Point, rules: SiteRules, stride: float, tolerance: float
    ) -> _Point:
        step, counts = stride * self.relaxation.scale, rules.counts
        # A region's price answers to one more site about as the duals of a site's items do.
        stiffness = 0.5 * float(step.sum()) / max(float(mix.opening.sum()), 1.0)
        members = np.ascontiguousarray(rules.members[:, self._sites])
        pull = centre.prices + stiffness * (members @ mix.opening)
        duals = Duals(centre.duals + step, step, pull, stiffness, members, counts)
        settle(mix, duals, self._ends, _MOST_SWEEPS, float(tolerance))
        prices = pull - np.clip(pull, stiffness * counts[:, 0], stiffness * counts[:, 1])
        excess = members @ mix.opening - np.where(prices > 0, counts[:, 1], counts[:, 0])
        missed = (duals.item - centre.duals) / step
        cost = mix.cost @ mix.level + mix.fixed @ mix.opening
        return _Point(duals.item, prices, float(cost + duals.item @ missed + prices @ excess))

    def _value(self, duals: Floats) -> float:
        r = self.relaxation
        values, own = r.network.fixed.copy(), np.empty(len(self._sites))
        site_values(self._mix, duals, own)
        values[self._sites] = own
        return float(duals.sum()) + least_total(r.rules, values)
