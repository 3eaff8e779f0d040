"""Periods, scales and units of length: what a text states, and what that does to a column."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.schema import COLUMNS, DEMAND_MEASURES, KM_PER, LAYOUTS, PERIODS

PER_YEAR = {"week": 365 / 7, "month": 12.0, "quarter": 4.0, "year": 1.0}
FLOWS = ("throughput", "min_throughput", "max_dispatches")
YEARLY = ("fixed_cost", "holding_cost", "tooling_cost", "annual_cost", *FLOWS)
DURATIONS = ("lead_time", "lead_time_sd", "review_period")
LENGTHS = ("distance", "within", "x", "y")
KM = KM_PER | {"m": 1e-3, "ft": 0.0003048}

_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365 / 12, "year": 365.0}
_MONEY = "|".join(words.MONEY)
_SCALES = {
    1e3: re.compile(
        rf"\b(thousands?|keur|kusd|kt|k ({_MONEY}|units)|({_MONEY}|in) k)\b"
        rf"|\b(in|{_MONEY}) 000\b|(?<!\d )\b000 (s|{_MONEY}|units)\b"
        rf"|\b(in|x) 1 ?000\b|\b1 ?000 (s|{_MONEY}|units)\b"
    ),
    1e6: re.compile(rf"\b(millions?|mio|mn|meur|musd|({_MONEY}) mm?|mm? ({_MONEY}))\b"),
    0.01: re.compile(r"\b(cents?|pence)\b"),
}
# In free text these are as likely to be something else, unless they follow "per".
_SHORT = (
    *("h", "d", "hr", "mo", "mon", "pa", "fy", "season", "seasonal", "shift"),
    *("tag", "dia", "mes"),
)
_PER = ("per", "a", "each", "pro", "par", "por")


@dataclass(frozen=True)
class Meaning:
    """A header's column, and how its numbers convert. Of two for one column, the lower `rank` wins.

    `factor` includes `scale`. A flow by the day has yet to be multiplied by the days of a year.
    """

    column: str
    rank: int = 0
    factor: float = 1.0
    remark: str = ""
    period: str | None = None
    percent: bool = False
    distance_unit: str | None = None
    refusal: str = ""
    doubt: str = ""
    scale: float = 1.0
    goods: str | None = None  # what is counted, such as "kg" or "pallet"


class Stated(NamedTuple):
    """What a text says of the numbers that it describes."""

    scale: float | None = None
    period: str | None = None
    length: str | None = None  # a key of KM
    percent: bool = False
    goods: str | None = None
    unclear: bool = False  # it speaks of time, but of no one period


def stated(text: str) -> Stated:
    parts = words.words(re.sub(r"(?<!\d)['’(\[]000", " in 000", text))
    joined = " ".join(parts)
    scale = next((size for size, pattern in _SCALES.items() if pattern.search(joined)), None)
    sure, bare, counted = set(), set(), False
    for before, part in zip(["", *parts], parts, strict=False):
        period = words.PERIODS.get(part)
        if period is None:
            continue
        if before in _PER or part.endswith(("ly", "annual", "ised", "ized")):
            sure.add(period)
        elif before.isdigit() and before != "1" and len(before) < 4:
            counted = True
        elif part not in _SHORT:
            bare.add(period)
    periods = sure or bare
    return Stated(
        scale,
        next(iter(periods)) if len(periods) == 1 else None,
        next((words.LENGTHS[p] for p in parts if p in words.LENGTHS and scale != 1e6), None),
        "percent" in parts,
        words.goods(parts),
        len(periods) > 1 or (counted and not sure),
    )


def measure_of(column: str) -> str:
    """ "demand_sd" for "weekly_demand_sd"."""
    return column[column.index("demand") :] if "_demand" in column else column


def has_period(table: str, column: str) -> bool:
    if column == "unit_cost":
        return table == "lanes"
    return measure_of(column) in (*DEMAND_MEASURES, *YEARLY, *DURATIONS, "capacity")


def has_scale(column: str) -> bool:
    return COLUMNS[column].unit.startswith(("money", "units"))


def applied(table: str, found: Meaning, said: Stated) -> Meaning:
    """Add what is said, where the meaning leaves it open and the column can take it."""
    column = found.column
    if said.scale and found.scale == 1 and has_scale(column):
        found = scaled(found, said.scale)
    if said.length and not found.distance_unit and column in LENGTHS:
        found = in_length(found, said.length)
    if said.period and not found.period and has_period(table, column):
        found = for_period(table, found, said.period)
    percent = said.percent and COLUMNS[column].unit in ("fraction", "ratio", "")
    return replace(found, percent=found.percent or percent, goods=found.goods or said.goods)


def scaled(found: Meaning, scale: float) -> Meaning:
    scale **= 2 if found.column.endswith("demand_variance") else 1
    found = replace(found, factor=found.factor * scale, scale=scale)
    return remarked(found, f"times {scale:,.13g}")


def in_length(found: Meaning, unit: str) -> Meaning:
    larger = {"m": "km", "ft": "mi"}.get(unit, unit)
    found = replace(found, factor=found.factor * KM[unit] / KM[larger], distance_unit=larger)
    return remarked(found, f"from {unit}" * (unit != larger))


def for_period(table: str, found: Meaning, period: str) -> Meaning:
    column = found.column
    if column == "capacity" and "throughput" in LAYOUTS[table]:
        column = "throughput"
    if column == "unit_cost" and table == "lanes":
        column = "annual_cost"
    if column in DEMAND_MEASURES and period in ("day", *PERIODS):
        return replace(found, column=PERIODS.get(period, "") + column, period=period)
    if column == "quantity" or (column == "demand_cv" and period == "day"):
        return found
    if column in FLOWS and period == "day":
        return remarked(replace(found, column=column, period=period), "times days_per_year")
    if column in YEARLY and period in PER_YEAR:
        factor, unit = PER_YEAR[period], "a year"
    elif column in DURATIONS and period in _DAYS:
        factor, unit = _DAYS[period], "days"
    else:
        return replace(found, refusal=f"is by the {period}, but must be in {COLUMNS[column].unit}")
    found = replace(found, column=column, factor=found.factor * factor, period=period)
    return remarked(found, f"times {factor:.6g}, from {period}s to {unit}" * (factor != 1))


def full_factor(found: Meaning, days_per_year: float) -> float:
    return found.factor * (days_per_year if found.column in FLOWS and found.period == "day" else 1)


def remarked(found: Meaning, remark: str) -> Meaning:
    return replace(found, remark="; ".join(filter(None, [found.remark, remark])))
