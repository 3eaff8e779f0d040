"""The 0–1 knapsack, by dynamic programming on a core that grows from the break item.

This is Pisinger's (1997) scheme, which needs no whole numbers. It prices a site that has a
throughput and no stock cost, and selects sites that must hold all demand between them.
"""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Items
from locinv_conic.algorithms.branch_and_price.master.stock import Stock
from locinv_conic.algorithms.branch_and_price.pricing.block import GLANCE, IN, Block
from locinv_conic.algorithms.branch_and_price.sorting import sort_by
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints

# A state remembers its changes in the bits of one word.
_CORE, _STATES = 62, 4096


@record
class States:
    """Packings that no lighter one matches in profit, by rising weight."""

    weight: Floats
    profit: Floats
    changes: Ints  # a bit for each item of the core
    count: int = 0


@record
class Knapsack:
    """Fill in `profit` and `weight`, neither negative, and call `pack`; the best set is `taken`."""

    profit: Floats
    weight: Floats
    taken: Bools
    order: Ints
    key: Floats
    core: Ints
    even: States
    odd: States
    best: float = 0.0  # the profit of the best packing so far
    changes: int = 0  # that make it
    rate: float = 0.0  # the profit of a unit of room, in the LP
    aside: float = 0.0  # the most that a discarded packing could reach

    @inner
    def pack(self, count: int, room: float, tolerance: float, most_states: int) -> float:
        """An upper bound on the profit, which `best` meets unless the search is cut short."""
        usable = self._sort(count, room)
        split, weight, profit = 0, 0.0, 0.0
        while split < usable and weight + self.weight[self.order[split]] <= room:
            weight += self.weight[self.order[split]]
            profit, split = profit + self.profit[self.order[split]], split + 1
        self.best, self.aside, self.changes, size = profit, profit, 0, 0
        self.rate = rate = -self.key[self.order[split]] if split < usable else 0.0
        if split < usable:
            states, spare = self.even, self.odd
            states.weight[0], states.profit[0], states.changes[0] = weight, profit, 0
            states.count = 1
            linear, low, high = profit + rate * (room - weight), split, split
            while states.count and (low > 0 or high < usable):
                adds = low == 0 or (high < usable and high - split <= split - low)
                item = self.order[high if adds else low - 1]
                bound = linear - abs(self.profit[item] - rate * self.weight[item])
                if bound <= self.best + tolerance:
                    self.aside = max(self.aside, bound)
                elif size == _CORE or states.count > min(most_states, _STATES // 2):
                    break
                else:
                    self.core[size], size = item, size + 1
                    self._merge(states, spare, size - 1, 1.0 if adds else -1.0, room)
                    states, spare = spare, states
                    self._prune(states, low - (not adds), high + adds, usable, room, tolerance)
                low, high = low - (not adds), high + adds
            self._prune(states, low, high, usable, room, inf)
        for place in range(split):
            self.taken[self.order[place]] = True
        for bit in range(size):
            self.taken[self.core[bit]] ^= (self.changes >> bit & 1) == 1
        return max(self.aside, self.best)

    @inlined
    def _sort(self, count: int, room: float) -> int:
        usable = 0
        for k in range(count):
            self.taken[k] = False
            if self.weight[k] <= room:
                self.key[k], self.order[usable] = -self.profit[k] / (self.weight[k] + 1e-200), k
                usable += 1
        sort_by(self.order, 0, usable, self.key)
        return usable

    @inner
    def _merge(self, states: States, merged: States, bit: int, sign: float, room: float) -> None:
        """Each state as it is, and with one more item of the core added or taken out."""
        weight, profit = sign * self.weight[self.core[bit]], sign * self.profit[self.core[bit]]
        same, changed, count, most = 0, 0, 0, -inf
        while same < states.count or changed < states.count:
            is_same = changed == states.count or (
                same < states.count and states.weight[same] <= states.weight[changed] + weight
            )
            at, factor = same if is_same else changed, 0 if is_same else 1
            same, changed = same + 1 - factor, changed + factor
            if states.profit[at] + factor * profit > most:
                most, load = (
                    states.profit[at] + factor * profit,
                    states.weight[at] + factor * weight,
                )
                count -= count > 0 and merged.weight[count - 1] == load
                merged.weight[count], merged.profit[count] = load, most
                merged.changes[count] = states.changes[at] | (factor << bit)
                if load <= room and most > self.best:
                    self.best, self.changes = most, merged.changes[count]
                count += 1
        merged.count = count

    @inner
    def _prune(
        self, states: States, low: int, high: int, usable: int, room: float, tolerance: float
    ) -> None:
        """Drop the states that the items outside order[low:high] cannot lift above the best."""
        gain = -self.key[self.order[high]] if high < usable else 0.0
        loss, count = -self.key[self.order[low - 1]] if low > 0 else inf, 0
        for at in range(states.count):
            weight, profit = states.weight[at], states.profit[at]
            bound = profit + (room - weight) * (gain if weight <= room else loss)
            if bound > self.best + tolerance:
                states.weight[count], states.profit[count] = weight, profit
                states.changes[count], count = states.changes[at], count + 1
            else:
                self.aside = max(self.aside, bound)
        states.count = count


def empty_knapsack(size: int) -> Knapsack:
    profit, weight, key = np.zeros((3, size))
    even, odd = (States(np.zeros(_STATES), np.zeros(_STATES), np.zeros(_STATES, int)) for _ in "eo")
    order, core = np.zeros(size, int), np.zeros(_CORE, int)
    return Knapsack(profit, weight, np.zeros(size, bool), order, key, core, even, odd)


@record
class LinearOracle:
    """For blocks with no stock cost, and no limit but a throughput."""

    knapsack: Knapsack
    candidate: Ints  # of each of the knapsack's items
    cost_per_lane: int = 1

    @inner
    def solve(self, items: Items, stock: Stock, block: Block) -> float:
        room = stock.throughput[block.site, block.number] * (1 + TOLERANCE)
        forced = free = load = 0.0
        for k in range(block.count):
            block.best[k] = block.state[k] == IN or block.reduced_cost[k] < 0
            if block.state[k] == IN:
                forced, room = forced + block.reduced_cost[k], room - block.mean[k]
            elif block.best[k]:
                free, load = free + block.reduced_cost[k], load + block.mean[k]
        if room < 0:
            return inf
        if load <= room:
            block.value = forced + free
            return block.value
        knapsack, count = self.knapsack, 0
        for k in range(block.count):
            if block.state[k] != IN and block.best[k]:
                knapsack.profit[count], knapsack.weight[count] = (
                    -block.reduced_cost[k],
                    block.mean[k],
                )
                self.candidate[count], count = k, count + 1
        states = 0 if block.effort == GLANCE else 4 * block.effort
        bound = knapsack.pack(count, room, block.tolerance, states)
        for place in range(count):
            block.best[self.candidate[place]] = knapsack.taken[place]
        block.value = forced - knapsack.best
        return forced - bound
