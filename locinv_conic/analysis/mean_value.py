"""The problem of a planner who replaces the scenarios by their mean, and what that plan fixes."""

from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.pooling.supply import TERMS
from locinv_conic.problems.siting import CLOSED, OPEN

_AVERAGED = (
    *("mean", "variance", "order_cost", "shipment_cost"),
    *("inbound_cost", "lead_time", "lead_time_sd"),
)


def mean_value_problem(problem: RiskPooling) -> RiskPooling:
    """One scenario in which each figure is the weighted mean, as long as all of them together."""
    share, lanes, supply = problem.weight / problem.weight.sum(), problem.lanes, problem.supply
    means: dict[str, Any] = {name: _mean(getattr(problem, name), share) for name in _AVERAGED}
    if lanes.layers[0] > 1:
        lanes = lanes.with_costs(_mean(problem.unit_cost, share))
    if supply is not None:
        terms: dict[str, Any] = {name: _mean(getattr(supply, name), share) for name in TERMS}
        supply = replace(supply, **terms)
    optional = ~(problem.needed & ~problem.optional).any(axis=0)
    return replace(
        problem.scenario_alone(0),
        scenarios=(),
        weight=problem.weight.sum(keepdims=True),
        needed=problem.needed.max(axis=0)[None],
        lanes=lanes,
        supply=supply,
        unserved_cost=np.where(optional, _mean(problem.unserved_cost, share), np.inf),
        **means,
    )


def with_sites_of(problem: RiskPooling, plan: Design) -> RiskPooling:
    """The problem once a one-scenario plan has been built.

    That fixes the sites and their sizes, the tools, the suppliers that have a fixed cost, and the
    assignment if it may not change with the scenario.
    """
    _, products, sites, _ = problem.shape
    site_of, lanes, supply = plan.site_of[0], problem.lanes, problem.supply
    tooled = np.array([np.isin(np.arange(sites), site_of[p]) for p in range(products)])
    allowed = ((problem.tooling_cost == 0) | tooled)[:, :, None]
    if problem.same_site_in_scenarios:
        allowed = site_of[:, None, :] == np.arange(sites)[:, None]
    if not allowed[:, plan.is_open].all():
        lanes = lanes.with_costs(np.where(allowed, problem.unit_cost, np.inf))
    if supply is not None and plan.supplier_of is not None:
        engaged = (supply.fixed_cost == 0) | np.isin(range(len(supply.places)), plan.supplier_of)
        supply = replace(supply, inbound_cost=np.where(engaged, supply.inbound_cost, np.inf))
    siting = replace(problem.siting, status=np.where(plan.is_open, OPEN, CLOSED))
    return replace(problem, siting=siting, lanes=lanes, supply=supply)


def _mean(values: Floats, share: Floats) -> Floats:
    """Each value's mean over the scenarios in which it is finite."""
    if len(values) == 1:
        return values
    exists = np.isfinite(values)
    chance = np.tensordot(share, exists, 1)
    total = np.tensordot(share, np.where(exists, values, 0.0), 1)
    return np.divide(total, chance, out=values.min(axis=0), where=chance > 0)[None]
