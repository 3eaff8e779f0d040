"""The cost of a risk-pooling site, written a second time from the model's equations.

Only a problem's input fields are read here, never a coefficient derived from them, and the numerics
differ from the evaluator's: working inventory comes from the Lagrangian dual and not from order
quantities, and variance from a square root of the covariance. A slip in either shows as a mismatch.
"""

from collections.abc import Sequence

import numpy as np

from locinv_conic.problems.base import Bools, Floats
from locinv_conic.problems.pooling.concave import Curve, PiecewiseLinear, PowerLaw
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.problems.pooling.data import PoolingData

# Sums of decimal inputs are not exact in binary, so a limit may be passed by this factor.
SLACK = 1 + 1e-9

RUNNING_PARTS = ("transport", "working_inventory", "safety_stock", "supply")


def site_costs(
    problem: PoolingData, scenario: int, site: int, served: Bools, suppliers: Sequence[int] = ()
) -> tuple[Floats, Bools]:
    """The `RUNNING_PARTS` of a site (4 × sets), and whether each set keeps to the site's limits.

    `served` is sets × products × customers. Where there are `suppliers`, each product has one.
    """
    at = (scenario, slice(None), site)
    days, beta = problem.days_per_year, problem.transport_weight
    mean = served * problem.mean[scenario]
    demand = mean.sum(axis=2)
    inbound, shipment, lead_time, lead_time_sd, purchase = _way_in(problem, at, suppliers)
    exposed = lead_time + problem.review_period[site]

    lanes = lane_costs(problem, scenario, site) + inbound[:, None]
    missing = np.isinf(lanes)
    transport = beta * days * (mean * np.where(missing, 0.0, lanes)).sum(axis=(1, 2))

    holding = problem.inventory_weight * problem.holding_cost
    safety_stock = _safety_stock(problem, scenario, served, exposed, lead_time_sd)
    safety = safety_stock @ holding
    if problem.safety_curves:
        variance = (served * problem.variance[scenario]).sum(axis=2)
        safety = on_curve(problem.safety_curves[site], variance).sum(axis=1)

    ordering = (problem.order_cost[at] + beta * shipment) * days * demand
    load = (safety_stock + demand * exposed) @ problem.volume
    capacity = problem.capacity[site]
    # An order needs room of its own, so a site that orders cannot be exactly full.
    fits = load <= capacity * np.where(ordering.any(axis=1), 1 - 1e-12, SLACK)
    if problem.working_curves:
        working = on_curve(problem.working_curves[site], demand).sum(axis=1)
    else:
        room = np.where(fits, capacity - load, np.inf)
        working = _working_cost(ordering, holding, problem.volume, room)
    working += problem.review_period[site] / 2 * demand @ holding

    fits &= ~(served & missing).any(axis=(1, 2))
    fits &= days * demand @ problem.volume <= problem.siting.throughput[site] * SLACK
    fits &= served.any(axis=1).sum(axis=1) <= problem.siting.max_customers[site]
    return np.array([transport, working, safety, days * demand @ purchase]), fits


def lane_costs(problem: PoolingData, scenario: int, site: int) -> Floats:
    """Products × customers: the unit cost from a site, infinite where there is no lane."""
    products, customers = map(np.arange, problem.mean.shape[1:])
    return problem.lanes.unit_cost(scenario, products[:, None], site, customers)


def distances(problem: PoolingData, site: int) -> Floats:
    return problem.lanes.distance(site, np.arange(problem.mean.shape[2]))


def volumes(problem: PoolingData, scenario: int) -> Floats:
    """Products × customers: the volume of a year."""
    return (problem.mean[scenario].T * problem.volume).T * problem.days_per_year


def unserved_costs(problem: PoolingData, scenario: int, left: Bools) -> Floats:
    """The cost of leaving each set without a site; infinite if it must have one."""
    unit = problem.unserved_cost[scenario]
    yearly = problem.days_per_year * problem.mean[scenario] * np.nan_to_num(unit, posinf=0.0)
    return np.where(left, np.where(np.isinf(unit), np.inf, yearly), 0.0).sum(axis=(1, 2))


