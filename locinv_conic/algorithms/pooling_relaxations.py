"""Bounds, designs and fixings for a conic program, from what the decomposition can solve of it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.decomposition.network import network_of, why_not_decomposable
from locinv_conic.algorithms.decomposition.tree import Search
from locinv_conic.algorithms.pooling_decomposition import with_chords
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.cost import scenario_costs
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.siting import CANDIDATE
from locinv_conic.tracker import Tracker

_ROUNDS_PER_SCENARIO = 6
# In multiples of all the weights: at this price a scenario is as good as alone.
_HIGHEST_PRICE = 30


class Relaxed(NamedTuple):
    """A search whose costs are (objective + prices · scenario costs) / (1 + Σ prices)."""

    search: Search
    scale: float
    offset: float  # prices · cost limits

    def survivors(self, cutoff: float) -> tuple[Ints, Bools]:
        return self.search.survivors((cutoff + self.offset) / self.scale)


def first_search(problem: RiskPooling, tracker: Tracker, seed: int, share: float) -> Search:
    """A search on the relaxation, which has passed a first design and bound to the tracker."""
    loose = with_chords(_loosened(problem), [])
    side = tracker.relaxed(loose.price, lambda found: _tied(problem, found), share)
    return Search(loose, network_of(loose), side, seed)


def relaxations(problem: RiskPooling, tracker: Tracker, seed: int) -> list[Relaxed]:
    """Searches that have bounded their roots, and passed their designs and bounds on."""
    search = first_search(problem, tracker, seed, share=0.5)
    search.bound_root()
    relaxed = [Relaxed(search, 1.0, 0.0)]
    if problem.max_regret is not None:
        relaxed += _price_regret(problem, search.tracker.design, tracker, seed)
    return relaxed


def _price_regret(
    problem: RiskPooling, design: Design | None, tracker: Tracker, seed: int
) -> Iterator[Relaxed]:
    """Move the limits of `max_regret` into the objective, at prices found by cutting planes.

    A price adds to its scenario's weight, so each round is a problem that the decomposition can
    bound. The rounds give designs that meet the limits, bounds, and often proof that none does.
    """
    loose, limits = with_chords(_loosened(problem), []), problem.cost_limits * (1 + TOLERANCE)
    clock = tracker.branch_off(tracker.price, share=0.5)
    totals, excesses = [], []
    for _ in range(_ROUNDS_PER_SCENARIO * len(limits)):
        if design is None or tracker.should_stop() or clock.should_stop():
            return
        totals.append(loose.price(design).total)
        excesses.append(scenario_costs(loose, design) - limits)
        prices = _best_prices(np.array(totals), np.array(excesses), problem.weight.sum())
        hope = (np.array(totals) + np.array(excesses) @ prices).min()
        if not prices.any() or hope - tracker.bound <= tracker.wanted_gap * hope:
            return
        scale, offset = 1 + prices.sum(), float(prices @ limits)
        weighted = replace(loose, weight=(problem.weight + prices) / scale)
        side = clock.branch_off(weighted.price)
        search = Search(weighted, network_of(weighted), side, seed)
        search.bound_root()
        yield Relaxed(search, scale, offset)
        bound, design = scale * side.bound - offset, side.design
        if design is not None:
            tracker.offer(_tied(problem, design))
        tracker.raise_bound(np.inf if bound > _ceiling(problem) else bound)
        if scale * side.objective - offset >= hope * (1 - tracker.wanted_gap):
            return


def _best_prices(totals: Floats, excesses: Floats, weight: float) -> Floats:
    """The prices under which the cheapest of the known designs costs most."""
    from scipy.optimize import linprog

    unit = totals.max() or 1.0
    rows = np.column_stack([np.ones(len(totals)), -excesses / unit])
    bounds = [(None, None), *[(0, _HIGHEST_PRICE * weight)] * excesses.shape[1]]
    found = linprog(-np.eye(len(bounds))[0], rows, totals / unit, bounds=bounds)
    return np.maximum(found.x[1:], 0.0) if found.success else np.zeros(excesses.shape[1])


def _ceiling(problem: RiskPooling) -> float:
    """More than any design that meets `max_regret` can cost."""
    limits = problem.cost_limits
    if np.isinf(limits).any():
        return np.inf
    standing = max(0.0, 1 - problem.weight.sum()) * limits.min()
    return float(problem.weight @ limits + standing) * (1 + 1e-6) or np.inf


def _loosened(problem: RiskPooling) -> RiskPooling:
    """Drop the rules that tie a site's blocks together, as few of them as it takes."""
    unlimited = np.full(problem.shape[2], np.inf)
    uncounted = replace(problem.siting, max_customers=unlimited)
    steps: list[dict] = [
        {"same_site_in_scenarios": False, "same_site_for_products": False, "max_regret": None},
        {"siting": uncounted},
        {"tooling_cost": 0 * problem.tooling_cost},
        {"capacity": unlimited, "siting": replace(uncounted, throughput=unlimited)},
        {"working_curves": (), "inventory_weight": 0.0},
    ]
    for changes in steps:
        if why_not_decomposable(problem):
            problem = replace(problem, **changes)
    return problem


def _tied(problem: RiskPooling, design: Design) -> Design:
    """Under `fixed_assignment`, give each customer the site that carries most of its demand."""
    flags = (problem.same_site_in_scenarios, problem.same_site_for_products)
    axes = tuple(axis for axis, tied in enumerate(flags) if tied)
    if not axes:
        return design
    opened = np.flatnonzero(design.is_open)
    volume = problem.weight[:, None, None] * problem.mean + 1e-300
    votes = ((design.site_of[..., None] == opened) * volume[..., None]).sum(axes, keepdims=True)
    return Design(design.is_open, np.where(problem.needed, opened[votes.argmax(axis=3)], -1))


def restricted(problem: RiskPooling, relaxed: list[Relaxed], cutoff: float) -> RiskPooling:
    """Without the sites and lanes that a relaxation rules out of any design below `cutoff`."""
    cutoff = min(cutoff, _ceiling(problem))
    state, usable = relaxed[0].survivors(cutoff)
    for other in relaxed[1:]:
        fixed, left = other.survivors(cutoff)
        state, usable = np.where(state == CANDIDATE, fixed, state), usable & left
    kept = np.zeros(problem.shape, dtype=bool)
    for j, left in enumerate(usable):
        kept[:, :, j][problem.needed] = left
    lanes = problem.lanes.with_costs(np.where(kept, problem.unit_cost, np.inf))
    return replace(problem, lanes=lanes, siting=replace(problem.siting, status=state))
