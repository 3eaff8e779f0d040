"""The solves that follow the main one. They share its time limit, and never cost its answer."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

import locinv_conic as lc
from locinv_conic.cli import console
from locinv_conic.errors import InputError

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison, Regret
    from locinv_conic.analysis.rule_costs import RuleCosts
    from locinv_conic.result import Result
    from locinv_conic.tables import Instance

Found = TypeVar("Found")

Baseline = Annotated[
    Path | None,
    typer.Option(metavar="DESIGN", help="Today's network, as a table of customer and site."),
]

_LEAST_SECONDS = 60.0


def todays_design(instance: Instance, baseline: Path | None) -> Any:
    """Read and match the baseline now, so that a misspelt name does not cost a long solve."""
    from locinv_conic.tables import read_design

    today = instance.current_design() if baseline is None else read_design(baseline, instance)
    if today is not None:
        instance.problem.design_from(today)
    return today


class SideSolves:
    """Each method gives None if it fails or is broken off. After Ctrl-C, none starts."""

    def __init__(self, result: Result, time_limit: float | None) -> None:
        self.result, self.interrupted = result, result.status == "interrupted"
        self._left = None if time_limit is None else max(0.0, time_limit - result.seconds)

    def compare(self, instance: Instance, today: Any) -> Comparison | None:
        found = self._run(
            "comparison with locating first and stocking later",
            lambda limit: lc.compare(
                instance, self.result, baseline=today, time_limit=self._capped(limit)
            ),
        )
        self.interrupted |= (
            found is not None and found.designs["sequential"].status == "interrupted"
        )
        return found

    def regret(self, instance: Instance) -> Regret | None:
        return self._run(
            "comparison of the scenarios",
            lambda limit: lc.regret(instance, self.result, time_limit=self._capped(limit)),
        )

    def rule_costs(self, instance: Instance, gap: float) -> RuleCosts | None:
        return self._run(
            "costing of the rules",
            lambda limit: lc.rule_costs(instance, self.result, gap=gap, time_limit=limit),
        )

    def _capped(self, limit: float | None) -> float:
        """What nobody asked for always has a limit: it can be harder than the main solve."""
        return max(_LEAST_SECONDS, self.result.seconds) if limit is None else limit

    def _run(self, activity: str, work: Callable[[float | None], Found]) -> Found | None:
        from locinv_conic.display.progress import waiting
        from locinv_conic.tracker import clock

        if self.interrupted or not self.result.has_design:
            return None
        started = clock()
        try:
            with waiting(activity):
                return work(self._left)
        except KeyboardInterrupt:
            self.interrupted = True
        except InputError as error:
            console.tell(f"Warning: No {activity} could be made. {error}")
        finally:
            if self._left is not None:
                self._left = max(0.0, self._left - (clock() - started))
        return None
