"""Whatever the search rules out holds no better design, by enumeration."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from locinv_conic.algorithms import regret_limits, risk_pooling
from locinv_conic.algorithms.branch_and_price.bounding import ByColumns, BySubgradients
from locinv_conic.algorithms.branch_and_price.params import (
    MasterParams,
    Params,
    PricingParams,
    SiftingParams,
)
from locinv_conic.algorithms.branch_and_price.sifting import Sifting
from locinv_conic.algorithms.branch_and_price.solver import Search
from locinv_conic.algorithms.branch_and_price.tree.fixing import Fixing
from locinv_conic.algorithms.branch_and_price.tree.propagation import Propagation
from locinv_conic.comparator.enumeration import optimum, scenario_optima
from locinv_conic.options import Options
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.solving import solve_problem
from locinv_conic.tracker import Tracker
from tests.algorithms.branch_and_price.drawn import (
    BareSearch,
    optimum_with_lane,
    optimum_with_site,
    with_gap,
    with_hedges,
)
from tests.properties.instances import random_instance

LINEAR = ("theta_zero", "throughput")
MIXES = [
    (),
    ("min_sites", "serve_own_site"),
    LINEAR,
    ("capacity",),
    ("max_customers", "throughput"),
    ("constant_correlation", "lead_time_sd"),
    ("capacity", "negative_correlation"),
    ("lane_rules", "site_rules"),
    ("min_throughput", "review_period"),
    ("sizes", "throughput"),
    ("unserved", "max_sites"),
    ("suppliers",),
    ("supplier_limits", "unserved"),
    ("scenarios", "fixed_assignment"),
    ("tooling",),
]
AS_ROWS = Params(master=MasterParams(knapsack_items=0, knapsack_customers=0))
FEW_LANES_KNOWN = Params(pricing=PricingParams(headroom=0.0, known_headroom=0.01, few_lanes=0))
NOISE = 1e-8


def cases(mixes, seeds):
    """The feasible ones, each with its optimum."""
    for number, features in enumerate(mixes):
        for seed in seeds:
            problem = with_gap(100 * seed + number, features)
            if (best := optimum(problem)) < math.inf:
                yield problem, best


@pytest.fixture(scope="module")
def drawn():
    hedged = [with_hedges(seed) for seed in range(3)]
    return [*cases(MIXES, range(2)), *zip(hedged, map(optimum, hedged), strict=True)]


def assert_finds(search, best, method=None):
    search.run(method)
    assert search.tracker.status == "optimal"
    assert search.tracker.objective == pytest.approx(best, rel=1e-6)
    assert search.tracker.bound <= best * (1 + NOISE)


def test_a_third_of_the_drawn_problems_branch_in_an_ordinary_solve(drawn):
    results = [
        solve_problem(problem, Options("branch_and_price", gap=1e-7)) for problem, _ in drawn
    ]
    assert [result.objective for result in results] == pytest.approx([best for _, best in drawn])
    assert sum(result.statistics.get("nodes", 0) > 1 for result in results) >= len(drawn) / 3


def test_the_optimum_survives_a_cutoff_just_above_it(drawn):
    for problem, best in drawn:
        assert_finds(BareSearch(problem, best * (1 + 1e-5)), best)


@pytest.mark.parametrize("method", [BySubgradients, ByColumns])
def test_so_it_does_under_the_other_ways_of_bounding(drawn, method):
    for problem, best in drawn[::3]:
        assert_finds(BareSearch(problem, best * (1 + 1e-5)), best, method)


def test_so_it_does_with_limits_as_rows():
    for problem, best in cases([LINEAR, ("capacity",), ("max_customers", "throughput")], range(2)):
        search = BareSearch(problem, best * (1 + 1e-5), params=AS_ROWS)
        assert len(search.master.rows)
        assert_finds(search, best)


def test_a_bound_with_few_lanes_at_hand_is_the_bound_with_all(drawn):
    partial = 0
    for number, (problem, best) in enumerate(drawn):
        few, every = (BareSearch(problem, params=p).unfixed() for p in (FEW_LANES_KNOWN, None))
        rng, start = np.random.default_rng(number), few.relaxation.node.duals
        for size in (0.1, 1.0, 0.5, 2.0):
            duals = size * start + few.relaxation.scale * rng.uniform(0, size, len(start))
            values = [
                f.relaxation.evaluate(np.minimum(duals, f.relaxation.most)) for f in (few, every)
            ]
            assert values[0] == pytest.approx(values[1], abs=1e-4 * best)
            partial += not few.relaxation.lanes.is_complete
    assert partial >= len(drawn)
    for problem, best in drawn[::3]:
        assert_finds(BareSearch(problem, best * (1 + 1e-5), params=FEW_LANES_KNOWN), best)


@pytest.mark.parametrize("below", [1e-6, 0.01, 0.05])
def test_the_bound_accounts_for_an_optimum_that_the_gap_allows_to_drop(drawn, below):
    for problem, best in drawn:
        search = BareSearch(problem, 1.1 * best, gap=(1 - (1 - below) / 1.1) / 0.999)
        search.run()
        assert search.tracker.status == "optimal"
        assert search.tracker.bound <= best * (1 + NOISE)


def fixing_at_good_duals(problem, best, set_aside, params=None):
    search = BareSearch(problem, 1.3 * best, params=params)
    search.bound_root()
    return Fixing(search.unfixed().relaxation, set_aside)


def test_a_site_is_fixed_only_if_the_other_choice_reaches_the_cutoff(drawn):
    fixed = 0
    for problem, best in drawn:
        aside, sites = [], range(problem.shape[2])
        fixing = fixing_at_good_duals(problem, best, aside.append)
        true = {
            s: np.array([optimum_with_site(problem, j, s) for j in sites]) for s in (OPEN, CLOSED)
        }
        state = fixing.relaxation.node.state[: len(sites)]
        was_free = state == CANDIDATE
        fixing.fix_sites(1.001 * best)
        assert (fixing.if_open[: len(sites)] <= true[OPEN] * (1 + NOISE)).all()
        assert (fixing.if_closed[: len(sites)] <= true[CLOSED] * (1 + NOISE)).all()
        for j in np.flatnonzero(was_free & (state != CANDIDATE)):
            assert 1.001 * best <= min(aside) <= true[-state[j]][j] * (1 + NOISE)
            fixed += 1
    assert fixed >= 10


def test_a_lane_is_dropped_only_if_using_it_reaches_the_cutoff(drawn):
    dropped = 0
    for problem, best in [*drawn[::2], *cases([LINEAR], range(2, 6))]:
        aside = []
        fixing = fixing_at_good_duals(problem, best, aside.append)
        master, node, lanes = (
            fixing.relaxation.master,
            fixing.relaxation.node,
            fixing.relaxation.lanes,
        )
        if not master.items.monotone:
            continue
        fixing.fix_sites(math.inf)
        alive, probes = lanes.decided.alive, not problem.inventory_weight
        own = lanes.known.site[alive] < problem.shape[2]
        ends = zip(lanes.known.site[alive[own]], lanes.known.item[alive[own]], strict=True)
        true = np.array([optimum_with_lane(master, j, item) for j, item in ends])
        for way in {False, probes}:
            assert (fixing.lane_bounds(way)[own] <= true * (1 + NOISE)).all()
        fixing.fix_lanes(1.001 * best, probes)
        gone = ~np.isin(alive[own], node.alive)
        assert 1.001 * best <= min(aside) <= true[gone].min(initial=math.inf) * (1 + NOISE)
        assert node.bound < math.inf
        dropped += np.isfinite(true[gone]).sum()
    assert dropped >= 50


@pytest.mark.parametrize("seed", range(6))
def test_hedges_and_lanes_not_yet_known_are_never_ruled_out(seed):
    plain = random_instance(seed, size=(4, 3)).problem
    for problem, params in ((with_hedges(seed), None), (plain, FEW_LANES_KNOWN)):
        best = optimum(problem)
        cutoff = (1.6 if params else 1.01) * best
        fixing = fixing_at_good_duals(problem, best, lambda _: None, params)
        master, node, lanes = (
            fixing.relaxation.master,
            fixing.relaxation.node,
            fixing.relaxation.lanes,
        )
        fixing.fix_sites(math.inf)
        fixing.fix_lanes(cutoff)
        out = (node.required >= 0) & (node.required != np.arange(master.sites)[:, None])
        gone = np.setdiff1d(np.arange(node.seen), node.alive)
        out[lanes.known.site[gone], lanes.known.item[gone]] = True
        assert all(optimum_with_lane(master, j, item) >= cutoff for j, item in np.argwhere(out))
        assert node.bound < cutoff


def test_rows_on_sites_rule_out_just_the_selections_that_break_them():
    refused = decided = 0
    for seed in range(12):
        search = BareSearch(random_instance(seed, ("site_rules",), size=(3, 4)).problem)
        rows, propagation = search.master.rows, Propagation(search.master.rows)
        whole = np.array(list(product((CLOSED, OPEN), repeat=4)))
        activity = [rows.on_sites.times(state == OPEN, len(rows)) for state in whole]
        valid = whole[(activity >= rows.least).all(axis=1)]
        for state in map(np.array, product((CLOSED, CANDIDATE, OPEN), repeat=4)):
            node, fitting = replace(search.root, state=state.copy()), (valid != -state).all(axis=1)
            is_feasible = propagation.is_feasible(node)
            assert is_feasible == fitting.any() or (is_feasible and (node.state == CANDIDATE).any())
            assert not is_feasible or (valid[fitting] != -node.state).all()
            refused += not is_feasible
            decided += is_feasible and (node.state != state).any()
    assert min(refused, decided) >= 20


def test_sites_that_are_exactly_full_have_no_ray():
    problem = random_instance(0, LINEAR, size=(6, 3)).problem
    volume = problem.annual_volume(0).ravel()
    full = replace(problem, siting=replace(problem.siting, throughput=volume[:3] + volume[3:]))
    rays = [BareSearch(squeezed(full, f)).unfixed().relaxation.is_ray(volume) for f in (1, 0.999)]
    assert rays == [False, True]


def squeezed(problem, factor):
    siting = replace(problem.siting, throughput=factor * problem.siting.throughput)
    return replace(problem, siting=siting)


@pytest.mark.parametrize("params", [None, AS_ROWS], ids=["knapsacks", "rows"])
def test_only_a_problem_without_a_design_has_a_ray_or_is_called_infeasible(params):
    rays = infeasible = 0
    for seed in range(8):
        problem = random_instance(
            seed, LINEAR if seed % 2 else ("throughput",), size=(4, 3)
        ).problem
        total, volume = problem.annual_volume(0).sum(), problem.annual_volume(0).ravel()
        even = np.random.default_rng(seed).uniform(0.3, 0.37, 3) * total
        problem = replace(problem, siting=replace(problem.siting, throughput=even))
        for factor in (0.95, 1.05, 1.3):
            search = BareSearch(squeezed(problem, factor), params=params)
            best, relaxation = optimum(search.master.problem), search.unfixed().relaxation
            rows = np.zeros(len(search.master.rows))
            for weights in (volume, volume**2, 1.0 * (volume >= np.median(volume))):
                is_ray = relaxation.is_ray(np.append(weights, rows))
                assert best == math.inf or not is_ray
                rays += is_ray
            search.run()
            assert search.tracker.status == ("infeasible" if best == math.inf else "optimal")
            assert search.tracker.objective == pytest.approx(best, rel=1e-6)
            infeasible += best == math.inf and factor * even.sum() > total
    assert min(rays, infeasible) >= 3


@pytest.mark.parametrize("seed", range(4))
def test_unproved_scenario_optima_loosen_the_bound_and_tighten_the_design(monkeypatch, seed):
    problem = random_instance(seed, ("max_regret",), size=(4, 3)).problem
    true = scenario_optima(problem)
    problem = replace(problem, max_regret=problem.max_regret + 0.01)
    known = regret_limits.Optima(0.98 * true, 1.2 * true)
    monkeypatch.setattr(risk_pooling, "scenario_optima", lambda *_: known)
    result, best = solve_problem(problem, Options(gap=1e-7)), optimum(problem)
    assert best < math.inf
    assert result.status != "infeasible"
    assert result.bound <= best * (1 + NOISE)
    assert (result.objective or math.inf) >= best * (1 - NOISE)
    assert result.status != "optimal" or result.objective == pytest.approx(best)


def test_a_core_of_sites_loses_no_optimum_and_its_own_bounds_are_not_reported(drawn):
    small = SiftingParams(joining=0, kept=0, spare=1, batch_lanes=8, least_outside=0)
    with_limits = [(p, best, AS_ROWS) for p, best in cases([LINEAR, ("capacity",)], range(2))]
    climbed = 0
    for problem, best, params in [*((*case, Params()) for case in drawn), *with_limits]:
        search = BareSearch(problem, best * (1 + 1e-5), params=replace(params, sifting=small))
        first = np.arange(search.master.sites) == np.argmax(search.root.state != CLOSED)
        Sifting(search, search.best_bounding).run(first)
        assert not search.tracker.refuted
        assert search.root.bound <= best * (1 + NOISE)
        climbed += search.root.bound > 0.7 * best
        assert_finds(search, best)
    assert climbed >= len(drawn) / 3


def test_nor_are_they_reported_while_the_core_is_rounded(drawn):
    one_round = SiftingParams(joining=0, kept=0, spare=1, least_outside=0, rounds=1)
    for problem, _ in drawn:
        tracker = Tracker(problem.price, Options(gap=1e-7))
        search = Search(problem, tracker, 0, params=Params(sifting=one_round))
        first = np.arange(search.master.sites) == np.argmax(search.root.state != CLOSED)
        Sifting(search, search.best_bounding).run(first)
        assert not tracker.refuted
        assert tracker.bound <= max(search.root.bound, 0.0)
