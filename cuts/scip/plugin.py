"""What every plugin needs: values by column, rows from cuts, a clock, and a place for errors."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial, wraps
from itertools import compress, count
from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Model, Variable

from cuts._arrays import Floats, Ints
from cuts.structure import Cut

serial = count()
# Readings of the LP between looks at which variables SCIP has fixed.
_READINGS = 16


class Rounds(NamedTuple):
    """The most rounds of cuts on fractional points, at the root and at each other node."""

    root: float = math.inf
    tree: float = math.inf

    def where(self, root_only: bool) -> "Rounds":
        return self._replace(tree=0) if root_only else self


class Plugin:
    """What a plugin did: `cuts` added by family, and `seconds` spent in its callbacks."""

    model: Model

    def __init__(self, variables: Sequence[Variable], columns: Ints, rounds: Rounds) -> None:
        self.rounds = rounds
        self.cuts: Counter[str] = Counter()
        self.seconds = 0.0
        self.error: BaseException | None = None
        self.helpers: list[Plugin] = []  # plugins that report their errors through this one
        self._variables, self._columns = variables, columns
        self._is_free = np.zeros(len(variables), dtype=bool)

    def raise_error(self) -> None:
        """Raise the exception that stopped the solve, if a callback had one."""
        for helper in self.helpers:
            helper.raise_error()
        error, self.error = self.error, None
        if error is not None:
            raise error

    def _begin(self) -> None:
        """Call this when a solve starts or restarts."""
        self._readings, self._fixed = 0, np.zeros(len(self._variables))
        self._is_free[self._columns], self._node, self._turns = True, -1, 0
        self._free = self._columns
        self._live = [self.model.getTransformedVar(self._variables[k]) for k in self._free.tolist()]

    def _point(self, solution: Any = None) -> Floats:
        """A solution, or the LP's, by column. Only the plugin's own columns are filled in."""
        if solution is None and self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            return self._lp_point()
        read = solution.__getitem__ if solution is not None else partial(self.model.getSolVal, None)
        point = np.zeros(len(self._variables))
        point[self._columns] = [read(self._variables[k]) for k in self._columns.tolist()]
        return point

    def _lp_point(self) -> Floats:
        """Most variables end up fixed, and reading them would take most of the time."""
        if self._readings % _READINGS == 0:
            lower, upper = self._read(Variable.getLbGlobal), self._read(Variable.getUbGlobal)
            is_free = lower != upper
            self._fixed[self._free], self._is_free[self._free] = lower, is_free
            self._free, self._live = self._free[is_free], list(compress(self._live, is_free))
        self._readings += 1
        point = self._fixed.copy()
        point[self._free] = self._read(Variable.getLPSol)
        return point

    def _read(self, getter: Callable[[Variable], float]) -> Floats:
        return np.fromiter(map(getter, self._live), float, len(self._live))

    def _has_turn(self) -> bool:
        """Whether this node may have another round of the plugin's cuts."""
        node = self.model.getNTotalNodes()
        self._turns = self._turns + 1 if node == self._node else 1
        self._node = node
        return self._turns <= (self.rounds.tree if self.model.getDepth() else self.rounds.root)

    def _add(self, cuts: Iterable[Cut], otherwise: int, force: bool = False) -> dict[str, int]:
        model, variables, result = self.model, self._variables, otherwise
        for family, columns, coefficients, limit in cuts:
            row = model.createEmptyRowUnspec(family, lhs=None, rhs=limit, local=False)
            model.cacheRowExtensions(row)
            for column, coefficient in zip(columns.tolist(), coefficients.tolist(), strict=True):
                model.addVarToRow(row, variables[column], coefficient)
            model.flushRowExtensions(row)
            infeasible = model.addCut(row, forcecut=force)
            if not infeasible:
                model.addPoolCut(row)
            model.releaseRow(row)
            self.cuts[family] += 1
            if infeasible:
                return {"result": SCIP_RESULT.CUTOFF}
            result = SCIP_RESULT.SEPARATED
        return {"result": result}


def callback(on_error: int) -> Callable:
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


def include_separator(model: Model, separator: Any) -> Plugin:
    unique = f"conic_cuts_{next(serial)}"
    model.includeSepa(
        separator, unique, "cuts on binaries", priority=100, freq=1 if separator.rounds.tree else 0
    )
    # SCIP otherwise calls a separator at exponentially spaced depths only.
    model.setParam(f"separating/{unique}/expbackoff", 1)
    return separator


def optimize(model: Model, *plugins: Plugin) -> None:
    """Solve the model, then raise any exception from the plugins' callbacks.

    Example:
        >>> from pyscipopt import Model
        >>> from cuts.scip import optimize, strengthen
        >>> model = Model()
        >>> model.hideOutput()
        >>> _ = model.addVar(vtype="B", obj=-1)
        >>> optimize(model, *strengthen(model))
        >>> model.getStatus()
        'optimal'
    """
    model.optimize()
    for plugin in plugins:
        plugin.raise_error()
