"""A conic program as a PySCIPOpt model, with the cut plugins attached."""

import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyscipopt
from pyscipopt import SCIP_STAGE, quicksum

import cuts.scip as plugins
from locinv_conic.backends.base import Accept, StoppedError, chosen_cuts, require_cones
from locinv_conic.backends.scip_run import Supervisor
from locinv_conic.errors import InputError, NotApplicableError
from locinv_conic.formulations.program import Cone, Program
from locinv_conic.options import Options
from locinv_conic.tracker import Tracker

Item = TypeVar("Item")

# SCIP copies, presolves and frees a model without looking at the clock; that takes about this
# share of the time that building it took.
_UNTIMED_SHARE = 0.5
_WEAKER_CUTS = ("aggregation", "clique", "gomory", "rlt", "zerohalf")
# On programs with roots these took up to four fifths of the time, and the polymatroid cuts do
# their work better.
_WITH_ROOTS = {
    **{f"heuristics/{name}/freq": -1 for name in ("clique", "farkasdiving", "locks", "vbounds")},
    "presolving/maxrestarts": 0,
    "propagating/probing/maxprerounds": 0,
    **{f"separating/{name}/freq": -1 for name in _WEAKER_CUTS},
}


class ScipBackend:
    def __init__(
        self,
        program: Program,
        options: Options,
        cones: bool = True,
        tracker: Tracker | None = None,
        native: Any = None,
        adopted: Mapping[int, Any] | None = None,
    ) -> None:
        """`native` is a model to build into; its `adopted` variables become these columns."""
        if cones:
            require_cones(program, "The conic method")
        elif program.roots and options.cuts is not None and "polymatroid" not in options.cuts:
            raise NotApplicableError(
                "Branch-and-cut enforces the roots by polymatroid cuts, so it cannot do without "
                "them. Add 'polymatroid' to the cuts, or use the method 'conic'."
            )
        self.program, self._cones = program, cones
        self._started, self._tracker = time.perf_counter(), tracker
        self.native = pyscipopt.Model("locinv_conic") if native is None else native
        self.native.hideOutput()
        self.native.setParams(_WITH_ROOTS if program.roots else {})
        self._add_variables(adopted or {})
        self._add_rows()
        for number, cone in enumerate(
            self._in_time(program.all_cones() if cones else program.cones)
        ):
            self.native.addCons(_quadratic(cone, self._variables), f"cone_{number}")
        self._size_as_built = self.native.getNVars(), self.native.getNConss()
        families, self.notes = chosen_cuts(program, options)
        self._plugins = list(self._attach(families, options.root_only))
        self._supervisor = Supervisor(self.native, program.money, options.seed)
        self._supervisor.healthy = lambda: not any(plugin.error for plugin in self._plugins)
        self._reserve = _UNTIMED_SHARE * (time.perf_counter() - self._started)

    @property
    def extended(self) -> bool:
        """Also sees constraints, variables and bounds that were set on `native` directly."""
        program, model = self.program, self.native
        size = model.getNVars(transformed=False), model.getNConss(transformed=False)
        bounds = [(x.getLbOriginal(), x.getUbOriginal()) for x in self._variables]
        built = np.clip([program.lower, program.upper], -model.infinity(), model.infinity())
        return size != self._size_as_built or not np.array_equal(bounds, built.T)

    def variable(self, column: int) -> Any:
        return self._variables[column]

    def new_variable(self, lower: float, upper: float, integer: bool) -> Any:
        self._reopen()
        name = f"user_{self.native.getNVars() - len(self._variables)}"
        return self.native.addVar(name, "I" if integer else "C", _finite(lower), _finite(upper))

    def add(self, *constraints: Any) -> None:
        for constraint in constraints:
            if not isinstance(constraint, pyscipopt.ExprCons):
                raise InputError(f"{constraint!s:.200} is not a PySCIPOpt constraint.")
        self._reopen()
        for constraint in constraints:
            self.native.addCons(constraint)

    def add_cost(self, expression: Any) -> None:
        """SCIP's objective must be linear, so a variable stands in for the term."""
        if not isinstance(expression, pyscipopt.Expr | pyscipopt.scip.GenExpr):
            raise InputError(f"{expression!s:.200} is not a PySCIPOpt expression.")
        term = self.new_variable(-np.inf, np.inf, integer=False)
        self.add(term >= expression / self.program.money)
        self.native.setObjective(term, clear=False)

    def solve(self, tracker: Tracker, accept: Accept, precise: bool) -> bool:
        def on_solution(solution: Any) -> None:
            def value_of(expression: Any) -> float:
                return float(self.native.getSolVal(solution, expression))

            accept(np.array([value_of(variable) for variable in self._variables]), value_of)

        self._reopen()
        completed = self._supervisor.run(tracker, on_solution, precise, self._reserve)
        for plugin in self._plugins:
            plugin.raise_error()
            tracker.count("separation_seconds", plugin.seconds)
            for family, number in plugin.cuts.items():
                tracker.count(f"{family}_cuts", number)
            plugin.seconds = 0.0
            plugin.cuts.clear()
        return completed

    def write(self, path: Path) -> None:
        """Write the model with its cones, in the instance's own money."""
        self._reopen()
        copy = pyscipopt.Model(sourceModel=self.native, origcopy=True)
        copy.hideOutput()
        if not self._cones:
            by_name = {variable.name: variable for variable in copy.getVars()}
            variables = [by_name[variable.name] for variable in self._variables]
            for number, root in enumerate(self.program.roots):
                copy.addCons(_quadratic(root.cone(), variables), f"root_{number}")
        copy.setObjective(self.program.money * copy.getObjective())
        copy.writeProblem(str(path), verbose=False)

    def _reopen(self) -> None:
        if self.native.getStage() != SCIP_STAGE.PROBLEM:
            self.native.freeTransform()

    def _in_time(self, items: Iterable[Item]) -> Iterator[Item]:
        tracker = self._tracker
        for count, item in enumerate(items):
            if tracker and count % 64 == 0:
                spent = time.perf_counter() - self._started
                tracker.timed_out |= tracker.remaining < _UNTIMED_SHARE * spent
                if tracker.should_stop():
                    raise StoppedError
            yield item

    def _add_variables(self, adopted: Mapping[int, Any]) -> None:
        program = self.program
        kinds = np.where(program.integer, "I", "C")
        kinds[program.integer & (program.lower >= 0) & (program.upper <= 1)] = "B"
        columns = (kinds, program.lower, program.upper, program.cost / program.money)
        self._variables = [
            adopted[k]
            if k in adopted
            else self.native.addVar(name, kind, _finite(lower), _finite(upper), cost)
            for k, (name, kind, lower, upper, cost) in self._in_time(
                enumerate(zip(program.names(), *(part.tolist() for part in columns), strict=True))
            )
        ]
        for k, variable in adopted.items():
            self.native.chgVarLb(variable, program.lower[k])
            self.native.chgVarUb(variable, program.upper[k])
        costs = (program.cost[k] / program.money * variable for k, variable in adopted.items())
        self.native.setObjective(quicksum(costs), clear=False)
        for column in np.flatnonzero(program.priority):
            self.native.chgVarBranchPriority(self._variables[column], program.priority[column])

    def _add_rows(self) -> None:
        program = self.program
        starts, columns, values = (
            part.tolist()
            for part in (program.matrix.indptr, program.matrix.indices, program.matrix.data)
        )
        terms = [pyscipopt.scip.Term(variable) for variable in self._variables]
        sides = zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)
        for row, (lower, upper) in self._in_time(enumerate(sides)):
            entries = range(starts[row], starts[row + 1])
            total = pyscipopt.Expr({terms[columns[k]]: values[k] for k in entries})
            constraint = pyscipopt.ExprCons(total, _finite(lower), _finite(upper))
            self.native.addCons(constraint, f"row_{row}")

    def _attach(self, families: set[str], root_only: bool) -> Iterator[plugins.Plugin]:
        x, program = self._variables, self.program
        if "polymatroid" in families:
            bounds = [
                plugins.ConcaveBound(
                    x[root.target],
                    [x[k] for k in root.columns],
                    root.weights,
                    root.function or np.sqrt,
                )
                for root in self._in_time(program.roots)
            ]
            if self._cones:
                yield plugins.attach_polymatroid_separator(self.native, bounds, root_only=root_only)
            else:
                yield plugins.attach_polymatroid_handler(self.native, bounds, root_only=root_only)
        if families - {"polymatroid"}:
            knapsacks = [
                plugins.Knapsack([x[k] for k in columns], linear, variance, capacity, x[switch])
                for columns, linear, variance, capacity, switch in program.knapsacks
            ]
            extend = "extended_cover" in families
            yield plugins.attach_cover_separator(
                self.native, knapsacks, extend=extend, root_only=root_only
            )


def _quadratic(cone: Cone, x: list[Any]) -> Any:
    terms = zip(cone.columns.tolist(), cone.weights.tolist(), strict=True)
    squares = quicksum(weight * x[k] * x[k] for k, weight in terms)
    return squares - x[cone.left] * x[cone.right] <= 0


def _finite(bound: float) -> float | None:
    return bound if abs(bound) < np.inf else None
