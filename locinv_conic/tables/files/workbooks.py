"""Sheets of xlsx, xls and ods files."""

from __future__ import annotations

import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.header_rows import find_header
from locinv_conic.tables.files.decoding import first_bytes
from locinv_conic.tables.files.folders import WORKBOOK_SUFFIXES, suffix
from locinv_conic.tables.files.workbook_scan import check_unpacked_size, scan_ods, scan_xlsx
from locinv_conic.tables.table import Sheet

_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, SyntaxError, ValueError)
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(path: Path) -> bool:
    """By its content, since exports are often named wrongly."""
    named = suffix(path) in WORKBOOK_SUFFIXES and suffix(path) != ".xls"
    return first_bytes(path).startswith(_SIGNATURES) or named


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        self.path = path
        try:
            check_unpacked_size(path)
            self._faults = scan_ods(path)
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

    def rows(self, title: str) -> list[list[Any]]:
        from python_calamine import CalamineError

        try:
            faults = self._faults.get(title) or scan_xlsx(self.path, title, self.source(title))
            sheet = self._book.get_sheet_by_name(title)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
        except InputError:
            raise
        except (CalamineError, *_DAMAGE) as error:
            raise InputError(f"Cannot read {self.source(title)}: {error}.") from None
        for (row, column), text in faults.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        width = max(map(len, rows), default=0)
        return [row + [""] * (width - len(row)) for row in rows] if faults else rows

    def source(self, title: str) -> str:
        return f"{self.path}, sheet {title!r}"

    def sheet(self, title: str, name: str, settings: Mapping[str, Any]) -> Sheet | None:
        """None if it is empty."""
        rows = self.rows(title)
        first = next((k for k, row in enumerate(rows) if any(map(as_text, row))), None)
        if first is None:
            return None
        top, titles, above = find_header(name, rows[first:], settings.get("columns", {}))
        top += first
        index = pd.RangeIndex(top + 2, len(rows) + 1)
        cells = pd.DataFrame(rows[top + 1 :], index, range(len(titles)), dtype=object)
        return Sheet(self.source(title), tuple(titles), cells, title=above)
