"""Building a model, extending it and solving it, in both backends."""

import pickle

import cvxpy as cp
import numpy as np
import pyscipopt
import pytest

import locinv_conic as lc
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.errors import NotApplicableError
from tests.backends.samples import (
    CUSTOMERS,
    DEMAND,
    FIXED,
    SITE_X,
    SITES,
    VARIANCE,
    X,
    forbid,
    least,
    line,
)

BUILDS = {"scip": {}, "no cones": {"cones": False}, "cvxpy": {"backend": "cvxpy"}}
NO_WEST = forbid(lambda site_of: 0 in site_of)


@pytest.fixture(params=BUILDS)
def model(request):
    return lc.build(line(), **BUILDS[request.param])


def solved(model):
    result = model.solve(gap=1e-7, time_limit=60)
    assert result.status == "optimal"
    assert result.bound == pytest.approx(result.total, rel=1e-6)
    return result


def volume(model, site):
    return sum(d * model.assign[name, site] for name, d in zip(CUSTOMERS, DEMAND, strict=True))


def test_a_model_can_be_solved_extended_and_solved_again(model):
    first = solved(model)
    assert first.objective == pytest.approx(least())
    assert first.open_sites == list(SITES)

    model.add(model.open["West"] + model.open["Middle"] <= 1, model.assign["c", "West"] == 0)
    rule = forbid(lambda site_of: {0, 1} <= set(site_of) or site_of[2] == 0)
    assert solved(model).objective == pytest.approx(least(rule))

    model.add(model.open["Middle"] + model.open["East"] == 0)
    last = model.solve()
    assert (last.status, last.objective, last.bound) == ("infeasible", None, None)
    assert first.open_sites == list(SITES)


def test_added_costs_steer_the_design_but_stay_apart_from_its_price(model):
    shifts = model.add_variable("shifts", integer=True)
    model.add(6 * shifts >= volume(model, "Middle"))
    model.add_cost("labour", 21 * shifts)
    model.add_cost("rent", 7)
    result = solved(model)

    def labour(site_of):
        return 21 * np.ceil(DEMAND[site_of == 1].sum() / 6)

    assert result.total == pytest.approx(least(labour) + 7)
    assert result.objective == lc.evaluate(line(), result).objective
    assert result.objective == pytest.approx(sum(result.costs.values()))
    paid = labour(result.assignments["site"].map(SITES.index).to_numpy())
    assert result.user_costs == pytest.approx({"labour": paid, "rent": 7})
    assert result.user_values == pytest.approx({"shifts": paid / 21})
    assert pickle.loads(pickle.dumps(result)).total == result.total


def test_a_cost_added_after_a_solve_may_make_the_total_negative(model):
    solved(model)
    model.add_cost("grant", -1000 * model.assign["e", "West"])
    result = solved(model)
    assert result.total == pytest.approx(least(lambda site_of: -1000 * (site_of[4] == 0)))
    assert result.total < 0 < result.objective


def test_a_convex_cost(model):
    model.add_cost("congestion", 0.5 * volume(model, "Middle") ** 2)
    expected = least(lambda site_of: 0.5 * DEMAND[site_of == 1].sum() ** 2)
    assert solved(model).total == pytest.approx(expected)


@pytest.mark.parametrize("backend", ["scip", "cvxpy"])
@pytest.mark.parametrize("money", [1e-6, 1e7])
def test_added_costs_are_in_the_instances_money(backend, money):
    model = lc.build(line(money=money), backend=backend)
    model.add_cost("tax", 20 * money * model.open["East"])
    assert model.money_unit != 1
    assert solved(model).total / money == pytest.approx(least(lambda site_of: 20 * (2 in site_of)))


def test_a_variable_that_nothing_uses_has_a_value(model):
    model.add_variable("idle", lower=-np.inf)
    assert np.isfinite(solved(model).user_values["idle"])


def test_a_cost_without_a_floor_is_an_error(model):
    model.add_cost("windfall", -model.add_variable("sales"))
    with pytest.raises(lc.InputError, match="without limit"):
        model.solve(time_limit=60)


@pytest.mark.parametrize("cones", [True, False])
def test_constraints_can_go_straight_into_scip(cones):
    model = lc.build(line(), cones=cones)
    assert isinstance(model.native, pyscipopt.Model)
    model.native.addCons(model.open["West"] == 0)
    assert solved(model).objective == pytest.approx(least(NO_WEST))
    model.native.freeTransform()
    model.native.chgVarUb(model.open["East"], 0)
    assert solved(model).open_sites == ["Middle"]


def test_a_cost_put_straight_into_scip_is_not_called_optimal():
    model = lc.build(line())
    model.native.addObjoffset(50)
    result = model.solve(time_limit=60)
    assert (result.status, result.bound) == ("feasible", 0)
    assert "nothing is proved" in result.notes[-1]


def test_the_cvxpy_problem_solves_on_its_own():
    model = lc.build(line(), backend="cvxpy")
    model.add(model.open["West"] == 0)
    value = model.native.solve(solver="SCIP", scip_params={"nlp/disable": True})
    assert value * model.money_unit == pytest.approx(least(NO_WEST), rel=1e-5)


def test_variables_are_found_by_name(model):
    assert list(model.open) == list(SITES)
    assert len(model.assign) == 15
    assert ("a", "East") in model.assign
    with pytest.raises(KeyError, match="Did you mean 'West'"):
        model.open["Wesst"]
    with pytest.raises(KeyError, match=r"Keys look like \('a', 'West'\)"):
        model.assign["West", "a"]


