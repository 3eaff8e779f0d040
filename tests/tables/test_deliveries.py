"""Reading the deterministic models, and their generators."""

import math

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.tables import keskin_generators
from tests.keskin_helpers import direct, echelons, planar

NO_PLACE = {"x": None, "y": None}
TWO_ROWS = pd.DataFrame({"name": ["a", "b"], "x": 0, "y": 0})
WORLD = NO_PLACE | {"latitude": [50, -30], "longitude": [0, 120]}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: direct(sites={"capacity": 9}, truck_capacity=5), "truck_capacity.*with capacity"),
        (lambda: direct(max_dispatches=9, truck_capacity=5), "combined with max_dispatches"),
        (
            lambda: direct({"holding_cost": [4, 0]}),
            "row .*'holding_cost': with a holding cost of 0",
        ),
        (lambda: direct({"holding_cost": None}, holding_cost=0), "Setting holding_cost: with a"),
        (lambda: direct({"holding_cost": None}), "no column 'holding_cost'"),
        (
            lambda: direct(products=pd.DataFrame({"name": ["a"]})),
            "cannot take the table 'products'",
        ),
        (
            lambda: echelons(sites={"holding_cost": [1, 4.5]}),
            "'near'.* 4, below the 4.5 of.*'east'",
        ),
        (lambda: echelons(sites={"capacity": 5}), "cannot keep to a capacity"),
        (lambda: echelons(truck_capacity=5), "setting truck_capacity"),
        (lambda: echelons(base_period=None), "base_period is required"),
        (lambda: echelons(suppliers=NO_PLACE), "distances from suppliers to sites are unknown"),
        (lambda: echelons().replace(suppliers=None), "no table of suppliers"),
        (lambda: planar({"holding_cost": [4, 0.5]}), "'far'.* 0.5, below the 1 of site 'depot'"),
        (lambda: planar(base_period=None), "base_period is required"),
        (lambda: planar(suppliers=TWO_ROWS), "has 2 rows, but the planar model places one"),
        (lambda: planar(NO_PLACE), "needs the position of the customers"),
        (lambda: planar(max_distance=10), "cannot keep to a max_distance"),
        (lambda: planar(WORLD, suppliers=None), "needs a flat map"),
    ],
)
def test_what_a_model_cannot_take_is_refused(make, message):
    with pytest.raises(lc.InputError, match=message):
        make()


def test_a_dear_site_that_is_closed_or_out_of_reach_does_no_harm():
    closed = echelons(sites={"holding_cost": [1, 9], "status": ["candidate", "closed"]})
    assert lc.solve(closed).open_sites == ["west"]
    assert (
        lc.solve(echelons({"x": [-30, 30]}, {"holding_cost": [1, 4.5]}, max_distance=45)).gap < 1e-4
    )


def test_lanes_override_the_customers_costs_and_are_the_only_ones():
    lanes = pd.DataFrame(
        {"customer": ["near", "far"], "site": ["west", "east"], "mileage_cost": [7, None]}
    )
    shipping = direct(lanes=lanes).problem.lanes.shipping
    assert shipping.tolist() == [[20 + 7 * 5, math.inf], [math.inf, 20 + 2 * 40]]


def test_supply_lanes_override_the_sites_costs():
    lanes = pd.DataFrame(
        {
            "site": ["west", "east"],
            "supplier": ["new", "old"],
            "dispatch_cost": [5, None],
            "distance": [None, math.inf],
        }
    )
    shipping = echelons(supply_lanes=lanes).problem.supply_lanes.shipping
    assert shipping.tolist() == [[50 + 3 * 10, 5 + 3 * 60], [math.inf, 50 + 3 * 30]]


def test_daily_demand_becomes_annual():
    instance = direct({"annual_demand": None, "demand": [2, 3]}, days_per_year=250)
    assert instance.problem.buyers.demand.tolist() == [500, 750]


def test_free_distance_is_warned_of():
    with pytest.warns(lc.InputWarning, match="No mileage_cost"):
        direct({"mileage_cost": None})


@pytest.mark.parametrize("name", ["direct_delivery", "three_echelon", "planar"])
def test_generators_are_seeded_and_examples_solve(name):
    make = getattr(keskin_generators, name)
    first, again, other = (make(8, seed=seed).fingerprint() for seed in (1, 1, 2))
    assert first == again != other
    result = lc.solve(lc.example(name))
    assert (result.model, result.status) == (name, "optimal")


def test_the_generators_limits_follow_the_mean_demand():
    limits = ["throughput", "capacity", "max_dispatches"]
    problem = keskin_generators.direct_delivery(10, 300, limits=limits).problem
    mean = problem.buyers.demand.mean()
    drawn = problem.siting.throughput / mean, problem.capacity / mean, problem.max_dispatches
    found = [[values.min(), values.max()] for values in drawn]
    assert found == pytest.approx(np.array([[4, 16], [1, 4], [10, 50]]), rel=0.05)
