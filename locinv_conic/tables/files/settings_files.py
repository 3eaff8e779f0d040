"""Settings from a TOML file, or from a sheet with the columns `setting` and `value`."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locinv_conic.errors import InputError
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.headers import squashed
from locinv_conic.tables.cleaning.numerals import ambiguity, numeral
from locinv_conic.tables.files.decoding import read_text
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
    titles = [squashed(title) for title in sheet.headers]
    keys = [k for k, title in enumerate(titles) if title in _NAME_HEADERS]
    if not keys or "value" not in titles:
        raise InputError(f"{sheet.source} must have the columns 'setting' and 'value'.")
    entries: list[Entry] = []
    columns = {}
    names, values = sheet.cells[keys[0]], sheet.cells[titles.index("value")]
    for row, key, value in zip(sheet.cells.index, map(as_text, names), values, strict=True):
        where = f"{sheet.source}, row {row}: "
        value = value if as_text(value) else None
        if sheet.separator == ";" and not decimal and "decimal" not in map(as_text, names):
            point, comma, *_ = numeral(as_text(value))
            if abs(point - comma) > 0:
                raise InputError(where + ambiguity(as_text(value), point, comma))
        if key.lower().startswith("columns."):
            columns[key[len("columns.") :]] = as_text(value)
        elif key and not key.startswith("#"):
            entries.append((setting_name(key), value, where))
        elif not key and value is not None:
            raise InputError(f"{where}the value {as_text(value)!r} has no setting beside it.")
    if columns:
        entries.append(("columns", columns, f"{sheet.source}: "))
    return _checked(entries, decimal)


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
