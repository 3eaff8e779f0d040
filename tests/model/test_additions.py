"""Which method takes a user's additions, and that none of them is ever ignored."""

import pickle
from itertools import product

import cvxpy as cp
import numpy as np
import pandas as pd
import pyscipopt
import pytest
from scipy import sparse
from scipy.optimize import milp

import locinv_conic as lc
from locinv_conic.errors import NotApplicableError
from locinv_conic.model import program
from locinv_conic.model.variable_bounds import finite_bounds
from tests.backends.samples import CUSTOMERS, DEMAND, FIXED, SITES, forbid, least, line

ENGINE = "auto: branch_and_price"
BACKENDS = pytest.mark.parametrize("backend", ["scip", "cvxpy"])
NO_WEST = forbid(lambda site_of: 0 in site_of)


def solved(model, **choices):
    result = model.solve(gap=1e-7, time_limit=60, **choices)
    assert result.status == "optimal"
    return result


def lanes_of(model):
    return [[model.assign[customer, site] for customer in CUSTOMERS] for site in SITES]


@pytest.fixture
def no_program(monkeypatch):
    monkeypatch.setattr(program, "_MOST_LANES", 0)


@BACKENDS
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.usefixtures("no_program")
def test_random_linear_additions_give_the_optimum_of_enumeration(backend, seed):
    random = np.random.default_rng(seed)
    on_sites, on_lanes = random.integers(-3, 4, (3, 3)), random.integers(-2, 3, (3, 3, 5))
    on_own, sides = random.integers(-2, 3, (3, 2)), random.integers(-4, 2, 2)

    def rows(x, y, w):
        """Two rows and a cost, of numbers or of variables."""
        terms = [*x, *(lane for row in y for lane in row), *w]
        weights = np.hstack([on_sites, on_lanes.reshape(3, -1), on_own]).tolist()
        return [sum(a * term for a, term in zip(row, terms, strict=True)) for row in weights]

    def extra(site_of):
        y, best = site_of == np.arange(3)[:, None], np.inf
        used = y.any(axis=1)
        for x, w in product(product(*({1, int(u)} for u in used)), product(range(3), (-1, 0, 1))):
            first, second, cost = rows(x, y.tolist(), w)
            if first <= sides[0] and second == sides[1]:
                best = min(best, 9 * cost + FIXED @ (np.array(x) - used))
        return best

    model = lc.build(line(), backend=backend)
    own = [model.add_variable(f"w{k}", lower=-k, upper=2 - k, integer=True) for k in range(2)]
    first, second, cost = rows(model.open.values(), lanes_of(model), own)
    model.add(first <= int(sides[0]), second == int(sides[1]))
    model.add_cost("own", 9 * cost)
    result, best = model.solve(gap=1e-7), least(extra)
    assert (result.method, result.status) == (ENGINE, "optimal" if best < np.inf else "infeasible")
    assert (result.total or np.inf) == pytest.approx(best)


@BACKENDS
def test_every_method_solves_the_same_model(backend):
    model = lc.build(line(), backend=backend)
    model.add(model.open["West"] == 0)
    methods = ["branch_and_price", "conic", *["branch_and_cut"] * (backend == "scip")]
    for method in (*methods, *methods):
        result = solved(model, method=method)
        assert (result.method, result.objective) == (method, pytest.approx(least(NO_WEST)))


@pytest.mark.parametrize("choice", [{"cuts": "none"}, {"formulation": "paper"}, {"cones": True}])
def test_a_build_that_names_its_program_measures_it(choice):
    model = lc.build(line(), **choice)
    assert model.solve(time_limit=0).objective is None
    assert solved(model).method == "conic"
    assert solved(model, method="branch_and_price").objective == pytest.approx(least())


@BACKENDS
def test_a_row_that_is_not_linear_takes_the_program(backend):
    model = lc.build(line(), backend=backend)
    model.add((model.open["West"] + model.open["East"]) ** 2 <= 1.5)
    result = solved(model)
    assert result.method == "auto: conic"
    assert "added constraint 1 is not linear" in result.notes[0]
    assert result.objective == pytest.approx(least(forbid(lambda to: {0, 2} <= set(to))))
    with pytest.raises(NotApplicableError, match="added constraint 1 is not linear"):
        model.solve(method="branch_and_price")


