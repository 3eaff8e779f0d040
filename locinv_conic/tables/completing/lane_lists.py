"""Lists of pairs of places as lanes from sites to customers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Bools, Ints
from locinv_conic.tables import limits
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.cleaning.known import Known
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.table import Matrix, Table

ONE_WAY = (
    "{} lists each pair of places once, and is taken as lanes one way only. If they hold both "
    "ways, give the setting both_ways = true; if not, false."
)
BOTH_WAYS = (
    "{} lists each pair of places once, and is taken to hold both ways. If it does not, give the "
    "setting both_ways = false."
)
_ENDS = ("site", "customer")
_TURNED = {
    "site": "customer",
    "customer": "site",
    "site_id": "customer_id",
    "customer_id": "site_id",
}


def as_lanes(table: Table, known: Known, settings: Mapping[str, Any]) -> Table:
    """Turn, mirror and trim a list whose ends may be any two places."""
    (start, end), names = _ends(table)
    customers = known.names("customer")
    sites = known.names("site") or customers
    is_site, is_customer, is_place = (
        np.array([name in kind for name in names]) for kind in (sites, customers, known.places())
    )
    forward, backward = is_site[start] & is_customer[end], is_site[end] & is_customer[start]
    if (forward.all() and not backward.any()) or not is_place.all():
        return table
    notes, apart = list[str](), start != end
    if backward.all() and not forward.any() and not table.directed:
        return table.renamed(_TURNED).noting(f"{table.source} runs from customers to sites.")
    listed_back = np.isin(end * len(names) + start, start * len(names) + end)
    mirror = _mirrors(table, start[apart], end[apart], listed_back[apart], known, settings, notes)
    keep = forward | (table.directed and not mirror)
    if not keep.any() and not mirror:
        return table
    parts = [table.frame[keep]]
    if mirror:
        parts.append(table.frame[backward & ~listed_back].rename(columns=_TURNED))
    if _only_distances(table) and apart.all() and (mirror or not table.directed):
        parts.append(_own_lanes(table, start, end, is_site & is_customer, known, notes))
    if unused := (~keep & ~(backward & (mirror | listed_back))).sum():
        notes.append(
            f"{table.source}: {unused:,} rows join no site to a customer, and are left out."
        )
    if len(parts) == 1 and keep.all():
        return table.noting(*notes)
    frame = pd.concat([part.astype({c: object for c in _TURNED if c in part}) for part in parts])
    # An id that only one end has cannot be turned.
    frame = frame.drop(columns=[c for c in _TURNED if c in frame and frame[c].isna().any()])
    frame = frame.fillna({c: "" for c in ("product", "product_id", "scenario") if c in frame})
    return replace(table, frame=frame).noting(*notes)


def as_matrix(table: Table) -> Matrix:
    """Distances that stand beside other lanes."""
    if not _only_distances(table) or table.frame.duplicated(list(_ENDS)).any():
        raise InputError(f"{table.source} must give one distance for each pair, and no costs.")
    (site, sites), (customer, customers) = (pd.factorize(table.frame[end]) for end in _ENDS)
    count = len(sites) * len(customers)
    limits.check_size(
        f"the pairs of {table.source}", count, limits.LANES, 16, "Join the two lists."
    )
    values = np.full((len(customers), len(sites)), np.inf)
    values[customer, site] = table.frame["distance"].fillna(np.inf)
    return Matrix(
        "distances", table.source, values, tuple(customers), tuple(sites), "", table.notes
    )


def _ends(table: Table) -> tuple[list[Ints], list[str]]:
    """Each row's two ends, as positions in a list of folded names."""
    found = [pd.factorize(table.frame[end]) for end in _ENDS]
    texts = np.array([folded(name) for _, names in found for name in names], dtype=object)
    merged, names = pd.factorize(texts)
    return [merged[found[0][0]], merged[len(found[0][1]) + found[1][0]]], list(names)


def _only_distances(table: Table) -> bool:
    return "distance" in table and not {"unit_cost", "annual_cost"} & set(table.frame)


def _mirrors(
    table: Table,
    start: Ints,
    end: Ints,
    listed_back: Bools,
    known: Known,
    settings: Mapping[str, Any],
    notes: list[str],
) -> bool:
    """Whether a pair that is listed one way holds the other way too."""
    if "both_ways" in settings or not len(start):
        return settings.get("both_ways", False)
    places = len(np.union1d(start, end))
    # With a few origins among many customers, the list says which of them are candidates.
    spread = known.table("site") is not None or 2 * len(np.unique(start)) >= places
    once = listed_back.mean() < 0.1 and spread
    pairs = len(np.unique(start * (max(start.max(), end.max()) + 1) + end))
    triangle = once and places > 2 and pairs == places * (places - 1) // 2
    if once and _only_distances(table) and not table.directed:
        notes.append(BOTH_WAYS.format(table.source))
        return True
    if triangle or (once and not table.directed and not known.table("site")):
        # What was saved is complete as it stands.
        mirror = _only_distances(table) and "format" not in settings
        warn(notes, (BOTH_WAYS if mirror else ONE_WAY).format(table.source))
        return mirror
    return False


def _own_lanes(
    table: Table, start: Ints, end: Ints, both: Bools, known: Known, notes: list[str]
) -> pd.DataFrame:
    """A list of pairs leaves out that a place is at no distance from itself."""
    codes = np.concatenate([start, end])
    texts = np.concatenate([table.frame[column].to_numpy(object) for column in _ENDS])
    places, first = np.unique(codes, return_index=True)
    # A number that names both a site and a customer need not be one place.
    same = [not (known.table("site") and text.isdigit()) for text in texts[first]]
    origin = np.isin(places, start) | (2 * len(np.unique(start)) >= len(places))
    first = first[both[places] & origin & same]
    if len(first):
        notes.append(f"{table.source}: each place is taken to be at distance 0 from itself.")
    columns = {"site": texts[first], "customer": texts[first], "distance": 0.0}
    return pd.DataFrame(columns, table.frame.index[first % len(table)])
