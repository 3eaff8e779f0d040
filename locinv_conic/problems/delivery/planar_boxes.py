"""The global minimum of a cost that is concave and nondecreasing in the distances to some points.

A distance is convex in the location, so on a box it is at least its tangent plane at the centre.
With planes for distances the cost is concave in the location, and least at a corner.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from locinv_conic.problems.base import Floats
from locinv_conic.problems.delivery.planar_geometry import Metric

CORNERS = np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]])
# Distances per batch: enough to spread NumPy's overhead, few enough to stay in the cache.
BATCH = 30_000
# A flat cost leaves the location vague, so up to this many boxes a round go on to a finer gap.
POLISHED_BOXES = 48
POLISHED_GAP = 1e-11


class Found(NamedTuple):
    point: Floats
    cost: float
    bound: float


@dataclass(frozen=True, eq=False)
class Surface:
    """`cost` maps distances to the `anchors` (last axis) to a cost.

    It must stay concave and nondecreasing down to the distances `floor`, which are at most 0.
    """

    anchors: Floats
    metric: Metric
    cost: Callable[[Floats], Floats]
    floor: Floats | float = -math.inf

    def at(self, points: Floats) -> Floats:
        return self.cost(self.metric.length(*self._legs(points)))

    def on_boxes(self, centres: Floats, half: Floats) -> tuple[Floats, Floats]:
        """The cost at the centre of each box, and a bound on it over the box."""
        dx, dy = self._legs(centres)
        distance = self.metric.length(dx, dy)
        rise_x, rise_y = map(np.multiply, self.metric.slopes(dx, dy, distance), half)
        planes = distance + CORNERS[:, :1, None] * rise_x + CORNERS[:, 1:, None] * rise_y
        too_low = planes.min(axis=0) < self.floor
        if too_low.any():
            legs = np.maximum(np.abs(dx) - half[0], 0), np.maximum(np.abs(dy) - half[1], 0)
            planes = np.where(too_low, self.metric.length(*legs), planes)
        costs = self.cost(np.concatenate([distance[None], planes]))
        return costs[0], costs[1:].min(axis=0)

    def minimum(self, gap: float = 1e-8) -> Found:
        *_, last = self.search(gap)
        return last

    def search(self, gap: float, polish: bool = True) -> Iterator[Found]:
        """Yield the best point and a valid bound after each batch, until the gap is closed."""
        low, high = self.anchors.min(axis=0), self.anchors.max(axis=0)
        centres, half = (low + high)[None] / 2, (high - low) / 2
        best = Found(centres[0], math.inf, 0.0)
        settled, size = math.inf, max(BATCH // (5 * len(self.anchors)), 1)
        # After this many halvings a box is narrower than the spacing of floating-point numbers.
        for _ in range(60):
            bounds = np.empty(len(centres))
            for first in range(0, len(centres), size):
                batch = slice(first, first + size)
                costs, bounds[batch] = self.on_boxes(centres[batch], half)
                best = _better(best, centres[batch], costs)
                yield best
            # The optimum is often at an anchor, which no centre ever hits.
            nearest = self.anchors[[np.abs(self.anchors - best.point).sum(axis=1).argmin()]]
            best = _better(best, nearest, self.at(nearest))
            best = best._replace(
                bound=max(best.bound, float(min(settled, bounds.min(), best.cost)))
            )
            yield best
            kept = bounds < best.cost * (1 - gap)
            if polish:
                lowest = np.argsort(bounds, kind="stable")[:POLISHED_BOXES]
                kept[lowest] |= bounds[lowest] < best.cost * (1 - POLISHED_GAP)
            if not kept.any() or not half.any():
                return
            settled = min(settled, bounds[~kept].min(initial=math.inf))
            centres, half = _split(centres[kept], half)

    def _legs(self, points: Floats) -> tuple[Floats, Floats]:
        return points[:, :1] - self.anchors[:, 0], points[:, 1:] - self.anchors[:, 1]


def _better(best: Found, points: Floats, costs: Floats) -> Found:
    k = costs.argmin()
    return Found(points[k], float(costs[k]), best.bound) if costs[k] < best.cost else best


def _split(centres: Floats, half: Floats) -> tuple[Floats, Floats]:
    """Halve the longer side of the boxes, and the other too if it is nearly as long."""
    cut = half > half.max() / 2
    half = np.where(cut, half / 2, half)
    shifts = np.unique(CORNERS * cut, axis=0) * half
    return (centres[:, None] + shifts).reshape(-1, 2), half
