"""Run the comparator, and present its table."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import pandas as pd

from locinv_conic.comparator import checks, closed_forms, given, keskin, reductions
from locinv_conic.comparator.checks import MISMATCH, OK, SKIPPED, UNPROVED, Case, Check
from locinv_conic.comparator.enumeration import small_enough
from locinv_conic.comparator.settings import every_method, every_setting
from locinv_conic.display import notebook, text
from locinv_conic.display.words import counted
from locinv_conic.errors import InputError
from locinv_conic.model import Model
from locinv_conic.options import FORMULATIONS, Options
from locinv_conic.problems.base import Problem
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.result import Result
from locinv_conic.tables import Instance, as_instance

INSTANCE_SECONDS = 60.0

_COLUMNS = ("name", "basis", "setting", "relation", "expected", "found", "difference", "verdict")
_GRAVITY = {MISMATCH: 0, UNPROVED: 1, OK: 2, SKIPPED: 3}
# With more lanes than this, the conic methods would spend their time building the model.
_MOST_LANES = 25_000


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """The comparator's findings.

    `table` has a row for each check in each setting: `check`, `basis`, `setting`, `relation`,
    `expected`, `found`, `difference`, `verdict` and `remark`. Infinity stands for "no design". The
    verdict is "ok", "MISMATCH", "unproved" (time ran out with a gap, and the expected value lies in
    it) or "skipped" (the setting does not apply, or no time was left).
    """

    table: pd.DataFrame

    @property
    def mismatches(self) -> pd.DataFrame:
        return self.table[self.table["verdict"] == MISMATCH]

    @property
    def passed(self) -> bool:
        """Whether something was confirmed and nothing contradicted."""
        return self.mismatches.empty and bool((self.table["verdict"] == OK).any())

    def summary(self, *, every_row: bool = False) -> str:
        """The verdict, and each check in its worst setting or, with `every_row`, in all."""
        return text.layout([self._headline()], self._tables(every_row), (), None)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Verification: {self._headline()}>"

    def _repr_html_(self) -> str:
        return notebook.layout([self._headline()], self._tables(False), ())

    def _headline(self) -> str:
        counts = self.table["verdict"].value_counts()
        tally = [f"{counts[v]:,} {v.lower()}" for v in _GRAVITY if v in counts]
        verdict = "Passed" if self.passed else "FAILED" if MISMATCH in counts else "Not verified"
        return f"{verdict}. {counted(len(self.table), 'comparison')}: {', '.join(tally)}."

    def _tables(self, every_row: bool) -> dict[str, pd.DataFrame]:
        if every_row:
            return {"Checks": _readable(self.table)}
        ranks = {
            "gravity": self.table["verdict"].map(_GRAVITY),
            "size": -self.table["difference"].abs(),
        }
        worst = pd.DataFrame(ranks).sort_values(list(ranks), kind="stable").index
        worst = self.table.loc[worst].drop_duplicates("check").sort_index()
        ran = (self.table["verdict"] != SKIPPED).groupby(self.table["check"]).sum()
        shown = _readable(worst).drop(columns=["setting", "remark"])
        shown.insert(2, "settings", worst["check"].map(ran))
        doubts = self.table[self.table["verdict"].isin([MISMATCH, UNPROVED])]
        doubts = doubts.sort_values("verdict", kind="stable")
        return {
            "Each check in its worst setting": shown,
            "Mismatches and open gaps": _readable(doubts).drop(columns="basis"),
        }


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
    for case in (*closed_forms.cases(), *reductions.cases()):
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
        name, alone = f"{case.name}: relaxation", len(case.problem.capacity) == 1
        blank = Check(name, case.basis, case.expected, math.nan, "=" if alone else "<=")
        blank = replace(blank, setting=checks.label(options), tolerance=1e-5)
        try:
            yield replace(blank, found=Model(case.problem, options, None).relax())
        except Exception as error:
            yield checks.failed(blank, error)


def tabulated(rows: Iterable[Check]) -> Verification:
    columns = [*_COLUMNS, "remark"]
    table = pd.DataFrame([[getattr(row, c) for c in columns] for row in rows], columns=columns)
    numbers = dict.fromkeys(("expected", "found", "difference"), float)
    return Verification(table.astype(numbers).rename(columns={"name": "check"}))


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


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    def figures(values: pd.Series, digits: int, endless: str) -> list[str]:
        return [
            "-" if math.isnan(x) else endless if math.isinf(x) else f"{x:z.{digits}g}"
            for x in values
        ]

    signs = ["" if relation == "=" else f"{relation} " for relation in table["relation"]]
    expected = map(str.__add__, signs, figures(table["expected"], 10, "no design"))
    return table.drop(columns="relation").assign(
        expected=list(expected),
        found=figures(table["found"], 10, "no design"),
        difference=figures(table["difference"], 2, "-"),
    )
