"""A cvxpy solver for mixed-integer second-order cone programs: SCIP, with the cuts in its tree."""

import inspect
import math
import time
from collections import Counter
from collections.abc import Iterable
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import settings
from cvxpy.reductions.flip_objective import FlipObjective
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.conic_solvers.scip_conif import SCIP
from cvxpy.reductions.solvers.solving_chain import SolvingChain
from pyscipopt import SCIP_STAGE
from scipy import sparse

from cuts.cover_separation import COVERS
from cuts.detection import Linear
from cuts.rewriting import Cone, Rewriting
from cuts.scip.building import Built
from cuts.scip.plugin import optimize

__all__ = ["CutSolver"]

FAMILIES = ("polymatroid", "correlated", *COVERS)
_PROVED = {
    "optimal": cp.OPTIMAL,
    "gaplimit": cp.OPTIMAL,
    "infeasible": cp.INFEASIBLE,
    "unbounded": cp.UNBOUNDED,
    "inforunbd": settings.INFEASIBLE_OR_UNBOUNDED,
}
# Far below SCIP's tolerance on rows. It can branch without end on a smaller gap.
_LEAST_GAP = 1e-8
_AS_IT_IS = "No cone holds a sum of binaries to cut, so the problem was solved as it is."


class CutSolver(SCIP):
    """Pass one as `solver` to `cvxpy.Problem.solve`.

    `solve` then also takes `time_limit` (seconds, model building included), `gap` (relative; 0 by
    default) and `scip_params`. `problem.solver_stats.extra_stats` says what was found and done.

    Args:
        cuts: any of "polymatroid", "correlated", "cover", "extended_cover" and "lifted_cover".
        root_only: cut fractional points at the root node only.

    Example:
        >>> import cvxpy as cp
        >>> from cuts.cvxpy import CutSolver
        >>> y = cp.Variable(3, boolean=True)
        >>> risk = cp.norm(cp.multiply([3, 4, 12], y))
        >>> problem = cp.Problem(cp.Maximize(4 * cp.sum(y) - risk))
        >>> round(float(problem.solve(solver=CutSolver(), time_limit=60)), 6)
        3.0
        >>> problem.solver_stats.extra_stats["roots"]
        1
    """

    def __init__(self, cuts: Iterable[str] = FAMILIES, root_only: bool = False) -> None:
        super().__init__()
        self.families = tuple(cuts.split(",") if isinstance(cuts, str) else cuts)
        self.root_only = root_only
        for name in self.families:
            if name not in FAMILIES:
                raise ValueError(f"Unknown cut {name!r}: choose from {', '.join(FAMILIES)}.")

    def name(self) -> str:
        return "CUT_SOLVER"

    def apply(self, problem: Any) -> tuple[dict, dict]:
        data, inverse = super().apply(problem)
        return data | {settings.OFFSET: float(inverse[settings.OFFSET])}, inverse

    def solve_via_data(
        self,
        data: dict,
        warm_start: bool,
        verbose: bool,
        solver_opts: dict,
        solver_cache: Any = None,
    ) -> dict[str, Any]:
        started = time.perf_counter()
        parameters = _parameters(dict(solver_opts or {}))
        built = self._build(data)
        model, program = built.model, built.program
        model.addObjoffset(data[settings.OFFSET])
        found = {
            "roots": len(program.roots),
            "knapsacks": len(program.loads),
            "linearised": program.linearised,
        }
        note = ", ".join(f"{name}: {count}" for name, count in found.items())
        note = f"Found in the cones: {note}." if program.has_structure else _AS_IT_IS
        if verbose:
            print(note)
            model.redirectOutput()
            model.hideOutput(False)
        model.setParams(parameters)
        if program.has_structure:
            model.setParam("limits/gap", max(model.getParam("limits/gap"), _LEAST_GAP))
        left = model.getParam("limits/time") - (time.perf_counter() - started)
        model.setParam("limits/time", max(left, 0.0))
        self._search(built)
        stats = found | {"note": note} | _outcome(built, len(data[settings.C]))
        return stats | {settings.SOLVE_TIME: time.perf_counter() - started}

    def _build(self, data: dict) -> Built:
        program = Rewriting(data[settings.C], *_canonical_form(data), self.families)
        return Built(data[settings.C], program, self.families, self.root_only)

    def _search(self, built: Built) -> None:
        optimize(built.model, *built.plugins)
        if built.model.getStatus() == "userinterrupt" and not built.model.getNSols():
            raise KeyboardInterrupt

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        stats, status = dict(solution), solution["status"]
        primal, value = stats.pop("primal", None), stats.pop("value", None)
        attributes = {name: stats.get(name) for name in (settings.SOLVE_TIME, settings.NUM_ITERS)}
        attributes[settings.EXTRA_STATS] = stats
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, attributes)
        return Solution(status, value, {inverse_data[self.VAR_ID]: primal}, None, attributes)


