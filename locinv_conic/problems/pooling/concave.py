"""Concave, nondecreasing cost curves that take the place of the square roots."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats


@dataclass(frozen=True)
class PowerLaw:
    """scale · xᵖᵒʷᵉʳ."""

    scale: float
    power: float

    def __call__(self, x: Floats) -> Floats:
        return self.scale * x**self.power


@dataclass(frozen=True)
class PiecewiseLinear:
    """Straight lines through points with increasing x from 0; the last line continues."""

    x: tuple[float, ...]
    y: tuple[float, ...]

    def __call__(self, x: Floats) -> Floats:
        slope = (self.y[-1] - self.y[-2]) / (self.x[-1] - self.x[-2])
        return np.interp(x, self.x, self.y) + slope * np.maximum(x - self.x[-1], 0.0)


@dataclass(frozen=True)
class Curve:
    """A yearly cost as a function of a pool's daily demand or variance. An empty pool is free.

    `function` is a `PowerLaw`, a `PiecewiseLinear` or any function of one number. `name` says
    which setting it came from, for messages.
    """

    function: Callable
    name: str

    def __call__(self, x: Floats) -> Floats:
        x = np.asarray(x, dtype=float)
        values, used = np.zeros(x.shape), x > 0
        if isinstance(self.function, PowerLaw | PiecewiseLinear):
            values[used] = self.function(x[used])
        else:
            values[used] = [self._call(point) for point in x[used].tolist()]
        return values

    def knots(self, smallest: float, largest: float, count: int = 1500) -> Floats:
        """Points from 0 past `largest` whose chords follow the curve closely from `smallest` on."""
        if isinstance(self.function, PiecewiseLinear):
            grid = np.array([*self.function.x, smallest, largest])
        else:
            grid = np.geomspace(smallest, largest, count)
        return np.unique([0.0, *grid, 1.01 * largest])

    def check(self, x: Floats) -> None:
        """Refuse a curve that falls or bends upward on the increasing points `x`, from 0."""
        y = self(x)
        noise = 1e-10 * np.abs(y).max()
        for k in np.flatnonzero(np.diff(y) < -noise)[:1]:
            raise InputError(f"{self.name} must not decrease, but {_points(x, y, k, 2)}.")
        chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
        if (y[1:-1] < chord - noise).any():
            k = np.argmax(chord - y[1:-1])
            raise InputError(
                f"{self.name} must be concave, but {_points(x, y, k, 3)}: the middle point lies "
                "below the line between the others."
            )

    def _call(self, x: float) -> float:
        try:
            value = float(self.function(x))
        except Exception as error:
            raise InputError(f"{self.name} fails at {x:.10g}: {error!r}.") from error
        if not np.isfinite(value):
            raise InputError(f"{self.name} is {value} at {x:.10g}: it must be a finite number.")
        return value


def _points(x: Floats, y: Floats, first: np.integer, count: int) -> str:
    pairs = zip(x[first : first + count], y[first : first + count], strict=True)
    return "it is " + ", ".join(f"{value:.10g} at {point:.10g}" for point, value in pairs)
