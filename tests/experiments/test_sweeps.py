import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.cli import run
from locinv_conic.experiments import plot_site_frequency, plot_sweep
from locinv_conic.experiments.sweep_plots import site_frequency
from tests.experiments.toys import cheapest, line

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "experiment_format_1"


def test_each_point_of_the_grid_has_its_own_optimum():
    runs = lc.sweep(line(), {"holding_cost": [1, 9], "max_sites": [1, None]}, gap=0)
    assert list(runs["holding_cost"]) == [1, 1, 9, 9]
    optima = [cheapest(line(holding_cost=h, max_sites=n)) for h in (1, 9) for n in (1, None)]
    assert list(runs["objective"]) == pytest.approx(optima)
    assert list(runs.filter(like="cost_").sum(axis=1)) == pytest.approx(optima)
    assert list(runs["sites"]) == list(map(len, runs["open_sites"]))


def test_functions_and_tables_are_varied_by_name():
    curves = {"free": lambda variance: 0.0, "dear": lambda variance: 50 * variance**0.5}
    sites = {"one": pd.DataFrame({"name": ["Hub"], "x": 5, "y": 0})}
    runs = lc.sweep(line(), {"safety_stock_cost": curves, "sites": sites})
    assert list(runs["safety_stock_cost"]) == ["free", "dear"]
    assert list(runs["sites_table"]) == ["one", "one"]
    assert list(runs["cost_safety_stock"]) == pytest.approx([0, 50 * (4 * 9) ** 0.5])


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "needs settings to vary"),
        ({"servce_level": [0.9]}, "Did you mean 'service_level'"),
        ({"service_level": [0.9, 7]}, "service_level"),
        ({"service_level": 0.9}, "Give a list"),
        ({"service_level": []}, "no values"),
        ({"method": ["fastest"]}, "Unknown method"),
        ({"method": [["auto", "conic"]]}, "Unknown method"),
        ({3: [1]}, "no setting '3'"),
        ({"decimal": [","]}, "cannot be varied"),
        ({"safety_stock_cost": [abs]}, "Name each value"),
        (dict.fromkeys(("seed", "max_sites", "fixed_cost"), range(1, 51)), "125,000 points"),
    ],
)
def test_a_bad_grid_is_refused_before_any_run(tmp_path, vary, message):
    with pytest.raises(lc.InputError, match=message):
        lc.sweep(line(), vary, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore:The runs were made with different versions")
def test_a_folder_of_format_1_opens_and_resumes(tmp_path):
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    (old,) = [json.loads(path.read_text()) for path in (tmp_path / "out" / "runs").iterdir()]
    runs = lc.sweep(tmp_path / "plan", {"max_sites": [1, 2]}, out=tmp_path / "out")
    assert (runs["run"][0], runs["seconds"][0]) == (old["key"], old["values"]["seconds"])
    new = json.loads((tmp_path / "out" / "runs" / f"{runs['run'][1]}.json").read_text())
    assert new.keys() == old.keys()
    assert new["values"].keys() >= old["values"].keys()
    assert (new["settings"]["max_sites"], new["options"]["seed"]) == (2, 0)
    assert new["versions"]["locinv_conic"] == lc.__version__


def test_the_command_reports_an_infeasible_point_and_keeps_names_as_text(tmp_path, capsys):
    line(["=1+1", r"$\oops$", "_c", "<b>"]).save(tmp_path / "plan")
    out = tmp_path / "out"
    curves = "safety_stock_cost={scale = 3, power = 0.7},none"
    grid = ["--vary", "min_sites=4", "--vary", "throughput=1,none", "--vary", curves]
    assert run(["sweep", str(tmp_path / "plan"), *grid, "--out", str(out)]) == 0
    shown, told = capsys.readouterr()
    assert (shown.count("infeasible"), shown.count("optimal")) == (2, 2)
    assert "throughput=1, safety_stock_cost={scale = 3, power = 0.7}" in told
    assert "'=1+1,2,1.0" in (out / "site_frequency.csv").read_text()
    assert json.loads(pd.read_csv(out / "runs.csv")["open_sites"][3])[0] == "=1+1"
    assert {path.name for path in out.glob("*.png")} == {"cost.png", "site_frequency.png"}


@pytest.mark.parametrize("vary", [["max_sites"], ["max_sites=1,,2"], ["seed=1", "seed=2"]])
def test_the_command_refuses_a_malformed_grid(vary, capsys):
    assert run(["sweep", "plan", *(f"--vary={text}" for text in vary)]) == 2
    assert vary[0].split("=")[0] in capsys.readouterr().err


def test_plots_show_the_runs_figures():
    runs = pd.DataFrame(
        {
            "max_sites": [3, 1, 2],
            "status": ["time_limit", "infeasible", "optimal"],
            "objective": [5.0, None, 7.0],
            "sites": [3, None, 2],
            "open_sites": [["a", "b", "c"], [], ["b", "d"]],
        }
    )
    curve, hollow = plot_sweep(runs).axes[0].get_lines()
    assert curve.get_xydata()[1:].tolist() == [[2, 7], [3, 5]]
    assert hollow.get_xydata()[-1].tolist() == [3, 5]
    assert site_frequency(runs).iloc[0].tolist() == ["b", 2, 1.0]
    bars = plot_site_frequency(runs).axes[0].patches
    assert [bar.get_width() for bar in bars] == [100, 50, 50, 50]
