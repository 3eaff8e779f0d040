"""Greedy separation of extended polymatroid inequalities (Atamtürk and Narayanan 2008)."""

import numpy as np
from numpy.typing import ArrayLike

from cuts._arrays import Concave, Floats, require_nonnegative, require_same_length


def polymatroid_cut(weights: ArrayLike, point: ArrayLike, function: Concave = np.sqrt) -> Floats:
    """The π for which π·y ≤ t is the inequality that `point` violates most.

    It holds at every binary y with t ≥ function(weights · y), provided that `function` is concave
    and 0 at 0. Among equal entries of `point`, earlier ones get the larger coefficients.

    >>> polymatroid_cut([16, 9], [0.5, 1.0])
    array([2., 3.])
    """
    weights, point = np.asarray(weights, dtype=float), np.asarray(point, dtype=float)
    require_same_length(weights=weights, point=point)
    require_nonnegative("weights", weights)
    order = np.argsort(-point, kind="stable")
    values = function(np.cumsum(weights[order]))
    coefficients = np.empty(len(order))
    coefficients[order] = values
    coefficients[order[1:]] -= values[:-1]
    return coefficients
