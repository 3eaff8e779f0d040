"""The proximal master problem: mix columns so that each constraint nearly holds.

Missing a constraint by r makes its dual `centre + step · r`, within the dual's bounds. Weight moves
between two columns at a time, as in the block-coordinate Frank–Wolfe method.
"""

from math import inf

from locinv_conic.algorithms.branch_and_price.dual.columns import Columns
from locinv_conic.algorithms.branch_and_price.master.rows import Sparse
from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints

# Columns without weight are looked at in one sweep out of this many.
_FULL_SWEEP = 4


@record
class Mix:
    """Columns by site and then block, empty ones included. A site's blocks have equal weight.

    *Switches* are all sites and then the extra variables, each with a cost, a range and a level.
    """

    columns: Columns
    sites: Ints  # those that have columns
    first: Ints  # (len(sites) × blocks + 1,)
    number: Ints  # of each column in the store; negative for an empty one
    weight: Floats
    entries: Sparse  # of the switches
    cost: Floats
    lower: Floats
    upper: Floats
    level: Floats
    best: Ints  # (blocks,) scratch for one site
    worst: Ints
    first_variable: int


@record
class Duals:
    """Of the items, the coupling rows, and the regions. They follow the mix as it changes."""

    value: Floats
    unbounded: Floats  # what each would be without its bounds
    step: Floats
    least: Floats
    most: Floats
    change: Floats  # a move's direction, which is 0 outside `touched`
    is_touched: Bools
    touched: Ints
    first_row: int
    count: int = 0  # of `touched`

    @inlined
    def note(self, index: int, amount: float) -> None:
        self.touched[self.count] = index
        self.count += not self.is_touched[index]
        self.is_touched[index] = True
        self.change[index] += amount

    @inner
    def note_entries(self, matrix: Sparse, column: int, amount: float) -> None:
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            self.note(self.first_row + matrix.row[entry], amount * matrix.value[entry])

    @inner
    def note_column(self, columns: Columns, number: int, amount: float) -> None:
        if number >= 0:
            for entry in range(columns.first[number], columns.first[number + 1]):
                self.note(columns.item[entry], amount)
            self.note_entries(columns.entries, number, amount)

    @inner
    def move(self, saving: float, most: float) -> float:
        """Go along the noted direction while that saves, up to `most`; return how far."""
        curvature = 1e-300
        for place in range(self.count):
            index = self.touched[place]
            pull, unbounded = self.step[index] * self.change[index], self.unbounded[index]
            # A row that is slack throughout does not resist.
            if max(unbounded, unbounded - most * pull) > self.least[index]:
                curvature += pull * self.change[index]
        amount = min(saving / curvature, most)
        for place in range(self.count):
            index = self.touched[place]
            self.unbounded[index] -= amount * self.step[index] * self.change[index]
            self.value[index] = min(max(self.unbounded[index], self.least[index]), self.most[index])
            self.change[index], self.is_touched[index] = 0.0, False
        self.count = 0
        return amount


@inlined
def _of_entries(matrix: Sparse, column: int, duals: Floats, first_row: int) -> float:
    total = 0.0
    for entry in range(matrix.first[column], matrix.first[column + 1]):
        total += duals[first_row + matrix.row[entry]] * matrix.value[entry]
    return total


@inner
def _reduced_cost(columns: Columns, number: int, duals: Floats, first_row: int) -> float:
    if number < 0:
        return 0.0
    value = columns.cost[number] - _of_entries(columns.entries, number, duals, first_row)
    for entry in range(columns.first[number], columns.first[number + 1]):
        value -= duals[columns.item[entry]]
    return value


