"""A site's best set at given duals, against every subset priced by the comparator."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import locinv_conic as lc
from locinv_conic.algorithms.branch_and_price.dual.relaxation import Relaxation
from locinv_conic.algorithms.branch_and_price.master.problem import master_of
from locinv_conic.algorithms.branch_and_price.params import MasterParams, PricingParams
from locinv_conic.algorithms.branch_and_price.root import root_of
from locinv_conic.algorithms.pooling_search import with_chords
from locinv_conic.comparator.costs import site_costs
from tests.properties.instances import random_instance

pytestmark = pytest.mark.filterwarnings("ignore::locinv_conic.InputWarning")

EXHAUSTIVE = 10**6
ORACLES = {
    "RootsOracle": [
        (),
        ("proportional",),
        ("zero_variance", "lanes"),
        ("zero_demand", "zero_costs"),
        ("review_period", "suppliers"),
        ("production", "supply_lanes", "weight"),
        ("tooling",),
    ],
    "CurvesOracle": [("working_curve",), ("working_curve", "safety_curve")],
    "LinearOracle": [("theta_zero", "throughput"), ("theta_zero", "throughput", "suppliers")],
    "CoupledOracle": [
        ("capacity",),
        ("throughput",),
        ("max_customers", "throughput"),
        ("capacity", "throughput", "zero_demand"),
        ("capacity", "constant_correlation", "lead_time_sd"),
        ("capacity", "negative_correlation"),
        ("singular_correlation", "throughput"),
        ("capacity", "review_period", "supply_lanes"),
        ("capacity", "volume"),
        ("capacity", "factor_correlation", "lead_time_sd", "product_correlation"),
        ("product_correlation", "production"),
    ],
    "PolymatroidOracle": [
        ("fixed_assignment", "products"),
        ("fixed_assignment", "tooling"),
        ("fixed_assignment", "periods"),
        ("fixed_assignment", "products", "constant_correlation", "lead_time_sd"),
    ],
}
EXACT = [(oracle, features) for oracle, mixes in ORACLES.items() for features in mixes]
# A block with several choices of supplier is bounded by the best terms of any.
BOUNDED = [("fixed_assignment", "products", "supply_lanes")]


def least_values(master, duals):
    """Each site's fixed cost, plus the least over all sets of their cost less their duals."""
    problem, numbering = master.problem, master.numbering
    sets = np.arange(2 ** len(duals))[:, None] >> np.arange(len(duals)) & 1
    served = np.zeros((len(sets), *problem.needed.shape), dtype=bool)
    served[:, numbering.scenario, numbering.product, numbering.customer] = sets[:, numbering.item]
    suppliers = range(len(problem.supply.places) if problem.supply else 1)
    ways = list(product(suppliers, repeat=problem.shape[1]))
    ways = [way for way in ways if len(set(way)) == 1 or not problem.joint_safety_stock]
    least = []
    for site in range(problem.shape[2]):
        value = served.any(axis=(1, 3)) @ problem.tooling_cost[:, site] - sets @ duals
        for s, weight in enumerate(problem.weight):
            priced = (site_costs(problem, s, site, served[:, s], way) for way in ways)
            value += weight * np.min([np.where(ok, c.sum(axis=0), np.inf) for c, ok in priced], 0)
        least.append(value.min())
    return problem.siting.fixed_cost + least


def priced(master, duals, effort=EXHAUSTIVE, tolerance=0.0, wanted=np.inf, **params):
    duals = np.append(duals, np.zeros(len(master.rows)))
    scale, params = np.ones(len(duals)), PricingParams(**params)
    relaxation = Relaxation(master, None, scale, lambda _: tolerance, params)
    relaxation.enter(root_of(master, duals))
    relaxation.evaluate(duals, np.full(master.sites, wanted), effort)
    return relaxation


def drawn(seed, features):
    """About 11 items, with duals at which few, some or all of them pay for their lanes."""
    layered = {"product_correlation", "production", "tooling", "volume"} & set(features)
    is_tied = "fixed_assignment" in features
    instance = random_instance(seed, features, size=(9 if is_tied else 4 if layered else 11, 3))
    problem = (instance.replace(fixed_assignment=True) if is_tied else instance).problem
    master, rng = (
        master_of(with_chords(problem, []), None, MasterParams()),
        np.random.default_rng(seed),
    )
    cost = master.costs.table(np.arange(master.sites))
    typical = np.where(np.isfinite(cost), cost, 0.0).max(axis=0)
    return master, typical + rng.uniform(-0.2, 1, len(typical)) * rng.choice([8, 20, 60])


@pytest.mark.parametrize(("oracle", "features"), EXACT, ids=[" ".join(f) for _, f in EXACT])
def test_a_full_search_finds_the_best_set(oracle, features):
    used = set()
    for seed in range(4):
        master, duals = drawn(seed, features)
        relaxation, least = priced(master, duals), least_values(master, duals)
        assert relaxation.pricing.site_bound == pytest.approx(least, rel=1e-7, abs=1e-6)
        used.add(type(relaxation.pricer.oracle).__name__)
    assert oracle in used


@pytest.mark.parametrize("features", [f for _, f in EXACT] + BOUNDED, ids=" ".join)
def test_a_hurried_search_never_overstates_the_value(features):
    for seed in range(6, 9):
        master, duals = drawn(seed, features)
        least = least_values(master, duals)
        for effort, tolerance, wanted in product((1, 3, 40), (0.0, 2.0), (np.inf, -np.inf)):
            found = priced(master, duals, effort, tolerance, wanted).pricing.site_bound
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
    master = master_of(with_chords(instance.problem, []), None, MasterParams())
    found = priced(master, gain * duals).pricing.site_bound
    assert found == pytest.approx(least_values(master, gain * duals))


@pytest.mark.parametrize("features", [("max_sites",), ("capacity", "min_sites")], ids=" ".join)
def test_two_threads_give_the_bound_of_one(features):
    for seed in range(5):
        master, duals = drawn(seed, features)
        one, two = (priced(master, duals, wanted=-np.inf, parallel_work=n) for n in (10**9, 0))
        assert two.value == pytest.approx(one.value)
