"""The rows of long, plain tables, written into a workbook a column at a time.

XlsxWriter makes several calls for each cell, which takes most of a large report's time. It still
writes the workbook, with these sheets' headers and formats; only their rows are put in here.
"""

import math
import re
from collections.abc import Iterator, Mapping
from html import escape
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from xlsxwriter.utility import xl_col_to_name

LONG = 2_000

_ROWS_AT_ONCE = 10_000
_LONGEST_TEXT = 1_000
# XML cannot hold these, and a spreadsheet takes _x0041_ for a character.
_NEEDS_CARE = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]|_x[0-9a-fA-F]{4}_")


def is_long_and_plain(table: pd.DataFrame) -> bool:
    """Whether every column holds only finite numbers, or only ordinary text, besides blanks."""
    return len(table) >= LONG and all(_is_plain(column.dropna()) for _, column in table.items())


def copy_with_rows(book: IO[bytes], target: IO[bytes], tables: Mapping[int, pd.DataFrame]) -> None:
    """Copy a workbook, with each table's rows under the header of the sheet of that number."""
    parts = {f"xl/worksheets/sheet{number}.xml": table for number, table in tables.items()}
    with ZipFile(book) as old, ZipFile(target, "w", ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            with new.open(name, "w") as part:
                if name in parts:
                    part.writelines(map(str.encode, _sheet(old.read(name).decode(), parts[name])))
                else:
                    part.write(old.read(name))


def _is_plain(column: pd.Series) -> bool:
    if column.dtype.kind in "iuf":
        return not column.isin([math.inf, -math.inf]).any()
    if column.dtype.kind != "O":
        return False
    texts = column.unique().tolist()
    plain = all(isinstance(text, str) and len(text) <= _LONGEST_TEXT for text in texts)
    return plain and not _NEEDS_CARE.search(" ".join(texts))


def _sheet(frame: str, table: pd.DataFrame) -> Iterator[str]:
    letters = list(map(xl_col_to_name, range(table.shape[1])))
    head, end, tail = frame.rpartition("</sheetData>")
    size = f'<dimension ref="A1:{letters[-1]}{len(table) + 1}"/>'
    yield re.sub("<dimension [^>]*>", size, head, count=1)
    for start in range(0, len(table), _ROWS_AT_ONCE):
        block = table.iloc[start : start + _ROWS_AT_ONCE]
        rows = list(map(str, range(start + 2, start + 2 + len(block))))
        columns = [_cells(block.iloc[:, k], letter, rows) for k, letter in enumerate(letters)]
        lines = zip(rows, map("".join, zip(*columns, strict=True)), strict=True)
        yield "".join(f'<row r="{row}">{cells}</row>' for row, cells in lines)
    yield end + tail


def _cells(column: pd.Series, letter: str, rows: list[str]) -> list[str]:
    cells = zip(rows, column.tolist(), column.notna().tolist(), strict=True)
    if column.dtype.kind in "iuf":
        return [f'<c r="{letter}{r}"><v>{x!r}</v></c>' if given else "" for r, x, given in cells]
    return [
        f'<c r="{letter}{row}" t="inlineStr"><is><t xml:space="preserve">'
        f"{escape(text, quote=False)}</t></is></c>"
        if given and text
        else ""
        for row, text, given in cells
    ]
