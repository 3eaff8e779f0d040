"""How to split a node: on a variable, on the number of sites in a region, and last on details.

Sites close together stand in for each other, so fixing one of them barely moves the bound; saying
how many of them open does.
"""

import math
from collections.abc import Callable

import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.relaxation import Relaxation
from locinv_conic.algorithms.branch_and_price.params import TreeParams
from locinv_conic.algorithms.branch_and_price.selection import Region
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node, Origin
from locinv_conic.algorithms.branch_and_price.tree.regions import Hierarchy
from locinv_conic.problems.base import Floats
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

# Estimates the bound of a branch that puts this limit on a region.
Probe = Callable[[Region], float]


class RegionBranching:
    """Reliability branching: strong branching, until a region's pseudocosts can be trusted."""

    def __init__(self, regions: Hierarchy, params: TreeParams) -> None:
        self.regions, self._params = regions, params
        # What a unit of change down and up has raised the bound by, and how often that was seen.
        self._pseudocosts, self._seen = np.zeros((2, len(regions.first), 2))

    def learn(self, node: Node, cutoff: float) -> None:
        reached = min(max(node.estimate, node.bound), cutoff)
        if node.origin is not None and math.isfinite(reached):
            region, side, distance, before = node.origin
            self._pseudocosts[region, side] += max(reached - before, 0.0) / distance
            self._seen[region, side] += 1

    def children(
        self, node: Node, opening: Floats, margin: float, cutoff: float, probe: Probe | None
    ) -> list[Node]:
        """Two, or none if every region's count is within `margin` of a whole number."""
        counts = self._counts(node, opening)
        distances = np.column_stack([counts % 1, 1 - counts % 1])
        candidates = np.flatnonzero(distances.min(axis=1) > margin)
        if not len(candidates):
            return []
        sums, seen = self._pseudocosts, self._seen
        usual = sums.sum(axis=0) / np.maximum(seen.sum(axis=0), 1) + 1e-9
        in_doubt = self.regions.totals(np.where(opening > 0.03, 1.0, 0.0)).clip(1)
        size = 1.0 if probe else (in_doubt[:, None] / 3) ** self._params.size_power
        rises = distances * np.where(seen > 0, sums / np.maximum(seen, 1), usual * size)
        before, left = (
            max(node.estimate, node.bound),
            min(cutoff - node.bound, abs(node.bound) or 1),
        )
        candidates = candidates[np.argsort(-rises[candidates].prod(axis=1), kind="stable")]
        unsure = candidates[seen[candidates].min(axis=1) < self._params.reliable]
        for region in unsure[: self._params.most_probed if probe else 0]:
            assert probe is not None
            values = [probe(side) for side in self._sides(region, counts[region])]
            rises[region] = np.clip(np.array(values) - before, 0, left)
            sums[region] += rises[region] / distances[region]
            seen[region] += 1
        region = candidates[np.clip(rises[candidates], 1e-4 * left, left).prod(axis=1).argmax()]
        children = [node.with_count(side) for side in self._sides(region, counts[region])]
        for side, child in enumerate(children):
            child.origin = Origin(region, side, distances[region, side], before)
        return children[:: 1 if rises[region, 0] <= rises[region, 1] else -1]

    def _counts(self, node: Node, opening: Floats) -> Floats:
        """Each region's count, within the node's limits: branching on a limit again would loop."""
        opening = np.where(node.state == CANDIDATE, opening.clip(0, 1), node.state == OPEN)
        counts = self.regions.totals(opening)
        for _, least, most, number in node.regions:
            if number is not None:
                counts[number] = min(max(counts[number], least), most)
        return counts

    def _sides(self, region: int, count: float) -> tuple[Region, Region]:
        sites, whole = self.regions.sites(region), math.floor(count)
        return Region(sites, 0, whole, region), Region(sites, whole + 1, len(sites), region)


