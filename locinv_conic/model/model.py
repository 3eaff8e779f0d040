"""`build`, and the model that it returns."""

import math
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

from locinv_conic.algorithms.interpreter import INTERPRETER
from locinv_conic.algorithms.methods import ALGORITHMS
from locinv_conic.backends import make_backend, relax
from locinv_conic.backends.base import Backend
from locinv_conic.backends.model_files import export
from locinv_conic.errors import InputError, NotApplicableError
from locinv_conic.files import as_path
from locinv_conic.model.choices import Choices, Variables
from locinv_conic.model.program import LazyProgram
from locinv_conic.model.sketch import Sketch
from locinv_conic.model.solve import PROGRAM_METHODS, Solve
from locinv_conic.options import Options, parse_cuts
from locinv_conic.problems.base import Problem
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.result import Result
from locinv_conic.solving import Watcher, watching
from locinv_conic.tables import Instance, as_instance
from locinv_conic.tables.findings import caveats, proposed_count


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
    """Open an instance to your own variables, constraints and costs, in SCIP or cvxpy.

    Linear additions are solved by the same fast method as the instance itself. The conic program
    is built only for what needs it. With `cones=False`, which needs SCIP, polymatroid cuts enforce
    its square roots on their own: that is faster, and the default for general concave costs.

    The other arguments are those of `solve`. Naming `cuts`, `formulation`, `solver`, `root_only`
    or `cones=True` asks for the program itself, so `Model.solve` then runs it unaided.

    Example:
        >>> import locinv_conic as lc
        >>> model = lc.build(lc.example("planner"))
        >>> first, second = model.solve().open_sites[:2]
        >>> model.add(model.open[first] + model.open[second] <= 1)
        >>> {first, second} <= set(model.solve().open_sites)
        False
    """
    options = Options("conic", backend, solver, formulation, parse_cuts(cuts), root_only, seed=seed)
    if cones is False and options.uses_cvxpy:
        raise NotApplicableError("cones=False needs callbacks, which only backend='scip' has.")
    instance = as_instance(instance)
    return Model(instance.problem, options, cones, proposed_count(instance))


