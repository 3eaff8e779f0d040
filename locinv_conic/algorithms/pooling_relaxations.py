"""Bounds, designs and fixings for a conic program, from the root of branch-and-price."""

from dataclasses import replace

import numpy as np

from locinv_conic.algorithms.branch_and_price.solver import Search
from locinv_conic.algorithms.pooling_search import price_of, with_chords
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker


def first_search(
    problem: RiskPooling,
    tracker: Tracker,
    seed: int,
    share: float,
    additions: Additions | None = None,
) -> Search:
    """A search on the curves' chords, which has passed a first design to the tracker."""
    loose = with_chords(problem, [])
    return Search(loose, tracker.relaxed(price_of(loose, additions), share=share), seed, additions)


def restricted(problem: RiskPooling, search: Search, cutoff: float) -> RiskPooling:
    """Without the sites and lanes that the root's duals rule out of any design below `cutoff`."""
    if cutoff == np.inf or search.root.bound == -np.inf or not problem.monotone:
        return problem
    # The root's own fixings are not reused: they rest on that search's cutoff, not the caller's.
    fixing = search.unfixed()
    fixing.fix_sites(cutoff)
    node, numbering = fixing.relaxation.node, search.master.numbering
    if node.bound >= cutoff:
        return problem
    known, own_sites = fixing.relaxation.lanes.know_all(), problem.shape[2]
    usable = np.zeros((search.master.sites, search.master.item_count), dtype=bool)
    usable[known.site, known.item] = fixing.lane_bounds() < cutoff
    kept = np.zeros(problem.shape, dtype=bool)
    kept[numbering.scenario, numbering.product, :, numbering.customer] = usable[
        :own_sites, numbering.item
    ].T
    lanes = problem.lanes.with_costs(np.where(kept, problem.unit_cost, np.inf))
    # The status of a site's sizes is that of the site as a whole.
    status = problem.siting.status if problem.siting.sizes else node.state[:own_sites]
    return replace(problem, lanes=lanes, siting=replace(problem.siting, status=status))
