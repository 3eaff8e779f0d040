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
from cuts.scip.norms import enforce_limits
from cuts.scip.plugin import Plugin, Rounds
from cuts.scip.separators import separate
from cuts.scip.sums import branch_on_sums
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
# Further rounds each add a dense row, and gain less than branching does.
NORM_ROUNDS, COVER_ROUNDS = Rounds(30, 5), Rounds(10, 0)
_BEFORE_BRANCHING_ON_SUMS = Rounds(10, 3)
# Branching on several sums multiplies their branches.
_MOST_SUMS = 3
# On the polymatroid cuts' dense rows, these take most of the time if they run in every round.
_SLOW_SEPARATORS = ("aggregation", "gomory", "zerohalf")
_WITH_ROOTS = {
    **{f"separating/{name}/freq": 0 for name in _SLOW_SEPARATORS},
    **{f"separating/{name}/maxroundsroot": 3 for name in _SLOW_SEPARATORS},
    "separating/rlt/freq": -1,
    # Ipopt adds nothing to cones that the LP approximates, and it overruns time limits.
    "nlp/disable": True,
}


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
        tangents = [limit for cone in program.cones if (limit := self._cone(cone))]
        self.plugins: list[Plugin] = []
        if program.roots:
            self._enforce_roots(tangents, root_only)
        if program.has_structure and program.cones:
            model.setParams(WITH_CONES)
        if program.loads:
            covers = CoverSeparation(program.loads, families)
            self.plugins.append(separate(model, self.variables, covers, COVER_ROUNDS))

    def _enforce_roots(self, tangents: list[Limit], root_only: bool) -> None:
        """The cuts alone would do. SCIP is told too, for its chords and for its heuristics."""
        model, program, x = self.model, self.program, self.variables
        roots = np.array([head.columns[0] for _, head, _ in program.roots])
        sums = np.array([self._sum(root) for (root,), *_ in program.roots])
        for root, under in zip(roots, sums, strict=True):
            model.addCons(sqrt(x[under]) <= x[root])
        # In a knapsack beside others, a root is better served by cuts than by its range.
        branched = ~np.array(program.in_knapsack) | (len(roots) == 1)
        rounds = NORM_ROUNDS
        if 0 < branched.sum() <= _MOST_SUMS:
            self.plugins.append(branch_on_sums(model, x, roots[branched], sums[branched]))
            rounds = _BEFORE_BRANCHING_ON_SUMS
        limits = program.roots + tangents
        self.plugins.append(enforce_limits(model, x, limits, rounds.where(root_only)))
        model.setParams(_WITH_ROOTS)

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
