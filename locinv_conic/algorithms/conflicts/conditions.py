"""What a user asks of a design and could do without: rules, a few settings, and added rows."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from locinv_conic.algorithms.conflicts.objectives import rule_objective, site_objective
from locinv_conic.algorithms.conflicts.ranges import rules_of, value_range
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.cost import Evaluation
from locinv_conic.problems.rules import Rule

REGRET = "max_regret"


class AddedRows(NamedTuple):
    """A user's constraints by name, and a way to get some of them without the added costs."""

    names: Sequence[str]
    keeping: Callable[[Collection[str]], Additions | None]


class Limit(NamedTuple):
    """One side of a condition, which can be moved. `sign` is 1 for at least, and -1 for at most.

    No design's `value` is better than `bound`. `moved` gives a problem with another `level`, and
    `objective` the value times a weight as an added cost, where it can.
    """

    measure: str
    sign: int
    level: float
    bound: float
    is_whole: bool
    value: Callable[[Any], float]
    moved: Callable[[Any, float], Any]
    objective: Callable[[float], Additions | None] = lambda weight: None


class Condition(NamedTuple):
    """`dropped` gives a problem without it, and `limit` the side that a design misses."""

    name: str
    words: str
    dropped: Callable[[Any], Any] = lambda problem: problem
    limit: Callable[[Any], Limit] | None = None


def conditions_of(problem: Any, added: AddedRows | None) -> list[Condition]:
    """A limit on regret comes last."""
    siting = getattr(problem, "siting", None)
    if siting is None:
        return []
    found = [rule_condition(problem, rule) for rule in rules_of(problem)]
    found += [Condition(name, name) for name in (added.names if added else ())]
    if siting.min_throughput.any():
        dropped = partial(_with_siting, min_throughput=np.zeros(len(siting.sites)))
        found.append(Condition("min_throughput", "min_throughput", dropped))
    if siting.min_sites > 1:
        found.append(_count("min_sites", 1, siting.min_sites, len(siting.sites)))
    if siting.max_sites is not None:
        found.append(_count("max_sites", -1, siting.max_sites, len(siting.sites)))
    if isinstance(problem, RiskPooling) and problem.max_regret is not None:
        found.append(_regret(problem))
    return found


def rule_condition(problem: Any, rule: Rule) -> Condition:
    def with_rule(subset: Any, *new: Rule) -> Any:
        others = tuple(other for other in subset.siting.rules if other is not rule)
        return _with_siting(subset, rules=others + new)

    def values(design: Any) -> Any:
        table = with_rule(problem, rule).describe(design).extra["rules"]
        return table.loc[table["name"] == rule.name, "value"]

    def limit(design: Any) -> Limit:
        least, most = value_range(problem, rule)
        is_low, is_whole = values(design).min() < rule.at_least, rule.measure == "open_sites"
        sign = 1 if is_low else -1
        return Limit(
            rule.measure,
            sign,
            rule.at_least if is_low else rule.at_most,
            most if is_low else least,
            is_whole,
            lambda other: sign * float((sign * values(other)).min()),
            lambda subset, level: with_rule(subset, _at(rule, sign, level)),
            partial(rule_objective, problem, rule),
        )

    return Condition(rule.name, f"rule {rule.name!r}", with_rule, limit)


def _at(rule: Rule, sign: int, level: float) -> Rule:
    return replace(rule, at_least=level) if sign > 0 else replace(rule, at_most=level)


def _count(name: str, sign: int, level: int, sites: int) -> Condition:
    bound, without = (sites, 0) if sign > 0 else (0, None)
    limit = Limit(
        "number of sites",
        sign,
        level,
        bound,
        is_whole=True,
        value=lambda design: float(design.is_open.sum()),
        moved=lambda subset, count: _with_siting(subset, **{name: int(count)}),
        objective=partial(site_objective, np.ones(sites)),
    )
    return Condition(name, name, partial(_with_siting, **{name: without}), lambda _: limit)


def _regret(problem: RiskPooling) -> Condition:
    optima = problem.scenario_optima

    def moved(subset: RiskPooling, level: float | None) -> RiskPooling:
        return replace(subset, max_regret=level)

    def value(design: Any) -> float:
        assert optima is not None
        return float((Evaluation(problem, design).scenario_costs / optima).max() - 1)

    limit = Limit("regret", -1, problem.max_regret or 0.0, -math.inf, False, value, moved)
    is_known = optima is not None and (optima > 0).all()
    dropped = partial(moved, level=None)
    return Condition(REGRET, REGRET, dropped, (lambda _: limit) if is_known else None)


def _with_siting(problem: Any, **changes: Any) -> Any:
    return replace(problem, siting=replace(problem.siting, **changes))
