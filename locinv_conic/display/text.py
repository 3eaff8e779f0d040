"""A result as plain text."""

import unicodedata
from collections.abc import Mapping, Sequence

import pandas as pd

from locinv_conic.display import digest
from locinv_conic.display.cells import cells, is_flush_right
from locinv_conic.display.outcome import Outcome
from locinv_conic.display.words import counted, printable

ROWS = 30


def summary(result: Outcome, rows: int | None, *, violations: bool = True) -> str:
    """The verdict, the costs and up to `rows` rows of each table."""
    broken = [f"Limit broken: {line}" for line in result.violations] if violations else []
    return layout([*digest.opening(result), *broken], digest.tables(result), result.notes, rows)


def layout(
    lines: Sequence[str], tables: Mapping[str, pd.DataFrame], notes: Sequence[str], rows: int | None
) -> str:
    """Lines, then tables by title, then a list of notes."""
    blocks = ["\n".join(map(printable, lines))]
    blocks += [f"{title}\n{table(t, rows, indent=2)}" for title, t in tables.items() if len(t)]
    return "\n\n".join(filter(None, [*blocks, bullets("Notes", notes)]))


def bullets(title: str, sentences: Sequence[str]) -> str:
    return "\n".join([title, *(f"  - {printable(s)}" for s in sentences)]) if sentences else ""


def table(frame: pd.DataFrame, rows: int | None = None, *, indent: int = 0) -> str:
    """Aligned columns, numbers to the right, cut short after `rows` rows. The index is left out."""
    shown = frame if "part" in frame else frame.iloc[:rows]  # a table of costs ends in its total
    columns = [_aligned(column) for _, column in shown.items()]
    lines = ["  ".join(line).rstrip() for line in zip(*columns, strict=True)]
    if len(shown) < len(frame):
        lines.append(f"... and {counted(len(frame) - len(shown), 'more row')}")
    return "\n".join(" " * indent + line for line in lines)


def _aligned(column: pd.Series) -> list[str]:
    texts = [printable(digest.label(column.name)), *cells(column)]
    widths = [_width(text) for text in texts]
    widest, right = max(widths), is_flush_right(column)
    gaps = [" " * (widest - width) for width in widths]
    return [gap + text if right else text + gap for gap, text in zip(gaps, texts, strict=True)]


def _width(text: str) -> int:
    """Columns on a terminal: two for an East Asian character, none for a combining accent."""
    return sum(
        1 + (unicodedata.east_asian_width(sign) in "WF")
        for sign in text
        if not unicodedata.combining(sign)
    )
