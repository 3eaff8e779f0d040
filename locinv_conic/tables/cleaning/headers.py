"""What a header means: its column, and any period, unit or scale that it states."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from locinv_conic.errors import InputError, did_you_mean
from locinv_conic.tables.cleaning import units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.units import DURATIONS, YEARLY, Meaning
from locinv_conic.tables.cleaning.vocabulary import squashed, tokens
from locinv_conic.tables.files.folders import table_name
from locinv_conic.tables.schema import COLUMNS, DEMAND_MEASURES, LAYOUTS

MAPPED = -1  # the rank of a header that the user has mapped
_PER_COUNT = re.compile(r"\bper (\d|thousand|million|hundred)")


def meaning(table: str, header: str, mapping: Mapping[str, Any] | None = None) -> Meaning | None:
    """None for a header that the table has no column for."""
    target = mapped(table, header, mapping) if mapping else None
    if target is None:
        return _understood(table, header)
    found = _understood(table, target)
    if found is None:
        return None
    found = replace(found, rank=MAPPED, doubt="")
    bare = "_".join(tokens(target)) in COLUMNS and "(" not in target
    return with_header(table, found, header) if bare else found


def with_header(table: str, found: Meaning, header: str) -> Meaning:
    """A column that is known by other means, in the units that its header states."""
    if COLUMNS[found.column].kind != "number":
        return found
    said, column = units.stated(header), found.column
    if column in DURATIONS or not units.has_period(table, column):
        said = said._replace(unclear=False)
    kept = f"is taken to be in {COLUMNS[column].unit}"
    if _PER_COUNT.search(" ".join(words.words(header))):
        return replace(found, doubt=kept)
    if said.period and column == "unit_cost":
        return replace(units.applied(table, found, said._replace(period=None)), doubt=kept)
    if said.period and found.period and said.period != found.period:
        doubt = f"is taken as by the {said.period}, as it says, and not as {column}"
        base = replace(found, column=units.measure_of(column), period=None, doubt=doubt)
    else:
        base = found
    changed = units.applied(table, base, said)
    short = (
        units.has_scale(column)
        and not said.scale
        and {"k", "m"} & set(tokens(re.sub(r"^\w\W", "", header)))
    )
    if changed.refusal or short or (said.unclear and not found.period):
        return replace(units.applied(table, found, said._replace(period=None)), doubt=kept)
    return changed


def check_mapping(mapping: Mapping[str, Any]) -> None:
    for header, target in mapping.items():
        if isinstance(target, Mapping):
            if table_name(header) is None:
                raise InputError(f"Setting columns: there is no table {header!r}.")
            check_mapping(target)
        elif not isinstance(target, str):
            raise InputError(f"Setting columns: {header!r} must be given the name of a column.")
        elif target not in ("", "ignore") and not (_is_column(target) or header in COLUMNS):
            hint = did_you_mean(target, COLUMNS)
            raise InputError(f"Setting columns: there is no column {target!r}.{hint}")


def mapped(table: str, header: str, mapping: Mapping[str, Any]) -> str | None:
    """An entry is `header = column`; one that can only be meant the other way round is taken so."""
    names = (table, "distances") if table == "lanes" else (table,)
    own = [v for k, v in mapping.items() if isinstance(v, Mapping) and table_name(k) in names]
    for entries in (*own, mapping):
        pairs = [(key, target) for key, target in entries.items() if isinstance(target, str)]
        turned = [(v, k) for k, v in pairs if k in COLUMNS and v not in (*COLUMNS, "", "ignore")]
        for key, target in turned + pairs:
            if (squashed(key) or key) == (squashed(header) or header) and (
                target in ("", "ignore") or _understood(table, target)
            ):
                return target
    return None


def _is_column(text: str) -> bool:
    return any(_understood(table, text) for table in LAYOUTS)


@cache
def _spellings(table: str) -> dict[str, tuple[str, int]]:
    """Each spelling, without spaces, with its column and rank."""
    found: dict[str, tuple[str, int]] = {}
    for rank, spellings in words.spellings(table).items():
        for column, names in spellings.items():
            for name in names if column in LAYOUTS[table] else ():
                found.setdefault(name, (column, rank))
    return found


def _lookup(table: str, parts: list[str]) -> tuple[str, int] | None:
    text, known = "".join(parts), _spellings(table)
    return known.get(text) or known.get(text.removesuffix("s"))


@lru_cache(maxsize=16384)
def _understood(table: str, header: str) -> Meaning | None:
    if not re.search(r"[^\W\d_]", header):
        return None
    exact, everything = _lookup(table, tokens(header)), words.words(header)
    if exact and not (exact[0] in DEMAND_MEASURES and "usd" in everything):
        if exact[0] == "longitude" and "west" in squashed(header):
            return Meaning("longitude", exact[1], -1.0, "west is positive here: sign changed")
        said = units.stated(header)
        return units.applied(table, Meaning(*exact), units.Stated(length=said.length))
    for parts in (everything, words.words(re.sub(r"\(.*?\)|\[.*?\]", " ", header))):
        core = [part for part in parts if not words.is_qualifier(part)]
        lean = [part for part in core if part not in words.FILLERS]
        found = _lookup(table, core) or _lookup(table, lean)
        if found and COLUMNS[found[0]].kind == "number":
            aside = [part for part in everything if part not in parts]
            return _qualified(table, Meaning(found[0], found[1] + 1), everything, aside)
        if found and core == parts:
            return Meaning(found[0], found[1] + 1)
    return None


def _qualified(table: str, found: Meaning, parts: list[str], aside: list[str]) -> Meaning:
    """Apply what a header says beside the column's name. `aside` is what stands in brackets."""
    column = found.column
    # Elsewhere these letters are the papers' symbols.
    symbols = () if column in DURATIONS or "per" in parts else ("h", "d")
    periods = {words.PERIODS[p] for p in parts if p in words.PERIODS and p not in symbols}
    if refusal := _refusal(column, parts, periods):
        return replace(found, refusal=refusal)
    unknown = [p for p in aside if not words.is_qualifier(p) and p not in words.FILLERS]
    measured = (*DEMAND_MEASURES, *YEARLY, *DURATIONS, "unit_cost", "distance")
    if unknown and not periods and column in measured:
        unit = "the distance_unit" if column == "distance" else COLUMNS[column].unit
        found = replace(found, doubt=f"is taken to be in {unit}")
    if column in DEMAND_MEASURES and set(parts) & set(words.MONEY):
        found = replace(found, doubt="is taken to be in units, not in money")
    for scale in [words.SCALES[part] for part in parts if part in words.SCALES][:1]:
        found = units.scaled(found, scale)
    for length in [words.LENGTHS[part] for part in parts if part in words.LENGTHS][:1]:
        found = units.in_length(found, length) if column in units.LENGTHS else found
    found = replace(found, percent="percent" in parts, goods=words.goods(parts))
    return units.for_period(table, found, periods.pop()) if periods else found


