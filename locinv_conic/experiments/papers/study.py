"""What a repeated experiment works with, and how it judges a published finding."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from locinv_conic.display.words import number
from locinv_conic.experiments import tasks
from locinv_conic.experiments.runner import LOST, Run
from locinv_conic.experiments.summaries import SECONDS_SHIFT, SOLVED, shifted_geometric_mean
from locinv_conic.options import Options
from locinv_conic.tables import Instance

Choice = TypeVar("Choice")

OUTCOME = ["status", "objective", "sites", "seconds"]

_CLEAR_RATIO, _CLEAR_SECONDS = 1.25, 0.1


class Trend(NamedTuple):
    claim: str
    verdict: str
    evidence: str


class Study(NamedTuple):
    table: pd.DataFrame
    data: str  # how the input compares with the published one
    trends: list[Trend]
    plot: Sequence[str] = ()  # the columns against which to plot cost and sites


@dataclass
class Lab:
    """The user's choices, and the runs that have been made with them."""

    data: Path | None
    full: bool
    time_limit: float | None
    execute: Callable[[Sequence[Run]], pd.DataFrame]
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)

    def size(self, quick: Choice, full: Choice) -> Choice:
        return full if self.full else quick

    def run(
        self,
        labels: dict[str, Any],
        make: Callable[[], Instance],
        task: Callable[..., dict[str, Any]] = tasks.solve,
        **options: Any,
    ) -> Run:
        return Run(task, make, {"time_limit": self.time_limit, **options}, labels)

    def do(self, runs: Iterable[Run], *columns: str) -> pd.DataFrame:
        """The runs' rows, with the usual figures and these others even if every run was lost."""
        self.rows = self.execute(list(runs))
        absent = [name for name in (*OUTCOME, *columns) if name not in self.rows]
        return self.rows.assign(**dict.fromkeys(absent, np.nan)).astype({"sites": "Int64"})

    @property
    def lost(self) -> list[str]:
        """Why each run that crashed or failed did so."""
        return [run["note"] for run in self.rows.to_dict("records") if run["status"] in LOST]

    def published(self, name: str, value: float | None) -> dict[str, Any]:
        """A published figure as a label. Beside other cities than Daskin's it would mislead."""
        return {} if self.data is None else {f"published_{name}": value}

    def differs(self, why: str = "") -> str:
        if self.data is None:
            return f"The data differs from the paper's: bundled cities stand in. {why}".strip()
        return f"The data differs from the paper's, although the nodes are Daskin's. {why}".strip()


def judged(claim: str, rows: pd.DataFrame, holds: Any, evidence: str) -> Trend:
    """A finding rests on `rows`, and is undecided unless every one of them is solved."""
    unsolved = int((~rows["status"].isin(SOLVED)).sum())
    if unsolved:
        return Trend(claim, "undecided", f"{unsolved} of {len(rows)} not solved; {evidence}")
    return Trend(claim, "holds" if pd.notna(holds) and holds else "does not hold", evidence)


def all_solved(claim: str, rows: pd.DataFrame) -> Trend:
    solved = rows["status"].isin(SOLVED)
    evidence = f"{solved.sum()} of {len(rows)}; the slowest took {figure(rows['seconds'].max())} s"
    return Trend(claim, "holds" if solved.all() else "does not hold", evidence)


def faster(claim: str, quick: pd.DataFrame, slow: pd.DataFrame) -> Trend:
    """Whether the runs `quick` take less time. Close times are noise, and decide nothing."""
    less, more = (shifted_geometric_mean(rows["seconds"], SECONDS_SHIFT) for rows in (quick, slow))
    evidence = f"shifted geometric means of {figure(less)} s against {figure(more)} s"
    trend = judged(claim, pd.concat([quick, slow]), less < more, evidence)
    if max(less, more) < _CLEAR_RATIO * min(less, more) + _CLEAR_SECONDS:
        return trend._replace(verdict="undecided", evidence=f"{trend.evidence}, too close to tell")
    return trend


def monotone(
    claim: str, rows: pd.DataFrame, x: str, y: str, by: Sequence[str] = (), *, sign: int
) -> Trend:
    """Whether `y` moves one way with `x`: somewhere it does, and in no series does it turn back.

    A series is the rows that share their values of `by`, if there are several.
    """
    groups = rows.groupby(list(by), sort=False) if by else [((), rows)]
    series = {key: group.sort_values(x) for key, group in groups if len(group) > 1}
    steps = {key: sign * _steps(group[y]) for key, group in series.items()}
    against = [key for key, step in steps.items() if (step < 0).any()]
    moving = [key for key, step in steps.items() if (step > 0).any()]
    example = max(against or moving or series, key=lambda key: len(series[key]), default=None)
    evidence = "no series"
    if example is not None:
        evidence = " → ".join(map(figure, series[example][y]))
    if example:
        where = ", ".join(f"{name} {value:g}" for name, value in zip(by, example, strict=True))
        count = f"it turns back in {len(against)}" if against else f"it moves in {len(moving)}"
        evidence = f"{count} of {len(series)} series; at {where}, {evidence}"
    used = pd.concat(series.values()) if series else rows
    return judged(claim, used, bool(moving) and not against, evidence)


rises, falls = partial(monotone, sign=1), partial(monotone, sign=-1)


def figure(value: Any) -> str:
    if pd.isna(value):
        return number(None)
    return number(value, 0 if value == round(value) or abs(value) >= 1000 else None)


def _steps(values: pd.Series) -> np.ndarray:
    """A step within the solver's gap is no step."""
    known = values.astype(float).dropna().to_numpy()
    steps = np.diff(known)
    return np.where(abs(steps) > Options.gap * abs(known[1:]), steps, 0.0)
