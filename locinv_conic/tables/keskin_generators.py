"""Seeded random instances from the parameter tables of Keskin 2007."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.instance import Instance

Ranges = dict[str, tuple[float, float]]

_BUYER: Ranges = {"annual_demand": (350, 1400), "order_cost": (75, 300), "holding_cost": (5, 10)}
_SQUARE_100: Ranges = dict.fromkeys("xy", (0, 100))
_SQUARE_150: Ranges = dict.fromkeys("xy", (0, 150))


def direct_delivery(
    customers: int = 100,
    sites: int = 30,
    *,
    limits: Iterable[str] = (),
    mileage_cost: tuple[float, float] = (120, 180),
    seed: int = 0,
) -> Instance:
    """Table 13, with any of the limits "throughput", "capacity" and "max_dispatches" of V.3.3.

    The table prints the range of the mileage cost as "U[180, 120]", read here as 120 to 180.

    Example:
        >>> from locinv_conic.tables.keskin_generators import direct_delivery
        >>> direct_delivery(20, 5, limits=["throughput"])
        Instance(direct_delivery, customers=20, sites=5...)
    """
    random = np.random.default_rng(seed)
    buyers = _table(random, "customer", customers, _BUYER)
    depots = _table(random, "site", sites, {"fixed_cost": (100_000, 150_000)})
    ranges: Ranges = {
        "distance": (1, 150),
        "dispatch_cost": (425, 1700),
        "mileage_cost": mileage_cost,
    }
    lanes = _pairs(random, {"customer": buyers, "site": depots}, ranges)
    mean = buyers["annual_demand"].mean()
    ranges = {"throughput": (4 * mean, 16 * mean), "capacity": (mean, 4 * mean)}
    drawn = _draw(random, sites, ranges | {"max_dispatches": (10, 50)})
    for name in limits:
        if name not in drawn:
            raise InputError(f"Unknown limit {name!r}: choose from {listed(drawn)}.")
        depots[name] = drawn[name]
    return Instance.from_tables(
        model="direct_delivery", customers=buyers, sites=depots, lanes=lanes, transport_rate=1
    )


def three_echelon(
    customers: int = 100,
    sites: int = 40,
    suppliers: int = 10,
    *,
    fixed_cost_share: float = 1.0,
    seed: int = 0,
) -> Instance:
    """Table 33. Its second set of data has a `fixed_cost_share` of 0.1.

    Example:
        >>> from locinv_conic.tables.keskin_generators import three_echelon
        >>> three_echelon(20, 5, 2)
        Instance(three_echelon, customers=20, sites=5, lanes=100, suppliers=2, supply_lanes=10)
    """
    random = np.random.default_rng(seed)
    buyers = _table(random, "customer", customers, _SQUARE_150 | _BUYER)
    ranges: Ranges = {"fixed_cost": (1e5, 1.5e5), "order_cost": (400, 1600), "holding_cost": (1, 4)}
    depots = _table(random, "site", sites, _SQUARE_150 | ranges)
    total = buyers["annual_demand"].sum()
    ranges = {"fixed_cost": (2e5, 3e5), "throughput": (total / 2, total)}
    plants = _table(random, "supplier", suppliers, _SQUARE_150 | ranges)
    for table in (depots, plants):
        table["fixed_cost"] *= fixed_cost_share
    outbound: Ranges = {"dispatch_cost": (100, 400), "mileage_cost": (0.75, 3)}
    inbound: Ranges = {"dispatch_cost": (425, 1700), "mileage_cost": (1, 4)}
    return Instance.from_tables(
        model="three_echelon",
        customers=buyers,
        sites=depots,
        suppliers=plants,
        lanes=_pairs(random, {"customer": buyers, "site": depots}, outbound),
        supply_lanes=_pairs(random, {"site": depots, "supplier": plants}, inbound),
        base_period=1,
    )


def planar(
    customers: int = 50, *, supplier: bool = True, seed: int = 0, **settings: Any
) -> Instance:
    """Table 10 with a supplier, or Table 3 without. `settings` are such as `metric` and `tariff`.

    Table 10 prints the range of the customers' dispatch cost as "U[180, 120]". Every other range
    there is a tenth either side of the medium value in Table 12, so it is read as 180 to 220.

    Example:
        >>> from locinv_conic.tables.keskin_generators import planar
        >>> planar(20, metric="manhattan").settings["metric"]
        'manhattan'
    """
    random = np.random.default_rng(seed)
    if not supplier:
        ranges = _BUYER | {"dispatch_cost": (425, 1700), "mileage_cost": (1.35, 1.65)}
        buyers = _table(random, "customer", customers, _SQUARE_100 | ranges)
        return Instance.from_tables(model="planar", customers=buyers, **settings)
    ranges = _around(annual_demand=700, order_cost=150, holding_cost=7)
    ranges |= _around(dispatch_cost=200, mileage_cost=1.5)
    depot = _around(order_cost=800, holding_cost=2, dispatch_cost=850, mileage_cost=2)
    return Instance.from_tables(
        model="planar",
        customers=_table(random, "customer", customers, _SQUARE_100 | ranges),
        sites=_table(random, "depot", 1, depot),
        suppliers=_table(random, "supplier", 1, _SQUARE_100),
        **{"base_period": 1} | settings,
    )


def example_1() -> Instance:
    """Example 1, in which alternating between location and intervals misses the optimum.

    Example:
        >>> import locinv_conic as lc
        >>> from locinv_conic.tables.keskin_generators import example_1
        >>> round(lc.solve(example_1()).objective)  # a year
        1123
    """
    costs = {"order_cost": 25, "holding_cost": 4, "dispatch_cost": 5, "mileage_cost": 5}
    customers = {"name": ["north", "east"], "x": [0, 10], "y": [10, 0], "annual_demand": 100}
    depot = {"order_cost": 50, "holding_cost": 1, "dispatch_cost": 1, "mileage_cost": 3}
    return Instance.from_tables(
        model="planar",
        customers=pd.DataFrame(customers | costs),
        sites=pd.DataFrame({"name": ["depot"], **depot}),
        suppliers=pd.DataFrame({"name": ["supplier"], "x": 0, "y": 0}),
        metric="squared_euclidean",
        base_period=1,
    )


def _around(**middles: float) -> Ranges:
    return {name: (0.9 * middle, 1.1 * middle) for name, middle in middles.items()}


def _draw(random: np.random.Generator, count: int, ranges: Ranges) -> dict[str, np.ndarray]:
    return {name: random.uniform(low, high, count) for name, (low, high) in ranges.items()}


def _table(random: np.random.Generator, kind: str, count: int, ranges: Ranges) -> pd.DataFrame:
    names = [f"{kind} {number + 1}" for number in range(count)]
    return pd.DataFrame({"name": names, **_draw(random, count, ranges)})


def _pairs(
    random: np.random.Generator, ends: dict[str, pd.DataFrame], ranges: Ranges
) -> pd.DataFrame:
    pairs = pd.MultiIndex.from_product([end["name"] for end in ends.values()], names=list(ends))
    return pairs.to_frame(index=False).assign(**_draw(random, len(pairs), ranges))
