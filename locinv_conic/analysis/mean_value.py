"""The problem of a planner who replaces the scenarios by their mean, and what that plan fixes."""

from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.siting import CLOSED, OPEN

_AVERAGED = (
    *("mean", "variance", "order_cost", "shipment_cost"),
    *("inbound_cost", "lead_time", "lead_time_sd"),
)


def mean_value_problem(problem: RiskPooling) -> RiskPooling:
    """One scenario in which each figure is the weighted mean, as long as all of them together."""
    share = problem.weight / problem.weight.sum()
    means: dict[str, Any] = {
        name: np.tensordot(share, getattr(problem, name), 1)[None] for name in _AVERAGED
    }
    return replace(
        problem.scenario_alone(0),
        scenarios=(),
        weight=problem.weight.sum(keepdims=True),
        needed=problem.needed.max(axis=0)[None],
        lanes=problem.lanes.with_costs(_mean_lanes(problem.unit_cost, share)),
        **means,
    )


def with_sites_of(problem: RiskPooling, plan: Design) -> RiskPooling:
    """The problem once a one-scenario plan has been built.

    That fixes the sites, the tools, and the assignment if it may not change with the scenario.
    """
    sites = problem.shape[2]
    serves = plan.site_of[0][:, None, :] == np.arange(sites)[:, None]
    tooled = serves.any(axis=2)
    allowed = ((problem.tooling_cost == 0) | tooled)[:, :, None]
    allowed = serves if problem.same_site_in_scenarios else allowed
    lanes = problem.unit_cost if allowed.all() else np.where(allowed, problem.unit_cost, np.inf)
    siting = replace(problem.siting, status=np.where(plan.is_open, OPEN, CLOSED))
    return replace(problem, siting=siting, lanes=problem.lanes.with_costs(lanes))


def _mean_lanes(unit_cost: Floats, share: Floats) -> Floats:
    """Each lane's mean cost over the scenarios in which it exists."""
    if len(unit_cost) == 1:
        return unit_cost
    exists = np.isfinite(unit_cost)
    chance = np.tensordot(share, exists, 1)
    total = np.tensordot(share, np.where(exists, unit_cost, 0.0), 1)
    return np.divide(total, chance, out=unit_cost.min(axis=0), where=chance > 0)[None]
