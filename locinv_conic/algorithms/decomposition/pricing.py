"""The Lagrangian bound at given duals: price every site, then open the best."""

from math import inf
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.algorithms.decomposition.coupled import Care, search
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.selection import SiteRules, select
from locinv_conic.algorithms.decomposition.separable import best_set, chord_bound, trim
from locinv_conic.algorithms.decomposition.workspace import (
    BEST,
    DIAGONAL,
    GAIN,
    IN,
    ITEM,
    LANE,
    MEAN,
    STATE,
    Workspace,
)
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN

# Bounds that the coupled search may compute for a first look at a site.
_GLANCE = 1


class Lanes(NamedTuple):
    """The lanes that can pay while each dual stays below its ceiling, by site and then block.

    On a large network these are a few percent of all.
    """

    first: Ints  # (J × blocks + 1,)
    item: np.ndarray
    cost: Floats
    forced: Bools  # the site serves this item if it opens
    chosen: Bools  # the item is in the site's best set


class Prices(NamedTuple):
    """What pricing found. A *value* is a cost less the duals of the items served."""

    block_bound: Floats  # (J, blocks)
    block_cost: Floats  # (J, blocks) the full cost of the chosen set
    site_bound: Floats  # (J,)
    exact: Bools  # (J,) searched in full, so that `chosen` and `block_cost` are current
    decision: Ints  # (J,)


def empty_prices(network: Network) -> Prices:
    blocks = network.stock.limits.shape[:2]
    return Prices(
        np.zeros(blocks),
        np.zeros(blocks),
        np.zeros(blocks[0]),
        np.zeros(blocks[0], dtype=bool),
        np.full(blocks[0], CLOSED),
    )


def empty_lanes(network: Network, size: int) -> Lanes:
    first = np.zeros(network.stock.limits[..., 0].size + 1, dtype=np.int64)
    flags = np.zeros((2, size), dtype=bool)
    return Lanes(first, np.zeros(size, np.int32), np.zeros(size), flags[0], flags[1])


@kernel
def gather(
    network: Network, state: Ints, banned: Bools, required: Ints, ceiling: Floats, lanes: Lanes
) -> int:
    """Fill `lanes` as far as they have room, and return the room needed.

    `required` holds the site that each item must go to, or -1.
    """
    size, blocks, room = 0, len(network.tool_of), len(lanes.item)
    customer, item_of, cost_of, forced_of = network.customer, lanes.item, lanes.cost, lanes.forced
    for j in range(len(state)):
        own, costs, bans = network.own_customer[j], network.cost[j], banned[j]
        for b in range(blocks):
            last = network.first_item[b + (state[j] != CLOSED)]
            for item in range(network.first_item[b], last):
                forced = required[item] == j or customer[item] == own
                if forced or costs[item] < ceiling[item]:
                    usable = (required[item] == j or required[item] < 0) and not bans[item]
                    if size < room:
                        item_of[size], forced_of[size] = item, forced
                        cost_of[size] = costs[item] if usable else inf
                    size += forced or usable
            lanes.first[j * blocks + b + 1] = size
    return size


@inlined
def _load(
    network: Network, lanes: Lanes, duals: Floats, run: int, work: Workspace
) -> tuple[int, bool]:
    """Copy a block's candidates to the workspace; give their number, and whether any is forced.

    The number is -1 if a forced item may not use its lane.
    """
    real, whole, items = work.real, work.whole, network.items
    count, any_forced, hedges = 0, False, not network.monotone
    for lane in range(lanes.first[run], lanes.first[run + 1]):
        item, forced = lanes.item[lane], lanes.forced[lane]
        real[GAIN, count] = gain = lanes.cost[lane] - duals[item]
        if gain == inf:
            return -1, True
        real[MEAN, count], real[DIAGONAL, count] = items.mean[item], items.diagonal[item]
        whole[LANE, count], whole[STATE, count] = lane, IN * forced
        count, any_forced = count + ((gain < 0) | forced | hedges), any_forced | forced
    return count, any_forced


@inlined
def _price_block(
    network: Network,
    lanes: Lanes,
    duals: Floats,
    j: int,
    b: int,
    work: Workspace,
    prices: Prices,
    exactly: bool,
    proportional: Bools | None,
    care: Care | None,
) -> bool:
    """Bound one block, roughly or exactly. Says whether it has forced items."""
    whole, stock, run = work.whole, network.stock, j * len(network.tool_of) + b
    count, any_forced = _load(network, lanes, duals, run, work)
    bound = value = inf
    if count < 0:
        prices.block_bound[j, b] = prices.block_cost[j, b] = inf
        return True
    if proportional is not None:
        count = trim(stock, j, b, work, count)
        if not exactly:
            prices.block_bound[j, b] = chord_bound(stock, j, b, work, count)
            return any_forced
        bound = value = best_set(stock, j, b, work, count, proportional[b])
    if care is not None:
        for k in range(count):
            lane = whole[LANE, k]
            whole[ITEM, k], whole[BEST, k] = lanes.item[lane], lanes.chosen[lane]
        now = Care(care.tolerance, care.effort if exactly else _GLANCE)
        rates, limits = stock.rates[j, b], stock.limits[j, b]
        bound, value = search(network.items, rates, limits, stock.joint, work, count, now)
    _clear(lanes, run)
    for k in range(count):
        if whole[BEST, k]:
            lanes.chosen[whole[LANE, k]] = True
            value += duals[lanes.item[whole[LANE, k]]]
    prices.block_bound[j, b], prices.block_cost[j, b] = bound, value
    return any_forced


@inner
def _clear(lanes: Lanes, run: int) -> None:
    for lane in range(lanes.first[run], lanes.first[run + 1]):
        lanes.chosen[lane] = False


@kernel
def price_sites(
    network: Network,
    lanes: Lanes,
    rules: SiteRules,
    duals: Floats,
    wanted: Floats,
    work: Workspace,
    prices: Prices,
    proportional: Bools | None,
    care: Care | None,
    resume: bool,
) -> float:
    """The Lagrangian bound.

    Every site gets a quick bound first. Only those that would open on it, or whose value may be
    below `wanted`, are then searched in full, until the choice of sites is settled. With `resume`,
    `prices` already holds the quick bounds.

    Separable blocks come with `proportional`, and coupled ones with `care`. The other is None, so
    that numba compiles only the half that the network needs.
    """
    blocks, tools = len(network.tool_of), network.tooling.shape[1]
    total, exactly, settled = 0.0, resume, False
    if resume:
        total = select(rules, prices.site_bound, prices.decision)
    while not settled and total < inf:
        settled = True
        for j in rules.live:
            promising = prices.decision[j] == OPEN or prices.site_bound[j] < wanted[j]
            if exactly and (prices.exact[j] or not promising):
                continue
            prices.site_bound[j], prices.exact[j], settled = network.fixed[j], exactly, False
            for tool in range(tools):
                value, needed = network.tooling[j, tool], False
                for b in range(tool, blocks, tools):
                    needed |= _price_block(
                        network, lanes, duals, j, b, work, prices, exactly, proportional, care
                    )
                    value += prices.block_bound[j, b]
                if needed or value < 0:
                    prices.site_bound[j] += value
                elif exactly:
                    for b in range(tool, blocks, tools):
                        _clear(lanes, j * blocks + b)
        total, exactly = select(rules, prices.site_bound, prices.decision), True
    for dual in duals:
        total += dual
    return total
