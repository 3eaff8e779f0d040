"""Several tables on one sheet: side by side, one below another, around a matrix, or by type."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.header_rows import ANY_TABLE, find_header, known_headers
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.cleaning.vocabulary import squashed
from locinv_conic.tables.files.folders import table_name
from locinv_conic.tables.files.grids import Grid
from locinv_conic.tables.files.settings_files import is_setting
from locinv_conic.tables.files.sources import Source, opened
from locinv_conic.tables.recognition.profiles import Profile
from locinv_conic.tables.recognition.roles import OWNERS
from locinv_conic.tables.schema import COLUMNS

_LOOK_ROWS = 300
_TYPES = ("type", "kind", "role", "category")


def profiles_of(source: Source, settings: Mapping[str, Any]) -> list[Profile]:
    """One for each table on the sheet; none if it is empty."""
    whole, mapping = source.open(settings), settings.get("columns", {})
    if whole.grid.first_row() is None:
        return []

    def profile(grid: Grid, part: int = 0) -> Profile:
        return Profile(source, opened(grid, settings), mapping, part)

    grids = [whole.grid]
    if whole.whole:
        for split in (_beside, _below):
            splits = [list(split(grid, mapping)) for grid in grids]
            grids = [
                part
                for grid, parts in zip(grids, splits, strict=True)
                for part in (
                    parts if len(parts) > 1 and _stand_alone(list(map(profile, parts))) else [grid]
                )
            ]
        # In what locinv saved, a customer may be called Demand.
        for divide in () if "format" in settings else (_margins, _by_type):
            grids = [part for grid in grids for part in divide(grid, profile(grid), mapping)]
    if len(grids) == 1:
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
        yield grid.part(range(start, stop), range(len(rows[0])))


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


def _margins(grid: Grid, look: Profile, mapping: Mapping[str, Any]) -> list[Grid]:
    """The textbook's tableau has costs in the middle, sites' columns beside, and demand below."""
    said = {"lanes", "distances"} & look.hints
    if table_name(look.label) in OWNERS or not (said or "demand" in " ".join(look.texts)):
        return [grid]
    top = _header_row(grid, mapping)
    first = next((k for k in range(len(look.headers)) if look.sample(k)), 0)
    across = [k for k in range(first + 1, len(look.headers)) if look.headers[k]]
    right = [k for k in across if _is_margin(look.headers[k], mapping)]
    inner = [k for k in across if k not in right]
    if len(inner) < 2 or any(k not in look.numeric for k in inner[:50]):
        return [grid]
    if any(
        headers.meaning(t, look.headers[k], mapping) for k in inner for t in ("customers", "lanes")
    ):
        return [grid]
    down = range(top + 1, len(grid.rows))
    foot = [k for k in down[-5:] if _is_margin(as_text(grid.rows[k][first]), mapping)]
    if not ((right or foot) if said else (right and foot)):
        return [grid]
    body = [[""] * len(row) if k in foot else list(row) for k, row in enumerate(grid.rows)]
    parts = [replace(grid, rows=[[c for k, c in enumerate(row) if k not in right] for row in body])]
    if right:
        rows = [[row[k] if n >= top else "" for k in (first, *right)] for n, row in enumerate(body)]
        rows[top][0] = "name"
        parts.append(replace(grid, rows=rows, label=""))
    if foot:
        rows = [[grid.rows[n][k] for n in (top, *foot)] for k in (first, *inner)]
        rows[0][0] = "name"
        parts.append(replace(grid, rows=rows, label="", source=f"the last rows of {grid.source}"))
    return [replace(part, merged=()) for part in parts]


def _by_type(grid: Grid, look: Profile, mapping: Mapping[str, Any]) -> list[Grid]:
    """One list of all places, with a column that says which are customers and which are sites."""
    kinds = [k for k, header in enumerate(look.headers) if squashed(header).endswith(_TYPES)]
    if not kinds or look.is_dated or not (look.has_demand or table_name(look.label) != "customers"):
        return [grid]
    top = _header_row(grid, mapping)
    texts = [as_text(row[kinds[0]]) for row in grid.rows[top + 1 :]]
    table_of = {text: table_name(text) for text in set(texts) - {""}}
    tables = set(table_of.values())
    if not {"customers"} < tables <= set(OWNERS):
        return [grid]
    found = look.columns("customers")
    demand = [k for column, (k, _) in found.items() if column.endswith("demand")]
    rows = list(zip(texts, grid.rows[top + 1 :], strict=True))
    others = [row for text, row in rows if table_of.get(text, "customers") != "customers"]
    if any(as_text(row[k]) not in ("", "0") for row in others for k in demand):
        return [grid]
    parts = []
    for table in (table for table in OWNERS if table in tables):
        own = [row if table_of.get(t, "customers") == table else [""] * len(row) for t, row in rows]
        used = [
            k
            for k in range(len(look.headers))
            if k != kinds[0]
            and (table == "customers" or k not in demand)
            and any(as_text(row[k]) for row in own)
        ]
        cells = [[row[k] for k in used] for row in (*grid.rows[: top + 1], *own)]
        parts.append(replace(grid, rows=cells, label=table, merged=()))
    return parts


def _header_row(grid: Grid, mapping: Mapping[str, Any]) -> int:
    start = grid.first_row() or 0
    return start + find_header(ANY_TABLE, grid.rows[start:], mapping).row


def _is_margin(header: str, mapping: Mapping[str, Any]) -> bool:
    found = headers.meaning("customers", header, mapping)
    return found is not None and COLUMNS[found.column].unit.startswith(("money", "units"))


def _is_word(text: str) -> bool:
    point, comma, *_ = numeral(text)
    return point != point and comma != comma


def _runs(filled: Sequence[bool]) -> Iterator[range]:
    for inside, run in groupby(range(len(filled)), filled.__getitem__):
        positions = list(run)
        if inside:
            yield range(positions[0], positions[-1] + 1)
