import math

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.tables import limits
from tests.tables.samples import build, customers, silence, sites, table

INF = math.inf
SCENARIOS = table("name probability", ("low", 0.25), ("high", 0.75))
DEMAND = table(
    "customer product demand", ("A", "p", 1), ("B", "p", 2), ("C", "q", 3), ("A", "q", 0)
)


def test_defaults():
    with silence():
        problem = build().problem
    assert problem.unit_cost[0, 0].tolist() == [[0, 5, 10], [5, 0, 5], [10, 5, 0]]
    assert problem.variance.ravel().tolist() == [25, 100, 225]
    assert problem.safety_factor[0] == pytest.approx(1.6448536)
    assert (problem.lead_time == 1).all()
    assert (problem.capacity == INF).all()
    assert problem.lanes.coordinates is not None


@pytest.mark.parametrize(("unit", "radius"), [("km", 6371.0088), ("mi", 3958.7613)])
def test_great_circles(unit, radius):
    places = customers(x=None, y=None, lat=[0, 90, 0], lon=[179.5, 0, -179.5])
    distance = build(customers=places, distance_unit=unit).problem.unit_cost[0, 0]
    assert distance[0] == pytest.approx(radius * np.radians([0, 90, 1]))


def test_a_setting_fills_only_the_empty_cells():
    rows = sites(fixed_cost=[7, None], capacity=[None, 5], status=["Open", ""])
    problem = build(sites=rows).problem
    assert problem.siting.fixed_cost.tolist() == [7, 100]
    assert problem.capacity.tolist() == [INF, 5]
    assert problem.siting.status.tolist() == [1, 0]


def test_listed_lanes_are_the_only_ones():
    lanes = table(
        "customer site unit_cost distance",
        ("C", "Q", 7, None), ("a", "P", None, 2), ("B", "P", None, None),
    )  # fmt: skip
    instance = build(sites=sites(), lanes=lanes, transport_rate=3)
    assert instance.problem.unit_cost[0, 0].tolist() == [[6, 15, INF], [INF, INF, 7]]
    nearer = instance.replace(max_distance=4).problem
    assert nearer.unit_cost[0, 0].tolist() == [[6, INF, INF], [INF, INF, 7]]
    assert "No site can reach 'B'" in nearer.obstacles()[0]


def test_max_distance_leaves_the_distances_whole():
    problem = build(max_distance=5, transport_rate=0).problem
    assert problem.unit_cost[0, 0, 0].tolist() == [0, 0, INF]
    assert build(max_distance=5).problem.lanes.distance(0, np.arange(3)).tolist() == [0, 5, 10]


def test_a_lane_of_one_scenario_overrides_the_general_one():
    lanes = table(
        "customer site scenario unit_cost",
        ("A", "P", "high", 9),
        ("A", "P", "", 1),
        ("B", "P", "low", 2),
    )
    cost = build(sites=sites(), lanes=lanes, scenarios=SCENARIOS).problem.unit_cost
    assert cost[:, 0, 0].tolist() == [[1, 2, INF], [9, INF, INF]]


@pytest.mark.parametrize("shape", [(2, 3, 2), (2, 1, 3, 2)])
def test_arrays_are_customers_by_sites_and_are_copied(shape):
    array = np.arange(12.0).reshape(shape)
    cost = build(sites=sites(), scenarios=SCENARIOS, lanes=array).problem.unit_cost
    array[...] = 0
    assert cost[1, 0].tolist() == [[6, 8, 10], [7, 9, 11]]
    assert cost.flags.c_contiguous


def test_a_square_matrix_has_customers_in_its_rows_unless_it_says_not():
    matrix = pd.DataFrame(np.arange(9).reshape(3, 3), list("ABC"), list("ABC"))
    assert build(lanes=matrix).problem.unit_cost[0, 0, 0].tolist() == [0, 3, 6]
    assert build(lanes=matrix.rename_axis("site")).problem.unit_cost[0, 0, 0].tolist() == [0, 1, 2]


def test_names_may_be_the_index_and_sites_may_borrow_coordinates():
    instance = build(customers=customers().set_index("name"), sites=pd.DataFrame({"name": ["B"]}))
    assert instance.replace(serve_own_site=True).problem.siting.own_customer.tolist() == [1]
    assert instance.problem.unit_cost.ravel().tolist() == [5, 0, 5]


def test_products_scenarios_and_site_costs():
    costs = table(
        "site product scenario order_cost tooling_cost",
        ("P", "q", "high", 9, None), ("P", "q", "", 5, 40), ("Q", "", "low", 3, None),
    )  # fmt: skip
    problem = build(
        sites=sites(order_cost=[1, 2]),
        demand=DEMAND,
        products=table("name holding_cost safety_factor", ("q", 4, 1), ("p", None, None)),
        scenarios=SCENARIOS,
        site_costs=costs,
        fixed_assignment="products",
    ).problem
    assert problem.mean[1].tolist() == [[0, 0, 3], [1, 2, 0]]
    assert problem.needed[0].tolist() == [[True, False, True], [True, True, False]]
    assert problem.order_cost.tolist() == [[[5, 3], [1, 3]], [[9, 2], [1, 2]]]
    assert problem.tooling_cost.tolist() == [[40, 0], [0, 0]]
    assert problem.holding_cost.tolist() == [4, 2]
    assert problem.safety_factor == pytest.approx([1, 1.6448536])
    assert (problem.same_site_for_products, problem.same_site_in_scenarios) == (True, False)


