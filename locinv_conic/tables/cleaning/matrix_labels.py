"""Which row and column of a matrix hold its names, and which cells its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning import vocabulary as words
from locinv_conic.tables.cleaning.cells import as_text, blanks, distinct, folded, is_numeric
from locinv_conic.tables.cleaning.known import Known, share
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.numerals import numeral
from locinv_conic.tables.saving.writers import unguarded
from locinv_conic.tables.table import Sheet, cell_fault

LANES = ("lanes", "distances")


class Frame(NamedTuple):
    sheet: Sheet
    first: int  # the position of the rows' names
    rest: list[int]  # the positions of the numbers


def framed(name: str, sheet: Sheet, known: Known, notes: list[str]) -> Frame:
    """Rows or columns without names get them by position, where the shape allows only that."""
    names = _names(name, known)
    sheet = _under_names(sheet, names, notes)
    used = [k for k, title in enumerate(sheet.headers) if title or not blanks(sheet.cells[k]).all()]
    if names and used and (found := _by_position(name, sheet, used, known, notes)):
        return found
    texts = [k for k in used if _is_text(sheet.cells[k])]
    title = sheet.headers[used[0]] if used else ""
    keyed = not title or not texts or headers.meaning("design", title)
    first = (used if keyed else texts)[0] if used else 0
    keys = _key_columns(sheet, used, texts, names) if names else []
    if keys:
        first = max(keys, key=lambda k: (share(_texts(sheet, k), names), k in texts, k == first))
    rest = [k for k in used if k != first and k not in texts and k not in keys]
    if not rest:
        raise InputError(
            f"{sheet.source} must be a matrix of numbers, with names in its first row and column"
            f"{', or a list with the columns customer and site' * (name in LANES)}."
        )
    if extra := [
        sheet.headers[k] or f"column {k + 1}" for k in keys if k != first and k not in texts
    ]:
        notes.append(f"{sheet.source}: {listed(extra)} only numbers the rows, and is left out.")
    if ignored := [sheet.headers[k] for k in texts if k != first]:
        warn(
            notes,
            f"{sheet.source}: these columns have no numbers, and are ignored: {listed(ignored)}.",
        )
    return Frame(sheet, first, rest)


def labels(sheet: Sheet, first: int, columns: Sequence[int] | None) -> tuple[str, ...]:
    """The names of the given columns, or else of the rows."""
    cells = sheet.cells[first] if columns is None else [sheet.headers[k] for k in columns]
    found = [as_text(cell) for cell in cells]
    found = [unguarded(label) for label in found] if sheet.separator else found
    faulty = pd.Index(found).duplicated() | np.array([not label for label in found])
    if faulty.any():
        k = int(faulty.argmax())
        fault = f"the name {found[k]!r} is there twice." if found[k] else "the name is missing."
        if columns is None:
            raise cell_fault(sheet.source, sheet.cells.index[k], sheet.headers[first], fault)
        raise InputError(f"{sheet.source}, header, column {columns[k] + 1}: {fault}")
    return tuple(found)


def _names(name: str, known: Known) -> frozenset[str]:
    if name in LANES:
        return known.places()
    kinds = {"correlation": "customer", "product_correlation": "product"}
    return known.names(kinds[name]) if name in kinds else frozenset()


def _texts(sheet: Sheet, position: int) -> list[str]:
    return [text for text in map(as_text, sheet.cells[position]) if text]


def _counts(texts: Sequence[str]) -> bool:
    return any(list(texts) == [str(k + start) for k in range(len(texts))] for start in (0, 1))


def _under_names(sheet: Sheet, names: frozenset[str], notes: list[str]) -> Sheet:
    """A row of numbers may stand above the columns' names, or below them."""
    if len(sheet.cells) < 2:
        return sheet
    below = [as_text(cell) for cell in sheet.cells.iloc[0]]
    data = [k for k, text in enumerate(below) if text and sheet.headers[k]][1:]
    above = [sheet.headers[k] for k in data]
    wordy = len(data) > 1 and all(_is_word(below[k]) for k in data)
    if wordy and share(above, names) <= share([below[k] for k in data], names):
        titles = tuple(text or header for text, header in zip(below, sheet.headers, strict=True))
    elif wordy or (not below[0] and len(data) > 1 and _counts(list(filter(None, below)))):
        titles = sheet.headers
    else:
        return sheet
    notes.append(f"{sheet.source} has two rows of headers, of which one has the names.")
    return replace(sheet, headers=titles, cells=sheet.cells.iloc[1:])


def _key_columns(
    sheet: Sheet, used: list[int], texts: list[int], names: frozenset[str]
) -> list[int]:
    """The leading columns that name or number the rows."""
    keys: list[int] = []
    for position in used[: min(3, len(used) - 1)]:
        header, cells = sheet.headers[position], _texts(sheet, position)
        key = words.is_key(header) or headers.meaning("design", header) is not None
        numbers = (
            (key or not keys) and len(set(cells)) == len(cells) and all(map(str.isdigit, cells))
        )
        if (keys and folded(header) in names) or not (position in texts or numbers):
            break
        keys.append(position)
    return keys if len(keys) > 1 else []