def _refusal(column: str, parts: list[str], periods: set[str]) -> str:
    """Why a header that names a column cannot be taken for it, if there is a reason."""
    unit, text = COLUMNS[column].unit, " ".join(parts)
    counts = [p for p in parts if p.isdigit() and p not in words.SCALES and p != "1"]
    years = all(re.fullmatch(r"20\d\d", count) for count in counts)
    dated = counts or words.MONTHS.search(text)
    if column == "unit_cost" and set(parts) & set(words.DISTANCES):
        return "is a rate per distance, which is the setting transport_rate"
    if column == "unit_cost" and periods and words.is_per_unit(text):
        return "is both for a unit and for a period"
    if "percent" in parts and unit not in ("fraction", "ratio", ""):
        return f"is a percentage, but must be in {unit}"
    if (
        len(periods) > 1
        or (periods and not years)
        or (dated and not periods and "demand" in column)
    ):
        return "does not say clearly which period it covers"
    if _PER_COUNT.search(text):
        return f"is for a number of units, but must be in {unit}"
    if "k" in parts and not re.search(r"k (usd|eur|gbp|chf|units)|(usd|eur|gbp|chf|in) k", text):
        return "may be in thousands"
    if "m" in parts and ("money" in unit or "demand" in column or "units" in unit):
        return "may be in millions or by the month"
    return ""
