"""A unit or a period is honoured wherever it stands."""

import numpy as np
import pytest

import locinv_conic as lc
from locinv_conic.tables import parse_setting
from tests.tables.planners import (
    CUSTOMERS,
    KM,
    SETTINGS,
    SITES,
    UNPLACED,
    YEARLY,
    assert_same,
    by_road,
    headed,
    matrix,
    only,
    pairs,
    plain,
    write,
)
from tests.tables.samples import silence


def with_column(rows, header, values):
    return [[*row, value] for row, value in zip(rows, [header, *values], strict=True)]


def demand(header, per_year=1.0):
    return with_column(only(CUSTOMERS, 0, 1, 2), header, [d / per_year for d in YEARLY])


DEMANDS = {
    "title": ({"customers": [["Monthly demand by store"], *demand("Demand", 12)]}, {}),
    "scale in a title": (
        {"customers": [["Demand, in thousands per year"], *demand("Demand", 1e3)]},
        {},
    ),
    "general title": (
        {"customers": [["Plan"], ["All figures per week"], *demand("Volume", 365 / 7)]},
        {},
    ),
    "sheet's name": ({"Customers (annual)": demand("Demand (pallets)")}, {}),
    "header before title": ({"customers": [["Monthly demand"], *demand("Demand per year")]}, {}),
    "mapped header": (
        {"customers": demand("Sales per month", 12)},
        {"columns": {"Sales per month": "demand"}},
    ),
    "mapped the other way": (
        {"customers": demand("Yearly offtake ('000)", 1e3)},
        {"columns": {"demand": "Yearly offtake ('000)"}},
    ),
    "mapped with its unit": (
        {"customers": demand("Weekly")},
        {"columns": {"Weekly": "demand (per year)"}},
    ),
    "column of units": ({"customers": with_column(demand("Demand"), "Unit", ["t/year"] * 5)}, {}),
    "cells": (
        {
            "customers": with_column(
                only(CUSTOMERS, 0, 1, 2), "Demand", [f"{d} per year" for d in YEARLY]
            )
        },
        {},
    ),
    "thousands in cells": (
        {
            "customers": with_column(
                only(CUSTOMERS, 0, 1, 2),
                "Annual demand",
                ["0.73k", "1.46K", 365, "2.19 k", "1095 units"],
            )
        },
        {},
    ),
}


@pytest.mark.parametrize(("sheets", "settings"), DEMANDS.values(), ids=DEMANDS)
def test_the_period_of_demand(load, sheets, settings):
    assert_same(load(sheets | {"sites": SITES}, **settings), plain())


@pytest.mark.parametrize("title", ["Monthly report", "Demand 2024", "Demand, last 12 months"])
def test_a_title_that_may_mean_something_else_is_pointed_out(load, title):
    with pytest.warns(lc.InputWarning, match="units a day, whatever"):
        instance = load({"customers": [[title], *demand("Demand", 365)], "sites": SITES})
    assert_same(instance, plain())


def test_a_number_in_a_name_is_no_scale(load):
    with silence():
        assert_same(load({"customers_000": CUSTOMERS, "sites": SITES}), plain())


LIMITS = [1200, 2400, 3600]


def capacity(header, per_year=1.0):
    return with_column(SITES, header, [limit / per_year for limit in LIMITS])


CAPACITIES = {
    "title": ({"sites": [["Capacity in units per month"], *capacity("Capacity", 12)]}, {}),
    "by the day": ({"sites": capacity("Daily capacity", 250)}, {"days_per_year": 250}),
    "mapped": (
        {"sites": capacity("Max out (k units/yr)", 1e3)},
        {"columns": {"Max out (k units/yr)": "capacity"}},
    ),
    "own sheet": ({"sites": SITES, "Annual capacity": only(capacity("Capacity"), 0, 4)}, {}),
    "own sheet, any header": (
        {"sites": SITES, "Monthly capacity": only(capacity("Limit", 12), 0, 4)},
        {},
    ),
    "cells": (
        {"sites": with_column(SITES, "Capacity", ["100/month", "200 a month", "0.3k per month"])},
        {},
    ),
    "another weight": (
        {"sites": capacity("Throughput (kg)", 1e-3), "customers": demand("Annual demand (t)")},
        {},
    ),
}


