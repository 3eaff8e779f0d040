import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.cli import run
from locinv_conic.comparator.enumeration import optimum, scenario_optima
from tests.properties.instances import random_instance


def two_towns(weights=None, **settings):
    """All 10 units go to West or to East, 10 apart. The middle is 5 from both."""
    towns = pd.DataFrame({"name": ["West", "East"], "x": [0, 10], "y": 0})
    sites = pd.DataFrame({"name": ["W", "M", "E"], "x": [0, 5, 10], "y": 0})
    demand = pd.DataFrame(
        {
            "customer": ["West", "East"] * 2,
            "scenario": ["west", "west", "east", "east"],
            "demand": [10, 0, 0, 10],
            "demand_sd": 0,
        }
    )
    scenarios = pd.DataFrame({"name": ["west", "east"], **(weights or {"probability": [0.6, 0.4]})})
    return lc.Instance.from_tables(
        customers=towns,
        sites=sites.assign(fixed_cost=[50, 48, 50]),
        demand=demand,
        scenarios=scenarios,
        holding_cost=1,
        days_per_year=1,
        **settings,
    )


def test_regret_and_perfect_information_by_hand():
    found = lc.regret(two_towns())
    assert found.result.open_sites == ["W"]
    assert list(found.scenarios["cost"]) == pytest.approx([50, 150])
    assert list(found.scenarios["regret"]) == pytest.approx([0, 2])
    assert list(found.scenarios["sites_different"]) == [0, 2]
    assert found.value_of_perfect_information == pytest.approx(90 - 50)
    assert found.value_of_stochastic_solution == pytest.approx(0)
    assert found.overview.loc[0, ["regret_mean", "regret_max"]].tolist() == pytest.approx([1, 2])
    assert "200.0% at worst" in found.summary()
    assert "<table>" in found._repr_html_()


def test_the_value_of_the_stochastic_solution_by_hand():
    # The mean scenario splits 6 : 4, but all 10 units must fit W's throughput if it stands alone.
    instance = two_towns()
    sites = instance.tables["sites"].assign(throughput=[10, 10, 5], fixed_cost=[30, 48, 30])
    found = lc.regret(instance.replace(sites=sites))
    assert found.value_of_stochastic_solution == pytest.approx((60 + 40) - (30 + 40))


def test_a_plan_for_the_mean_that_cannot_cope():
    instance = two_towns()
    sites = instance.tables["sites"].assign(throughput=[7, 10, 5], fixed_cost=[10, 48, 10])
    found = lc.regret(instance.replace(sites=sites))
    assert found.value_of_stochastic_solution == math.inf
    assert "unlimited" in found.summary()
    assert found.to_dict()["overview"][0]["value_of_stochastic_solution"] is None


def test_a_given_design_and_a_limit_on_regret_leave_the_values_alone():
    given = lc.regret(two_towns(), {"West": "M", "East": "M"})
    limited = lc.regret(two_towns(max_regret=0.97))
    for found in (given, limited):
        assert list(found.scenarios["regret"]) == pytest.approx([0.96, 0.96])
        assert found.value_of_perfect_information == pytest.approx(40)


def test_foresight_over_periods_pays_fixed_costs_once():
    found = lc.regret(two_towns({"weight": [3, 2]}))
    assert found.value_of_perfect_information == pytest.approx(100 - 50)


@pytest.mark.parametrize(
    "features",
    [
        ("scenarios", "lanes"),
        ("periods", "capacity"),
        ("scenarios", "tooling"),
        ("fixed_assignment", "throughput"),
        ("zero_weight", "product_correlation"),
        ("max_regret",),
    ],
)
def test_optima_match_enumeration_and_the_plans_are_in_order(features):
    instance = random_instance(3, features)
    found, problem = lc.regret(instance, gap=1e-7), replace(instance.problem, max_regret=None)
    assert found.scenarios["optimum"].to_numpy() == pytest.approx(scenario_optima(problem))
    foresight, stochastic, mean_value = found.plans["expected_cost"]
    assert stochastic == pytest.approx(optimum(problem))
    assert foresight - 1e-4 <= stochastic <= mean_value + 1e-4
    sites = found.result.assignments.groupby(
        list(found.result.assignments.filter(["customer", "product"]))
    )["site"]
    moving = sites.nunique().groupby("customer").max() > 1
    assert found.reassigned_customers == np.count_nonzero(moving)


def test_without_time_the_estimates_are_flagged_and_never_negative():
    instance = lc.example("scenarios")
    found = lc.regret(instance, lc.solve(instance), time_limit=0)
    assert found.scenarios["regret"].min() >= 0
    assert min(found.value_of_perfect_information, found.value_of_stochastic_solution) >= 0
    assert "ran out of time" in found.summary()


def test_the_command(tmp_path, capsys):
    two_towns().save(tmp_path / "towns")
    path = str(tmp_path / "towns")
    assert run(["regret", path, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["scenarios"][1]["regret"] == pytest.approx(2)
    assert run(["regret", path, "--set", "throughput=1"]) == 3
    random_instance(0).save(tmp_path / "certain")
    assert run(["regret", str(tmp_path / "certain")]) == 2
    assert "the instance has none" in capsys.readouterr().err


def test_a_design_that_leaves_a_customer_out_has_no_regret():
    with pytest.raises(lc.InputError, match="'East' no site"):
        lc.regret(two_towns(), {"West": "W"})


def test_an_infeasible_instance_gives_planning_no_value():
    found = lc.regret(two_towns(throughput=1), {"West": "W", "East": "E"})
    assert math.isnan(found.value_of_perfect_information)
    assert math.isnan(found.value_of_stochastic_solution)
