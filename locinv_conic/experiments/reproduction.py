"""Repeat a published experiment, and say whether each of its findings holds."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from locinv_conic.errors import InputError, did_you_mean
from locinv_conic.experiments.papers import STUDIES
from locinv_conic.experiments.papers.study import Lab, Trend
from locinv_conic.experiments.runner import execute
from locinv_conic.experiments.store import Store
from locinv_conic.experiments.sweep_plots import plot_sweep
from locinv_conic.options import Options


def reproduce(
    name: str,
    *,
    data: str | Path | None = None,
    full: bool = False,
    time_limit: float | None = 60,
    out: str | Path | None = None,
    jobs: int = 1,
    executor: Any = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run one of the sources' experiments, and return its table.

    The table's `attrs` hold its `title`; `data`, which says how the input differs from the
    published one; and `trends`, a list of the source's findings, each with its `claim`, a `verdict`
    ("holds", "does not hold" or "undecided") and the `evidence`.

    Args:
        name: such as "atamturk-table-1" or "snyder". `locinv reproduce` lists them.
        data: the folder of Daskin's files. Without it, bundled cities stand in for his.
        full: the published sizes, in place of a quick selection. This can take hours.
        time_limit: seconds for each solve.
        out: a folder for the runs, tables and plots. Runs that it holds are not repeated.
        jobs: how many local processes.
        executor: a `concurrent.futures` executor, a Dask client or a Dask scheduler's address.
        progress: show a progress bar on a terminal.

    Example:
        >>> import locinv_conic as lc
        >>> table = lc.reproduce("atamturk-table-1")
        >>> sorted(table.attrs["trends"][0])
        ['claim', 'evidence', 'verdict']
    """
    if name not in STUDIES:
        raise InputError(
            f"There is no experiment {name!r}.{did_you_mean(str(name), STUDIES)} The experiments "
            f"are {', '.join(STUDIES)}."
        )
    Options(time_limit=time_limit)
    store, (title, study) = Store(out), STUDIES[name]
    run = partial(execute, store=store, jobs=jobs, executor=executor, progress=progress)
    lab = Lab(_folder(data), full, time_limit, run)
    found = study(lab)
    table = found.table.reset_index(drop=True)
    store.save_table("runs", lab.rows.drop(columns="history", errors="ignore"))
    store.save_table("table", table)
    store.save_table("trends", pd.DataFrame(found.trends, columns=list(Trend._fields)))
    if out is not None and found.plot:
        store.save_figure("cost", plot_sweep(table[[*found.plot, "status", "objective", "sites"]]))
    trends = [trend._asdict() for trend in found.trends]
    table.attrs = {"title": title, "data": found.data, "trends": trends, "lost": lab.lost}
    return table


def _folder(data: str | Path | None) -> Path | None:
    if data is None:
        return None
    folder = Path(data)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give the one that holds daskin88.csv.")
    return folder / "daskin" if (folder / "daskin").is_dir() else folder
