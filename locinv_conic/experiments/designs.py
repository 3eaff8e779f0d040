"""The papers' experimental designs, as instances built on any table of nodes."""

from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.experiments.nodes import cities, perturbed
from locinv_conic.tables import Instance, with_scenarios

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

# Table 2 of Snyder, Daskin and Teo (2007) crosses these nodes, scenarios and (β, θ).
SNYDER_NODES, SNYDER_SCENARIOS = (49, 88, 150), (3, 5, 9)
SNYDER_WEIGHTS = [(0.001, 0.1), (0.005, 0.1), (0.005, 0.5), (0.005, 1.0), (0.005, 20.0)]

_SHU_SMALL = [
    *((beta, 0.1) for beta in (0.001, 0.002, 0.003, 0.004, 0.005)),
    *((0.002, 0.2), (0.005, 0.5), (0.005, 1.0), (0.005, 5.0), (0.005, 10.0)),
]
_SHU_LARGE = [
    *((beta, 0.01) for beta in (0.0001, 0.0002, 0.0003, 0.0004, 0.0005)),
    *((0.0002, 0.02), (0.0005, 0.05), (0.0005, 0.1), (0.0005, 0.5)),
]
# The distinct (customers, β, θ) in Tables 5 to 9 of Shu, Teo and Shen (2005).
SHU_ROWS = [
    *((40, *weights) for weights in _SHU_SMALL),
    *((80, *weights) for weights in _SHU_SMALL if weights != (0.005, 5.0)),
    *((customers, *weights) for customers in (120, 250, 500) for weights in _SHU_LARGE),
]


def network(nodes: pd.DataFrame, beta: float = 0.001, theta: float = 1, **more: Any) -> Instance:
    weights = {"transport_weight": beta, "inventory_weight": theta}
    return Instance.from_tables(customers=nodes, **PAPER_SETTINGS | weights | more)


def with_products(nodes: pd.DataFrame, count: int, seed: int = 0, noise: float = 0.1) -> dict:
    """Tables in which each product has a node's demand and deviation times its own 1 ± `noise`."""
    factor = 1 + np.random.default_rng(seed).uniform(-noise, noise, (count, len(nodes)))
    mean, variance = nodes["demand"].to_numpy(), nodes["demand_variance"].to_numpy()
    return product_tables(nodes, factor * mean, factor**2 * variance)


def product_tables(nodes: pd.DataFrame, mean: np.ndarray, variance: np.ndarray) -> dict:
    """The arguments `nodes` and `demand` of `network`, from arrays of products × nodes."""
    demand = pd.DataFrame(
        {
            "customer": np.tile(nodes["name"], len(mean)),
            "product": np.repeat([f"P{p + 1}" for p in range(len(mean))], len(nodes)),
            "demand": mean.ravel(),
            "demand_variance": variance.ravel(),
        }
    )
    return {"nodes": nodes.drop(columns=["demand", "demand_variance"]), "demand": demand}


def table_5(census: pd.DataFrame, correlation: float, seed: int = 0) -> Instance:
    """Table 5 of Atamtürk, Berenguer and Shen: capacity 17.5 million, and correlated demand."""
    nodes = perturbed(census, seed)
    return network(nodes, 0.00001, 0.0001, capacity=17.5e6, demand_correlation=correlation)


def table_7(census: pd.DataFrame, products: int, seed: int = 0, level: float = 0.1) -> Instance:
    """Their Table 7: Model 6, with both correlations and the lead time's deviation at `level`."""
    return network(
        **with_products(perturbed(census, seed), products, seed),
        beta=0.001,
        theta=0.001,
        capacity=2e9,
        demand_correlation=level,
        product_correlation=level,
        lead_time_sd=level,
    )


def shu(customers: int, beta: float, theta: float, seed: int = 0) -> Instance:
    """The design of Shu, Teo and Shen (2005): means and variances drawn from 100 to 1,600."""
    nodes, random = cities(customers), np.random.default_rng(seed)
    nodes["demand"], nodes["demand_variance"] = random.uniform(100, 1600, (2, customers))
    return network(nodes, beta, theta, serve_own_site=True)


def snyder(
    nodes_frame: pd.DataFrame, scenarios: int, beta: float, theta: float, seed: int = 0
) -> Instance:
    """The design of Snyder, Daskin and Teo (2007), section 4.1."""
    return with_scenarios(network(nodes_frame, beta, theta), scenarios, seed=seed)
