"""Tabu search for an assignment to sites whose limits leave almost no room."""

import numpy as np

from locinv_conic.algorithms.compiled import inlined, kernel
from locinv_conic.algorithms.delivery.params import TabuParams
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints


@record
class Packing:
    """An assignment that may pass limits, at penalties that rise while it does."""

    params: TabuParams
    cost: Floats  # (sites, customers)
    loads: Floats  # (limits, customers)
    excess: Floats  # (limits, sites); to begin with, that of empty sites
    penalties: Floats  # (limits, sites), for each unit of excess
    site_of: Ints
    frozen: Ints  # the step until which each customer stays put


@kernel
def repack(p: Packing, steps: int, best: Ints) -> float:
    """Shift and swap customers. Leave in `best` the cheapest assignment that fits; ∞ if none."""
    total, least = 0.0, np.inf
    for i in range(len(best)):
        total += _place(p, i, p.site_of[i], 1.0)
    for step in range(steps):
        if _adjust_penalties(p) and total < least:
            least = total
            for i in range(len(best)):
                best[i] = p.site_of[i]
        moved, target, partner = _best_move(p, step)
        for i, j in ((partner, p.site_of[moved]), (moved, target)):
            if i >= 0:
                total += _place(p, i, p.site_of[i], -1.0) + _place(p, i, j, 1.0)
                p.site_of[i], p.frozen[i] = j, step + 2 + (7 * step + i) % p.params.tenure
    return least


@inlined
def _place(p: Packing, i: int, j: int, sign: float) -> float:
    for row in range(len(p.loads)):
        p.excess[row, j] += sign * p.loads[row, i]
    return sign * p.cost[j, i]


@inlined
def _adjust_penalties(p: Packing) -> bool:
    """Say whether all fit."""
    (rows, sites), fits = p.excess.shape, True
    for row in range(rows):
        for j in range(sites):
            fits &= p.excess[row, j] <= 0
    for row in range(rows):
        for j in range(sites):
            rise = p.params.rise if p.excess[row, j] > 0 else 1.0
            p.penalties[row, j] *= p.params.fall if fits else rise
    return fits


@inlined
def _best_move(p: Packing, step: int) -> tuple[int, int, int]:
    """A customer, its new site, and the customer that it is swapped with; each below 0 if none."""
    cost, (sites, customers) = p.cost, p.cost.shape
    least, moved, target, partner = np.inf, -1, -1, -1
    for i in range(customers):
        if p.frozen[i] > step:
            continue
        a = p.site_of[i]
        # Negative k stand for the sites, which take the customer and give none back.
        for k in range(-sites, i):
            b = p.site_of[k] if k >= 0 else k + sites
            if a == b or (k >= 0 and p.frozen[k] > step):
                continue
            change = cost[b, i] - cost[a, i] + (cost[a, k] - cost[b, k] if k >= 0 else 0.0)
            for row in range(len(p.loads)):
                load = p.loads[row, i] - (p.loads[row, k] if k >= 0 else 0.0)
                here, there = p.excess[row, a], p.excess[row, b]
                change += p.penalties[row, a] * (max(here - load, 0.0) - max(here, 0.0))
                change += p.penalties[row, b] * (max(there + load, 0.0) - max(there, 0.0))
            if change < least:
                least, moved, target, partner = change, i, b, k
    return moved, target, partner
