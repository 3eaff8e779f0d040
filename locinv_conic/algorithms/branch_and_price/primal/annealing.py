"""Simulated annealing for full sites, where every single improving move is blocked by a limit."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.primal.layout import (
    Layout,
    change,
    is_pinned,
    move,
    stock_cost,
    swap_if_below,
    toggle,
    total_cost,
)
from locinv_conic.algorithms.branch_and_price.primal.moves import Moves, shift_items
from locinv_conic.algorithms.compiled import kernel
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CANDIDATE
from locinv_conic.tracker import Tracker

# At each stage: the heat, in items' typical costs, and the penalty, in sites' typical costs.
_HEATS, _PENALTIES = np.geomspace(0.15, 0.01, 50), np.geomspace(1, 100, 50)


def anneal(layout: Layout, moves: Moves, rng: np.random.Generator, tracker: Tracker) -> None:
    """Cool a complete layout while the penalty on passing a limit rises."""
    ground, items = layout.ground, len(layout.site_of)
    first_item, block = ground.items.first_item, ground.items.block
    plain, _ = total_cost(layout, 0.0)
    typical = abs(plain - ground.cost.min(axis=0).sum()) / items
    tries, moves.noise = int(min(1.25 * items * layout.count, 300_000)), inf
    for heat, penalty in zip(_HEATS * typical, _PENALTIES * abs(plain) / layout.count, strict=True):
        if tracker.should_stop():
            return
        total_cost(layout, penalty)
        shift_items(layout, moves)
        first = rng.integers(items, size=tries)
        second = rng.integers(first_item[block[first]], first_item[block[first] + 1])
        _wander(layout, moves.saving, first, second, rng.exponential(heat, tries))
        closed = np.flatnonzero(
            (ground.state == CANDIDATE) & ~layout.is_open & (ground.row_of >= 0)
        )
        closed = rng.permutation(closed)[: 1 + 200_000 // items]
        _relocate(layout, moves.lost, closed, rng.exponential(2 * heat, len(closed)))


@kernel
def _wander(layout: Layout, saving: Floats, first: Ints, second: Ints, allowance: Floats) -> None:
    """Move each first item to the second's site, or swap them, if that is within the allowance."""
    for turn in range(len(first)):
        item, other = first[turn], second[turn]
        j, k = layout.site_of[item], layout.site_of[other]
        if j == k or is_pinned(layout, item):
            continue
        margin = allowance[turn] + saving[item] - layout.ground.lane(k, item)
        swap_margin = margin + saving[other] - layout.ground.lane(j, other)
        if max(margin, swap_margin) <= 0:
            continue
        if (
            change(layout, item, j, -1.0, False) + change(layout, item, k, 1.0, False)
            < allowance[turn]
        ):
            move(layout, item, k)
        elif swap_margin > 0 and not is_pinned(layout, other):
            swap_if_below(layout, item, other, allowance[turn])


@kernel
def _relocate(layout: Layout, rise: Floats, closed: Ints, allowance: Floats) -> None:
    """Let each closed site take over all of one open site, if that costs under the allowance."""
    ground = layout.ground
    for turn in range(len(closed)):
        k, only = closed[turn], -1
        for place in range(layout.count):
            j = layout.opened[place]
            rise[j] = (
                ground.fixed_cost[k] - ground.fixed_cost[j] if ground.state[j] == CANDIDATE else inf
            )
            only = j if ground.location[j] == ground.location[k] else only
        for item in range(len(layout.site_of)):
            j = layout.site_of[item]
            rise[j] += ground.lane(k, item) - ground.lane(j, item)
            only = j if ground.items.customer[item] == ground.own_customer[k] else only
        best, least = -1, allowance[turn]
        for place in range(layout.count):
            j = layout.opened[place]
            for group in range(layout.stock_cost.shape[1]):
                rise[j] += (
                    stock_cost(layout, j, group, k, layout.penalty) - layout.stock_cost[j, group]
                )
            if rise[j] < least and (only < 0 or only == j):
                best, least = j, rise[j]
        if best >= 0:
            toggle(layout, k)
            toggle(layout, best)
            for item in range(len(layout.site_of)):
                if layout.site_of[item] == best:
                    move(layout, item, k)
