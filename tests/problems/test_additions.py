"""The cheapest values of a user's own variables, against a search over all of them."""

from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array

from locinv_conic.problems.additions import Additions, LaneTerms

IS_OPEN, SITE_OF = np.array([True, False, True]), np.array([0, 2, 2])


def drawn(rng, is_tied):
    own = rng.integers(-3, 4, (4, 2)).astype(float)
    if not is_tied:
        own[np.arange(3), rng.integers(2, size=3)] = 0
    zero = np.zeros(6, dtype=int)
    rows, sites, customers = rng.integers(4, size=6), *rng.integers(3, size=(2, 6))
    lanes = LaneTerms(rows, zero, zero, sites, customers, rng.integers(-3, 4, 6).astype(float))
    on_sites = rng.integers(-2, 3, (4, 3)).astype(float)
    sides = rng.choice([-np.inf, -4.5, 0], 3), rng.choice([np.inf, 5, 1.5], 3)
    bounds = np.array([-2.0, 0.0]), np.array([3.0, 4.0]), np.ones(2, dtype=bool)
    additions = Additions(csr_array(on_sites), lanes, csr_array(own), *sides, *bounds, 7.0)
    base = on_sites @ IS_OPEN
    for row, _, _, site, customer, value in zip(*lanes, strict=True):
        base[row] += value * (SITE_OF[customer] == site)
    totals = [base + own @ values for values in product(range(-2, 4), range(5))]
    costs = [7 + t[3] for t in totals if (sides[0] <= t[:3]).all() and (t[:3] <= sides[1]).all()]
    return additions, min(costs, default=None)


@pytest.mark.parametrize("is_tied", [False, True])
def test_the_best_values_are_those_of_enumeration(is_tied):
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(60):
        additions, least = drawn(rng, is_tied)
        values = additions.best_values(IS_OPEN, SITE_OF)
        outcomes.add(least is None)
        assert (values is None) == (least is None)
        if least is not None:
            assert additions.cost(IS_OPEN, SITE_OF, values) == least >= additions.least_cost
    assert outcomes == {True, False}


def test_rounding_in_a_sum_costs_no_whole_unit_and_no_continuous_slack():
    on_sites = csr_array([[0.1, 0, 0.2], [0.1, 0, 0.2], [0, 0, 0]])
    own = csr_array([[-0.1, 0], [0, -1.0], [1, 1]])
    sides = np.full(2, -np.inf), np.zeros(2)
    bounds = np.zeros(2), np.full(2, 9.0), np.array([True, False])
    additions = Additions(on_sites, LaneTerms.none(), own, *sides, *bounds)
    assert list(additions.best_values(IS_OPEN, SITE_OF)) == [3, 0.1 + 0.2]
