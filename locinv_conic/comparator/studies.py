"""The additions of a company's study: each against a formula, and at work in a small network."""

from collections.abc import Iterator
from math import inf, sqrt
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.comparator.checks import Case
from locinv_conic.comparator.closed_forms import (
    BETA,
    DAYS,
    DISTANCE,
    FIXED,
    LEAD,
    MEAN,
    NAMES,
    ORDER,
    PER_ORDER,
    PER_UNIT,
    RATE,
    SD,
    Z,
    case,
    economic,
    places,
    policy,
    safety_stock,
    transport,
)

_DEMAND, _VARIANCE = MEAN.sum(), SD @ SD
_STOCK = economic(_DEMAND) + PER_UNIT * safety_stock(_VARIANCE)


def cases() -> Iterator[Case]:
    yield from _one_site()
    yield from _products()
    yield from _suppliers()
    yield from _rules()


def features() -> dict[str, dict[str, Any]]:
    """Changes to the network of `reductions`, each of which moves its optimum."""
    sizes = {"size": ["small", "large"], "fixed_cost": [300, 1500], "throughput": [7000, None]}
    plants = {"name": ["K", "M"], "x": [0, 9], "y": 4, "fixed_cost": 200, "throughput": 12_000}
    return {
        "rules and min_throughput": {
            "rules": _rule("volume", sites="B", at_most=10_000),
            "min_throughput": 8000,
        },
        "sizes and optional demand": {"sizes": pd.DataFrame(sizes), "unserved_cost": 0.3},
        "suppliers with limits": {
            "suppliers": pd.DataFrame(plants),
            "inbound_speed": 2.0,
            "review_period": 1.0,
        },
    }


def _rule(measure: str, **columns: Any) -> pd.DataFrame:
    return pd.DataFrame([{"name": "rule", "measure": measure, **columns}])


def _one_site() -> Iterator[Case]:
    site, standing = places(1), FIXED + transport(DISTANCE[0])
    stock = Z * sqrt((LEAD + 2.5) * _VARIANCE)
    cost = standing + economic(_DEMAND) + PER_UNIT * (stock + 2.5 * _DEMAND / 2)
    facts = policy(safety_stock=stock, reorder_point=(LEAD + 2.5) * _DEMAND + stock)
    yield case("one site, review period", cost, facts, sites=site, review_period=2.5)

    sizes = pd.DataFrame({"size": ["S", "M", "L"], "fixed_cost": [100, 250, 700]})
    sizes["throughput"] = DAYS * _DEMAND * np.array([0.9, 1.0, 2.0])
    cost, facts = 250 + transport(DISTANCE[0]) + _STOCK, {"M": (1, lambda r: r.sizes["A"] == "M")}
    yield case("one site, the smallest size that fits", cost, facts, sites=site, sizes=sizes)

    # D is the farthest, and its transport alone costs more than leaving it. C is cheap to serve.
    customers = places(4).assign(demand=MEAN, demand_sd=SD, unserved_cost=[None, None, 9, 0.4])
    cost = FIXED + transport(DISTANCE[0, :3], MEAN[:3]) + economic(MEAN[:3].sum())
    cost += PER_UNIT * safety_stock(SD[:3] @ SD[:3]) + DAYS * MEAN[3] * 0.4
    yield case("one site, demand left unserved", cost, sites=site, customers=customers)


def _products() -> Iterator[Case]:
    means, weight, volume = np.array([MEAN, MEAN[::-1] / 3]), np.array([2, 0.3]), np.array([0.5, 3])
    rows = {"customer": NAMES * 2, "product": np.repeat(["p", "q"], 4), "demand": means.ravel()}
    products = pd.DataFrame({"name": ["p", "q"], "weight": weight, "volume": volume})
    # Free to hold, so the room is split in proportion to the roots of volume × demand.
    totals, stock, room = means.sum(axis=1), safety_stock(_VARIANCE), 150.0
    cost = FIXED + transport(1.3 * weight[:, None] * DISTANCE[0], means)
    yield case(
        "one site, weight, volume and road_factor",
        cost + PER_ORDER * np.sqrt(volume * totals).sum() ** 2 / room,
        customers=places(4),
        sites=places(1),
        demand=pd.DataFrame(rows).assign(demand_sd=np.tile(SD, 2)),
        products=products,
        capacity=volume @ (LEAD * totals + stock) + room,
        inventory_weight=0.0,
        road_factor=1.3,
    )


def _suppliers() -> Iterator[Case]:
    """The near supplier is dearer by a little less than it saves, or by a little more."""
    away, speed, rate, shipment = np.array([3.0, 40.0]), 2.0, 0.001, 5.0
    stock = PER_UNIT * Z * np.sqrt((LEAD + away / speed) * _VARIANCE)
    costs = stock + DAYS * _DEMAND * (0.3 + BETA * rate * away) + [60, 20]
    costs += sqrt(2 * (ORDER + BETA * shipment) * DAYS * _DEMAND * PER_UNIT)
    even = (costs[1] - costs[0]) / (DAYS * _DEMAND)
    for share, winner in ((0.98, "near"), (1.02, "far")):
        suppliers = pd.DataFrame(
            {"name": ["near", "far"], "x": away, "y": 0, "fixed_cost": [60, 20]}
        )
        lanes = pd.DataFrame({"supplier": ["near", "far"], "site": "A", "shipment_cost": shipment})
        yield case(
            f"one site, the {winner} supplier wins",
            FIXED + transport(DISTANCE[0]) + costs[1] - max(1 - share, 0) * (costs[1] - costs[0]),
            {"it feeds the site": (1, lambda r, name=winner: r.policies["supplier"][0] == name)},
            sites=places(1),
            suppliers=suppliers.assign(unit_cost=[0.3 + share * even, 0.3]),
            supply_lanes=lanes,
            inbound_rate=rate,
            inbound_speed=speed,
        )


def _rules() -> Iterator[Case]:
    rule = _rule("open_sites", at_least=3)
    cost = 3 * FIXED + transport(0.0) + _STOCK
    yield case("free transport, a rule of three sites", cost, rules=rule, transport_rate=0.0)

    own = sum(map(economic, MEAN)) + PER_UNIT * safety_stock(1.0) * SD.sum()
    rule, slight = _rule("share", within=1.0, at_least=0.95), RATE / 100
    cost = 4 * FIXED + transport(0.0) + own
    yield case("a service rule: a site each", cost, rules=rule, transport_rate=slight)

    rule = _rule("average_distance", at_most=0.999 * DISTANCE[0] @ MEAN / _DEMAND)
    yield case("one site, too far on average", inf, rules=rule, sites=places(1))
