"""Single-source facility location, solved as risk pooling with no stock."""

import numpy as np

from locinv_conic.algorithms import risk_pooling
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Price
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.problems.lanes import Lanes
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.problems.pooling.data import Design
from locinv_conic.tracker import Tracker


def solve_facility_location(
    direct: DirectDelivery, options: Options, tracker: Tracker, additions: Additions | None
) -> None:
    """For direct delivery whose lanes' costs do not depend on each other."""
    problem = _without_stock(direct)

    def price(design: Design) -> Price:
        plain = problem.price(design)
        return additions.charged(plain, design) if additions else plain

    side = tracker.relaxed(price, lambda found: direct.plan(found.is_open, found.site_of[0, 0]))
    if problem.obstacles():
        side.raise_bound(np.inf)
    else:
        risk_pooling.solve(problem, options, side, additions)
    tracker.method = side.method


def _without_stock(direct: DirectDelivery) -> RiskPooling:
    lane_cost, annual_demand = direct.lane_cost, direct.buyers.demand
    sites, customers = lane_cost.shape
    # Lane costs are kept per unit, so a customer needs some demand to carry one.
    least = annual_demand[annual_demand > 0].min(initial=1.0)
    mean = np.where(annual_demand > 0, annual_demand, 1e-15 * least).reshape(1, 1, -1)
    nothing = np.zeros((1, 1, sites))
    return RiskPooling(
        siting=direct.siting,
        mean=mean,
        variance=0 * mean,
        needed=mean > 0,
        lanes=Lanes.from_arrays((lane_cost / mean)[None], direct.lanes.distance),
        order_cost=nothing,
        shipment_cost=nothing,
        inbound_cost=nothing,
        lead_time=nothing,
        lead_time_sd=nothing,
        tooling_cost=nothing[0],
        capacity=np.full(sites, np.inf),
        holding_cost=np.zeros(1),
        safety_factor=np.zeros(1),
        weight=np.ones(1),
        correlation=Correlation.constant(customers),
        days_per_year=1.0,
    )
