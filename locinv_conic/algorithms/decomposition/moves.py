"""The neighbourhoods of the local search: place, shift and swap items; open and close sites."""

from math import inf

import numpy as np

from locinv_conic.algorithms.compiled import inner, kernel
from locinv_conic.algorithms.decomposition.layout import (
    Layout,
    change,
    cheapest_site,
    is_pinned,
    move,
    swap_if_below,
    toggle,
)
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.stock import sort_by
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED


@inner
def _logged_move(network: Network, layout: Layout, item: int, j: int, log: Ints) -> float:
    """Row 0 of the log counts the moves; each later row has an item and where it came from."""
    log[0, 0] += 1
    log[log[0, 0], 0], log[log[0, 0], 1] = item, layout.site_of[item]
    return move(network, layout, item, j)


@inner
def _undo(network: Network, layout: Layout, log: Ints, length: int) -> None:
    while log[0, 0] > length:
        move(network, layout, log[log[0, 0], 0], log[log[0, 0], 1])
        log[0, 0] -= 1


@inner
def _close_if_better(network: Network, layout: Layout, j: int, reward: float, log: Ints) -> float:
    """Send a site's items to their next best and close it, if that costs less than `reward`."""
    length, cost = log[0, 0], toggle(network, layout, j)
    for item in range(len(layout.site_of)):
        if layout.site_of[item] == j and cost < inf:
            other, _ = cheapest_site(network, layout, item, inf)
            can_move = other >= 0 and log[0, 0] + 1 < len(log)
            cost += _logged_move(network, layout, item, other, log) if can_move else inf
    if cost < reward:
        return cost
    toggle(network, layout, j)
    _undo(network, layout, log, length)
    return inf


@inner
def _open_and_fill(
    network: Network, layout: Layout, j: int, saving: Floats, keys: Floats, order: Ints, log: Ints
) -> float:
    """Open a site and give it the best prefix of the items that gain most per unit there."""
    cost, count, costs = toggle(network, layout, j), 0, network.cost[j]
    for item in range(len(costs)):
        if network.customer[item] == network.own_customer[j]:
            cost += _logged_move(network, layout, item, j, log)
        elif costs[item] < saving[item] and not is_pinned(network, layout, item):
            keys[item], order[count] = (costs[item] - saving[item]) / network.items.mean[item], item
            count += 1
    sort_by(order, count, keys)
    best, length = cost, log[0, 0]
    for item in order[:count]:
        cost += _logged_move(network, layout, item, j, log)
        if cost < best:
            best, length = cost, log[0, 0]
    _undo(network, layout, log, length)
    return best


@kernel
def place(
    network: Network, layout: Layout, state: Ints, sites: Ints, preferred: Ints, order: Ints
) -> None:
    """Open `sites` in an empty layout, and give items their preferred or cheapest site in `order`.

    A further site opens only for an item that no open one reaches.
    """
    for j in sites:
        toggle(network, layout, j)
    for item in order:
        j = preferred[item]
        if j < 0 or not layout.is_open[j]:
            j, _ = cheapest_site(network, layout, item, inf)
        if j < 0:
            least = inf
            for other in range(len(state)):
                if (
                    state[other] != CLOSED
                    and network.cost[other, item] + network.fixed[other] < least
                ):
                    j, least = other, network.cost[other, item] + network.fixed[other]
            if j < 0:
                continue
            toggle(network, layout, j)
        change(network, layout, item, j, 1.0, 1.0)
    for j in layout.opened[1 : layout.opened[0] + 1]:
        for item in range(len(order) if network.own_customer[j] >= 0 else 0):
            if network.customer[item] == network.own_customer[j] and layout.site_of[item] >= 0:
                move(network, layout, item, j)


@kernel
def shift_items(network: Network, layout: Layout, saving: Floats, noise: float) -> int:
    """Move each item to its best site, and note in `saving` what its removal would save."""
    moved = 0
    for item, j in enumerate(layout.site_of):
        saving[item] = -change(network, layout, item, j, -1.0, 0.0)
        other, cost = cheapest_site(network, layout, item, saving[item] - noise)
        if other >= 0 and not is_pinned(network, layout, item):
            move(network, layout, item, other)
            saving[item], moved = cost, moved + 1
    return moved


@kernel
def swap_items(network: Network, layout: Layout, saving: Floats, noise: float) -> int:
    """Exchange the sites of two items of a block; with limits, one move alone often cannot fit."""
    moved, site_of, cost = 0, layout.site_of, network.cost
    for item in range(len(site_of)):
        for other in range(item + 1, network.first_item[network.items.block[item] + 1]):
            j, k = site_of[item], site_of[other]
            # Stock costs cannot fall by more than removing the two items would save.
            if j == k or cost[k, item] + cost[j, other] >= saving[item] + saving[other]:
                continue
            if is_pinned(network, layout, item) or is_pinned(network, layout, other):
                continue
            moved += swap_if_below(network, layout, item, other, -noise)
    return moved


@kernel
def change_sites(
    network: Network,
    layout: Layout,
    state: Ints,
    candidates: Ints,
    saving: Floats,
    least: int,
    most: int,
    noise: float,
) -> int:
    """Try to close each open candidate, and to open each closed one in place of those it empties.

    A number of sites outside `least` to `most` is mended at any cost.
    """
    items, moved = len(saving), 0
    log, lost = np.empty((3 * items + 2, 2), np.int64), np.empty(len(state))
    keys, order, closed = np.empty(items), np.empty(items, np.int64), np.empty(len(state), np.int64)
    for j in candidates:
        log[0, 0], count, closings = 0, layout.opened[0], 0
        if layout.is_open[j]:
            if state[j] == CANDIDATE and count > least:
                reward = inf if count > most else -noise
                moved += _close_if_better(network, layout, j, reward, log) < inf
            continue
        cost = _open_and_fill(network, layout, j, saving, keys, order, log)
        for k in layout.opened[1 : layout.opened[0] + 1]:
            lost[k] = 0.0
        for row in range(1, log[0, 0] + 1):
            item, k = log[row, 0], log[row, 1]
            lost[k] += saving[item] - network.cost[j, item]
        for _ in range(3):
            donor = j
            for k in layout.opened[1 : layout.opened[0] + 1]:
                donor = k if lost[k] > lost[donor] and state[k] == CANDIDATE else donor
            if donor == j or layout.opened[0] <= least:
                break
            lost[donor], reward = 0.0, inf if layout.opened[0] > most else 0.0
            closing = _close_if_better(network, layout, donor, reward, log)
            if closing == inf:
                break
            cost, closed[closings], closings = cost + closing, donor, closings + 1
        if count < least or (cost < -noise and layout.opened[0] <= max(most, count)):
            moved += 1
            for item in log[1 : log[0, 0] + 1, 0]:
                saving[item] = -change(network, layout, item, layout.site_of[item], -1.0, 0.0)
            continue
        for k in closed[:closings]:
            toggle(network, layout, k)
        _undo(network, layout, log, 0)
        toggle(network, layout, j)
    return moved
