"""Solve direct delivery: facility location, unless room or dispatches tie the lanes together."""

from dataclasses import replace

import numpy as np

from locinv_conic import backends
from locinv_conic.algorithms.delivery.direct_relaxation import DirectRelaxation
from locinv_conic.algorithms.delivery.methods import SEARCHES, chosen_method
from locinv_conic.algorithms.delivery.outer_approximation import Restriction, cut_in_rounds
from locinv_conic.algorithms.delivery.search import SiteSearch
from locinv_conic.formulations.additions import with_additions
from locinv_conic.formulations.direct_delivery import formulate
from locinv_conic.formulations.skeleton import refuse_pairwise
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.problems.delivery.lots import per
from locinv_conic.problems.delivery.plan import Plan
from locinv_conic.tracker import Tracker

# With more candidates than this, column generation overtakes the search over sites.
MANY_SITES = 150


def solve(
    problem: DirectDelivery, options: Options, tracker: Tracker, additions: Additions | None = None
) -> None:
    separable = not problem.limited.any()
    is_large = (
        options.method in ("auto", "branch_and_price") and len(problem.siting.sites) > MANY_SITES
    )
    if separable and (is_large or options.method == "column_generation"):
        from locinv_conic.algorithms.delivery.facility_location import solve_facility_location

        refuse_pairwise(options)
        solve_facility_location(problem, options, tracker, additions)
        return
    method = chosen_method(options, tracker, "it cannot share out room or dispatches")
    if method in SEARCHES:
        SiteSearch(DirectRelaxation(problem, options, additions), tracker).run()
    elif method == "conic" or separable:
        backends.run(with_additions(formulate(problem, options), additions), options, tracker)
    else:
        whole = Restriction(problem.siting, problem.usable, additions)
        cut_in_rounds(problem, whole, [], options, tracker)


def sequential(problem: DirectDelivery, options: Options, tracker: Tracker) -> Plan | None:
    """Choose sites on fixed and estimated transport costs, then order quantities (BMIII)."""
    buyers, no_limit = problem.buyers, np.full(len(problem.capacity), np.inf)
    # A lane costs sqrt(2 S D h), so with these S the lanes cost just the estimate.
    shipping = per(problem.transport_estimate() ** 2, 2 * buyers.carrying)
    locating = DirectDelivery(
        problem.siting,
        replace(buyers, order_cost=np.zeros(len(buyers.demand))),
        replace(problem.lanes, shipping=shipping),
        None,
        no_limit,
        no_limit,
    )
    if locating.obstacles():
        return None
    side = tracker.branch_off(locating.price)
    solve(locating, Options(seed=options.seed), side)
    tracker.timed_out |= side.timed_out
    return side.design and problem.plan(side.design.is_open, side.design.site_of)
