"""Share customers out among open sites that barely have room for them, with a proof.

With a knapsack for each site, the Lagrangian bound comes close to the optimum. A cheaper design
can then use only lanes, and only sets, whose reduced costs add up to less than the gap. Where the
sets are few enough to list, a search for an exact cover does the rest; elsewhere, branching on a
lane narrows the gap.
"""

import math
from collections.abc import Callable

import numpy as np

from locinv_conic.algorithms.delivery.exact_cover import cheapest_cover
from locinv_conic.algorithms.delivery.knapsacks import (
    find_flips,
    knapsacks_of,
    list_sets,
    relax_knapsacks,
)
from locinv_conic.algorithms.delivery.params import PartitionParams
from locinv_conic.algorithms.delivery.volume import Volume
from locinv_conic.problems.base import Bools, Floats, Ints

_ROUNDING = 1e-12

Stop = Callable[[], bool]


class _TooHardError(Exception):
    """The knapsacks or the tree are too large for this method."""


class Partition:
    """`cost` is sites × customers, ∞ for no lane. `limits` is each site's least and most load.

    Loads are above 0. `bound` holds for every assignment that fits. `site_of` is the cheapest that
    was found, and `objective` its cost.
    """

    def __init__(
        self,
        cost: Floats,
        load: Floats,
        limits: Floats,
        multipliers: Floats,
        params: PartitionParams,
    ) -> None:
        self.cost, self.load, self.params, self._start = cost, load, params, multipliers
        # What the other sites cannot hold, each must take.
        least, most = limits
        left_over = load.sum() - (most.sum() - most) - _ROUNDING * most.sum()
        self.limits = np.array([np.maximum(least, left_over), most])
        self.bound, self.objective = -math.inf, math.inf
        self.site_of: Ints | None = None
        self.has_given_up = False
        self._dearest = np.where(np.isfinite(cost), np.abs(cost), 0.0).max(axis=0).sum()
        self._root_bound, self._nodes = -math.inf, 0

    def solve_below(self, ceiling: float, slack: float, stop: Stop) -> None:
        """Raise the bound to `ceiling`, or to within `slack` of a design. Later calls go on."""
        params = self.params
        try:
            if self.bound == self._root_bound < ceiling and not self.has_given_up:
                root = _Part(self, np.isfinite(self.cost), self._start)
                root.ascend(params.root_steps, min(ceiling, self._dearest), stop)
                self.bound = self._root_bound = max(root.bound, self.bound)
                self._start = root.multipliers
            while self.bound < min(ceiling, self.objective - slack) and not self.has_given_up:
                reach = params.reach_growth * (self.bound - self._root_bound)
                reach = max(reach, params.first_reach * self._dearest or 1.0)
                level = min(self._root_bound + reach, ceiling)
                if not self._clear_below(level, slack, stop):
                    return
                self.bound = max(self.bound, min(level, self.objective - slack))
                if self.site_of is None and self.bound > self._dearest * (1 + 1e-9):
                    self.bound = math.inf
        except _TooHardError:
            self.has_given_up = True

    def offer(self, site_of: Ints) -> None:
        cost = float(self.cost[site_of, np.arange(len(site_of))].sum())
        if cost < self.objective:
            self.objective, self.site_of = cost, site_of

    def _clear_below(self, level: float, slack: float, stop: Stop) -> bool:
        """Look for designs below `level`, depth first; say whether that was completed."""
        pending = [(np.isfinite(self.cost), self._start)]
        while pending and not stop():
            self._nodes += 1
            if self._nodes > self.params.most_nodes:
                raise _TooHardError
            level, part = min(level, self.objective - slack), _Part(self, *pending.pop())
            part.ascend(self.params.node_steps, level, stop)
            if part.bound >= level:
                continue
            lanes = part.lanes_below(level)
            if part.choices(lanes) < self.params.refixing * part.choices(part.lanes):
                pending.append((lanes, part.multipliers))
            elif not _Part(self, lanes, part.multipliers).is_cleared_below(level):
                pending += [(half, part.multipliers) for half in part.halves(lanes)]
        return not pending


