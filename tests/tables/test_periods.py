"""Order lines alone, histories in wide form, and demand by year or in a grid."""

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from tests.tables.planners import (
    CUSTOMERS,
    SITES,
    SPOTS,
    TOWNS,
    YEARLY,
    assert_same,
    headed,
    matrix,
    only,
    pairs,
    plain,
)

ORDERS = np.random.default_rng(3).integers(0, 40, (12, 5))
MONTHS = pd.date_range("2023-01-01", periods=12, freq="MS")
WEEKS = pd.date_range("2024-01-01", periods=12, freq="7D")
DAYS = pd.date_range("2024-03-05", periods=12)
PLACED = only(CUSTOMERS, 0, 1, 2)


def texts(dates, form="%Y-%m-%d"):
    return list(dates.strftime(form))


def from_history(dates):
    rows = [["date", "customer", "quantity"], *pairs(ORDERS, texts(dates))]
    return plain(customers=PLACED, history=rows, demand_cv=None)


def lines(header, dates=DAYS):
    spot = dict(zip(TOWNS, SPOTS, strict=True))
    return [
        header,
        *([k, *row, *spot[row[1]]] for k, row in enumerate(pairs(ORDERS, texts(dates)))),
    ]


LINES = lines(["ID", "Order date", "Customer", "Qty", "x", "y"])


def across(labels, corner="Customer"):
    return matrix(ORDERS.T, corner, TOWNS, labels)


HISTORIES = {
    "lines alone": ({"export": LINES}, DAYS),
    "lines in other words": (
        {"export": headed(LINES, "Line", "Booked", "Client", "Cases", "X", "Y")},
        DAYS,
    ),
    "lines as customers": ({"customers": LINES}, DAYS),
    "lines as demand": ({"customers": PLACED, "demand": only(LINES, 1, 2, 3)}, DAYS),
    "lines place the customers": ({"customers": only(CUSTOMERS, 0), "orders": LINES}, DAYS),
    "lines and locations": ({"orders": only(LINES, 1, 2, 3), "Sheet2": PLACED}, DAYS),
    "lines without customers": ({"orders": only(LINES, 0, 1, 3, 4, 5)}, DAYS),
    "dates across": ({"customers": PLACED, "history": across(texts(DAYS))}, DAYS),
    "months across": ({"customers": PLACED, "Sales": across(texts(MONTHS, "%b-%y"), "")}, MONTHS),
    "months without a year": ({"customers": PLACED, "demand": across(texts(MONTHS, "%B"))}, MONTHS),
    "numbered weeks": (
        {"customers": PLACED, "history": across([f"Week {k + 1}" for k in range(12)])},
        WEEKS,
    ),
    "with totals": (
        {
            "customers": PLACED,
            "history": matrix(
                np.pad(ORDERS.T, (0, 1))
                + np.pad(ORDERS.sum(0)[:, None], ((0, 1), (12, 0)))
                + np.pad(ORDERS.sum(1)[None], ((5, 0), (0, 1))),
                "Store",
                [*TOWNS, "Total"],
                [*texts(WEEKS), "Total"],
            ),
        },
        WEEKS,
    ),
    "beside the places": (
        {
            "customers": [
                a + b[1:]
                for a, b in zip(PLACED, across(texts(MONTHS, "Demand %Y-%m")), strict=True)
            ]
        },
        MONTHS,
    ),
    "alone with places": (
        {"Sheet1": [a + b[1:] for a, b in zip(PLACED, across(texts(WEEKS)), strict=True)]},
        WEEKS,
    ),
    "customers across": (
        {"customers": PLACED, "history": matrix(ORDERS, "Date", texts(DAYS))},
        DAYS,
    ),
    "no corner": ({"customers": PLACED, "Sheet2": matrix(ORDERS, "", texts(WEEKS))}, WEEKS),
    "year and month": (
        {
            "customers": PLACED,
            "demand": [["Year", "Month", "Customer", "Demand"]]
            + [[2023, *row] for row in pairs(ORDERS, range(1, 13))],
        },
        MONTHS,
    ),
}


@pytest.mark.parametrize(("sheets", "dates"), HISTORIES.values(), ids=HISTORIES)
def test_histories_in_other_layouts(load, sheets, dates, either_size):
    assert_same(load(sheets | {"sites": SITES}, demand_cv=None), from_history(dates))


def test_a_wide_frame():
    frame = pd.DataFrame(ORDERS, DAYS, TOWNS)
    for history in (frame, frame.T):
        assert_same(plain(customers=PLACED, history=history, demand_cv=None), from_history(DAYS))


def test_a_fault_in_a_wide_history_is_placed(load):
    rows = across(texts(DAYS))
    rows[2][3] = "many"
    with pytest.raises(lc.InputError, match="row 3, column '2024-03-07': 'many'"):
        load({"customers": PLACED, "history": rows})


def test_a_lone_file_of_many_lines_has_few_customers(tmp_path):
    count = 10_000
    days = np.arange(count) // 400 + np.datetime64("2025-01-01")
    who = np.arange(count) % 400
    columns = {"ID": range(count), "Date": days, "Customer": who, "Quantity": 2, "x": who, "y": 0}
    pd.DataFrame(columns).to_csv(tmp_path / "export.csv", index=False)
    instance = lc.read(tmp_path / "export.csv", holding_cost=1)
    assert instance.problem.mean.ravel().tolist() == [2] * 400
    pd.DataFrame(columns).drop(columns="Date").to_csv(tmp_path / "export.csv", index=False)
    with pytest.raises(lc.InputError, match=r"10,000 rows for 400 customers.*'date'"):
        lc.read(tmp_path / "export.csv", holding_cost=1)


