"""Smaller and simpler relatives of a given risk-pooling problem."""

from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic.problems.base import Floats, Ints, Places
from locinv_conic.problems.lane_values import PRODUCT, SCENARIO, SITE
from locinv_conic.problems.lanes import Lanes
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.problems.pooling.supply import TERMS, Supply
from locinv_conic.problems.siting import Siting

SITE_COSTS = ("order_cost", "shipment_cost", "inbound_cost", "lead_time", "lead_time_sd")


def at_sites(problem: RiskPooling, sites: Ints) -> RiskPooling:
    """All the customers, and copies of these sites without any limit, rule or supplier.

    A missing lane gets the cost of the dearest one, so every assignment is feasible.
    All demand must be served.
    """
    lanes, endless = problem.lanes.take(SITE, sites).dense(), np.full(len(sites), np.inf)
    siting = Siting(
        problem.siting.customers,
        Places(tuple(f"site {k}" for k in range(len(sites)))),
        problem.siting.fixed_cost[sites],
        status=np.zeros(len(sites), dtype=np.int64),
        throughput=endless,
        max_customers=endless,
        own_customer=np.full(len(sites), -1),
    )
    changes: dict[str, Any] = {n: getattr(problem, n)[..., sites] for n in SITE_COSTS}
    for name in ("working_curves", "safety_curves"):
        curves = getattr(problem, name)
        changes[name] = curves and tuple(curves[site] for site in sites)
    return replace(
        problem,
        siting=siting,
        lanes=Lanes.from_arrays(
            np.where(np.isinf(lanes), lanes[np.isfinite(lanes)].max(initial=0.0), lanes)
        ),
        review_period=problem.review_period[sites],
        tooling_cost=problem.tooling_cost[:, sites],
        capacity=endless,
        max_regret=None,
        supply=None,
        unserved_cost=np.broadcast_to(np.inf, problem.mean.shape),
        **changes,
    )


def sample(problem: RiskPooling, sites: Ints) -> RiskPooling:
    """A few of the largest customers, with at most two products and scenarios, at these sites.

    Each kind of limit that the problem has is set anew, so that no site can take everything.
    Optional demand stays so, and two of the suppliers remain.
    """
    scenarios, products = (min(size, 2) for size in problem.mean.shape[:2])
    volume = problem.mean[:scenarios, :products].sum(axis=(0, 1))
    customers = np.sort(np.argsort(-volume, kind="stable")[: 5 if products == 1 else 3])
    small, old = at_sites(problem, sites), problem.siting
    changes: dict[str, Any] = {
        name: getattr(problem, name)[:scenarios, :products, customers]
        for name in ("mean", "variance", "needed", "unserved_cost")
    }
    changes["lanes"] = Lanes.from_arrays(small.unit_cost[:scenarios, :products, :, customers])
    changes |= {name: getattr(small, name)[:scenarios, :products] for name in SITE_COSTS}
    changes |= {
        name: getattr(small, name)[:products]
        for name in ("tooling_cost", "holding_cost", "safety_factor", "products", "volume")
    }
    daily = changes["mean"].sum(axis=2)
    spread = problem.safety_factor[:products] * np.sqrt(changes["variance"].sum(axis=2))
    lead_time = changes["lead_time"] + changes["lead_time_sd"] + small.review_period
    stock = daily[..., None] * lead_time + spread[..., None] * np.sqrt(lead_time)
    stock, daily = changes["volume"] @ stock, daily * changes["volume"]

    def limit(given: Floats, everything: Floats | float) -> Floats:
        return np.full(len(sites), np.inf if np.isinf(given).all() else 0.8 * everything)

    siting = replace(
        small.siting,
        customers=Places(tuple(old.customers.names[i] for i in customers)),
        throughput=limit(old.throughput, problem.days_per_year * daily.sum(axis=1).max()),
        max_customers=np.floor(limit(old.max_customers, len(customers))),
    )
    across = problem.product_correlation
    return replace(
        small,
        siting=siting,
        capacity=limit(problem.capacity, stock.max(axis=0)),
        scenarios=problem.scenarios[:scenarios],
        weight=np.full(scenarios, problem.weight.sum() / scenarios),
        correlation=_among(problem.correlation, customers),
        product_correlation=across and _among(across, np.arange(products)),
        max_regret=problem.max_regret,
        supply=problem.supply and _two_suppliers(problem.supply, scenarios, products, sites),
        **changes,
    )


def _two_suppliers(supply: Supply, scenarios: int, products: int, sites: Ints) -> Supply:
    """Those that feed the most pools, without their limits."""
    supply = supply.take(SCENARIO, np.arange(scenarios)).take(PRODUCT, np.arange(products))
    supply = supply.take(SITE, sites)
    rows = np.argsort(np.isinf(supply.inbound_cost).sum(axis=(0, 1, 2)), kind="stable")[:2]
    return Supply(
        Places(tuple(supply.places.names_of(rows))),
        supply.fixed_cost[rows],
        throughput=np.full(len(rows), np.inf),
        unit_cost=supply.unit_cost[:, rows],
        product_throughput=np.full((products, len(rows)), np.inf),
        **{name: getattr(supply, name)[..., rows] for name in TERMS},
    )


def _among(correlation: Correlation, rows: Ints) -> Correlation:
    factors = correlation.factors[rows]
    if factors.shape[1] > len(rows):
        factors = np.linalg.qr(factors.T).R.T
    return Correlation(correlation.diagonal[rows], factors)
