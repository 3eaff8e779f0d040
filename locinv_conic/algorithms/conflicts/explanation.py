"""The sentences that say why a solve ended without a design."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locinv_conic.algorithms.conflicts.conditions import (
    REGRET,
    AddedRows,
    Condition,
    Limit,
    conditions_of,
)
from locinv_conic.algorithms.conflicts.ranges import is_unreachable, rules_of, value_range
from locinv_conic.algorithms.conflicts.trials import Reach, Trials
from locinv_conic.algorithms.regret_limits import with_regret_limits
from locinv_conic.tracker import Tracker


@dataclass(frozen=True)
class ExplanationParams:
    """An explanation keeps the solve's time limit, and has limits of its own.

    Attributes:
        conflict_seconds: for finding the conflict, plus `per_second` times what the solve took.
        value_seconds: for all best values together, plus what the solve took.
        most_named: a longer conflict is cut short in the message, and gets no best values.
    """

    conflict_seconds: float = 30.0
    per_second: float = 5.0
    value_seconds: float = 8.0
    most_named: int = 12


def explain(
    problem: Any, tracker: Tracker, added: AddedRows | None = None, is_proved: bool = True
) -> list[str]:
    """Name a minimal set of conditions that conflict; nothing, if there is no design without them.

    `is_proved` says that the problem with the `added` rows is known to have no design. The names
    are also left in `tracker.statistics["conflict"]`.
    """
    if not conditions_of(problem, added):
        return []
    params, spent = ExplanationParams(), tracker.seconds
    seconds = params.conflict_seconds + params.per_second * spent
    clock = tracker.branch_off(tracker.price, seconds=seconds)
    trials = Trials(problem, conditions_of(problem, added), added)
    if not (is_proved or trials.run(trials.every, clock).is_infeasible):
        return []
    # Regret is measured from optima that move with every rule, so it is looked at on its own.
    suspects = [condition for condition in trials.every if condition.name != REGRET]
    if len(suspects) < len(trials.every):
        design, is_infeasible = trials.run(suspects, clock)
        if not is_infeasible:
            return [] if design is None else _regret_lines(problem, added, design, tracker, clock)
    unreachable = [rule.name for rule in rules_of(problem) if is_unreachable(problem, rule)]
    lone = [condition for condition in suspects if condition.name in unreachable]
    conflict, designs = trials.conflict(lone[:1] or suspects, clock)
    if not conflict:
        return []
    tracker.statistics["conflict"] = [condition.name for condition in conflict]
    lines = [_headline(conflict, all(id(condition) in designs for condition in conflict), params)]
    movable = [c for c in conflict if c.limit and id(c) in designs]
    clock = tracker.branch_off(tracker.price, seconds=params.value_seconds + spent)
    where = "alone" if len(conflict) == 1 else "with the rest of the conflict kept"
    for done, condition in enumerate(movable if len(conflict) <= params.most_named else ()):
        assert condition.limit is not None
        design, share = designs[id(condition)], 1 / (len(movable) - done)
        limit, turn = condition.limit(design), clock.branch_off(tracker.price, share)
        if limit.sign * (limit.bound - limit.level) >= 0:
            others = [other for other in conflict if other is not condition]
            design = trials.best_design(others, limit, design, turn)
        reach = trials.reach(conflict, limit, design, turn)
        lines.append(_how_near(condition, limit, reach, where))
    return lines


def _regret_lines(
    problem: Any, added: AddedRows | None, design: Any, tracker: Tracker, clock: Tracker
) -> list[str]:
    """`design` meets everything but the limit on regret."""
    tracker.statistics["conflict"] = [REGRET]
    lines = ["No design meets max_regret, though there are designs that meet everything else."]
    problem = with_regret_limits(problem, clock.branch_off(tracker.price))
    trials = Trials(problem, conditions_of(problem, added), added)
    if (condition := trials.every[-1]).limit:
        seconds = ExplanationParams().value_seconds + tracker.seconds
        limit, clock = condition.limit(design), clock.branch_off(tracker.price, seconds=seconds)
        reach = trials.reach(trials.every, limit, design, clock)
        lines.append(_how_near(condition, limit, reach, "with everything else kept"))
    return lines


def hardest_rule_note(problem: Any, tracker: Tracker) -> list[str]:
    """For a solve that was stopped before its first design."""
    name = tracker.statistics.get("hardest_rule") or _tightest_rule(problem)
    if name is None:
        return []
    tracker.statistics["hardest_rule"] = name
    words = f"rule {name!r}" if name in (rule.name for rule in rules_of(problem)) else name
    return [f"No design was found in time. The hardest to meet seems to be {words}."]


def _tightest_rule(problem: Any) -> str | None:
    """The rule that leaves the smallest part of the range that its value could have."""
    shares = {}
    for rule in rules_of(problem):
        least, most = value_range(problem, rule)
        room = min(most, rule.at_most) - max(least, rule.at_least)
        shares[rule.name] = room / (most - least) if 0 < most - least < np.inf else 1.0
    return min(shares, key=shares.__getitem__, default=None)


def _headline(conflict: list[Condition], is_minimal: bool, params: ExplanationParams) -> str:
    *others, last = (condition.words for condition in conflict)
    if not others:
        return f"No design meets {last}{', even with no other rule' if is_minimal else ''}."
    if len(conflict) > params.most_named:
        others, last = others[: params.most_named], f"{len(conflict) - params.most_named:,} more"
    ending = (
        "Without any one of them, the rest can hold."
        if is_minimal
        else "There was no time to check that each of them is part of the conflict."
    )
    return f"No design meets {', '.join(others)} and {last} together. {ending}"


def _how_near(condition: Condition, limit: Limit, reach: Reach, where: str) -> str:
    side, better = ("least", "more") if limit.sign > 0 else ("most", "less")
    subject = condition.words if condition.words == condition.name else f"R{condition.words[1:]}"
    asked = f"{subject} needs its {limit.measure} to be at {side} {_shown(limit.level)}"
    if reach.is_proved:
        return f"{asked}; {where}, the best possible is {_shown(reach.found)}."
    found = f"{asked}; {where}, the best found is {_shown(reach.found)}, which is not proved"
    has_bound = reach.bound != limit.level
    return found + (
        f", and no design has {better} than {_shown(reach.bound)}." if has_bound else "."
    )


def _shown(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e6 else f"{value + 0.0:,.6g}"
