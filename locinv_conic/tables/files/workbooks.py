"""Sheets of xlsx, xls and ods files."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.files.decoding import first_bytes
from locinv_conic.tables.files.folders import WORKBOOK_SUFFIXES, suffix
from locinv_conic.tables.files.grids import Grid
from locinv_conic.tables.files.ods_scan import scan_ods
from locinv_conic.tables.files.scans import Scan, check_unpacked_size, letters
from locinv_conic.tables.files.xlsx_scan import scan_xlsx
from locinv_conic.tables.table import Percentage, Sheet

_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, SyntaxError, ValueError)
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(path: Path) -> bool:
    """By its content, since exports are often named wrongly."""
    named = suffix(path) in WORKBOOK_SUFFIXES and suffix(path) != ".xls"
    return first_bytes(path).startswith(_SIGNATURES) or named


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

        self.path = path
        try:
            check_unpacked_size(path)
            self._scans = scan_ods(path)
            with path.open("rb") as stream:
                self._book = CalamineWorkbook.from_filelike(stream)
        except InputError:
            raise
        except (CalamineError, *_DAMAGE) as error:
            raise InputError(
                f"Cannot read {path} as a workbook ({error}). It may be damaged, or protected by "
                "a password."
            ) from None
        self.titles: list[str] = self._book.sheet_names
        sheets = self._book.sheets_metadata
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}

    def source(self, title: str) -> str:
        return f"{self.path}, sheet {title!r}"

    def sheet(self, title: str, name: str, settings: Mapping[str, Any]) -> Sheet | None:
        """None if it is empty."""
        return self.grid(title).sheet(name, settings)

    def grid(self, title: str) -> Grid:
        from python_calamine import CalamineError

        try:
            scan = self._scans.get(title) or scan_xlsx(self.path, title, self.source(title))
            sheet = self._book.get_sheet_by_name(title)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            merged = scan.merged or sheet.merged_cell_ranges or ()
        except InputError:
            raise
        except (CalamineError, *_DAMAGE) as error:
            raise InputError(f"Cannot read {self.source(title)}: {error}.") from None
        rows = _as_shown(rows, scan)
        return Grid(self.source(title), title, rows, merged, doubt=self._hidden(title, rows, scan))

    def _hidden(self, title: str, rows: list[list[Any]], scan: Scan) -> str | None:
        """What is read although its author may not see it."""
        down = [k + 1 for k in scan.hidden_rows if k < len(rows) and any(map(as_text, rows[k]))]
        across = [
            letters(k)
            for k in scan.hidden_columns
            if any(row[k : k + 1] not in ([], [""]) for row in rows)
        ]
        parts = ["the whole sheet"] * (title in self.hidden)
        parts += [f"row {listed(down)}"] * bool(down) + [f"column {listed(across)}"] * bool(across)
        what = " and ".join(parts).replace("'", "")
        return (
            f"{self.source(title)}: what is hidden is read like the rest: {what}."
            if parts
            else None
        )


def _as_shown(rows: list[list[Any]], scan: Scan) -> list[list[Any]]:
    for row, column in scan.percentages:
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = Percentage(rows[row][column])
    for (row, column), text in scan.faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    width = max(map(len, rows), default=0)
    return [row + [""] * (width - len(row)) for row in rows] if scan.faults else rows
