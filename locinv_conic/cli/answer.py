"""What `solve` and `evaluate` do with a result: save it, print it and set the exit status."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from locinv_conic.cli import console
from locinv_conic.cli.shared import Status

if TYPE_CHECKING:
    from locinv_conic.report.contents import Extras
    from locinv_conic.result import Result
    from locinv_conic.tables import Instance

Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write report.html, a workbook, CSV and JSON here."),
]


def check_out(out: Path | None, instance: Instance, design: Path | None) -> None:
    """Refuse the folder now, rather than after a long solve."""
    if out is None:
        return
    from locinv_conic.report.folder import JSON, check_folder

    given = [] if design is None else [design / JSON if design.is_dir() else design]
    check_folder(out, [*instance.sources, *given])


def answer(
    instance: Instance,
    result: Result,
    extras: Extras,
    *,
    as_json: bool,
    out: Path | None,
    interrupted: bool = False,
) -> NoReturn:
    from locinv_conic.display import records, text
    from locinv_conic.report import contents, write_report

    # Printing comes first, so that a full disk does not lose the answer.
    if as_json:
        console.show(records.dumps(contents.document(result, extras)))
    else:
        console.show(text.summary(result, text.ROWS, violations=False))
        if extras.rule_costs is not None:
            console.show("\n" + extras.rule_costs.summary(rows=None))
        if extras.comparison is not None:
            console.show("\n" + extras.comparison.summary(rows=10))
    if result.violations:
        title = "The design is infeasible:" if result.has_design else "The instance is infeasible:"
        console.tell(text.bullets(title, result.violations))
    status = _status(result, interrupted)
    if status == Status.NO_DESIGN:
        console.tell("The solve stopped before it found a design. Allow it more time.")
    # An early Ctrl-C is no reason to replace a report with an empty one.
    if out is not None and (result.has_design or status != Status.INTERRUPTED):
        console.tell(f"Wrote {write_report(instance, result, out, **extras._asdict())}")
    raise typer.Exit(status)


def _status(result: Result, interrupted: bool) -> Status:
    if interrupted or result.status == "interrupted":
        return Status.INTERRUPTED
    if result.status == "infeasible":
        return Status.INFEASIBLE
    return Status.DONE if result.has_design else Status.NO_DESIGN
