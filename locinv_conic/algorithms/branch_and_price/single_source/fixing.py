"""Reduced-cost fixing of sites and lanes, by solving their knapsacks with each one forced."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.algorithms.branch_and_price.single_source.relaxation import (
    Packed,
    paying_lanes,
    select,
)
from locinv_conic.algorithms.compiled import inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

# With more undecided sites, the knapsack of total room is replaced by its LP.
_MOST_FORCED = 40


@record
class Penalties:
    """What each decision would add to the bound."""

    of_site: Floats  # (2, sites) if it closes, and if it opens
    of_lane: Floats  # (lanes,) to its site's value, less the site's share of `leaving`
    leaving: Floats  # (items,) to the sites that must open, if none of them takes it
    most: Floats  # (2, items) scratch
    place: Ints  # (items,) in the knapsack, or -1
    aside: float = inf  # the least bound of what was ruled out


def empty_penalties(problem: SingleSource) -> Penalties:
    sites, items = problem.cost.shape
    return Penalties(
        of_site=np.zeros((2, sites)),
        of_lane=np.zeros(sites * items),
        leaving=np.zeros(items),
        most=np.zeros((2, items)),
        place=np.full(items, -1),
    )


@inner
def fix(packed: Packed, found: Penalties, duals: Floats, bound: float, cutoff: float) -> None:
    """Just after an evaluation at these duals, which gave this bound."""
    domain, count = packed.domain, 0
    _penalise_sites(packed, found, cutoff - bound)
    for i in range(len(duals)):
        found.leaving[i] = 0.0
    lane = 0
    while lane < domain.count:
        lane = _penalise_lanes(packed, found, duals, lane, cutoff - bound)
    for lane in range(domain.count):
        j, i = domain.site[lane], domain.item[lane]
        if_used = bound + found.of_site[1, j] + found.of_lane[lane] + found.leaving[i]
        if domain.settled_at[i] >= 0 or if_used < cutoff:
            domain.site[count], domain.item[count], count = j, i, count + 1
        else:
            found.aside = min(found.aside, if_used)
    packed.work, domain.count = packed.work + 6 * domain.count, count
    for j in range(len(domain.state)):
        worse = bound + max(found.of_site[0, j], found.of_site[1, j])
        if domain.state[j] == CANDIDATE and worse >= cutoff:
            domain.state[j] = CLOSED if bound + found.of_site[1, j] >= cutoff else OPEN
            found.aside = min(found.aside, worse)


@inner
def _penalise_sites(packed: Packed, found: Penalties, gap: float) -> None:
    domain, total = packed.domain, select(packed, -1, CANDIDATE)
    rate, undecided = packed.total_rate, 0
    linear = rate * domain.need * (1 - 1e-12) - total
    for j in range(len(domain.state)):
        net, state = packed.value[j] - rate * domain.most[j], domain.state[j]
        linear += net if state == OPEN or (state == CANDIDATE and net < 0) else 0.0
    for j in range(len(domain.state)):
        net = (packed.value[j] - rate * domain.most[j]) * (domain.state[j] == CANDIDATE)
        found.of_site[0, j], found.of_site[1, j] = max(linear - net, 0.0), max(linear + net, 0.0)
        undecided += domain.state[j] == CANDIDATE and linear + abs(net) < gap
    for j in range(len(domain.state) if undecided <= _MOST_FORCED else 0):
        for side in range(2 if domain.state[j] == CANDIDATE else 0):
            if max(found.of_site[0, j], found.of_site[1, j]) < gap:
                forced = select(packed, j, OPEN if side else CLOSED)
                found.of_site[side, j] = max(found.of_site[side, j], forced - total)


@inner
def _penalise_lanes(packed: Packed, found: Penalties, duals: Floats, lane: int, gap: float) -> int:
    """Those of one site, from this lane on. Returns the first lane of the next site."""
    problem, domain, table, j = (
        packed.problem,
        packed.domain,
        packed.table,
        packed.domain.site[lane],
    )
    within, least = 1.01 * (gap - found.of_site[1, j]), -inf
    if problem.is_whole and within > 0:
        least = _force_lanes(packed, found, duals, j, within)
    base = problem.fixed_cost[j] - packed.value[j]
    while lane < domain.count and domain.site[lane] == j:
        i = domain.item[lane]
        reduced_cost, k = problem.cost[j, i] - duals[i], found.place[i]
        if least == -inf or domain.settled_at[i] >= 0:
            found.of_lane[lane] = max(reduced_cost, 0.0)
        elif k < 0:
            found.of_lane[lane] = (
                base + reduced_cost - max(table.most_without(problem.load[i]), least)
            )
        else:
            leaving = max(base - max(found.most[1, k], least), 0.0) * (domain.state[j] == OPEN)
            found.of_lane[lane] = base - max(found.most[0, k], least) - leaving
            found.leaving[i], found.place[i] = found.leaving[i] + leaving, -1
        lane += 1
    return lane


@inner
def _force_lanes(packed: Packed, found: Penalties, duals: Floats, j: int, within: float) -> float:
    """Returns the most profit of any set that the table leaves out; −∞ if there is no table."""
    table = packed.table
    table.rate = packed.rate[j]
    count, _, _ = paying_lanes(packed, j, duals)
    if not table.narrow(count, packed.domain.room[j], within):
        return -inf
    best = table.fill()
    table.force_each(count, found.most)
    packed.work += 2 * table.size * table.room
    for k in range(count):
        found.place[packed.item[packed.member[k]]] = k
    return best - within
