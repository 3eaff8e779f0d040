"""A covariance matrix as a diagonal, which polymatroid cuts act on, and common factors."""

import numpy as np

from cuts._arrays import Floats

# Of a correlation matrix's eigenvalues: what rounding leaves of 0, and what is nearly singular.
_NOISE, _SINGULAR = 1e-10, 1e-6


def split_covariance(matrix: Floats) -> tuple[Floats, Floats]:
    """(d, F) with diag(d) + F'F the matrix. d is 0 if the matrix can spare no diagonal."""
    size = np.sqrt(matrix.diagonal())
    correlation = matrix / np.outer(size, size)
    for estimate in (_own_variances, _spare_variances):
        diagonal = estimate(correlation)
        values, vectors = np.linalg.eigh(correlation - np.diag(diagonal))
        if values[0] > -_NOISE and diagonal.any():
            factors = (vectors[:, values > _NOISE] * np.sqrt(values[values > _NOISE])).T
            return diagonal * size**2, np.where(np.abs(factors) > 1e-13, factors, 0.0) * size
    return np.zeros(len(matrix)), matrix[:0]


def _own_variances(correlation: Floats) -> Floats:
    """The diagonal of a factor model, exactly, if it has fewer factors than a third of its items.

    Blocks off the diagonal hold the factors alone, so any two thirds give the other's common part.
    """
    thirds = np.array_split(np.random.default_rng(0).permutation(len(correlation)), 3)
    own = np.ones(len(correlation))
    for k, items in enumerate(thirds):
        left, right = thirds[k - 1], thirds[k - 2]
        between = np.linalg.pinv(correlation[np.ix_(left, right)], _NOISE)
        common = (correlation[np.ix_(items, right)] @ between) * correlation[np.ix_(items, left)]
        own[items] -= common.sum(axis=1)
    return np.where(own > _SINGULAR, own, 0.0)


def _spare_variances(correlation: Floats) -> Floats:
    """The largest multiple of the variances that remain when all other items are known."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < _SINGULAR:
        return np.zeros(len(correlation))
    residual = 1 / (vectors**2 / values).sum(axis=1)
    return residual * np.linalg.eigvalsh(correlation / np.sqrt(np.outer(residual, residual)))[0]
