"""Simulated annealing for full sites, where every single improving move is blocked by a limit."""

from math import inf

import numpy as np

from locinv_conic.algorithms.compiled import kernel
from locinv_conic.algorithms.decomposition.layout import (
    Layout,
    change,
    is_pinned,
    move,
    reprice,
    stock_cost,
    swap_if_below,
    toggle,
)
from locinv_conic.algorithms.decomposition.moves import shift_items
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CANDIDATE
from locinv_conic.tracker import Tracker

# At each stage: the heat, in items' typical costs, and the penalty, in sites' typical costs.
_HEATS, _PENALTIES = np.geomspace(0.15, 0.01, 50), np.geomspace(1, 100, 50)


def anneal(
    network: Network, layout: Layout, state: Ints, rng: np.random.Generator, tracker: Tracker
) -> None:
    """Cool a complete layout while the price of passing a limit rises."""
    items, block = len(layout.site_of), network.items.block
    plain, _ = reprice(network, layout, 0.0)
    typical = (plain - network.cost.min(axis=0).sum()) / items
    saving = np.zeros(items)
    tries = int(min(1.25 * items * layout.opened[0], 300_000))
    penalties = _PENALTIES * plain / layout.opened[0]
    for heat, penalty in zip(_HEATS * typical, penalties, strict=True):
        if tracker.should_stop():
            return
        reprice(network, layout, penalty)
        shift_items(network, layout, saving, inf)
        first = rng.integers(items, size=tries)
        second = rng.integers(
            network.first_item[block[first]], network.first_item[block[first] + 1]
        )
        _wander(network, layout, first, second, rng.exponential(heat, tries), saving)
        closed = np.flatnonzero((state == CANDIDATE) & ~layout.is_open)
        closed = rng.permutation(closed)[: 1 + 200_000 // items]
        _relocate(network, layout, state, closed, rng.exponential(2 * heat, len(closed)))


@kernel
def _wander(
    network: Network, layout: Layout, first: Ints, second: Ints, allowance: Floats, saving: Floats
) -> None:
    """Move each first item to the second's site, or swap them, if that is within the allowance."""
    cost = network.cost
    for turn, item in enumerate(first):
        other = second[turn]
        j, k = layout.site_of[item], layout.site_of[other]
        if j == k or is_pinned(network, layout, item):
            continue
        margin = allowance[turn] + saving[item] - cost[k, item]
        swap_margin = margin + saving[other] - cost[j, other]
        if max(margin, swap_margin) <= 0:
            continue
        rise = change(network, layout, item, j, -1.0, 0.0)
        rise += change(network, layout, item, k, 1.0, 0.0)
        if rise < allowance[turn]:
            move(network, layout, item, k)
        elif swap_margin > 0 and not is_pinned(network, layout, other):
            swap_if_below(network, layout, item, other, allowance[turn])


@kernel
def _relocate(
    network: Network, layout: Layout, state: Ints, closed: Ints, allowance: Floats
) -> None:
    """Let each closed site take over all of one open site, if that costs under the allowance."""
    rise, blocks = np.empty(len(state)), len(network.tool_of)
    for turn, k in enumerate(closed):
        opened = layout.opened[1 : layout.opened[0] + 1]
        for j in opened:
            rise[j] = network.fixed[k] - network.fixed[j] if state[j] == CANDIDATE else inf
        for item, j in enumerate(layout.site_of):
            rise[j] += network.cost[k, item] - network.cost[j, item]
            if network.customer[item] == network.own_customer[k]:
                for other in opened:
                    rise[other] = rise[other] if other == j else inf
        best, least = -1, allowance[turn]
        for j in opened:
            for b in range(blocks):
                rise[j] += (
                    stock_cost(network, layout, j, b, k, layout.penalty[0])
                    - layout.stock_cost[j, b]
                )
            if rise[j] < least:
                best, least = j, rise[j]
        if best >= 0:
            toggle(network, layout, k)
            toggle(network, layout, best)
            for item, j in enumerate(layout.site_of):
                if j == best:
                    move(network, layout, item, k)
