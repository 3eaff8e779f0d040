"""The plugins on plain mean-risk models that know nothing of supply chains."""

from itertools import product

import numpy as np
import pytest
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from cuts.scip import (
    ConcaveBound,
    Knapsack,
    attach_cover_separator,
    attach_polymatroid_handler,
    attach_polymatroid_separator,
    optimize,
)

SIZE = 12
POINTS = np.array(list(product([0.0, 1.0], repeat=SIZE)))


def dot(coefficients, variables):
    return quicksum(float(c) * x for c, x in zip(coefficients, variables, strict=True))


class Projects:
    """Choose at most six projects, for the least of risk less gain."""

    def __init__(self, seed, cone=False, bare=False):
        rng = np.random.default_rng(seed)
        self.gain, self.variance = rng.uniform(1, 6, SIZE), rng.uniform(1, 100, SIZE)
        self.model = model = Model()
        model.hideOutput()
        model.setParams({"limits/time": 60, "nlp/disable": True, "misc/usesymmetry": 0})
        if bare:  # SCIP's own tools would leave the plugins nothing to do on so small a model
            model.setPresolve(SCIP_PARAMSETTING.OFF)
            model.setSeparating(SCIP_PARAMSETTING.OFF)
            model.setHeuristics(SCIP_PARAMSETTING.OFF)
        self.y, self.risk = [model.addVar(vtype="B") for _ in range(SIZE)], model.addVar("risk")
        model.addCons(quicksum(self.y) <= 6)
        model.setObjective(self.risk - dot(self.gain, self.y))
        if cone:
            model.addCons(dot(self.variance, [y * y for y in self.y]) <= self.risk * self.risk)

    def bounds(self, function=np.sqrt):
        return [ConcaveBound(self.risk, self.y, self.variance, function)]

    def optimum(self, function=np.sqrt, most=6):
        costs = function(POINTS @ self.variance) - POINTS @ self.gain
        return pytest.approx(costs[POINTS.sum(axis=1) <= most].min(), abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("root_only", [False, True])
def test_the_separator_keeps_the_optimum(seed, root_only):
    projects = Projects(seed, cone=True, bare=True)
    plugin = attach_polymatroid_separator(projects.model, projects.bounds(), root_only=root_only)
    optimize(projects.model, plugin)
    assert projects.model.getObjVal() == projects.optimum()
    assert plugin.cuts["polymatroid"] > 0
    assert plugin.seconds > 0


def test_the_separator_saves_nodes():
    nodes = {False: 0, True: 0}
    for seed, with_cuts in product(range(3), nodes):
        projects = Projects(seed, cone=True, bare=True)
        if with_cuts:
            attach_polymatroid_separator(projects.model, projects.bounds())
        projects.model.optimize()
        nodes[with_cuts] += projects.model.getNTotalNodes()
    assert nodes[True] < nodes[False] / 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("root_only", [False, True])
@pytest.mark.parametrize("function", [np.sqrt, lambda x: np.minimum(x / 8, 6 + x / 40)])
def test_the_handler_needs_no_cone(seed, root_only, function):
    projects = Projects(seed)
    bounds = projects.bounds(function)
    plugin = attach_polymatroid_handler(projects.model, bounds, root_only=root_only)
    optimize(projects.model, plugin)
    assert projects.model.getObjVal() == projects.optimum(function)


def test_the_handler_holds_when_the_model_is_changed_and_solved_again():
    projects = Projects(1)
    plugin = attach_polymatroid_handler(projects.model, projects.bounds())
    for most in (6, 4, 1):
        projects.model.addCons(quicksum(projects.y) <= most)
        optimize(projects.model, plugin)
        assert projects.model.getObjVal() == projects.optimum(most=most)
        projects.model.freeTransform()


def test_the_handler_tells_apart_variables_that_look_alike_to_scip():
    model = Model()
    model.hideOutput()
    y, risk = [model.addVar(vtype="B") for _ in range(6)], model.addVar(obj=1)
    model.addCons(quicksum(y) == 2)
    bound = ConcaveBound(risk, y, [50, 40, 4, 30, 5, 60])
    optimize(model, attach_polymatroid_handler(model, [bound]))
    assert model.getObjVal() == pytest.approx(3)


@pytest.mark.parametrize(("extend", "switched"), list(product([False, True], repeat=2)))
def test_cover_cuts_keep_the_optimum_of_a_chance_constrained_knapsack(extend, switched):
    families = set()
    for seed in range(4):
        projects = Projects(seed, cone=True, bare=True)
        model, y, capacity = projects.model, projects.y, 60.0
        size = np.random.default_rng([seed, 1]).uniform(5, 30, SIZE)
        switch = model.addVar(vtype="B") if switched else None
        model.addCons(dot(size, y) + projects.risk <= capacity * (switch if switched else 1))
        model.setObjective(-dot(projects.gain * size, y) + (3 * switch if switched else 3))
        knapsack = Knapsack(y, size, projects.variance, capacity, switch)
        plugin = attach_cover_separator(model, [knapsack], extend=extend)
        optimize(model, plugin)
        fits = POINTS @ size + np.sqrt(POINTS @ projects.variance) <= capacity
        best = (POINTS @ (projects.gain * size))[fits & (POINTS.sum(axis=1) <= 6)].max()
        assert model.getObjVal() == pytest.approx(3 - best)
        families |= set(plugin.cuts)
    assert families == ({"cover", "extended_cover"} if extend else {"cover"})


@pytest.mark.parametrize("attach", [attach_polymatroid_separator, attach_polymatroid_handler])
def test_an_exception_in_a_callback_is_raised_afterwards(attach):
    projects, broken = Projects(0, cone=True, bare=True), []

    def function(sums):
        if broken:
            raise ZeroDivisionError("from the user's function")
        return np.sqrt(sums)

    plugin = attach(projects.model, projects.bounds(function))
    broken.append(True)
    with pytest.raises(ZeroDivisionError, match="user's function"):
        optimize(projects.model, plugin)


@pytest.mark.parametrize(
    ("function", "message"),
    [(np.square, "be concave"), (np.negative, "not decrease"), (lambda x: 1 + x, "1 at 0")],
)
def test_a_function_that_the_cuts_do_not_fit_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        Projects(0).bounds(function)


def test_terms_that_the_cuts_do_not_fit_are_refused():
    projects = Projects(0)
    y, risk, variance = projects.y, projects.risk, projects.variance
    with pytest.raises(ValueError, match="risk is not binary"):
        ConcaveBound(risk, [risk], [1.0])
    with pytest.raises(ValueError, match="risk is not binary"):
        Knapsack(y, variance, variance, 5, switch=risk)
    with pytest.raises(ValueError, match="12 binaries, but 11 in weights"):
        ConcaveBound(risk, y, variance[1:])
    with pytest.raises(ValueError, match=r"linear\[0\] is -"):
        Knapsack(y, -variance, variance, 5)
