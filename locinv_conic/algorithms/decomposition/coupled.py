"""Pricing with limits, correlation or a shared safety stock: a depth-first search over items.

The problem is a nonlinear knapsack. The search may be cut short; what it returns is then still a
valid lower bound, beside the best set found, which is marked in the row BEST.
"""

from math import inf
from typing import NamedTuple

from locinv_conic.algorithms.compiled import inner
from locinv_conic.algorithms.decomposition.linearised import (
    DEMAND,
    MULTIPLIER,
    VARIANCE,
    best_multipliers,
    demand_when_full,
    linearise,
    reversal_costs,
)
from locinv_conic.algorithms.decomposition.network import Items
from locinv_conic.algorithms.decomposition.stock import ORDERING, coupled_cost
from locinv_conic.algorithms.decomposition.workspace import (
    BEST,
    DIAGONAL,
    FREE,
    GAIN,
    IN,
    ITEM,
    KEY,
    MEAN,
    ORDER,
    OUT,
    RANK,
    REFERENCE,
    STATE,
    Workspace,
)
from locinv_conic.problems.base import Floats

_FEW = 10


class Care(NamedTuple):
    """When a search may stop: within a tolerance, or after about so many bounds."""

    tolerance: float
    effort: int


@inner
def _try_set(
    items: Items,
    rates: Floats,
    limits: Floats,
    joint: bool,
    work: Workspace,
    count: int,
    best: float,
) -> float:
    """Price the set marked in RANK exactly, and keep it if it beats `best`."""
    pools, exposure, whole = work.pools, work.exposure[0], work.whole
    for p in range(len(rates)):
        pools[DEMAND, p] = pools[VARIANCE, p] = 0.0
    for f in range(len(exposure)):
        exposure[f] = 0.0
    value = heads = 0.0
    for k in range(count):
        if whole[RANK, k]:
            item = whole[ITEM, k]
            value, heads = value + work.real[GAIN, k], heads + 1
            pools[DEMAND, items.pool[item]] += work.real[MEAN, k]
            pools[VARIANCE, 0 if joint else items.pool[item]] += work.real[DIAGONAL, k]
            for entry in range(items.first_loading[item], items.first_loading[item + 1]):
                exposure[items.factor[entry]] += items.loading[entry]
    for f, g in enumerate(items.factor_group):
        pools[VARIANCE, g] += exposure[f] ** 2
    value += coupled_cost(rates, limits, joint, pools[DEMAND], pools[VARIANCE], heads, inf)
    if value >= best:
        return best
    for k in range(count):
        whole[BEST, k] = whole[RANK, k]
    return value


@inner
def _mark_relaxed_set(work: Workspace, count: int) -> None:
    """Mark the linear problem's set in RANK, and move the reference towards it."""
    for k in range(count):
        if work.whole[STATE, k] != FREE:
            work.whole[RANK, k] = work.whole[STATE, k] == IN
        work.real[REFERENCE, k] = (work.real[REFERENCE, k] + work.whole[RANK, k]) / 2


@inner
def _fix(work: Workspace, at: int, free: int, state: int) -> int:
    """Fix the free item at a place in ORDER. Raising `free` again is all that undoes it."""
    order = work.whole[ORDER]
    work.whole[STATE, order[at]] = state
    order[at], order[free - 1] = order[free - 1], order[at]
    return free - 1


@inner
def _fix_by_cost(work: Workspace, free: int, gap: float) -> tuple[int, float]:
    """Fix each item whose other side costs `gap` or more; give the least such cost too."""
    least = inf
    for at in range(free - 1, -1, -1):
        k = work.whole[ORDER, at]
        if work.real[KEY, k] >= gap:
            least = min(least, work.real[KEY, k])
            free = _fix(work, at, free, IN if work.whole[RANK, k] else OUT)
    return free, least


@inner
def _most_in_doubt(work: Workspace, free: int, gap: float) -> int:
    """The place of a large item that could change sides cheaply: it loosens the bound most."""
    real, order, demand, variance = work.real, work.whole[ORDER], 1e-300, 1e-300
    for at in range(free):
        demand, variance = demand + real[MEAN, order[at]], variance + real[DIAGONAL, order[at]]
    best, best_at = -1.0, 0
    for at in range(free):
        k = order[at]
        size = real[MEAN, k] / demand + 0.1 * real[DIAGONAL, k] / variance + 1e-9
        score = size * (1 - real[KEY, k] / gap)
        if score > best:
            best, best_at = score, at
    return best_at


