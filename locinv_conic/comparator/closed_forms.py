"""Risk-pooling instances whose optimum is a formula.

The formulas use the numbers below as a user would type them, so reading the tables is checked too.
No weight is 1, so that a dropped factor shows.
"""

import warnings
from collections.abc import Iterator
from itertools import combinations
from math import inf, sqrt
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.comparator.checks import Case
from locinv_conic.errors import InputWarning
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tables import Instance

NAMES = ["A", "B", "C", "D"]
MEAN = np.array([12.0, 30.0, 7.0, 21.0])
SD = np.array([9.0, 4.0, 11.0, 6.0])
POINTS = np.array([[0.0, 0.0], [8.0, 1.0], [3.0, 7.0], [9.0, 9.0]])
DISTANCE = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)

FIXED, ORDER, SHIPMENT, INBOUND, LEAD = 400.0, 3.0, 1.6, 0.02, 4.0
HOLDING, Z, DAYS, BETA, THETA, RATE = 3.0, 1.5, 250.0, 0.5, 2.0, 0.07

PER_ORDER = (ORDER + BETA * SHIPMENT) * DAYS
PER_UNIT = THETA * HOLDING


def cases() -> Iterator[Case]:
    yield from _one_site()
    yield from _one_site_with_products()
    yield from _networks()
    yield from _self_service()


