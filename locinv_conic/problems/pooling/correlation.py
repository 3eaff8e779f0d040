"""Correlation matrices, kept as a diagonal plus factors."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locinv_conic.problems.base import Floats

_NEGLIGIBLE = 1e-13


@dataclass(frozen=True, eq=False)
class Correlation:
    """The matrix diag(`diagonal`) + `factors` `factors`ᵀ, with a nonnegative diagonal.

    The root of the diagonal part is submodular and takes polymatroid cuts, so the larger that part
    is, the tighter every bound.
    """

    diagonal: Floats
    factors: Floats

    @classmethod
    def constant(cls, size: int, value: float = 0.0) -> "Correlation":
        """One value for every pair; it must be at least −1 / (size − 1)."""
        if value == 0 or size == 1:
            return cls(np.ones(size), np.zeros((size, 0)))
        if value > 0:
            return cls.from_factors(np.full((size, 1), np.sqrt(value)))
        return cls.from_matrix(np.full((size, size), value) + (1 - value) * np.eye(size))

    @classmethod
    def from_factors(cls, loadings: Floats) -> "Correlation":
        """A factor model. No row of `loadings` may be longer than 1."""
        return cls(np.maximum(1 - (loadings**2).sum(axis=1), 0.0), loadings)

    @classmethod
    def from_matrix(cls, matrix: Floats) -> "Correlation":
        """Split a symmetric, positive semidefinite matrix with a unit diagonal."""
        from scipy.sparse.csgraph import connected_components

        count, labels = connected_components(matrix != 0, directed=False)
        diagonal, columns = np.ones(len(matrix)), [np.zeros((len(matrix), 0))]
        for label in range(count):
            rows = np.flatnonzero(labels == label)
            if len(rows) > 1:
                diagonal[rows], factors = _split(matrix[np.ix_(rows, rows)])
                columns.append(np.zeros((len(matrix), factors.shape[1])))
                columns[-1][rows] = factors
        return cls(diagonal, np.hstack(columns))

    @property
    def independent(self) -> bool:
        return not self.factors.any()

    @cached_property
    def nonnegative(self) -> bool:
        """Whether no pair is negatively correlated, so that pooling more never lowers variance."""
        return bool((self.factors >= 0).all() or self.matrix().min() > -1e-11)

    def matrix(self) -> Floats:
        return np.diag(self.diagonal) + self.factors @ self.factors.T


def _split(matrix: Floats) -> tuple[Floats, Floats]:
    """The largest multiple of the residual variances that leaves a semidefinite rest.

    A residual variance is what the other rows cannot explain. With one value for all pairs this
    finds the single common factor.
    """
    values, vectors = np.linalg.eigh(matrix)
    residual = np.zeros(len(matrix))
    if values[0] > 1e-7:
        scale = 1 / np.sqrt((vectors**2 / values).sum(axis=1))
        values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
        residual = values[0] * scale**2
        values, vectors = values - values[0], vectors * scale[:, None]
    keep = values > _NEGLIGIBLE * len(matrix) * max(values[-1], 1.0)
    factors = vectors[:, keep] * np.sqrt(values[keep])
    return residual, factors * np.where(factors.sum(axis=0) < 0, -1.0, 1.0)
