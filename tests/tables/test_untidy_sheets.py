"""Sheets that were laid out for people to read."""

import pandas as pd
import pytest

import locinv_conic as lc
from tests.tables.samples import (
    CUSTOMERS,
    assert_is_the_sample,
    build,
    customers,
    folder,
    read_customers,
    silence,
    sites,
    table,
)

PLAIN = {"fixed_cost": 1, "demand_cv": 1}


def names(instance):
    return "".join(instance.problem.siting.customers.names)


@pytest.mark.parametrize(
    ("east", "west"),
    [(",East Total", ",West Total"), (",Subtotal", ",Subtotal"), ("Total East,", "Total West,")],
)
def test_subtotals_are_left_out(tmp_path, east, west):
    text = (
        f"area,name,x,y,demand\nE,A,0,0,10\nE,B,1,1,20\n{east},,,30\n\n"
        f"W,C,2,2,5\n{west},,,5\n,Grand Total,,,35\n"
    )
    instance = read_customers(tmp_path, text, **PLAIN)
    assert names(instance) == "ABC"
    assert any("rows 4, 7 are taken as subtotals" in note for note in instance.notes)


def test_customers_named_like_subtotals_are_kept(tmp_path, either_size):
    text = "name,x,y,demand\nA,0,0,1\nB,0,1,2\nTotal Wine,1,1,3\nC,1,2,4\nTotal Tools,2,2,5\n"
    assert names(read_customers(tmp_path, text, **PLAIN)) == "ABTotal WineCTotal Tools"


@pytest.mark.parametrize(
    "end",
    [
        "Total,,,1740.5,,\nAverage,,,580.2,122.4,\n",
        "\nFigures as of last March\n",
        ",,,,,\n*estimated,,,,,\nAsk the planning team for more,,,,,\n",
    ],
)
def test_what_stands_below_the_table_is_left_out(tmp_path, end, either_size):
    with pytest.warns(lc.InputWarning, match="left out"):
        assert_is_the_sample(read_customers(tmp_path, CUSTOMERS + end))


@pytest.mark.parametrize("end", ["Saint Louis Park Store\n", "\nBoston\n"])
def test_a_last_customer_without_figures_is_no_footnote(tmp_path, end):
    with pytest.raises(lc.InputError, match="the cell is empty"):
        read_customers(tmp_path, CUSTOMERS + end)


@pytest.mark.parametrize(
    "header",
    [
        ",Position,,Weekly demand,,\nName,X,Y,Mean,SD,Fixed cost",
        "Name,Position,,Weekly demand,,Fixed cost\n,X,Y,Mean,SD,",
        "Name,X,Y,Weekly demand,,Fixed cost\n,,,Mean,SD,",
    ],
)
def test_a_header_in_two_rows(tmp_path, header, either_size):
    with silence():
        problem = read_customers(tmp_path, f"{header}\nA,0,0,70,7,5\nB,1,1,140,14,6\n").problem
    assert problem.mean.ravel().tolist() == [10, 20]
    assert problem.variance.ravel().tolist() == [7, 28]
    assert problem.siting.fixed_cost.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("head", "doubt"),
    [
        ("name,x,y,Annual demand,Std dev", "'Std dev' is taken as per day"),
        ("name,x,y,Demand ($),sd", "in units, not in money"),
        ("Monthly report\nname,x,y,daily demand,fixed_cost", "'fixed_cost' is taken to be in"),
    ],
)
def test_a_doubtful_unit_is_pointed_out(tmp_path, head, doubt):
    with pytest.warns(lc.InputWarning) as caught:
        read_customers(tmp_path, f"{head}\nA,0,0,70,7\n")
    assert any(doubt in str(warning.message) for warning in caught)


def test_units_that_leave_no_doubt():
    with silence():
        frame = customers(demand=None, demand_sd=1, **{"Annual demand (m³)": 365})
        assert build(customers=frame, demand_cv=None).problem.mean.flat[0] == 1


