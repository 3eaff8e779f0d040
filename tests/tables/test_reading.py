from pathlib import Path

import pytest

import locinv_conic as lc
from locinv_conic.tables import as_instance, parse_setting
from tests.tables.samples import CUSTOMERS, assert_is_the_sample, folder, silence


def test_file_names_in_any_case_and_outputs_beside_them(tmp_path):
    (tmp_path / " Retailers .CSV").write_text(CUSTOMERS, encoding="utf-8")
    (tmp_path / "Settings.TOML").write_text("holding_cost = 2\r\n", encoding="utf-16")
    folder(tmp_path, assignments="x", open_sites="x", result_regret="x", **{"~$sites": "x"})
    with silence():
        instance = lc.read(tmp_path)
    assert_is_the_sample(instance)
    assert {path.name for path in instance.replace(max_sites=1).sources} == {
        " Retailers .CSV",
        "Settings.TOML",
    }


def test_a_file_that_is_not_read_is_named(tmp_path):
    with pytest.warns(lc.InputWarning, match=r"'lanez.csv'.*Did you mean 'lanes'"):
        lc.read(folder(tmp_path, customers=CUSTOMERS, lanez="x", regions="x"), holding_cost=1)


def test_a_lone_file_says_that_its_neighbours_are_not_read(tmp_path):
    folder(tmp_path, customers=CUSTOMERS, sites="x")
    with pytest.warns(lc.InputWarning, match="give their folder"):
        assert_is_the_sample(lc.read(tmp_path / "customers.csv", holding_cost=1))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "no table of customers"),
        ({"retailers": CUSTOMERS, "stores": CUSTOMERS}, "both .* hold the customers"),
        ({"customers": CUSTOMERS}, "holding_cost is required"),
        ({"customers": CUSTOMERS, "settings": "setting;value\nmax_distance;1.500\n"}, "decimal"),
    ],
)
def test_faulty_folders(tmp_path, files, message):
    with pytest.raises(lc.InputError, match=message):
        lc.read(folder(tmp_path, **files))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("holding_cost = 2,5", "not valid TOML.*line 1"),
        ("holding_cost = -1", "settings.toml: Setting holding_cost: -1 is not"),
        ("novelty = 1\nformat = 2", "has format 2, and this version"),
        ('[columns]\nQty = "demand"\nholding_cost = 2', "holding_cost stands under"),
        ("holding_cost = 1\nservice_level = 0.9\nsafety_factor = 2", "Keep one"),
    ],
)
def test_faulty_settings_files(tmp_path, text, message):
    (folder(tmp_path, customers=CUSTOMERS) / "settings.toml").write_text(text)
    with pytest.raises(lc.InputError, match=message):
        lc.read(tmp_path)


def test_what_is_no_instance():
    with pytest.raises(lc.InputError, match="locinv example us88"):
        as_instance(Path("nowhere/us88"))
    with pytest.raises(lc.InputError, match="not a dict"):
        as_instance({})


@pytest.mark.parametrize(
    ("text", "parsed"),
    [
        ("Max-Sites = 3", ("max_sites", 3)),
        ("max_sites=none", ("max_sites", None)),
        ("max_distance=inf", ("max_distance", None)),
        ("service_level=99%", ("service_level", 0.99)),
        ("holding_cost=2,5", ("holding_cost", 2.5)),
        ("serve_own_site=False", ("serve_own_site", False)),
        ("fixed_assignment=products", ("fixed_assignment", "products")),
        ("distance_unit=Miles", ("distance_unit", "mi")),
        ("metric=1.5", ("metric", 1.5)),
        ("history_correlation=none", ("history_correlation", "none")),
        ("safety_stock_cost={power = 0.7}", ("safety_stock_cost", {"power": 0.7})),
    ],
)
def test_settings_on_the_command_line(text, parsed):
    assert parse_setting(text) == parsed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("holding_cost", "KEY=VALUE"),
        ("holdingcost=1", "Did you mean 'holding_cost'"),
        ("holding_cost=nan", "not a finite number"),
        ("holding_cost=25%", "is a percentage"),
        ("holding_cost=1,500", "may mean 1500 or 1.5"),
        ("service_level=95", "write 95%"),
        ("service_level=0.4", "from 0.5"),
        ("service_level=1", "from 0.5"),
        ("safety_factor=-1", "0 or more"),
        ("max_sites=2.5", "whole number"),
        ("days_per_year=0", "above 0"),
        ("model=planer", "Did you mean 'planar'"),
        ("encoding=hex", "not an encoding"),
        ("working_inventory_cost=sqrt", "not written like"),
    ],
)
def test_faulty_settings(text, message):
    with pytest.raises(lc.InputError, match=message):
        parse_setting(text)
