"""From cells or an array to a checked matrix."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats
from locinv_conic.tables import limits
from locinv_conic.tables.cleaning import headers, units
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.known import Known, share
from locinv_conic.tables.cleaning.lane_costs import with_basis
from locinv_conic.tables.cleaning.matrix_labels import LANES, framed, labels
from locinv_conic.tables.cleaning.number_columns import number_columns
from locinv_conic.tables.cleaning.rows import TOTAL, data_rows
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.schema import MATRICES
from locinv_conic.tables.table import Matrix, Sheet, shown

_WIDEST_LIST = 20
_DASHES = ("-", "–", "—", "--", "x", "*")


def is_matrix(name: str, titles: Sequence[str], mapping: Mapping[str, Any]) -> bool:
    """Lanes are a list if their headers name two of a customer, a site and a cost or distance."""
    if name not in LANES:
        return name in MATRICES
    found = [headers.meaning("lanes", title, mapping) for title in titles[:40]]
    columns = {meaning.column.removesuffix("_id") for meaning in found if meaning}
    priced = bool(columns & {"unit_cost", "annual_cost", "distance"})
    return len(columns & {"customer", "site"}) + priced < 2


def holds_matrix(name: str, sheet: Sheet, mapping: Mapping[str, Any], known: Known) -> bool:
    """Whatever its headers, a narrow sheet is a list if two columns name places."""
    if not is_matrix(name, sheet.headers, mapping):
        return False
    if name not in LANES or not 3 <= len(sheet.headers) <= _WIDEST_LIST:
        return True
    places = known.places()
    if share(sheet.headers[1:], places) >= 0.5:
        return True
    columns = [[as_text(cell) for cell in cells.iloc[:5000]] for _, cells in sheet.cells.items()]
    columns = [[text for text in texts if text] for texts in columns]
    ends = [
        texts
        for texts in columns
        if share(texts, places) >= 0.8 or (texts and all(text[0].isalpha() for text in texts))
    ]
    repeating = [texts for texts in ends if len(set(texts)) < len(texts)]
    return len(repeating) < 2 or all(share(texts, places) < 0.8 for texts in repeating)


def rows_are(corner: str) -> str | None:
    """Whether the corner cell of a matrix says that its rows are each a "site" or a "customer"."""
    first = re.split(r"(?i)[\\/↓→>(]|\b(?<=from)\W+to\b", corner)[0]
    found = headers.meaning("design", first)
    kind = found and found.column.removesuffix("_id")
    # "Name" and "ID" do not say whose.
    return (
        kind if kind in ("site", "customer") and not re.fullmatch(r"(?i)name|id", first) else None
    )


def clean_array(name: str, value: Any) -> Matrix:
    source = f"the {name} array"
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{source} must be a rectangle of numbers: {error}.") from None
    if name == "correlation_factors" and array.ndim == 1:
        array = array[:, None]
    if array.ndim < 2 or array.size == 0:
        raise InputError(f"{source} has the shape {array.shape}, but must be a matrix.")
    limits.check_size(f"the cells of {source}", array.size, limits.LANES, 8, "Use fewer places.")
    # The one copy is laid out as the solvers want it: sites × customers.
    array = np.array(array.swapaxes(-1, -2), order="C").swapaxes(-1, -2)
    field = MATRICES[name]
    for extreme in (np.fmin, np.fmax):
        worst = extreme.reduce(array, axis=None)
        if not np.isnan(worst) and not field.allows(worst):
            index = [int(k) for k in np.argwhere(array == worst)[0]]
            raise InputError(f"{source}, entry {index}: {worst:g} is not {field.range}.")
    return Matrix(name, source, _no_lane_is_infinite(name, array))


def clean_matrix(name: str, sheet: Sheet, settings: Mapping[str, Any], known: Known) -> Matrix:
    notes = sheet.first_notes()
    sheet, first, rest = framed(name, sheet, known, notes)
    sheet = data_rows(sheet, {first: "name"} | dict.fromkeys(rest, "distance"), notes)
    if sheet.cells.empty:
        raise InputError(f"{sheet.source} has no rows below its header.")
    rows, corner = labels(sheet, first, None), sheet.headers[first]
    sheet = _without_dashes(sheet, rows, rest) if name in LANES else sheet
    meaning = _measure(name, sheet, corner, settings, notes) if name in LANES else Meaning("x")
    name = "distances" if meaning.column == "distance" else name
    field = MATRICES[name]
    meanings = dict.fromkeys(rest, meaning)
    found = number_columns("lanes", sheet, meanings, settings, notes, field)
    values = np.array([found[position][0] for position in rest])
    unit = next(filter(None, (own.distance_unit for _, own in found.values())), None)
    if TOTAL.fullmatch(sheet.headers[rest[-1]]) and np.allclose(
        np.nansum(values[:-1], 0), values[-1]
    ):
        notes.append(f"{sheet.source}: the column of totals is left out.")
        values, rest = values[:-1], rest[:-1]
    side = rows_are(corner) if name in LANES else None
    return Matrix(
        "distances" if unit else name,
        sheet.source,
        _no_lane_is_infinite(name, values.T),
        rows,
        labels(sheet, first, rest),
        "site" if side == "site" else "",
        tuple(notes),
        unit,
        directed=side is not None,
        yearly=meaning.column == "annual_cost",
        goods=meaning.goods,
    )


def _measure(
    name: str, sheet: Sheet, corner: str, settings: Mapping[str, Any], notes: list[str]
) -> Meaning:
    """Whether a matrix holds costs or distances, and in which unit, as far as anything says so."""
    texts = [corner, sheet.title, sheet.label]
    parts = [" ".join(words.words(text)) for text in texts]
    found = Meaning("distance" if name == "distances" else "unit_cost", words.LOOSE)
    for text, part in zip(texts, parts, strict=True) if name == "lanes" else ():
        if words.COSTS.search(part) or " per " in f" {part} ":
            if re.search(r"per (\w+ )?(per )?(km|kilomet|mi\b|mile)", part):
                raise InputError(
                    f"{sheet.source}: {shown(text)} is a rate per distance, but a matrix of lanes "
                    "must hold the cost of a unit. Give the distances, and set transport_rate."
                )
            break
        if units.stated(text).length or re.search(r"\bdist", part):
            found = Meaning("distance")
            break
    per_unit = words.is_per_unit(" ; ".join(parts)) or settings.get("lane_costs") == "unit"
    for said in map(units.stated, texts):
        found = units.applied("lanes", found, said._replace(period=None) if per_unit else said)
    if found.refusal:
        raise InputError(f"{sheet.source}: the matrix {found.refusal}.")
    if found.column == "unit_cost":
        return with_basis(found, [" ".join(texts)], settings, f"{sheet.source}: each cost", notes)
    return replace(found, percent=False)


def _without_dashes(sheet: Sheet, rows: Sequence[str], rest: Sequence[int]) -> Sheet:
    """Road atlases put a dash between a place and itself."""
    row_of = {name: row for row, name in enumerate(rows)}
    own = [(row_of[sheet.headers[k]], k) for k in rest if sheet.headers[k] in row_of]
    if not own or any(as_text(sheet.cells[k].iloc[row]).lower() not in _DASHES for row, k in own):
        return sheet
    cells = sheet.cells.astype(object)
    for row, position in own:
        cells.iloc[row, position] = ""
    return replace(sheet, cells=cells)


def _no_lane_is_infinite(name: str, values: Floats) -> Floats:
    if name in LANES:
        np.copyto(values, np.inf, where=np.isnan(values))
    return values
