"""Solving a frontier's points in turn, each from the designs and duals of those before."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from locinv_conic.algorithms.warm_start import Solved, WarmStart
from locinv_conic.analysis.frontiers.axes import Axis, axis_of, has_nested_limits
from locinv_conic.analysis.frontiers.curve import Frontier
from locinv_conic.display import digest, progress_line
from locinv_conic.display.words import printable
from locinv_conic.errors import InputError
from locinv_conic.options import Options
from locinv_conic.problems.base import Problem
from locinv_conic.result import Result
from locinv_conic.solving import solve_problem
from locinv_conic.tables import Instance, as_instance
from locinv_conic.tables.findings import caveats, proposed_count

# Problems that were built to check them are kept up to this many sites × customers in all.
_MOST_KEPT = 2_000_000


def frontier(
    instance: Instance,
    *,
    sites: Iterable[int] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    rule: Mapping[str, Iterable[Any]] | None = None,
    method: str = "auto",
    gap: float = Options.gap,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool | Callable[[Any, Result], None] = False,
) -> Frontier:
    """Find the least yearly cost at each number of sites, value of a setting or level of a rule.

    Give one of `sites`, `vary` and `rule`. Each point has its own proof. An infeasible point is
    marked, and the rest go on. Ctrl-C returns the points that are finished.

    Args:
        sites: the numbers of sites, Σ x_j. Each is exact, and replaces `min_sites` and `max_sites`.
        vary: a setting's name, and its values. None removes the setting.
        rule: a rule's name, and the values of its limit, in the unit of its measure. None drops
            the rule. If it has two limits, add ".at_least" or ".at_most" to the name.
        method: as in `solve`.
        gap: the (objective − bound) / objective to prove at each point.
        time_limit: seconds for each point.
        seed: for the solvers' random choices.
        progress: True for a line on standard error after each point, or a function that takes
            each point's value and `Result`.

    Example:
        >>> import locinv_conic as lc
        >>> curve = lc.frontier(lc.example("planner"), sites=range(3, 8))
        >>> curve.cheapest, curve[3].status, len(curve[3].open_sites)
        (5, 'optimal', 3)
    """
    options = Options(method, gap=gap, time_limit=time_limit, seed=seed)
    instance = as_instance(instance)
    axis = axis_of(instance, sites, vary, rule)
    points, notes = _problems(instance, axis)
    results: list[Result] = []
    warm_start = WarmStart()
    solved: list[tuple[Any, Solved]] = []
    is_nested = has_nested_limits(instance)
    with suppress(KeyboardInterrupt):
        for position, (problem, proposed) in enumerate(points, start=1):
            value = axis.values[position - 1]
            name = f"{position} of {len(axis.values)}, {printable(axis.label(value))}: "
            looser = (each for other, each in solved if axis.is_tighter(value, other))
            warm_start.looser = max(looser, key=lambda each: each.bound, default=None)
            with progress_line(name) if progress is True else nullcontext() as watcher:
                result = solve_problem(problem, options, watcher, warm_start)
            if is_nested and warm_start.last is not None:
                solved.append((value, warm_start.last))
            result = replace(result, notes=(*result.notes, *caveats(proposed, result.costs)))
            if result.has_design or result.status != "interrupted":
                results.append(result)
                _report(progress, name, value, result)
            if result.status == "interrupted":
                break
    return Frontier(axis, tuple(results), notes + _shared_notes(results))


def _shared_notes(results: list[Result]) -> tuple[str, ...]:
    """What is said of every design is said of the curve."""
    noted = [result.notes for result in results if result.has_design] or [()]
    return tuple(note for note in noted[0] if all(note in others for others in noted))


class _Point(NamedTuple):
    problem: Problem
    proposed: int  # how many of its candidate sites were proposed, and not given


def _point(instance: Instance) -> _Point:
    return _Point(instance.problem, proposed_count(instance))


def _problems(instance: Instance, axis: Axis) -> tuple[Iterator[_Point], tuple[str, ...]]:
    """Each point's problem, and their new notes. A bad value is refused before any solve."""
    if axis.kind == "sites":
        problem, proposed = instance.problem, proposed_count(instance)
        sitings = (replace(problem.siting, min_sites=n, max_sites=n) for n in axis.values)
        return (_Point(replace(problem, siting=siting), proposed) for siting in sitings), ()
    siting = getattr(instance.problem, "siting", None)
    size = 1 if siting is None else len(siting.sites) * len(siting.customers)
    kept: list[_Point] = []
    notes: dict[str, None] = {}
    for value in axis.values:
        try:
            point = axis.applied(instance, value)
        except InputError as error:
            raise InputError(f"At the point {axis.label(value)!r}: {error}") from None
        notes |= {note: None for note in point.notes if note not in instance.notes}
        if (len(kept) + 1) * size <= _MOST_KEPT:
            kept.append(_point(point))
    rest = (_point(axis.applied(instance, value)) for value in axis.values[len(kept) :])
    return chain(kept, rest), tuple(notes)


def _report(
    progress: bool | Callable[[Any, Result], None], name: str, value: Any, result: Result
) -> None:
    if callable(progress):
        progress(value, result)
    elif progress:
        with suppress(OSError):
            print(name + digest.in_brief(result), file=sys.stderr, flush=True)
