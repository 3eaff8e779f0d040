"""Decide a sheet's decimal mark, and read its columns of numbers under it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np

from locinv_conic.errors import InputError, InputWarning, listed
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.tables.cells import Readings
from locinv_conic.tables.numerals import ambiguity
from locinv_conic.tables.schema import Field
from locinv_conic.tables.table import Sheet, cell_fault, shown

_SIGNS_OF = {"usd": "$", "us$": "$", "eur": "€", "gbp": "£"}


def warn(notes: list[str], message: str) -> None:
    notes.append(message)
    warnings.warn(message, InputWarning, stacklevel=2)


def first_fault(sheet: Sheet, position: int, where: Bools, message: str) -> InputError:
    """An error about the first marked cell of a column. `message` has {} for its value."""
    row = int(where.argmax())
    text = message.replace("{}", shown(sheet.cells[position].iloc[row]), 1)
    more = f" {where.sum() - 1:,} more rows have such a value." if where.sum() > 1 else ""
    return cell_fault(sheet.source, sheet.cells.index[row], sheet.headers[position], text + more)


def decimal_mark(
    sheet: Sheet,
    columns: Mapping[int, tuple[Readings, Field]],
    stated: str | None,
    notes: list[str],
) -> str:
    """The mark that the cells themselves prove, or else the stated one.

    A cell proves a mark if it is a number, or a possible coordinate, under that mark only.
    """
    proofs: dict[str, tuple[int, Bools]] = {}
    doubt = None
    for position, (found, field) in columns.items():
        if found.written is None:
            if sheet.separator and (found.point[np.isfinite(found.point)] % 1).any():
                proofs.setdefault(".", (position, found.point % 1 > 0))
            continue
        bound = field.high if field.unit == "degrees" else np.inf
        point, comma = (np.abs(values) <= bound for values in (found.point, found.comma))
        for mark, only in ((".", point & ~comma), (",", comma & ~point)):
            if only.any() and mark not in proofs:
                proofs[mark] = position, found.per_row(only)
        either = point & comma & (found.point != found.comma)
        if either.any() and doubt is None:
            doubt = position, found.per_row(either)
    if len(proofs) == 2 and not stated:
        rare, common = sorted(proofs, key=lambda mark: proofs[mark][1].sum())
        position, where = proofs[common]
        other = shown(sheet.cells[position].iloc[where.argmax()])
        message = (
            f"{{}} has the decimal mark {rare!r}, but {other} in row "
            f"{sheet.cells.index[where.argmax()]} has {common!r}. Use one mark throughout."
        )
        raise first_fault(sheet, *proofs[rare], message)
    if len(proofs) == 1 and not (stated and doubt):
        return next(iter(proofs))
    if stated or doubt is None:
        return stated or "."
    return _undecided(sheet, columns[doubt[0]][0], *doubt, notes)


def column_values(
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
        advice = " Leave the cell empty for no limit." if field.limit else ""
        advice = advice if np.isnan(other) else f" The decimal mark is taken to be {mark!r}."
        raise first_fault(sheet, position, unread, "{} is not a number." + advice)
    if found.compass - set({90: "ns", 180: "ew"}.get(int(min(field.high, 999)), "")):
        raise InputError(f"{where}: {listed(sorted(found.compass))} after a number makes no sense.")
    if len({_SIGNS_OF.get(sign, sign) for sign in found.currencies}) > 1:
        raise InputError(f"{where} mixes the currencies {listed(sorted(found.currencies))}.")
    if found.percent.any() and field.unit not in ("fraction", "ratio", "years", ""):
        warn(notes, f"{where} has percentages; 25% is taken as 0.25 {field.unit}.")
    return values


def check_range(sheet: Sheet, position: int, values: Floats, field: Field) -> None:
    outside = ~np.isnan(values) & ~field.allows(values)
    if outside.any():
        value, hint = values[outside.argmax()], ""
        if field.unit == "fraction" and 1 < value < 100:
            hint = f" For a percentage, write {value:g}%."
        elif field.high == 90 and abs(value) <= 180:
            hint = " Are latitude and longitude swapped?"
        raise first_fault(sheet, position, outside, f"{{}} is not {field.range}.{hint}")


def _undecided(sheet: Sheet, found: Readings, position: int, where: Bools, notes: list[str]) -> str:
    """Only cells like 1,234 or 1.234 have a mark. A point is trusted, except beside semicolons."""
    row = int(where.argmax())
    text = str(sheet.cells[position].iloc[row])
    message = ambiguity(text, found.under(".")[row], found.under(",")[row])
    fault = cell_fault(sheet.source, sheet.cells.index[row], sheet.headers[position], message)
    if "," in text or sheet.separator == ";" or found.currencies - {"$", "£", "usd", "gbp"}:
        raise fault
    if sheet.separator != ",":
        warn(notes, f"{fault} The point is taken as the decimal mark.")
    return "."
