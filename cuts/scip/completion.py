"""A heuristic that mends solutions which only understate a norm.

SCIP's heuristics cannot see a limit that a handler alone enforces. Their integers are often good,
so those are held, each norm is given its true value, and the LP finds the other variables.
"""

from collections.abc import Sequence

import numpy as np
from pyscipopt import SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT, Heur, Model, Variable

from cuts._arrays import Floats, Ints
from cuts.norm_separation import NormSeparation
from cuts.scip.norms import Handler
from cuts.scip.plugin import Plugin, Rounds, callback, serial
from cuts.structure import Limit

# Tries that cost nothing of the budget, and the nodes that earn one more.
_FREE_TRIES, _NODES_A_TRY = 30, 10


class _Completion(Plugin, Heur):
    def __init__(
        self, variables: Sequence[Variable], handler: Handler, limits: Sequence[Limit]
    ) -> None:
        integers = [k for k, variable in enumerate(variables) if variable.vtype() != "CONTINUOUS"]
        self._heads: Ints = np.concatenate([limit.head.columns for limit in limits])
        super().__init__(variables, np.append(integers, self._heads), Rounds())
        self._separation, self._tries = NormSeparation(limits), 0
        self._candidate: Floats | None = None
        handler.on_refusal = self._keep

    def _keep(self, solution: object) -> None:
        if self._tries < _FREE_TRIES + self.model.getNTotalNodes() / _NODES_A_TRY:
            self._candidate = np.round(self._point(solution))

    @callback(SCIP_RESULT.DIDNOTRUN)
    def heurexec(self, _timing: int, _infeasible: bool) -> dict[str, int]:
        model, point = self.model, self._candidate
        if point is None or model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._candidate, self._tries = None, self._tries + 1
        # The roots come out of the first pass, and the norms that hold them out of the second.
        for _ in range(2):
            point[self._heads] = self._separation.sides(point)[0]
        model.startDive()
        try:
            found = self._dive_to(point)
        finally:
            model.endDive()
        return {"result": SCIP_RESULT.FOUNDSOL if found else SCIP_RESULT.DIDNOTFIND}

    def _dive_to(self, point: Floats) -> bool:
        model = self.model
        for column in self._columns.tolist():
            variable = model.getTransformedVar(self._variables[column])
            if variable.isInLP():
                model.chgVarLbDive(variable, min(point[column], model.getVarLbDive(variable)))
                model.chgVarUbDive(variable, point[column])
                model.chgVarLbDive(variable, point[column])
        failed, is_cut_off = model.solveDiveLP()
        if failed or is_cut_off or model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return False
        return bool(model.trySol(model.createSol(self, initlp=True), printreason=False))


def complete_solutions(
    model: Model, variables: Sequence[Variable], handler: Handler, limits: Sequence[Limit]
) -> Plugin:
    """Each limit's head is a column of its own, and its terms are integers or roots' heads."""
    heuristic = _Completion(variables, handler, limits)
    model.includeHeur(
        heuristic,
        f"completion_{next(serial)}",
        "gives norms their true values",
        "N",
        priority=-5_000_000,
        timingmask=SCIP_HEURTIMING.AFTERLPNODE | SCIP_HEURTIMING.DURINGLPLOOP,
    )
    return heuristic
