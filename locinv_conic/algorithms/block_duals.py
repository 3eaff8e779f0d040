"""Duals and the sites' values at them, for block cuts. No design or bound leaves this module."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.branch_and_price.solver import Search
from locinv_conic.algorithms.pooling_search import with_chords
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.siting import CLOSED
from locinv_conic.tracker import Tracker


class BlockDuals(NamedTuple):
    """For every set that site j can serve, its cost less its `items` is at least `sites[j]`.

    That cost is transport, stock and tooling, weighted by scenario, without the fixed cost. The
    sets need not meet `min_throughput` or any rule. A value that is not finite says nothing.
    """

    items: Floats  # (S, P, I)
    sites: Floats  # (J,)


def block_duals(
    problem: RiskPooling, tracker: Tracker, seed: int, share: float
) -> BlockDuals | None:
    """Climb at the decomposition's root for `share` of the time left, and price every site."""
    untied = replace(problem, same_site_in_scenarios=False, same_site_for_products=False)
    siting = replace(problem.siting, rules=(), min_throughput=0 * problem.siting.min_throughput)
    loose = with_chords(replace(untied, siting=siting, max_regret=None), [])
    side = tracker.branch_off(loose.price, share, gap=tracker.wanted_gap / 10)
    search = Search(loose, side, seed)
    # Fixing rests on the search's own design, and would leave the duals untuned to those sites.
    search.fixing.is_active = False
    # One climb stops as soon as branching would pay, but these duals must serve a whole tree.
    for _ in range(2):
        search.bound_root()
    if side.interrupted:
        return None
    master, relaxation = search.master, search.unfixed().relaxation
    duals, wanted = search.root.duals, np.full(master.sites, np.inf)
    # Only a site's own limits hold for each of its sets, so only their multipliers may stay.
    duals = np.append(
        duals[: master.item_count], duals[master.item_count :] * (master.rows.site >= 0)
    )
    # Pricing is as exact as the gap that it sees is small, and what it misses the cuts lose.
    relaxation.node.estimate = side.cutoff
    relaxation.evaluate(duals, wanted, 4 * search.params.pricing.careful_effort)
    items = np.zeros(problem.needed.shape)
    items[problem.needed] = duals[: master.item_count]
    values = relaxation.pricing.site_bound - master.fixed_cost
    return BlockDuals(items, np.where(master.state == CLOSED, np.nan, values)[: problem.shape[2]])