def test_assignments_in_scenarios_are_named_last():
    instance = lc.with_scenarios(line(), 2)
    model, scenario = lc.build(instance), instance.problem.scenarios[1]
    model.add(model.assign["a", "East", scenario] == 1)
    rows = solved(model).assignments.query("customer == 'a' and site == 'East'")
    assert list(rows["scenario"]) == [scenario]


def test_mistakes_are_named_and_leave_the_model_as_it_was(model):
    other = lc.build(line(), backend="scip" if isinstance(model.native, cp.Problem) else "cvxpy")
    model.add_variable("x")
    model.add_cost("x", 0)
    for mistake, message in [
        (lambda: model.add(True), "not a .* constraint"),
        (lambda: model.add(model.open["West"] == 0, model.open["West"]), "not a .* constraint"),
        (lambda: model.add(other.open["West"] <= 0), "not a .* constraint"),
        (lambda: model.add_cost("y", "ten"), "not a .* expression"),
        (lambda: model.add_cost("y", np.nan), "finite"),
        (lambda: model.add_cost("x", 1), "already has a cost"),
        (lambda: model.add_variable("x"), "already has a variable"),
        (lambda: model.add_variable("y", lower=2, upper=1), "no value from 2 to 1"),
        (lambda: model.add_variable("y", lower=None), "math.inf for none"),
        (lambda: model.relax(3), "The solver is 3"),
    ]:
        with pytest.raises(lc.InputError, match=message):
            mistake()
    assert solved(model).total == pytest.approx(least())


@pytest.mark.parametrize("backend", ["scip", "cvxpy"])
@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"max_distance": 0.5}, "No site can reach"), ({"capacity": 5}, "fits in no site")],
)
def test_an_instance_with_no_design_builds_and_says_why(backend, settings, cause):
    result = lc.build(line(**settings), backend=backend).solve()
    assert result.status == "infeasible"
    assert cause in result.violations[0]


def papers_relaxation(transport_rate):
    is_open, y = cp.Variable(3), cp.Variable((3, 5), nonneg=True)
    lanes = transport_rate * DEMAND * abs(SITE_X[:, None] - X)
    cost = FIXED @ is_open + cp.sum(cp.multiply(lanes, y))
    for rate, amounts in ((4, DEMAND), (3, VARIANCE)):
        cost += rate * cp.sum(cp.norm(y @ np.diag(np.sqrt(amounts)), axis=1))
    rules = [cp.sum(y, axis=0) == 1, cp.max(y, axis=1) <= is_open]
    return cp.Problem(cp.Minimize(cost), rules).solve("CLARABEL")


@pytest.mark.parametrize("backend", ["scip", "cvxpy"])
@pytest.mark.parametrize("solver", [None, "ECOS", "scs"])
def test_the_relaxation_is_the_papers(backend, solver):
    if solver and solver.upper() not in cp.installed_solvers():
        pytest.skip(f"{solver} is not installed")
    instance = line(transport_rate=0.4)
    model, best = lc.build(instance, backend=backend), optimum(instance.problem)
    assert model.relax(solver) == pytest.approx(papers_relaxation(0.4), rel=1e-4)
    assert model.relax(solver) < 0.99 * best
    assert solved(model).objective == pytest.approx(best)


def test_the_relaxation_follows_added_constraints():
    model = lc.build(line(), backend="cvxpy")
    model.add(model.open["West"] + model.open["East"] <= 0)
    assert model.relax() == pytest.approx(least(forbid(lambda site_of: (site_of != 1).any())))
    model.add(model.open["Middle"] <= 0.5)
    assert model.relax() == np.inf


def test_whole_variables_made_in_cvxpy_are_relaxed_too():
    model, lots = lc.build(line(), backend="cvxpy"), cp.Variable(integer=True)
    before = model.relax()
    model.add(lots >= 0.25)
    model.add_cost("lots", 8 * lots)
    assert model.relax() == pytest.approx(before + 2)
    assert solved(model).total == pytest.approx(least() + 8)


def test_a_relaxation_never_ignores_what_was_set_in_scip():
    model = lc.build(line())
    model.native.chgVarUb(model.open["West"], 0)
    with pytest.raises(NotApplicableError, match="backend='cvxpy'"):
        model.relax()


def test_concave_curves_build_without_cones_only(tmp_path):
    instance = line(working_inventory_cost=lambda demand: 30 * np.log1p(demand))
    model = lc.build(instance)
    assert solved(model).objective == pytest.approx(optimum(instance.problem))
    for needs_cones in (
        lambda: lc.build(instance, cones=True),
        lambda: lc.build(instance, backend="cvxpy"),
        lambda: lc.solve(instance, method="conic"),
        lambda: model.export(tmp_path / "model.lp"),
        model.relax,
    ):
        with pytest.raises(NotApplicableError, match="a general concave cost is not one"):
            needs_cones()


@pytest.mark.parametrize("name", ["direct_delivery", "three_echelon"])
def test_the_deterministic_models_can_be_extended(name):
    instance = lc.example(name)
    tables = instance.tables
    instance = instance.replace(
        customers=tables["customers"].head(6), sites=tables["sites"].head(3)
    )
    model, site = lc.build(instance), lc.solve(instance).open_sites[0]
    model.add(model.open[site] == 0)
    without = instance.replace(sites=instance.tables["sites"].query("name != @site"))
    assert solved(model).objective == pytest.approx(lc.solve(without, gap=1e-7).objective)


def test_what_cannot_be_built_says_why():
    with pytest.raises(NotApplicableError, match="needs callbacks"):
        lc.build(line(), backend="cvxpy", cones=False)
    with pytest.raises(NotApplicableError, match="cannot do without"):
        lc.build(line(), cones=False, cuts="none")
    with pytest.raises(NotApplicableError, match="planar"):
        lc.build(lc.example("planar"))
