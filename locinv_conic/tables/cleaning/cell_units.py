"""Units that are typed into the cell itself: 120k, $1.2M, 5 days, 30 km, 900 a month."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

from locinv_conic.tables.cleaning import units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.units import Meaning, Stated

_SUFFIXED = re.compile(r"(?P<number>[^\d]{0,6}[\d.,' \xa0\u202f]*\d) ?(?P<unit>[^\d]{1,40})")
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "MM": 1e6, "bn": 1e9, "billion": 1e9}


def split_unit(text: str) -> tuple[str, str] | None:
    """A number's text and its unit, if every word after the number is a known one."""
    found = _SUFFIXED.fullmatch(text)
    parts = words.words(found["unit"]) if found else []
    known = (words.is_qualifier(p) or p in words.FILLERS or p in _PREFIXES for p in parts)
    if not found or not parts or not all(known) or "percent" in parts:
        return None
    money = re.match(r"-?[$¢-¥₠-₿]", text) and parts[0] == "m"
    return found["number"], re.sub("^m", "M", found["unit"]) if money else found["unit"].strip()


def with_cell_units(
    table: str, found: Meaning, texts: Collection[str], everywhere: bool, length: str | None
) -> tuple[Meaning, dict[str, float | None]]:
    """The column's meaning, and for each unit the factor that replaces the header's.

    That is None where the unit does not plainly fit the column. `everywhere` says that no cell
    lacks a unit, and `length` is the unit of distance that is set.
    """
    said = {text: _said(text, found.column) for text in texts}
    periods = {one.period for one in said.values() if one}
    period = periods.pop() if len(periods) == 1 else None
    if period and everywhere and not found.period and units.has_period(table, found.column):
        changed = units.for_period(table, found, period)
        found = found if changed.refusal else replace(changed, doubt="")
    lengths = sorted({one.length for one in said.values() if one and one.length})
    if lengths and found.column in units.LENGTHS and not found.distance_unit:
        found = replace(found, distance_unit=length or ("mi" if lengths == ["mi"] else "km"))
    found = replace(found, goods=found.goods or next((s.goods for s in said.values() if s), None))
    return found, {text: one and _factor(table, found, one) for text, one in said.items()}


def _said(text: str, column: str) -> Stated | None:
    """None where "5 days" is given for a rate, or a lone "m" could be several things."""
    parts = words.words(text)
    said = units.stated(f"per {text}" if column in units.DURATIONS else text)
    if column in units.LENGTHS:
        return said if said.length else None
    prefix = _PREFIXES.get(re.split(r"[\W_]", text)[0]) or words.SCALES.get(parts[0])
    timed = any(part in words.PERIODS for part in parts)
    rate = said.period and (column in units.DURATIONS or parts[0] not in words.PERIODS)
    if (timed and not (rate or parts[0].endswith(("ly", "annual")))) or (
        not prefix and "m" in parts
    ):
        return None
    return said._replace(scale=prefix, length=None if said.length == "m" else said.length)


def _factor(table: str, found: Meaning, said: Stated) -> float | None:
    column, rest = found.column, found.factor / found.scale
    if (said.scale and not units.has_scale(column)) or said.goods not in (None, found.goods):
        return None
    if said.length:
        return (
            units.KM[said.length] / units.KM[found.distance_unit] if found.distance_unit else None
        )
    if said.period and said.period != found.period:
        own = units.for_period(table, Meaning(column), said.period)
        daily = column in units.FLOWS and "day" in (said.period, found.period)
        if own.refusal or daily or column not in (*units.YEARLY, *units.DURATIONS):
            return None
        rest = own.factor
    return rest * (said.scale or found.scale)
