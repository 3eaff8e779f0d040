"""A conic program as a cvxpy problem, for any installed mixed-integer conic solver."""

import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from cuts.structure import Cut
from locinv_conic.backends.base import UNBOUNDED, Accept, StoppedError, require_cones
from locinv_conic.backends.cvxpy_solvers import SupervisedScip, checked_solver, solve_continuous
from locinv_conic.backends.families import chosen_cuts, site_cover_rows
from locinv_conic.backends.other_solvers import solve_with
from locinv_conic.backends.root_cuts import RootCuts, as_rows
from locinv_conic.errors import InputError, NotApplicableError
from locinv_conic.formulations.program import Program, SiteColumns
from locinv_conic.options import Options
from locinv_conic.tracker import Tracker

_MOST_ROUNDS = 20
# Root rounds end when one raises the bound by less than this fraction.
_TAILING_OFF = 1e-5
# The least that a round takes. Its set-up cannot be stopped, so it must not start in vain.
_SECONDS_PER_COLUMN = 1e-4


class CvxpyBackend:
    def __init__(self, program: Program, options: Options) -> None:
        require_cones(program, "cvxpy")
        self.program, self._options = program, options
        self._solver = checked_solver(options.solver or "SCIP")
        self.families, self.notes = chosen_cuts(program, options)
        self._added: list[Any] = []
        self._costs: list[Any] = []
        self._cuts: list[Any] = []
        self._x = self._make_variables()
        self._built = [*self._bounds_and_rows(), *self._cones()]
        self._problem: cp.Problem | None = None
        self._counts: Counter[str] = Counter()
        self._needs_rounds = self._solver != "SCIP" and bool(self.families - {"block"})
        self.waiting_for = self.families & {"block"}
        if "site_cover" in self.families:
            self.add_cuts("site_cover", site_cover_rows(program))

    @property
    def native(self) -> cp.Problem:
        if self._problem is None:
            cost = (self.program.cost @ self._x + sum(self._costs)) / self.program.money
            self._problem = cp.Problem(cp.Minimize(cost), self._built + self._added + self._cuts)
        return self._problem

    @property
    def extended(self) -> bool:
        return bool(self._added or self._costs)

    def variable(self, column: int) -> Any:
        return self._x[column]

    def new_variable(self, lower: float, upper: float, integer: bool) -> Any:
        variable = cp.Variable(integer=integer)
        # cvxpy gives no value to a variable that stands in no constraint.
        self.add(0 * variable <= 1)
        if np.isfinite(lower):
            self.add(variable >= lower)
        if np.isfinite(upper):
            self.add(variable <= upper)
        return variable

    def add(self, *constraints: Any) -> None:
        for constraint in constraints:
            if not (isinstance(constraint, cp.Constraint) and constraint.is_dcp()):
                raise InputError(f"{constraint!s:.200} is not a convex cvxpy constraint.")
        self._added += constraints
        self._problem = None

    def add_cost(self, expression: Any) -> None:
        is_cvxpy = isinstance(expression, cp.Expression)
        if not (is_cvxpy and expression.is_scalar() and expression.is_convex()):
            raise InputError(f"{expression!s:.200} is not a convex, scalar cvxpy expression.")
        self._costs.append(cp.sum(expression))
        self._problem = None

    def add_cuts(self, family: str, cuts: Iterable[Cut]) -> None:
        self.waiting_for.discard(family)
        if found := list(cuts):
            matrix, limits = as_rows(found, len(self.program.cost))
            self._counts.update(cut.family for cut in found)
            self._cuts.append(matrix @ self._x <= limits)
            self._problem = None

    def round_by(self, by_site: SiteColumns) -> None:
        """These solvers round by themselves."""

    def solve(self, tracker: Tracker, accept: Accept, precise: bool) -> bool:
        completed, money = False, self.program.money
        if self._needs_rounds:
            with suppress(StoppedError):
                self._cut_at_root(tracker)
        for family, number in self._counts.items():
            tracker.count(f"{family}_cuts", 0 if precise else number)
        for variable in self.native.variables():
            variable.value = None
        with suppress(StoppedError), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # which only repeat the status
            if self._solver == "SCIP":
                scip = SupervisedScip(self.families, self._options, tracker, money, precise)
                completed = scip.run(self.native)
            else:
                completed = solve_with(self._solver, self.native, tracker, money)
        if self._x.value is not None:
            accept(self._x.value, lambda expression: float(np.sum(expression.value)))
        return completed

    def relax(self, solver: str | None) -> float:
        problem, _ = self._relaxation(with_cuts=False)
        solver = checked_solver(solver or "CLARABEL")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # which only repeat the status
            try:
                problem.solve(solver=solver)
            except cp.SolverError:
                raise NotApplicableError(f"{solver} could not solve the relaxation.") from None
        if problem.status == cp.UNBOUNDED:
            raise InputError(UNBOUNDED)
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE, cp.INFEASIBLE):
            raise NotApplicableError(f"The relaxation ended with the status {problem.status!r}.")
        return float(problem.value) * self.program.money

    def _cut_at_root(self, tracker: Tracker) -> None:
        """Other solvers get no callbacks, so cuts come from rounds on the continuous relaxation."""
        separation = RootCuts(self.program, self.families)
        clock, previous = tracker.branch_off(tracker.price, share=1 / 3), -np.inf
        for done in range(_MOST_ROUNDS):
            if clock.remaining < _SECONDS_PER_COLUMN * len(self.program.cost):
                tracker.notes += [] if done else ["There was no time for cuts at the root."]
                return
            problem, x = self._relaxation(with_cuts=True)
            if not solve_continuous(problem, clock.should_stop):
                return
            if problem.value - previous <= _TAILING_OFF * abs(problem.value):
                return
            previous, separating = problem.value, time.perf_counter()
            cuts, self._needs_rounds = separation.violated(x.value), False
            tracker.count("separation_seconds", time.perf_counter() - separating)
            if not cuts:
                return
            self.add_cuts("", cuts)

    def _relaxation(self, with_cuts: bool) -> tuple[cp.Problem, Any]:
        """The problem and its variables, with continuous stand-ins for the whole ones."""
        swaps, limits = {}, []
        for variable in self.native.variables():
            given = variable.attributes
            if given["boolean"] is True or given["integer"] is True:
                kept = given | {"boolean": False, "integer": False}
                stand_in = swaps[id(variable)] = cp.Variable(variable.shape, **kept)
                limits += [stand_in >= 0, stand_in <= 1] if given["boolean"] else []
        constraints = self._built + self._added + (self._cuts if with_cuts else [])
        copies = [_swapped(constraint, swaps) for constraint in constraints]
        objective = cp.Minimize(_swapped(self.native.objective.expr, swaps))
        return cp.Problem(objective, copies + limits), _swapped(self._x, swaps)

    def _make_variables(self) -> Any:
        program = self.program
        self._binary = program.integer & (program.lower >= 0) & (program.upper <= 1)
        kinds = (
            (self._binary, lambda count: cp.Variable(count, boolean=True)),
            (program.integer & ~self._binary, lambda count: cp.Variable(count, integer=True)),
            (~program.integer, cp.Variable),
        )
        stacked = cp.hstack([make(int(mask.sum())) for mask, make in kinds if mask.any()])
        return stacked[np.argsort(np.concatenate([np.flatnonzero(mask) for mask, _ in kinds]))]

    def _bounds_and_rows(self) -> list[Any]:
        program = self.program
        lower = np.where(self._binary & (program.lower == 0), -np.inf, program.lower)
        upper = np.where(self._binary & (program.upper == 1), np.inf, program.upper)
        matrix = sparse.vstack([program.matrix, sparse.eye_array(len(lower))], "csr")
        lower, upper = np.append(program.row_lower, lower), np.append(program.row_upper, upper)
        equal = lower == upper
        above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
        return [
            *([matrix[equal] @ self._x == upper[equal]] if equal.any() else []),
            *([matrix[above] @ self._x >= lower[above]] if above.any() else []),
            *([matrix[below] @ self._x <= upper[below]] if below.any() else []),
        ]

    def _cones(self) -> list[Any]:
        """One constraint for all cones of a size, which cvxpy compiles much faster."""
        by_size = defaultdict(list)
        for cone in self.program.all_cones():
            rows = cone.standard_rows(len(self.program.cost))
            by_size[rows.shape[0]].append(rows)
        constraints = []
        for size, group in by_size.items():
            rows = sparse.vstack(group, "csr")
            is_head = np.arange(rows.shape[0]) % size == 0
            tails = cp.reshape(rows[~is_head] @ self._x, (size - 1, len(group)), order="F")
            constraints.append(cp.SOC(rows[is_head] @ self._x, tails, axis=0))
        return constraints


def _swapped(node: Any, swaps: dict[int, cp.Variable]) -> Any:
    """A copy of an expression or constraint with some variables replaced."""
    if not node.args:
        return swaps.get(id(node), node)
    return node.copy([_swapped(argument, swaps) for argument in node.args])
