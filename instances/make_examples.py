"""Write the risk-pooling examples from us_cities.csv. Only places and populations are real."""

from pathlib import Path

import numpy as np
import pandas as pd

import locinv_conic as lc
from locinv_conic.tables.samples.cities import largest

# The parameters that the literature uses with Daskin's cities.
PAPER = {
    "holding_cost": 1,
    "safety_factor": 1.96,
    "variance_to_mean": 1,
    "order_cost": 10,
    "shipment_cost": 10,
    "inbound_cost": 5,
    "lead_time": 1,
    "days_per_year": 1,
    "transport_weight": 0.001,
    "inventory_weight": 0.1,
    "distance_unit": "mi",
}
DOLLARS = {
    "holding_cost": 30,
    "service_level": 0.975,
    "order_cost": 150,
    "shipment_cost": 900,
    "days_per_year": 365,
    "transport_rate": 0.004,
    "distance_unit": "mi",
}
# Fixed cost in dollars a year, inbound cost a unit and lead time in days.
SITES = {
    "Allentown": (240_000, 1.1, 9),
    "Atlanta": (205_000, 1.2, 10),
    "Columbus": (190_000, 1.3, 10),
    "Dallas": (200_000, 1.2, 9),
    "Denver": (215_000, 1.6, 12),
    "Joliet": (220_000, 1.2, 9),
    "Riverside": (265_000, 0.8, 6),
    "Kansas City": (180_000, 1.4, 11),
    "Memphis": (175_000, 1.3, 10),
    "Jacksonville": (185_000, 1.1, 11),
    "Reno": (195_000, 1.1, 8),
    "Tacoma": (235_000, 0.9, 7),
}


def customers(count, people_per_unit):
    cities = largest(count)
    return cities.assign(demand=(cities.pop("population") / people_per_unit).round(1))


def paper(count):
    table = customers(count, 1000)
    table["fixed_cost"] = (500 + 20 * np.sqrt(table["demand"])).round()
    return lc.Instance.from_tables(customers=table, **PAPER)


def network(count, sites):
    table = customers(count, 20_000)
    table["demand_sd"] = (0.3 * table["demand"] + 2.5 * np.sqrt(table["demand"])).round(1)
    places = largest(1000).set_index("name").loc[list(SITES), ["latitude", "longitude"]]
    places[["fixed_cost", "inbound_cost", "lead_time"]] = list(SITES.values())
    places = places.rename(index="{} DC".format).head(sites).reset_index()
    return lc.Instance.from_tables(customers=table, sites=places, **DOLLARS)


def planner():
    """Bulky, costly goods. Today each customer uses the nearest of seven sites."""
    instance = network(60, 12).replace(holding_cost=60, transport_rate=0.012)
    today = np.array([0, 1, 3, 4, 5, 6, 11])
    nearest = today[instance.problem.unit_cost[0, 0, today].argmin(axis=0)]
    names = np.array(instance.problem.siting.sites.names)[nearest]
    return instance.replace(customers=instance.tables["customers"].assign(current_site=names))


def with_sites(instance, **columns):
    return instance.replace(sites=instance.tables["sites"].assign(**columns))


def correlated(instance):
    """Customers move together, and more so the nearer they are."""
    table = instance.tables["customers"]
    points = table[["latitude", "longitude"]].to_numpy()
    degrees = np.linalg.norm(points[:, None] - points, axis=2)
    matrix = np.where(degrees > 0, 0.2 + 0.5 * np.exp(-degrees / 8), 1.0).round(2)
    return instance.replace(correlation=pd.DataFrame(matrix, table["name"], table["name"]))


def with_products(instance, **columns):
    """Heaters sell in the north, fans in the south, and filters everywhere."""
    table = instance.tables["customers"]
    north = ((table["latitude"] - 25) / 40).clip(0.1, 0.6)
    shares = {"heaters": north, "fans": 0.7 - north, "filters": 0.3}
    demand = pd.concat(
        pd.DataFrame(
            {
                "customer": table["name"],
                "product": product,
                "demand": (share * table["demand"]).round(1),
                "demand_sd": (share * table["demand_sd"]).round(1),
            }
        )
        for product, share in shares.items()
    )
    return instance.replace(
        customers=table.drop(columns=["demand", "demand_sd"]),
        demand=demand,
        products=pd.DataFrame({"name": list(shares), **columns}),
        **dict.fromkeys(columns),
    )


def scenarios(instance):
    table = instance.tables["customers"]
    west = np.where(table["longitude"] < -100, 1.0, 0.0)
    south = np.where((table["latitude"] < 36) & (west == 0), 1.0, 0.0)
    growth = {"steady": 1.0, "west grows": 0.5 + 2.5 * west, "south grows": 0.5 + 2.5 * south}
    demand = pd.concat(
        pd.DataFrame(
            {
                "customer": table["name"],
                "scenario": name,
                "demand": (factor * table["demand"]).round(1),
                "demand_sd": (np.sqrt(factor) * table["demand_sd"]).round(1),
            }
        )
        for name, factor in growth.items()
    )
    return instance.replace(
        customers=table.drop(columns=["demand", "demand_sd"]),
        demand=demand,
        scenarios=pd.DataFrame({"name": list(growth), "probability": [0.5, 0.25, 0.25]}),
    )


def orders():
    """Half a year of daily orders with one common swing, and a few returns."""
    instance, random = network(15, 7), np.random.default_rng(1)
    table = instance.tables["customers"]
    dates = pd.date_range("2025-01-06", periods=182)
    noise = 0.5 * random.normal(size=(len(dates), 1)) + 0.87 * random.normal(size=(len(dates), 15))
    quantity = (table["demand"].to_numpy() * (1 + 0.5 * noise)).round()
    history = pd.DataFrame(quantity, dates.rename("date"), table["name"].rename("customer"))
    history = history.stack().rename("quantity").reset_index()
    history = history[(history["quantity"] > 0) | history["quantity"].between(-3, -1)]
    return instance.replace(customers=table.drop(columns=["demand", "demand_sd"]), history=history)


def main():
    small = network(20, 7)
    capacity = with_sites(small, capacity=[7000, 6000, 7000, 6000, 6000, 7000, 5000])
    products = with_sites(small, capacity=[9000, 8000, 9000, 8000, 8000, 9000, 7000])
    discount = {"points": [[0, 0], [50, 45_000], [250, 120_000], [1000, 200_000]]}
    examples = {
        "us88": paper(88),
        "us150": paper(150),
        "planner": planner(),
        "capacity": capacity,
        "correlated": correlated(capacity),
        "lead_times": with_sites(capacity, lead_time_sd=[3, 1, 0.5, 1, 2, 2, 3]).replace(
            demand_correlation=0.3
        ),
        "products": with_products(
            products, holding_cost=[45, 25, 12], service_level=[0.98, 0.95, 0.99]
        ),
        "correlated_products": with_products(products).replace(
            demand_correlation=0.2,
            product_correlation=[[1, -0.4, 0.3], [-0.4, 1, 0.3], [0.3, 0.3, 1]],
        ),
        "scenarios": scenarios(network(25, 12).replace(transport_rate=0.008)),
        "discounts": small.replace(
            order_cost=None,
            shipment_cost=None,
            working_inventory_cost=discount,
            safety_stock_cost={"scale": 260, "power": 0.45},
        ),
        "orders": orders(),
    }
    for name, instance in examples.items():
        instance.save(Path(__file__).with_name(name), overwrite=True)


if __name__ == "__main__":
    main()
