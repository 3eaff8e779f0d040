"""A lower bound on a group's value with limits or correlation, given some items fixed in or out.

Each norm is replaced by its tangent at a reference set, the root of the variance by its chord over
the range still possible, and each limit by a multiplier. What is left is one root of demand per
pool, which a sort solves exactly. docs/methods.md derives it.
"""

from dataclasses import fields
from math import inf, sqrt

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Items
from locinv_conic.algorithms.branch_and_price.master.stock import (
    Stock,
    order_quantity,
    working_cost,
)
from locinv_conic.algorithms.branch_and_price.pricing.block import IN, OUT, Block, longest_block
from locinv_conic.algorithms.branch_and_price.sorting import sort_by
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints

CAPACITY, THROUGHPUT, CUSTOMERS = range(3)


@record
class Candidates:
    reference: Floats  # how far each is in the reference set
    slope: Floats  # its linear cost
    load: Floats  # and use of room
    step: Floats  # what it adds to the prefix before it
    before: Floats  # the least value of a prefix without it
    after: Floats  # the value of the prefix that it ends
    key: Floats


@record
class Pools:
    demand: Floats  # of the items fixed in
    variance: Floats
    free_variance: Floats
    steepest: Floats  # the most variance that a free item has per unit of demand
    reference_demand: Floats
    reference_variance: Floats
    per_variance: Floats  # the tangent's slopes
    per_demand: Floats
    per_exposure: Floats
    chord: Floats  # of the root of demand, or 0 for the root itself
    chord_start: Floats
    rate: Floats  # on that root
    net: Floats  # the linear cost of the prefix so far
    taken: Floats  # its demand
    last: Floats  # its value
    least: Floats  # the best prefix's value
    end: Floats  # and where it ends


@record
class Linearised:
    """The free candidates are the first `free` of `order`."""

    candidates: Candidates
    pools: Pools
    pool: Ints  # of each candidate
    order: Ints
    relaxed: Bools  # the relaxed optimum
    exposure: Floats  # of the items fixed in
    reference_exposure: Floats
    multiplier: Floats  # of each limit
    slack: Floats  # how far the fixed items leave it from binding
    excess: Floats  # how far the relaxed optimum passes it
    free: int = 0
    first_pool: int = 0
    last_pool: int = 0
    source: int = 0
    least_demand: float = 0.0  # the bound need hold only for sets whose demand is in this window
    most_demand: float = 0.0


def empty_linearised(items: Items) -> Linearised:
    size, pools = longest_block(items), len(items.first_factor)
    return Linearised(
        candidates=Candidates(**{field.name: np.zeros(size) for field in fields(Candidates)}),
        pools=Pools(**{field.name: np.zeros(pools) for field in fields(Pools)}),
        pool=np.zeros(size, int),
        order=np.zeros(size, int),
        relaxed=np.zeros(size, bool),
        exposure=np.zeros(items.first_factor[-1]),
        reference_exposure=np.zeros(items.first_factor[-1]),
        multiplier=np.zeros(3),
        slack=np.zeros(3),
        excess=np.zeros(3),
    )


@inner
def _add_up(items: Items, block: Block, lin: Linearised) -> tuple[float, float]:
    """Sums over the items fixed in, the free ones and the reference; the cost and number in."""
    pools = lin.pools
    for p in range(lin.first_pool, lin.last_pool):
        pools.demand[p] = pools.variance[p] = pools.free_variance[p] = pools.steepest[p] = 0.0
        pools.reference_demand[p] = pools.reference_variance[p] = 0.0
    for f in range(items.first_factor[lin.first_pool], items.first_factor[lin.last_pool]):
        lin.exposure[f] = lin.reference_exposure[f] = 0.0
    cost = customers = 0.0
    for k in range(block.count):
        state, item, mean, variance = (
            block.state[k],
            block.item[k],
            block.mean[k],
            block.variance[k],
        )
        if state == OUT:
            continue
        g, share = items.safety_pool[item], 1.0 if state == IN else lin.candidates.reference[k]
        if state == IN:
            cost, customers = cost + block.reduced_cost[k], customers + 1
            pools.demand[lin.pool[k]] += mean
            pools.variance[g] += variance
        else:
            pools.free_variance[g] += variance
            if variance > pools.steepest[g] * mean:
                pools.steepest[g] = variance / mean
        pools.reference_demand[g] += share * mean
        pools.reference_variance[g] += share * variance
        for entry in range(items.first_loading[item], items.first_loading[item + 1]):
            lin.exposure[items.factor[entry]] += items.loading[entry] * (state == IN)
            lin.reference_exposure[items.factor[entry]] += items.loading[entry] * share
    return cost, customers


@inlined
def _chord(start: float, length: float) -> float:
    """The slope of the square root's chord."""
    return 1 / (sqrt(start) + sqrt(start + length)) if start + length > 0 else 0.0


@inlined
def _is_full(lin: Linearised) -> bool:
    return lin.multiplier[CAPACITY] + lin.multiplier[THROUGHPUT] > 0


