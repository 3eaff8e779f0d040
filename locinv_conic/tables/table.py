"""A table on its way in: as it was found, and once it is clean."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral

import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats
from locinv_conic.tables.cautions import caution

SEE_CHECK = " `locinv check` lists the columns, and suggests a mapping."
# How a cell begins whose formula has no result.
UNCALCULATED = "=(formula never calculated"


class Percentage(float):
    """A number that a workbook shows with a per cent sign."""

    def __str__(self) -> str:
        return f"{100 * self:.12g}%"


@dataclass(frozen=True, eq=False)
class Sheet:
    """Cells as found. Columns are numbered, and the index holds the row numbers that users see."""

    source: str
    headers: tuple[str, ...]
    cells: pd.DataFrame
    separator: str | None = None  # of a text file, where it hints at the decimal mark
    title: str = ""  # the text above the header
    doubt: str | None = None  # about its encoding, or what it hides
    label: str = ""  # the name of the sheet or the file

    @property
    def header_row(self) -> int:
        """0 for a DataFrame."""
        first = self.cells.index[0]
        return max(int(first) - 1, 0) if isinstance(first, Integral) else 0

    def first_notes(self) -> list[str]:
        """The notes that a table begins with. Any doubt is also given as a warning."""
        if self.doubt:
            caution(self.doubt)
        note = f"{self.source}: what stands above the header is left out: {shown(self.title)}."
        return list(filter(None, [self.doubt, self.title and note]))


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
    spent: dict[str, str] = field(default_factory=dict)  # headers that served and are not kept
    goods: dict[str, str] = field(default_factory=dict)  # what a column counts, if that is stated
    directed: bool = True  # false for lanes "from" and "to", which may be either kind of place
    made_from: tuple[str, ...] = ()  # the tables and settings that imply it, if nobody gave it
    matches: pd.DataFrame | None = None  # the places that were looked up

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, column: str) -> bool:
        return column in self.frame

    @property
    def is_proposed(self) -> bool:
        return "candidates" in self.made_from

    def without(self, columns: Collection[str], *, spent: bool = False) -> Table:
        gone = {column: header for column, header in self.headers.items() if column in columns}
        return replace(
            self,
            frame=self.frame.drop(columns=list(gone)),
            headers={column: h for column, h in self.headers.items() if column not in gone},
            spent=self.spent | gone if spent else self.spent,
        )

    def renamed(self, names: Mapping[str, str]) -> Table:
        headers = {names.get(column, column): header for column, header in self.headers.items()}
        return replace(self, frame=self.frame.rename(columns=names), headers=headers)

    def noting(self, *notes: str) -> Table:
        return replace(self, notes=(*self.notes, *notes))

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
    directed: bool = True  # whether it is known which side the sites are on
    yearly: bool = False  # whether its costs are a year's totals
    goods: str | None = None  # what its costs are for, if that is stated


def cell_fault(source: str, row: object, header: str, message: str) -> InputError:
    return InputError(f"{source}, row {row}, column {header!r}: {message}")


def shown(value: object) -> str:
    """A cell's value for a message."""
    value = str(value) if isinstance(value, Percentage) else value
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return repr(text) if isinstance(value, str) else text
