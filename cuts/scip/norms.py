"""Limits on norms in SCIP: a separator for those that the model states, and a handler."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Conshdlr, Model, Sepa, Variable

from cuts._arrays import Floats, Ints
from cuts.norm_separation import NormSeparation
from cuts.scip.plugin import Plugin, Rounds, callback, include_separator, serial
from cuts.structure import Cut, Limit

# Cuts that are violated by less than this fraction cost more LP time than they gain.
_WORTHWHILE = 1e-5


class _Norms(Plugin):
    def __init__(
        self, variables: Sequence[Variable], limits: Sequence[Limit], rounds: Rounds
    ) -> None:
        self._separation = NormSeparation(limits)
        super().__init__(variables, self._separation.columns, rounds)

    def _violated(self, point: Floats, relative: float = 0.0) -> Ints:
        # Twice the LP's tolerance, so that a cut already in the LP is never found again.
        return self._separation.violated(point, 2 * self.model.feastol(), relative)

    def _cuts(self, point: Floats, violated: Ints) -> Iterator[Cut]:
        is_solved = self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL
        return self._separation.cuts(point, violated, self._reluctance if is_solved else None)

    def _reluctance(self, columns: Ints) -> Floats:
        costs, is_free = np.full(len(columns), np.inf), self._is_free[columns]
        variables = map(self._variables.__getitem__, columns[is_free].tolist())
        reduced = np.abs(list(map(self.model.getVarRedcost, variables)))
        costs[is_free] = np.where(reduced < self.model.infinity(), reduced, 0.0)
        return costs

    def _separate(self) -> dict[str, int]:
        if not self._has_turn():
            return {"result": SCIP_RESULT.DIDNOTRUN}
        point = self._point()
        cuts = self._cuts(point, self._violated(point, _WORTHWHILE))
        return self._add(cuts, SCIP_RESULT.DIDNOTFIND)


class _Separator(_Norms, Sepa):
    def sepainitsol(self) -> None:
        self._begin()

    @callback(SCIP_RESULT.DIDNOTRUN)
    def sepaexeclp(self) -> dict[str, int]:
        return self._separate()


class Handler(_Norms, Conshdlr):
    on_refusal: Callable[[Any], None] | None = None

    def consinitsol(self, _constraints: Any) -> None:
        self._begin()

    def _holds(self, solution: Any) -> bool:
        return not len(self._violated(self._point(solution)))

    @callback(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, _constraints: Any, solution: Any, *_: Any) -> dict[str, int]:
        if self._holds(solution):
            return {"result": SCIP_RESULT.FEASIBLE}
        if self.on_refusal:
            self.on_refusal(solution)
        return {"result": SCIP_RESULT.INFEASIBLE}

    @callback(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> dict[str, int]:
        point = self._point()
        return self._add(self._cuts(point, self._violated(point)), SCIP_RESULT.FEASIBLE, force=True)

    @callback(SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.FEASIBLE if self._holds(None) else SCIP_RESULT.SOLVELP}

    @callback(SCIP_RESULT.DIDNOTRUN)
    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self._separate()

    def conslock(self, _constraint: Any, kind: int, positive: int, negative: int) -> None:
        """Without locks, presolving would push every head down to its lower bound."""
        falling, rising = self._separation.risky_moves()
        for column in falling.tolist():
            self.model.addVarLocksType(self._variables[column], kind, positive, negative)
        for column in rising.tolist():
            self.model.addVarLocksType(self._variables[column], kind, negative, positive)


def separate_limits(
    model: Model, variables: Sequence[Variable], limits: Sequence[Limit], rounds: Rounds
) -> Plugin:
    return include_separator(model, _Separator(variables, limits, rounds))


def enforce_limits(
    model: Model, variables: Sequence[Variable], limits: Sequence[Limit], rounds: Rounds
) -> Handler:
    handler = Handler(variables, limits, rounds)
    model.includeConshdlr(
        handler,
        f"polymatroid_{next(serial)}",
        "concave bounds on sums of binaries",
        sepapriority=100,
        enfopriority=-10,
        chckpriority=-3_000_000,
        sepafreq=1 if rounds.tree else 0,
        needscons=False,
    )
    # Both would treat variables as alike or apart from the constraints that SCIP can see.
    model.setParam("misc/usesymmetry", 0)
    model.setParam("constraints/components/maxprerounds", 0)
    return handler
