"""A given design: from a table, a mapping or a saved result."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import NamedDesign
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text, blanks, readings
from locinv_conic.tables.cleaning.frames import sheet_of
from locinv_conic.tables.cleaning.sheets import clean_table, text_column
from locinv_conic.tables.files.decoding import read_text
from locinv_conic.tables.files.folders import suffix
from locinv_conic.tables.files.sources import open_file
from locinv_conic.tables.files.workbooks import Workbook, is_workbook
from locinv_conic.tables.instance import Instance
from locinv_conic.tables.schema import FORMAT
from locinv_conic.tables.table import Sheet, Table

_NAMES = ("customer", "site", "supplier", "product", "scenario")
_TEXTS = (*_NAMES, "size")


def read_design(design: Any, instance: Instance | None = None) -> NamedDesign:
    """A table with the columns `customer` and `site`, a mapping from one to the other, or a path.

    The path is that of such a table, of a saved result, or of the folder or workbook that a solve
    wrote. A table of customers with `current_site` will do too. Given the instance, ids and names
    in another letter case become its own names.
    """
    named = _named(design)
    return named if instance is None else _in_names_of(instance, named)


def _in_names_of(instance: Instance, design: NamedDesign) -> NamedDesign:
    """A column that does not match is left for the problem to report."""
    inputs, rows = instance._inputs(), design.assignments.copy()
    table = Table("design", design.source, design.assignments)
    for kind in _NAMES:
        if kind in rows and rows[kind].notna().all():
            with suppress(InputError):
                names = np.array([*inputs.names(kind), ""], dtype=object)
                rows[kind] = names[inputs.positions(table, kind)]
    return replace(design, assignments=rows)


def _named(design: Any) -> NamedDesign:
    if isinstance(design, NamedDesign):
        return design
    if isinstance(design, str | os.PathLike):
        return _from_path(Path(os.path.expanduser(design)))
    if isinstance(design, Mapping) and isinstance(design.get("assignments"), list):
        return _from_result(design, "the result")
    columns = isinstance(design, Mapping) and all(map(pd.api.types.is_list_like, design.values()))
    if isinstance(design, Mapping | pd.Series) and not columns:
        design = pd.DataFrame(list(design.items()), columns=["customer", "site"])
    return _from_sheet(sheet_of("design", design))


def _from_path(path: Path) -> NamedDesign:
    if os.path.isdir(path):
        saved = path / "result.json"
        table = path / "assignments.csv"
        if not saved.exists() and not table.exists():
            raise InputError(
                f"The folder {path} holds no {saved.name} or {table.name}. Give a table with the "
                "columns customer and site, or the folder that --out wrote."
            )
        path = saved if saved.exists() else table
    if suffix(path) == ".json":
        try:
            return _from_result(json.loads(read_text(path)), str(path))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{path} is not a saved result: it is not JSON ({error}).") from None
    if is_workbook(path):
        book = Workbook(path)
        titles = {headers.squashed(title): title for title in book.titles}
        for title in ("assignments", "design", "today", "baseline", "customers"):
            if title in titles and (sheet := book.sheet(titles[title], "design", {})):
                return _with_sheets(
                    _from_sheet(sheet), book, titles if title == "assignments" else {}
                )
    sheet = open_file(path, "", "design", {}).sheet("design")
    if sheet is None:
        raise InputError(f"{path} is empty.")
    return _from_sheet(sheet)


def _with_sheets(design: NamedDesign, book: Workbook, titles: Mapping[str, str]) -> NamedDesign:
    """A solve's workbook also lists open sites that serve nobody, their sizes and suppliers."""
    policies = book.sheet(titles["policies"], "design", {}) if "policies" in titles else None
    if (
        policies is not None
        and "supplier" in policies.headers
        and "daily_demand" in policies.headers
    ):
        columns = {
            h: text_column(policies, k) for k, h in enumerate(policies.headers) if h in _NAMES
        }
        design = replace(design, policies=pd.DataFrame(columns, index=policies.cells.index))
    sheet = book.sheet(titles["opensites"], "design", {}) if "opensites" in titles else None
    if sheet is None or "site" not in sheet.headers:
        return design
    names = text_column(sheet, sheet.headers.index("site"))
    sized = text_column(sheet, sheet.headers.index("size")) if "size" in sheet.headers else ()
    sizes = {name: size for name, size in zip(names, sized, strict=False) if name and size}
    return replace(design, open_sites=tuple(filter(None, names)), sizes=sizes)


