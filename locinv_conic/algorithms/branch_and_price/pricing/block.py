"""The question that an oracle answers.

An oracle is a record with one compiled method:

    solve(items, stock, block) -> float

It returns a lower bound on the *value* of every set of the candidates that holds those marked IN:
their reduced costs plus their stock cost. Unless `block.effort` is GLANCE, it also marks a good set
in `block.best`, which on entry holds the last one, and puts its value in `block.value`. It may drop
and reorder candidates, and change their states. Its field `cost_per_lane` says about how slow it
is, in multiples of the quickest.
"""

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import (
    Items,
    Sums,
    add_item,
    clear_block,
    empty_sums,
)
from locinv_conic.algorithms.branch_and_price.master.stock import Stock, group_cost
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints

OUT, FREE, IN = -1, 0, 1
# The effort at which a quick bound is all that is asked for.
GLANCE = 0


@record
class Block:
    """The first `count` places of each array describe the candidates."""

    lane: Ints  # among the working lanes
    item: Ints
    reduced_cost: Floats  # with the pools' costs per unit, but without their setups
    mean: Floats  # of an item's first part
    variance: Floats
    state: Ints
    best: Bools
    sums: Sums  # one row of scratch
    count: int = 0
    site: int = 0
    slot: int = 0  # the option whose terms apply
    number: int = 0  # among the site's blocks
    effort: int = 0  # about how many bounds a search may compute before it settles for a weak one
    tolerance: float = 0.0  # how far below the best set's value the bound may stay
    cutoff: float = 0.0  # a bound this high is answer enough, and then no set is needed
    value: float = 0.0

    @inlined
    def copy(self, source: int, target: int) -> None:
        self.lane[target], self.item[target] = self.lane[source], self.item[source]
        self.mean[target], self.variance[target] = self.mean[source], self.variance[source]
        self.reduced_cost[target] = self.reduced_cost[source]
        self.state[target], self.best[target] = self.state[source], self.best[source]


def longest_block(items: Items) -> int:
    """Room for any block's candidates."""
    return int(np.diff(items.first_item).max(initial=0)) + 2


def empty_block(items: Items) -> Block:
    size = longest_block(items)
    (lane, item, state), (cost, mean, variance) = np.zeros((3, size), int), np.zeros((3, size))
    return Block(
        lane, item, cost, mean, variance, state, np.zeros(size, bool), empty_sums(items, 1)
    )


@inner
def value_of(items: Items, stock: Stock, block: Block, members: Bools) -> float:
    """The exact value of a set of candidates, without setups. Its sums stay in `block.sums`."""
    sums, value = block.sums, 0.0
    clear_block(items, sums, 0, block.number)
    for k in range(block.count):
        if members[k]:
            value += block.reduced_cost[k]
            add_item(items, sums, 0, block.item[k], 1.0)
    first, source = block.number * items.block_width, stock.source(block.site, block.slot)
    for pool in range(first, first + items.block_width):
        if pool % stock.group_width == 0:
            value += group_cost(
                stock, block.site, block.slot, sums, 0, pool // stock.group_width, np.inf
            )
        if sums.parts[0, pool] > 0:
            value -= stock.setup[source + pool] + stock.unit[source + pool] * sums.demand[0, pool]
    return value