def _by_position(
    name: str, sheet: Sheet, used: list[int], known: Known, notes: list[str]
) -> Frame | None:
    titles, column = [sheet.headers[k] for k in used[1:]], _texts(sheet, used[0])
    # As pandas writes an array.
    if (
        titles
        and _counts(titles)
        and _counts(column)
        and share(titles + column, _names(name, known)) < 1
    ):
        if name in LANES and not known.table("site") and len(titles) != len(column):
            return None
        used = used[1:]
    elif _has_row_names(name, sheet, used, known):
        return None
    titles, cells = [sheet.headers[k] for k in used], sheet.cells[used]
    cells = cells[~np.all([blanks(cells[k]) for k in used], axis=0)]
    named = len(set(titles)) == len(titles) and (
        share(titles, _names(name, known)) > (0.999 if _counts(titles) else 0.8)
        or _is_word(titles[0])
    )
    if not named and not _counts(titles):
        top = pd.DataFrame([titles], [sheet.header_row], used, dtype=object)
        cells = pd.concat([top, cells.astype(object)])
    fits = _sides(name, sheet.source, len(cells), titles, named, known)
    down, across = fits[0]
    rows, order = known.in_order(down), f"the {down}s in the order of their table"
    if named and set(map(folded, titles)) == set(map(folded, rows)):
        rows, order = tuple(titles), "being in the order of its columns"
    if not named:
        titles, order = list(known.in_order(across)), f"{order}, and its columns as the {across}s"
    warn(
        notes,
        f"{sheet.source} has no names for its rows. They are taken as {order}. If that is wrong, "
        "add the names.",
    )
    cells = cells.set_axis(range(1, len(used) + 1), axis=1)
    cells.insert(0, 0, np.array(rows, dtype=object))
    corner = down if len(fits) == 1 else ""
    return Frame(replace(sheet, headers=(corner, *titles), cells=cells), 0, list(cells)[1:])


def _has_row_names(name: str, sheet: Sheet, used: list[int], known: Known) -> bool:
    names, corner, column = _names(name, known), sheet.headers[used[0]], _texts(sheet, used[0])
    if not corner or not column or any(_is_text(sheet.cells[k]) for k in (used[0], used[-1])):
        return True
    if len(set(column)) == len(column) and share(column, names) > 0.8:
        return True
    titled = np.isnan(numeral(corner)[:2]).all() and folded(corner) not in names
    return bool(titled) and not _is_headed(name, sheet, used, known)


def _sides(
    name: str, source: str, rows: int, titles: list[str], named: bool, known: Known
) -> list[tuple[str, str]]:
    """Each choice of what the rows and the columns are, that the shape allows."""
    own = "product" if "product" in name else "customer"
    kinds = ("customer", "site") if name in LANES else (own, own)

    def fits_across(kind: str) -> bool:
        if not named:
            return len(known.in_order(kind)) == len(titles)
        return not known.table(kind) or share(titles, known.names(kind)) > 0.8

    ways = dict.fromkeys([kinds, kinds[::-1]])
    fits = [(a, b) for a, b in ways if len(known.in_order(a)) == rows and fits_across(b)]
    if not fits:
        counts = (f"{len(known.in_order(kind)):,} {kind}s" for kind in dict.fromkeys(kinds))
        raise InputError(
            f"{source} has no names for its rows, and its {rows:,} rows and {len(titles):,} "
            f"columns do not match the {' and '.join(counts)}. Put the names in a first column."
        )
    return fits


def _is_headed(name: str, sheet: Sheet, used: list[int], known: Known) -> bool:
    """Whether every header may be a site that has no table, over a row for each customer."""
    corner = sheet.headers[used[0]]
    labelled = words.is_key(corner) or headers.meaning("lanes", corner) or len(corner.split()) > 2
    others = [sheet.headers[k] for k in used]
    new = name in LANES and not known.table("site") and share(others, known.places()) == 0
    return new and not labelled and len(sheet.cells) == len(known.in_order("customer"))


def _is_word(text: str) -> bool:
    plain = text[0].isalpha() and text.lower() not in ("na", "n/a", "nan")
    return plain and bool(np.isnan(numeral(text)[:2]).all())


def _is_text(cells: pd.Series) -> bool:
    """Whether a column has words and no number. A spreadsheet's errors are no words."""
    if is_numeric(cells):
        return False
    texts = [text for text in map(as_text, distinct(cells)[1]) if text]
    numbers = (numeral(text)[:2] for text in texts)
    return all(np.isnan(pair).all() for pair in numbers) and any(map(_is_word, texts))
