"""The Lagrangian bound: a knapsack for each site, and one more for enough room in total."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.pricing.knapsack import Knapsack, empty_knapsack
from locinv_conic.algorithms.branch_and_price.single_source.domain import Domain, empty_domain
from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.algorithms.branch_and_price.single_source.table import Table, empty_table
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

_MOST_STATES = 1000


@record
class Packed:
    """The relaxation of a domain. No dual may pass its `ceiling`, as dearer lanes are left out."""

    problem: SingleSource
    domain: Domain
    knapsack: Knapsack
    table: Table
    member: Ints  # what each of the knapsack's items stands for
    ceiling: Floats
    first: Ints  # (sites + 1,) among the working lanes
    item: np.ndarray
    cost: Floats
    is_taken: Bools
    taken: Ints  # the lanes of each site's best set, from `first` up to `last`
    last: Ints
    value: Floats  # (sites,) a bound, with the fixed cost
    rate: Floats  # about what a unit of its room is worth
    is_exact: Bools
    is_selected: Bools
    total_rate: float = 0.0  # what a unit of room in total is worth
    tolerance: float = 0.0  # how far a site's bound may be off, where loads are not whole
    work: int = 0


def empty_packed(problem: SingleSource) -> Packed:
    (sites, items), lanes = problem.cost.shape, problem.cost.size
    knapsack = empty_knapsack(max(sites, items))
    return Packed(
        problem=problem,
        domain=empty_domain(problem),
        knapsack=knapsack,
        table=empty_table(knapsack, problem.load, problem.room),
        member=np.zeros(max(sites, items), int),
        ceiling=np.zeros(items),
        first=np.zeros(sites + 1, int),
        item=np.zeros(lanes + 1, np.int32),
        cost=np.zeros(lanes + 1),
        is_taken=np.zeros(lanes + 1, bool),
        taken=np.zeros(lanes + 1, int),
        last=np.zeros(sites, int),
        value=np.zeros(sites),
        rate=np.zeros(sites),
        is_exact=np.zeros(sites, bool),
        is_selected=np.zeros(sites, bool),
    )


@inner
def gather(packed: Packed) -> None:
    """Take the domain's lanes below the ceiling as the working lanes."""
    domain, count, lane = packed.domain, 0, 0
    for j in range(len(domain.state)):
        while lane < domain.count and domain.site[lane] == j:
            i, lane = domain.item[lane], lane + 1
            packed.item[count], packed.cost[count] = i, packed.problem.cost[j, i]
            packed.is_taken[count] = False
            count += (domain.settled_at[i] < 0) & (packed.cost[count] < packed.ceiling[i])
        packed.first[j + 1] = count
    packed.work += 3 * domain.count


@inner
def evaluate(packed: Packed, duals: Floats, opening: Floats) -> float:
    """The bound. A site that was seldom open gets only a glance, unless it is then selected."""
    domain, total = packed.domain, packed.domain.cost
    for i in range(len(duals)):
        total += duals[i] * (domain.settled_at[i] < 0)
    for j in range(len(opening)):
        if domain.state[j] == OPEN or (domain.state[j] == CANDIDATE and opening[j] > 0.005):
            _pack_site(packed, j, duals)
        elif domain.state[j] == CANDIDATE:
            _glance(packed, j, duals)
    packed.work += packed.first[-1] + 2 * len(duals)
    while True:
        selected, is_settled = select(packed, -1, CANDIDATE), True
        for j in range(len(opening) if selected < inf else 0):
            if packed.is_selected[j] and not packed.is_exact[j]:
                _pack_site(packed, j, duals)
                is_settled = False
        if is_settled:
            return total + selected


@inlined
def _glance(packed: Packed, j: int, duals: Floats) -> None:
    rate, load = packed.rate[j], packed.problem.load
    value = packed.problem.fixed_cost[j] - rate * packed.domain.room[j]
    for lane in range(packed.first[j], packed.first[j + 1]):
        i = packed.item[lane]
        value += min(packed.cost[lane] - duals[i] + rate * load[i], 0.0)
    packed.value[j], packed.is_exact[j] = value, False


@inlined
def paying_lanes(packed: Packed, j: int, duals: Floats) -> tuple[int, float, float]:
    """Put a site's in the knapsack, with its last set. Returns their number, profit and load."""
    knapsack, count, profit, load = packed.knapsack, 0, 0.0, 0.0
    for lane in range(packed.first[j], packed.first[j + 1]):
        packed.member[count] = lane
        knapsack.profit[count] = duals[packed.item[lane]] - packed.cost[lane]
        packed.is_taken[lane] &= knapsack.profit[count] > 0
        count += knapsack.profit[count] > 0
    for k in range(count):
        lane = packed.member[k]
        knapsack.weight[k] = packed.problem.load[packed.item[lane]]
        knapsack.taken[k] = packed.is_taken[lane]
        profit, load = profit + knapsack.profit[k], load + knapsack.weight[k]
    return count, profit, load


@inner
def _pack_site(packed: Packed, j: int, duals: Floats) -> None:
    knapsack, table, room = packed.knapsack, packed.table, packed.domain.room[j]
    count, profit, load = paying_lanes(packed, j, duals)
    table.rate = packed.rate[j] * (load > room)
    if load > room and packed.problem.is_whole and table.narrow(count, room, 0.0):
        profit = table.fill()
        table.mark_best()
        packed.work += 10 * count + table.size * (10 + table.room // 8)
    elif load > room:
        profit = knapsack.pack(count, room, packed.tolerance, _MOST_STATES)
        table.rate = knapsack.rate
        packed.work += 60 * count
    last = packed.first[j]
    for k in range(count):
        lane = packed.taken[last] = packed.member[k]
        packed.is_taken[lane] = knapsack.taken[k] | (load <= room)
        last += packed.is_taken[lane]
    packed.value[j], packed.is_exact[j] = packed.problem.fixed_cost[j] - profit, True
    packed.last[j], packed.rate[j] = last, table.rate


@inner
def select(packed: Packed, forced: int, side: int) -> float:
    """A bound on the value of any sites with enough room, among which `forced` is on `side`."""
    domain, knapsack = packed.domain, packed.knapsack
    count, total, spare, held = 0, 0.0, 0.0, -domain.need * (1 - 1e-12)
    for j in range(len(domain.state)):
        state = side if j == forced else domain.state[j]
        packed.is_selected[j] = state == OPEN or (state != CLOSED and packed.value[j] < 0)
        if packed.is_selected[j]:
            total, held = total + packed.value[j], held + domain.most[j]
        elif state != CLOSED:
            knapsack.profit[count], knapsack.weight[count] = packed.value[j], domain.most[j]
            packed.member[count], count, spare = j, count + 1, spare + domain.most[j]
    packed.total_rate = 0.0
    if held >= 0 or held + spare < 0:
        return total if held >= 0 else inf
    # All the others open, and the dearest that can be spared close again.
    total -= knapsack.pack(count, held + spare, 0.0, _MOST_STATES)
    for k in range(count):
        total, packed.is_selected[packed.member[k]] = (
            total + knapsack.profit[k],
            not knapsack.taken[k],
        )
    packed.total_rate, packed.work = knapsack.rate, packed.work + 25 * count
    return total
