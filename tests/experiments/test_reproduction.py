import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic import analysis
from locinv_conic.cli import run
from locinv_conic.experiments import tasks
from locinv_conic.experiments.papers import STUDIES, keskin
from locinv_conic.experiments.papers.study import Lab, falls, faster, rises
from tests.experiments.toys import cheapest, line


def test_table_1_is_reproduced_from_daskins_files(reference_data):
    table = lc.reproduce("atamturk-table-1", data=reference_data)
    expected = pd.read_csv(reference_data / "daskin" / "expected.csv").query("nodes > 49")
    assert list(table["sites"]) == list(expected["published_sites"])
    assert list(table["published_sites"]) == list(expected["published_sites"])
    assert list(table["objective"]) == pytest.approx(list(expected["objective"]), abs=0.01)
    assert {trend["verdict"] for trend in table.attrs["trends"]} == {"holds"}


def test_the_costs_of_figures_2_and_3_are_near_the_published_ones(reference_data):
    table = lc.reproduce("atamturk-figures-2-4", data=reference_data).dropna()
    assert list(table["objective"]) == pytest.approx([46_095, 50_297, 76_129], rel=3e-4)


def test_on_bundled_cities_the_command_says_that_the_data_differs(tmp_path, capsys):
    assert run(["reproduce", "atamturk-figure-5", "--out", str(tmp_path)]) == 0
    assert "The data differs" in capsys.readouterr().out
    table, trends = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("table", "trends"))
    before, after = table["objective"]
    assert before < after <= table["kept_cost"][1] * (1 + 1e-4)
    assert trends["verdict"][0] == "holds"


@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("name", STUDIES)
def test_no_finding_holds_on_runs_that_crashed(name, full):
    def crash(runs):
        assert runs[-1].make().problem.obstacles() in ([], ())
        return pd.DataFrame([run.labels | {"status": "crashed", "note": "gone"} for run in runs])

    lab = Lab(None, full, 1, crash)
    found = STUDIES[name][1](lab)
    assert found.trends
    assert "holds" not in {trend.verdict for trend in found.trends}
    assert "data differs" in found.data
    assert "published_sites" not in found.table
    assert set(lab.lost) == {"gone"}


@pytest.mark.parametrize(
    ("sites", "status", "up", "down"),
    [
        ([3, 5, 4, 4], "optimal", "holds", "does not hold"),
        ([5, 3, 4, 4], "optimal", "does not hold", "holds"),
        ([3, 5, 4, 2], "optimal", "does not hold", "does not hold"),
        ([4, 4, 4, 4], "optimal", "does not hold", "does not hold"),
        ([1e6, 1e6 - 1, 4, 5], "optimal", "holds", "does not hold"),
        ([3, 5, 4, 4], "time_limit", "undecided", "undecided"),
    ],
)
def test_a_trend_must_show_somewhere_and_never_turn_back(sites, status, up, down):
    rows = pd.DataFrame({"n": [1, 1, 2, 2], "x": [1, 2, 1, 2], "y": sites, "status": status})[::-1]
    assert [trend("", rows, "x", "y", ["n"]).verdict for trend in (rises, falls)] == [up, down]


@pytest.mark.parametrize(
    ("quick", "slow", "verdict"),
    [(1, 2, "holds"), (2, 1, "does not hold"), (10, 11, "undecided"), (0.01, 0.05, "undecided")],
)
def test_only_a_clear_difference_in_time_decides(quick, slow, verdict):
    both = (pd.DataFrame({"seconds": [seconds], "status": "optimal"}) for seconds in (quick, slow))
    assert faster("", *both).verdict == verdict


def test_keskins_gains_use_each_tables_own_base():
    def fixed(runs):
        values = {"status": "optimal", "objective": 80.0, "sequential_cost": 100.0}
        return pd.DataFrame([r.labels | values | {"sites": 2, "sequential_sites": 5} for r in runs])

    table = keskin.gains(Lab(None, False, 1, fixed)).table.groupby("table").first()
    assert table["gain"].to_dict() == {6: 20, 8: 20, 15: 20, 20: 25, 36: 20, 37: 20}
    assert set(table["sites_fewer"]) == {3}


def test_the_sequential_cost_is_that_of_the_design_which_ignores_stock():
    instance = line(fixed_cost=1, holding_cost=50)
    values = tasks.compare(instance, time_limit=20)
    alone = {name: name for name in instance.tables["customers"]["name"]}
    assert values["sequential_cost"] == pytest.approx(lc.evaluate(instance, alone).objective)
    assert values["objective"] == pytest.approx(cheapest(instance))


@pytest.mark.parametrize(("task", "side"), [(tasks.compare, "compare"), (tasks.regret, "regret")])
def test_a_row_is_unsolved_if_a_side_solve_had_no_time(task, side, monkeypatch):
    instance = lc.with_scenarios(lc.example("us88"), 2)
    optimum, analyse = lc.solve(instance, time_limit=60), getattr(analysis, side)
    monkeypatch.setattr(analysis, side, lambda *_, **__: analyse(instance, optimum, time_limit=0))
    assert task(instance, time_limit=60)["status"] == "time_limit"


def test_one_scenario_has_no_regret():
    values = tasks.regret(lc.with_scenarios(line(), 1), time_limit=20)
    assert values["regret_max"] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "No such file"),
        ("", "Cannot read"),
        ("node,latitude\n1,40\n", "'longitude_west'"),
        ("node,longitude_west,latitude,demand1,fixed_cost\n1,70,40,many,9\n", "'demand1'"),
        ("node,longitude_west,latitude,demand1,fixed_cost\n1,70,40,5,9\n", "should have 88"),
    ],
)
def test_a_bad_file_of_nodes_is_named(tmp_path, text, message):
    if text is not None:
        (tmp_path / "daskin88.csv").write_text(text)
    with pytest.raises(lc.InputError, match=message) as refusal:
        lc.reproduce("atamturk-table-1", data=tmp_path)
    assert "daskin88.csv" in str(refusal.value)


def test_the_experiments_are_listed_and_a_misspelt_one_is_refused(capsys):
    assert run(["reproduce"]) == 0
    assert [row.split()[0] for row in capsys.readouterr().out.splitlines()] == list(STUDIES)
    assert run(["reproduce", "synder"]) == 2
    assert "Did you mean 'snyder'" in capsys.readouterr().err
