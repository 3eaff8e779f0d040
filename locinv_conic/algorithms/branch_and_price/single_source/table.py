"""A knapsack with whole weights, by dynamic programming on the items its LP leaves in doubt."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.pricing.knapsack import Knapsack
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints

# Rows are filled in whole vectors of this many places, so that no loop has a remainder.
_VECTOR = 16
_MOST_ROOM, _MOST_ITEMS = 1200, 150
_ROUNDING = 1e-11


@record
class Table:
    """Row k, place r of `cells` is the most profit of the first k items of the core in room r."""

    knapsack: Knapsack
    cells: Floats
    rest: Floats  # likewise, of the items after one
    core: Ints
    pending: Ints
    margin: int  # places of −∞ before each row, for the room that an item would overdraw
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
            linear, known = (
                linear + pays * (profit - rate * weight),
                known + knapsack.taken[k] * profit,
            )
            greedy, left = greedy + pays * profit, left - pays * weight
        doubt = linear - max(known, greedy if left >= 0 else 0.0) + within + _ROUNDING * linear
        size, sure = 0, 0.0
        for k in range(count):
            profit, weight = knapsack.profit[k], knapsack.weight[k]
            is_in, is_open = profit - rate * weight > doubt, abs(profit - rate * weight) <= doubt
            knapsack.taken[k], self.core[size], size = is_in, k, size + is_open
            sure, room = sure + is_in * profit, room - is_in * weight
        self.size, self.room, self.profit = size, int(room), sure
        return size < len(self.cells) and room + _VECTOR <= len(self.rest)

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
        knapsack, margin, width = self.knapsack, self.margin, (self.room // _VECTOR + 1) * _VECTOR
        for row in range(self.size):
            k = self.core[row]
            profit, weight = knapsack.profit[k], min(int(knapsack.weight[k]), margin)
            old, new = self.cells[row, margin:], self.cells[row + 1, margin:]
            lighter = self.cells[row, margin - weight :]
            for r in range(width):
                new[r] = lighter[r] + profit if lighter[r] + profit > old[r] else old[r]
        return self.most_without(0.0)

    @inlined
    def most_without(self, weight: float) -> float:
        """The most profit if so much room is taken away, and the settled items stay."""
        if weight > self.room:
            return -inf
        return self.profit + self.cells[self.size, self.margin + self.room - int(weight)]

    @inlined
    def mark_best(self) -> None:
        knapsack, room = self.knapsack, self.margin + self.room
        for row in range(self.size - 1, -1, -1):
            k = self.core[row]
            knapsack.taken[k] = self.cells[row + 1, room] > self.cells[row, room]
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
        most, first = -inf, self.cells[row, self.margin :]
        for r in range(room + 1):
            profit = first[r] + self.rest[room - r]
            most = profit if profit > most else most
        return self.profit + most


def empty_table(knapsack: Knapsack, weights: Floats, rooms: Floats) -> Table:
    core, pending = np.zeros((2, len(knapsack.profit) + 1), int)
    width = int(min(rooms.max(initial=0), _MOST_ROOM)) + _VECTOR
    margin = int(min(weights.max(initial=0), width))
    cells = np.zeros((min(len(weights), _MOST_ITEMS) + 1, margin + width))
    cells[:, :margin] = -inf
    return Table(knapsack, cells, np.zeros(width), core, pending, margin)
