"""Risk pooling by decomposition, with concave curves refined until their chords are exact."""

from dataclasses import replace

import numpy as np

from locinv_conic.algorithms.decomposition.bounding import (
    Bounding,
    ByBundle,
    ByColumns,
    BySubgradients,
)
from locinv_conic.algorithms.decomposition.network import network_of
from locinv_conic.algorithms.decomposition.tree import Search
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.concave import Curve, PiecewiseLinear
from locinv_conic.problems.pooling.data import Design
from locinv_conic.tracker import Tracker

_BOUNDINGS: dict[str, type[Bounding]] = {
    "lagrangian": BySubgradients,
    "column_generation": ByColumns,
    "branch_and_price": ByBundle,
}


def decompose(problem: RiskPooling, tracker: Tracker, seed: int, method: str) -> None:
    """Compiled code cannot call a user's function, so it sees the chords between many knots.

    Chords lie below a concave curve, so their bound is valid. Knots are added at the best design's
    own sums until the true gap is closed.
    """
    if not problem.has_curves:
        Search(problem, network_of(problem), tracker, seed).run(_BOUNDINGS[method])
        return
    designs: list[Design] = []
    while not tracker.should_stop():
        chorded = with_chords(problem, designs)
        side = tracker.relaxed(chorded.price, gap=tracker.wanted_gap / 2)
        Search(chorded, network_of(chorded), side, seed).run(_BOUNDINGS[method])
        if side.design is None or any(
            np.array_equal(side.design.site_of, d.site_of) for d in designs
        ):
            return
        designs.append(side.design)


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
