"""Calling a mixed-integer solver through cvxpy, which has no common time limit, gap or bound."""

import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import clarabel
import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP
from scipy import sparse

from locinv_conic.backends.base import UNBOUNDED, StoppedError
from locinv_conic.backends.scip_run import Supervisor
from locinv_conic.errors import InputError, NotApplicableError, listed
from locinv_conic.tracker import Tracker

# Solvers whose gap we can set, so that their "optimal" gives a bound: (gap, seconds) to options.
_SETTINGS: dict[str, Callable[[float, float], dict[str, Any]]] = {
    "COPT": lambda gap, seconds: {"RelGap": gap, "TimeLimit": seconds},
    "CPLEX": lambda gap, seconds: {
        "cplex_params": {"mip.tolerances.mipgap": gap, "timelimit": seconds}
    },
    "GUROBI": lambda gap, seconds: {"MIPGap": gap, "TimeLimit": seconds},
    "HIGHS": lambda gap, seconds: {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "time_limit": seconds},
    "MOSEK": lambda gap, seconds: {
        "mosek_params": {"MSK_DPAR_MIO_TOL_REL_GAP": gap, "MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}
    },
    "XPRESS": lambda gap, seconds: {"miprelstop": gap, "timelimit": seconds},
}


def checked_solver(name: str) -> str:
    if name.upper() != "SCIP" and name.upper() not in cp.installed_solvers():
        installed = listed(cp.installed_solvers(), most=20)
        raise InputError(f"The solver {name!r} is not installed. cvxpy finds {installed}.")
    return name.upper()


@contextmanager
def stoppable(tracker: Tracker) -> Iterator[None]:
    """Break off cvxpy's model building, which can take minutes, when the tracker says to stop."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def poll(_: int, frame: Any) -> None:
        if (tracker.interrupted or tracker.remaining == 0) and _is_building(frame):
            raise StoppedError

    # The virtual timer counts CPU time, and leaves SIGALRM to the user's program.
    previous = signal.signal(signal.SIGVTALRM, poll)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.05, 0.05)
    try:
        with suppress(StoppedError):
            yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def _is_building(frame: Any) -> bool:
    """Whether the stack is inside cvxpy and not yet inside the solver or reading its answer."""
    names = set()
    while frame:
        names.add(frame.f_code.co_name)
        frame = frame.f_back
    return bool(names & {"get_problem_data", "solve_via_data"}) and "_solve" not in names


def solve_mip(
    problem: cp.Problem, solver: str, tracker: Tracker, money: float, seed: int, precise: bool
) -> bool:
    """Leave the best solution in the variables; say whether the search was completed."""
    for variable in problem.variables():
        variable.value = None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        if solver != "SCIP":
            return _solve_with(solver, problem, tracker, money)
        scip = _SupervisedScip(tracker, money, seed, precise)
        data, chain, inverse = problem.get_problem_data(scip)
        scip.offset = inverse[-1][cp.settings.OFFSET]
        solution = chain.solve_via_data(problem, data)
        if "primal" in solution:
            problem.unpack_results(solution, chain, inverse)
        return scip.completed


def solve_continuous(problem: cp.Problem, should_stop: Callable[[], bool]) -> bool:
    """Call Clarabel directly, since through cvxpy nothing can stop it; say whether it finished."""
    data, chain, inverse = problem.get_problem_data("CLARABEL", solver_opts={"use_quad_obj": False})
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


def _solve_with(solver: str, problem: cp.Problem, tracker: Tracker, money: float) -> bool:
    gap, settings = 0.9 * tracker.wanted_gap, _SETTINGS.get(solver)
    try:
        data, chain, inverse = problem.get_problem_data(solver)
    except cp.SolverError:
        raise NotApplicableError(
            f"{solver} cannot solve this mixed-integer program. SCIP can, and so can "
            f"{listed(sorted(set(_SETTINGS) - {'HIGHS'}))} where installed."
        ) from None
    chosen = settings(gap, min(tracker.remaining, 1e8)) if settings else {}
    status = None
    with suppress(cp.SolverError):  # which is how cvxpy says that the time ended with no design
        solution = chain.solve_via_data(problem, data, solver_opts=chosen)
        problem.unpack_results(solution, chain, inverse)
        status = problem.status
    if status == cp.UNBOUNDED:
        raise InputError(UNBOUNDED)
    if settings is None:
        tracker.notes.append(
            f"{solver} gives no bound that can be relied on, so nothing is proved."
        )
        return False
    # The program may lack designs that cost the cutoff or more.
    if status == cp.OPTIMAL:
        tracker.raise_bound(min(money * (problem.value - gap * abs(problem.value)), tracker.cutoff))
    elif status == cp.INFEASIBLE:
        tracker.raise_bound(tracker.cutoff)
    return status in (cp.OPTIMAL, cp.INFEASIBLE)


class _SupervisedScip(SCIP):
    """cvxpy's own SCIP interface, but the clock is set after it has built the model."""

    def __init__(self, tracker: Tracker, money: float, seed: int, precise: bool) -> None:
        super().__init__()
        self.tracker, self.money, self.seed, self.precise = tracker, money, seed, precise
        self.started, self.offset, self.completed = time.perf_counter(), 0.0, False

    def name(self) -> str:
        return "SUPERVISED_SCIP"

    def _solve(self, model: Any, variables: list[Any], *_: Any) -> dict[str, Any]:
        self.tracker.count("build_seconds", time.perf_counter() - self.started)
        model.addObjoffset(float(self.offset))
        supervisor = Supervisor(model, self.money, self.seed)
        self.completed = supervisor.run(self.tracker, lambda _: None, self.precise)
        solution = {"status": cp.OPTIMAL, "solve_time": model.getSolvingTime(), "num_iters": 0}
        if model.getNSols():
            best = model.getBestSol()
            solution["primal"] = np.array([best[variable] for variable in variables])
            solution["value"] = model.getSolObjVal(best) - self.offset
        return solution
