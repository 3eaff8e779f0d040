"""Business rules: limits on a measure that is linear in the open sites and the assignments."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from locinv_conic.problems.base import TOLERANCE, Bools, Floats

SITE_MEASURES = ("open_sites", "fixed_cost")
LANE_MEASURES = ("volume", "share", "average_distance")


class _Sites(Protocol):
    @property
    def fixed_cost(self) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Rule:
    """at_least ≤ value ≤ at_most, in every scenario.

    The value is Σ on_sites[j] x[j], plus for each assignment of product p and customer i to site j,
    sites[j] × on_demand[p, i] × on_distance(d[j, i]).
    """

    name: str
    measure: str
    at_least: float  # -inf for none
    at_most: float  # inf for none
    sites: Bools  # (J,)
    customers: Bools  # (I,)
    product: int = -1  # -1 for all
    within: float = np.inf

    @property
    def counts_lanes(self) -> bool:
        """Whether the value depends on the assignments, and not on the open sites."""
        return self.measure in LANE_MEASURES

    @property
    def needs_distances(self) -> bool:
        return self.measure == "average_distance" or bool(np.isfinite(self.within))

    def on_sites(self, siting: _Sites) -> Floats:
        """(J,): the coefficient of each open site."""
        if self.counts_lanes:
            return np.zeros(len(self.sites))
        return self.sites * (siting.fixed_cost if self.measure == "fixed_cost" else 1.0)

    def on_demand(self, volume: Floats) -> Floats:
        """(P, I): what each item counts for, given one scenario's annual volumes."""
        amounts = np.zeros(volume.shape)
        if self.counts_lanes:
            rows = slice(None) if self.product < 0 else self.product
            amounts[rows] = volume[rows] * self.customers
        total = amounts.sum()
        return amounts / total if self.measure != "volume" and total > 0 else amounts

    def on_distance(self, distance: Floats) -> Floats:
        """The factor on lanes of these lengths."""
        if self.measure == "average_distance":
            return np.where(np.isfinite(distance), distance, 0.0)
        if np.isinf(self.within):
            return np.ones(np.shape(distance))
        return (distance <= self.within * (1 + TOLERANCE)).astype(float)

    def shortfall(self, value: float) -> float:
        """By how much a value misses the rule; 0 if it holds."""
        low = self.at_least - TOLERANCE * abs(self.at_least)
        high = self.at_most + TOLERANCE * abs(self.at_most)
        return 0.0 if low <= value <= high else max(self.at_least - value, value - self.at_most)
