"""Bounds on a rule's value that need no search: each site and each item does what suits it."""

from typing import Any

import numpy as np

from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.lanes import blocks
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.rules import Rule
from locinv_conic.problems.siting import CLOSED, OPEN

# Looking at more lanes than this for one rule would take longer than a search may.
_MOST_LANES = 20_000_000


def rules_of(problem: Any) -> tuple[Rule, ...]:
    siting = getattr(problem, "siting", None)
    return () if siting is None else siting.rules


def has_unreachable_rule(problem: Any) -> bool:
    return any(is_unreachable(problem, rule) for rule in rules_of(problem))


def is_unreachable(problem: Any, rule: Rule) -> bool:
    least, most = value_range(problem, rule)
    too_low = most < rule.at_least and rule.shortfall(most)
    return bool(too_low or (least > rule.at_most and rule.shortfall(least)))


def value_range(problem: Any, rule: Rule) -> tuple[float, float]:
    """Some scenario's value is at least the first, and some scenario's at most the second."""
    if not rule.counts_lanes:
        return _on_sites(problem.siting, rule)
    if not isinstance(problem, RiskPooling):
        factor = rule.sites[:, None] * rule.on_distance(problem.lanes.distance)
        amounts = rule.on_demand(problem.buyers.demand[None])[0]
        return _totals(amounts, *_extremes(factor, problem.has_lane))
    if np.prod(problem.lanes.layers) * np.prod(problem.lanes.shape) > _MOST_LANES:
        return 0.0, np.inf
    shape, optional = problem.mean.shape, problem.optional
    low, high = (np.broadcast_to(side, shape) for side in _factors(problem, rule))
    low, high = np.where(optional, 0.0, low), np.where(optional, np.maximum(high, 0.0), high)
    totals = [
        _totals(rule.on_demand(problem.annual_volume(s)), low[s], high[s]) for s in range(shape[0])
    ]
    return max(least for least, _ in totals), min(most for _, most in totals)


def _on_sites(siting: Any, rule: Rule) -> tuple[float, float]:
    """A site opens in one of its sizes at most."""
    amounts, count = rule.on_sites(siting), siting.location.max() + 1
    least, most = np.full(count, np.inf), np.zeros(count)
    np.minimum.at(least, siting.location, np.where(siting.status == OPEN, amounts, np.inf))
    np.maximum.at(most, siting.location, np.where(siting.status != CLOSED, amounts, 0.0))
    return float(least[np.isfinite(least)].sum()), float(most.sum())


def _factors(problem: RiskPooling, rule: Rule) -> tuple[Floats, Floats]:
    """(S or 1, P or 1, I): the least and the greatest factor on any lane of each item."""
    lanes, customers = problem.lanes, np.arange(problem.shape[3])
    low = np.full((*lanes.layers, len(customers)), np.inf)
    high = -low
    sites: Ints
    for sites in blocks(np.flatnonzero(problem.siting.status != CLOSED), len(customers)):
        factor = rule.sites[sites, None] * np.ones(len(customers))
        if rule.needs_distances:
            factor *= rule.on_distance(lanes.distance(sites[:, None], customers))
        for s, p in np.ndindex(lanes.layers):
            exists = np.isfinite(lanes.unscaled_cost(s, p, sites[:, None], customers))
            least, most = _extremes(factor, exists)
            low[s, p], high[s, p] = np.minimum(low[s, p], least), np.maximum(high[s, p], most)
    return low, high


def _extremes(factor: Floats, exists: Bools) -> tuple[Floats, Floats]:
    least = np.where(exists, factor, np.inf).min(axis=0)
    return least, np.where(exists, factor, -np.inf).max(axis=0)


def _totals(amounts: Floats, low: Floats, high: Floats) -> tuple[float, float]:
    """An item without any lane counts for nothing."""
    least, most = ((amounts * np.where(np.isfinite(side), side, 0.0)).sum() for side in (low, high))
    return float(least), float(most)
