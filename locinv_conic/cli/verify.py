"""`locinv verify`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from locinv_conic.cli import console, shared
from locinv_conic.errors import InputError


def command(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[PATH]", help="An instance to check. By default, built-in cases."),
    ] = None,
    settings: shared.Settings = None,
    time_limit: Annotated[
        float | None,
        typer.Option("--time-limit", metavar="SECONDS", help="For all solves; 60 with a PATH."),
    ] = None,
    every_row: Annotated[
        bool, typer.Option("--all", help="List every setting, and not just each check's worst.")
    ] = False,
    as_json: shared.Json = False,
) -> None:
    """Check the solvers against closed forms and enumeration; exit with 1 on a mismatch."""
    from locinv_conic.comparator import verify
    from locinv_conic.display import records

    if settings and path is None:
        raise InputError("--set changes an instance: give its PATH too.")
    instance = None if path is None else shared.read_instance(path, settings)
    progress = (lambda name: console.tell(f"Checking {name}")) if sys.stderr.isatty() else None
    found = verify(instance, time_limit=time_limit, progress=progress)
    if as_json:
        console.show(records.dumps(records.plain({"passed": found.passed, "checks": found.table})))
    else:
        console.show(found.summary(every_row=every_row))
    if not found.passed:
        stopped = found.mismatches.empty
        raise typer.Exit(shared.Status.NO_DESIGN if stopped else shared.Status.FAILED)
