"""`locinv export`."""

from pathlib import Path
from typing import Annotated

import typer

from locinv_conic.cli import console, shared


def command(
    path: shared.InstancePath,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Its suffix decides: .lp, .mps, .cip or .cbf.")
    ],
    settings: shared.Settings = None,
    formulation: shared.Formulation = None,
) -> None:
    """Write the conic model to a file, for another solver."""
    from locinv_conic.model import build

    build(shared.read_instance(path, settings), formulation=formulation).export(file)
    console.tell(f"Wrote {file}")
