"""A conic program as a PySCIPOpt model, with the cut plugins attached."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pyscipopt
from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE, quicksum
from pyscipopt.scip import Term

from cuts.scip.building import ENFORCED_ONLY
from cuts.structure import Cut
from locinv_conic.backends.base import Accept, StoppedError, require_cones
from locinv_conic.backends.dense_cones import dense_cones
from locinv_conic.backends.families import (
    chosen_cuts,
    is_small,
    site_cover_rows,
)
from locinv_conic.backends.scip_files import write_model
from locinv_conic.backends.scip_plugins import Plugins
from locinv_conic.backends.scip_run import Supervisor
from locinv_conic.errors import InputError, NotApplicableError
from locinv_conic.formulations.program import Cone, Program, SiteColumns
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
    "branching/relpscost/maxreliable": 1,
    "presolving/maxrestarts": 0,
    "propagating/probing/maxprerounds": 0,
    **{f"separating/{name}/freq": -1 for name in _WEAKER_CUTS},
}
_CHECKED = ENFORCED_ONLY | {"enforce": False}
_IN_LP_ONLY = {"enforce": False, "check": False, "propagate": False}
# The names of constraints begin with these. A user's are unlikely to.
_CUT, _ROOT = "implied_cut_", "root_cone_"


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
        self.families, self.notes = chosen_cuts(program, options)
        self._dense = dense_cones(program, self.families)
        rows = (row for row in range(len(program.row_lower)) if row not in self._dense.rows)
        _add_rows(self.native, self._variables, program, self._in_time(rows))
        self._add_cones()
        self._size_as_built = self.native.getNVars(), self.native.getNConss()
        self._plugins = Plugins(
            self.native,
            self._variables,
            program,
            self.families,
            options.root_only,
            self._dense.limits,
        )
        self._rows_added: Counter[str] = Counter()
        self.waiting_for = self.families & {"block"}
        if "site_cover" in self.families:
            self.add_cuts("site_cover", site_cover_rows(program))
        self._supervisor = Supervisor(self.native, program.money, options.seed)
        self._supervisor.healthy = self._plugins.are_healthy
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

    def add_cuts(self, family: str, cuts: Iterable[Cut]) -> None:
        self._reopen()
        self.waiting_for.discard(family)
        for number, (_, columns, coefficients, limit) in enumerate(cuts):
            terms = zip(columns.tolist(), coefficients.tolist(), strict=True)
            row = quicksum(value * self._variables[column] for column, value in terms) <= limit
            self.native.addCons(row, f"{_CUT}{family}_{number}", **_IN_LP_ONLY)
            self._rows_added[family] += 1
            self._size_as_built = self._size_as_built[0], self._size_as_built[1] + 1

    def round_by(self, by_site: SiteColumns) -> None:
        if self._plugins.lacks_rounding:
            self._reopen()
            self._plugins.add_rounding(by_site, lambda copy: _delete(copy, (_ROOT,)))
            self._supervisor.nested = self._plugins.rounding

    def solve(self, tracker: Tracker, accept: Accept, precise: bool) -> bool:
        def on_solution(solution: Any) -> None:
            def value_of(expression: Any) -> float:
                return float(self.native.getSolVal(solution, expression))

            accept(np.array([value_of(variable) for variable in self._variables]), value_of)

        self._reopen()
        completed = self._supervisor.run(tracker, on_solution, precise, self._reserve)
        self._plugins.report(tracker)
        for family, number in self._rows_added.items():
            tracker.count(f"{family}_cuts", 0 if precise else number)
        return completed

    def write(self, path: Path) -> None:
        """Write the model with its cones, in the instance's own money."""
        self._reopen()
        copy = pyscipopt.Model(sourceModel=self.native, origcopy=True)
        copy.hideOutput()
        _delete(copy, (_CUT, _ROOT))
        by_name = {variable.name: variable for variable in copy.getVars()}
        variables = [by_name[variable.name] for variable in self._variables]
        for number, root in enumerate(self.program.roots):
            copy.addCons(_quadratic(root.cone(), variables), f"{_ROOT}{number}")
        _add_rows(copy, variables, self.program, sorted(self._dense.rows))
        for number in sorted(self._dense.cones):
            copy.addCons(_quadratic(self.program.cones[number], variables), f"cone_{number}")
        money, sense = self.program.money, self.native.getObjectiveSense()
        copy.setObjective(money * (copy.getObjective() + self.native.getObjoffset()), sense)
        write_model(copy, path, self.extended)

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

    def _add_cones(self) -> None:
        """With polymatroid cuts, SCIP only checks a root, and only enforces a small cone."""
        program, x, by_cuts = self.program, self._variables, "polymatroid" in self.families
        if by_cuts:
            self.native.setHeuristics(SCIP_PARAMSETTING.OFF)
        for number, cone in enumerate(self._in_time(program.cones)):
            flags = ENFORCED_ONLY if by_cuts and is_small(cone, program) else {}
            if number not in self._dense.cones:
                self.native.addCons(_quadratic(cone, x), f"cone_{number}", **flags)
        for number, root in enumerate(self._in_time(program.roots if self._cones else ())):
            # The cuts' tolerance is on the root, and SCIP's is on its square.
            scale = 1 / (8 * program.upper[root.target]) if by_cuts else 1.0
            flags = _CHECKED if by_cuts else {}
            self.native.addCons(_quadratic(root.cone(), x, scale), f"{_ROOT}{number}", **flags)


def _add_rows(model: Any, x: list[Any], program: Program, rows: Iterable[int]) -> None:
    matrix, terms = program.matrix, [Term(variable) for variable in x]
    parts = matrix.indptr, matrix.indices, matrix.data, program.row_lower, program.row_upper
    starts, columns, values, lower, upper = (part.tolist() for part in parts)
    for row in rows:
        entries = range(starts[row], starts[row + 1])
        total = pyscipopt.Expr({terms[columns[k]]: values[k] for k in entries})
        constraint = pyscipopt.ExprCons(total, _finite(lower[row]), _finite(upper[row]))
        model.addCons(constraint, f"row_{row}")


def _delete(model: Any, prefixes: tuple[str, ...]) -> None:
    for constraint in model.getConss():
        if constraint.name.startswith(prefixes):
            model.delCons(constraint)


def _quadratic(cone: Cone, x: list[Any], scale: float = 1.0) -> Any:
    pairs = zip(cone.columns.tolist(), (scale * cone.weights).tolist(), strict=True)
    terms = {Term(x[k], x[k]): weight for k, weight in pairs}
    return pyscipopt.Expr(terms | {Term(x[cone.left], x[cone.right]): -scale}) <= 0


def _finite(bound: float) -> float | None:
    return bound if abs(bound) < np.inf else None
