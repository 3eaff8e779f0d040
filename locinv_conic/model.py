"""The conic program of an instance, open to the user's own variables, constraints and costs."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from locinv_conic.algorithms.methods import ALGORITHMS
from locinv_conic.algorithms.regret_limits import with_regret_limits
from locinv_conic.backends import make_backend, relax, search
from locinv_conic.backends.model_files import export
from locinv_conic.errors import InputError, NotApplicableError, did_you_mean
from locinv_conic.options import Options, parse_cuts
from locinv_conic.problems.base import Floats, Price, Problem
from locinv_conic.result import Result
from locinv_conic.solving import Watcher, result_of, watching
from locinv_conic.tables import Instance, as_instance
from locinv_conic.tracker import Tracker


def build(
    instance: Instance,
    *,
    backend: str | None = None,
    cuts: str | Iterable[str] | None = None,
    formulation: str | None = None,
    solver: str | None = None,
    cones: bool | None = None,
    root_only: bool = False,
    seed: int = 0,
) -> "Model":
    """Write an instance as a conic MIP in SCIP (the default) or cvxpy.

    With `cones=False`, which needs SCIP, polymatroid cuts enforce the square roots on their own.
    That is faster, and the default for general concave costs, which have no cone. The other
    arguments are those of `solve`.
    """
    options = Options("conic", backend, solver, formulation, parse_cuts(cuts), root_only, seed=seed)
    if cones is False and options.uses_cvxpy:
        raise NotApplicableError("cones=False needs callbacks, which only backend='scip' has.")
    return Model(as_instance(instance).problem, options, cones)


class _Solution(NamedTuple):
    design: Any
    costs: dict[str, float]
    values: dict[str, float]


class Model:
    """A built model; `build` makes one.

    `open[site]` and `assign[customer, site]` are the backend's own binary variables. The second
    also takes a product and then a scenario where the instance has them.
    """

    def __init__(self, problem: Problem, options: Options, cones: bool | None) -> None:
        formulate = ALGORITHMS[problem.model].formulate
        if formulate is None:
            raise NotApplicableError("The planar model is not a conic program; use `solve`.")
        started = time.perf_counter()
        self._problem, self._options = with_regret_limits(problem), options
        self._formulation = formulate(self._problem, options)
        program = self._formulation.program
        self._cones = not any(root.function for root in program.roots) if cones is None else cones
        self._backend = make_backend(program, options, self._cones)
        self._build_seconds = time.perf_counter() - started
        self._costs: dict[str, Any] = {}
        self._variables: dict[str, Any] = {}

    @cached_property
    def open(self) -> Mapping[Any, Any]:
        return _Variables(self._formulation.open, self._backend.variable, "site")

    @cached_property
    def assign(self) -> Mapping[Any, Any]:
        return _Variables(self._formulation.assign(), self._backend.variable, "lane")

    @property
    def native(self) -> Any:
        """The `pyscipopt.Model` or `cvxpy.Problem`. Its objective is in units of `money_unit`."""
        return self._backend.native

    @property
    def money_unit(self) -> float:
        """A power of ten that keeps costs within the solver's tolerances; usually 1."""
        return self._formulation.program.money

    def add(self, *constraints: Any) -> None:
        """Add constraints written with the backend's variables."""
        self._backend.add(*constraints)

    def add_variable(
        self, name: str, *, lower: float = 0.0, upper: float = math.inf, integer: bool = False
    ) -> Any:
        """A new variable, whose value the result gives in `user_values`."""
        if name in self._variables:
            raise InputError(f"The model already has a variable named {name!r}.")
        if not (isinstance(lower, Real) and isinstance(upper, Real)):
            raise InputError(
                f"The bounds of {name!r} are {lower!r} and {upper!r}: give numbers, with math.inf "
                "for none."
            )
        if not (lower <= upper and lower < math.inf and upper > -math.inf):
            raise InputError(f"The variable {name!r} has no value from {lower} to {upper}.")
        self._variables[name] = self._backend.new_variable(lower, upper, integer)
        return self._variables[name]

    def add_cost(self, name: str, expression: Any) -> None:
        """Add a yearly cost to the objective. The result gives its value in `user_costs`."""
        if name in self._costs:
            raise InputError(f"The model already has a cost named {name!r}.")
        if isinstance(expression, Real):
            if not math.isfinite(expression):
                raise InputError(f"The cost {name!r} is {expression}: it must be finite.")
            expression = float(expression) + 0 * self._backend.variable(0)
        self._backend.add_cost(expression)
        self._costs[name] = expression

    def solve(
        self,
        *,
        gap: float = 1e-4,
        time_limit: float | None = None,
        progress: bool | Watcher = False,
    ) -> Result:
        """Solve the model as it stands. It can be extended and solved again afterwards."""
        method = "conic" if self._cones else "branch_and_cut"
        options = replace(self._options, method=method, gap=gap, time_limit=time_limit)
        obstacles = self._problem.obstacles()
        with watching(progress) as watcher:
            # The user's terms may be negative, and then 0 is no bound.
            tracker = Tracker(self._price, options, watcher, -math.inf if self._costs else 0.0)
            tracker.count("build_seconds", self._build_seconds)
            if obstacles:
                tracker.raise_bound(math.inf)
            with tracker.catching_ctrl_c():
                search(self._backend, tracker, self._decode)
        design, costs, values = tracker.design or _Solution(None, {}, {})
        result = result_of(self._problem, tracker, design, obstacles)
        return replace(result, user_costs=costs, user_values=values)

    def relax(self, solver: str | None = None) -> float:
        """The optimum of the continuous relaxation without cuts, by "CLARABEL", "ECOS" or "SCS"."""
        return relax(self._backend, Options(solver=solver).solver)

    def export(self, path: str | Path) -> None:
        """Write the model as .lp, .mps, .cip or .cbf."""
        export(self._backend, self._formulation, Path(path))

    def _decode(self, values: Floats, value_of: Callable[[Any], float]) -> _Solution:
        return _Solution(
            self._formulation.decode(values),
            {name: value_of(cost) for name, cost in self._costs.items()},
            {name: value_of(variable) for name, variable in self._variables.items()},
        )

    def _price(self, solution: _Solution) -> Price:
        price = self._problem.price(solution.design)
        added = {f"added {name}": cost for name, cost in solution.costs.items()}
        return Price(price.costs | added, price.violations)


class _Variables(Mapping):
    """The backend's variables by the user's names."""

    def __init__(self, columns: Mapping, variable: Callable[[int], Any], what: str) -> None:
        self._columns, self._variable, self._what = columns, variable, what

    def __getitem__(self, key: Any) -> Any:
        if key not in self._columns:
            if isinstance(key, str) and self._what == "site":
                hint = did_you_mean(key, self._columns)
            else:
                hint = f" Keys look like {next(iter(self._columns), None)!r}."
            raise KeyError(f"The model has no {self._what} {key!r}.{hint}")
        return self._variable(self._columns[key])

    def __iter__(self) -> Iterator[Any]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)
