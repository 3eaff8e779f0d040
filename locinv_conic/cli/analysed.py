"""The design that `simulate` and `regret` examine."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from locinv_conic.cli import console
from locinv_conic.cli.shared import Status

if TYPE_CHECKING:
    from locinv_conic.result import Result
    from locinv_conic.tables import Instance

Design = Annotated[
    Path | None,
    typer.Argument(
        metavar="[DESIGN]",
        help="A table of customer and site, or a saved result. By default, the optimum.",
    ),
]


def design_or_optimum(instance: Instance, design: Path | None, time_limit: float | None) -> Result:
    from locinv_conic.solving import evaluate, solve

    if design is not None:
        return evaluate(instance, design)
    result = solve(instance, time_limit=time_limit, progress=True)
    exit_without_design(result)
    return result


def exit_without_design(result: Result) -> None:
    from locinv_conic.display import text

    if result.status == "interrupted":
        raise typer.Exit(Status.INTERRUPTED)
    if result.has_design:
        return
    if result.status == "infeasible":
        console.tell(text.bullets("The instance is infeasible:", result.violations))
        raise typer.Exit(Status.INFEASIBLE)
    console.tell("The solve stopped before it found a design. Allow it more time.")
    raise typer.Exit(Status.NO_DESIGN)
