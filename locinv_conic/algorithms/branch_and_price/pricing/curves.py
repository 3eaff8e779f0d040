"""Exact pricing of one pool with any two concave costs: a line cuts the best set off.

This is the rule of Shu et al. (2005), in O(n² log n) for the candidates that slopes leave open.
"""

from locinv_conic.algorithms.branch_and_price.master.items import Items
from locinv_conic.algorithms.branch_and_price.master.stock import Stock
from locinv_conic.algorithms.branch_and_price.pricing.block import GLANCE, Block
from locinv_conic.algorithms.branch_and_price.pricing.separable import (
    Search,
    Totals,
    chord_bound,
    drop_by_tangents,
    plus,
    settle,
    value_at,
    value_of_best,
)
from locinv_conic.algorithms.branch_and_price.sorting import sort_by
from locinv_conic.algorithms.compiled import inner
from locinv_conic.algorithms.records import record


@record
class CurvesOracle:
    search: Search
    cost_per_lane: int = 3

    @inner
    def solve(self, items: Items, stock: Stock, block: Block) -> float:
        drop_by_tangents(stock, block)
        if block.effort == GLANCE:
            return chord_bound(stock, block, self.search)
        _sweep(stock, block, self.search, settle(stock, block, self.search))
        return value_of_best(stock, block)


@inner
def _turning_order(block: Block, search: Search, pivot: int, base: Totals) -> tuple[int, Totals]:
    """Turn a line about a pivot in the plane of (mean, variance) per unit of reduced cost.

    `best` says who starts on the origin's side, with those totals; `rank` lists who then crosses.
    """
    cost, crossing, totals = block.reduced_cost, 0, base
    for at in range(search.free):
        k = search.order[at]
        across = block.mean[pivot] / cost[pivot] - block.mean[k] / cost[k]
        up = block.variance[pivot] / cost[pivot] - block.variance[k] / cost[k]
        block.best[k] = across < 0 or (across == 0 and up <= 0)
        totals = plus(totals, block, k, 1.0 * block.best[k])
        if across < 0 < up or up < 0 < across:
            search.key[k], search.rank[crossing] = -across / up, k
            crossing += 1
    sort_by(search.rank, 0, crossing, search.key)
    return crossing, totals


@inner
def _sweep(stock: Stock, block: Block, search: Search, base: Totals) -> None:
    """A set is valued after every single crossing, so ties and collinear points need no care."""
    best, best_pivot, best_turns = value_at(stock, block, base), -1, 0
    for at in range(search.free):
        crossing, totals = _turning_order(block, search, search.order[at], base)
        for turns in range(crossing + 1):
            value = value_at(stock, block, totals)
            if value < best:
                best, best_pivot, best_turns = value, search.order[at], turns
            if turns < crossing:
                k = search.rank[turns]
                totals = plus(totals, block, k, -1.0 if block.best[k] else 1.0)
    for at in range(search.free):
        block.best[search.order[at]] = False
    if best_pivot >= 0:
        _turning_order(block, search, best_pivot, base)
    for turns in range(best_turns):
        block.best[search.rank[turns]] ^= True
