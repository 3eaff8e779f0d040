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
        chosen = rng.integers(-1 if problem.has_optional_demand else 0, sites, size=shape)
        site_of = np.where(problem.needed, chosen, -1)
        is_open = np.isin(range(sites), site_of) ^ (rng.random(sites) < 0.1)
        supplier_of = None
        if problem.supply:
            shape = (scenarios, rng.choice([1, products]), sites)
            chosen = rng.integers(len(problem.supply.places), size=shape)
            supplier_of = np.broadcast_to(chosen, problem.lead_time.shape)
        price = problem.price(Design(is_open, site_of, supplier_of))
        second = audit(problem, is_open, site_of, supplier_of)
        assert bool(price.violations) == bool(second.breaches)
        if math.isfinite(price.total):
            for part, cost in second.costs.items():
                assert price.costs.get(part, 0) == pytest.approx(cost, abs=1e-7 * price.total)


def every_design(problem):
    sites, places = problem.shape[2], np.nonzero(problem.needed)
    for chosen in product(range(-problem.has_optional_demand, sites), repeat=len(places[0])):
        site_of = np.full(problem.needed.shape, -1)
        site_of[places] = chosen
        for is_open in product(*([True] if j in chosen else [False, True] for j in range(sites))):
            for supplier_of in every_supply(problem, site_of):
                yield Design(np.array(is_open), site_of, supplier_of)


def every_supply(problem, site_of):
    if problem.supply is None:
        yield None
        return
    pools = sorted({(s, p, site_of[s, p, i]) for s, p, i in np.argwhere(site_of >= 0)})
    for chosen in product(range(len(problem.supply.places)), repeat=len(pools)):
        supplier_of = np.full(problem.lead_time.shape, -1)
        for pool, k in zip(pools, chosen, strict=True):
            supplier_of[pool] = k
        yield supplier_of


def with_few_items(problem, count, seed):
    """A few things to serve, drawn from across the scenarios and products, keep a test quick."""
    needed = np.zeros(problem.needed.shape, dtype=bool)
    spots = np.argwhere(problem.needed[:, :, :2])
    needed[tuple(np.random.default_rng(seed).permutation(spots)[:count].T)] = True
    return replace(problem, needed=needed, mean=problem.mean * needed)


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
    problem = with_few_items(problem, 5, seed)
    assert optimum(problem) == pytest.approx(brute_force(problem), rel=1e-9)


@pytest.mark.parametrize(
    "features",
    [
        ("sizes", "status", "site_rules", "unserved"),
        ("lane_rules", "min_throughput", "volume", "capacity"),
        ("production", "supplier_limits", "product_correlation"),
        ("supply_lanes", "scenarios", "fixed_assignment", "unserved", "review_period"),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_the_same_for_a_study(seed, features):
    problem = random_instance(seed, features, size=(2, 2)).problem
    problem = with_few_items(problem, 3, seed)
    assert optimum(problem) == pytest.approx(brute_force(problem), rel=1e-9)
