"""Locate first, stock later: the design of someone who leaves inventory out of the siting."""

from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic.algorithms.interpreter import INTERPRETER
from locinv_conic.algorithms.methods import ALGORITHMS
from locinv_conic.algorithms.regret_limits import with_regret_limits
from locinv_conic.options import Options
from locinv_conic.problems.base import Problem
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.result import Result
from locinv_conic.solving import result_of
from locinv_conic.tracker import Tracker

CUT_SHORT = "The search for the sequential design was cut short. Allow more time to finish it."

# Siting costs may be a small part of the whole, so a loose gap could move the design far.
_GAP = 1e-6
# A search may stop at its first design, against which any saving looks huge. Past this gap on the
# siting costs, or with none known, its design is not used.
_WIDEST_GAP = 0.01


@INTERPRETER.at_first
def sequential(problem: Problem, time_limit: float | None = None, known: Any = None) -> Result:
    """Choose sites and suppliers on all but the cost of stock, and price that design in full.

    `known` is a design of the problem. Under a study's limits, the search has it to beat.
    """
    is_study = _has_study_limits(problem)
    options = Options(gap=Options.gap if is_study else _GAP, time_limit=time_limit)
    tracker = Tracker(problem.price, options)
    with tracker.catching_ctrl_c():
        design, status = _locate(problem, options, tracker, known if is_study else None)
        problem = problem if design is None else with_regret_limits(problem, tracker)
    if status in ("time_limit", "interrupted"):
        tracker.notes.append(CUT_SHORT)
    result = replace(result_of(problem, tracker, design), method="sequential", bound=None, gap=None)
    if design is None:
        found = ("No choice of sites meets the limits.",) if status == "infeasible" else ()
        return replace(result, status=status, violations=found)
    violations = problem.price(design).violations
    status = "infeasible" if violations else "interrupted" if tracker.interrupted else "feasible"
    return replace(result, status=status, violations=violations)


def _locate(problem: Problem, options: Options, tracker: Tracker, known: Any) -> tuple[Any, str]:
    """The design, or None, and how the search for it ended."""
    algorithm = ALGORITHMS[problem.model]
    if problem.obstacles():
        return None, "infeasible"
    if isinstance(problem, RiskPooling):
        siting = _without_stock_costs(problem)
        side = tracker.branch_off(siting.price)
        if known is not None:
            side.offer(known)
        algorithm.solve(siting, options, side)
        is_found = side.proved or (side.design is not known and (side.gap or 0) <= _WIDEST_GAP)
        return side.design if is_found else None, side.status
    assert algorithm.sequential is not None
    design = algorithm.sequential(problem, options, tracker)
    if tracker.interrupted or tracker.remaining == 0:
        return None, "interrupted" if tracker.interrupted else "time_limit"
    return design, "infeasible" if design is None else "feasible"


def _has_study_limits(problem: Problem) -> bool:
    """With these, the last digits of the gap can take far longer than the solve itself."""
    if not isinstance(problem, RiskPooling):
        return False
    siting, supply = problem.siting, problem.supply
    return bool(
        siting.rules or siting.sizes or siting.min_throughput.any() or (supply and supply.limited)
    )


def _without_stock_costs(problem: RiskPooling) -> RiskPooling:
    """Stock is free, but a capacity must still hold lead-time demand and safety stock."""
    free, supply = np.zeros(problem.order_cost.shape), problem.supply
    return replace(
        problem,
        inventory_weight=0.0,
        order_cost=free,
        shipment_cost=free,
        supply=supply and replace(supply, shipment_cost=0 * supply.shipment_cost),
        working_curves=(),
        safety_curves=(),
        max_regret=None,
    )
