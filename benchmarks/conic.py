"""The conic method by itself, and `CutSolver` beside cvxpy's plain SCIP."""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from statistics import geometric_mean
from typing import Any

import cvxpy as cp

from benchmarks import timing
from benchmarks.conic_models import FAMILIES, SMALL, WAYS
from benchmarks.networks import daskin, paper_model
from benchmarks.solving import warm_up
from benchmarks.tables import markdown, seconds
from cuts.cvxpy import CutSolver
from locinv_conic.experiments.designs import network
from locinv_conic.experiments.papers.weights import TABLE_1

_GAP, _PROGRAM_SECONDS, _MODEL_SECONDS = 1e-4, 30, 10
_CASES = {
    "150 cities, β 0.0006, θ 0.5": lambda: network(daskin(150), 0.0006, 0.5),
    "88 cities, capacity 19%": lambda: paper_model(2, daskin(88), 0, 0.19),
    "88 cities, capacity 25%, correlation 0.3": lambda: paper_model(3, daskin(88), 0.3, 0.25),
}


def program_table(quick: bool = False) -> str:
    """With the default cuts, and with the paper's two families alone."""
    warm_up()
    rows = []
    for name, make in _CASES.items():
        ours, papers = timing.run(
            timing.Job(make, _PROGRAM_SECONDS, {"method": "conic", "cuts": cuts})
            for cuts in (None, "polymatroid,cover")
        )
        rows.append(
            (name, _time(ours), _time(papers), _ratio(papers.seconds / ours.seconds, papers.proved))
        )
    makers = [partial(_table_1, *row[:3]) for row in TABLE_1[:: 5 if quick else 1]]
    outcomes = timing.run(
        timing.Job(make, _PROGRAM_SECONDS, {"method": "conic"}) for make in makers
    )
    slowest = max(outcomes, key=lambda outcome: outcome.seconds)
    rows.append((f"Table 1, the slowest of {len(outcomes)} rows", _time(slowest), "", ""))
    return markdown(("`--method conic`", "Default cuts", "`polymatroid,cover`", "Ratio"), rows)


def solver_table(quick: bool = False) -> str:
    """Each way of writing a family has a seed of its own. The small models check the overhead."""
    rows, every = [], []
    for size, changes in (("", {}), (", small", SMALL)):
        for family, make in FAMILIES.items():
            ways = list(enumerate(WAYS.values()))[:: 5 if quick else 1]
            more = changes.get(family, {})
            pairs = [_compared(partial(make, way, seed, **more)) for seed, way in ways]
            every += [] if size else pairs
            rows.append(_summary(family + size, pairs))
    rows.insert(len(FAMILIES), _summary("all four", every))
    headers = (
        "cvxpy model",
        "Proved by SCIP",
        "by `CutSolver`",
        "SCIP",
        "`CutSolver`",
        "Ratio",
        "Least",
    )
    return markdown(headers, rows)


def _table_1(nodes: int, beta: float, theta: float) -> Any:
    return network(daskin(nodes), beta, theta)


def _compared(make: Callable[[], cp.Problem]) -> tuple[timing.Outcome, timing.Outcome]:
    limits = {"limits/time": _MODEL_SECONDS, "limits/gap": _GAP}
    plain, ours = (_timed(make(), solver, limits) for solver in ("SCIP", CutSolver()))
    if plain.proved and ours.proved:
        difference = abs(plain.objective - ours.objective)
        assert difference <= 2 * _GAP * abs(plain.objective), "the two solvers disagree"
    return plain, ours


def _timed(problem: cp.Problem, solver: Any, limits: dict[str, float]) -> timing.Outcome:
    started, proved = time.perf_counter(), False
    with warnings.catch_warnings(), suppress(cp.SolverError):
        warnings.simplefilter("ignore")
        problem.solve(solver=solver, scip_params=dict(limits))
        proved = problem.solver_stats.extra_stats["scip_status"] in ("optimal", "gaplimit")
    return timing.Outcome(proved, time.perf_counter() - started, problem.value)


def _summary(name: str, pairs: list[tuple[timing.Outcome, timing.Outcome]]) -> tuple[str, ...]:
    sides = list(zip(*pairs, strict=True))
    ratios = [plain.seconds / ours.seconds for plain, ours in pairs]
    is_exact = all(plain.proved for plain in sides[0])
    return (
        name,
        *(f"{sum(outcome.proved for outcome in side)} of {len(side)}" for side in sides),
        *(seconds(geometric_mean(outcome.seconds for outcome in side)) for side in sides),
        _ratio(geometric_mean(ratios), is_exact),
        _ratio(min(ratios), is_exact),
    )


def _time(outcome: timing.Outcome) -> str:
    return seconds(outcome.seconds) if outcome.proved else f"not in {outcome.seconds:g} s"


def _ratio(ratio: float, is_exact: bool) -> str:
    """An unproved baseline counts as its time limit."""
    return f"{'' if is_exact else '≥ '}{ratio:.1f}×"
