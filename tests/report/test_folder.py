import openpyxl
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.report import contents
from locinv_conic.tables.saving import writers
from tests.display.samples import ODD_NAMES, odd_instance, odd_result, pair, pair_result


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def write_compared(folder):
    instance, result = pair(), pair_result()
    comparison = lc.compare(instance, result, baseline={"A": "B", "B": "B"})
    return lc.write_report(instance, result, folder, comparison=comparison)


def test_every_file_holds_the_same_answer(tmp_path):
    folder = tmp_path / "new" / "answer"
    assert write_compared(folder) == folder / "report.html"
    assert lc.Result.load(folder).objective == pytest.approx(215)
    sheets = pd.read_excel(folder / "result.xlsx", sheet_name=None, index_col=0, engine="calamine")
    for comparison in (sheets["comparison"], pd.read_csv(folder / "comparison.csv", index_col=0)):
        assert comparison.loc["total"].tolist() == pytest.approx([250, 215, 215])
    assert sheets["summary"].loc["saving against today", "value"] == pytest.approx(35)
    assert sheets["assumptions"].loc["holding_cost", "value"] == 2
    assert pd.read_csv(folder / "policies.csv")["reorder_point"].tolist() == pytest.approx([35])
    assert pd.read_csv(folder / "moved_customers.csv")["from_site"].tolist() == ["B", "B"]


def test_odd_names_are_no_formulas_and_read_back_unchanged(tmp_path):
    instance, result = odd_instance(), odd_result()
    lc.write_report(instance, result, tmp_path)
    for name in ("result.json", "assignments.csv", "result.xlsx", ""):
        again = lc.evaluate(instance, tmp_path / name)
        assert again.assignments["site"].tolist() == ODD_NAMES
        assert again.objective == result.objective
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}
    for path in tmp_path.glob("*.csv"):
        assert "=1+1" not in pd.read_csv(path, dtype=str).to_numpy()


@pytest.mark.filterwarnings("error::locinv_conic.errors.InputWarning")
def test_the_instance_is_untouched_by_reports_in_its_own_folder(tmp_path):
    pair(sites=pd.DataFrame({"name": ["A", "B"], "x": [0, 3], "y": [0, 4]})).save(tmp_path)
    before, instance = snapshot(tmp_path), lc.read(tmp_path)
    for _ in range(2):
        result = lc.solve(instance)
        lc.write_report(instance, result, tmp_path, comparison=lc.compare(instance, result))
    assert before.items() < snapshot(tmp_path).items()
    assert lc.read(tmp_path).fingerprint() == instance.fingerprint()


@pytest.mark.parametrize("linked", [False, True])
def test_an_input_with_an_outputs_name_is_refused(tmp_path, linked):
    folder = tmp_path / "out"
    folder.mkdir()
    pair().save(folder / "result.xlsx")
    (tmp_path / "plan.xlsx").symlink_to(folder / "result.xlsx")
    before = snapshot(folder)
    instance = lc.read(tmp_path / "plan.xlsx" if linked else folder / "result.xlsx")
    with pytest.raises(lc.InputError, match=r"result\.xlsx, which is an input"):
        lc.write_report(instance, pair_result(), folder)
    assert snapshot(folder) == before


def test_the_users_own_table_among_the_inputs_is_kept(tmp_path):
    pair().save(tmp_path)
    (tmp_path / "assignments.csv").write_text("customer,site\nA,B\nB,B\n")
    with pytest.raises(lc.InputError, match="from no earlier report"):
        lc.write_report(lc.read(tmp_path), pair_result(), tmp_path)


def test_an_interrupted_write_leaves_the_earlier_report_whole(tmp_path, monkeypatch):
    write_compared(tmp_path)
    before = snapshot(tmp_path)

    def interrupted(frame, path):
        path.write_text("half")
        raise KeyboardInterrupt

    monkeypatch.setattr(writers, "write_csv", interrupted)
    with pytest.raises(KeyboardInterrupt):
        lc.write_report(odd_instance(), odd_result(), tmp_path)
    assert snapshot(tmp_path) == before


def test_only_an_earlier_reports_outdated_tables_are_removed(tmp_path):
    write_compared(tmp_path)
    (tmp_path / "result_mine.csv").write_text("mine")
    infeasible = pair(capacity=1)
    lc.write_report(infeasible, lc.solve(infeasible), tmp_path)
    assert set(snapshot(tmp_path)) == {
        "result.json",
        "result.xlsx",
        "report.html",
        "result_mine.csv",
    }


def test_a_table_too_long_for_a_sheet_is_left_to_its_csv_file(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_SHEET_ROWS", 10)
    lc.write_report(odd_instance(), odd_result(), tmp_path)
    sheet = openpyxl.load_workbook(tmp_path / "result.xlsx")["assignments"]
    assert "See assignments.csv" in sheet["A2"].value
    assert len(pd.read_csv(tmp_path / "assignments.csv")) == 10


def test_a_new_folder_is_not_named_like_a_file(tmp_path):
    with pytest.raises(lc.InputError, match="named like a file"):
        lc.write_report(pair(), pair_result(), tmp_path / "answer.xlsx")
    assert not any(tmp_path.iterdir())
