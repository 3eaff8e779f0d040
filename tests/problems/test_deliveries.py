"""Pricing given designs of the deterministic models."""

import json
import math

import pandas as pd
import pytest

import locinv_conic as lc
from tests.keskin_helpers import direct, echelons, planar

WEST = {"near": "west", "far": "west"}
INSTANCES = {
    "direct": lambda: direct(sites={"capacity": 250, "max_dispatches": 11}),
    "trucks": lambda: direct(truck_capacity=40),
    "echelons": lambda: echelons(suppliers={"throughput": 1000}),
    "idle site": lambda: echelons({"annual_demand": [0, 900]}, {"status": "open"}),
    "planar": planar,
    "on the globe": lambda: lc.example("planar"),
}


def design(**columns):
    return pd.DataFrame({"customer": ["near", "far"], "site": "west"} | columns)


def test_a_bare_assignment_gets_economic_orders():
    result = lc.evaluate(direct(), WEST)
    assert result.objective == pytest.approx(
        300 + math.sqrt(2 * 40 * 400 * 4) + math.sqrt(2 * 130 * 900 * 5)
    )
    quantities = [math.sqrt(2 * 40 * 400 / 4), math.sqrt(2 * 130 * 900 / 5)]
    assert list(result.policies["order_quantity"]) == pytest.approx(quantities)
    assert list(result.policies["reorder_interval"] * [400, 900]) == pytest.approx(quantities)


def test_stated_quantities_are_priced_by_part():
    result = lc.evaluate(direct(truck_capacity=100), design(order_quantity=[100, 150]))
    assert result.costs == pytest.approx(
        {
            "fixed": 300,
            "transport": 30 * 4 + 2 * 120 * 6,
            "working_inventory": 10 * (4 + 6) + 4 * 50 + 5 * 75,
            "safety_stock": 0,
        }
    )
    assert list(result.policies["trucks"]) == [1, 2]


def test_three_echelons_follow_the_formula():
    saved = {
        "assignments": design().to_dict("records"),
        "policies": [
            {"site": "west", "supplier": "old", "reorder_interval": 0.5},
            {"site": "west", "customer": "near", "reorder_interval": 1.0},
            {"site": "west", "customer": "far", "reorder_interval": 0.25},
        ],
    }
    site = 300 + 700 + (100 + 50 + 3 * 10) / 0.5
    near = 40 / 1 + (4 - 1) * 400 * 1 / 2 + 1 * 400 * 1 / 2
    far = 130 / 0.25 + (5 - 1) * 900 * 0.25 / 2 + 1 * 900 * 0.5 / 2
    assert lc.evaluate(echelons(), saved).objective == pytest.approx(site + near + far)


@pytest.mark.parametrize(
    ("instance", "given", "breach"),
    [
        (direct(sites={"capacity": 200}), design(order_quantity=150), "needs 300 units of room"),
        (direct(sites={"max_dispatches": 9}), design(order_quantity=100), "needs 13 dispatches"),
        (direct(sites={"capacity": 100, "max_dispatches": 20}), WEST, "above its capacity of 100"),
        (direct(sites={"throughput": 1000}), WEST, "handles 1,300 units"),
        (direct(max_distance=45), WEST, "no lane to 'far'"),
        (direct(), {"near": "west"}, "No site serves 'far'"),
        (echelons(), {"near": "west"}, "No site serves 'far'"),
        (echelons(max_distance=45), WEST, "no lane to 'far'"),
        (echelons(suppliers={"throughput": 1000}), WEST, "Supplier 'new' sends 1,300"),
        (echelons(), design(reorder_interval=[0.3, 0.5]), "'near' orders every 0.3 years"),
        (planar(), design(site="depot", reorder_interval=[0.3, 0.5]), "power of two"),
        (planar(), {"near": "depot"}, "No site serves 'far'"),
    ],
)
def test_breaches_are_named(instance, given, breach):
    result = lc.evaluate(instance, given)
    assert result.status == "infeasible"
    assert breach in " ".join(result.violations)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (design(order_quantity=[-1, 5]), "column 'order_quantity': -1.0 is not a number"),
        (design(order_quantity=["many", "5"]), "'many' is not a number"),
        (design(supplier="nwe"), "no supplier 'nwe'. Did you mean 'new'"),
        (design(supplier=["old", "new"]), "an earlier row gives it another supplier"),
        (design(customer="near", site=["west", "east"]), "an earlier row gives it another site"),
    ],
)
def test_bad_designs_are_refused(given, message):
    with pytest.raises(lc.InputError, match=message):
        lc.evaluate(echelons(), given)


def test_suppliers_are_chosen_where_none_is_given():
    instance, split = echelons(suppliers={"throughput": [1300, 900]}), ["west", "east"]
    choices = [[a, b] for a in ("old", "new") for b in ("old", "new")]
    results = [lc.evaluate(instance, design(site=split, supplier=choice)) for choice in choices]
    assert [result.status for result in results].count("infeasible") == 1
    best = min(result.objective for result in results if result.status == "feasible")
    assert lc.evaluate(instance, design(site=split)).objective == pytest.approx(best)


@pytest.mark.parametrize("name", INSTANCES)
def test_a_result_is_priced_as_saved_and_its_tables_add_up(name):
    instance = INSTANCES[name]()
    result = lc.solve(instance, gap=1e-8)
    saved = json.loads(result.to_json())
    for given in (result, saved, result.assignments[["customer", "site"]]):
        again = lc.evaluate(instance, given)
        assert (again.status, again.objective) == ("feasible", pytest.approx(result.objective))
    suppliers = result.extra_tables.get("suppliers", {"cost": pd.Series([0])})["cost"].sum()
    assert result.sites["cost"].sum() + suppliers == pytest.approx(result.objective)
    if result.sites["customers"].all():
        assert result.assignments["cost_to_serve"].sum() == pytest.approx(result.objective)

    for policy in saved["policies"]:
        if policy["reorder_interval"]:
            policy["reorder_interval"] *= 4
    assert lc.evaluate(instance, saved).objective > 1.01 * result.objective


def test_a_saved_location_is_kept():
    saved = json.loads(lc.solve(planar()).to_json()) | {"location": [-20, 7], "policies": None}
    assert lc.evaluate(planar(), saved).location == (-20, 7)
