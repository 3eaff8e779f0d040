"""What a header means: its column, and any period, unit or scale that it states."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from locinv_conic.errors import InputError, did_you_mean
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.files.folders import table_name
from locinv_conic.tables.schema import COLUMNS, DEMAND_MEASURES, LAYOUTS, PERIODS

_PER_YEAR = {"week": 365 / 7, "month": 12.0, "quarter": 4.0, "year": 1.0}
_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365 / 12, "year": 365.0}
_YEARLY = ("fixed_cost", "holding_cost", "tooling_cost", "throughput", "max_dispatches")
_YEARLY += ("min_throughput", "annual_cost")
_DURATIONS = ("lead_time", "lead_time_sd", "review_period")


@dataclass(frozen=True)
class Meaning:
    """Of two headers for one column, the lower `rank` wins."""

    column: str
    rank: int = 0
    factor: float = 1.0
    remark: str = ""
    period: str | None = None
    percent: bool = False
    distance_unit: str | None = None
    refusal: str = ""
    doubt: str = ""


def tokens(header: str) -> list[str]:
    text = unicodedata.normalize("NFKC", header).replace("%", " percent ").replace("/", " per ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b|SD\b)", " ", text)
    text = re.sub(r"\b(m|ft)[23]\b", "units", text.lower().replace("p.a.", "annual"))
    return re.findall(r"[^\W\d_]+|\d+", text)


def squashed(header: str) -> str:
    return "".join(tokens(header))


def names_sites(corner: str) -> bool:
    """Whether the corner cell of a matrix says that its rows are sites."""
    first = "".join(tokens(re.split(r"[\\/]", corner)[0]))
    return _spellings("lanes").get(first, ("",))[0] in ("site", "site_id")


def distance_unit(header: str) -> str | None:
    return next((words.DISTANCES[t] for t in tokens(header) if t in words.DISTANCES), None)


def meaning(table: str, header: str, mapping: Mapping[str, Any] | None = None) -> Meaning | None:
    """None for a header that the table has no column for."""
    target = _mapped(table, header, mapping or {})
    if target is None:
        return _understood(table, header)
    found = _understood(table, target)
    return replace(found, rank=-1) if found else None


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


def _is_column(text: str) -> bool:
    return any(_understood(table, text) for table in LAYOUTS)


def _mapped(table: str, header: str, mapping: Mapping[str, Any]) -> str | None:
    """An entry is `header = column`; one that can only be meant the other way round is taken so."""
    own = [v for k, v in mapping.items() if isinstance(v, Mapping) and table_name(k) == table]
    for entries in (*own, mapping):
        for key, target in entries.items():
            if not isinstance(target, str):
                continue
            if key in COLUMNS and target not in (*COLUMNS, "", "ignore"):
                key, target = target, key
            fits = target in ("", "ignore") or _understood(table, target)
            if fits and (squashed(key) or key) == (squashed(header) or header):
                return target
    return None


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


@lru_cache(maxsize=4096)
def _understood(table: str, header: str) -> Meaning | None:
    exact = _lookup(table, tokens(header))
    if exact and not (exact[0] in DEMAND_MEASURES and "usd" in _words(header)):
        if exact[0] == "longitude" and "west" in squashed(header):
            return Meaning("longitude", exact[1], -1.0, "west is positive here: sign changed")
        return Meaning(*exact, distance_unit=distance_unit(header))
    everything = _words(header)
    for parts in (everything, _words(re.sub(r"\(.*?\)|\[.*?\]", " ", header))):
        core = [part for part in parts if not words.is_qualifier(part)]
        lean = [part for part in core if part not in words.FILLERS]
        found = _lookup(table, core) or _lookup(table, lean)
        if found and COLUMNS[found[0]].kind == "number":
            aside = [part for part in everything if part not in parts]
            return _qualified(table, Meaning(found[0], found[1] + 1), everything, aside)
        if found and core == parts:
            return Meaning(found[0], found[1] + 1)
    return None


def _words(header: str) -> list[str]:
    """Capitals lose the seams of yearlyDemand, and a sign of money is a word like any other."""
    header = re.sub(r"[$¢-¥₠-₿]", " usd ", header)
    return [part for token in tokens(header) for part in words.unglued(token)]


def _qualified(table: str, found: Meaning, parts: list[str], aside: list[str]) -> Meaning:
    """Apply what a header says beside the column's name. `aside` is what stands in brackets."""
    column = found.column
    # Elsewhere these letters are the papers' symbols.
    symbols = () if column in _DURATIONS or "per" in parts else ("h", "d")
    periods = {words.PERIODS[p] for p in parts if p in words.PERIODS and p not in symbols}
    if refusal := _refusal(column, parts, periods):
        return replace(found, refusal=refusal)
    unknown = [p for p in aside if not words.is_qualifier(p) and p not in words.FILLERS]
    if (
        unknown
        and not periods
        and column in (*DEMAND_MEASURES, *_YEARLY, "lead_time", "review_period")
    ):
        found = replace(found, doubt=f"is taken to be in {COLUMNS[column].unit}")
    if column in DEMAND_MEASURES and set(parts) & set(words.MONEY):
        found = replace(found, doubt="is taken to be in units, not in money")
    for scale in [words.SCALES[part] for part in parts if part in words.SCALES][:1]:
        scale **= 2 if column == "demand_variance" else 1
        found = replace(found, factor=scale, remark=f"times {scale:,.0f}")
    if column == "distance" and {"m", "metres", "meters"} & set(parts):
        return replace(found, factor=1e-3, remark="metres to km", distance_unit="km")
    found = replace(found, percent="percent" in parts, distance_unit=distance_unit(" ".join(parts)))
    return _for_period(table, found, periods.pop()) if periods else found


