"""Cones of many factors, which correlated cuts enforce in the lanes themselves.

Stated to SCIP, each factor at each site would be a dense row of every LP.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cuts.structure import SMALL_CONE, Affine, Limit, Norm
from locinv_conic.formulations.program import Cone, Program


class DenseCones(NamedTuple):
    """The `limits` stand in for these `cones`, and for the `rows` that define their factors."""

    cones: frozenset[int]
    rows: frozenset[int]
    limits: list[Limit]


def dense_cones(program: Program, families: Collection[str]) -> DenseCones:
    by_cuts = {"polymatroid", "correlated"} <= set(families)
    cones = {
        k: cone for k, cone in enumerate(program.cones) if by_cuts and _is_dense(cone, program)
    }
    if not cones:
        return DenseCones(frozenset(), frozenset(), [])
    by_column = program.matrix.tocsc()
    columns = np.concatenate([cone.columns for cone in cones.values()])
    factors = columns[np.isinf(program.lower[columns])]
    row_of = dict(
        zip(factors.tolist(), by_column.indices[by_column.indptr[factors]].tolist(), strict=True)
    )
    limits = [_limit(cone, program, row_of) for cone in cones.values()]
    return DenseCones(frozenset(cones), frozenset(row_of.values()), limits)


def _is_dense(cone: Cone, program: Program) -> bool:
    is_large = cone.is_deviation and len(cone.columns) > SMALL_CONE
    return is_large and not program.integer[cone.columns].any()


def _limit(cone: Cone, program: Program, row_of: dict[int, int]) -> Limit:
    """A factor is the one free column of its row, which reads: loadings · lanes − factor = 0."""
    matrix, tails = program.matrix, []
    for column, weight in zip(cone.columns.tolist(), np.sqrt(cone.weights), strict=True):
        if (row := row_of.get(column)) is None:
            tails.append(Affine.of(column, weight))
            continue
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        columns, values = matrix.indices[entries].astype(np.int64), matrix.data[entries]
        tails.append(Affine(columns[columns != column], weight * values[columns != column]))
    norm = Norm(cone.columns[:0], cone.weights[:0], tails=tuple(tails))
    return Limit((norm,), Affine.of(cone.left), "correlated")
