"""The linear part of what a user added, as `Additions`, and what had to be left out of it."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from locinv_conic.errors import InputError
from locinv_conic.model.choices import Choice
from locinv_conic.model.variable_bounds import finite_bounds
from locinv_conic.problems.additions import Additions, LaneTerms
from locinv_conic.problems.base import Floats


class Own(NamedTuple):
    """A variable of the user's, or one entry of it."""

    key: Hashable
    name: str
    lower: float
    upper: float
    integer: bool


Terms = dict[Choice | Own, float]


class Row(NamedTuple):
    """lower ≤ terms ≤ upper. `name` says which constraint it came from."""

    name: str
    terms: Terms
    lower: float
    upper: float


class Cost(NamedTuple):
    terms: Terms
    constant: float


class Reading(NamedTuple):
    """What a backend's expressions come to. A cost that is not linear is None.

    `omissions` says what else is not in `rows`, each as the end of "..., because".
    """

    rows: list[Row]
    costs: dict[str, Cost | None]
    variables: dict[str, Own]
    omissions: list[str]


@dataclass(frozen=True, eq=False)
class LinearPart:
    """A relaxation of the user's additions; it is exact unless there are `omissions`.

    `additions` has `rows` and `own` in order, and is None if there is nothing to add.
    """

    additions: Additions | None
    rows: list[Row]
    own: list[Own]
    reading: Reading
    omissions: list[str]
    has_all_costs: bool

    def values(self, design: Any) -> dict[Own, float] | None:
        """The cheapest values of the user's variables; None if the design breaks a row."""
        if self.additions is None:
            return {}
        found = self.additions.best_values(design.is_open, design.site_of)
        return None if found is None else dict(zip(self.own, found.tolist(), strict=True))

    def costs(self, design: Any, values: dict[Own, float]) -> dict[str, float]:
        """Each added cost, where all are linear."""

        def level(variable: Choice | Own) -> float:
            return variable.is_made(design) if isinstance(variable, Choice) else values[variable]

        return {
            name: cost.constant + sum(rate * level(v) for v, rate in cost.terms.items())
            for name, cost in self.reading.costs.items()
            if cost is not None
        }


def linear_part(reading: Reading, sites: int) -> LinearPart:
    """Leave out what is not linear, and whatever holds a variable that nothing bounds."""
    costs = [cost for cost in reading.costs.values() if cost is not None]
    omissions = reading.omissions + [
        f"the cost {name!r} is not linear" for name, cost in reading.costs.items() if cost is None
    ]
    objective: Terms = {}
    for cost in costs:
        for variable, rate in cost.terms.items():
            objective[variable] = objective.get(variable, 0.0) + rate
    constant = sum(cost.constant for cost in costs)
    _check_numbers([*reading.rows, Row("an added cost", objective, constant, constant)])
    own = _bounded(reading, objective, is_complete=not omissions)
    loose = {variable for variable, bounds in own.items() if not np.isfinite(bounds).all()}
    omissions += [f"the variable {name} is unbounded" for name in sorted(v.name for v in loose)]
    rows = [row for row in reading.rows if loose.isdisjoint(row.terms)]
    has_all_costs = len(costs) == len(reading.costs) and loose.isdisjoint(objective)
    own = {variable: bounds for variable, bounds in own.items() if variable not in loose}
    objective = {variable: rate for variable, rate in objective.items() if variable not in loose}
    is_empty = not (rows or own or costs)
    additions = None if is_empty else _additions(rows, Cost(objective, constant), own, sites)
    return LinearPart(additions, rows, list(own), reading, omissions, has_all_costs)


def _check_numbers(rows: Iterable[Row]) -> None:
    for row in rows:
        if not np.isfinite(list(row.terms.values())).all() or np.isnan(row[2:]).any():
            raise InputError(f"A number in {row.name} is NaN or infinite.")


def _bounded(reading: Reading, objective: Terms, is_complete: bool) -> dict[Own, Floats]:
    """Each own variable's lower and upper bound, finite wherever the rows allow."""
    lines = [*(row.terms for row in reading.rows), objective]
    named = (*reading.variables.values(), *(variable for terms in lines for variable in terms))
    columns = {variable: k for k, variable in enumerate(dict.fromkeys(named))}
    entries = [
        (r, columns[v], value) for r, terms in enumerate(lines) for v, value in terms.items()
    ]
    matrix = _sparse(entries, (len(lines), len(columns)))
    kinds = np.array([v[2:] if isinstance(v, Own) else (0, 1, 1) for v in columns], dtype=float)
    *bounds, integer = kinds.reshape(-1, 3).T
    cost = matrix[[-1]].toarray()[0] if is_complete else None
    found = finite_bounds(matrix[:-1], _sides(reading.rows), np.array(bounds), integer > 0, cost)
    return {v: found[:, k] for v, k in columns.items() if isinstance(v, Own)}


def _additions(rows: list[Row], cost: Cost, own: dict[Own, Floats], sites: int) -> Additions:
    columns = {variable: k for k, variable in enumerate(own)}
    on_sites: list[tuple] = []
    on_lanes: list[tuple] = []
    on_variables: list[tuple] = []
    for row, terms in enumerate([*(row.terms for row in rows), cost.terms]):
        for variable, value in terms.items():
            if isinstance(variable, Own):
                on_variables.append((row, columns[variable], value))
            elif variable.item is None:
                on_sites += [(row, j, value) for j in variable.copies]
            else:
                scenario, product, customer = variable.item
                on_lanes += [(row, scenario, product, j, customer, value) for j in variable.copies]
    *lanes, values = np.array(on_lanes, dtype=float).reshape(-1, 6).T.copy()
    row_lower, row_upper = _sides(rows)
    lower, upper = np.array(list(own.values())).reshape(-1, 2).T.copy()
    return Additions(
        _sparse(on_sites, (len(rows) + 1, sites)),
        LaneTerms._make([*(index.astype(np.int64) for index in lanes), values]),
        _sparse(on_variables, (len(rows) + 1, len(own))),
        row_lower,
        row_upper,
        lower,
        upper,
        np.array([variable.integer for variable in own], dtype=bool),
        cost.constant,
    )


def _sides(rows: list[Row]) -> Floats:
    return np.array([[row.lower for row in rows], [row.upper for row in rows]], dtype=float)


def _sparse(entries: list[tuple], shape: tuple[int, int]) -> sparse.csr_array:
    rows, columns, values = np.array(entries, dtype=float).reshape(-1, 3).T
    matrix = sparse.csr_array((values, (rows.astype(np.int64), columns.astype(np.int64))), shape)
    matrix.eliminate_zeros()
    return matrix
