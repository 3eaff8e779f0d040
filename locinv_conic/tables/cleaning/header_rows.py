"""Which row of a sheet is its header, and what the rows above and below add to it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.schema import COLUMNS, LAYOUTS
from locinv_conic.tables.table import Sheet

HEAD_ROWS = 50
ANY_TABLE = ""  # in place of a name, for a sheet that is not recognised yet


class Header(NamedTuple):
    row: int
    cells: list[str]
    title: str  # the text above it


def find_header(name: str, rows: Sequence[Sequence[Any]], mapping: Mapping[str, Any]) -> Header:
    texts = [[as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    top = _header_row(name, texts, mapping)
    if top and name in LAYOUTS:
        _join_groups(name, texts[top - 1], texts[top], mapping)
    return Header(top, texts[top], "; ".join(text for row in texts[:top] for text in row if text))


def known_headers(name: str, row: Sequence[str], mapping: Mapping[str, Any]) -> int:
    if name == ANY_TABLE:
        tables = ("customers", "sites", "lanes", "history", "demand", "settings")
        return max(known_headers(table, row[:40], mapping) for table in tables)
    table = "lanes" if name == "distances" else name
    if table == "settings":
        return len({"setting", "value"} & {headers.squashed(cell) for cell in row})
    if table not in LAYOUTS:
        return 0
    found = (headers.meaning(table, cell, mapping) for cell in row[:200] if cell)
    return len({meaning.column for meaning in found if meaning})


def with_units(name: str, sheet: Sheet, mapping: Mapping[str, Any]) -> Sheet:
    """Join a row of units below the header to it, where "per week" then has its effect."""
    if len(sheet.cells) < 2:
        return sheet
    texts, titles = [as_text(cell) for cell in sheet.cells.iloc[0]], list(sheet.headers)
    for k in range(1, len(titles)):
        # "Demand" may be merged across "Mean" and "SD".
        if texts[k] and not titles[k] and _is_number(name, f"{titles[k - 1]} {texts[k]}", mapping):
            titles[k] = titles[k - 1]
    found = [headers.meaning(name, header, mapping) for header in titles]
    kinds = [COLUMNS[meaning.column].kind if meaning else None for meaning in found]
    names = [text for text, kind in zip(texts, kinds, strict=True) if kind in ("text", "date")]
    units = {k: text for k, text in enumerate(texts) if kinds[k] == "number" and text}
    figures = units.values() if names else texts
    numbers = any(not np.isnan(numeral(text)[:2]).all() for text in figures)
    named = any(text and text[0] + text[-1] not in ("()", "[]") for text in names)
    if not units or numbers or named:
        return sheet
    for k, unit in units.items():
        titles[k] = f"{titles[k]} ({unit.strip('()[]')})"
        if headers.meaning(name, titles[k], mapping) is None:
            return sheet
    return replace(sheet, headers=tuple(titles), cells=sheet.cells.iloc[1:])


def _header_row(name: str, texts: list[list[str]], mapping: Mapping[str, Any]) -> int:
    """The first row with the most known headers, or else the first that is as wide as the data."""
    widths = [sum(map(bool, row)) for row in texts]
    scores = [known_headers(name, row, mapping) for row in texts]
    top = scores.index(max(scores))
    # Above a wide matrix, "From" and "To" are no header.
    if (
        max(scores) >= min(2, max(widths))
        and max(scores) > 0
        and 3 * widths[top] >= min(max(widths), 12)
    ):
        return top
    ends = [max((k + 1 for k, cell in enumerate(row) if cell), default=0) for row in texts]
    wide = [k for k, width in enumerate(widths) if width >= max(max(widths) - 1, 2)]
    fitting = [k for k, end in enumerate(ends) if end == max(ends)]
    # A matrix may have two columns without a header: an index, and the names.
    wide += [k for k in fitting if widths[k] == max(widths) - 2 > 1 and not any(texts[k][:2])]
    wide.sort()
    return next((k for k in wide if k in fitting), (wide or fitting)[0])


def _join_groups(name: str, above: list[str], row: list[str], mapping: Mapping[str, Any]) -> None:
    """Move a label such as "Weekly demand" down into the "Mean" and "SD" that it is merged across.

    A header that is merged across both rows moves down too. Text over the first column alone is a
    title.
    """
    above += [""] * (len(row) - len(above))
    labels = sum(map(bool, above))
    for k, header in enumerate(row):
        if not header and labels > 1 and headers.meaning(name, above[k], mapping):
            above[k], row[k] = "", above[k]
    first, group = next((k for k, header in enumerate(row) if header), 0), ""
    for k in range(first + 1, len(row)):
        group = above[k] or group
        joined = f"{group} {row[k]}"
        if row[k] and _is_number(name, group, mapping) and _is_number(name, joined, mapping):
            above[k], row[k] = "", joined
        else:
            group = ""


def _is_number(name: str, header: str, mapping: Mapping[str, Any]) -> bool:
    meaning = headers.meaning(name, header, mapping)
    return meaning is not None and COLUMNS[meaning.column].kind == "number"
