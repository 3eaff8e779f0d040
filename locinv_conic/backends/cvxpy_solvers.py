"""SCIP and Clarabel through cvxpy, under a tracker's clock and Ctrl-C."""

import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import clarabel
import cvxpy as cp
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from scipy import sparse

from cuts.cvxpy import FAMILIES, CutSolver
from cuts.scip.building import Built
from locinv_conic.backends.base import StoppedError
from locinv_conic.backends.scip_run import Supervisor
from locinv_conic.errors import InputError, listed
from locinv_conic.options import Options
from locinv_conic.tracker import Tracker, clock


def checked_solver(name: str) -> str:
    if name.upper() != "SCIP" and name.upper() not in cp.installed_solvers():
        installed = listed(cp.installed_solvers(), most=20)
        raise InputError(f"The solver {name!r} is not installed. cvxpy finds {installed}.")
    return name.upper()


@contextmanager
def stoppable(should_stop: Callable[[], bool]) -> Iterator[None]:
    """Break off model building, which can take minutes. No solver may run inside this."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def poll(*_: object) -> None:
        if should_stop():
            raise StoppedError

    # The virtual timer counts CPU time, and leaves SIGALRM to the user's program.
    previous = signal.signal(signal.SIGVTALRM, poll)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05, 0.05)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


class SupervisedScip(CutSolver):
    """The solver that anyone may use, with a tracker in charge of its search."""

    def __init__(
        self, families: set[str], options: Options, tracker: Tracker, money: float, precise: bool
    ) -> None:
        super().__init__([name for name in FAMILIES if name in families], options.root_only)
        self._tracker, self._money, self._seed, self._precise = (
            tracker,
            money,
            options.seed,
            precise,
        )
        self._started, self._completed = clock(), False

    def run(self, problem: cp.Problem) -> bool:
        """Leave the best solution in the variables; say whether the search was completed."""
        with stoppable(self._tracker.should_stop):
            data, chain, inverse = problem.get_problem_data(self)
        answer = chain.solve_via_data(problem, data)
        if "primal" in answer:
            problem.unpack_results(answer | {"status": cp.OPTIMAL}, chain, inverse)
        self._tracker.count("separation_seconds", answer["separation_seconds"])
        for family, number in answer["cuts"].items():
            self._tracker.count(f"{family}_cuts", number)
        return self._completed

    def _build(self, data: dict) -> Built:
        with stoppable(self._tracker.should_stop):
            return super()._build(data)

    def _search(self, built: Built) -> None:
        self._tracker.count("build_seconds", clock() - self._started)
        supervisor = Supervisor(built.model, self._money, self._seed)
        supervisor.healthy = lambda: not any(plugin.error for plugin in built.plugins)
        self._completed = supervisor.run(self._tracker, lambda _: None, self._precise)
        for plugin in built.plugins:
            plugin.raise_error()


def solve_continuous(problem: cp.Problem, should_stop: Callable[[], bool]) -> bool:
    """Call Clarabel directly, since through cvxpy nothing can stop it; say whether it finished."""
    with stoppable(should_stop):
        data, chain, inverse = problem.get_problem_data(
            "CLARABEL", solver_opts={"use_quad_obj": False}
        )
    settings, width = clarabel.DefaultSettings(), len(data["c"])
    settings.verbose = False
    arrays = sparse.csc_matrix((width, width)), data["c"], data["A"], data["b"]
    solver = clarabel.DefaultSolver(*arrays, dims_to_solver_cones(data["dims"]), settings)
    solver.set_termination_callback(lambda _: should_stop())
    solution = solver.solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        return False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        problem.unpack_results(solution, chain, inverse)
    return True