def problem_with(**changes: Any) -> RiskPooling:
    """Four customers, each a candidate site, with some tables or settings changed."""
    given: dict[str, Any] = {
        "customers": places(4).assign(demand=MEAN, demand_sd=SD),
        "fixed_cost": FIXED,
        "order_cost": ORDER,
        "shipment_cost": SHIPMENT,
        "inbound_cost": INBOUND,
        "lead_time": LEAD,
        "holding_cost": HOLDING,
        "safety_factor": Z,
        "days_per_year": DAYS,
        "transport_weight": BETA,
        "inventory_weight": THETA,
        "transport_rate": RATE,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # A change may leave a default unused.
        return Instance.from_tables(**given | changes).problem


def places(count: int) -> pd.DataFrame:
    return pd.DataFrame({"name": NAMES, "x": POINTS[:, 0], "y": POINTS[:, 1]})[:count]


def transport(distance: Floats | float, mean: Floats = MEAN) -> float:
    return BETA * DAYS * float((mean * (RATE * distance + INBOUND)).sum())


def economic(demand: float) -> float:
    """Ordering and holding at the economic order quantity."""
    return sqrt(2 * PER_ORDER * demand * PER_UNIT)


def safety_stock(variance: float) -> float:
    return Z * sqrt(LEAD * variance)


def case(name: str, expected: float, facts: Any = None, **changes: Any) -> Case:
    return Case(name, "closed form", problem_with(**changes), expected, facts=facts or {})


def policy(**values: float) -> dict[str, Any]:
    return {
        column.replace("_", " "): (value, lambda result, c=column: result.policies[c].sum())
        for column, value in values.items()
    }


def _sites_open(count: int) -> dict[str, Any]:
    return {"sites open": (count, lambda result: len(result.open_sites))}


def _one_site() -> Iterator[Case]:
    site, demand, stock = places(1), MEAN.sum(), safety_stock(SD @ SD)
    standing, reorder = FIXED + transport(DISTANCE[0]), LEAD * demand + stock
    quantity = sqrt(2 * PER_ORDER * demand / PER_UNIT)
    cost = standing + economic(demand) + PER_UNIT * stock
    facts = policy(order_quantity=quantity, safety_stock=stock, reorder_point=reorder)
    yield case("one site", cost, facts, sites=site)

    room = 0.4 * quantity
    cost = standing + PER_ORDER * demand / room + PER_UNIT * (room / 2 + stock)
    facts = policy(order_quantity=room)
    yield case("one site, binding capacity", cost, facts, sites=site, capacity=reorder + room)
    yield case("one site, too little capacity", inf, sites=site, capacity=reorder - 0.5)

    for rho, lead_sd in ((0.35, 0.0), (-0.25, 0.8)):
        variance = (1 - rho) * SD @ SD + rho * SD.sum() ** 2
        stock = Z * sqrt(LEAD * variance + (lead_sd * demand) ** 2)
        yield case(
            f"one site, correlation {rho}" + (", uncertain lead time" if lead_sd else ""),
            standing + economic(demand) + PER_UNIT * stock,
            sites=site,
            demand_correlation=rho,
            lead_time_sd=lead_sd,
        )

    points = [[0, 0], [50, 400], [150, 700]]
    yield case(
        "one site, concave costs",
        standing + 400 + 3 * (demand - 50) + 9 * (SD @ SD) ** 0.7,
        sites=site,
        working_inventory_cost={"points": points},
        safety_stock_cost={"scale": 9, "power": 0.7},
    )


def _one_site_with_products() -> Iterator[Case]:
    means, sds = np.array([MEAN, MEAN[::-1] / 3]), np.array([SD, SD[::-1] / 2])
    rows = {"customer": NAMES * 2, "product": np.repeat(["p", "q"], 4)}
    demand = pd.DataFrame({**rows, "demand": means.ravel(), "demand_sd": sds.ravel()})
    tables = {"customers": places(4), "sites": places(1), "demand": demand}
    standing, totals = FIXED + transport(DISTANCE[0], means), means.sum(axis=1)

    # With one holding cost, the room is split in proportion to the roots of the demands.
    stock, room = sum(safety_stock(sd @ sd) for sd in sds), 150.0
    cost = standing + PER_ORDER * np.sqrt(totals).sum() ** 2 / room + PER_UNIT * (room / 2 + stock)
    capacity = LEAD * totals.sum() + stock + room
    yield case("one site, products share a capacity", cost, capacity=capacity, **tables)

    stock = safety_stock((sds**2).sum() + 2 * 0.6 * sds[0] @ sds[1])
    cost = standing + sum(map(economic, totals)) + PER_UNIT * stock
    yield case("one site, correlated products", cost, product_correlation=0.6, **tables)


def _networks() -> Iterator[Case]:
    stock = safety_stock(SD @ SD)
    cost = FIXED + transport(0.0) + economic(MEAN.sum()) + PER_UNIT * stock
    facts = _sites_open(1) | policy(safety_stock=stock)
    yield case("free transport: one pooled stock", cost, facts, transport_rate=0.0)

    apart = safety_stock(1.0) * SD.sum()
    cost = 4 * FIXED + transport(0.0) + sum(map(economic, MEAN)) + PER_UNIT * apart
    yield case("prohibitive transport: a site each", cost, _sites_open(4), transport_rate=100.0)

    fixed = np.array([900.0, 1500.0, 500.0, 1100.0])
    sites = places(4).assign(fixed_cost=fixed)
    choices = [list(chosen) for n in range(1, 5) for chosen in combinations(range(4), n)]
    located = min(fixed[c].sum() + transport(DISTANCE[c].min(axis=0)) for c in choices)
    yield case("θ = 0: facility location", located, sites=sites, inventory_weight=0.0)
    yield case(
        "correlation 1: no pooling gain",
        located + PER_UNIT * apart,
        policy(safety_stock=apart),
        sites=sites,
        demand_correlation=1.0,
        order_cost=0.0,
        shipment_cost=0.0,
    )


def _self_service() -> Iterator[Case]:
    """Shen, Coullard and Daskin (2003), appendix A.

    B always supplies A. Its own 50 units go to C once pooling is worth their transport, at
    θhz = 50 / (10 − √50) = 17.07.
    """
    customers = pd.DataFrame({"name": NAMES[:3], "x": [0.0, 1.0, 2.0], "y": 0.0})
    customers = customers.assign(demand=[1000, 50, 1000], demand_sd=[0, 5, 5])
    line = {"customers": customers.assign(fixed_cost=[1e5, 0, 0]), "days_per_year": 1}
    for weight, forced in ((17.06, False), (17.08, False), (17.08, True)):
        own = weight < 17.07 or forced
        instance = Instance.from_tables(
            **line, holding_cost=weight / 2, safety_factor=2.0, serve_own_site=forced
        )
        yield Case(
            f"Shen 2003 appendix A, θhz = {weight}" + (", serve_own_site" if forced else ""),
            "closed form",
            instance.problem,
            1000 + (10 * weight if own else 50 + weight * sqrt(50)),
            facts={"B serves itself": (own, lambda result: result.assignments["site"][1] == "B")},
        )
