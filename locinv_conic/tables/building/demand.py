"""Mean and variance of daily demand, from the customers or from a table of demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.tables import limits
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.layers import Layout
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.schema import PERIODS
from locinv_conic.tables.table import Table


@dataclass(frozen=True, eq=False)
class Demand:
    """Arrays are scenarios × products × customers."""

    mean: Floats
    variance: Floats
    needed: Bools


def stated_demand(inputs: Inputs) -> Demand:
    table = inputs.table("demand") or inputs.customers
    imply_products(inputs, table)
    shape = demand_shape(inputs, table)
    mean = daily_mean(inputs, table)
    arrays = [mean, _daily_variance(inputs, table, mean)]
    if table.name == "demand":
        layout = Layout(inputs, table, ("scenario", "product", "customer"))
        arrays = [layout.spread(values) for values in arrays]
    mean, variance = (np.broadcast_to(values, shape) for values in arrays)
    demand = Demand(np.nan_to_num(mean), np.nan_to_num(variance), ~np.isnan(mean))
    report_absent(inputs, table, demand.needed)
    return demand


def unserved_costs(inputs: Inputs, shape: tuple[int, ...]) -> Floats:
    """From the table of demand, or else the customers, or the settings; else infinite."""
    cost, table = inputs.numbers(inputs.customers, "unserved_cost"), inputs.table("demand")
    if table and "unserved_cost" in table:
        layout = Layout(inputs, table, ("scenario", "product", "customer"))
        cost = layout.spread(inputs.column(table, "unserved_cost"), cost)
    return np.broadcast_to(cost, shape)


def annual_demand(inputs: Inputs) -> Floats:
    """Each customer's demand in a year, for the models in which it is certain."""
    table = inputs.customers
    if "annual_demand" in table and not np.isnan(inputs.column(table, "annual_demand")).any():
        return inputs.column(table, "annual_demand")
    return daily_mean(inputs, table) * inputs.setting("days_per_year")


def daily_mean(inputs: Inputs, table: Table) -> Floats:
    stated = _per_day(inputs, table, "demand")
    if not stated:
        raise inputs.missing(table, "demand", ", or 'annual_demand'")
    mean = _one_of(table, stated)
    if np.isnan(mean).any():
        row = int(np.isnan(mean).argmax())
        raise table.fault(row, next(iter(stated)), "the cell is empty. Write 0 for no demand.")
    return mean


def days_in(period: str, days_per_year: float) -> float:
    """The days with demand in a period. A year of working days has working weeks."""
    if period == "week":
        return 7 * days_per_year / 365 if 200 <= days_per_year < 360 else 7.0
    return {"day": 1.0, "month": days_per_year / 12, "quarter": days_per_year / 4}.get(
        period, days_per_year
    )


def imply_products(inputs: Inputs, table: Table) -> None:
    """Without a table of products, they are those that the demand names."""
    if "product" in table:
        empty = (table.frame["product"] == "").to_numpy()
        if empty.any() and not empty.all():
            raise table.fault(int(empty.argmax()), "product", "the cell is empty.")
        if not empty.any() and not inputs.given("products"):
            names = pd.DataFrame({"name": list(table.frame["product"].unique())})
            alike = names["name"][names["name"].map(folded).duplicated(keep=False)]
            if len(alike):
                inputs.warn(f"{table.source}: {listed(alike)} are taken as different products.")
            inputs.imply(Table("products", f"the products of {table.source}", names))


def demand_shape(inputs: Inputs, table: Table) -> tuple[int, int, int]:
    scenarios, products = (len(inputs.names(kind)) or 1 for kind in ("scenario", "product"))
    if products > 1 and ("product" not in table or (table.frame["product"] == "").all()):
        raise InputError(
            f"There are {products} products, but {table.source} does not say which one its demand "
            "is for. Give a table of demand with the columns customer, product and demand."
        )
    places = max(len(inputs.customers), len(inputs.sites))
    limits.check_size(
        f"{scenarios:,} scenarios × {products:,} products × {places:,} places",
        scenarios * products * places,
        limits.DEMANDS,
        64,
        "Group the products into families, or use fewer scenarios.",
    )
    return scenarios, products, len(inputs.customers)


def report_absent(inputs: Inputs, table: Table, needed: Bools) -> None:
    for kind, axes in (("customer", (0, 1)), ("product", (0, 2)), ("scenario", (1, 2))):
        absent = np.flatnonzero(~needed.any(axis=axes))
        if len(absent):
            names = inputs.names(kind)
            inputs.warn(
                f"{table.source} has no row for the {kind} {listed(names[k] for k in absent)}, so "
                "there is nothing to serve there."
            )


def _per_day(inputs: Inputs, table: Table, measure: str) -> dict[str, Floats]:
    """Each column that states a measure, as a daily mean or variance. Days are independent."""
    power = 2 if measure == "demand_sd" else 1
    return {
        prefix + measure: inputs.column(table, prefix + measure) ** power
        / (days_in(period, inputs.setting("days_per_year")) if prefix else 1.0)
        for period, prefix in ({"day": ""} | PERIODS).items()
        if prefix + measure in table
    }


def _one_of(table: Table, stated: dict[str, Floats]) -> Floats:
    """The first value in each row. Others may repeat it, as rounded, but not contradict it."""
    values = np.full(len(table), np.nan)
    for column, other in stated.items():
        clash = np.abs(other - values) > 0.02 * np.maximum(other, values)
        if clash.any():
            row = int(clash.argmax())
            first = next(name for name in stated if not np.isnan(stated[name][row]))
            cells = table.frame.iloc[row]
            raise table.fault(
                row,
                column,
                f"{cells[column]:g} contradicts the {cells[first]:g} in column "
                f"{table.headers.get(first, first)!r}. Keep one of them.",
            )
        values = np.where(np.isnan(values), other, values)
    return values


def _daily_variance(inputs: Inputs, table: Table, mean: Floats) -> Floats:
    stated = _per_day(inputs, table, "demand_variance") | _per_day(inputs, table, "demand_sd")
    rules = {"demand_cv": lambda cv: (cv * mean) ** 2, "variance_to_mean": lambda r: r * mean}
    variance = _one_of(table, stated)
    ratios = {
        name: rule(inputs.column(table, name)) for name, rule in rules.items() if name in table
    }
    variance = np.where(np.isnan(variance), _one_of(table, ratios), variance)
    for name, rule in rules.items():
        if inputs.given(name) and np.isnan(variance).any():
            variance = np.where(np.isnan(variance), rule(inputs.setting(name)), variance)
    unknown = np.isnan(variance)
    if unknown.all():
        inputs.warn(
            f"Safety stock is zero: {table.source} has no demand_sd or demand_variance, and "
            "neither demand_cv nor variance_to_mean is set."
        )
    elif (unknown & (mean > 0)).any():
        raise table.fault(
            int((unknown & (mean > 0)).argmax()),
            next(iter(stated | ratios)),
            "the cell is empty. Fill it in, or set demand_cv or variance_to_mean for such rows.",
        )
    return np.nan_to_num(variance)
