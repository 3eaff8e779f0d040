"""Tables that share their cells, and units that stand apart from their column."""

import pytest

import locinv_conic as lc
from tests.tables.planners import (
    CUSTOMERS,
    DEPOTS,
    KM,
    RENTS,
    SETTINGS,
    SITES,
    TOWNS,
    UNPLACED,
    YEARLY,
    assert_same,
    beside,
    by_road,
    headed,
    matrix,
    only,
    pairs,
    plain,
    warnings_of,
    write,
)


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def with_column(rows, header, *values):
    body = [[*row, values[k % len(values)]] for k, row in enumerate(rows[1:])]
    return [[*rows[0], header], *body]


def read(folder, sheets, form="csv", **settings):
    return warnings_of(lambda: lc.read(write(folder, sheets, form), **SETTINGS, **settings))[0]


DEMAND = headed(CUSTOMERS, "name", "x", "y", "Demand")
JOINED = [["Depot", "Customer", "Distance", "Fixed cost", "Annual demand"]]
JOINED += [[j, i, km, RENTS[DEPOTS.index(j)], YEARLY[TOWNS.index(i)]] for j, i, km in pairs(KM)]
TO_DEPOTS = [[f"Distance to {depot} (m)" for depot in DEPOTS], *(1000 * KM.T).tolist()]
TITLED = beside([["Customers", ""], *UNPLACED["customers"]], [["Depots", ""], *UNPLACED["sites"]])

BY_COORDINATES = {
    "turned": {"customers": turned(CUSTOMERS), "sites": turned(SITES)},
    "turned, under a title": {"customers": [["Demand per year"], *turned(DEMAND)], "sites": SITES},
    "turned, with a margin": {"customers": [["", *r] for r in turned(CUSTOMERS)], "sites": SITES},
    "a footnote": {"customers": [*DEMAND, [], ["* units per year"]], "sites": SITES},
    "a source": {"customers": CUSTOMERS, "sites": [*SITES, [], ["Source: fixed costs, monthly"]]},
    "a basis": {"customers": with_column(DEMAND, "Time basis", "Annual"), "sites": SITES},
    "a column's unit": {"customers": with_column(DEMAND, "Demand UOM", "t/yr"), "sites": SITES},
    "millions": {
        "customers": CUSTOMERS,
        "sites": with_column(only(SITES, 0, 1, 2), "Fixed cost ($M)", *(f / 1e6 for f in RENTS)),
    },
}
BY_ROAD = {
    "one joined list": {"export": JOINED},
    "a name in capitals": {"export": [*JOINED[:-1], [JOINED[-1][0], "ELM", *JOINED[-1][2:]]]},
    "distances beside the demand": {
        "customers": [[*a, *b] for a, b in zip(UNPLACED["customers"], TO_DEPOTS, strict=True)],
        "sites": UNPLACED["sites"],
    },
    "beside and below": {"Model": [*TITLED, [], ["Distances"], *matrix(KM)]},
    "from a GIS": UNPLACED | {"Lines": [["OriginID", "DestID", "Total_Kilometers"], *pairs(KM)]},
}


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize("layout", BY_COORDINATES | BY_ROAD)
def test_it_means_the_same_as_the_plain_form(tmp_path, layout, form):
    instance = read(tmp_path, (BY_COORDINATES | BY_ROAD)[layout], form)
    assert_same(instance, by_road() if layout in BY_ROAD else plain())


def test_a_joined_list_whose_demand_varies_is_not_taken_apart(tmp_path):
    with pytest.raises(lc.InputError):
        read(tmp_path, {"export": [*JOINED[:-1], [*JOINED[-1][:-1], 1]]})


@pytest.mark.parametrize("header", ["Jahresbedarf", "Bedarf pro Jahr", "Demanda anual", "t par an"])
def test_a_mapped_header_keeps_its_period_in_another_language(tmp_path, header):
    sheets = {"customers": headed(CUSTOMERS, "name", "x", "y", header), "sites": SITES}
    assert_same(read(tmp_path, sheets, columns={header: "demand"}), plain())


def test_rows_in_different_periods_are_refused(tmp_path):
    sheets = {"customers": with_column(DEMAND, "Unit", "per year", "per month"), "sites": SITES}
    with pytest.raises(lc.InputError, match="row 3, column 'Unit': 'per month' is another unit"):
        read(tmp_path, sheets)


def test_costs_in_cents_are_converted(tmp_path):
    cents = UNPLACED | {"lanes": [["site", "customer", "Unit cost (cents)"], *pairs(100 * KM)]}
    assert_same(read(tmp_path, cents), by_road())


def test_a_cost_for_a_thousand_units_is_not_multiplied_by_it(tmp_path):
    header = "Tariff per 1000 units"
    path = write(tmp_path, UNPLACED | {"lanes": [["site", "customer", header], *pairs(KM)]}, "csv")
    with pytest.warns(lc.InputWarning, match="taken to be in money a unit") as caught:
        assert_same(lc.read(path, **SETTINGS, columns={header: "unit_cost"}), by_road())
    assert caught[0].filename == __file__


def test_fiscal_years_are_years(tmp_path):
    demand = [["Customer", "Period", "Demand"]]
    for year, growth in (("FY24", 0.5), ("FY25", 1)):
        demand += [[town, year, growth * d] for town, d in zip(TOWNS, YEARLY, strict=True)]
    sheets = {"customers": [row[:3] for row in CUSTOMERS], "sites": SITES, "demand": demand}
    with pytest.raises(lc.InputError, match="demand_year = 2025"):
        read(tmp_path, sheets)
    assert_same(read(tmp_path, sheets, demand_year=2025), plain())
