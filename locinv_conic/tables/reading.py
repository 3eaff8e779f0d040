"""Instances from folders, workbooks and lone files."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from locinv_conic.errors import InputError, InputWarning, did_you_mean, listed
from locinv_conic.tables.files.decoding import first_bytes
from locinv_conic.tables.files.folders import (
    WORKBOOK_SUFFIXES,
    example_folders,
    instance_files,
    sorted_out,
    suffix,
    table_name,
)
from locinv_conic.tables.files.settings_files import sheet_settings, toml_settings
from locinv_conic.tables.files.text_files import read_text_table
from locinv_conic.tables.files.workbooks import Workbook, is_workbook
from locinv_conic.tables.instance import Instance, assemble, is_table
from locinv_conic.tables.library_files import read_layout
from locinv_conic.tables.schema import TABLE_NAMES
from locinv_conic.tables.settings import checked_settings, overridden
from locinv_conic.tables.table import Sheet

# Takes the table's name and the settings, which say how to read it.
Loader = Callable[[str, Mapping[str, Any]], Sheet | None]

_NOT_TABLES = (".json", ".html", ".htm", ".pdf", ".parquet", ".xml")


def read(path: str | Path, **settings: Any) -> Instance:
    """Read a folder of tables, a workbook or a lone file of customers.

    Keywords override the settings that are saved there, or replace tables.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"An instance or its path is needed, not a {type(path).__name__}. For tables in "
            "memory, use Instance.from_tables."
        )
    path = Path(os.path.expanduser(path))
    overrides = checked_settings({k: v for k, v in settings.items() if not is_table(k, v)})
    if layout := overrides.get("layout"):
        return read_layout(path, layout).replace(**settings)
    loaders, files, unknown = _contents(path)
    saved: dict[str, Any] = {}
    if "settings" in loaders:
        load = loaders.pop("settings")
        if "settings" in files and ".toml" in files["settings"].name.lower():
            saved = toml_settings(files["settings"])
        elif sheet := load("settings", overridden({}, overrides)):
            saved = sheet_settings(sheet, overrides.get("decimal"))
    if "product_correlation" in saved and "product_correlation" in loaders:
        raise InputError(f"{path} has product_correlation as a setting and as a table. Keep one.")
    in_force = overridden(saved, overrides)
    sheets = {name: load(name, in_force) for name, load in loaders.items() if name not in settings}
    found = {name: sheet for name, sheet in sheets.items() if sheet is not None}
    if "customers" not in found and "customers" not in settings:
        sample = "customers.csv" if path.is_dir() else "a sheet named 'customers'"
        there = f" It holds {listed([*found, *unknown], 10)}." if found or unknown else ""
        raise InputError(f"{path} has no table of customers, such as {sample}.{there}")
    notes = [_passed_over(path, unknown)] if unknown else []
    for note in notes:
        warnings.warn(note, InputWarning, stacklevel=2)
    sources = tuple(dict.fromkeys(file.resolve() for file in files.values()))
    instance = assemble(found, saved, settings, sources)
    return replace(instance, notes=(*notes, *instance.notes))


def as_instance(instance: Instance | str | Path) -> Instance:
    return instance if isinstance(instance, Instance) else read(instance)


def load_file(path: Path, name: str, settings: Mapping[str, Any]) -> Sheet | None:
    """The table `name` from a text file, or from its sheet or the only sheet of a workbook."""
    if suffix(path) in _NOT_TABLES:
        raise InputError(
            f"{path} is not a table. Give a CSV file, a workbook (xlsx or ods) or a folder."
        )
    if not is_workbook(path):
        return read_text_table(path, name, settings)
    book = Workbook(path)
    named = [title for title in book.titles if table_name(title) == name]
    return book.sheet(named[0] if named else _only_sheet(book, name), name, settings)


def _contents(path: Path) -> tuple[dict[str, Loader], dict[str, Path], list[str]]:
    """How to load each table, the files that hold them, and what else is there."""
    if os.path.isdir(path):
        files, others = instance_files(path)
        books = [file for file in others if suffix(file) in WORKBOOK_SUFFIXES]
        if not files and len(books) == 1:
            return _contents(books[0])
        loaders: dict[str, Loader] = {name: partial(load_file, f) for name, f in files.items()}
        return loaders, files, [file.name for file in others]
    if not os.path.exists(path):
        hint = f" For the bundled one: locinv example {path.name} {path}"
        hint *= path.name in example_folders()
        raise InputError(f"Cannot read {path}: there is no such file or folder.{hint}")
    if suffix(path) == ".toml":
        raise InputError(f"{path} holds only settings. Give its folder instead.")
    if not is_workbook(path):
        if re.match(rb"\s*\d+ +\d+\s*\n", first_bytes(path)):
            raise InputError(
                f"{path} looks like a benchmark file. Say which kind with the setting layout: "
                "orlib, orlib_capacitated or holmberg."
            )
        if table_name(path.stem) and len(instance_files(path.parent)[0]) > 1:
            message = f"Only {path} is read. For the files beside it too, give their folder."
            warnings.warn(message, InputWarning, stacklevel=3)
        return {"customers": partial(load_file, path)}, {"customers": path}, []
    book = Workbook(path)
    titles, unknown = sorted_out(path, [(title, title) for title in book.titles])
    # Sheets with a default name are mostly empty; others are not opened without need.
    doubtful = [t for t in unknown if "customers" not in titles or re.fullmatch(r"\D+\d", t)]
    unknown = [title for title in unknown if title not in doubtful or book.rows(title)]
    if "customers" not in titles and len(unknown) == 1:
        titles["customers"] = unknown.pop()
    return {name: partial(book.sheet, t) for name, t in titles.items()}, {"": path}, unknown


def _only_sheet(book: Workbook, name: str) -> str:
    filled = [title for title in book.titles if book.rows(title)]
    filled = sorted_out(book.path, [(title, title) for title in filled])[1] or filled
    if len(filled) != 1:
        raise InputError(f"{book.path} has the sheets {listed(book.titles)}. Name one {name!r}.")
    return filled[0]


def _passed_over(path: Path, unknown: list[str]) -> str:
    hints = (did_you_mean(Path(name).stem.lower(), (*TABLE_NAMES, "settings")) for name in unknown)
    return f"{path}: not read, as no table is so named: {listed(unknown)}.{max(hints)}"