def _way_in(problem: PoolingData, at: tuple, suppliers: Sequence[int]) -> list[Floats]:
    """a, g, L, σ_L and the cost of buying a unit, for each product."""
    names, supply = ("inbound_cost", "shipment_cost", "lead_time", "lead_time_sd"), problem.supply
    if supply is None:
        return [*(getattr(problem, name)[at] for name in names), np.zeros(len(problem.volume))]
    shape, chosen = (
        (*problem.lead_time.shape, len(supply.places)),
        (range(len(suppliers)), suppliers),
    )
    terms = (np.broadcast_to(getattr(supply, name), shape)[at] for name in names)
    return [values[chosen] for values in (*terms, supply.unit_cost)]


def on_curve(curve: Curve, amounts: Floats) -> Floats:
    """A concave cost of each amount. Nothing costs nothing."""
    function, positive = curve.function, amounts[amounts > 0]
    costs = np.zeros(amounts.shape)
    if isinstance(function, PowerLaw):
        costs[amounts > 0] = function.scale * np.exp(function.power * np.log(positive))
    elif isinstance(function, PiecewiseLinear):
        x, y = np.array(function.x), np.array(function.y)
        piece = np.clip(np.searchsorted(x, positive) - 1, 0, len(x) - 2)
        costs[amounts > 0] = y[piece] + (np.diff(y) / np.diff(x))[piece] * (positive - x[piece])
    else:
        costs[amounts > 0] = [function(amount) for amount in positive.tolist()]
    return costs


def _safety_stock(
    problem: PoolingData, scenario: int, served: Bools, days: Floats, days_sd: Floats
) -> Floats:
    """Sets × products: z t. A stock that products share is booked to the first of them."""
    demand = (served * problem.mean[scenario]).sum(axis=2)
    exposure = _times_root(served * np.sqrt(problem.variance[scenario]), problem.correlation)
    if problem.product_correlation is None:
        daily_sd = np.linalg.norm(exposure, axis=2)
    else:
        mixed = _times_root(exposure.transpose(0, 2, 1), problem.product_correlation)
        first = np.arange(demand.shape[1]) == 0
        daily_sd = np.outer(np.linalg.norm(mixed, axis=(1, 2)), first)
        demand = np.outer(demand.sum(axis=1), first)
    return problem.safety_factor * np.hypot(np.sqrt(days) * daily_sd, days_sd * demand)


def _times_root(vectors: Floats, correlation: Correlation) -> Floats:
    """Each vector v along the last axis becomes one of length sqrt(v' ρ v)."""
    own = vectors * np.sqrt(correlation.diagonal)
    return np.concatenate([own, vectors @ correlation.factors], axis=-1)


def _working_cost(ordering: Floats, holding: Floats, v: Floats, room: Floats) -> Floats:
    """The least Σ A/Q + hQ/2 with Σ vQ ≤ room: the most of Σ sqrt(2A (h + 2λv)) − λ room."""
    costs = np.sqrt(2 * ordering * holding).sum(axis=1)
    limited = np.isfinite(room) & ordering.any(axis=1)
    if not limited.any():
        return costs
    ordering, room = ordering[limited], room[limited]
    # Each product alone must fit, which bounds λ from below. (Σ vQ)⁻² is concave and rises with λ,
    # so Newton's steps approach the root from there without passing it.
    rent = np.maximum((ordering * v / room[:, None] ** 2 - holding / (2 * v)).max(axis=1), 0.0)
    for _ in range(50):
        rate = np.where(ordering > 0, holding + 2 * v * rent[:, None], 1.0)
        quantity = v * np.sqrt(2 * ordering / rate)
        total = quantity.sum(axis=1)
        excess = np.maximum((total / room) ** 2 - 1, 0.0)
        if excess.max() < 1e-12:
            break
        rent += excess * total / (2 * (v * quantity / rate).sum(axis=1))
    rented = np.sqrt(2 * ordering * (holding + 2 * v * rent[:, None]))
    costs[limited] = rented.sum(axis=1) - rent * room
    return costs
