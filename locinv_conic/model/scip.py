"""A user's additions in PySCIPOpt's terms."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_STAGE, Expr, ExprCons, quicksum
from pyscipopt.scip import GenExpr, Term

from locinv_conic.backends.base import Backend
from locinv_conic.backends.scip import ScipBackend
from locinv_conic.errors import InputError
from locinv_conic.formulations.program import Formulation
from locinv_conic.model.choices import Choice, Choices
from locinv_conic.model.linear import Cost, Own, Reading, Row, Terms
from locinv_conic.model.sketch import Found, Sketch
from locinv_conic.options import Options
from locinv_conic.tracker import Tracker


class ScipSketch(Sketch):
    """Variables are made in an empty SCIP model, into which the program is built later."""

    def __init__(self, choices: Choices, options: Options) -> None:
        super().__init__(choices, options)
        self._scip = pyscipopt.Model("locinv_conic")
        self._scip.hideOutput()
        self._choice_of: dict[int, Choice] = {}
        self._name_of: dict[int, str] = {}
        # Once the user has the model: the objective that it should have.
        self._objective: Any = None
        self._program_rows: set[str] = set()
        self._is_half_built = False

    @property
    def is_altered(self) -> bool:
        return self._objective is not None and bool(self.backend and self.backend.extended)

    def binary(self, choice: Choice) -> Any:
        if choice not in self.binaries:
            self.binaries[choice] = variable = self._new_binary(choice)
            self._choice_of.setdefault(variable.ptr(), choice)
        if not _is_itself(self.binaries[choice]):
            raise InputError(
                f"The variable of {self.choices.key(choice)!r} now stands for a sum: PySCIPOpt's "
                "+= changes a variable in place. Start the sum from 0, or use quicksum."
            )
        return self.binaries[choice]

    def add_variable(self, name: str, lower: float, upper: float, integer: bool) -> Any:
        self._reopen()
        bounds = (bound if math.isfinite(bound) else None for bound in (lower, upper))
        variable = self._scip.addVar(f"own_{len(self.variables)}", "I" if integer else "C", *bounds)
        self.variables[name], self._name_of[variable.ptr()] = variable, name
        return variable

    def add_cost(self, name: str, expression: Any) -> None:
        is_known = self._objective is not None and self._objective == self._objective_now()
        super().add_cost(name, expression)
        if is_known:
            self._objective = self._objective_now()

    def hand_over(self) -> None:
        if self._objective is None:
            self._objective = self._objective_now()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """After `x += y`, the object x is a sum. The backend needs it to be the variable again."""
        held = (*self.binaries.values(), *self.variables.values())
        sums = [(variable, dict(variable.terms)) for variable in held if not _is_itself(variable)]
        for variable, _ in sums:
            _set_terms(variable, {Term(variable): 1.0})
        try:
            yield
        finally:
            for variable, terms in sums:
                _set_terms(variable, terms)

    def read(self) -> Reading | None:
        if self._objective is None:
            found = [
                (f"added constraint {k}", *self._linear(c))
                for k, c in enumerate(self.constraints, 1)
            ]
            omissions = [f"{name} is not linear" for name, terms, *_ in found if terms is None]
        elif self._objective == self._objective_now():
            found, omissions = list(self._native_rows()), ["model.native may have been changed"]
        else:
            return None
        rows = [Row(name, terms, *sides) for name, terms, *sides in found if terms is not None]
        costs: dict[str, Cost | None] = {}
        for name, cost in self.costs.items():
            terms = self._terms(cost)
            costs[name] = None if terms is None else Cost(terms, cost[Term()])
        return Reading(rows, costs, {n: self._own(v) for n, v in self.variables.items()}, omissions)

    def complete(self, design: Any, tracker: Tracker, found: Found) -> None:
        assert self.backend is not None
        assert self.by_site is not None
        self._reopen()
        site_of = design.site_of.reshape(*self.by_site.lanes.shape[:2], -1)
        s, p, i = np.nonzero(site_of >= 0)
        levels = dict.fromkeys(self.by_site.lanes[s, p, site_of[s, p, i], i].tolist(), 1.0)
        levels |= dict(zip(self.by_site.open.tolist(), design.is_open.astype(float), strict=True))
        fixed = [(self.backend.variable(k), level) for k, level in levels.items() if k >= 0]
        bounds = [(x.getLbOriginal(), x.getUbOriginal()) for x, _ in fixed]
        if not all(low <= v <= high for (_, v), (low, high) in zip(fixed, bounds, strict=True)):
            return
        try:
            for variable, level in fixed:
                self._set_bounds(variable, level, level)
            self.backend.solve(tracker, lambda _, value_of: found(value_of), precise=False)
        finally:
            self._reopen()
            for (variable, _), (lower, upper) in zip(fixed, bounds, strict=True):
                self._set_bounds(variable, lower, upper)

    def _checked_constraint(self, constraint: Any) -> Any:
        if not isinstance(constraint, ExprCons):
            raise InputError(f"{constraint!s:.200} is not a PySCIPOpt constraint.")
        return ExprCons(self._copy(constraint.expr), constraint._lhs, constraint._rhs)

    def _checked_cost(self, expression: Any) -> Any:
        if isinstance(expression, float):
            return Expr({Term(): expression})
        if not isinstance(expression, Expr | GenExpr):
            raise InputError(f"{expression!s:.200} is not a PySCIPOpt expression.")
        return self._copy(expression)

    def _copy(self, expression: Any) -> Any:
        """The user's own object may yet be changed in place."""
        if self._objective is None:
            for variable in _variables(expression):
                if variable.ptr() not in self._choice_of and variable.ptr() not in self._name_of:
                    raise InputError(f"The variable {variable.name} belongs to another model.")
        return Expr(dict(expression.terms)) if isinstance(expression, Expr) else expression

    def _backend_with_variables(self, formulation: Formulation, cones: bool) -> Backend:
        if self._is_half_built:
            raise InputError("Building this model's program was broken off. Call `build` again.")
        assert self.by_site is not None
        adopted: dict[int, Any] = {}
        linked = []
        for choice, variable in self.binaries.items():
            columns = choice.columns(self.by_site).tolist()
            if len(columns) == 1 and columns[0] not in adopted:
                adopted[columns[0]], self.renamed[columns[0]] = variable, variable.name
            else:
                linked.append((variable, columns))
        try:
            self.backend = ScipBackend(
                formulation.program, self.options, cones, native=self._scip, adopted=adopted
            )
        finally:
            self._is_half_built = self.backend is None and self._scip.getNConss() > 0
        self._program_rows = {constraint.name for constraint in self._scip.getConss()}
        for variable, columns in linked:
            self._link(variable, columns)
        return self.backend

    def _new_binary(self, choice: Choice) -> Any:
        name = f"{'site' if choice.item is None else 'lane'}_{len(self.binaries)}"
        if self.backend is None or self.by_site is None:
            is_plain = choice.item is None and len(choice.copies) == 1
            return self._scip.addVar(f"open_{choice.copies[0]}" if is_plain else name, "B")
        columns = choice.columns(self.by_site).tolist()
        if len(columns) == 1:
            return self.backend.variable(columns[0])
        self._reopen()
        variable = self._scip.addVar(name, "B")
        self._link(variable, columns)
        return variable

    def _link(self, variable: Any, columns: list[int]) -> None:
        assert self.backend is not None
        total = quicksum(map(self.backend.variable, columns))
        self._program_rows.add(self._scip.addCons(total == variable, f"is_{variable.name}").name)

    def _native_rows(self) -> Iterator[tuple[str, Terms | None, float, float]]:
        """What SCIP itself holds: constraints can be changed and deleted there, not only added."""
        scip = self._scip
        self._reopen()
        for constraint in scip.getConss():
            is_linear = constraint.isLinear() and constraint.isChecked()
            if is_linear and constraint.name not in self._program_rows:
                pairs = zip(scip.getConsVars(constraint), scip.getConsVals(constraint), strict=True)
                terms: Terms = {}
                for variable, value in pairs:
                    meaning = self._meaning(variable)
                    terms[meaning] = terms.get(meaning, 0.0) + value
                sides = self._number(scip.getLhs(constraint)), self._number(scip.getRhs(constraint))
                yield f"the constraint {constraint.name!r}", terms, *sides
        for choice, variable in self.binaries.items():
            bounds = variable.getLbOriginal(), variable.getUbOriginal()
            if bounds != (0, 1):
                yield f"the bounds of {variable.name}", {choice: 1.0}, *bounds

    def _linear(self, constraint: Any) -> tuple[Terms | None, float, float]:
        lower = -math.inf if constraint._lhs is None else constraint._lhs
        upper = math.inf if constraint._rhs is None else constraint._rhs
        return self._terms(constraint.expr), lower, upper

    def _terms(self, expression: Any) -> Terms | None:
        if not isinstance(expression, Expr):
            return None
        stated = [(term.vartuple, value) for term, value in expression.terms.items() if value]
        if any(len(factors) > 1 for factors, _ in stated):
            return None
        return {self._meaning(factors[0]): value for factors, value in stated if factors}

    def _meaning(self, variable: Any) -> Choice | Own:
        return self._choice_of.get(variable.ptr()) or self._own(variable)

    def _own(self, variable: Any) -> Own:
        """A variable of the program that is no choice counts as a free one, which relaxes it."""
        name = repr(self._name_of.get(variable.ptr(), variable.name))
        bounds = self._number(variable.getLbOriginal()), self._number(variable.getUbOriginal())
        return Own(variable.ptr(), name, *bounds, variable.vtype() in ("BINARY", "INTEGER"))

    def _objective_now(self) -> Any:
        scip = self._scip
        costs = {x.ptr(): x.getObj() for x in scip.getVars() if x.getObj()}
        return costs, scip.getObjoffset(), scip.getObjectiveSense()

    def _number(self, value: float) -> float:
        return math.copysign(math.inf, value) if self._scip.isInfinity(abs(value)) else value

    def _set_bounds(self, variable: Any, lower: float, upper: float) -> None:
        self._scip.chgVarLb(variable, lower)
        self._scip.chgVarUb(variable, upper)

    def _reopen(self) -> None:
        if self._scip.getStage() != SCIP_STAGE.PROBLEM:
            self._scip.freeTransform()


def _variables(expression: Any) -> Iterator[Any]:
    if isinstance(expression, Expr):
        yield from (variable for term in expression.terms for variable in term.vartuple)
    else:
        for child in getattr(expression, "children", None) or ():
            yield from _variables(child)


def _is_itself(variable: Any) -> bool:
    return {term: value for term, value in variable.terms.items() if value} == {Term(variable): 1.0}


def _set_terms(variable: Any, terms: dict) -> None:
    variable.terms.clear()
    variable.terms.update(terms)
