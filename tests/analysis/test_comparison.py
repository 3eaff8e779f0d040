import math
from dataclasses import replace

import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.analysis.sequential import _has_study_limits
from locinv_conic.comparator.audit import audit, design_in
from locinv_conic.comparator.enumeration import optimum
from tests.properties.instances import random_features, random_instance

CUSTOMERS = pd.DataFrame(
    {"name": ["A", "B", "<b>$C$"], "x": [0, 1, 3], "y": 0, "demand": 10, "demand_sd": 10}
)
SETTINGS = {"holding_cost": 5, "safety_factor": 2, "days_per_year": 1, "fixed_cost": 5}


@pytest.fixture(scope="module")
def line():
    """Alone, each customer pays 5 + 100. All at B pay 5 + 30 + 100 √3."""
    return lc.Instance.from_tables(customers=CUSTOMERS, **SETTINGS)


def test_costs_savings_and_changes_by_hand(line):
    found = lc.compare(line, lc.solve(line), baseline=dict.fromkeys(CUSTOMERS["name"], "A"))
    best = 35 + 100 * math.sqrt(3)
    assert list(found.costs) == ["today", "sequential", "optimum"]
    assert list(found.costs.loc["total"]) == pytest.approx([best + 10, 315, best])
    assert list(found.costs.loc["transport"]) == pytest.approx([40, 0, 30])
    assert found.savings == pytest.approx({"today": 10, "sequential": 315 - best})
    assert (found.opened, found.closed) == (["B"], ["A"])
    assert found.moved.to_numpy().tolist() == [[name, "A", "B"] for name in CUSTOMERS["name"]]
    assert "saves 10.00 a year (4.6%)" in found.summary()
    assert "<b>" not in found._repr_html_()


def test_without_a_baseline_changes_are_from_the_sequential_design(line):
    found = lc.compare(line, lc.solve(line))
    assert list(found.costs) == ["sequential", "optimum"]
    assert (found.opened, found.closed) == ([], ["A", "<b>$C$"])
    assert found.designs["sequential"].bound is None


def test_current_site_is_the_baseline_unless_another_is_given(line):
    instance = line.replace(customers=CUSTOMERS.assign(current_site=["A", "A", "B"]))
    result = lc.solve(instance)
    assert list(lc.compare(instance, result).moved["customer"]) == ["A", "B"]
    assert lc.compare(instance, result, baseline=result).savings["today"] == 0


def test_a_baseline_that_breaks_a_limit_is_priced_and_the_breach_named(line):
    instance = line.replace(max_customers=2)
    found = lc.compare(instance, lc.solve(instance), baseline=dict.fromkeys(CUSTOMERS["name"], "A"))
    assert found.savings["today"] is None
    assert found.costs.loc["total", "today"] == pytest.approx(45 + 100 * math.sqrt(3))
    assert "above its max_customers of 2" in found.summary()


def test_a_baseline_on_a_missing_lane_or_without_a_customer_saves_nothing(line):
    instance = line.replace(max_distance=2)
    found = lc.compare(instance, lc.solve(instance), baseline={"A": "A", "<b>$C$": "A"})
    assert found.savings["today"] is None
    assert math.isnan(found.costs.loc["total", "today"])
    assert "'B' has no site" in found.summary()
    assert "B" in set(found.moved["customer"])


def test_a_sequential_design_that_leaves_no_room_for_an_order_does_not_fit(line):
    # A site holds 10 + 20 for its own customer, so locating first fills A to the brim.
    instance = line.replace(customers=CUSTOMERS.assign(capacity=[30, 99, 99]), order_cost=1)
    found = lc.compare(instance, lc.solve(instance))
    assert found.savings == {"sequential": None}
    assert "does not fit" in found.summary()


def test_an_infeasible_instance_leaves_nothing_to_save(line):
    instance = line.replace(throughput=5)
    found = lc.compare(instance, lc.solve(instance))
    assert found.savings == {"sequential": None}
    assert found.moved.empty
    assert "No choice of sites" in found.summary()


