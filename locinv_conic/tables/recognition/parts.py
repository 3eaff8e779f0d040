"""Several tables on one sheet: side by side, or one below another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any

from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.header_rows import ANY_TABLE, known_headers
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.files.grids import Grid
from locinv_conic.tables.files.settings_files import is_setting
from locinv_conic.tables.files.sources import Source, opened
from locinv_conic.tables.recognition.divisions import DIVISIONS
from locinv_conic.tables.recognition.profiles import Profile

_LOOK_ROWS = 300


def profiles_of(source: Source, settings: Mapping[str, Any]) -> list[Profile]:
    """One for each table on the sheet; none if it is empty."""
    whole, mapping = source.open(settings), settings.get("columns", {})
    if whole.grid.first_row() is None:
        return []

    def profile(grid: Grid, part: int = 0) -> Profile:
        return Profile(source, opened(grid, settings), mapping, part)

    grids = [whole.grid]
    if whole.whole:
        for split in (_beside, _below, _beside):
            splits = [list(split(grid, mapping)) for grid in grids]
            grids = [
                part
                for grid, parts in zip(grids, splits, strict=True)
                for part in (
                    parts if len(parts) > 1 and _stand_alone(list(map(profile, parts))) else [grid]
                )
            ]
        # In what locinv saved, a customer may be called Demand.
        for divide in () if "format" in settings else DIVISIONS:
            grids = [part for grid in grids for part in divide(grid, profile(grid), mapping)]
    if grids == [whole.grid]:
        return [Profile(source, whole, mapping)]
    return [profile(grid, part) for part, grid in enumerate(grids)]


def _beside(grid: Grid, mapping: Mapping[str, Any]) -> Iterator[Grid]:
    """The runs of columns between empty ones."""
    rows = grid.rows[grid.first_row() :][:_LOOK_ROWS]
    filled = [any(as_text(row[k]) for row in rows) for k in range(len(rows[0]))]
    runs = list(_runs(filled))
    for columns in runs if len(runs) > 1 else ():
        yield grid.part(range(len(grid.rows)), columns)


def _below(grid: Grid, mapping: Mapping[str, Any]) -> Iterator[Grid]:
    """A table begins after an empty row, with a header of its own and perhaps a title."""
    rows, starts = grid.rows, [0]
    filled = [any(cell != "" for cell in row) for row in rows]
    seen: list[list[str]] = []
    for run in list(_runs(filled))[:50]:
        texts = [[as_text(cell) for cell in row] for row in rows[run.start : run.stop][:3]]
        top = next((k for k, row in enumerate(texts) if sum(map(bool, row)) > 1), len(texts))
        if top + 1 >= len(run) or top == len(texts) or texts[top] in seen:
            continue
        wordy = all(_is_word(text) for text in texts[top] if text)
        if wordy and (known_headers(ANY_TABLE, texts[top], mapping) > 1 or top):
            starts += [run.start] * bool(seen)
            seen.append(texts[top])
    for start, stop in pairwise([*starts, len(rows)]) if len(starts) > 1 else ():
        ends = (k + 1 for row in rows[start:stop] for k, cell in enumerate(row) if cell != "")
        yield grid.part(range(start, stop), range(max(ends)))


def _stand_alone(parts: Sequence[Profile]) -> bool:
    """Whether two or more have keys and figures of their own, as a table with a gap has not."""
    first, *others = [part for part in parts if sum(map(bool, part.headers)) > 1] or parts[:1]
    if any(_rivals(first, other) for other in others):
        return True
    return sum(map(_is_table, parts)) > 1 and (_is_table(parts[0]) or len(parts[0].headers) < 2)


def _rivals(one: Profile, other: Profile) -> bool:
    """One table has no header twice, and no second column of demand with names of its own."""
    again = set(filter(None, one.headers)) & set(other.headers)
    named = other.has("customers", "name") and len(other.sample(0)) != len(one.sample(0))
    return bool(len(again) > 1 or (named and one.has_demand and other.has_demand))


def _is_table(part: Profile) -> bool:
    titles = [header for header in part.headers if header]
    if len(titles) < 2 or part.is_empty:
        return False
    first = part.sample(next(k for k in range(len(part.headers)) if part.sample(k)))
    if all(map(is_setting, first)):
        return True
    keyed = any(
        part.has(table, "name", "id", firmly=True) for table in ("customers", "sites", "products")
    )
    paired = part.has("lanes", "customer", "site") and len(titles) > 2
    figures = part.is_placed or any(
        map(part.measures, ("customers", "lanes", "history", "products"))
    )
    matrix = len(part.numeric) >= len(titles) - 1 > 1 and all(map(_is_word, first)) and not figures
    return ((keyed or paired) and figures) or matrix


def _is_word(text: str) -> bool:
    point, comma, *_ = numeral(text)
    return point != point and comma != comma


def _runs(filled: Sequence[bool]) -> Iterator[range]:
    for inside, run in groupby(range(len(filled)), filled.__getitem__):
        positions = list(run)
        if inside:
            yield range(positions[0], positions[-1] + 1)
