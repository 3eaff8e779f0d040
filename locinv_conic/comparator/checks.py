"""What the comparator is made of: problems with known answers, and comparisons of two numbers."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from locinv_conic.errors import NotApplicableError
from locinv_conic.options import Options
from locinv_conic.problems.base import Problem
from locinv_conic.result import Result
from locinv_conic.solving import solve_problem

TOLERANCE = 1e-6
# Solves aim well inside the tolerance, so that a mismatch is never their allowed gap.
GAP = 1e-7

OK, MISMATCH, UNPROVED, SKIPPED = "ok", "MISMATCH", "unproved", "skipped"


@dataclass(frozen=True)
class Check:
    """One row of the comparator's table: is `found` equal to, at least or at most `expected`?

    `basis` says where `expected` comes from: "closed form", "enumeration", "bound" and so on.
    Infinity stands for "no design exists". `tolerance` is relative to the larger of the two
    numbers and `scale`. `outcome` overrules the comparison.
    """

    name: str
    basis: str
    expected: float
    found: float
    relation: Literal["=", ">=", "<="] = "="
    setting: str = "auto"
    tolerance: float = TOLERANCE
    scale: float = 0.0
    outcome: str | None = None
    remark: str = ""

    @property
    def difference(self) -> float:
        return 0.0 if self.found == self.expected else self.found - self.expected

    @property
    def verdict(self) -> str:
        sizes = [abs(x) for x in (self.expected, self.found, self.scale) if math.isfinite(x)]
        allowed = self.tolerance * max(sizes, default=0.0)
        excess = {"=": abs(self.difference), ">=": -self.difference, "<=": self.difference}
        return self.outcome or (OK if excess[self.relation] <= allowed else MISMATCH)


@dataclass(frozen=True)
class Case:
    """A problem whose optimum is known to be `expected`, or infinity if it has no design.

    It is solved in each of `settings`. `facts` names other known figures of the optimum, each with
    its value and the function that reads it from a result; they are checked in the first setting.
    """

    name: str
    basis: str
    problem: Problem
    expected: float
    settings: Sequence[Options] = (Options(),)
    facts: Mapping[str, tuple[float, Callable[[Result], float]]] = field(default_factory=dict)
    tolerance: float = TOLERANCE


def run(case: Case, seconds_left: Callable[[], float] = lambda: math.inf) -> Iterator[Check]:
    """Solve a case in each of its settings, each within the time that is left."""
    for number, options in enumerate(case.settings):
        blank = Check(case.name, case.basis, case.expected, math.nan, "=", label(options))
        blank = replace(blank, tolerance=case.tolerance)
        result = attempt(case.problem, options, seconds_left(), blank)
        if isinstance(result, Check):
            yield result
            continue
        yield judged(blank, result)
        if number == 0 and result.status == "optimal":
            for fact, (value, read) in case.facts.items():
                name = f"{case.name}: {fact}"
                yield replace(blank, name=name, expected=value, found=float(read(result)))


def attempt(problem: Problem, options: Options, seconds: float, blank: Check) -> Result | Check:
    """The result of a solve, or else the row that says why there is none."""
    if seconds <= 0:
        return replace(blank, outcome=SKIPPED, remark="No time was left.")
    limit = None if seconds == math.inf else seconds
    try:
        result = solve_problem(problem, replace(options, gap=GAP, time_limit=limit))
    except Exception as error:
        return failed(blank, error)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


def failed(blank: Check, error: Exception) -> Check:
    """A crash in one setting is a finding, and must not hide the others."""
    if isinstance(error, NotApplicableError):
        return replace(blank, outcome=SKIPPED, remark=str(error))
    return replace(blank, outcome=MISMATCH, remark=f"The solve failed: {error!r}")


def judged(blank: Check, result: Result) -> Check:
    """Hold a result against a known optimum. Its bound must be valid, proved or not."""
    lower, upper = interval(result)
    check = replace(blank, found=upper)
    if replace(check, found=lower, relation="<=").verdict == MISMATCH:
        claim = "is infeasible" if lower == math.inf else f"costs at least {lower:.10g}"
        return replace(check, outcome=MISMATCH, remark=f"The solve claims that it {claim}.")
    if result.status in ("optimal", "infeasible"):
        return check
    remark = f"The solve ended as {result.status!r} with the bound {lower:.10g}."
    if result.status == "feasible":
        # The method ran to its end, so more than rounding means that it solved another problem.
        closed = replace(check, found=lower, tolerance=Options.gap).verdict == OK
        return replace(check, outcome=None if closed else MISMATCH, remark=remark)
    possible = replace(check, relation=">=").verdict == OK
    return replace(check, outcome=UNPROVED if possible else MISMATCH, remark=remark)


def interval(result: Result) -> tuple[float, float]:
    """What a result claims that the optimum lies between."""
    if result.status == "infeasible":
        return math.inf, math.inf
    upper = math.inf if result.objective is None else result.objective
    return -math.inf if result.bound is None else result.bound, upper


def label(options: Options) -> str:
    """A setting in a few words, such as "conic scip paper cuts=none"."""
    words = [options.method, options.backend, options.solver, options.formulation]
    if options.cuts is not None:
        words.append("cuts=" + (",".join(options.cuts) or "none"))
    return " ".join(filter(None, [*words, "root-only" if options.root_only else None]))
