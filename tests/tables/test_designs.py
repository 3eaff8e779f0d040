import json

import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.tables import read_design
from locinv_conic.tables.saving.writers import write_workbook
from tests.tables.samples import build, customers, folder, table

PAIRS = [["007", "P"], ["B", "2"]]
RESULT = {
    "format": 1,
    "assignments": [
        {"customer": "007", "site": "P", "product": None, "supplier": "01", "order_quantity": 2.5},
        {"customer": "B", "site": "2", "product": None, "supplier": "01", "order_quantity": None},
    ],
    "open_sites": ["P", "2", "idle"],
    "policies": [{"site": "P", "order_quantity": 3.0}],
    "location": [1, 2.5],
}


@pytest.mark.parametrize(
    "design",
    [
        {"007": "P", "B": 2},
        pd.Series({"007": "P", "B": 2}),
        {"customer": ["007", "B"], "site": ["P", 2]},
        table("Store DC", *PAIRS),
        table("name current_site", *PAIRS),
        table("customer site", *PAIRS).set_index("customer"),
    ],
)
def test_designs_in_memory(design):
    assert read_design(design).assignments[["customer", "site"]].to_numpy().tolist() == PAIRS


def test_ids_and_other_letter_cases_become_the_instances_names():
    instance = build(customers=customers(id=[11, 12, 13]))
    design = read_design({12: "a", 11: "C"}, instance)
    assert design.assignments.to_numpy().tolist() == [["B", "A"], ["A", "C"]]


def test_a_file_as_people_save_it_keeps_its_row_numbers(tmp_path):
    folder(tmp_path, today="Today\nCustomer ID;Warehouse;order_quantity\n007;P;2,5\n\nB;2;1\n")
    rows = read_design(tmp_path / "today.csv").assignments
    assert rows.to_numpy().tolist() == [["007", "P", 2.5], ["B", "2", 1]]
    assert rows.index.tolist() == [3, 5]


@pytest.mark.parametrize("header", ["site", "Current DC"])
def test_a_customer_with_an_empty_site_has_none(tmp_path, header):
    folder(tmp_path, today=f"customer,{header}\n007,P\nNew,\nB,2\n")
    assert read_design(tmp_path / "today.csv").assignments.to_numpy().tolist() == PAIRS


def test_what_is_no_design(tmp_path):
    (tmp_path / "report.html").write_text("<html>")
    with pytest.raises(lc.InputError, match=r"holds no result\.json"):
        read_design(tmp_path)
    with pytest.raises(lc.InputError, match="is not a table"):
        read_design(tmp_path / "report.html")


def test_a_saved_result_is_passed_on_whole(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(RESULT))
    design = read_design(tmp_path)
    assert design.assignments.iloc[0].to_dict() == {
        "customer": "007", "site": "P", "supplier": "01", "order_quantity": 2.5,
    }  # fmt: skip
    assert (design.open_sites, design.location) == (("P", "2", "idle"), (1, 2.5))
    assert design.policies["order_quantity"].tolist() == [3]
    assert read_design(design) is design


def test_a_workbook_keeps_sites_that_serve_nobody(tmp_path):
    sheets = {
        "open_sites": table("site", "P", "idle"),
        "assignments": table("customer site", *PAIRS),
    }
    write_workbook(sheets, tmp_path / "result.xlsx")
    assert read_design(tmp_path / "result.xlsx").open_sites == ("P", "idle")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not JSON"),
        ("[]", "no list of"),
        (json.dumps(RESULT | {"format": 2}), "has format 2"),
        (json.dumps(RESULT | {"assignments": [], "status": "infeasible"}), "holds no design"),
        (json.dumps(RESULT | {"location": "here"}), '"location" is'),
        (json.dumps(RESULT | {"assignments": [{"customer": "A"}]}), "no column 'site'"),
    ],
)
def test_faulty_results(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(lc.InputError, match=message):
        read_design(tmp_path / "result.json")
