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
from locinv_conic.tables import headers
from locinv_conic.tables.cells import as_text, blanks
from locinv_conic.tables.decoding import detect_encoding
from locinv_conic.tables.matrix_cleaning import is_matrix
from locinv_conic.tables.number_columns import warn
from locinv_conic.tables.rows import HEAD_ROWS, header_row, known_headers
from locinv_conic.tables.schema import COLUMNS
from locinv_conic.tables.table import Sheet, shown

_SEPARATORS = ",;\t|"
# Larger files have their plain decimals parsed in C, and their unused columns dropped.
LARGE_BYTES = 1_000_000
_SURE_DECIMAL = re.compile(r"-?(\d+\.(\d\d?|\d{4,})|0\.\d+)")


def read_text_table(path: Path, name: str, settings: Mapping[str, Any]) -> Sheet:
    notes: list[str] = []
    encoding, doubt = detect_encoding(path, settings.get("encoding"))
    if doubt:
        warn(notes, doubt)
    mapping = settings.get("columns", {})
    separator, head = _head(path, encoding, name, mapping)
    top = header_row(name, head, mapping)
    titles = [as_text(cell) for cell in head[top]]
    width = max(map(len, head[top:]))
    titles += [""] * (width - len(titles))
    kinds: dict[int, Any] = dict.fromkeys(range(width), object)
    if path.stat().st_size > LARGE_BYTES:
        kinds = _lean_types(name, titles, head[top + 1 :], mapping)
    try:
        cells = _parse(path, encoding, separator, top, kinds)
    except InputError:
        raise
    except ValueError:
        kinds = {k: "category" if kind is float else kind for k, kind in kinds.items()}
        cells = _parse(path, encoding, separator, top, kinds)
    cells.index = pd.RangeIndex(top + 2, top + 2 + len(cells))
    _refuse_spill(path, len(head[top]), titles, cells, separator)
    if any(any(row) for row in head[:top]):
        notes.append(f"{path}: the header is in row {top + 1}; what is above it is left out.")
    return Sheet(str(path), tuple(titles), cells, separator, tuple(notes))


def _head(
    path: Path, encoding: str, name: str, mapping: Mapping[str, Any]
) -> tuple[str, list[list[str]]]:
    """The separator under which the first rows make most sense, and those rows."""
    choices = []
    for separator in _SEPARATORS:
        with path.open(encoding=encoding, newline="") as stream:
            reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
            rows: list[list[str]] = []
            try:
                rows.extend(islice(reader, HEAD_ROWS))
            except csv.Error:
                rows = rows or [[]]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        known = max((known_headers(name, row, mapping) for row in rows[:20]), default=0)
        # Decimal commas can split rows as evenly as the separator does, so commas lose a tie.
        evenness = max(widths.values(), default=0)
        choices.append(
            ((known * (known > 1), evenness, evenness and separator != ","), separator, rows)
        )
    _, separator, rows = max(choices, key=lambda choice: choice[0])
    if not any(as_text(cell) for row in rows for cell in row):
        raise InputError(f"{path} is empty, or has no header in its first {HEAD_ROWS} rows.")
    return separator, rows


def _lean_types(
    name: str, titles: list[str], sample: list[list[str]], mapping: Mapping[str, Any]
) -> dict[int, Any]:
    matrix = is_matrix(name, titles, mapping)
    decimals = {k for row in sample for k, c in enumerate(row) if _SURE_DECIMAL.fullmatch(c)}
    kinds: dict[int, Any] = {}
    for k, title in enumerate(titles):
        if matrix:
            kinds[k] = float if k > 0 and title and decimals - {0} else "category"
        elif meaning := headers.meaning("lanes" if name == "distances" else name, title, mapping):
            plain = COLUMNS[meaning.column].kind == "number" and k in decimals
            kinds[k] = float if plain else "category"
        else:
            kinds[k] = "S1" if title and name != "design" else "category"
    return kinds


def _parse(path: Path, encoding: str, separator: str, top: int, kinds: dict[int, Any]) -> Any:
    with path.open(encoding=encoding, newline="") as stream:
        next(islice(csv.reader(stream, delimiter=separator, skipinitialspace=True), top, None))
        try:
            return pd.read_csv(
                stream,
                sep=separator,
                header=None,
                names=list(kinds),
                dtype=kinds,
                index_col=False,
                keep_default_na=False,
                na_values={k: [""] for k, kind in kinds.items() if kind is float},
                skip_blank_lines=False,
                skipinitialspace=True,
                float_precision="round_trip",
            )
        except pd.errors.ParserError as error:
            fault = str(error).strip()
    if wide := re.search(r"in line (\d+), saw (\d+)", fault):
        if int(wide[2]) < 2 * len(kinds) + 20:
            # The cells past the header may all be empty.
            extra = dict.fromkeys(range(len(kinds), int(wide[2])), "category")
            return _parse(path, encoding, separator, top, kinds | extra)
        fault = f"row {int(wide[1]) + top + 1} has {wide[2]} cells, far more than the header"
    elif unclosed := re.search(r"EOF inside string starting at row (\d+)", fault):
        fault = f"row {int(unclosed[1]) + top + 2} opens a quotation mark that is never closed"
    elif "Too many columns specified" in fault and len(kinds) > 1:
        cells = _parse(path, encoding, separator, top, dict(list(kinds.items())[:-1]))
        cells[len(kinds) - 1] = np.nan
        return cells
    raise InputError(f"{path}: {fault}.")


def _refuse_spill(
    path: Path, width: int, titles: list[str], cells: pd.DataFrame, separator: str
) -> None:
    """A cell past the header means that a separator inside a value has shifted the row."""
    for position in range(width, cells.shape[1]):
        filled = ~blanks(cells[position])
        if filled.any():
            row = int(filled.argmax())
            raise InputError(
                f"{path}, row {cells.index[row]}: there are more cells than the {width} headers, "
                f"with {shown(cells[position].iloc[row])} left over. Put quotation marks around "
                f"values that contain {separator!r}."
            )
