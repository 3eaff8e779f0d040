"""The cells of a sheet, or of a part of one, before its header is known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.header_rows import find_header
from locinv_conic.tables.files.scans import Cell
from locinv_conic.tables.table import Sheet


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows are equally long. `corner` is where the first cell stands in the whole sheet."""

    source: str
    label: str
    rows: list[list[Any]]
    merged: Sequence[tuple[Cell, Cell]] = ()
    separator: str | None = None
    doubt: str | None = None
    corner: Cell = (0, 0)

    def part(self, rows: range, columns: range) -> Grid:
        cells = [row[columns.start : columns.stop] for row in self.rows[rows.start : rows.stop]]
        corner = self.corner[0] + rows.start, self.corner[1] + columns.start
        return replace(self, rows=cells, corner=corner)

    def labelled(self, label: str) -> Grid:
        return replace(self, label=label)

    def first_row(self) -> int | None:
        return next((k for k, row in enumerate(self.rows) if any(map(as_text, row))), None)

    def sheet(self, name: str, settings: Mapping[str, Any]) -> Sheet | None:
        """None if it is empty."""
        first = self.first_row()
        if first is None:
            return None
        top, titles, above = find_header(name, self.rows[first:], settings.get("columns", {}))
        top += first + 1
        index = pd.RangeIndex(top, len(self.rows)) + self.corner[0] + 1
        cells = pd.DataFrame(self._filled(top), index, range(len(titles)), dtype=object)
        return Sheet(
            self.source, tuple(titles), cells, self.separator, above, self.doubt, self.label
        )

    def _filled(self, top: int) -> list[list[Any]]:
        """The rows from `top`, with each merged cell's value all over its range.

        Text that is merged across is a heading or a footnote, and stays in its first cell.
        """
        rows = self.rows[top:]
        down, across = self.corner[0] + top, self.corner[1]
        for (first, left), (last, right) in self.merged:
            first, last, left, right = first - down, last - down, left - across, right - across
            if not (0 <= first < len(rows) and 0 <= left < len(rows[first])):
                continue
            value, stop = rows[first][left], min(right + 1, len(rows[first]))
            if right > left and isinstance(value, str) and not any(map(str.isdigit, value[:2])):
                continue
            for k in range(first, min(last + 1, len(rows))):
                # pandas writes ranges in ods that run on into the next.
                if k > first and rows[k][left] != "":
                    break
                rows[k] = [*rows[k][:left], *[value] * (stop - left), *rows[k][stop:]]
        return rows
