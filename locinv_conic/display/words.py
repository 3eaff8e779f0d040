"""Numbers and names as a reader should see them."""

import math
import re
from collections.abc import Iterable

UNKNOWN = "-"

# Control characters move a terminal's cursor, and the bidirectional ones reorder a line.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    r"""Text on one line, with each control character spelled out, as in `\x1b`."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def decimals_for(size: float) -> int:
    """How many decimals suit numbers of about this size: none from 100,000, more below 1."""
    if not 0 < abs(size) < 1e5:
        return 0
    return max(2, 2 - math.floor(math.log10(abs(size))))


def number(value: float | None, decimals: int | None = None) -> str:
    if value is None or not math.isfinite(value):
        return UNKNOWN
    decimals = decimals_for(value) if decimals is None else decimals
    if decimals > 8 or abs(value) >= 1e15:
        return f"{value:.4g}"
    return f"{value:z,.{decimals}f}"


def percent(fraction: float | None, decimals: int = 1) -> str:
    if fraction is None or not math.isfinite(fraction):
        return UNKNOWN
    return f"{fraction:z,.{decimals}%}"


def gap_percent(gap: float | None) -> str:
    """A gap with enough digits that an open one never reads as 0%."""
    if gap is None or gap >= 1e-3:
        return percent(gap, 2)
    if gap < 1e-6:
        return "<0.0001%" if gap > 0 else "0%"
    return percent(gap, 4)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def signed(value: float | None, decimals: int | None = None) -> str:
    """A change, with its sign."""
    text = number(value, decimals)
    return f"+{text}" if value is not None and value > 0 and text.strip("0.-") else text


def flush_right(texts: Iterable[str]) -> list[str]:
    """Figures that are already text, padded so that they line up in a column."""
    texts = list(texts)
    widest = max(map(len, texts), default=0)
    return [figure.rjust(widest) for figure in texts]
