"""Every row has its key, and no two rows have the same name."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import blanks
from locinv_conic.tables.schema import ADDRESS, COORDINATES, REQUIRED
from locinv_conic.tables.table import Table, shown

_ORDER_LINES = (
    "If the rows are orders, they need a column 'date'; or add them up into each customer's demand."
)


def with_checked_keys(table: Table) -> Table:
    """Let an id stand in for names that are absent or repeat, and check the key columns."""
    table = _with_full_towns(table)
    if "name" in table and "id" in table:
        names, ids = (pd.Index(table.frame[column]) for column in ("name", "id"))
        if (names.has_duplicates or "" in names) and ids.is_unique:
            _refuse_order_lines(table)
            table = table.without(["name"])
    for column in ("name", "customer", "site", "supplier", "product"):
        code = "id" if column == "name" else f"{column}_id"
        if code in table and column not in table:
            table = table.renamed({code: column})
            table = replace(table, remarks=table.remarks | {column: "the id is the key"})
    for column in dict.fromkeys((*REQUIRED[table.name], *["name"] * ("name" in table))):
        empty = blanks(table.frame[column])
        if empty.any() and not (column == "customer" and is_named_by_place(table)):
            raise table.fault(int(empty.argmax()), column, "the cell is empty.")
    if "name" in table:
        _refuse_repeats(table)
    return table


def is_named_by_place(table: Table) -> bool:
    return table.remarks.get("customer") == "by its place"


def _with_full_towns(table: Table) -> Table:
    """Two rows called Portland are told apart by their states."""
    frame, parts = table.frame, [column for column in ADDRESS[2:] if column in table]
    if "city" in table and table.headers["city"] == table.headers.get("name") and parts:
        names = frame["name"].astype(object)
        if names.duplicated().any() and "id" not in table:
            full = [", ".join(filter(None, row)) for row in frame[["name", *parts]].to_numpy()]
            return replace(
                table, frame=frame.assign(name=names.mask(names.duplicated(False), full))
            )
    return table


def _refuse_order_lines(table: Table) -> None:
    """Lines that have an id of their own would pass for as many customers."""
    header = table.headers.get("demand", "")
    amount = headers.meaning("history", header)
    place = [column for column in (*COORDINATES, *ADDRESS) if column in table]
    if place and amount and headers.squashed(header) != "demand":
        repeats = table.frame.duplicated(["name", *place])
        if repeats.mean() >= 0.5:
            row = int(repeats.to_numpy().argmax())
            raise InputError(
                f"{table.source} has {len(table):,} rows for {(~repeats).sum():,} customers: row "
                f"{table.frame.index[row]} has {table.frame['name'].iloc[row]!r} again. "
                + _ORDER_LINES
            )


def _refuse_repeats(table: Table) -> None:
    names = pd.Index(table.frame["name"])
    repeats = np.flatnonzero(names.duplicated())
    if len(repeats):
        name = names[repeats[0]]
        more = f" In all, {len(repeats):,} rows have such a value." * (len(repeats) > 1)
        orders = table.name == "customers" and len(repeats) >= len(names) / 2 > 2
        first = table.frame.index[(names == name).argmax()]
        message = (
            f"duplicate name {shown(name)}, also in row {first}. "
            f"Rename one, or add a column 'id'.{more}{f' {_ORDER_LINES}' * orders}"
        )
        raise table.fault(int(repeats[0]), "name", message)