@pytest.mark.parametrize(("sheets", "settings"), CAPACITIES.values(), ids=CAPACITIES)
def test_the_period_of_capacity(load, sheets, settings):
    expected = plain(sites=capacity("throughput"), days_per_year=settings.get("days_per_year"))
    assert_same(load({"customers": CUSTOMERS} | sheets, **settings), expected)


def test_pallets_against_cases_get_a_warning(load):
    with pytest.warns(lc.InputWarning, match="by the pallet, but demand is by the case"):
        load({"customers": demand("Demand (cases)"), "sites": capacity("Capacity (pallets)")})


MILES = KM / 1.609344
ENDS = ["site", "customer"]
DISTANCES = {
    "mapped": (
        {"lanes": [[*ENDS, "Way (m)"], *pairs(KM * 1000)]},
        {"columns": {"Way (m)": "distance"}},
    ),
    "feet": ({"lanes": [[*ENDS, "Length (ft)"], *pairs(MILES * 5280)]}, {}),
    "unmapped": ({"lanes": [[*ENDS, "Shortest path in miles"], *pairs(MILES)]}, {}),
    "title of a list": (
        {"lanes": [["Distances in metres"], [*ENDS, "Distance"], *pairs(KM * 1000)]},
        {},
    ),
    "name of a list": ({"Distances (miles)": [[*ENDS, "Distance"], *pairs(MILES)]}, {}),
    "name of a matrix": ({"distance_matrix_meters": matrix(KM * 1000)}, {}),
    "corner": ({"lanes": matrix(KM * 1000, "Distance (m)")}, {}),
    "cells": (
        {
            "distances": [[*ENDS, "Distance"]]
            + [[a, b, f"{d} km" if d % 2 else f"{d}000 m"] for a, b, d in pairs(KM)]
        },
        {},
    ),
}


@pytest.mark.parametrize(("sheets", "settings"), DISTANCES.values(), ids=DISTANCES)
def test_the_unit_of_distance(load, sheets, settings):
    assert_same(load(UNPLACED | sheets, distance_unit="km", **settings), by_road())


TOTALS = KM * np.array(YEARLY)
COSTS = {
    "header": ({"lanes": [[*ENDS, "Transport cost per year"], *pairs(TOTALS)]}, {}),
    "monthly": ({"lanes": [[*ENDS, "Monthly freight (k$)"], *pairs(TOTALS / 12_000)]}, {}),
    "sheet's name": ({"Annual transport costs": [[*ENDS, "Cost"], *pairs(TOTALS)]}, {}),
    "corner": ({"lanes": matrix(TOTALS, "Yearly cost")}, {}),
    "mapped": ({"lanes": [[*ENDS, "Cost"], *pairs(TOTALS)]}, {"columns": {"Cost": "annual_cost"}}),
    "setting": ({"Transport costs": matrix(TOTALS)}, {"lane_costs": "annual"}),
    "per unit": ({"lanes": [[*ENDS, "Cost ($/pallet)"], *pairs(KM)]}, {}),
    "per unit in a title": ({"lanes": [["Freight per unit"], *matrix(KM)]}, {}),
    "confirmed": ({"lanes": [[*ENDS, "Cost"], *pairs(KM)]}, {"lane_costs": "unit"}),
}


@pytest.mark.parametrize(("sheets", "settings"), COSTS.values(), ids=COSTS)
def test_costs_for_a_unit_or_a_year(load, sheets, settings):
    with silence():
        instance = load(UNPLACED | sheets, **settings)
    assert_same(instance, by_road())


@pytest.mark.parametrize(
    "sheets",
    [
        {"lanes": [[*ENDS, "Cost"], *pairs(KM)]},
        {"Shipping costs": matrix(KM)},
        {"lanes": [[*ENDS, "Total cost"], *pairs(TOTALS)]},
    ],
)
def test_a_cost_that_may_be_either_names_the_setting(load, sheets):
    with pytest.warns(lc.InputWarning, match="give the setting lane_costs"):
        assert_same(load(UNPLACED | sheets), by_road())


def test_a_plane_in_metres(load):
    rows = [["name", "x (m)", "y (m)", "annual_demand"]]
    rows += [[name, 1000 * x, 1000 * y, demand] for name, x, y, demand in CUSTOMERS[1:]]
    assert_same(load({"customers": rows, "sites": SITES}, distance_unit="km"), plain())
    with pytest.warns(lc.InputWarning, match="no distance_unit is set"):
        load({"customers": rows, "sites": SITES})


