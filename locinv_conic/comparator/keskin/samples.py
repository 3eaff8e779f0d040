"""Small random instances of the deterministic models, with every feature and awkward value."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputWarning
from locinv_conic.tables import Instance


class Sampler:
    """With `awkward`, there are zeros, ties, coincident points and rules on the sites too."""

    def __init__(self, seed: int, awkward: bool = False) -> None:
        self.random, self.awkward = np.random.default_rng(seed), awkward

    def direct_delivery(self, *limits: str, customers: int = 5, sites: int = 3) -> Instance:
        buyers, depots = self._customers(customers), self._places(sites, fixed_cost=(200, 1500))
        ranges = {"capacity": (150, 700), "max_dispatches": (2, 12), "throughput": (700, 2000)}
        for name in sorted(set(limits) & set(ranges)):
            depots[name] = self._limits(sites, *ranges[name])
        trucks = self.random.uniform(20, 250) if "truck_capacity" in limits else None
        rules = self._rules(depots)
        return _instance("direct_delivery", buyers, sites=depots, truck_capacity=trucks, **rules)

    def three_echelon(self, customers: int = 5, sites: int = 3, suppliers: int = 2) -> Instance:
        buyers, depots = self._customers(customers), self._stocked(sites)
        plants = self._places(suppliers, fixed_cost=(100, 900))
        plants["throughput"] = self._limits(suppliers, 0.45, 1.2) * buyers["annual_demand"].sum()
        if self._sometimes():
            depots["throughput"] = self._limits(sites, 700, 2000)
        rules = self._rules(depots) | {"base_period": self.random.uniform(0.01, 1)}
        return _instance("three_echelon", buyers, sites=depots, suppliers=plants, **rules)

    def planar(self, customers: int = 5, supplier: bool = True, **settings: Any) -> Instance:
        if supplier:
            depot = self._stocked(1).drop(columns=["x", "y"])
            tables = {"sites": depot, "suppliers": self._places(1, fixed_cost=(0, 100))}
            settings = tables | {"base_period": self.random.uniform(0.01, 1)} | settings
        return _instance("planar", self._customers(customers), **settings)

    def _sometimes(self) -> bool:
        return self.awkward and self.random.random() < 0.25

    def _places(self, count: int, **ranges: tuple[float, float]) -> pd.DataFrame:
        table = pd.DataFrame({"name": [f"place {k}" for k in range(count)]})
        coarse = self.awkward and self.random.random() < 0.5
        for axis in "xy":
            table[axis] = (
                self.random.integers(0, 2, count) * 40.0
                if coarse
                else self.random.uniform(0, 60, count)
            )
        for name, (low, high) in ranges.items():
            kept = self.random.random(count) > (0.6 if self._sometimes() else 0.0)
            table[name] = self.random.uniform(low, high, count) * kept
        return table

    def _customers(self, count: int) -> pd.DataFrame:
        ranges = {"order_cost": (5, 60), "dispatch_cost": (5, 60), "mileage_cost": (1, 9)}
        table = self._places(count, annual_demand=(100, 700), **ranges)
        return table.assign(
            holding_cost=3 if self._sometimes() else self.random.uniform(3, 9, count)
        )

    def _stocked(self, count: int) -> pd.DataFrame:
        ranges = {"order_cost": (20, 400), "dispatch_cost": (20, 200), "mileage_cost": (1, 9)}
        table = self._places(count, fixed_cost=(100, 900), **ranges)
        return table.assign(
            holding_cost=3 if self._sometimes() else self.random.uniform(0.2, 3, count)
        )

    def _limits(self, count: int, low: float, high: float) -> np.ndarray:
        limits = self.random.uniform(low, high, count)
        if self._sometimes():
            limits[0] = self.random.choice([0.0, np.nan])
        return limits

    def _rules(self, sites: pd.DataFrame) -> dict[str, Any]:
        if self._sometimes():
            sites["status"] = self.random.choice(["candidate", "open", "closed"], len(sites))
        rules = {"min_sites": 2, "max_sites": 2, "max_distance": 45, "max_customers": 3}
        return {k: v for k, v in (rules | {"serve_own_site": True}).items() if self._sometimes()}


def _instance(model: str, customers: pd.DataFrame, **more: Any) -> Instance:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        return Instance.from_tables(model=model, customers=customers, **more)
