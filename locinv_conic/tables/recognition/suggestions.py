"""The sheets and columns that come nearest to what is missing."""

from __future__ import annotations

from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np

from locinv_conic.problems.base import Floats
from locinv_conic.tables.cleaning import headers, units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import readings
from locinv_conic.tables.cleaning.columns import holds_numbers
from locinv_conic.tables.cleaning.dates import holds_dates
from locinv_conic.tables.recognition.profiles import Profile
from locinv_conic.tables.recognition.roles import LINES, Roles
from locinv_conic.tables.schema import COLUMNS
from locinv_conic.tables.table import Sheet

_COMMENTS = {
    "demand": 'a guess, by the day; or "weekly_demand", "monthly_demand", "annual_demand"',
    "distance": 'a guess; or "unit_cost", or "annual_cost"',
    "fixed_cost": 'a guess, by the year; or "fixed_cost per month"',
}


class Guess(NamedTuple):
    candidates: list[str]  # headers, the nearest first
    taken: dict[int, str]  # the column to map each position to
    comment: str = "a guess"


def sheets(roles: Roles) -> dict[str, Profile]:
    """An unread sheet for each table that the instance cannot do without."""
    free = [look for look in roles.free if look.name in roles.unread and look.numeric]
    like = {roles.resembles.get(look.name): look for look in free[::-1]}
    lists = [look for look in free if roles.resembles.get(look.name) in (None, "locations")]
    lists.sort(key=lambda look: -len(look.sample(look.numeric[0])))
    found = {}
    if lists and not roles.has("customers", *LINES):
        found["customers"] = lists.pop(0)
        found |= {"sites": lists[0]} if lists and not roles.has("sites") else {}
    if not roles.has("lanes", "distances", "locations") and not roles.are_placed("customers"):
        found |= {name: like[name] for name in ("lanes", "distances") if name in like}
    return found


def described(need: str) -> str:
    kinds = {
        "coordinates": "coordinates, postal codes or cities",
        "distance": "distance, unit_cost or annual_cost",
    }
    return kinds.get(need, f"column {need}")


def columns(table: str, need: str, sheet: Sheet, free: list[int]) -> Guess:
    """Among the columns of the right kind, those whose headers are most alike."""
    free = [position for position in free if sheet.headers[position]]
    numeric = [position for position in free if holds_numbers(sheet, position)]
    if need == "coordinates":
        return _places(table, sheet, numeric, [k for k in free if k not in numeric])
    kind = COLUMNS[need].kind
    if kind == "number":
        fitting = [k for k in numeric if not words.is_key(sheet.headers[k])]
        fitting = [k for k in fitting if need == "quantity" or not (_numbers(sheet, k) < 0).any()]
    elif kind == "date":
        fitting = [position for position in free if holds_dates(sheet.cells[position])]
    else:
        fitting = [k for k in free if k not in numeric and not holds_dates(sheet.cells[k])]
        fitting = fitting or [k for k in numeric if not (_numbers(sheet, k) % 1).any()]
    fitting.sort(key=lambda position: -_likeness(table, need, sheet.headers[position]))
    titles = [sheet.headers[position] for position in fitting]
    dated = (
        need == "demand"
        and titles
        and any(len(t) == 4 and t.isdigit() for t in words.tokens(titles[0]))
    )
    column = "annual_demand" if dated else need
    period = titles and units.has_period(table, need) and units.stated(titles[0]).period
    comment = f"a guess, by the {period} as it says" if period else _COMMENTS.get(need, "a guess")
    return Guess(titles, dict.fromkeys(fitting[:1], column), comment)


def _places(table: str, sheet: Sheet, numeric: list[int], wordy: list[int]) -> Guess:
    """Two neighbouring columns, best if they could be degrees; else one of codes or towns."""
    values = {position: _numbers(sheet, position) for position in numeric}
    pairs = [(k, k + 1) for k in numeric if k + 1 in numeric and not words.is_key(sheet.headers[k])]
    degrees = [
        pair
        for pair in pairs
        if all((values[k] % 1).any() and np.abs(values[k]).max() <= 180 for k in pair)
        and min(np.abs(values[k]).max() for k in pair) <= 90
    ]
    for pair in (degrees or pairs * (len(numeric) > 2))[:1]:
        axes = ("latitude", "longitude") if degrees else ("x", "y")
        fits = [
            sum(_likeness(table, a, sheet.headers[k]) for k, a in zip(pair, order, strict=True))
            - 9 * (order[0] == "latitude" and np.abs(values[pair[0]]).max() > 90)
            - 9 * (order[1] == "latitude" and np.abs(values[pair[1]]).max() > 90)
            for order in (axes, axes[::-1])
        ]
        order = axes if fits[0] + 0.2 >= fits[1] else axes[::-1]
        return Guess([sheet.headers[k] for k in pair], dict(zip(pair, order, strict=True)))
    codes = [k for k in numeric if ((values[k] >= 500) & (values[k] < 1e5)).all()]
    choices = [
        (k, "postal_code") for k in codes if _likeness(table, "postal_code", sheet.headers[k]) > 0.5
    ]
    choices += [(position, "city") for position in wordy]
    if not choices:
        named = [k for k, h in enumerate(sheet.headers) if h and not holds_numbers(sheet, k)]
        return Guess([sheet.headers[k] for k in named[:1]], {})
    return Guess([sheet.headers[position] for position, _ in choices], dict(choices[:1]))


def _numbers(sheet: Sheet, position: int) -> Floats:
    found = readings(sheet.cells[position].iloc[:1000].astype(object))
    values = found.per_row(np.where(np.isnan(found.point), found.comma, found.point))
    return values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)


def _likeness(table: str, column: str, header: str) -> float:
    """From 0 to 1 by spelling, and 2 for a header that was refused for this column."""
    meaning = headers.meaning(table, header)
    if meaning and units.measure_of(meaning.column) == column:
        return 2.0
    text = words.squashed(header)
    spellings = (
        name for ranked in words.spellings(table).values() for name in ranked.get(column, ())
    )
    return max(
        (
            1.0 if len(name) > 3 and name in text else SequenceMatcher(None, name, text).ratio()
            for name in spellings
        ),
        default=0.0,
    )