def _parameters(options: dict[str, Any]) -> dict[str, Any]:
    """SCIP's parameters. As in cvxpy's own interface, they may also be given directly."""
    parameters = dict(options.pop("scip_params", {}))
    options.pop("use_quad_obj", None)
    for name, parameter in (("time_limit", "limits/time"), ("gap", "limits/gap")):
        if (value := options.pop(name, None)) is None:
            continue
        if not (isinstance(value, Real) and float(value) >= 0):
            raise ValueError(f"{name} is {value!r}: give a number, 0 or more.")
        parameters[parameter] = min(float(value), 1e20)
    for name in options:
        if "/" not in name:
            raise ValueError(f"Unknown option {name!r}: choose from time_limit, gap, scip_params.")
    return options | parameters


def _canonical_form(data: dict) -> tuple[Linear, list[Cone]]:
    """cvxpy states b − A x as zeros, then nonnegative terms, then cones."""
    matrix, sides, dims = sparse.csr_array(data[settings.A]), data[settings.B], data["dims"]
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    width, height = matrix.shape[1], dims.zero + dims.nonneg
    lower, upper = _bounds(data, "lower", -np.inf), _bounds(data, "upper", np.inf)
    boolean, integer = list(data[settings.BOOL_IDX]), np.zeros(width, dtype=bool)
    integer[boolean + list(data[settings.INT_IDX])] = True
    lower[boolean], upper[boolean] = np.maximum(lower[boolean], 0), np.minimum(upper[boolean], 1)
    floors = np.where(np.arange(len(sides)) < dims.zero, sides, -np.inf)
    whole = Linear(lower, upper, integer, matrix, floors, sides)
    cones, first = [], height
    for size in dims.soc:
        rows = range(first, first := first + size)
        head, *tails = (whole.row(k).times(-1.0)._replace(constant=float(sides[k])) for k in rows)
        cones.append(Cone(head, tails))
    return Linear(lower, upper, integer, matrix[:height], floors[:height], sides[:height]), cones


def _bounds(data: dict, side: str, none: float) -> np.ndarray:
    """cvxpy gives None for no bounds at all, and NaN where it multiplied infinity by 0."""
    given = np.array(data.get(f"{side}_bounds"), dtype=float) + np.zeros(len(data[settings.C]))
    return np.where(np.isnan(given), none, given)


def _outcome(built: Built, width: int) -> dict[str, Any]:
    """A limit that leaves a solution is `optimal_inaccurate`, and one that does not is an error."""
    model = built.model
    if model.getStage() == SCIP_STAGE.PROBLEM:
        return {"status": cp.SOLVER_ERROR, "cuts": {}, "separation_seconds": 0.0}
    stopped = cp.OPTIMAL_INACCURATE if model.getNSols() else cp.SOLVER_ERROR
    bound, has_searched = model.getDualbound(), model.getNTotalNodes() > 0
    bound = math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound
    outcome = {
        "status": _PROVED.get(model.getStatus(), stopped),
        "scip_status": model.getStatus(),
        "cuts": dict(sum((plugin.cuts for plugin in built.plugins), Counter())),
        "separation_seconds": sum(plugin.seconds for plugin in built.plugins),
        "nodes": model.getNTotalNodes(),
        "bound": -bound if _is_maximising() else bound,
        "gap": math.inf if model.isInfinity(model.getGap()) else model.getGap(),
        settings.NUM_ITERS: model.getNLPIterations() if has_searched else 0,
    }
    if model.getNSols():
        best = model.getBestSol()
        values = np.array([best[variable] for variable in built.variables[:width]])
        outcome |= {"primal": values, "value": model.getSolObjVal(best)}
    return outcome


def _is_maximising() -> bool:
    """cvxpy hands a solver the negated objective, and only its calling chain knows that it did."""
    frame = inspect.currentframe()
    while frame and not isinstance(frame.f_locals.get("self"), SolvingChain):
        frame = frame.f_back
    steps = frame.f_locals["self"].reductions if frame else []
    return any(isinstance(step, FlipObjective) for step in steps)
