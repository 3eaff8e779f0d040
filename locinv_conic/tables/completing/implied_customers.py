"""The customers that a history or a table of demand names, with the places that it gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from locinv_conic.errors import listed
from locinv_conic.problems.base import Ints
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.cleaning.names import is_named_by_place
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.schema import ADDRESS, COORDINATES
from locinv_conic.tables.table import Table


def place_columns(table: Table) -> list[str]:
    return [column for column in (*COORDINATES, *ADDRESS) if column in table]


def implied_customers(lines: Table, locate: Callable[[Table], Table]) -> tuple[Table, Table]:
    """The customers, and the lines without their places. One at two places becomes two."""
    where, frame = place_columns(lines), lines.frame
    keys = [column for column in ("customer", "customer_id") if column in lines]
    spot_of, first = _groups(frame[keys + where])
    spots = frame[keys + where].iloc[first]
    spots = spots.astype({c: object for c in spots if c not in COORDINATES})
    placed = (spots[where].notna() & (spots[where] != "")).drop(columns="country", errors="ignore")
    placed = placed.any(axis=1).to_numpy()
    headers = {column: lines.headers[column] for column in where}
    found = locate(Table("customers", lines.source, spots.loc[placed, where], headers))
    axes = [column for column in COORDINATES if column in found]
    points = np.full((len(spots), len(axes)), np.nan)
    points[placed] = found.frame[axes]
    labels = _labels(found, placed, points)
    notes = list(found.notes)
    if is_named_by_place(lines) and not placed.all():
        raise lines.fault(int(first[placed.argmin()]), "customer", "the cell is empty.")
    names = (
        labels if is_named_by_place(lines) else _names(spots, points, labels, lines.source, notes)
    )
    codes, distinct = pd.factorize(names)
    # A customer's first row that has a place stands for it.
    order = np.lexsort((~placed, codes))
    rows = order[np.unique(codes[order], return_index=True)[1]]
    columns = {"name": distinct} | dict(zip(axes, points[rows].T, strict=True))
    headers = {"name": lines.headers["customer"]} | {axis: found.headers[axis] for axis in axes}
    if "customer_id" in spots and spots["customer_id"].iloc[rows].is_unique:
        columns["id"], headers["id"] = (
            spots["customer_id"].to_numpy()[rows],
            lines.headers["customer_id"],
        )
    notes.append(f"{lines.source} names {len(distinct):,} customers.")
    customers = replace(
        found,
        frame=pd.DataFrame(columns, spots.index[rows]).astype({"name": object}),
        headers=headers,
        notes=tuple(notes),
        made_from=(lines.name,),
    )
    lines = lines.without([*where, "customer_id"], spent=True)
    named = pd.Categorical.from_codes(
        codes.astype(np.int32)[spot_of], pd.Index(distinct, dtype=object)
    )
    named = (
        named if isinstance(frame["customer"].dtype, pd.CategoricalDtype) else named.astype(object)
    )
    return customers, replace(lines, frame=lines.frame.assign(customer=named))


def _groups(frame: pd.DataFrame) -> tuple[Ints, Ints]:
    """Each row's number among the distinct rows, and where each of those first stands."""
    codes = np.zeros(len(frame), np.int64)
    for _, cells in frame.items():
        own, values = pd.factorize(cells, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own)[0]
    return codes, np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def _labels(found: Table, placed: np.ndarray, points: np.ndarray) -> np.ndarray:
    """What to call each place."""
    labels = np.array([", ".join(f"{x:.10g}" for x in point) for point in points], dtype=object)
    if found.matches is not None:
        matched = found.matches["taken_as"].str.removesuffix(", US").to_numpy(object)
        typed = found.frame.index.isin(found.matches.index)
        labels[np.flatnonzero(placed)[typed][: len(matched)]] = matched
    return labels


def _names(
    spots: pd.DataFrame, points: np.ndarray, labels: np.ndarray, source: str, notes: list[str]
) -> np.ndarray:
    """Names that differ only in case are one customer; those with different ids are not."""
    names = spots["customer"].to_numpy(object)
    if "customer_id" in spots and (spots["customer_id"] != "").all():
        pairs = spots[["customer", "customer_id"]].drop_duplicates()
        if not (pairs["customer"].is_unique and pairs["customer_id"].is_unique):
            names = spots["customer_id"].to_numpy(object)
    owner = pd.factorize(np.array([folded(name) for name in names], dtype=object))[0]
    names = names[np.unique(owner, return_index=True)[1]][owner]
    known = ~np.isnan(points).any(axis=1)
    if not points.size or not known.any():
        return names
    spot, first = _groups(pd.DataFrame(points[known]).assign(owner=owner[known]))
    several = (np.bincount(owner[known][first], minlength=len(names)) > 1)[owner]
    if several.any():
        warn(
            notes,
            f"{source}: {listed(pd.unique(names[several]))} had deliveries at more than one place. "
            "Each place is taken as a customer of its own.",
        )
        labels = labels.copy()
        labels[known] = labels[known][first][spot]
        # Lines without a place go with their customer's first.
        usual = dict(zip(owner[known][::-1].tolist(), labels[known][::-1], strict=True))
        for row in np.flatnonzero(several):
            names[row] = f"{names[row]} ({labels[row] if known[row] else usual[owner[row]]})"
    return names
