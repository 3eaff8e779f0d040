"""From what a user passes to an analysis, to a risk-pooling problem and its design."""

from locinv_conic.errors import NotApplicableError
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
