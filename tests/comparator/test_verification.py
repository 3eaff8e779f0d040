import json
import math
from dataclasses import replace
from itertools import islice

import pytest

import locinv_conic as lc
from locinv_conic.cli import run
from locinv_conic.comparator import checks, closed_forms, given, verification
from locinv_conic.comparator.checks import Case, Check
from locinv_conic.comparator.enumeration import optimum, small_enough
from locinv_conic.options import Options
from locinv_conic.problems.pooling import pools
from locinv_conic.problems.pooling.data import PoolingData
from locinv_conic.result import Result
from tests.properties.instances import random_features, random_instance


@pytest.fixture
def quick(monkeypatch):
    """Two built-in cases in place of all, and instances in two settings."""
    monkeypatch.setattr(verification, "built_in_cases", lambda: islice(closed_forms.cases(), 2))
    monkeypatch.setattr(given, "every_setting", lambda _: [Options(), Options("branch_and_cut")])
    monkeypatch.setattr(verification, "every_method", lambda: [Options(), Options("lagrangian")])


def spoil(monkeypatch, coefficient):
    """Put an error of 0.1% into a coefficient that the solvers and the evaluator share."""
    if coefficient == "safety stock":
        right = pools._deviation
        monkeypatch.setattr(pools, "_deviation", lambda *a: 1.001 * right(*a))
    elif coefficient == "ordering_rate":
        right = PoolingData.ordering_rate_at
        monkeypatch.setattr(PoolingData, "ordering_rate_at", lambda *a: 1.001 * right(*a))
    else:
        right = vars(PoolingData)[coefficient]
        wrong = property(lambda self: 1.001 * right.fget(self))
        monkeypatch.setattr(PoolingData, coefficient, wrong)


@pytest.mark.parametrize("coefficient", ["ordering_rate", "holding_rate", "safety stock"])
def test_a_wrong_coefficient_is_caught(quick, monkeypatch, capsys, coefficient):
    assert run(["verify"]) == 0
    assert lc.verify(random_instance(0)).passed
    spoil(monkeypatch, coefficient)
    assert run(["verify"]) == 1
    assert "MISMATCH" in capsys.readouterr().out
    found = lc.verify(random_instance(0))
    assert not found
    assert {"cost: total", "this instance"} <= set(found.mismatches["check"])


@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_a_wrong_coefficient_in_the_solvers_alone_is_caught(quick, monkeypatch, factor):
    right = PoolingData.transport_cost
    monkeypatch.setattr(PoolingData, "transport_cost", lambda *given: factor * right(*given))
    mismatches = lc.verify().mismatches
    assert "one site: relaxation" in set(mismatches["check"])


@pytest.mark.parametrize(
    ("status", "bound", "objective", "expected", "verdict"),
    [
        ("optimal", 100, 100, 100.00001, "ok"),
        ("optimal", 100, 100, 100.001, "MISMATCH"),
        ("optimal", 100, 100, math.inf, "MISMATCH"),
        ("infeasible", None, None, math.inf, "ok"),
        ("infeasible", None, None, 100, "MISMATCH"),
        ("feasible", 99.9999, 100, 100, "ok"),
        ("feasible", 99, 100, 100, "MISMATCH"),
        ("time_limit", 90, 110, 100, "unproved"),
        ("time_limit", 90, None, 100, "unproved"),
        ("time_limit", 101, 110, 100, "MISMATCH"),
        ("time_limit", 90, 99, 100, "MISMATCH"),
    ],
)
def test_verdicts(status, bound, objective, expected, verdict):
    result = Result(
        model="", variant="", method="", status=status, bound=bound, objective=objective
    )
    assert checks.judged(Check("", "", expected, math.nan), result).verdict == verdict


def test_a_figure_that_is_not_a_number_never_passes():
    assert {Check("", "", 1, math.nan, sign).verdict for sign in ("=", "<=", ">=")} == {"MISMATCH"}


def test_a_crash_is_a_mismatch_and_the_rest_still_runs(monkeypatch):
    monkeypatch.setattr(checks, "solve_problem", lambda *_: 1 / 0)
    rows = list(checks.run(Case("", "", None, 1.0, [Options(), Options("conic")])))
    assert [row.verdict for row in rows] == ["MISMATCH"] * 2
    assert "ZeroDivisionError" in rows[0].remark


@pytest.mark.parametrize("seed", range(16))
def test_the_special_cases_and_bounds_of_any_instance_hold(seed):
    problem = random_instance(seed, random_features(seed)).problem
    result = checks.solve_problem(problem, Options())
    for item in given.instance_checks(problem, result):
        if isinstance(item, Case):
            assert optimum(item.problem) == pytest.approx(item.expected, rel=1e-9), item.name
        else:
            assert item.verdict == "ok", item


def test_a_large_instance_is_sampled(quick):
    instance = lc.example("us88")
    assert not small_enough(instance.problem)
    with pytest.raises(ValueError, match="too many designs"):
        optimum(instance.problem)
    table = lc.verify(instance).table
    assert set(table["verdict"]) == {"ok"}
    assert {"a sample of customers and sites", "methods agree"} <= set(table["check"])


def test_a_false_proof_is_caught_by_a_nearby_design():
    instance = lc.example("us88")
    poor = lc.evaluate(instance, {name: name for name in instance.tables["customers"]["name"]})
    claimed = replace(poor, status="optimal", bound=poor.objective)
    rows = [r for r in given.instance_checks(instance.problem, claimed) if isinstance(r, Check)]
    assert [r.name for r in rows if r.verdict != "ok"] == ["bound against nearby designs"]


def test_an_infeasible_instance_is_confirmed(quick):
    table = lc.verify(random_instance(0).replace(throughput=1e-3)).table
    assert set(table["verdict"]) == {"ok"}
    assert (table.loc[table["check"] == "this instance", "found"] == math.inf).all()


def test_no_time_is_not_a_pass(quick, capsys):
    assert run(["verify", "--time-limit", "0"]) == 4
    assert capsys.readouterr().out.startswith("Not verified")


def test_the_command_prints_every_row_or_json(quick, tmp_path, capsys):
    random_instance(0).save(tmp_path / "small")
    assert run(["verify", str(tmp_path / "small"), "--all"]) == 0
    text = capsys.readouterr().out
    assert all(word in text for word in ("expected", "found", "difference", "branch_and_cut"))
    assert run(["verify", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["passed"] is True
    assert run(["verify", "--set", "holding_cost=1"]) == 2
    assert run(["verify", "--time-limit", "-1"]) == 2


def test_progress_must_be_a_function():
    with pytest.raises(lc.InputError, match="give a function"):
        lc.verify(progress=True)
