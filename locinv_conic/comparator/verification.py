"""Run the comparator on its built-in cases, or on a given instance."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from locinv_conic.comparator import checks, closed_forms, given, keskin, reductions, studies
from locinv_conic.comparator.checks import OK, UNPROVED, Case, Check
from locinv_conic.comparator.enumeration import small_enough
from locinv_conic.comparator.outcome import Verification, tabulated
from locinv_conic.comparator.settings import every_method, every_setting
from locinv_conic.errors import InputError
from locinv_conic.model import Model
from locinv_conic.options import FORMULATIONS, Options
from locinv_conic.problems.base import Problem
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.result import Result
from locinv_conic.tables import Instance, as_instance

INSTANCE_SECONDS = 60.0

# With more lanes than this, the conic methods would spend their time building the model.
_MOST_LANES = 25_000


def verify(
    instance: Instance | None = None,
    *,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Verification:
    """Hold the solvers against closed forms and enumeration that share no cost code with them.

    Args:
        instance: check this one: reprice its optimum, bound it, and solve the special cases and
            the enumeration that fit it. The default is the built-in cases of all four models.
        time_limit: seconds for all solves together: by default 60 for an instance, and otherwise
            no limit. What is not reached is marked as skipped.
        progress: a function that is given the name of each case as it starts.

    Example:
        >>> import locinv_conic as lc
        >>> import pandas as pd
        >>> two = pd.DataFrame({"name": ["A", "B"], "x": [0, 9], "y": 0, "demand": 5})
        >>> costs = {"holding_cost": 2, "fixed_cost": 900}
        >>> instance = lc.Instance.from_tables(customers=two, demand_cv=0.4, **costs)
        >>> lc.verify(instance).passed
        True
    """
    Options(time_limit=time_limit)
    if progress and not callable(progress):
        raise InputError(f"progress is {progress!r}: give a function, such as print.")
    problem = None if instance is None else as_instance(instance).problem
    if time_limit is None:
        time_limit = math.inf if problem is None else INSTANCE_SECONDS
    deadline = time.perf_counter() + time_limit

    def share() -> float:
        """No solve may take so much that the rest get nothing."""
        return (deadline - time.perf_counter()) / 3

    items = built_in_cases() if problem is None else _for_problem(problem, share)
    rows: list[Check] = []
    for item in items:
        if progress:
            progress(item.name)
        rows += checks.run(item, share) if isinstance(item, Case) else [item]
        if problem is None and isinstance(item, Case) and share() > 0:
            rows += relaxations(item)
    return tabulated(rows)


def built_in_cases() -> Iterator[Case]:
    for case in (*closed_forms.cases(), *studies.cases(), *reductions.cases()):
        yield replace(case, settings=every_setting(case.problem))
    yield from keskin.cases()


def relaxations(case: Case) -> Iterator[Check]:
    """Each formulation's own objective, which a solve hides behind the evaluator's price.

    Its continuous relaxation is a lower bound, and with a single site it is exact.
    """
    if not isinstance(case.problem, RiskPooling) or case.problem.has_curves:
        return
    if case.expected == math.inf or case.basis != "closed form":
        return
    for formulation in FORMULATIONS:
        options = Options("conic", "cvxpy", formulation=formulation)
        name, alone = f"{case.name}: relaxation", _has_no_choice(case.problem)
        blank = Check(name, case.basis, case.expected, math.nan, "=" if alone else "<=")
        blank = replace(blank, setting=checks.label(options), tolerance=1e-5)
        try:
            yield replace(blank, found=Model(case.problem, options, None).relax())
        except Exception as error:
            yield checks.failed(blank, error)


def _has_no_choice(problem: RiskPooling) -> bool:
    return len(problem.capacity) == 1 and not (problem.supply or problem.has_optional_demand)


def _for_problem(problem: Problem, share: Callable[[], float]) -> Iterator[Check | Case]:
    blank = Check("bound against the design", "bound", math.nan, math.nan, "<=")
    result = checks.attempt(problem, Options(), share(), blank)
    if isinstance(result, Check):
        yield result
        return
    yield _overlap(blank, result, result)
    if not isinstance(problem, RiskPooling):
        yield from keskin.instance_checks(problem, result)
        return
    yield from given.instance_checks(problem, result)
    if not small_enough(problem) and problem.mean.size * len(problem.capacity) <= _MOST_LANES:
        for options in every_method()[1:]:
            blank = replace(blank, name="methods agree", setting=checks.label(options))
            other = checks.attempt(problem, options, share(), blank)
            yield other if isinstance(other, Check) else _overlap(blank, result, other)


def _overlap(blank: Check, first: Result, second: Result) -> Check:
    """Neither solve's bound may pass either's design."""
    lowers, uppers = zip(checks.interval(first), checks.interval(second), strict=True)
    check = replace(blank, expected=min(uppers), found=max(lowers))
    if check.verdict == OK and second.status not in ("optimal", "infeasible"):
        return replace(check, outcome=UNPROVED, remark=f"The solve ended as {second.status!r}.")
    return check
