"""Columns of cells as text or as numbers. Each distinct value is looked at once."""

from __future__ import annotations

import datetime
import re
import unicodedata
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.tables.cleaning.cell_units import split_unit
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.table import Percentage

_PLAIN = re.compile(r"-?\d+([.,](\d{1,2}|\d{4,}))?|-?(0|\d{4,})[.,]\d+", re.ASCII)
# What the eye cannot tell from a space or from nothing must not tell two names apart.
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b\u200e\u200f\x1a\0")


def as_text(value: Any) -> str:
    """A cell as a name. A spreadsheet holds the name 7 as 7.0."""
    if isinstance(value, str):
        if value.isascii() and value.isprintable():
            return value.strip()
        return unicodedata.normalize("NFC", value.translate(_INVISIBLE).strip())
    if isinstance(value, bytes):
        return as_text(value.decode(errors="replace"))
    if isinstance(value, Percentage):
        return str(value)
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value)


def folded(text: str) -> str:
    """A name without what people vary when they type it again: case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def distinct(cells: pd.Series) -> tuple[Ints, list[Any]]:
    """Each cell's position in a list of the distinct values, which ends with None for NaN."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.cat.codes.to_numpy(), [*cells.cat.categories.tolist(), None]
    try:
        codes, values = pd.factorize(cells)
    except TypeError:
        codes, values = pd.factorize(cells.map(str))
    return codes, [*values, None]


def is_numeric(cells: pd.Series) -> bool:
    return cells.dtype.kind in "iuf"


def blanks(cells: pd.Series) -> Bools:
    if cells.dtype.kind in "iufbM":
        return cells.isna().to_numpy()
    codes, values = distinct(cells)
    # Most texts begin with a letter or a digit, and need no closer look.
    empty = [not (type(v) is str and v[:1].isalnum()) and as_text(v) == "" for v in values]
    return np.array(empty)[codes]


@dataclass(eq=False)
class Readings:
    """A column's numbers under each decimal mark, by distinct value if it has `codes`."""

    point: Floats
    comma: Floats
    codes: Ints | None = None
    written: Bools | None = None  # which values are text, and so may be no number at all
    percent: Bools | None = None
    currencies: set[str] = field(default_factory=set)
    compass: set[str] = field(default_factory=set)
    units: dict[str, list[int]] = field(default_factory=dict)  # the values that end in each

    def under(self, mark: str) -> Floats:
        return self.per_row(self.point if mark == "." else self.comma)

    def per_row(self, values: Any) -> Any:
        return values if self.codes is None else values[self.codes]


def readings(cells: pd.Series) -> Readings:
    if is_numeric(cells):
        numbers = cells.to_numpy(float, na_value=np.nan)
        return Readings(numbers, numbers)
    codes, values = distinct(cells)
    present = np.zeros(len(values), bool)
    present[codes] = True
    point, comma = np.full((2, len(values)), np.nan)
    written, percent = np.zeros((2, len(values)), bool)
    found = Readings(point, comma, codes, written, percent)
    for k in np.flatnonzero(present).tolist():
        value = values[k]
        if isinstance(value, Number) and not isinstance(value, bool | complex):
            point[k] = comma[k] = float(str(value)) if isinstance(value, int) else value
            percent[k] = isinstance(value, Percentage)
        elif text := as_text(value):
            written[k] = True
            if _PLAIN.fullmatch(text):
                point[k] = np.nan if "," in text else float(text)
                comma[k] = np.nan if "." in text else float(text.replace(",", "."))
            else:
                point[k], comma[k], percent[k], currency, compass = numeral(text)
                if np.isnan(point[k]) and np.isnan(comma[k]) and (parts := split_unit(text)):
                    point[k], comma[k], percent[k], currency, compass = numeral(parts[0])
                    found.units.setdefault(parts[1], []).append(k)
                found.currencies |= {currency} - {""}
                found.compass |= {compass} - {""}
    return found
