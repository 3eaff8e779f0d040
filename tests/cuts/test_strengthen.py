"""`strengthen` against enumeration, on the ways in which a root is written in PySCIPOpt."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyscipopt import SCIP_PARAMSETTING, Model, log, quicksum, sqrt

from cuts.scip import optimize, strengthen
from tests.cuts.random_models import KINDS, POINTS, SIZE, RandomModel

FORMS = ("root", "square", "defined", "variance", "rotated")
VARIANCE = np.array([9.0, 16, 144, 25, 40, 3, 70])
GAIN = np.array([2.0, 3, 5, 2, 3, 0.5, 4])
BINARIES = np.unique(POINTS[:, :SIZE], axis=0)


def bare():
    """SCIP's own tools would leave the cuts nothing to do on so small a model."""
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": 60, "nlp/disable": True, "misc/usesymmetry": 0})
    for turn in (model.setPresolve, model.setSeparating, model.setHeuristics):
        turn(SCIP_PARAMSETTING.OFF)
    return model


def dot(coefficients, variables):
    return quicksum(float(c) * x for c, x in zip(coefficients, variables, strict=True) if c)


def norm_of(tails, form, model):
    if form == "defined":
        named = [model.addVar(lb=None) for _ in tails]
        model.addConss([name == tail for name, tail in zip(named, tails, strict=True)])
        tails = named
    squares, top = quicksum(tail * tail for tail in tails), model.addVar()
    if form == "root":
        return sqrt(squares)
    if form == "rotated":
        other = model.addVar()
        model.addCons(other <= top)
        model.addCons(squares <= top * other)
    else:
        model.addCons(top**2 >= squares if form == "variance" else squares <= top * top)
    return top


def written(given, form):
    model = bare()
    y, w = [model.addVar("same name", "B") for _ in range(SIZE)], model.addVar(ub=1)
    x, top = [*y, model.addVar(vtype="I", ub=2)], model.addVar()
    risk, spread = (
        norm_of(
            [
                dot([*row, on_w], [*x, w]) / given.unit + constant / given.unit
                for row, constant, on_w in zip(part.matrix, part.constants, part.on_w, strict=True)
            ],
            form,
            model,
        )
        for part in (given.risk, given.spread)
    )
    model.addCons(quicksum(y) >= given.least)
    model.addCons(risk <= top)
    model.addCons(dot(given.load / given.unit, x) + spread <= given.capacity / given.unit)
    model.setObjective(dot(given.cost, x) + given.w_cost * w + given.unit * top)
    return model


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.builds(RandomModel, st.integers(0, 10**6), st.sampled_from(KINDS), st.sampled_from(KINDS)),
    st.sampled_from(FORMS),
)
def test_the_optimum_is_that_of_enumeration(given, form):
    model, best = written(given, form), given.optimum()
    optimize(model, *strengthen(model))
    assert model.getStatus() == ("optimal" if best < np.inf else "infeasible")
    if best < np.inf:
        assert model.getObjVal() == pytest.approx(best, abs=3e-3 * given.unit)


def through_a_sum(model, y, risk, sense):
    total = model.addVar()
    model.addCons(total == dot(VARIANCE, y) if sense == "==" else total >= dot(VARIANCE, y))
    return sqrt(total) <= risk


