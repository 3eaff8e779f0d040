"""Exact pricing of one pool without limits: min Σ reduced cost + G(Σ mean) + H(Σ variance).

G and H are concave. Most candidates are settled by slopes alone, and the rest by sorting.
"""

from math import inf, sqrt

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Items
from locinv_conic.algorithms.branch_and_price.master.stock import Stock, safety_cost, working_cost
from locinv_conic.algorithms.branch_and_price.pricing.block import FREE, GLANCE, IN, Block
from locinv_conic.algorithms.branch_and_price.sorting import sort_by
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints

# The reduced cost, demand and variance of a set.
Totals = tuple[float, float, float]
# Where chords meet, between the smallest and the largest set.
_KNOTS = (0.0, 0.12, 0.42, 0.76, 1.0)
# Fewer candidates than this are quicker to sort than to settle by slopes.
_FEW = 8


@record
class Search:
    """Scratch for a block. `order` lists the `free` candidates; the others are in or out."""

    order: Ints
    rank: Ints
    key: Floats
    stack: Floats  # a row for each open branch
    free: int = 0


def empty_search(size: int) -> Search:
    return Search(
        np.zeros(size, int), np.zeros(size, int), np.zeros(size), np.zeros((size + 64, 6))
    )


@inlined
def plus(totals: Totals, block: Block, k: int, sign: float) -> Totals:
    return (
        totals[0] + sign * block.reduced_cost[k],
        totals[1] + sign * block.mean[k],
        totals[2] + sign * block.variance[k],
    )


@inner
def costs_at(stock: Stock, block: Block, demand: float, variance: float) -> tuple[float, float]:
    """G and H."""
    source = stock.source(block.site, block.slot) + block.number
    working = working_cost(stock, block.site, source, max(demand, 0.0), 0.0)
    return working, safety_cost(stock, block.site, source, variance, 0.0)


@inlined
def value_at(stock: Stock, block: Block, totals: Totals) -> float:
    working, safety = costs_at(stock, block, totals[1], totals[2])
    return totals[0] + working + safety


@inner
def _slopes(
    stock: Stock, block: Block, low: Totals, high: Totals, start: float, end: float
) -> tuple[float, float, float, float]:
    """The chords of G and H between two shares of the way: their slopes, and values at `low`."""
    demand, variance = high[1] - low[1], high[2] - low[2]
    first = costs_at(stock, block, low[1] + start * demand, low[2] + start * variance)
    last = costs_at(stock, block, low[1] + end * demand, low[2] + end * variance)
    working, safety = (last[0] - first[0]) / (end - start), (last[1] - first[1]) / (end - start)
    per_mean, per_variance = working / (demand or 1.0), safety / (variance or 1.0)
    return per_mean, per_variance, first[0] - start * working, first[1] - start * safety


@inner
def _smallest_and_largest(block: Block) -> tuple[Totals, Totals]:
    least = most = (0.0, 0.0, 0.0)
    for k in range(block.count):
        least, most = plus(least, block, k, 1.0 * block.state[k]), plus(most, block, k, 1.0)
    return least, most


@inner
def drop_by_tangents(stock: Stock, block: Block) -> None:
    """Drop the candidates that do not pay even at the slopes of the largest set."""
    before, most = 2 * block.count, _smallest_and_largest(block)[1]
    while block.count > 4 and block.count < 0.9 * before:
        per_mean, per_variance, _, _ = _slopes(stock, block, (0.0, 0.0, 0.0), most, 1.0, 1.005)
        before, count, most = block.count, 0, (0.0, 0.0, 0.0)
        for k in range(before):
            net = block.reduced_cost[k] + per_mean * block.mean[k]
            stays = (net + per_variance * block.variance[k] < 0) | (block.state[k] == IN)
            most = plus(most, block, k, 1.0 * stays)
            block.copy(k, count)
            count += stays
        block.count = count


