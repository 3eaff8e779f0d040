import dataclasses
import math
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import locinv_conic as lc
from locinv_conic.problems.lanes import Lanes
from locinv_conic.tables import read_design
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.files.folders import example_folders
from locinv_conic.tables.saving.writers import write_csv, write_workbook
from tests.tables.samples import build, customers, silence, sites, table


def assert_same(first, second):
    if isinstance(first, Lanes):
        every = np.indices(first.shape, sparse=True)
        assert_same(first.dense(), second.dense())
        assert_same(first.distance(*every), second.distance(*every))
    elif dataclasses.is_dataclass(first):
        for field in dataclasses.fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    elif isinstance(first, tuple):
        for pair in zip(first, second, strict=True):
            assert_same(*pair)
    elif isinstance(first, np.ndarray):
        np.testing.assert_allclose(first, second, rtol=1e-12, atol=1e-12)
    else:
        assert first == second


def test_replace_leaves_the_original_and_withdraws_alternatives():
    instance = build(safety_factor=3, max_sites=2)
    changed = instance.replace(service_level=0.5, max_sites=None)
    assert (changed.problem.safety_factor[0], changed.problem.siting.max_sites) == (0, None)
    assert (instance.problem.safety_factor[0], instance.problem.siting.max_sites) == (3, 2)


def test_nothing_outside_can_change_an_instance():
    frame = customers(demand=[1.0, 2.0, 3.0])
    instance = build(customers=frame)
    before, tables = instance.fingerprint(), instance.tables
    frame.loc[0, "demand"] = tables["customers"].loc[0, "demand"] = 99
    instance.settings["holding_cost"] = 99
    assert instance.replace().fingerprint() == before
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.notes = ()


def test_assumptions_tell_defaults_apart():
    rows = build().assumptions().set_index("setting")
    assert rows.loc["holding_cost", ["value", "default"]].tolist() == [2, False]
    assert rows.loc["service_level", ["value", "default"]].tolist() == [0.95, True]
    assert "tariff" not in rows.index


def test_the_fingerprint_follows_the_content():
    changes = [
        {},
        {"holding_cost": 3},
        {"customers": customers(demand=[10, 20, 31])},
        {"customers": customers(name=list("ABD"))},
        {"lanes": np.eye(3)},
        {"lanes": 2 * np.eye(3)},
        {"safety_stock_cost": lambda v: v**0.5},
        {"safety_stock_cost": lambda v: v**0.6},
    ]
    assert len({build(**change).fingerprint() for change in changes}) == len(changes)
    assert build(lead_time=1).fingerprint() == pickle.loads(pickle.dumps(build())).fingerprint()


def test_several_suppliers_need_names():
    instance = lc.example("three_echelon")
    with pytest.raises(lc.InputError, match="suppliers table has no column 'name'"):
        instance.replace(suppliers=instance.tables["suppliers"].drop(columns="name"))


def test_the_current_design():
    stores = customers(current_site=["2", "", "1"])
    design = build(customers=stores, sites=sites(id=[1, 2])).current_design()
    assert design.assignments.to_numpy().tolist() == [["A", "Q"], ["C", "P"]]
    assert build().current_design() is None


@pytest.mark.parametrize("name", example_folders())
def test_examples_are_clean_and_survive_every_round_trip(tmp_path, name):
    with silence():
        instance = lc.example(name)
        assert not instance.problem.obstacles()
        assert_same(
            instance.problem,
            lc.Instance.from_tables(**instance.tables, **instance.settings).problem,
        )
        for path in (tmp_path / "copy", tmp_path / "copy.xlsx"):
            instance.save(path)
            assert_same(instance.problem, lc.read(path).problem)
            assert lc.read(path).fingerprint() == instance.fingerprint()


@pytest.mark.parametrize(
    "arrays",
    [
        {"lanes": [[1, np.nan], [2, 3], [np.inf, 4]]},
        {"distances": np.arange(6).reshape(3, 2) / 7, "transport_rate": 2},
        {"lanes": np.arange(12).reshape(2, 3, 2), "distances": np.ones((3, 2))},
        {"correlation_factors": [0.5, -0.5, 0.1]},
    ],
)
def test_arrays_are_saved_with_their_names(tmp_path, arrays):
    periods = table("name weight", ("now", 1), ("later", 2))
    instance = build(sites=sites(), scenarios=periods, **arrays)
    instance.save(tmp_path)
    assert_same(instance.problem, lc.read(tmp_path).problem)


def test_a_saved_instance_of_format_1_still_opens():
    problem = lc.read(Path(__file__).with_name("format_1")).problem
    assert (problem.products, problem.scenarios) == (("p", "=q"), ("low", "high"))
    assert problem.mean[1].tolist() == [[2, 4], [6, 0]]
    assert problem.unit_cost[0, 0].tolist() == [[1, math.inf], [2, 3]]
    assert problem.correlation.matrix()[0, 1] == pytest.approx(0.25)
    assert problem.working_curves[0](np.array([4.0]))[0] == 6


def test_saving_loses_nothing_that_is_there(tmp_path):
    build(sites=sites()).save(tmp_path)
    with pytest.raises(lc.InputError, match="already holds"):
        build().save(tmp_path)
    with pytest.raises(lc.InputError, match=r"'sites.csv' would be read"):
        build().save(tmp_path, overwrite=True)
    with pytest.raises(lc.InputError, match="safety_stock_cost: it is a Python function"):
        build(sites=sites(), safety_stock_cost=math.sqrt).save(tmp_path, overwrite=True)
    assert lc.read(tmp_path).fingerprint() == build(sites=sites()).fingerprint()


NAMES = st.text(st.characters(codec="utf-8") | st.sampled_from("='\",;\t\r\n@-"), max_size=6)


@settings(max_examples=40)
@given(st.lists(NAMES.map(as_text).filter(bool), min_size=1, max_size=4, unique=True))
@example(["=1+1", "'=1+1", "<script>", "$x_1$", "-5", "007", "NA", "a\rb", "<r>x</r>", "_x0041_"])
def test_any_names_read_back_unchanged(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("names")
    frame = pd.DataFrame({"customer": names, "site": names[::-1]})
    write_csv(frame, path / "design.csv")
    write_workbook({"assignments": frame}, path / "design.xlsx")
    for file in path.iterdir():
        assert read_design(file).assignments.to_numpy().tolist() == frame.to_numpy().tolist()


def test_no_name_becomes_a_formula(tmp_path):
    frame = pd.DataFrame({"=h": ["=1+1", "@x", "{=A1}"], "n": [-1.5, np.nan, np.inf]})
    write_csv(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text().splitlines()[:3] == ["'=h,n", "'=1+1,-1.5", "'@x,"]
    write_workbook({"t": frame}, tmp_path / "t.xlsx")
    assert {cell.data_type for cell in openpyxl.load_workbook(tmp_path / "t.xlsx")["t"]["A"]} == {
        "s"
    }
