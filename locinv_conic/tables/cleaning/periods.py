"""Periods that are not written as dates: in the header, or as a year and a number."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import as_text, distinct
from locinv_conic.tables.cleaning.dates import date_column, is_date, month_number
from locinv_conic.tables.table import Sheet

_MEASURE = re.compile(r"(?i)\b(demand|sales|qty|quantity|units|volume|orders|of|in)\b|[()]")
_NUMBERED = re.compile(r"(day|d|week|wk|w|kw|cw|month|m) ?0*(\d{1,3})")
_STEPS = {"d": "day", "w": "week", "k": "week", "c": "week", "m": "month"}
# Numbered periods are placed in this year, which begins on a Monday.
_NOMINAL = 2001


def date_positions(titles: Sequence[str], *, sure: bool) -> list[int]:
    """The headers that are periods of a history, if there are three or more.

    Unless the sheet is `sure` to be one, 45292 and W1 may be the names of places.
    """
    found = []
    for position, title in enumerate(titles):
        text = _period_text(title)
        doubtful = text.isdigit() or re.fullmatch(r"[a-z] ?\d+", text)
        if text and (sure or not doubtful) and (_counted(text) or is_date(text)):
            found.append(position)
    return found if len(found) >= 3 else []


def header_dates(
    sheet: Sheet, positions: list[int], settings: Mapping[str, Any], notes: list[str]
) -> np.ndarray:
    texts = [_period_text(sheet.headers[k]) for k in positions]
    counted = [found for text in texts if (found := _counted(text))]
    if len(counted) == len(texts):
        steps, numbers = np.array([n for _, n in counted]), [n for _, n in counted]
        if counted[0][0] == "month":
            # From December on to January.
            numbers = steps + 12 * np.cumsum(np.diff(steps, prepend=0) < 0)
        notes.append(f"{sheet.source} names no year, so its periods are placed in {_NOMINAL}.")
        return _dated(counted[0][0], np.full(len(texts), _NOMINAL), np.asarray(numbers))
    cells = pd.DataFrame({0: texts}, [sheet.header_row] * len(texts), dtype=object)
    return date_column(Sheet(sheet.source, ("the header",), cells), 0, settings.get("date_order"))


def with_dates(sheet: Sheet, mapping: Mapping[str, Any], notes: list[str]) -> Sheet:
    """Turn columns such as Year and Month, or a week's number, into one of dates."""
    titles = [words.squashed(header) for header in sheet.headers]
    found = [headers.meaning("history", header, mapping) for header in sheet.headers]
    if any(m and m.column == "date" and m.rank < words.LOOSE for m in found):
        return sheet
    parts = {
        step: (position, numbers)
        for position, title in enumerate(titles)
        for step in ("year", "month", "week", "day")
        if title.removesuffix("number").removesuffix("no") == step
        and (numbers := _numbers(sheet.cells[position], step)) is not None
    }
    step = next((step for step in ("week", "month", "day") if step in parts), None)
    if step is None:
        return sheet
    if "year" not in parts:
        notes.append(f"{sheet.source} names no year, so its periods are placed in {_NOMINAL}.")
    years = parts["year"][1] if "year" in parts else np.full(len(sheet.cells), _NOMINAL)
    dates = _dated(step, years, parts[step][1])
    if step == "month" and "day" in parts:
        dates += (parts["day"][1] - 1).astype("m8[D]")
    used = [position for position, _ in parts.values()]
    kept = [k for k in range(len(titles)) if k not in used]
    cells = sheet.cells[kept].set_axis(range(len(kept)), axis=1)
    cells[len(kept)] = dates
    return replace(sheet, headers=(*(sheet.headers[k] for k in kept), "date"), cells=cells)


def _period_text(title: str) -> str:
    return " ".join(_MEASURE.sub(" ", title.replace("_", " ")).lower().split()).strip(" -:")


def _counted(text: str) -> tuple[str, int] | None:
    """ "Week 3" or "Mar" as a step and a number."""
    if numbered := _NUMBERED.fullmatch(text):
        return _STEPS[numbered[1][0]], int(numbered[2])
    return ("month", number) if (number := month_number(text)) else None


def _numbers(cells: pd.Series, step: str) -> np.ndarray | None:
    """Each cell as the number of a period, or None if one is not."""
    codes, values = distinct(cells)
    low, high = (1900, 2200) if step == "year" else (0, 1000)
    numbers = np.full(len(values), -1)
    for k, text in enumerate(as_text(value).lower() for value in values):
        if text.isdecimal() and len(text) < 5:
            numbers[k] = int(text)
        elif counted := _counted(text):
            numbers[k] = counted[1]
    numbers = numbers[codes]
    return numbers if ((numbers >= low) & (numbers < high)).all() else None


def _dated(step: str, years: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """The first day of each period. Weeks are those of ISO 8601."""
    starts = (years - 1970).astype("M8[Y]")
    if step == "month":
        return (starts.astype("M8[M]") + (numbers - 1)).astype("M8[s]")
    days = starts.astype("M8[D]")
    if step == "week":
        days = np.busday_offset(days + 3, 0, "backward", weekmask="Mon") + 6 * (numbers - 1)
    return (days + (numbers - 1)).astype("M8[s]")
