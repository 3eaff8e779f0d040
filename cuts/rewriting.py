"""A second-order cone program, restated so that cuts can stand in for its sums of binaries."""

from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from cuts._arrays import Floats
from cuts.cover_separation import COVERS
from cuts.detection import Detector, Linear, sum_under
from cuts.structure import Affine, Limit, Load, Norm, Stack, total


class Cone(NamedTuple):
    """‖tails‖ ≤ head."""

    head: Affine
    tails: Sequence[Affine]


class Rewriting:
    """The same optimum: the linear part, `rows` ≥ 0, `cones` and `roots`.

    Each root bounds a new column, numbered after the given ones.
    `loads` are implied by the rest. `linearised` counts the cones that were linear in the binaries.
    """

    def __init__(
        self, cost: Floats, linear: Linear, cones: Sequence[Cone], families: Collection[str]
    ) -> None:
        self.rows: list[Affine] = []
        self.cones: list[Cone] = []
        self.roots: list[Limit] = []
        self.loads: list[Load] = []
        self.in_knapsack: list[bool] = []
        self.linearised = 0
        self._families, self._width = set(families), len(linear.lower)
        self.detector = Detector(linear)
        terms = [term for cone in cones for term in (cone.head, *cone.tails)]
        uses = np.bincount(Stack(terms).columns, minlength=self._width)
        self._may_fall = (uses == 1) & (cost >= 0) & ("polymatroid" in families)
        for cone in cones:
            self._restate(cone._replace(tails=[self._lowered(tail) for tail in cone.tails]))

    @property
    def has_structure(self) -> bool:
        return bool(self.roots or self.loads or self.linearised)

    def _lowered(self, tail: Affine) -> Affine:
        """A variable that only stands above a term in one binary, as in `abs`, is held there."""
        if len(tail.columns) != 1 or tail.constant or not self._may_fall[tail.columns[0]]:
            return tail
        column = int(tail.columns[0])
        if (floor := self.detector.resting_place(column)) is None:
            return tail
        self.rows.append(total(floor, Affine.of(column, -1.0)))
        return floor.times(tail.values[0])

    def _restate(self, cone: Cone) -> None:
        detector, families = self.detector, self._families
        if "polymatroid" in families and self._linearise(cone):
            return
        exact = detector.norm(cone.tails)
        exact = detector.split(exact) if "correlated" in families else exact
        weaker = detector.minorant(exact, {})
        plain = self._unrotated(cone.head, weaker)
        loads = detector.loads(Limit((weaker,), plain or cone.head))
        self.loads += loads if families & set(COVERS) else []
        family = "correlated" if weaker.tails else "polymatroid"
        if family not in families or len(weaker.columns) < 2:
            self.cones.append(cone)
            return
        if len(weaker.tails) < len(exact.tails):
            self.cones.append(cone)
        root = self._root(weaker, family)
        # cvxpy gives a norm a variable of its own, even where a constant is all that bounds it.
        caps = (
            [] if weaker.tails else list(filter(self._has_linear_square, detector.caps(cone.head)))
        )
        self.rows += [
            total(self._square(cap), sum_under(weaker).times(-1.0)).times(root.values[0] ** -2)
            for cap in caps
        ]
        self.linearised += bool(caps)
        self.in_knapsack.append(bool(loads or caps))
        if weaker.tails:
            self.cones.append(Cone(cone.head, [root, *weaker.tails]))
        if head := plain if weaker.tails else cone.head:
            self.rows.append(total(head, root.times(-1.0)))

    def _unrotated(self, head: Affine, norm: Norm) -> Affine | None:
        """A plain head for squares ≤ a·b, if a row keeps b at or below a multiple of a.

        That is how cvxpy states quad_over_lin(x, t) ≤ t.
        """
        for tail, sign in product(norm.tails[:1], (1.0, -1.0)):
            a, b = total(head, tail.times(sign)), total(head, tail.times(-sign))
            if _is_multiple(a) and _is_multiple(b):
                for cap in self.detector.caps(b):
                    if _is_multiple(cap) and cap.columns[0] == a.columns[0]:
                        return a.times(np.sqrt(cap.values[0] / a.values[0]))
        return None

    def _root(self, norm: Norm, family: str) -> Affine:
        """A new column, in units of a typical item so that the solver's tolerance suits it."""
        unit, column = (
            float(np.sqrt(np.median(np.abs(norm.weights)))),
            self._width + len(self.roots),
        )
        root = norm._replace(tails=()).times(1 / unit)
        self.roots.append(Limit((root,), Affine.of(column), family))
        return Affine.of(column, unit)

    def _has_linear_square(self, term: Affine) -> bool:
        return len(term.columns) <= 1 and self.detector.is_binary(term)

    def _square(self, term: Affine) -> Affine:
        return sum_under(self.detector.norm([term]))

    def _linearise(self, cone: Cone) -> bool:
        """Where the head's square, less one tail's, is linear, so are the binaries' squares."""
        detector, head = self.detector, self.detector.resolved(cone.head)
        tails = list(cone.tails)
        if self._has_linear_square(head):
            room, sign = self._square(head), head
        elif found := _rotated(head, [detector.resolved(tail) for tail in tails[:1] + tails[-1:]]):
            (position, room), sign = found, Affine.number(0.0)
            del tails[position]
        else:
            return False
        norm = detector.split(detector.norm(tails))
        if not len(norm.columns):
            return False
        # Σ tails² ≤ left, in units in which the sum under the root is near 1.
        unit = norm.offset + np.abs(norm.weights).mean()
        left = total(room, sum_under(norm).times(-1.0)).times(1 / unit)
        self.rows += [sign, left]
        if norm.tails:
            sides = [total(left, Affine.number(side)).times(0.5) for side in (1.0, -1.0)]
            rest = [tail.times(unit**-0.5) for tail in norm.tails]
            self.cones.append(Cone(sides[0], [sides[1], *rest]))
        self.linearised += 1
        return True


def _rotated(head: Affine, ends: list[Affine]) -> tuple[int, Affine] | None:
    """The first or last tail (0 or -1) for which head² − tail² is linear, and that difference."""
    for position, tail in zip((0, -1), ends, strict=False):
        for sign in (1.0, -1.0):
            factor = total(head, tail.times(sign))
            if len(tail.columns) and not len(factor.columns) and factor.constant > 0:
                return position, total(head, tail.times(-sign)).times(factor.constant)
    return None


def _is_multiple(term: Affine) -> bool:
    """Whether it is a positive multiple of one variable."""
    return len(term.columns) == 1 and term.values[0] > 0 and not term.constant
