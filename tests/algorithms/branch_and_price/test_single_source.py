"""The compiled search for plain knapsacks, against enumeration."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from locinv_conic.algorithms.branch_and_price.single_source import search
from locinv_conic.algorithms.branch_and_price.single_source.params import AscentParams, Params
from locinv_conic.algorithms.branch_and_price.single_source.problem import (
    SingleSource,
    common_unit,
    single_source_of,
)
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.options import Options
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.solving import solve_problem
from locinv_conic.tracker import Tracker
from tests.properties.instances import random_instance

HASTY = Params(at_nodes=AscentParams(steps=4, turns=2))


def drawn(seed, sites=4, items=7):
    """Tight rooms; whole or fractional loads and costs; some lanes missing, some sites decided."""
    rng = np.random.default_rng(seed)
    load, cost = rng.uniform(3, 20, items), rng.uniform(0, 30, (sites, items))
    room = rng.uniform(0.6, 1.4, sites) * load.sum() / sites * rng.uniform(1.05, 1.9)
    fixed, is_whole, unit = rng.uniform(0, 60, sites), seed % 3 > 0, 5.0 * (seed % 2)
    if is_whole:
        load, room = load.round(), room.round()
    if unit:
        cost, fixed = unit * (cost / unit).round(), unit * (fixed / unit).round()
    cost[rng.random(cost.shape) < 0.1] = np.inf
    state = rng.choice([CLOSED, CANDIDATE, OPEN], sites, p=[0.04, 0.86, 0.1])
    return SingleSource(cost, load, room, fixed, state, is_whole, unit)


def enumerated(problem):
    """Every design that fits, its open sites, and its cost."""
    sites, items = problem.cost.shape
    designs = np.array(list(product(range(sites), repeat=items)))
    serves = designs[:, :, None] == np.arange(sites)
    is_open = serves.any(axis=1) | (problem.state == OPEN)
    cost = problem.cost[designs, np.arange(items)].sum(axis=1) + is_open @ problem.fixed_cost
    fits = (problem.load @ serves <= problem.room).all(axis=1) & np.isfinite(cost)
    fits &= ~(is_open & (problem.state == CLOSED)).any(axis=1)
    return designs[fits], is_open[fits], cost[fits]


def bare(problem, incumbent=None, params=HASTY, gap=1e-8):
    """With no heuristics, so that a wrong pruning loses the optimum."""
    tracker = Tracker(problem.price, Options(gap=gap, time_limit=20))
    if incumbent is not None:
        tracker.design, tracker.objective = object(), incumbent
    return search.Search(problem, tracker, *search.first_duals(problem), params)


@pytest.fixture(scope="module")
def cases():
    return [(problem := drawn(seed), *enumerated(problem)) for seed in range(150)]


@pytest.mark.parametrize("margin", [None, 1e-4, 7.0])
def test_the_tree_alone_finds_the_optimum_or_proves_that_there_is_none(cases, margin):
    branched = infeasible = 0
    for problem, _, _, costs in cases:
        best = costs.min(initial=math.inf)
        found = bare(problem, None if margin is None or best == math.inf else best + margin)
        if found.raise_root(HASTY.at_nodes, 1):
            found.branch()
        assert found.tracker.status == ("optimal" if len(costs) else "infeasible")
        assert found.tracker.objective == pytest.approx(best, abs=1e-6)
        branched += found.tracker.statistics.get("nodes", 0) > 0
        infeasible += not len(costs)
    assert branched >= len(cases) / 3
    assert infeasible >= 5


@pytest.mark.parametrize("above", [1.02, 1.15])
def test_fixing_keeps_every_design_below_the_cutoff_and_accounts_for_the_others(cases, above):
    lost = 0
    for problem, designs, is_open, costs in (case for case in cases if len(case[3])):
        found, aside = bare(problem, above * costs.min() + 0.01), []
        found.bounding._set_aside = aside.append
        cutoff, root = found.tracker.cutoff, found.bounding.again(found.root, AscentParams(turns=1))
        cutoff, stays = min(cutoff, found.tracker.cutoff), np.zeros(len(costs), bool)
        if root is not None:
            lanes = designs * designs.shape[1] + np.arange(designs.shape[1])
            stays = np.isin(lanes, root.lanes).all(axis=1)
            stays &= (np.where(is_open, OPEN, CLOSED) != -root.state).all(axis=1)
            assert root.bound <= costs[stays].min(initial=math.inf) + 1e-7
        assert cutoff - 1e-7 <= min(aside, default=math.inf)
        assert min(aside, default=math.inf) <= costs[~stays].min(initial=math.inf) + 1e-7
        lost += root is not None and not stays.all()
    assert lost >= 30


def test_the_bound_accounts_for_an_optimum_that_the_gap_allows_to_drop(cases):
    for problem, _, _, costs in (case for case in cases if len(case[3])):
        found = bare(problem, 1.1 * costs.min(), gap=0.095)
        if found.raise_root(HASTY.at_nodes, 1):
            found.branch()
        assert found.tracker.status == "optimal"
        assert found.tracker.bound <= costs.min() + 1e-7


@pytest.mark.parametrize("parallel_work", [0, 10**9])
def test_heuristics_and_threads_lead_to_the_optimum_and_the_same_way_twice(parallel_work):
    eager = replace(HASTY, parallel_work=parallel_work, to_finish_root=HASTY.at_nodes)
    for seed in (2, 3, 4):
        problem, runs = drawn(seed, 12, 30), []
        for _ in range(2):
            tracker = Tracker(problem.price, Options(gap=1e-7))
            search.solve(problem, tracker, 0, eager)
            runs.append((tracker.status, tracker.design.tolist(), tracker.statistics))
        plain = bare(problem, params=Params())
        if plain.raise_root(Params().at_root):
            plain.branch()
        assert runs[0] == runs[1]
        assert tracker.objective == pytest.approx(plain.tracker.objective)


@pytest.mark.parametrize("more", [(), ("unserved",), ("status",), ("max_distance",)])
def test_a_users_problem_takes_this_way_and_has_its_optimum(more):
    taken = 0
    for seed in range(8):
        problem = random_instance(seed, ("theta_zero", "throughput", *more), size=(6, 3)).problem
        taken += single_source_of(problem, 1000) is not None
        result, best = solve_problem(problem, Options(gap=1e-7)), optimum(problem)
        assert result.objective == (pytest.approx(best) if best < math.inf else None)
    assert taken >= 4


@pytest.mark.parametrize("other", ["max_sites", "min_sites", "lane_rules", "capacity", "suppliers"])
def test_a_problem_with_more_to_it_does_not(other):
    problem = random_instance(1, ("theta_zero", "throughput", other), size=(6, 3)).problem
    assert single_source_of(problem, 1000) is None


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(-5000, 5000), min_size=1, max_size=9), st.floats(1e-6, 1e6))
def test_the_common_unit_is_the_greatest_divisor(multiples, unit):
    found = common_unit(unit * np.array(multiples, dtype=float))
    assert found == pytest.approx(unit * math.gcd(*multiples), rel=1e-9)


def test_numbers_without_a_common_unit_have_none():
    assert common_unit(np.array([1.0, 2.0, 3.0 + 1e-8])) == 0
    assert common_unit(np.random.default_rng(0).random(20)) == 0
