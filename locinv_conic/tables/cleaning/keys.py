"""The columns that name a table's rows, or another table's, where no header says so."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import as_text, blanks
from locinv_conic.tables.cleaning.dates import holds_dates
from locinv_conic.tables.cleaning.known import Known, likeness, share, values_of
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.units import Meaning
from locinv_conic.tables.cleaning.vocabulary import LOOSE
from locinv_conic.tables.schema import COORDINATES, LAYOUTS, POINTS, REQUIRED
from locinv_conic.tables.table import Sheet

Choice = dict[str, tuple[int, Meaning]]  # by column, its position and its header's meaning

_KINDS = ("customer", "site", "supplier", "product", "scenario")
_NAMING = ("location", "city", "postal_code")
_NUMBERING = ("index", "idx", "no", "nr", "number", "key")
_MOST = 0.8


def with_keys(
    name: str,
    sheet: Sheet,
    best: Choice,
    mapping: Mapping[str, Any],
    known: Known,
    notes: list[str],
) -> Choice:
    best = dict(best)
    if "name" in LAYOUTS[name]:
        _own_key(name, sheet, best, mapping, notes)
        if "location" in LAYOUTS[name] and known.table("location"):
            best |= _reference("location", sheet, free_positions(name, sheet, best, mapping), known)
    elif name != "design":
        _references(name, sheet, best, mapping, known, notes)
    return best


def free_positions(name: str, sheet: Sheet, best: Choice, mapping: Mapping[str, Any]) -> list[int]:
    """Those that are not used, and that the user has not asked to ignore."""
    used = {position for position, _ in best.values()}
    return [
        position
        for position, header in enumerate(sheet.headers)
        if position not in used and headers.mapped(name, header, mapping) is None
    ]


def could_be_names(cells: pd.Series) -> bool:
    """Whether the first cells are words or whole numbers, and no two are the same."""
    texts = [text for text in map(as_text, cells.iloc[:1000]) if text]
    plain = all(text.isdigit() or any(map(str.isalpha, text)) for text in texts)
    return bool(texts) and plain and len(set(texts)) == len(texts)


def _own_key(
    name: str, sheet: Sheet, best: Choice, mapping: Mapping[str, Any], notes: list[str]
) -> None:
    """A town may be a row's name as well as its place. Any other key comes before a guess."""
    if "name" in best and best["name"][1].rank < LOOSE:
        for position in free_positions(name, sheet, best, mapping) if "id" in LAYOUTS[name] else ():
            if (
                words.squashed(sheet.headers[position]) in _NUMBERING
                or sheet.headers[position] == "#"
            ):
                best.setdefault("id", (position, Meaning("id", LOOSE)))
        return
    if "id" in best and best["id"][1].rank < LOOSE:
        best.pop("name", None)
        return
    loose = [best[column][0] for column in ("name", "location", "city") if column in best]
    free = free_positions(name, sheet, best, mapping)
    keyed = [k for k in free if words.is_key(sheet.headers[k]) and could_be_names(sheet.cells[k])]
    if keyed and "id" not in best and (loose or sheet.headers[keyed[0]]):
        best["id"] = keyed[0], Meaning("id", LOOSE)
    if loose:
        named = [k for k in loose if "name" in sheet.headers[k].lower()]
        best["name"] = min(named or loose), Meaning("name", LOOSE)
    if loose or "id" in best or not REQUIRED[name]:
        return
    unique = [k for k in free if could_be_names(sheet.cells[k])]
    wordy = [k for k in unique if not as_text(sheet.cells[k].iloc[0]).isdigit()]
    if guesses := wordy or keyed or [k for k in unique if k == 0]:
        best["name"] = guesses[0], Meaning("name", LOOSE, remark="no two are the same")
        header = sheet.headers[guesses[0]]
        notes.append(f"{sheet.source}: column {header or guesses[0] + 1!r} is taken as the names.")
    elif "postal_code" in best:
        best["name"] = best["postal_code"][0], Meaning("name", LOOSE)


