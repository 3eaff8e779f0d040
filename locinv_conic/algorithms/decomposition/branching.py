"""How to split a node: on the number of sites in a region, on one site, and last on a lane.

Sites close together stand in for each other, so fixing one of them barely moves the bound; saying
how many of them open does.
"""

import math
from collections.abc import Callable

import numpy as np

from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.node import Fractions, Node
from locinv_conic.algorithms.decomposition.regions import Hierarchy
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.problems.siting import CANDIDATE, CLOSED

import os
from locinv_conic.algorithms.decomposition.tune import U
B = [float(x) for x in os.environ.get("BP", "8,2").split(",")]
# Estimates the bound of a branch from (members, least, most).
Probe = Callable[[Bools, float, float], float]


class Branching:
    def __init__(self, network: Network, regions: Hierarchy, scale: Floats) -> None:
        self.network, self.scale = network, scale
        self.regions = regions
        # What a unit of change down and up has raised the bound by, and how often that was seen.
        self._gains, self._seen = np.zeros((2, len(regions.first), 2))

    def split(
        self, node: Node, fractions: Fractions, banned: Bools, cutoff: float, probe: Probe | None, margin: float
    ) -> list[Node]:
        """Children that cover the node; none if only one assignment is left."""
        return (
            self._on_region(node, fractions.opening, cutoff, probe, margin)
            or self._on_lane(node, fractions, banned)
        )

    def learn(self, node: Node, cutoff: float) -> None:
        if node.origin is not None and math.isfinite(min(node.bound, cutoff)):
            region, side, distance, before = node.origin
            self._gains[region, side] += max(min(max(node.estimate, node.bound), cutoff) - before, 0) / distance
            self._seen[region, side] += 1

    def _on_region(
        self, node: Node, opening: Floats, cutoff: float, probe: Probe | None, margin: float
    ) -> list[Node]:
        opening = np.where(node.state == CANDIDATE, opening, node.state > 0)
        counts = self.regions.totals(opening)
        down = counts - np.floor(counts)
        distances = np.column_stack([down, 1 - down])
        candidates = np.flatnonzero(distances.min(axis=1) > margin)
        if not len(candidates):
            return []
        mean = self._gains.sum(axis=0) / np.maximum(self._seen.sum(axis=0), 1)
        rates = np.where(self._seen > 0, self._gains / np.maximum(self._seen, 1), mean + 1e-9)
        gains = distances * rates
        left = min(cutoff - node.bound, abs(node.bound) or 1.0)
        candidates = candidates[np.argsort(-gains[candidates].prod(axis=1), kind="stable")]
        if probe is not None:
            unsure = candidates[self._seen[candidates].min(axis=1) < U("rel", 2)][: U("cands", 8)]
            for region in unsure:
                whole = math.floor(counts[region])
                members = self.regions.members(region, len(opening))
                values = probe(members, 0, whole), probe(members, whole + 1, len(opening))
                gains[region] = np.clip(np.array(values) - node.estimate, 0, left)
                self._gains[region] += gains[region] / distances[region]
                self._seen[region] += 1
        scores = np.clip(gains[candidates], 1e-4 * left, left).prod(axis=1)
        region = candidates[scores.argmax()]
        members, whole = self.regions.members(region, len(opening)), math.floor(counts[region])
        children = [node.with_count(members, 0, whole), node.with_count(members, whole + 1, len(members))]
        for side, child in enumerate(children):
            child.origin = (region, side, distances[region, side], node.estimate)
        return children[:: 1 if gains[region, 0] <= gains[region, 1] else -1]

    def _on_lane(self, node: Node, fractions: Fractions, banned: Bools) -> list[Node]:
        """The largest item that is split; failing that, any that still has no required site."""
        _, favourite, share = fractions
        doubt = self.scale * (np.minimum(share, 1 - share).clip(0) + 1e-6)
        free = np.flatnonzero(node.required < 0)
        if not len(free):
            return []
        item = int(free[doubt[free].argmax()])
        costs = np.where(banned[:, item] | (node.state == CLOSED), np.inf, self.network.cost[:, item])
        site = int(favourite[item] if favourite[item] >= 0 and costs[favourite[item]] < np.inf else costs.argmin())
        children = [node.with_lane(site, item), node.without_lane(site, item)]
        for child in children:
            child.origin = None
        return children[: np.isfinite(costs).sum()]
