"""What the workbook library cannot be asked about a sheet.

It lays a sheet out densely, so one stray cell far away could take all memory; it gives #N/A as an
empty cell, which in a column of limits would mean no limit; and it knows nothing of formats.
"""

import zipfile
from dataclasses import dataclass, field
from pathlib import Path

from locinv_conic.tables import limits
from locinv_conic.tables.table import UNCALCULATED

Cell = tuple[int, int]  # row and column, from 0

_ADVICE = "Clear the cells that lie far from the table, or save it as CSV files."


@dataclass
class Scan:
    faults: dict[Cell, str] = field(default_factory=dict)  # the text to show in place of a value
    percentages: list[Cell] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)  # the first and the last cell
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)


def check_unpacked_size(path: Path) -> None:
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            size = sum(part.file_size for part in archive.infolist())
        limits.check_size(f"the unpacked bytes of {path}", size, limits.WORKBOOK_BYTES, 4, _ADVICE)


def check_extent(source: str, rows: int, columns: int) -> None:
    what = f"the cells of {source} ({rows:,} rows × {columns:,} columns)"
    limits.check_size(what, rows * columns, limits.SHEET_CELLS, 60, _ADVICE)


def uncalculated(row: int, column: int) -> str:
    return f"{UNCALCULATED} in {letters(column)}{row + 1})"


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
