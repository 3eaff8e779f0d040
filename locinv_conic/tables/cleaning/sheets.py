"""From cells as found to a table of known, typed and checked columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text, blanks, distinct, readings
from locinv_conic.tables.cleaning.columns import choose_columns, ignored_message
from locinv_conic.tables.cleaning.dates import date_column
from locinv_conic.tables.cleaning.header_rows import with_units
from locinv_conic.tables.cleaning.headers import Meaning
from locinv_conic.tables.cleaning.matrices import clean_array, clean_matrix, in_unit, is_matrix
from locinv_conic.tables.cleaning.number_columns import (
    check_range,
    column_values,
    decimal_marks,
    first_fault,
    warn,
)
from locinv_conic.tables.cleaning.rows import data_rows
from locinv_conic.tables.saving.writers import unguarded
from locinv_conic.tables.schema import LAYOUTS, MATRICES, REQUIRED, field_of
from locinv_conic.tables.settings import setting_name
from locinv_conic.tables.table import Matrix, Sheet, Table, cell_fault

# Past this many rows, names are kept as categories.
_MANY = 100_000
_NEED_ROWS = ("customers", "sites", "lanes", "design")
_STATUS = {"optional": "candidate", "potential": "candidate", "opened": "open", "close": "closed"}


def clean(name: str, value: Any, settings: Mapping[str, Any]) -> Table | Matrix | None:
    """A `Sheet`, a DataFrame or an array. None for an optional table with no rows."""
    mapping = settings.get("columns", {})
    headers.check_mapping(mapping)
    if name in MATRICES and _is_array(value):
        return clean_array(name, value)
    sheet = value if isinstance(value, Sheet) else sheet_of(name, value)
    if is_matrix(name, sheet.headers, mapping):
        return clean_matrix(name, sheet, settings)
    return clean_table("lanes" if name == "distances" else name, sheet, settings)


def sheet_of(name: str, value: Any) -> Sheet:
    """A DataFrame, or whatever makes one. Its rows are known by their labels."""
    source = "the design" if name == "design" else f"the {name} table"
    try:
        frame = value if isinstance(value, pd.DataFrame) else pd.DataFrame(value)
    except (TypeError, ValueError):
        hint = " One value for all pairs is demand_correlation." * (name == "correlation")
        raise InputError(
            f"{name} must be a table, such as a DataFrame, not {value!r}.{hint}"
        ) from None
    labels = frame.index if frame.index.nlevels == 1 else pd.RangeIndex(len(frame))
    titles = [as_text(title) for title in frame.columns]
    if is_matrix(name, titles, {}) and not _has_label_column(frame):
        frame = frame.rename_axis(frame.index.name or "").reset_index(allow_duplicates=True)
    elif any(level is not None and level not in frame for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif "name" in LAYOUTS.get(name, ()) and labels.dtype.kind == "O":
        found = [headers.meaning(name, title) for title in titles]
        if not any(meaning and meaning.column in ("name", "id") for meaning in found):
            frame = frame.rename_axis("name").reset_index()
    titles = [as_text(title) for title in frame.columns]
    return Sheet(source, tuple(titles), frame.set_axis(range(len(titles)), axis=1).set_axis(labels))


def clean_table(name: str, sheet: Sheet, settings: Mapping[str, Any]) -> Table | None:
    notes = list(sheet.notes)
    sheet = with_units(name, sheet, settings.get("columns", {}))
    chosen = choose_columns(name, sheet, settings.get("columns", {}), notes)
    sheet = data_rows(sheet, {position: m.column for position, m in chosen.items()}, notes)
    if sheet.cells.empty:
        if name not in _NEED_ROWS:
            warn(notes, f"{sheet.source} has no rows, and is left out.")
            return None
        raise InputError(f"{sheet.source} has no rows below its header.")
    columns = _typed_columns(name, sheet, chosen, settings, notes)
    unit = None
    for position, meaning in chosen.items():
        if meaning.column == "distance" and meaning.distance_unit:
            columns[position], unit = in_unit(columns[position], meaning.distance_unit, settings)
            chosen[position] = replace(meaning, remark=f"{meaning.distance_unit}, used as {unit}")
    chosen = _with_keys(name, sheet, chosen, columns)
    ignored = [h for k, h in enumerate(sheet.headers) if k not in chosen and h]
    if ignored and name != "design":
        warn(
            notes, ignored_message(name, sheet.source, ignored, {m.column for m in chosen.values()})
        )
    return Table(
        name,
        sheet.source,
        pd.DataFrame(
            {m.column: columns[k] for k, m in chosen.items()}, sheet.cells.index, copy=False
        ),
        {meaning.column: sheet.headers[position] for position, meaning in chosen.items()},
        {meaning.column: meaning.remark for meaning in chosen.values()},
        tuple(ignored),
        tuple(notes),
        unit,
    )


def text_column(sheet: Sheet, position: int) -> Any:
    codes, values = distinct(sheet.cells[position])
    texts = [as_text(value) for value in values]
    texts = [unguarded(text) for text in texts] if sheet.separator else texts
    if len(codes) <= _MANY:
        return np.array(texts, dtype=object)[codes]
    merged, names = pd.factorize(np.array(texts, dtype=object))
    return pd.Categorical.from_codes(merged.astype(np.int32)[codes], names)


def _is_array(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return len(value) > 0 and not isinstance(value[0], Mapping)
    if isinstance(value, pd.DataFrame):
        return all(isinstance(axis, pd.RangeIndex) and axis.start == 0 for axis in value.axes)
    return isinstance(value, np.ndarray) and value.dtype.names is None


def _has_label_column(frame: pd.DataFrame) -> bool:
    if frame.shape[1] == 0 or frame.index.name is not None or frame.index.dtype.kind == "O":
        return False
    first = headers.meaning("design", as_text(frame.columns[0]))
    return frame.dtypes.iloc[0].kind == "O" or first is not None


def _typed_columns(
    name: str,
    sheet: Sheet,
    chosen: Mapping[int, Meaning],
    settings: Mapping[str, Any],
    notes: list[str],
) -> dict[int, Any]:
    fields = {position: field_of(name, meaning.column) for position, meaning in chosen.items()}
    numeric = {k: (readings(sheet.cells[k]), f) for k, f in fields.items() if f.kind == "number"}
    marks = decimal_marks(sheet, numeric, settings.get("decimal"), notes)
    columns = {}
    for position, field in fields.items():
        if field.kind == "number":
            found, meaning = numeric[position][0], chosen[position]
            values = column_values(sheet, position, found, field, marks[position], notes)
            values = values * meaning.factor + 0.0
            signed = found.percent is not None and found.percent.any()
            # A workbook holds a cell that shows 95% as 0.95.
            if meaning.percent and not signed and (values > 1).any():
                values /= 100
            check_range(sheet, position, values, field)
            columns[position] = values
        elif field.kind == "date":
            columns[position] = date_column(sheet, position, settings.get("date_order"))
        elif field.kind == "choice":
            words = [setting_name(word) for word in text_column(sheet, position)]
            columns[position] = np.array([_STATUS.get(word, word) for word in words], dtype=object)
            unknown = ~np.isin(columns[position], ("", *field.choices))
            if unknown.any():
                message = f"{{}} is not one of {listed(field.choices)}."
                raise first_fault(sheet, position, unknown, message)
        else:
            columns[position] = text_column(sheet, position)
    return columns


def _with_keys(
    name: str, sheet: Sheet, chosen: dict[int, Meaning], columns: Mapping[int, Any]
) -> dict[int, Meaning]:
    """Let an id stand in for names that are absent or repeat, and check the key columns."""
    position_of = {meaning.column: position for position, meaning in chosen.items()}
    if {"name", "id"} <= position_of.keys():
        names, ids = (pd.Index(columns[position_of[column]]) for column in ("name", "id"))
        if (names.has_duplicates or "" in names) and ids.is_unique:
            del chosen[position_of.pop("name")]
    for column in ("name", "customer", "site", "supplier", "product"):
        code = "id" if column == "name" else f"{column}_id"
        if code in position_of and column not in position_of:
            position = position_of[column] = position_of.pop(code)
            chosen[position] = replace(chosen[position], column=column, remark="the id is the key")
    for column in dict.fromkeys((*REQUIRED[name], *position_of.keys() & {"name"})):
        position = position_of[column]
        empty = blanks(pd.Series(columns[position], copy=False))
        if empty.any():
            row = sheet.cells.index[empty.argmax()]
            raise cell_fault(sheet.source, row, sheet.headers[position], "the cell is empty.")
    if "name" in position_of:
        names = pd.Index(columns[position_of["name"]])
        if names.has_duplicates:
            first = sheet.cells.index[(names == names[names.duplicated()][0]).argmax()]
            message = f"duplicate name {{}}, also in row {first}. Rename one, or add a column 'id'."
            raise first_fault(sheet, position_of["name"], names.duplicated(), message)
    return chosen
