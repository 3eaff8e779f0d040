"""The volume algorithm (Barahona and Anbil 2000): subgradient steps along an averaged direction.

The same averages estimate a relaxed solution, which guides rounding and branching.
"""

import math

import numpy as np

from locinv_conic.algorithms.compiled import kernel
from locinv_conic.algorithms.decomposition.node import Fractions
from locinv_conic.algorithms.decomposition.pricing import Lanes
from locinv_conic.algorithms.decomposition.relaxation import Relaxation
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import OPEN
from locinv_conic.tracker import Tracker

# The stride, as a share of Polyak's step: at first, and after a success or a run of failures.
_FIRST_STRIDE, _LONGER, _SHORTER, _PATIENCE = 0.1, 1.05, 0.75, 4
# The newest solution's weight in the direction, and its least weight in the relaxed solution.
_LEAST_WEIGHT, _MOST_WEIGHT, _LEAST_PRIMAL_WEIGHT = 0.06, 0.2, 0.01


class Ascent:
    """Climbs from the duals of the relaxation's node, in as many calls as wanted."""

    def __init__(self, relaxation: Relaxation) -> None:
        sites, items = relaxation.network.cost.shape
        self.relaxation = relaxation
        self.fractions = Fractions(np.zeros(sites), np.full(items, -1), np.zeros(items))
        self._direction = np.zeros(items)
        self._stride, self._failures, self._steps = _FIRST_STRIDE, 0, 0

    def climb(self, steps: int, tracker: Tracker, keep_columns: bool = False) -> None:
        """Take this many steps, or fewer if the node's bound reaches the tracker's cutoff."""
        relaxation = self.relaxation
        for _ in range(steps):
            if relaxation.node.bound >= tracker.cutoff or tracker.should_stop():
                return
            before = relaxation.value
            value = relaxation.evaluate(self._trial(tracker.objective))
            if keep_columns:
                relaxation.new_columns()
            agreement = self._blend()
            if value > before:
                growth = _LONGER if agreement >= 0 else 1.0
                self._stride, self._failures = min(self._stride * growth, 2.0), 0
            elif (failures := self._failures + 1) < _PATIENCE:
                self._failures = failures
            else:
                self._stride, self._failures = self._stride * _SHORTER, 0

    def _trial(self, target: float) -> Floats:
        """A step by Polyak's rule, with each dual moving in units of its own scale."""
        relaxation, best = self.relaxation, self.relaxation.value
        heading = relaxation.scale * self._direction
        rise = target - best if target < math.inf else 0.2 * max(abs(best), relaxation.scale.sum())
        length = float(heading @ self._direction)
        step = min(self._stride * rise / length, 1e3) if length else 0.0
        return relaxation.node.duals + step * heading

    def _blend(self) -> float:
        """Average in the newest solution; say how well its gradient agreed with the direction."""
        relaxation, direction = self.relaxation, self._direction
        live = relaxation.rules.live
        opened = live[relaxation.prices.decision[live] == OPEN]
        gradient = np.ones(len(direction))
        _count_served(relaxation.lanes, opened, len(relaxation.network.tool_of), gradient)
        difference = direction - gradient
        weighted = relaxation.scale * difference
        # The weight that makes the direction shortest, within limits; more at the very start.
        shortest = float(weighted @ direction) / (float(weighted @ difference) or 1.0)
        self._steps += 1
        weight = max(min(shortest, _MOST_WEIGHT), _LEAST_WEIGHT, self._steps**-2)
        agreement = float((relaxation.scale * gradient) @ direction)
        direction -= weight * difference
        weight = min(weight, max(_LEAST_PRIMAL_WEIGHT, 2 / (1 + self._steps)))
        _average(relaxation.lanes, opened, len(relaxation.network.tool_of), weight, self.fractions)
        return agreement


@kernel
def _count_served(lanes: Lanes, opened: Ints, blocks: int, gradient: Floats) -> None:
    for j in opened:
        for lane in range(lanes.first[j * blocks], lanes.first[(j + 1) * blocks]):
            gradient[lanes.item[lane]] -= lanes.chosen[lane]


@kernel
def _average(lanes: Lanes, opened: Ints, blocks: int, weight: float, fractions: Fractions) -> None:
    """Each item keeps its main site only, until a newer choice outweighs what is left of it."""
    opening, favourite, share = fractions
    for item in range(len(share)):
        share[item] *= 1 - weight
    for j in range(len(opening)):
        opening[j] *= 1 - weight
    for j in opened:
        opening[j] += weight
        for lane in range(lanes.first[j * blocks], lanes.first[(j + 1) * blocks]):
            item = lanes.item[lane]
            if lanes.chosen[lane] and favourite[item] == j:
                share[item] += weight
            elif lanes.chosen[lane] and share[item] < weight:
                favourite[item], share[item] = j, weight