@pytest.mark.parametrize("seed", range(20))
def test_the_sequential_design_is_cheapest_without_stock_and_never_beats_the_optimum(seed):
    instance = random_instance(seed, random_features(seed))
    problem = instance.problem
    found = lc.compare(instance, lc.solve(instance, gap=1e-7, time_limit=60), time_limit=60)
    none = 0 * problem.order_cost
    siting = replace(problem, inventory_weight=0, order_cost=none, shipment_cost=none)
    siting = replace(siting, working_curves=(), safety_curves=(), max_regret=None)
    if supply := problem.supply:
        siting = replace(siting, supply=replace(supply, shipment_cost=0 * supply.shipment_cost))
    design = found.designs["sequential"]
    cost = audit(siting, *design_in(siting, design)).total if design.has_design else math.inf
    assert cost == pytest.approx(optimum(siting), rel=1e-4 if _has_study_limits(problem) else 1e-5)
    if found.savings["sequential"] is not None:
        assert found.savings["sequential"] >= -1e-6 * design.objective


@pytest.mark.parametrize("model", ["direct_delivery", "three_echelon", "planar"])
def test_the_deterministic_models_are_compared_but_not_simulated(model):
    instance = lc.example(model)
    result = lc.solve(instance)
    found = lc.compare(instance, result, baseline=result)
    assert found.savings["today"] == pytest.approx(0, abs=1e-4 * result.objective)
    assert found.savings["sequential"] >= -1e-4 * result.objective
    assert found.costs[:-1].sum().tolist() == pytest.approx(found.costs.loc["total"].tolist())
    for analysis in (lc.simulate, lc.regret):
        with pytest.raises(lc.InputError, match=f"'{model}' takes demand as certain"):
            analysis(instance)


def test_only_a_result_of_this_instance_is_compared(line):
    result, dearer = lc.solve(line), line.replace(fixed_cost=6)
    with pytest.raises(lc.InputError, match=r"208\.205.*here its design costs 209\.205"):
        lc.compare(dearer, result)
    again = lc.compare(dearer, lc.evaluate(dearer, result))
    assert again.savings["sequential"] == pytest.approx(318 - 36 - 100 * math.sqrt(3))
    with pytest.raises(lc.InputError, match="not a dict"):
        lc.compare(line, {"A": "A"})


@pytest.mark.parametrize("name", ["planner", "direct_delivery"])
def test_no_saving_is_claimed_against_a_search_that_was_cut_short(name):
    instance = lc.example(name)
    comparison = lc.compare(instance, lc.solve(instance), time_limit=0)
    assert comparison.savings["sequential"] is None
    assert "none was found in time" in comparison.summary()
    assert "cut short" in comparison.notes[0]


def test_a_near_dear_supplier_wins_only_where_stock_counts():
    town = pd.DataFrame({"name": ["A"], "x": 0, "y": 0, "demand": 10, "demand_sd": 10})
    plants = pd.DataFrame({"name": ["near", "far"], "x": [0, 99], "y": 0, "unit_cost": [1.1, 1]})
    costs = {"fixed_cost": 1, "holding_cost": 5, "safety_factor": 2, "inbound_rate": 0}
    instance = lc.Instance.from_tables(customers=town, suppliers=plants, inbound_speed=1, **costs)
    found = lc.compare(instance, lc.solve(instance))
    assert [design.policies["supplier"][0] for design in found.designs.values()] == ["far", "near"]
    assert found.savings["sequential"] == pytest.approx(5 * 2 * 10 * (10 - 1) - 365 * 10 * 0.1)
    assert "change a supplier of 'A'" in found.summary()


def test_today_is_priced_at_its_best_size_and_may_leave_demand_out():
    towns = pd.DataFrame({"name": ["A", "B", "C"], "x": [0, 1, 50], "y": 0, "demand": 1})
    towns = towns.assign(unserved_cost=[None, 3, 3], current_site=["A", "", ""])
    sizes = pd.DataFrame({"size": ["S", "L"], "fixed_cost": [10, 30], "throughput": [400, 800]})
    tables = {"customers": towns, "sites": towns[:1][["name", "x", "y"]], "sizes": sizes}
    instance = lc.Instance.from_tables(**tables, holding_cost=1, demand_cv=0)
    found = lc.compare(instance, lc.solve(instance))
    assert found.savings["today"] == pytest.approx(365 * (3 - 1) - 20)
    assert found.moved["customer"].tolist() == ["B"]
    assert "resize 'A'" in found.summary()
