"""The neighbourhoods of the local search: place, shift and swap items; open and close sites."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.primal.layout import (
    Layout,
    change,
    cheapest_site,
    is_pinned,
    move,
    swap_if_below,
    toggle,
)
from locinv_conic.algorithms.branch_and_price.sorting import sort_by
from locinv_conic.algorithms.compiled import inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CANDIDATE


@record
class Moves:
    """The limits and the scratch of a local search. The log lets moves be taken back."""

    saving: Floats  # (items,) what each one's removal saved when it was last looked at
    size: Floats
    key: Floats
    order: Ints
    logged_item: Ints
    logged_site: Ints  # that it came from
    lost: Floats  # (J,) what a new site takes from each
    closed: Ints
    partner: Ints  # (J,) whose place each site would best take, by the last estimate; or -1
    fewest_sites: int
    most_sites: int
    noise: float = 0.0  # a saving that may be rounding
    logged: int = 0


def empty_moves(size: Floats, sites: int, fewest_sites: int, most_sites: int) -> Moves:
    (saving, key), (item, site) = np.zeros((2, len(size))), np.zeros((2, 3 * len(size) + 2), int)
    order, lost, closed = np.zeros(len(size), int), np.zeros(sites), np.zeros(sites, int)
    limits, partner = (fewest_sites, most_sites), np.full(sites, -1)
    return Moves(saving, size, key, order, item, site, lost, closed, partner, *limits)


@inner
def _logged_move(layout: Layout, moves: Moves, item: int, j: int) -> float:
    moves.logged_item[moves.logged], moves.logged_site[moves.logged] = item, layout.site_of[item]
    moves.logged += 1
    return move(layout, item, j)


@inner
def _undo(layout: Layout, moves: Moves, length: int) -> None:
    while moves.logged > length:
        moves.logged -= 1
        move(layout, moves.logged_item[moves.logged], moves.logged_site[moves.logged])


@inner
def _close_if_better(layout: Layout, moves: Moves, j: int, reward: float) -> float:
    """Send a site's items to their next best and close it, if that costs less than `reward`."""
    length, cost = moves.logged, toggle(layout, j)
    for item in range(len(layout.site_of)):
        if layout.site_of[item] == j and cost < inf:
            other, _ = cheapest_site(layout, item, inf)
            can_move = other >= 0 and moves.logged < len(moves.logged_item)
            cost += _logged_move(layout, moves, item, other) if can_move else inf
    if cost < reward:
        return cost
    toggle(layout, j)
    _undo(layout, moves, length)
    return inf


@inner
def _open_and_fill(layout: Layout, moves: Moves, j: int) -> float:
    """Open a site and give it the best prefix of the items that gain most per unit there."""
    ground, cost, count = layout.ground, toggle(layout, j), 0
    for item in range(len(layout.site_of)):
        loss = ground.lane(j, item) - moves.saving[item]
        if ground.items.customer[item] == ground.own_customer[j]:
            cost += _logged_move(layout, moves, item, j)
        elif loss < 0 and not is_pinned(layout, item):
            moves.key[item], moves.order[count], count = loss / moves.size[item], item, count + 1
    sort_by(moves.order, 0, count, moves.key)
    best, length = cost, moves.logged
    for place in range(count):
        cost += _logged_move(layout, moves, moves.order[place], j)
        if cost < best:
            best, length = cost, moves.logged
    _undo(layout, moves, length)
    return best


@kernel
def place_items(layout: Layout, sites: Ints, preferred: Ints, order: Ints) -> None:
    """Open `sites` in an empty layout, and give items their preferred or cheapest site in `order`.

    An item that no open site reaches is left out.
    """
    ground = layout.ground
    for j in sites:
        toggle(layout, j)
    for item in order:
        j = preferred[item]
        if j < 0 or not layout.is_open[j]:
            j, _ = cheapest_site(layout, item, inf)
        if j >= 0:
            change(layout, item, j, 1.0, True)
    for j in sites:
        for item in range(len(order) if ground.own_customer[j] >= 0 else 0):
            if ground.items.customer[item] == ground.own_customer[j] and layout.site_of[item] >= 0:
                move(layout, item, j)


@kernel
def shift_items(layout: Layout, moves: Moves) -> int:
    """Move each item to its best site, and note what its removal would save."""
    moved = 0
    for item in range(len(layout.site_of)):
        moves.saving[item] = -change(layout, item, layout.site_of[item], -1.0, False)
        other, cost = cheapest_site(layout, item, moves.saving[item] - moves.noise)
        if other >= 0 and not is_pinned(layout, item):
            move(layout, item, other)
            moves.saving[item], moved = cost, moved + 1
    return moved