@inner
def _trade(mix: Mix, duals: Duals, run: int, block: int, full: bool) -> float:
    """Move weight from a block's worst column to its best; return what moving all would save."""
    best, worst, least, most, total, weight = -1, -1, inf, -inf, 0.0, 0.0
    for k in range(mix.first[run], mix.first[run + 1]):
        if full or mix.weight[k] > 0:
            value = _reduced_cost(mix.columns, mix.number[k], duals.value, duals.first_row)
            total, weight = total + value * mix.weight[k], weight + mix.weight[k]
            if value < least:
                best, least = k, value
            if value > most and mix.weight[k] > 0:
                worst, most = k, value
    mix.best[block], mix.worst[block] = best, worst
    if most <= least:
        return 0.0
    duals.note_column(mix.columns, mix.number[best], 1.0)
    duals.note_column(mix.columns, mix.number[worst], -1.0)
    amount = duals.move(most - least, mix.weight[worst])
    mix.weight[best], mix.weight[worst] = mix.weight[best] + amount, mix.weight[worst] - amount
    mix.worst[block] = worst if mix.weight[worst] > 0 else best
    return total - least * weight


@inner
def _resize(mix: Mix, duals: Duals, switch: int, blocks: int) -> float:
    """Raise a switch on its best columns, or lower it on its worst; say what was at stake."""
    slope = mix.cost[switch] - _of_entries(mix.entries, switch, duals.value, duals.first_row)
    level = mix.level[switch]
    for sign in (1.0, -1.0):
        ends, rate = mix.best if sign > 0 else mix.worst, slope
        room = mix.upper[switch] - level if sign > 0 else level - mix.lower[switch]
        for b in range(blocks):
            room = 0.0 if ends[b] < 0 else room if sign > 0 else min(room, mix.weight[ends[b]])
            if room > 0:
                rate += _reduced_cost(
                    mix.columns, mix.number[ends[b]], duals.value, duals.first_row
                )
        is_forced = sign > 0 and level < mix.lower[switch]
        if room > 1e-12 and (is_forced or sign * rate < 0):
            duals.note_entries(mix.entries, switch, sign)
            for b in range(blocks):
                duals.note_column(mix.columns, mix.number[ends[b]], sign)
            amount = sign * duals.move(inf if is_forced else abs(rate), room)
            for b in range(blocks):
                mix.weight[ends[b]] += amount
            mix.level[switch] += amount
            return abs(rate) * min(room, 0.2)
    return 0.0


@kernel
def settle(mix: Mix, duals: Duals, sweeps: int, tolerance: float) -> float:
    """Improve the mix until about `tolerance` is left to gain, and return its cost.

    On entry, the unbounded duals are those of a mix with no weight at all.
    """
    blocks = len(mix.best)
    for index in range(len(duals.value)):
        duals.note(index, 0.0)
    for k in range(len(mix.weight)):
        if mix.weight[k] > 0:
            duals.note_column(mix.columns, mix.number[k], mix.weight[k])
    for switch in range(len(mix.level)):
        duals.note_entries(mix.entries, switch, mix.level[switch])
    duals.move(inf, 1.0)
    for sweep in range(sweeps):
        full, left = sweep % _FULL_SWEEP == 0, 0.0
        for place, site in enumerate(mix.sites):
            if full or mix.level[site] > 1e-12:
                for b in range(blocks):
                    left += _trade(mix, duals, place * blocks + b, b, full)
                left += _resize(mix, duals, site, blocks)
        for switch in range(mix.first_variable, len(mix.level)):
            left += _resize(mix, duals, switch, 0)
        if full and sweep and left < tolerance:
            break
    cost = 0.0
    for k in range(len(mix.weight)):
        cost += mix.weight[k] * mix.columns.cost[mix.number[k]] if mix.number[k] >= 0 else 0.0
    for switch in range(len(mix.level)):
        cost += mix.cost[switch] * mix.level[switch]
    return cost


@kernel
def add_block_values(mix: Mix, duals: Floats, first_row: int, values: Floats) -> None:
    """Add to each site the reduced cost of its best column in every block."""
    blocks = len(mix.best)
    for run in range(len(mix.first) - 1):
        least = inf
        for k in range(mix.first[run], mix.first[run + 1]):
            least = min(least, _reduced_cost(mix.columns, mix.number[k], duals, first_row))
        values[mix.sites[run // blocks]] += least
