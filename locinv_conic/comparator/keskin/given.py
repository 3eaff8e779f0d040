"""The checks that fit a given instance of a deterministic model."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from locinv_conic.comparator.checks import Case, Check, interval
from locinv_conic.comparator.keskin import discrete
from locinv_conic.comparator.keskin.known import PROGRAMS, enumerated_case
from locinv_conic.comparator.keskin.planar import planar_by_grid, planar_costs
from locinv_conic.problems.delivery.planar import Planar
from locinv_conic.result import Result

_MOST_GRID_POINTS = 1_000_000


def instance_checks(problem: Any, result: Result) -> Iterator[Check | Case]:
    lower, upper = interval(result)
    if isinstance(problem, Planar):
        if result.location is not None:
            yield from _planar_checks(problem, result)
        return
    if discrete.small_enough(problem):
        yield enumerated_case("every design", problem, PROGRAMS)
    if math.isfinite(upper):
        cost = discrete.repriced(problem, result.assignments, result.policies, result.open_sites)
        yield Check("the design, priced again", "closed form", cost, upper)
        yield Check("the bound is below that price", "bound", cost, lower, "<=")
    yield Check("every customer on its best lane", "bound", _lane_bound(problem), upper, ">=")


def _planar_checks(problem: Planar, result: Result) -> Iterator[Check]:
    lower, upper = interval(result)
    there = planar_costs(problem, problem.flat([result.location]))[0]
    yield Check("the depot, priced again", "enumeration", there, upper)
    customers = len(problem.buyers.demand)
    if 500 * customers <= _MOST_GRID_POINTS:
        side = min(31, math.isqrt(_MOST_GRID_POINTS // (4 * customers)))
        best = planar_by_grid(problem, side, starts=4 if customers < 200 else 1)
        yield Check("the bound is below a refined grid", "bound", best, lower, "<=")
        if result.status == "optimal":
            allowed = (result.gap or 0.0) + 1e-6
            yield Check("no worse than that grid", "bound", best, upper, "<=", tolerance=allowed)
    if "roundy_bound" in result.statistics:
        yield Check("Roundy's bound", "bound", result.statistics["roundy_bound"], upper, ">=")


def _lane_bound(problem: Any) -> float:
    """One site's fixed cost, and an economic order on each customer's cheapest lane."""
    buyers, setup = problem.buyers, problem.buyers.order_cost + problem.lanes.shipping.min(axis=0)
    stock = np.sqrt(2 * np.where(buyers.demand > 0, setup, 0) * buyers.demand * buyers.holding_cost)
    return float(problem.siting.fixed_cost.min() + stock.sum())
