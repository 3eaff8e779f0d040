"""A design laid out for drawing: where each point goes, and in which colour."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from locinv_conic.display.digest import LAYERS
from locinv_conic.display.outcome import Outcome
from locinv_conic.problems.base import Floats, Ints

PALETTE = (
    *("#2563b0", "#e07b1a", "#1b9468", "#cf3f4f", "#8156bd"),
    *("#1299b5", "#a88a0c", "#cc5ba5", "#6b8e23", "#92603c"),
)
INK = "#1c2733"
UNSERVED = "#7b8794"
_PART_COLOURS = ("#23425f", "#3f83c4", "#62b6a5", "#eab54a", "#c9704f", "#8f7bb8", "#9aa5b1")
MAP_COLOURS = {
    "water": "#e3edf4",
    "land": "#fbfaf6",
    "coast": "#b9c8d3",
    "states": "#e0ddd3",
    "countries": "#bfbbae",
}

SCHEMATIC = "A schematic: the instance has no coordinates"

Kind = Literal["geographic", "plane", "schematic"]


@dataclass(frozen=True, eq=False)
class Network:
    """Points are (longitude, latitude) or (x, y), one for each row of the result's tables."""

    kind: Kind
    sites: Floats
    customers: Floats
    suppliers: Floats
    site_of: Ints  # for each row of `assignments`, its row in `sites`, or -1 if it is unserved
    # Inbound lanes: the rows of `supplier` and `site`, and the names of any product and scenario.
    inbound: pd.DataFrame
    colours: Ints  # for each site, its place in PALETTE


class View(NamedTuple):
    """A box around some networks, and the length of a unit of y in units of x."""

    low: Floats
    high: Floats
    aspect: float


def lay_out(result: Outcome, colour_of: Mapping[str, int] | None = None) -> Network:
    """`colour_of` has the colours that sites were given in another design, to keep."""
    site_of = pd.Index(result.sites["site"]).get_indexer(result.assignments["site"])
    suppliers = suppliers_of(result)
    kind: Kind = "geographic" if "latitude" in result.assignments else "plane"
    axes = ["longitude", "latitude"] if kind == "geographic" else ["x", "y"]
    tables = (result.sites, result.assignments, suppliers)
    sites, customers, sources = (t.reindex(columns=axes).to_numpy(float, copy=True) for t in tables)
    if np.isnan(sites).any() or np.isnan(customers).any():
        kind = "schematic"
        sites, customers = _clusters(len(sites), site_of, result.assignments["customer"])
    if kind == "schematic" or np.isnan(sources).any():
        sources, suppliers = sources[:0], suppliers[:0]
    if kind == "geographic" and len(customers):
        west = _western_edge(customers[:, 0])
        for points in (sites, customers, sources):
            points[:, 0] -= 360 * np.floor((points[:, 0] - west) / 360)
    inbound = _inbound_lanes(result, suppliers)
    kept = np.array([(colour_of or {}).get(name, -1) for name in result.sites["site"]], np.int64)
    return Network(kind, sites, customers, sources, site_of, inbound, _colours(sites, kept))


def part_colour(position: int) -> str:
    """The colour of a part of the cost."""
    return _PART_COLOURS[position % len(_PART_COLOURS)]


def suppliers_of(result: Outcome) -> pd.DataFrame:
    return result.extra_tables.get("suppliers", pd.DataFrame(columns=["supplier"]))


def view_of(*networks: Network) -> View:
    """The box has a margin, and is never a sliver."""
    points = np.vstack([p for n in networks for p in (n.sites, n.customers, n.suppliers)])
    low, high = points.min(axis=0), points.max(axis=0)
    centre, aspect = (low + high) / 2, 1.0
    if networks[0].kind == "geographic":
        aspect = 1 / max(np.cos(np.radians(centre[1])), 0.2)
    size = (high - low) * (1, aspect)
    longest = size.max() or 2.0
    half = (np.maximum(size, longest * np.array([0.6, 0.4])) / 2 + 0.06 * longest) / (1, aspect)
    return View(centre - half, centre + half, float(aspect))


def volumes(table: pd.DataFrame) -> Floats:
    """Each row's demand as a share of the largest, for the size of its marker."""
    demand = np.nan_to_num(table.reindex(columns=["annual_demand"]).to_numpy(float).ravel())
    return demand / demand.max() if demand.any() else np.full(len(table), 0.3)


def site_labels(sites: pd.DataFrame) -> list[str]:
    """Each open site's name, with its size if it has one."""
    rows = sites.reindex(columns=["site", "size"]).itertuples(index=False)
    return [name if pd.isna(size) else f"{name} ({size})" for name, size in rows]


def _inbound_lanes(result: Outcome, suppliers: pd.DataFrame) -> pd.DataFrame:
    """A supplier feeds a whole site, or one of its stocks. A lone supplier need not be named."""
    by_stock = "supplier" in result.policies and "supplier" not in result.sites
    fed = result.policies if by_stock else result.sites
    if "supplier" in fed:
        source = pd.Index(suppliers["supplier"]).get_indexer(fed["supplier"])
    else:
        source = np.full(len(fed), 0 if len(suppliers) == 1 else -1)
    site = pd.Index(result.sites["site"]).get_indexer(fed["site"])
    lanes = fed.filter(LAYERS).assign(supplier=source, site=site)
    return lanes[source >= 0].drop_duplicates()


def _western_edge(longitudes: Floats) -> float:
    """Where to cut the globe: opposite the customers, who may straddle the date line."""
    plain, turned = longitudes, longitudes % 360
    chosen = turned if np.ptp(turned) < np.ptp(plain) - 1 else plain
    return float(chosen.min() + chosen.max()) / 2 - 180


def _clusters(count: int, site_of: Ints, names: pd.Series) -> tuple[Floats, Floats]:
    """Sites on a grid, each with its customers on a sunflower's spiral around it.

    Unserved customers gather around a last place, which has no site.
    """
    places = count + int((site_of < 0).any())
    down, across = np.divmod(np.arange(places), int(np.ceil(np.sqrt(1.6 * places))))
    sites = np.column_stack([across, -down]).astype(float)
    rank = pd.Series(pd.factorize(names)[0]).groupby(site_of).rank(method="dense").to_numpy()
    radius = 0.42 * np.sqrt((rank + 1) / (rank.max(initial=1) + 1))
    angle = np.pi * (3 - np.sqrt(5)) * rank
    around = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return sites[:count], sites[site_of] + around


def _colours(sites: Floats, colours: Ints) -> Ints:
    """Give each site that has none (-1) the colour whose nearest use is farthest away."""
    nearest = np.full((len(PALETTE), len(sites)), np.inf)
    for j in np.argsort(colours < 0, kind="stable"):
        if colours[j] < 0:
            colours[j] = nearest[:, j].argmax()
        nearest[colours[j]] = np.minimum(nearest[colours[j]], np.hypot(*(sites - sites[j]).T))
    return colours