def _refusal(column: str, parts: list[str], periods: set[str]) -> str:
    """Why a header that names a column cannot be taken for it, if there is a reason."""
    unit, text = COLUMNS[column].unit, " ".join(parts)
    counts = [p for p in parts if p.isdigit() and p not in words.SCALES and p != "1"]
    years = all(re.fullmatch(r"20\d\d", count) for count in counts)
    dated = counts or words.MONTHS.search(text)
    if column == "unit_cost" and distance_unit(text):
        return "is a rate per distance, which is the setting transport_rate"
    if "percent" in parts and unit not in ("fraction", "ratio"):
        return f"is a percentage, but must be in {unit}"
    if (
        len(periods) > 1
        or (periods and not years)
        or (dated and not periods and "demand" in column)
    ):
        return "does not say clearly which period it covers"
    if re.search(r"\bper (\d|thousand|million|hundred)", text):
        return f"is for a number of units, but must be in {unit}"
    if "k" in parts and not re.search(r"k (usd|eur|gbp|chf|units)|(usd|eur|gbp|chf|in) k", text):
        return "may be in thousands"
    if "m" in parts and ("money" in unit or "demand" in column):
        return "may be in millions or by the month"
    return ""


def _for_period(table: str, found: Meaning, period: str) -> Meaning:
    column = found.column
    if column == "capacity" and "throughput" in LAYOUTS[table]:
        column = "throughput"
    if column == "unit_cost" and table == "lanes":
        column = "annual_cost"
    if column in DEMAND_MEASURES and period in ("day", *PERIODS):
        return replace(found, column=PERIODS.get(period, "") + column, period=period)
    if column == "quantity" or (column == "demand_cv" and period == "day"):
        return found
    if column in _YEARLY and period in _PER_YEAR:
        factor, unit = _PER_YEAR[period], "a year"
    elif column in _DURATIONS and period in _DAYS:
        factor, unit = _DAYS[period], "days"
    else:
        return replace(found, refusal=f"is by the {period}, but must be in {COLUMNS[column].unit}")
    remark = f"times {factor:.6g}, from {period}s to {unit}" if factor != 1 else ""
    remark = "; ".join(filter(None, [found.remark, remark]))
    return replace(found, column=column, factor=found.factor * factor, remark=remark, period=period)
