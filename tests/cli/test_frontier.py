import signal
from pathlib import Path

import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.algorithms import risk_pooling
from locinv_conic.cli import run
from tests.display.samples import pair, strict_json


@pytest.fixture(autouse=True)
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rules = pd.DataFrame([{"name": "near>=", "measure": "share", "at_least": 0.5, "within": 1}])
    pair(rules=rules).save("plan")


@pytest.fixture
def locinv(capsys):
    return lambda line: (run(line.split()), *capsys.readouterr())


@pytest.mark.parametrize(
    ("axis", "values", "costs"),
    [
        ("--sites 1..3", [1, 2, 3], [215, 298, None]),
        ("--sites 2,1", [2, 1], [298, 215]),
        ("--vary max-distance=4,none", [4, None], [298, 215]),
        ("--rule near>==50%,0.9", [0.5, 0.9], [215, 298]),
    ],
)
def test_the_points_go_to_standard_output_and_progress_to_standard_error(
    locinv, axis, values, costs
):
    status, out, err = locinv(f"frontier plan {axis} --json --method branch_and_price")
    points = strict_json(out)["points"]
    assert (status, [point["value"] for point in points]) == (0, values)
    assert [point["objective"] for point in points] == pytest.approx(costs)
    assert f"{len(values)} of {len(values)}, " in err


@pytest.mark.parametrize(
    ("arguments", "expected", "message"),
    [
        ("", 2, "varies one thing"),
        ("--sites 1 --sites 2", 2, "varies one thing"),
        ("--sites 1...3", 2, "'1...3'"),
        ("--sites 1..999999999", 2, "at most 1,000 points"),
        ("--vary lead_time=1,,2", 2, "lacks a value"),
        ("--rule near", 2, "lacks a value"),
        ("--sites 1 --out plan/customers.csv", 2, "is a file"),
        ("--sites 3..4 --out curve", 3, "infeasible"),
        ("--sites 1 --time-limit 0", 4, "time limit"),
    ],
)
def test_exit_statuses(locinv, monkeypatch, arguments, expected, message):
    monkeypatch.setattr(risk_pooling, "solve", lambda *_, **__: None)
    status, _, err = locinv(f"frontier plan {arguments}")
    assert status == expected
    assert message in err


def test_the_varied_setting_may_be_missing_from_the_files(locinv):
    Path("c.csv").write_text("name,x,y,demand,demand_sd,fixed_cost\nA,0,0,1,1,5\n")
    assert locinv("frontier c.csv --vary holding_cost=1,2")[0] == 0


def test_the_report_is_of_the_instances_own_point_and_each_point_is_a_design(locinv):
    assert locinv("frontier plan --vary holding_cost=1,2,3 --out curve")[0] == 0
    assert lc.Result.load("curve").objective == pytest.approx(215)
    points = pd.read_csv("curve/frontier.csv")
    again = lc.evaluate(lc.read("plan", holding_cost=3), "curve/frontier_point_3.json")
    assert points.set_index("point").loc[3, "objective"] == pytest.approx(again.objective)

    assert locinv("solve plan --out curve")[0] == 0
    assert not list(Path("curve").glob("frontier*"))


def test_ctrl_c_prints_and_saves_the_finished_points(locinv, monkeypatch):
    real = risk_pooling.solve

    def once(*arguments, **more):
        real(*arguments, **more)
        monkeypatch.setattr(
            risk_pooling, "solve", lambda *_, **__: signal.raise_signal(signal.SIGINT)
        )

    monkeypatch.setattr(risk_pooling, "solve", once)
    status, out, _ = locinv("frontier plan --sites 2,1 --out curve")
    assert (status, "1 not reached before Ctrl-C" in out) == (130, True)
    assert pd.read_csv("curve/frontier.csv")["objective"].tolist() == pytest.approx([298])


def test_solve_shows_what_the_rules_cost_on_request(locinv):
    rules = pd.DataFrame([{"name": "two", "measure": "open_sites", "at_least": 2}])
    pair(rules=rules).save("two")
    status, out, _ = locinv("solve two --rule-costs --json --out answer")
    assert (status, strict_json(out)["rule_costs"]["rules"][0]["cost"]) == (0, pytest.approx(83))
    assert pd.read_csv("answer/rule_costs.csv")["cost"].tolist() == pytest.approx([83])
    pair().save("free")
    assert locinv("solve free --rule-costs")[0] == 2