@kernel
def swap_items(layout: Layout, moves: Moves) -> int:
    """Exchange the sites of two items of a block; with limits, one move alone often cannot fit."""
    moved, site_of, ground, saving = 0, layout.site_of, layout.ground, moves.saving
    for item in range(len(site_of)):
        for other in range(item + 1, ground.items.first_item[ground.items.block[item] + 1]):
            j, k = site_of[item], site_of[other]
            # Stock costs cannot fall by more than removing the two items would save.
            if (
                j == k
                or ground.lane(k, item) + ground.lane(j, other) >= saving[item] + saving[other]
            ):
                continue
            if not (is_pinned(layout, item) or is_pinned(layout, other)):
                moved += swap_if_below(layout, item, other, -moves.noise)
    return moved


@kernel
def change_sites(layout: Layout, moves: Moves, candidates: Ints, most: int) -> int:
    """Try to close each open candidate, and to open each closed one in place of those it empties.

    It stops after `most` changes. A number of sites outside the limits is mended at any cost.
    """
    moved = 0
    for j in candidates:
        moves.logged = 0
        if moved == most:
            break
        if not layout.is_open[j]:
            moved += _open_if_better(layout, moves, j)
        elif layout.ground.state[j] == CANDIDATE and layout.count > moves.fewest_sites:
            reward = inf if layout.count > moves.most_sites else -moves.noise
            moved += _close_if_better(layout, moves, j, reward) < inf
    return moved


@inner
def _open_if_better(layout: Layout, moves: Moves, j: int) -> bool:
    ground, lost, count, closings, twin = layout.ground, moves.lost, layout.count, 0, -1
    cost = _open_and_fill(layout, moves, j)
    for place in range(layout.count):
        k = layout.opened[place]
        lost[k], twin = 0.0, k if k != j and ground.location[k] == ground.location[j] else twin
    for entry in range(moves.logged):
        item = moves.logged_item[entry]
        lost[moves.logged_site[entry]] += moves.saving[item] - ground.lane(j, item)
    for _ in range(3):
        donor = j
        for place in range(layout.count):
            k = layout.opened[place]
            donor = k if lost[k] > lost[donor] and ground.state[k] == CANDIDATE else donor
        partner, moves.partner[j] = moves.partner[j], -1
        if partner >= 0 and layout.is_open[partner] and layout.count > moves.most_sites:
            donor = partner
        # A site's new size takes the place of its old one.
        donor, must = donor if twin < 0 else twin, twin >= 0 or layout.count > moves.most_sites
        if donor == j or layout.count <= moves.fewest_sites:
            break
        lost[donor] = 0.0
        closing = _close_if_better(layout, moves, donor, inf if must else 0.0)
        if closing == inf:
            break
        cost, moves.closed[closings], closings, twin = cost + closing, donor, closings + 1, -1
    fits = layout.count <= max(moves.most_sites, count) and cost < -moves.noise
    if twin < 0 and (fits or count < moves.fewest_sites):
        for entry in range(moves.logged):
            item = moves.logged_item[entry]
            moves.saving[item] = -change(layout, item, layout.site_of[item], -1.0, False)
        return True
    for place in range(closings):
        toggle(layout, moves.closed[place])
    _undo(layout, moves, 0)
    toggle(layout, j)
    return False


@kernel
def estimate_openings(layout: Layout, moves: Moves, candidates: Ints, out: Floats) -> None:
    """The fast interchange of Whitaker (1983), on lane costs alone.

    Opening a site adds its fixed cost, and closing one also saves part of its stock.
    """
    ground, items, lost = layout.ground, len(layout.site_of), moves.lost
    here, second = np.empty(items), np.empty(items)
    for item in range(items):
        here[item], second[item] = ground.lane(layout.site_of[item], item), inf
    for place in range(layout.count):
        k = layout.opened[place]
        for item in range(items):
            second[item] = min(
                second[item], inf if layout.site_of[item] == k else ground.lane(k, item)
            )
    for turn in range(len(candidates)):
        j, gain = candidates[turn], 0.0
        for place in range(layout.count):
            lost[layout.opened[place]] = 0.0
        for item in range(items):
            cost = ground.lane(j, item)
            gain += min(cost - here[item], 0.0)
            lost[layout.site_of[item]] += min(cost, second[item]) - min(cost, here[item])
        best = 0.0 if layout.count < moves.most_sites else inf
        for place in range(layout.count):
            k, stock = layout.opened[place], 0.0
            for group in range(layout.stock_cost.shape[1]):
                stock += layout.stock_cost[k, group]
            change = lost[k] - ground.fixed_cost[k] - 0.3 * stock
            if ground.state[k] == CANDIDATE and change < best:
                best, moves.partner[j] = change, k
        out[turn] = (
            ground.fixed_cost[j] + gain + (0.0 if layout.count < moves.fewest_sites else best)
        )
