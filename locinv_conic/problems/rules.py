"""Business rules: limits on a measure that is linear in the open sites and the assignments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints

_NEAR = 0.02  # a rule on lanes binds within this share of its limit


class _Sites(Protocol):
    @property
    def fixed_cost(self) -> Floats: ...

    @property
    def rules(self) -> tuple[Rule, ...]: ...


class Measure(NamedTuple):
    """A sum over the open sites, or else over the volume that they send."""

    per_site: Callable[[_Sites], Floats | float] | None = None
    per_length: Callable[[Floats], Floats] | None = None  # a factor on volume, never negative
    is_relative: bool = False  # to all of the customers' volume


MEASURES = {
    "open_sites": Measure(per_site=lambda siting: 1.0),
    "fixed_cost": Measure(per_site=lambda siting: siting.fixed_cost),
    "volume": Measure(),
    "share": Measure(is_relative=True),
    "average_distance": Measure(per_length=lambda distance: distance, is_relative=True),
}
SITE_MEASURES = tuple(name for name, measure in MEASURES.items() if measure.per_site)
LANE_MEASURES = tuple(name for name in MEASURES if name not in SITE_MEASURES)


class Flows(NamedTuple):
    """One scenario's assignment; arrays are products × customers."""

    site_of: Ints  # -1 where nothing is sent
    volume: Floats  # a year, sent or not
    distance: Floats | None = None  # of each assignment, if a rule needs it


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
    def weighs_distances(self) -> bool:
        """Whether a lane's factor may be other than 0 or 1."""
        return MEASURES[self.measure].per_length is not None

    @property
    def needs_distances(self) -> bool:
        return self.weighs_distances or bool(np.isfinite(self.within))

    def on_sites(self, siting: _Sites) -> Floats:
        """(J,): the coefficient of each open site."""
        per_site = MEASURES[self.measure].per_site
        return np.where(self.sites, per_site(siting) if per_site else 0.0, 0.0)

    def on_demand(self, volume: Floats) -> Floats:
        """(P, I): what each item counts for, given one scenario's annual volumes."""
        amounts = np.zeros(volume.shape)
        if self.counts_lanes:
            rows = slice(None) if self.product < 0 else self.product
            amounts[rows] = volume[rows] * self.customers
        total = amounts.sum()
        return amounts / total if MEASURES[self.measure].is_relative and total > 0 else amounts

    def on_distance(self, distance: Floats) -> Floats:
        """The factor on lanes of these lengths."""
        if per_length := MEASURES[self.measure].per_length:
            return per_length(np.where(np.isfinite(distance), distance, 0.0))
        if np.isinf(self.within):
            return np.ones(np.shape(distance))
        return (distance <= self.within * (1 + TOLERANCE)).astype(float)

    def shortfall(self, value: float) -> float:
        """By how much a value misses the rule; 0 if it holds."""
        low = self.at_least - TOLERANCE * abs(self.at_least)
        high = self.at_most + TOLERANCE * abs(self.at_most)
        return 0.0 if low <= value <= high else max(self.at_least - value, value - self.at_most)

    def value(self, siting: _Sites, is_open: Bools, flows: Flows | None = None) -> float:
        """`flows` is needed if the rule counts lanes."""
        if not self.counts_lanes:
            return float(self.on_sites(siting) @ is_open)
        assert flows is not None
        counted = (flows.site_of >= 0) & self.sites[flows.site_of]
        amounts = self.on_demand(flows.volume)[counted]
        if self.needs_distances:
            assert flows.distance is not None
            amounts *= self.on_distance(flows.distance[counted])
        return float(amounts.sum())

    def violations(self, value: float, where: str = "") -> list[str]:
        if not self.shortfall(value):
            return []
        side, limit = ("least", self.at_least) if value < self.at_least else ("most", self.at_most)
        # As a planner would round them, unless the two would then read alike.
        for decimals in range(1 if self.measure == "share" or limit < 1000 else 0, 12):
            found, wanted = (self._written(figure, decimals) for figure in (value, limit))
            if found != wanted:
                break
        return [
            f"Rule {self.name!r} is broken{where}: its {self.measure} is {found}, and must be at "
            f"{side} {wanted}."
        ]

    def binds(self, value: float, siting: _Sites, is_open: Bools) -> bool:
        """Whether no site could open, or none close, within the rule; on lanes, if it is near."""
        if self.counts_lanes:
            return self.at_least * (1 + _NEAR) >= value or value >= self.at_most * (1 - _NEAR)
        amounts = self.on_sites(siting)
        steps = (amounts[chosen & (amounts > 0)] for chosen in (~is_open, is_open))
        up, down = (step.min() if len(step) else 0.0 for step in steps)
        at_limit = np.isclose(value, [self.at_least, self.at_most], rtol=TOLERANCE, atol=0).any()
        return bool(at_limit or self.shortfall(value + up) or self.shortfall(value - down))

    def _written(self, figure: float, decimals: int) -> str:
        if self.measure == "share":
            return f"{round(100 * figure, decimals):.15g}%"
        return f"{round(figure, decimals):,.15g}"


def rule_table(
    siting: _Sites, is_open: Bools, flows: Sequence[Flows], scenarios: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each rule, and for each scenario where its value depends on that."""
    rows = []
    for rule in siting.rules:
        sides = [side if np.isfinite(side) else np.nan for side in (rule.at_least, rule.at_most)]
        for s in range(len(flows) if rule.counts_lanes else 1):
            value = rule.value(siting, is_open, flows[s])
            scenario = scenarios[s] if scenarios and rule.counts_lanes else None
            binding = rule.binds(value, siting, is_open)
            rows.append((rule.name, scenario, rule.measure, value, *sides, binding))
    columns = ["name", "scenario", "measure", "value", "at_least", "at_most", "binding"]
    table = pd.DataFrame(rows, columns=columns)
    return table if table["scenario"].notna().any() else table.drop(columns="scenario")
