"""A lower bound on a block's value with limits or correlation, given some items fixed in or out.

Each norm is replaced by its tangent at a reference set, the root of the variance by its chord over
the range still possible, and each limit by a multiplier. What is left is one root of demand per
pool, which a sort solves exactly.
"""

from math import inf, sqrt

from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.decomposition.network import Items
from locinv_conic.algorithms.decomposition.stock import (
    CAPACITY,
    HEADS,
    HOLDING,
    LEAD_TIME,
    LEAD_TIME_SD,
    ORDERING,
    SAFETY_FACTOR,
    THROUGHPUT,
    sort_by,
)
from locinv_conic.algorithms.decomposition.workspace import (
    AFTER,
    BEFORE,
    DIAGONAL,
    GAIN,
    IN,
    ITEM,
    KEY,
    LOAD,
    MEAN,
    NET,
    ORDER,
    OUT,
    RANK,
    REFERENCE,
    SLOPE,
    STATE,
    Workspace,
)
from locinv_conic.problems.base import TOLERANCE, Floats

# Rows of `Workspace.pools`. The first two are the caller's.
DEMAND, VARIANCE, _VARIANCE_FREE, _STEEPEST, _AT_DEMAND, _AT_VARIANCE, _NORM = range(7)
_PER_VARIANCE, _PER_DEMAND, _RATE, _NET, _TAKEN, _LAST, _LEAST, _END = range(7, 15)
_CHORD, _CHORD_FROM = range(15, 17)
# Rows of `Workspace.multipliers`: the value, how far the fixed items leave it from binding, and
# how far the relaxed set exceeds it.
MULTIPLIER, _SLACK, _EXCESS = range(3)


@inner
def _add_up(items: Items, joint: bool, work: Workspace, count: int) -> tuple[float, float]:
    """Sums over the items fixed in, the free ones and the reference; the gain and number in."""
    real, pools, exposure = work.real, work.pools, work.exposure
    for row in range(_NORM + 1):
        for p in range(pools.shape[1]):
            pools[row, p] = 0.0
    for f in range(exposure.shape[1]):
        exposure[0, f] = exposure[1, f] = 0.0
    gain = heads = 0.0
    for k in range(count):
        state, item = work.whole[STATE, k], work.whole[ITEM, k]
        if state == OUT:
            continue
        p, mean, diagonal = items.pool[item], real[MEAN, k], real[DIAGONAL, k]
        g, share = 0 if joint else p, 1.0 if state == IN else real[REFERENCE, k]
        if state == IN:
            gain, heads = gain + real[GAIN, k], heads + 1
            pools[DEMAND, p] += mean
            pools[VARIANCE, g] += diagonal
        else:
            pools[_VARIANCE_FREE, g] += diagonal
            if diagonal > pools[_STEEPEST, g] * mean:
                pools[_STEEPEST, g] = diagonal / mean
        pools[_AT_DEMAND, g] += share * mean
        pools[_AT_VARIANCE, g] += share * diagonal
        for entry in range(items.first_loading[item], items.first_loading[item + 1]):
            exposure[0, items.factor[entry]] += items.loading[entry] * (state == IN)
            exposure[1, items.factor[entry]] += items.loading[entry] * share
    return gain, heads


@inner
def _chord(start: float, length: float) -> float:
    """The slope of the square root's chord."""
    return 1 / (sqrt(start) + sqrt(start + length)) if start + length > 0 else 0.0


@inlined
def _is_full(work: Workspace) -> bool:
    return work.multipliers[MULTIPLIER, CAPACITY] + work.multipliers[MULTIPLIER, THROUGHPUT] > 0


@inner
def demand_when_full(work: Workspace, free: int) -> float:
    """After a bound of one pool: about the most demand that fits, or 0 if no limit binds."""
    mean = load = 1e-300
    for at in range(free):
        k = work.whole[ORDER, at]
        mean, load = mean + work.real[MEAN, k], load + abs(work.real[LOAD, k])
    slack = work.multipliers[_SLACK]
    more = min(slack[THROUGHPUT], slack[CAPACITY] * mean / load, mean)
    return work.pools[DEMAND, 0] + max(more, 0.0) if _is_full(work) else 0.0


