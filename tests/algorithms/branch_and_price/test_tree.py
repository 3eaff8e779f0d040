"""The search on instances too large to enumerate, and on those that can stall its bound."""

import pytest

import locinv_conic as lc
from locinv_conic.experiments.designs import network, with_products
from locinv_conic.experiments.nodes import cities
from locinv_conic.tables.library_files import read_orlib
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
