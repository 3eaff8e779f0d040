"""A proximal bundle method: column generation whose duals pay for leaving their best point.

It needs a fraction of the pricing rounds of subgradient steps, and its master costs far less than
an LP. It steers by the columns found, which pricing may have found roughly, so its values are
estimates; bounds come from the relaxation alone.
"""

import numpy as np

from locinv_conic.algorithms.decomposition.columns import fractions_of
from locinv_conic.algorithms.decomposition.mixing import Duals, Mix, settle, site_values
from locinv_conic.algorithms.decomposition.node import Fractions
from locinv_conic.algorithms.decomposition.relaxation import Relaxation
from locinv_conic.algorithms.decomposition.selection import SiteRules
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.algorithms.decomposition.tune import U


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
        self.centre, self.promise, self._stride = r.node.duals, np.inf, U("tau", .2)
        self._prices = np.zeros(len(r.rules.counts))
        r.make_room()
        self.take(np.append(r.new_columns(), r.promising(int(U("prom", 300)) * self._blocks)))

    def take(self, numbers: Ints) -> None:
        """Add columns, and drop those that have long had no weight or whose site has closed."""
        r, old = self.relaxation, self._numbers
        self._age[old], self._age[numbers] = (self._age[old] + 1) * (self._level[old] == 0), 0
        real = np.union1d(old[(old >= 0) & (self._age[old] < U("age", 4))], numbers)
        real = real[r.node.state[r.columns.site[real]] != CLOSED]
        sites = np.union1d(r.columns.site[real], np.flatnonzero(r.node.state == OPEN))
        runs = (sites[:, None] * self._blocks + np.arange(self._blocks)).ravel()
        idle = runs[self._may_idle.ravel()[runs]]
        run = np.append(r.columns.site[real] * self._blocks + r.columns.block[real], idle)
        order = np.argsort(run, kind="stable")
        self._sites, self._numbers = sites, np.append(real, -1 - idle)[order]
        level, filled = self._level[self._numbers], self._numbers >= 0
        self._level[old], self._level[self._numbers] = 0.0, level
        place = np.searchsorted(runs, run[order])
        self._mix = Mix(
            fixed=r.network.fixed[sites],
            must_open=r.node.state[sites] == OPEN,
            opening=np.bincount(place, level, len(runs))[:: self._blocks].copy(),
            first=np.searchsorted(place, np.arange(len(runs) + 1)),
            cost=r.columns.cost[self._numbers * filled] * filled,
            level=level,
            start=r.columns.first[self._numbers * filled] * filled,
            end=r.columns.first[self._numbers * filled + 1] * filled,
            item=r.columns.item,
        )
        self.estimate = self._value(self.centre, r.rules)

    def step(self, enough: float, effort: int) -> None:
        """Settle the mix, price at its duals, and move there if that is better."""
        r = self.relaxation
        tolerance = U("qtol", .1) * max(min(self.promise, 0.01 * abs(self.estimate)), enough)
        members, counts = r.rules.members, r.rules.counts
        duals, self._prices, value = self._settle(self._mix, self.centre, self._prices, members, counts, self._stride, tolerance)
        self._level[self._numbers] = self._mix.level
        missed = (duals - self.centre) / (self._stride * r.scale)
        r.evaluate(duals, -self._prices @ members, effort)
        self.take(r.new_columns())
        rise = self._value(duals, r.rules) - self.estimate
        self.promise = value - self.estimate + U("far", 1) * float(missed**2 @ r.scale)
        expected = value - self.estimate
        if U("v", 0): print(f"   b est {self.estimate:.1f} model {value:.1f} rise {rise:.1f} promise {self.promise:.1f} valid {r.value:.1f} tau {self._stride:.3f} cols {len(self._numbers)}")
        if rise > 0:
            self.centre, self.estimate = duals, self.estimate + rise
        if rise > U("good", .5) * expected:
            self._stride = min(U("grow", 1.5) * self._stride, 1e4)
        elif rise < -U("bad", 1) * expected:
            self._stride *= U("shrink", .8)

    def fractions(self) -> Fractions:
        opening = np.zeros(len(self._may_idle))
        opening[self._sites] = self._mix.opening
        filled = self._numbers >= 0
        return fractions_of(self.relaxation.columns, self._numbers[filled], self._mix.level[filled], opening)

    def widen(self) -> None:
        """Take in stored columns that a branch may need."""
        self.take(self.relaxation.promising(int(U("prom2", 300)) * self._blocks))

    def value_with_count(self, members: Bools, least: int, most: int, tolerance: float) -> float:
        """An estimate of the bound under one more limit on a region, without pricing."""
        rules = self.relaxation.rules
        mix = self._mix._replace(level=self._mix.level.copy(), opening=self._mix.opening.copy())
        regions = np.vstack([rules.members, members]), np.vstack([rules.counts, (least, most)])
        duals, prices = self.centre, np.append(self._prices, 0.0)
        for _ in range(int(U("pit", 2))):
            duals, prices, value = self._settle(mix, duals, prices, *regions, U("ptau", .3), tolerance)
        return value

    def _settle(
        self, mix: Mix, centre: Floats, prices: Floats, members: Bools, counts: Ints, stride: float, tolerance: float
    ) -> tuple[Floats, Floats, float]:
        """The new duals and prices, and the value that the mix has at them."""
        step = stride * self.relaxation.scale
        stiffness = U("rho", .5) * float(step.sum()) / max(float(mix.opening.sum()), 1.0)
        members = np.ascontiguousarray(members[:, self._sites])
        pull = prices + stiffness * (members @ mix.opening)
        duals = Duals(centre + step, step, pull, stiffness, members, counts)
        settle(mix, duals, self._ends, int(U("sweeps", 40)), tolerance)
        prices = pull - np.clip(pull, stiffness * counts[:, 0], stiffness * counts[:, 1])
        excess = members @ mix.opening - np.where(prices > 0, counts[:, 1], counts[:, 0])
        cost = mix.cost @ mix.level + mix.fixed @ mix.opening
        return duals.item, prices, float(cost + duals.item @ ((duals.item - centre) / step) + prices @ excess)

    def _value(self, duals: Floats, rules: SiteRules) -> float:
        values, own = self.relaxation.network.fixed.copy(), np.empty(len(self._sites))
        site_values(self._mix, duals, own)
        values[self._sites] = own
        return float(duals.sum()) + self.relaxation.least_total(values)
