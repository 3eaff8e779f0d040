"""The rows that tie sites together: rules, minimum throughputs and a user's own.

They are dualised, so they only shift the costs of lanes, of sites and of the user's variables.
"""

import numpy as np
from scipy import sparse

from locinv_conic.algorithms.delivery.kernels import CouplingRows, Entries, OwnVariables
from locinv_conic.algorithms.delivery.params import ScaleParams
from locinv_conic.formulations.siting import ROW_SCALE
from locinv_conic.problems.additions import Additions, LaneTerms
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN, Siting

_MINIMUM = "min_throughput"


class Coupling:
    """`additions` holds every row, and is None if there are none. `users` is the user's part.

    Each side of a row becomes a row that reads "at least", with a multiplier of its own. The added
    objective is one more, whose multiplier stays at 1.
    """

    def __init__(
        self, siting: Siting, demand: Floats, distance: Floats, users: Additions | None
    ) -> None:
        sites, customers = distance.shape
        names, rules = _rule_rows(siting, demand, distance)
        self.users, every = users, rules if users is None else _stacked(rules, users)
        self.additions = every if names or users else None
        self.has_lanes = len(every.on_lanes.row) > 0
        below, above = map(np.flatnonzero, map(np.isfinite, (every.row_lower, every.row_upper)))
        source = np.concatenate([below, above, [every.rows]])
        sign = np.where(np.arange(len(source)) < len(below), 1.0, -1.0)
        turn = sparse.csr_array((sign, (np.arange(len(sign)), source)))
        terms, shape = every.on_lanes, (every.rows + 1, sites * customers)
        lanes = sparse.csr_array(
            (terms.value, (terms.row, terms.site * customers + terms.customer)), shape
        )
        self._lanes, self._sites = turn @ lanes, turn @ every.on_sites
        own = self._own = turn @ every.on_variables
        sides = np.concatenate([every.row_lower[below], -every.row_upper[above], [every.constant]])
        sides[:-1] -= TOLERANCE * np.abs(sides[:-1])
        self._names = [names[row] if row < len(names) else None for row in source]
        self.lower, self.upper, self.integer = every.lower, every.upper, every.integer
        self.own_cost = every.on_variables[[-1]].toarray()[0]
        self.rows = CouplingRows(
            sides, _by_column(self._lanes, customers), _by_column(self._sites, 1)
        )
        self.start = (source == every.rows).astype(float)
        self.scale = (1 - self.start) * self._scale(customers)
        is_about_sites = (np.diff(self._lanes.indptr) == 0) & (self.start == 0)
        from_own = own.maximum(0) @ every.upper + own.minimum(0) @ every.lower
        is_minimum = np.array([name == _MINIMUM for name in self._names])
        self._is_kept_in_leaves = is_about_sites | is_minimum
        self._has_own = np.diff(own.indptr) > 0
        self._site_rows = self._sites[np.flatnonzero(is_about_sites)].tocoo()
        self._site_sides = (sides - from_own)[is_about_sites]
        of_rules = np.flatnonzero(is_about_sites & (source < len(names)))
        self._rule_rows, self._rule_sides = self._sites[of_rules].toarray(), sides[of_rules]

    def placed(self, first: int, values: Floats) -> OwnVariables:
        """Put the rows' multipliers at this position, and the user's variables in `values`."""
        self.rows.first, entries = first, _by_column(self._own, 1)
        entries.row += first
        return OwnVariables(entries, self.lower.astype(float), self.upper.astype(float), values)

    def in_leaf(
        self, multipliers: Floats, is_open: Bools, lower: Floats, upper: Floats
    ) -> tuple[Floats, float]:
        """For a solver that keeps the minimum throughputs itself, with the sites decided.

        Returns the multipliers of the rows that stay dualised, and what they add to every design.
        """
        is_dropped = self._is_kept_in_leaves & ~(self._has_own & (lower < upper).any())
        multipliers = np.where(is_dropped, 0.0, multipliers)
        gain, left = multipliers @ self._own, self.rows.sides - self._sites @ is_open.astype(float)
        return multipliers, float(multipliers @ left - np.maximum(gain * lower, gain * upper).sum())

    @property
    def most_added_cost(self) -> float:
        on_design = -(self._lanes[[-1]].minimum(0).sum() + self._sites[[-1]].minimum(0).sum())
        own = np.maximum(self.own_cost * self.lower, self.own_cost * self.upper).sum()
        return float(self.rows.sides[-1] + on_design + own)

    def lane_charges(self, multipliers: Floats, shape: tuple[int, int]) -> Floats | float:
        """Sites × customers: what the rows add to each lane, at their own multipliers."""
        return -(multipliers @ self._lanes).reshape(shape) if self.has_lanes else 0.0

    def propagated(self, status: Ints) -> Ints | None:
        """With what the rows on sites alone force on the undecided; None if one cannot hold."""
        rows, sides = self._site_rows, self._site_sides
        while len(sides):
            state = status[rows.col]
            best = np.where(
                state == CANDIDATE, np.maximum(rows.data, 0), rows.data * (state == OPEN)
            )
            spare = np.bincount(rows.row, best + TOLERANCE * np.abs(rows.data), len(sides)) - sides
            if (spare < 0).any():
                return None
            forced = (state == CANDIDATE) & (np.abs(rows.data) > spare[rows.row])
            if not forced.any():
                break
            status = status.copy()
            status[rows.col[forced]] = np.where(rows.data[forced] > 0, OPEN, CLOSED)
        return status

    def allows_count(self, status: Ints, fewest: int, most: int) -> bool:
        """Whether each rule on sites, taken alone, can hold with so many sites open."""
        if not len(self._rule_sides):
            return True
        is_open, rows = status == OPEN, self._rule_rows
        best_first, opened = -np.sort(-rows[:, status == CANDIDATE], axis=1), is_open.sum()
        more = np.clip((best_first > 0).sum(axis=1), fewest - opened, most - opened)
        taken = np.arange(best_first.shape[1]) < more[:, None]
        return bool((rows @ is_open + (best_first * taken).sum(axis=1) >= self._rule_sides).all())

    @property
    def has_site_rows(self) -> bool:
        return len(self._site_sides) > 0

    def hardest_rule(self, multipliers: Floats) -> str | None:
        """The rule whose multiplier has grown the most, in its own units."""
        pressure = multipliers / np.sqrt(np.where(self.scale > 0, self.scale, np.inf))
        named = [(p, name) for p, name in zip(pressure, self._names, strict=True) if name and p > 0]
        return max(named)[1] if named else None

    def _scale(self, customers: int) -> Floats:
        """A customer uses one lane, so only the mean of its coefficients counts."""
        lanes, params = self._lanes.tocoo(), ScaleParams()
        pairs = lanes.row.astype(np.int64) * customers + lanes.col % customers
        _, pair, count = np.unique(pairs, return_inverse=True, return_counts=True)
        length = np.bincount(lanes.row, lanes.data**2 / count[pair], lanes.shape[0]).astype(float)
        length += params.site_term * self._sites.power(2).sum(axis=1)
        return params.coupling_row / np.where(length > 0, length, 1.0)


