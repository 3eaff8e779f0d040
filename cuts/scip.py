"""The cuts as plugins for any PySCIPOpt model.

Attach what you need, then call `optimize(model, *plugins)`: SCIP swallows an exception in a
callback, and this raises it.
"""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import wraps
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Conshdlr, Model, Sepa, Variable

from cuts._arrays import Concave, Floats, require_capacity, require_concave, require_nonnegative
from cuts.cover import extend_cover, find_cover
from cuts.polymatroid import polymatroid_cut

__all__ = [
    "ConcaveBound",
    "Knapsack",
    "Plugin",
    "attach_cover_separator",
    "attach_polymatroid_handler",
    "attach_polymatroid_separator",
    "optimize",
]

_serial = count()
# Cuts that are violated by less than this fraction cost more LP time than they gain.
_WORTHWHILE = 1e-5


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


@dataclass(frozen=True, eq=False)
class _Cut:
    """Σ coefficients · variables ≤ limit."""

    family: str
    variables: Sequence[Variable]
    coefficients: Sequence[float]
    limit: float = 0.0


class Plugin:
    """What a plugin did: `cuts` added by family, and `seconds` spent in its callbacks."""

    model: Model

    def __init__(self) -> None:
        self.cuts: Counter[str] = Counter()
        self.seconds = 0.0
        self.error: BaseException | None = None

    def raise_error(self) -> None:
        """Raise the exception that stopped the solve, if a callback had one."""
        error, self.error = self.error, None
        if error is not None:
            raise error

    def _values(self, variables: Sequence[Variable], solution: Any = None) -> Floats:
        if solution is None and self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            return np.array([variable.getLPSol() for variable in variables])
        return np.array([self.model.getSolVal(solution, variable) for variable in variables])

    def _add(self, cuts: Iterator[_Cut], otherwise: int, force: bool = False) -> dict[str, int]:
        result = otherwise
        for cut in cuts:
            row = self.model.createEmptyRowUnspec(cut.family, lhs=None, rhs=cut.limit, local=False)
            self.model.cacheRowExtensions(row)
            for variable, coefficient in zip(cut.variables, cut.coefficients, strict=True):
                self.model.addVarToRow(row, variable, coefficient)
            self.model.flushRowExtensions(row)
            infeasible = self.model.addCut(row, forcecut=force)
            if not infeasible:
                self.model.addPoolCut(row)
            self.model.releaseRow(row)
            self.cuts[cut.family] += 1
            if infeasible:
                return {"result": SCIP_RESULT.CUTOFF}
            result = SCIP_RESULT.SEPARATED
        return {"result": result}

    def _polymatroid_cuts(
        self, bounds: Sequence[ConcaveBound], relative: float, solution: Any = None
    ) -> Iterator[_Cut]:
        # Twice the LP's tolerance, so that a cut already in the LP is never found again.
        absolute = 2 * self.model.feastol()
        for bound in bounds:
            point = self._values(bound.binaries, solution)
            target = self._values([bound.target], solution)[0]
            if not point.any() and target >= -absolute:
                continue
            slopes = polymatroid_cut(bound.weights, point, bound.function)
            needed = slopes @ point
            if needed - target > absolute + relative * needed:
                yield _Cut("polymatroid", [*bound.binaries, bound.target], [*slopes.tolist(), -1.0])


def _callback(on_error: int) -> Callable:
    """Time a callback, and keep its exception for `optimize` while stopping the solve."""

    def decorate(method: Callable) -> Callable:
        @wraps(method)
        def guarded(self: Plugin, *arguments: Any) -> dict[str, int]:
            started = time.perf_counter()
            try:
                return method(self, *arguments)
            except BaseException as error:
                self.error = self.error or error
                self.model.interruptSolve()
                return {"result": on_error}
            finally:
                self.seconds += time.perf_counter() - started

        return guarded

    return decorate


class _PolymatroidSeparator(Plugin, Sepa):
    def __init__(self, bounds: Sequence[ConcaveBound]) -> None:
        super().__init__()
        self.bounds = bounds

    @_callback(SCIP_RESULT.DIDNOTRUN)
    def sepaexeclp(self) -> dict[str, int]:
        return self._add(self._polymatroid_cuts(self.bounds, _WORTHWHILE), SCIP_RESULT.DIDNOTFIND)


