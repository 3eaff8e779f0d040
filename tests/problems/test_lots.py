import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from locinv_conic.comparator.keskin.discrete import trucked_cost
from locinv_conic.problems.delivery import lots
from locinv_conic.problems.delivery.echelon_lots import Echelon

amounts = st.floats(0.1, 1e3)
seeds = st.integers(0, 10**6)


@given(amounts, amounts, amounts)
def test_power_of_two_is_the_cheapest(setup, carrying, base):
    chosen = lots.power_of_two(lots.economic_interval(setup, carrying), base)
    every = base * 2.0 ** np.arange(-30, 30)
    assert chosen in every
    assert setup / chosen + carrying * chosen / 2 == pytest.approx(
        (setup / every + carrying * every / 2).min(), rel=1e-12
    )


@given(st.just(0.0) | amounts, amounts, amounts, amounts, amounts)
def test_trucked_quantity_beats_every_number_of_trucks(order, trip, demand, holding, load):
    quantity = lots.trucked_quantity(order, trip, demand, holding, load)
    cost = (order + lots.trucks(quantity, load) * trip) * demand / quantity + holding * quantity / 2
    assert cost == pytest.approx(trucked_cost(demand, order, trip, holding, load), rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_limit_multipliers_agree_with_a_general_solver(seed):
    random = np.random.default_rng(seed)
    setup, demand, holding = random.uniform(0.2, 5, (3, 4))
    capacity = random.uniform(0.7, 1.1) * np.sqrt(2 * setup * demand / holding).sum()
    dispatches = random.uniform(1.001, 1.1) * np.sqrt(demand).sum() ** 2 / capacity

    def cost(quantity):
        return (setup * demand / quantity + holding * quantity / 2).sum()

    room, trip = lots.limit_multipliers(setup, demand, holding, capacity, dispatches)
    quantity = np.sqrt(2 * (setup + trip) * demand / (holding + 2 * room))
    limits = {
        "type": "ineq",
        "fun": lambda q: [capacity - q.sum(), dispatches - (demand / q).sum()],
    }
    start = np.sqrt(demand) * capacity / np.sqrt(demand).sum()
    other = minimize(cost, start, constraints=limits, bounds=[(1e-3, None)] * 4, tol=1e-12)
    assert min(limits["fun"](quantity)) > -1e-9
    assert cost(quantity) == pytest.approx(other.fun, rel=1e-7)


def random_echelon(seed, base_period, count=4):
    random = np.random.default_rng(seed)
    setup = random.lognormal(0, 2, count) * (random.random(count) > 0.2)
    carrying = random.lognormal(0, 2, count)
    share = np.where(random.random(count) < 0.2, 1.0, random.random(count))
    site_setup = random.lognormal(0, 2, 1) * (random.random() > 0.1)
    return Echelon(setup, carrying, share * carrying, base_period), site_setup


def by_trying(echelon, site_setup, intervals):
    site, own = intervals[:, None, None], intervals[None, :, None]
    each = echelon.setup / own + (echelon.carrying - echelon.site_carrying) * own / 2
    each = each + echelon.site_carrying * np.maximum(site, own) / 2
    return (site_setup / intervals + each.min(axis=1).sum(axis=1)).min()


@given(seeds)
def test_best_powers_of_two_match_trying_them_all(seed):
    echelon, site_setup = random_echelon(seed, 0.3)
    expected = by_trying(echelon, site_setup, 0.3 * 2.0 ** np.arange(-60, 20))
    assert echelon.best(site_setup)[1][0] == pytest.approx(expected, rel=1e-10)


@given(seeds)
def test_roundys_relaxation_is_a_minimum_within_six_percent(seed):
    (relaxed, site_setup), (rounded, _) = random_echelon(seed, None), random_echelon(seed, 0.3)
    bound = relaxed.best(site_setup)[1][0]
    tried = relaxed.total(site_setup, np.append(0, np.geomspace(1e-5, 1e5, 20_000))[:, None]).min()
    assert tried * (1 - 1e-6) <= bound <= tried * (1 + 1e-12)
    assert bound * (1 - 1e-12) <= rounded.best(site_setup)[1][0] <= 1.0607 * bound


@given(seeds)
def test_integer_ratio_matches_trying_every_ratio(seed):
    echelon, site_setup = random_echelon(seed, None, count=1)
    m = np.append(np.arange(1, 50_000), 1e30)
    carrying = echelon.carrying + echelon.site_carrying * (m - 1)
    expected = np.sqrt(2 * (site_setup / m + echelon.setup) * carrying).min()
    assert echelon.integer_ratio(site_setup)[2][0] == pytest.approx(expected, rel=1e-10)
