"""Solve a problem under some of its conditions, to find a conflict and the best value of each."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from locinv_conic.algorithms.conflicts.conditions import AddedRows, Condition, Limit
from locinv_conic.algorithms.conflicts.ranges import has_unreachable_rule
from locinv_conic.algorithms.methods import ALGORITHMS
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Price
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker, importing

# A gap that any design closes.
_ANY_GAP = 0.999
# A best value counts as proved to within this share, as a cost does by default.
_PRECISION = 1e-4
# Of the time left, for one trial: a hard one must leave some to the others.
_TRIAL_SHARE = 0.4
# Up to so many lanes, a MIP solver is the quickest to prove that there is no design.
_FEW_LANES = 500
# When a good value is sought, it counts this many times the real costs.
_WEIGHT, _SEEKING_GAP = 100.0, 1e-3


class Outcome(NamedTuple):
    """Neither, if the time ran out."""

    design: Any
    is_infeasible: bool


class Reach(NamedTuple):
    """A design has the value `found`, and none has a better one than `bound`."""

    found: float
    bound: float
    is_proved: bool


class Trials:
    def __init__(self, problem: Any, every: list[Condition], added: AddedRows | None) -> None:
        self.problem, self.every, self.added = problem, every, added

    def run(
        self,
        kept: Sequence[Condition],
        clock: Tracker,
        moved: tuple[Limit, float] | None = None,
    ) -> Outcome:
        """Look for any design under these conditions, perhaps with a limit at another level."""
        problem = self._keeping(kept)
        problem = moved[0].moved(problem, moved[1]) if moved else problem
        if problem.obstacles() or has_unreachable_rule(problem):
            return Outcome(None, True)
        additions = self.added and self.added.keeping({condition.words for condition in kept})

        def price(design: Any) -> Price:
            plain = problem.price(design)
            priced = additions.charged(plain, design) if additions else plain
            side.timed_out |= not priced.violations
            return priced

        side = clock.branch_off(price, _TRIAL_SHARE, _ANY_GAP)
        if not side.should_stop():
            _search(problem, additions, side)
        return Outcome(side.design, side.status == "infeasible")

    def best_design(
        self, others: list[Condition], limit: Limit, design: Any, clock: Tracker
    ) -> Any:
        """Seek a good value under the `others` by weighting it far above every real cost."""
        problem = self._keeping(others)
        has_rows = self.added and any(condition.words in self.added.names for condition in others)
        size = max(abs(limit.value(design)), abs(limit.level))
        weight = -limit.sign * _WEIGHT * (problem.price(design).total or 1.0) / size
        additions = None if has_rows or _is_small(problem) else limit.objective(weight)
        if additions is None:
            return design
        side = clock.branch_off(
            lambda found: additions.charged(problem.price(found), found), _TRIAL_SHARE, _SEEKING_GAP
        )
        side.allow_costs_from(additions.least_cost)
        ALGORITHMS[problem.model].solve(problem, Options(gap=_SEEKING_GAP), side, additions)
        return max(design, side.design or design, key=lambda one: limit.sign * limit.value(one))

    def _keeping(self, kept: Sequence[Condition]) -> Any:
        problem, kept_ids = self.problem, set(map(id, kept))
        for condition in self.every:
            problem = problem if id(condition) in kept_ids else condition.dropped(problem)
        return problem

    def conflict(
        self, kept: list[Condition], clock: Tracker
    ) -> tuple[list[Condition], dict[int, Any]]:
        """Drop conditions, in ever shorter runs, for as long as the rest is proved to conflict.

        For each that stays, a design that meets the others is given by `id`, if one was found.
        """
        run, designs = len(kept), {}
        while kept:
            place = 0
            while place < len(kept):
                outcome = self.run(kept[:place] + kept[place + run :], clock)
                if outcome.is_infeasible:
                    kept = kept[:place] + kept[place + run :]
                    continue
                if len(kept[place : place + run]) == 1 and outcome.design is not None:
                    designs[id(kept[place])] = outcome.design
                place += run
                while run == 1 and place < len(kept) and id(kept[place]) in designs:
                    place += 1
            if run == 1 or all(id(condition) in designs for condition in kept):
                break
            run = (min(run, len(kept)) + 1) // 2
        return kept, designs

    def reach(self, kept: list[Condition], limit: Limit, design: Any, clock: Tracker) -> Reach:
        """Bisect between a design's value and the limit, which is known to be out of reach.

        Every third trial is just beyond the best design, since that may prove it at once.
        """
        sign = limit.sign
        found, level = sign * limit.value(design), sign * limit.level
        bound = min(sign * limit.bound, math.ceil(level) - 1 if limit.is_whole else level)
        # Values up to `floor` are reached, or took too long to decide.
        floor, trials = found, 0
        while bound - floor > (step := _step(limit, found)) and not clock.should_stop():
            if trials == 0 and bound < level:
                target = bound
            elif trials % 3 == 2 and floor == found:
                target = found + step
            else:
                target = (floor + bound) / 2
            target = math.ceil(target) if limit.is_whole else target
            outcome, trials = self.run(kept, clock, (limit, sign * target)), trials + 1
            if outcome.design is not None:
                found = max(found, sign * limit.value(outcome.design))
            if outcome.is_infeasible:
                bound = target - limit.is_whole
            else:
                floor = max(found, target)
        is_proved = bound - found <= _step(limit, found) * (1 + 1e-6)
        return Reach(sign * found, sign * bound, is_proved)


def _is_small(problem: Any) -> bool:
    is_pooling = isinstance(problem, RiskPooling)
    return math.prod(problem.shape if is_pooling else problem.usable.shape) <= _FEW_LANES


def _search(problem: Any, additions: Additions | None, tracker: Tracker) -> None:
    algorithm, options = ALGORITHMS[problem.model], Options(gap=_ANY_GAP)
    if not _is_small(problem):
        algorithm.solve(problem, options, tracker, additions)
        return
    with importing():
        from locinv_conic import backends
        from locinv_conic.formulations.additions import with_additions
    assert algorithm.formulate is not None
    formulation = with_additions(algorithm.formulate(problem, options), additions)
    backends.run(formulation, options, tracker, cones=False)


def _step(limit: Limit, found: float) -> float:
    return 0.5 if limit.is_whole else _PRECISION * (abs(found) or abs(limit.level) or 1.0)
