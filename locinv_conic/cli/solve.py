"""`locinv solve`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from locinv_conic.cli import console, shared
from locinv_conic.cli.answer import Out, answer, check_out
from locinv_conic.errors import InputError

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison
    from locinv_conic.result import Result
    from locinv_conic.tables import Instance

_COMPARISON_SECONDS = 60.0

Baseline = Annotated[
    Path | None,
    typer.Option(metavar="DESIGN", help="Today's network, as a table of customer and site."),
]
Compare = Annotated[
    bool | None,
    typer.Option(
        "--compare/--no-compare",
        help="Show the saving against today and against locating first and stocking later. "
        "On by default with a baseline or --out.",
    ),
]


def command(
    path: shared.InstancePath,
    settings: shared.Settings = None,
    time_limit: shared.TimeLimit = None,
    gap: shared.Gap = shared.DEFAULT_GAP,
    as_json: shared.Json = False,
    out: Out = None,
    baseline: Baseline = None,
    compare: Compare = None,
    method: shared.Method = "auto",
    backend: shared.Backend = None,
    solver: shared.Solver = None,
    formulation: shared.Formulation = None,
    cuts: shared.Cuts = None,
    root_only: shared.RootOnly = False,
    seed: shared.Seed = 0,
) -> None:
    """Find the cheapest network, and prove it."""
    from locinv_conic.solving import solve

    if baseline is not None and compare is False:
        raise InputError("--baseline asks for the comparison that --no-compare turns off.")
    instance = shared.read_instance(path, settings)
    check_out(out, instance, baseline)
    today = None if compare is False else _todays_design(instance, baseline)
    if compare is None:
        deterministic = instance.problem.model != "risk_pooling"
        compare = today is not None or out is not None or (deterministic and not as_json)
    result = solve(
        instance,
        method=method,
        gap=gap,
        time_limit=time_limit,
        backend=backend,
        solver=solver,
        formulation=formulation,
        cuts=cuts,
        root_only=root_only,
        seed=seed,
        progress=True,
    )
    comparison, interrupted = None, result.status == "interrupted"
    if compare and result.has_design and not interrupted:
        comparison, interrupted = _compare(instance, result, today, _time_left(result, time_limit))
    answer(instance, result, comparison, as_json=as_json, out=out, interrupted=interrupted)


def _todays_design(instance: Instance, baseline: Path | None) -> Any:
    """Read and match the baseline now, so that a misspelt name does not cost a long solve."""
    from locinv_conic.tables import read_design

    today = instance.current_design() if baseline is None else read_design(baseline, instance)
    if today is not None:
        instance.problem.design_from(today)
    return today


def _time_left(result: Result, time_limit: float | None) -> float:
    """Without a limit there still is one: siting alone can be the harder problem of the two."""
    if time_limit is None:
        return max(_COMPARISON_SECONDS, result.seconds)
    return max(0.0, time_limit - result.seconds)


def _compare(
    instance: Instance, result: Result, today: Any, time_limit: float
) -> tuple[Comparison | None, bool]:
    """The comparison, and whether Ctrl-C cut it short. Either way the result is not lost."""
    from locinv_conic.display.progress import waiting

    try:
        with waiting("comparing with locating first and stocking later"):
            from locinv_conic.analysis import compare

            comparison = compare(instance, result, baseline=today, time_limit=time_limit)
    except KeyboardInterrupt:
        return None, True
    except InputError as error:
        console.tell(f"Warning: No comparison could be made. {error}")
        return None, False
    return comparison, comparison.designs["sequential"].status == "interrupted"
