"""Tables are known by what they hold."""

import numpy as np
import pytest

import locinv_conic as lc
from tests.tables.planners import (
    AMONG,
    CUSTOMERS,
    DEPOTS,
    KM,
    RENTS,
    SITES,
    SPOTS,
    TOWNS,
    UNPLACED,
    YARDS,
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
from tests.tables.samples import silence

PLACES = [["Location ID", "x", "y"]]
PLACES += [[f"L{k}", *spot] for k, spot in enumerate(SPOTS + YARDS)][::-1]
LANES = [["Origin", "Destination", "Distance"], *pairs(KM)]
NUMBERED = [[k, *row[1:]] for k, row in enumerate(CUSTOMERS)]
TYPED = [["name", "x", "y", "Type"]]
TYPED += [[*row[:3], "Store"] for row in CUSTOMERS[1:]] + [[*row[:3], "Depot"] for row in SITES[1:]]

BY_COORDINATES = {
    "default names": {"Sheet1": SITES, "Sheet2": CUSTOMERS},
    "names of their own": {"Our shops": CUSTOMERS, "Potential DC locations": SITES},
    "demand holds the customers": {"Demand": CUSTOMERS, "Plants": SITES},
    "locations holds the sites": {"customers": CUSTOMERS, "Locations": SITES},
    "index": {
        "customers": headed(NUMBERED, "Index", "x", "y", "annual_demand"),
        "sites": headed(SITES, "ID_Depot", "x", "y", "fixed_cost"),
    },
    "unknown keys": {
        "customers": headed(NUMBERED, "#", "x", "y", "annual_demand"),
        "sites": headed(SITES, "Standort", "x", "y", "fixed_cost"),
    },
    "unheaded key": {"customers": headed(NUMBERED, "", "x", "y", "annual_demand"), "sites": SITES},
    "coordinates by name": UNPLACED | {"Geo": only(CUSTOMERS + SITES[1:], 0, 1, 2)},
    "coordinates by code": {
        "customers": [["name", "Address key", "annual_demand"]]
        + [[town, f"L{k}", YEARLY[k]] for k, town in enumerate(TOWNS)],
        "sites": [["name", "Location", "fixed_cost"]]
        + [[depot, f"L{k + 5}", RENTS[k]] for k, depot in enumerate(DEPOTS)],
        "Nodes": PLACES,
    },
    "coordinates by town": {
        "customers": [["name", "City", "annual_demand"]]
        + [[f"c{k}", t, YEARLY[k]] for k, t in enumerate(TOWNS)],
        "sites": SITES,
        "Cities": only(CUSTOMERS, 0, 1, 2, header=["City", "x", "y"]),
    },
    "coordinates with a type": UNPLACED | {"Locations": TYPED},
    "types and demand": {
        "Nodes": TYPED,
        "Annual demand": UNPLACED["customers"],
        "Fixed costs": UNPLACED["sites"],
    },
    "other figures beside demand": {
        "Sheet1": [["name", "People", "Shops", "annual_demand"]]
        + [[t, 9, 2, d] for t, d in zip(TOWNS, YEARLY, strict=True)],
        "Sheet2": only(CUSTOMERS, 0, 1, 2),
        "Sheet3": SITES,
    },
    "coordinates on two sheets": UNPLACED
    | {"Customer coordinates": only(CUSTOMERS, 0, 1, 2), "Site coordinates": only(SITES, 0, 1, 2)},
    "a sheet for each figure": {
        "Customers": only(CUSTOMERS, 0, 1, 2),
        "Annual demand": only(CUSTOMERS, 0, 3, header=["Customer", "Pallets"]),
        "Sites": only(SITES, 0, 1, 2),
        "Fixed costs": only(SITES, 0, 3, header=["Depot", "EUR"]),
    },
    "site costs": {
        "customers": CUSTOMERS,
        "sites": only(SITES, 0, 1, 2),
        "Site costs": only(SITES, 0, 3, header=["site", "fixed_cost"]),
    },
    "side by side": {
        "Data": beside(headed(CUSTOMERS, "Customer", "x", "y", "annual_demand"), SITES)
    },
    "a summary beside": {
        "customers": beside(CUSTOMERS, [["Region", "Demand"], ["N", 3]]),
        "sites": SITES,
    },
    "totals by region": {
        "Regions": [["Region", "Demand"], ["N", 3], ["S", 4]],
        "Sheet2": CUSTOMERS,
        "sites": SITES,
    },
    "demand in a row": {
        "customers": only(CUSTOMERS, 0, 1, 2),
        "sites": SITES,
        "demand": [["", *TOWNS], ["Annual demand", *YEARLY]],
    },
    "demand of one product": {
        "customers": only(CUSTOMERS, 0, 1, 2),
        "sites": SITES,
        "demand": only(CUSTOMERS, 0, 3, header=["Annual demand", "Jam"]),
    },
    "sites first": {"Customers": beside(SITES, CUSTOMERS)},
    "one below the other": {"Data": [["Customers"], *CUSTOMERS, [], ["Warehouses"], *SITES]},
    "a gap is no second table": {
        "customers": [
            [*row[:3], "", "Region" if row is CUSTOMERS[0] else "N", row[3]] for row in CUSTOMERS
        ],
        "sites": SITES,
    },
    "one list of places with a type": {
        "Nodes": [["name", "Type", "x", "y", "annual_demand", "fixed_cost"]]
        + [[row[0], "DC", *row[1:3], "", row[3]] for row in SITES[1:]]
        + [[row[0], "Customer", *row[1:], ""] for row in CUSTOMERS[1:]]
    },
    "one cell": {
        "customers": [["name", "X, Y", "annual_demand"]]
        + [[r[0], f"({r[1]}, {r[2]})", r[3]] for r in CUSTOMERS[1:]],
        "sites": SITES,
    },
}


@pytest.mark.parametrize("sheets", BY_COORDINATES.values(), ids=BY_COORDINATES)
def test_customers_and_sites_in_other_layouts(load, sheets):
    assert_same(load(sheets), plain())


BY_ROAD = {
    "a list": {"Road distances": LANES},
    "a default name": {"Sheet3": LANES},
    "from a GIS": {
        "distances": [["OID", "OriginName", "DestinationName", "Total_Kilometers"]]
        + [[k, *row] for k, row in enumerate(pairs(KM))]
    },
    "unknown headers": {
        "distances": [["Nach", "Von", "Strecke"]] + [[b, a, d] for a, b, d in pairs(KM)]
    },
    "towards the sites": {"distances": [LANES[0]] + [[b, a, d] for a, b, d in pairs(KM)]},
    "a matrix": {"km": matrix(KM)},
    "a title": {"Sheet3": [["Driving distance"], [], *matrix(KM)]},
    "an extra index": {
        "distances": [[k - 1 if k else "", *row] for k, row in enumerate(matrix(KM))]
    },
    "an index after the names": {
        "distances": [[row[0], k or "No.", *row[1:]] for k, row in enumerate(matrix(KM))]
    },
    "numbered columns": {"distances": [["", 1, 2, 3, 4, 5], *matrix(KM)]},
    "no row names": {"distances": [TOWNS, *KM.tolist()]},
    "no row names, turned": {"distances": [DEPOTS, *KM.T.tolist()]},
    "an array from pandas": {"distances": matrix(KM, "", range(3), range(5))},
    "by index": {
        "customers": [["Index", "Name", "annual_demand"]]
        + [[k, *row] for k, row in enumerate(UNPLACED["customers"]) if k],
        "distances": [["InputID", "TargetID", "Distance"], *pairs(KM, DEPOTS, range(1, 6))],
    },
    "beside the times": {"distances": beside(matrix(KM, "km"), matrix(2 * KM, "minutes"))},
    "after the inbound ones": {
        "distances": beside([LANES[0], *(["Mill", depot, 3] for depot in DEPOTS)], LANES)
    },
    "no names": {"distances": KM.tolist()},
    "only numbers as names": {"distances": [[0, 1, 2], *KM.T.tolist()]},
    "beside another": {
        "Distances": beside(
            [["Plant", "Site", "Distance"], ["Mill", "Quay", 9]],
            headed(LANES, "Site", "Customer", "Distance"),
        )
    },
}


@pytest.mark.parametrize("sheets", BY_ROAD.values(), ids=BY_ROAD)
def test_distances_in_other_layouts(load, sheets, tmp_path):
    instance = load(UNPLACED | sheets)
    assert_same(instance, by_road())
    instance.save(tmp_path / "saved.xlsx")
    assert_same(lc.read(tmp_path / "saved.xlsx"), by_road())


@pytest.mark.parametrize(
    "lanes", [LANES, matrix(KM), matrix(KM.T, "", TOWNS, DEPOTS), [DEPOTS, *KM.T.tolist()]]
)
def test_sites_that_only_the_lanes_name(load, lanes):
    instance = load({"customers": UNPLACED["customers"], "distances": lanes}, fixed_cost=500)
    assert instance.problem.siting.sites.names == tuple(DEPOTS)
    assert_same(instance, by_road(sites=only(SITES, 0), fixed_cost=500))


@pytest.mark.parametrize("slip", ["Brich", "see above"])
def test_a_misspelt_site_is_not_a_new_one(load, slip):
    lanes = [LANES[0], *pairs(AMONG, TOWNS)]
    lanes[7][0] = slip
    with pytest.raises(lc.InputError, match=f"row 8.*no site '{slip}'"):
        load({"customers": UNPLACED["customers"], "distances": lanes})


def test_the_textbooks_tableau(load):
    rows = matrix(KM, "Cost per unit")
    rows = [[*row, rent] for row, rent in zip(rows, ["Fixed cost", *RENTS], strict=True)]
    assert_same(load({"Sheet1": [*rows, ["Annual demand", *YEARLY]]}), by_road())


def test_costs_and_distances_in_two_lists(load):
    costs = [["Depot", "Customer", "Cost per unit"], *pairs(KM / 10)]
    instance = load(UNPLACED | {"lanes": costs, "distances": LANES}, max_distance=70)
    assert_same(instance, by_road(transport_rate=0.1, max_distance=70))


def test_a_shape_that_fits_nothing_is_refused(load):
    with pytest.raises(lc.InputError, match=r"no names for its rows.*5 customers and 3 sites"):
        load(UNPLACED | {"distances": [TOWNS, *KM[:2].tolist()]})


STRAYS = {
    "Regions": [["Region", "Manager"], ["North", "a"], ["South", "b"]],
    "History": [["Date", "Author", "Change"], ["2025-01-02", "a", "new"], ["2025-01-09", "b", "x"]],
    "Items": [["Item", "Done"], ["Check rates", "yes"], ["Ask sales", "no"]],
    "Products": [["SKU", "Description", "Weight"], ["p1", "Bolt", 2], ["p2", "Nut", 1]],
    "Scenarios": [["Scenario", "Comment"], ["Base", "as today"], ["Growth", "to do"]],
    "Demand": [["Month", "Chart value"], ["Jan", 4], ["Feb", 5]],
    "Distances": [["How to measure", ""], ["By road", "see the map"]],
    "Rules": [["Rule", "Owner"], ["Be on time", "all"], ["Be safe", "all"]],
    "Parameters": [["Font", "Arial"], ["Colour", "blue"]],
    "Vendors": [["Vendor", "Phone"], ["Acme", "n/a"], ["Zenith", "n/a"]],
    "Old lanes": LANES,
    "Last year's rates": [["From", "To", "Cost per unit"], *pairs(KM)],
    "Rivals' depots": [["name", "x", "y"], ["Theirs", 1, 1]],
    "Shipments": [["date", "customer", "qty"], ["2025-01-01", "Elm", 1], ["2025-01-02", "Elm", 2]],
}


@pytest.mark.parametrize("name", STRAYS)
@pytest.mark.parametrize("own", ["Customers", "Data"])
def test_a_stray_sheet_takes_no_role(load, name, own):
    instance, said = warnings_of(lambda: load({name: STRAYS[name], own: CUSTOMERS, "Sites": SITES}))
    assert_same(instance, plain())
    assert set(instance.tables) == {"customers", "sites"}
    assert name in said


def test_a_table_with_a_slip_keeps_its_role(load):
    history = [["date", "customer", "Menge"], ["2025-01-01", "Elm", 1], ["2025-01-02", "Elm", 2]]
    with pytest.raises(lc.InputError, match="no column 'quantity'"):
        load({"customers": only(CUSTOMERS, 0, 1, 2), "history": [[*row, 1] for row in history]})


def test_what_was_saved_is_whole_whatever_is_put_beside_it(tmp_path):
    plain(sites=None, fixed_cost=5).save(tmp_path)
    write(tmp_path, {"Candidate depots": SITES, "Road km": [LANES[0], *pairs(AMONG, TOWNS)]}, "csv")
    assert set(lc.read(tmp_path).tables) == {"customers"}


def test_two_sheets_for_one_role_are_refused_until_one_is_chosen(load):
    sheets = {"A": CUSTOMERS, "B": CUSTOMERS[:3], "C": SITES}
    with pytest.raises(
        lc.InputError, match=r'both .* hold the customers.*tables\."B.*" = "ignore"'
    ):
        load(sheets)
    for mapping in (
        {"tables.B": "ignore"},
        {"tables": {"A": "customers"}},
        {"tables": {"customers": "A"}},
    ):
        assert_same(load(sheets, **mapping), plain())
    with pytest.raises(lc.InputError, match="no file or sheet 'D'"):
        load(sheets, tables={"D": "customers"})


def test_settings_under_another_name(load):
    sheets = {"customers": CUSTOMERS, "Assumptions": [["Lead time (weeks)", 2], ["Fixed cost", 9]]}
    with silence():
        assert load(sheets).settings["lead_time"] == 14


def test_a_workbook_beside_its_settings(tmp_path):
    write(tmp_path, {"Customers": CUSTOMERS, "Sites": SITES}, "xlsx")
    (tmp_path / "settings.toml").write_text("holding_cost = 3\ndemand_cv = 0.5")
    with silence():
        assert_same(lc.read(tmp_path), plain())


def test_no_message_names_a_table_that_was_not_given(load):
    with pytest.raises(lc.InputError) as caught:
        load({"items": STRAYS["Items"], "Memo": STRAYS["Parameters"]})
    assert "'items" in str(caught.value)
    assert "products" not in str(caught.value)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Lat/Long", "{0}, {1}"), ("Lon, Lat", "{1} {0}"), ("GPS", "{0};{1}"),
        ("Where", "({0}, {1})"),
        ("geometry", "POINT ({1} {0})"), ("Location", "{0} N {2} W"),
        ("Coordinates", "{2}°W, {0}°N"),
    ],
)  # fmt: skip
def test_both_coordinates_in_one_cell(load, header, cell):
    points = [(41.5, -87.25), (40.75, -74.5)]
    rows = [[f"c{k}", cell.format(lat, lon, -lon), 1] for k, (lat, lon) in enumerate(points)]
    instance = load({"customers": [["name", header, "demand"], *rows]})
    assert np.array_equal(instance.problem.siting.customers.points[:, ::-1], points)


