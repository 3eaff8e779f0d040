"""Whether a lane's cost is for one unit, or for all of a year's demand."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from locinv_conic.tables.cleaning import units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.context import surroundings
from locinv_conic.tables.cleaning.keys import Choice
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.table import Sheet


def with_cost_basis(
    sheet: Sheet, best: Choice, settings: Mapping[str, Any], notes: list[str]
) -> Choice:
    """The columns of a list of lanes, where a header says no more than "Cost"."""
    if "unit_cost" not in best or best["unit_cost"][1].rank < words.LOOSE:
        return best
    position, meaning = best["unit_cost"]
    if "annual_cost" in best:
        return best
    header = sheet.headers[position]
    what = f"{sheet.source}: column {header!r}"
    mend = ', or map it to "unit_cost" or "annual_cost" under [columns]'
    meaning = with_basis(meaning, [header, *surroundings(sheet)], settings, what, notes, mend)
    return {c: best[c] for c in best if c != "unit_cost"} | {meaning.column: (position, meaning)}


def with_basis(
    found: Meaning,
    texts: list[str],
    settings: Mapping[str, Any],
    what: str,
    notes: list[str],
    mend: str = "",
) -> Meaning:
    """A cost that no period goes with. `texts` are what is said of it, the nearest first."""
    text, basis = " ".join(words.words(" ; ".join(texts))), settings.get("lane_costs")
    total = bool({"total", "totals"} & set(words.words(texts[0])))
    if basis is None and (words.is_per_unit(text) or not words.COSTS.search(text)):
        return found
    if basis is None:
        basis, other = ("annual", "unit") if total else ("unit", "annual")
        senses = {"unit": "the cost of one unit", "annual": "a year's total for the customer"}
        warn(
            notes,
            f"{what} is taken as {senses[basis]}. If it is {senses[other]}, give the setting "
            f'lane_costs = "{other}"; to confirm, "{basis}"{mend}.',
        )
    if basis == "unit":
        return found
    return units.remarked(replace(found, column="annual_cost"), "a year's total")
