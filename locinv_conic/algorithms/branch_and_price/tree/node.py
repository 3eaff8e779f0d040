"""A node of the search tree: the decisions taken so far, and the best duals known for them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.branch_and_price.selection import Region
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN


class Origin(NamedTuple):
    """The limit on a region that made a node, kept to learn its pseudocost from."""

    region: int
    side: int  # 0 for down, 1 for up
    distance: float  # by which the relaxed count had to change
    before: float  # the parent's estimate


class Fractions(NamedTuple):
    """A relaxed solution. Of an item's sites and a group's options, it keeps the main one."""

    opening: Floats  # (J,)
    favourite: Ints  # (items,) or -1
    share: Floats
    usage: Floats  # (J, options, blocks), where there is a choice and a block has one option
    levels: Floats  # of the extra variables


@dataclass(eq=False)
class Node:
    """Children share their parent's arrays but `state`, so a change replaces an array."""

    state: Ints  # of each site
    required: Ints  # the site that each item must go to, or -1
    allowed: Bools  # (J, options, groups)
    lower: Floats  # bounds of the extra variables
    upper: Floats
    duals: Floats  # of the items, and then the rows' multipliers
    bound: float = -np.inf
    estimate: float = -np.inf  # of the best bound that duals could give
    regions: tuple[Region, ...] = ()
    banned: tuple[int, ...] = ()  # among the known lanes
    alive: np.ndarray | None = None  # of the first `seen` known lanes, those not ruled out
    seen: int = 0
    depth: int = 0
    is_assigned: bool = False  # its sites are decided, and their best assignment was sought
    origin: Origin | None = None

    def child(self) -> "Node":
        return replace(self, state=self.state.copy(), depth=self.depth + 1, origin=None)

    def with_count(self, region: Region) -> "Node":
        child, sites = self.child(), region.sites[self.state[region.sites] != CLOSED]
        if region.most == 0 or region.least == len(sites):
            child.state[sites] = OPEN if region.least else CLOSED
        else:
            child.regions += (region,)
        return child

    def with_site(self, site: int, state: int) -> "Node":
        child = self.child()
        child.state[site] = state
        return child

    def with_lane(self, site: int, item: int) -> "Node":
        child = self.with_site(site, OPEN)
        child.required = self.required.copy()
        child.required[item] = site
        return child

    def without_lane(self, lane: int) -> "Node":
        child = self.child()
        child.banned += (lane,)
        return child

    def with_options(self, site: int | slice, group: int | slice, kept: Bools) -> "Node":
        child = self.child()
        child.allowed = self.allowed.copy()
        child.allowed[site, ~kept, group] = False
        return child

    def with_range(self, variable: int, lower: float, upper: float) -> "Node":
        child = self.child()
        child.lower, child.upper = self.lower.copy(), self.upper.copy()
        child.lower[variable], child.upper[variable] = lower, upper
        return child
