"""Solving the conic program: its statistics, its notes, and other solvers through cvxpy."""

from collections import Counter

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.backends.cvxpy_solvers import solve_continuous
from locinv_conic.backends.root_cuts import RootCuts, as_rows
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.risk_pooling import formulate
from locinv_conic.options import CUTS, Options
from tests.backends.samples import least, line

BACKENDS = ["scip", "cvxpy"]


@pytest.mark.parametrize("backend", BACKENDS)
def test_only_the_cuts_asked_for_are_made_and_counted(backend):
    instance = line(capacity=30, transport_rate=0.3)
    best = optimum(instance.problem)
    for cuts in ("none", "polymatroid", "cover"):
        result = lc.solve(instance, backend=backend, cuts=cuts, formulation="paper", gap=1e-7)
        counts = result.statistics
        assert result.objective == pytest.approx(best)
        assert {cut for cut in CUTS if counts[f"{cut}_cuts"]} == {cuts} - {"none"}
        assert (counts["separation_seconds"] > 0) == (cuts != "none")
        assert counts["nodes"] >= 1
        assert 0.5 * best < counts["root_bound"] <= best * (1 + 1e-6)
        assert 0 < counts["build_seconds"] < result.seconds


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_cut_with_nothing_to_act_on_says_so(backend):
    uncapacitated = lc.solve(line(), backend=backend, cuts="polymatroid,cover")
    assert uncapacitated.notes == (
        "The cover cuts do not apply: no site has a capacity that can bind.",
    )
    correlated = line(demand_correlation=0.5, order_cost=0)
    paper = lc.solve(correlated, backend=backend, cuts="polymatroid", formulation="paper")
    assert "polymatroid cuts do not apply" in paper.notes[0]
    assert not lc.solve(line(), backend=backend).notes


def test_cuts_at_the_root_remove_the_point_but_no_design():
    instance = line(capacity=30, lead_time_sd=0.1, demand_correlation=0.2)
    program = formulate(instance.problem, Options()).program
    point = np.where(program.priority > 0, 1.0, np.where(program.integer, 0.95, 0.0))
    cuts = RootCuts(program, set(CUTS)).violated(point)
    (rows, limits), counts = as_rows(cuts, len(point)), Counter(cut.family for cut in cuts)
    assert counts["polymatroid"] > 0
    assert counts["cover"] + counts["extended_cover"] + counts["lifted_cover"] > 0
    assert (rows @ point > limits).all()
    model = lc.build(instance, cuts="none")
    model.solve()
    assert model.native.getNSols()
    for solution in model.native.getSols():
        by_name = {x.name: solution[x] for x in model.native.getVars()}
        assert (rows @ [by_name[name] for name in program.names()] <= limits + 1e-4).all()


@pytest.mark.parametrize("stop", [False, True])
def test_a_round_at_the_root_can_be_stopped(stop):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) + 1), [cp.sum(x) >= 2])
    assert solve_continuous(problem, lambda: stop) != stop
    assert problem.value == (None if stop else pytest.approx(3))


def test_a_round_that_cannot_end_in_time_is_left_out_with_a_note(monkeypatch):
    monkeypatch.setattr("locinv_conic.backends.cvxpy._SECONDS_PER_COLUMN", 10)
    result = lc.solve(
        instance := line(inventory_weight=0, throughput=17), solver="HIGHS", time_limit=60
    )
    assert result.objective == pytest.approx(optimum(instance.problem))
    assert result.notes == ("There was no time for cuts at the root.",)


def test_a_linear_solver_takes_a_program_without_cones():
    instance = line(inventory_weight=0, throughput=17)
    result = lc.solve(instance, solver="highs", gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum(instance.problem))
    assert result.bound <= result.objective
    assert (
        lc.solve(line(inventory_weight=0, throughput=14.5), solver="HIGHS").status == "infeasible"
    )


@pytest.mark.parametrize("solver", ["HIGHS", "CLARABEL"])
def test_a_solver_without_whole_variables_or_cones_is_refused(solver):
    with pytest.raises(NotApplicableError, match=f"{solver} cannot solve .* SCIP can"):
        lc.solve(line(), solver=solver)


@pytest.mark.skipif("ECOS_BB" not in cp.installed_solvers(), reason="ecos is not installed")
def test_a_solver_that_gives_no_bound_proves_nothing():
    result = lc.solve(line(), solver="ECOS_BB")
    assert result.status == "feasible"
    assert result.bound < least() <= result.objective * (1 + 1e-12)
    assert "nothing is proved" in result.notes[0]


def test_the_pairwise_form_is_refused_with_its_size():
    instance = lc.example("us150").replace(demand_correlation=0.1)
    binaries = 150 * (150 * 149 // 2)
    with pytest.raises(NotApplicableError, match=rf"{binaries:,} more binaries .* about 6\.7 GB"):
        lc.build(instance, formulation="pairwise")
    with pytest.raises(NotApplicableError, match="negative correlation"):
        lc.build(line(demand_correlation=-0.1), formulation="pairwise")


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("seed", range(12))
def test_free_sites_and_lanes_do_not_mislead_presolving(backend, seed):
    rng = np.random.default_rng(seed)
    fixed = rng.integers(1, 9, 4) * [0, 0, 1, 1]
    lanes = rng.integers(1, 9, (5, 4)) * (rng.random((5, 1)) < 0.5)
    instance = lc.Instance.from_tables(
        customers=pd.DataFrame({"name": list("abcde"), "demand": 1, "demand_sd": 0}),
        sites=pd.DataFrame({"name": list("wxyz"), "fixed_cost": fixed}),
        lanes=lanes,
        holding_cost=1,
        days_per_year=1,
    )
    openings = [[0, 1], [0, 1, 2], [0, 1, 3], [0, 1, 2, 3]]
    best = min(fixed[sites].sum() + lanes[:, sites].min(axis=1).sum() for sites in openings)
    result = lc.build(instance, backend=backend).solve()
    assert (result.status, result.objective) == ("optimal", best)
