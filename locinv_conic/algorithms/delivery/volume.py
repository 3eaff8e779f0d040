"""The volume algorithm (Barahona and Anbil 2000): multipliers that maximise a Lagrangian bound."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.compiled import inlined, kernel
from locinv_conic.algorithms.delivery.kernels import Entries, OwnVariables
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
    own: OwnVariables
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
    units; one whose scale is 0 stays as it starts. `own` variables enter the bound linearly, and
    are left out of the subgradient.
    """

    def __init__(
        self,
        evaluate: Callable[[Floats], float],
        subgradient: Floats,
        solution: Floats,
        scale: Floats,
        free: int,
        own: OwnVariables | None = None,
    ) -> None:
        none, rows = np.zeros(0), np.zeros(0, dtype=np.int64)
        own = own or OwnVariables(Entries(rows, rows, rows, none), none, none, none)
        self._evaluate, (centre, trial, direction) = evaluate, np.zeros((3, len(scale)))
        mean = np.zeros(len(solution))
        self._state = _State(
            VolumeParams(), own, subgradient, solution, scale, centre, trial, direction, mean, free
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
        v.trial[k] = v.direction[k]
    entries = v.own.entries
    for w in range(len(v.own.values)):
        v.own.values[w] = min(max(v.own.values[w], v.own.lower[w]), v.own.upper[w])
        for e in range(entries.starts[w], entries.starts[w + 1]):
            v.trial[entries.row[e]] -= entries.value[e] * v.own.values[w]
    for k in range(len(v.centre)):
        if k < v.free or v.centre[k] > 0 or v.trial[k] > 0:
            norm += v.scale[k] * v.trial[k] ** 2
    if norm < 1e-12 and (v.steps > 1 or not len(v.own.values)):
        return False
    size = abs(v.best)
    rise = v.step_size * (min(v.target - v.best, 0.1 * size if size else 1.0) + 1e-3 * size)
    length = rise / norm if norm >= 1e-12 else rise
    for k in range(len(v.centre)):
        v.trial[k] = v.centre[k] + length * v.scale[k] * v.trial[k]
    for _ in range(v.params.sweeps):
        for w in range(len(v.own.values)):
            _settle(v, w, length)
    for k in range(v.free, len(v.centre)):
        v.trial[k] = max(v.trial[k], 0.0)
    return True


@inlined
def _settle(v: _State, w: int, length: float) -> None:
    """Move a variable to where its reduced cost at the trial point is 0, or to a bound.

    This is a proximal step. Left to the subgradient, it would jump between its bounds.
    """
    own, entries, gain, stiffness = v.own, v.own.entries, 0.0, 1e-300
    for e in range(entries.starts[w], entries.starts[w + 1]):
        gain += max(v.trial[entries.row[e]], 0.0) * entries.value[e]
        stiffness += length * v.scale[entries.row[e]] * entries.value[e] ** 2
    value = min(max(own.values[w] + gain / stiffness, own.lower[w]), own.upper[w])
    for e in range(entries.starts[w], entries.starts[w + 1]):
        row = entries.row[e]
        v.trial[row] -= length * v.scale[row] * entries.value[e] * (value - own.values[w])
    own.values[w] = value