class _CoverSeparator(Plugin, Sepa):
    def __init__(self, knapsacks: Sequence[Knapsack], extend: bool) -> None:
        super().__init__()
        self.knapsacks, self.extend = knapsacks, extend

    @_callback(SCIP_RESULT.DIDNOTRUN)
    def sepaexeclp(self) -> dict[str, int]:
        cuts = (self._cut(knapsack) for knapsack in self.knapsacks)
        return self._add((cut for cut in cuts if cut), SCIP_RESULT.DIDNOTFIND)

    def _cut(self, knapsack: Knapsack) -> _Cut | None:
        level = 1.0 if knapsack.switch is None else knapsack.switch.getLPSol()
        if level < 1e-3:
            return None
        point = np.minimum(self._values(knapsack.binaries) / level, 1.0)
        cover = find_cover(knapsack.linear, knapsack.variance, knapsack.capacity, point)
        if cover is None:
            return None
        items = extend_cover(knapsack.linear, knapsack.variance, cover) if self.extend else cover
        family = "extended_cover" if len(items) > len(cover) else "cover"
        variables, ones = [knapsack.binaries[item] for item in items], [1.0] * len(items)
        if knapsack.switch is None:
            return _Cut(family, variables, ones, len(cover) - 1.0)
        return _Cut(family, [*variables, knapsack.switch], [*ones, 1.0 - len(cover)])


class _PolymatroidHandler(Plugin, Conshdlr):
    def __init__(self, bounds: Sequence[ConcaveBound]) -> None:
        super().__init__()
        self.bounds = bounds

    def _holds(self, solution: Any) -> bool:
        return next(self._polymatroid_cuts(self.bounds, 0.0, solution), None) is None

    @_callback(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, _constraints: Any, solution: Any, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.FEASIBLE if self._holds(solution) else SCIP_RESULT.INFEASIBLE}

    @_callback(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> dict[str, int]:
        cuts = self._polymatroid_cuts(self.bounds, 0.0)
        return self._add(cuts, SCIP_RESULT.FEASIBLE, force=True)

    @_callback(SCIP_RESULT.CUTOFF)
    def consenfops(self, *_: Any) -> dict[str, int]:
        return {"result": SCIP_RESULT.FEASIBLE if self._holds(None) else SCIP_RESULT.SOLVELP}

    @_callback(SCIP_RESULT.DIDNOTRUN)
    def conssepalp(self, *_: Any) -> dict[str, int]:
        return self._add(self._polymatroid_cuts(self.bounds, _WORTHWHILE), SCIP_RESULT.DIDNOTFIND)

    def conslock(self, _constraint: Any, kind: int, positive: int, negative: int) -> None:
        """Without locks, presolving would push every target down to its lower bound."""
        for bound in self.bounds:
            self.model.addVarLocksType(bound.target, kind, positive, negative)
            for binary in bound.binaries:
                self.model.addVarLocksType(binary, kind, negative, positive)


def attach_polymatroid_separator(
    model: Model, bounds: Sequence[ConcaveBound], *, root_only: bool = False
) -> Plugin:
    """Strengthen bounds that the model already states, as cones for instance."""
    return _include(model, _PolymatroidSeparator(list(bounds)), "polymatroid", root_only)


def attach_cover_separator(
    model: Model, knapsacks: Sequence[Knapsack], *, extend: bool = True, root_only: bool = False
) -> Plugin:
    """Add minimal cover cuts, extended where `extend` is set and an extension exists."""
    return _include(model, _CoverSeparator(list(knapsacks), extend), "cover", root_only)


def attach_polymatroid_handler(
    model: Model, bounds: Sequence[ConcaveBound], *, root_only: bool = False
) -> Plugin:
    """Enforce the bounds by cuts alone, so that the model needs no cones for them.

    With `root_only`, fractional points are cut at the root only; integral ones always are.
    """
    handler = _PolymatroidHandler(list(bounds))
    model.includeConshdlr(
        handler,
        f"polymatroid_{next(_serial)}",
        "concave bounds on sums of binaries",
        sepapriority=100,
        enfopriority=-10,
        chckpriority=-5_000_000,
        sepafreq=0 if root_only else 1,
        needscons=False,
    )
    # Both would treat variables as alike or apart from the constraints that SCIP can see.
    model.setParam("misc/usesymmetry", 0)
    model.setParam("constraints/components/maxprerounds", 0)
    return handler


def optimize(model: Model, *plugins: Plugin) -> None:
    """Solve the model, then raise any exception from the plugins' callbacks."""
    model.optimize()
    for plugin in plugins:
        plugin.raise_error()


def _include(model: Model, separator: Any, name: str, root_only: bool) -> Plugin:
    unique = f"{name}_{next(_serial)}"
    model.includeSepa(separator, unique, f"{name} cuts", priority=100, freq=0 if root_only else 1)
    # SCIP otherwise calls a separator at exponentially spaced depths only.
    model.setParam(f"separating/{unique}/expbackoff", 1)
    return separator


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