def test_a_date_beside_each_customer_makes_no_history(load):
    rows = [
        [*row, "2020-01-01" if k else "Date"]
        for k, row in enumerate(headed(CUSTOMERS, "Customer", "x", "y", "Annual volume"))
    ]
    assert_same(load({"export": rows, "sites": SITES}), plain())


def test_a_customer_at_two_places_is_two(load):
    rows = [list(row) for row in LINES]
    rows[6][4], rows[11][4:], rows[2][4:] = 11, ("", ""), ("", "")
    with pytest.warns(lc.InputWarning, match="'Alder' had deliveries at more than one place"):
        instance = load({"orders": rows})
    assert instance.problem.siting.customers.names == (
        "Alder (10, 80)",
        *TOWNS[1:],
        "Alder (11, 80)",
    )
    assert instance.history.to_numpy().sum() == ORDERS.sum()


def test_implied_customers_follow_their_lines(tmp_path):
    instance = plain(customers=None, history=LINES, demand_cv=None)
    fewer = pd.DataFrame([row for row in LINES[1:] if row[2] != "Elm"], columns=LINES[0])
    assert instance.replace(history=fewer).problem.siting.customers.names == tuple(TOWNS[:4])
    instance.replace(holding_cost=1).save(tmp_path)
    assert_same(lc.read(tmp_path), from_history(DAYS))


GROWTH = {2023: 0.5, 2024: 1.0, 2025: 1.5}
BY_YEAR = [
    [town, year, d * g] for year, g in GROWTH.items() for town, d in zip(TOWNS, YEARLY, strict=True)
]
YEARS = {
    "rows": {"customers": PLACED, "demand": [["Customer", "Year", "Demand"], *BY_YEAR]},
    "periods": {"customers": PLACED, "demand": [["Customer", "Period", "Annual demand"], *BY_YEAR]},
    "rows of customers": {
        "customers": [["name", "FY", "annual_demand", "x", "y"]]
        + [[*row, *SPOTS[k % 5]] for k, row in enumerate(BY_YEAR)]
    },
    "columns": {
        "customers": [[*PLACED[0], *(f"Demand {year}" for year in GROWTH)]]
        + [[*row[:3], *(row[3] * g for g in GROWTH.values())] for row in CUSTOMERS[1:]]
    },
    "a grid": {
        "customers": PLACED,
        "demand": matrix(np.outer(YEARLY, list(GROWTH.values())), "Customer", TOWNS, GROWTH),
    },
}


@pytest.mark.parametrize("sheets", YEARS.values(), ids=YEARS)
def test_demand_by_year_needs_a_choice(load, sheets):
    sheets = sheets | {"sites": SITES}
    with pytest.raises(lc.InputError, match=r"'2023', '2024', '2025'.*demand_year = 2025"):
        load(sheets)
    assert_same(load(sheets, demand_year=2024), plain())
    assert_same(load(sheets, demand_year="mean"), plain())
    assert load(sheets, demand_year=2025).problem.mean.sum() == pytest.approx(
        1.5 * sum(YEARLY) / 365
    )
    with pytest.raises(lc.InputError, match="demand_year is 2030"):
        load(sheets, demand_year=2030)


def test_years_that_are_scenarios(load):
    scenarios = [["name", "weight"], *([year, 1] for year in GROWTH)]
    sheets = {"customers": PLACED, "demand": [["Customer", "Year", "annual_demand"], *BY_YEAR]}
    mean = load(sheets | {"scenarios": scenarios}).problem.mean
    assert mean.sum(axis=(1, 2)) * 365 == pytest.approx([g * sum(YEARLY) for g in GROWTH.values()])


SHARES = np.outer(YEARLY, [0.25, 0.75])
GOODS = ["Jam", "Tea"]


@pytest.mark.parametrize(
    "sheets",
    [
        {"demand": matrix(SHARES, "Annual demand", TOWNS, GOODS)},
        {"Monthly demand": matrix(SHARES / 12, "Customer", TOWNS, GOODS)},
        {"demand": [["Pallets per year"], *matrix(SHARES.T, "", GOODS, TOWNS)]},
        {"Sheet2": [["Customer", "Product", "Yearly demand"], *pairs(SHARES, TOWNS, GOODS)]},
    ],
)
def test_demand_by_product(load, sheets):
    long = [["customer", "product", "annual_demand"], *pairs(SHARES, TOWNS, GOODS)]
    assert_same(
        load({"customers": PLACED, "sites": SITES} | sheets), plain(customers=PLACED, demand=long)
    )


def test_a_grid_of_demand_without_a_period_is_pointed_out(load):
    with pytest.warns(lc.InputWarning, match="taken as demand a day.*corner cell"):
        load({"customers": PLACED, "demand": matrix(SHARES, "", TOWNS, GOODS)})


def test_scenarios_that_are_named_by_date_make_no_history(load):
    months = ["2025-01", "2025-02"]
    sheets = {
        "customers": PLACED,
        "scenarios": [["name", "weight"], *([month, 0.5] for month in months)],
        "demand": [["scenario", "customer", "demand"], *pairs(ORDERS[:2], months)],
    }
    assert load(sheets).problem.mean[:, 0].tolist() == ORDERS[:2].tolist()


@pytest.mark.parametrize("key", ["name", "id"])
def test_a_region_and_an_opening_date_make_no_history(load, key):
    rows = [["Region", "Opened", key, "x", "y", "demand"]]
    rows += [["N", f"2020-01-1{k}", *row[:3], row[3] / 365] for k, row in enumerate(CUSTOMERS[1:])]
    assert_same(load({"export": rows, "sites": SITES}), plain())
