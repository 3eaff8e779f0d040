"""Models 1 to 6 of Atamtürk, Berenguer and Shen (2012) at that paper's sizes, on bundled cities."""

from typing import Any, NamedTuple

import numpy as np

from locinv_conic.experiments.designs import network, with_products
from locinv_conic.experiments.nodes import cities
from locinv_conic.problems.base import Floats
from locinv_conic.tables import Instance

_WITH_LIMITS = ("cover", "extended_cover", "lifted_cover", "site_cover")


class Case(NamedTuple):
    """`families` are those that apply, besides polymatroid and block cuts."""

    instance: Instance
    families: tuple[str, ...] = ()

    @property
    def cuts(self) -> list[str]:
        """Each family is measured on top of polymatroid cuts, since nobody goes without those."""
        added = (f"polymatroid+{family}" for family in (*self.families, "block"))
        alone = ["correlated"] * ("correlated" in self.families)
        return ["none", *alone, "polymatroid", *added, "all"]


def cases() -> dict[str, Case]:
    correlated: dict[str, Any] = {"demand_correlation": 0.3}
    late: dict[str, Any] = correlated | {"lead_time_sd": 0.1}
    joint = late | {"product_correlation": 0.3}
    regional: dict[str, Any] = {"correlation": _fading(25, degrees=5)}
    every = (*_WITH_LIMITS, "correlated")
    return {
        "Model 1, 88": Case(network(cities(88, fixed_cost=800), 0.005, 10)),
        "Model 1, 150": Case(network(cities(150), 0.0006, 0.5)),
        "Model 2, 25, packing": Case(_limited(25, 0.3, fixed_cost=40_000), _WITH_LIMITS),
        "Model 2, 49": Case(_limited(49, 0.25), _WITH_LIMITS),
        "Model 3, 25": Case(_limited(25, 0.35, theta=20, **correlated), every),
        "Model 3, 25, regional": Case(_limited(25, 0.35, theta=10, **regional), ("correlated",)),
        "Model 4, 25": Case(_limited(25, 0.35, theta=5, **late), every),
        "Model 5, 25": Case(_limited(25, 0.35, products=2, theta=5, **late), every),
        "Model 6, 25": Case(_limited(25, 0.35, products=2, theta=5, **joint), every),
    }


def _fading(nodes: int, degrees: float) -> Floats:
    """Correlation that fades with distance, and so has as many factors as there are cities."""
    points = cities(nodes)[["latitude", "longitude"]].to_numpy()
    return np.exp(-np.linalg.norm(points[:, None] - points, axis=2) / degrees)


def _limited(
    nodes: int, share: float, products: int = 1, fixed_cost: float = 800, **settings: Any
) -> Instance:
    """Each site's capacity is `share` of all demand."""
    places = cities(nodes, fixed_cost=fixed_cost)
    tables = with_products(places, products) if products > 1 else {"nodes": places}
    capacity = share * tables.get("demand", places)["demand"].sum()
    return network(**tables, capacity=capacity, **settings)