@inner
def keep_by_chords(stock: Stock, block: Block) -> bool:
    """Fix in a set whose items all pay at its own average slopes, and say if one was found.

    No part of such a set is better than the whole, so by submodularity a best set holds it.
    """
    least, most = _smallest_and_largest(block)
    for _ in range(6):
        per_mean, per_variance, _, _ = _slopes(stock, block, least, most, 0.0, 0.8)
        paying = least
        for k in range(block.count):
            net = block.reduced_cost[k] + per_mean * block.mean[k]
            pays = (net + per_variance * block.variance[k] < 0) & (block.state[k] == FREE)
            paying, block.best[k] = plus(paying, block, k, 1.0 * pays), pays
        has_demand = paying[1] - least[1] >= 0.8 * (most[1] - least[1])
        if has_demand and paying[2] - least[2] >= 0.8 * (most[2] - least[2]):
            for k in range(block.count):
                block.state[k] = IN if block.best[k] else block.state[k]
            return paying[0] < least[0]
        most = paying
        if not (most[1] > least[1] and most[2] > least[2]):
            break
    return False


@inner
def chord_bound(stock: Stock, block: Block, search: Search) -> float:
    """A lower bound without sorting.

    Each concave cost lies above the least of a few chords, and under one chord of each the best
    set is simply what pays.
    """
    (least, most), chords, bound = _smallest_and_largest(block), search.stack, inf
    pieces = 4 if block.count > _FEW else 1
    for piece in range(4):
        start, end = (_KNOTS[piece], _KNOTS[piece + 1]) if pieces > 1 else (0.0, 1.0)
        if piece < pieces:
            chord = _slopes(stock, block, least, most, start, end)
        chords[piece, 0], chords[piece, 1], chords[piece, 2], chords[piece, 3] = chord
    for piece in range(pieces):
        per_mean = chords[piece, 0]
        first, second, third, fourth = chords[0, 3], chords[1, 3], chords[2, 3], chords[3, 3]
        for k in range(block.count):
            if block.state[k] == FREE:
                net, variance = block.reduced_cost[k] + per_mean * block.mean[k], block.variance[k]
                first += min(net + chords[0, 1] * variance, 0.0)
                second += min(net + chords[1, 1] * variance, 0.0)
                third += min(net + chords[2, 1] * variance, 0.0)
                fourth += min(net + chords[3, 1] * variance, 0.0)
        bound = min(bound, chords[piece, 2] + min(first, second, third, fourth))
    return least[0] + bound


@inner
def settle(stock: Stock, block: Block, search: Search) -> Totals:
    """Settle what slopes can. Lists the rest as free, and returns the totals of those fixed in."""
    for _ in range(4):
        if block.count <= 4 * _FEW or not keep_by_chords(stock, block):
            break
    least, free = (0.0, 0.0, 0.0), 0
    for k in range(block.count):
        block.best[k], search.order[free] = block.state[k] == IN, k
        least, free = plus(least, block, k, 1.0 * block.state[k]), free + (block.state[k] == FREE)
    before = free + 1
    while free < before:
        most, before, free = least, free, 0
        for at in range(before):
            most = plus(most, block, search.order[at], 1.0)
        top, bottom = value_at(stock, block, most), value_at(stock, block, least)
        for at in range(before):
            k = search.order[at]
            grown = plus(least, block, k, 1.0)
            value = value_at(stock, block, grown)
            if value <= bottom:
                block.best[k], least, bottom = True, grown, value
            elif value_at(stock, block, plus(most, block, k, -1.0)) > top:
                search.order[free], free = k, free + 1
    search.free = free
    return least


@inner
def value_of_best(stock: Stock, block: Block) -> float:
    totals = (0.0, 0.0, 0.0)
    for k in range(block.count):
        totals = plus(totals, block, k, 1.0 * block.best[k])
    block.value = value_at(stock, block, totals)
    return block.value