@inner
def linearise(
    items: Items,
    rates: Floats,
    limits: Floats,
    joint: bool,
    work: Workspace,
    count: int,
    free: int,
    window: tuple[float, float],
) -> float:
    """Set each free item's SLOPE and LOAD. Returns the constant, infinite if nothing fits.

    The bound need hold only for sets whose demand is inside the window.
    """
    real, pools, exposure, slack = work.real, work.pools, work.exposure, work.multipliers[_SLACK]
    constant, heads = _add_up(items, joint, work, count)
    width, volume, room = len(rates), 0.0, limits[CAPACITY] * (1 + TOLERANCE)
    for p in range(width):
        volume += pools[DEMAND, p]
        room -= rates[p, LEAD_TIME] * pools[DEMAND, p]
    slack[THROUGHPUT] = min(limits[THROUGHPUT], window[1]) * (1 + TOLERANCE) - volume
    slack[HEADS], slack[CAPACITY] = limits[HEADS] - heads, room
    if min(room, slack[THROUGHPUT], slack[HEADS]) < 0:
        return inf
    for p in range(width):
        reach = slack[THROUGHPUT]
        if rates[p, LEAD_TIME] > 0:
            reach = min(reach, room / rates[p, LEAD_TIME])
        if max(reach, pools[_STEEPEST, p]) < inf:
            pools[_VARIANCE_FREE, p] = min(pools[_VARIANCE_FREE, p], reach * pools[_STEEPEST, p])
        # A full site's multiplier mixes an empty set with one far too large, and so cuts across
        # the root. The chord that ends where the site is full lies higher.
        start = pools[_CHORD_FROM, p] = max(pools[DEMAND, p], window[0])
        length = max(pools[DEMAND, p] + reach - start, 0.0)
        pools[_CHORD, p] = _chord(start, length) if width == 1 and _is_full(work) else 0.0
        pools[_TAKEN, p] = 0.0
    for f, g in enumerate(items.factor_group):
        pools[_NORM, g] += exposure[1, f] ** 2
        pools[_TAKEN, g] += exposure[1, f] * exposure[0, f]

    for g in range(1 if joint else width):
        lead, late = rates[g, LEAD_TIME], rates[g, LEAD_TIME_SD] ** 2 * pools[_AT_DEMAND, g]
        own = max(pools[_AT_VARIANCE, g], 1e-9 * pools[_VARIANCE_FREE, g])
        norm = sqrt(lead * (own + pools[_NORM, g]) + late * pools[_AT_DEMAND, g])
        lead, late = (lead / norm, late / norm) if norm > 0 else (0.0, 0.0)
        deviation = lead * (sqrt(own * pools[VARIANCE, g]) + pools[_TAKEN, g])
        deviation += late * (volume if joint else pools[DEMAND, g])
        constant += rates[g, HOLDING] * rates[g, SAFETY_FACTOR] * deviation
        slack[CAPACITY] -= rates[g, SAFETY_FACTOR] * deviation
        chord = _chord(pools[VARIANCE, g], pools[_VARIANCE_FREE, g])
        pools[_PER_VARIANCE, g], pools[_PER_DEMAND, g] = lead * sqrt(own) * chord, late
        pools[_NORM, g] = lead

    for at in range(free):
        k = work.whole[ORDER, at]
        item = work.whole[ITEM, k]
        p, common = items.pool[item], 0.0
        g = 0 if joint else p
        for entry in range(items.first_loading[item], items.first_loading[item + 1]):
            common += items.loading[entry] * exposure[1, items.factor[entry]]
        safety = pools[_PER_VARIANCE, g] * real[DIAGONAL, k] + pools[_NORM, g] * common
        safety = rates[g, SAFETY_FACTOR] * (safety + pools[_PER_DEMAND, g] * real[MEAN, k])
        real[SLOPE, k] = real[GAIN, k] + rates[g, HOLDING] * safety
        real[LOAD, k] = rates[p, LEAD_TIME] * real[MEAN, k] + safety
    return constant


@inlined
def _root(pools: Floats, p: int) -> float:
    """The square root of the demand taken, or its chord where one is set."""
    if pools[_CHORD, p] > 0:
        start = pools[_CHORD_FROM, p]
        return sqrt(start) + pools[_CHORD, p] * (pools[_TAKEN, p] - start)
    return sqrt(pools[_TAKEN, p])


