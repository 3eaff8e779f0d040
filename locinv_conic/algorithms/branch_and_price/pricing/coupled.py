"""Pricing one group with limits, correlation or a shared safety stock: a nonlinear knapsack.

The depth-first search may be cut short. What it returns is then still a valid lower bound.
"""

from math import inf

from locinv_conic.algorithms.branch_and_price.master.items import Items
from locinv_conic.algorithms.branch_and_price.master.stock import Stock
from locinv_conic.algorithms.branch_and_price.pricing.block import FREE, IN, OUT, Block, value_of
from locinv_conic.algorithms.branch_and_price.pricing.linearised import (
    Linearised,
    best_multipliers,
    demand_when_full,
    linearise,
    reversal_costs,
)
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints

_FEW = 10


@record
class CoupledOracle:
    """For each open branch, how many items were free, the side still to try, and its bound."""

    linearised: Linearised
    branch_free: Ints
    branch_side: Ints
    branch_bound: Floats
    cost_per_lane: int = 60

    @inner
    def solve(self, items: Items, stock: Stock, block: Block) -> float:
        lin, free = self.linearised, 0
        lin.source, lin.first_pool = (
            stock.source(block.site, block.slot),
            block.number * items.block_width,
        )
        lin.last_pool = lin.first_pool + items.block_width
        for k in range(block.count):
            lin.pool[k], lin.order[free] = items.pool[block.item[k]], k
            lin.relaxed[k], free = (
                block.best[k] or block.state[k] == IN,
                free + (block.state[k] == FREE),
            )
            lin.candidates.reference[k] = 0.99 if lin.relaxed[k] else 0.01
        for _ in range(2):
            _try_relaxed_set(items, stock, block, lin)
            for k in range(block.count):
                lin.relaxed[k] = block.state[k] == IN

        # Over many small items, no branch tightens the chord of the root of demand. Searching the
        # nearly full sets apart from the others does.
        _open_window(block, lin, free, 0.0, inf)
        split, has_orders = 0.0, stock.ordering[lin.source + lin.first_pool] > 0
        if items.block_width == 1 and free > _FEW and block.effort > 1 and has_orders:
            value = linearise(items, stock, block, lin)
            if value < inf:
                best_multipliers(stock, block, lin, block.value - value)
                split = 0.75 * demand_when_full(block, lin)
        floor = inf
        for least, most in ((split, inf), (0.0, split)):
            if most > 0:
                _open_window(block, lin, free, least, most)
                floor = min(floor, self._depth_first(items, stock, block))
        return floor

    @inner
    def _depth_first(self, items: Items, stock: Stock, block: Block) -> float:
        """A lower bound on the sets whose demand is in the window."""
        lin, tolerance, effort = self.linearised, block.tolerance, max(block.effort, 1)
        # `floor` is the least bound of all that was set aside; `bound` is the current branch's.
        floor, bound, depth = inf, -inf, 0
        for spent in range(2 * effort):
            # A search that is cut off keeps its first bound, so settle for less and finish instead.
            if spent >= effort and spent % (1 + effort // 8) == 0:
                tolerance *= 2
            value = linearise(items, stock, block, lin)
            if value < inf and lin.free:
                value += best_multipliers(stock, block, lin, block.value - tolerance - value)
            if value < inf and (lin.free == 0 or value < block.value - tolerance):
                _mark_relaxed_set(block, lin)
                _try_relaxed_set(items, stock, block, lin)
            bound = max(bound, value) if lin.free else inf
            if bound < block.value - tolerance:
                before, gap = lin.free, block.value - tolerance - value
                reversal_costs(lin)
                floor = min(floor, value + _fix_by_cost(block, lin, gap))
                if 4 * lin.free > 3 * before:
                    at = _most_in_doubt(block, lin, gap)
                    side = IN if lin.relaxed[lin.order[at]] else OUT
                    _fix(block, lin, at, side)
                    self.branch_free[depth], self.branch_side[depth] = lin.free, -side
                    self.branch_bound[depth], depth = bound, depth + 1
                continue
            floor = min(floor, bound)
            if depth == 0:
                return min(floor, block.value)
            depth -= 1
            for at in range(lin.free, self.branch_free[depth]):
                block.state[lin.order[at]] = FREE
            lin.free, bound = self.branch_free[depth], self.branch_bound[depth]
            block.state[lin.order[lin.free]] = self.branch_side[depth]
        return min(floor, block.value, self.branch_bound[0] if depth else bound)


@inner
def _open_window(block: Block, lin: Linearised, free: int, least: float, most: float) -> None:
    lin.free, lin.least_demand, lin.most_demand = free, least, most
    lin.multiplier[0] = lin.multiplier[1] = lin.multiplier[2] = 0.0
    for at in range(free):
        block.state[lin.order[at]] = FREE


@inner
def _try_relaxed_set(items: Items, stock: Stock, block: Block, lin: Linearised) -> None:
    value = value_of(items, stock, block, lin.relaxed)
    if value < block.value:
        block.value = value
        for k in range(block.count):
            block.best[k] = lin.relaxed[k]


@inlined
def _mark_relaxed_set(block: Block, lin: Linearised) -> None:
    """Complete the linear problem's set by the fixed items, and move the reference towards it."""
    for k in range(block.count):
        if block.state[k] != FREE:
            lin.relaxed[k] = block.state[k] == IN
        lin.candidates.reference[k] = (lin.candidates.reference[k] + lin.relaxed[k]) / 2


@inlined
def _fix(block: Block, lin: Linearised, at: int, side: int) -> None:
    """Fix the free item at a place in `order`. Raising `free` again is all that undoes it."""
    order, lin.free = lin.order, lin.free - 1
    block.state[order[at]] = side
    order[at], order[lin.free] = order[lin.free], order[at]


@inner
def _fix_by_cost(block: Block, lin: Linearised, gap: float) -> float:
    """Fix each item whose other side costs `gap` or more, and return the least such cost."""
    least = inf
    for at in range(lin.free - 1, -1, -1):
        k = lin.order[at]
        if lin.candidates.key[k] >= gap:
            least = min(least, lin.candidates.key[k])
            _fix(block, lin, at, IN if lin.relaxed[k] else OUT)
    return least


@inner
def _most_in_doubt(block: Block, lin: Linearised, gap: float) -> int:
    """The place of a large item that could change sides cheaply: it loosens the bound most."""
    demand = variance = 1e-300
    for at in range(lin.free):
        k = lin.order[at]
        demand, variance = demand + block.mean[k], variance + block.variance[k]
    best, best_at = -1.0, 0
    for at in range(lin.free):
        k = lin.order[at]
        size = block.mean[k] / demand + 0.1 * block.variance[k] / variance + 1e-9
        score = size * (1 - lin.candidates.key[k] / gap)
        if score > best:
            best, best_at = score, at
    return best_at
