import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.tables import limits
from locinv_conic.tables.building import estimation
from tests.tables.samples import build, customers, silence, table

RANDOM = np.random.default_rng(0)
NOISE = RANDOM.normal(size=(700, 3))


def orders(quantities, start="2024-01-01", freq="D"):
    dates = pd.date_range(start, periods=len(quantities), freq=freq, name="date")
    wide = pd.DataFrame(quantities, dates, pd.Index(list("ABC"), name="customer"))
    return wide.stack().rename("quantity").reset_index()


def estimate(history, **settings):
    return build(customers=customers(demand=None), history=history, demand_cv=None, **settings)


def test_days_without_orders_count_as_zero_and_returns_are_netted():
    history = table(
        "date customer quantity",
        ("2025-01-01", "A", 4), ("2025-01-01", "A", 4), ("2025-01-04", "A", 6),
        ("2025-01-04", "A", -2), ("2025-01-02", "B", -1),
    )  # fmt: skip
    instance = estimate(history)
    assert instance.history["A"].tolist() == [8, 0, 0, 4]
    assert instance.problem.mean.ravel().tolist() == [3, 0, 0]
    assert instance.problem.variance.ravel() == pytest.approx([np.var([8, 0, 0, 4], ddof=1), 0, 0])
    assert estimate(history, history_returns="ignore").problem.mean.flat[0] == 3.5
    window = estimate(history, history_start="2025-01-03", history_end="2025-01-08")
    assert window.history["A"].tolist() == [0, 4, 0, 0, 0, 0]


def test_ordinary_demand_gives_its_moments_and_no_warning():
    quantities = 100 + 10 * NOISE
    with silence():
        problem = estimate(orders(quantities)).problem
    assert problem.mean.ravel() == pytest.approx(quantities.mean(axis=0))
    assert problem.variance.ravel() == pytest.approx(quantities.var(axis=0, ddof=1))
    assert problem.correlation.independent


def test_weekly_buckets_and_weekly_totals_agree():
    daily = 100 + 10 * NOISE
    weekly = daily.reshape(-1, 7, 3).sum(axis=1)
    for instance in (
        estimate(orders(daily), history_bucket="week"),
        estimate(orders(weekly, freq="7D")),
    ):
        assert instance.history.attrs == {"bucket": "week", "days": (7,) * 100}
        assert instance.problem.mean.ravel() == pytest.approx(daily.mean(axis=0))
        assert instance.problem.variance.ravel() == pytest.approx(weekly.var(axis=0, ddof=1) / 7)


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_monthly_totals_cover_their_months(freq):
    days = pd.date_range("2024-01-01", periods=12, freq=freq).days_in_month.to_numpy()
    problem = estimate(orders(np.outer(days, [1, 2, 3]), freq=freq)).problem
    assert problem.mean.ravel().tolist() == [1, 2, 3]
    assert not problem.variance.any()


@pytest.mark.parametrize("bucket", ["week", "month"])
def test_a_partial_bucket_is_not_taken_for_a_slump(bucket):
    problem = estimate(orders(np.full((75, 3), 5), "2024-01-20"), history_bucket=bucket).problem
    assert problem.mean.ravel().tolist() == [5, 5, 5]
    assert not problem.variance.any()


def test_weekends_do_not_count_in_a_year_of_working_days():
    problem = estimate(orders(np.full((50, 3), 5), freq="B"), days_per_year=260).problem
    assert problem.mean.ravel().tolist() == [5, 5, 5]
    assert not problem.variance.any()


def test_products():
    both = pd.concat(
        [orders(np.full((5, 3), k)).assign(product=p) for k, p in ((1, "p"), (2, "q"))]
    )
    instance = estimate(both.query("product == 'p' or customer == 'B'"))
    assert instance.problem.mean[0].tolist() == [[1, 1, 1], [0, 2, 0]]
    assert instance.problem.needed[0, 1].tolist() == [False, True, False]
    assert instance.history["q", "B"].tolist() == [2] * 5


@pytest.mark.parametrize("method", ["factor", "shrunk"])
def test_correlation_is_recovered(method):
    truth = np.array([[1, 0.8, -0.4], [0.8, 1, -0.32], [-0.4, -0.32, 1]])
    history = orders(100 + 10 * NOISE @ np.linalg.cholesky(truth).T)
    instance = estimate(history, history_correlation=method)
    assert instance.problem.correlation.matrix() == pytest.approx(truth, abs=0.08)
    assert instance.replace(demand_correlation=0).problem.correlation.independent


@pytest.mark.parametrize("shape", [(30, 8), (8, 30)])
def test_shrinkage_equals_its_definition(shape):
    random, count = np.random.default_rng(1), shape[0]
    samples = random.normal(size=shape) + random.normal(size=(count, 1))
    scores = (samples - samples.mean(axis=0)) / samples.std(axis=0, ddof=1)
    products, pairs = scores[:, :, None] * scores[:, None], ~np.eye(shape[1], dtype=bool)
    sample = np.corrcoef(samples.T)
    noise = count / (count - 1) ** 3 * ((products - products.mean(axis=0)) ** 2).sum(axis=0)
    kept = 1 - noise[pairs].sum() / (sample[pairs] ** 2).sum()
    assert estimation.shrunk(scores).matrix() == pytest.approx(np.where(pairs, kept * sample, 1))


@pytest.mark.parametrize(
    ("quantities", "message"),
    [
        (np.where(NOISE > 1.5, 500, 0), "far from normal"),
        (100 + 10 * NOISE + np.arange(700)[:, None] / 10, "not stationary"),
        (100 + 10 * np.repeat(NOISE[:175], 4, axis=0), "several periods on end"),
        (100 + NOISE[:4], "only 4 periods"),
    ],
)
def test_doubts_are_raised(quantities, message):
    with pytest.warns(lc.InputWarning, match=message):
        estimate(orders(quantities))


def test_a_mistyped_year_is_pointed_out():
    history = orders(100 + NOISE[:50])
    history.loc[0, "date"] = pd.Timestamp("2014-01-01")
    with pytest.warns(lc.InputWarning, match="between 2014-01-01 and 2024-01-01"):
        estimate(history)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (orders(np.ones((1, 3))), "a single day"),
        (orders(np.ones((6, 3)), freq="QS"), "3 months apart"),
        (orders(np.ones((3, 3))).replace("C", "D"), "row 2, column 'customer'.*'D'"),
        (orders(np.ones((3, 3))).assign(quantity=np.nan), "'quantity': the cell is empty"),
    ],
)
def test_faults_are_named(history, message):
    with pytest.raises(lc.InputError, match=message):
        estimate(history)


def test_too_many_periods(monkeypatch):
    monkeypatch.setattr(limits, "HISTORY_CELLS", 100)
    with pytest.raises(lc.InputError, match=r"700 days × 3 series.*history_bucket"):
        estimate(orders(NOISE))
