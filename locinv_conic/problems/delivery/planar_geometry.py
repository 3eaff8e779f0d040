"""Distances in the plane, and the projection that brings a region of the globe there."""

from dataclasses import dataclass

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats

# Past this overstatement of distances, a flat map is no longer a fair model of the region.
MOST_DISTORTION = 0.05


@dataclass(frozen=True)
class Metric:
    """The ℓp norm, or with `squared` the square of the Euclidean one. All are convex."""

    p: float = 2.0
    squared: bool = False

    def length(self, dx: Floats, dy: Floats) -> Floats:
        if self.p == 2:
            square = dx * dx + dy * dy
            return square if self.squared else np.sqrt(square)
        dx, dy = np.abs(dx), np.abs(dy)
        if self.p == 1:
            return dx + dy
        # Dividing by the longer leg keeps a large p from overflowing.
        longer = np.maximum(dx, dy)
        ratio = np.minimum(dx, dy) / np.where(longer > 0, longer, 1.0)
        return longer * (1 + ratio**self.p) ** (1 / self.p)

    def slopes(self, dx: Floats, dy: Floats, length: Floats) -> tuple[Floats, Floats]:
        """A subgradient of `length`."""
        if self.squared:
            return 2 * dx, 2 * dy
        length = np.where(length > 0, length, 1.0)
        x, y = (np.sign(leg) * (np.abs(leg) / length) ** (self.p - 1) for leg in (dx, dy))
        # At a very large p, rounding can leave the unit ball of the dual norm.
        dual = 1.0 if self.p <= 2 else np.maximum(Metric(self.p / (self.p - 1)).length(x, y), 1.0)
        return x / dual, y / dual


@dataclass(frozen=True, eq=False)
class Projection:
    """The azimuthal equidistant map about the middle of some points.

    `frame` has the unit vectors east, north and up there. The map never shortens a distance, and
    lengthens none between those points by more than the fraction `distortion`.
    """

    frame: Floats
    radius: float
    distortion: float

    @classmethod
    def about(cls, points: Floats, radius: float) -> "Projection":
        """`points` holds (longitude, latitude); `radius` is the Earth's, in distance units."""
        vectors = _unit_vectors(points)
        # Stepping toward the farthest point, ever less, finds the smallest cap around them all.
        middle = vectors[0]
        for step in range(2, 200):
            middle = middle + (vectors[(vectors @ middle).argmin()] - middle) / step
        longitude, latitude = _degrees(middle)
        axes = [(longitude + 90, 0.0), (longitude, latitude + 90), (longitude, latitude)]
        frame = _unit_vectors(np.array(axes))
        reach = float(np.arccos(np.clip((vectors @ frame[2]).min(), -1, 1)))
        distortion = 1 / max(float(np.sinc(reach / np.pi)), 1e-9) - 1
        if distortion > MOST_DISTORTION:
            raise InputError(
                f"The planar model needs a flat map, but the points lie up to "
                f"{np.degrees(reach):.0f}° from their middle, where distances would be overstated "
                f"by more than {MOST_DISTORTION:.0%}. Give x and y in a projection of your own, "
                "or use a model with candidate sites."
            )
        return cls(frame, radius, distortion)

    def to_plane(self, points: Floats) -> Floats:
        local = _unit_vectors(points) @ self.frame.T
        angle = np.arctan2(np.hypot(local[..., 0], local[..., 1]), local[..., 2])
        return self.radius * local[..., :2] / np.sinc(angle / np.pi)[..., None]

    def to_globe(self, point: Floats) -> Floats:
        angle = np.hypot(*point) / self.radius
        local = np.append(point / self.radius * np.sinc(angle / np.pi), np.cos(angle))
        return _degrees(local @ self.frame)


def _unit_vectors(points: Floats) -> Floats:
    longitude, latitude = np.radians(points).T
    flat = np.cos(latitude)
    return np.array([flat * np.cos(longitude), flat * np.sin(longitude), np.sin(latitude)]).T


def _degrees(vector: Floats) -> Floats:
    x, y, z = vector
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
