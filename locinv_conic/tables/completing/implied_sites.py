"""The sites that only the lanes name."""

from __future__ import annotations

from collections.abc import Sequence
from difflib import get_close_matches

import pandas as pd

from locinv_conic.errors import listed
from locinv_conic.tables.cleaning.cells import folded
from locinv_conic.tables.cleaning.known import Known, share
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.table import Matrix, Table


def implied_sites(lanes: Table | Matrix, known: Known) -> Table | None:
    """None if the lanes start at customers, as they do where every customer is a candidate."""
    customers = known.names("customer")
    if isinstance(lanes, Matrix):
        if lanes.rows is None or lanes.columns is None:
            return None
        starts, ends, header = list(lanes.columns), list(lanes.rows), ""
        rare = set()
    else:
        starts, ends = (list(lanes.frame[column].unique()) for column in ("site", "customer"))
        header = lanes.headers["site"]
        counts = pd.concat(
            [lanes.frame[end].astype(object) for end in ("site", "customer")]
        ).value_counts()
        rare = set(counts.index[counts == 1])
    either = isinstance(lanes, Matrix) or not lanes.directed
    if either and share(starts, customers) > share(ends, customers):
        starts, ends = ends, starts
    new = [name for name in starts if folded(name) not in known.places()]
    few = 2 * len(new) <= len(starts)
    if not new or (few and (rare & set(new) or _may_be_slips(new, starts + ends, known))):
        return None
    if share(known.in_order("customer"), {folded(name) for name in ends}) < 0.5:
        return None
    # Among all places, the sites are those that are no customers.
    names = new if either and share(ends, customers) < 1 else starts
    names = list({folded(name): name for name in names[::-1]}.values())[::-1]
    notes = [f"The sites are those that {lanes.source} names: {listed(names)}."]
    if len(new) < len(starts):
        warn(notes, f"{lanes.source}: {listed(new)} are no customers, and are taken as sites.")
    frame = pd.DataFrame({"name": names}, range(1, len(names) + 1), dtype=object)
    source = f"the list of sites from {lanes.source}"
    return Table(
        "sites",
        source,
        frame,
        {"name": header},
        notes=tuple(notes),
        made_from=("lanes", "distances"),
    )


def _may_be_slips(new: Sequence[str], named: Sequence[str], known: Known) -> bool:
    """Whether a few unknown names could be customers that are misspelt or missing."""
    customers = known.in_order("customer")
    if share(customers, {folded(name) for name in named}) < 1:
        return True
    return any(name.isdigit() or get_close_matches(name, customers, 1, 0.75) for name in new[:20])
