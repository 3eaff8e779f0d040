"""From what a user passes to an analysis, to a risk-pooling problem and its design."""

import math

from locinv_conic.errors import InputError, NotApplicableError
from locinv_conic.problems.base import Problem
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.data import Design
from locinv_conic.result import Result
from locinv_conic.solving import named_design
from locinv_conic.tables import Instance


def pooling_problem(instance: Instance, purpose: str) -> RiskPooling:
    """The instance's problem, or a refusal that begins with `purpose`."""
    if not isinstance(instance.problem, RiskPooling):
        raise NotApplicableError(
            f"{purpose}, but the model {instance.problem.model!r} takes demand as certain, and its "
            "costs are exact. Only the model 'risk_pooling' has uncertainty."
        )
    return instance.problem


def matched(problem: RiskPooling, result: Result) -> Design:
    return problem.design_from(named_design(result))


def check_result(problem: Problem, result: Result) -> None:
    """Against the cost of another instance, every saving would be false."""
    if not isinstance(result, Result):
        raise InputError(
            f"A Result is needed, not a {type(result).__name__}: `solve` or `evaluate` gives one."
        )
    if result.objective is None:
        return
    cost = problem.price(problem.design_from(named_design(result))).total
    if not math.isclose(cost, result.objective, rel_tol=1e-6):
        raise InputError(
            f"The result is of another instance: it states a cost of {result.objective:,.10g}, and "
            f"here its design costs {cost:,.10g}. Solve this instance, or price the design anew "
            "with `evaluate`."
        )
