"""The exact evaluator of a risk-pooling design. Every reported cost comes from here."""

from dataclasses import dataclass

import numpy as np

from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints, Price
from locinv_conic.problems.pooling.concave import Curve
from locinv_conic.problems.pooling.data import Design, PoolingData


@dataclass(frozen=True)
class Pools:
    """The state of every pool in one scenario; arrays are products × sites.

    A safety stock shared by several products is split by their own standard deviations.
    """

    used: Bools
    demand: Floats
    safety_stock: Floats
    reorder_point: Floats
    order_quantity: Floats
    working_cost: Floats
    safety_cost: Floats
    overfull: Bools  # per site


def price(problem: PoolingData, design: Design) -> Price:
    states = [pools(problem, s, site_of) for s, site_of in enumerate(design.site_of)]
    once, running = _cost_parts(problem, design, states)
    costs = {"fixed": once["fixed"]}
    costs |= {name: _expected(problem.weight, values) for name, values in running.items()}
    if problem.tooling_cost.any():
        costs["tooling"] = once["tooling"]
    totals = sum(once.values()) + np.sum(list(running.values()), axis=0)
    violations = problem.siting.opening_violations(design.is_open)
    for s, state in enumerate(states):
        violations += _scenario_violations(problem, design, s, state)
    violations += _linking_violations(problem, design, totals)
    return Price(costs, tuple(violations))


def scenario_costs(problem: PoolingData, design: Design) -> Floats:
    """What the design costs if each scenario happens, fixed and tooling costs included."""
    states = [pools(problem, s, site_of) for s, site_of in enumerate(design.site_of)]
    once, running = _cost_parts(problem, design, states)
    return sum(once.values()) + np.sum(list(running.values()), axis=0)


def pools(problem: PoolingData, scenario: int, site_of: Ints) -> Pools:
    """The stock policies that one scenario's assignment (products × customers) leads to."""
    demand = _site_sums(problem, site_of, problem.mean[scenario])
    deviation = _lead_time_deviation(problem, scenario, site_of, demand)
    safety_stock = problem.safety_factor[:, None] * deviation
    reorder_point = problem.lead_time[scenario] * demand + safety_stock

    ordering, holding = problem.ordering_rate[scenario] * demand, problem.holding_rate[:, None]
    reserved = reorder_point.sum(axis=0)
    room = problem.capacity - reserved
    overfull = np.where(
        ordering.any(axis=0),
        reserved >= problem.capacity * (1 - 1e-12),
        reserved > problem.capacity * (1 + TOLERANCE),
    )
    # An overfull site is priced as if it had room, so that the breach can still be costed.
    quantity = order_quantities(ordering, holding, np.where(overfull, np.inf, room))
    working_cost = np.divide(ordering, quantity, out=np.zeros_like(demand), where=quantity > 0)
    working_cost += holding * np.where(np.isfinite(quantity), quantity, 0.0) / 2
    safety_cost = holding * safety_stock
    if problem.working_curves:
        working_cost = _on_curves(problem.working_curves, demand)
        quantity = np.full_like(demand, np.nan)
    if problem.safety_curves:
        variance = _site_sums(problem, site_of, problem.variance[scenario])
        safety_cost = _on_curves(problem.safety_curves, variance)
    used = _site_sums(problem, site_of, np.ones(site_of.shape)) > 0
    return Pools(
        used, demand, safety_stock, reorder_point, quantity, working_cost, safety_cost, overfull
    )


