"""`locinv evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from locinv_conic.cli import shared
from locinv_conic.cli.answer import Out, answer, check_out


def command(
    path: shared.InstancePath,
    design: Annotated[
        Path,
        typer.Argument(metavar="DESIGN", help="A table of customer and site, or a saved result."),
    ],
    settings: shared.Settings = None,
    as_json: shared.Json = False,
    out: Out = None,
) -> None:
    """Price a given design, and name each limit that it breaks."""
    from locinv_conic.report.contents import Extras
    from locinv_conic.solving import evaluate

    instance = shared.read_instance(path, settings)
    check_out(out, instance, design)
    answer(instance, evaluate(instance, design), Extras(), as_json=as_json, out=out)
