"""How to split a node: on the number of sites in a region, on one site, and last on a lane.

Sites close together stand in for each other, so fixing one of them barely moves the bound; saying
how many of them open does.
"""

import math
from collections.abc import Callable

import numpy as np

from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.node import Branch, Fractions, Node, Region
from locinv_conic.algorithms.decomposition.regions import Hierarchy
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

# Estimates the bound of a branch that puts this limit on a region.
Probe = Callable[[Region], float]
_TRUSTED, _MOST_PROBED = 4, 8


class Branching:
    """Reliability branching: a region is probed until its record of gains can be trusted."""

    def __init__(self, network: Network, regions: Hierarchy, scale: Floats) -> None:
        self.network, self.regions, self.scale = network, regions, scale
        # What a unit of change down and up has raised the bound by, and how often that was seen.
        self._gains, self._seen = np.zeros((2, len(regions.first), 2))

    def learn(self, node: Node, cutoff: float) -> None:
        reached = min(max(node.estimate, node.bound), cutoff)
        if node.origin is not None and math.isfinite(reached):
            region, side, distance, before = node.origin
            self._gains[region, side] += max(reached - before, 0.0) / distance
            self._seen[region, side] += 1

    def on_region(
        self, node: Node, fractions: Fractions, margin: float, cutoff: float, probe: Probe | None
    ) -> list[Node]:
        """Two children, or none if every region's count is within `margin` of a whole number."""
        counts = self._counts(node, fractions.opening)
        distances = np.column_stack([counts % 1, 1 - counts % 1])
        candidates = np.flatnonzero(distances.min(axis=1) > margin)
        if not len(candidates):
            return []
        usual = self._gains.sum(axis=0) / np.maximum(self._seen.sum(axis=0), 1) + 1e-9
        gains = distances * np.where(self._seen > 0, self._gains / np.maximum(self._seen, 1), usual)
        before, left = (
            max(node.estimate, node.bound),
            min(cutoff - node.bound, abs(node.bound) or 1),
        )
        candidates = candidates[np.argsort(-gains[candidates].prod(axis=1), kind="stable")]
        unsure = candidates[self._seen[candidates].min(axis=1) < _TRUSTED]
        for region in unsure[:_MOST_PROBED]:
            if probe is None:
                break
            values = [probe(side) for side in self._sides(region, counts[region])]
            gains[region] = np.clip(np.array(values) - before, 0, left)
            self._gains[region] += gains[region] / distances[region]
            self._seen[region] += 1
        region = candidates[np.clip(gains[candidates], 1e-4 * left, left).prod(axis=1).argmax()]
        children = [node.with_count(side) for side in self._sides(region, counts[region])]
        for side, child in enumerate(children):
            child.origin = Branch(region, side, distances[region, side], before)
        return children[:: 1 if gains[region, 0] <= gains[region, 1] else -1]

    def on_lane(self, node: Node, fractions: Fractions, banned: Bools) -> list[Node]:
        """The largest item that is split; failing that, any that still has no required site."""
        _, favourite, share = fractions
        doubt = self.scale * (np.minimum(share, 1 - share).clip(0) + 1e-6)
        free = np.flatnonzero(node.required < 0)
        if not len(free):
            return []
        item = int(free[doubt[free].argmax()])
        unusable = banned[:, item] | (node.state == CLOSED)
        costs, site = np.where(unusable, np.inf, self.network.cost[:, item]), int(favourite[item])
        if site < 0 or costs[site] == np.inf:
            site = int(costs.argmin())
        children = [node.with_lane(site, item), node.without_lane(site, item)]
        return children[: np.isfinite(costs).sum()]

    def _counts(self, node: Node, opening: Floats) -> Floats:
        """Each region's count, within the node's limits: branching on a limit again would loop."""
        opening = np.where(node.state == CANDIDATE, opening.clip(0, 1), node.state == OPEN)
        counts = self.regions.totals(opening)
        for _, least, most, number in node.regions:
            if number is not None:
                counts[number] = min(max(counts[number], least), most)
        return counts

    def _sides(self, region: int, count: float) -> tuple[Region, Region]:
        sites = len(self.network.fixed)
        members, whole = self.regions.members(region, sites), math.floor(count)
        return Region(members, 0, whole, region), Region(members, whole + 1, sites, region)
