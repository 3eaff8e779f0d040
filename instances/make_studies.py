"""Write the examples of a company's study. Only places and populations are real."""

from pathlib import Path

import numpy as np
import pandas as pd
from make_examples import network, planner, with_products

from locinv_conic.tables.samples.cities import largest

GROUPS = {
    "Allentown DC": "east, coast",
    "Atlanta DC": "east",
    "Columbus DC": "east",
    "Jacksonville DC": "east, coast",
    "Riverside DC": "west, coast",
    "Tacoma DC": "west, coast",
    "Reno DC": "west",
    "Denver DC": "west",
}


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def with_groups(instance):
    sites, customers = instance.tables["sites"], instance.tables["customers"]
    return instance.replace(
        sites=sites.assign(group=sites["name"].map(GROUPS).fillna("central")),
        customers=customers.assign(group=np.where(customers.index < 15, "key accounts", "")),
    )


def rules():
    """Dropping any one of the rules gives a cheaper network."""
    instance = with_groups(network(88, 12).replace(holding_cost=60, transport_rate=0.008))
    return instance.replace(
        rules=table(
            "name measure at_least at_most sites customers within",
            ("next-day service", "share", 0.8, None, "", "", 400),
            ("one coastal lease", "open_sites", None, 1, "coast", "", None),
            ("Dallas dock limit", "volume", None, 150_000, "Dallas DC", "", None),
        )
    )


def study():
    """A cheap port far away competes with dearer plants whose lead times are short."""
    instance = with_products(
        with_groups(planner()), holding_cost=[70, 40, 15], service_level=[0.98, 0.95, 0.99]
    )
    tables = instance.tables
    cities = largest(1000).set_index("name")[["latitude", "longitude"]]
    suppliers = cities.loc[["Long Beach", "Laredo", "Toledo", "Chattanooga"]].reset_index()
    suppliers["name"] += [" port", " plant", " plant", " plant"]
    sites = tables["sites"].drop(columns=["fixed_cost", "inbound_cost", "lead_time"])
    rent = dict(zip(sites["name"], tables["sites"]["fixed_cost"], strict=True))
    sizes = [("small", 0.6, 90_000), ("medium", 1, 220_000), ("large", 1.5, 500_000)]
    customers = tables["customers"]
    return instance.replace(
        customers=customers.assign(unserved_cost=np.where(customers["group"] == "", 38, np.nan)),
        products=tables["products"].assign(weight=[1.5, 1, 0.3], volume=[1.4, 1, 0.4]),
        sites=sites,
        sizes=table(
            "site size fixed_cost throughput",
            *[
                (site, size, round(k * cost), most)
                for site, cost in rent.items()
                for size, k, most in sizes
            ],
        ),
        suppliers=suppliers.assign(
            fixed_cost=[40_000, 90_000, 120_000, 100_000],
            throughput=[None, 300_000, 350_000, 250_000],
        ),
        production=table(
            "supplier product unit_cost",
            ("Long Beach port", "heaters", 24),
            ("Long Beach port", "fans", 14),
            ("Long Beach port", "filters", 5),
            ("Laredo plant", "fans", 15),
            ("Laredo plant", "filters", 5.5),
            ("Toledo plant", "heaters", 27),
            ("Toledo plant", "filters", 6),
            ("Chattanooga plant", "heaters", 26.5),
            ("Chattanooga plant", "fans", 16),
        ),
        supply_lanes=table(
            "supplier site lead_time lead_time_sd",
            *[("Long Beach port", site, 35, 7) for site in rent],
        ),
        rules=table(
            "name measure at_least at_most sites customers within",
            ("key accounts next day", "share", 0.9, None, "", "key accounts", 450),
            ("budget", "fixed_cost", None, 1_100_000, "", "", None),
        ),
        lead_time=3,
        inbound_rate=0.002,
        inbound_speed=450,
        road_factor=1.2,
        review_period=1,
    )


if __name__ == "__main__":
    rules().save(Path(__file__).with_name("rules"), overwrite=True)
    study().save(Path(__file__).with_name("study") / "study.xlsx", overwrite=True)
