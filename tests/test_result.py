import math
import pickle
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import locinv_conic as lc
from tests.display.samples import layered, odd_result, pair, pair_result, strict_json

FORMAT_1 = Path(__file__).parent / "fixtures" / "result_format_1.json"


def assert_same(found, expected):
    if isinstance(expected, pd.DataFrame):
        assert list(found) == list(expected)
        assert len(found) == len(expected)
        if len(expected):
            # JSON has no infinity, which is the bound of an infeasible instance.
            found, expected = (table.replace(math.inf, math.nan) for table in (found, expected))
            pd.testing.assert_frame_equal(found, expected, check_exact=True)
    elif isinstance(expected, dict):
        assert list(found) == list(expected)
        for key in expected:
            assert_same(found[key], expected[key])
    else:
        assert found == expected


def reloaded(result, folder):
    result.save(folder / "saved.json")
    return lc.Result.load(folder / "saved.json")


def test_json_has_the_promised_keys_and_values():
    data = strict_json(lc.solve(pair(), gap=0).to_json())
    assert (data["format"], data["model"], data["status"]) == (1, "risk_pooling", "optimal")
    assert [data["objective"], data["bound"], data["gap"]] == pytest.approx([215, 215, 0], abs=1e-4)
    assert data["seconds"] > 0
    assert data["open_sites"] == ["A"]
    assert [(row["customer"], row["site"]) for row in data["assignments"]] == [
        ("A", "A"),
        ("B", "A"),
    ]
    assert data["costs"] == pytest.approx(
        {"fixed": 100, "transport": 45, "working_inventory": 50, "safety_stock": 20}
    )
    (policy,) = data["policies"]
    stock = [policy[key] for key in ("order_quantity", "safety_stock", "reorder_point")]
    assert stock == pytest.approx([25, 10, 35])
    assert "location" not in data
    assert not {"product", "scenario"} & set(data["assignments"][0])


def test_what_is_unknown_is_null():
    statistics = {"root_bound": -math.inf, "nodes": np.int64(3), "ratio": np.float32("nan")}
    result = replace(pair_result(), statistics=statistics)
    data = strict_json(result.to_json())
    assert data == result.to_dict()
    assert data["statistics"] == {"root_bound": None, "nodes": 3, "ratio": None}
    assert data["bound"] is data["gap"] is data["sites"][0]["utilisation"] is None


@pytest.mark.parametrize(
    "make",
    [
        lambda: lc.solve(pair()),
        lambda: lc.solve(pair(capacity=1)),
        lambda: layered()[1],
        odd_result,
        lambda: replace(
            pair_result(),
            user_costs={"tax": 2.5},
            user_values={"trucks": 3.0},
            location=(1.5, -2.0),
            notes=("A note.",),
            extra_tables={"none": pd.DataFrame(columns=["a"]), "one": pd.DataFrame({"b": [1]})},
        ),
    ],
    ids=["solved", "infeasible", "layered", "odd names", "extras"],
)
def test_a_result_is_saved_and_pickled_whole(make, tmp_path):
    result = make()
    for copy in (reloaded(result, tmp_path), pickle.loads(pickle.dumps(result))):
        for field in fields(result):
            assert_same(getattr(copy, field.name), getattr(result, field.name))


@settings(max_examples=40)
@given(st.lists(st.tuples(st.text(), st.floats(allow_infinity=False)), min_size=1, max_size=4))
def test_any_name_and_number_read_back_exactly(tmp_path, rows):
    sites = pd.DataFrame(rows, columns=["site", "cost"])
    result = lc.Result(model="planar", variant="", method="", status="feasible", sites=sites)
    assert_same(reloaded(result, tmp_path).sites, sites)


def test_a_format_1_file_still_opens_and_prices_the_same():
    result = lc.Result.load(FORMAT_1)
    assert (result.status, result.open_sites) == ("optimal", ["A"])
    assert result.objective == pytest.approx(215)
    assert result.policies["reorder_point"].tolist() == pytest.approx([35])
    assert "1 site serves 2 customers" in result.summary()
    assert lc.evaluate(pair(), FORMAT_1).objective == pytest.approx(215)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "Cannot read"),
        ("customer,site", "not JSON"),
        ("[1]", 'no "format"'),
        ('{"format": 2}', "has format 2"),
        ('{"format": 1, "model": "planar"}', "has no 'method'"),
    ],
)
def test_a_file_that_is_no_result_is_refused_by_name(tmp_path, text, message):
    path = tmp_path / "other.json"
    if text is not None:
        path.write_text(text)
    with pytest.raises(lc.InputError, match=message) as refusal:
        lc.Result.load(path)
    assert "other.json" in str(refusal.value)


def test_repr_is_one_line():
    assert repr(pair_result()) == "Result(risk_pooling, feasible, objective=215.00, sites=1)"
    assert repr(lc.solve(pair(capacity=1))) == "Result(risk_pooling, infeasible)"