@record
class RootsOracle:
    """For two square roots. The best set also minimises the cost with one root made its tangent."""

    search: Search
    cost_per_lane: int = 1

    @inner
    def solve(self, items: Items, stock: Stock, block: Block) -> float:
        drop_by_tangents(stock, block)
        if block.effort == GLANCE or block.cutoff < inf:
            bound = chord_bound(stock, block, self.search)
            if block.effort == GLANCE or bound >= block.cutoff:
                return bound
        base = settle(stock, block, self.search)
        if self.search.free:
            on_demand, on_variance = costs_at(stock, block, 1.0, 1.0)
            slope = _best_slope(block, self.search, base, on_demand, on_variance)
            for at in range(_at_slope(block, self.search, base, on_variance, slope)[0]):
                block.best[self.search.rank[at]] = True
        return value_of_best(stock, block)


@inner
def _at_slope(
    block: Block, search: Search, base: Totals, on_variance: float, slope: float
) -> tuple[int, float, float]:
    """Minimise reduced cost + slope · demand + on_variance · √variance by one sort (Shen 2003).

    Returns how many of `rank` the best set takes, its demand, and its value without the slope.
    """
    paying = 0
    for at in range(search.free):
        k = search.order[at]
        net = block.reduced_cost[k] + slope * block.mean[k]
        if net < 0:
            search.key[k], search.rank[paying] = net / (block.variance[k] + 1e-200), k
            paying += 1
    sort_by(search.rank, 0, paying, search.key)
    totals, taken, demand, rest = base, 0, base[1], base[0] + on_variance * sqrt(base[2])
    for at in range(paying):
        totals = plus(totals, block, search.rank[at], 1.0)
        value = totals[0] + on_variance * sqrt(totals[2])
        if value + slope * totals[1] < rest + slope * demand:
            taken, demand, rest = at + 1, totals[1], value
    return taken, demand, rest


@inner
def _best_slope(
    block: Block, search: Search, base: Totals, on_demand: float, on_variance: float
) -> float:
    """Between two slopes, every best set lies in a triangle of the (demand, rest) plane.

    The cost is concave there, so the triangle's third corner bounds it.
    """
    stack, demand, steepest = search.stack, base[1], 0.0
    for at in range(search.free):
        k = search.order[at]
        demand += block.mean[k]
        if block.mean[k] > 0:
            steepest = max(steepest, -block.reduced_cost[k] / block.mean[k])
    if on_demand * steepest == 0:
        return 0.0
    best, best_slope = inf, 0.0
    for side in range(2):
        slope = steepest * (1 + 1e-9) if side else min(on_demand / (2 * sqrt(demand)), steepest)
        _, size, rest = _at_slope(block, search, base, on_variance, slope)
        stack[0, 3 * side], stack[0, 3 * side + 1], stack[0, 3 * side + 2] = slope, size, rest
        if rest + on_demand * sqrt(size) < best:
            best, best_slope = rest + on_demand * sqrt(size), slope
    depth = 1
    while depth > 0:
        depth -= 1
        flat, large, low = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        steep, small, high = stack[depth, 3], stack[depth, 4], stack[depth, 5]
        if large <= small or steep <= flat:
            continue
        corner = (high + steep * small - low - flat * large) / (steep - flat)
        corner = min(max(corner, small), large)
        if low + flat * (large - corner) + on_demand * sqrt(corner) >= best:
            continue
        slope = (high - low) / (large - small)
        _, size, rest = _at_slope(block, search, base, on_variance, slope)
        if rest + on_demand * sqrt(size) < best:
            best, best_slope = rest + on_demand * sqrt(size), slope
        if small < size < large:
            stack[depth, 3], stack[depth, 4], stack[depth, 5] = slope, size, rest
            for column, value in enumerate((slope, size, rest, steep, small, high)):
                stack[depth + 1, column] = value
            depth += 2
    return best_slope
