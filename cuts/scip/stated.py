"""Plugins for the bounds and knapsacks that a user states."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Model, Variable

from cuts._arrays import Concave, Ints, require_capacity, require_concave, require_nonnegative
from cuts.cover_separation import CoverSeparation
from cuts.scip.norms import enforce_limits, separate_limits
from cuts.scip.plugin import Plugin, Rounds
from cuts.scip.separators import separate
from cuts.structure import Affine, Limit, Load, Norm


@dataclass(frozen=True, eq=False)
class ConcaveBound:
    """target ≥ function(Σ weights · binaries), for a concave, nondecreasing function, 0 at 0."""

    target: Variable
    binaries: Sequence[Variable]
    weights: ArrayLike
    function: Concave = np.sqrt

    def __post_init__(self) -> None:
        _check_terms(self.binaries, weights=self.weights)
        if self.function is not np.sqrt:
            require_concave(self.function, np.asarray(self.weights, dtype=float))


@dataclass(frozen=True, eq=False)
class Knapsack:
    """Σ linear · binaries + sqrt(Σ variance · binaries) ≤ capacity, which the model must imply.

    If the binaries are all 0 unless a binary `switch` is 1, naming it gives stronger cuts.
    `attach_cover_separator` has an example.
    """

    binaries: Sequence[Variable]
    linear: ArrayLike
    variance: ArrayLike
    capacity: float
    switch: Variable | None = None

    def __post_init__(self) -> None:
        _check_terms(self.binaries, linear=self.linear, variance=self.variance)
        _check_terms([] if self.switch is None else [self.switch])
        require_capacity(self.capacity)


def attach_polymatroid_separator(
    model: Model, bounds: Sequence[ConcaveBound], *, root_only: bool = False
) -> Plugin:
    """Strengthen bounds that the model already states, as cones for instance.

    Example:
        >>> from pyscipopt import Model
        >>> from cuts.scip import ConcaveBound, attach_polymatroid_separator, optimize
        >>> model = Model()
        >>> model.hideOutput()
        >>> y, t = [model.addVar(vtype="B", obj=-3) for _ in range(2)], model.addVar(obj=1)
        >>> _ = model.addCons(9 * y[0] + 16 * y[1] <= t * t)
        >>> optimize(model, attach_polymatroid_separator(model, [ConcaveBound(t, y, [9, 16])]))
        >>> round(model.getObjVal(), 4)
        -1.0
    """
    return separate_limits(model, *_limits(bounds), Rounds().where(root_only))


def attach_polymatroid_handler(
    model: Model, bounds: Sequence[ConcaveBound], *, root_only: bool = False
) -> Plugin:
    """Enforce the bounds by cuts alone, so that the model needs no cones for them.

    With `root_only`, fractional points are cut at the root only; integral ones always are.

    Example:
        >>> from pyscipopt import Model
        >>> from cuts.scip import ConcaveBound, attach_polymatroid_handler, optimize
        >>> model = Model()
        >>> model.hideOutput()
        >>> y, t = [model.addVar(vtype="B") for _ in range(2)], model.addVar()
        >>> model.setObjective(t - 3 * y[0] - 3 * y[1])
        >>> optimize(model, attach_polymatroid_handler(model, [ConcaveBound(t, y, [9, 16])]))
        >>> round(model.getObjVal(), 6)  # sqrt(9 + 16) − 6
        -1.0
    """
    return enforce_limits(model, *_limits(bounds), Rounds().where(root_only))


def attach_cover_separator(
    model: Model,
    knapsacks: Sequence[Knapsack],
    *,
    extend: bool = True,
    lift: bool = False,
    root_only: bool = False,
) -> Plugin:
    """Add minimal cover cuts: extended with `extend`, and lifted with `lift` if that is deeper.

    Example:
        >>> from pyscipopt import Model
        >>> from cuts.scip import Knapsack, attach_cover_separator, optimize
        >>> model = Model()
        >>> model.hideOutput()
        >>> y, t = [model.addVar(vtype="B") for _ in range(2)], model.addVar()
        >>> _ = model.addCons(9 * y[0] * y[0] + 16 * y[1] * y[1] <= t * t)
        >>> _ = model.addCons(9 * y[0] + 7 * y[1] + t <= 20)
        >>> model.setObjective(y[0] + y[1], "maximize")
        >>> optimize(model, attach_cover_separator(model, [Knapsack(y, [9, 7], [9, 16], 20)]))
        >>> round(model.getObjVal(), 6)  # both would need 9 + 7 + 5
        1.0
    """
    columns = _Columns()
    loads = [
        Load(
            columns.of(knapsack.binaries),
            np.asarray(knapsack.linear, dtype=float),
            np.asarray(knapsack.variance, dtype=float),
            knapsack.capacity,
            -1 if knapsack.switch is None else int(columns.of([knapsack.switch])[0]),
        )
        for knapsack in knapsacks
    ]
    families = ["cover", *["extended_cover"] * extend, *["lifted_cover"] * lift]
    return separate(
        model, columns.variables, CoverSeparation(loads, families), Rounds().where(root_only)
    )


class _Columns:
    """Numbers variables as they come."""

    def __init__(self) -> None:
        self.variables: list[Variable] = []
        self._numbers: dict[int, int] = {}

    def of(self, variables: Iterable[Variable]) -> Ints:
        columns = []
        for variable in variables:
            columns.append(self._numbers.setdefault(variable.ptr(), len(self.variables)))
            if columns[-1] == len(self.variables):
                self.variables.append(variable)
        return np.array(columns, dtype=np.int64)


def _limits(bounds: Iterable[ConcaveBound]) -> tuple[list[Variable], list[Limit]]:
    columns, limits = _Columns(), []
    for bound in bounds:
        weights = np.asarray(bound.weights, dtype=float)
        root = Norm(columns.of(bound.binaries), weights, function=bound.function)
        limits.append(Limit((root,), Affine.of(columns.of([bound.target])[0])))
    return columns.variables, limits


def _check_terms(binaries: Sequence[Variable], **coefficients: ArrayLike) -> None:
    for variable in binaries:
        is_whole = variable.vtype() in ("BINARY", "INTEGER")
        if not (is_whole and variable.getLbOriginal() >= 0 and variable.getUbOriginal() <= 1):
            raise ValueError(f"{variable.name} is not binary: the cuts would not be valid.")
    for name, given in coefficients.items():
        values = np.asarray(given, dtype=float)
        if values.shape != (len(binaries),):
            raise ValueError(f"There are {len(binaries)} binaries, but {values.size} in {name}.")
        require_nonnegative(name, values)