@inner
def _depth_first(
    items: Items,
    rates: Floats,
    limits: Floats,
    joint: bool,
    work: Workspace,
    count: int,
    free: int,
    window: tuple[float, float],
    care: Care,
    best: float,
) -> tuple[float, float]:
    """A lower bound on the sets whose demand is in the window, and the best value found."""
    whole, stack, (tolerance, effort) = work.whole, work.stack, care
    for at in range(free):
        whole[STATE, whole[ORDER, at]] = FREE
    # `floor` is the least bound of all that was set aside; `bound` is that of the current branch.
    floor, bound, depth = inf, -inf, 0
    for spent in range(2 * effort):
        # A search that is cut off keeps its first bound, so settle for less and finish instead.
        if spent >= effort and spent % (1 + effort // 8) == 0:
            tolerance *= 2
        value = linearise(items, rates, limits, joint, work, count, free, window)
        if value < inf and free:
            value += best_multipliers(items, rates, work, free, best - tolerance - value)
        if value < inf and (free == 0 or value < best - tolerance):
            _mark_relaxed_set(work, count)
            best = _try_set(items, rates, limits, joint, work, count, best)
        bound = max(bound, value) if free else inf
        if bound < best - tolerance:
            before, gap = free, best - tolerance - value
            reversal_costs(items, work, free)
            free, least = _fix_by_cost(work, free, gap)
            floor = min(floor, value + least)
            if 4 * free > 3 * before:
                at = _most_in_doubt(work, free, gap)
                state = IN if whole[RANK, whole[ORDER, at]] else OUT
                free = _fix(work, at, free, state)
                stack[depth, 0], stack[depth, 1], stack[depth, 2] = free, -state, bound
                depth += 1
            continue
        floor = min(floor, bound)
        if depth == 0:
            return min(floor, best), best
        depth -= 1
        for at in range(free, int(stack[depth, 0])):
            whole[STATE, whole[ORDER, at]] = FREE
        free, bound = int(stack[depth, 0]), stack[depth, 2]
        whole[STATE, whole[ORDER, free]] = int(stack[depth, 1])
    return min(floor, best, stack[0, 2] if depth else bound), best


@inner
def search(
    items: Items,
    rates: Floats,
    limits: Floats,
    joint: bool,
    work: Workspace,
    count: int,
    care: Care,
) -> tuple[float, float]:
    """A lower bound and the best value found. On entry, BEST holds a set to start from."""
    whole, free = work.whole, 0
    for k in range(count):
        whole[RANK, k] = whole[BEST, k] or whole[STATE, k] == IN
        work.real[REFERENCE, k] = 0.99 if whole[RANK, k] else 0.01
        if whole[STATE, k] == FREE:
            whole[ORDER, free] = k
            free += 1
    best = _try_set(items, rates, limits, joint, work, count, inf)
    for k in range(count):
        whole[RANK, k] = whole[STATE, k] == IN
    best = _try_set(items, rates, limits, joint, work, count, best)

    # Over many small items, no branch tightens the chord of the root of demand. Searching the
    # nearly full sets apart from the others does.
    _forget_multipliers(work)
    split = 0.0
    if len(rates) == 1 and free > _FEW and care.effort > 1 and rates[0, ORDERING] > 0:
        value = linearise(items, rates, limits, joint, work, count, free, (0.0, inf))
        if value < inf:
            best_multipliers(items, rates, work, free, best - value)
            split = 0.75 * demand_when_full(work, free)
    floor = inf
    for window in ((split, inf), (0.0, split)):
        if window[1] > 0:
            bound, best = _depth_first(
                items, rates, limits, joint, work, count, free, window, care, best
            )
            floor = min(floor, bound)
            _forget_multipliers(work)
    return floor, best


@inner
def _forget_multipliers(work: Workspace) -> None:
    for limit in range(3):
        work.multipliers[MULTIPLIER, limit] = 0.0
