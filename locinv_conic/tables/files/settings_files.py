"""Settings from a TOML file, or from a sheet with the columns `setting` and `value`."""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locinv_conic.errors import InputError
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.headers import Meaning, meaning, squashed
from locinv_conic.tables.cleaning.numerals import ambiguity, numeral
from locinv_conic.tables.files.decoding import read_text
from locinv_conic.tables.schema import SETTINGS
from locinv_conic.tables.settings import checked, setting_name
from locinv_conic.tables.table import Sheet

Entry = tuple[str, Any, str]  # name, value and where it stands

_NAME_HEADERS = ("setting", "settings", "parameter", "name", "key")


def toml_settings(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\xa0", " ").rstrip("\x1a")
    try:
        data = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one setting a line, as holding_cost = 2.5 "
            'or distance_unit = "mi", with text in straight quotation marks.'
        ) from None
    data = data.pop("settings", {}) | data if isinstance(data.get("settings"), dict) else data
    return _checked([(setting_name(key), value, f"{path}: ") for key, value in data.items()], None)


def sheet_settings(sheet: Sheet, decimal: str | None) -> dict[str, Any]:
    """A row `columns.HEADER` is one entry of the mapping of columns."""
    entries: list[Entry] = []
    columns, rows = {}, _rows(sheet)
    stated = next((as_text(value) for _, key, value in rows if key == "decimal"), None)
    for row, key, value in rows:
        where = f"{sheet.source}, row {row}: "
        value = value if as_text(value) else None
        if sheet.separator == ";" and not decimal and stated is None:
            point, comma, *_ = numeral(as_text(value))
            if abs(point - comma) > 0:
                raise InputError(where + ambiguity(as_text(value), point, comma))
        if key.lower().startswith("columns."):
            columns[key[len("columns.") :]] = as_text(value)
        elif value is None or key.startswith("#"):
            continue  # a heading, a comment or a setting that is left open
        elif not key:
            raise InputError(f"{where}the value {as_text(value)!r} has no setting beside it.")
        elif header := _as_header(key):
            mark = decimal or checked("decimal", stated, where)
            entries.append((header.column, _converted(header, value, mark, where), where))
        else:
            entries.append((setting_name(key), value, where))
    if columns:
        entries.append(("columns", columns, f"{sheet.source}: "))
    return _checked(entries, decimal)


def _rows(sheet: Sheet) -> list[tuple[int, str, Any]]:
    """Each row's number, name and value. A sheet may begin with its first setting."""
    titles, cells = [squashed(title) for title in sheet.headers], sheet.cells
    keys = [k for k, title in enumerate(titles) if title in _NAME_HEADERS]
    used = [k for k, header in enumerate(sheet.headers) if header][:2]
    first = [sheet.headers[k] for k in used]
    if keys and "value" in titles:
        used, rows = [keys[0], titles.index("value")], []
    elif len(used) == 2 and not sheet.title and _is_setting(first[0]):
        rows = [(cells.index.start - 1, first[0], first[1])]
    else:
        raise InputError(f"{sheet.source} must have the columns 'setting' and 'value'.")
    return [*rows, *zip(cells.index, map(as_text, cells[used[0]]), cells[used[1]], strict=True)]


def _is_setting(key: str) -> bool:
    return setting_name(key) in SETTINGS or _as_header(key) is not None


def _as_header(key: str) -> Meaning | None:
    """A setting that is also a column may be named as its header would: "Lead time (weeks)"."""
    found = meaning("customers", key) or meaning("products", key)
    if setting_name(key) in SETTINGS or not found or found.column not in SETTINGS:
        return None
    return None if found.refusal or found.doubt else found


def _converted(header: Meaning, value: Any, decimal: str | None, where: str) -> Any:
    if header.percent and "%" not in as_text(value):
        point, comma, *_ = numeral(as_text(value))
        # A workbook holds a cell that shows 95% as 0.95.
        value = f"{as_text(value)}%" if (comma if math.isnan(point) else point) > 1 else value
    number = checked(header.column, value, where, decimal)
    return None if number is None else number * header.factor


def _checked(entries: list[Entry], decimal: str | None) -> dict[str, Any]:
    # A later format may have settings that this one lacks, so it is looked at first.
    entries = sorted(entries, key=lambda entry: (entry[0] != "format", entry[0] != "decimal"))
    settings: dict[str, Any] = {}
    for name, value, where in entries:
        if name in settings:
            raise InputError(f"{where}the setting {name} is given twice. Keep one.")
        settings[name] = checked(name, value, where, decimal or settings.get("decimal"))
        if name == "columns" and isinstance(value, Mapping):
            _refuse_strays(value, where)
    return {k: value for k, value in settings.items() if value is not None and k != "format"}


def _refuse_strays(columns: Mapping[str, Any], where: str) -> None:
    for key, value in columns.items():
        if not isinstance(value, str | Mapping):
            raise InputError(f"{where}{key} stands under [columns]. Move settings above that line.")
