"""One instance solved over a grid of settings."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.experiments import sweep_plots, tasks
from locinv_conic.experiments.runner import Run, execute
from locinv_conic.experiments.store import Store
from locinv_conic.options import Options
from locinv_conic.tables import Instance, as_instance
from locinv_conic.tables.instance import is_table
from locinv_conic.tables.schema import READING_SETTINGS
from locinv_conic.tables.settings import as_toml, checked

# Arguments of `solve` that a grid may vary too.
SOLVE_OPTIONS = ("method", "seed")

_FIGURES = ["objective", "bound", "gap", "seconds", "sites"]
_MOST_RUNS = 100_000


def sweep(
    instance: Instance | str | Path,
    vary: Mapping[str, Iterable[Any]],
    *,
    method: str = "auto",
    gap: float = Options.gap,
    time_limit: float | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    jobs: int = 1,
    executor: Any = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Solve every combination of some settings' values, and return a row for each.

    Args:
        vary: the values of each setting, or of `method` or `seed`. None removes a setting. Tables
            and functions need names: give a mapping from name to value in place of the list.
        time_limit: seconds for each run.
        out: a folder for the runs, tables and plots. Runs that it holds are not repeated.
        jobs: how many local processes.
        executor: a `concurrent.futures` executor, a Dask client or a Dask scheduler's address.
        progress: show a progress bar on a terminal.

    Example:
        >>> import locinv_conic as lc
        >>> runs = lc.sweep(lc.example("planner"), {"max_sites": [3, 4]})
        >>> runs["sites"].tolist()
        [3, 4]
        >>> from locinv_conic.experiments import plot_site_frequency, plot_sweep
        >>> plot_sweep(runs).savefig("cost.png")
        >>> plot_site_frequency(runs).savefig("sites.png")
    """
    instance, store = as_instance(instance), Store(out)
    fixed = {"method": method, "gap": gap, "time_limit": time_limit, "seed": seed}
    runs = [_run(instance, point, fixed) for point in _grid(vary)]
    table = _ordered(execute(runs, store, jobs, executor, progress), list(runs[0].labels))
    if out is not None:
        store.save_table("runs", table)
        store.save_table("site_frequency", sweep_plots.site_frequency(table))
        store.save_figure("cost", sweep_plots.plot_sweep(table))
        store.save_figure("site_frequency", sweep_plots.plot_site_frequency(table))
    return table


def _grid(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, tuple[Any, Any]]]:
    """Each point, as a label and a value for each name."""
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("A sweep needs settings to vary, such as {'service_level': [0.9, 0.99]}.")
    axes = [_axis(str(name), values) for name, values in vary.items()]
    size = math.prod(map(len, axes))
    if size > _MOST_RUNS:
        raise InputError(f"The grid has {size:,} points, and the limit is {_MOST_RUNS:,}.")
    return [dict(zip(vary, point, strict=True)) for point in product(*axes)]


def _axis(name: str, values: Any) -> list[tuple[Any, Any]]:
    if name in READING_SETTINGS or name == "format":
        raise InputError(f"{name} says how the files are written, so it cannot be varied.")
    if isinstance(values, Mapping):
        axis = dict(values)
    elif isinstance(values, str | pd.DataFrame) or not isinstance(values, Iterable):
        raise InputError(f"Give a list of the values that {name} should take.")
    else:
        axis = dict(_labelled(name, value) for value in values)
    if not axis:
        raise InputError(f"There are no values for {name}.")
    return list(axis.items())


def _labelled(name: str, value: Any) -> tuple[Any, Any]:
    if name in SOLVE_OPTIONS:
        Options(**{name: value})
        return value, value
    if is_table(name, value) or callable(value):
        raise InputError(f"Name each value of {name}, as in {{'low': ..., 'high': ...}}.")
    value = checked(name, value)
    return as_toml(value) if isinstance(value, Mapping | list) else value, value


def _run(instance: Instance, point: dict[str, tuple[Any, Any]], fixed: dict[str, Any]) -> Run:
    changes = {name: value for name, (_, value) in point.items()}
    options = fixed | {name: changes.pop(name) for name in SOLVE_OPTIONS if name in changes}
    Options(**options)
    # `sites` is a table to vary, and also the column that counts open sites.
    labels = {"sites_table" if k == "sites" else k: label for k, (label, _) in point.items()}
    return Run(tasks.solve, partial(instance.replace, **changes), options, labels)


def _ordered(rows: pd.DataFrame, varied: list[str]) -> pd.DataFrame:
    costs = [column for column in rows if column.startswith("cost_")]
    table = rows.reindex(
        columns=[*varied, "status", *_FIGURES, *costs, "open_sites", "note", "run"]
    )
    return table.astype(dict.fromkeys(_FIGURES, float) | {"sites": "Int64"}).assign(
        open_sites=[sites if isinstance(sites, list) else [] for sites in table["open_sites"]]
    )
