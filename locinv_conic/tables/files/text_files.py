"""CSV and its kin, whatever the separator, the encoding and the rows above the header."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.tables import limits
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text, distinct
from locinv_conic.tables.cleaning.columns import lacking
from locinv_conic.tables.cleaning.context import qualifies_rows
from locinv_conic.tables.cleaning.header_rows import (
    ANY_TABLE,
    HEAD_ROWS,
    find_header,
    known_headers,
)
from locinv_conic.tables.cleaning.matrices import is_matrix
from locinv_conic.tables.files.decoding import detect_encoding
from locinv_conic.tables.files.grids import Grid
from locinv_conic.tables.files.text_body import parse_body
from locinv_conic.tables.schema import COLUMNS, LAYOUTS
from locinv_conic.tables.table import Sheet, shown

_SEPARATORS = ",;\t|"
# Larger files have their plain decimals parsed in C, and their unused columns dropped.
LARGE_BYTES = 1_000_000
_SURE_DECIMAL = re.compile(r"-?(\d+\.(\d\d?|\d{4,})|0\.\d+)")


class TextFile:
    def __init__(self, path: Path, settings: Mapping[str, Any]) -> None:
        self.path, self._mapping = path, settings.get("columns", {})
        self._encoding, self._doubt = detect_encoding(path, settings.get("encoding"))
        self.is_large = path.stat().st_size > LARGE_BYTES

    def grid(self, label: str, most: int | None) -> Grid:
        """The first rows, or all of them, whatever table they hold."""
        separator, _ = _head(self.path, self._encoding, ANY_TABLE, self._mapping)
        rows, _ = _rows(self.path, self._encoding, separator, most)
        width = max(map(len, rows))
        limits.check_size(f"the cells of {self.path}", width * len(rows), limits.SHEET_CELLS, 8, "")
        rows = [row + [""] * (width - len(row)) for row in rows]
        return Grid(str(self.path), label, rows, separator=separator, doubt=self._doubt)

    def sheet(self, name: str, label: str = "") -> Sheet:
        path, mapping = self.path, self._mapping
        separator, head = _head(path, self._encoding, name, mapping)
        top, titles, title = find_header(name, head, mapping)
        width = max(map(len, head[top:]))
        titles += [""] * (width - len(titles))
        kinds = ["text"] * width
        if self.is_large:
            kinds = _lean_kinds(name, titles, head[top + 1 :], mapping)
        cells = parse_body(path, self._encoding, separator, top + 1, kinds)
        titles += [""] * (cells.shape[1] - len(titles))
        _refuse_spill(path, len(head[top]), titles, cells, separator)
        return Sheet(str(path), tuple(titles), cells, separator, title, self._doubt, label)


def _rows(
    path: Path, encoding: str, separator: str, most: int | None
) -> tuple[list[list[str]], bool]:
    """The first rows, and whether they end early in a cell that never does."""
    rows: list[list[str]] = []
    with path.open(encoding=encoding, newline="") as stream:
        try:
            rows.extend(
                islice(csv.reader(stream, delimiter=separator, skipinitialspace=True), most)
            )
        except csv.Error:
            return rows, True
    return rows, False


def _head(
    path: Path, encoding: str, name: str, mapping: Mapping[str, Any]
) -> tuple[str, list[list[str]]]:
    """The separator under which the first rows make most sense, and those rows."""
    choices, broken = [], {}
    for separator in _SEPARATORS:
        rows, cut_short = _rows(path, encoding, separator, HEAD_ROWS)
        if cut_short:
            broken[separator] = len(rows) + 1
        widths = Counter(len(row) for row in rows if len(row) > 1)
        known = max((known_headers(name, row, mapping) for row in rows[:20]), default=0)
        # Decimal commas can split rows as evenly as the separator does, so commas lose a tie.
        evenness = max(widths.values(), default=0)
        choices.append(
            ((known * (known > 1), evenness, evenness and separator != ","), separator, rows)
        )
    _, separator, rows = max(choices, key=lambda choice: choice[0])
    if separator in broken:
        raise InputError(
            f"{path}, row {broken[separator]}: a cell never ends. Is a quotation mark left open?"
        )
    if not any(as_text(cell) for row in rows for cell in row):
        raise InputError(f"{path} is empty, or has no header in its first {HEAD_ROWS} rows.")
    return separator, rows


def _lean_kinds(
    name: str, titles: list[str], sample: list[list[str]], mapping: Mapping[str, Any]
) -> list[str]:
    decimals = {k for row in sample for k, c in enumerate(row) if _SURE_DECIMAL.fullmatch(c)}
    if is_matrix(name, titles, mapping) and len(titles) > 4:
        first = next((k for k, _ in enumerate(titles) if any(any(r[k : k + 1]) for r in sample)), 0)
        return ["float" if k > first and decimals - {first} else "text" for k in range(len(titles))]
    table = "lanes" if name == "distances" else name
    if table not in LAYOUTS:
        return ["text"] * len(titles)
    found = [headers.meaning(table, title, mapping) for title in titles]
    columns = {meaning.column for meaning in found if meaning}
    measured = any(COLUMNS[column].kind == "number" for column in columns)
    # Elsewhere a column may yet be told by what it holds.
    settled = table in ("history", "lanes") and measured and not lacking(table, columns)
    kinds = []
    for k, (title, meaning) in enumerate(zip(titles, found, strict=True)):
        if meaning is None:
            kinds.append("unused" if settled and title and not qualifies_rows(title) else "text")
        else:
            plain = COLUMNS[meaning.column].kind == "number" and k in decimals
            kinds.append("float" if plain else "text")
    return kinds


def _refuse_spill(
    path: Path, width: int, titles: list[str], cells: pd.DataFrame, separator: str
) -> None:
    """A cell past the header means that a separator inside a value has shifted the row.

    Where the header ends in separators, only a number under them does.
    """
    titled = max((k + 1 for k, title in enumerate(titles) if title), default=width)
    for position in range(titled, cells.shape[1]):
        codes, values = distinct(cells[position])
        texts = map(as_text, values)
        spilt = np.array([bool(t) and (position >= width or t.isdigit()) for t in texts])[codes]
        if spilt.any():
            row = int(spilt.argmax())
            raise InputError(
                f"{path}, row {cells.index[row]}: there are more cells than the {titled} headers, "
                f"with {shown(cells[position].iloc[row])} left over. Put quotation marks around "
                f"values that contain {separator!r}."
            )
