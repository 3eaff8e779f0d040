"""Settings from a TOML file, or from a sheet with the columns `setting` and `value`."""

import math
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from locinv_conic.errors import InputError
from locinv_conic.tables.cleaning import units
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.headers import meaning
from locinv_conic.tables.cleaning.numerals import ambiguity, numeral
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.cleaning.vocabulary import squashed
from locinv_conic.tables.files.decoding import read_text
from locinv_conic.tables.schema import COLUMNS, SETTINGS
from locinv_conic.tables.settings import checked, overridden, setting_name
from locinv_conic.tables.table import UNCALCULATED, Sheet

Entry = tuple[str, Any, str]  # name, value and where it stands

NAME_HEADERS = ("setting", "settings", "parameter", "name", "key", "assumption", "input")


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
    rows = _rows(sheet)
    stated = next((as_text(value) for _, key, value, _ in rows if key == "decimal"), None)
    for row, key, value, unit in rows:
        where = f"{sheet.source}, row {row}: "
        value = value if as_text(value) else None
        if sheet.separator == ";" and not decimal and stated is None:
            point, comma, *_ = numeral(as_text(value))
            if abs(point - comma) > 0:
                raise InputError(where + ambiguity(as_text(value), point, comma))
        if "." in (name := setting_name(key)) and name.startswith(("columns.", "tables.")):
            entries.append((name, as_text(value), where))
        elif value is None or key.startswith("#"):
            continue  # a heading, a comment or a setting that is left open
        elif not key:
            raise InputError(f"{where}the value {as_text(value)!r} has no setting beside it.")
        elif as_text(value).startswith(UNCALCULATED):
            raise InputError(f"{where}{key} is {value}. Open the workbook, and save it again.")
        else:
            mark = decimal or checked("decimal", stated, where)
            entries.append((*_in_unit(key, value, unit, mark, where), where))
    return _checked(entries, decimal)


def is_setting(key: str) -> bool:
    name = setting_name(key)
    plain = name in SETTINGS or name.startswith(("columns.", "tables."))
    return plain or _as_header(key) is not None or _with_length(key) is not None


def _rows(sheet: Sheet) -> list[tuple[int, str, Any, str]]:
    """Each row's number, name, value and unit. A sheet may begin with its first setting."""
    titles, cells = [squashed(title) for title in sheet.headers], sheet.cells
    keys = [k for k, title in enumerate(titles) if title in NAME_HEADERS]
    used = [k for k, header in enumerate(sheet.headers) if header][:2]
    first = [sheet.headers[k] for k in used]
    if keys and "value" in titles:
        used, rows = [keys[0], titles.index("value")], []
    elif len(used) == 2 and not sheet.title and is_setting(first[0]):
        rows = [(cells.index.start - 1, first[0], first[1], "")]
    else:
        raise InputError(f"{sheet.source} must have the columns 'setting' and 'value'.")
    position = next((k for k, title in enumerate(titles) if title in ("unit", "units")), None)
    texts = [""] * len(cells) if position is None else map(as_text, cells[position])
    names = map(as_text, cells[used[0]])
    return [*rows, *zip(cells.index, names, cells[used[1]], texts, strict=True)]


def _in_unit(key: str, value: Any, unit: str, decimal: str | None, where: str) -> tuple[str, Any]:
    """A setting's name and value, under a unit that follows its name or has its own column."""
    if found := _with_length(key):
        key, unit = found
    if header := _as_header(key):
        name = header.column
        if header.factor != 1 or header.percent or not unit:
            return name, _converted(header, value, decimal, where)
    else:
        name = setting_name(key)
    field, said = SETTINGS.get(name), units.stated(unit)
    plain = not math.isnan(max(numeral(as_text(value))[:2], key=math.isfinite))
    if field is None or field.kind != "number" or unit == field.unit or not plain:
        return name, value
    if said.percent:
        share = field.unit in ("fraction", "ratio")
        percent = Meaning(name, percent=True)
        text = f"{as_text(value).removesuffix('%')}%"
        return name, _converted(percent, value, decimal, where) if share else text
    if "distance" in field.unit and said.length:
        return name, f"{as_text(value)} {'per ' * field.unit.startswith('money')}{said.length}"
    if name in COLUMNS and (said.period or said.scale):
        found_unit = units.applied("sites", Meaning(name), said)
        if (
            found_unit.refusal
            or found_unit.column != name
            or found_unit.period == "day" != field.unit[:3]
        ):
            raise InputError(f"{where}{key} is in {unit!r}, but must be in {field.unit}.")
        return name, _converted(found_unit, value, decimal, where)
    return name, value


def _with_length(key: str) -> tuple[str, str] | None:
    """ "Max distance (miles)" as a name and a unit."""
    found = re.fullmatch(r"(.*?) *[(\[](.*)[)\]]", key)
    field = SETTINGS.get(setting_name(found[1])) if found else None
    fits = found and field and "distance" in field.unit and units.stated(found[2]).length
    return (found[1], found[2]) if found and fits else None


def _as_header(key: str) -> Meaning | None:
    """A setting that is also a column may be named as its header would: "Lead time (weeks)"."""
    found = meaning("customers", key) or meaning("products", key)
    if setting_name(key) in SETTINGS or not found or found.column not in SETTINGS:
        return None
    daily = found.column in units.FLOWS and found.period == "day"
    return None if found.refusal or found.doubt or daily else found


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
        if name in ("columns", "tables") and isinstance(value, Mapping):
            _refuse_strays(name, value, where)
    entered = {name: value for name, value in settings.items() if "." in name}
    return overridden({k: v for k, v in settings.items() if k not in entered}, entered)


def _refuse_strays(name: str, entries: Mapping[str, Any], where: str) -> None:
    for key, value in entries.items():
        if not isinstance(value, str | Mapping):
            raise InputError(f"{where}{key} stands under [{name}]. Move settings above that line.")
