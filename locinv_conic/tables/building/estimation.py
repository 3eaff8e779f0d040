"""Statistics of a history of demand. Periods are on the first axis."""

from collections.abc import Iterator

import numpy as np

from locinv_conic.problems.base import Bools, Floats
from locinv_conic.problems.pooling.correlation import Correlation

_MOST_FACTORS = 10


def moments(quantity: Floats, days: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and unbiased variance of one day, and each period's standard score.

    Days are taken as independent, so a period of d days has d times their mean and variance.
    """
    days = days[:, None, None]
    mean = quantity.sum(axis=0) / days.sum()
    scores = (quantity - days * mean) / np.sqrt(days)
    variance = np.einsum("tpi,tpi->pi", scores, scores) / (len(days) - 1)
    variance[variance <= 1e-24 * mean**2] = 0.0
    scores /= np.sqrt(np.where(variance > 0, variance, np.inf))
    return mean, variance, scores


def doubts(
    quantity: Floats, mean: Floats, variance: Floats, scores: Floats
) -> Iterator[tuple[Bools, str]]:
    """Series that are far from normal or stationary: by a wide margin, and beyond chance."""
    count = len(scores)
    if count < 10:
        return
    skewness = np.einsum("tpi,tpi,tpi->pi", scores, scores, scores) / count
    lumpy = (np.abs(skewness) > max(2.0, 4 * np.sqrt(6 / count))) | ((quantity == 0).mean(0) > 0.5)
    # The share of the variance that lies between the quarters of the history.
    drift = sum(len(part) * part.mean(axis=0) ** 2 for part in np.array_split(scores, 4)) / count
    drifting = drift > max(0.15, min(22 / count, 0.85))
    memory = np.einsum("tpi,tpi->pi", scores[1:], scores[:-1]) / count
    findings = {
        "is far from normal (lumpy or skewed), so the service level may not hold. Simulate the "
        "design against the history to see.": lumpy,
        "is not stationary: it has a trend or a season. Choose a typical stretch with "
        "history_start and history_end, or use scenarios.": drifting,
        "runs high or low for several periods on end, so its deviation over a lead time is "
        "understated. Use a longer history_bucket.": ~drifting
        & (memory > max(0.4, 4 / count**0.5)),
    }
    for doubt, where in findings.items():
        where = where & (mean > 0) & (variance > 0)
        if where.any():
            yield where, doubt


def factor_model(samples: Floats) -> Correlation:
    """The common factors that stand out from chance, fitted by principal axes.

    A factor counts if its eigenvalue lies three Tracy–Widom scales above the largest that
    independent series would give (Johnstone 2001).
    """
    unit, varying = _unit_columns(samples)
    values, loadings = _components(unit)
    rows, columns = np.sqrt(len(unit) - 1), np.sqrt(max(varying.sum(), 1))
    scale = (rows + columns) * (1 / rows + 1 / columns) ** (1 / 3)
    edge = ((rows + columns) ** 2 + 3 * scale) / rows**2
    loadings = loadings[:, values > edge][:, :_MOST_FACTORS]
    for _ in range(60 if loadings.size else 0):
        own = varying - np.minimum((loadings**2).sum(axis=1), 1.0)
        basis = np.linalg.qr(unit.T @ (unit @ loadings) - own[:, None] * loadings)[0]
        projected = unit @ basis
        values, turn = np.linalg.eigh(projected.T @ projected - (basis.T * own) @ basis)
        loadings = basis @ turn[:, ::-1] * np.sqrt(np.maximum(values[::-1], 0.0))
    loadings /= np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1.0)
    return _from_loadings(loadings * varying[:, None])


def shrunk(samples: Floats) -> Correlation:
    """The sample correlation, shrunk toward none as far as its noise warrants.

    The intensity is that of Schäfer and Strimmer (2005), found without forming the matrix.
    """
    unit, varying = _unit_columns(samples)
    values, loadings = _components(unit)
    count, squares = len(unit), unit**2
    signal = (values**2).sum() - varying.sum()
    fourth = (squares.sum(axis=1) ** 2).sum() - (squares**2).sum()
    noise = (count * fourth - signal) / (count - 1)
    if signal <= max(noise, 1e-9):
        return Correlation.constant(unit.shape[1])
    return _from_loadings(loadings * np.sqrt(1 - max(noise, 0.0) / signal))


def _unit_columns(samples: Floats) -> tuple[Floats, Bools]:
    length = np.linalg.norm(samples, axis=0)
    return samples / np.where(length > 0, length, 1.0), length > 0


def _components(unit: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues of unitᵀ unit, largest first, and loadings whose product is that matrix."""
    tall = unit.shape[0] >= unit.shape[1]
    values, vectors = np.linalg.eigh(unit.T @ unit if tall else unit @ unit.T)
    keep = np.flatnonzero(values > 1e-10)[::-1]
    values, vectors = values[keep], vectors[:, keep]
    return values, vectors * np.sqrt(values) if tall else unit.T @ vectors


def _from_loadings(loadings: Floats) -> Correlation:
    return Correlation.from_factors(loadings * np.where(loadings.sum(axis=0) < 0, -1.0, 1.0))
