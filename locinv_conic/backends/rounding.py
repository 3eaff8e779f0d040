"""A rounding heuristic for SCIP: the best design among the sites and lanes that the LP favours.

It solves a copy of the model with all else closed. So it knows no feature of its own, and its
designs meet whatever a user has added. SCIP's like heuristics lose the cuts in their copies.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_HEURTIMING, SCIP_LPSOLSTAT, SCIP_RESULT, Heur, Model

from cuts.scip.plugin import Plugin, Rounds, callback
from locinv_conic.formulations.program import Program, SiteColumns
from locinv_conic.problems.base import Bools, Floats

# A site that the LP opens this far is favoured.
_OPEN_ENOUGH = 0.02
# Each item keeps up to this many of its cheapest lanes, besides those in use.
_NEAREST = 3
# The share of the lanes that a copy should keep, and that beyond which it saves no time.
_GOOD_SHARE, _LARGEST_SHARE = 0.25, 0.6
# Rounds of cuts before the first try; until then the LP says little about the stock.
_FIRST_ROUND = 4
# Later tries may take this many simplex steps, for each of the search's own.
_STEP_SHARE = 0.5
_SETTINGS = {
    "limits/nodes": 300,
    "limits/stallnodes": 60,
    "separating/maxroundsroot": 20,
}


class Rounding(Plugin, Heur):
    """`equip` attaches the cut plugins to a copy, given its variables by column."""

    def __init__(
        self,
        variables: Sequence[Any],
        program: Program,
        by_site: SiteColumns,
        equip: Callable[[Model, list[Any]], list[Plugin]],
    ) -> None:
        lanes = by_site.lanes
        super().__init__(variables, np.union1d(by_site.open, lanes[lanes >= 0]), Rounds())
        self._by_site, self._equip = by_site, equip
        self._lane_costs = np.where(lanes >= 0, program.cost[lanes], np.inf)
        self.copy: Model | None = None

    def include(self, model: Model) -> None:
        timing = SCIP_HEURTIMING.DURINGLPLOOP | SCIP_HEURTIMING.AFTERLPNODE
        model.includeHeur(
            self, "site_rounding", "solves the favoured sites", "S", timingmask=timing
        )

    def heurinit(self) -> None:
        self._tried: set[tuple[bytes, int]] = set()
        self._root_tries: set[bool] = set()
        self._steps = self._failures = 0

    def heurinitsol(self) -> None:
        self._begin()

    @callback(SCIP_RESULT.DIDNOTRUN)
    def heurexec(self, timing: int, _infeasible: bool) -> dict[str, int]:
        model = self.model
        if model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL or not self._is_due(timing):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        point = self._point()
        if model.getNSols():
            point = np.maximum(point, self._point(model.getBestSol()))
        sites = point[self._by_site.open] > _OPEN_ENOUGH
        affordable = int(_GOOD_SHARE * len(sites))
        # Until there is a design, each failure widens the choice.
        nearest = np.clip(affordable, 1, _NEAREST) + (0 if model.getNSols() else self._failures)
        kept, attempt = self._kept(point, sites, nearest), (sites.tobytes(), nearest)
        if attempt in self._tried or kept.sum() > _LARGEST_SHARE * len(self._columns):
            return {"result": SCIP_RESULT.DIDNOTRUN}
        self._tried.add(attempt)
        found = self._solve_copy(kept)
        self._failures = 0 if found else self._failures + 1
        return {"result": SCIP_RESULT.FOUNDSOL if found else SCIP_RESULT.DIDNOTFIND}

    def _is_due(self, timing: int) -> bool:
        """Twice at the root, and then within a budget that shrinks with each failure."""
        model, is_early = self.model, timing == SCIP_HEURTIMING.DURINGLPLOOP
        if model.getDepth() > 0:
            budget = _STEP_SHARE * model.getNLPIterations() / (1 + self._failures)
            return not is_early and self._steps < budget
        if is_early in self._root_tries or (is_early and model.getNSepaRounds() < _FIRST_ROUND):
            return False
        self._root_tries.add(is_early)
        return True

    def _kept(self, point: Floats, sites: Bools, nearest: int) -> Bools:
        """By column: the favoured sites, and their lanes that are in use or among the nearest."""
        lanes = self._by_site.lanes[:, :, sites]
        is_near = self._lane_costs[:, :, sites].argsort(axis=2).argsort(axis=2) < nearest
        kept = np.zeros(len(point), dtype=bool)
        kept[self._by_site.open[sites]] = True
        kept[lanes[(lanes >= 0) & (is_near | (point[lanes] > 1e-6))]] = True
        return kept

    def _solve_copy(self, kept: Bools) -> bool:
        model = self.model
        copy = Model(sourceModel=model, origcopy=True)
        copy.hideOutput()
        pairs = list(zip(model.getVars(), copy.getVars(), strict=True))
        twin_of = {variable.ptr(): twin for variable, twin in pairs}
        twins = [twin_of[variable.ptr()] for variable in self._variables]
        for column in self._columns[~kept[self._columns]].tolist():
            if twins[column].getLbOriginal() == 0:
                copy.chgVarUb(twins[column], 0.0)
        plugins = self._equip(copy, twins)
        left = model.getParam("limits/time") - model.getSolvingTime()
        copy.setParams(_SETTINGS | {"limits/time": max(left, 0.0)})
        copy.setObjlimit(model.getPrimalbound())
        self.copy = copy
        try:
            copy.optimizeNogil()
        finally:
            self.copy = None
        for plugin in plugins:
            plugin.raise_error()
        # Copying and presolving count as steps too.
        self._steps += copy.getNLPIterations() + len(pairs) // 4
        if not copy.getNSols():
            return False
        best, solution = copy.getBestSol(), model.createOrigSol(self)
        for variable, twin in pairs:
            solution[variable] = best[twin]
        before = model.getPrimalbound()
        model.trySol(solution, printreason=False)
        return bool(model.getPrimalbound() < before)
