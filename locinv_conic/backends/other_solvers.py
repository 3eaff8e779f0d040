"""Mixed-integer solvers other than SCIP, through cvxpy, which has no common limit, gap or bound."""

import ctypes
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings as keys
from scipy import sparse

from locinv_conic.backends.base import UNBOUNDED, failed, within_tolerance
from locinv_conic.backends.cvxpy_solvers import stoppable
from locinv_conic.errors import InputError, NotApplicableError, listed
from locinv_conic.tracker import Tracker


class _Outcome(NamedTuple):
    """What a solver's own answer says and cvxpy's does not."""

    has_design: bool
    timed_out: bool
    bound: float = -math.inf
    failure: str = ""


class _Interface(NamedTuple):
    """`options` takes the gap and the seconds. With them, "optimal" gives a bound."""

    options: Callable[[float, float], dict[str, Any]]
    read: Callable[[Any], _Outcome] | None = None


def _gurobi_options(gap: float, seconds: float) -> dict[str, Any]:
    import gurobipy

    # Only an environment that starts silent keeps its banner off the standard output.
    quiet = gurobipy.Env(params={"OutputFlag": 0})
    # With aggregation, Gurobi has proved wrong optima of these cones.
    return {"env": quiet, "MIPGap": gap, "TimeLimit": seconds, "Aggregate": 0}


def _read_gurobi(answer: dict) -> _Outcome:
    from gurobipy import GRB

    model = answer["model"]
    if model.Status == GRB.LOADED:
        return _Outcome(False, False, failure=_error_of(model.optimize))
    timed_out = model.Status == GRB.TIME_LIMIT
    bound = model.ObjBound if timed_out and model.IsMIP else -math.inf
    return _Outcome(model.SolCount > 0, timed_out, bound)


def _read_cplex(answer: dict) -> _Outcome:
    solution = answer["model"].solution
    if keys.SOLVE_TIME not in answer:
        return _Outcome(False, False, failure=_error_of(answer["model"].solve))
    codes = solution.status
    timed_out = solution.get_status() in (
        codes.MIP_time_limit_feasible,
        codes.MIP_time_limit_infeasible,
    )
    bound = solution.MIP.get_best_objective() if timed_out else -math.inf
    return _Outcome(solution.is_primal_feasible(), timed_out, bound)


def _read_highs(answer: dict) -> _Outcome:
    timed_out, info = answer["model_status"] == "kTimeLimit", answer["info"]
    is_feasible = info.primal_solution_status == 2
    return _Outcome(is_feasible, timed_out, info.mip_dual_bound if timed_out else -math.inf)


def _error_of(solve: Callable[[], Any]) -> str:
    """cvxpy swallows the solver's exception, such as a licence's refusal; so ask again."""
    try:
        solve()
    except Exception as error:
        return str(error).strip()
    return "it gave no reason"


_INTERFACES = {
    "COPT": _Interface(lambda gap, seconds: {"RelGap": gap, "TimeLimit": seconds}),
    "CPLEX": _Interface(
        lambda gap, seconds: {"cplex_params": {"mip.tolerances.mipgap": gap, "timelimit": seconds}},
        _read_cplex,
    ),
    "GUROBI": _Interface(_gurobi_options, _read_gurobi),
    "HIGHS": _Interface(
        lambda gap, seconds: {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "time_limit": seconds},
        _read_highs,
    ),
    "MOSEK": _Interface(
        lambda gap, seconds: {
            "mosek_params": {
                "MSK_DPAR_MIO_TOL_REL_GAP": gap,
                "MSK_DPAR_OPTIMIZER_MAX_TIME": seconds,
            }
        }
    ),
    "XPRESS": _Interface(lambda gap, seconds: {"miprelstop": gap, "timelimit": seconds}),
}


