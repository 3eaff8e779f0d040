import json
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gamma

import locinv_conic as lc
from locinv_conic.analysis.simulation.estimates import estimate
from locinv_conic.cli import run
from tests.properties.instances import random_instance

pytestmark = pytest.mark.filterwarnings("ignore::locinv_conic.InputWarning")

TOWNS = pd.DataFrame({"name": ["A", "B", "C"], "x": [0, 1, 2], "y": 0})
DEPOT = {"sites": TOWNS[:1], "holding_cost": 4, "lead_time": 9, "transport_rate": 0.001}


def depot(sd=3.0, **settings):
    customers = TOWNS.assign(demand=100.0, demand_sd=sd)
    return lc.Instance.from_tables(customers=customers, **DEPOT | {"order_cost": 30} | settings)


def with_history(daily):
    dates = pd.date_range("2024-01-01", periods=len(daily))
    history = pd.DataFrame({"date": dates, "customer": "B", "quantity": daily})
    return lc.Instance.from_tables(customers=TOWNS, history=history, order_cost=30, **DEPOT)


@pytest.mark.parametrize(
    "settings", [{}, {"demand_correlation": 0.8}, {"demand_correlation": -0.4}, {"order_cost": 0}]
)
def test_steady_demand_keeps_the_models_promises(settings):
    found = lc.simulate(depot(**settings), days=2000, runs=30)
    model, simulated = found.network["model"], found.network["simulated"]
    assert model["service_level"] == pytest.approx(0.95)
    assert model["total"] == pytest.approx(found.result.objective)
    assert simulated["service_level"] == pytest.approx(0.95, abs=0.005)
    assert simulated["fill_rate"] == pytest.approx(model["fill_rate"], abs=0.005)
    assert list(simulated[2:]) == pytest.approx(list(model[2:]), rel=0.03)
    assert not found.notes


def test_the_intervals_cover_the_truth_about_95_times_in_100():
    rows = np.random.default_rng(0).gamma(50, 1, (2, 2000, 5))
    means = np.array([estimate(50, row) for row in rows[0]])
    rates = np.array([estimate(0.5, a, a + b) for a, b in zip(*rows, strict=True)])
    for truth, _, low, high in (means.T, rates.T):
        assert np.mean((low <= truth) & (truth <= high)) == pytest.approx(0.95, abs=0.015)


def test_the_intervals_are_as_wide_as_the_demand_varies():
    row = lc.simulate(depot(sd=40), days=100, runs=200).network.loc["transport"]
    error = row["model"] * 40 * np.sqrt(3) / 300 / np.sqrt(100 * 200)
    assert row["high"] - row["low"] == pytest.approx(2 * 1.97 * error, rel=0.15)


def test_lumpy_demand_falls_short_and_the_needed_reorder_point_mends_it():
    instance = depot(sd=300)
    found = lc.simulate(instance, days=2000)
    stock = found.stocks.iloc[0]
    assert stock["service_level_high"] < 0.91
    assert stock["undershoot"] == pytest.approx(3 * 300**2 / (2 * 300))
    assert "Demand comes in lumps at 'A'" in found.summary()
    factor = (stock["reorder_point_needed"] - 9 * 300) / (3 * 300 * np.sqrt(3))
    mended = lc.simulate(instance.replace(safety_factor=factor), days=2000, seed=1)
    assert mended.stocks["service_level"][0] == pytest.approx(0.95, abs=0.01)


def test_a_weekly_review_loses_what_theory_says():
    # With steady demand, an order is safe only if the review comes within safety stock / demand.
    found = lc.simulate(depot(sd=0.1, safety_factor=2, lead_time_sd=0.0), review=7)
    assert found.stocks["service_level"][0] < 0.01
    assert found.stocks["reorder_point_needed"][0] == pytest.approx(
        300 * (9 + 7 * NormalDist().cdf(2)), rel=0.01
    )
    assert "between reviews" in found.summary()


def test_uncertain_lead_times_are_drawn():
    stock = lc.simulate(depot(sd=0, lead_time_sd=3)).stocks.iloc[0]
    assert stock["service_level"] == pytest.approx(gamma.cdf(9 + 3 * 1.6449, 9), abs=0.004)


def test_a_shared_safety_stock_keeps_its_promise_only_if_products_substitute():
    rows = {"customer": ["A", "B"] * 2, "product": ["p", "p", "q", "q"]}
    demand = pd.DataFrame({**rows, "demand": 100, "demand_sd": 3})
    instance = lc.Instance.from_tables(
        customers=TOWNS[:2], demand=demand, product_correlation=-0.5, order_cost=30, **DEPOT
    )
    found = lc.simulate(instance, days=2000)
    assert found.shared_stocks["service_level"][0] == pytest.approx(0.95, abs=0.007)
    each = NormalDist().cdf(1.6449 / 2)
    assert list(found.stocks["service_level"]) == pytest.approx([each, each], abs=0.015)
    assert "stand in for another" in found.summary()


