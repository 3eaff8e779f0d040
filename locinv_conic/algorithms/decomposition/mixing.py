"""The proximal master problem: mix columns so that each item is served about once.

Missing an item by r costs `centre · r + step · r² / 2`, so its dual is `centre + step · r`. Weight
moves between two columns at a time, as in the block-coordinate Frank-Wolfe method.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.problems.base import Bools, Floats, Ints

# Columns without weight are looked at in one sweep out of this many.
_FULL_SWEEP = 4


class Mix(NamedTuple):
    """Columns by site and then block, empty ones included. A site's blocks have equal weight."""

    fixed: Floats  # (sites,)
    must_open: Bools  # (sites,)
    opening: Floats  # (sites,)
    first: Ints  # (sites × blocks + 1,)
    cost: Floats
    level: Floats
    start: Ints  # each column is item[start:end], in rising order
    end: Ints
    item: np.ndarray


class Duals(NamedTuple):
    """The items' duals and the regions' prices. Both follow the mix as it changes."""

    item: Floats
    step: Floats
    pull: Floats  # (regions,) the last price, plus `stiffness` times the number open
    stiffness: float
    members: Bools  # (regions, sites)
    counts: Ints  # (regions, 2)


@inlined
def _value(mix: Mix, k: int, duals: Floats) -> float:
    value = mix.cost[k]
    for entry in range(mix.start[k], mix.end[k]):
        value -= duals[mix.item[entry]]
    return value


@inner
def _shift(mix: Mix, duals: Duals, k: int, amount: float) -> None:
    for entry in range(mix.start[k], mix.end[k]):
        duals.item[mix.item[entry]] -= amount * duals.step[mix.item[entry]]


@inner
def _curvature(mix: Mix, step: Floats, one: int, other: int) -> float:
    """The sum of the steps of the items that only one of two columns has; `other` may be -1."""
    total, p, q, q_end = 1e-300, mix.start[one], 0, 0
    if other >= 0:
        q, q_end = mix.start[other], mix.end[other]
    while p < mix.end[one] or q < q_end:
        mine = mix.item[p] if p < mix.end[one] else len(step)
        theirs = mix.item[q] if q < q_end else len(step)
        total += step[min(mine, theirs)] * (mine != theirs)
        p, q = p + (mine <= theirs), q + (theirs <= mine)
    return total


@inner
def _trade(mix: Mix, duals: Duals, run: int, full: bool) -> tuple[int, int, float]:
    """Move weight from a block's worst column to its best.

    Returns the best, the worst that still has weight, and what all weight on the best would save.
    """
    best, worst, least, most, total, weight = -1, -1, inf, -inf, 0.0, 0.0
    for k in range(mix.first[run], mix.first[run + 1]):
        if full or mix.level[k] > 0:
            value = _value(mix, k, duals.item)
            total, weight = total + value * mix.level[k], weight + mix.level[k]
            if value < least:
                best, least = k, value
            if value > most and mix.level[k] > 0:
                worst, most = k, value
    if most <= least:
        return best, worst, 0.0
    amount = min(mix.level[worst], (most - least) / _curvature(mix, duals.step, best, worst))
    for k, change in ((worst, -amount), (best, amount)):
        mix.level[k] += change
        _shift(mix, duals, k, change)
    return best, worst if mix.level[worst] > 0 else best, total - least * weight


@inner
def _resize(mix: Mix, duals: Duals, site: int, ends: Ints) -> float:
    """Open a site further on its best columns, or less on its worst; say what was at stake."""
    slope, curvature, opening = mix.fixed[site], 0.0, mix.opening[site]
    for region, pull in enumerate(duals.pull):
        if duals.members[region, site]:
            slope += max(pull - duals.stiffness * duals.counts[region, 1], 0.0)
            slope += min(pull - duals.stiffness * duals.counts[region, 0], 0.0)
            curvature += duals.stiffness
    for side in range(2):
        rate, room = slope, 1 - opening if side == 0 else opening - mix.must_open[site]
        for k in ends[side]:
            room = 0.0 if k < 0 else min(room, mix.level[k] if side else 1.0)
            rate += _value(mix, k, duals.item) if room > 0 else 0.0
        forced = side == 0 and mix.must_open[site]
        if room > 1e-12 and (forced or (rate > 0) == side):
            for k in ends[side]:
                curvature += _curvature(mix, duals.step, k, -1)
            amount = room if forced else min(max(-rate / curvature, -room), room)
            for k in ends[side]:
                mix.level[k] += amount
                _shift(mix, duals, k, amount)
            mix.opening[site] += amount
            for region in range(len(duals.pull)):
                duals.pull[region] += duals.stiffness * amount * duals.members[region, site]
            return abs(rate) * min(room, 0.2)
    return 0.0


@kernel
def settle(mix: Mix, duals: Duals, ends: Ints, sweeps: int, tolerance: float) -> None:
    """Improve the mix until about `tolerance` is left to gain. `ends` is (2, blocks) of scratch.

    On entry, the duals are those of a mix with no weight at all.
    """
    blocks = ends.shape[1]
    for k, level in enumerate(mix.level):
        if level > 0:
            _shift(mix, duals, k, level)
    for sweep in range(sweeps):
        full, left = sweep % _FULL_SWEEP == 0, 0.0
        for site in range(len(mix.fixed)):
            if full or mix.opening[site] > 1e-12:
                for b in range(blocks):
                    ends[0, b], ends[1, b], saving = _trade(mix, duals, site * blocks + b, full)
                    left += saving
                left += _resize(mix, duals, site, ends)
        if full and sweep and left < tolerance:
            return


@kernel
def site_values(mix: Mix, duals: Floats, values: Floats) -> None:
    """Each site's fixed cost, plus the value of its best column in every block."""
    blocks = (len(mix.first) - 1) // max(len(values), 1)
    for site in range(len(values)):
        values[site] = mix.fixed[site]
        for run in range(site * blocks, (site + 1) * blocks):
            least = inf
            for k in range(mix.first[run], mix.first[run + 1]):
                least = min(least, _value(mix, k, duals))
            values[site] += least
