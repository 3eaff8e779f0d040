"""From cells or an array to a checked matrix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Floats
from locinv_conic.tables import limits
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text, blanks, distinct, is_numeric, readings
from locinv_conic.tables.cleaning.number_columns import (
    check_range,
    column_values,
    decimal_marks,
    warn,
)
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.cleaning.rows import TOTAL, data_rows
from locinv_conic.tables.saving.writers import unguarded
from locinv_conic.tables.schema import KM_PER, MATRICES
from locinv_conic.tables.table import Matrix, Sheet, cell_fault

_LANES = ("lanes", "distances")


def is_matrix(name: str, titles: Sequence[str], mapping: Mapping[str, Any]) -> bool:
    """Lanes are a list if their headers name two of a customer, a site and a cost or distance."""
    if name not in _LANES:
        return name in MATRICES
    found = [headers.meaning("lanes", title, mapping) for title in titles[:40]]
    columns = {meaning.column.removesuffix("_id") for meaning in found if meaning}
    priced = bool(columns & {"unit_cost", "distance"})
    return len(columns & {"customer", "site"}) + priced < 2


def in_unit(distance: Floats, unit: str, settings: Mapping[str, Any]) -> tuple[Floats, str]:
    """Distances in the unit that is set; with none set, their own unit stands."""
    wanted = settings.get("distance_unit", unit)
    return distance if wanted == unit else distance * (KM_PER[unit] / KM_PER[wanted]), wanted


def clean_array(name: str, value: Any) -> Matrix:
    source = f"the {name} array"
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} must be a rectangle of numbers: {error}.") from None
    if name == "correlation_factors" and array.ndim == 1:
        array = array[:, None]
    if array.ndim < 2 or array.size == 0:
        raise InputError(f"{source} has the shape {array.shape}, but must be a matrix.")
    limits.check_size(f"the cells of {source}", array.size, limits.LANES, 8, "Use fewer places.")
    # The one copy is laid out as the solvers want it: sites × customers.
    array = np.array(array.swapaxes(-1, -2), order="C").swapaxes(-1, -2)
    field = MATRICES[name]
    for extreme in (np.fmin, np.fmax):
        worst = extreme.reduce(array, axis=None)
        if not np.isnan(worst) and not field.allows(worst):
            index = [int(k) for k in np.argwhere(array == worst)[0]]
            raise InputError(f"{source}, entry {index}: {worst:g} is not {field.range}.")
    return Matrix(name, source, _no_lane_is_infinite(name, array))


def clean_matrix(name: str, sheet: Sheet, settings: Mapping[str, Any]) -> Matrix:
    notes, field = list(sheet.notes), MATRICES[name]
    first, rest = _label_and_numbers(name, sheet, notes)
    sheet = data_rows(sheet, {first: "name"} | dict.fromkeys(rest, "distance"), notes)
    if sheet.cells.empty:
        raise InputError(f"{sheet.source} has no rows below its header.")
    rows = _labels(sheet, first, None)
    found = {position: (readings(sheet.cells[position]), field) for position in rest}
    marks = decimal_marks(sheet, found, settings.get("decimal"), notes)
    values = np.empty((len(rest), len(rows)))
    for k, position in enumerate(rest):
        cells, mark = found[position][0], marks[position]
        values[k] = column_values(sheet, position, cells, field, mark, notes)
        check_range(sheet, position, values[k], field)
    if TOTAL.fullmatch(sheet.headers[rest[-1]]) and np.allclose(
        np.nansum(values[:-1], 0), values[-1]
    ):
        notes.append(f"{sheet.source}: the column of totals is left out.")
        values, rest = values[:-1], rest[:-1]
    columns = _labels(sheet, first, rest)
    corner = sheet.headers[first]
    name, unit = _measure(name, corner, sheet.title) if name in _LANES else (name, None)
    if unit:
        values, unit = in_unit(values, unit, settings)
    values = _no_lane_is_infinite(name, values.T)
    corner = "site" if name in _LANES and headers.names_sites(corner) else ""
    return Matrix(name, sheet.source, values, rows, columns, corner, tuple(notes), unit)


def _measure(name: str, corner: str, title: str) -> tuple[str, str | None]:
    """Whether a matrix holds "lanes" or "distances", and in which unit, if it says so."""
    priced = {"cost", "costs", "rate", "rates", "per"} & set(headers.tokens(title))
    label = corner if priced and name == "lanes" else f"{corner} {title}"
    unit = headers.distance_unit(label)
    said = unit or {"distance", "distances"} & set(headers.tokens(label))
    return "distances" if said else name, unit


def _no_lane_is_infinite(name: str, values: Floats) -> Floats:
    if name in _LANES:
        np.copyto(values, np.inf, where=np.isnan(values))
    return values


def _label_and_numbers(name: str, sheet: Sheet, notes: list[str]) -> tuple[int, list[int]]:
    """The position of the names, and those of the numbers. Other text is left out."""
    used = [k for k, title in enumerate(sheet.headers) if title or not blanks(sheet.cells[k]).all()]
    texts = [k for k in used if _is_text(sheet.cells[k])]
    title = sheet.headers[used[0]] if used else ""
    keyed = not title or not texts or headers.meaning("design", title)
    first = (used if keyed else texts)[0] if used else 0
    rest = [k for k in used if k != first and k not in texts]
    if not rest:
        raise InputError(
            f"{sheet.source} must be a matrix of numbers, with names in its first row and column"
            f"{', or a list with the columns customer and site' * (name in _LANES)}."
        )
    if ignored := [sheet.headers[k] for k in texts if k != first]:
        warn(
            notes,
            f"{sheet.source}: these columns have no numbers, and are ignored: {listed(ignored)}.",
        )
    return first, rest


def _is_text(cells: pd.Series) -> bool:
    """Whether a column has words and no number. A spreadsheet's errors are no words."""
    if is_numeric(cells):
        return False
    texts = [text for text in map(as_text, distinct(cells)[1]) if text]
    numbers = (numeral(text)[:2] for text in texts)
    wordy = any(text[0].isalpha() and text.lower() not in ("na", "n/a", "nan") for text in texts)
    return wordy and all(np.isnan(pair).all() for pair in numbers)


def _labels(sheet: Sheet, first: int, columns: Sequence[int] | None) -> tuple[str, ...]:
    """The names of the given columns, or else of the rows."""
    cells = sheet.cells[first] if columns is None else [sheet.headers[k] for k in columns]
    labels = [as_text(cell) for cell in cells]
    labels = [unguarded(label) for label in labels] if sheet.separator else labels
    faulty = pd.Index(labels).duplicated() | np.array([not label for label in labels])
    if faulty.any():
        k = int(faulty.argmax())
        fault = f"the name {labels[k]!r} is there twice." if labels[k] else "the name is missing."
        if columns is None:
            raise cell_fault(sheet.source, sheet.cells.index[k], sheet.headers[first], fault)
        raise InputError(f"{sheet.source}, header, column {columns[k] + 1}: {fault}")
    return tuple(labels)
