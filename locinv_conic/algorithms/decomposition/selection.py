"""Which sites open, given each one's value, their states, and limits on the number in regions."""

from math import inf
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.compiled import inner, kernel
from locinv_conic.algorithms.decomposition.stock import sort_by
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN


class SiteRules(NamedTuple):
    """Regions are nested or disjoint, and listed from the smallest, which makes greed exact."""

    state: Ints  # (J,)
    live: Ints  # the sites that are not closed; kernels reorder it
    members: Bools  # (regions, J)
    counts: Ints  # (regions, 2): the least and most that open


@inner
def _choose(rules: SiteRules, value: Floats, decision: Ints) -> float:
    """Complete `decision`, with `rules.live` in order of value. Infinite if that is impossible."""
    for region in range(len(rules.counts)):
        count = 0
        for j in rules.live:
            count += rules.members[region, j] and decision[j] == OPEN
        if count > rules.counts[region, 1]:
            return inf
        for j in rules.live:
            if rules.members[region, j] and decision[j] == CANDIDATE:
                count += 1
                if count <= rules.counts[region, 0]:
                    decision[j] = OPEN
                elif count > rules.counts[region, 1]:
                    decision[j] = CLOSED
        if count < rules.counts[region, 0]:
            return inf
    total = 0.0
    for j in rules.live:
        if decision[j] == CANDIDATE:
            decision[j] = OPEN if value[j] < 0 else CLOSED
        if decision[j] == OPEN:
            total += value[j]
    return total


@inner
def select(rules: SiteRules, value: Floats, decision: Ints) -> float:
    """Decide every live site at the least total value, and return that."""
    if len(rules.counts):
        sort_by(rules.live, len(rules.live), value)
    for j in rules.live:
        decision[j] = rules.state[j]
    return _choose(rules, value, decision)


@kernel
def least_total(rules: SiteRules, value: Floats) -> float:
    return select(rules, value, np.empty(len(value), np.int64))


@kernel
def reversal_costs(rules: SiteRules, value: Floats, decision: Ints, extra: Floats) -> None:
    """Fill `extra` with how much the total rises if each site must go against `decision`."""
    trial = np.empty(len(decision), np.int64)
    total = select(rules, value, trial)
    for site in rules.live:
        if rules.state[site] == OPEN:
            extra[site] = inf
        elif len(rules.counts) == 0:
            extra[site] = abs(value[site])
        else:
            for j in rules.live:
                trial[j] = rules.state[j]
            trial[site] = -decision[site]
            extra[site] = _choose(rules, value, trial) - total
