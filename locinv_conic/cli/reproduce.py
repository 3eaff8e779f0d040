"""`locinv reproduce`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from locinv_conic.cli import console, running, shared

Name = Annotated[
    str | None, typer.Argument(metavar="[NAME]", help="An experiment. Without one, list them.")
]
Data = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The folder of Daskin's files. By default, bundled cities."),
]
Full = Annotated[bool, typer.Option("--full", help="The published sizes. This can take hours.")]

_WIDTH = 100


def command(
    name: Name = None,
    data: Data = None,
    full: Full = False,
    out: running.Out = None,
    time_limit: shared.TimeLimit = running.SECONDS_A_RUN,
    jobs: running.Jobs = 1,
    scheduler: running.Scheduler = None,
) -> None:
    """Repeat a published experiment, and say whether its findings hold."""
    from locinv_conic.experiments import reproduce
    from locinv_conic.experiments.papers import STUDIES

    if name is None:
        console.show("\n".join(f"{key:<22}{title}" for key, (title, _) in STUDIES.items()))
        return
    with running.running(out, jobs, scheduler) as how:
        table = reproduce(name, data=data, full=full, time_limit=time_limit, **how)
    about = table.attrs
    console.show(f"{about['title']}\n\n{textwrap.fill(about['data'], _WIDTH)}\n")
    settings = table.iloc[:, : table.columns.get_loc("status")].select_dtypes(float)
    running.show_table(table, settings)
    console.show("\nPublished findings")
    for trend in about["trends"]:
        start, sentence = f"  {trend['verdict']:<15}", "{claim}: {evidence}.".format(**trend)
        hanging = " " * len(start)
        console.show(
            textwrap.fill(sentence, _WIDTH, initial_indent=start, subsequent_indent=hanging)
        )
    running.finish(out, about["lost"])
