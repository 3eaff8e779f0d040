"""The small integer programs with which an evaluator completes a design."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from locinv_conic.problems.base import Floats


def minimised(
    cost: Floats,
    integer: Any,
    bounds: tuple[Any, Any],
    rows: Sequence[tuple[Any, Any, Any]],
    seconds: float = np.inf,
) -> Floats | None:
    """The best values found, or None. Each of `rows` is a sparse matrix and its two sides.

    This calls HiGHS itself, because the copy of it in scipy writes to standard output.
    """
    import highspy
    from scipy import sparse

    matrix = sparse.csc_array(sparse.vstack([block for block, _, _ in rows]), dtype=float)
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.col_cost_ = cost
    program.col_lower_, program.col_upper_ = (np.full(len(cost), side, float) for side in bounds)
    program.row_lower_, program.row_upper_ = (
        np.concatenate([np.full(row[0].shape[0], row[side], float) for row in rows])
        for side in (1, 2)
    )
    entries = program.a_matrix_
    entries.start_, entries.index_, entries.value_ = matrix.indptr, matrix.indices, matrix.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    program.integrality_ = [kinds[flag] for flag in np.full(len(cost), integer, bool).tolist()]
    solver = highspy.Highs()
    for name, value in (("output_flag", False), ("mip_rel_gap", 0.0), ("time_limit", seconds)):
        solver.setOptionValue(name, value)
    solver.passModel(program)
    solver.run()
    feasible = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(solver.getSolution().col_value) if feasible else None
