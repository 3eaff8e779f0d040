"""Numbers as people write them: 1,234.5 and 1.234,5, $12, 95%, (3), 74° W, 40°42'46"N."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import NamedTuple

from locinv_conic.errors import InputError

_CODES = "usd|eur|gbp|chf|jpy|cny|rmb|cad|aud|nzd|inr|brl|mxn|sek|nok|dkk|pln|czk|huf|zar|krw"
_MONEY = rf"(?:(?:us|ca?|au?|nz|hk|r|s)?[$¢-¥₠-₿]|{_CODES}|kr\.?|zł|kč|fr\.|rs\.?|円|元)"
_WRITTEN = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_MONEY})? ?(?P<inner>[-+]?) ?"
    r"(?P<digits>[0-9][0-9.,' ]*?|[.,][0-9]+)(?P<exponent>e[-+]?[0-9]{1,3})?"
    rf" ?(?:(?P<after>{_MONEY})|(?P<percent>%)|°? ?(?P<compass>[nsew])?) ?(?P<trailing>-?)"
)
_ANGLE = re.compile(
    r"(?P<minus>-?)(?P<degrees>\d{1,3}) ?[°o] ?(?P<minutes>[0-5]?\d(?:[.,]\d+)?) ?['′] ?"
    r"(?:(?P<seconds>[0-5]?\d(?:[.,]\d+)?) ?(?:[\"”]|['′]{2}) ?)?(?P<compass>[nsew]?)"
)
_ACCOUNTING_ZERO = re.compile(rf"{_MONEY} ?-|- ?{_MONEY}")
_NO_LIMIT = {"inf", "+inf", "infinity", "∞", "unlimited", "no limit"}
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\u200e": None, "\u200f": None, "\u200b": None}
)


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    """Groups of three, or the Indian groups of two that end in one of three."""
    grouped = rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(rf"(?:\d*|{grouped})(?:[{decimal}]\d*)?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Numeral(NamedTuple):
    """What a text means under each decimal mark; NaN where it is no number under that mark."""

    point: float
    comma: float
    percent: bool = False
    currency: str = ""
    compass: str = ""


_NONE = Numeral(math.nan, math.nan)


def numeral(text: str) -> Numeral:
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).lower().split())
    text = text.removeprefix("'")
    if text in _NO_LIMIT:
        return Numeral(math.inf, math.inf)
    if _ACCOUNTING_ZERO.fullmatch(text):
        return Numeral(0.0, 0.0)
    if angle := _ANGLE.fullmatch(text):
        return _in_degrees(angle)
    text = re.sub(rf"^({_MONEY})? ?\((.+)\)$", r"-\1\2", text)
    parts = _WRITTEN.fullmatch(text) if len(text) < 400 else None
    if parts is None:
        return _NONE
    signs = parts["sign"] + parts["inner"] + parts["trailing"] + (parts["compass"] or "")
    if len(signs) > 1:
        return _NONE
    sign = "-" if signs in ("-", "s", "w") else ""
    power = int((parts["exponent"] or "e0")[1:]) - 2 * bool(parts["percent"])
    point, comma = (_value(sign, parts["digits"].strip(), power, mark) for mark in ".,")
    currency = parts["before"] or parts["after"] or ""
    return Numeral(point, comma, bool(parts["percent"]), currency, parts["compass"] or "")


def one_number(text: str, decimal: str | None = None) -> float | None:
    """A number that stands alone, or None. There a point is a decimal point unless told not."""
    point, comma, *_, compass = numeral(text)
    if compass:
        return None
    if math.isnan(point) or math.isnan(comma):
        only = comma if math.isnan(point) else point
        return None if math.isnan(only) else only
    if point != comma and decimal is None and "," in text:
        raise InputError(ambiguity(text, point, comma))
    return comma if decimal == "," else point


def ambiguity(text: str, point: float, comma: float) -> str:
    return (
        f"{text.strip()!r} may mean {point:.12g} or {comma:.12g}. Say which with the setting "
        'decimal = "." or decimal = ",".'
    )


def _in_degrees(angle: re.Match[str]) -> Numeral:
    minus, *parts, compass = angle.groups("0")
    if minus and compass:
        return _NONE
    size = sum(float(part.replace(",", ".")) / 60**k for k, part in enumerate(parts))
    degrees = -size if minus or compass in ("s", "w") else size
    return Numeral(degrees, degrees, compass=compass)


def _value(sign: str, digits: str, power: int, mark: str) -> float:
    if not _GRAMMARS[mark].fullmatch(digits) or digits.count(mark) > 1:
        return math.nan
    plain = re.sub(f"[^0-9{mark}]", "", digits).replace(",", ".")
    return float(f"{sign}{plain}e{power}")
