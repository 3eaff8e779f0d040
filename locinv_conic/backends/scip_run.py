"""Run a SCIP model under a tracker: its clock, its Ctrl-C, its cutoff and its progress."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Eventhdlr, Model

from cuts.scip.building import WITH_CONES
from locinv_conic.backends.base import UNBOUNDED, failed, within_tolerance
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


class Supervisor(Eventhdlr):
    """Attached once to a model whose objective is in units of `money`."""

    def __init__(self, model: Model, money: float, seed: int) -> None:
        model.includeEventhdlr(self, "supervisor", "passes progress on")
        model.setParams(_PARAMETERS | {"randomization/randomseedshift": seed})
        if any(constraint.isNonlinear() for constraint in model.getConss()):
            model.setParams(WITH_CONES)
        self.money = money
        self.healthy: Callable[[], bool] = lambda: True
        self.nested: Any = None  # a plugin whose `copy` is a solve within this one, or None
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
            failure = self._optimize(tracker)
            if self._error:
                raise self._error
            if failure:
                failed("SCIP", str(failure), tracker)
                return False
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

    def _optimize(self, tracker: Tracker) -> BaseException | None:
        """SCIP runs in a second thread, because only the main one sees Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(self.model.optimizeNogil)
            try:
                while wait([solving], timeout=0.05).not_done:
                    if tracker.interrupted or tracker.refuted or self._error:
                        self._interrupt()
            except BaseException:
                self._interrupt()
                raise
            return solving.exception()

    def _interrupt(self) -> None:
        for model in (self.model, self.nested and self.nested.copy):
            if model is not None:
                model.interruptSolve()

    def _pass_bound(self, tracker: Tracker) -> None:
        bound = self.model.getDualbound()
        if not self.model.isInfinity(abs(bound)):
            bound = within_tolerance(min(bound * self.money, self._cutoff), tracker)
            if self.model.getNNodes() <= 1:
                self._root_bound = max(self._root_bound, bound)
            tracker.raise_bound(bound)

    def _without_objective(self, tracker: Tracker) -> str:
        """Tell an unbounded model from an infeasible one, by looking for any solution at all."""
        model, self._tracker = self.model, None
        model.freeTransform()
        objective, sense = model.getObjective() + model.getObjoffset(), model.getObjectiveSense()
        model.setObjective(0)
        model.setObjlimit(model.infinity())
        self._optimize(tracker)
        status = "unbounded" if model.getNSols() else model.getStatus()
        model.freeTransform()
        model.setObjective(objective, sense)
        return status

    def _conclude(self, tracker: Tracker) -> bool:
        model, status = self.model, self.model.getStatus()
        if status == "inforunbd":
            status = self._without_objective(tracker)
        if status == "unbounded":
            raise InputError(UNBOUNDED)
        if model.getStage() > SCIP_STAGE.PROBLEM and model.getNSols():
            self._on_solution(model.getBestSol())
        if status == "infeasible":
            tracker.raise_bound(self._cutoff)
        elif model.getStage() >= SCIP_STAGE.PRESOLVING:
            self._pass_bound(tracker)
        if model.getStage() >= SCIP_STAGE.TRANSFORMED:
            tracker.count("nodes", model.getNTotalNodes())
        if math.isfinite(self._root_bound):
            tracker.statistics.setdefault("root_bound", self._root_bound)
        tracker.timed_out |= status == "timelimit"
        is_complete = status in ("optimal", "gaplimit", "infeasible")
        if not is_complete and status not in ("timelimit", "userinterrupt"):
            tracker.notes.append(f"SCIP stopped with the status {status!r}.")
        return is_complete