WAYS = {
    "root": (lambda m, y, t: t >= sqrt(dot(VARIANCE, y)), np.sqrt),
    "equation": (lambda m, y, t: sqrt(dot(VARIANCE, y)) == t, np.sqrt),
    "square": (lambda m, y, t: dot(VARIANCE, y) <= t**2, np.sqrt),
    "scaled": (lambda m, y, t: 4 * t * t >= 4 * dot(VARIANCE, [z * z for z in y]), np.sqrt),
    "named sum": (lambda m, y, t: through_a_sum(m, y, t, "=="), np.sqrt),
    "bounded sum": (lambda m, y, t: through_a_sum(m, y, t, ">="), np.sqrt),
    "power": (lambda m, y, t: 2 * dot(VARIANCE, y) ** 0.4 <= t, lambda v: 2 * v**0.4),
    "logarithm": (lambda m, y, t: 3 * log(2 + dot(VARIANCE, y)) <= t, lambda v: 3 * np.log(2 + v)),
    "two roots": (
        lambda m, y, t: 0.5 * sqrt(dot(VARIANCE, y)) + 0.5 * sqrt(9 + dot(VARIANCE, y)) <= t,
        lambda v: (np.sqrt(v) + np.sqrt(9 + v)) / 2,
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_writing_a_root_is_cut(way):
    model, (state, function) = bare(), WAYS[way]
    y, risk = [model.addVar(vtype="B", obj=-gain) for gain in GAIN], model.addVar(obj=1)
    model.addCons(state(model, y, risk))
    size = model.getNVars(), model.getNConss()
    (plugin,) = strengthen(model)
    assert (model.getNVars(), model.getNConss()) == size
    optimize(model, plugin)
    best = (function(BINARIES @ VARIANCE) - BINARIES @ GAIN).min()
    assert model.getObjVal() == pytest.approx(best, abs=1e-4)
    assert plugin.cuts["polymatroid"] > 0


@pytest.mark.parametrize("is_squared", [False, True])
def test_a_chance_constraint_is_a_knapsack(is_squared):
    model, mean = bare(), np.array([9.0, 12, 20, 8, 11, 5, 14])
    y = [model.addVar(vtype="B", obj=-gain) for gain in GAIN]
    if is_squared:
        model.addCons(dot(mean, y) <= 60)
        model.addCons(4 * dot(VARIANCE, y) <= (60 - dot(mean, y)) ** 2)
    else:
        model.addCons(dot(mean, y) + 2 * sqrt(dot(VARIANCE, y)) <= 60)
    roots, covers = strengthen(model)
    optimize(model, roots, covers)
    fits = BINARIES @ mean + 2 * np.sqrt(BINARIES @ VARIANCE) <= 60
    assert model.getObjVal() == pytest.approx(-(BINARIES @ GAIN)[fits].max())
    assert sum(covers.cuts.values()) > 0


@pytest.mark.parametrize(
    "state",
    [
        lambda y, t, free: sqrt(dot(VARIANCE, y)) >= t,
        lambda y, t, free: dot(VARIANCE, y) <= free * free,
        lambda y, t, free: dot(VARIANCE, y) - 50 * y[0] <= t * t,
        lambda y, t, free: dot(VARIANCE, y) - 5 <= t * t,
        lambda y, t, free: dot(VARIANCE, y) + free <= t * t,
        lambda y, t, free: dot(VARIANCE, y) - 9 * y[0] * y[1] <= t * t,
        lambda y, t, free: dot(VARIANCE, y) <= (60 - dot(GAIN, y)) ** 2,
        lambda y, t, free: sqrt(dot(VARIANCE, y)) * free <= t,
        lambda y, t, free: dot(VARIANCE, y) ** 1.5 <= t,
        lambda y, t, free: dot(VARIANCE, y) <= t,
    ],
)
def test_what_only_looks_like_a_root_is_left_alone(state):
    model = bare()
    y = [model.addVar(vtype="B") for _ in GAIN]
    model.addCons(state(y, model.addVar(), model.addVar(lb=None)))
    assert strengthen(model) == []


@pytest.mark.parametrize("kind", [{"vtype": "I", "ub": 2}, {"ub": 1}])
def test_only_binaries_are_cut(kind):
    model = bare()
    model.addCons(sqrt(dot(VARIANCE, [model.addVar(**kind) for _ in GAIN])) <= model.addVar())
    assert strengthen(model) == []
    model.optimize()
    with pytest.raises(ValueError, match="freeTransform"):
        strengthen(model)


@pytest.mark.parametrize("way", ["root", "square", "power", "logarithm"])
@pytest.mark.parametrize("seed", range(3))
def test_branching_on_the_sum_keeps_the_best_assignment(way, seed):
    rng, model, side = np.random.default_rng(seed), bare(), 6
    cost, variance = rng.uniform(0, 1, (side, side)), rng.uniform(1, 30, (side, side))
    y = np.array([[model.addVar(vtype="B", obj=c) for c in row] for row in cost])
    model.addConss([quicksum(line) == 1 for line in (*y, *y.T)])
    risk, under, function = model.addVar(obj=1), dot(variance.flat, y.flat), WAYS[way][1]
    curve = {"root": sqrt(under), "power": 2 * under**0.4, "logarithm": 3 * log(2 + under)}
    model.addCons(curve[way] <= risk if way in curve else under <= risk**2)
    optimize(model, *strengthen(model))
    orders = np.arange(side), np.array(list(permutations(range(side))))
    best = (cost[orders].sum(axis=1) + function(variance[orders].sum(axis=1))).min()
    assert model.getObjVal() == pytest.approx(best, abs=1e-4)
    assert model.getNNodes() > 1


def test_the_users_own_parameters_stay():
    model = Model()
    model.setParam("separating/gomory/freq", 7)
    y = [model.addVar(vtype="B") for _ in GAIN]
    untouched = model.getParams()
    assert strengthen(model) == []
    assert model.getParams() == untouched
    model.addCons(sqrt(dot(VARIANCE, y)) <= model.addVar())
    strengthen(model)
    assert model.getParam("separating/gomory/freq") == 7
    assert model.getParam("separating/zerohalf/freq") != untouched["separating/zerohalf/freq"]