def _references(
    name: str,
    sheet: Sheet,
    best: Choice,
    mapping: Mapping[str, Any],
    known: Known,
    notes: list[str],
) -> None:
    """A column whose values are another table's names refers to that table."""
    if name in ("history", "demand"):
        _place_as_customer(name, sheet, best, known)
    if name == "history" and "date" not in best:
        dated = [
            k for k in free_positions(name, sheet, best, mapping) if holds_dates(sheet.cells[k])
        ]
        best |= (
            {"date": (dated[0], Meaning("date", LOOSE, remark="by its values"))}
            if len(dated) == 1
            else {}
        )
    kinds = [k for k in _KINDS if k in LAYOUTS[name] and not {k, f"{k}_id"} & best.keys()]
    free = free_positions(name, sheet, best, mapping)
    if name == "lanes" and kinds[:2] == ["customer", "site"]:
        best |= _both_ends(sheet, free, known, notes)
        kinds = kinds[2:]
    for kind in kinds:
        free = free_positions(name, sheet, best, mapping)
        if kind not in REQUIRED[name]:
            # Small numbers, such as a column of classes, would pass for ids.
            free = [k for k in free if _is_wordy(sheet.cells[k]) or words.is_year(sheet.headers[k])]
        found = _reference(kind, sheet, free, known)
        if not found and name == "lanes" and kind in REQUIRED[name]:
            found = _other_end(kind, sheet, free, known)
        best |= found


def _place_as_customer(name: str, sheet: Sheet, best: Choice, known: Known) -> None:
    """Orders that name no customer are those of their place. A bare "ID" may be the order's."""
    places = [c for c in (*_NAMING[::-1], *COORDINATES, *POINTS) if c in best]
    if known.table("customer"):
        places = [
            c for c in places if share(values_of(sheet.cells[best[c][0]]), known.places()) > 0
        ]
    if name == "history" and "customer_id" in best and (places or "customer" in best):
        position, meaning = best["customer_id"]
        if meaning.rank >= LOOSE and could_be_names(sheet.cells[position]):
            del best["customer_id"]
    if places and not {"customer", "customer_id"} & best.keys():
        best["customer"] = best[places[0]][0], Meaning("customer", LOOSE, remark="by its place")


def _reference(kind: str, sheet: Sheet, free: list[int], known: Known) -> Choice:
    names = known.names(kind)
    values = {k: values_of(sheet.cells[k]) for k in free if names and _may_refer(sheet.cells[k])}
    fitting = [k for k in values if share(values[k], names) >= _MOST]
    if not fitting:
        return {}
    position = max(fitting, key=lambda k: likeness(values[k], names))
    return {kind: (position, Meaning(kind, LOOSE, remark="by its values"))}


def _both_ends(sheet: Sheet, free: list[int], known: Known, notes: list[str]) -> Choice:
    """The two columns of a list of lanes. Where either order fits, the first is the origin."""
    customers, sites = known.names("customer"), known.names("site")
    values = {k: values_of(sheet.cells[k]) for k in free if _may_refer(sheet.cells[k])}
    placed = [k for k in values if share(values[k], known.places()) >= _MOST]
    origins = placed + [k for k in values if not sites and _is_wordy(sheet.cells[k])]
    scores = {
        (j, i): likeness(values[j], sites or customers) + likeness(values[i], customers)
        for j in dict.fromkeys(origins)
        for i in placed
        if i != j
    }
    if not scores:
        return {}
    site, customer = max(scores, key=lambda pair: (scores[pair], pair[0] < pair[1]))
    if scores.get((customer, site)) == scores[site, customer]:
        first, second = (sheet.headers[k] for k in (site, customer))
        warn(
            notes,
            f"{sheet.source}: column {first!r} is taken as the sites, and {second!r} as the "
            "customers. If not, say so under [columns] in the settings.",
        )
    found = Meaning("site", LOOSE, remark="by its values")
    return {"site": (site, found), "customer": (customer, replace(found, column="customer"))}


def _other_end(kind: str, sheet: Sheet, free: list[int], known: Known) -> Choice:
    """Sites that have no table are customers, or else are the only column of words."""
    if kind != "site" or known.table("site"):
        return {}
    wordy = [k for k in free if _is_wordy(sheet.cells[k])]
    found = [position for position, _ in _reference("customer", sheet, free, known).values()]
    found = found or (wordy if len(wordy) == 1 else [])
    return {kind: (found[0], Meaning(kind, LOOSE, remark="by its values"))} if found else {}


def _first_texts(cells: pd.Series) -> list[str]:
    head = cells.iloc[:50].astype(object)
    return [as_text(cell) for cell in head[~blanks(head)]]


def _is_wordy(cells: pd.Series) -> bool:
    texts = _first_texts(cells)
    return bool(texts) and all(any(map(str.isalpha, text)) for text in texts)


def _may_refer(cells: pd.Series) -> bool:
    texts = _first_texts(cells)
    return bool(texts) and all(text.isdigit() or any(map(str.isalpha, text)) for text in texts)
