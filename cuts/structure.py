"""What the cuts act on and what they return, in columns of a model and independent of a solver."""

from typing import NamedTuple

import numpy as np

from cuts._arrays import Concave, Floats, Ints

# Tangents describe a cone of up to this many terms in a few rounds. SCIP splits larger ones.
SMALL_CONE = 4


class Affine(NamedTuple):
    """values · x[columns] + constant."""

    columns: Ints
    values: Floats
    constant: float = 0.0

    @classmethod
    def of(cls, column: int, value: float = 1.0) -> "Affine":
        return cls(np.array([column], dtype=np.int64), np.array([float(value)]))

    @classmethod
    def number(cls, constant: float) -> "Affine":
        return cls(np.zeros(0, dtype=np.int64), np.zeros(0), float(constant))

    def at(self, point: Floats) -> float:
        return float(self.values @ point[self.columns] + self.constant)

    def times(self, factor: float) -> "Affine":
        return Affine(self.columns, factor * self.values, factor * self.constant)


def total(*terms: Affine) -> Affine:
    """The sum, with each column once. What cancels to within rounding is left out."""
    columns, place = np.unique(np.concatenate([t.columns for t in terms]), return_inverse=True)
    given = np.concatenate([term.values for term in terms])
    values, sizes = (np.bincount(place, part, len(columns)) for part in (given, np.abs(given)))
    kept = np.abs(values) > 1e-14 * sizes
    return Affine(columns[kept], values[kept].astype(float), sum(t.constant for t in terms))


class Norm(NamedTuple):
    """sqrt(offset + Σ |weights| · z + Σ tails²), with offset ≥ 0.

    z is the binary x[columns] where its weight is positive, and 1 − x where it is negative. Without
    tails this is a *root*, and `function` may replace the square root.
    """

    columns: Ints
    weights: Floats
    offset: float = 0.0
    tails: tuple[Affine, ...] = ()
    function: Concave = np.sqrt

    def times(self, factor: float) -> "Norm":
        """For a factor above 0."""
        if (function := self.function) is not np.sqrt:
            return self._replace(function=lambda sums: factor * function(sums))
        tails = tuple(tail.times(factor) for tail in self.tails)
        return Norm(self.columns, factor**2 * self.weights, factor**2 * self.offset, tails)


class Limit(NamedTuple):
    """Σ norms ≤ head. Its cuts count as `family`."""

    norms: tuple[Norm, ...]
    head: Affine
    family: str = "polymatroid"


class Load(NamedTuple):
    """Σ linear · z + sqrt(offset + Σ variance · z) ≤ capacity, with nothing negative.

    z is the binary x[columns], or 1 − x where `flipped`. If `switch` is a column, z is 0 unless
    that binary is 1.
    """

    columns: Ints
    linear: Floats
    variance: Floats
    capacity: float
    switch: int = -1
    flipped: np.ndarray | bool = False
    offset: float = 0.0


class Cut(NamedTuple):
    """Σ coefficients · x[columns] ≤ limit."""

    family: str
    columns: Ints
    coefficients: Floats
    limit: float = 0.0


class Stack:
    """Many affine terms, evaluated together."""

    def __init__(self, terms: list[Affine]) -> None:
        self.row = np.repeat(np.arange(len(terms)), [len(term.columns) for term in terms])
        self.columns = np.concatenate([np.zeros(0, np.int64), *(term.columns for term in terms)])
        self.values = np.concatenate([np.zeros(0), *(term.values for term in terms)])
        self.constants = np.array([term.constant for term in terms], dtype=float)

    def at(self, point: Floats) -> Floats:
        products = self.values * point[self.columns]
        return np.bincount(self.row, products, len(self.constants)) + self.constants

    def combined(self, factors: Floats) -> Affine:
        """Σ factors · terms. A column may repeat."""
        values = factors[self.row] * self.values
        return Affine(self.columns, values, float(factors @ self.constants))