def test_a_product_correlation_of_zero_selects_model_6():
    assert "Model 5" in build(demand=DEMAND).problem.variant
    assert "Model 6" in build(demand=DEMAND, product_correlation=0).problem.variant


def test_cost_curves_in_every_form():
    forms = {"A": math.sqrt, "B": {"scale": 3, "power": 0.5}, "C": {"points": [[2, 4], [6, 6]]}}
    problem = build(working_inventory_cost=forms, safety_stock_cost="{power = 1}").problem
    assert [curve(np.array([4.0]))[0] for curve in problem.working_curves] == [2, 6, 5]
    assert problem.safety_curves[2](np.array([4.0]))[0] == 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"customers": customers(x=None, y=None)}, "nothing to price transport by"),
        ({"customers": customers(y=None)}, "no column 'y'"),
        ({"customers": customers(demand=[1, np.nan, 2])}, "row 1, column 'demand': the cell is"),
        ({"customers": customers(demand=[True] * 3)}, "True is not a number"),
        ({"customers": customers(annual_demand=5)}, "5 contradicts the 10"),
        ({"customers": customers(current_site="Z")}, "there is no site 'Z'"),
        ({"customers": "customers.csv"}, "must be a table"),
        ({"costumers": customers()}, "no table 'costumers'. Did you mean 'customers'"),
        ({"sites": table("name lat lon", ("P", 1, 1))}, "same kind of coordinates"),
        ({"sites": sites(status="shut")}, "'shut' is not one of"),
        ({"lanes": table("customer site cost", ("A", "Bb", 1))}, "row 0, column 'site'.*'Bb'"),
        ({"lanes": table("customer site cost", *[("A", "B", 1)] * 2)}, "already in row 0"),
        ({"lanes": np.ones((3, 2))}, r"shape \(3, 2\), but it must be customers × sites"),
        ({"lanes": -np.eye(3)}, r"entry \[0, 0\]: -1 is not"),
        ({"lanes": np.eye(3), "transport_rate": 2}, "name it 'distances'"),
        (
            {"customers": customers(x=None, y=None), "lanes": np.eye(3), "max_distance": 1},
            "only costs",
        ),
        ({"scenarios": SCENARIOS.assign(probability=0.4)}, "the sum is 0.8"),
        ({"demand": DEMAND.rename(columns={"product": "scenario"})}, "no table of scenarios"),
        ({"products": table("name", "p", "q")}, "does not say which one"),
        ({"product_correlation": 0.5}, "no products"),
        (
            {
                "demand": DEMAND,
                "products": table("name holding_cost", ("p", 1), ("q", 2)),
                "product_correlation": 0,
            },
            "holding_cost must be the same.* 1 for 'p' and 2 for 'q'",
        ),
        (
            {
                "demand": DEMAND,
                "site_costs": table("site product lead_time", ("B", "q", 4)),
                "product_correlation": 0,
            },
            "lead_time must be the same.*at site 'B'",
        ),
        (
            {
                "scenarios": SCENARIOS,
                "site_costs": table("site scenario tooling_cost", ("A", "high", 4)),
            },
            "paid once",
        ),
        ({"working_inventory_cost": {"power": 2}}, "must be concave"),
        ({"working_inventory_cost": {"A": math.sqrt}}, "not for 'B', 'C'"),
        ({"working_inventory_cost": {"points": [[2, 1], [1, 2]]}}, "must rise from 0"),
        ({"working_inventory_cost": {"scale": 1}}, "must be a function"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(lc.InputError, match=message):
        build(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"demand_cv": None}, "Safety stock is zero"),
        ({"fixed_cost": None}, "sites are free"),
        ({"truck_capacity": 5}, "No effect.*truck_capacity"),
        ({"sites": sites(fixed_cost=1)}, "No effect.*the setting fixed_cost"),
        ({"sites": sites(lead_time=[4, None])}, "empty cells.*taken as 1"),
        ({"sites": sites(), "serve_own_site": True}, "no site has the name of a customer"),
        ({"demand": DEMAND[:2]}, "no row for the customer 'C'"),
        ({"scenarios": table("name probability", *[(k, 0.333) for k in "abc"])}, "scaled to 1"),
    ],
)
def test_doubtful_input_is_pointed_out(changes, message):
    with pytest.warns(lc.InputWarning, match=message):
        build(**changes)


def test_too_many_lanes_are_refused_before_they_are_built():
    many = pd.DataFrame({"name": range(40_000), "x": 0, "y": 0, "demand": 1})
    with pytest.raises(lc.InputError, match=f"1,600,000,000, .* is {limits.PAIRS:,}"):
        build(customers=many)
