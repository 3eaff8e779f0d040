"""Finite bounds for variables that were declared without, where the rows or the costs give them."""

import numpy as np
from scipy import sparse

from locinv_conic.problems.base import Bools, Floats, Ints

# A bound passes along one row in each round.
_ROUNDS = 20


def finite_bounds(
    matrix: sparse.csr_array, sides: Floats, bounds: Floats, integer: Bools, cost: Floats | None
) -> Floats:
    """(2, columns): `bounds`, with infinite ones replaced so that some optimum stays within them.

    A row may cap a variable. And one that costs 0 or more need never rise past the level at which
    all the rows that it helps hold, whatever the others are. That takes every row and cost into
    account, so pass `cost` as None if some are missing.
    """
    # Each side becomes a row of its own that reads "at most".
    limits = np.append(sides[1], -sides[0])
    stated = np.flatnonzero(np.isfinite(limits))
    entries, limits = sparse.vstack([matrix, -matrix], "csr")[stated].tocoo(), limits[stated]
    bounds = bounds.copy()
    for _ in range(_ROUNDS):
        missing = np.isinf(bounds).sum()
        bounds[1] = _upper(entries, limits, bounds, integer, cost)
        mirrored_cost = None if cost is None else -cost
        bounds[0] = -_upper(-entries, limits, -bounds[::-1], integer, mirrored_cost)
        if np.isinf(bounds).sum() in (0, missing):
            break
    return bounds + 0.0


def _upper(
    entries: sparse.coo_array, limits: Floats, bounds: Floats, integer: Bools, cost: Floats | None
) -> Floats:
    row, column, value = entries.row, entries.col, entries.data
    least, most = np.sort(value * bounds[:, column], axis=0)
    found = np.full(len(integer), np.inf)
    caps = (limits[row] - _others(row, least, -np.inf)) / value
    np.minimum.at(found, column[value > 0], caps[value > 0])
    if cost is not None:
        enough = np.zeros(len(integer))
        needs = (limits[row] - _others(row, most, np.inf)) / value
        np.maximum.at(enough, column[value < 0], needs[value < 0])
        found = np.where(cost >= 0, np.minimum(found, enough), found)
    found = np.maximum(found, bounds[0])
    return np.where(np.isinf(bounds[1]), np.where(integer, np.ceil(found), found), bounds[1])


def _others(row: Ints, terms: Floats, infinity: float) -> Floats:
    """For each entry, the sum of the other terms in its row."""
    is_infinite = np.isinf(terms)
    finite = np.where(is_infinite, 0.0, terms)
    has_infinite = np.bincount(row, is_infinite)[row] > is_infinite
    return np.where(has_infinite, infinity, np.bincount(row, finite)[row] - finite)
