"""What a title, a corner cell or a sheet's name says about the columns below it."""

from __future__ import annotations

import re
from dataclasses import replace

from locinv_conic.tables.cleaning import units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.number_columns import first_fault
from locinv_conic.tables.cleaning.rows import footnotes
from locinv_conic.tables.cleaning.units import Meaning, Stated
from locinv_conic.tables.schema import COLUMNS
from locinv_conic.tables.table import Sheet, shown

_DEMAND = "demand|sales|volume|quantit|forecast|consumption|requirement"
_CAPACITY = "capacit|throughput"
# How a clause names each column.
_SUBJECTS = {
    **dict.fromkeys(("demand", "demand_sd", "demand_variance", "quantity"), _DEMAND),
    **dict.fromkeys(("capacity", "throughput", "min_throughput"), _CAPACITY),
    "fixed_cost": r"fixed|rent|(?<!holding )(?<!order )(?<!transport )(?<!unit )cost",
    "annual_cost": "cost|freight",
    "unit_cost": "cost|freight|rate",
    "holding_cost": "holding|carrying",
    "lead_time": "lead",
    "lead_time_sd": "lead",
    "distance": "dist|length|mileage",
    "x": "coordinate|position",
    "y": "coordinate|position",
}
# A clause that names no column, such as "All figures per month", speaks of these.
_GENERAL = (
    *("demand", "demand_sd", "demand_variance", "quantity"),
    *("capacity", "throughput", "fixed_cost", "distance"),
)
_NEUTRAL = re.compile(
    r"all|are|is|and|by|for|figures?|values?|numbers?|amounts?|data|basis|table|list|matrix|od"
    r"|customers?|stores?|sites?|warehouses?|dcs?|depots?|lanes?|road|x|from|to|\d+"
)
_CLAUSES = re.compile(r"[;|\n]|[,.] (?!in |per )| and | - ")
_UNIT_HEADERS = (
    *("unit", "units", "uom", "unitofmeasure", "basis", "per"),
    *("timeunit", "timebasis", "periodicity", "frequency"),
)


def in_context(table: str, found: Meaning, header: str, texts: list[str]) -> Meaning:
    """The meaning of a header under these texts. The header itself comes first."""
    measure = units.measure_of(found.column)
    if measure not in _SUBJECTS:
        return found
    clauses = [clause.strip() for text in texts for clause in _CLAUSES.split(text)]
    named = [c for c in clauses if re.search(_SUBJECTS[measure], c.lower())]
    anonymous = [c for c in clauses if not re.search("|".join(_SUBJECTS.values()), c.lower())]
    for clause in named + anonymous * (measure in _GENERAL):
        said = _for_header(units.stated(clause), found, header)
        changed = units.applied(table, found, said)
        dated = clause in named and measure == "demand" and re.search(r"\b20\d\d\b", clause)
        if replace(changed, goods=found.goods) == found:
            timed = not found.period and units.has_period(table, found.column)
            found = _doubted(found, clause) if timed and (said.unclear or dated) else changed
        elif changed.refusal or said.unclear or not (clause in named or _is_general(clause)):
            found = _doubted(found, clause) if said.period != "hour" or clause in named else found
        else:
            sure = clause in named and measure not in ("demand_sd", "demand_variance")
            doubt = f"is taken to be as {shown(clause)} says" * (not sure and measure != "distance")
            found = units.remarked(replace(changed, doubt=doubt), f"as {shown(clause)} says")
    return found


def surroundings(sheet: Sheet) -> list[str]:
    """The texts that may state units, the nearest first. A column of one unit is among them."""
    texts = []
    for position, header in enumerate(sheet.headers):
        if (subject := _subject_of_units(header)) is not None:
            texts += [f"{subject} {unit}".strip() for unit in _one_unit(sheet, position)]
    texts += [sheet.title, *footnotes(sheet), sheet.label.replace("_", " ")]
    return list(filter(None, texts))


def qualifies_rows(header: str) -> bool:
    """Whether a column gives the unit or the year of the others."""
    return _subject_of_units(header) is not None or words.is_year(header)


def _subject_of_units(header: str) -> str | None:
    """ "demand" for "Demand UOM", nothing for "Unit", and None if it is no column of units."""
    if words.squashed(header) in _UNIT_HEADERS:
        return ""
    *subject, last = words.tokens(header) or [""]
    is_named = re.search("|".join(_SUBJECTS.values()), " ".join(subject))
    return " ".join(subject) if is_named and last in ("unit", "uom", "basis", "period") else None


def _one_unit(sheet: Sheet, position: int) -> list[str]:
    """A column's unit, if it has one. Goods may differ by row, but periods and lengths may not."""
    cells = sheet.cells[position]
    texts = [text for text in cells.dropna().unique() if isinstance(text, str) and text.strip()]
    first_of: dict[tuple, str] = {}
    for text in texts[:100]:
        said = units.stated(text)
        if said.period or said.length:
            first_of.setdefault((said.period, said.length, said.scale), text)
    if len(first_of) > 1 and words.squashed(sheet.headers[position]) != "frequency":
        one, other, *_ = first_of.values()
        message = f"{{}} is another unit than {shown(one)} above. Convert all rows to one unit."
        raise first_fault(sheet, position, (cells == other).to_numpy(), message)
    return texts if len(texts) == 1 else []


def _for_header(said: Stated, found: Meaning, header: str) -> Stated:
    """Storage is not by the year, nor is a cost per unit; and daily is what demand is anyway."""
    if re.search(r"storage|stock|\b(per unit|unit ?cost)", " ".join(words.words(header))):
        return said._replace(period=None, unclear=False)
    if said.period == "day" and found.column in ("fixed_cost", "holding_cost", "annual_cost"):
        return said._replace(period=None)
    if said.period == "year" and found.column in units.YEARLY:
        return said._replace(period=None)
    return said._replace(percent=False)


def _is_general(clause: str) -> bool:
    """ "Monthly figures" describes the numbers; "Monthly report" may not."""
    return all(
        words.is_qualifier(part) or part in words.FILLERS or _NEUTRAL.fullmatch(part)
        for part in words.words(clause)
    )


def _doubted(found: Meaning, clause: str) -> Meaning:
    unit = COLUMNS[found.column].unit
    return replace(found, doubt=f"is taken to be in {unit}, whatever {shown(clause)} means")