def test_an_order_of_coordinates_that_nothing_shows_is_pointed_out(load):
    rows = [["name", "Coordinates", "demand"], ["a", "8.5, 47.4", 1], ["b", "7.4, 46.9", 1]]
    with pytest.warns(lc.InputWarning, match="taken as latitude, longitude.*longitude_latitude"):
        load({"customers": rows})
    instance = load({"customers": rows}, columns={"Coordinates": "longitude_latitude"})
    assert instance.tables["customers"]["latitude"].tolist() == [47.4, 46.9]
    with pytest.raises(lc.InputError, match="row 3, column 'Coordinates': 'here' is not two"):
        load({"customers": [*rows[:2], ["b", "here", 1]]})


def test_demand_on_its_own_sheet_for_a_deterministic_model(load):
    sheets = {
        "Sites": SITES,
        "Customers": only(CUSTOMERS, 0, 1, 2),
        "Demand": UNPLACED["customers"],
    }
    costs = {"model": "direct_delivery", "order_cost": 5, "mileage_cost": 1}
    assert load(sheets, **costs).tables["customers"]["annual_demand"].tolist() == YEARLY


def test_a_saved_customer_may_be_named_like_a_column(tmp_path):
    customers = [*UNPLACED["customers"][:-1], ["Demand", YEARLY[-1]]]
    by_road(customers=customers).save(tmp_path)
    assert_same(lc.read(tmp_path), by_road())