def order_quantities(ordering: Floats, holding: Floats, room: Floats) -> Floats:
    """Minimise Σ ordering / Q + holding Q / 2 down each column, with Σ Q within its room.

    Q = sqrt(2 ordering / (holding + 2λ)) for the least λ ≥ 0 that fits, found by bisection.
    """

    def at(ordering: Floats, price_of_room: Floats | float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            quantity = np.sqrt(2 * ordering / (holding + 2 * price_of_room))
        return np.where(ordering > 0, quantity, 0.0)

    quantity = at(ordering, 0.0)
    tight = ordering.any(axis=0) & (quantity.sum(axis=0) > room)
    if tight.any():
        ordering, room = ordering[:, tight], room[tight]
        ceiling = (np.sqrt(ordering).sum(axis=0) / room) ** 2
        low = np.maximum(ceiling - holding.max() / 2, 0.0)
        high = np.maximum(ceiling - holding.min() / 2, 0.0)
        for _ in range(100 if np.ptp(holding) else 0):
            middle = (low + high) / 2
            fits = at(ordering, middle).sum(axis=0) <= room
            low, high = np.where(fits, low, middle), np.where(fits, middle, high)
        quantity[:, tight] = at(ordering, high)
    return quantity


def transport_costs(problem: PoolingData, design: Design) -> Floats:
    """(S, P, I): the yearly transport cost of each assignment; infinite on a missing lane."""
    s, p, i = np.nonzero(design.site_of >= 0)
    j = design.site_of[s, p, i]
    unit = problem.lanes.unit_cost(s, p, j, i) + problem.inbound_cost[s, p, j]
    volume = problem.transport_weight * problem.days_per_year * problem.mean[s, p, i]
    costs = np.zeros(problem.mean.shape)
    costs[s, p, i] = np.multiply(unit, volume, out=unit, where=np.isfinite(unit))
    return costs


def _cost_parts(
    problem: PoolingData, design: Design, states: list[Pools]
) -> tuple[dict[str, float], dict[str, Floats]]:
    """The costs that are paid once, and those of each scenario."""
    tooled = np.any([state.used for state in states], axis=0)
    once = {
        "fixed": float(problem.siting.fixed_cost[design.is_open].sum()),
        "tooling": float(problem.tooling_cost[tooled].sum()),
    }
    running = {
        "transport": transport_costs(problem, design).sum(axis=(1, 2)),
        "working_inventory": np.array([state.working_cost.sum() for state in states]),
        "safety_stock": np.array([state.safety_cost.sum() for state in states]),
    }
    return once, running


def _expected(weight: Floats, values: Floats) -> float:
    return float(weight @ values) if np.isfinite(values).all() else np.inf


def _site_sums(problem: PoolingData, site_of: Ints, amounts: Floats) -> Floats:
    """(P, J): the sum of an amount per (product, customer) over what each site serves."""
    sites = problem.shape[2]
    rows = zip(site_of, amounts, strict=True)
    return np.array([np.bincount(j[j >= 0], a[j >= 0], sites) for j, a in rows], dtype=float)


def _lead_time_deviation(
    problem: PoolingData, scenario: int, site_of: Ints, demand: Floats
) -> Floats:
    """(P, J): t = sqrt(L y'Vy + σ_L² D²)."""
    lead_time, lead_time_sd = problem.lead_time[scenario], problem.lead_time_sd[scenario]
    covariance = _product_covariance(problem, scenario, site_of)
    own = np.einsum("ppj->pj", covariance)
    deviation = np.sqrt(lead_time * own + (lead_time_sd * demand) ** 2)
    if problem.product_correlation is None or not problem.joint_safety_stock:
        return deviation
    variance = np.einsum("pq,pqj->j", problem.product_correlation.matrix(), covariance)
    joint = np.sqrt(
        lead_time[0] * np.maximum(variance, 0.0) + (lead_time_sd[0] * demand.sum(axis=0)) ** 2
    )
    separate = deviation.sum(axis=0)
    return deviation * np.divide(joint, separate, out=np.zeros_like(joint), where=separate > 0)


def _product_covariance(problem: PoolingData, scenario: int, site_of: Ints) -> Floats:
    """(P, P, J): the covariance of two products' daily demand at a site, were they in step."""
    _, products, sites, _ = problem.shape
    sd = np.where(site_of >= 0, np.sqrt(problem.variance[scenario]), 0.0)
    correlation = problem.correlation
    exposure = np.zeros((products, sites, correlation.factors.shape[1]))
    for p in range(products if exposure.size else 0):
        np.add.at(exposure[p], site_of[p], sd[p, :, None] * correlation.factors)
    covariance = np.einsum("pjk,qjk->pqj", exposure, exposure)
    for p in range(products):
        together = np.where(site_of == site_of[p], site_of, -1)
        covariance[p] += _site_sums(problem, together, correlation.diagonal * sd[p] * sd)
    return covariance


def _on_curves(curves: tuple[Curve, ...], amounts: Floats) -> Floats:
    costs = np.zeros_like(amounts)
    for j in np.flatnonzero(amounts.any(axis=0)):
        costs[:, j] = curves[j](amounts[:, j])
    return costs


def _scenario_violations(problem: PoolingData, design: Design, s: int, state: Pools) -> list[str]:
    sites, customers = problem.siting.sites.names, problem.siting.customers.names
    site_of, where = design.site_of[s], problem.where(s)
    found = []
    for p, chosen in enumerate(site_of):
        found += [
            f"Customer {customers[i]!r} has no site{problem.where(s, p)}."
            for i in np.flatnonzero(problem.needed[s, p] & (chosen < 0))
        ]
        unit_cost = problem.lanes.unit_cost(s, p, chosen, np.arange(len(chosen)))
        found += [
            f"There is no lane within max_distance from {sites[chosen[i]]!r} to "
            f"{customers[i]!r}{problem.where(s, p)}."
            for i in np.flatnonzero((chosen >= 0) & np.isinf(unit_cost))
        ]
    annual_demand = problem.days_per_year * problem.mean[s]
    found += problem.siting.serving_violations(design.is_open, site_of, annual_demand, where)
    return found + [
        f"Site {sites[j]!r} needs room for {state.reorder_point[:, j].sum():,.10g} units{where} "
        f"before any order arrives, but its capacity is {problem.capacity[j]:,.10g}."
        for j in np.flatnonzero(state.overfull)
    ]


def _linking_violations(problem: PoolingData, design: Design, totals: Floats) -> list[str]:
    """Breaches of the rules that tie scenarios or products together."""
    flags = (problem.same_site_in_scenarios, problem.same_site_for_products)
    axes = tuple(axis for axis, tied in enumerate(flags) if tied)
    last = design.site_of.max(axis=axes, keepdims=True)
    split = ((design.site_of >= 0) & (design.site_of != last)).any(axis=(0, 1))
    found = [
        f"Customer {problem.siting.customers.names[i]!r} changes site, against fixed_assignment."
        for i in np.flatnonzero(split)
    ]
    limits = problem.cost_limits
    return found + [
        f"The design costs {totals[s]:,.10g}{problem.where(int(s))}, above the "
        f"{limits[s]:,.10g} that max_regret allows."
        for s in np.flatnonzero(totals > limits * (1 + TOLERANCE))
    ]
