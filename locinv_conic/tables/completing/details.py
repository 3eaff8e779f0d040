"""Columns that stand on a sheet of their own, such as coordinates, joined to their table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from locinv_conic.errors import did_you_mean, listed
from locinv_conic.problems.base import Ints
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.schema import ADDRESS, COORDINATES
from locinv_conic.tables.table import Table

_KEYS = ("name", "id", "location")


def is_placed(table: Table) -> bool:
    return any(column in table and table.frame[column].notna().any() for column in COORDINATES)


def with_locations(owner: Table, locations: Table, needed: bool) -> Table:
    """The coordinates of the rows that the owner names. If `needed`, every row must be there."""
    if is_placed(owner) or "name" not in owner:
        return owner
    key, rows = _matched(owner, locations)
    if (rows < 0).all():
        return owner
    addressed = any(column in owner for column in ADDRESS[:2]) and key not in ADDRESS
    if (rows < 0).any() and needed and not addressed:
        names = owner.frame[key][rows < 0]
        hint = did_you_mean(names.iloc[0], locations.frame["name"])
        message = f"{locations.source} has no row for {listed(names)}.{hint}"
        raise owner.fault(int((rows < 0).argmax()), key, message)
    columns = [column for column in (*COORDINATES, *ADDRESS) if column in locations]
    return _joined(owner.without(columns), locations, rows, columns)


def with_details(owner: Table, details: Table) -> Table:
    """The columns that the owner lacks. Each of their rows must be one of the owner's."""
    _, rows = _matched(owner, details)
    strangers = np.setdiff1d(np.arange(len(details)), rows)
    columns = [column for column in details.frame if column not in (*_KEYS, *owner.frame)]
    if len(strangers) and not set(columns) <= {*COORDINATES, *ADDRESS}:
        name = details.frame["name"].iloc[strangers[0]]
        hint = did_you_mean(name, owner.frame["name"])
        raise details.fault(
            int(strangers[0]), "name", f"there is no {name!r} in {owner.source}.{hint}"
        )
    return _joined(owner, details, rows, columns)


def _matched(owner: Table, other: Table) -> tuple[str, Ints]:
    """The owner's key that the other table knows best, and each row's position there, or -1."""
    keys = [key for key in (*_KEYS, "postal_code", "city") if key in owner]
    # A column that was headed as a location says so itself; one that only fits comes last.
    keys.sort(key=lambda key: key != "location" or bool(owner.remarks.get(key)))
    found = []
    for key in keys:
        names = [folded(name) for name in owner.frame[key]]
        for own in ("name", "id"):
            index = pd.Index([folded(name) for name in other.frame.get(own, ())], dtype=object)
            found += [(key, index.get_indexer(names))] if len(index) and index.is_unique else []
    return max(
        found, key=lambda pair: (pair[1] >= 0).sum(), default=("name", np.full(len(owner), -1))
    )


def _joined(owner: Table, other: Table, rows: Ints, columns: list[str]) -> Table:
    added = {}
    for column in columns:
        values = other.frame[column].to_numpy()
        added[column] = np.where(rows >= 0, values[rows], np.nan if values.dtype == float else "")
    remarks = {
        c: "; ".join(filter(None, [f"from {other.source}", other.remarks.get(c)])) for c in columns
    }
    return replace(
        owner,
        frame=owner.frame.assign(**added),
        headers=owner.headers | {column: other.headers[column] for column in columns},
        remarks=owner.remarks | remarks,
        goods=other.goods | owner.goods,
        notes=(*owner.notes, *other.notes),
    )
