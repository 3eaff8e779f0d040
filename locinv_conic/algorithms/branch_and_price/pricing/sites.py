"""Each site's value at given duals, from an oracle's answers for its blocks."""

from math import inf
from typing import Any

from locinv_conic.algorithms.branch_and_price.master.charges import charge
from locinv_conic.algorithms.branch_and_price.master.items import Items
from locinv_conic.algorithms.branch_and_price.master.lanes import KnownLanes, WorkingLanes
from locinv_conic.algorithms.branch_and_price.master.stock import Stock
from locinv_conic.algorithms.branch_and_price.pricing.block import GLANCE, IN, Block
from locinv_conic.algorithms.compiled import inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN


@record
class Pricing:
    """What pricing is asked, and what it finds. A *value* is a cost less the duals it earns."""

    items: Items
    stock: Stock
    known: KnownLanes
    lanes: WorkingLanes
    duals: Floats
    multipliers: Floats
    fixed_cost: Floats  # (J,) with the rows' charges
    wanted: Floats  # (J,) a site is searched in full if its value may be below this
    decision: Ints  # (J,) or if it is selected
    block_bound: Floats  # (J, blocks)
    block_value: Floats  # of the chosen set
    option: Ints  # (J, blocks) that fed it
    site_bound: Floats
    is_searched: Bools  # (J,) so that `chosen` and `block_value` are current
    objective: float = 1.0  # the factor on lanes' costs
    has_units: bool = False  # some pool has a cost per unit or a setup
    effort: int = 0
    tolerance: float = 0.0


@kernel
def price_sites(pricing: Pricing, oracle: Any, block: Block, sites: Ints, in_full: bool) -> int:
    """Bound each site at a glance; or search those that matter, and return how many that was."""
    count, stock = 0, pricing.stock
    block.effort, block.tolerance = pricing.effort if in_full else GLANCE, pricing.tolerance
    # Options are tried one by one where a single choice feeds the block. Otherwise the bound takes
    # the best terms of any, and the tree branches on the choice.
    by_option = in_full and pricing.items.block_width == stock.group_width
    for j in sites:
        matters = pricing.decision[j] == OPEN or pricing.site_bound[j] < pricing.wanted[j]
        if in_full and (pricing.is_searched[j] or not matters):
            continue
        total, block.site, count = pricing.fixed_cost[j], j, count + 1
        for b in range(pricing.block_bound.shape[1]):
            block.number, block.cutoff, bound = b, inf, inf
            last = pricing.option[j, b]
            for turn in range(stock.options if by_option else 1):
                block.slot = (last + turn) % stock.options if by_option else stock.slots - 1
                bound = min(bound, _price_block(pricing, oracle, block))
            if in_full and block.cutoff == inf:
                _choose(pricing, block, 0)
            pricing.block_bound[j, b], pricing.block_value[j, b] = bound, block.cutoff
            total += bound
        pricing.site_bound[j], pricing.is_searched[j] = total, in_full
    return count


@inner
def _price_block(pricing: Pricing, oracle: Any, block: Block) -> float:
    """A bound under one option. A set that beats `block.cutoff` is chosen, and lowers it."""
    items, stock = pricing.items, pricing.stock
    is_forced, setup = _load(pricing, block), 0.0
    if block.count < 0:
        return inf
    block.value = bound = 0.0
    if block.count:
        # An oracle for a single pool leaves its setup to us: any set but the empty one pays it.
        if items.block_width == 1:
            setup = stock.setup[stock.source(block.site, block.slot) + block.number]
        block.value, block.cutoff = inf, block.cutoff - setup
        bound = oracle.solve(items, stock, block) + setup
        block.value, block.cutoff = block.value + setup, block.cutoff + setup
    if not is_forced and block.value >= 0:
        block.value, block.count = 0.0, 0
    if block.effort != GLANCE and block.value < block.cutoff:
        block.cutoff = block.value
        pricing.option[block.site, block.number] = block.slot % stock.options
        _choose(pricing, block, block.count)
    return bound if is_forced else min(bound, 0.0)


@inner
def _choose(pricing: Pricing, block: Block, count: int) -> None:
    lanes, run = pricing.lanes, block.site * pricing.block_bound.shape[1] + block.number
    for lane in range(lanes.first[run], lanes.first[run + 1]):
        lanes.chosen[lane] = False
    for k in range(count):
        lanes.chosen[block.lane[k]] = block.best[k]


@inner
def _load(pricing: Pricing, block: Block) -> bool:
    """Fill in the candidates, and say if any is forced. The count is -1 if one cannot be fed."""
    items, stock, lanes, duals = pricing.items, pricing.stock, pricing.lanes, pricing.duals
    run = block.site * pricing.block_bound.shape[1] + block.number
    source, objective = stock.source(block.site, block.slot), pricing.objective
    has_entries, has_units = len(pricing.known.entries.row) > 0, pricing.has_units
    count, any_forced, hedges = 0, False, not items.monotone
    for lane in range(lanes.first[run], lanes.first[run + 1]):
        item, forced = lanes.item[lane], lanes.forced[lane]
        cost = objective * lanes.cost[lane] - duals[item]
        if has_entries:
            cost += charge(pricing.known.entries, lanes.number[lane], pricing.multipliers)
        if has_units:
            for part in range(items.first_part[item], items.first_part[item + 1]):
                at = source + items.pool[part]
                cost += stock.unit[at] * items.mean[part] if stock.setup[at] < inf else inf
            if forced and cost == inf:
                block.count = -1
                return True
        # Writing first and counting after spares the processor a branch that it cannot predict.
        block.lane[count], block.reduced_cost[count] = lane, cost
        count, any_forced = (
            count + ((cost < 0) | forced | (hedges & (cost < inf))),
            any_forced | forced,
        )
    for k in range(count):
        lane = block.lane[k]
        item, block.state[k], block.best[k] = (
            lanes.item[lane],
            IN * lanes.forced[lane],
            lanes.chosen[lane],
        )
        part, block.item[k] = items.first_part[item], item
        block.mean[k], block.variance[k] = items.mean[part], items.variance[part]
    block.count = count
    return any_forced


@kernel
def probe_lanes(
    pricing: Pricing, oracle: Any, block: Block, state: Ints, rise: Floats, leaving: Floats
) -> None:
    """After pricing: what each lane's changing sides adds to its block's bound.

    `rise` gets that for the lanes that are not chosen. For a chosen lane of a site that must open,
    it is added to its item's `leaving`, and taken off the lane's `rise`.
    """
    lanes, blocks = pricing.lanes, pricing.block_bound.shape[1]
    block.effort, block.tolerance, block.slot = (
        pricing.effort,
        pricing.tolerance,
        pricing.stock.slots - 1,
    )
    for j in range(len(state)):
        for b in range(blocks if state[j] != CLOSED and pricing.is_searched[j] else 0):
            block.site, block.number = j, b
            for lane in range(lanes.first[j * blocks + b], lanes.first[j * blocks + b + 1]):
                is_chosen, cost = lanes.chosen[lane], lanes.cost[lane]
                if lanes.forced[lane] or (is_chosen and state[j] != OPEN):
                    continue
                lanes.forced[lane], lanes.cost[lane] = not is_chosen, inf if is_chosen else cost
                block.cutoff = -inf
                more = min(
                    max(_price_block(pricing, oracle, block) - pricing.block_bound[j, b], 0.0),
                    1e100,
                )
                lanes.forced[lane], lanes.cost[lane] = False, cost
                rise[lanes.number[lane]] = -more if is_chosen else more
                leaving[lanes.item[lane]] += more if is_chosen else 0.0
