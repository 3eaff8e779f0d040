"""Settings: from files, the command line and Python, to checked values and back to text."""

from __future__ import annotations

import codecs
import hashlib
import json
import math
import os
import pickle
import re
import tomllib
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, did_you_mean, listed
from locinv_conic.tables.cleaning import units
from locinv_conic.tables.cleaning.cell_units import split_unit, with_cell_units
from locinv_conic.tables.cleaning.dates import one_date
from locinv_conic.tables.cleaning.numerals import one_number
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.files.folders import table_name
from locinv_conic.tables.schema import (
    ALTERNATIVES,
    COLUMNS,
    FORMAT,
    KM_PER,
    SETTINGS,
    TABLE_NAMES,
    Field,
)
from locinv_conic.tables.table import Percentage, shown

_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1", "1.0"), True),
    **dict.fromkeys(("false", "no", "off", "0", "0.0"), False),
}
_SPELLINGS = {
    **dict.fromkeys(("mile", "miles"), "mi"),
    **dict.fromkeys(("kilometre", "kilometres", "kilometer", "kilometers"), "km"),
    **{"point": ".", "dot": ".", "comma": ",", "daily": "day", "weekly": "week"},
    **{"monthly": "month", "scenario": "scenarios", "product": "products"},
    **{"site": "sites", "customer": "customers", "average": "mean", "total": "annual"},
    **{"yearly": "annual", "per_unit": "unit"},
}
_MAPPINGS = ("columns", "tables")


class ByLength(NamedTuple):
    """A length, or with the power -1 a rate per length, until the unit of distance is settled."""

    number: float
    unit: str
    power: int


def parse_setting(text: str) -> tuple[str, Any]:
    """`KEY=VALUE` as a name and a checked value. An empty value, or `none`, is None."""
    quoted = re.fullmatch(r'([^="]*"[^"]*" *)(=)(.*)', text)
    key, equals, value = quoted.groups() if quoted else text.partition("=")
    if not equals:
        raise InputError(f"{text!r} is not a setting: write KEY=VALUE, such as holding_cost=2.")
    name = setting_name(key)
    return name, checked(name, value)


def setting_name(text: str) -> str:
    """An entry of a mapping, such as `columns.Households`, keeps the header as it is written."""
    mapping, dot, entry = text.strip().partition(".")
    if dot and mapping.lower() in _MAPPINGS:
        return f"{mapping.lower()}.{entry.strip()}"
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def checked_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    values = {name: checked(name, value) for name, value in settings.items()}
    values.pop("format", None)
    return values


def checked(name: str, value: Any, where: str = "", decimal: str | None = None) -> Any:
    """A setting's value in its own type. `where` places it in a file, for messages."""
    if _is_entry(name):
        return _unquoted(value.strip()) if isinstance(value, str) else value
    if name not in SETTINGS:
        raise InputError(where + _unknown(name, value))
    field = SETTINGS[name]
    value = _unquoted(value.strip()) if isinstance(value, str) else value
    if isinstance(value, ByLength):
        return value
    value = str(value) if isinstance(value, Percentage) else value
    word = setting_name(value) if isinstance(value, str) else None
    word = _SPELLINGS.get(word or "", word)
    if word in field.choices:
        return word
    if value is None or word in ("", "none"):
        return None
    try:
        return _typed(name, field, value, decimal)
    except InputError as error:
        raise InputError(f"{where}Setting {name}: {error}") from None


