"""A made-up distributor of any size, around the bundled cities. Costs are in dollars."""

from typing import Any

import numpy as np
import pandas as pd

import locinv_conic as lc
from locinv_conic.tables.samples.cities import largest

_UNITS_A_DAY = 5e6 / 365
_SCATTER = 0.03  # degrees, so that places in one city differ
_SETTINGS = {
    "distance_unit": "mi",
    "transport_rate": 0.006,
    "holding_cost": 10,
    "order_cost": 150,
    "service_level": 0.97,
}


def company(
    customers: int, sites: int, products: int = 1, seed: int = 0, **more: Any
) -> lc.Instance:
    """Everyone buys the first product, and two in five buy each further, slower one.

    `more` has further tables and settings.
    """
    random = np.random.default_rng(seed)
    buyers, candidates = _places(random, "c", customers), _places(random, "s", sites)
    candidates["fixed_cost"] = 1000 * random.integers(250, 601, sites)
    candidates["lead_time"] = random.integers(3, 15, sites)
    demand = _demand(random, buyers["name"], products)
    if products == 1:
        tables = {"customers": buyers.join(demand[["demand", "demand_variance"]])}
    else:
        tables = {"customers": buyers, "demand": demand}
    return lc.Instance.from_tables(**_SETTINGS | tables | {"sites": candidates} | more)


def _places(random: np.random.Generator, prefix: str, count: int) -> pd.DataFrame:
    cities = largest(5000).query("latitude < 50 and longitude > -130")[["latitude", "longitude"]]
    drawn = cities.sample(
        count, replace=count > len(cities), random_state=random, ignore_index=True
    )
    drawn += random.normal(0, _SCATTER, drawn.shape)
    return drawn.assign(name=prefix + drawn.index.astype(str))


def _demand(random: np.random.Generator, names: pd.Series, products: int) -> pd.DataFrame:
    bought = random.random((len(names), products)) < [1, *[0.4] * (products - 1)]
    buyer, rank = np.nonzero(bought)
    size = random.lognormal(0, 1.2, len(names))[buyer]
    mean = size * random.lognormal(0, 0.5, len(buyer)) / (rank + 1)
    mean *= _UNITS_A_DAY / mean.sum()
    order_size = random.uniform(20, 60, len(buyer))
    return pd.DataFrame(
        {
            "customer": names.to_numpy()[buyer],
            "product": np.char.add("p", rank.astype(str)),
            "demand": mean,
            "demand_variance": mean * (order_size + 0.09 * mean),
        }
    )
