"""Which of a sheet's columns are used, and for what."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.headers import Meaning
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.vocabulary import LOOSE, PERIODS, SCALES
from locinv_conic.tables.schema import ADDRESS, COLUMNS, LAYOUTS, REQUIRED
from locinv_conic.tables.table import Sheet

Choice = dict[str, tuple[int, Meaning]]  # by column, its position and its header's meaning


def choose_columns(
    name: str, sheet: Sheet, mapping: Mapping[str, Any], notes: list[str]
) -> dict[int, Meaning]:
    """The meaning of each position that is used."""
    found = {k: headers.meaning(name, header, mapping) for k, header in enumerate(sheet.headers)}
    known = [(position, meaning) for position, meaning in found.items() if meaning]

    def preference(item: tuple[int, Meaning]) -> tuple[bool, int, bool]:
        return bool(item[1].refusal), item[1].rank, "name" not in sheet.headers[item[0]].lower()

    best: Choice = {}
    for position, meaning in sorted(known, key=preference):
        _offer(name, sheet, best, position, meaning)
    if "name" in best and "id" in best and best["id"][1].rank < LOOSE <= best["name"][1].rank:
        del best["name"]
    key = "customer" if name == "history" else "name"
    if "city" in best and not {key, "id", "customer_id"} & set(best):
        position, meaning = best.pop("city")
        best[key] = position, replace(meaning, column=key)
    if "latitude" in best or "x" in best:
        best = {column: choice for column, choice in best.items() if column not in ADDRESS}
    _check_required(name, sheet, set(best))
    _warn_of_doubts(sheet, best, notes)
    return dict(sorted(best.values(), key=lambda item: item[0]))


def ignored_message(name: str, source: str, ignored: list[str], used: set[str]) -> str:
    free = [column for column in LAYOUTS[name] if column not in used]
    message = f"{source}: these columns are ignored: {listed(ignored, 12)}."
    for header in ignored[:12]:
        near = get_close_matches("_".join(headers.tokens(header)), free, 1, 0.8)
        message += (
            f" Is {header!r} meant to be {near[0]!r}?" if near and near[0] != header.lower() else ""
        )
    return message


def _offer(name: str, sheet: Sheet, best: Choice, position: int, meaning: Meaning) -> None:
    """Take a header for its column, unless a better one has it."""
    header, column = sheet.headers[position], meaning.column
    if meaning.rank >= LOOSE or meaning.refusal:
        # Such a header also gives way to the same measure for another period.
        column = next((c for c in best if "demand" in c and c.endswith(column)), column)
    if column not in best:
        if meaning.refusal:
            raise InputError(
                f"{sheet.source}: the header {header!r} {meaning.refusal}. Convert and rename the "
                "column, or say what it is under [columns] in the settings."
            )
        best[column] = position, meaning
        return
    other, taken = best[column]
    code = "id" if column == "name" else f"{column}_id"
    if meaning.rank >= LOOSE or meaning.refusal:
        return
    if code in LAYOUTS[name] and header.lower() != sheet.headers[other].lower():
        # Beside "Customer name", "Customer" is a code.
        best.setdefault(code, (position, replace(meaning, column=code)))
    elif taken.rank == meaning.rank:
        raise InputError(
            f"{sheet.source}: the headers {sheet.headers[other]!r} and {header!r} both mean "
            f"{column}. Drop one, or choose under [columns] in the settings."
        )


def _warn_of_doubts(sheet: Sheet, best: Choice, notes: list[str]) -> None:
    periods = {meaning.period for column, (_, meaning) in best.items() if column.endswith("demand")}
    above = set(headers.tokens(sheet.title))
    for column, (position, meaning) in best.items():
        header, doubt = sheet.headers[position], meaning.doubt
        # annual_demand beside a daily demand_sd is the documented form.
        usual = {None, "day", "year" if header == column else None}
        if column in ("demand_sd", "demand_variance") and periods - usual:
            doubt = "is taken as per day, though the demand is not" * (meaning.period is None)
        if _title_disagrees(above, meaning):
            doubt = f"is taken to be in {COLUMNS[column].unit}, whatever stands above the header"
        if doubt and meaning.rank >= 0:
            warn(notes, f"{sheet.source}: column {header!r} {doubt}. If not, say so in its header.")


def _title_disagrees(title: set[str], meaning: Meaning) -> bool:
    """Whether the words above a header give a period or scale that the header lacks."""
    if meaning.column not in ("demand", "annual_demand", "fixed_cost"):
        return False
    own = "day" if meaning.column == "demand" else "year"
    periods = {PERIODS[word] for word in title if word in PERIODS} - {own, "day", "hour"}
    scaled = any(len(word) > 2 and word in SCALES for word in title)
    return bool(periods and not meaning.period) or (scaled and meaning.factor == 1)


def _check_required(name: str, sheet: Sheet, columns: set[str]) -> None:
    for column in REQUIRED[name]:
        if not {column, "id" if column == "name" else f"{column}_id"} & columns:
            raise InputError(
                f"{sheet.source} has no column {column!r}. Its headers are "
                f"{listed(filter(None, sheet.headers), 12) or 'missing'}. Rename one, or say which "
                f'it is under [columns] in the settings: "Your header" = "{column}".'
            )
