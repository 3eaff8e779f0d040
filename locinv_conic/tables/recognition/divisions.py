"""Tables that share their cells: around a matrix, by type, turned, or joined to the lanes."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text, folded
from locinv_conic.tables.cleaning.header_rows import ANY_TABLE, find_header
from locinv_conic.tables.cleaning.vocabulary import squashed
from locinv_conic.tables.files.folders import table_name
from locinv_conic.tables.files.grids import Grid
from locinv_conic.tables.recognition.profiles import Profile
from locinv_conic.tables.recognition.roles import OWNERS
from locinv_conic.tables.schema import COLUMNS

_TYPES = ("type", "kind", "role", "category")
_MOST_FIGURES = 20
_LANE = re.compile(r"(?P<measure>.+?)[ _](?:to|from)[ _](?P<site>.+?) ?(?P<unit>\(.*\))?")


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


def _turned(grid: Grid, look: Profile, mapping: Mapping[str, Any]) -> list[Grid]:
    """Customers or sites with a column each, and their figures in rows."""
    first = next((k for k in look.leading if look.sample(k)), 0)
    if len(look.headers) < first + 3 or not 0 < len(look.sample(first)) <= _MOST_FIGURES:
        return [grid]
    found = [headers.meaning("customers", text, mapping) for text in look.sample(first)]
    figures = {m.column for m in found if m and COLUMNS[m.column].kind == "number"}
    said = table_name(look.label) in OWNERS or {"x", "latitude"} & figures
    is_upright = any(
        headers.meaning("customers", text, mapping) for text in look.headers[first + 1 : 200]
    )
    if is_upright or not said or 2 * len(figures) <= len(found):
        return [grid]
    top = _header_row(grid, mapping)
    rows = [list(column) for column in zip(*grid.rows[top:], strict=True)][first:]
    rows[0][0], title = "name", [look.title, *[""] * (len(rows[0]) - 1)]
    rows = [title, *rows] if look.title else rows
    return [replace(grid, rows=rows, source=f"{grid.source} (turned)", merged=(), corner=(0, 0))]


def _lanes_beside(grid: Grid, look: Profile, mapping: Mapping[str, Any]) -> list[Grid]:
    """Customers with columns such as "Distance to Leeds (km)", which are a matrix."""
    found = {k: lane for k, text in enumerate(look.headers) if (lane := _LANE.fullmatch(text))}
    kinds = {f"{lane['measure']} {lane['unit'] or ''}".strip() for lane in found.values()}
    if len(found) < 2 or len(kinds) > 1 or not look.has_demand or look.has_coordinates:
        return [grid]
    corner, own = kinds.pop(), look.columns("customers")
    if not (measure := headers.meaning("lanes", corner, mapping)):
        return [grid]
    top, key = _header_row(grid, mapping), next((own[c][0] for c in ("name", "id") if c in own), 0)
    lanes = [[row[k] if n >= top else "" for k in (key, *found)] for n, row in enumerate(grid.rows)]
    lanes[top] = [corner, *(lane["site"] for lane in found.values())]
    rest = [[cell for k, cell in enumerate(row) if k not in found] for row in grid.rows]
    label = "distances" if measure.column == "distance" else "lanes"
    return [replace(grid, rows=rest, merged=()), replace(grid, rows=lanes, label=label, merged=())]


def _joined(grid: Grid, look: Profile, mapping: Mapping[str, Any]) -> list[Grid]:
    """A list of lanes in which each row repeats its customer's demand and its site's costs."""
    found = look.columns("lanes")
    ends = [found.get(end) or found.get(f"{end}_id") for end in ("customer", "site")]
    if not (ends[0] and ends[1] and look.measures("lanes") and look.has_demand) or look.is_dated:
        return [grid]
    top, (customer, site) = _header_row(grid, mapping), (ends[0][0], ends[1][0])
    own = look.measures("customers") - found.keys()
    figures = {column: k for column, (k, _) in look.columns("customers").items() if column in own}
    demand = [k for column, k in figures.items() if "demand" in column]
    costs = [k for k in figures.values() if k not in demand]
    customers, sites = _once_each(grid, top, customer, demand), _once_each(grid, top, site, costs)
    if customers is None or sites is None or len(set(look.sample(site))) < 2:
        return [grid]
    if len(set(look.sample(customer))) == len(look.sample(customer)):
        return [grid]
    rest = [[c for k, c in enumerate(row) if k not in figures.values()] for row in grid.rows]
    parts = {grid.label: rest, "customers": customers} | ({"sites": sites} if costs else {})
    return [replace(grid, rows=rows, label=label, merged=()) for label, rows in parts.items()]


def _once_each(grid: Grid, top: int, key: int, others: list[int]) -> list[list[Any]] | None:
    """These columns with later rows of a key left empty. None if such rows differ."""
    rows = [[row[k] for k in (key, *others)] for row in grid.rows]
    first: dict[str, list[Any]] = {}
    for number, row in enumerate(rows[top + 1 :], top + 1):
        if (known := first.setdefault(folded(as_text(row[0])), row)) is not row:
            if known[1:] != row[1:]:
                return None
            rows[number] = [""] * len(row)
    return rows


def _header_row(grid: Grid, mapping: Mapping[str, Any]) -> int:
    start = grid.first_row() or 0
    return start + find_header(ANY_TABLE, grid.rows[start:], mapping).row


def _is_margin(header: str, mapping: Mapping[str, Any]) -> bool:
    found = headers.meaning("customers", header, mapping)
    return found is not None and COLUMNS[found.column].unit.startswith(("money", "units"))


# Each gives a grid back as it is, unless it has that layout.
DIVISIONS = (_turned, _margins, _by_type, _lanes_beside, _joined)
