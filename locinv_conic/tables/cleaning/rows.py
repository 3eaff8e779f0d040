"""Which rows of a sheet are data: not the title, the empty ones, the totals or the footnotes."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text, blanks, distinct, is_numeric, readings
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.schema import COLUMNS, LAYOUTS
from locinv_conic.tables.table import Sheet

TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|totale|totaal|合計|合计)( général)? ?:?",
    re.IGNORECASE,
)
HEAD_ROWS = 50

_FOOTNOTE = re.compile(
    r"[#*]+ |```|(source|notes?|generated|exported|printed)(:| .*[: ])", re.IGNORECASE
)


def header_row(name: str, rows: Sequence[Sequence[Any]], mapping: Mapping[str, Any]) -> int:
    """The first row with the most known headers, or else the first that is as wide as the data."""
    texts = [[as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]

    widths = [sum(map(bool, row)) for row in texts]
    scores = [known_headers(name, row, mapping) for row in texts]
    if max(scores) >= min(2, max(widths)) and max(scores) > 0:
        return scores.index(max(scores))
    ends = [max((k + 1 for k, cell in enumerate(row) if cell), default=0) for row in texts]
    wide = [k for k, width in enumerate(widths) if width >= max(max(widths) - 1, 2)]
    fitting = [k for k, end in enumerate(ends) if end == max(ends)]
    return next((k for k in wide if k in fitting), (wide or fitting)[0])


def title_of(rows: Sequence[Sequence[Any]]) -> str:
    return " ".join(text for row in rows for text in map(as_text, row) if text)


def with_units(name: str, sheet: Sheet, mapping: Mapping[str, Any]) -> Sheet:
    """Join a row of units below the header to it, where "per week" then has its effect."""
    if len(sheet.cells) < 2:
        return sheet
    texts = [as_text(cell) for cell in sheet.cells.iloc[0]]
    found = [headers.meaning(name, header, mapping) for header in sheet.headers]
    kinds = [COLUMNS[meaning.column].kind if meaning else None for meaning in found]
    names = [text for text, kind in zip(texts, kinds, strict=True) if kind in ("text", "date")]
    units = {k: text for k, text in enumerate(texts) if kinds[k] == "number" and text}
    numbers = any(not np.isnan(numeral(text)[:2]).all() for text in units.values())
    if (
        not units
        or numbers
        or any(text and text[0] + text[-1] not in ("()", "[]") for text in names)
    ):
        return sheet
    joined = [
        f"{header} ({units[k].strip('()[]')})" if k in units else header
        for k, header in enumerate(sheet.headers)
    ]
    for k in units:
        if headers.meaning(name, joined[k], mapping) is None:
            return sheet
    return replace(sheet, headers=tuple(joined), cells=sheet.cells.iloc[1:])


def data_rows(sheet: Sheet, columns: Mapping[int, str], notes: list[str]) -> Sheet:
    """`columns` names the column at each position that is used."""
    cells = sheet.cells
    filled = np.zeros(len(cells), np.int32)
    for position in columns:
        filled += ~blanks(cells[position])
    keep = filled > 0
    keep &= ~_repeated_headers(sheet, columns)
    for row in _last_rows(keep):
        kind = _footer(sheet, columns, keep, row, notes)
        if kind is None:
            break
        keep[row] = False
        message = f"{sheet.source}, row {cells.index[row]} is taken as {kind}, and left out."
        notes.append(message) if kind == "totals" else warn(notes, message)
    return sheet if keep.all() else replace(sheet, cells=cells[keep])


def known_headers(name: str, row: Sequence[str], mapping: Mapping[str, Any]) -> int:
    table = "lanes" if name == "distances" else name
    if table == "settings":
        return len({"setting", "value"} & {headers.squashed(cell) for cell in row})
    if table not in LAYOUTS:
        return 0
    found = (headers.meaning(table, cell, mapping) for cell in row[:200] if cell)
    return len({meaning.column for meaning in found if meaning})


def _last_rows(keep: np.ndarray) -> list[int]:
    """From the bottom up. The first row is always data."""
    start = max(len(keep) - 100_000, 0)
    return (start + np.flatnonzero(keep[start:]))[:0:-1][:10].tolist()


def _repeated_headers(sheet: Sheet, columns: Mapping[int, str]) -> np.ndarray:
    """Exports that were joined end to end have the header again."""
    same = np.full(len(sheet.cells), len(columns) > 1)
    for position in columns:
        if not same.any() or is_numeric(sheet.cells[position]):
            return np.zeros_like(same)
        codes, values = distinct(sheet.cells[position])
        same &= np.array([as_text(value) == sheet.headers[position] for value in values])[codes]
    return same


def _footer(
    sheet: Sheet, columns: Mapping[int, str], keep: np.ndarray, row: int, notes: list[str]
) -> str | None:
    """Whether a last row is "totals" or "a footnote". A customer may be called Total."""
    texts = {k: as_text(sheet.cells[k].iloc[row]) for k in columns}
    numbers = [k for k, column in columns.items() if COLUMNS[column].kind == "number"]
    labels = [texts[k] for k in columns if k not in numbers]
    given = [k for k in numbers if texts[k] and not TOTAL.fullmatch(texts[k])]
    filled = [text for text in texts.values() if text]
    if len(filled) == 1 < len(columns) and _FOOTNOTE.match(filled[0]):
        return "a footnote"
    label = " ".join(filter(None, labels))
    said = any(map(TOTAL.fullmatch, filled))
    if label and not said and not TOTAL.fullmatch(label.split()[0]):
        return None
    above = keep & (np.arange(len(keep)) < row)
    placed = {k for k in given if columns[k] in ("latitude", "longitude", "x", "y")}
    summed = any(
        _is_of_rows(np.nansum, sheet, k, texts[k], above) for k in given if k not in placed
    )
    nowhere = all(
        any(_is_of_rows(how, sheet, k, texts[k], above) for how in (np.nansum, np.nanmean))
        for k in placed
    )
    one_label = sum(map(bool, labels)) <= 1
    summed |= said and len(placed) > 1 and placed == set(given)
    if summed and nowhere and (one_label or above.sum() > 2):
        return "totals"
    if said and one_label and not placed:
        lacks_key = len(labels) > 1 and "name" not in columns.values()
        if lacks_key or not given:
            return "totals"
        where = f"{sheet.source}, row {sheet.cells.index[row]}"
        warn(notes, f"{where} is named like a total, but is not the sum of the rest: it is kept.")
    return None


def _is_of_rows(how: Callable, sheet: Sheet, position: int, text: str, above: np.ndarray) -> bool:
    """Whether a cell is, as rounded, the sum or the mean of those above it."""
    if text.startswith("="):
        return True
    found, stated = readings(sheet.cells[position][above]), numeral(text)
    pairs = ((found.under("."), stated.point), (found.under(","), stated.comma))
    return any(
        total != 0 and not np.isnan(values).all() and abs(how(values) - total) <= 0.005 * abs(total)
        for values, total in pairs
    )
