"""Which rows of a sheet are data: not the empty ones, the totals or the footnotes."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from locinv_conic.errors import listed
from locinv_conic.tables.cleaning.cells import as_text, blanks, distinct, is_numeric, readings
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.schema import COLUMNS, COORDINATES
from locinv_conic.tables.table import Sheet

TOTAL = re.compile(
    r"((grand|sub)[ -]?)?(totals?|sum|summe|gesamt|totale|totaal|合計|合计)( général)? ?:?",
    re.IGNORECASE,
)

_SUBTOTAL = re.compile(r"^(sub[ -]?)?total\b|\b(sub[ -]?)?total:?$", re.IGNORECASE)
_AVERAGE = re.compile(r"(average|avg\.?|mean):?", re.IGNORECASE)
_ROUNDING = 0.005
_FOOTNOTE = re.compile(
    r"[#*]+ |```|(source|notes?|generated|exported|printed)(:| .*[: ])", re.IGNORECASE
)


def data_rows(sheet: Sheet, columns: Mapping[int, str], notes: list[str]) -> Sheet:
    """`columns` names the column at each position that is used."""
    cells = sheet.cells
    filled = np.zeros(len(cells), np.int32)
    for position in columns:
        filled += ~blanks(cells[position])
    keep = filled > 0
    keep &= ~_repeated_headers(sheet, columns)
    subtotals = _subtotals(sheet, columns, keep)
    if len(subtotals):
        keep[subtotals] = False
        rows = listed(cells.index[subtotals]).replace("'", "")
        notes.append(f"{sheet.source}, rows {rows} are taken as subtotals, and left out.")
    for row in _last_rows(keep):
        texts = {k: as_text(cells[k].iloc[row]) for k in columns}
        footnote = _is_footnote(list(texts.values()), filled[: row + 1])
        kind = "a footnote" if footnote else _summary(sheet, columns, texts, keep, row, notes)
        if kind is None:
            break
        keep[row] = False
        message = f"{sheet.source}, row {cells.index[row]} is taken as {kind}, and left out."
        notes.append(message) if kind == "totals" else warn(notes, message)
    return sheet if keep.all() else replace(sheet, cells=cells[keep])


def footnotes(sheet: Sheet) -> list[str]:
    """The notes below the last row, without those that say where the data came from."""
    rows = [[as_text(cell) for cell in row] for row in sheet.cells.iloc[-10:].to_numpy(object)]
    filled, found = np.array([sum(map(bool, row)) for row in rows]), []
    for k in np.flatnonzero(filled)[:0:-1]:
        if not _is_footnote(rows[k], filled[: k + 1]):
            break
        found.append(re.sub(r"^[#* ]*(notes?:)?", "", max(rows[k]), flags=re.IGNORECASE).strip())
    return [text for text in found if not _FOOTNOTE.match(text)]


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


def _subtotals(sheet: Sheet, columns: Mapping[int, str], keep: np.ndarray) -> np.ndarray:
    """Rows such as "East Total", provided that each is the sum of those since the one before."""
    numbers = {k for k, column in columns.items() if COLUMNS[column].kind == "number"}
    named = np.zeros_like(keep)
    for position, cells in sheet.cells.items():
        if position not in numbers and columns.get(position) != "date" and not is_numeric(cells):
            codes, values = distinct(cells)
            if "total" in " ".join(map(str, values)).lower():
                named |= np.array([bool(_SUBTOTAL.search(as_text(v))) for v in values])[codes]
    rows = np.flatnonzero(named & keep)
    sizes = np.diff(np.cumsum(keep & ~named)[rows], prepend=0)
    # A grand total follows the last subtotal, with no rows of its own.
    rows = rows[sizes > 0]
    if len(rows) < 2 or sizes.max() < 2:
        return rows[:0]
    for position in (k for k in numbers if columns[k] not in COORDINATES):
        found = readings(sheet.cells[position])
        for amounts in map(found.under, ".,"):
            sums = np.diff(np.nancumsum(np.where(keep & ~named, amounts, 0))[rows], prepend=0)
            if sums.any() and np.allclose(sums, amounts[rows], rtol=_ROUNDING):
                return rows
    return rows[:0]


def _is_footnote(texts: list[str], filled: np.ndarray) -> bool:
    """A lone cell that begins like a note, or is a sentence set off from the table by a gap.

    `filled` counts the cells of each row, down to this one.
    """
    if filled[-1] > 1 or len(texts) == 1:
        return False
    text, above = max(texts), filled[filled != 1]
    apart = above.any() and above[-1] == 0
    return bool(_FOOTNOTE.match(text) or (apart and (text[0] == "*" or len(text.split()) > 3)))


def _summary(
    sheet: Sheet,
    columns: Mapping[int, str],
    texts: Mapping[int, str],
    keep: np.ndarray,
    row: int,
    notes: list[str],
) -> str | None:
    """Whether a last row is "totals" or "averages". A customer may be called Total."""
    numbers = [k for k, column in columns.items() if COLUMNS[column].kind == "number"]
    labels = [texts[k] for k in columns if k not in numbers]
    given = [k for k in numbers if texts[k] and not TOTAL.fullmatch(texts[k])]
    placed = {k for k in given if columns[k] in COORDINATES}
    label = " ".join(filter(None, labels))
    if _AVERAGE.fullmatch(label) and not placed and set(COORDINATES) & set(columns.values()):
        return "averages"
    said = any(map(TOTAL.fullmatch, texts.values()))
    if label and not said and not TOTAL.fullmatch(label.split()[0]):
        return None
    above = keep & (np.arange(len(keep)) < row)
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
        total != 0
        and not np.isnan(values).all()
        and abs(how(values) - total) <= _ROUNDING * abs(total)
        for values, total in pairs
    )
