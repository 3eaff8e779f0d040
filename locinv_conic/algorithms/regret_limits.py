"""The scenarios' own optima, from which `max_regret` is measured."""

from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from locinv_conic.options import Options
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker, importing

AnyProblem = TypeVar("AnyProblem")


class Optima(NamedTuple):
    """What each is known to lie between. The two are equal where it is proved."""

    least: Floats
    most: Floats


def scenario_optima(problem: RiskPooling, tracker: Tracker, share: float) -> Optima | None:
    """Solve each scenario alone to the smallest gap, in this share of the time left.

    None if one has no design, and the tracker then says to stop.
    """
    # Commands that solve nothing get here too, and must not load the solver for nothing.
    with importing():
        from locinv_conic.algorithms.pooling_methods import run_method

    scenarios, clock = problem.shape[0], tracker.branch_off(tracker.price, share)
    optima = Optima(*np.zeros((2, scenarios)))
    for scenario in range(scenarios):
        alone = problem.scenario_alone(scenario)
        side = clock.branch_off(
            alone.price, 1 / (scenarios - scenario) if share < 1 else 1.0, gap=0
        )
        run_method(alone, Options(gap=0), side)
        if side.status == "infeasible":
            tracker.raise_bound(np.inf)
        elif side.design is None:
            tracker.timed_out = not tracker.interrupted
        if side.design is None:
            return None
        optima.most[scenario] = side.objective
        optima.least[scenario] = side.objective if side.proved else max(side.bound, 0.0)
    return optima


def with_regret_limits(problem: AnyProblem, tracker: Tracker | None = None) -> AnyProblem:
    """The problem with each scenario's proved optimum filled in, if it limits regret.

    Without such a proof, the problem comes back as it was and the tracker says to stop.
    """
    if not isinstance(problem, RiskPooling) or problem.max_regret is None:
        return problem
    if problem.scenario_optima is not None:
        return problem
    tracker = tracker or Tracker(problem.price, Options())
    optima = scenario_optima(problem, tracker, 1.0)
    if optima is not None and np.array_equal(*optima):
        return replace(problem, scenario_optima=optima.most)
    tracker.timed_out = not tracker.should_stop() or tracker.timed_out
    return problem
