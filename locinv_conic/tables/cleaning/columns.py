"""Which of a sheet's columns are used, and for what."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.cleaning import headers, units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import blanks, readings
from locinv_conic.tables.cleaning.context import in_context, surroundings
from locinv_conic.tables.cleaning.keys import Choice, free_positions, with_keys
from locinv_conic.tables.cleaning.known import Known
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.cleaning.vocabulary import LOOSE
from locinv_conic.tables.schema import ADDRESS, COLUMNS, COORDINATES, LAYOUTS, POINTS, REQUIRED
from locinv_conic.tables.table import SEE_CHECK, Sheet

_PLACING = (*COORDINATES, *POINTS, *ADDRESS)


def choose_columns(
    name: str, sheet: Sheet, settings: Mapping[str, Any], known: Known, notes: list[str]
) -> Choice:
    """Each column's position and meaning, by its header and else by what it holds."""
    mapping, texts = settings.get("columns", {}), surroundings(sheet)
    found = {k: headers.meaning(name, header, mapping) for k, header in enumerate(sheet.headers)}
    unwanted = _unwanted(name, known)
    offers = [(k, m) for k, m in found.items() if m and (m.column not in unwanted or m.rank < 0)]

    def preference(item: tuple[int, Meaning]) -> tuple[bool, int, bool]:
        return bool(item[1].refusal), item[1].rank, "name" not in sheet.headers[item[0]].lower()

    best: Choice = {}
    for position, meaning in sorted(offers, key=preference):
        _offer(name, sheet, best, position, meaning)
    best = with_keys(name, sheet, best, mapping, known, notes)
    best |= _lone_measure(name, sheet, best, mapping, texts)
    best = _in_context(name, sheet, best, texts)
    best = {
        column: best[column] for column in best if column not in _idle(name, sheet, best, known)
    }
    return dict(sorted(best.items(), key=lambda item: item[1][0]))


def check_required(name: str, sheet: Sheet, columns: Collection[str]) -> None:
    for column in lacking(name, columns):
        raise InputError(
            f"{sheet.source} has no column {column!r}. Its headers are "
            f"{listed(filter(None, sheet.headers), 12) or 'missing'}. Rename one, or say which "
            f'it is under [columns] in the settings: "Your header" = "{column}".{SEE_CHECK}'
        )


def lacking(name: str, columns: Collection[str]) -> list[str]:
    """The required columns that are absent. An id will do for a name."""
    ids = {column: "id" if column == "name" else f"{column}_id" for column in REQUIRED[name]}
    return [column for column, code in ids.items() if column not in columns and code not in columns]


def ignored_message(name: str, source: str, ignored: list[str], used: Collection[str]) -> str:
    free = [column for column in LAYOUTS[name] if column not in used]
    message = f"{source}: these columns are ignored: {listed(ignored, 12)}."
    for header in ignored[:12]:
        near = get_close_matches("_".join(words.tokens(header)), free, 1, 0.8)
        near = [c for c in near if c != header.lower() and not headers.meaning(name, header)]
        message += f" Is {header!r} meant to be {near[0]!r}?" if near else ""
    return message


def warn_of_doubts(sheet: Sheet, best: Choice, notes: list[str]) -> None:
    periods = {meaning.period for column, (_, meaning) in best.items() if column.endswith("demand")}
    for column, (position, meaning) in best.items():
        header, doubt = sheet.headers[position], meaning.doubt
        # annual_demand beside a daily demand_sd is the documented form.
        usual = {None, "day", "year" if header == column else None}
        if column in ("demand_sd", "demand_variance") and periods - usual and meaning.rank >= 0:
            doubt = "is taken as per day, though the demand is not" * (meaning.period is None)
        if doubt:
            warn(
                notes,
                f"{sheet.source}: column {header!r} {doubt}. If not, say so in its header, or "
                "under [columns] in the settings.",
            )


def holds_numbers(sheet: Sheet, position: int) -> bool:
    """Whether most of a column's first cells are numbers."""
    cells = sheet.cells[position].iloc[:200].astype(object)
    found = readings(cells[~blanks(cells)])
    numeric = found.per_row((found.point == found.point) | (found.comma == found.comma))
    return bool(len(numeric)) and bool(numeric.mean() > 0.5)


