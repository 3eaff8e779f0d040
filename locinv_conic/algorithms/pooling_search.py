"""Risk pooling by branch-and-price, with concave curves refined until their chords are exact."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from locinv_conic.algorithms.branch_and_price.bounding import (
    Bounding,
    ByColumns,
    BySubgradients,
)
from locinv_conic.algorithms.branch_and_price.single_source import search as single_source
from locinv_conic.algorithms.branch_and_price.single_source.problem import single_source_of
from locinv_conic.algorithms.branch_and_price.solver import Search
from locinv_conic.algorithms.warm_start import WarmStart
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Floats, Price
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.concave import Curve, PiecewiseLinear
from locinv_conic.problems.pooling.data import Design
from locinv_conic.tracker import Tracker

# None leaves the way of bounding to the search.
_BOUNDINGS: dict[str, type[Bounding] | None] = {
    "branch_and_price": None,
    "lagrangian": BySubgradients,
    "column_generation": ByColumns,
}


def branch_and_price(
    problem: RiskPooling,
    options: Options,
    tracker: Tracker,
    additions: Additions | None = None,
    warm_start: WarmStart | None = None,
) -> None:
    """Compiled code cannot call a user's function, so it sees the chords between many knots.

    Chords lie below a concave curve, so their bound is valid. Knots are added at the best design's
    own sums until the true gap is closed.
    """
    bounding = _BOUNDINGS[options.method]
    if bounding is None and _solved_as_single_source(problem, options, tracker, additions):
        return
    if not problem.has_curves:
        Search(problem, tracker, options.seed, additions, warm_start).run(bounding)
        return
    designs: list[Design] = []
    while not tracker.should_stop():
        chorded = with_chords(problem, designs)
        side = tracker.relaxed(price_of(chorded, additions), gap=tracker.wanted_gap / 2)
        Search(chorded, side, options.seed, additions, warm_start).run(bounding)
        found = side.design
        if found is None or any(np.array_equal(found.site_of, d.site_of) for d in designs):
            return
        designs.append(found)


def _solved_as_single_source(
    problem: RiskPooling, options: Options, tracker: Tracker, additions: Additions | None
) -> bool:
    """False, and nothing done, if the problem is of another kind."""
    params = single_source.Params()
    found = None if additions else single_source_of(problem, params.most_lanes)
    if found is not None:
        plain, design_of = found
        single_source.solve(plain, tracker.relaxed(plain.price, design_of), options.seed, params)
    return found is not None


def price_of(problem: RiskPooling, additions: Additions | None) -> Callable[[Design], Price]:
    if additions is None:
        return problem.price
    return lambda design: additions.charged(problem.price(design), design)


def with_chords(problem: RiskPooling, designs: list[Design]) -> RiskPooling:
    """The problem with piecewise-linear curves that are exact at these designs."""
    return replace(
        problem,
        working_curves=_chords(problem.working_curves, problem.mean, designs),
        safety_curves=_chords(problem.safety_curves, problem.variance, designs),
    )


def _chords(curves: tuple[Curve, ...], amounts: Floats, designs: list[Design]) -> tuple[Curve, ...]:
    if not curves:
        return ()
    distinct = {id(curve): curve for curve in curves}
    reach = (amounts[amounts > 0].min(), amounts.sum(axis=2).max()) if amounts.any() else (1.0, 1.0)
    points = [curve.knots(*reach) for curve in distinct.values()]
    for design in designs:
        for layer in np.ndindex(amounts.shape[:2]):
            points.append(np.bincount(design.site_of[layer] + 1, amounts[layer]).astype(float))
    knots = np.unique(np.concatenate(points))
    chords = {
        key: Curve(PiecewiseLinear(tuple(knots), tuple(curve(knots))), curve.name)
        for key, curve in distinct.items()
    }
    return tuple(chords[id(curve)] for curve in curves)
