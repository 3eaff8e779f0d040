"""`CutSolver` against enumeration, and against cvxpy's conventions."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.conic_models import FAMILIES, WAYS, knapsack
from cuts.cvxpy import CutSolver
from tests.cuts.random_models import KINDS, SIZE, RandomModel

FORMS = ("norm", "soc", "defined", "absolute", "quotient", "nested")
SIGMA = np.array([3.0, 4, 12, 5])


def norm_of(tails, form, constraints):
    if form == "norm":
        return cp.norm(tails)
    if form == "nested":
        return cp.norm(cp.hstack([cp.norm(tails[:3]), cp.norm(tails[3:])]))
    if form == "absolute":
        return cp.norm(cp.abs(tails))
    top = cp.Variable()
    if form == "defined":
        once, twice = cp.Variable(tails.size), cp.Variable(tails.size)
        constraints += [2 * once == tails, twice - once == once, cp.norm(twice) <= top]
    else:
        constraints += [
            cp.SOC(top, tails) if form == "soc" else cp.quad_over_lin(tails, top) <= top
        ]
    return top


def written(model, form, declared):
    y = cp.Variable(SIZE, boolean=declared, integer=not declared)
    k, w = cp.Variable(1, integer=True), cp.Variable(nonneg=True)
    x = cp.hstack([y, k])
    constraints = [cp.sum(y) >= model.least, k >= 0, k <= 2, w <= 1]
    constraints += [] if declared else [y >= 0, y <= 1]
    risk, spread = (
        norm_of(part.matrix @ x + part.constants + w * part.on_w, form, constraints)
        for part in (model.risk, model.spread)
    )
    constraints.append(model.load @ x + spread <= model.capacity)
    return cp.Problem(cp.Minimize(model.cost @ x + model.w_cost * w + risk), constraints)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.builds(RandomModel, st.integers(0, 10**6), st.sampled_from(KINDS), st.sampled_from(KINDS)),
    st.sampled_from(FORMS),
    st.booleans(),
)
def test_the_optimum_is_that_of_enumeration(model, form, declared):
    problem, best = written(model, form, declared), model.optimum()
    value = problem.solve(solver=CutSolver(), time_limit=60)
    assert problem.status == (cp.OPTIMAL if best < np.inf else cp.INFEASIBLE)
    assert value == pytest.approx(best, abs=1e-3 * model.unit)
    assert problem.solver_stats.extra_stats["bound"] <= best + 1e-4 * model.unit


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_writing_is_seen_through(way):
    problem = FAMILIES["chance-constrained packing"](WAYS[way], 0, items=12, resources=2)
    value = problem.solve(solver=CutSolver())
    found = problem.solver_stats.extra_stats
    assert (found["roots"], found["knapsacks"]) == (2, 2)
    assert sum(found["cuts"].values()) > 0
    assert problem.solve(solver=CutSolver(cuts=[])) == pytest.approx(value)


@pytest.mark.parametrize("factors", [2, 30])
@pytest.mark.parametrize("centre", [0, 0.3])
def test_a_cholesky_factor_has_a_root(factors, centre):
    rng, y = np.random.default_rng(factors), cp.Variable(12, boolean=True)
    loadings, gain = rng.normal(size=(12, factors)) / factors**0.5, rng.uniform(0.5, 2, 12)
    factor = np.linalg.cholesky(np.diag(rng.uniform(1, 9, 12)) + loadings @ loadings.T)
    problem = cp.Problem(cp.Maximize(gain @ y - 1.5 * cp.norm(factor.T @ (y - centre))))
    points = np.array(list(product([0, 1], repeat=12)))
    best = max(points @ gain - 1.5 * np.linalg.norm((points - centre) @ factor, axis=1))
    assert problem.solve(solver=CutSolver()) == pytest.approx(best, abs=1e-4)
    assert problem.solver_stats.extra_stats["roots"] == 1


@pytest.mark.parametrize(
    ("more", "reward", "best"),
    [
        (lambda u: [], 0, 50**0.5 - 12),
        (lambda u: [u[2] >= 6], 0, 86**0.5 - 12),
        (lambda u: [cp.sum(u) >= 20], 0, 10 - 12),
        (lambda u: [u <= 12], 1, 24 - 16 - 48),
    ],
)
def test_a_variable_above_a_term_falls_only_if_nothing_holds_it(more, reward, best):
    y, u = cp.Variable(4, boolean=True), cp.Variable(4)
    cost = cp.norm(u) - 4 * cp.sum(y) - reward * cp.sum(u)
    fixed = [y[2] == 0] if reward == 0 else []
    problem = cp.Problem(cp.Minimize(cost), [u >= cp.multiply(SIGMA, y), *fixed, *more(u)])
    assert problem.solve(solver=CutSolver()) == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(
    "limit",
    [
        lambda y: cp.sum_squares(cp.multiply(SIGMA, y)) <= 51,
        lambda y: cp.quad_form(y, np.diag(SIGMA**2)) <= 51,
        lambda y: cp.norm(cp.multiply(SIGMA, y)) <= 7.1,
        lambda y: cp.norm(cp.multiply(SIGMA, y)) <= 7.1 * y[0],
        lambda y: cp.sum_squares(cp.hstack([cp.multiply(SIGMA, y), y[0] - y[2]])) <= 51,
    ],
)
def test_a_limit_on_variance_is_linear(limit):
    y = cp.Variable(4, boolean=True)
    problem = cp.Problem(cp.Maximize([1, 2, 4, 3] @ y), [limit(y)])
    assert problem.solve(solver=CutSolver()) == pytest.approx(6)
    assert problem.solver_stats.extra_stats["linearised"] == 1


@pytest.mark.parametrize("kind", [{"integer": True}, {}])
def test_other_variables_than_binaries_are_solved_as_they_are(kind):
    x = cp.Variable(4, **kind)
    problem = cp.Problem(
        cp.Minimize(cp.norm(cp.multiply(SIGMA, x)) - 4 * cp.sum(x)), [x >= 0, x <= 2]
    )
    assert problem.solve(solver=CutSolver()) == pytest.approx(problem.solve("SCIP"), abs=1e-4)
    problem.solve(solver=CutSolver())
    found = problem.solver_stats.extra_stats
    assert (found["roots"], found["cuts"]) == (0, {})
    assert "solved as it is" in found["note"]


def test_value_and_bound_are_in_the_users_terms():
    y, weight = cp.Variable(4, boolean=True), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Maximize(100 + 4 * cp.sum(y) - weight * cp.norm(cp.multiply(SIGMA, y))))
    solver = CutSolver()
    for weight.value, best in ((1, 112 - 50**0.5), (9, 100)):
        assert problem.solve(solver=solver) == pytest.approx(best)
        assert problem.solver_stats.extra_stats["bound"] == pytest.approx(best)
        assert problem.solution.opt_val == pytest.approx(best)


def test_statuses_follow_cvxpy():
    y, free = cp.Variable(4, boolean=True), cp.Variable()
    risk = cp.norm(cp.multiply(SIGMA, y))
    for cost, constraints, statuses in (
        (risk, [np.zeros(4) @ y >= 1], [cp.INFEASIBLE]),
        (risk, [cp.sum(y) >= 2, risk <= 4.9], [cp.INFEASIBLE]),
        (risk + free, [], [cp.UNBOUNDED]),
    ):
        problem = cp.Problem(cp.Minimize(cost), constraints)
        assert np.isinf(problem.solve(solver=CutSolver()))
        assert problem.status in statuses


def test_a_limit_leaves_a_solution_or_raises():
    problem = knapsack(WAYS["diagonal matrix"], 0, items=60)
    with pytest.warns(UserWarning, match="inaccurate"):
        value = problem.solve(solver=CutSolver(), scip_params={"limits/nodes": 1})
    assert problem.status == cp.OPTIMAL_INACCURATE
    assert value < problem.solver_stats.extra_stats["bound"]
    with pytest.raises(cp.SolverError):
        problem.solve(solver=CutSolver(), time_limit=0)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"gap": -1}, "gap is -1"), ({"time_limit": "5"}, "0 or more"), ({"gaps": 1}, "Unknown opt")],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        cp.Problem(cp.Minimize(cp.Variable(boolean=True))).solve(solver=CutSolver(), **options)
    with pytest.raises(ValueError, match="Unknown cut 'covers'"):
        CutSolver("covers")
