"""Write tables so that text stays text, and reads back unchanged."""

import datetime
import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.files import atomic

# A spreadsheet runs a CSV cell that starts like this, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 1_048_576, 16_384, 32_767


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and a float can need 17."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self).removesuffix(".0").upper()


def guarded(value: Any) -> Any:
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_csv(frame: pd.DataFrame, path: str | Path) -> None:
    """UTF-8, with a byte-order mark where Excel needs one to show the text."""
    frame = frame.rename(columns=guarded)
    texts = [str(header) for header in frame]
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            column = frame.iloc[:, position].map(guarded)
            texts += map(str, column.unique())
            frame.isetitem(position, column)
    with atomic(path) as scratch:
        encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
        # The writer quotes a carriage return only if lines end in one.
        ending = "\r\n" if any("\r" in text for text in texts) else "\n"
        frame.to_csv(scratch, index=False, encoding=encoding, lineterminator=ending)


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: str | Path) -> None:
    """One sheet for each table. Text is never taken for a formula, a number or a link."""
    import xlsxwriter

    from locinv_conic.tables.saving.long_sheets import copy_with_rows, is_long_and_plain

    for name, frame in sheets.items():
        if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
            raise InputError(
                f"Cannot write {path}: {name} has {len(frame):,} rows and {frame.shape[1]:,} "
                "columns, which is more than a sheet holds. Write CSV files instead."
            )
    long = {k: frame for k, frame in enumerate(sheets.values(), 1) if is_long_and_plain(frame)}
    with atomic(path) as scratch, scratch.open("wb") as stream:
        book = xlsxwriter.Workbook(draft := io.BytesIO(), {"default_date_format": "yyyy-mm-dd"})
        bold = book.add_format({"bold": True, "bottom": 1})
        for number, (name, frame) in enumerate(sheets.items(), 1):
            _fill(book.add_worksheet(name[:31]), frame, bold, with_rows=number not in long)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        copy_with_rows(draft, stream, long)


def _fill(sheet: Any, frame: pd.DataFrame, bold: Any, *, with_rows: bool) -> None:
    sheet.freeze_panes(1, 0)
    for column, (header, cells) in enumerate(frame.items()):
        values = cells.tolist()
        texts = [len(value) for value in values[:200] if isinstance(value, str)]
        sheet.set_column(column, column, min(max(len(str(header)), 10, *texts) + 2, 80))
        _write_text(sheet, 0, column, str(header), bold)
        for row, value in enumerate(values if with_rows else (), start=1):
            _write_cell(sheet, row, column, value)


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, _Exact(value))
    elif pd.isna(value) is True or value == "":
        return
    elif isinstance(value, datetime.date):
        sheet.write_datetime(row, column, value)
    else:
        _write_text(sheet, row, column, str(value))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if len(text) > _CELL_LENGTH:
        raise InputError(f"{text[:40]!r}... is too long for a cell. Write CSV files instead.")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
