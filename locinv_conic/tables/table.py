"""A table on its way in: as it was found, and once it is clean."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells as found. Columns are numbered, and the index holds the row numbers that users see."""

    source: str
    headers: tuple[str, ...]
    cells: pd.DataFrame
    separator: str | None = None  # of a text file, where it hints at the decimal mark
    title: str = ""  # the text above the header
    doubt: str | None = None  # about its encoding

    @property
    def notes(self) -> tuple[str, ...]:
        note = f"{self.source}: what stands above the header is left out: {shown(self.title)}."
        return tuple(filter(None, [self.doubt, self.title and note]))


@dataclass(frozen=True, eq=False)
class Table:
    """Known columns under their own names, typed and in range. Empty cells are NaN or ""."""

    name: str
    source: str
    frame: pd.DataFrame
    headers: dict[str, str] = field(default_factory=dict)  # each column's header in the source
    remarks: dict[str, str] = field(default_factory=dict)  # how a column was converted
    ignored: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    distance_unit: str | None = None  # if a header states one

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    def fault(self, position: int, column: str, message: str) -> InputError:
        """An error about the cell of a column in the row at this position."""
        header = self.headers.get(column, column)
        return cell_fault(self.source, self.frame.index[position], header, message)


@dataclass(frozen=True, eq=False)
class Matrix:
    """Numbers with named rows and columns; a bare array has no names. Empty cells are NaN."""

    name: str
    source: str
    values: Floats
    rows: tuple[str, ...] | None = None
    columns: tuple[str, ...] | None = None
    corner: str = ""
    notes: tuple[str, ...] = ()
    distance_unit: str | None = None


def cell_fault(source: str, row: object, header: str, message: str) -> InputError:
    return InputError(f"{source}, row {row}, column {header!r}: {message}")


def shown(value: object) -> str:
    """A cell's value for a message."""
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return repr(text) if isinstance(value, str) else text
