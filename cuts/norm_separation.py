"""Polymatroid cuts for many limits at once, and their tangent form for norms with tails.

One sort finds every violated limit, so the work in Python grows with the cuts and not the model.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cuts._arrays import Floats, Ints
from cuts.structure import Affine, Cut, Limit, Norm, Stack, total

# Gives, for some columns at one of their bounds, what moving each off it would cost; infinity for
# one that cannot move.
Reluctance = Callable[[Ints], Floats]

_ZERO = 1e-9
# Terms at 0 do not change a cut's violation, but keep the LP from evading it. Each cut takes this
# many of them at least, and a round about this many in all.
_LEAST_SPARE, _ROUND_SPARE = 12, 1500


class NormSeparation:
    def __init__(self, limits: Sequence[Limit]) -> None:
        self.limits = list(limits)
        self._norms = norms = [norm for limit in limits for norm in limit.norms]
        counts = [len(limit.norms) for limit in limits]
        self._first = np.cumsum([0, *counts])
        self._limit_of = np.repeat(np.arange(len(limits)), counts)
        self._heads = Stack([limit.head for limit in limits])
        self._terms = Stack([Affine(norm.columns, norm.weights, norm.offset) for norm in norms])
        self._tails = Stack([tail for norm in norms for tail in norm.tails])
        self._own_tails = [Stack(list(norm.tails)) if norm.tails else None for norm in norms]
        self._norm_of_tail = np.repeat(np.arange(len(norms)), [len(n.tails) for n in norms])
        self._curved = [k for k, norm in enumerate(norms) if norm.function is not np.sqrt]
        self._is_repeating: dict[int, bool] = {}
        parts = self._heads, self._terms, self._tails
        self.columns = np.unique(np.concatenate([part.columns for part in parts]))

    def risky_moves(self) -> tuple[Ints, Ints]:
        """The columns whose fall can break a limit, and those whose rise can."""
        heads, terms, tails = self._heads, self._terms, self._tails.columns
        falling = heads.columns[heads.values > 0], terms.columns[terms.values < 0], tails
        rising = heads.columns[heads.values < 0], terms.columns[terms.values > 0], tails
        return np.unique(np.concatenate(falling)), np.unique(np.concatenate(rising))

    def sides(self, point: Floats) -> tuple[Floats, Floats]:
        """For each limit, the most that a cut can ask of its head at this point, and the head."""
        squares = np.bincount(self._norm_of_tail, self._tails.at(point) ** 2, len(self._norms))
        needed = np.sqrt(self._envelopes(point) ** 2 + squares)
        return np.bincount(self._limit_of, needed, len(self.limits)).astype(float), self._heads.at(
            point
        )

    def violated(self, point: Floats, absolute: float, relative: float = 0.0) -> Ints:
        needed, heads = self.sides(point)
        allowed = absolute * np.maximum(1.0, np.abs(self._heads.constants)) + relative * needed
        return np.flatnonzero(needed - heads > allowed)

    def cuts(
        self, point: Floats, violated: Ints, reluctance: Reluctance | None = None
    ) -> Iterator[Cut]:
        """The most violated cut of each of these limits. Without `reluctance` they are dense."""
        spare = max(_LEAST_SPARE, _ROUND_SPARE // max(len(violated), 1))
        for number in violated.tolist():
            norms, head, family = self.limits[number]
            parts = [head.times(-1.0)]
            for norm, tails in zip(norms, self._own_tails[self._first[number] :], strict=False):
                root = _greedy(norm, point, reluctance, spare)
                parts += [root] if tails is None else _tangent(root, tails, point)
            columns, values, constant = (total if self._repeats(number) else _joined)(*parts)
            yield Cut(family, columns, values, -constant)

    def _repeats(self, number: int) -> bool:
        """Whether a column is in more than one term of this limit."""
        if number not in self._is_repeating:
            norms, head, _ = self.limits[number]
            tails = [tail.columns for norm in norms for tail in norm.tails]
            columns = np.concatenate([head.columns, *(norm.columns for norm in norms), *tails])
            self._is_repeating[number] = len(np.unique(columns)) < len(columns)
        return self._is_repeating[number]

    def _envelopes(self, point: Floats) -> Floats:
        """The convex envelope of each norm's root: what its greedy cut is worth at the point."""
        terms, count = self._terms, len(self._norms)
        levels = _levels(terms.values, point[terms.columns])
        used = np.flatnonzero(levels > _ZERO)
        used = used[np.lexsort((-levels[used], terms.row[used]))]
        norm, levels = terms.row[used], levels[used]
        first = np.searchsorted(norm, np.arange(count + 1))
        # Extended precision keeps one norm's large weights out of the next one's sums.
        running = np.append(0, np.cumsum(np.abs(terms.values[used]), dtype=np.longdouble))
        sums = (running[1:] - running[first[norm]]).astype(float) + terms.constants[norm]
        heights, base = np.sqrt(sums), np.sqrt(terms.constants)
        for k in self._curved:
            own, function = slice(first[k], first[k + 1]), self._norms[k].function
            values = function(np.append(terms.constants[k], sums[own]))
            base[k], heights[own] = values[0], values[1:]
        before = np.concatenate(([0.0], heights))[:-1]
        before = np.where(np.arange(len(used)) == first[norm], base[norm], before)
        return base + np.bincount(norm, levels * (heights - before), count)


def _joined(*terms: Affine) -> Affine:
    columns, values, constants = zip(*terms, strict=True)
    return Affine(np.concatenate(columns), np.concatenate(values), sum(constants))


def _levels(weights: Floats, values: Floats) -> Floats:
    return np.where(weights < 0, 1 - values, values)


def _greedy(norm: Norm, point: Floats, reluctance: Reluctance | None, spare: int) -> Affine:
    """The polymatroid minorant of a norm's root that is highest at the point.

    Its coefficients are not negative, so the terms at the end of the order can be left out.
    """
    if not len(norm.columns) and not norm.offset:
        return Affine(norm.columns, norm.weights)
    levels = _levels(norm.weights, point[norm.columns])
    order = np.argsort(-levels, kind="stable")
    used = int(np.count_nonzero(levels > _ZERO))
    if reluctance is not None and used < len(order):
        costs = reluctance(norm.columns[order[used:]])
        likely = np.argsort(costs, kind="stable")[: spare + used]
        order = np.append(order[:used], order[used:][likely[costs[likely] < np.inf]])
    weights = norm.weights[order]
    heights = norm.function(np.concatenate(([norm.offset], np.abs(weights))).cumsum())
    steps = heights[1:] - heights[:-1]
    constant = heights[0] + steps[weights < 0].sum()
    return Affine(norm.columns[order], np.copysign(steps, weights), float(constant))


def _tangent(root: Affine, tails: Stack, point: Floats) -> list[Affine]:
    """α · root + β · tails for the unit vector (α, β) that points at their values."""
    values = np.append(max(root.at(point), 0.0), tails.at(point))
    direction = values / (np.linalg.norm(values) or 1.0)
    return [root.times(direction[0]), tails.combined(direction[1:])]