def solve_with(solver: str, problem: cp.Problem, tracker: Tracker, money: float) -> bool:
    """Leave the best solution in the variables; say whether the search was completed."""
    status, outcome = _call(solver, problem, tracker)
    if status == keys.INFEASIBLE_OR_UNBOUNDED:
        status, outcome = _call(solver, cp.Problem(cp.Minimize(0), problem.constraints), tracker)
        status = cp.UNBOUNDED if outcome.has_design else status
        status = cp.INFEASIBLE if status == keys.INFEASIBLE_OR_UNBOUNDED else status
    if status == cp.UNBOUNDED:
        raise InputError(UNBOUNDED)
    tracker.timed_out |= outcome.timed_out
    is_complete = status in (cp.OPTIMAL, cp.INFEASIBLE)
    if solver not in _INTERFACES and outcome.has_design:
        tracker.notes.append(
            f"{solver} gives no bound that can be relied on, so nothing is proved."
        )
        return False
    if solver not in _INTERFACES or not (is_complete or outcome.timed_out):
        reason = outcome.failure or f"it ended with the status {status!r}"
        reason += ", which it cannot be relied on to prove" * (status == cp.INFEASIBLE)
        failed(solver, reason, tracker, outcome.has_design)
        return False
    # The program may lack designs that cost the cutoff or more.
    tracker.raise_bound(within_tolerance(min(money * outcome.bound, tracker.cutoff), tracker))
    return is_complete


def _call(solver: str, problem: cp.Problem, tracker: Tracker) -> tuple[str, _Outcome]:
    try:
        with stoppable(tracker.should_stop):
            data, chain, inverse = problem.get_problem_data(solver)
    except cp.SolverError:
        raise NotApplicableError(
            f"{solver} cannot solve this mixed-integer program. SCIP can, and so can "
            f"{listed(sorted(set(_INTERFACES) - {'HIGHS'}))} where installed."
        ) from None
    if _has_false_row(data):
        return cp.INFEASIBLE, _Outcome(False, False, math.inf)
    gap, interface = 0.9 * tracker.wanted_gap, _INTERFACES.get(solver)
    try:
        with _output_to_stderr():
            options = interface.options(gap, min(tracker.remaining, 1e8)) if interface else {}
            answer = chain.solve_via_data(problem, data, solver_opts=options)
            own = interface.read(answer) if interface and interface.read else None
    except Exception as error:  # each solver has exceptions of its own
        return cp.SOLVER_ERROR, _Outcome(False, tracker.remaining == 0, failure=str(error))
    if own and (own.failure or (own.timed_out and not own.has_design)):
        return cp.SOLVER_ERROR, own._replace(bound=own.bound + _offset(inverse))
    status = cp.SOLVER_ERROR
    with suppress(cp.SolverError):
        problem.unpack_results(answer, chain, inverse)
        status = problem.status
    own = own or _Outcome(status in keys.SOLUTION_PRESENT, tracker.remaining == 0)
    bound = math.inf if status == cp.INFEASIBLE else own.bound + _offset(inverse)
    if status == cp.OPTIMAL:
        # The solver's gap is of its own objective, which lacks the constant.
        bound = problem.value - gap * abs(problem.value - _offset(inverse))
    return status, own._replace(bound=bound)


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Solvers print banners from C, where they would mix with a result on the standard output."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        with suppress(OSError, TypeError):  # Windows cannot name the process's own C library
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


def _offset(inverse: list) -> float:
    with suppress(KeyError):
        return float(inverse[-1][keys.OFFSET])
    return 0.0


def _has_false_row(data: dict) -> bool:
    """Some of cvxpy's interfaces skip a row without variables, whether or not it holds."""
    if data.get(keys.A) is None or keys.G in data or keys.P in data or "dims" not in data:
        return False
    dims, sides = data["dims"], data[keys.B]
    if not hasattr(dims, "zero") or len(sides) != data[keys.A].shape[0]:
        return False
    is_empty = abs(sparse.csr_array(data[keys.A])).sum(axis=1) == 0
    excess = np.append(np.abs(sides[: dims.zero]), -sides[dims.zero : dims.zero + dims.nonneg])
    return bool((excess[is_empty[: len(excess)]] > 1e-9).any())
