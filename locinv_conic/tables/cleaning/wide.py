"""Demand and histories that are laid out as a grid, turned into lists."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats
from locinv_conic.tables import limits
from locinv_conic.tables.cleaning import headers, units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import as_text, blanks
from locinv_conic.tables.cleaning.columns import holds_numbers
from locinv_conic.tables.cleaning.context import in_context, surroundings
from locinv_conic.tables.cleaning.dates import holds_dates
from locinv_conic.tables.cleaning.known import Known, share, values_of
from locinv_conic.tables.cleaning.number_columns import number_columns, warn
from locinv_conic.tables.cleaning.periods import date_positions, header_dates, with_dates
from locinv_conic.tables.cleaning.rows import TOTAL, data_rows
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.schema import COLUMNS, PERIODS
from locinv_conic.tables.table import Sheet


def long_history(sheet: Sheet, settings: Mapping[str, Any], notes: list[str]) -> Sheet:
    """A column for each period, or one for each customer. An empty cell is no order."""
    mapping = settings.get("columns", {})
    found = _columns("history", sheet, mapping)
    amount = in_context("history", Meaning("quantity"), "", surroundings(sheet))
    if "date" not in found.values() and (dated := date_positions(sheet.headers, sure=True)):
        keys = [k for k in _others(sheet, dated) if found.get(k) != "quantity"]
        sheet, values = grid("history", sheet, keys, dated, amount, settings, notes)
        labels = header_dates(sheet, dated, settings, notes)
        sheet = _titled(sheet, keys, found, "customer")
        notes.append(f"{sheet.source} is taken as a history with a column for each period.")
        return _melted(sheet, keys, "date", labels, "quantity", np.nan_to_num(values))
    sheet = with_dates(sheet, mapping, notes)
    found = _columns("history", sheet, mapping)
    if {"quantity", "customer", "customer_id"} & set(found.values()):
        return sheet
    dates = [k for k, column in found.items() if column == "date"][:1]
    dates = dates or [k for k in sheet.cells.columns[:2] if holds_dates(sheet.cells[k])][:1]
    keys = dates + [k for k, column in found.items() if column.startswith("product")]
    series = [k for k in _others(sheet, keys) if sheet.headers[k]]
    if not dates or len(series) < 2 or not all(holds_numbers(sheet, k) for k in series):
        return sheet
    sheet, values = grid("history", sheet, keys, series, amount, settings, notes)
    sheet = _titled(sheet, keys, {k: found[k] for k in keys[1:]}, "date")
    notes.append(f"{sheet.source} is taken as a history with a column for each customer.")
    names = pd.Categorical([sheet.headers[k] for k in series])
    return _melted(sheet, keys, "customer", names, "quantity", np.nan_to_num(values))


def long_demand(sheet: Sheet, settings: Mapping[str, Any], known: Known, notes: list[str]) -> Sheet:
    """Customers by products or scenarios, either way round. An empty cell is no demand."""
    found = _columns("demand", sheet, settings.get("columns", {}))
    first = next(
        (k for k, title in enumerate(sheet.headers) if title or values_of(sheet.cells[k])), 0
    )
    if holds_numbers(sheet, first) and found.get(first, "").endswith("demand"):
        return sheet
    found = {k: c for k, c in found.items() if not (k == first and COLUMNS[c].kind == "number")}
    numeric = [k for k in _others(sheet, [first, *found]) if holds_numbers(sheet, k)]
    numeric = [k for k in numeric if sheet.headers[k] and not words.is_key(sheet.headers[k])]
    cornered = (_columns("demand", sheet, {}).get(first) or "").endswith("demand")
    if len(numeric) < 2 - cornered or any(column.endswith("demand") for column in found.values()):
        return sheet
    labels = [sheet.headers[k] for k in numeric]
    customers = known.names("customer")
    turned = share(labels, customers) > share(values_of(sheet.cells[first]), customers)
    layers = values_of(sheet.cells[first]) if turned else labels
    if turned and all(map(_is_figure, layers)):
        return _transposed(sheet, [first, *numeric])
    layer = "scenario" if share(layers, known.names("scenario")) > 0.5 else "product"
    texts = [f"demand {sheet.headers[first]}", *surroundings(sheet)]
    amount = in_context("demand", Meaning("demand"), "", texts)
    keys = [first, *(k for k in found if k != first)]
    sheet, values = grid("demand", sheet, keys, numeric, amount, settings, notes)
    message = f"{sheet.source} is taken as demand a {amount.period or 'day'}, by {layer}."
    if amount.period and not amount.doubt:
        notes.append(message)
    else:
        warn(notes, f"{message} If not, name the period in its corner cell, as in 'Annual demand'.")
    titles = list(sheet.headers)
    titles[first] = layer if turned else titles[first] if first in found else "customer"
    header = PERIODS.get(amount.period or "", "daily_") + "demand"
    sheet = replace(sheet, headers=tuple(titles))
    return _melted(sheet, keys, "customer" if turned else layer, np.array(labels), header, values)


def grid(
    name: str,
    sheet: Sheet,
    keys: Sequence[int],
    positions: Sequence[int],
    meaning: Meaning,
    settings: Mapping[str, Any],
    notes: list[str],
) -> tuple[Sheet, Floats]:
    """The rows that are data, and their numbers in these columns."""
    count, advice = len(sheet.cells) * len(positions), "Add the periods up into longer ones."
    limits.check_size(f"the cells of {sheet.source}", count, limits.HISTORY_CELLS, 60, advice)
    labels = dict.fromkeys([k for k in keys if not holds_numbers(sheet, k)] or keys[:1], "name")
    sheet = data_rows(sheet, labels | dict.fromkeys(positions, "quantity"), notes)
    if sheet.cells.empty:
        raise InputError(f"{sheet.source} has no rows below its header.")
    found = number_columns(name, sheet, dict.fromkeys(positions, meaning), settings, notes)
    for position, (_, own) in found.items():
        if units.measure_of(own.column) != own.column != meaning.column:
            raise InputError(
                f"{sheet.source}, column {sheet.headers[position]!r}: name the period in the "
                "corner cell, and not in each cell."
            )
    return sheet, np.column_stack([found[position][0] for position in positions])


def _is_figure(label: str) -> bool:
    found = headers.meaning("demand", label)
    return found is not None and COLUMNS[found.column].kind == "number"


def _transposed(sheet: Sheet, positions: Sequence[int]) -> Sheet:
    """A row such as "Annual demand" under the customers' names. Its rows are then columns."""
    cells = sheet.cells[positions][~blanks(sheet.cells[positions[0]])].astype(object).T
    titles = ("customer", *map(as_text, cells.iloc[0]))
    cells = (
        cells.iloc[1:]
        .set_axis(range(1, len(titles)), axis=1)
        .set_axis([k + 1 for k in positions[1:]])
    )
    cells.insert(0, 0, np.array([sheet.headers[k] for k in positions[1:]], dtype=object))
    return replace(sheet, source=f"{sheet.source} (turned)", headers=titles, cells=cells)


