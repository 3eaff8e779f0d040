"""The checks that fit a given risk-pooling instance, whatever its size."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from locinv_conic.comparator.audit import Audit, audit, design_in
from locinv_conic.comparator.checks import Case, Check, interval
from locinv_conic.comparator.costs import lane_costs
from locinv_conic.comparator.enumeration import optimum, small_enough
from locinv_conic.comparator.settings import every_setting
from locinv_conic.comparator.variations import SITE_COSTS, at_sites, sample
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.lanes import Lanes, blocks
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.concave import Curve, PowerLaw
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.problems.pooling.supply import TERMS
from locinv_conic.result import Result

# Special cases keep every customer, but so few sites that each set of them can be tried.
_SITES = 8
# Nearby designs are priced until about this many numbers have been handled, a second or two.
_MOST_WORK = 10**8


def instance_checks(problem: RiskPooling, result: Result) -> Iterator[Check | Case]:
    lower, upper = interval(result)
    yield Check("optimum against an ideal site", "bound", _ideal_site(problem), upper, ">=")
    is_open = np.zeros(len(problem.capacity), dtype=bool)
    if result.has_design:
        is_open, site_of, supplier_of = design_in(problem, result)
        yield from _repriced(audit(problem, is_open, site_of, supplier_of), result)
        if problem.max_regret is None:
            nearby = _best_nearby(problem, is_open, site_of, supplier_of)
            yield Check("bound against nearby designs", "bound", nearby, lower, "<=")

    sites = np.argsort(~is_open, kind="stable")[:_SITES]
    for name, special, expected in _special_cases(at_sites(problem, sites)):
        yield Case(name, "closed form", special, expected)
    name, small = "this instance", problem
    if not small_enough(problem):
        name, small = "a sample of customers and sites", sample(problem, sites[:3])
    yield Case(name, "enumeration", small, optimum(small), every_setting(small))


def _repriced(found: Audit, result: Result) -> list[Check]:
    total = result.objective or 0.0
    rows = {"limits broken by the design": (0.0, float(found.breaches), 0.0)}
    for part, cost in result.costs.items():
        rows[f"cost: {part.replace('_', ' ')}"] = (found.costs[part], cost, 1e-2 * total)
    rows["cost: total"] = (sum(found.costs.values()), total, 0.0)
    return [Check(name, "repricing", a, b, scale=scale) for name, (a, b, scale) in rows.items()]


def _all_at(problem: RiskPooling, sites: Ints | int) -> float:
    """The cost of serving each customer from the given site, and opening no other."""
    site_of = np.where(problem.needed, sites, -1)
    return audit(problem, np.isin(range(len(problem.capacity)), site_of), site_of).total


def _ideal_site(problem: RiskPooling) -> float:
    """A lower bound: one site with the best of every figure. Splitting a stock never pays."""
    ideal = at_sites(problem, np.zeros(1, dtype=np.int64))
    best = {
        name: getattr(problem, name).min(axis=-1, keepdims=True)
        for name in (*SITE_COSTS, "tooling_cost", "review_period")
    }
    for name in TERMS if problem.supply else ():
        least = np.nan_to_num(getattr(problem.supply, name).min(axis=(2, 3)), posinf=0.0)
        best[name] = np.broadcast_to(least[..., None], best[name].shape)
    optional = np.isfinite(problem.unserved_cost)
    if optional.any():  # It is left out for free. Serving some of it could offset other demand.
        best["needed"] = problem.needed & ~optional
        best["safety_factor"] = problem.safety_factor * problem.monotone
    for name in ("working_curves", "safety_curves"):
        curves = getattr(problem, name)
        if any(curve.function is not curves[0].function for curve in curves):
            best[name] = (Curve(PowerLaw(0.0, 1.0), name),)
    siting = replace(ideal.siting, fixed_cost=problem.siting.fixed_cost.min(keepdims=True))
    layers = problem.mean.shape[:2]
    lanes = np.full((*layers, 1, problem.mean.shape[2]), np.inf)
    for (s, p), sites in product(
        np.ndindex(layers), blocks(np.arange(problem.shape[2]), problem.shape[3])
    ):
        some = problem.lanes.unit_cost(s, p, sites[:, None], np.arange(lanes.shape[3]))
        lanes[s, p, 0] = np.minimum(lanes[s, p, 0], some.min(axis=0))
    return _all_at(replace(ideal, siting=siting, lanes=Lanes.from_arrays(lanes), **best), 0)


def _best_nearby(problem: RiskPooling, is_open: Bools, site_of: Ints, fed: Ints) -> float:
    """An upper bound: the best of the design itself and of some that differ by a simple change."""
    best, rng = audit(problem, is_open, site_of, fed).total, np.random.default_rng(0)
    opened, (sites, customers) = np.flatnonzero(is_open), map(np.arange, problem.shape[2:])
    lanes = partial(problem.lanes.unit_cost, 0, 0)
    fed = np.where(fed >= 0, fed, fed.max(axis=2, keepdims=True))
    per_site = 15_000 + site_of[0].size * (3 + problem.correlation.factors.shape[1] // 20)
    work = len(site_of) * len(opened) * per_site
    for _ in range(min(300, _MOST_WORK // work) if work else 0):
        customer, moved = rng.integers(site_of.shape[2]), site_of.copy()
        own = site_of[:, :, customer].max()
        others = opened[opened != own]
        change = rng.integers(3) if len(others) else 0
        if change == 0:  # Put another site in the place of this customer's.
            moved[site_of == own] = rng.choice(np.argsort(lanes(sites, customer))[:4])
        elif change == 1:  # Close its site.
            nearest = others[lanes(others[:, None], customers).argmin(axis=0)]
            moved = np.where(site_of == own, nearest, site_of)
        else:  # Move it to the next nearest.
            moved[:, :, customer] = others[lanes(others, customer).argmin()]
        moved = np.where(problem.needed, moved, -1)
        needed = np.isin(sites, moved) | (is_open & (problem.siting.status == 1))
        best = min(best, audit(problem, needed, moved, fed).total)
    return best


def _special_cases(problem: RiskPooling) -> Iterator[tuple[str, RiskPooling, float]]:
    """Changes to a problem without limits that leave its optimum a formula."""
    sites = np.arange(len(problem.capacity))
    one = replace(problem, siting=replace(problem.siting, max_sites=1))
    yield "one site only", one, min(_all_at(problem, site) for site in sites.tolist())

    alike = at_sites(problem, 0 * sites)
    alike = replace(alike, lanes=Lanes.from_arrays(np.zeros(alike.unit_cost.shape)))
    yield "free transport: one pooled stock", alike, _all_at(alike, 0)

    nearest = problem.unit_cost[0, 0].argmin(axis=0)
    lanes = np.where(sites[:, None] == nearest, problem.unit_cost, np.inf)
    yield (
        "prohibitive transport",
        replace(problem, lanes=Lanes.from_arrays(lanes)),
        _all_at(problem, nearest),
    )

    nothing, customers = np.zeros(problem.lead_time.shape), problem.mean.shape[2]
    linear = replace(
        problem,
        order_cost=nothing,
        shipment_cost=nothing,
        lead_time_sd=nothing,
        tooling_cost=0 * problem.tooling_cost,
        correlation=Correlation(np.zeros(customers), np.ones((customers, 1))),
        product_correlation=None,
        working_curves=(),
        safety_curves=(),
        same_site_in_scenarios=False,
        same_site_for_products=False,
    )
    free = replace(linear, inventory_weight=0.0, correlation=problem.correlation)
    yield "θ = 0: facility location", free, _facility_location(free)
    yield "correlation 1: no pooling gain", linear, _facility_location(linear)


def _facility_location(problem: RiskPooling) -> float:
    """The optimum where each customer's safety stock is its own, by trying each set of sites."""
    holding = problem.inventory_weight * problem.holding_cost[:, None]
    rate = holding * problem.safety_factor[:, None]

    def serving(s: int, site: int) -> Floats:
        unit = lane_costs(problem, s, site) + problem.inbound_cost[s, :, site, None]
        cost = problem.transport_weight * problem.days_per_year * problem.mean[s] * unit
        review = problem.review_period[site]
        cost += rate * np.sqrt((problem.lead_time[s, :, site, None] + review) * problem.variance[s])
        cost += holding * review * problem.mean[s] / 2
        return problem.weight[s] * cost[problem.needed[s]]

    fixed, scenarios = problem.siting.fixed_cost, range(len(problem.weight))
    costs = [np.concatenate([serving(s, site) for s in scenarios]) for site in range(len(fixed))]

    def best(site: int, cheapest: Floats) -> float:
        if site == len(fixed):
            return cheapest.sum()
        opened = fixed[site] + best(site + 1, np.minimum(cheapest, costs[site]))
        return min(opened, best(site + 1, cheapest))

    return float(best(0, np.full(len(costs[0]), math.inf)))
