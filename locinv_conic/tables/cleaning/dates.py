"""Dates as people write them. The order of day and month is proved, stated or refused."""

from __future__ import annotations

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.tables.cleaning.cells import as_text, distinct
from locinv_conic.tables.cleaning.number_columns import first_fault
from locinv_conic.tables.table import Sheet, shown

_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(,? +(at )?|t)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)?"
    r" ?(z|utc|gmt)? ?([-+]\d\d:?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)

Day = datetime.date | None


def one_date(value: Any) -> str:
    days = set(_readings(value)) - {None}
    if len(days) != 1:
        raise InputError(f"{shown(value)} is not a clear date. Write it as 2025-03-31.")
    return str(days.pop())


def is_date(value: Any) -> bool:
    return any(_readings(value))


def holds_dates(cells: pd.Series) -> bool:
    """Whether the first cells are dates, and not plain numbers."""
    texts = [text for text in map(as_text, cells.iloc[:10]) if text]
    return len(texts) > 1 and all(
        is_date(t) and not re.fullmatch(r"\d*[.,]?\d+", t) for t in texts[:-1]
    )


def month_number(name: str) -> int | None:
    return _MONTHS.get(name.rstrip("."))


def date_column(sheet: Sheet, position: int, stated: str | None) -> np.ndarray:
    """Days, without their times; NaT in the empty cells."""
    cells = sheet.cells[position]
    if cells.dtype.kind == "M":
        return cells.dt.tz_localize(None).dt.normalize().to_numpy("datetime64[s]")
    codes, values = distinct(cells)
    # Time stamps are many, but their days are few.
    days = [_TIME.sub("", as_text(value).lower()) for value in values]
    merged, texts = pd.factorize(np.array(days, dtype=object))
    codes = merged.astype(np.int32)[codes]
    used = np.zeros(len(texts), bool)
    used[codes] = True
    used &= texts != ""
    table = np.array([_readings(text) for text in texts], dtype="datetime64[s]")
    valid = ~np.isnat(table) | ~used[:, None]
    if not valid.any(axis=1).all():
        message = "{} is not a date. Write it as 2025-03-31."
        raise first_fault(sheet, position, ~valid.any(axis=1)[codes], message)
    possible = [_ORDERS.index(stated)] if stated else np.flatnonzero(valid.all(axis=0)).tolist()
    order = possible[0] if possible else int(valid.sum(axis=0).argmax())
    if not valid[:, order].all():
        cause = "the setting date_order says" if stated else "the other dates are written"
        message = f"{{}} is not a date in the order {_ORDERS[order]}, as {cause}."
        raise first_fault(sheet, position, ~valid[codes, order], message)
    for other in possible[1:]:
        differ = used & (table[:, order] != table[:, other])
        # Taking days for years of two digits scatters a history over decades.
        scattered = _ORDERS[other] == "ymd" and np.ptp(table[used, other]) > np.ptp(
            table[used, order]
        )
        if differ.any() and not scattered:
            first, second = table[codes[differ[codes].argmax()], [order, other]].astype("M8[D]")
            message = (
                f"{{}} may be {first} or {second}. Say which with the setting "
                f'date_order = "{_ORDERS[order]}" or date_order = "{_ORDERS[other]}".'
            )
            raise first_fault(sheet, position, differ[codes], message)
    return table[codes, order]


def _readings(value: Any) -> tuple[Day, ...]:
    """The day that a cell stands for under each order."""
    text = _WEEKDAY.sub("", _TIME.sub("", as_text(value).lower()))
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text):
        return (_EXCEL_EPOCH + datetime.timedelta(int(text[:5])),) * 3
    if week := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", text):
        try:
            return (datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1),) * 3
        except ValueError:
            return (None,) * 3
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)?$", r"\1-\2-\3", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b|[年月日]", " ", text)
    parts = re.findall(r"[0-9]+|[^\W\d]+", text)
    names = [part for part in parts if not part.isascii() or not part.isdigit()]
    numbers = [part for part in parts if part not in names]
    if (
        len(parts) not in (2, 3)
        or len(names) > 1
        or any(len(n) in (3, *range(5, 99)) for n in numbers)
    ):
        return (None,) * 3
    # Spreadsheets show a month as Mar-25, and a day without its year as 25-Mar or Mar 25.
    if names and len(parts) == 2 and not re.search(r"\d{4}|^\D+-\d\d$", text):
        return (None,) * 3
    if names:
        return _with_month_name(_MONTHS.get(names[0], 0), numbers)
    if len(numbers) == 2:
        month, year = sorted(numbers, key=len)
        return (_day(year, month, 1) if len(year) == 4 else None,) * 3
    a, b, c = numbers
    if len(a) == 4:
        return (_day(a, b, c),) * 3
    # Nobody writes the month first with dots.
    dotted = text.count(".") >= 2
    return _day(c, b, a), None if dotted else _day(c, a, b), _day(a, b, c)


def _with_month_name(month: int, numbers: list[str]) -> tuple[Day, ...]:
    if len(numbers) == 1:
        return (_day(numbers[0], month, 1),) * 3
    day, year = sorted(numbers, key=lambda number: len(number) == 4)
    return (_day(year, month, day),) * 3


def _day(year: str, month: str | int, day: str | int) -> Day:
    try:
        number = int(year) if len(year) == 4 else 1969 + (int(year) - 69) % 100
        found = datetime.date(number, int(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if len(year) in (2, 4) and 1900 <= found.year <= 2200 else None
