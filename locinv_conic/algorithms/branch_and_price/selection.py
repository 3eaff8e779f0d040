"""Which sites open, given each one's value: the third constraint of the master problem.

Limits on the number of sites in nested regions are met exactly, by greed. That the open sites can
hold all demand is a knapsack. Each leaves the other out, so the greater total is a bound.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.branch_and_price.pricing.knapsack import Knapsack, empty_knapsack
from locinv_conic.algorithms.branch_and_price.sorting import sort_by
from locinv_conic.algorithms.compiled import inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN


class Region(NamedTuple):
    """Between `least` and `most` of these sites open. Regions are nested or disjoint."""

    sites: Ints
    least: int
    most: int
    number: int | None = None  # in the hierarchy that the tree branches on


@record
class Counts:
    """The regions, from the smallest. Kernels keep each one's members in order of value."""

    state: Ints  # (J,)
    live: Ints  # the sites that are not closed
    first: Ints  # (regions + 1,)
    member: Ints
    least: Ints
    most: Ints
    innermost: Ints  # (J,) region, or their number for a site that is in none
    trial: Ints  # (J,) scratch


@record
class Cover:
    """The open sites' `most` must add up to `need`."""

    most: Floats  # (J,)
    need: float
    knapsack: Knapsack
    site: Ints  # of each of the knapsack's items
    decision: Ints


def cover_of(most: Floats, need: float) -> Cover:
    site, decision = np.zeros((2, len(most)), int)
    return Cover(most, need, empty_knapsack(len(most)), site, decision)


class Selection:
    """The valid choices of sites at a node."""

    def __init__(self, state: Ints, regions: Sequence[Region], cover: Cover | None) -> None:
        self.regions, self._cover = sorted(regions, key=lambda region: len(region.sites)), cover
        members = [region.sites[state[region.sites] != CLOSED] for region in self.regions]
        self.live, innermost = np.flatnonzero(state != CLOSED), np.full(len(state), len(members))
        for number in range(len(members) - 1, -1, -1):
            innermost[members[number]] = number
        self.counts = Counts(
            state,
            self.live,
            np.cumsum([0, *map(len, members)]),
            np.concatenate([self.live[:0], *members]),
            np.array([region.least for region in self.regions], dtype=np.int64),
            np.array([region.most for region in self.regions], dtype=np.int64),
            innermost,
            np.empty_like(state),
        )

    def best(self, value: Floats, decision: Ints) -> float:
        """Decide every live site, and return a bound on the total value of any valid choice."""
        total = _select(self.counts, value, decision)
        if self._cover is None:
            return total
        return _select_enough(self.counts, self._cover, value, decision, total)

    def forced_totals(self, value: Floats) -> Floats:
        """That bound if each live site must be closed, and if it must be open, as two rows."""
        totals = np.full((2, len(value)), inf)
        _force_each(self.counts, value, totals)
        if self._cover is not None:
            _force_each_enough(self.counts, self._cover, value, totals)
        return totals


@inner
def _complete(counts: Counts, value: Floats, decision: Ints) -> float:
    """Decide the sites that `decision` leaves open to choice. Infinite if that is impossible."""
    for region in range(len(counts.least)):
        first, last, count = counts.first[region], counts.first[region + 1], 0
        for place in range(first, last):
            count += decision[counts.member[place]] == OPEN
        if count > counts.most[region]:
            return inf
        for place in range(first, last):
            if decision[counts.member[place]] == CANDIDATE:
                count += 1
                if count <= counts.least[region]:
                    decision[counts.member[place]] = OPEN
                elif count > counts.most[region]:
                    decision[counts.member[place]] = CLOSED
        if count < counts.least[region] or counts.least[region] > counts.most[region]:
            return inf
    total = 0.0
    for j in counts.live:
        if decision[j] == CANDIDATE:
            decision[j] = OPEN if value[j] < 0 else CLOSED
        if decision[j] == OPEN:
            total += value[j]
    return total


@kernel
def _select(counts: Counts, value: Floats, decision: Ints) -> float:
    for region in range(len(counts.least)):
        sort_by(counts.member, counts.first[region], counts.first[region + 1], value)
    for j in range(len(decision)):
        decision[j] = counts.state[j]
    return _complete(counts, value, decision)


@kernel
def _force_each(counts: Counts, value: Floats, totals: Floats) -> None:
    """Sites with the same regions stand in for each other, so one trial serves all of them."""
    decision, offset = np.empty(len(value), np.int64), np.empty((len(counts.least) + 1, 2))
    for region in range(len(offset)):
        offset[region, 0] = offset[region, 1] = np.nan
    total = _select(counts, value, decision)
    for j in counts.live:
        is_open, region = int(decision[j] == OPEN), counts.innermost[j]
        totals[is_open, j], change = total, -value[j] if is_open else value[j]
        if counts.state[j] == OPEN or change == inf or total == inf:
            continue
        if np.isnan(offset[region, is_open]):
            for other in counts.live:
                counts.trial[other] = counts.state[other]
            counts.trial[j] = -decision[j]
            offset[region, is_open] = _complete(counts, value, counts.trial) - change
        totals[1 - is_open, j] = offset[region, is_open] + change


@inner
def _close_most(counts: Counts, cover: Cover, value: Floats, forced: int, side: int) -> float:
    """Start from all sites, and close the dearest ones that can be spared.

    The site `forced` is on the given side. Returns a lower bound on the total.
    """
    knapsack, count, total, spare = cover.knapsack, 0, 0.0, -cover.need
    for j in counts.live:
        state = side if j == forced else counts.state[j]
        if state == CLOSED or (state == CANDIDATE and value[j] == inf):
            cover.decision[j] = CLOSED
            continue
        cover.decision[j], total, spare = OPEN, total + value[j], spare + cover.most[j]
        if state == CANDIDATE and value[j] > 0:
            knapsack.profit[count], knapsack.weight[count] = value[j], cover.most[j]
            cover.site[count], count = j, count + 1
    if spare < 0:
        return inf
    total -= knapsack.pack(count, spare, 0.0, 500)
    for place in range(count):
        cover.decision[cover.site[place]] = CLOSED if knapsack.taken[place] else OPEN
    return total


@kernel
def _select_enough(
    counts: Counts, cover: Cover, value: Floats, decision: Ints, total: float
) -> float:
    """Replace a choice that cannot hold all demand, if the knapsack's bound is the greater."""
    held = 0.0
    for j in counts.live:
        held += cover.most[j] * (decision[j] == OPEN)
    enough = -inf if held >= cover.need else _close_most(counts, cover, value, -1, OPEN)
    if enough > total:
        for j in counts.live:
            decision[j] = cover.decision[j]
    return max(total, enough)


@kernel
def _force_each_enough(counts: Counts, cover: Cover, value: Floats, totals: Floats) -> None:
    total, decision = _close_most(counts, cover, value, -1, OPEN), np.empty(len(value), np.int64)
    for j in counts.live:
        decision[j] = cover.decision[j]
    for j in counts.live:
        is_open = int(decision[j] == OPEN)
        totals[is_open, j] = max(totals[is_open, j], total)
        if totals[1 - is_open, j] < inf:
            other = _close_most(counts, cover, value, j, -decision[j])
            totals[1 - is_open, j] = max(totals[1 - is_open, j], other)
