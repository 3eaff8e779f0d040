"""Conflicts and best values, against a list of every design of a small network."""

import re
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.algorithms.conflicts import explanation, trials
from locinv_conic.algorithms.conflicts.ranges import value_range
from tests.backends.samples import DEMAND, FIXED, SITE_X, X, line
from tests.keskin_helpers import direct, echelons

DESIGNS = [
    (np.array(is_open), np.array(site_of))
    for is_open in product((0, 1), repeat=3)
    for site_of in product(np.flatnonzero(is_open), repeat=5)
]
MEASURES = {
    "open_sites": lambda is_open, _: is_open.sum(),
    "fixed_cost": lambda is_open, _: FIXED @ is_open,
    "share": lambda _, site_of: DEMAND @ (abs(X - SITE_X[site_of]) <= 8.5) / DEMAND.sum(),
    "volume": lambda _, site_of: DEMAND @ (site_of == 2),
    "average_distance": lambda _, site_of: DEMAND @ abs(X - SITE_X[site_of]) / DEMAND.sum(),
}
VALUES = {name: np.array([measure(*d) for d in DESIGNS]) for name, measure in MEASURES.items()}
MORE = {"share": {"within": 8.5}, "volume": {"sites": "East"}}


@pytest.fixture(autouse=True)
def no_hurry(monkeypatch):
    patient = explanation.ExplanationParams(conflict_seconds=600, value_seconds=600)
    monkeypatch.setattr(explanation, "ExplanationParams", lambda: patient)


def rule(name, measure, **side):
    return {"name": name, "measure": measure, **side, **MORE.get(measure, {})}


def meets(rules):
    held = np.ones(len(DESIGNS), dtype=bool)
    for r in rules:
        values = VALUES[r["measure"]]
        held &= (values >= r.get("at_least", 0) - 1e-9) & (values <= r.get("at_most", 1e9) + 1e-9)
    return held


def best_possible(line):
    return float(re.search(r"best possible is ([\d.,]+)\.$", line)[1].replace(",", ""))


@pytest.mark.parametrize("seed", range(8))
def test_the_conflict_is_minimal_and_each_best_value_is_true(seed):
    random, rules = np.random.default_rng(seed), []
    while meets(rules).any():
        measure, side = random.choice(list(MEASURES)), random.choice(["at_least", "at_most"])
        level = float(np.quantile(np.unique(VALUES[measure]), random.uniform(0.1, 0.9)))
        rules.append(rule(f"r{len(rules)}", measure, **{side: level}))
    result = lc.solve(line(rules=pd.DataFrame(rules)))
    assert result.status == "infeasible"
    conflict = [r for r in rules if r["name"] in result.statistics["conflict"]]
    assert not meets(conflict).any()
    assert all(meets(fewer).any() for fewer in combinations(conflict, len(conflict) - 1))
    assert re.findall(r"'(r\d+)'", result.violations[0]) == [r["name"] for r in conflict]
    for r, said in zip(conflict, result.violations[1:], strict=True):
        values = VALUES[r["measure"]][meets([other for other in conflict if other is not r])]
        best = values.max() if "at_least" in r else values.min()
        assert best_possible(said) == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize("measure", MEASURES)
def test_the_range_of_a_rule_holds_every_design(measure):
    problem = line(rules=pd.DataFrame([rule("r", measure, at_most=1)])).problem
    least, most = value_range(problem, problem.siting.rules[0])
    assert most == pytest.approx(VALUES[measure].max())
    assert least == pytest.approx(VALUES[measure].min() * problem.siting.rules[0].counts_lanes)


def test_a_lone_rule_is_named_alone_with_its_best_value():
    rules = [rule("few", "open_sites", at_most=2), rule("near", "average_distance", at_most=0.5)]
    result = lc.solve(line(rules=pd.DataFrame(rules), max_sites=2))
    assert result.violations == (
        "No design meets rule 'near', even with no other rule.",
        "Rule 'near' needs its average_distance to be at most 0.5; alone, the best possible is 1.",
    )


@pytest.mark.parametrize("few_lanes", [0, 500])
def test_settings_take_part_in_a_conflict(few_lanes, monkeypatch):
    monkeypatch.setattr(trials, "_FEW_LANES", few_lanes)
    near = pd.DataFrame([rule("near", "average_distance", at_most=1.5)])
    result = lc.solve(line(rules=near, max_sites=2))
    assert result.statistics["conflict"] == ["near", "max_sites"]
    nearest = VALUES["average_distance"][VALUES["open_sites"] <= 2].min()
    assert best_possible(result.violations[1]) == pytest.approx(nearest, rel=2e-4)
    assert best_possible(result.violations[2]) == 3
    result = lc.solve(line(min_throughput=14, min_sites=3))
    assert result.statistics["conflict"] == ["min_throughput", "min_sites"]
    assert best_possible(result.violations[1]) == 2


@pytest.mark.filterwarnings("ignore::locinv_conic.errors.InputWarning")
def test_the_least_possible_regret_is_given():
    demand = pd.DataFrame(
        {"customer": ["a", "e"] * 2, "scenario": list("wwee"), "demand": [30, 1, 1, 30]}
    )
    instance = line(
        demand=demand.assign(demand_sd=1),
        scenarios=pd.DataFrame({"name": ["w", "e"], "probability": 0.5}),
        max_sites=1,
    )
    result = lc.solve(instance.replace(max_regret=0.05))
    assert result.statistics["conflict"] == ["max_regret"]
    least = best_possible(result.violations[1])
    assert lc.solve(instance.replace(max_regret=least * 1.001)).status == "optimal"
    assert lc.solve(instance.replace(max_regret=least * 0.999)).status == "infeasible"


@pytest.mark.parametrize("make", [direct, echelons])
def test_the_deterministic_models_are_explained_too(make):
    rules = [
        {"name": "budget", "measure": "fixed_cost", "at_most": 400},
        {"name": "idle", "measure": "open_sites", "at_most": 2},
        {"name": "east", "measure": "volume", "sites": "east", "at_least": 1},
    ]
    result = lc.solve(make(rules=pd.DataFrame(rules)))
    assert result.statistics["conflict"] == ["budget", "east"]
    assert [best_possible(said) for said in result.violations[1:]] == [500, 0]


def test_rules_are_not_blamed_for_limits_that_leave_no_design():
    loose = pd.DataFrame([rule("loose", "open_sites", at_most=3)])
    result = lc.solve(line(rules=loose, throughput=14.5))
    assert result.status == "infeasible"
    assert "loose" not in " ".join(result.violations)


def test_what_was_not_decided_in_time_is_not_claimed(monkeypatch):
    rules = [rule("few", "open_sites", at_most=1), rule("near", "average_distance", at_most=2)]
    instance, run = line(rules=pd.DataFrame(rules)), trials.Trials.run

    def undecided_when_moved(self, kept, clock, moved=None):
        return trials.Outcome(None, False) if moved else run(self, kept, clock)

    monkeypatch.setattr(trials.Trials, "run", undecided_when_moved)
    assert "which is not proved" in lc.solve(instance).violations[2]
    monkeypatch.setattr(trials.Trials, "run", lambda *_: trials.Outcome(None, False))
    assert "no time to check" in lc.solve(instance).violations[0]


def test_a_solve_that_is_stopped_names_the_hardest_rule():
    rules = [rule("easy", "open_sites", at_most=3), rule("hard", "share", at_least=0.99)]
    result = lc.solve(line(rules=pd.DataFrame(rules)), time_limit=0, method="conic")
    assert (result.status, result.objective) == ("time_limit", None)
    assert "rule 'hard'" in result.notes[-1]
