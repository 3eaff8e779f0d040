"""Pricing a block whose items join many pools: a sum of concave costs, and so submodular.

Each pool has three *measures* with a concave cost: its demand, its variance, and its being used.
Slopes settle most candidates. For the rest, any mix π of greedy vectors (the polymatroid cuts)
gives the bound Σ min(0, reduced cost + π), and Frank–Wolfe steps tighten it. With correlation or an
uncertain lead time a deviation is not submodular, and is first made its tangent at the last set.
"""

from math import inf, sqrt

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Items, add_item, clear_block
from locinv_conic.algorithms.branch_and_price.master.stock import (
    SAFETY,
    Stock,
    deviation,
    safety_cost,
    working_cost,
)
from locinv_conic.algorithms.branch_and_price.pricing.block import (
    FREE,
    GLANCE,
    IN,
    Block,
    longest_block,
    value_of,
)
from locinv_conic.algorithms.branch_and_price.sorting import sort_by
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints

DEMAND, VARIANCE, USE = range(3)


@record
class PolymatroidOracle:
    """Tables are pools × measures. The free candidates are the first `free` of `order`."""

    fixed: Floats  # of the candidates that are settled in
    added: Floats  # of some free ones
    slope: Floats
    reached: Floats  # the cost of `fixed` + `added`
    on_variance: Floats  # (pools,) the factor on the root of the variance
    linear: Floats  # each candidate's reduced cost, with the tangents' linear part
    mixed: Floats  # that, plus π
    greedy: Floats
    size: Floats
    key: Floats
    order: Ints
    members: Bools
    is_submodular: bool
    free: int = 0
    first_pool: int = 0
    last_pool: int = 0
    constant: float = 0.0  # the linear cost of the settled candidates
    cost_per_lane: int = 20

    @inner
    def solve(self, items: Items, stock: Stock, block: Block) -> float:
        self.first_pool = block.number * items.block_width
        self.last_pool, bound = self.first_pool + items.block_width, -inf
        for k in range(block.count):
            self.members[k] = block.best[k] or block.state[k] == IN
        for turn in range(1 if self.is_submodular or block.effort == GLANCE else 3):
            self._linearise(items, stock, block)
            self._settle(items, stock, block)
            bound = max(bound, self._descend(items, stock, block))
            if block.effort == GLANCE:
                break
            value = value_of(items, stock, block, self.members)
            for pool in range(self.first_pool, self.last_pool):
                value += self._cost(stock, block, pool, USE, block.sums.parts[0, pool])
            if value >= block.value:
                break
            block.value = value
            for k in range(block.count):
                block.best[k] = self.members[k]
            if turn and bound >= value - block.tolerance:
                break
        return bound

    @inner
    def _cost(self, stock: Stock, block: Block, pool: int, measure: int, amount: float) -> float:
        source = stock.source(block.site, block.slot) + pool
        if amount <= 0:
            return 0.0
        if measure == DEMAND:
            return working_cost(stock, block.site, source, amount, 0.0)
        if measure == USE:
            # The setup of a block's only pool is the caller's.
            return stock.setup[source] * min(amount, 1.0) * (self.last_pool > self.first_pool + 1)
        if stock.curves.of_site[block.site, SAFETY] >= 0:
            return safety_cost(stock, block.site, source, amount, 0.0)
        return self.on_variance[pool] * sqrt(amount)

    @inner
    def _linearise(self, items: Items, stock: Stock, block: Block) -> None:
        """Start afresh, with each deviation made its tangent at `members`."""
        sums, source = block.sums, stock.source(block.site, block.slot)
        for pool in range(self.first_pool, self.last_pool):
            self.on_variance[pool] = stock.safety[source + pool] * sqrt(
                stock.lead_time[source + pool]
            )
        for k in range(block.count):
            self.linear[k] = block.reduced_cost[k]
        if not self.is_submodular:
            # A trace of the other candidates gives an empty pool a tangent too.
            clear_block(items, sums, 0, block.number)
            for k in range(block.count):
                add_item(
                    items,
                    sums,
                    0,
                    block.item[k],
                    1.0 if self.members[k] else 1e-9 * (self.linear[k] < 0),
                )
            for pool in range(self.first_pool, self.last_pool):
                self._take_tangent(items, stock, block, pool)
            for k in range(block.count):
                for part in range(
                    items.first_part[block.item[k]], items.first_part[block.item[k] + 1]
                ):
                    pool, common = items.safety_pool[part], 0.0
                    for entry in range(items.first_loading[part], items.first_loading[part + 1]):
                        common += items.loading[entry] * sums.exposure[0, items.factor[entry]]
                    self.linear[k] += self.slope[pool, DEMAND] * items.mean[part]
                    self.linear[k] += self.slope[pool, VARIANCE] * common
        self._clear(self.fixed)
        self.constant, self.free = 0.0, 0
        for k in range(block.count):
            self.members[k] = False
            if block.state[k] == FREE:
                self.order[self.free], self.free = k, self.free + 1
            else:
                self._keep(items, block, k)

    @inlined
    def _take_tangent(self, items: Items, stock: Stock, block: Block, pool: int) -> None:
        """Leaves the slopes on demand and on exposure in `slope`."""
        sums, source = block.sums, stock.source(block.site, block.slot) + pool
        own, demand = sums.variance[0, pool], 0.0
        for other in range(
            pool, min(pool + (stock.group_width if stock.joint else 1), self.last_pool)
        ):
            demand += sums.demand[0, other]
        norm = deviation(stock, source, own, demand)
        for factor in range(items.first_factor[pool], items.first_factor[pool + 1]):
            own -= sums.exposure[0, factor] ** 2
        rate = stock.safety[source] / norm if norm > 0 else 0.0
        self.on_variance[pool] = rate * stock.lead_time[source] * sqrt(max(own, 0.0))
        self.slope[pool, DEMAND] = rate * stock.lead_time_sd[source] ** 2 * demand
        self.slope[pool, VARIANCE] = rate * stock.lead_time[source]

    @inner
    def _clear(self, table: Floats) -> None:
        for pool in range(self.first_pool, self.last_pool):
            table[pool, DEMAND] = table[pool, VARIANCE] = table[pool, USE] = 0.0

    @inner
    def _keep(self, items: Items, block: Block, k: int) -> None:
        self.members[k], self.constant = True, self.constant + self.linear[k]
        _add(items, self.fixed, block.item[k])

    @inner
    def _take_chords(
        self, items: Items, stock: Stock, block: Block, count: int, start: float
    ) -> None:
        """Slopes over the first `count` free candidates, from `start` times their sums.

        From 0 that is their chord; from 1 it is the tangent beyond them.
        """
        self._clear(self.added)
        for at in range(count):
            _add(items, self.added, block.item[self.order[at]])
        for pool in range(self.first_pool, self.last_pool):
            for measure in range(3):
                span = self.added[pool, measure]
                low = self.fixed[pool, measure] + start * span
                span *= 0.005 if start else 1.0
                rise = self._cost(stock, block, pool, measure, low + span) if span > 0 else 0.0
                rise -= self._cost(stock, block, pool, measure, low) if span > 0 else 0.0
                self.slope[pool, measure] = rise / (span or 1.0)

    @inner
    def _paying_first(self, items: Items, block: Block, count: int) -> int:
        """Put first those of `count` free candidates that pay at `slope`, and count them."""
        paying, slope = 0, self.slope
        for at in range(count):
            k = self.order[at]
            net = self.linear[k]
            for part in range(items.first_part[block.item[k]], items.first_part[block.item[k] + 1]):
                net += (
                    slope[items.pool[part], DEMAND] * items.mean[part]
                    + slope[items.pool[part], USE]
                )
                net += slope[items.safety_pool[part], VARIANCE] * items.variance[part]
            self.mixed[k] = net
            if net < 0:
                self.order[at], self.order[paying], paying = self.order[paying], k, paying + 1
        return paying

    @inner
    def _settle(self, items: Items, stock: Stock, block: Block) -> None:
        """Drop what does not pay in the largest set; keep a set that pays at its average slopes."""
        for _ in range(1 if block.effort == GLANCE else 5):
            before = self.free
            self._take_chords(items, stock, block, self.free, 1.0)
            self.free = count = self._paying_first(items, block, self.free)
            for _ in range(0 if block.effort == GLANCE else 8):
                self._take_chords(items, stock, block, count, 0.0)
                tried, count = count, self._paying_first(items, block, count)
                if count == tried:
                    self.free -= count
                    for at in range(count):
                        self._keep(items, block, self.order[at])
                    for at in range(self.free):
                        self.order[at] = self.order[at + count]
                    break
            if self.free > 0.9 * before or self.free == 0:
                return

    @inner
    def _descend(self, items: Items, stock: Stock, block: Block) -> float:
        """Frank–Wolfe steps from the chord. Returns the bound, and completes `members`."""
        self._take_chords(items, stock, block, self.free, 0.0)
        self._paying_first(items, block, self.free)
        base, bound, best = self.constant, -inf, 0.0
        for pool in range(self.first_pool, self.last_pool):
            for measure in range(3):
                base += self._cost(stock, block, pool, measure, self.fixed[pool, measure])
        for at in range(self.free):
            k = self.order[at]
            self.size[k] = self.mixed[k] - self.linear[k] + 1e-9 * abs(self.linear[k]) + 1e-200
        for step in range(block.effort + 1):
            total = 0.0
            for at in range(self.free):
                k = self.order[at]
                total, self.key[k] = total + min(self.mixed[k], 0.0), self.mixed[k] / self.size[k]
            bound = max(bound, total)
            if step == block.effort or bound >= best - block.tolerance:
                break
            sort_by(self.order, 0, self.free, self.key)
            best = self._follow_order(items, stock, block, best)
            along = length = 0.0
            for at in range(self.free):
                k = self.order[at]
                way = self.mixed[k] - self.greedy[k]
                along, length = along + way * self.key[k], length + way * way / self.size[k]
            if along <= 0:
                break
            for at in range(self.free):
                k = self.order[at]
                self.mixed[k] += min(along / length, 1.0) * (self.greedy[k] - self.mixed[k])
        return base + bound

    @inner
    def _follow_order(self, items: Items, stock: Stock, block: Block, best: float) -> float:
        """Set the greedy vector of `order`. A prefix that beats `best` goes into `members`."""
        added, reached = self.added, self.reached
        for pool in range(self.first_pool, self.last_pool):
            for measure in range(3):
                added[pool, measure] = self.fixed[pool, measure]
                reached[pool, measure] = self._cost(
                    stock, block, pool, measure, added[pool, measure]
                )
        value, end = 0.0, 0
        for at in range(self.free):
            k = self.order[at]
            self.greedy[k] = self.linear[k]
            for part in range(items.first_part[block.item[k]], items.first_part[block.item[k] + 1]):
                for measure, amount in enumerate((items.mean[part], items.variance[part], 1.0)):
                    pool = items.safety_pool[part] if measure == VARIANCE else items.pool[part]
                    added[pool, measure] += amount
                    cost = self._cost(stock, block, pool, measure, added[pool, measure])
                    self.greedy[k] += cost - reached[pool, measure]
                    reached[pool, measure] = cost
            value += self.greedy[k]
            if value < best:
                best, end = value, at + 1
        for at in range(self.free if end else 0):
            self.members[self.order[at]] = at < end
        return best


@inlined
def _add(items: Items, table: Floats, item: int) -> None:
    for part in range(items.first_part[item], items.first_part[item + 1]):
        table[items.pool[part], DEMAND] += items.mean[part]
        table[items.pool[part], USE] += 1.0
        table[items.safety_pool[part], VARIANCE] += items.variance[part]


def polymatroid_oracle(items: Items, is_submodular: bool) -> PolymatroidOracle:
    size, pools = longest_block(items), len(items.first_factor)
    fixed, added, slope, reached = np.zeros((4, pools, 3))
    linear, mixed, greedy, sizes, key = np.zeros((5, size))
    order, members = np.zeros(size, int), np.zeros(size, bool)
    tables = fixed, added, slope, reached, np.zeros(pools)
    return PolymatroidOracle(
        *tables, linear, mixed, greedy, sizes, key, order, members, is_submodular
    )