def on_variable(relaxation: Relaxation, levels: Floats) -> list[Node]:
    """The dearest integer variable that is fractional, if there is one."""
    master, node = relaxation.master, relaxation.node
    variables, levels = master.rows.variables, levels.clip(node.lower, node.upper)
    distance = np.abs(levels - np.rint(levels)) * variables.integer
    if distance.max(initial=0.0) < 1e-3:
        return []
    k = int(np.argmax((distance >= 1e-3) * distance * (np.abs(variables.cost) + 1e-9)))
    down = node.with_range(k, node.lower[k], math.floor(levels[k]))
    # The first variables say whether each supplier is used.
    if master.problem.supply is not None and k < node.allowed.shape[1]:
        own_sites = slice(master.problem.shape[2])
        down = down.with_options(own_sites, slice(None), np.arange(node.allowed.shape[1]) != k)
    children = [down, node.with_range(k, math.ceil(levels[k]), node.upper[k])]
    return children[:: 1 if levels[k] % 1 < 0.5 else -1]


def on_detail(relaxation: Relaxation, fractions: Fractions, sites_first: bool) -> list[Node] | None:
    """On the supplier or lane that is most in doubt; failing that, on anything still undecided.

    With `sites_first`, any undecided site goes before them. None for a single design.
    """
    node, scale = relaxation.node, relaxation.scale[: relaxation.items]
    share = fractions.share
    doubt = scale * (np.minimum(share, 1 - share).clip(0) + 1e-6) * (node.required < 0)
    item, (site, group, sourcing) = int(doubt.argmax()), _most_split_group(relaxation, fractions)
    is_split = not sites_first and (
        doubt[item] > 0.02 * scale[item] or sourcing > 0.02 * scale.mean()
    )
    undecided = np.flatnonzero(node.state == CANDIDATE)
    if len(undecided) and not is_split:
        opening = fractions.opening[undecided]
        j = int(undecided[(opening % 1 * (1 - opening) + 1e-3 * opening).argmax()])
        return [node.with_site(j, OPEN), node.with_site(j, CLOSED)]
    if sourcing > doubt[item]:
        options = np.flatnonzero(node.allowed[site, :, group])
        main = options[fractions.usage[site, options, group % fractions.usage.shape[2]].argmax()]
        is_main = np.arange(node.allowed.shape[1]) == main
        return [node.with_options(site, group, kept) for kept in (is_main, ~is_main)]
    return _on_lane(relaxation, item, fractions.favourite[item]) if doubt[item] > 0 else None


def _most_split_group(relaxation: Relaxation, fractions: Fractions) -> tuple[int, int, float]:
    """The site and group whose supplier is most in doubt, and the size of that doubt."""
    master, node, items = relaxation.master, relaxation.node, relaxation.master.items
    if node.allowed.shape[1] == 1:
        return 0, 0, 0.0
    site = np.where(node.required >= 0, node.required, fractions.favourite)[master.numbering.item]
    size = (relaxation.scale[: relaxation.items] / np.diff(items.first_part))[master.numbering.item]
    place = site * master.groups + items.pool // master.plain_stock.group_width
    doubt = np.bincount(place[site >= 0], size[site >= 0], master.sites * master.groups)
    doubt = doubt.reshape(master.sites, -1) * (node.allowed.sum(axis=1) > 1)
    # Where a block has several groups, its bound takes the best terms of all their options.
    split = 0.1
    if master.groups == master.blocks:
        split = fractions.usage.sum(axis=1) - fractions.usage.max(axis=1) + 1e-6
    j, group = np.unravel_index((doubt * split).argmax(), doubt.shape)
    return int(j), int(group), float((doubt * split)[j, group])


def _on_lane(relaxation: Relaxation, item: int, favourite: int) -> list[Node]:
    node, known, master = relaxation.node, relaxation.lanes.known, relaxation.master
    lanes = relaxation.lanes.of_item(item)
    if not len(lanes):
        return []
    lane = int(lanes[np.where(known.site[lanes] == favourite, -np.inf, known.cost[lanes]).argmin()])
    site = int(known.site[lane])
    children = [node.with_lane(site, item), node.without_lane(lane)][: len(lanes)]
    # A site that loses its own customer cannot open.
    is_owner = master.own_customer == master.items.customer[item]
    is_site = np.arange(master.sites) == site
    kept = []
    for child, loses in zip(children, (is_owner & ~is_site, is_owner & is_site), strict=False):
        if not (child.state[loses] == OPEN).any():
            child.state[loses] = CLOSED
            kept.append(child)
    return kept
