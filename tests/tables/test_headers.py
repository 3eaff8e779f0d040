import pytest

import locinv_conic as lc
from locinv_conic.tables.cleaning.headers import meaning
from locinv_conic.tables.schema import LAYOUTS
from tests.tables.samples import build, customers, silence, sites, table


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_column_is_known_by_its_own_name_in_any_case(name):
    for column in LAYOUTS[name]:
        for header in (column, column.upper(), column.replace("_", " ").title()):
            found = meaning(name, header)
            assert (found.column, found.factor, found.refusal) == (column, 1, "")


@pytest.mark.parametrize(
    ("name", "header", "column"),
    [
        ("customers", "lat", "latitude"),
        ("customers", "Lon", "longitude"),
        ("customers", "Customer ID", "id"),
        ("customers", "regionID", "id"),
        ("customers", "yearlyDemand", "annual_demand"),
        ("customers", "YEARLYDEMAND", "annual_demand"),
        ("customers", "Demand (in tonnes)", "demand"),
        ("customers", "Demand (SD)", "demand_sd"),
        ("customers", "Std. dev. of demand", "demand_sd"),
        ("sites", "warehouseID", "id"),
        ("sites", "fixedCosts", "fixed_cost"),
        ("sites", "Fixed Cost", "fixed_cost"),
        ("sites", "fixed_operating_cost", "fixed_cost"),
        ("sites", "Capacity (units/year)", "throughput"),
        ("products", "Holding cost (h)", "holding_cost"),
        ("lanes", "regionID", "customer_id"),
        ("history", "Order Date", "date"),
        ("history", "SKU", "product"),
        ("history", "Qty Ordered", "quantity"),
        ("history", "Ship-to", "customer"),
        ("lanes", "From DC", "site"),
        ("sites", "Supplier lead time", "lead_time"),
    ],
)
def test_common_headers(name, header, column):
    found = meaning(name, header)
    assert (found.column, found.refusal) == (column, "")


@pytest.mark.parametrize(
    ("header", "value"),
    [
        ("Demand per week", 70), ("weekly_demand", 70), ("Demand (units/wk)", 70),
        ("annual_demand", 3650), ("Demand p.a.", 3650), ("Annual demand 2024", 3650),
        ("Monthly demand", 3650 / 12), ("Annual demand ('000)", 3.65), ("Avg daily demand", 10),
        ("Demand (pro Woche)", 70), ("Demand p.m.", 3650 / 12), ("Yearly sales (units)", 3650),
    ],
)  # fmt: skip
def test_demand_for_another_period_is_converted(header, value):
    with silence():
        problem = build(customers=customers(demand=None, **{header: value})).problem
    assert problem.mean.ravel() == pytest.approx([10] * 3)


@pytest.mark.parametrize(
    "header",
    [
        "Demand 2024", "Demand (Q1)", "Demand (January)", "Demand (per 4 weeks)", "Hourly demand",
        "Demand (fortnight)", "Fixed cost per day", "Holding cost (%)", "Order cost (K)",
        "Fixed cost ($m)", "Inbound cost (per 1000 units)",
    ],
)  # fmt: skip
def test_an_unclear_period_or_scale_is_refused(header):
    columns = {header: 5} | ({"demand": None} if "demand" in header.lower() else {})
    with pytest.raises(lc.InputError, match=r"the header .* \[columns\]"):
        build(customers=customers(**columns))


def test_an_unknown_word_beside_demand_is_pointed_out():
    with pytest.warns(lc.InputWarning, match="taken to be in units a day"):
        build(customers=customers(demand=None, **{"Demand (viikossa)": 7}))


def test_other_measures_are_converted():
    columns = {"Fixed cost (k$/month)": 2, "Lead time (weeks)": 2, "Weekly demand SD": 7}
    problem = build(customers=customers(**columns)).problem
    assert problem.siting.fixed_cost[0] == 24_000
    assert problem.lead_time.flat[0] == 14
    assert problem.variance.flat[0] == pytest.approx(7)


def test_a_yearly_demand_follows_the_days_of_the_year():
    instance = build(customers=customers(demand=None, annual_demand=500))
    assert instance.replace(days_per_year=250).problem.mean.flat[0] == 2


@pytest.mark.parametrize("level", [97.5, "97.5%", 0.975])
def test_a_percentage_in_the_header(level):
    products = table("name", "p").assign(**{"Service level (%)": level})
    assert build(products=products).problem.safety_factor[0] == pytest.approx(1.959964)


def test_miles_in_a_header_set_the_unit_or_are_converted():
    tables = {
        "customers": customers()[:1],
        "lanes": table("customer site", ("A", "A")).assign(**{"Distance (miles)": 10}),
    }
    assert build(**tables).settings["distance_unit"] == "mi"
    assert build(**tables).problem.unit_cost.item() == 10
    assert build(**tables, distance_unit="km").problem.unit_cost.item() == pytest.approx(16.09344)


@pytest.mark.parametrize(
    "columns",
    [
        {"Absatz": "weekly_demand"},
        {"weekly_demand": "Absatz"},
        {"retailers": {"absatz": "weekly_demand"}},
    ],
)
def test_the_mapping_of_columns(columns):
    instance = build(customers=customers(demand=None, Absatz=70), columns=columns)
    assert instance.problem.mean.flat[0] == 10


def test_a_mapping_to_no_column_is_an_error():
    with pytest.raises(lc.InputError, match="Did you mean 'demand'"):
        build(columns={"Absatz": "demnd"})


def test_an_id_is_the_key_where_names_repeat():
    stores = customers(name=["Aldi", "Aldi", "Lidl"], **{"Customer ID": [11, 12, 13]})
    lanes = table("CustomerName CustomerID site cost", *[("Aldi", k, "P", k) for k in (13, 11, 12)])
    problem = build(customers=stores, sites=sites(), lanes=lanes).problem
    assert problem.siting.customers.names == ("11", "12", "13")
    assert problem.unit_cost[0, 0, 0].tolist() == [11, 12, 13]


def test_other_tables_may_refer_by_id_while_names_are_shown():
    lanes = table("customer site cost", *[(k, "P", k) for k in (13, 11, 12)])
    problem = build(customers=customers(id=[11, 12, 13]), sites=sites(), lanes=lanes).problem
    assert problem.siting.customers.names == ("A", "B", "C")
    assert problem.unit_cost[0, 0, 0].tolist() == [11, 12, 13]


def test_descriptive_columns_are_ignored_and_listed_once():
    stores = customers(name=None, Customer=list("ABC"), Region="N", City="X", Status="active")
    with pytest.warns(lc.InputWarning) as caught:
        instance = build(customers=stores, sites=sites())
    assert instance.problem.siting.customers.names == ("A", "B", "C")
    assert [str(warning.message) for warning in caught] == [
        "the customers table: these columns are ignored: 'Region', 'City', 'Status'."
    ]


def test_a_misspelt_limit_is_pointed_out():
    with pytest.warns(lc.InputWarning, match="Is 'capcity' meant to be 'capacity'"):
        build(sites=sites(capcity=5))