def _unwanted(name: str, known: Known) -> Collection[str]:
    """A customer's status is not a site's, and orders need not say where known customers are."""
    if name == "customers" and "sites" in known.expected:
        return ("status",)
    customers = known.table("customer")
    if name in ("history", "demand") and customers:
        priced = {"lanes", "distances", "locations"} & set(known.expected)
        if priced or any(column in customers for column in _PLACING):
            return [column for column in _PLACING if column != "city"]
    return ()


def _offer(name: str, sheet: Sheet, best: Choice, position: int, meaning: Meaning) -> None:
    """Take a header for its column, unless a better one has it."""
    header, column = sheet.headers[position], meaning.column
    if meaning.rank >= LOOSE or meaning.refusal:
        # Such a header also gives way to the same measure for another period.
        column = next((c for c in best if "demand" in c and c.endswith(column)), column)
        column = "unit_cost" if column == "annual_cost" and "unit_cost" in best else column
    if column not in best:
        if meaning.refusal:
            raise InputError(
                f"{sheet.source}: the header {header!r} {meaning.refusal}. Convert and rename the "
                "column, or say what it is under [columns] in the settings."
            )
        best[column] = position, meaning
        return
    other, taken = best[column]
    code = "id" if column == "name" else f"{column}_id"
    if meaning.rank >= LOOSE or meaning.refusal or column in (*ADDRESS, *POINTS, "location"):
        return
    if code in LAYOUTS[name] and header.lower() != sheet.headers[other].lower():
        # Beside "Customer name", "Customer" is a code.
        best.setdefault(code, (position, replace(meaning, column=code)))
    elif taken.rank == meaning.rank:
        raise InputError(
            f"{sheet.source}: the headers {sheet.headers[other]!r} and {header!r} both mean "
            f"{column}. Drop one, or choose under [columns] in the settings."
        )


def _lone_measure(
    name: str, sheet: Sheet, best: Choice, mapping: Mapping[str, Any], texts: list[str]
) -> Choice:
    """On a sheet "Annual demand", the only column of numbers is that, whatever its header."""
    if any(COLUMNS[column].kind == "number" for column in best) or lacking(name, best):
        return {}
    free = [k for k in free_positions(name, sheet, best, mapping) if holds_numbers(sheet, k)]
    free = [k for k in free if not words.is_key(sheet.headers[k])]
    lengths = [k for k in free if name == "lanes" and units.stated(sheet.headers[k]).length]
    if len(lengths) == 1 and not re.search("cost|rate|per|/", sheet.headers[lengths[0]].lower()):
        free, texts = lengths, ["distance"]
    for text in texts if len(free) == 1 else ():
        found = headers.meaning(name, text)
        if found and not found.refusal and COLUMNS[found.column].kind == "number":
            found = headers.with_header(name, found, sheet.headers[free[0]])
            return {found.column: (free[0], units.remarked(found, "the only such numbers"))}
    return {}


def _in_context(name: str, sheet: Sheet, best: Choice, texts: list[str]) -> Choice:
    """A deviation follows a title only if the demand does, and no column displaces another."""
    dated = any(column.endswith("demand") and m.period for column, (_, m) in best.items())
    placed: Choice = {}
    for column, (position, meaning) in best.items():
        if not (dated and column in ("demand_sd", "demand_variance")):
            changed = in_context(name, meaning, sheet.headers[position], texts)
            meaning = meaning if changed.column in best.keys() - {column} else changed
        placed[meaning.column] = position, meaning
    return placed


def _idle(name: str, sheet: Sheet, best: Choice, known: Known) -> Collection[str]:
    """What only serves to find coordinates, where there is no need for it."""
    idle = ["location"] * ("locations" not in known.expected)
    if "postal_code" in _unwanted(name, known):
        return ["city"]
    given = [best[column][0] for column in (*COORDINATES, *POINTS) if column in best]
    if given and not any(blanks(sheet.cells[position]).any() for position in given):
        return ["location", "postal_code", "city", "state"]
    return idle + ["state"] * (not {"city", "postal_code"} & best.keys())