class Model:
    """An instance with your additions; `build` makes one.

    Example:
        >>> import locinv_conic as lc
        >>> model = lc.build(lc.example("planner"))
        >>> managers = model.add_variable("managers", integer=True)
        >>> model.add(2 * managers >= sum(model.open.values()))  # one for every two sites
        >>> model.add_cost("management", 90_000 * managers)  # a year
        >>> result = model.solve()
        >>> round(result.total - result.objective) == round(90_000 * result.user_values["managers"])
        True
    """

    def __init__(
        self, problem: Problem, options: Options, cones: bool | None, proposed: int = 0
    ) -> None:
        if ALGORITHMS[problem.model].formulate is None:
            raise NotApplicableError("The planar model is not a conic program; use `solve`.")
        self._arguments, self._options = (problem, options, cones, proposed), options
        self._proposed = proposed
        self._choices = Choices(problem)
        self._sketch = _sketch(self._choices, options)
        has_curves = isinstance(problem, RiskPooling) and problem.has_curves
        self._cones = not has_curves if cones is None else cones
        self._program = LazyProgram(problem, self._sketch, self._cones)
        self._names_program = bool(cones) or replace(options, backend=None).shapes_program
        # The program may refuse these choices, and the user should hear that now.
        lacks_cuts = options.cuts is not None and "polymatroid" not in options.cuts
        if (
            (has_curves and (cones or options.uses_cvxpy))
            or (lacks_cuts and not self._cones)
            or options.formulation == "pairwise"
            or options.solver
        ):
            _ = self._program.backend

    @cached_property
    def open(self) -> Mapping[Any, Any]:
        """`open[site]` is the backend's binary variable: 1 if the site opens, in any size."""
        sites = self._choices.sites
        return Variables(self._choices.site, self._sketch.binary, sites.__iter__, sites.__len__)

    @cached_property
    def assign(self) -> Mapping[Any, Any]:
        """`assign[customer, site]` likewise. A product and a scenario follow, if there are any."""
        choices = self._choices
        return Variables(
            choices.lane, self._sketch.binary, choices.lanes, lambda: choices.lane_count
        )

    @property
    def native(self) -> Any:
        """The `pyscipopt.Model` or `cvxpy.Problem`. Its objective is in units of `money_unit`.

        SCIP's model can be changed in ways that nothing else sees, so once you have taken it,
        `solve` always ends in it.
        """
        native = self._program.backend.native
        self._sketch.hand_over()
        return native

    @property
    def money_unit(self) -> float:
        """A power of ten that keeps costs within the solver's tolerances; usually 1."""
        return self._program.formulation.program.money

    def add(self, *constraints: Any) -> None:
        """Add constraints written with the backend's variables."""
        self._sketch.add(*constraints)

    def add_variable(
        self, name: str, *, lower: float = 0.0, upper: float = math.inf, integer: bool = False
    ) -> Any:
        """A new variable, whose value the result gives in `user_values`."""
        if name in self._sketch.variables:
            raise InputError(f"The model already has a variable named {name!r}.")
        if not (isinstance(lower, Real) and isinstance(upper, Real)):
            raise InputError(
                f"The bounds of {name!r} are {lower!r} and {upper!r}: give numbers, with math.inf "
                "for none."
            )
        if not (lower <= upper and lower < math.inf and upper > -math.inf):
            raise InputError(f"The variable {name!r} has no value from {lower} to {upper}.")
        return self._sketch.add_variable(name, float(lower), float(upper), integer)

    def add_cost(self, name: str, expression: Any) -> None:
        """Add a yearly cost to the objective. The result gives its value in `user_costs`."""
        if name in self._sketch.costs:
            raise InputError(f"The model already has a cost named {name!r}.")
        if isinstance(expression, Real):
            if not math.isfinite(expression):
                raise InputError(f"The cost {name!r} is {expression}: it must be finite.")
            expression = float(expression)
        self._sketch.add_cost(name, expression)

    @INTERPRETER.at_first
    def solve(
        self,
        *,
        method: str = "auto",
        gap: float = 1e-4,
        time_limit: float | None = None,
        progress: bool | Watcher = False,
    ) -> Result:
        """Solve the model as it stands. It can be extended and solved again afterwards.

        Args:
            method: "branch_and_price" takes linear additions over bounded variables;
                "branch_and_cut" and "conic" take any. "auto" picks the first where it can, and
                the result's `method` says which ran.
            gap: stop once (total − bound) / total is this small.
            time_limit: seconds. It and Ctrl-C return the best design so far.
            progress: True for a live line on a terminal, or a function that takes each `Progress`.
        """
        options = replace(self._options, method=method, gap=gap, time_limit=time_limit)
        if method == "branch_and_cut" and options.uses_cvxpy:
            raise NotApplicableError(
                "The method 'branch_and_cut' needs callbacks, which cvxpy lacks. Build with "
                "backend='scip', or use the method 'conic'."
            )
        program = self._program
        if not program.is_built:
            program.cones = method == "conic" if method in PROGRAM_METHODS else self._cones
        is_measured = self._names_program and method in ("auto", *PROGRAM_METHODS)
        if is_measured:
            _ = program.backend
        with watching(progress) as watcher:
            result = Solve(program, options, is_measured, watcher).run()
        return replace(result, notes=(*result.notes, *caveats(self._proposed, result.costs)))

    def relax(self, solver: str | None = None) -> float:
        """The optimum of the continuous relaxation without cuts, by "CLARABEL", "ECOS" or "SCS"."""
        solver = Options(solver=solver).solver
        if not (self._sketch.is_empty or self._options.uses_cvxpy):
            raise NotApplicableError(
                "The relaxation of a model with your own additions needs backend='cvxpy'."
            )
        return relax(self._as_built("cvxpy"), solver)

    def export(self, path: str | Path) -> None:
        """Write the model as .lp, .mps, .cip or .cbf."""
        path, sketch = as_path(path, "path"), self._sketch
        if sketch.is_empty:
            export(self._as_built("scip"), self._program.formulation, path)
            return
        if path.suffix.lower() == ".cbf":
            raise NotApplicableError(
                "Your own additions can be exported as .lp, .mps or .cip only."
            )
        with sketch.guarded():
            export(self._program.backend, self._program.formulation, path, sketch.renamed)

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._sketch.is_empty:
            raise pickle.PicklingError(
                "A model with your own additions holds the solver's objects, and cannot be "
                "pickled. Pickle the instance, and call `build` and `add` where it is solved. "
                "Results can be pickled."
            )
        return Model, self._arguments

    def _as_built(self, backend: str) -> Backend:
        """The model in its backend; or, if nothing was added, a plain program in this one."""
        if not self._sketch.is_empty:
            return self._program.backend
        return make_backend(self._program.formulation.program, Options(backend=backend, cuts=()))


def _sketch(choices: Choices, options: Options) -> Sketch:
    if options.uses_cvxpy:
        from locinv_conic.model.cvxpy import CvxpySketch

        return CvxpySketch(choices, options)
    from locinv_conic.model.scip import ScipSketch

    return ScipSketch(choices, options)
