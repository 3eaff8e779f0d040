from itertools import product

import numpy as np
import pytest

from locinv_conic.algorithms.delivery.packing import Packing, repack
from locinv_conic.algorithms.delivery.params import TabuParams


def repacked(cost, loads, limits, steps):
    start, site_of = cost.argmin(axis=0), np.zeros(cost.shape[1], dtype=np.int64)
    packing = Packing(TabuParams(), cost, loads, -limits, np.ones(limits.shape), start, 0 * start)
    return repack(packing, steps, site_of), site_of


@pytest.mark.parametrize("seed", range(10))
def test_a_tight_packing_fits_and_is_near_the_best(seed):
    random = np.random.default_rng(seed)
    cost, loads = random.uniform(10, 20, (3, 8)), random.uniform(1, 4, (1, 8))
    limits = np.full((1, 3), 1.05 * loads.sum() / 3)
    every = np.array(list(product(range(3), repeat=8)))
    fits = np.all([(every == j) @ loads[0] <= limits[0, j] for j in range(3)], axis=0)
    best = cost[every[fits], np.arange(8)].sum(axis=1).min()

    found, site_of = repacked(cost, loads, limits, 500)
    assert found == pytest.approx(cost[site_of, np.arange(8)].sum())
    assert (np.bincount(site_of, loads[0], 3) <= limits).all()
    assert best * (1 - 1e-12) <= found <= 1.02 * best


def test_what_cannot_fit_costs_infinity():
    cost, loads, limits = np.ones((2, 3)), np.full((1, 3), 2.0), np.full((1, 2), 3.0)
    assert repacked(cost, loads, limits, 50)[0] == np.inf
