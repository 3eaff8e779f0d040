"""Greedy separation of extended polymatroid inequalities (Atamtürk and Narayanan 2008)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Concave = Callable[[Floats], Floats]


def polymatroid_cut(weights: ArrayLike, point: ArrayLike, function: Concave = np.sqrt) -> Floats:
    """The π for which π·y ≤ t is the inequality that `point` violates most.

    It holds at every binary y with t ≥ function(weights · y), provided that `function` is concave
    and 0 at 0. Among equal entries of `point`, earlier ones get the larger coefficients.

    >>> polymatroid_cut([16, 9], [0.5, 1.0])
    array([2., 3.])
    """
    weights, point = np.asarray(weights, dtype=float), np.asarray(point, dtype=float)
    if weights.shape != point.shape:
        raise ValueError(
            f"There are {weights.size} weights, but the point has {point.size} entries."
        )
    require_nonnegative("weights", weights)
    order = np.argsort(-point, kind="stable")
    values = function(np.cumsum(weights[order]))
    coefficients = np.empty(len(order))
    coefficients[order] = values
    coefficients[order[1:]] -= values[:-1]
    return coefficients


def require_nonnegative(name: str, values: Floats) -> None:
    """The cuts rest on submodularity, which a negative entry breaks."""
    if not (values >= 0).all():
        first = int(np.argmin(values >= 0))
        raise ValueError(f"{name}[{first}] is {values[first]}: the cuts need values of 0 or more.")
