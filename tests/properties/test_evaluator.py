"""The evaluator and the comparator's own costs agree on any design, and so on the optimum."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locinv_conic.comparator.audit import audit
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.problems.pooling.data import Design
from tests.properties.instances import FEATURES, random_features, random_instance

NO_REGRET = [name for name in FEATURES if name != "max_regret"]


@settings(max_examples=80)
@given(st.integers(0, 10**6))
def test_random_designs_get_the_same_costs_and_verdict(seed):
    problem = random_instance(seed, random_features(seed, NO_REGRET)).problem
    rng, (scenarios, products, sites, customers) = np.random.default_rng(seed), problem.shape
    for _ in range(12):
        shape = (rng.choice([1, scenarios]), rng.choice([1, products]), customers)
        site_of = np.where(problem.needed, rng.integers(sites, size=shape), -1)
        is_open = np.isin(range(sites), site_of) ^ (rng.random(sites) < 0.1)
        price, second = problem.price(Design(is_open, site_of)), audit(problem, is_open, site_of)
        assert bool(price.violations) == bool(second.breaches)
        if math.isfinite(price.total):
            for part, cost in second.costs.items():
                assert price.costs.get(part, 0) == pytest.approx(cost, abs=1e-7 * price.total)


def every_design(problem):
    sites, places = problem.shape[2], np.nonzero(problem.needed)
    for chosen in product(range(sites), repeat=len(places[0])):
        site_of = np.full(problem.needed.shape, -1)
        site_of[places] = chosen
        for is_open in product(*([True] if j in chosen else [False, True] for j in range(sites))):
            yield Design(np.array(is_open), site_of)


def brute_force(problem):
    if problem.max_regret is not None:
        optima = [brute_force(problem.scenario_alone(s)) for s in range(problem.shape[0])]
        problem = replace(problem, scenario_optima=np.array(optima))
    prices = map(problem.price, every_design(problem))
    return min((price.total for price in prices if not price.violations), default=math.inf)


@pytest.mark.parametrize(
    "features",
    [
        ("status", "min_sites", "serve_own_site", "capacity"),
        ("tooling", "scenarios", "max_customers"),
        ("max_regret", "tooling", "serve_own_site"),
        ("max_regret", "fixed_assignment", "throughput"),
        ("fixed_assignment", "products", "periods", "lanes"),
        ("zero_weight", "max_sites", "capacity", "product_correlation"),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_enumeration_equals_pricing_every_design_with_the_evaluator(seed, features):
    problem = random_instance(seed, features).problem
    # Five things to serve, drawn from across the scenarios and products, keep this quick.
    needed = np.zeros(problem.needed.shape, dtype=bool)
    spots = np.argwhere(problem.needed[:, :, :2])
    needed[tuple(np.random.default_rng(seed).permutation(spots)[:5].T)] = True
    problem = replace(problem, needed=needed, mean=problem.mean * needed)
    assert optimum(problem) == pytest.approx(brute_force(problem), rel=1e-9)
