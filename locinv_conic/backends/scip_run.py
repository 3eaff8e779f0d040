"""Run a SCIP model under a tracker: its clock, its Ctrl-C, its cutoff and its progress."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Model

from locinv_conic.backends.base import UNBOUNDED
from locinv_conic.errors import InputError
from locinv_conic.tracker import Tracker

_EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.DUALBOUNDIMPROVED
_PARAMETERS = {
    "misc/catchctrlc": False,
    # SCIP 10.0's symmetry detection can corrupt memory on these cones.
    "misc/usesymmetry": 0,
    # Ipopt adds nothing to cones that the LP approximates, and it overruns time limits.
    "nlp/disable": True,
}
_WITH_CONES = {
    # Substituting into a cone hides it from SCIP, which is slow and has lost optima.
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    # Dual presolving counts on substitution: without it, feasible programs come out infeasible.
    "misc/allowstrongdualreds": False,
}


class Supervisor(Eventhdlr):
    """Attached once to a model whose objective is in units of `money`."""

    def __init__(self, model: Model, money: float, seed: int) -> None:
        model.includeEventhdlr(self, "supervisor", "passes progress on")
        model.setParams(_PARAMETERS | {"randomization/randomseedshift": seed})
        if any(constraint.isNonlinear() for constraint in model.getConss()):
            model.setParams(_WITH_CONES)
        self.money = money
        self.healthy: Callable[[], bool] = lambda: True
        self._tracker: Tracker | None = None

    def run(
        self,
        tracker: Tracker,
        on_solution: Callable[[Any], None],
        precise: bool,
        reserve: float = 0,
    ) -> bool:
        """Solve, leaving `reserve` seconds; say whether the search was completed."""
        model = self.model
        self._tracker, self._on_solution = tracker, on_solution
        self._cutoff, self._root_bound = tracker.cutoff, -math.inf
        self._error: BaseException | None = None
        model.setObjlimit(min(self._cutoff / self.money, model.infinity()))
        model.setParam("limits/gap", (0.1 if precise else 0.9) * tracker.wanted_gap)
        model.setParam("limits/time", min(max(tracker.remaining - reserve, 0.0), 1e20))
        if precise:
            model.setParam("numerics/feastol", 1e-8)
        try:
            self._optimize(tracker)
            if self._error:
                raise self._error
            return self._conclude(tracker) if self.healthy() else False
        finally:
            self._tracker = None

    def eventinit(self) -> None:
        self.model.catchEvent(_EVENTS, self)

    def eventexit(self) -> None:
        self.model.dropEvent(_EVENTS, self)

    def eventexec(self, event: Any) -> None:
        if self._tracker is None or not self.healthy():
            return
        try:
            if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
                self._on_solution(self.model.getBestSol())
            elif self.model.getStage() == SCIP_STAGE.SOLVING:
                self._pass_bound(self._tracker)
        except BaseException as error:
            self._error = error

    def _optimize(self, tracker: Tracker) -> None:
        """SCIP runs in a second thread, because only the main one sees Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(self.model.optimizeNogil)
            try:
                while wait([solving], timeout=0.05).not_done:
                    if tracker.interrupted or tracker.refuted or self._error:
                        self.model.interruptSolve()
            except BaseException:
                self.model.interruptSolve()
                raise
            solving.result()

    def _pass_bound(self, tracker: Tracker) -> None:
        bound = self.model.getDualbound()
        if not self.model.isInfinity(abs(bound)):
            bound = min(bound * self.money, self._cutoff)
            if self.model.getNNodes() <= 1:
                self._root_bound = max(self._root_bound, bound)
            tracker.check_bound(bound)
            tracker.raise_bound(bound)

    def _conclude(self, tracker: Tracker) -> bool:
        model, status = self.model, self.model.getStatus()
        if status in ("unbounded", "inforunbd"):
            raise InputError(UNBOUNDED)
        if model.getNSols():
            self._on_solution(model.getBestSol())
        if status == "infeasible":
            tracker.check_bound(self._cutoff)
            tracker.raise_bound(self._cutoff)
        elif model.getStage() >= SCIP_STAGE.PRESOLVING:
            self._pass_bound(tracker)
        if model.getStage() >= SCIP_STAGE.TRANSFORMED:
            tracker.count("nodes", model.getNTotalNodes())
        if math.isfinite(self._root_bound):
            tracker.statistics.setdefault("root_bound", self._root_bound)
        tracker.timed_out |= status == "timelimit"
        return status in ("optimal", "gaplimit", "infeasible")
