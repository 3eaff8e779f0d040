import signal

import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic import analysis, solving
from locinv_conic.algorithms import risk_pooling
from locinv_conic.cli import run
from locinv_conic.tables import keskin_generators, read_design
from tests.display.samples import pair, strict_json


@pytest.fixture(autouse=True)
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pair().save("plan")
    (tmp_path / "today.csv").write_text("customer,site\nA,B\nB,B\n")


@pytest.fixture
def locinv(capsys):
    return lambda line: (run(line.split()), *capsys.readouterr())


def searching(monkeypatch, design, ending):
    """Make the search find this design, if any, and then end in this way."""

    def solve(problem, options, tracker, **_):
        if design:
            tracker.offer(problem.design_from(read_design(design)))
        ending()

    monkeypatch.setattr(risk_pooling, "solve", solve)


def ctrl_c(*_, **__):
    signal.raise_signal(signal.SIGINT)


def test_the_answer_goes_to_standard_output(locinv):
    status, out, _ = locinv("solve plan")
    assert status == 0
    assert out.startswith("Optimal. 1 site serves 2 customers for 215.00 a year.")
    assert "Against" not in out


def test_json_follows_the_settings_and_options(locinv):
    status, out, _ = locinv("solve plan --json --set fixed_cost=0 --method conic --cuts none")
    data = strict_json(out)
    assert (status, data["open_sites"], data["method"]) == (0, ["A", "B"], "conic")
    assert data["objective"] == pytest.approx(40 + 30 + 12 + 16)
    assert "comparison" not in data


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("nowhere", "nowhere"),
        ("plan --set holding_cots=1", "holding_cost"),
        ("plan --set holding_cost", "holding_cost"),
        ("plan --method connic", "'conic'"),
        ("plan --gap 5", "5"),
        ("plan --time-limit nan", "nan"),
        ("plan --time-limit soon", "soon"),
        ("plan --baseline today.csv --no-compare", "--no-compare"),
    ],
)
def test_bad_input_is_named_and_exits_2(locinv, arguments, named):
    status, out, err = locinv(f"solve {arguments}")
    assert (status, out) == (2, "")
    assert named in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out today.csv", "is a file"),
        ("--out today.csv/below", "is a file"),
        ("--baseline missing.csv", "missing.csv"),
        ("--baseline wrong.csv", "no site 'C'"),
        ("--baseline earlier/assignments.csv --out earlier", "is an input"),
        ("--baseline earlier --out earlier", "is an input"),
    ],
)
def test_a_bad_folder_or_baseline_is_refused_before_solving(
    locinv, monkeypatch, tmp_path, arguments, message
):
    (tmp_path / "wrong.csv").write_text("customer,site\nA,C\nB,B\n")
    locinv("solve plan --out earlier --no-compare")
    monkeypatch.setattr(solving, "solve", lambda *_, **__: pytest.fail("solved first"))
    status, _, err = locinv(f"solve plan {arguments}")
    assert status == 2
    assert message in err


def test_an_infeasible_instance_exits_3_and_still_prints_json(locinv):
    status, out, err = locinv("solve plan --set capacity=1 --json")
    data = strict_json(out)
    assert (status, data["status"], data["objective"]) == (3, "infeasible", None)
    assert data["violations"][0] in err


@pytest.mark.parametrize(("design", "expected"), [("today.csv", (0, 250)), (None, (4, None))])
def test_a_time_limit_exits_by_whether_there_is_a_design(locinv, monkeypatch, design, expected):
    searching(monkeypatch, design, lambda: None)
    status, out, _ = locinv("solve plan --time-limit 0 --json")
    assert strict_json(out)["status"] == "time_limit"
    assert (status, strict_json(out)["objective"]) == pytest.approx(expected)


def test_ctrl_c_prints_and_saves_the_best_design(locinv, monkeypatch):
    searching(monkeypatch, "today.csv", ctrl_c)
    status, out, _ = locinv("solve plan --out answer")
    assert status == 130
    assert out.startswith("Interrupted. 1 site serves 2 customers for 250.00 a year.")
    assert lc.Result.load("answer").open_sites == ["B"]


