"""Matrices between places as lanes from sites to customers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.problems.base import Bools
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.cleaning.known import Known
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.completing.lane_lists import BOTH_WAYS, ONE_WAY
from locinv_conic.tables.table import Matrix, Table


def as_lanes(matrix: Matrix, known: Known, settings: Mapping[str, Any]) -> Matrix | Table:
    """Mirror a triangle, settle which side the sites are on, and trim what is no lane."""
    if matrix.rows is None or matrix.columns is None:
        return matrix
    notes = list(matrix.notes)
    customers = known.names("customer")
    sites = known.names("site") or customers
    if _are(matrix.rows + matrix.columns, known.places()).all():
        matrix = _mirrored(matrix, known, settings, notes)
    rows, columns = matrix.rows or (), matrix.columns or ()
    ways = {
        "customers": (_are(rows, customers), _are(columns, sites)),
        "sites": (_are(rows, sites), _are(columns, customers)),
    }
    lanes = {way: int(down.sum()) * int(across.sum()) for way, (down, across) in ways.items()}
    side = max(lanes, key=lambda way: lanes[way])
    if lanes["customers"] == lanes["sites"] > 0:
        side = _side(matrix, settings, notes)
        matrix = replace(matrix, corner="site" if side == "sites" else "")
    down, across = ways[side]
    if (
        lanes[side]
        and not (down.all() and across.all())
        and _are(rows + columns, known.places()).all()
    ):
        notes.append(f"{matrix.source}: only the cells from a site to a customer are used.")
        matrix = replace(
            matrix,
            values=matrix.values[np.ix_(down, across)],
            rows=tuple(np.array(rows, dtype=object)[down]),
            columns=tuple(np.array(columns, dtype=object)[across]),
            corner="site" if side == "sites" else "",
        )
    matrix = replace(matrix, notes=tuple(notes))
    return _as_list(matrix, side) if matrix.yearly else matrix


def _are(labels: Sequence[str], names: frozenset[str]) -> Bools:
    return np.array([folded(label) in names for label in labels])


def _side(matrix: Matrix, settings: Mapping[str, Any], notes: list[str]) -> str:
    """What the rows are, where the names fit both ways."""
    if "matrix_rows" in settings or matrix.directed:
        return settings.get("matrix_rows", "sites" if matrix.corner else "customers")
    order = pd.Index(matrix.columns).get_indexer(matrix.rows)
    square = matrix.values[:, order] if (order >= 0).all() else None
    if (
        square is None
        or square.size != matrix.values.size
        or not np.allclose(square, square.T, rtol=1e-6)
    ):
        warn(
            notes,
            f"{matrix.source}: the rows are taken as customers and the columns as sites, and the "
            "matrix is not symmetric. If the rows are the origins, give the setting matrix_rows = "
            '"sites"; to confirm, "customers".',
        )
    return "customers"


def _mirrored(
    matrix: Matrix, known: Known, settings: Mapping[str, Any], notes: list[str]
) -> Matrix:
    """One triangle may be empty or zero, and the first row and last column may then be missing."""
    rows, columns = matrix.rows or (), matrix.columns or ()
    names = pd.Index(dict.fromkeys(rows + columns), dtype=object)
    if len(names) > min(len(rows), len(columns)) + 1 or settings.get("both_ways") is False:
        return matrix
    square = np.full((len(names),) * 2, np.inf)
    square[np.ix_(names.get_indexer(rows), names.get_indexer(columns))] = matrix.values
    apart, distances = ~np.eye(len(names), dtype=bool), matrix.name == "distances"
    given = np.isfinite(square) & apart
    if len(names) > 3 and ((square == 0) != (square.T == 0))[apart].mean() > 0.9:
        given &= square != 0
    once = len(names) > 2 and not (given & given.T).any() and (given | given.T)[apart].mean() > 0.5
    saved = "format" in settings and matrix.directed
    mirror = settings.get("both_ways") or (once and distances and not saved)
    if once and "both_ways" not in settings:
        notes.append(BOTH_WAYS.format(matrix.source)) if mirror else warn(
            notes, ONE_WAY.format(matrix.source)
        )
    # A number that names both a site and a customer need not be one place.
    numbered = known.table("site") and any(name.isdigit() for name in names) and not mirror
    hollow = distances and not saved and not numbered and np.isinf(square.diagonal()).all()
    if not mirror and not (hollow and len(names) == len(rows) == len(columns)):
        return matrix
    square = np.where(~given & given.T, square.T, square) if mirror else square
    if hollow:
        np.fill_diagonal(square, 0.0)
        notes.append(f"{matrix.source}: each place is taken to be at distance 0 from itself.")
    return replace(matrix, values=square, rows=tuple(names), columns=tuple(names))


def _as_list(matrix: Matrix, side: str) -> Table:
    """Yearly totals have no other form."""
    down, across = np.nonzero(np.isfinite(matrix.values))
    ends = ("customer", "site") if side == "customers" else ("site", "customer")
    columns = {
        ends[0]: pd.Categorical.from_codes(down, pd.Index(matrix.rows, dtype=object)),
        ends[1]: pd.Categorical.from_codes(across, pd.Index(matrix.columns, dtype=object)),
        "annual_cost": matrix.values[down, across],
    }
    headers = dict(zip(columns, ("the first column", "the header", "the cells"), strict=True))
    return Table(
        "lanes", matrix.source, pd.DataFrame(columns, down + 2), headers, notes=matrix.notes
    )
