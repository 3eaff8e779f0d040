"""Rules, sizes, suppliers and unserved demand in every output."""

import json
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

import locinv_conic as lc
from locinv_conic.display.rules import rule_table
from tests.display.samples import pair_result, strict_json, study

STORED = Path(__file__).parents[1] / "fixtures" / "result_format_1_study.json"
COSTS = {"fixed": 120, "transport": 45, "working_inventory": 50, "safety_stock": 20}


@cache
def solved():
    return lc.solve(study())


def test_json_has_the_keys_of_a_study():
    data = strict_json(solved().to_json())
    (rule,), (policy,) = data["rules"], data["policies"]
    promised = [rule[key] for key in ("name", "value", "at_least", "at_most", "binding")]
    assert promised == ["near", 0.5, 0.5, None, True]
    assert (data["sizes"], policy["supplier"]) == ({"A": "large"}, "Mill")
    assert data["costs"] == pytest.approx(COSTS | {"supply": 32, "unserved": 25})
    assert [row["site"] for row in data["assignments"]] == ["A", "A", None]
    assert not {"rules", "sizes"} & set(pair_result().to_dict())


def test_a_stored_study_opens_whole_and_prices_the_same(tmp_path):
    whole = json.loads(STORED.read_text())
    # Another program may write only the documented keys.
    fewest = {key: whole[key] for key in whole if key not in ("sites", "extra_tables")}
    (tmp_path / "fewest.json").write_text(json.dumps(fewest))
    for path in (STORED, tmp_path / "fewest.json"):
        result = lc.Result.load(path)
        assert (result.sizes, result.rules["value"].tolist()) == ({"A": "large"}, [0.5])
        assert result.assignments["site"].isna().tolist() == [False, False, True]
        assert lc.evaluate(study(), path).objective == pytest.approx(292)


def test_text_and_notebook_say_what_binds_and_who_is_left_out():
    lines = [" ".join(line.split()) for line in solved().summary().splitlines()]
    assert lines[0] == "Optimal. 1 site serves 2 of 3 customers for 292.00 a year."
    assert "Unserved: demand of 1 customer, 21.9% of all units" in lines
    assert "near share 50.0% at least 50.0% binds" in lines
    assert all(word in solved()._repr_html_() for word in ("binds", "large", "Mill", "Far"))


@pytest.mark.parametrize(
    ("measure", "value", "at_least", "at_most", "expected"),
    [
        ("share", 0.79999, 0.8, None, ["79.999%", "at least 80.000%", "broken"]),
        ("share", 0.8 - 1e-12, 0.8, None, ["80.0%", "at least 80.0%", "has room"]),
        ("open_sites", 3.0, 3.0, 3.0, ["3", "exactly 3", "has room"]),
        (
            "fixed_cost",
            2.6e6,
            1e6,
            2.5e6,
            ["2,600,000", "at least 1,000,000, at most 2,500,000", "broken"],
        ),
        ("average_distance", 216.04, None, 250, ["216.0 mi", "at most 250.0 mi", "has room"]),
    ],
)
def test_a_rule_reads_in_its_own_unit(measure, value, at_least, at_most, expected):
    rule = {"measure": measure, "value": value, "at_least": at_least, "at_most": at_most}
    table = rule_table(pd.DataFrame([rule | {"name": "r", "binding": False}]), "mi")
    assert table.loc[0, ["value", "limit", "state"]].tolist() == expected


def test_the_map_has_the_supplier_its_lane_the_size_and_the_unserved():
    ax = solved().plot(Figure().subplots())
    drawn = {collection.get_label(): collection for collection in ax.collections}
    assert drawn["unserved"].get_offsets().tolist() == [[90, 0]]
    assert len(drawn["customers"].get_offsets()) == len(drawn["_lanes"].get_segments()) == 2
    assert [lane.tolist() for lane in drawn["_supply lanes"].get_segments()] == [[[0, 30], [0, 0]]]
    assert {"A (large)", "Mill"} <= {text.get_text() for text in ax.texts}


def test_every_file_of_the_report_is_the_same_design(tmp_path):
    lc.write_report(study(), solved(), tmp_path)
    for name in ("result.json", "assignments.csv", "result.xlsx"):
        assert lc.evaluate(study(), tmp_path / name).objective == pytest.approx(292)
    sheets = pd.read_excel(tmp_path / "result.xlsx", sheet_name=None, engine="calamine")
    assert sheets["result_rules"].loc[0, ["value", "binding"]].tolist() == [0.5, True]
    assert sheets["open_sites"]["size"].tolist() == ["large"]


def test_a_design_that_serves_nobody_can_be_shown(tmp_path):
    free = study().tables["customers"].assign(unserved_cost=0.5)
    instance = study().replace(customers=free, rules=None)
    result = lc.solve(instance)
    assert result.summary().startswith("Optimal. 0 sites serve 0 of 3 customers for 16.00")
    result.plot(Figure().subplots())
    lc.write_report(instance, result, tmp_path, comparison=lc.compare(instance, result))
    assert lc.evaluate(instance, tmp_path).objective == pytest.approx(16)
