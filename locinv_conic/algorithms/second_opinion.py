"""A check on solvers whose search cannot be watched: their bound against a design of our own."""

from collections.abc import Callable
from typing import Any

from locinv_conic.options import Options
from locinv_conic.problems.base import Price
from locinv_conic.tracker import Tracker

_LEAST_SECONDS = 1.0


def check_other_solver(
    options: Options,
    tracker: Tracker,
    price: Callable[[Any], Price],
    solve: Callable[[Tracker], None],
) -> None:
    """Run `solve` for as long again. Its design is taken only if it shows the bound to be wrong."""
    if (options.solver or "SCIP").upper() == "SCIP" or tracker.interrupted or not tracker.remaining:
        return
    side = tracker.branch_off(price, seconds=max(_LEAST_SECONDS, tracker.seconds))
    solve(side)
    if side.design is not None and side.objective < tracker.bound:
        tracker.offer(side.design)
