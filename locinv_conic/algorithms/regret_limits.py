"""The cost limits that `max_regret` stands for."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from locinv_conic.options import Options
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker

AnyProblem = TypeVar("AnyProblem")


def with_regret_limits(problem: AnyProblem, tracker: Tracker | None = None) -> AnyProblem:
    """The problem with each scenario's own optimum filled in, if it limits regret.

    The optima are proved to the smallest gap. If `tracker` stops first, or a scenario has no
    design, the problem comes back as it was and the tracker says to stop.
    """
    if not isinstance(problem, RiskPooling) or problem.max_regret is None:
        return problem
    from locinv_conic.algorithms.risk_pooling import solve

    optima = []
    for scenario in range(problem.shape[0]):
        alone, exact = problem.scenario_alone(scenario), Options(gap=0)
        side = (tracker or Tracker(alone.price, exact)).branch_off(alone.price, gap=0)
        solve(alone, exact, side)
        if tracker and side.status == "infeasible":
            tracker.raise_bound(np.inf)
        if side.design is None or (tracker and tracker.should_stop()):
            return problem
        optima.append(side.objective)
    return replace(problem, scenario_optima=np.array(optima))
