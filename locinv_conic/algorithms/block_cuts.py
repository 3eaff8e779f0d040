"""Block cuts: one row a site that brings the program's LP to the decomposition's bound.

For any duals u, every set that site j can serve costs at least Σ u over it plus the site's value
v_j. So Σ (c − u) y + stock cost ≥ v_j x_j (Chen, Günlük and Lodi).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cuts.structure import Cut
from locinv_conic.algorithms.block_duals import BlockDuals, block_duals
from locinv_conic.backends.base import Backend
from locinv_conic.formulations.program import Formulation
from locinv_conic.problems.base import Problem
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker, clock

# Of the time left, for finding the duals.
_SHARE = 0.25
# Of a cut's terms: more than rounding in the pricing can amount to.
_MARGIN = 1e-9


def equip(
    backend: Backend, formulation: Formulation, problem: Problem, tracker: Tracker, seed: int
) -> None:
    """Give a backend what it cannot take from the program alone. Later calls do nothing."""
    if not isinstance(problem, RiskPooling) or formulation.by_site is None:
        return
    backend.round_by(formulation.by_site)
    if "block" in backend.waiting_for and not tracker.should_stop():
        started = clock()
        duals = block_duals(_with_fewest(problem, formulation, backend), tracker, seed, _SHARE)
        if duals is not None:
            backend.add_cuts("block", block_cuts(formulation, problem, duals))
        tracker.count("separation_seconds", clock() - started)


def block_cuts(formulation: Formulation, problem: RiskPooling, duals: BlockDuals) -> Iterator[Cut]:
    program, by_site = formulation.program, formulation.by_site
    assert by_site is not None
    s, p, j, i = np.nonzero(by_site.lanes >= 0)
    lanes, owner = by_site.lanes[s, p, j, i], by_site.stock.copy()
    gains = np.bincount(lanes, duals.items[s, p, i], len(owner)) - program.cost
    owner[lanes] = j
    if problem.monotone:
        # An item that does not pay is in no best set, even if its lane were free of charge. Left
        # out, it makes the cut both sparser and stronger.
        owner[lanes[(gains[lanes] <= 0) & (problem.siting.own_customer[j] != i)]] = -1
    owner[gains == 0] = -1
    order = np.argsort(owner, kind="stable")
    starts = np.searchsorted(owner[order], np.arange(len(by_site.open) + 1))
    for site, value in enumerate(duals.sites):
        columns = order[starts[site] : starts[site + 1]]
        if np.isfinite(value) and (gains[columns] > 0).any():
            terms = np.append(gains[columns], value - _MARGIN * np.abs(gains[columns]).sum())
            yield Cut("block", np.append(columns, by_site.open[site]), terms / program.money)


def _with_fewest(problem: RiskPooling, formulation: Formulation, backend: Backend) -> RiskPooling:
    """The duals suit the LP best if they know of the number of sites that it must open."""
    covers = formulation.program.site_covers if "site_cover" in backend.families else ()
    fewest = max([problem.siting.min_sites, *(cover.fewest for cover in covers)])
    if fewest > problem.siting.most_sites:
        return problem
    return replace(problem, siting=replace(problem.siting, min_sites=fewest))
