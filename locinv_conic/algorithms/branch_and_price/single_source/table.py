"""A knapsack with whole weights, by dynamic programming on the items that its LP leaves in doubt."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.pricing.knapsack import Knapsack
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints

_CELLS = 60_000
_ROUNDING = 1e-11


@record
class Table:
    """Row k, place r of `cells` is the most profit of the first k items of the core in room r."""

    knapsack: Knapsack
    cells: Floats
    rest: Floats  # likewise, of the items after one
    core: Ints
    pending: Ints
    size: int = 0  # of the core
    room: int = 0  # that is left for it
    profit: float = 0.0  # of the items that are surely in
    rate: float = 0.0  # the profit of a unit of room, in the LP

    @inner
    def narrow(self, count: int, room: float, within: float) -> bool:
        """Settle the items on which all sets `within` this of the best agree; say if few are left.

        On entry `knapsack.taken` is a set that fits, and `rate` a guess.
        """
        knapsack, known, greedy, left = self.knapsack, 0.0, 0.0, room
        self._find_rate(count, room)
        rate, linear = self.rate, self.rate * room
        for k in range(count):
            profit, weight = knapsack.profit[k], knapsack.weight[k]
            pays = knapsack.key[k] > rate
            linear, known = linear + pays * (profit - rate * weight), known + knapsack.taken[k] * profit
            greedy, left = greedy + pays * profit, left - pays * weight
        doubt = linear - max(known, greedy if left >= 0 else 0.0) + within + _ROUNDING * linear
        size, sure = 0, 0.0
        for k in range(count):
            profit, weight = knapsack.profit[k], knapsack.weight[k]
            is_in, is_open = profit - rate * weight > doubt, abs(profit - rate * weight) <= doubt
            knapsack.taken[k], self.core[size], size = is_in, k, size + is_open
            sure, room = sure + is_in * profit, room - is_in * weight
        self.size, self.room, self.profit = size, int(room), sure
        return (size + 1) * (room + 1) <= len(self.cells)

    @inlined
    def _find_rate(self, count: int, room: float) -> None:
        """The ratio of the first item that does not fit, by selection."""
        knapsack, pending, pivot, self.rate = self.knapsack, self.pending, self.rate, 0.0
        for k in range(count):
            knapsack.key[k], pending[k] = knapsack.profit[k] / (knapsack.weight[k] + 1e-200), k
        while count:
            above = level = 0.0
            for place in range(count):
                key, weight = knapsack.key[pending[place]], knapsack.weight[pending[place]]
                above, level = above + weight * (key > pivot), level + weight * (key >= pivot)
            if above <= room < level:
                self.rate = pivot
                return
            side, before, count = 1.0 if above > room else -1.0, count, 0
            room -= level * (side < 0)
            for place in range(before):
                pending[count] = pending[place]
                count += side * (knapsack.key[pending[count]] - pivot) > 0
            pivot = knapsack.key[pending[count // 2]]

    @inner
    def fill(self) -> float:
        """The most profit."""
        knapsack, width = self.knapsack, self.room + 1
        for r in range(width):
            self.cells[r] = 0.0
        for row in range(self.size):
            old, new, k = self.cells[row * width :], self.cells[(row + 1) * width :], self.core[row]
            profit, weight = knapsack.profit[k], min(int(knapsack.weight[k]), width)
            for r in range(weight):
                new[r] = old[r]
            kept, made = old[weight:], new[weight:]
            for r in range(width - weight):
                made[r] = old[r] + profit if old[r] + profit > kept[r] else kept[r]
        return self.most_without(0.0)

    @inlined
    def most_without(self, weight: float) -> float:
        """The most profit if so much room is taken away, and the settled items stay."""
        if weight > self.room:
            return -inf
        return self.profit + self.cells[self.size * (self.room + 1) + self.room - int(weight)]

    @inlined
    def mark_best(self) -> None:
        knapsack, width, room = self.knapsack, self.room + 1, self.room
        for row in range(self.size - 1, -1, -1):
            k = self.core[row]
            knapsack.taken[k] = self.cells[(row + 1) * width + room] > self.cells[row * width + room]
            room -= knapsack.taken[k] * int(knapsack.weight[k])

    @inner
    def force_each(self, count: int, most: Floats) -> None:
        """After `fill`, the most profit if each item must be in, and if it must be out."""
        knapsack, rest, best = self.knapsack, self.rest, self.most_without(0.0)
        for k in range(count):
            most[0, k], most[1, k] = (best, -inf) if knapsack.taken[k] else (-inf, best)
        for r in range(self.room + 1):
            rest[r] = 0.0
        for row in range(self.size - 1, -1, -1):
            k = self.core[row]
            profit, weight = knapsack.profit[k], int(knapsack.weight[k])
            most[0, k] = self._joined(row, self.room - weight) + profit
            most[1, k] = self._joined(row, self.room)
            for r in range(self.room, weight - 1, -1):
                rest[r] = max(rest[r], rest[r - weight] + profit)

    @inlined
    def _joined(self, row: int, room: int) -> float:
        most, first = -inf, self.cells[row * (self.room + 1) :]
        for r in range(room + 1):
            profit = first[r] + self.rest[room - r]
            most = profit if profit > most else most
        return self.profit + most


def empty_table(knapsack: Knapsack) -> Table:
    core, pending = np.zeros((2, len(knapsack.profit) + 1), int)
    return Table(knapsack, np.zeros(_CELLS), np.zeros(_CELLS), core, pending)
