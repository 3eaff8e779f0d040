import numpy as np
import pytest

import locinv_conic as lc
from tests.tables.samples import build, customers, silence


@pytest.mark.parametrize("name", ["us88", "correlated_products", "orders", "discounts"])
def test_totals_ratios_and_the_first_scenarios_costs_are_kept(name):
    base = lc.example(name).problem
    with silence():
        drawn = lc.with_scenarios(lc.example(name), 3, seed=1).problem
    assert drawn.weight == pytest.approx([0.05, 0.2, 0.75])
    assert np.allclose(drawn.mean.sum(axis=2), base.mean.sum(axis=2))
    assert np.allclose(drawn.variance / drawn.mean, base.variance / base.mean)
    assert np.allclose(drawn.correlation.matrix(), base.correlation.matrix())
    assert np.allclose(drawn.unit_cost[0], base.unit_cost[0])
    assert not np.allclose(drawn.unit_cost[1], base.unit_cost[0])
    change = drawn.inbound_cost / base.inbound_cost - 1
    assert not change[0].any()
    assert 0.1 < np.abs(change).max() <= 0.25


def test_demand_is_drawn_toward_the_attractor():
    base = lc.example("us88")
    growth = lc.with_scenarios(base, 4, seed=0).problem.mean[:, 0] / base.problem.mean[0, 0]
    miami, seattle = map(base.problem.siting.customers.names.index, ("Miami", "Seattle"))
    assert (growth[0].argmax(), growth[3].argmax()) == (miami, seattle)


def test_given_lanes_stay_the_only_ones():
    lanes = np.where(np.eye(3), np.inf, 10.0)
    base = build(customers=customers(x=None, y=None), lanes=lanes)
    cost = lc.with_scenarios(base, 12, seed=0).problem.unit_cost
    assert (np.isinf(cost) == np.isinf(lanes)).all()
    assert 0 < np.abs(cost[np.isfinite(cost)] - 10).max() <= 0.5


def test_without_displacement_all_scenarios_have_the_same_lanes():
    base = lc.example("us88")
    drawn = lc.with_scenarios(base, 3, displacement=0)
    assert np.allclose(drawn.problem.unit_cost, base.problem.unit_cost)
    with pytest.raises(lc.InputError, match=r"from 0 to 0\.5, not -1"):
        lc.with_scenarios(base, 3, displacement=-1)


def test_the_seed_decides():
    first, again, other = (lc.with_scenarios(build(), 2, seed=s).fingerprint() for s in (1, 1, 2))
    assert first == again != other


def test_faults_are_named():
    with pytest.raises(lc.InputError, match="1 or more"):
        lc.with_scenarios(build(), 0, seed=0)
    with pytest.raises(lc.InputError, match="already"):
        lc.with_scenarios(lc.example("scenarios"), 2, seed=0)
    with pytest.raises(lc.InputError, match="Too large"):
        lc.with_scenarios(build(), 10**9, seed=0)
