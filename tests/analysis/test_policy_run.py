"""The simulator against a stock ledger and against the exact theory of gamma demand."""

from collections import deque

import numpy as np
import pytest
from scipy import stats

from locinv_conic.analysis.simulation.policy_run import Batch, DemandPath, Policy, follow


def outcome(policy, paths):
    rng = np.random.default_rng(1)
    batch = Batch(*np.mean([follow(policy, p, 0, p.times[-1], rng)[0] for p in paths], axis=0))
    return batch.covered / batch.demand, batch.filled / batch.demand, batch.on_hand


def ledger(policy, daily, start, ticks=20):
    """Keep the books tick by tick, as a warehouse would."""
    net = position = policy.reorder_point + start * policy.quantity
    due, covered, filled, held = deque(), [], 0.0, 0.0
    for tick, amount in enumerate(np.repeat(daily / ticks, ticks).tolist(), start=1):
        filled += min(amount, max(net, 0))
        held += max(net - amount / 2, 0)
        net, position = net - amount, position - amount
        while position <= policy.reorder_point and tick % max(policy.review * ticks, 1) == 0:
            position += policy.quantity
            due.append(tick + policy.lead_time * ticks)
        while due and due[0] <= tick:
            due.popleft()
            covered.append(net >= 0)
            net += policy.quantity
    return np.mean(covered), filled / daily.sum(), held / (len(daily) * ticks)


@pytest.mark.parametrize("policy", [Policy(60, 55, 4), Policy(13, 45, 4), Policy(90, 70, 3, 0, 5)])
def test_following_orders_equals_keeping_a_ledger(policy):
    daily = np.random.default_rng(0).gamma(2, 5, 3000)
    service, fill_rate, on_hand = outcome(policy, [DemandPath.of(np.arange(3001), daily)] * 20)
    expected = np.mean([ledger(policy, daily, (k + 0.5) / 12) for k in range(12)], axis=0)
    assert service == pytest.approx(expected[0], abs=0.02)
    assert fill_rate == pytest.approx(expected[1], abs=0.01)
    assert on_hand == pytest.approx(expected[2], rel=0.025)


@pytest.mark.parametrize(("sd", "lead_time_sd"), [(2, 0), (10, 0), (30, 0), (5, 1.5)])
def test_gamma_demand_gives_its_exact_service_fill_rate_and_stock(sd, lead_time_sd):
    """The position is uniform on (r, r + Q], and undershoot is uniform × exponential."""
    mean, lead_time, quantity, scale = 10, 4, 50, sd**2 / 10
    point = mean * lead_time + 1.3 * np.hypot(2 * sd, mean * lead_time_sd)
    middles = (np.arange(80) + 0.5) / 80
    lead = np.array([lead_time])
    if lead_time_sd:
        lead = stats.gamma.ppf(middles, (lead_time / lead_time_sd) ** 2, scale=lead_time_sd**2 / 4)
    undershoot = np.outer(middles, stats.expon.ppf(middles, scale=scale)).ravel()[::7, None, None]
    shape, positions = mean * lead / scale, point + quantity * middles[:, None]

    def below(x, extra=0):
        return stats.gamma.cdf(x, shape + extra, scale=scale)

    rng = np.random.default_rng(2)
    paths = [DemandPath.sampled(mean, sd**2, 4000, lead_time, rng) for _ in range(40)]
    policy = Policy(quantity, point, lead_time, lead_time_sd)
    service, fill_rate, on_hand = outcome(policy, paths)
    assert service == pytest.approx(below(point - undershoot).mean(), abs=0.008)
    assert fill_rate == pytest.approx(
        below(positions[::5] + quantity / 40 - undershoot).mean(), abs=0.008
    )
    stock = positions * below(positions) - mean * lead * below(positions, 1)
    assert on_hand == pytest.approx(stock.mean(), rel=0.01)


def test_steady_demand_is_never_short_and_holds_half_an_order():
    path = DemandPath.sampled(7.3, 0, 365, 3, np.random.default_rng(0))
    assert outcome(Policy(40, 3 * 7.3, 3), [path]) == pytest.approx((1, 1, 20), rel=1e-4)
    assert outcome(Policy(40, 3 * 7.3 - 4, 3), [path])[:2] == pytest.approx((0, 0.9))


def test_returns_are_set_against_later_demand():
    path = DemandPath.of(np.arange(5), np.array([5, -3, 2, 4]))
    assert list(path.total) == [0, 5, 5, 5, 8]
    assert path.time_of(np.array([6.5, 10.5])) == pytest.approx([3.5, 4.5])
