"""A look at a sheet's name, headers and first rows, before it is known which table it is."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import Any

from locinv_conic.tables.cleaning import headers, units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cell_units import split_unit
from locinv_conic.tables.cleaning.cells import as_text, folded
from locinv_conic.tables.cleaning.dates import is_date
from locinv_conic.tables.cleaning.header_rows import ANY_TABLE, find_header
from locinv_conic.tables.cleaning.known import share, values_of
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.cleaning.periods import date_positions
from locinv_conic.tables.cleaning.points import is_point
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.cleaning.years import year_positions
from locinv_conic.tables.files.folders import table_name
from locinv_conic.tables.files.sources import Opened, Source
from locinv_conic.tables.schema import COLUMNS, COORDINATES, POINTS, TABLES
from locinv_conic.tables.table import Sheet

SAMPLE_ROWS = 200
_MOST = 0.8
_HINTS = {
    "customers": "customer|store|client|retailer|shop|market",
    "sites": "site|warehouse|dc|depot|facilit(y|ie)|candidate|hub|plant|factor(y|ie)|cent(re|er)",
    "demand": "demand|forecast|sale|volume|requirement",
    "history": "histor(y|ical)|order|shipment|invoice|transaction|line",
    "distances": "distance|dist|km|mile|mileage|kilomet(re|er)|met(re|er)",
    "lanes": "lane|freight|cost|rate|tariff|transport(ation)?|shipping|outbound",
    "correlation": "correlation",
    "locations": "location|coordinate|geocode|addresse?|node",
    "products": "product|sku|item",
    "scenarios": "scenario",
    "rules": "rule|constraint",
    "sizes": "size",
}
_PLAIN = re.compile(
    f"({'|'.join(_HINTS.values())}|potential|possible|distribution|road|driving|matrix|table|list"
    r"|data|od|from|to|and|fixed|capacit(y|ie)|option|delivery|\d\d?)s?"
)
_STALE = re.compile(
    r"\b(old|backup|bak|copy|archived?|previous|prior|obsolete|draft|unused|last)\b"
)


class Profile:
    """`part` counts the tables of a sheet that has several."""

    def __init__(self, source: Source, opened: Opened, mapping: Mapping[str, Any], part: int = 0):
        self.source, self.part, self._opened, self._mapping = source, part, opened, mapping
        self.name = source.name + f" #{part + 1}" * bool(part)
        self.label = opened.grid.label if opened.grid.label in TABLES else source.label
        rows = opened.grid.rows[opened.grid.first_row() :]
        top, self.headers, self.title = find_header(ANY_TABLE, rows, mapping)
        self._rows = rows[top + 1 : top + 1 + SAMPLE_ROWS]
        self._sheets: dict[str, Sheet | None] = {}
        self._keys: dict[str, frozenset[str]] = {}
        self._columns: dict[str, dict[str, tuple[int, Meaning]]] = {}

    def sheet(self, table: str) -> Sheet:
        if table not in self._sheets:
            self._sheets[table] = self._opened.sheet(table)
        found = self._sheets[table]
        assert found is not None
        return found

    def sample(self, position: int) -> list[str]:
        """The first cells of a column that are not empty."""
        return [text for row in self._rows if (text := as_text(row[position]))]

    def columns(self, table: str) -> dict[str, tuple[int, Meaning]]:
        """What the headers would mean in a table."""
        if table not in self._columns:
            found = [
                (k, headers.meaning(table, h, self._mapping))
                for k, h in enumerate(self.headers[:200])
            ]
            ranked = sorted(
                ((k, m) for k, m in found if m), key=lambda pair: (-pair[1].rank, -pair[0])
            )
            self._columns[table] = {meaning.column: (k, meaning) for k, meaning in ranked}
        return self._columns[table]

    def has(self, table: str, *columns: str, firmly: bool = False) -> bool:
        """Whether a header means one of these columns, or its id."""
        return any(
            units.measure_of(column).removesuffix("_id") in columns
            and (not firmly or meaning.rank < words.LOOSE)
            for column, (_, meaning) in self.columns(table).items()
        )

    def measures(self, table: str) -> set[str]:
        """The columns of numbers that its headers would give a table, other than coordinates."""
        found = self.columns(table).keys() - set(COORDINATES)
        return {column for column in found if COLUMNS[column].kind == "number"}

    def is_keyed_as(self, table: str) -> bool:
        """Whether the header of its key says what the rows are, as "Depot ID" does."""
        keys = [
            k for c, (k, m) in self.columns(table).items() if c in ("name", "id") and m.rank == 1
        ]
        return any(words.squashed(self.headers[k]) != "code" for k in keys)

    def naming(self, names: Collection[str]) -> list[int]:
        """The leading columns that mostly hold these folded names."""
        return [k for k in self.leading if share(self.sample(k), names) >= _MOST]

    def heads(self, names: Collection[str]) -> bool:
        """Whether the headers, or a second row of them, are mostly these names."""
        rows = (list(filter(None, map(as_text, row))) for row in (self.headers, *self._rows[:1]))
        return any(len(texts) > 1 and share(texts[1:], names) >= 0.6 for texts in rows)

    def keys(self, table: str) -> frozenset[str]:
        """All the folded names by which other tables may know its rows."""
        if table not in self._keys:
            self._keys[table] = self._read_keys(table)
        return self._keys[table]

    def _read_keys(self, table: str) -> frozenset[str]:
        sheet = self.sheet(table)
        found = [headers.meaning(table, header, self._mapping) for header in sheet.headers]
        own = ("customer", "customer_id") if table in ("history", "demand") else ("name", "id")
        positions = [k for k, m in enumerate(found) if m and m.column in own]
        positions += [k for k, header in enumerate(sheet.headers[:3]) if words.is_key(header)]
        positions = positions or [
            k for k, m in enumerate(found) if m and m.column in ("city", "location")
        ]
        return frozenset().union(*(values_of(sheet.cells[k]) for k in positions or [0]))

    @cached_property
    def texts(self) -> set[str]:
        """The folded headers and first cells."""
        cells = (text for k in self.leading for text in self.sample(k))
        return {folded(text) for text in (*self.headers, *cells)}

    @cached_property
    def is_empty(self) -> bool:
        return not any(any(map(as_text, row)) for row in self._rows)

    @cached_property
    def numeric(self) -> list[int]:
        return [k for k in range(min(len(self.headers), 200)) if self._mostly(k, _is_number)]

    @cached_property
    def is_placed(self) -> bool:
        return self.has_coordinates or self.has("customers", "postal_code", "city")

    @cached_property
    def has_coordinates(self) -> bool:
        stated = self.has("customers", *COORDINATES, *POINTS)
        return stated or any(self._mostly(k, is_point) for k in self.leading)

    @cached_property
    def has_demand(self) -> bool:
        return self.has("customers", "demand") or bool(year_positions(self.headers, self._mapping))

    @cached_property
    def is_wide_history(self) -> bool:
        sure = bool({"history", "demand"} & self.hints)
        if date_positions(self.headers, sure=sure and not self.has("demand", "product")):
            return True
        dated = self._mostly(0, _is_day) and table_name(self.label) in (None, "history", "demand")
        return (
            dated
            and len(self.numeric) >= max(min(len(self.headers), 200) - 2, 2)
            and not self.has_demand
        )

    @cached_property
    def is_dated(self) -> bool:
        """Whether its rows are amounts on a date."""
        found = self.columns("history")
        # Scenarios may be called 2025-01.
        known = {position for position, _ in self.columns("demand").values()}
        dated = (self._mostly(k, _is_day) for k in self.leading if k not in known)
        return "quantity" in found and ("date" in found or any(dated))

    @cached_property
    def hints(self) -> set[str]:
        """The tables that the words of its name, title or corner cell point to."""
        corner = next(filter(None, self.headers), "")
        corner *= headers.meaning("design", corner) is None and not words.is_key(corner)
        for text in (self._opened.grid.label, self.title, corner)[bool(self.part and self.title) :]:
            parts = words.words(text)
            found = {
                t
                for t, hint in _HINTS.items()
                if any(re.fullmatch(f"({hint})s?", p) for p in parts)
            }
            if found:
                return found
        return set()

    @property
    def says_cost(self) -> bool:
        texts = (self.label, self.title, self.headers[0])
        return bool(words.COSTS.search(" ".join(words.words(" ".join(texts)))))

    @property
    def is_plainly_named(self) -> bool:
        """ "Road distances (km)" is, and "Competitors' sites" is not."""
        return all(
            _PLAIN.fullmatch(part)
            or part in words.FILLERS
            or (words.is_qualifier(part) and not part.isdigit())
            for part in words.words(self.label)
        )

    @property
    def is_stale(self) -> bool:
        label = self.label
        copied = _STALE.search(" ".join(words.words(label))) or re.search(r"\(\d\)$", label)
        return self.source.hidden or bool(copied)

    @property
    def leading(self) -> range:
        return range(min(len(self.headers), 12))

    def _mostly(self, position: int, test: Callable[[str], bool]) -> bool:
        texts = self.sample(position)[:20]
        return bool(texts) and sum(map(test, texts)) >= _MOST * len(texts)


def _is_day(text: str) -> bool:
    return is_date(text) and not _is_number(text)


def _is_number(text: str) -> bool:
    point, comma, *_ = numeral((split_unit(text) or (text,))[0])
    return point == point or comma == comma