@pytest.mark.parametrize(
    "features",
    [
        ("periods", "tooling", "capacity"),
        ("scenarios", "zero_demand", "zero_variance", "zero_costs"),
        ("zero_weight", "singular_correlation", "lead_time_sd", "lanes"),
    ],
)
def test_costs_are_weighted_over_products_and_scenarios(features):
    found = lc.simulate(random_instance(2, features), runs=6)
    assert len(found.stocks) == (found.result.policies["daily_demand"] >= 0).sum()
    costs = found.network.loc[["fixed", "transport", "ordering", "total"]]
    assert list(costs["simulated"]) == pytest.approx(list(costs["model"]), rel=0.06)
    assert "<table>" in found._repr_html_()


def test_a_seed_fixes_the_figures():
    first, again, other = (lc.simulate(depot(), runs=3, seed=s).stocks for s in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_steady_history_keeps_the_promise_and_a_seasonal_one_does_not():
    noise = np.random.default_rng(0).normal(0, 5, 3000)
    steady = lc.simulate(with_history(100 + noise), history=True)
    assert steady.stocks["service_level"][0] == pytest.approx(0.95, abs=0.03)
    transport = steady.network.loc["transport"]
    assert transport["simulated"] == pytest.approx(transport["model"])
    season = 30 * np.sin(np.arange(3000) * 2 * np.pi / 365)
    seasonal = with_history(100 + noise + season)
    found = lc.simulate(seasonal, history=True)
    assert found.stocks["service_level_high"][0] < 0.7
    assert "seasons or a trend" in found.summary()
    assert lc.simulate(seasonal).stocks["service_level"][0] > 0.92


def test_a_short_history_without_a_shortage_proves_little():
    instance = with_history(np.tile([80.0, 120.0], 90))
    stock = lc.simulate(instance, history=True).stocks.iloc[0]
    assert stock["service_level"] == 1
    assert stock["service_level_low"] == pytest.approx(0.025 ** (9 / 180))


def test_a_shortfall_that_may_be_chance_is_still_mentioned():
    summary = lc.simulate(lc.example("orders"), history=True, review=1).summary()
    assert "too wide to be sure" in summary


def test_a_coarse_history_is_said_to_flatter():
    instance = with_history(np.random.default_rng(0).gamma(4, 25, 730))
    assert (
        "flatters" in lc.simulate(instance.replace(history_bucket="month"), history=True).summary()
    )


@pytest.mark.parametrize(
    ("instance", "arguments", "message"),
    [
        (depot, {"history": True}, "no history table"),
        (lambda: with_history(np.arange(30.0)), {"history": True}, "covers 30 days"),
        (lambda: depot(inventory_weight=0), {}, "Holding stock is free at 'A'"),
        (lambda: depot(working_inventory_cost=np.sqrt), {}, "no order quantities"),
        (lambda: depot(capacity=1), {}, "no design to simulate.*fits in no site"),
        (depot, {"runs": 1}, "runs is 1"),
        (depot, {"days": float("nan")}, "days is nan"),
        (depot, {"review": -1}, "review is -1"),
    ],
)
def test_refusals(instance, arguments, message):
    with pytest.raises(lc.InputError, match=message):
        lc.simulate(instance(), **arguments)


def test_the_command(tmp_path, capsys):
    path, design = str(tmp_path / "depot"), tmp_path / "today.csv"
    depot().save(path)
    design.write_text("customer,site\nA,A\nB,A\nC,A\n")
    assert run(["simulate", path, "--runs", "3"]) == 0
    assert "against a promised 95.0%" in capsys.readouterr().out
    assert run(["simulate", path, str(design), "--runs", "3", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["stocks"][0]["site"] == "A"
    assert run(["simulate", path, "--set", "capacity=1"]) == 3
    assert run(["simulate", path, "--history"]) == 2


def test_the_promise_holds_under_review_only_with_the_setting():
    instance = depot(sd=10, service_level=0.975)
    without = lc.simulate(instance, review=1)
    assert without.network.loc["service_level", "high"] < 0.6
    assert "review_period=1" in " ".join(without.notes)
    allowed = lc.simulate(instance.replace(review_period=1))
    assert (allowed.review, allowed.notes) == (1, ())
    assert allowed.network.loc["service_level", "low"] > 0.975
    holding = allowed.network.loc["holding"]
    assert holding["simulated"] == pytest.approx(holding["model"], rel=0.02)


def test_a_stock_is_simulated_on_its_suppliers_terms():
    plant = pd.DataFrame({"name": ["plant"], "x": 700, "y": 0, "unit_cost": 2, "fixed_cost": 50})
    found = lc.simulate(depot(suppliers=plant, inbound_speed=100), days=2000)
    assert found.stocks["reorder_point"][0] > 300 * (9 + 7)
    assert found.network.loc["service_level", "simulated"] == pytest.approx(0.95, abs=0.015)
    total = found.network.loc["total"]
    assert total["simulated"] == pytest.approx(found.result.objective, rel=0.001)