@BACKENDS
@pytest.mark.parametrize("has_cost", [False, True])
def test_the_program_starts_from_the_linear_part(backend, has_cost, monkeypatch):
    model = lc.build(line(), backend=backend)
    model.add(model.open["West"] == 0, model.open["East"] ** 2 <= 1)
    if has_cost:
        model.add_cost("grant", model.open["Middle"] ** 2 - 500)
    monkeypatch.setattr("locinv_conic.model.solve.search", lambda *_, **__: None)
    result = model.solve()
    assert result.total == pytest.approx(least(NO_WEST) - 499 * has_cost)
    # The linear part's bound knows nothing of a cost that was left out of it.
    assert result.status == ("feasible" if has_cost else "optimal")


@BACKENDS
def test_a_variable_that_its_rows_do_not_bound_takes_the_program(backend):
    model = lc.build(line(), backend=backend)
    bought, sold = model.add_variable("bought"), model.add_variable("sold")
    model.add(bought - sold == 5 * model.open["West"])
    model.add_cost("trade", 30 * bought - 10 * sold)
    result = solved(model)
    assert "is unbounded" in result.notes[0]
    assert result.total == pytest.approx(least(lambda site_of: 150 * (0 in site_of)))


def test_derived_bounds_keep_an_optimum():
    random, bounded = np.random.default_rng(0), 0
    for _ in range(150):
        matrix = random.integers(-3, 4, (3, 4)) * (random.random((3, 4)) < 0.6) * 1.0
        sides = np.array(
            [random.choice([-np.inf, -np.inf, -2.5], 3), random.choice([np.inf, 4], 3)]
        )
        bounds = np.array([random.choice([-np.inf, 0, 1], 4), random.choice([np.inf, 3], 4)])
        cost, integer = random.integers(-1, 3, 4) * 1.0, random.random(4) < 0.3
        found = finite_bounds(sparse.csr_array(matrix), sides, bounds, integer, cost)
        if np.isfinite(found).all():
            bounded += np.isinf(bounds).any()
            rows, wide = (matrix, *sides), np.clip(bounds, -1e4, 1e4)
            given, derived = (
                milp(cost, integrality=integer, bounds=tuple(b), constraints=rows).fun
                for b in (wide, found)
            )
            assert derived == pytest.approx(given, abs=1e-5)
    assert bounded > 20


def test_what_is_changed_or_deleted_in_scip_counts():
    model = lc.build(line())
    west = model.open["West"]
    model.add(west <= 0)
    assert solved(model).method == ENGINE
    (row,) = (c for c in model.native.getConss() if c.name[0] == "c" and c.isLinear())
    model.native.chgRhs(row, 1)
    result = solved(model)
    assert (result.method, result.objective) == ("auto: conic", pytest.approx(least()))
    model.native.freeTransform()
    model.native.chgVarUb(west, 0)
    assert solved(model).objective == pytest.approx(least(NO_WEST))
    assert model.native.getVal(model.open["East"]) == pytest.approx(1)


def test_a_sum_that_was_begun_on_a_variable_harms_no_program():
    model = lc.build(line())
    total = model.assign["a", "West"]
    total += model.assign["b", "West"]
    model.add(total <= 1)
    total += model.open["East"]
    expected = least(forbid(lambda site_of: not site_of[:2].any()))
    for method in ("auto", "conic"):
        assert solved(model, method=method).objective == pytest.approx(expected)
    with pytest.raises(lc.InputError, match="quicksum"):
        model.assign["a", "West"]


def test_a_variable_of_another_scip_model_is_refused():
    model, other = lc.build(line()), lc.build(line())
    for stray in (other.open["West"] <= 0, pyscipopt.exp(other.open["West"]) <= 2):
        with pytest.raises(lc.InputError, match="another model"):
            model.add(stray)


@pytest.mark.usefixtures("no_program")
def test_cvxpys_vectors_parameters_and_own_variables():
    model, room = lc.build(line(), backend="cvxpy"), cp.Parameter(3)
    lanes, extra = cp.bmat(lanes_of(model)), cp.Variable(3, bounds=[0, np.array([1.0, 4, 9])])
    model.add(lanes @ DEMAND <= room + extra)
    model.add_cost("overflow", cp.sum(extra) * 4 / 2)
    with pytest.raises(lc.InputError, match="has no value"):
        model.solve()
    for room.value in (np.array([14.0, 12, 30]), np.array([5.0, 30, 5])):

        def overflow(site_of):
            excess = np.maximum(np.bincount(site_of, DEMAND, 3) - room.value, 0)
            return 2 * excess.sum() if (excess <= [1, 4, 9]).all() else np.inf

        assert solved(model).total == pytest.approx(least(overflow))
        assert extra.value == pytest.approx(np.maximum(lanes.value @ DEMAND - room.value, 0))


