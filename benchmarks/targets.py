"""A solve held against a target: a gap within so many seconds, and a good design early."""

import math
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from benchmarks.tables import markdown, seconds
from benchmarks.timing import apart, peak_megabytes
from locinv_conic.errors import InputWarning
from locinv_conic.options import Options
from locinv_conic.solving import solve_problem

PROOF = 1e-4


class Target(NamedTuple):
    """`make` gives an instance or a problem, and must be picklable.

    The solve stops at `asked`, or else at `gap`, and runs for `limit`, or else for `seconds`.
    """

    name: str
    make: Callable[[], Any]
    gap: float
    seconds: float
    limit: float | None = None
    asked: float | None = None
    published: float | None = None  # the optimum, or the best known cost


class Reached(NamedTuple):
    is_proved: bool  # to the gap that was asked, or to be infeasible
    seconds: float
    objective: float | None
    gap: float  # at the end; infinite without a design
    gap_in_time: float  # after the target's seconds
    early: float  # seconds until a design within 2% of the last
    megabytes: float


def reached(target: Target) -> Reached:
    warnings.simplefilter("ignore", InputWarning)
    made = target.make()
    problem, gap = getattr(made, "problem", made), target.asked or target.gap
    solve_problem(problem, Options(gap=gap, time_limit=min(0.3, target.seconds)))  # loads kernels
    result = solve_problem(problem, Options(gap=gap, time_limit=target.limit or target.seconds))
    if target.published is not None:
        assert result.status != "infeasible", f"{target.name} has a published design"
        assert (result.bound or 0) <= target.published * (1 + 1e-6), f"{target.name}: a false bound"
    is_proved, history = result.status in ("optimal", "infeasible"), result.history.dropna()
    if result.objective is None:
        gap = 0.0 if is_proved else math.inf
        return Reached(is_proved, result.seconds, None, gap, gap, math.nan, peak_megabytes())
    # A limit may be passed by a second or 5%.
    in_time = history["gap"][history["seconds"] <= max(1.05 * target.seconds, target.seconds + 1)]
    return Reached(
        is_proved,
        result.seconds,
        result.objective,
        result.gap or 0.0,
        in_time.iloc[-1] if len(in_time) else math.inf,
        history["seconds"][history["objective"] <= 1.02 * result.objective].min(),
        peak_megabytes(),
    )


def percent(gap: float) -> str:
    return f"{gap:.3%}" if gap < math.inf else "no design"


def table(title: str, targets: Iterable[Target]) -> str:
    """Each solve has a process of its own, whose peak memory is shown."""
    rows = []
    for target in targets:
        found = apart(reached, target)
        is_met = found.gap_in_time <= target.gap and not (
            found.is_proved and target.asked is None and found.seconds > target.seconds
        )
        rows.append(
            (
                target.name,
                f"{100 * target.gap:g}% in {target.seconds:g} s",
                seconds(found.seconds),
                "infeasible" if found.is_proved and found.objective is None else percent(found.gap),
                "-" if math.isnan(found.early) else seconds(found.early),
                f"{found.megabytes:,.0f} MB",
                "yes" if is_met else "no",
            )
        )
    return markdown((title, "Target", "Time", "Gap", "Within 2% after", "Memory", "Met"), rows)
