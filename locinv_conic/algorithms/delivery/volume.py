"""The volume algorithm (Barahona and Anbil 2000): multipliers that maximise a Lagrangian bound."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.compiled import kernel
from locinv_conic.algorithms.delivery.params import VolumeParams
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats


class Ascent(NamedTuple):
    """`mean` averages the relaxed solutions, and so nearly solves the linear relaxation."""

    bound: float
    multipliers: Floats
    mean: Floats


@record
class _State:
    params: VolumeParams
    subgradient: Floats
    solution: Floats
    scale: Floats
    centre: Floats  # the best multipliers so far
    trial: Floats
    direction: Floats
    mean: Floats
    free: int
    steps: int = 0
    null_steps: int = 0
    step_size: float = 0.0
    best: float = 0.0
    target: float = 0.0
    cutoff: float = 0.0


class Volume:
    """`evaluate(multipliers)` returns a bound, and fills `subgradient` and `solution`.

    The first `free` multipliers have no sign, and the rest are 0 or more. `scale` evens out their
    units; one whose scale is 0 stays as it starts.
    """

    def __init__(
        self,
        evaluate: Callable[[Floats], float],
        subgradient: Floats,
        solution: Floats,
        scale: Floats,
        free: int,
    ) -> None:
        self._evaluate, (centre, trial, direction) = evaluate, np.zeros((3, len(scale)))
        mean = np.zeros(len(solution))
        self._state = _State(
            VolumeParams(), subgradient, solution, scale, centre, trial, direction, mean, free
        )

    def ascend(
        self, start: Floats, steps: int, target: float, cutoff: float, stop: Callable[[], bool]
    ) -> Ascent:
        """Aim at `target`, until the bound reaches `cutoff`. The best point is evaluated last."""
        state, evaluate = self._state, self._evaluate
        trial, state.steps, state.target, state.cutoff = state.trial, 0, target, cutoff
        trial[:] = start
        for number in range(steps + 1):
            if not _advance(state, evaluate(trial)) or (number % 16 == 0 and stop()):
                break
        return Ascent(evaluate(state.centre), state.centre.copy(), state.mean.copy())


@kernel
def _advance(v: _State, value: float) -> bool:
    """Take in the trial point's value, and set the next; say whether there is a way to go."""
    if v.steps == 0 or value > v.best:
        grown = min(v.step_size * v.params.growth, 2.0)
        v.step_size = grown if v.steps else v.params.first_step_size
        v.best, v.null_steps = value, 0
        for k in range(len(v.centre)):
            v.centre[k] = v.trial[k]
    else:
        v.null_steps += 1
        if v.null_steps == v.params.patience:
            v.step_size, v.null_steps = v.step_size * v.params.decay, 0
    v.steps += 1
    weight, norm = max(v.params.weight, 1 / v.steps), 0.0
    for j in range(len(v.mean)):
        v.mean[j] += weight * (v.solution[j] - v.mean[j])
    if v.best >= v.cutoff or not abs(v.best) < 1e150 or v.step_size < v.params.least_step_size:
        return False
    for k in range(len(v.centre)):
        v.direction[k] = (1 - weight) * v.direction[k] + weight * v.subgradient[k]
        if k < v.free or v.centre[k] > 0 or v.direction[k] > 0:
            norm += v.scale[k] * v.direction[k] ** 2
    if norm < 1e-12:
        return False
    size = abs(v.best)
    rise = v.step_size * (min(v.target - v.best, 0.1 * size if size else 1.0) + 1e-3 * size)
    for k in range(len(v.centre)):
        moved = v.centre[k] + rise / norm * v.scale[k] * v.direction[k]
        v.trial[k] = moved if k < v.free else max(moved, 0.0)
    return True
