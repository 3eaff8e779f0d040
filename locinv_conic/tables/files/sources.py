"""The files and sheets at a path, each of which may hold a table."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.cautions import caution
from locinv_conic.tables.files import folders
from locinv_conic.tables.files.decoding import first_bytes
from locinv_conic.tables.files.folders import WORKBOOK_SUFFIXES, suffix, table_name
from locinv_conic.tables.files.grids import Grid
from locinv_conic.tables.files.text_files import TextFile
from locinv_conic.tables.files.workbooks import Workbook, is_workbook
from locinv_conic.tables.table import Sheet

_NOT_TABLES = (".json", ".html", ".htm", ".pdf", ".parquet", ".xml")
_HEAD_ROWS = 250


class Opened(NamedTuple):
    grid: Grid
    whole: bool  # a large text file shows only its first rows
    sheet: Callable[[str], Sheet | None]  # all of it, as the table of that name


@dataclass(frozen=True, eq=False)
class Source:
    """`name` is what the user calls it, and `label` the part of that which may name a table."""

    name: str
    label: str
    file: Path
    open: Callable[[Mapping[str, Any]], Opened]  # takes the settings, which say how to read it
    hidden: bool = False


def sources_at(path: Path) -> list[Source]:
    if os.path.isdir(path):
        return _in_folder(path)
    if not os.path.exists(path):
        hint = f" For the bundled one: locinv example {path.name} {path}"
        hint *= path.name in folders.example_folders()
        raise InputError(f"Cannot read {path}: there is no such file or folder.{hint}")
    if suffix(path) == ".toml":
        raise InputError(f"{path} holds only settings. Give its folder instead.")
    if is_workbook(path):
        return _sheets(path)
    if re.match(rb"\s*\d+ +\d+\s*\n", first_bytes(path)):
        raise InputError(
            f"{path} looks like a benchmark file. Say which kind with the setting layout: "
            "orlib, orlib_capacitated or holmberg."
        )
    if table_name(path.stem) and _has_neighbours(path):
        message = f"Only {path} is read. For the files beside it too, give their folder."
        caution(message)
    return [Source(path.name, path.stem, path, partial(open_file, path, path.stem, None))]


def open_file(path: Path, label: str, name: str | None, settings: Mapping[str, Any]) -> Opened:
    """A text file; or of a workbook the sheet for the table `name`, or the only sheet."""
    if suffix(path) in _NOT_TABLES:
        raise InputError(
            f"{path} is not a table. Give a CSV file, a workbook (xlsx or ods) or a folder."
        )
    if is_workbook(path):
        book = Workbook(path)
        named = [title for title in book.titles if name and table_name(title) == name]
        grid = book.grid(named[0] if named else _only_sheet(book, name))
        return opened(grid.labelled(f"{label}; {grid.label}"), settings)
    text = TextFile(path, settings)
    grid = text.grid(label, _HEAD_ROWS if text.is_large else None)
    return Opened(grid, not text.is_large, partial(text.sheet, label=label))


def opened(grid: Grid, settings: Mapping[str, Any]) -> Opened:
    return Opened(grid, True, partial(grid.sheet, settings=settings))


def _in_folder(folder: Path) -> list[Source]:
    """A workbook beside the tables is an older copy of them, unless no file holds the customers."""
    files = folders.labelled_files(folder)
    named = any(table_name(label) == "customers" for label, _ in files)
    books = [
        file
        for label, file in files
        if suffix(file) in WORKBOOK_SUFFIXES
        and not table_name(label)
        and not folders.is_output(label)
    ]
    sources = []
    for label, file in files:
        if file in books and not named:
            sheets = _sheets(file, f"{file.name}: " * (len(books) > 1))
            if any(table_name(sheet.label) for sheet in sheets) or len(books) == 1:
                sources += sheets
                continue
        sources.append(
            Source(file.name, label, file, partial(open_file, file, label, table_name(label)))
        )
    return sources


def _sheets(path: Path, prefix: str = "") -> list[Source]:
    book = Workbook(path)
    grid = cache(book.grid)

    def open_sheet(title: str, settings: Mapping[str, Any]) -> Opened:
        lone = len(book.titles) == 1
        return opened(grid(title).labelled(f"{title}; {path.stem}" if lone else title), settings)

    return [
        Source(prefix + title, title, path, partial(open_sheet, title), title in book.hidden)
        for title in book.titles
    ]


def _only_sheet(book: Workbook, name: str | None) -> str:
    filled = [title for title in book.titles if book.grid(title).rows]
    filled = [t for t in filled if not table_name(t) and not folders.is_output(t)] or filled
    if len(filled) != 1:
        advice = f"Name one {name!r}." if name else "Give it as the path, or keep one sheet."
        raise InputError(f"{book.path} has the sheets {listed(book.titles)}. {advice}")
    return filled[0]


def _has_neighbours(path: Path) -> bool:
    files = folders.labelled_files(path.parent)
    return any(table_name(label) and file.name != path.name for label, file in files)
