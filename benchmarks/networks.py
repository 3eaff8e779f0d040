"""The instances that the benchmarks and the reference tests solve."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import locinv_conic as lc
from locinv_conic.tables.cities import largest

# Table D.1 of Atamtürk, Berenguer and Shen (2012).
PAPER_SETTINGS: dict[str, Any] = {
    "distance_unit": "mi",
    "order_cost": 10,
    "shipment_cost": 10,
    "inbound_cost": 5,
    "holding_cost": 1,
    "lead_time": 1,
    "days_per_year": 1,
    "safety_factor": 1.96,
}
_FIXED_COST_DIVISOR = {49: 10, 88: 100, 150: 1000}


def reference_folder() -> Path:
    folder = os.environ.get("LOCINV_REFERENCE_DATA")
    if not folder:
        raise SystemExit("Set LOCINV_REFERENCE_DATA to the folder of public benchmark files.")
    return Path(folder)


def daskin_file(nodes: int) -> pd.DataFrame:
    return pd.read_csv(reference_folder() / "daskin" / f"daskin{nodes}.csv")


def daskin(nodes: int) -> pd.DataFrame:
    """One of Daskin's (1995) data sets, or the first nodes of the 88, scaled as in the papers."""
    source = nodes if nodes in _FIXED_COST_DIVISOR else 88
    data = daskin_file(source).head(nodes)
    return _nodes(
        data["node"].astype(str),
        data["latitude"],
        -data["longitude_west"],
        data["demand1"],
        data["fixed_cost"] / _FIXED_COST_DIVISOR[source],
    )


def cities(count: int, skip: int = 0, fixed_cost: float = 100) -> pd.DataFrame:
    """The largest bundled cities after the first `skip`."""
    data = largest(count + skip).tail(count).reset_index(drop=True)
    return _nodes(data["name"], data["latitude"], data["longitude"], data["population"], fixed_cost)


def uneven(nodes: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """The same nodes, with each variance from 0.2 to 5 times the mean."""
    ratio = 5 ** np.random.default_rng(seed).uniform(-1, 1, len(nodes))
    return nodes.assign(demand_variance=nodes["demand"] * ratio)


def network(nodes: pd.DataFrame, beta: float = 0.001, theta: float = 1, **more: Any) -> Any:
    weights = {"transport_weight": beta, "inventory_weight": theta}
    return lc.Instance.from_tables(customers=nodes, **PAPER_SETTINGS | weights | more)


def with_products(nodes: pd.DataFrame, count: int, seed: int = 0, noise: float = 0.1) -> dict:
    """Tables in which each product has a node's demand and deviation times its own 1 ± `noise`."""
    factor = 1 + np.random.default_rng(seed).uniform(-noise, noise, (count, len(nodes)))
    demand = pd.DataFrame(
        {
            "customer": np.tile(nodes["name"], count),
            "product": np.repeat([f"P{p + 1}" for p in range(count)], len(nodes)),
            "demand": (factor * nodes["demand"].to_numpy()).ravel(),
            "demand_variance": (factor**2 * nodes["demand_variance"].to_numpy()).ravel(),
        }
    )
    return {"nodes": nodes.drop(columns=["demand", "demand_variance"]), "demand": demand}


def paper_model(
    number: int, nodes: pd.DataFrame, correlation: float, share: float, seed: int = 0, **more: Any
) -> Any:
    """Model 2 to 6, with a capacity of `share` of total demand; 5 and 6 have two products."""
    tables = with_products(nodes, 2, seed) if number >= 5 else {"nodes": nodes}
    total = tables.get("demand", nodes)["demand"].sum()
    return network(
        **tables,
        capacity=share * total,
        demand_correlation=correlation if number >= 3 else 0,
        lead_time_sd=0.1 if number >= 4 else 0,
        **({"product_correlation": correlation} if number == 6 else {}),
        **more,
    )


def table_5(correlation: float, seed: int = 0) -> Any:
    """The design of the paper's Table 5: 25 cities, capacity 17.5 million, correlated demand."""
    nodes = _census_nodes(seed)
    return network(nodes, 0.00001, 0.0001, capacity=17.5e6, demand_correlation=correlation)


def table_7(products: int, seed: int = 0) -> Any:
    """The design of the paper's Table 7, experiment 2: Model 6 with every correlation 0.1."""
    return network(
        **with_products(_census_nodes(seed), products, seed),
        beta=0.001,
        theta=0.001,
        capacity=2e9,
        demand_correlation=0.1,
        product_correlation=0.1,
        lead_time_sd=0.1,
    )


def many_products(nodes: pd.DataFrame, share: float | None = None, seed: int = 0) -> Any:
    """Model 6 with three products and every correlation 0.1."""
    tables = with_products(nodes, 3, seed)
    capacity = {"capacity": share * tables["demand"]["demand"].sum()} if share else {}
    correlations = {"demand_correlation": 0.1, "product_correlation": 0.1, "lead_time_sd": 0.1}
    return network(**tables, **correlations, **capacity)


def regional(customers: int, sites: int, share: float, skip: int = 0) -> Any:
    """Cities served from the largest of them, with binding capacities and correlation 0.3."""
    nodes = cities(customers, skip, fixed_cost=1000)
    return network(
        nodes.drop(columns="fixed_cost"),
        sites=nodes.head(sites)[["name", "latitude", "longitude", "fixed_cost"]],
        capacity=share * nodes["demand"].sum(),
        demand_correlation=0.3,
    )


def shu(customers: int, beta: float, theta: float, seed: int = 0) -> Any:
    """The design of Shu, Teo and Shen (2005): means and variances drawn from 100 to 1,600."""
    nodes, rng = cities(customers), np.random.default_rng(seed)
    nodes["demand"], nodes["demand_variance"] = rng.uniform(100, 1600, (2, customers))
    return network(nodes, beta, theta, serve_own_site=True)


def _census_nodes(seed: int) -> pd.DataFrame:
    nodes, data, rng = daskin(25), daskin_file(88).head(25), np.random.default_rng(seed)
    noise = 1 + rng.uniform(-0.1, 0.1, 25)
    return nodes.assign(
        demand=data["demand1"] * noise,
        demand_variance=(data["demand2"] * noise) ** 2,
        fixed_cost=rng.uniform(40_000, 50_000, 25),
    )


def _nodes(name: Any, latitude: Any, longitude: Any, population: Any, fixed: Any) -> pd.DataFrame:
    demand = population / 1000
    columns = {"name": name, "latitude": latitude, "longitude": longitude, "demand": demand}
    return pd.DataFrame(columns | {"demand_variance": demand, "fixed_cost": fixed})
