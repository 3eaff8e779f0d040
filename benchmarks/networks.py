"""The instances that the benchmarks solve, beyond the papers' own designs."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from locinv_conic.experiments import designs
from locinv_conic.experiments import nodes as node_tables
from locinv_conic.experiments.designs import network, with_products
from locinv_conic.experiments.nodes import cities
from locinv_conic.tables import Instance


def reference_folder() -> Path:
    folder = os.environ.get("LOCINV_REFERENCE_DATA")
    if not folder:
        raise SystemExit("Set LOCINV_REFERENCE_DATA to the folder of public benchmark files.")
    return Path(folder)


def daskin(nodes: int) -> pd.DataFrame:
    """One of Daskin's (1995) data sets, or the first nodes of the 88, scaled as in the papers."""
    return node_tables.daskin(reference_folder() / "daskin", nodes)


def uneven(nodes: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """The same nodes, with each variance from 0.2 to 5 times the mean."""
    ratio = 5 ** np.random.default_rng(seed).uniform(-1, 1, len(nodes))
    return nodes.assign(demand_variance=nodes["demand"] * ratio)


def paper_model(
    number: int, nodes: pd.DataFrame, correlation: float, share: float, seed: int = 0
) -> Instance:
    """Model 2 to 6, with a capacity of `share` of total demand; 5 and 6 have two products."""
    tables = with_products(nodes, 2, seed) if number >= 5 else {"nodes": nodes}
    total = tables.get("demand", nodes)["demand"].sum()
    return network(
        **tables,
        capacity=share * total,
        demand_correlation=correlation if number >= 3 else 0,
        lead_time_sd=0.1 if number >= 4 else 0,
        **({"product_correlation": correlation} if number == 6 else {}),
    )


def table_5(correlation: float, seed: int = 0) -> Instance:
    """The design of the paper's Table 5: 25 cities, capacity 17.5 million, correlated demand."""
    return designs.table_5(node_tables.census(reference_folder() / "daskin"), correlation, seed)


def table_7(products: int, seed: int = 0) -> Instance:
    """The design of the paper's Table 7, experiment 2: Model 6 with every correlation 0.1."""
    return designs.table_7(node_tables.census(reference_folder() / "daskin"), products, seed)


def many_products(nodes: pd.DataFrame, share: float | None = None, seed: int = 0) -> Instance:
    """Model 6 with three products and every correlation 0.1."""
    tables = with_products(nodes, 3, seed)
    capacity = {"capacity": share * tables["demand"]["demand"].sum()} if share else {}
    correlations = {"demand_correlation": 0.1, "product_correlation": 0.1, "lead_time_sd": 0.1}
    return network(**tables, **correlations, **capacity)


def regional(customers: int, sites: int, share: float, skip: int = 0) -> Instance:
    """Cities served from the largest of them, with binding capacities and correlation 0.3."""
    nodes = cities(customers, skip, fixed_cost=1000)
    return network(
        nodes.drop(columns="fixed_cost"),
        sites=nodes.head(sites)[["name", "latitude", "longitude", "fixed_cost"]],
        capacity=share * nodes["demand"].sum(),
        demand_correlation=0.3,
    )
