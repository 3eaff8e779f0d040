"""`locinv sweep`."""

from typing import Annotated, Any

import typer

from locinv_conic.cli import running, shared
from locinv_conic.errors import InputError

Vary = Annotated[
    list[str],
    typer.Option(metavar="KEY=A,B,C", help="A setting and its values. Repeat it for a grid."),
]


def command(
    path: shared.InstancePath,
    vary: Vary,
    out: running.Out = None,
    settings: shared.Settings = None,
    time_limit: shared.TimeLimit = None,
    gap: shared.Gap = shared.DEFAULT_GAP,
    method: shared.Method = "auto",
    seed: shared.Seed = 0,
    jobs: running.Jobs = 1,
    scheduler: running.Scheduler = None,
) -> None:
    """Solve an instance over a grid of settings."""
    from locinv_conic.experiments import runner, sweep, sweep_plots
    from locinv_conic.tables import read

    grid = _grid(vary)
    # The files may lack a required setting that the grid supplies.
    first = {name: values[0] for name, values in grid.items() if name not in ("method", "seed")}
    instance = read(path, **shared.parse_settings(settings) | first)
    with running.running(out, jobs, scheduler) as how:
        runs = sweep(
            instance, grid, method=method, gap=gap, time_limit=time_limit, seed=seed, **how
        )
    unproved = ["bound"] * bool((runs["status"].isin(["time_limit", "feasible"])).any())
    running.show_table(runs[[*grid, "status", "objective", *unproved, "sites", "seconds"]], grid)
    lost = runs["status"].isin(runner.LOST)
    names = runs.apply(
        lambda run: ", ".join(f"{key}={sweep_plots.value_text(run[key])}" for key in grid), axis=1
    )
    running.tell_notes(runs[~lost], names[~lost])
    running.finish(out, runs.loc[lost, "note"])


def _grid(vary: list[str]) -> dict[str, list[Any]]:
    from locinv_conic.tables.settings import setting_name

    grid: dict[str, list[Any]] = {}
    for text in vary:
        key, _, values = text.partition("=")
        name, parts = setting_name(key), shared.split_values(text, values)
        if name in grid:
            raise InputError(f"{name} is varied twice. List its values once.")
        grid[name] = [int(p) if name == "seed" and p.isdecimal() else p for p in parts]
    return grid
