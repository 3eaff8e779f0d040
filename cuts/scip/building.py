"""A rewritten cone program as a SCIP model, with its plugins."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from pyscipopt import Expr, ExprCons, Model, Variable, sqrt
from pyscipopt.scip import Term

from cuts._arrays import Floats
from cuts.cover_separation import CoverSeparation
from cuts.detection import sum_under
from cuts.rewriting import Cone, Rewriting
from cuts.scip.completion import complete_solutions
from cuts.scip.norms import enforce_limits
from cuts.scip.plugin import Plugin
from cuts.scip.separators import separate
from cuts.scip.sums import branch_on_sums
from cuts.scip.tuning import COVER_ROUNDS, WITH_ROOTS, search_plan
from cuts.structure import SMALL_CONE, Affine, Limit, Norm, total

# Flags of a cone whose tangents come from the handler, and which SCIP only has the last word on.
ENFORCED_ONLY = {"separate": False, "propagate": False}
# For any model in which SCIP 10 has cones to keep.
WITH_CONES = {
    # Substituting into a cone hides it from SCIP, which is slow and has lost optima.
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    # Dual presolving counts on substitution: without it, feasible programs come out infeasible.
    "misc/allowstrongdualreds": False,
}
# Ipopt adds nothing to cones that the LP approximates, and it overruns time limits.
_WITHOUT_NLP = {"nlp/disable": True}


class Built:
    """`variables` are by column. Without structure, the model is the one that cvxpy would write."""

    def __init__(
        self, cost: Floats, program: Rewriting, families: Collection[str], root_only: bool
    ) -> None:
        self.model = model = Model()
        model.hideOutput()
        self.program, linear = program, program.detector.linear
        self.variables: list[Variable] = []
        self._terms: list[Term] = []
        kinds = np.where(linear.integer, "I", "C")
        kinds[linear.integer & (linear.lower >= 0) & (linear.upper <= 1)] = "B"
        for column in zip(kinds, linear.lower, linear.upper, cost, strict=True):
            self._variable(*column)
        for (root,), *_ in program.roots:
            self._variable("C", 0.0, 1.001 * np.sqrt(_largest_sum(root)))
        for number, sides in enumerate(zip(linear.row_lower, linear.row_upper, strict=True)):
            self._row(linear.row(number), *sides)
        for row in program.rows:
            self._row(row, 0.0, np.inf)
        tangents, unstated = [], []
        for cone in program.cones:
            if self._is_dense_in_binaries(cone):
                unstated.append(self._unstated(cone))
            elif limit := self._cone(cone):
                tangents.append(limit)
        self.plugins: list[Plugin] = []
        if program.roots:
            self._enforce_roots(tangents, unstated, root_only)
        if program.has_structure and program.cones:
            model.setParams(WITH_CONES)
        if program.loads:
            covers = CoverSeparation(program.loads, families)
            self.plugins.append(separate(model, self.variables, covers, COVER_ROUNDS))

    def _enforce_roots(self, tangents: list[Limit], unstated: list[Limit], root_only: bool) -> None:
        """The cuts alone would do. SCIP is told too, for its chords and for its heuristics."""
        model, program, x = self.model, self.program, self.variables
        roots = np.array([head.columns[0] for _, head, _ in program.roots])
        sums = np.array([self._sum(root) for (root,), *_ in program.roots])
        for root, under in zip(roots, sums, strict=True):
            model.addCons(sqrt(x[under]) <= x[root])
        branched, rounds = search_plan(program.in_knapsack)
        if branched.any():
            self.plugins.append(branch_on_sums(model, x, roots[branched], sums[branched]))
        limits = program.roots + tangents + unstated
        handler = enforce_limits(model, x, limits, rounds.where(root_only))
        self.plugins.append(handler)
        if unstated:
            self.plugins.append(complete_solutions(model, x, handler, program.roots + unstated))
        if not program.cones:
            # SCIP sees the whole model, and none of the cones on which its detection can crash.
            model.resetParam("misc/usesymmetry")
        model.setParams(WITH_ROOTS | _WITHOUT_NLP)

    def _sum(self, root: Norm) -> int:
        column = self._variable("C", root.offset, _largest_sum(root))
        self._row(total(sum_under(root), Affine.of(column, -1.0)), 0.0, 0.0)
        self.model.markDoNotAggrVar(self.variables[column])
        self.model.markDoNotMultaggrVar(self.variables[column])
        return column

    def _variable(self, kind: str, lower: float, upper: float, cost: float = 0.0) -> int:
        column = len(self.variables)
        variable = self.model.addVar(f"x_{column}", kind, _finite(lower), _finite(upper), cost)
        self.variables.append(variable)
        self._terms.append(Term(variable))
        return column

    def _row(self, row: Affine, lower: float, upper: float) -> None:
        """A row without variables is added too: it may be false."""
        terms = map(self._terms.__getitem__, row.columns.tolist())
        expression = Expr(dict(zip(terms, row.values.tolist(), strict=True)))
        sides = _finite(lower - row.constant), _finite(upper - row.constant)
        if sides != (None, None):
            self.model.addCons(ExprCons(expression, *sides))

    def _cone(self, cone: Cone) -> Limit | None:
        """Add a cone on variables of its own; return it as a limit if the handler is to cut it."""
        terms = [cone.head, *cone.tails]
        head, *tails = columns = [
            self._variable("C", -np.inf if k else 0.0, np.inf) for k in range(len(terms))
        ]
        for column, (others, values, constant) in zip(columns, terms, strict=True):
            self._row(Affine(np.append(column, others), np.append(1, -values), -constant), 0, 0)
        x, is_small = self.variables, self._is_small(cone.tails)
        squares = {Term(x[k], x[k]): 1.0 for k in tails} | {Term(x[head], x[head]): -1.0}
        self.model.addCons(Expr(squares) <= 0, **(ENFORCED_ONLY if is_small else {}))
        norm = Norm(cone.head.columns[:0], np.zeros(0), tails=tuple(map(Affine.of, tails)))
        return Limit((norm,), Affine.of(head), "tangent") if is_small else None

    def _is_dense_in_binaries(self, cone: Cone) -> bool:
        """Whether it is a root beside many factors of binaries."""
        detector, (first, *factors) = self.program.detector, cone.tails or [cone.head]
        is_root = (first.columns >= len(detector.binary)).any()
        return bool(
            is_root and len(factors) >= SMALL_CONE and all(map(detector.is_binary, factors))
        )

    def _unstated(self, cone: Cone) -> Limit:
        """Tangents in the binaries themselves. SCIP would keep a dense row for every factor."""
        unit = cone.tails[0].values[0]
        head = self._variable("C", 0.0, np.inf)
        self._row(total(cone.head, Affine.of(head, -unit)), 0.0, np.inf)
        norm = Norm(cone.head.columns[:0], np.zeros(0), tails=tuple(cone.tails))
        return Limit((norm.times(1 / unit),), Affine.of(head), "tangent")

    def _is_small(self, tails: Sequence[Affine]) -> bool:
        """Unbounded tails could leave the LP without a point to cut off."""
        detector = self.program.detector
        given = np.concatenate([np.zeros(0, int), *(tail.columns for tail in tails)])
        given = given[given < len(detector.lower)]
        is_bounded = np.isfinite(detector.upper[given] - detector.lower[given]).all()
        return bool(self.program.roots and len(tails) <= SMALL_CONE and is_bounded)


def _largest_sum(root: Norm) -> float:
    return float(root.offset + np.abs(root.weights).sum())


def _finite(bound: Any) -> float | None:
    return float(bound) if abs(bound) < np.inf else None
