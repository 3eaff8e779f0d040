"""A site's best set at given duals, against every subset priced by the comparator."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import locinv_conic as lc
from locinv_conic.algorithms.decomposition import pricer
from locinv_conic.algorithms.decomposition.network import network_of
from locinv_conic.algorithms.decomposition.node import Node
from locinv_conic.algorithms.decomposition.relaxation import Relaxation
from locinv_conic.algorithms.pooling_decomposition import with_chords
from locinv_conic.comparator.costs import site_costs
from tests.properties.instances import random_instance

EXHAUSTIVE = 10**6
SEPARABLE = [
    (),
    ("proportional",),
    ("zero_variance", "lanes"),
    ("zero_demand", "zero_costs"),
    ("working_curve",),
    ("working_curve", "safety_curve"),
]
COUPLED = [
    ("capacity",),
    ("throughput",),
    ("max_customers", "throughput"),
    ("capacity", "throughput", "zero_demand"),
    ("capacity", "constant_correlation", "lead_time_sd"),
    ("capacity", "negative_correlation"),
    ("singular_correlation", "throughput"),
    ("capacity", "products"),
    ("capacity", "factor_correlation", "lead_time_sd", "product_correlation"),
]


def least_values(problem, duals):
    """Each site's fixed cost, plus the least over all sets of their cost less their duals."""
    sets = np.arange(2 ** len(duals))[:, None] >> np.arange(len(duals)) & 1
    served = np.zeros((len(sets), *problem.needed.shape[1:]), dtype=bool)
    served[:, problem.needed[0]] = sets
    priced = [site_costs(problem, 0, site, served) for site in range(problem.shape[2])]
    least = [(parts.sum(axis=0) - sets @ duals)[fits].min() for parts, fits in priced]
    return problem.siting.fixed_cost + least


def priced(problem, duals, effort=EXHAUSTIVE, tolerance=0.0, wanted=np.inf):
    network = network_of(problem)
    relaxation = Relaxation(network, duals, np.ones(len(duals)), lambda _: tolerance)
    relaxation.enter(Node(np.array(problem.siting.status), np.full(len(duals), -1), duals))
    relaxation.evaluate(duals, np.full(problem.shape[2], wanted), effort)
    return relaxation


def drawn(seed, features):
    """About 13 items, with duals at which few, some or all of them pay for their lanes."""
    several = {"products", "product_correlation"} & set(features)
    problem = random_instance(seed, features, size=(4 if several else 13, 3)).problem
    problem, rng = with_chords(problem, []), np.random.default_rng(seed)
    cost = network_of(problem).cost
    typical = np.where(np.isfinite(cost), cost, 0.0).max(axis=0)
    return problem, typical + rng.uniform(-0.2, 1, len(typical)) * rng.choice([8, 20, 60])


@pytest.mark.parametrize("features", SEPARABLE + COUPLED, ids=" ".join)
def test_a_full_search_finds_the_best_set(features):
    for seed in range(6):
        problem, duals = drawn(seed, features)
        found = priced(problem, duals).prices.site_bound
        assert found == pytest.approx(least_values(problem, duals), rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("features", SEPARABLE + COUPLED, ids=" ".join)
def test_a_hurried_search_never_overstates_the_value(features):
    for seed in range(6, 10):
        problem, duals = drawn(seed, features)
        least = least_values(problem, duals)
        for effort, tolerance, wanted in product((1, 3, 40), (0.0, 2.0), (np.inf, -np.inf)):
            found = priced(problem, duals, effort, tolerance, wanted).prices.site_bound
            assert (found <= least + 1e-6).all()


@settings(max_examples=60)
@given(
    st.lists(st.tuples(*[st.integers(0, 3)] * 3), min_size=1, max_size=9),
    st.booleans(),
    st.sampled_from([1, 2, 4]),
)
def test_ties_and_collinear_points(rows, curved, gain):
    """On a small grid of means, variances and duals, nearly all ratios coincide."""
    mean, variance, duals = np.array(rows, dtype=float).T
    customers = {"name": range(len(rows)), "demand": mean + 1, "demand_variance": variance}
    curves = {
        "working_inventory_cost": {"points": [[0, 0], [2, 6], [6, 12], [12, 15]]},
        "safety_stock_cost": {"points": [[0, 0], [1, 3], [4, 6], [8, 7]]},
    }
    instance = lc.Instance.from_tables(
        customers=pd.DataFrame(customers).assign(x=0, y=0),
        sites=pd.DataFrame({"name": ["site"], "x": 0, "y": 0, "fixed_cost": 1}),
        holding_cost=1,
        days_per_year=1,
        **(curves if curved else {"order_cost": 8, "safety_factor": 3}),
    )
    problem = with_chords(instance.problem, [])
    found = priced(problem, gain * duals).prices.site_bound
    assert found == pytest.approx(least_values(problem, gain * duals))


@pytest.mark.parametrize("features", [("max_sites",), ("capacity", "min_sites")], ids=" ".join)
def test_two_threads_give_the_bound_of_one(monkeypatch, features):
    cases = [drawn(seed, features) for seed in range(5)]
    alone = [priced(*case, wanted=-np.inf).value for case in cases]
    monkeypatch.setattr(pricer, "_MANY_LANES", {True: 0, False: 0})
    assert [priced(*case, wanted=-np.inf).value for case in cases] == pytest.approx(alone)
