"""Find sums of binaries inside cones, through the variables that only stand for other terms."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cuts._arrays import Bools, Floats, Ints
from cuts.covariance import split_covariance
from cuts.structure import Affine, Limit, Load, Norm, total

# Chains of definitions are followed this far.
_PASSES = 8
# Rows searched for what bounds one variable.
_MOST_ROWS = 20
# Splitting a covariance takes an eigendecomposition, and fills in a sparse one.
_MOST_SPLIT, _MOST_SPARSE_SPLIT = 1000, 100
# Of a least-squares fit, a diagonal below this share is not worth its cuts.
_LEAST_SHARE = 0.1


class Linear(NamedTuple):
    """The linear part of a model: bounds, and row_lower ≤ matrix · x ≤ row_upper in CSR form."""

    lower: Floats
    upper: Floats
    integer: Bools
    matrix: Any
    row_lower: Floats
    row_upper: Floats

    def row(self, number: int) -> Affine:
        entries = slice(self.matrix.indptr[number], self.matrix.indptr[number + 1])
        return Affine(self.matrix.indices[entries].astype(np.int64), self.matrix.data[entries])


class Detector:
    """Knows which columns are binary, and which are defined or bounded below by binaries."""

    def __init__(self, linear: Linear) -> None:
        self.linear = linear
        self.lower, self.upper = _implied_bounds(linear)
        self.binary = linear.integer & (self.lower >= 0) & (self.upper <= 1)
        self._definitions = {
            column: Affine.number(linear.lower[column])
            for column in np.flatnonzero((linear.lower == linear.upper) & ~self.binary).tolist()
        }
        self._define()

    def resolved(self, term: Affine) -> Affine:
        """The same value, with each defined column replaced by its definition."""
        defined = self._is_defined[term.columns]
        if not defined.any():
            return term
        pairs = zip(term.columns[defined].tolist(), term.values[defined].tolist(), strict=True)
        parts = [self._definitions[column].times(value) for column, value in pairs]
        if len(parts) == len(defined) == 1:
            return parts[0]._replace(constant=parts[0].constant + term.constant)
        return total(Affine(term.columns[~defined], term.values[~defined], term.constant), *parts)

    def least(self, term: Affine) -> float:
        bounds = np.where(term.values > 0, self.lower[term.columns], self.upper[term.columns])
        return float(term.values @ bounds + term.constant)

    def is_binary(self, term: Affine) -> bool:
        return bool(self.binary[term.columns].all())

    def norm(self, tails: Iterable[Affine], under: Affine | None = None) -> Norm:
        """sqrt(under + Σ tails²) in its strongest form; `under` is in binaries, and not negative.

        The square of a term in one binary is linear in it, and so joins the sum under the root.
        """
        sums, rest = [under or Affine.number(0.0)], []
        for given in tails:
            tail = self.resolved(given)
            if len(tail.columns) <= 1 and self.is_binary(tail):
                slopes = tail.values * (tail.values + 2 * tail.constant)
                sums.append(Affine(tail.columns, slopes, tail.constant**2))
            else:
                rest.append(tail)
        columns, weights, constant = total(*sums)
        offset = max(constant + weights[weights < 0].sum(), 0.0)
        return Norm(columns, weights, float(offset), tuple(rest))

    def split(self, norm: Norm) -> Norm:
        """Move the diagonal that the tails in binaries can spare under the root."""
        tails = [tail for tail in norm.tails if self.is_binary(tail)]
        if not tails:
            return norm
        columns = np.unique(np.concatenate([tail.columns for tail in tails]))
        # The last row of a Cholesky factor has one term, and so is under the root already.
        shared = np.isin(norm.columns, columns) & (norm.weights > 0)
        count, entries = len(columns), sum(len(tail.columns) for tail in tails)
        most = _MOST_SPLIT if entries > 0.2 * count**2 else _MOST_SPARSE_SPLIT
        # With few tails for their items, the factors have been written apart.
        if count > min(2 * len(tails), len(tails) + shared.sum(), most):
            return norm
        tails += map(Affine.of, norm.columns[shared], np.sqrt(norm.weights[shared]))
        if not (restated := _with_diagonal(tails, columns)):
            return norm
        rest = norm._replace(columns=norm.columns[~shared], weights=norm.weights[~shared])
        others = [tail for tail in norm.tails if not self.is_binary(tail)]
        return self.norm(restated + others, sum_under(rest))

    def minorant(self, norm: Norm, roots: Mapping[int, Norm]) -> Norm:
        """A norm that is never larger, with more under its root.

        A tail that is one variable gives way to the root in `roots`, or the term in one binary,
        that the variable is at least.
        """
        sums, tails = [sum_under(norm)], []
        for tail in norm.tails:
            column = int(tail.columns[0]) if len(tail.columns) == 1 and not tail.constant else -1
            if column in roots:
                sums.append(sum_under(roots[column]).times(tail.values[0] ** 2))
            else:
                floors = self.floors(column) if column >= 0 else ()
                floor = next((floor for floor in floors if len(floor.columns) == 1), None)
                tails.append(tail if floor is None else floor.times(tail.values[0]))
        return self.norm(tails, total(*sums))

    def loads(self, limit: Limit) -> list[Load]:
        """The conic knapsacks that a limit implies: by its own head, or by a row that caps it."""
        if any(norm.function is not np.sqrt for norm in limit.norms):
            return []
        # A sum of roots is at least the root of the sum.
        root = self.norm((), total(*map(sum_under, limit.norms)))
        head = self.resolved(limit.head)
        caps = [head, *self.caps(head)] if len(root.columns) > 1 else []
        return [load for cap in caps if (load := self._load(root, cap))]

    def floors(self, column: int) -> Iterator[Affine]:
        """Terms in binaries that are never negative, and that a row keeps this column above."""
        for floor in self._limits_on(column, above=False):
            if self.is_binary(floor) and self.least(floor) >= 0:
                yield floor

    def resting_place(self, column: int) -> Affine | None:
        """A floor in one binary to which the rows and bounds always let this column fall."""
        linear, starts = self.linear, self._by_column.indptr
        if linear.integer[column] or starts[column + 1] - starts[column] > _MOST_ROWS:
            return None
        others = [*self._limits_on(column, above=False), Affine.number(linear.lower[column])]
        for floor in self.floors(column):
            is_highest = all(self.least(total(floor, other.times(-1.0))) >= 0 for other in others)
            if is_highest and len(floor.columns) == 1 and not self._is_defined[column]:
                return floor
        return None

    def caps(self, head: Affine) -> Iterator[Affine]:
        """Terms that are at least the head, from each row that bounds its one free variable."""
        free = np.flatnonzero(~self.binary[head.columns])
        if len(free) == 1 and (value := head.values[free[0]]) > 0:
            column = int(head.columns[free[0]])
            for cap in self._limits_on(column, above=True):
                yield total(head, Affine.of(column, -value), cap.times(value))

    def rooms(self, column: int) -> Iterator[Affine]:
        """Terms in this column that the rows keep at 0 or more."""
        linear, starts = self.linear, self._by_column.indptr
        for number in self._by_column.indices[starts[column] : starts[column + 1]][:_MOST_ROWS]:
            for sign, side in ((1.0, linear.row_lower[number]), (-1.0, linear.row_upper[number])):
                if np.isfinite(side):
                    yield linear.row(number)._replace(constant=-side).times(sign)

    def _limits_on(self, column: int, above: bool) -> Iterator[Affine]:
        for room in self.rooms(column):
            value = room.values[room.columns == column][0]
            if (value < 0) == above:
                yield self.resolved(total(Affine.of(column), room.times(-1 / value)))

    def _load(self, root: Norm, cap: Affine) -> Load | None:
        """root ≤ cap as a load. Whatever does not fit that form takes its most lenient value."""
        plain = Norm(root.columns[root.weights > 0], root.weights[root.weights > 0], root.offset)
        is_item = self.binary[cap.columns] & (cap.values < 0)
        rest = Affine(cap.columns[~is_item], cap.values[~is_item], cap.constant)
        capacity = -self.least(rest.times(-1.0))
        columns = np.union1d(plain.columns, cap.columns[is_item])
        linear, variance = np.zeros((2, len(columns)))
        linear[np.searchsorted(columns, cap.columns[is_item])] = -cap.values[is_item]
        variance[np.searchsorted(columns, plain.columns)] = plain.weights
        is_slack = linear.sum() + np.sqrt(plain.offset + variance.sum()) <= capacity
        if is_slack or not is_item.any() or not capacity > np.sqrt(plain.offset):
            return None
        return Load(columns, linear, variance, capacity, self._switch(rest), offset=plain.offset)

    def _switch(self, room: Affine) -> int:
        """The one binary without which there is no room at all, or -1."""
        opens = self.binary[room.columns] & (room.values > 0)
        others = Affine(room.columns[~opens], -room.values[~opens], -room.constant)
        return int(room.columns[opens][0]) if opens.sum() == 1 and self.least(others) >= 0 else -1

    def _define(self) -> None:
        """An equation in which one column is neither binary nor defined yet defines that column."""
        linear = self.linear
        equations = np.flatnonzero(linear.row_lower == linear.row_upper)
        pattern = (linear.matrix[equations] != 0).astype(float)
        self._is_defined = np.zeros(len(self.binary), dtype=bool)
        self._is_defined[list(self._definitions)] = True
        for _ in range(_PASSES):
            ready = equations[pattern @ ~(self.binary | self._is_defined) == 1]
            for number in ready.tolist():
                row = self.resolved(linear.row(number)._replace(constant=-linear.row_upper[number]))
                if found := self._solved_for_free(row):
                    column, self._definitions[column] = found[0], found[1]
                    self._is_defined[column] = True
            if not len(ready):
                return

    def _solved_for_free(self, row: Affine) -> tuple[int, Affine] | None:
        """The one column that is not binary, and its value where the row is 0."""
        free = ~self.binary[row.columns]
        if np.count_nonzero(free) != 1:
            return None
        others = Affine(row.columns[~free], row.values[~free], row.constant)
        return int(row.columns[free][0]), others.times(-1 / row.values[free][0])

    @cached_property
    def _by_column(self) -> Any:
        return self.linear.matrix.tocsc()


def _with_diagonal(tails: list[Affine], columns: Ints) -> list[Affine]:
    """Tails with the same sum of squares, one of them for each column; or none."""
    rows = np.zeros((len(tails), len(columns)))
    for row, tail in zip(rows, tails, strict=True):
        row[np.searchsorted(columns, tail.columns)] = tail.values
    diagonal, factors = split_covariance(rows.T @ rows)
    constants = np.array([tail.constant for tail in tails])
    if diagonal.sum() <= _LEAST_SHARE * constants.any() * (rows**2).sum():
        return []
    # ‖R y + c‖² = ‖R (y + shift)‖² + ‖c − R shift‖², as in a tracking error.
    shift = np.linalg.lstsq(rows, constants)[0] if constants.any() else np.zeros(len(columns))
    restated = np.vstack([np.diag(np.sqrt(diagonal)), factors])
    return [
        *(Affine(columns[row != 0], row[row != 0], float(row @ shift)) for row in restated),
        Affine.number(float(np.linalg.norm(constants - rows @ shift))),
    ]


def sum_under(norm: Norm) -> Affine:
    return Affine(norm.columns, norm.weights, norm.offset - norm.weights[norm.weights < 0].sum())


def _implied_bounds(linear: Linear) -> tuple[Floats, Floats]:
    """The bounds after two rounds in which each row bounds its columns by those of the others."""
    entries = linear.matrix.tocoo()
    lower, upper = linear.lower.astype(float), linear.upper.astype(float)
    rows, columns, height = entries.row, entries.col, entries.shape[0]
    for sign, sides in 2 * ((1.0, linear.row_upper), (-1.0, -linear.row_lower)):
        values = sign * entries.data
        least = values * np.where(values > 0, lower[columns], upper[columns])
        is_open = np.isinf(least)
        least[is_open] = 0.0
        bounded = np.bincount(rows, is_open, height)[rows] == is_open
        bounds = (sides[rows] - np.bincount(rows, least, height)[rows] + least) / values
        caps, floors = bounded & (values > 0), bounded & (values < 0)
        np.minimum.at(upper, columns[caps], bounds[caps])
        np.maximum.at(lower, columns[floors], bounds[floors])
        lower[linear.integer] = np.ceil(lower[linear.integer] - 1e-6)
        upper[linear.integer] = np.floor(upper[linear.integer] + 1e-6)
    return lower, upper