def test_ctrl_c_before_any_design_keeps_the_earlier_report(locinv, monkeypatch):
    locinv("solve plan --out answer")
    searching(monkeypatch, None, ctrl_c)
    assert locinv("solve plan --out answer")[0] == 130
    assert lc.Result.load("answer").status == "optimal"


def test_ctrl_c_in_the_comparison_does_not_lose_the_answer(locinv, monkeypatch):
    monkeypatch.setattr(analysis, "compare", ctrl_c)
    status, out, _ = locinv("solve plan --compare")
    assert (status, out[:8]) == (130, "Optimal.")


def test_a_baseline_adds_the_comparison_to_text_json_and_files(locinv, tmp_path):
    assert "saves 35.00 a year" in locinv("solve plan --baseline today.csv")[1]
    printed = strict_json(locinv("solve plan --baseline today.csv --json --out answer")[1])
    compared = printed["comparison"]
    assert compared["savings"] == pytest.approx({"today": 35, "sequential": 0})
    assert (compared["opened"], compared["closed"]) == (["A"], ["B"])
    assert compared["costs"]["today"]["transport"] == pytest.approx(80)
    assert printed.items() <= strict_json((tmp_path / "answer/result.json").read_text()).items()


def test_a_current_site_column_is_a_baseline(locinv):
    customers = pd.read_csv("plan/customers.csv").assign(current_site="B")
    customers.to_csv("plan/customers.csv", index=False)
    assert "saves 35.00 a year" in locinv("solve plan")[1]
    assert "saves" not in locinv("solve plan --no-compare")[1]


def test_the_comparison_gets_only_the_time_that_is_left(locinv, monkeypatch):
    limits, compare = [], analysis.compare

    def recording(*arguments, **named):
        limits.append(named["time_limit"])
        return compare(*arguments, **named)

    monkeypatch.setattr(analysis, "compare", recording)
    data = strict_json(locinv("solve plan --compare --time-limit 500 --json")[1])
    assert limits == [500 - data["seconds"]]


def test_evaluate_prices_a_design(locinv):
    status, out, _ = locinv("evaluate plan today.csv --json --out priced")
    assert (status, strict_json(out)["status"]) == (0, "feasible")
    assert lc.Result.load("priced").objective == pytest.approx(250)


def test_evaluate_prices_a_design_that_breaks_a_limit_and_exits_3(locinv):
    status, out, err = locinv("evaluate plan today.csv --set throughput=20")
    assert status == 3
    assert "250.00 a year" in out
    assert "'B'" in err
    assert "throughput" in err


def test_an_exported_model_has_the_same_optimum(locinv):
    from pyscipopt import Model

    assert locinv("export plan model.cip")[0] == 0
    model = Model()
    model.hideOutput()
    model.readProblem("model.cip")
    model.optimize()
    assert model.getObjVal() == pytest.approx(215, rel=1e-5)
    assert locinv("export plan model.pdf")[0] == 2


@pytest.mark.parametrize(
    ("model", "sizes"),
    [("direct_delivery", (5, 3)), ("three_echelon", (4, 2, 2)), ("planar", (4,))],
)
def test_a_deterministic_model_reports_its_saving_and_reads_its_report_back(
    locinv, tmp_path, model, sizes
):
    getattr(keskin_generators, model)(*sizes).save(model)
    status, out, _ = locinv(f"solve {model}")
    assert status == 0
    assert "Against locating first" in out
    solved = strict_json(locinv(f"solve {model} --json --out answer")[1])
    priced = strict_json(locinv(f"evaluate {model} answer --json")[1])
    assert priced["objective"] == pytest.approx(solved["objective"], rel=1e-12)
    assert ("location" in solved) == (model == "planar")
    assert (tmp_path / "answer/result_suppliers.csv").exists() == (model != "direct_delivery")
