"""A measure as an added cost, so that an ordinary solve seeks its best value."""

import math
from typing import Any

import numpy as np

from locinv_conic.problems.additions import Additions, LaneTerms
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.rules import Rule

_MOST_LANES = 2_000_000


def site_objective(amounts: Floats, weight: float) -> Additions:
    return _objective(weight * amounts, LaneTerms.none())


def rule_objective(problem: Any, rule: Rule, weight: float) -> Additions | None:
    """`weight` times the rule's mean value over the scenarios; None if that is too large."""
    if not rule.counts_lanes:
        return site_objective(rule.on_sites(problem.siting), weight)
    if not isinstance(problem, RiskPooling):
        volumes, distance = [problem.buyers.demand[None]], problem.lanes.distance
    elif math.prod(problem.shape) <= _MOST_LANES:
        scenarios, _, sites, customers = problem.shape
        volumes = [problem.annual_volume(s) for s in range(scenarios)]
        distance = problem.lanes.distance(np.arange(sites)[:, None], np.arange(customers))
    else:
        return None
    amounts = np.array([rule.on_demand(volume) for volume in volumes]) * weight / len(volumes)
    values = amounts[:, :, None, :] * (rule.sites[:, None] * rule.on_distance(distance))
    s, p, j, i = np.nonzero(values)
    return _objective(np.zeros(len(rule.sites)), LaneTerms(0 * s, s, p, j, i, values[s, p, j, i]))


def _objective(on_sites: Floats, on_lanes: LaneTerms) -> Additions:
    from scipy.sparse import csr_array

    none = np.zeros(0)
    return Additions(
        csr_array(on_sites[None]), on_lanes, csr_array((1, 0)), none, none, none, none, none > 0
    )
