"""From cells as found to a table of known, typed and checked columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import as_text, distinct
from locinv_conic.tables.cleaning.columns import (
    check_required,
    choose_columns,
    ignored_message,
    warn_of_doubts,
)
from locinv_conic.tables.cleaning.dates import date_column
from locinv_conic.tables.cleaning.frames import is_array, sheet_of
from locinv_conic.tables.cleaning.header_rows import with_units
from locinv_conic.tables.cleaning.keys import Choice
from locinv_conic.tables.cleaning.known import Known
from locinv_conic.tables.cleaning.lane_costs import with_cost_basis
from locinv_conic.tables.cleaning.matrices import clean_array, clean_matrix, holds_matrix
from locinv_conic.tables.cleaning.names import with_checked_keys
from locinv_conic.tables.cleaning.number_columns import first_fault, number_columns, warn
from locinv_conic.tables.cleaning.periods import date_positions
from locinv_conic.tables.cleaning.points import with_points
from locinv_conic.tables.cleaning.rows import data_rows
from locinv_conic.tables.cleaning.wide import long_demand, long_history
from locinv_conic.tables.cleaning.years import in_one_year, with_one_column, year_column
from locinv_conic.tables.saving.writers import unguarded
from locinv_conic.tables.schema import COLUMNS, DEMAND_MEASURES, LAYOUTS, MATRICES, field_of
from locinv_conic.tables.table import UNCALCULATED, Matrix, Sheet, Table

# Past this many rows, names are kept as categories.
_MANY = 100_000
_NEED_ROWS = ("customers", "sites", "lanes", "design")
_STATUS = {"optional": "candidate", "potential": "candidate", "opened": "open", "close": "closed"}


def clean(
    name: str, value: Any, settings: Mapping[str, Any], known: Known
) -> Table | Matrix | None:
    """A `Sheet`, a DataFrame or an array. None for an optional table with no rows."""
    mapping = settings.get("columns", {})
    headers.check_mapping(mapping)
    if name in MATRICES and is_array(value):
        return clean_array(name, value)
    sheet = value if isinstance(value, Sheet) else sheet_of(name, value)
    if holds_matrix(name, sheet, mapping, known):
        return clean_matrix(name, sheet, settings, known)
    if name != "distances":
        return clean_table(name, sheet, settings, known)
    table = clean_table("lanes", replace(sheet, label=sheet.label or name), settings, known)
    return table and replace(table, directed=False)


def arranged(
    name: str, sheet: Sheet, settings: Mapping[str, Any], known: Known, notes: list[str]
) -> tuple[Sheet, Choice]:
    """The sheet as a list with one value a cell, and what its columns are."""
    mapping = settings.get("columns", {})
    sheet = with_units(name, sheet, mapping)
    if len(sheet.cells) and name in ("customers", "demand"):
        sheet = with_one_column(name, sheet, settings, known, notes)
    if len(sheet.cells) and name == "demand":
        sheet = long_demand(sheet, settings, known, notes)
    if len(sheet.cells) and name == "history":
        sheet = long_history(sheet, settings, notes)
    best = choose_columns(name, sheet, settings, known, notes)
    if "coordinates" in LAYOUTS[name]:
        sheet, best = with_points(name, sheet, best, mapping, notes)
    return sheet, with_cost_basis(sheet, best, settings, notes) if name == "lanes" else best


def clean_table(
    name: str, sheet: Sheet, settings: Mapping[str, Any], known: Known | None = None
) -> Table | None:
    known, notes = known or Known(), sheet.first_notes()
    sheet, best = arranged(name, sheet, settings, known, notes)
    check_required(name, sheet, best)
    year = year_column(sheet, best, settings.get("columns", {}), known)
    best = {column: choice for column, choice in best.items() if choice[0] != year}
    sheet = data_rows(sheet, {position: column for column, (position, _) in best.items()}, notes)
    if sheet.cells.empty:
        if name not in _NEED_ROWS:
            warn(notes, f"{sheet.source} has no rows, and is left out.")
            return None
        raise InputError(f"{sheet.source} has no rows below its header.")
    best, columns = _typed_columns(name, sheet, best, settings, notes)
    warn_of_doubts(sheet, best, notes)
    table = _table(name, sheet, best, columns)
    if year is not None:
        undated = [
            c for c, (_, meaning) in best.items() if c in DEMAND_MEASURES and not meaning.period
        ]
        whole, table = table, in_one_year(table, sheet.cells[year], undated, settings, notes)
        if table is not whole:
            table = replace(table, spent={"year": sheet.headers[year]})
    table = with_checked_keys(table)
    used = {*table.headers.values(), *table.spent.values()}
    if name == "customers" and "history" in known.expected:
        used.update(sheet.headers[k] for k in date_positions(sheet.headers, sure=False))
    if (customers := known.table("customer")) and customers.source == sheet.source:
        used.update(customers.headers.values())
    ignored = [header for header in sheet.headers if header and header not in used]
    if ignored and name != "design":
        warn(notes, ignored_message(name, sheet.source, ignored, table.headers))
    return replace(table, ignored=tuple(ignored), notes=tuple(notes))


def text_column(sheet: Sheet, position: int) -> Any:
    codes, values = distinct(sheet.cells[position])
    texts = [as_text(value) for value in values]
    if sheet.separator:
        texts = [unguarded(text) for text in texts]
    elif (stale := np.array([text.startswith(UNCALCULATED) for text in texts])[codes]).any():
        raise first_fault(sheet, position, stale, "{} is no name.")
    if len(codes) <= _MANY:
        return np.array(texts, dtype=object)[codes]
    merged, names = pd.factorize(np.array(texts, dtype=object))
    return pd.Categorical.from_codes(merged.astype(np.int32)[codes], names)


def _table(name: str, sheet: Sheet, best: Choice, columns: Mapping[str, Any]) -> Table:
    ends = [best[column][1] for column in best if column.startswith(("customer", "site"))]
    return Table(
        name,
        sheet.source,
        pd.DataFrame({column: columns[column] for column in best}, sheet.cells.index, copy=False),
        {column: sheet.headers[position] for column, (position, _) in best.items()},
        {column: meaning.remark for column, (_, meaning) in best.items()},
        distance_unit=best["distance"][1].distance_unit if "distance" in best else None,
        goods={column: meaning.goods for column, (_, meaning) in best.items() if meaning.goods},
        directed=any(meaning.rank < words.LOOSE for meaning in ends),
    )


def _typed_columns(
    name: str, sheet: Sheet, best: Choice, settings: Mapping[str, Any], notes: list[str]
) -> tuple[Choice, dict[str, Any]]:
    """Units in the cells can change what a column is."""
    numeric = {
        k: meaning for k, meaning in best.values() if COLUMNS[meaning.column].kind == "number"
    }
    numbers = number_columns(name, sheet, numeric, settings, notes)
    typed: Choice = {}
    columns = {}
    for column, (position, meaning) in best.items():
        field = field_of(name, column)
        if field.kind == "number":
            values, meaning = numbers[position]
        elif field.kind == "date":
            values = date_column(sheet, position, settings.get("date_order"))
        elif field.kind == "choice":
            values = _choices(sheet, position, field.choices)
        else:
            values = text_column(sheet, position)
        typed[meaning.column], columns[meaning.column] = (position, meaning), values
    return typed, columns


def _choices(sheet: Sheet, position: int, choices: tuple[str, ...]) -> np.ndarray:
    texts = [
        "_".join(text.lower().replace("-", " ").split()) or text
        for text in text_column(sheet, position)
    ]
    values = np.array([_STATUS.get(text, text) for text in texts], dtype=object)
    unknown = ~np.isin(values, ("", *choices))
    if unknown.any():
        raise first_fault(sheet, position, unknown, f"{{}} is not one of {listed(choices)}.")
    return values
