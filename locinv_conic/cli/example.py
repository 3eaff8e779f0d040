"""`locinv example`: write a bundled instance, to start from."""

from pathlib import Path
from typing import Annotated

import typer

from locinv_conic.cli.console import show


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Leave it out to list the examples.")
    ] = None,
    target: Annotated[
        Path | None,
        typer.Argument(metavar="DIR", help="A folder, or a workbook such as plan.xlsx."),
    ] = None,
) -> None:
    """Write a bundled instance as a folder or a workbook, to start from. Nothing is overwritten."""
    import shlex

    from locinv_conic.tables.samples.examples import descriptions, write_example

    if name is None:
        width = max(map(len, descriptions()))
        show("\n".join(f"{key:<{width}}  {text}" for key, text in descriptions().items()))
        return
    target = target or Path(name)
    write_example(name, target)
    show(f"Wrote {target}. Next: locinv solve {shlex.quote(str(target))}")
