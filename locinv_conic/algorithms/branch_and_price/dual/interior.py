"""A small dense quadratic program, by Mehrotra's interior-point method."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from locinv_conic.problems.base import Floats

_MOST_ITERATIONS = 40


class Quadratic(NamedTuple):
    """Minimise z'·curvature·z / 2 + cost·z over z ≥ 0, with rows·z ≥ sides − softness · multipliers.

    Each row is soft: it may be missed, at a cost that grows with the square of the miss.
    """

    curvature: Floats
    cost: Floats
    rows: Floats
    sides: Floats
    softness: Floats


def minimise(program: Quadratic, tolerance: float) -> tuple[Floats, Floats]:
    """The levels, and the multipliers of the rows."""
    curvature, cost, rows, sides, softness = program
    count = len(cost)
    # Levels and the rows' slacks; then their partners, the reduced costs and the multipliers.
    primal, dual = np.full(count + len(sides), 0.2), np.full(count + len(sides), 0.2)
    for _ in range(_MOST_ITERATIONS):
        levels, slacks, reduced, multipliers = primal[:count], primal[count:], dual[:count], dual[count:]
        on_costs = curvature @ levels + cost - multipliers @ rows - reduced
        on_rows = rows @ levels - sides + softness * multipliers - slacks
        gap = primal @ dual
        if gap + np.abs(on_costs) @ levels + np.abs(on_rows) @ multipliers < tolerance:
            break
        stiffness = 1 / (softness + slacks / multipliers)
        matrix = curvature + (rows.T * stiffness) @ rows
        matrix.flat[:: count + 1] += reduced / levels + 1e-11 * matrix.diagonal()
        factor, failed = dpotrf(matrix.T, overwrite_a=True, clean=False)
        if failed:
            break
        target = -primal * dual
        for is_final in (False, True):
            pull = stiffness * (target[count:] / multipliers - on_rows)
            move = dpotrs(factor, target[:count] / levels - on_costs + pull @ rows)[0]
            of_rows = pull - stiffness * (rows @ move)
            of_primal = np.concatenate([move, (target[count:] - slacks * of_rows) / multipliers])
            of_dual = np.concatenate([(target[:count] - reduced * move) / levels, of_rows])
            step = 1 / max(1.0, -(of_primal / primal).min() * 1.005, -(of_dual / dual).min() * 1.005)
            if not is_final:
                reached = (primal + step * of_primal) @ (dual + step * of_dual)
                target += (reached / gap) ** 3 * gap / len(primal) - of_primal * of_dual
        primal += step * of_primal
        dual += step * of_dual
    levels = primal[:count]
    return levels, dual[count:]