def _columns(name: str, sheet: Sheet, mapping: Mapping[str, Any]) -> dict[int, str]:
    found = {k: headers.meaning(name, header, mapping) for k, header in enumerate(sheet.headers)}
    return {k: meaning.column for k, meaning in found.items() if meaning and not meaning.refusal}


def _others(sheet: Sheet, taken: Sequence[int]) -> list[int]:
    """The remaining columns, without those of totals and averages."""
    return [
        position
        for position, header in enumerate(sheet.headers)
        if position not in taken
        and not TOTAL.fullmatch(header)
        and words.squashed(header) not in ("average", "avg", "mean")
    ]


def _titled(sheet: Sheet, keys: Sequence[int], found: Mapping[int, str], column: str) -> Sheet:
    """The corner cell of a grid is often empty, or a title."""
    titles = list(sheet.headers)
    first = next((k for k in keys if k not in found and values_of(sheet.cells[k])), None)
    if first is not None and not {column, f"{column}_id"} & set(found.values()):
        titles[first] = (
            column if first < min(found, default=len(titles)) or column == "date" else titles[first]
        )
    return replace(sheet, headers=tuple(titles))


def _melted(
    sheet: Sheet, keys: Sequence[int], across: str, labels: Any, header: str, values: Floats
) -> Sheet:
    rows, columns = np.nonzero(~np.isnan(values))
    cells = [sheet.cells[k].astype("category").array.take(rows) for k in keys]
    cells += [labels[columns], values[rows, columns]]
    frame = pd.DataFrame(dict(enumerate(cells)), sheet.cells.index[rows], copy=False)
    titles = (*(sheet.headers[k] for k in keys), across, header)
    return Sheet(sheet.source, titles, frame, sheet.separator)
