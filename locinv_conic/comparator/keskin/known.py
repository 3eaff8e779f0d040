"""Instances of the deterministic models whose optimum is published, a formula or enumerated."""

import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import pandas as pd

from locinv_conic.comparator.checks import Case
from locinv_conic.comparator.keskin import discrete
from locinv_conic.comparator.keskin.planar import planar_by_grid
from locinv_conic.comparator.keskin.samples import Sampler
from locinv_conic.options import Options
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.result import Result
from locinv_conic.tables import Instance
from locinv_conic.tables.keskin_generators import example_1

# One customer, and a depot or a supplier at this distance from it.
DEMAND, DISTANCE = 900.0, 50.0
CUSTOMER = {"order_cost": 20.0, "holding_cost": 7.0, "dispatch_cost": 15.0, "mileage_cost": 2.0}
DEPOT = {"order_cost": 500.0, "holding_cost": 1.0, "dispatch_cost": 90.0}

PROGRAMS = (Options(), Options("conic"), Options("branch_and_cut"), Options(formulation="paper"))


def cases() -> Iterator[Case]:
    yield from _example_1()
    yield from _one_lane()
    yield from _one_customer()
    for seed, limits in enumerate(
        [
            (),
            ("throughput",),
            ("truck_capacity", "throughput"),
            ("capacity",),
            ("max_dispatches",),
            ("capacity", "max_dispatches", "throughput"),
        ]
    ):
        problem = Sampler(seed).direct_delivery(*limits, customers=4).problem
        yield enumerated_case(problem.variant, problem, PROGRAMS)
    problem = Sampler(0).three_echelon(customers=4).problem
    yield enumerated_case(problem.variant, problem, (*PROGRAMS, Options(backend="cvxpy")))
    for seed, metric in enumerate(("euclidean", "squared_euclidean", "manhattan", 1.5)):
        problem = Sampler(seed).planar(supplier=seed > 0, metric=metric).problem
        name = f"{problem.variant}, metric {metric}"
        yield Case(name, "enumeration", problem, planar_by_grid(problem))


def enumerated_case(name: str, problem: Any, settings: tuple[Options, ...]) -> Case:
    if isinstance(problem, DirectDelivery) and not problem.limited.any():
        settings += (Options("column_generation"),)
    return Case(name, "enumeration", problem, discrete.enumerated(problem), settings)


def _example_1() -> Iterator[Case]:
    facts: dict[str, tuple[float, Callable[[Result], float]]] = {
        "nearer coordinate": (2.778, lambda result: round(min(result.location or ()), 3)),
        "farther coordinate": (5.556, lambda result: round(max(result.location or ()), 3)),
        "Roundy's bound": (1078.061, lambda result: result.statistics["roundy_bound"]),
    }
    yield Case("Example 1 of Keskin 2007", "published", example_1().problem, 1123.278, facts=facts)


def _quantity(row: int, value: float) -> dict[str, tuple[float, Callable[[Result], float]]]:
    return {"order quantity": (value, lambda result: result.policies["order_quantity"].iloc[row])}


def _problem(model: str, **more: Any) -> Any:
    customer = {"name": ["shop"], "x": DISTANCE, "y": 0, "annual_demand": DEMAND, **CUSTOMER}
    return Instance.from_tables(model=model, customers=pd.DataFrame(customer), **more).problem


def _one_lane() -> Iterator[Case]:
    """The economic order is 186 units; each limit sets another."""
    order, holding = CUSTOMER["order_cost"], CUSTOMER["holding_cost"]
    trip = CUSTOMER["dispatch_cost"] + CUSTOMER["mileage_cost"] * DISTANCE
    site = pd.DataFrame({"name": ["depot"], "x": 0, "y": 0, "fixed_cost": 400})
    for limit, quantity, trucks in (
        ({}, math.sqrt(2 * (order + trip) * DEMAND / holding), 1),
        ({"capacity": 120}, 120, 1),
        ({"max_dispatches": 3}, DEMAND / 3, 1),
        ({"truck_capacity": 25}, 75, 3),
    ):
        cost = 400 + (order + trucks * trip) * DEMAND / quantity + holding * quantity / 2
        problem = _problem("direct_delivery", sites=site, **limit)
        name = f"{problem.variant}, one lane"
        yield Case(name, "closed form", problem, cost, PROGRAMS, _quantity(0, quantity))


def _one_customer() -> Iterator[Case]:
    """Lemmas 6 and 8 and Theorem 3: an integer ratio, with the depot at one end or the other."""
    rate = CUSTOMER["mileage_cost"]
    supplier = pd.DataFrame({"name": ["plant"], "x": 0, "y": 0})
    for tariff, inbound_rate in product(("quantity", "quantity_distance", "distance"), (1.0, 30.0)):
        if tariff == "distance":
            ends = _integer_ratio(0, rate * DISTANCE), _integer_ratio(inbound_rate * DISTANCE, 0)
            cost, quantity = min(ends)
        else:
            cost, quantity = _integer_ratio(0, 0)
            by_distance = min(rate, inbound_rate) * DISTANCE
            cost += DEMAND * (rate + inbound_rate if tariff == "quantity" else by_distance)
        depot = pd.DataFrame({"name": ["depot"], **DEPOT, "mileage_cost": inbound_rate})
        problem = _problem("planar", sites=depot, suppliers=supplier, tariff=tariff)
        name = f"{problem.variant}, one customer, inbound rate {inbound_rate:g}"
        yield Case(name, "closed form", problem, cost, facts=_quantity(-1, quantity))


def _integer_ratio(inbound_mileage: float, outbound_mileage: float) -> tuple[float, float]:
    """The least cost, and the customer's order, when the depot orders m times as much."""
    first = DEPOT["order_cost"] + DEPOT["dispatch_cost"] + inbound_mileage
    second = CUSTOMER["order_cost"] + CUSTOMER["dispatch_cost"] + outbound_mileage
    at_depot, added = DEPOT["holding_cost"], CUSTOMER["holding_cost"] - DEPOT["holding_cost"]
    ideal = math.sqrt(first * added / (second * at_depot))
    return min(
        (
            math.sqrt(2 * DEMAND * (first / m + second) * (at_depot * m + added)),
            math.sqrt(2 * DEMAND * (first + m * second) / (m * (at_depot * m + added))),
        )
        for m in (max(math.floor(ideal), 1), math.ceil(ideal))
    )
