"""Branching on the sum under a root.

Polymatroid cuts are the best there is for a root alone, but know nothing of the other rows. Where
those hold the sum to a narrow range, as in an assignment, the root's chord over that range is far
stronger. SCIP adds the chords; this rule narrows the ranges.
"""

from collections.abc import Sequence

import numpy as np
from pyscipopt import SCIP_RESULT, Branchrule, Model, Variable

from cuts._arrays import Ints
from cuts.scip.plugin import Plugin, Rounds, callback, serial

# A root that the LP understates by less than this fraction is left to the binaries.
UNDERSTATED = 3e-3
# Each branch takes at least this share of the range, so that ranges shrink.
_LEAST_SHARE = 0.02


class _SumBranching(Plugin, Branchrule):
    def __init__(self, variables: Sequence[Variable], roots: Ints, sums: Ints) -> None:
        super().__init__(variables, np.append(roots, sums), Rounds())
        self._roots, self._sums = roots, sums

    def branchinitsol(self) -> None:
        self._begin()

    @callback(SCIP_RESULT.DIDNOTRUN)
    def branchexeclp(self, _may_add_constraints: bool) -> dict[str, int]:
        point = self._point()
        roots, sums = point[self._roots], np.maximum(point[self._sums], 0.0)
        shortfalls = (np.sqrt(sums) - roots) / np.maximum(roots, 1.0)
        worst = int(shortfalls.argmax())
        variable = self.model.getTransformedVar(self._variables[self._sums[worst]])
        middle = split_point(sums[worst], variable.getLbLocal(), variable.getUbLocal(), least=1.0)
        if shortfalls[worst] < UNDERSTATED or middle is None or not variable.isActive():
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self.model.branchVarVal(variable, middle)
        return {"result": SCIP_RESULT.BRANCHED}

    def branchexecext(self, _may_add_constraints: bool) -> dict[str, int]:
        return {"result": SCIP_RESULT.DIDNOTRUN}

    branchexecps = branchexecext


def split_point(value: float, lower: float, upper: float, least: float) -> float | None:
    """None if the range is narrow for its upper end, or for `least` if that is larger."""
    if upper - lower <= UNDERSTATED * max(upper, least):
        return None
    margin = _LEAST_SHARE * (upper - lower)
    return float(np.clip(value, lower + margin, upper - margin))


def branch_on_sums(model: Model, variables: Sequence[Variable], roots: Ints, sums: Ints) -> Plugin:
    """The model must state x[roots] ≥ sqrt(x[sums])."""
    rule = _SumBranching(variables, roots, sums)
    model.includeBranchrule(rule, f"sums_{next(serial)}", "sums under roots", 1_000_000, -1, 1.0)
    return rule
