"""Run a method on an instance, or price a given design, and return the checked result."""

import math
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from locinv_conic.algorithms.conflicts import explain, hardest_rule_note, has_unreachable_rule
from locinv_conic.algorithms.interpreter import INTERPRETER
from locinv_conic.algorithms.methods import ALGORITHMS
from locinv_conic.algorithms.regret_limits import with_regret_limits
from locinv_conic.algorithms.second_opinion import check_other_solver
from locinv_conic.algorithms.warm_start import Solved, WarmStart
from locinv_conic.display import progress_line
from locinv_conic.options import Options, parse_cuts
from locinv_conic.problems.base import NamedDesign, Problem
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.splitting import only_if_split
from locinv_conic.result import Result
from locinv_conic.tables import Instance, as_instance, read_design
from locinv_conic.tables.findings import caveats, proposed_count
from locinv_conic.tracker import Progress, Tracker, clock

Watcher = Callable[[Progress], None]

_NO_DESIGN = "The search proved that no design meets all of the limits together."


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    gap: float = 1e-4,
    time_limit: float | None = None,
    backend: str | None = None,
    solver: str | None = None,
    formulation: str | None = None,
    cuts: str | Iterable[str] | None = None,
    root_only: bool = False,
    seed: int = 0,
    progress: bool | Watcher = False,
) -> Result:
    """Find the cheapest design, and prove it.

    A design is the open sites x_j, the assignments y_ij and each site's stock. Its cost is per
    year, in the input's currency.

    Args:
        method: "auto", "branch_and_price", "conic", "branch_and_cut", "lagrangian" or
            "column_generation".
        gap: stop once (objective − bound) / objective is this small.
        time_limit: seconds, with model building but without compiling and imports. It and Ctrl-C
            return the best design so far.
        backend: "scip" or "cvxpy", for the conic program.
        solver: the solver that cvxpy should call.
        formulation: "strengthened", "paper" or "pairwise".
        cuts: any of "polymatroid", "cover", "extended_cover", "lifted_cover", "site_cover",
            "correlated" and "block"; "all"; or "none". The default is all that apply.
        root_only: separate cuts at the root node only.
        seed: for the solvers' random choices.
        progress: True for a live line on a terminal, or a function that takes each `Progress`.

    Example:
        >>> import locinv_conic as lc
        >>> result = lc.solve(lc.example("planner"), time_limit=60)
        >>> result.status, len(result.open_sites), result.gap <= 1e-4
        ('optimal', 5, True)
    """
    options = Options(
        method, backend, solver, formulation, parse_cuts(cuts), root_only, gap, time_limit, seed
    )
    instance = as_instance(instance)
    with watching(progress) as watcher:
        result = solve_problem(instance.problem, options, watcher)
    return replace(result, notes=(*result.notes, *caveats(proposed_count(instance), result.costs)))


@INTERPRETER.at_first
def solve_problem(
    problem: Problem,
    options: Options,
    watcher: Watcher | None = None,
    warm_start: WarmStart | None = None,
) -> Result:
    tracker = Tracker(problem.price, options, watcher)
    obstacles = problem.obstacles()
    with tracker.catching_ctrl_c():
        if obstacles or has_unreachable_rule(problem):
            tracker.raise_bound(math.inf)
        elif not (warm_start and warm_start.looser and _inherit(warm_start.looser, tracker)):
            more = {"warm_start": warm_start} if isinstance(problem, RiskPooling) else {}
            ALGORITHMS[problem.model].solve(problem, options, tracker, **more)
            aside = partial(ALGORITHMS[problem.model].solve, problem, Options())
            check_other_solver(options, tracker, problem.price, aside)
        if tracker.status == "infeasible":
            obstacles = obstacles or only_if_split(problem) or explain(problem, tracker)
        elif tracker.design is None:
            tracker.notes += hardest_rule_note(problem, tracker)
    if warm_start is not None:
        warm_start.last = Solved(tracker.design, tracker.bound, tracker.method)
    return result_of(problem, tracker, tracker.design, obstacles)


def _inherit(looser: Solved, tracker: Tracker) -> bool:
    """Take a looser problem's bound, and its design if that still holds; say if that is a proof."""
    tracker.method = looser.method
    if looser.design is not None:
        tracker.offer(looser.design)
    tracker.raise_bound(looser.bound)
    return tracker.proved


def evaluate(instance: Instance, design: Any) -> Result:
    """Price a design exactly, and name every limit that it breaks.

    `design` is a `Result`, a table with the columns `customer` and `site`, a mapping from customer
    to site, or the path of such a table or of a saved result. The status is "feasible", or
    "infeasible" with the breaches in `violations`.

    Example:
        >>> import locinv_conic as lc
        >>> instance = lc.example("planner")
        >>> from_dallas = dict.fromkeys(instance.tables["customers"]["name"], "Dallas DC")
        >>> result = lc.evaluate(instance, from_dallas)
        >>> result.status, result.costs["fixed"]  # a year
        ('feasible', 200000.0)
    """
    started = clock()
    instance = as_instance(instance)
    problem = with_regret_limits(instance.problem)
    named = named_design(design) if isinstance(design, Result) else read_design(design, instance)
    matched = problem.design_from(named)
    violations = problem.price(matched).violations
    return Result(
        model=problem.model,
        variant=problem.variant,
        method="evaluate",
        status="infeasible" if violations else "feasible",
        violations=violations,
        **_design_fields(problem, matched),
        seconds=clock() - started,
    )


def result_of(
    problem: Problem, tracker: Tracker, design: Any, obstacles: Iterable[str] = ()
) -> Result:
    """The result of a finished solve whose best design is `design`, or None."""
    status, bound = tracker.status, min(tracker.bound, tracker.objective)
    return Result(
        model=problem.model,
        variant=problem.variant,
        method=tracker.method,
        status=status,
        bound=bound if math.isfinite(bound) else None,
        gap=tracker.gap,
        violations=(tuple(obstacles) or (_NO_DESIGN,)) if status == "infeasible" else (),
        notes=tuple(tracker.notes),
        statistics=tracker.statistics,
        history=pd.DataFrame(tracker.history, columns=list(Progress._fields), dtype=float),
        **({} if design is None else _design_fields(problem, design)),
        seconds=tracker.seconds,
        compile_seconds=tracker.compile_seconds,
    )


def watching(progress: bool | Watcher) -> AbstractContextManager[Watcher | None]:
    if callable(progress):
        return nullcontext(progress)
    return progress_line() if progress else nullcontext(None)


def named_design(result: Result) -> NamedDesign:
    stated = tuple(result.open_sites), result.policies, result.location, result.sizes
    return NamedDesign(result.assignments, "the result", *stated)


def _design_fields(problem: Problem, design: Any) -> dict[str, Any]:
    price, tables = problem.price(design), problem.describe(design)
    return {
        "objective": price.total if math.isfinite(price.total) else None,
        "costs": price.costs,
        "sites": tables.sites,
        "assignments": tables.assignments,
        "policies": tables.policies,
        "extra_tables": tables.extra,
        "location": tables.location,
    }
