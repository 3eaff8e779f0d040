"""Sites grouped by whom they serve cheaply, which needs no coordinates."""

from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.problems.base import Bools, Floats, Ints

# The largest items describe a site well enough.
_SAMPLE = 300


class Hierarchy(NamedTuple):
    """Nested regions, single sites included. Each is `order[first:last]`."""

    order: Ints
    first: Ints
    last: Ints

    def totals(self, amounts: Floats) -> Floats:
        running = np.append(0.0, amounts[self.order].cumsum())
        return running[self.last] - running[self.first]

    def members(self, region: int, sites: int) -> Bools:
        mask = np.zeros(sites, dtype=bool)
        mask[self.order[self.first[region] : self.last[region]]] = True
        return mask

    def spread(self, opening: Floats, offset: float) -> Ints:
        """Sites to open, such that every region gets its fractional count rounded up or down."""
        running = np.append(0.0, opening[self.order].cumsum())
        marks = np.arange(offset, running[-1], 1.0)
        return np.unique(self.order[np.searchsorted(running, marks, side="right") - 1])


def hierarchy_of(network: Network, live: Bools) -> Hierarchy:
    from scipy.cluster.hierarchy import leaves_list, linkage

    sites = np.flatnonzero(live)
    if len(sites) == 1:
        return Hierarchy(sites, np.array([0]), np.array([1]))
    costs = network.cost[np.ix_(sites, np.argsort(-network.items.mean, kind="stable")[:_SAMPLE])]
    worst = np.where(np.isfinite(costs), costs, 0.0).max(axis=0)
    merges = linkage(np.minimum(costs, 1.5 * worst) / np.where(worst > 0, worst, 1.0), "average")
    leaves = leaves_list(merges)
    first = np.append(np.argsort(leaves), np.zeros(len(merges), dtype=int))
    for region, pair in enumerate(merges[:, :2].astype(int), len(sites)):
        first[region] = first[pair].min()
    sizes = np.append(np.ones(len(sites)), merges[:, 3]).astype(int)
    return Hierarchy(sites[leaves], first, first + sizes)
