"""Tabu search for an assignment to sites whose limits leave almost no room."""

import numpy as np

from locinv_conic.algorithms.compiled import kernel
from locinv_conic.problems.base import Floats, Ints

RISE, FALL = 1.1, 0.5
# A customer that has moved stays put for up to this many steps more.
TENURE = 5


@kernel
def repack(
    cost: Floats, loads: Floats, limits: Floats, fines: Floats, site_of: Ints, steps: int
) -> float:
    """Shift and swap customers from `site_of`, and leave in it the cheapest assignment that fits.

    Returns its cost, or ∞. Passing a limit is allowed on the way, at `fines` (limits × sites) that
    rise while it is passed and fall once all fit.
    """
    (sites, customers), rows = cost.shape, len(loads)
    current, frozen, over = site_of.copy(), np.zeros(customers), -limits
    total, best = 0.0, np.inf
    for i in range(customers):
        total += cost[current[i], i]
        for row in range(rows):
            over[row, current[i]] += loads[row, i]
    for step in range(steps):
        fits = True
        for row in range(rows):
            for j in range(sites):
                fits &= over[row, j] <= 0
        for row in range(rows):
            for j in range(sites):
                fines[row, j] *= FALL if fits else RISE if over[row, j] > 0 else 1.0
        if fits and total < best:
            best = total
            for i in range(customers):
                site_of[i] = current[i]
        least, moved, target, partner = np.inf, -1, -1, -1
        for i in range(customers):
            if frozen[i] > step:
                continue
            a = current[i]
            # Negative k stand for the sites, which take the customer and give none back.
            for k in range(-sites, i):
                b = current[k] if k >= 0 else k + sites
                if a == b or (k >= 0 and frozen[k] > step):
                    continue
                change = cost[b, i] - cost[a, i] + (cost[a, k] - cost[b, k] if k >= 0 else 0.0)
                for row in range(rows):
                    load = loads[row, i] - (loads[row, k] if k >= 0 else 0.0)
                    here, there = over[row, a], over[row, b]
                    change += fines[row, a] * (max(here - load, 0.0) - max(here, 0.0))
                    change += fines[row, b] * (max(there + load, 0.0) - max(there, 0.0))
                if change < least:
                    least, moved, target, partner = change, i, b, k
        if moved < 0:
            continue
        for i, b in ((partner, current[moved]), (moved, target)):
            if i >= 0:
                total += cost[b, i] - cost[current[i], i]
                for row in range(rows):
                    over[row, current[i]] -= loads[row, i]
                    over[row, b] += loads[row, i]
                current[i], frozen[i] = b, step + 2 + (7 * step + i) % TENURE
    return best