def overridden(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """`old` with `new` on top. None removes an entry, and so does a new alternative to it."""
    given = {name for name, value in new.items() if value is not None}
    withdrawn = {name for group in ALTERNATIVES if given & set(group) for name in group}
    merged = {name: value for name, value in old.items() if name not in withdrawn} | dict(new)
    for name in list(filter(_is_entry, merged)):
        mapping, _, entry = name.partition(".")
        merged[mapping] = _with_entry(merged.get(mapping) or {}, mapping, entry, merged.pop(name))
    return {name: value for name, value in merged.items() if value is not None}


def in_distance_unit(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with plain numbers in place of such as "300 miles"."""
    size = KM_PER[settings.get("distance_unit", "km")]
    return {
        name: v.number * (KM_PER[v.unit] / size) ** v.power if isinstance(v, ByLength) else v
        for name, v in settings.items()
    }


def as_toml(value: Any) -> str:
    """A value as TOML on one line."""
    if callable(value):
        raise TypeError("a function has no text")
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(str(key))} = {as_toml(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return repr(float(value)).removesuffix(".0")
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")


def identity(value: Any) -> str:
    """Text that differs whenever two values may mean different things."""
    if isinstance(value, Mapping):
        return repr(sorted((str(key), identity(item)) for key, item in value.items()))
    if not callable(value):
        return as_toml(value)
    # A function can change behind its name, so it is known by what it returns too.
    try:
        samples = [float(value(x)) for x in np.geomspace(1e-3, 1e12, 301).tolist()]
    except Exception:
        return uuid4().hex
    return hashlib.sha256(pickle.dumps(samples)).hexdigest()


def _is_entry(name: str) -> bool:
    return "." in name and name.partition(".")[0] in _MAPPINGS


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(r"""("[^"]*"|'[^']*')""", text) else text


def _with_entry(entries: Mapping[str, Any], mapping: str, key: str, value: Any) -> dict[str, Any]:
    """`columns.sites.Rent` is for one table, but `columns.Std.dev` is a header with a dot."""
    table, dot, header = key.partition(".")
    if mapping == "columns" and dot and header.strip() and table_name(table) in TABLE_NAMES:
        own = entries.get(table)
        own = _with_entry(own if isinstance(own, Mapping) else {}, "", header, value)
        return {**entries, table: own}
    key = _unquoted(key.strip())
    # Of two entries for one header, the first counts.
    rest = {other: item for other, item in entries.items() if other != key}
    return rest if value is None or value == "none" else {key: value, **rest}


def _with_unit(name: str, field: Field, text: str, decimal: str | None) -> float | ByLength | None:
    """A number with its unit, as in 120k, 2 weeks or 300 miles."""
    parts = split_unit(text)
    number = one_number(parts[0], decimal) if parts else None
    if parts is None or number is None:
        return None
    said = units.stated(parts[1])
    if "distance" in field.unit and name != "metric":
        plain = said.length in KM_PER and not said.scale and said.period in (None, "day")
        power = -1 if field.unit.startswith("money") else 1
        return ByLength(number, str(said.length), power) if plain and number >= 0 else None
    if name not in COLUMNS:
        return number if name == "days_per_year" and parts[1].startswith("day") else None
    found, factors = with_cell_units("sites", Meaning(name), [parts[1]], False, None)
    factor = factors[parts[1]]
    return None if factor is None or found.column != name else number * factor


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else as_toml(key)


def _unknown(name: str, value: Any) -> str:
    if isinstance(value, pd.DataFrame | np.ndarray):
        return f"There is no table {name!r}.{did_you_mean(name, TABLE_NAMES)}"
    hint = did_you_mean("demand_correlation" if name == "correlation" else name, SETTINGS)
    return f"There is no setting {name!r}.{hint or did_you_mean(name, TABLE_NAMES)}"


def _typed(name: str, field: Field, value: Any, decimal: str | None) -> Any:
    if field.kind == "number":
        return _number(name, field, value, decimal)
    if field.kind == "other":
        return _structure(name, value)
    if field.kind == "date":
        return one_date(value)
    if field.kind == "flag" and str(value).lower() in _FLAGS:
        return _FLAGS[str(value).lower()]
    if name == "encoding":
        try:
            "".encode(str(value))
            return codecs.lookup(str(value)).name
        except (LookupError, ValueError):
            raise InputError(f"{shown(value)} is not an encoding, such as cp1252.") from None
    if field.kind == "text" and isinstance(value, str | os.PathLike):
        return os.fspath(value)
    choices = ("true", "false") * (field.kind == "flag") + field.choices
    hint = did_you_mean(str(value), choices)
    raise InputError(f"{shown(value)} is not one of {listed(choices)}.{hint}")


def _number(name: str, field: Field, value: Any, decimal: str | None) -> Any:
    wanted = field.range + (f", or one of {listed(field.choices)}" if field.choices else "")
    if isinstance(value, str):
        number = one_number(value, decimal)
        if number is None:
            stated = _with_unit(name, field, value, decimal)
            if isinstance(stated, ByLength):
                return stated
            number = stated
        if "%" in value and field.unit.startswith(("money", "units", "days")):
            raise InputError(f"{shown(value)} is a percentage, but this is in {field.unit}.")
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = math.inf if isinstance(value, Integral) and int(value) > 1e300 else float(value)
    else:
        number = None
    if number is None or not field.allows(np.float64(number)):
        percent = field.unit == "fraction" and number is not None and 1 < number < 100
        hint = f" For a percentage, write {number:g}%." if percent else ""
        raise InputError(f"{shown(value)} is not {wanted}.{hint}")
    if name == "format" and number > FORMAT:
        raise InputError(
            f"this instance has format {number:g}, and this version of locinv reads format "
            f"{FORMAT}. A newer version may read it."
        )
    if math.isinf(number):
        return None
    return int(number) if field.whole else number


def _structure(name: str, value: Any) -> Any:
    if isinstance(value, str):
        try:
            value = json.loads(value) if '":' in value else tomllib.loads(f"v = {value}")["v"]
        except (ValueError, RecursionError):
            sample = '{"Qty" = "demand"}' if name in _MAPPINGS else "{scale = 3, power = 0.7}"
            raise InputError(f"{shown(value)} is not written like {sample}.") from None
    if name in _MAPPINGS and not isinstance(value, Mapping):
        raise InputError(f"{shown(value)} is not a mapping from your names to {name}.")
    return detached(value)


def detached(value: Any) -> Any:
    """A copy in plain containers, which the caller's later changes do not reach."""
    if isinstance(value, Mapping):
        return {key: detached(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return value.tolist()
    return [detached(item) for item in value] if isinstance(value, list | tuple) else value
