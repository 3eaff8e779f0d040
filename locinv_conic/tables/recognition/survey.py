"""How each sheet and column was taken, what is missing, and a mapping that may supply it.

This is for input that cannot be read, so nothing here stops at a fault in the cells.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.cleaning.columns import lacking
from locinv_conic.tables.cleaning.keys import Choice
from locinv_conic.tables.cleaning.known import Known
from locinv_conic.tables.cleaning.matrices import holds_matrix
from locinv_conic.tables.cleaning.sheets import arranged, clean
from locinv_conic.tables.recognition import suggestions
from locinv_conic.tables.recognition.profiles import Profile
from locinv_conic.tables.recognition.roles import LINES, OWNERS, Roles
from locinv_conic.tables.schema import ADDRESS, COLUMNS, COORDINATES, FIRST_TABLES, field_of
from locinv_conic.tables.settings import as_toml, toml_key
from locinv_conic.tables.table import Sheet

_MOST_HEADERS = 40
_COLUMNS = ["header", "taken_as", "unit", "remark"]


@dataclass(eq=False)
class Survey:
    sheets: dict[str, pd.DataFrame] = field(default_factory=dict)  # by a line that says its role
    missing: list[str] = field(default_factory=list)
    # Each section of the mapping, with its entries' values and comments.
    entries: dict[str, dict[str, tuple[str, str]]] = field(default_factory=dict)
    has_guesses: bool = False

    def mapping(self) -> str:
        """TOML for the settings `tables` and `columns`."""
        blocks = []
        for section in sorted(self.entries, key=lambda section: section != "tables"):
            lines = [f"[{section}]"]
            for key, (value, comment) in self.entries[section].items():
                lines.append(
                    f"{toml_key(key)} = {as_toml(value)}" + f"  # {comment}" * bool(comment)
                )
            blocks.append("\n".join(lines))
        return "\n\n".join(blocks)

    def enter(self, section: str, key: str, value: str, comment: str = "") -> None:
        self.entries.setdefault(section, {})[key] = value, comment
        self.has_guesses |= bool(comment)


def surveyed(roles: Roles) -> Survey:
    survey, tables = Survey(), dict(roles.tables)
    for table, look in suggestions.sheets(roles).items():
        survey.missing.append(f"A table of {table}. The nearest is {look.name!r}.")
        survey.enter("tables", look.name, table, "a guess")
        tables[table] = look
    cleaned: dict[str, Any] = {}
    known = Known(cleaned, set(tables))
    order = sorted(tables, key=lambda name: (*FIRST_TABLES, name).index(name))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name in order:
            look = tables[name]
            if name in roles.guessed:
                survey.enter("tables", look.name, name)
            verb = "taken as" if name in roles.tables else "not read; perhaps"
            survey.sheets[f"{look.name}: {verb} {name}"] = _described(
                name, look, roles, known, survey
            )
            with suppress(InputError):
                if name in FIRST_TABLES[:-2] and (
                    found := clean(name, look.sheet(name), roles.settings, known)
                ):
                    cleaned[name] = found
        for name, look in roles.details:
            described = _described(name, look, roles, known, Survey())
            survey.sheets[f"{look.name}: taken as more columns of the {name}"] = described
    for look in roles.free:
        if look.name in roles.unread and look not in tables.values():
            rows = [(header, "", "", "") for header in look.headers[:_MOST_HEADERS] if header]
            survey.sheets[f"{look.name}: not read"] = pd.DataFrame(rows, columns=_COLUMNS)
    if "holding_cost" not in roles.settings and not any(
        look.has("customers", "holding_cost") for look in roles.looks
    ):
        survey.missing.append(f"The setting holding_cost, in {COLUMNS['holding_cost'].unit}.")
    return survey


def _described(
    name: str, look: Profile, roles: Roles, known: Known, survey: Survey
) -> pd.DataFrame:
    mapping = roles.settings.get("columns", {})
    try:
        sheet = look.sheet(name)
    except InputError:
        return pd.DataFrame([(h, "", "", "") for h in look.headers if h], columns=_COLUMNS)
    if holds_matrix(name, sheet, mapping, known):
        shape = f"a matrix, {len(sheet.cells):,} rows"
        return pd.DataFrame([(listed(sheet.headers), "", "", shape)], columns=_COLUMNS)
    table = "lanes" if name == "distances" else name
    try:
        sheet, best = arranged(table, sheet, roles.settings, known, [])
    except InputError:
        best = _by_headers(table, sheet, mapping)
    free = [k for k, header in enumerate(sheet.headers) if k not in {p for p, _ in best.values()}]
    for header, target in (
        mapping.get(table, {}).items() if isinstance(mapping.get(table), Mapping) else ()
    ):
        survey.enter(f"columns.{table}", header, target)
    for need in _needs(table, best, roles, known):
        lanes = [sheet.headers[k] for k in free if folded(sheet.headers[k]) in roles.names("sites")]
        if need == "coordinates" and len(lanes) > 1:
            survey.missing.append(
                f"{look.name} has a column for each site, but does not say of what. Call them "
                f"'Distance to {lanes[0]}' or 'Unit cost from {lanes[0]}', and so on."
            )
            continue
        guess = suggestions.columns(table, need, sheet, free)
        nearest = (
            f"The nearest: {listed(guess.candidates, 4)}."
            if guess.candidates
            else "No column fits."
        )
        survey.missing.append(f"{look.name} has no {suggestions.described(need)}. {nearest}")
        for position, column in guess.taken.items():
            survey.enter(f"columns.{table}", sheet.headers[position], column, guess.comment)
            free.remove(position)
    rows = []
    for position, header in enumerate(sheet.headers[:_MOST_HEADERS]):
        taken = [meaning for k, meaning in best.values() if k == position]
        refused = headers.meaning(table, header, mapping)
        rows += [(header, m.column, field_of(table, m.column).unit, m.remark) for m in taken]
        rows += [(header, "", "", (refused and refused.refusal) or "ignored")] * bool(
            header and not taken
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _by_headers(table: str, sheet: Sheet, mapping: Mapping[str, Any]) -> Choice:
    found = [(k, headers.meaning(table, header, mapping)) for k, header in enumerate(sheet.headers)]
    usable = sorted(
        ((k, m) for k, m in found if m and not m.refusal), key=lambda p: (-p[1].rank, -p[0])
    )
    return {meaning.column: (position, meaning) for position, meaning in usable}


def _needs(table: str, best: Choice, roles: Roles, known: Known) -> list[str]:
    """The columns that the table lacks, and that nothing else supplies."""
    expected, details = set(known.expected), [look for name, look in roles.details if name == table]
    placed = any(column in best for column in (*COORDINATES, *ADDRESS[:2]))
    placed = placed or bool({"lanes", "distances", "locations"} & expected or details)
    stands_in = table in LINES and "customers" not in expected
    needs = ["coordinates"] * ((table in OWNERS or stands_in) and not placed)
    needs += lacking(table, best)
    demanded = table == "demand" or (table == "customers" and not set(LINES) & expected)
    needs += ["demand"] * (demanded and not any(column.endswith("demand") for column in best))
    costed = "fixed_cost" in best or "fixed_cost" in roles.settings or details
    needs += ["fixed_cost"] * (table == "sites" and not costed)
    priced = {"unit_cost", "annual_cost", "distance"} & best.keys()
    return needs + ["distance"] * (table == "lanes" and not priced)
