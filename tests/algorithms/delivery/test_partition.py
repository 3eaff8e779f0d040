"""Sharing customers out by knapsacks and exact covers, against every assignment."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import milp

from locinv_conic.algorithms.delivery.params import PartitionParams
from locinv_conic.algorithms.delivery.partition import Partition

EVERY = np.array(list(product(range(3), repeat=9)))
# Short ascents leave gaps for the other steps to close; with few sets it must branch.
PARAMS = {
    "usual": PartitionParams(),
    "covers": PartitionParams(root_steps=3, node_steps=1, first_reach=0.05),
    "branches": PartitionParams(root_steps=3, node_steps=8, first_reach=0.05, most_sets=4),
}


def drawn(seed):
    random = np.random.default_rng(seed)
    cost, load = random.uniform(10, 20, (3, 9)), random.uniform(1, 4, 9)
    if seed % 3 == 0:
        cost, load = cost.round(), load.round()
    cost[random.random(cost.shape) < 0.12] = np.inf
    most = random.dirichlet([9, 9, 9]) * load.sum() * random.choice([0.999, 1.004, 1.03, 1.2])
    least = most * random.choice([0, 0, 0.82])
    sums = np.transpose([(j == EVERY) @ load for j in range(3)])
    fits = ((least <= sums) & (sums <= most)).all(axis=1)
    return (
        cost,
        load,
        np.array([least, most]),
        cost[EVERY[fits], np.arange(9)].sum(axis=1).min(initial=np.inf),
    )


@pytest.mark.parametrize("params", PARAMS)
def test_the_optimum_or_that_there_is_none(params):
    possible = 0
    for seed in range(60):
        cost, load, limits, best = drawn(seed)
        partition = Partition(cost, load, limits, np.full(9, 15.0), PARAMS[params])
        partition.solve_below(np.inf, 0.0, lambda: False)
        assert not partition.has_given_up
        assert (partition.bound, partition.objective) == pytest.approx((best, best))
        if best < np.inf:
            possible += 1
            assert (np.bincount(partition.site_of, load, 3) <= limits[1]).all()
    assert 20 < possible < 50


@pytest.mark.parametrize("params", PARAMS)
def test_a_ceiling_or_a_slack_never_lifts_the_bound_past_the_optimum(params):
    for seed in range(40):
        cost, load, limits, best = drawn(seed)
        partition = Partition(cost, load, limits, np.full(9, 15.0), PARAMS[params])
        for ceiling, slack in ((best - 0.5, 0.0), (best + 9, 3.0), (best + 9, 0.0)):
            partition.solve_below(ceiling, slack, lambda: False)
            assert min(ceiling, best - slack) - 1e-9 <= partition.bound <= best + 1e-9


@pytest.mark.parametrize("params", [PartitionParams(work=40), PartitionParams(most_nodes=0)])
def test_giving_up_claims_nothing(params):
    gave_up = 0
    for seed in range(20):
        cost, load, limits, best = drawn(seed)
        partition = Partition(cost, load, limits, np.full(9, 15.0), params)
        partition.solve_below(np.inf, 0.0, lambda: False)
        gave_up += partition.has_given_up
        assert partition.bound <= best + 1e-9
    assert gave_up


def test_more_customers_than_a_word_has_bits():
    random = np.random.default_rng(1)
    cost, load = random.uniform(10, 20, (3, 150)), random.uniform(1, 4, 150)
    most = np.array([0.2, 0.3, 0.503]) * load.sum()
    rows = (np.tile(np.eye(150), 3), 1, 1), (np.kron(np.eye(3), load), 0, most)
    exact = milp(cost.ravel(), integrality=1, constraints=rows, options={"mip_rel_gap": 0})
    limits = np.array([0 * most, most])
    partition = Partition(cost, load, limits, cost.min(axis=0), PartitionParams(refixing=0))
    partition.solve_below(np.inf, 0.0, lambda: False)
    assert partition.objective == pytest.approx(exact.fun, rel=1e-9)
