from itertools import combinations

import numpy as np
import pytest

import locinv_conic as lc
from locinv_conic.comparator.keskin.samples import Sampler
from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.three_echelon import stocks_of
from locinv_conic.tables import keskin_generators
from tests.keskin_helpers import assert_matches_enumeration, echelons, in_other_units


@pytest.mark.parametrize("seed", range(60))
def test_auto_matches_enumeration(seed):
    sampler = Sampler(seed, awkward=seed % 4 > 0)
    assert_matches_enumeration(sampler.three_echelon(1 + seed % 6, 3, 1 + seed % 5 % 3))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "options", [{"method": "conic"}, {"formulation": "paper"}, {"backend": "cvxpy"}], ids=str
)
def test_the_programs_match_enumeration(seed, options):
    assert_matches_enumeration(Sampler(seed, awkward=True).three_echelon(3), **options)


@pytest.mark.parametrize("trimmed", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_range_of_intervals_holds_the_best_for_every_set_of_customers(seed, trimmed):
    instance = Sampler(seed, awkward=True).three_echelon(4, 2, 2)
    customers = instance.tables["customers"]
    customers["annual_demand"] *= np.random.default_rng(seed).lognormal(-3, 3, 4)
    problem = instance.replace(customers=customers).problem
    stocks, every = stocks_of(problem, trimmed), problem.base_period * 2.0 ** np.arange(-70, 40)
    for j, setups in enumerate(problem.site_setup):
        reached = np.flatnonzero(problem.usable[j] & problem.buyers.active)
        for served in (list(c) for n in range(1, 5) for c in combinations(reached, n)):
            own = problem.echelon(j, served).costs(every[:, None]).sum(axis=1, keepdims=True)
            listed = stocks.link_cost + stocks.lane_cost[:, served].sum(axis=1, keepdims=True)
            expected = (own + setups / every[:, None]).min(axis=0)
            assert listed[stocks.site == j].min(axis=0) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(2))
def test_the_search_agrees_with_the_program_where_it_must_branch(seed):
    instance = keskin_generators.three_echelon(12, 5, 3, fixed_cost_share=0.01, seed=seed)
    search, program = (lc.solve(instance, method=m, gap=1e-7) for m in ("auto", "conic"))
    assert search.status == program.status == "optimal"
    assert search.objective == pytest.approx(program.objective, rel=1e-6)


def test_the_largest_published_size_is_proved():
    result = lc.solve(keskin_generators.three_echelon(100, 40, 10))
    assert result.status == "optimal"
    assert len(result.policies) == 100 + len(result.sites)
    assert set(result.sites["supplier"]) == set(result.extra_tables["suppliers"]["supplier"])


def test_an_interruption_keeps_a_design_and_a_valid_bound():
    instance = keskin_generators.three_echelon(30, 15, 4, fixed_cost_share=0.02)

    def press_ctrl_c(progress):
        if progress.objective is not None:
            raise KeyboardInterrupt

    early, best = lc.solve(instance, progress=press_ctrl_c), lc.solve(instance)
    assert early.status == "interrupted"
    assert 0 < early.bound <= best.objective <= early.objective


@pytest.mark.parametrize(("money", "goods"), [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)])
def test_units_change_no_design(money, goods):
    instance = Sampler(2).three_echelon()
    usual, scaled = lc.solve(instance), lc.solve(in_other_units(instance, money, goods))
    assert scaled.status == "optimal"
    assert scaled.objective == pytest.approx(money * usual.objective, rel=1e-4)
    assert scaled.assignments["site"].equals(usual.assignments["site"])


@pytest.mark.parametrize(
    ("throughput", "settings", "reason"),
    [
        ([900, 100], {}, "adds up to 1,000: 300 short"),
        ([800, 800], {}, "'far' needs 900 units a year, but no supplier"),
        ([900, 900], {"max_sites": 1}, "It takes 2 suppliers"),
    ],
)
def test_infeasibility_is_explained(throughput, settings, reason):
    result = lc.solve(echelons(suppliers={"throughput": throughput}, **settings))
    assert result.status == "infeasible"
    assert reason in result.violations[0]


def test_column_generation_does_not_fit():
    with pytest.raises(NotApplicableError, match="no suppliers"):
        lc.solve(echelons(), method="column_generation")


@pytest.mark.parametrize(
    ("rate", "links"),
    [(1e-4, [["west", "new"]]), (1, [["west", "old"], ["east", "new"]])],
)
def test_the_sequential_design_minimises_fixed_and_rated_transport(rate, links):
    """A tiny rate leaves the least fixed costs; a large one, the shortest routes."""
    instance = echelons({"x": [3, 40]}, suppliers={"x": [0, 35]}, transport_rate=rate)
    comparison = lc.compare(instance, lc.solve(instance))
    sequential = comparison.designs["sequential"]
    assert sequential.sites[["site", "supplier"]].to_numpy().tolist() == links
    assert comparison.savings["sequential"] >= 0