@pytest.mark.parametrize("name", ["lanes", "distances"])
def test_the_title_of_a_matrix_gives_its_unit(tmp_path, name):
    folder(tmp_path, **{name: "Road distance in miles\n\n,A,B\nA,0,10\nB,10,0\n"})
    instance = read_customers(tmp_path, "name,demand\nA,1\nB,1\n", distance_unit="km")
    assert instance.problem.unit_cost.max() == pytest.approx(16.09344)


def test_a_lane_without_its_cost_is_not_priced_silently():
    lanes = table("customer site unit_cost", ("A", "P", 1), ("B", "P", None), ("C", "P", 2))
    with pytest.warns(lc.InputWarning, match="row 1, column 'unit_cost': the cell is empty"):
        build(sites=sites(), lanes=lanes)
    with silence():
        build(sites=sites(), lanes=lanes, transport_rate=0.5)


def test_degrees_minutes_and_seconds():
    angles = {"lat": ["40°30'36\"N", "33º 15′ S", "1°0′36″"], "lon": ["74°30.6'W", "-0°30'", "2"]}
    points = build(customers=customers(x=None, y=None, **angles)).problem.siting.customers.points
    assert points.ravel() == pytest.approx([-74.51, 40.51, -0.5, -33.25, 2, 1.01])


@pytest.mark.parametrize(
    ("lat", "lon", "question"),
    [(-74, 41, "swapped"), (41, 74, "West is"), (-41, -74, "South is"), (0, 0, "unknown position")],
)
def test_a_slip_in_coordinates_is_pointed_out(lat, lon, question):
    stores = customers(x=None, y=None, lat=[40, 42, 43], lon=[-75, -71, -79])
    depots = table("name lat lon", ("P", 41, -73), ("Overseas", 52, 4))
    with silence():
        build(customers=stores, sites=depots)
    stray = table("name lat lon demand", ("Q", lat, lon, 1))
    with pytest.warns(lc.InputWarning, match=f"sites table, row 0: .*'Q'.*{question}"):
        build(customers=stores, sites=stray.drop(columns="demand"))
    with pytest.warns(lc.InputWarning, match=f"customers table, row 3: .*'Q'.*{question}"):
        build(customers=pd.concat([stores, stray], ignore_index=True), sites=depots)


@pytest.mark.parametrize(
    "text",
    [
        "Holding cost,2\nlead_time,14\nservice_level,97.5%\n",
        "Parameter,Value\nCosts,\nHolding cost,2\n\nService,\nLead time,14\nService level,0.975\n",
        "Holding cost ($/unit/year),2\nLead time (weeks),2\nService level (%),97.5\n",
        "setting;value\nCarrying cost;2\nLead time (days);14\nService level (%);0,975\n",
    ],
)
def test_a_sheet_of_settings(tmp_path, text):
    settings = lc.read(folder(tmp_path, customers=CUSTOMERS, settings=text)).settings
    assert [settings[k] for k in ("holding_cost", "lead_time", "service_level")] == [2, 14, 0.975]


@pytest.mark.parametrize("name", ["Holding cost (%)", "Holding cost (viikossa)", "Holding"])
def test_a_setting_in_an_unknown_unit_is_refused(tmp_path, name):
    with pytest.raises(lc.InputError, match="row 2: There is no setting"):
        lc.read(folder(tmp_path, customers=CUSTOMERS, settings=f"setting,value\n{name},25\n"))


@pytest.mark.parametrize(
    ("stores", "depots", "other"),
    [
        ("1. Customers", "2_Sites", "2023 lanes"),
        ("Customer data", "WarehouseList", "customers old"),
        ("Plan - Customers", "Plan - Sites", "Old - Lanes"),
        ("customers", "sites (1)", "customers (1)"),
    ],
)
def test_decorated_names_of_tables(tmp_path, stores, depots, other):
    folder(tmp_path, **{stores: CUSTOMERS, depots: "name,lat,lon\nP,1,1\n", other: "x"})
    instance = lc.read(tmp_path, holding_cost=1, fixed_cost=1)
    assert {path.stem for path in instance.sources} == {stores, depots}
