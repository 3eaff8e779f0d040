"""Single-source facility location, solved as risk pooling with no stock."""

from collections.abc import Callable
from typing import Any

import numpy as np

from locinv_conic.algorithms import risk_pooling
from locinv_conic.options import Options
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.lanes import Lanes
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.problems.siting import Siting
from locinv_conic.tracker import Tracker


def solve_facility_location(
    siting: Siting,
    lane_cost: Floats,
    annual_demand: Floats,
    options: Options,
    tracker: Tracker,
    to_design: Callable[[Bools, Ints], Any],
) -> None:
    """Offer the tracker `to_design(is_open, site_of)` for each design found, and raise its bound.

    `lane_cost` is sites × customers, infinite where there is no lane. The bound is valid as long
    as it does not overstate the tracker's own costs.
    """
    problem = _without_stock(siting, lane_cost, annual_demand)
    side = tracker.relaxed(
        problem.price, lambda found: to_design(found.is_open, found.site_of[0, 0])
    )
    if problem.obstacles():
        side.raise_bound(np.inf)
    else:
        risk_pooling.solve(problem, options, side)
    tracker.method = side.method


def _without_stock(siting: Siting, lane_cost: Floats, annual_demand: Floats) -> RiskPooling:
    sites, customers = lane_cost.shape
    # Lane costs are kept per unit, so a customer needs some demand to carry one.
    least = annual_demand[annual_demand > 0].min(initial=1.0)
    mean = np.where(annual_demand > 0, annual_demand, 1e-15 * least).reshape(1, 1, -1)
    nothing = np.zeros((1, 1, sites))
    return RiskPooling(
        siting=siting,
        mean=mean,
        variance=0 * mean,
        needed=mean > 0,
        lanes=Lanes.from_arrays((lane_cost / mean)[None]),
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
