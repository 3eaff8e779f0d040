"""Decide a sheet's decimal mark, and read its columns of numbers under it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.tables.cautions import caution
from locinv_conic.tables.cleaning import units
from locinv_conic.tables.cleaning.cell_units import with_cell_units
from locinv_conic.tables.cleaning.cells import Readings, readings
from locinv_conic.tables.cleaning.numerals import ambiguity
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.schema import COLUMNS, KM_PER, Field, field_of
from locinv_conic.tables.table import UNCALCULATED, Sheet, cell_fault, shown

_NO_LANE = " For no lane, drop the row of a list, or leave the cell of a matrix empty."
_SIGNS_OF = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£"}


def warn(notes: list[str], message: str) -> None:
    notes.append(message)
    caution(message)


def first_fault(sheet: Sheet, position: int, where: Bools, message: str) -> InputError:
    """An error about the first marked cell of a column. `message` has {} for its value."""
    row = int(where.argmax())
    text = message.replace("{}", shown(sheet.cells[position].iloc[row]), 1)
    more = f" In all, {where.sum():,} rows have such a value." if where.sum() > 1 else ""
    return cell_fault(sheet.source, sheet.cells.index[row], sheet.headers[position], text + more)


def number_columns(
    name: str,
    sheet: Sheet,
    meanings: Mapping[int, Meaning],
    settings: Mapping[str, Any],
    notes: list[str],
    common: Field | None = None,
) -> dict[int, tuple[Floats, Meaning]]:
    """The checked numbers at each position in the standard units, and their final meaning.

    The first unit of distance stands if none is set. `common` is the field of all of a matrix.
    """
    fields = {k: common or field_of(name, meaning.column) for k, meaning in meanings.items()}
    found = {k: (readings(sheet.cells[k]), field) for k, field in fields.items()}
    marks = _decimal_marks(sheet, found, settings.get("decimal"), notes)
    length, days = settings.get("distance_unit"), settings.get("days_per_year", 365.0)
    columns = {}
    for position, meaning in meanings.items():
        cells, field = found.pop(position)
        values = _values(sheet, position, cells, field, marks[position], notes)
        if cells.units:
            meaning, factors = _own_units(name, sheet, position, cells, meaning, length)
            values = values * factors
        if meaning.column in ("x", "y") and meaning.distance_unit and not length:
            doubt = "is not converted, as no distance_unit is set" * (meaning.factor != 1)
            meaning = replace(meaning, factor=1.0, distance_unit=None, remark="", doubt=doubt)
        factor = units.full_factor(meaning, days)
        if own := meaning.distance_unit:
            length = length or (own if meaning.column == "distance" else "km")
            factor *= KM_PER[own] / KM_PER[length]
            meaning = units.remarked(
                replace(meaning, distance_unit=length), f"{own}, used as {length}"
            )
        values = values * factor + 0.0
        signed = cells.percent is not None and cells.percent.any()
        # Without its format, a cell that showed 95% is 0.95.
        if meaning.percent and not signed and (values > 1).any():
            values /= 100
        _check_range(sheet, position, values, field)
        columns[position] = values, meaning
    return columns


def _own_units(
    name: str, sheet: Sheet, position: int, cells: Readings, meaning: Meaning, length: str | None
) -> tuple[Meaning, Floats]:
    """Each row's factor on top of the header's."""
    filled = ~(np.isnan(cells.point) & np.isnan(cells.comma))
    everywhere = sum(map(len, cells.units.values())) == filled.sum()
    meaning, found = with_cell_units(name, meaning, cells.units, everywhere, length)
    factors = np.ones(len(cells.point))
    for unit, values in cells.units.items():
        factors[values] = (found[unit] or np.nan) / meaning.factor
    unfit = cells.per_row(np.isnan(factors))
    if unfit.any():
        wanted = field_of(name, meaning.column).unit or "no unit"
        message = f"{{}} is not a number in {wanted}. Convert it, or put the unit in the header."
        raise first_fault(sheet, position, unfit, message)
    return units.remarked(meaning, "units in the cells"), cells.per_row(factors)


def _decimal_marks(
    sheet: Sheet,
    columns: Mapping[int, tuple[Readings, Field]],
    stated: str | None,
    notes: list[str],
) -> dict[int, str]:
    """Each column's mark: the one that its cells prove, or the stated one, or the sheet's.

    A cell proves a mark if it is a number, or a possible coordinate, under that mark only.
    """
    marks, doubts = {}, {}
    for position, (found, field) in columns.items():
        bound = field.high if field.unit == "degrees" else np.inf
        point, comma = (np.abs(values) <= bound for values in (found.point, found.comma))
        if found.written is None:
            if sheet.separator and (found.point[np.isfinite(found.point)] % 1).any():
                marks[position] = "."
            continue
        proofs = {
            m: only for m, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()
        }
        either = point & comma & (found.point != found.comma)
        if len(proofs) == 2:
            raise _mixed(sheet, position, {m: found.per_row(only) for m, only in proofs.items()})
        if either.any() and (stated or not proofs):
            doubts[position] = found.per_row(either)
        elif proofs:
            marks[position] = next(iter(proofs))
    proved = set(marks.values())
    common = stated or (next(iter(proved)) if len(proved) == 1 else None)
    if doubts and not stated:
        position, where = next(iter(doubts.items()))
        if common:
            row = int(where.argmax())
            notes.append(
                f"{sheet.source}: other cells have the decimal mark {common!r}, so "
                f"{shown(sheet.cells[position].iloc[row])} in column {sheet.headers[position]!r} "
                f"is {columns[position][0].under(common)[row]:.12g}."
            )
        else:
            _trust_point(sheet, columns, doubts, bool(proved), notes)
    return {position: marks.get(position, common or ".") for position in columns}


def _values(
    sheet: Sheet, position: int, found: Readings, field: Field, mark: str, notes: list[str]
) -> Floats:
    """NaN in the empty cells. The range is not checked yet."""
    values = found.under(mark)
    if found.written is None or found.percent is None:
        return values
    where = f"{sheet.source}, column {sheet.headers[position]!r}"
    unread = found.per_row(found.written) & np.isnan(values)
    if unread.any():
        other = found.under("," if mark == "." else ".")[unread.argmax()]
        of_lanes = field in (COLUMNS["unit_cost"], COLUMNS["distance"])
        advice = _NO_LANE if of_lanes else " Leave the cell empty for no limit." * field.limit
        if str(sheet.cells[position].iloc[unread.argmax()]).startswith(UNCALCULATED):
            advice = " Open the workbook in a spreadsheet program, and save it again."
        advice = advice if np.isnan(other) else f" The decimal mark is taken to be {mark!r}."
        raise first_fault(sheet, position, unread, "{} is not a number." + advice)
    if found.compass - set({90: "ns", 180: "ew"}.get(int(min(field.high, 999)), "")):
        raise InputError(f"{where}: {listed(sorted(found.compass))} after a number makes no sense.")
    if len({_SIGNS_OF.get(sign, sign) for sign in found.currencies}) > 1:
        raise InputError(f"{where} mixes the currencies {listed(sorted(found.currencies))}.")
    if found.percent.any() and field.unit not in ("fraction", "ratio", "years", ""):
        warn(notes, f"{where} has percentages; 25% is taken as 0.25 {field.unit}.")
    return values


def _check_range(sheet: Sheet, position: int, values: Floats, field: Field) -> None:
    outside = ~np.isnan(values) & ~field.allows(values)
    if outside.any():
        value, hint = values[outside.argmax()], ""
        if field.unit == "fraction" and 1 < value < 100:
            hint = f" For a percentage, write {value:g}%."
        elif field.high == 90 and abs(value) <= 180:
            hint = " Are latitude and longitude swapped?"
        raise first_fault(sheet, position, outside, f"{{}} is not {field.range}.{hint}")


def _mixed(sheet: Sheet, position: int, proofs: Mapping[str, Bools]) -> InputError:
    rare, common = sorted(proofs, key=lambda mark: proofs[mark].sum())
    row = proofs[common].argmax()
    message = (
        f"{{}} has the decimal mark {rare!r}, but {shown(sheet.cells[position].iloc[row])} in row "
        f"{sheet.cells.index[row]} has {common!r}. Use one mark throughout."
    )
    return first_fault(sheet, position, proofs[rare], message)


def _trust_point(
    sheet: Sheet,
    columns: Mapping[int, tuple[Readings, Field]],
    doubts: Mapping[int, Bools],
    mixed: bool,
    notes: list[str],
) -> None:
    """Nothing settles cells like 1,234 or 1.234. A point stands, barring a hint against it."""
    for position, where in doubts.items():
        found, cells = columns[position][0], sheet.cells[position]
        commas = where & (np.abs(found.under(".")) > np.abs(found.under(",")))
        row = int((commas if commas.any() else where).argmax())
        message = ambiguity(str(cells.iloc[row]), found.under(".")[row], found.under(",")[row])
        fault = cell_fault(sheet.source, cells.index[row], sheet.headers[position], message)
        continental = sheet.separator == ";" or found.currencies - {"$", "£", "usd", "gbp"}
        if commas.any() or continental or mixed:
            raise fault
    if sheet.separator != ",":
        warn(notes, f"{fault} The point is taken as the decimal mark.")
