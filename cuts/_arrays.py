"""Types, and checks of the conditions that the cuts rest on."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Concave = Callable[[Floats], Floats]


def require_nonnegative(name: str, values: Floats) -> None:
    """A negative entry breaks submodularity."""
    usable = (values >= 0) & (values < np.inf)
    if not usable.all():
        first = int(np.argmin(usable))
        raise ValueError(
            f"{name}[{first}] is {values[first]}: the cuts need finite values of 0 or more."
        )


def require_capacity(capacity: float) -> None:
    if not capacity >= 0:
        raise ValueError(f"The capacity is {capacity}: it must be 0 or more.")


def require_same_length(**vectors: np.ndarray) -> None:
    shapes = {vector.shape for vector in vectors.values()}
    if len(shapes) > 1 or len(shapes.pop()) != 1:
        found = ", ".join(f"{name} has {vector.shape}" for name, vector in vectors.items())
        raise ValueError(f"Vectors of one length are needed, but the shapes differ: {found}.")


def require_concave(function: Concave, weights: Floats) -> None:
    """Try the function at 0 and along one chain of the sums that the weights can reach."""
    x = np.unique(np.append(np.sort(weights).cumsum(), 0.0))
    y = np.asarray(function(x), dtype=float)
    noise = 1e-9 * np.abs(y[np.isfinite(y)]).max(initial=0)
    chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    for rule, holds, span in (
        ("be 0 at 0", y[:1] == 0, 1),
        ("not decrease", np.diff(y) >= -noise, 2),
        ("be concave", y[1:-1] >= chord - noise, 3),
    ):
        if not holds.all():
            first = int(holds.argmin())
            points = ", ".join(f"{y[k]:.6g} at {x[k]:.6g}" for k in range(first, first + span))
            raise ValueError(f"The function must {rule}, but it is {points}.")
