"""Candidate sites that are spread as the demand is, each at a customer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.tables.building.demand import daily_mean
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.places import places
from locinv_conic.tables.cautions import caution
from locinv_conic.tables.places import gazetteer, nearby
from locinv_conic.tables.schema import COORDINATES, TABLES
from locinv_conic.tables.table import Matrix, Table

SOURCE = "the proposed sites"
_SAMPLE, _ROUNDS, _TRIALS = 10_000, 25, 8


def proposed_sites(tables: Mapping[str, Table | Matrix], settings: Mapping[str, Any]) -> Table:
    """Customers that are in use as sites today, or must open, are kept beside the proposed ones."""
    inputs, wanted = Inputs(tables, settings), settings["candidates"]
    customers = inputs.customers
    for name in {"lanes", "distances"} & tables.keys():
        raise InputError(
            f"The setting candidates proposes new sites, to which {tables[name].source} has no "
            "lanes. Drop one or the other."
        )
    spots = places(inputs, "customer")
    if spots.points is None:
        raise InputError(
            f"The setting candidates needs to know where the customers are, and {customers.source} "
            "has no coordinates, postal codes or cities."
        )
    space = nearby.on_globe(spots.points) if spots.geographic else spots.points
    rows = medians(space, _demand(inputs), wanted)
    frame = customers.frame
    towns = spots.geographic and gazetteer.available()
    names = nearby.town_names(spots.points[rows]) if towns else [spots.names[row] for row in rows]
    kept = frame["name"].isin(frame.get("current_site", [])) | (frame.get("status") == "open")
    columns = [column for column in frame if column in TABLES["sites"] and column != "id"]
    if settings.get("model", "risk_pooling") != "risk_pooling":
        columns = [c for c in columns if c in ("name", *COORDINATES, "fixed_cost", "throughput")]
    sites = frame.iloc[rows][columns].assign(name=names).drop(columns="status", errors="ignore")
    sites = pd.concat([frame.loc[kept, columns], sites]).drop_duplicates("name")
    sites = sites.fillna({"status": ""}).astype({"name": object})
    note = f"{len(rows):,} sites are proposed, spread as the demand is, each at a customer."
    if len(rows) < wanted:
        note += f" There are no more places, though candidates is {wanted:,}."
        caution(note)
    headers = {column: column for column in columns}
    basis = ("candidates", "customers", "demand", "history")
    return Table("sites", SOURCE, sites, headers, notes=(note,), made_from=basis)


def medians(points: Floats, weight: Floats, count: int) -> Ints:
    """Rows of distinct points near which the weight lies, the busiest first: weighted k-medians.

    Centres are seeded far apart, moved by Weiszfeld's steps, and put on a point of their own.
    """
    from scipy.spatial import KDTree

    points, first, spot = np.unique(points, axis=0, return_index=True, return_inverse=True)
    weight = np.bincount(spot.ravel(), weight).astype(float)
    if count >= len(points):
        return first[np.argsort(-weight, kind="stable")]
    # A point without demand is chosen last.
    weight = weight / (weight.sum() or 1.0) + 1e-12
    centres = _seeds(points, weight, count)
    close = 1e-6 * np.ptp(points, axis=0).max()
    for _ in range(_ROUNDS):
        distance, owner = KDTree(centres).query(points)
        pull = weight / (distance + 1e3 * close)
        total = np.bincount(owner, pull, count)
        sums = np.column_stack([np.bincount(owner, pull * axis, count) for axis in points.T])
        centres[total > 0] = sums[total > 0] / total[total > 0, None]
    distance, owner = KDTree(centres).query(points)
    order = np.lexsort((distance, owner))
    chosen = order[np.unique(owner[order], return_index=True)[1]]
    chosen = chosen[np.argsort(-np.bincount(owner, weight)[owner[chosen]], kind="stable")]
    spare = np.argsort(-weight * distance, kind="stable")
    return first[np.concatenate([chosen, spare[~np.isin(spare, chosen)]])[:count]]


def _seeds(points: Floats, weight: Floats, count: int) -> Floats:
    """Each is the best of a few points, drawn by weight times distance to the seeds before."""
    random, size = np.random.default_rng(0), max(_SAMPLE, 3 * count)
    if len(points) > size:
        chance = np.minimum(size * weight / 2 + size / (2 * len(points)), 1.0)
        drawn = random.random(len(points)) < chance
        points, weight = points[drawn], (weight / chance)[drawn]
    axes = np.ascontiguousarray((points - points.mean(axis=0)).T)
    nearest = np.full(len(points), 2 * np.linalg.norm(np.ptp(points, axis=0)))
    seeds = []
    for _ in range(count):
        odds = np.cumsum(weight * nearest)
        draws = random.random(_TRIALS if count <= 500 else 2) * odds[-1]
        trials = np.minimum(np.searchsorted(odds, draws, "right"), len(points) - 1)
        distances = np.sqrt(sum((axis - axis[trials, None]) ** 2 for axis in axes))
        reached = np.minimum(distances, nearest)
        best = int((reached @ weight).argmin())
        nearest = reached[best]
        seeds.append(trials[best])
    return points[seeds]


def _demand(inputs: Inputs) -> Floats:
    """A measure of each customer's demand, in any unit."""
    table = inputs.table("demand") or inputs.table("history")
    if table is None:
        return daily_mean(inputs, inputs.customers)
    amounts = (
        daily_mean(inputs, table) if table.name == "demand" else inputs.column(table, "quantity")
    )
    totals = np.bincount(inputs.positions(table, "customer"), amounts, len(inputs.customers))
    return np.maximum(totals, 0.0)