def _from_sheet(sheet: Sheet) -> NamedDesign:
    found = [headers.meaning("design", header) for header in sheet.headers]
    columns = {}
    if not any(meaning and meaning.column.startswith("site") for meaning in found):
        today = [headers.meaning("customers", header) for header in sheet.headers]
        pairs = zip(sheet.headers, today, strict=True)
        columns = {header: "site" for header, m in pairs if m and m.column == "current_site"}
    listed, sheet = len(sheet.cells), _without_unserved(sheet, columns)
    if sheet.cells.empty and listed:
        return NamedDesign(pd.DataFrame(columns=["customer", "site"]), sheet.source)
    table = clean_table("design", sheet, {"columns": columns})
    assert table is not None
    frame = table.frame.astype(object)
    frame = frame.drop(columns=[c for c in frame if (frame[c] == "").all()])
    rows = sheet.cells.index.isin(frame.index)
    if rows.sum() == len(frame):
        kept = replace(sheet, cells=sheet.cells[rows])
        for header in table.ignored:
            frame[header] = _extra_column(kept, sheet.headers.index(header))
    return NamedDesign(frame, sheet.source)


def _without_unserved(sheet: Sheet, mapping: Mapping[str, str]) -> Sheet:
    """New or unserved demand has no site. An empty cell says so, as a missing row does."""
    served = None
    for position, header in enumerate(sheet.headers):
        meaning = headers.meaning("design", header, mapping)
        if meaning and meaning.column.startswith("site"):
            served = ~blanks(sheet.cells[position]) | (False if served is None else served)
    return sheet if served is None else replace(sheet, cells=sheet.cells[served])


def _extra_column(sheet: Sheet, position: int) -> Any:
    """A model's own column, such as an order quantity: numbers if it holds nothing else."""
    found = readings(sheet.cells[position])
    for mark, values in ((".", found.point), (",", found.comma))[
        :: -1 if sheet.separator == ";" else 1
    ]:
        numeric = found.written is None or not pd.isna(values[found.written]).any()
        if numeric and sheet.headers[position] not in _TEXTS:
            return found.under(mark)
    return text_column(sheet, position)


def _from_result(data: Any, source: str) -> NamedDesign:
    if not isinstance(data, Mapping) or not _are_records(data.get("assignments")):
        raise InputError(f'{source} is not a saved result: it has no list of "assignments".')
    if data.get("format", FORMAT) != FORMAT:
        raise InputError(
            f"{source} has format {data['format']!r}, and this version of locinv reads format "
            f"{FORMAT}. A newer version may read it."
        )
    if not data["assignments"]:
        raise InputError(f"{source} holds no design: its status is {data.get('status')!r}.")
    records = pd.DataFrame(data["assignments"], index=range(1, len(data["assignments"]) + 1))
    design = _from_sheet(replace(sheet_of("design", records), source=source))
    sites, policies, location = (data.get(key) for key in ("open_sites", "policies", "location"))
    point = isinstance(location, list) and [type(x) in (int, float) for x in location] == [True] * 2
    for key, fits in (
        ("open_sites", isinstance(sites, list)),
        ("policies", _are_records(policies)),
        ("location", point),
        ("sizes", isinstance(data.get("sizes"), Mapping)),
    ):
        if data.get(key) is not None and not fits:
            raise InputError(f'{source} is not a whole result: "{key}" is {data[key]!r:.60}.')
    return replace(
        design,
        open_sites=tuple(map(as_text, sites or ())),
        policies=pd.DataFrame(policies) if policies else None,
        location=(float(location[0]), float(location[1])) if location else None,
        sizes={as_text(site): as_text(size) for site, size in (data.get("sizes") or {}).items()},
    )


def _are_records(rows: Any) -> bool:
    return isinstance(rows, list) and all(isinstance(row, Mapping) for row in rows)
