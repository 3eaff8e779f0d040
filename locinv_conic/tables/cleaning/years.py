"""Demand for several years, in rows or in columns, as the one year that is planned for."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Floats
from locinv_conic.tables.cleaning import headers, units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import as_text, distinct
from locinv_conic.tables.cleaning.keys import Choice
from locinv_conic.tables.cleaning.known import Known, share
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.cleaning.wide import grid
from locinv_conic.tables.schema import DEMAND_MEASURES, PERIODS
from locinv_conic.tables.table import Sheet, Table

_YEAR = re.compile(r"(?<!\d)(?:FY ?)?((?:19|20)\d\d)(?!\d)")
_YEAR_CELL = re.compile(rf"{_YEAR.pattern}|FY ?\d\d")
_KEYS = ("name", "id", "customer", "customer_id", "product", "product_id", "scenario")


def year_positions(titles: Sequence[str], mapping: Mapping[str, Any]) -> list[int]:
    """Two or more headers such as "Demand 2024" or "2024", unless another is the demand."""
    found = []
    for position, title in enumerate(titles):
        rest = _YEAR.sub(" ", title).strip(" _-()")
        meaning = headers.meaning("customers", rest, mapping) if rest else Meaning("demand")
        chosen = headers.meaning("customers", title, mapping)
        if (
            chosen
            and chosen.column.endswith("demand")
            and (chosen.rank < 0 or not _YEAR.search(title))
        ):
            return []
        if meaning and meaning.column.endswith("demand") and not meaning.refusal:
            ignored = headers.mapped("customers", title, mapping) is not None
            found += [position] * bool(_YEAR.search(title) and not ignored)
    return found if len(found) > 1 else []


def with_one_column(
    name: str, sheet: Sheet, settings: Mapping[str, Any], known: Known, notes: list[str]
) -> Sheet:
    """A column for each year becomes one column."""
    positions = year_positions(sheet.headers, settings.get("columns", {}))
    titles = [sheet.headers[k] for k in positions]
    if not positions or share(titles, known.names("scenario") | known.names("product")) > 0.5:
        return sheet
    rest = _YEAR.sub(" ", titles[0]).strip(" _-()")
    meaning = headers.meaning("customers", rest) or Meaning("demand")
    meaning = meaning if meaning.period else units.for_period(name, meaning, "year")
    keys = [k for k in range(len(sheet.headers)) if k not in positions]
    sheet, values = grid(name, sheet, keys, positions, meaning, settings, notes)
    years = [_YEAR.findall(title)[0] for title in titles]
    weights = _weights(sheet.source, years, [values], settings, notes)
    cells = sheet.cells[keys].set_axis(range(len(keys)), axis=1)
    cells[len(keys)] = _blend(values, weights, 1)
    header = PERIODS.get(meaning.period or "", "daily_") + "demand"
    return replace(sheet, headers=(*(sheet.headers[k] for k in keys), header), cells=cells)


def year_column(sheet: Sheet, best: Choice, mapping: Mapping[str, Any], known: Known) -> int | None:
    """The position of a column that says which year a row's demand is for."""
    if not any(column.endswith("demand") for column in best):
        return None
    used = {k for column, (k, _) in best.items() if column != "scenario" or known.table("scenario")}
    for position, header in enumerate(sheet.headers):
        if position in used or headers.mapped("demand", header, mapping) is not None:
            continue
        if words.is_year(header) or (
            words.squashed(header) == "period"
            and all(_YEAR_CELL.fullmatch(as_text(cell)) for cell in sheet.cells[position].unique())
        ):
            return position
    return None


def in_one_year(
    table: Table,
    years: pd.Series,
    undated: Sequence[str],
    settings: Mapping[str, Any],
    notes: list[str],
) -> Table:
    """A row for each year becomes one row. `undated` are the columns that state no period."""
    frame = table.frame
    keys = frame[[column for column in _KEYS if column in frame]]
    row = keys.groupby(list(keys), sort=False, observed=True).ngroup().to_numpy()
    if table.name == "customers" and row.max() + 1 == len(frame):
        return table
    codes, values = distinct(years)
    year, labels = pd.factorize(np.array([as_text(value) for value in values], object)[codes])
    if pd.Index(row * len(labels) + year).has_duplicates:
        return table
    measures = [column for column in frame if units.measure_of(column) in DEMAND_MEASURES]
    grids = {column: np.full((row.max() + 1, len(labels)), np.nan) for column in measures}
    for column in measures:
        grids[column][row, year] = frame[column]
    weights = _weights(table.source, list(labels), list(grids.values()), settings, notes)
    # The other columns are those of the last year that counts.
    order = np.lexsort((year, weights[year] > 0, row))
    last = order[np.append(np.diff(row[order]) > 0, True)]
    kept = (
        np.bincount(row, weights[year]) > 0 if table.name == "demand" else np.ones(len(last), bool)
    )
    frame = frame.iloc[last].copy()
    for column in measures:
        blend = _blend(grids[column], weights, 2 if column.endswith("sd") else 1)
        frame[column] = np.where(np.bincount(row, weights[year]) > 0, blend, 0.0)
    names = {column: PERIODS["year"] + column for column in undated if "demand" in undated}
    if names:
        warn(
            notes,
            f"{table.source}: column {table.headers['demand']!r} is taken as a year's total, since "
            "the rows are by year. If not, say so in its header.",
        )
    return replace(table, frame=frame[kept]).renamed(names)


def _weights(
    source: str,
    years: list[str],
    grids: list[Floats],
    settings: Mapping[str, Any],
    notes: list[str],
) -> Floats:
    """How much each year counts. Years that are all alike need no choice."""
    wanted = settings.get("demand_year")
    years = [re.sub(r"^FY ?(?:20)?(?=\d\d$)", "20", year) for year in years]
    if wanted is None:
        if not all(np.array_equal(v[:, 1:], v[:, :-1], equal_nan=True) for v in grids):
            raise InputError(
                f"{source} gives demand for each Year: {listed(years, 8)}. Choose one with the "
                f'setting demand_year = {max(years)}, or their average with demand_year = "mean". '
                "To plan for all of them, list them in a table of scenarios with a weight each."
            )
        if len(years) > 1:
            notes.append(f"{source}: demand is the same in {listed(years)}, and is counted once.")
        return np.arange(len(years)) == 0
    if wanted == "mean":
        notes.append(f"{source}: demand is the mean of {listed(years, 8)}.")
        return np.full(len(years), 1 / len(years))
    chosen = np.array([str(wanted) in re.findall(r"\d+", year)[:1] for year in years])
    if chosen.sum() != 1:
        raise InputError(f"demand_year is {wanted}, but {source} has the years {listed(years, 8)}.")
    notes.append(f"{source}: demand is that of {wanted}.")
    return chosen


def _blend(values: Floats, weights: Floats, power: int) -> Floats:
    """A year without a figure counts as zero. Deviations are averaged as variances."""
    counted = values[:, weights > 0]
    mean = (np.nan_to_num(counted) ** power @ weights[weights > 0]) ** (1 / power)
    return np.where(np.isnan(counted).all(axis=1), np.nan, mean)