@inner
def demand_when_full(block: Block, lin: Linearised) -> float:
    """After a bound of one pool: about the most demand that fits, or 0 if no limit binds."""
    mean = load = 1e-300
    for at in range(lin.free):
        k = lin.order[at]
        mean, load = mean + block.mean[k], load + abs(lin.candidates.load[k])
    more = min(lin.slack[THROUGHPUT], lin.slack[CAPACITY] * mean / load, mean)
    return lin.pools.demand[lin.first_pool] + max(more, 0.0) if _is_full(lin) else 0.0


@inner
def linearise(items: Items, stock: Stock, block: Block, lin: Linearised) -> float:
    """Set each free item's slope and load. Returns the constant, infinite if nothing fits."""
    pools, slack, group = lin.pools, lin.slack, block.number
    constant, customers = _add_up(items, block, lin)
    volume, room = 0.0, stock.capacity[block.site, group] * (1 + TOLERANCE)
    for p in range(lin.first_pool, lin.last_pool):
        volume += pools.demand[p]
        room -= stock.lead_time[lin.source + p] * pools.demand[p]
    most = min(stock.throughput[block.site, group], lin.most_demand)
    slack[THROUGHPUT], slack[CAPACITY] = most * (1 + TOLERANCE) - volume, room
    slack[CUSTOMERS] = stock.customers[block.site, group] - customers
    if min(room, slack[THROUGHPUT], slack[CUSTOMERS]) < 0:
        return inf
    for p in range(lin.first_pool, lin.last_pool):
        _narrow(stock, lin, p, room)
        if p == lin.first_pool or not stock.joint:
            spread = _tangent(items, stock, lin, p, volume if stock.joint else pools.demand[p])
            constant += stock.safety[lin.source + p] * spread
            slack[CAPACITY] -= stock.safety_factor[lin.source + p] * spread
    for at in range(lin.free):
        k = lin.order[at]
        item, mean, common = block.item[k], block.mean[k], 0.0
        g = items.safety_pool[item]
        for entry in range(items.first_loading[item], items.first_loading[item + 1]):
            common += items.loading[entry] * lin.reference_exposure[items.factor[entry]]
        spread = pools.per_variance[g] * block.variance[k] + pools.per_demand[g] * mean
        spread += pools.per_exposure[g] * common
        lin.candidates.slope[k] = block.reduced_cost[k] + stock.safety[lin.source + g] * spread
        lin.candidates.load[k] = stock.lead_time[lin.source + lin.pool[k]] * mean
        lin.candidates.load[k] += stock.safety_factor[lin.source + g] * spread
    return constant


@inlined
def _narrow(stock: Stock, lin: Linearised, p: int, room: float) -> None:
    """Shorten a pool's chords to the demand that can still fit."""
    pools, reach = lin.pools, lin.slack[THROUGHPUT]
    if stock.lead_time[lin.source + p] > 0:
        reach = min(reach, room / stock.lead_time[lin.source + p])
    if max(reach, pools.steepest[p]) < inf:
        pools.free_variance[p] = min(pools.free_variance[p], reach * pools.steepest[p])
    # A full site's multiplier mixes an empty set with one far too large, and so cuts across the
    # root. The chord that ends where the site is full lies higher.
    start = pools.chord_start[p] = max(pools.demand[p], lin.least_demand)
    length = max(pools.demand[p] + reach - start, 0.0)
    pools.chord[p] = _chord(start, length) if stock.group_width == 1 and _is_full(lin) else 0.0


@inlined
def _tangent(items: Items, stock: Stock, lin: Linearised, p: int, demand: float) -> float:
    """Set the slopes of a safety stock's deviation, and return its value at the items fixed in."""
    pools, common, fixed = lin.pools, 0.0, 0.0
    for f in range(items.first_factor[p], items.first_factor[p + 1]):
        common += lin.reference_exposure[f] ** 2
        fixed += lin.reference_exposure[f] * lin.exposure[f]
    lead = stock.lead_time[lin.source + p]
    late = stock.lead_time_sd[lin.source + p] ** 2 * pools.reference_demand[p]
    own = max(pools.reference_variance[p], 1e-9 * pools.free_variance[p])
    norm = sqrt(lead * (own + common) + late * pools.reference_demand[p])
    lead, late = (lead / norm, late / norm) if norm > 0 else (0.0, 0.0)
    pools.per_variance[p] = lead * sqrt(own) * _chord(pools.variance[p], pools.free_variance[p])
    pools.per_demand[p], pools.per_exposure[p] = late, lead
    return lead * (sqrt(own * pools.variance[p]) + fixed) + late * demand


@inlined
def _root(pools: Pools, p: int) -> float:
    """The square root of the demand taken, or its chord where one is set."""
    if pools.chord[p] > 0:
        start = pools.chord_start[p]
        return sqrt(start) + pools.chord[p] * (pools.taken[p] - start)
    return sqrt(pools.taken[p])


