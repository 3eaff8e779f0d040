"""The search on instances too large to enumerate, and on those that can stall its bound."""

import pytest

import locinv_conic as lc
from locinv_conic.algorithms import pooling_methods
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.experiments.designs import network, with_products
from locinv_conic.experiments.nodes import cities
from locinv_conic.options import Options
from locinv_conic.solving import solve_problem
from locinv_conic.tables.library_files import read_orlib
from tests.algorithms.branch_and_price.drawn import with_gap
from tests.properties.instances import random_instance


def tight(skip, share, products=1, **more):
    nodes = cities(14 // products, skip, fixed_cost=20)
    tables = with_products(nodes, products) if products > 1 else {"nodes": nodes}
    return network(**tables, capacity=share * products * nodes["demand"].sum(), **more)


@pytest.mark.parametrize(
    ("skip", "share", "more"),
    [
        (30, 0.45, {}),
        (50, 0.5, {"demand_correlation": 0.3, "lead_time_sd": 0.1}),
        (70, 0.4, {"max_sites": 5, "serve_own_site": True}),
        (90, 0.6, {"products": 2, "product_correlation": 0.3}),
    ],
)
def test_each_decomposition_agrees_with_the_conic_program(skip, share, more):
    instance = tight(skip, share, **more)
    conic = lc.solve(instance, method="conic", gap=1e-7)
    for method in ("auto", "lagrangian", "column_generation"):
        result = lc.solve(instance, method=method, gap=1e-7)
        assert result.status == conic.status == "optimal"
        assert result.objective == pytest.approx(conic.objective, rel=1e-6)
        assert result.history["bound"].max() <= conic.objective * (1 + 1e-7)


def nodes_to_prove(instance):
    result = lc.solve(instance, time_limit=60)
    assert result.status == "optimal"
    return result.statistics.get("nodes", 0)


def test_variance_without_demand_does_not_stall_the_bound():
    for seed in range(30):
        assert nodes_to_prove(random_instance(seed, ["scenarios", "zero_demand"])) < 100


def test_a_shallow_slope_does_not_stall_the_bound(reference_data):
    instance = read_orlib(reference_data / "orlib" / "cap64.txt", capacitated=True)
    assert nodes_to_prove(instance) < 100


def test_auto_hands_a_small_stalled_tree_to_branch_and_cut(monkeypatch):
    monkeypatch.setattr(pooling_methods, "_NODES_BEFORE_HANDING", 0)
    problem = with_gap(107, ("lane_rules", "site_rules"))
    handed, kept = (solve_problem(problem, Options(m)) for m in ("auto", "branch_and_price"))
    assert handed.method == "auto: branch_and_price, then branch_and_cut"
    assert kept.method == "branch_and_price"
    assert [handed.objective, kept.objective] == pytest.approx([optimum(problem)] * 2, rel=1e-4)
