"""Do each run that the folder does not hold yet, on any executor, and save it as it finishes."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Future,
    wait,
)
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd

from locinv_conic.display import records
from locinv_conic.errors import InputError, InputWarning, NotApplicableError
from locinv_conic.experiments import executors, workers
from locinv_conic.experiments.store import Store, key_of, versions
from locinv_conic.options import Options
from locinv_conic.tables import Instance

# Runs that end so are reported but not saved, and the next call tries them again.
LOST = ("crashed", "failed")


@dataclass(frozen=True)
class Run:
    """`task(make(), **options)`, which returns plain values with a "status" among them.

    The task's name is part of a saved run's key. `labels` begin the run's row. Instances are made
    when needed, since a grid of large ones does not fit in memory.
    """

    task: Callable[..., dict[str, Any]]
    make: Callable[[], Instance]
    options: dict[str, Any] = field(default_factory=dict)
    labels: dict[str, Any] = field(default_factory=dict)


def execute(
    runs: Sequence[Run], store: Store, jobs: int = 1, executor: Any = None, progress: bool = False
) -> pd.DataFrame:
    """A row of labels and values for each run, in their order.

    `executor` is a `concurrent.futures` executor, a Dask client or a Dask scheduler's address.
    """
    executors.check_choice(jobs, executor)
    keys, inputs = _identify(runs, store)
    done = {key: record for key in inputs if (record := store.load(key))}
    waiting = {key: run for key, run in zip(keys, runs, strict=True) if key not in done}
    with _bar(len(inputs), len(done), progress and bool(waiting)) as advance:

        def keep(key: str, record: dict[str, Any]) -> None:
            done[key] = record
            if record["values"]["status"] not in LOST:
                store.save(key, inputs[key] | record)
            advance()

        if waiting:
            _distribute(waiting, keep, jobs, executor)
    _warn_of_mixed_versions([record["versions"] for record in done.values()])
    rows = [run.labels | done[key]["values"] for key, run in zip(keys, runs, strict=True)]
    return records.frame_of(rows).assign(run=keys)


def _identify(runs: Sequence[Run], store: Store) -> tuple[list[str], dict[str, dict[str, Any]]]:
    """Each run's key, and the inputs behind each key. A bad instance is refused here."""
    described: dict[Any, dict[str, Any]] = {}
    sources: set[Path] = set()
    for make in dict.fromkeys(run.make for run in runs):
        instance = make()
        described[make] = {"instance": instance.fingerprint(), "settings": instance.settings}
        sources.update(instance.sources)
    store.prepare(sources)
    keys, inputs = [], {}
    for run in runs:
        task, about = run.task.__name__, described[run.make]
        keys.append(key_of(task, about["instance"], run.options))
        options = run.options | {"seed": run.options.get("seed", Options.seed)}
        inputs[keys[-1]] = {"task": task, "labels": run.labels, **about, "options": options}
    return keys, inputs


def _distribute(
    runs: dict[str, Run], keep: Callable[[str, dict[str, Any]], None], jobs: int, executor: Any
) -> None:
    batch = uuid4().hex
    pending: dict[Future, str] = {}
    with executors.opened(executor, jobs, batch) as pool:
        try:
            for key, run in runs.items():
                try:
                    pending[pool.submit(workers.call, partial(_attempt, run), batch)] = key
                except BrokenExecutor as error:
                    keep(key, _ended("crashed", error))
            while pending:
                # Without a timeout, Windows would hold Ctrl-C back until a run ends.
                for future in wait(pending, 0.5, FIRST_COMPLETED).done:
                    keep(pending.pop(future), _record_of(future))
        finally:
            for future in pending:
                future.cancel()
            workers.stop(batch)


def _record_of(future: Future) -> dict[str, Any]:
    try:
        record = future.result()
    except Exception as error:
        return _ended("crashed", error)
    if record["values"]["status"] == "interrupted":
        raise KeyboardInterrupt
    return record


def _attempt(run: Run) -> dict[str, Any]:
    """In the worker, whose versions are the ones that count."""
    warnings.simplefilter("ignore", InputWarning)  # the caller has seen them
    try:
        values = records.plain(run.task(run.make(), **run.options))
    except NotApplicableError as error:
        return _ended("not_applicable", error)
    except KeyboardInterrupt as error:
        return _ended("interrupted", error)
    except Exception as error:
        return _ended("failed", error)
    return {"versions": versions(), "values": values}


def _ended(status: str, error: BaseException) -> dict[str, Any]:
    explained = isinstance(error, InputError | workers.CrashError)
    note = str(error) if explained else f"{type(error).__name__}: {error}"
    return {"versions": versions(), "values": {"status": status, "note": note}}


def _warn_of_mixed_versions(found: list[dict[str, str]]) -> None:
    names = {name for one in found for name in one}
    mixed = sorted(name for name in names if len({one.get(name) for one in found}) > 1)
    if mixed:
        warnings.warn(
            f"The runs were made with different versions of {', '.join(mixed)}, so their times "
            "may not compare. A new folder makes them all afresh.",
            InputWarning,
            stacklevel=4,
        )


@contextmanager
def _bar(total: int, done: int, wanted: bool) -> Iterator[Callable[[], None]]:
    """Yield the function that moves a progress bar, which only a terminal shows."""
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda: None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    with progress.Progress("runs", *columns, console=Console(stderr=True), transient=True) as bar:
        yield partial(bar.advance, bar.add_task("runs", total=total, completed=done))
