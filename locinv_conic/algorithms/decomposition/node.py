"""A node of the search tree: the decisions taken so far, and the best duals known for them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.decomposition.selection import SiteRules
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN


class Region(NamedTuple):
    """Between `least` and `most` of these sites open."""

    members: Bools
    least: int
    most: int
    number: int | None = None  # in the hierarchy of regions


class Branch(NamedTuple):
    """The limit that made a node, kept to learn its effect from."""

    region: int
    side: int  # 0 for down, 1 for up
    distance: float  # by which the relaxed count had to change
    before: float  # the parent's estimate


class Fractions(NamedTuple):
    """A relaxed solution: how open each site is, and each item's main site with its share."""

    opening: Floats
    favourite: Ints
    share: Floats


@dataclass(eq=False)
class Node:
    state: Ints  # of each site
    required: Ints  # the site that each item must go to, or -1
    duals: Floats
    bound: float = 0.0
    estimate: float = 0.0  # of the best bound that duals could give
    regions: tuple[Region, ...] = ()
    banned: tuple[tuple[int, int], ...] = ()  # (site, item)
    depth: int = 0
    origin: Branch | None = None

    def rules(self) -> SiteRules:
        regions = sorted(self.regions, key=lambda region: region.members.sum())
        members = np.array([region.members for region in regions], dtype=bool)
        counts = np.array([region[1:3] for region in regions], dtype=np.int64)
        live = np.flatnonzero(self.state != CLOSED)
        return SiteRules(
            self.state, live, members.reshape(-1, len(self.state)), counts.reshape(-1, 2)
        )

    def child(self) -> "Node":
        return replace(self, state=self.state.copy(), depth=self.depth + 1, origin=None)

    def with_count(self, region: Region) -> "Node":
        child, sites = self.child(), np.flatnonzero(region.members & (self.state != CLOSED))
        if region.most == 0 or region.least == len(sites):
            child.state[sites] = OPEN if region.least else CLOSED
        else:
            child.regions += (region,)
        return child

    def with_lane(self, site: int, item: int) -> "Node":
        child = self.child()
        child.required = self.required.copy()
        child.required[item], child.state[site] = site, OPEN
        return child

    def without_lane(self, site: int, item: int) -> "Node":
        child = self.child()
        child.banned += ((site, item),)
        return child
