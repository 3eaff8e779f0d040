"""The sets of customers that fill a site between two loads: the best one, or all near it."""

import numpy as np

from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints


@record
class Knapsacks:
    """One for each open site. A customer's profit there is its multiplier less its lane's cost."""

    cost: Floats  # (sites, customers), ∞ where there is no lane
    load: Floats  # (customers,), above 0
    least: Floats  # (sites,)
    most: Floats  # (sites,)
    order: Ints  # (sites, customers): first the `lanes[j]` customers of j, by profit per load
    lanes: Ints  # (sites,)
    # The best set of each site, at the multipliers last evaluated.
    best: Floats  # (sites,): its profit
    serves: Floats  # (sites, customers): 0 or 1
    subgradient: Floats  # (customers,)
    # The site at hand, in that order. Sums run over the positions before each.
    profit: Floats
    load_sum: Floats
    profit_sum: Floats
    taken: Ints  # the positions in the set being built
    # The sets that a search has kept: a bit for each customer, and their profits.
    sets: Ints
    profits: Floats
    count: int = 0
    profitable: int = 0  # how many positions have a profit
    work_left: int = 0  # below 0, a search was broken off


def knapsacks_of(
    cost: Floats, load: Floats, limits: Floats, multipliers: Floats, most_sets: int
) -> Knapsacks:
    """`limits` is the least and the most load of each site."""
    sites, customers = cost.shape
    return Knapsacks(
        cost=np.ascontiguousarray(cost),
        load=load,
        least=limits[0],
        most=limits[1],
        order=np.ascontiguousarray(np.argsort((cost - multipliers) / load, axis=1)),
        lanes=np.isfinite(cost).sum(axis=1),
        best=np.zeros(sites),
        serves=np.zeros((sites, customers)),
        subgradient=np.zeros(customers),
        profit=np.zeros(customers),
        load_sum=np.zeros(customers + 1),
        profit_sum=np.zeros(customers + 1),
        taken=np.zeros(customers, dtype=np.int64),
        sets=np.empty((most_sets, -(-customers // 64)), dtype=np.int64),
        profits=np.empty(most_sets),
    )


@inner
def _sort(k: Knapsacks, j: int, multipliers: Floats) -> None:
    """By insertion, since the order changes little between steps."""
    order, ratio = k.order[j], k.profit
    for place in range(k.lanes[j]):
        i, slot = order[place], place
        mine = (multipliers[i] - k.cost[j, i]) / k.load[i]
        while slot and ratio[slot - 1] < mine:
            order[slot], ratio[slot] = order[slot - 1], ratio[slot - 1]
            slot -= 1
        order[slot], ratio[slot] = i, mine
    k.profitable = 0
    for place in range(k.lanes[j]):
        i = order[place]
        k.profit[place] = multipliers[i] - k.cost[j, i]
        k.profitable += k.profit[place] > 0
        k.load_sum[place + 1] = k.load_sum[place] + k.load[i]
        k.profit_sum[place + 1] = k.profit_sum[place] + k.profit[place]


@inlined
def _most_profit(k: Knapsacks, j: int, first: int, load: float) -> float:
    """Dantzig's bound on what the positions from `first` can add to a set of this load."""
    start, last = k.load_sum[first], first
    wanted = k.load_sum[max(first, k.profitable)] - start
    end = start + min(max(wanted, k.least[j] - load), k.most[j] - load)
    if end > k.load_sum[k.lanes[j]] * (1 + 1e-12):
        return -np.inf
    while last + 1 < k.lanes[j] and k.load_sum[last + 1] < end:
        last += 1
    part = (end - k.load_sum[last]) / k.load[k.order[j, last]]
    return k.profit_sum[last] - k.profit_sum[first] + part * k.profit[last]


@inner
def _search(k: Knapsacks, j: int, floor: float, keeps_all: bool) -> float:
    """Append the sets with a profit above `floor`; or only the best, whose profit is returned."""
    size, place, load, profit, is_new = 0, 0, 0.0, 0.0, True
    while True:
        k.work_left -= 1
        if is_new and profit > floor and load >= k.least[j]:
            if k.count == len(k.profits):
                k.work_left = -1
                return floor
            _keep(k, j, size, profit)
            k.count += keeps_all
            floor = floor if keeps_all else profit
        if k.work_left < 0:
            return floor
        is_new = False
        if place < k.lanes[j] and profit + _most_profit(k, j, place, load) > floor:
            if load + k.load[k.order[j, place]] <= k.most[j]:
                k.taken[size], size, is_new = place, size + 1, True
                load, profit = load + k.load[k.order[j, place]], profit + k.profit[place]
        elif size:
            size, place = size - 1, k.taken[size - 1]
            load, profit = load - k.load[k.order[j, place]], profit - k.profit[place]
        else:
            return floor
        place += 1


@inlined
def _keep(k: Knapsacks, j: int, size: int, profit: float) -> None:
    k.profits[k.count] = profit
    for word in range(k.sets.shape[1]):
        k.sets[k.count, word] = 0
    for slot in range(size):
        i = k.order[j, k.taken[slot]]
        k.sets[k.count, i >> 6] |= 1 << (i & 63)


@kernel
def relax_knapsacks(k: Knapsacks, multipliers: Floats) -> float:
    """The bound with each customer's single site dualised; -∞ if the work ran out."""
    bound = 0.0
    for i in range(len(multipliers)):
        bound, k.subgradient[i] = bound + multipliers[i], 1.0
    for j in range(len(k.best)):
        _sort(k, j, multipliers)
        k.count = 0
        k.best[j] = _search(k, j, -np.inf, False)
        bound -= k.best[j]
        for i in range(len(multipliers)):
            k.serves[j, i] = k.sets[0, i >> 6] >> (i & 63) & 1
            k.subgradient[i] -= k.serves[j, i]
    return bound if k.work_left >= 0 else -np.inf


@kernel
def find_flips(k: Knapsacks, multipliers: Floats, budget: float, flips: Floats) -> bool:
    """What it costs each site to take or leave each customer against its best set, up to `budget`.

    The multipliers must be those last evaluated. Says whether the work sufficed.
    """
    for j in range(len(k.best)):
        for i in range(len(multipliers)):
            flips[j, i], kept = budget, multipliers[i]
            if k.cost[j, i] < np.inf:
                # With this bribe or fine, a set that flips i wins exactly if it is within budget.
                gain = 0.0 if k.serves[j, i] else budget
                multipliers[i] += -budget if k.serves[j, i] else budget
                _sort(k, j, multipliers)
                flips[j, i] = k.best[j] + gain - _search(k, j, k.best[j] + gain - budget, False)
                multipliers[i] = kept
    return k.work_left >= 0


@kernel
def list_sets(k: Knapsacks, multipliers: Floats, budget: float, ends: Ints) -> bool:
    """List each site's sets within `budget` of its best profit; say if there was room and time.

    Those of site j end at `ends[j]`. The multipliers must be those last evaluated.
    """
    k.count = 0
    for j in range(len(k.best)):
        _sort(k, j, multipliers)
        _search(k, j, k.best[j] - budget, True)
        ends[j] = k.count
    return k.work_left >= 0
