"""The search over sites under rules and added rows, against enumeration and the whole program."""

import math
from functools import cache

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.algorithms.delivery import search
from locinv_conic.algorithms.delivery.diving import Diver
from locinv_conic.algorithms.delivery.params import SearchParams
from locinv_conic.algorithms.delivery.relaxation import Relaxation
from locinv_conic.algorithms.methods import ALGORITHMS
from locinv_conic.comparator.keskin.discrete import enumerated
from locinv_conic.comparator.keskin.samples import Sampler
from locinv_conic.options import Options
from locinv_conic.tables import keskin_generators
from locinv_conic.tracker import Tracker

KINDS = ((), ("throughput",), ("capacity",), None)


def ruled(seed):
    """Five sites and five customers, with up to three kinds of rule."""
    sampler, limits = Sampler(seed, awkward=seed % 5 == 0), KINDS[seed % 4]
    if limits is None:
        instance = sampler.three_echelon(customers=5, sites=4)
    else:
        instance = sampler.direct_delivery(*limits, customers=5, sites=5)
    random, sites = sampler.random, instance.tables["sites"]
    demand = instance.problem.buyers.demand.sum()
    rules = [
        {"measure": "open_sites", "sites": "north", "at_most": 1},
        {"measure": "open_sites", "sites": "north", "at_least": 2},
        {"measure": "fixed_cost", "at_most": sites["fixed_cost"].sum() * 0.45},
        {"measure": "share", "within": 22, "at_least": random.uniform(0.3, 0.8)},
        {"measure": "volume", "sites": "north", "at_least": 0.3 * demand, "at_most": 0.6 * demand},
        {"measure": "average_distance", "at_most": random.uniform(14, 25)},
    ]
    chosen = [rules[k] | {"name": f"rule {k}"} for k in random.choice(6, 2, replace=False)]
    sites = sites.assign(group=["north"] * 3 + ["south"] * (len(sites) - 3))
    if random.random() < 0.3:
        sites["min_throughput"] = random.uniform(0, 0.5 * demand, len(sites))
    return instance.replace(sites=sites, rules=pd.DataFrame(chosen)).problem


@cache
def case(seed):
    problem = ruled(seed)
    return problem, enumerated(problem)


def solved(problem, gap):
    options = Options("branch_and_price", gap=gap)
    tracker = Tracker(problem.price, options)
    if problem.obstacles():
        tracker.raise_bound(math.inf)
    else:
        ALGORITHMS[problem.model].solve(problem, options, tracker)
    return tracker


@pytest.fixture
def weak(monkeypatch):
    """Poor bounds and no rounding, so that the tree, its fixing and its leaves do all the work."""
    params = SearchParams(root_steps=10, node_steps=25, leaf_steps=25, first_reach=0.01)
    monkeypatch.setattr(search, "SearchParams", lambda: params)
    monkeypatch.setattr(Diver, "dive", lambda *_: None)
    monkeypatch.setattr(Diver, "offer_rounded", lambda *_, **__: False)


@pytest.mark.parametrize("seed", range(32))
def test_rules_give_the_optimum_of_enumeration(seed):
    problem, best = case(seed)
    tracker = solved(problem, 1e-7)
    assert tracker.status == ("infeasible" if best == math.inf else "optimal")
    assert tracker.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.usefixtures("weak")
@pytest.mark.parametrize("gap", [1e-7, 0.03])
def test_pruning_and_fixing_lose_no_design(gap):
    branched = infeasible = 0
    for seed in range(32):
        problem, best = case(seed)
        tracker = solved(problem, gap)
        assert tracker.status == ("infeasible" if best == math.inf else "optimal"), seed
        assert tracker.bound <= best * (1 + 1e-8), seed
        branched += tracker.statistics.get("nodes", 0) > 2
        infeasible += best == math.inf
    assert branched > 10
    assert 3 < infeasible < 16


def extended(instance, seed, **choices):
    model, random = lc.build(instance, **choices), np.random.default_rng(seed)
    sites, lanes = list(model.open.values()), list(model.assign.values())
    money = instance.problem.siting.fixed_cost.mean()
    managers = model.add_variable("managers", integer=True)
    model.add(2 * managers >= sum(sites), sum(sites[::2]) <= 1)
    model.add_cost("managers", 0.8 * money * managers)
    if seed % 2:
        picked = [lanes[k] for k in random.choice(len(lanes), len(lanes) // 2, replace=False)]
        overtime = model.add_variable("overtime", upper=20)
        model.add(sum(picked) <= 2 + overtime, picked[0] + picked[1] == 1)
        model.add_cost("overtime", 0.05 * money * overtime - 40 * money * picked[2])
    return model.solve(gap=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_added_rows_and_costs_give_the_optimum_of_the_whole_program(seed):
    limits = [[], ["throughput"], ["max_dispatches"], None][seed // 2]
    if limits is None:
        instance = keskin_generators.three_echelon(8, 5, 2, seed=seed)
    else:
        instance = keskin_generators.direct_delivery(10, 6, limits=limits, seed=seed)
    found, program = extended(instance, seed), extended(instance, seed, cuts="none")
    assert (found.method, program.method) == ("auto: lagrangian", "conic")
    assert found.status == program.status == "optimal"
    assert found.total == pytest.approx(program.total, rel=1e-6)
    assert found.user_values == pytest.approx(program.user_values, abs=1e-5)


def test_without_a_design_the_hardest_rule_is_named(monkeypatch):
    rules = {"name": ["few", "near"], "measure": ["open_sites", "average_distance"]}
    instance = keskin_generators.direct_delivery(10, 6)
    problem = instance.replace(rules=pd.DataFrame(rules | {"at_most": [6, 2]})).problem
    monkeypatch.setattr(Diver, "dive", lambda diver, *_: diver.tracker.interrupt())
    monkeypatch.setattr(Relaxation, "most_cost", math.inf)
    assert solved(problem, 1e-4).statistics["hardest_rule"] == "near"
