"""What every plugin needs: values by column, rows from cuts, a clock, and a place for errors."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from itertools import count
from typing import Any

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, SCIP_RESULT, Model, Variable

from cuts._arrays import Floats, Ints
from cuts.structure import Cut

serial = count()


class Plugin:
    """What a plugin did: `cuts` added by family, and `seconds` spent in its callbacks."""

    model: Model

    def __init__(self, variables: Sequence[Variable], columns: Ints) -> None:
        self.cuts: Counter[str] = Counter()
        self.seconds = 0.0
        self.error: BaseException | None = None
        self._variables, self._columns = variables, columns
        self._watched = [variables[k] for k in columns.tolist()]

    def raise_error(self) -> None:
        """Raise the exception that stopped the solve, if a callback had one."""
        error, self.error = self.error, None
        if error is not None:
            raise error

    def _point(self, solution: Any = None) -> Floats:
        """A solution, or the LP's, by column. Only the plugin's own columns are filled in."""
        values: Iterable[float]
        if solution is not None:
            values = map(solution.__getitem__, self._watched)
        elif self.model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
            values = map(Variable.getLPSol, self._watched)
        else:
            values = (self.model.getSolVal(None, variable) for variable in self._watched)
        point = np.zeros(len(self._variables))
        point[self._columns] = np.fromiter(values, float, len(self._watched))
        return point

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


def include_separator(model: Model, separator: Any, name: str, root_only: bool) -> Plugin:
    unique = f"{name}_{next(serial)}"
    model.includeSepa(separator, unique, f"{name} cuts", priority=100, freq=0 if root_only else 1)
    # SCIP otherwise calls a separator at exponentially spaced depths only.
    model.setParam(f"separating/{unique}/expbackoff", 1)
    return separator


def optimize(model: Model, *plugins: Plugin) -> None:
    """Solve the model, then raise any exception from the plugins' callbacks."""
    model.optimize()
    for plugin in plugins:
        plugin.raise_error()