class _Part:
    """The assignments on these lanes. A customer with one lane is settled; the rest are free."""

    def __init__(self, whole: Partition, lanes: Bools, multipliers: Floats) -> None:
        self.whole, self.lanes, self.multipliers = whole, lanes, multipliers.copy()
        count, self._site_of = lanes.sum(axis=0), lanes.argmax(axis=0)
        self._free, settled = np.flatnonzero(count > 1), np.flatnonzero(count == 1)
        self._settled_cost = whole.cost[self._site_of[settled], settled].sum()
        limits = whole.limits - np.bincount(self._site_of[settled], whole.load[settled], len(lanes))
        is_possible = count.all() and (limits[1] >= np.maximum(limits[0], 0.0)).all()
        self.bound = -math.inf if is_possible else math.inf
        if is_possible and not len(self._free):
            if (limits[0] <= 0).all():
                whole.offer(self._site_of)
            self.bound = math.inf  # Nothing is left to find.
        cost, load = np.where(lanes, whole.cost, np.inf)[:, self._free], whole.load[self._free]
        start, room = multipliers[self._free], whole.params.most_sets
        self._knapsacks = knapsacks_of(cost, load, limits, start, room)
        self._knapsacks.work_left = whole.params.work

    @property
    def _margin(self) -> float:
        """More than rounding can add to a bound."""
        return _ROUNDING * np.abs(self.multipliers).sum()

    @staticmethod
    def choices(lanes: Bools) -> int:
        return int(lanes.sum()) - lanes.shape[1]

    def ascend(self, steps: int, target: float, stop: Stop) -> None:
        if self.bound < math.inf:
            k, free = self._knapsacks, self._free
            volume = Volume(
                self._evaluate, k.subgradient, k.serves.ravel(), np.ones(len(free)), len(free)
            )
            found = volume.ascend(self.multipliers[free], steps, target, target, stop)
            self.multipliers[free] = found.multipliers
            self.bound = found.bound - self._margin
            self._mean = found.mean.reshape(k.serves.shape)

    def lanes_below(self, level: float) -> Bools:
        """A lane costs its site's taking the customer, and every other site's leaving it."""
        k, budget = self._knapsacks, level - self.bound
        flips, k.work_left = np.zeros(k.cost.shape), self.whole.params.work
        if not find_flips(k, self.multipliers[self._free], 2 * budget, flips):
            raise _TooHardError
        leaving, lanes = flips * k.serves, self.lanes.copy()
        lanes[:, self._free] &= (flips - leaving) + (leaving.sum(axis=0) - leaving) < budget
        return lanes

    def is_cleared_below(self, level: float) -> bool:
        """Offer the cheapest assignment below `level`; say whether the search was completed."""
        k, free, ends = self._knapsacks, self._free, np.zeros(len(self.lanes), dtype=np.int64)
        if self.bound == math.inf or (bound := self._evaluate(self.multipliers[free])) >= level:
            return True
        budget = level - bound + self._margin
        if not list_sets(k, self.multipliers[free], budget + self._margin, ends):
            return False
        reduced_cost = np.repeat(k.best, np.diff(ends, prepend=0)) - k.profits[: k.count]
        work = self.whole.params.work
        found, is_complete = cheapest_cover(k.sets, reduced_cost, ends, len(free), budget, work)
        if found is not None:
            self._site_of[free] = found
            self.whole.offer(self._site_of)
        return is_complete

    def halves(self, lanes: Bools) -> list[Bools]:
        """Split on the lane in most doubt, weighted by its load. The likelier half comes last."""
        is_open = (lanes & (lanes.sum(axis=0) > 1))[:, self._free]
        doubt = np.minimum(self._mean, 1 - self._mean) * self._knapsacks.load
        j, place = divmod(int(np.where(is_open, doubt, -1.0).argmax()), len(self._free))
        without, only, i = lanes.copy(), lanes.copy(), self._free[place]
        without[j, i], only[:, i] = False, np.arange(len(lanes)) == j
        return [without, only] if self._mean[j, place] > 0.5 else [only, without]

    def _evaluate(self, multipliers: Floats) -> float:
        bound = relax_knapsacks(self._knapsacks, multipliers)
        if bound == -math.inf:
            raise _TooHardError
        return bound + self._settled_cost
