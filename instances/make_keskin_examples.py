"""Write the deterministic examples from us_cities.csv. Only places and populations are real."""

from pathlib import Path

import numpy as np
import pandas as pd
from make_examples import SITES

import locinv_conic as lc
from locinv_conic.tables.samples.cities import largest

CITIES = largest(1000)
COMMON = {"distance_unit": "mi"}
WEEK = 1 / 52


def customers(cities):
    """Stock costs more to hold in a larger city."""
    people = cities["population"]
    return cities.drop(columns="population").assign(
        annual_demand=(people / 55).round(),
        order_cost=120,
        holding_cost=(22 + 4 * np.log10(people / 1e5)).round(1),
        dispatch_cost=180,
        mileage_cost=2.4,
    )


def places(names, label):
    table = CITIES.set_index("name").loc[list(names), ["latitude", "longitude"]]
    return table.rename(index=label.format).reset_index()


def direct_delivery():
    sites = places(SITES, "{} DC").assign(
        fixed_cost=[cost for cost, _, _ in SITES.values()],
        capacity=[24_000, 18_000, 18_000, 24_000, 12_000, 24_000] * 2,
    )
    return lc.Instance.from_tables(
        model="direct_delivery", customers=customers(CITIES.head(60)), sites=sites, **COMMON
    )


def three_echelon():
    sites = places(SITES, "{} DC").assign(
        fixed_cost=[cost // 2 for cost, _, _ in SITES.values()],
        order_cost=400,
        holding_cost=[9, 7, 6, 7, 7, 8, 10, 6, 5, 6, 7, 9],
        dispatch_cost=600,
        mileage_cost=2.1,
    )
    suppliers = places(["Toledo", "Houston", "Stockton", "Savannah"], "{} plant").assign(
        fixed_cost=[260_000, 240_000, 310_000, 220_000],
        throughput=[600_000, 500_000, 450_000, 400_000],
    )
    return lc.Instance.from_tables(
        model="three_echelon",
        customers=customers(CITIES.head(60)),
        sites=sites,
        suppliers=suppliers,
        base_period=WEEK,
        **COMMON,
    )


def planar():
    midwest = CITIES["latitude"].between(36, 46) & CITIES["longitude"].between(-97, -80)
    depot = {"fixed_cost": 190_000, "order_cost": 400, "holding_cost": 6, "dispatch_cost": 600}
    return lc.Instance.from_tables(
        model="planar",
        customers=customers(CITIES[midwest].head(40)),
        sites=pd.DataFrame({"name": ["Midwest DC"], **depot, "mileage_cost": 2.1}),
        suppliers=places(["Savannah"], "{} plant"),
        base_period=WEEK,
        **COMMON,
    )


if __name__ == "__main__":
    for make in (direct_delivery, three_echelon, planar):
        make().save(Path(__file__).with_name(make.__name__), overwrite=True)