def test_cvxpys_variables_show_the_start_where_the_program_does_no_better(monkeypatch):
    model, spare = lc.build(line(), backend="cvxpy"), cp.Variable()
    model.add_cost("spare", cp.square(spare - 3 * model.open["West"]))
    monkeypatch.setattr("locinv_conic.model.solve.search", lambda *_: spare.save_value(None))
    assert model.solve().total == pytest.approx(least())
    assert spare.value == pytest.approx(3, abs=0.01)


def test_a_cvxpy_problem_knows_the_variables_that_are_asked_for_later():
    model = lc.build(line(), backend="cvxpy")
    native = model.native
    own = cp.Problem(native.objective, [*native.constraints, model.open["West"] == 0])
    assert own.solve(solver="SCIP", scip_params={"nlp/disable": True}) == pytest.approx(
        least(NO_WEST), rel=1e-5
    )
    model.add(model.open["West"] == 0)
    result = solved(model)
    assert (result.method, result.objective) == (ENGINE, pytest.approx(least(NO_WEST)))


@BACKENDS
@pytest.mark.parametrize("method", ["auto", "conic"])
@pytest.mark.parametrize("is_built", [False, True])
@pytest.mark.filterwarnings("ignore::locinv_conic.errors.InputWarning")
def test_a_site_with_sizes_is_one_variable(backend, method, is_built):
    sizes = pd.DataFrame({"size": ["S", "L"], "fixed_cost": [20, 45], "throughput": [17, 50]})
    instance = line(sizes=sizes)
    model = lc.build(instance, backend=backend)
    assert not is_built or model.native is not None
    assert (list(model.open), len(model.assign)) == (list(SITES), 15)
    model.add(model.open["West"] == 0, model.assign["e", "East"] == 1)
    closed = instance.tables["sites"].assign(status=["closed", None, None])
    expected = lc.solve(instance.replace(sites=closed), gap=1e-7)
    assert solved(model, method=method).objective == pytest.approx(expected.objective)


@pytest.mark.parametrize("method", ["auto", "conic"])
def test_scenarios_that_share_a_site_share_its_constraints(method):
    instance = lc.with_scenarios(line(), 2).replace(fixed_assignment="scenarios")
    model, (first, second) = lc.build(instance), instance.problem.scenarios
    model.add(model.assign["a", "East", first] + model.assign["a", "East", second] >= 1)
    rows = solved(model, method=method).assignments.query("customer == 'a'")
    assert list(rows["site"]) == ["East", "East"]


@pytest.mark.parametrize("make", [lambda: line(max_distance=9.5), lambda: lc.example("products")])
def test_the_lanes_are_those_of_the_program(make):
    model = lc.build(make())
    assert set(model.assign) == set(model._program.formulation.assign())
    assert len(model.assign) == len(set(model.assign))


@BACKENDS
def test_conflicting_constraints_are_named(backend):
    one = pd.DataFrame([{"name": "one", "measure": "open_sites", "at_most": 1}])
    model = lc.build(line(rules=one), backend=backend)
    staff = model.add_variable("staff")
    model.add(staff >= model.open["West"], model.open["East"] >= 1, model.assign["a", "West"] == 1)
    result = model.solve()
    assert result.status == "infeasible"
    assert result.statistics["conflict"] == ["one", "added constraint 2", "added constraint 3"]


def test_a_model_is_pickled_or_says_what_to_do():
    model = lc.build(line(), cones=False)
    assert solved(pickle.loads(pickle.dumps(model))).objective == pytest.approx(least())
    model.add(model.open["West"] == 0)
    with pytest.raises(pickle.PicklingError, match="Pickle the instance"):
        pickle.dumps(model)


def test_an_exported_legend_names_the_variables_of_the_file(tmp_path):
    model = lc.build(line())
    model.add(model.assign["e", "West"] == 1)
    model.export(tmp_path / "model.lp")
    head, _, body = (tmp_path / "model.lp").read_text().partition("Minimize")
    (name,) = (row.split()[1][:-1] for row in head.splitlines() if '["e", "West"]' in row)
    assert f"+1 {name} = +1" in body


@pytest.mark.usefixtures("no_program")
def test_a_program_that_is_too_large_is_not_begun():
    model = lc.build(line())
    with pytest.raises(NotApplicableError, match="15 lanes"):
        _ = model.native
    model.add(model.open["West"] ** 2 <= 0)
    result = model.solve()
    assert result.objective is None
    assert "was not built" in result.notes[1]