@inner
def _relaxed(stock: Stock, block: Block, lin: Linearised) -> float:
    """The relaxed optimum at the current multipliers: in each pool, the best prefix of `order`."""
    pools, each, order = lin.pools, lin.candidates, lin.order
    on_room, on_volume = lin.multiplier[CAPACITY], lin.multiplier[THROUGHPUT]
    for at in range(lin.free):
        k = order[at]
        net = each.slope[k] + on_room * each.load[k] + on_volume * block.mean[k]
        each.step[k] = net = net + lin.multiplier[CUSTOMERS]
        each.key[k] = net / (block.mean[k] + 1e-200)
    sort_by(order, 0, lin.free, each.key)
    for p in range(lin.first_pool, lin.last_pool):
        pools.rate[p] = working_cost(stock, block.site, lin.source + p, 1.0, on_room)
        pools.net[p], pools.taken[p], pools.end[p] = 0.0, pools.demand[p], 0.0
        pools.least[p] = pools.last[p] = pools.rate[p] * _root(pools, p)
    for at in range(lin.free):
        k = order[at]
        p = lin.pool[k]
        pools.net[p] += each.step[k]
        pools.taken[p] += block.mean[k]
        value = pools.net[p] + pools.rate[p] * _root(pools, p)
        each.before[k], each.after[k], each.step[k] = pools.least[p], value, value - pools.last[p]
        pools.last[p] = value
        if value < pools.least[p]:
            pools.least[p], pools.end[p] = value, at + 1
    value = load = volume = customers = 0.0
    for p in range(lin.first_pool, lin.last_pool):
        value, pools.taken[p] = value + pools.least[p], pools.demand[p]
    for at in range(lin.free):
        k = order[at]
        lin.relaxed[k] = at < pools.end[lin.pool[k]]
        if lin.relaxed[k]:
            load, volume, customers = load + each.load[k], volume + block.mean[k], customers + 1
            pools.taken[lin.pool[k]] += block.mean[k]
    for p in range(lin.first_pool, lin.last_pool):
        if _root(pools, p) > 0:
            load += _root(pools, p) * order_quantity(stock, lin.source + p, 1.0, on_room)
    for limit, used in enumerate((load, volume, customers)):
        lin.excess[limit] = used - lin.slack[limit] if lin.slack[limit] < inf else -inf
        if lin.multiplier[limit] > 0:
            value -= lin.multiplier[limit] * lin.slack[limit]
    return value


@inner
def reversal_costs(lin: Linearised) -> None:
    """Set each `key` to at least what the relaxed optimum rises by if that item changes sides.

    By concavity, an item adds no more to a longer prefix, and no less to a shorter one, than the
    step that it makes in its own place.
    """
    pools, each = lin.pools, lin.candidates
    for p in range(lin.first_pool, lin.last_pool):
        pools.last[p] = inf
    for at in range(lin.free - 1, -1, -1):
        k = lin.order[at]
        p = lin.pool[k]
        pools.last[p] = longer = min(pools.last[p], each.after[k])
        if lin.relaxed[k]:
            other_side = min(each.before[k], longer - each.step[k])
        else:
            other_side = min(longer, each.before[k] + each.step[k])
        each.key[k] = max(other_side - pools.least[p], 0.0)


@inner
def _first_guess(block: Block, lin: Linearised, limit: int) -> float:
    """A multiplier of the right size: the free items' gain per unit of the limit."""
    gain = size = 0.0
    for at in range(lin.free):
        k = lin.order[at]
        gain += abs(lin.candidates.slope[k])
        size += (abs(lin.candidates.load[k]), block.mean[k], 1.0)[limit]
    return gain / size / 2 if gain * size > 0 else 1.0


@inner
def best_multipliers(stock: Stock, block: Block, lin: Linearised, goal: float) -> float:
    """Raise the linear bound towards `goal`, one limit at a time, from the last multipliers.

    The bound is concave in each, so its peak lies below where two tangents meet.
    """
    best = _relaxed(stock, block, lin)
    for limit in (THROUGHPUT, CAPACITY, CUSTOMERS):
        at = best_at = lin.multiplier[limit]
        value, slope = best, lin.excess[limit]
        low, low_value, low_slope, high, high_value, high_slope = -1.0, 0.0, 0.0, inf, 0.0, 0.0
        for step in range(24):
            if slope > 0:
                low, low_value, low_slope = at, value, slope
            else:
                high, high_value, high_slope = at, value, slope
            if best >= goal or high == 0 or slope == 0:
                break
            if high == inf:
                trial = (1.5 + step) * low or _first_guess(block, lin, limit)
            elif low < 0:
                trial = high / 1.5 if step == 0 else 0.0
            elif low_slope == inf:
                trial = high / 4
            else:
                trial = high_value - low_value + low_slope * low - high_slope * high
                trial = min(max(trial / (low_slope - high_slope), low), high)
                if low_value + low_slope * (trial - low) - best <= 0.1 * (goal - best):
                    break
            lin.multiplier[limit] = at = trial
            value, slope = _relaxed(stock, block, lin), lin.excess[limit]
            if value > best:
                best, best_at = value, at
        if at != best_at:
            lin.multiplier[limit] = best_at
            _relaxed(stock, block, lin)
    return best
