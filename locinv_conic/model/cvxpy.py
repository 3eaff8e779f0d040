"""A user's additions in cvxpy's terms."""

import math
from collections import defaultdict
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from locinv_conic.backends import make_backend
from locinv_conic.backends.base import Backend
from locinv_conic.errors import InputError
from locinv_conic.formulations.program import Builder, Formulation
from locinv_conic.model.choices import Choice, Choices
from locinv_conic.model.cvxpy_terms import (
    NotLinearError,
    is_plain_binary,
    linear_entries,
    own_entries,
)
from locinv_conic.model.linear import Cost, Own, Reading, Row
from locinv_conic.model.sketch import Found, Sketch
from locinv_conic.options import Options
from locinv_conic.tracker import Tracker

_SIDES = {
    cp.constraints.Inequality: (-math.inf, 0.0),
    cp.constraints.NonPos: (-math.inf, 0.0),
    cp.constraints.NonNeg: (0.0, math.inf),
    cp.constraints.Equality: (0.0, 0.0),
    cp.constraints.Zero: (0.0, 0.0),
}


class CvxpySketch(Sketch):
    """Before there is a program, each choice is a variable of its own; after, an entry of it.

    A `cvxpy.Problem` that the user already holds thus knows every variable handed out later.
    """

    def __init__(self, choices: Choices, options: Options) -> None:
        super().__init__(choices, options)
        self._choice_of: dict[int, Choice] = {}
        self._bounds: dict[int, tuple[float, float]] = {}
        self._limits: list[Any] = []  # which hold those bounds
        self._completed: list[tuple[Any, Any]] = []
        self._read: list[Any] = []  # the user's own variables, as last read

    def binary(self, choice: Choice) -> Any:
        if choice not in self.binaries:
            if self.backend is None or self.by_site is None:
                variable = cp.Variable(boolean=True)
            else:
                first, *rest = [*map(self.backend.variable, choice.columns(self.by_site))] or [
                    cp.Constant(0.0)
                ]
                variable = cp.sum(cp.hstack([first, *rest])) if rest else first
            self.binaries[choice], self._choice_of[id(variable)] = variable, choice
        return self.binaries[choice]

    def add_variable(self, name: str, lower: float, upper: float, integer: bool) -> Any:
        variable = self.variables[name] = cp.Variable(name=str(name), integer=bool(integer))
        # cvxpy gives no value to a variable that stands in no constraint.
        limits = [0 * variable <= 1]
        limits += [variable >= lower] if math.isfinite(lower) else []
        limits += [variable <= upper] if math.isfinite(upper) else []
        if self.backend:
            self.backend.add(*limits)
        self._limits += limits
        self._bounds[variable.id] = lower, upper
        return variable

    def read(self) -> Reading:
        known: dict[int, list[Own]] = {}
        self._read = []

        def meanings(node: Any) -> list[Choice] | list[Own] | None:
            if id(node) in self._choice_of:
                return [self._choice_of[id(node)]]
            if isinstance(node, cp.Variable) and node.id not in known:
                known[node.id] = own_entries(node, self._bounds.get(node.id))
                self._read.append(node)
            return known[node.id] if isinstance(node, cp.Variable) else None

        rows, costs = [], dict[str, Cost | None].fromkeys(self.costs)
        omissions = [
            f"the variable of {self.choices.key(choice)!r} was changed"
            for choice, variable in self.binaries.items()
            if isinstance(variable, cp.Variable) and not is_plain_binary(variable)
        ]
        for number, constraint in enumerate(self.constraints, 1):
            name = f"added constraint {number}"
            try:
                if type(constraint) not in _SIDES:
                    raise NotLinearError
                lower, upper = _SIDES[type(constraint)]
                for terms, constant in linear_entries(constraint.expr, meanings):
                    sides = (side if math.isinf(side) else -constant for side in (lower, upper))
                    rows.append(Row(name, terms, *sides))
            except NotLinearError:
                omissions.append(f"{name} is not linear")
        for name, cost in self.costs.items():
            try:
                costs[name] = linear_entries(cost, meanings)[0]
            except NotLinearError:
                continue
        variables = {}
        for name, variable in self.variables.items():
            try:
                meanings(variable)
                variables[name] = known[variable.id][0]
            except NotLinearError:
                omissions.append(f"the variable {name!r} was changed")
        return Reading(rows, costs, variables, omissions)

    def show(self, design: Any, values: dict[Own, float]) -> None:
        levels = defaultdict(float, {variable.key: value for variable, value in values.items()})
        for variable in self._read:
            entries = np.array([levels[variable.id, k] for k in range(variable.size)])
            variable.value = None if design is None else entries.reshape(variable.shape, order="F")
        entry = None
        for choice, variable in self.binaries.items():
            if isinstance(variable, cp.Variable):
                variable.value = None if design is None else float(choice.is_made(design))
            elif variable.args:
                entry = variable
        # The program's own variables would show an earlier solution.
        for stale in () if entry is None else entry.variables():
            stale.value = None

    def complete(self, design: Any, tracker: Tracker, found: Found) -> None:
        """The additions alone are solved, in a program that has nothing else."""
        builder = Builder()
        builder.row([(builder.binaries("unused", 1), 1.0)], upper=1.0)
        alone = make_backend(builder.build(), self.options)
        alone.add(*self._limits, *self.constraints)
        if self.binaries:
            made = np.array([choice.is_made(design) for choice in self.binaries], dtype=float)
            alone.add(cp.hstack(list(self.binaries.values())) == made)
        for cost in self.costs.values():
            alone.add_cost(cost)
        alone.solve(tracker, lambda _, value_of: found(value_of), precise=False)
        self._completed = [(variable, variable.value) for variable in alone.native.variables()]

    def show_completed(self) -> None:
        for variable, value in self._completed:
            variable.save_value(value)

    def _checked_constraint(self, constraint: Any) -> Any:
        if not (isinstance(constraint, cp.Constraint) and constraint.is_dcp()):
            raise InputError(f"{constraint!s:.200} is not a convex cvxpy constraint.")
        return constraint

    def _checked_cost(self, expression: Any) -> Any:
        if isinstance(expression, float):
            return cp.Constant(expression)
        is_cvxpy = isinstance(expression, cp.Expression)
        if not (is_cvxpy and expression.is_scalar() and expression.is_convex()):
            raise InputError(f"{expression!s:.200} is not a convex, scalar cvxpy expression.")
        return expression

    def _backend_with_variables(self, formulation: Formulation, cones: bool) -> Backend:
        assert self.by_site is not None
        backend = make_backend(formulation.program, self.options)
        backend.add(*self._limits)
        if self.binaries:
            parts = [choice.columns(self.by_site) for choice in self.binaries]
            columns, starts = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
            shape = len(parts), len(formulation.program.cost)
            sums = sparse.csr_array((np.ones(len(columns)), columns, starts), shape)
            every: Any = slice(None)
            backend.add(cp.hstack(list(self.binaries.values())) == sums @ backend.variable(every))
        return backend
