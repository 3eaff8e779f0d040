"""Both coordinates in one cell: "41.88, -87.63", "41.9 N 87.6 W", "POINT (-87.6 41.9)"."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text, distinct
from locinv_conic.tables.cleaning.keys import Choice, free_positions
from locinv_conic.tables.cleaning.number_columns import first_fault, warn
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.schema import COORDINATES, POINTS
from locinv_conic.tables.table import Sheet

_BRACKETS = re.compile(r"(?:point ?)?[(\[] ?(.*?) ?[)\]]", re.IGNORECASE)
_PLAIN = re.compile(r"(-?\d+\.\d+)[,; ] ?(-?\d+\.\d+)")
# The surest first: a comma may also be a decimal mark.
_BETWEEN = (r"[;|/]", r"(?<=[NSEWnsew]),? ?(?=[-\d])", r", ", r" ", r",")


def with_points(
    name: str, sheet: Sheet, best: Choice, mapping: Mapping[str, Any], notes: list[str]
) -> tuple[Sheet, Choice]:
    """The sheet with two more columns in place of one that holds both coordinates."""
    found = next((column for column in POINTS if column in best), None)
    rest = {column: choice for column, choice in best.items() if column not in POINTS}
    if any(column in best for column in COORDINATES):
        return sheet, rest
    free = free_positions(name, sheet, best, mapping) if "name" in best or "id" in best else []
    free += [best[column][0] for column in ("location",) if column in best]
    positions = [best[found][0]] if found else [k for k in free if _looks_so(sheet.cells[k])]
    if not positions or (found == "coordinates" and not _is_filled(sheet.cells[positions[0]])):
        return sheet, rest
    position, header = positions[0], sheet.headers[positions[0]]
    codes, values = distinct(sheet.cells[position])
    texts = [as_text(value) for value in values]
    pairs = [_pair(text) if text else (math.nan, math.nan, "") for text in texts]
    bad = np.array([pair is None for pair in pairs])[codes]
    if bad.any():
        raise first_fault(sheet, position, bad, "{} is not two coordinates, such as 41.88, -87.63.")
    points = np.array([pair[:2] if pair else (math.nan,) * 2 for pair in pairs])
    order = found if found and found != "coordinates" else None
    order = order or _order(sheet, header, points, {pair[2] for pair in pairs if pair}, notes)
    cells, width = sheet.cells.copy(deep=False), len(sheet.headers)
    rest.pop("location", None)
    for k, column in enumerate(order.split("_")):
        cells[width + k] = points[codes, k]
        rest[column] = width + k, Meaning(column, remark=("first", "second")[k] + " in the cell")
    return replace(sheet, headers=(*sheet.headers, header, header), cells=cells), rest


def is_point(text: str) -> bool:
    """Whether a text is plainly a place, as 1,200 or "3 4" is not."""
    marked = text.count(".") == 2 or "°" in text or text.endswith((")", "]"))
    return marked and _pair(text) is not None


def _is_filled(cells: pd.Series) -> bool:
    return any(_pair(as_text(cell)) for cell in cells.iloc[:50])


def _looks_so(cells: pd.Series) -> bool:
    texts = [text for text in map(as_text, cells.iloc[:20]) if text]
    return bool(texts) and all(map(is_point, texts))


def _pair(text: str) -> tuple[float, float, str] | None:
    """The two numbers, and their order if the text shows it."""
    inner = _BRACKETS.fullmatch(text)
    order = "point" if text[:5].lower() == "point" else ""
    text = inner[1] if inner else text
    if plain := _PLAIN.fullmatch(text):
        return float(plain[1]), float(plain[2]), order
    for between in _BETWEEN:
        parts = re.split(between, text)
        if len(parts) != 2:
            continue
        numerals = [numeral(part) for part in parts]
        numbers = [
            n.point if "," not in p else n.comma for n, p in zip(numerals, parts, strict=True)
        ]
        if np.isfinite(numbers).all():
            if numerals[0].compass:
                order = POINTS[numerals[0].compass in "ew"]
            return numbers[0], numbers[1], order
    return None


def _order(sheet: Sheet, header: str, points: np.ndarray, said: set[str], notes: list[str]) -> str:
    first, second = np.nanmax(np.abs(points), axis=0)
    shown = said & set(POINTS)
    if len(shown) == 1:
        return shown.pop()
    if max(first, second) > 180 or min(first, second) > 90:
        return "x_y"
    if "point" in said:
        return "longitude_latitude"
    whole = not np.nansum(points % 1)
    order = "x_y" if whole else POINTS[bool(first > 90)]
    message = (
        f"{sheet.source}: column {header!r} is taken as {order.replace('_', ', ')}. If not, map it "
        f"to {' or '.join(p for p in POINTS[:3] if p != order)} under [columns] in the settings."
    )
    # A latitude cannot pass 90, and receivers and web maps put it first.
    plain = not whole and (max(first, second) > 90 or "gps" in headers.squashed(header))
    notes.append(message) if plain else warn(notes, message)
    return order
