"""Branching on the sum under a root, in a model that has no variable for that sum.

Each branch gets two rows of its own: the sum's range, and the root's chord over that range.
"""

from collections.abc import Sequence

import numpy as np
from pyscipopt import SCIP_RESULT, Branchrule, ExprCons, Model, Variable, quicksum

from cuts._arrays import Floats
from cuts.detection import sum_under
from cuts.scip.plugin import Plugin, Rounds, callback, serial
from cuts.scip.sums import UNDERSTATED, split_point
from cuts.structure import Affine, Limit, Stack, total

_LOCAL = {"local": True, "check": False, "stickingatnode": True}


class _ChordBranching(Plugin, Branchrule):
    def __init__(self, variables: Sequence[Variable], limits: Sequence[Limit]) -> None:
        self._limits, self._sums = limits, [sum_under(limit.norms[0]) for limit in limits]
        self._terms = Stack(self._sums + [limit.head for limit in limits])
        super().__init__(variables, np.unique(self._terms.columns), Rounds())

    def branchinitsol(self) -> None:
        self._begin()
        roots = [limit.norms[0] for limit in self._limits]
        self._whole = np.array([(r.offset, r.offset + np.abs(r.weights).sum()) for r in roots])
        self._ranges: dict[int, Floats] = {}

    @callback(SCIP_RESULT.DIDNOTRUN)
    def branchexeclp(self, may_add_constraints: bool) -> dict[str, int]:
        ranges = self._current_ranges()
        sums, heads = self._terms.at(self._point()).reshape(2, -1)
        sums = np.clip(sums, *ranges.T)
        roots = np.array([self._heights(k, sums[k : k + 1])[0] for k in range(len(sums))])
        worst = int(((roots - heads) / np.maximum(np.abs(roots), 1e-9)).argmax())
        typical = np.median(np.abs(self._sums[worst].values))
        middle = split_point(sums[worst], ranges[worst, 0], ranges[worst, 1], typical)
        is_understated = roots[worst] - heads[worst] > UNDERSTATED * abs(roots[worst])
        if middle is None or not (is_understated and may_add_constraints):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        for end in (0, 1):
            narrowed = ranges.copy()
            narrowed[worst, end] = middle
            self._add_child(worst, narrowed)
        return {"result": SCIP_RESULT.BRANCHED}

    def branchexecext(self, _may_add_constraints: bool) -> dict[str, int]:
        return {"result": SCIP_RESULT.DIDNOTRUN}

    branchexecps = branchexecext

    def _heights(self, number: int, sums: Floats) -> Floats:
        return self._limits[number].norms[0].function(sums)

    def _current_ranges(self) -> Floats:
        node = self.model.getCurrentNode()
        while node is not None and node.getNumber() not in self._ranges:
            node = node.getParent()
        return self._whole if node is None else self._ranges[node.getNumber()]

    def _add_child(self, number: int, ranges: Floats) -> None:
        model, under = self.model, self._sums[number]
        child = model.createChild(0, model.getLocalEstimate())
        self._ranges[child.getNumber()] = ranges
        (lower, upper), (low, high) = ranges[number], self._heights(number, ranges[number])
        slope = (high - low) / (upper - lower)
        above_chord = total(self._limits[number].head, under.times(-slope))
        self._add_row(child, under.times(1 / upper), lower / upper, 1.0)
        self._add_row(child, above_chord, low - slope * lower, self.model.infinity())

    def _add_row(self, node: object, row: Affine, lower: float, upper: float) -> None:
        live = (self.model.getTransformedVar(self._variables[k]) for k in row.columns.tolist())
        terms = quicksum(value * x for value, x in zip(row.values.tolist(), live, strict=True))
        bounded = ExprCons(terms, float(lower - row.constant), float(upper - row.constant))
        self.model.addConsNode(node, bounded, **_LOCAL)


def branch_on_chords(
    model: Model, variables: Sequence[Variable], limits: Sequence[Limit]
) -> Plugin:
    """Each limit has one root, without tails."""
    rule = _ChordBranching(variables, limits)
    model.includeBranchrule(rule, f"chords_{next(serial)}", "sums under roots", 1_000_000, -1, 1.0)
    return rule