def _by_column(matrix: sparse.csr_array, width: int) -> Entries:
    """Grouped by runs of `width` columns."""
    matrix = sparse.csc_array(matrix)
    matrix.eliminate_zeros()
    place = np.repeat(np.arange(matrix.shape[1]) % width, np.diff(matrix.indptr))
    starts, rows = matrix.indptr[::width].astype(np.int64), matrix.indices.astype(np.int64)
    return Entries(starts, rows, place.astype(np.int64), matrix.data.astype(float))


def _rule_rows(siting: Siting, demand: Floats, distance: Floats) -> tuple[list[str], Additions]:
    """Each row is scaled so that a solver's absolute tolerance is a billionth of it."""
    count = len(siting.sites)
    names: list[str] = []
    on_sites, sides, terms = [], [], [LaneTerms.none()]

    def add(name: str, x: Floats, sites: Ints, y: Floats, limits: tuple[float, float]) -> None:
        size = max((abs(limit) for limit in limits if np.isfinite(limit)), default=0.0)
        scale = ROW_SCALE / (size or np.abs(x).max() or np.abs(y).max(initial=0.0) or 1.0)
        j, i = np.nonzero(y)
        terms.append(LaneTerms(0 * j + len(names), 0 * j, 0 * j, sites[j], i, scale * y[j, i]))
        names.append(name)
        on_sites.append(scale * x)
        sides.append([scale * limit for limit in limits])

    for rule in siting.rules:
        sites = np.flatnonzero(rule.sites & rule.counts_lanes)
        on_lanes = rule.on_demand(demand[None]) * rule.on_distance(distance[sites])
        add(rule.name, rule.on_sites(siting), sites, on_lanes, (rule.at_least, rule.at_most))
    for j in np.flatnonzero(siting.min_throughput > 0):
        least = np.where(np.arange(count) == j, siting.min_throughput * (1 - TOLERANCE), 0.0)
        add(_MINIMUM, -least, np.array([j]), demand[None], (0.0, np.inf))
    # The limits imply these. But what their multipliers have in common then rests on a single one,
    # which can fall at once where the open sites have room in all.
    for limit, total in ((siting.throughput, demand.sum()), (siting.max_customers, len(demand))):
        if (limit < total).any():
            add("", np.minimum(limit, total), np.zeros(0, int), np.zeros((0, 0)), (total, np.inf))
    if siting.min_throughput.any():
        add("", siting.min_throughput, np.zeros(0, int), np.zeros((0, 0)), (-np.inf, demand.sum()))
    lower, upper = np.array(sides).reshape(-1, 2).T
    none = np.zeros(0)
    return names, Additions(
        sparse.csr_array(np.vstack([*on_sites, np.zeros(count)])),
        LaneTerms._make(map(np.concatenate, zip(*terms, strict=True))),
        sparse.csr_array((len(names) + 1, 0)),
        lower,
        upper,
        none,
        none,
        none > 0,
    )


def _stacked(rules: Additions, users: Additions) -> Additions:
    moved = users.on_lanes._replace(row=users.on_lanes.row + rules.rows)
    no_variables = sparse.csr_array((rules.rows, len(users.lower)))
    return Additions(
        sparse.vstack([rules.on_sites[:-1], users.on_sites], "csr"),
        LaneTerms._make(map(np.concatenate, zip(rules.on_lanes, moved, strict=True))),
        sparse.vstack([no_variables, users.on_variables], "csr"),
        np.append(rules.row_lower, users.row_lower),
        np.append(rules.row_upper, users.row_upper),
        users.lower,
        users.upper,
        users.integer,
        users.constant,
    )
