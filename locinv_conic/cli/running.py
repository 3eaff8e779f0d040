"""What `ablate`, `sweep` and `reproduce` have in common."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from locinv_conic.cli import console
from locinv_conic.cli.shared import Status

if TYPE_CHECKING:
    import pandas as pd

Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="Save each run, the tables and the plots here. Saved runs are reused."
    ),
]
Jobs = Annotated[int, typer.Option(metavar="N", help="How many local processes.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
]

SECONDS_A_RUN = 60.0


@contextmanager
def running(out: Path | None, jobs: int, scheduler: str | None) -> Iterator[dict[str, Any]]:
    """Yield the runner's arguments, and explain the two ways in which an experiment breaks off."""
    from locinv_conic.experiments import ContradictionError

    try:
        yield {"out": out, "jobs": jobs, "executor": scheduler, "progress": True}
    except KeyboardInterrupt:
        kept = f"The finished runs are in {out}, and the same command resumes."
        console.tell(f"Interrupted. {kept if out else 'With --out, finished runs would be kept.'}")
        raise typer.Exit(Status.INTERRUPTED) from None
    except ContradictionError as error:
        console.tell(f"Error: {error}")
        raise typer.Exit(Status.FAILED) from None


def show_table(table: pd.DataFrame, settings: Iterable[str]) -> None:
    """The columns `settings` keep every digit, and whole numbers get no decimals."""
    from locinv_conic.display import text
    from locinv_conic.display.cells import decimals_of
    from locinv_conic.display.words import flush_right, number
    from locinv_conic.experiments.sweep_plots import value_text

    shown = table.assign(**{name: list(map(value_text, table[name])) for name in settings})
    whole = [c for c, column in shown.select_dtypes(float).items() if not (column % 1 > 0).any()]
    shown = shown.astype(dict.fromkeys(whole, "Int64"))
    for name, column in shown.select_dtypes(float).items():
        # Decimals that suit the column's large values would show its small ones as 0.
        decimals = decimals_of(column)
        if column[column != 0].abs().quantile(0.1) < 10**-decimals:
            shown[name] = flush_right(number(value, decimals + 2) for value in column)
    console.show(text.table(shown))


def tell_notes(runs: pd.DataFrame, name: pd.Series) -> None:
    """Each distinct note once, with the first run that it is about."""
    from locinv_conic.display import text

    noted = runs.assign(name=name)[runs["note"] != ""]
    notes = [
        f"{about.iloc[0]}{f' and {len(about) - 1} more' * (len(about) > 1)}: {note}"
        for note, about in noted.groupby("note", sort=False)["name"]
    ]
    if notes:
        console.tell(text.bullets("Notes", notes))


def finish(out: Path | None, lost: Iterable[str]) -> None:
    """`lost` says why each run that crashed or failed did so."""
    if out is not None:
        console.tell(f"Wrote {out}")
    causes = Counter(lost)
    for cause, count in causes.items():
        console.tell(f"Error: {count} of the runs did not finish, and will be tried again. {cause}")
    if causes:
        raise typer.Exit(Status.FAILED)