def test_a_rate_per_distance_is_no_cost(load):
    with pytest.raises(lc.InputError, match="rate per distance"):
        load(UNPLACED | {"lanes": matrix(KM, "Cost per km")})


def test_units_in_cells(load):
    sites = with_column(only(SITES, 0, 1, 2), "Fixed cost", ["$9k", "$0.007M", "8 thousand"])
    sites = with_column(sites, "Lead time (weeks)", ["5 days", 2, "36 hrs"])
    expected = plain(sites=with_column(SITES, "lead_time", [5, 14, 1.5]))
    assert_same(load({"customers": CUSTOMERS, "sites": sites}), expected)


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("capacity", "5 days"), ("capacity", "9 per month"), ("lead_time", "3 km"),
        ("lead_time", "2k"),
        ("throughput", "4m"), ("order_cost", "5 per week"), ("lead_time", "3-5 days"),
        ("capacity", "7 bays"),
    ],
)  # fmt: skip
def test_a_unit_that_is_not_plain_is_refused(load, column, cell):
    with pytest.raises(lc.InputError, match=f"row 3, column '{column}': '{cell}' is not a number"):
        load({"customers": CUSTOMERS, "sites": with_column(SITES, column, [1, cell, 1])})


@pytest.mark.parametrize(
    ("text", "value"),
    [("fixed_cost=120k", 120_000), ("fixed_cost=$2k/month", 24_000), ("lead_time=2 weeks", 14)],
)
def test_units_in_settings(text, value):
    assert parse_setting(text)[1] == value


def test_lengths_in_settings_follow_the_unit_of_distance():
    assert plain(max_distance="100 miles").settings["max_distance"] == pytest.approx(160.9344)
    assert plain(transport_rate="2 per mile").settings["distance_unit"] == "mi"
    rate = plain(transport_rate="$2/mile", distance_unit="km").settings["transport_rate"]
    assert rate == pytest.approx(2 / 1.609344)


def test_a_column_of_units_beside_the_settings(load):
    rows = [
        ["Parameter", "Value", "Unit"], ["Lead time", 2, "weeks"],
        ["fixed_cost", 5, "k$ per month"],
        ["Service level", 99, "%"], ["max_distance", 100, "miles"],
        ["order_cost", 7, "$ per order"],
    ]  # fmt: skip
    found = load({"customers": CUSTOMERS, "settings": rows}).settings
    names = ("lead_time", "fixed_cost", "service_level", "max_distance", "order_cost")
    assert [found[name] for name in names] == pytest.approx([14, 60_000, 0.99, 160.9344, 7])


@pytest.mark.parametrize(
    "text",
    [
        "columns.No. of homes=annual_demand", 'columns."No. of homes"="annual_demand"',
        "Columns.customers.no of homes=annual demand", "columns.annual_demand=No. of homes",
        'columns={"No. of homes" = "annual_demand"}', 'columns={"No. of homes": "annual_demand"}',
        'columns={customers = {"No. of homes" = "annual_demand"}}',
    ],
)  # fmt: skip
def test_every_spelling_of_a_mapping(load, text):
    sheets = {"customers": demand("No. of homes"), "sites": SITES}
    assert_same(load(sheets, **dict([parse_setting(text)])), plain())
    assert_same(load(sheets | {"settings": [["setting", "value"], text.split("=", 1)]}), plain())


def test_an_entry_is_added_to_the_saved_mapping(tmp_path):
    write(
        tmp_path,
        {"customers": demand("Homes"), "sites": headed(SITES, "name", "x", "y", "Miete")},
        "csv",
    )
    (tmp_path / "settings.toml").write_text('[columns]\nMiete = "fixed_cost"\nHomes = "demand"')
    assert_same(lc.read(tmp_path, **SETTINGS, **{"columns.Homes": "annual_demand"}), plain())


def test_a_setting_for_reading_cannot_change_what_is_read():
    with pytest.warns(lc.InputWarning, match="'matrix_rows' says how tables are read"):
        plain().replace(matrix_rows="sites")


def test_an_absurd_answer_gets_a_warning():
    with pytest.warns(lc.InputWarning, match=r"transport is [\d,]+ times all the others"):
        result = lc.solve(by_road(distances=1000.0 * KM.T), method="conic")
    assert any("a unit may be wrong" in note for note in result.notes)
    with silence():
        lc.solve(by_road(), method="conic")
