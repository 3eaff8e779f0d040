"""`locinv ablate`."""

from pathlib import Path
from typing import Annotated

import typer

from locinv_conic.cli import console, running, shared
from locinv_conic.errors import InputError

Paths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[PATH]...", help="Instances. By default, the paper's Models 1 to 6."),
]
Cuts = Annotated[
    str, typer.Option(metavar="A,B", help="The choices to compare. Join families with +.")
]
Formulations = Annotated[
    str,
    typer.Option(metavar="A,B", help="Any of paper, strengthened, pairwise and no_cones."),
]
Separation = Annotated[
    str,
    typer.Option(metavar="A,B", help="Cut at the root only, in the whole tree, or try both."),
]
Seeds = Annotated[int, typer.Option(metavar="N", help="Repeat each run with this many seeds.")]


def command(
    paths: Paths = None,
    out: running.Out = None,
    settings: shared.Settings = None,
    cuts: Cuts = "usual",
    formulations: Formulations = "usual",
    separation: Separation = "usual",
    seeds: Seeds = 1,
    time_limit: shared.TimeLimit = running.SECONDS_A_RUN,
    gap: shared.Gap = shared.DEFAULT_GAP,
    jobs: running.Jobs = 1,
    scheduler: running.Scheduler = None,
) -> None:
    """Measure what each cut and formulation contributes."""
    from locinv_conic.experiments import ablation, runner, summaries

    paths = paths or []
    if settings and not paths:
        raise InputError("--set changes your own instances, and no PATH names one.")
    instances = [shared.read_instance(path, settings) for path in paths]
    with running.running(out, jobs, scheduler) as how:
        runs = ablation.ablate(
            dict(zip(ablation.names_of(paths), instances, strict=True)) or None,
            cuts=cuts,
            formulations=formulations,
            separation=separation,
            seeds=seeds,
            gap=gap,
            time_limit=time_limit,
            **how,
        )
    console.show(summaries.markdown(summaries.summarise(runs)))
    if len(paths) != 1:
        console.show("\n" + summaries.markdown(summaries.summarise(runs, by_instance=False)))
    lost = runs["status"].isin(runner.LOST)
    running.tell_notes(
        runs[~lost], (runs["instance"] + ", " + summaries.setting_names(runs))[~lost]
    )
    running.finish(out, runs.loc[lost, "note"])
