"""Block cuts and site covers against every design, and the rounding heuristic."""

from itertools import product

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING

import locinv_conic as lc
from locinv_conic.algorithms.block_cuts import block_cuts
from locinv_conic.algorithms.block_duals import BlockDuals, block_duals
from locinv_conic.backends.families import site_cover_rows
from locinv_conic.backends.root_cuts import RootCuts
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.experiments.designs import network
from locinv_conic.experiments.nodes import cities
from locinv_conic.formulations.risk_pooling import formulate
from locinv_conic.options import Options
from locinv_conic.problems.pooling.data import Design
from locinv_conic.tracker import Tracker
from tests.backends.samples import line
from tests.properties.instances import random_instance
from tests.properties.solving import assert_optimal, solved

SETTINGS = [
    {"transport_rate": 0.2},
    {"capacity": 33, "demand_correlation": 0.4, "transport_rate": 0.3},
    {"capacity": 38, "demand_correlation": -0.24, "transport_rate": 0.05, "safety_factor": 3},
    {"throughput": 21, "max_customers": 2, "lead_time_sd": 0.2, "review_period": 1},
]


def designs(problem):
    for site_of in map(np.array, product(range(3), repeat=5)):
        design = Design(np.isin(range(3), site_of), site_of[None, None])
        if not problem.price(design).violations:
            yield design


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_block_cuts_hold_for_every_design_and_touch_one(settings):
    problem = line(**settings).problem
    formulation = formulate(problem, Options())
    duals = block_duals(problem, Tracker(problem.price, Options()), 0, 1.0)
    cost, by_site = formulation.program.cost, formulation.by_site
    cuts, excesses = list(block_cuts(formulation, problem, duals)), []
    for design in designs(problem):
        point = np.zeros(len(cost))
        point[by_site.open] = design.is_open
        point[by_site.lanes[0, 0, design.site_of.ravel(), range(5)]] = 1
        # All of a site's cost that is in no binary is put on one column of its stock.
        totals = problem.describe(design).sites["cost"]
        for j, total in zip(np.flatnonzero(design.is_open), totals, strict=True):
            own = np.append(by_site.lanes[0, 0, j], by_site.open[j])
            column = np.flatnonzero((by_site.stock == j) & (cost > 0))[0]
            point[column] = (total - cost[own] @ point[own]) / cost[column]
        excesses += [point[c.columns] @ c.coefficients for c in cuts if point[c.columns[-1]]]
    assert -1e-4 < max(excesses) <= 0


@pytest.mark.parametrize(("correlation", "lanes"), [(0.24, 2), (-0.24, 5)])
def test_a_lane_that_does_not_pay_stays_in_a_block_cut_if_it_can_hedge(correlation, lanes):
    problem = line(demand_correlation=correlation).problem
    formulation = formulate(problem, Options())
    own = formulation.by_site.lanes[0, 0, 0]
    items = formulation.program.cost[own] + [50, 50, -1, -1, -1]
    duals = BlockDuals(items[None, None], np.array([-10, np.nan, np.nan]))
    (cut,) = block_cuts(formulation, problem, duals)
    assert np.isin(own, cut.columns).sum() == lanes


@pytest.mark.parametrize("settings", SETTINGS[1:], ids=str)
def test_site_covers_hold_for_every_design(settings):
    problem = line(**settings).problem
    program = formulate(problem, Options()).program
    cuts = list(site_cover_rows(program))
    for point in np.random.default_rng(0).random((20, len(program.cost))):
        cuts += RootCuts(program, ["site_cover"]).violated(point)
    assert len(cuts) > 2
    for design in designs(problem):
        assert all(design.is_open[c.columns] @ c.coefficients <= c.limit + 1e-9 for c in cuts)


def test_a_site_cover_is_exact_for_a_site_that_is_filled_to_the_brim():
    """With no order cost, the reorder point of all five customers is 43 + 1.5 √109."""
    brim = 43 + 1.5 * 109**0.5
    for capacity, fewest in ((brim, []), (0.999 * brim, [2])):
        program = formulate(line(capacity=capacity, order_cost=0).problem, Options()).program
        assert [cover.fewest for cover in program.site_covers] == fewest


@pytest.mark.parametrize(
    ("seed", "feature"),
    list(enumerate(["sizes", "suppliers", "unserved", "min_throughput", "volume", "lane_rules"])),
)
def test_the_cuts_keep_the_optimum_of_a_study(seed, feature):
    problem = random_instance(seed, [feature, "capacity", "products"], size=(3, 3)).problem
    result = solved(problem, Options("conic", cuts=("site_cover", "block")))
    assert_optimal(problem, result, optimum(problem))


@pytest.mark.parametrize(
    ("cut", "settings"),
    [
        ("block", {"theta": 30}),
        ("site_cover", {"beta": 1e-5, "capacity": 0.45 * cities(10)["demand"].sum()}),
        (
            "correlated",
            {"theta": 100, "demand_correlation": 0.01, "order_cost": 0, "shipment_cost": 0},
        ),
    ],
)
def test_a_family_raises_the_root_bound(cut, settings):
    def root_bound(cuts):
        model = lc.build(network(cities(10), **settings), cuts=cuts, formulation="paper")
        model.native.setParams({"limits/nodes": 1, "branching/mostinf/priority": 10**6})
        model.native.setHeuristics(SCIP_PARAMSETTING.OFF)
        return model.solve().bound

    assert root_bound(cut) > 1.005 * root_bound("none")


def test_rounding_finds_designs_that_meet_a_users_nonlinear_constraint():
    instance = network(cities(30), theta=10, capacity=0.3 * cities(30)["demand"].sum())
    model = lc.build(instance, cuts="all")
    first, second = lc.solve(instance).open_sites[:2]
    model.add(model.open[first] * model.open[second] <= 0)
    model.native.setParam("limits/nodes", 1)
    result = model.solve()
    assert result.statistics["rounding_seconds"] > 0
    assert result.gap < 0.05
    assert not {first, second} <= set(result.open_sites)
