"""The planar model's cost at any point, and its optimum on a refined grid."""

from itertools import product
from typing import Any

import numpy as np

from locinv_conic.comparator.keskin.intervals import behind_site, powers_of_two
from locinv_conic.problems.base import Floats
from locinv_conic.problems.delivery.planar import Planar


def planar_costs(problem: Planar, points: Floats) -> Floats:
    """The least cost with the depot at each of these points of the plane."""
    buyers, supply = problem.buyers, problem.supply
    demand, holding = buyers.demand, buyers.holding_cost

    def trips(to: object, dispatch: Any, mileage: Any, volume: Any) -> tuple[Floats, Floats]:
        """Transport per shipment, and per year on the volume."""
        legs = np.abs(points[:, None] - problem.flat(to))
        length = np.linalg.norm(legs, ord=problem.metric.p, axis=2) ** (1 + problem.metric.squared)
        per_trip = {"distance": length}.get(problem.tariff, 0 * length)
        per_unit = {"quantity": 1 + 0 * length, "quantity_distance": length}.get(problem.tariff)
        moved = 0 * length if per_unit is None else per_unit * volume
        return dispatch + mileage * per_trip, (mileage * moved).sum(axis=1)

    shipping, cost = trips(
        buyers.places.points, problem.dispatch_cost, problem.mileage_cost, demand
    )
    setup, cost = buyers.order_cost + shipping, cost + problem.fixed_cost
    if supply is None or not demand.any():
        return cost + np.sqrt(2 * setup * demand * holding).sum(axis=1)
    source = supply.supplier.places.points
    inbound, moved = trips(source, supply.dispatch_cost, supply.mileage_cost, demand.sum())
    inbound, cost = supply.order_cost + inbound, cost + moved + supply.supplier.fixed_cost[0]
    if supply.base_period is None:
        m = np.append(np.arange(1, 2000), 1e18)
        carrying = (supply.holding_cost * (m - 1) + holding) * demand
        return cost + np.sqrt(2 * (inbound / m + setup) * carrying).min(axis=1)
    t = powers_of_two(supply.base_period)
    each = behind_site(setup, demand, holding, supply.holding_cost, t)
    return cost + (each.sum(axis=1) + inbound / t).min(axis=1)


def planar_by_grid(problem: Planar, side: int = 31, starts: int = 4) -> float:
    """The least cost on a grid and at the known places, refined by a pattern search."""
    places = [problem.buyers.places, *([problem.supply.supplier.places] if problem.supply else [])]
    known = np.vstack([problem.flat(some.points) for some in places])
    low, high = known.min(axis=0), known.max(axis=0)
    steps = np.array(list(product(np.linspace(0, 1, side), repeat=2)))
    points = np.vstack([low + steps * (high - low), known[: side**2]])
    batches = np.array_split(points, min(len(points), 1 + len(points) * len(known) // 20_000))
    costs = np.concatenate([planar_costs(problem, batch) for batch in batches])
    best, reach = points[np.argsort(costs)[:starts]], (high - low).max() / side
    moves = np.array(list(product((0, -1, 1), repeat=2)))
    for _ in range(45):
        tried = best[:, None] + reach * moves
        found = planar_costs(problem, tried.reshape(-1, 2)).reshape(len(best), -1)
        best, reach = tried[np.arange(len(best)), found.argmin(axis=1)], 0.75 * reach
    return float(found.min())