@inner
def _relaxed(items: Items, rates: Floats, work: Workspace, free: int) -> float:
    """The relaxed optimum at the current multipliers: in each pool, the best prefix of ORDER.

    BEFORE gets the least value of a prefix without each item, and AFTER that of the one it ends.
    """
    real, pools, table, order = work.real, work.pools, work.multipliers, work.whole[ORDER]
    on_room, on_volume, on_heads = table[0, CAPACITY], table[0, THROUGHPUT], table[0, HEADS]
    for at in range(free):
        k = order[at]
        net = real[SLOPE, k] + on_room * real[LOAD, k] + on_volume * real[MEAN, k] + on_heads
        real[NET, k], real[KEY, k] = net, net / (real[MEAN, k] + 1e-200)
    sort_by(order, free, real[KEY])
    for p in range(len(rates)):
        pools[_RATE, p] = sqrt(2 * rates[p, ORDERING] * (rates[p, HOLDING] + 2 * on_room))
        pools[_NET, p], pools[_TAKEN, p], pools[_END, p] = 0.0, pools[DEMAND, p], 0.0
        pools[_LEAST, p] = pools[_LAST, p] = pools[_RATE, p] * _root(pools, p)
    for at in range(free):
        k = order[at]
        p = items.pool[work.whole[ITEM, k]]
        pools[_NET, p] += real[NET, k]
        pools[_TAKEN, p] += real[MEAN, k]
        value = pools[_NET, p] + pools[_RATE, p] * _root(pools, p)
        real[BEFORE, k], real[AFTER, k], real[NET, k] = (
            pools[_LEAST, p],
            value,
            value - pools[_LAST, p],
        )
        pools[_LAST, p] = value
        if value < pools[_LEAST, p]:
            pools[_LEAST, p], pools[_END, p] = value, at + 1
    value = load = volume = heads = 0.0
    for p in range(len(rates)):
        value, pools[_TAKEN, p] = value + pools[_LEAST, p], pools[DEMAND, p]
    for at in range(free):
        k = order[at]
        p = items.pool[work.whole[ITEM, k]]
        work.whole[RANK, k] = at < pools[_END, p]
        if work.whole[RANK, k]:
            load, volume, heads = load + real[LOAD, k], volume + real[MEAN, k], heads + 1
            pools[_TAKEN, p] += real[MEAN, k]
    for p in range(len(rates)):
        if _root(pools, p) * rates[p, ORDERING] > 0:
            load += 2 * rates[p, ORDERING] * _root(pools, p) / pools[_RATE, p]
    for limit, used in enumerate((load, volume, heads)):
        table[_EXCESS, limit] = used - table[_SLACK, limit] if table[_SLACK, limit] < inf else -inf
        if table[MULTIPLIER, limit] > 0:
            value -= table[MULTIPLIER, limit] * table[_SLACK, limit]
    return value


@inner
def reversal_costs(items: Items, work: Workspace, free: int) -> None:
    """Set KEY to at least what the relaxed optimum rises by if an item changes sides.

    By concavity, an item adds no more to a longer prefix, and no less to a shorter one, than the
    step NET that it makes in its own place.
    """
    real, pools = work.real, work.pools
    for p in range(pools.shape[1]):
        pools[_LAST, p] = inf
    for at in range(free - 1, -1, -1):
        k = work.whole[ORDER, at]
        p = items.pool[work.whole[ITEM, k]]
        pools[_LAST, p] = longer = min(pools[_LAST, p], real[AFTER, k])
        if work.whole[RANK, k]:
            other_side = min(real[BEFORE, k], longer - real[NET, k])
        else:
            other_side = min(longer, real[BEFORE, k] + real[NET, k])
        real[KEY, k] = max(other_side - pools[_LEAST, p], 0.0)


@inner
def _first_guess(work: Workspace, free: int, limit: int) -> float:
    """A multiplier of the right size: the free items' gain per unit of the limit."""
    gain = size = 0.0
    for at in range(free):
        k = work.whole[ORDER, at]
        gain += abs(work.real[SLOPE, k])
        size += (abs(work.real[LOAD, k]), work.real[MEAN, k], 1.0)[limit]
    return gain / size / 2 if gain * size > 0 else 1.0


@inner
def best_multipliers(items: Items, rates: Floats, work: Workspace, free: int, goal: float) -> float:
    """Raise the linear bound towards `goal`, one limit at a time, from the last multipliers.

    The bound is concave in each, so its peak lies below where two tangents meet.
    """
    table = work.multipliers
    best = _relaxed(items, rates, work, free)
    for limit in (THROUGHPUT, CAPACITY, HEADS):
        at = best_at = table[MULTIPLIER, limit]
        value, slope = best, table[_EXCESS, limit]
        low, low_value, low_slope, high, high_value, high_slope = -1.0, 0.0, 0.0, inf, 0.0, 0.0
        for step in range(24):
            if slope > 0:
                low, low_value, low_slope = at, value, slope
            else:
                high, high_value, high_slope = at, value, slope
            if best >= goal or high == 0 or slope == 0:
                break
            if high == inf:
                trial = (1.5 + step) * low or _first_guess(work, free, limit)
            elif low < 0:
                trial = high / 1.5 if step == 0 else 0.0
            elif low_slope == inf:
                trial = high / 4
            else:
                trial = high_value - low_value + low_slope * low - high_slope * high
                trial = min(max(trial / (low_slope - high_slope), low), high)
                if low_value + low_slope * (trial - low) - best <= 0.1 * (goal - best):
                    break
            table[MULTIPLIER, limit] = at = trial
            value, slope = _relaxed(items, rates, work, free), table[_EXCESS, limit]
            if value > best:
                best, best_at = value, at
        if at != best_at:
            table[MULTIPLIER, limit] = best_at
            _relaxed(items, rates, work, free)
    return best
