"""Correlation as users give it: one value, a matrix or factor loadings."""

import numpy as np

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.tables import limits
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.matrices import label_positions
from locinv_conic.tables.table import Matrix

# The most that rounding to two decimals moves an entry.
_ROUNDING = 0.005 + 1e-12
_NOISE = 1e-10


def between_customers(inputs: Inputs) -> Correlation:
    matrix, factors = inputs.matrix("correlation"), inputs.matrix("correlation_factors")
    if matrix:
        return _from_matrix(inputs, matrix, "customer")
    if factors:
        return _from_factors(inputs, factors)
    return _constant(inputs, "demand_correlation", "customer")


def between_products(inputs: Inputs) -> Correlation | None:
    if not inputs.given("product_correlation"):
        return None
    if not inputs.names("product"):
        raise InputError("product_correlation is given, but the demand has no products.")
    matrix = inputs.matrix("product_correlation")
    if matrix:
        return _from_matrix(inputs, matrix, "product")
    return _constant(inputs, "product_correlation", "product")


def check_matrix_size(size: int, what: str) -> None:
    advice = "Give a table of correlation_factors instead."
    limits.check_size(f"the rows of {what}", size, limits.CORRELATED, 48 * size, advice)


def _constant(inputs: Inputs, setting: str, kind: str) -> Correlation:
    value, size = inputs.setting(setting), len(inputs.names(kind))
    if value < 0 and size > 1:
        least = -1 / (size - 1)
        if value < least * (1 + _ROUNDING):
            raise InputError(
                f"{setting} is {value:g}, but {size} {kind}s cannot all be correlated below "
                f"{least:.6g}: the matrix would not be positive semidefinite (its least eigenvalue "
                f"is {1 + (size - 1) * value:.4g})."
            )
        if value < least:
            inputs.note(f"{setting} is raised from {value:g} to {least:.6g}, the least possible.")
        check_matrix_size(size, f"the matrix for a negative {setting}")
        value = max(value, least)
    return Correlation.constant(size, value)


def _in_order(inputs: Inputs, matrix: Matrix, kind: str, side: str) -> np.ndarray:
    """The row or column of the matrix for each customer or product."""
    names = inputs.names(kind)
    labels = matrix.rows if side == "rows" else matrix.columns
    if labels is None:
        if matrix.values.ndim != 2 or matrix.values.shape[side == "columns"] != len(names):
            raise InputError(
                f"{matrix.source} has the shape {matrix.values.shape}, but it needs {len(names)} "
                f"{side}, one for each {kind}."
            )
        return np.arange(len(names))
    positions = label_positions(inputs, matrix, labels, kind, side)
    absent = np.setdiff1d(np.arange(len(names)), positions)
    if len(absent):
        raise InputError(f"{matrix.source}: the {side} lack {listed(names[k] for k in absent)}.")
    return np.argsort(positions)


def _from_factors(inputs: Inputs, table: Matrix) -> Correlation:
    loadings = np.nan_to_num(table.values[_in_order(inputs, table, "customer", "rows")])
    length = np.linalg.norm(loadings, axis=1)
    worst = int(length.argmax())
    if length[worst] > 1 + _ROUNDING * np.sqrt(loadings.shape[1]):
        raise InputError(
            f"{table.source}, row {inputs.names('customer')[worst]!r}: the squares of the loadings "
            f"add up to {length[worst] ** 2:.6g}, but can be at most 1."
        )
    if length[worst] > 1 + _NOISE:
        inputs.note(f"{table.source}: loadings that rounding took past 1 are scaled back.")
    return Correlation.from_factors(loadings / np.maximum(length, 1.0)[:, None])


def _from_matrix(inputs: Inputs, table: Matrix, kind: str) -> Correlation:
    names = inputs.names(kind)
    check_matrix_size(len(names), table.source)
    order = [_in_order(inputs, table, kind, side) for side in ("rows", "columns")]
    given = table.values[np.ix_(*order)]
    # Spreadsheets print one triangle only.
    given = np.where(np.isnan(given), given.T, given)
    np.fill_diagonal(given, np.nan_to_num(given.diagonal(), nan=1.0))
    _check_entries(table.source, names, given)
    matrix = np.clip((given + given.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1.0)
    matrix = _semidefinite(table.source, names, matrix)
    moved = np.abs(matrix - given).max()
    if moved > _NOISE:
        inputs.note(
            f"{table.source} was repaired, as rounding had left it not quite symmetric and "
            f"positive semidefinite with a diagonal of 1. No entry moved by more than {moved:.2g}."
        )
    return Correlation.from_matrix(matrix)


def _check_entries(source: str, names: tuple[str, ...], matrix: Floats) -> None:
    def entry(i: int, k: int) -> str:
        return f"row {names[i]!r}, column {names[k]!r}"

    for i, k in np.argwhere(np.isnan(matrix))[:1]:
        raise InputError(f"{source}, {entry(i, k)}: the cell is empty. Write 0 for no correlation.")
    for i in np.flatnonzero(np.abs(matrix.diagonal() - 1) > _ROUNDING)[:1]:
        raise InputError(
            f"{source}, {entry(i, i)}: the diagonal must be 1, not {matrix[i, i]:g}. Is this a "
            "covariance matrix?"
        )
    for i, k in np.argwhere(np.abs(matrix) > 1 + _ROUNDING)[:1]:
        raise InputError(f"{source}, {entry(i, k)}: {matrix[i, k]:g} is not between -1 and 1.")
    for i, k in np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING)[:1]:
        raise InputError(
            f"{source} is not symmetric: {entry(i, k)} is {matrix[i, k]:g}, but {entry(k, i)} is "
            f"{matrix[k, i]:g}."
        )


def _semidefinite(source: str, names: tuple[str, ...], matrix: Floats) -> Floats:
    """Drop negative eigenvalues, if that moves no entry by more than rounding could have."""
    if np.linalg.eigvalsh(matrix)[0] >= -1e-13 * len(matrix):
        return matrix
    values, vectors = np.linalg.eigh(matrix)
    root = vectors * np.sqrt(np.maximum(values, 0.0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    repaired = root @ root.T
    if np.abs(repaired - matrix).max() > 3 * _ROUNDING:
        involved = np.argsort(-np.abs(vectors[:, 0]), kind="stable")[:3]
        raise InputError(
            f"{source} is not positive semidefinite: its least eigenvalue is {values[0]:.4g}, so "
            "no demands can have these correlations. The contradiction is mostly among "
            f"{listed(names[k] for k in sorted(involved))}."
        )
    return repaired
