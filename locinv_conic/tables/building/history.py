"""An order history in periods, and the demand that it implies."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.tables import limits
from locinv_conic.tables.building import estimation
from locinv_conic.tables.building.demand import Demand, days_in, demand_shape, imply_products
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.table import Table

_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True, eq=False)
class History:
    table: Table
    quantity: Floats  # periods × products × customers
    days: Floats  # days with demand in each period
    ordered: Bools  # products × customers: whether there is any row


def bucketed(inputs: Inputs) -> History | None:
    """Add the orders up by period; one without orders counts as zero. Sets `inputs.history`."""
    table = inputs.table("history")
    if table is None:
        return None
    imply_products(inputs, table)
    _, products, customers = demand_shape(inputs, table)
    dates = inputs.dates(table, "date")
    bucket, calendar, period, days = _periods(inputs, table, dates)
    limits.check_size(
        f"{len(days):,} {bucket}s × {products * customers:,} series of {table.source}",
        len(days) * products * customers,
        limits.HISTORY_CELLS,
        32,
        'Set history_bucket = "week" or "month", or a later history_start.',
    )
    series = inputs.positions(table, "customer")
    if "product" in table:
        series += customers * np.maximum(inputs.positions(table, "product"), 0)
    amounts = _amounts(inputs, table)
    inside = (dates >= calendar[0]) & (dates <= calendar[-1])
    if not inside.all():
        inputs.note(f"{table.source}: {(~inside).sum():,} rows outside the period are left out.")
        dates, series, amounts = dates[inside], series[inside], amounts[inside]
    ordered = np.bincount(series, minlength=products * customers).reshape(products, -1) > 0
    series += (period * products * customers)[(dates - calendar[0]).view(np.int64)]
    sums = np.bincount(series, amounts, len(days) * products * customers)
    quantity = sums.astype(float, copy=False).reshape(len(days), products, customers)
    starts = calendar[np.unique(period, return_index=True)[1]]
    if not days.all():
        quantity, starts, days = quantity[days > 0], starts[days > 0], days[days > 0]
    if len(days) < 2:
        raise InputError(
            f"{table.source} covers a single {bucket}, from {calendar[0]}, and a deviation needs "
            "at least two. Give a longer history, or a shorter history_bucket."
        )
    inputs.note(
        f"{table.source}: {len(days):,} {bucket}s from {calendar[0]} to {calendar[-1]}. A {bucket} "
        "without orders counts as zero."
    )
    inputs.history = _frame(inputs, quantity, starts)
    inputs.history.attrs = {"bucket": bucket, "days": tuple(days.tolist())}
    return History(table, quantity, days, ordered)


def estimated_demand(inputs: Inputs, history: History) -> tuple[Demand, Correlation | None]:
    """The correlation is None if the user states it."""
    shape = demand_shape(inputs, history.table)
    mean, variance, scores = estimation.moments(history.quantity, history.days)
    source = history.table.source
    silent = ~history.ordered.any(axis=0)
    if silent.any():
        names = np.array(inputs.names("customer"))[silent]
        inputs.warn(f"{source} has no orders from {listed(names)}: their demand is zero.")
    if (mean < 0).any():
        inputs.warn(f"{source}: returns exceed orders for {_named(inputs, mean < 0)}: demand is 0.")
    if len(history.days) < 10:
        inputs.warn(f"{source} has only {len(history.days)} periods, so the deviations are rough.")
    for where, doubt in estimation.doubts(history.quantity, mean, variance, scores):
        inputs.warn(f"{source}: the demand of {_named(inputs, where)} {doubt}")
    needed = history.ordered | (shape[1] == 1)
    demand = Demand(
        mean=np.repeat([np.maximum(mean, 0.0)], shape[0], axis=0),
        variance=np.repeat([np.where(mean < 0, 0.0, variance)], shape[0], axis=0),
        needed=np.repeat([needed], shape[0], axis=0),
    )
    return demand, _correlation(inputs, scores)


def _correlation(inputs: Inputs, scores: Floats) -> Correlation | None:
    if any(map(inputs.given, ("demand_correlation", "correlation", "correlation_factors"))):
        return None
    method, customers = inputs.setting("history_correlation"), scores.shape[2]
    if method == "none":
        return Correlation.constant(customers)
    # Each product's periods are further samples of the same correlation between customers.
    samples = scores.reshape(-1, customers)
    what, advice = "the periods or customers to correlate", 'Set history_correlation = "none".'
    limits.check_size(what, min(samples.shape), limits.CORRELATED, 32 * min(samples.shape), advice)
    estimate = estimation.factor_model if method == "factor" else estimation.shrunk
    correlation = estimate(samples)
    if correlation.independent:
        inputs.note("The history shows no correlation between customers beyond chance.")
    else:
        factors = correlation.factors
        average = ((factors.sum(axis=0) ** 2).sum() - (factors**2).sum()) / customers
        inputs.note(
            f"Correlation between customers is estimated from the history ({method}, rank "
            f"{factors.shape[1]}). It averages {average / (customers - 1):.2f}."
        )
    return correlation


def _periods(
    inputs: Inputs, table: Table, dates: np.ndarray
) -> tuple[str, np.ndarray, np.ndarray, Floats]:
    """The bucket, every day that is covered, each day's period, and each period's length."""
    seen = np.unique(pd.unique(dates.view(np.int64))).view("M8[D]")
    spacing, bucket = _spacing(table, seen, inputs), inputs.setting("history_bucket")
    if bucket == "auto":
        bucket = spacing
    if spacing not in ("day", bucket):
        inputs.warn(
            f"{table.source} has one date a {spacing}, but history_bucket is {bucket!r}. If its "
            f"rows are totals of a {spacing}, the deviations are wrong."
        )
    calendar = _calendar(inputs, table, seen, spacing if spacing == bucket else "day")
    offsets = np.arange(len(calendar))
    months = calendar.astype("M8[M]").view(np.int64)
    period = {"day": offsets, "week": offsets // 7, "month": months - months[0]}[bucket]
    days = np.bincount(period, _working_days(inputs, seen, calendar)).astype(float)
    return bucket, calendar, period, days


def _spacing(table: Table, seen: np.ndarray, inputs: Inputs) -> str:
    """Whether the rows are dated by the day, or are totals of weeks or months already."""
    months = seen.astype("M8[M]")
    same_day = np.ptp(seen - months) == 0 * _DAY or ((seen + _DAY).astype("M8[M]") > months).all()
    if len(seen) < 3:
        return "day"
    if same_day:
        spacing, step = "month", np.gcd.reduce(np.diff(months.view(np.int64)))
    else:
        step = np.gcd.reduce(np.diff(seen.view(np.int64)))
        spacing, step = ("day", 1) if step % 7 else ("week", step // 7)
    if step > 1 and not inputs.given("history_bucket"):
        raise InputError(
            f"{table.source}: the dates lie {step} {spacing}s apart. Totals of such periods cannot "
            "be used; for single orders, set history_bucket to day, week or month."
        )
    return spacing


def _calendar(inputs: Inputs, table: Table, seen: np.ndarray, spacing: str) -> np.ndarray:
    """A weekly or monthly total covers all of its period."""
    start, end = (inputs.setting(name) for name in ("history_start", "history_end"))
    first = np.datetime64(start, "D") if start else seen[0]
    last = np.datetime64(end, "D") if end else seen[-1]
    seen = seen[(seen >= first) & (seen <= last)]
    if not len(seen):
        raise InputError(f"{table.source} has no orders from {first} to {last}.")
    if spacing == "week":
        first += (seen[0] - first) % (7 * _DAY)
        last += 6 * _DAY - (last - first) % (7 * _DAY)
    elif spacing == "month":
        months = np.array([first, last], "M8[M]") + np.array([0, 1])
        first, last = months.astype("M8[D]") - np.array([0, 1])
    gaps = np.diff(seen, append=seen[-1]).view(np.int64)
    if gaps.max() > max(62, 0.2 * gaps.sum()):
        before, after = seen[gaps.argmax()], seen[gaps.argmax() + 1]
        inputs.warn(
            f"{table.source} has no orders at all between {before} and {after}, which lowers every "
            "mean. If a date is mistyped, mend it, or set history_start or history_end."
        )
    return np.arange(first, last + _DAY)


def _working_days(inputs: Inputs, seen: np.ndarray, calendar: np.ndarray) -> Floats:
    """How much of a day with demand each calendar day is, when a year has fewer than 365."""
    week = days_in("week", inputs.setting("days_per_year"))
    weekdays = np.unique(seen.view(np.int64) % 7)
    if len(weekdays) < 7 and round(week) == len(weekdays):
        inputs.note(f"Only {len(weekdays)} days of the week have orders; the others do not count.")
        return np.isin(calendar.view(np.int64) % 7, weekdays).astype(float)
    return np.full(len(calendar), week / 7)


def _amounts(inputs: Inputs, table: Table) -> Floats:
    amounts = inputs.column(table, "quantity")
    returns = amounts < 0
    netted = inputs.setting("history_returns") == "net"
    if returns.any():
        fate = "are netted against the orders of their period" if netted else "are ignored"
        total = -amounts[returns].sum()
        inputs.note(f"{table.source}: {returns.sum():,} returns of {total:,.10g} units {fate}.")
    return amounts if netted else np.maximum(amounts, 0.0)


def _frame(inputs: Inputs, quantity: Floats, starts: np.ndarray) -> pd.DataFrame:
    columns = pd.Index(inputs.names("customer"), name="customer")
    if products := inputs.names("product"):
        columns = pd.MultiIndex.from_product([products, columns], names=["product", "customer"])
    index = pd.DatetimeIndex(starts, name="date")
    return pd.DataFrame(quantity.reshape(len(starts), -1), index, columns, copy=False)


def _named(inputs: Inputs, where: Bools) -> str:
    """The customers that are marked in a products × customers array."""
    return listed(np.array(inputs.names("customer"))[where.any(axis=0)], 3)
