import json
import math

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.cli import run
from locinv_conic.experiments import ContradictionError, plot_bounds, plot_profiles, summarise
from locinv_conic.experiments.ablation import check_agreement
from locinv_conic.experiments.ablation_plots import performance_ratios
from locinv_conic.experiments.summaries import markdown
from tests.experiments.toys import cheapest, line


def made_up(*runs):
    """Runs from tuples of cuts, seed, status and seconds, with a limit of 15 s."""
    rows = pd.DataFrame(runs, columns=["cuts", "seed", "status", "seconds"])
    counts = dict.fromkeys(("polymatroid_cuts", "cover_cuts", "extended_cover_cuts", "nodes"), 1)
    figures = {"root_gap": 0.1, "root_gap_closed": 0.5, "time_limit": 15.0, **counts}
    return rows.assign(instance="a|b", formulation="paper", separation="tree", **figures)


def test_every_setting_proves_the_enumerated_optimum():
    instance = line(capacity=24)
    runs = lc.ablate(instance, cuts="none,polymatroid,cover+polymatroid", gap=1e-6)
    assert len(runs) == 2 * (1 + 2 * 2)
    assert set(runs["status"]) == {"optimal"}
    optimum = cheapest(instance)
    assert list(runs["objective"]) == pytest.approx([optimum] * len(runs), rel=1e-5)
    relaxed = lc.build(instance, formulation="paper").relax()
    first = runs.iloc[0]
    assert first["continuous_bound"] == pytest.approx(relaxed)
    closed = (first["root_bound"] - relaxed) / (optimum - relaxed)
    assert first["root_gap_closed"] == pytest.approx(closed, abs=1e-4)
    with_cuts = runs["cuts"] != "none"
    assert runs.loc[with_cuts, "polymatroid_cuts"].sum() > 0
    assert not runs.loc[~with_cuts].filter(like="_cuts").any(axis=None)
    assert (runs["seconds"] > runs["build_seconds"] + runs["separation_seconds"]).all()
    assert [len(ax.get_lines()) for ax in plot_bounds(runs).axes] == [5, 5]


def test_the_command_records_cuts_that_do_not_apply_and_fails_on_a_contradiction(tmp_path, capsys):
    line().save(tmp_path / "plan")
    out = tmp_path / "out"
    choices = ["--cuts", "none,cover,all", "--formulations", "paper,no_cones", "--separation=tree"]
    command = ["ablate", str(tmp_path / "plan"), *choices, "--out", str(out)]
    assert run(command) == 0
    shown, told = capsys.readouterr()
    runs = pd.read_csv(out / "runs.csv")
    applies = [True, False, True, False, False, True]
    assert list(runs["status"]) == ["optimal" if yes else "not_applicable" for yes in applies]
    assert shown.count("1/1") == 3
    assert "no site has a capacity" in told
    assert {path.name for path in out.glob("*.png")} == {"profiles.png", "bounds.png"}

    path = out / "runs" / f"{runs['run'][2]}.json"
    record = json.loads(path.read_text())
    for name in ("objective", "bound"):
        record["values"][name] *= 1.001
    path.write_text(json.dumps(record))
    assert run(command) == 1
    assert "disagree on 'plan': [paper, cuts: all] proved a bound" in capsys.readouterr().err


def test_a_design_contradicts_a_proof_of_infeasibility():
    runs = made_up(("none", 0, "time_limit", 15), ("all", 0, "infeasible", 1))
    with pytest.raises(ContradictionError, match="proved no design exists"):
        check_agreement(runs.assign(objective=[9, np.nan], bound=[2, np.nan]), ["instance"])


def test_time_outs_and_crashes_count_against_their_setting():
    runs = made_up(
        *(("none", 0, "optimal", 3), ("none", 1, "time_limit", 14.2)),
        *(("all", 0, "optimal", 1.5), ("all", 1, "crashed", np.nan)),
        ("cover", 0, "not_applicable", np.nan),
    )
    summary = summarise(runs)
    assert list(summary["cuts"]) == ["none", "all"]
    assert list(summary["solved"]) == [1, 1]
    means = [math.sqrt(4 * 16) - 1, math.sqrt(2.5 * 16) - 1]
    assert list(summary["seconds"]) == pytest.approx(means)
    assert list(summary["time_ratio"]) == pytest.approx([1, means[1] / 7])
    assert "≥ 7.00" in markdown(summary)
    assert r"a\|b" in markdown(summary)
    assert list(performance_ratios(runs)["ratio"]) == [2, math.inf, 1, math.inf]
    lines = plot_profiles(runs).axes[0].get_lines()
    assert [list(profile.get_ydata()) for profile in lines] == [[0, 50, 50], [50, 50]]


def test_a_cut_that_does_not_apply_is_profiled_as_no_cuts():
    runs = made_up(
        *(
            ("none", 0, "optimal", 8),
            ("all", 0, "optimal", 2),
            ("cover", 0, "not_applicable", None),
        ),
        *(("none", 1, "optimal", 3), ("all", 1, "optimal", 3), ("cover", 1, "optimal", 1)),
    )
    assert list(performance_ratios(runs)["ratio"]) == [4, 1, 4, 3, 3, 1]


def test_nothing_solved_and_nothing_applicable_still_give_tables_and_plots(tmp_path):
    one = {"formulations": "paper", "separation": "root", "out": tmp_path}
    assert list(lc.ablate(line(), cuts="none", time_limit=0, **one)["status"]) == ["time_limit"]
    assert summarise(lc.ablate(line(), cuts="cover", **one)).empty


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"cuts": "polymatriod"}, "Did you mean 'polymatroid'"),
        ({"cuts": []}, "at least one choice of cuts"),
        ({"cuts": None}, "Unknown cut 'None'"),
        ({"formulations": "strong"}, "Unknown formulation"),
        ({"separation": "leaf"}, "Unknown separation"),
        ({"seeds": 0}, "The seeds are 0"),
        ({"seeds": [-1]}, "The seed is -1"),
        ({"time_limit": -1}, "time limit"),
    ],
)
def test_a_bad_choice_is_refused(choice, message):
    with pytest.raises(lc.InputError, match=message):
        lc.ablate(line(), **choice)


@pytest.mark.parametrize("instances", [3, [3], []])
def test_what_is_no_instance_is_refused(instances):
    with pytest.raises(lc.InputError, match="instance"):
        lc.ablate(instances)
