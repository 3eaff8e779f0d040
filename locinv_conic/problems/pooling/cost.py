"""The exact evaluator of a risk-pooling design. Every reported cost comes from here."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.lanes import at_rate
from locinv_conic.problems.pooling.data import Design, PoolingData
from locinv_conic.problems.pooling.pools import Pools, pools_of
from locinv_conic.problems.rules import Flows


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What follows from a design. An *item* is a (scenario, product, customer) that has a site."""

    problem: PoolingData
    design: Design

    @cached_property
    def pools(self) -> list[Pools]:
        """One for each scenario."""
        return pools_of(self.problem, self.design)

    def stacked(self, field: str) -> np.ndarray:
        """A field of the pools, with an axis of scenarios before."""
        return np.array([getattr(state, field) for state in self.pools])

    def term(self, name: str) -> Floats:
        """(S, P, J): one of the pools' `Terms`."""
        return np.array([getattr(state.terms, name) for state in self.pools])

    @cached_property
    def items(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The scenario, product, site and customer of each item."""
        s, p, i = np.nonzero(self.design.site_of >= 0)
        return s, p, self.design.site_of[s, p, i], i

    @cached_property
    def lane_cost(self) -> Floats:
        """c for each item; infinite on a missing lane."""
        return self.problem.lanes.unit_cost(*self.items)

    @cached_property
    def transport(self) -> Floats:
        """β χ μ (c + a) for each item."""
        problem, (s, p, j, i) = self.problem, self.items
        units = problem.transport_weight * problem.days_per_year * problem.mean[s, p, i]
        return at_rate(self.lane_cost + self.term("inbound_cost")[s, p, j], units)

    @cached_property
    def distance(self) -> Floats:
        """(S, P, I): NaN where it is unknown, or nothing is sent."""
        (s, p, j, i), distance = self.items, np.full(self.problem.mean.shape, np.nan)
        distance[s, p, i] = self.problem.lanes.distance(j, i)
        return distance

    @cached_property
    def left_out(self) -> Bools:
        """(S, P, I): the demand that may have no site, and has none."""
        return self.problem.optional & (self.design.site_of < 0)

    @cached_property
    def unserved(self) -> Floats:
        """(S, P, I): the yearly cost of what is left out."""
        unit = np.where(self.left_out, self.problem.unserved_cost, 0.0)
        return self.problem.days_per_year * self.problem.mean * unit

    @cached_property
    def supplier_of(self) -> Ints:
        """(S, P, J): -1 for a pool that is unused, or has no supplier."""
        fed = self.design.supplier_of
        return np.where(self.stacked("used"), -1 if fed is None else fed, -1)

    @cached_property
    def supplied(self) -> Floats:
        """(S, P, K): the units that each supplier sends in a year."""
        assert self.problem.supply is not None
        units = np.zeros((*self.problem.shape[:2], len(self.problem.supply.places)))
        s, p, j = np.nonzero(self.supplier_of >= 0)
        np.add.at(units, (s, p, self.supplier_of[s, p, j]), self.stacked("demand")[s, p, j])
        return self.problem.days_per_year * units

    @cached_property
    def tooling(self) -> Floats:
        """(J,)."""
        return (self.problem.tooling_cost * self.stacked("used").any(axis=0)).sum(axis=0)

    def flows(self, scenario: int) -> Flows:
        measured = any(rule.needs_distances for rule in self.problem.siting.rules)
        return Flows(
            self.design.site_of[scenario],
            self.problem.annual_volume(scenario),
            self.distance[scenario] if measured else None,
        )

    @property
    def costs(self) -> dict[str, float]:
        """The expected yearly cost by part."""
        weight = self.problem.weight
        return {
            name: once + float(weight @ running) if np.isfinite(running).all() else np.inf
            for name, (once, running) in self._parts.items()
        }

    @property
    def scenario_costs(self) -> Floats:
        """What the design costs if each scenario happens, with all that is paid once."""
        return np.sum([once + running for once, running in self._parts.values()], axis=0)

    @cached_property
    def _parts(self) -> dict[str, tuple[float, Floats]]:
        """Of each part of the cost, what is paid once and what is paid in each scenario."""
        problem, nothing = self.problem, np.zeros(self.problem.shape[0])
        parts = {
            "fixed": (float(problem.siting.fixed_cost[self.design.is_open].sum()), nothing),
            "transport": (0.0, nothing + np.bincount(self.items[0], self.transport, len(nothing))),
            "working_inventory": (0.0, self.stacked("working_cost").sum(axis=(1, 2))),
            "safety_stock": (0.0, self.stacked("safety_cost").sum(axis=(1, 2))),
        }
        if problem.tooling_cost.any():
            parts["tooling"] = (float(self.tooling.sum()), nothing)
        if (supply := problem.supply) is not None:
            fixed = supply.fixed_cost[np.unique(self.supplier_of[self.supplier_of >= 0])].sum()
            parts["supply"] = (float(fixed), (self.supplied * supply.unit_cost).sum(axis=(1, 2)))
        if problem.has_optional_demand:
            parts["unserved"] = (0.0, self.unserved.sum(axis=(1, 2)))
        return parts


def scenario_costs(problem: PoolingData, design: Design) -> Floats:
    """What the design costs if each scenario happens, with all that is paid once."""
    return Evaluation(problem, design).scenario_costs
