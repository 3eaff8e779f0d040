"""Solve risk pooling: first what `max_regret` is measured from, then the problem itself."""

from dataclasses import replace

import numpy as np

from locinv_conic.algorithms.pooling_methods import chosen_method, run_method
from locinv_conic.algorithms.pooling_search import price_of
from locinv_conic.algorithms.regret_limits import scenario_optima
from locinv_conic.algorithms.warm_start import WarmStart
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker

# Of a time limit, for the scenarios' own optima.
_OPTIMA_SHARE = 0.5


def solve(
    problem: RiskPooling,
    options: Options,
    tracker: Tracker,
    additions: Additions | None = None,
    warm_start: WarmStart | None = None,
) -> None:
    method = chosen_method(problem, options)
    tracker.method = method if options.method == method else f"auto: {method}"
    if problem.max_regret is None or problem.scenario_optima is not None:
        run_method(problem, options, tracker, additions, warm_start)
        return
    optima = scenario_optima(problem, tracker, _OPTIMA_SHARE)
    if optima is None:
        return
    # A design must meet the limits that hold whatever the optima are, and a bound the loosest.
    safe, loose = (replace(problem, scenario_optima=values) for values in optima)
    tracker.price = price_of(safe, additions)
    if np.array_equal(*optima):
        run_method(loose, options, tracker, additions, warm_start)
        return
    tracker.notes.append(
        "The scenarios' own optima were not proved in time. The design meets max_regret by their "
        "lower bounds, and the bound allows for their best known costs."
    )
    side = tracker.relaxed(price_of(loose, additions), share=0.6)
    run_method(loose, options, side, additions, warm_start)
    if not tracker.should_stop():
        side = tracker.branch_off(tracker.price)
        run_method(safe, options, side, additions)
        if side.design is not None:
            tracker.offer(side.design)
