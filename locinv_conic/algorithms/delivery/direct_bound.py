"""The Lagrangian bound of direct delivery, compiled."""

import numpy as np

from locinv_conic.algorithms.compiled import inlined, kernel
from locinv_conic.algorithms.delivery.kernels import Dualised, charge, choose, constant_part, serve
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats


@record
class Orders:
    """The multipliers end with one for each site's room, and then one for its dispatches."""

    dualised: Dualised
    lane_cost: Floats  # (sites, customers), where orders are not limited
    setup: Floats  # (sites, customers)
    demand: Floats
    holding_cost: Floats
    capacity: Floats
    max_dispatches: Floats
    reduced_cost: Floats  # (sites, customers), at the last bound


@kernel
def direct_bound(o: Orders, multipliers: Floats) -> float:
    """With room and dispatches dualised, every lane is an economic order quantity again."""
    d, (sites, customers) = o.dualised, o.setup.shape
    rooms, trips = len(multipliers) - 2 * sites, len(multipliers) - sites
    for j in range(sites):
        if d.sites.status[j] < 0:
            continue
        row, room, trip = o.reduced_cost[j], multipliers[rooms + j], multipliers[trips + j]
        value = charge(d, multipliers, j, row)
        value -= room * o.capacity[j] if room > 0 else 0.0
        value -= trip * o.max_dispatches[j] if trip > 0 else 0.0
        if room > 0 or trip > 0:
            for i in range(customers):
                square = 2 * (o.setup[j, i] + trip) * o.demand[i] * (o.holding_cost[i] + 2 * room)
                row[i] += max(np.sqrt(square), o.lane_cost[j, i])
        else:
            for i in range(customers):
                row[i] += o.lane_cost[j, i]
        for i in range(customers):
            value += min(row[i], 0.0)
        d.sites.values[j] = value
    bound = constant_part(d, multipliers) + choose(d.sites)
    for j in range(sites):
        if d.sites.chosen[j] > 0:
            serve(d, j, o.reduced_cost[j])
            if min(o.capacity[j], o.max_dispatches[j]) < np.inf:
                excess = _excess(o, j, multipliers[rooms + j], multipliers[trips + j])
                d.subgradient[rooms + j], d.subgradient[trips + j] = excess
    return bound


@inlined
def _excess(o: Orders, j: int, room: float, trip: float) -> tuple[float, float]:
    """By how much the orders that site j takes pass its capacity and its dispatches."""
    capacity, dispatches, used, trips = o.capacity[j], o.max_dispatches[j], 0.0, 0.0
    for i in range(len(o.demand)):
        if o.reduced_cost[j, i] < 0 and o.demand[i] > 0:
            square = (o.setup[j, i] + trip) * o.demand[i] / (o.holding_cost[i] / 2 + room)
            used += np.sqrt(square)
            trips += min(o.demand[i] / np.sqrt(square), 2 * dispatches)
    return (
        used - capacity if capacity < np.inf else 0.0,
        trips - dispatches if dispatches < np.inf else 0.0,
    )
