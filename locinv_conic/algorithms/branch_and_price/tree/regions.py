"""Sites grouped by whom they serve cheaply, which needs no coordinates."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.tracker import importing

# The largest items describe a site well enough.
_SAMPLE = 300
# Linkage takes the square of this; more places are first halved along their widest spread.
_MOST_LINKED = 1000


class Hierarchy(NamedTuple):
    """Nested regions, single sites included. Each is `order[first:last]`."""

    order: Ints
    first: Ints
    last: Ints

    def totals(self, amounts: Floats) -> Floats:
        running = np.append(0.0, amounts[self.order].cumsum())
        return running[self.last] - running[self.first]

    def sites(self, region: int) -> Ints:
        return self.order[self.first[region] : self.last[region]]

    def spread(self, opening: Floats, offset: float) -> Ints:
        """Sites to open, such that every region gets its fractional count rounded up or down."""
        running = np.append(0.0, opening[self.order].cumsum())
        marks = np.arange(offset, running[-1], 1.0)
        return np.unique(self.order[np.searchsorted(running, marks, side="right") - 1])


def hierarchy_of(master: Master, live: Bools, is_flat: bool = False) -> Hierarchy:
    """A site's sizes are a region, and no other parts them. A flat hierarchy has no others."""
    location = master.problem.siting.location
    sites = np.flatnonzero(live[: len(location)])
    _, leading, copies = np.unique(location[sites], return_index=True, return_counts=True)
    places, spans = np.arange(len(leading)), [(0, len(leading))] * (not is_flat)
    if not is_flat and len(leading) > 1:
        largest = np.argsort(-master.item_size, kind="stable")[:_SAMPLE]
        costs = master.costs.table(sites[leading], np.sort(largest))
        worst = np.where(np.isfinite(costs), np.abs(costs), 0.0).max(axis=0)
        places, spans = _nested(np.minimum(costs, 1.5 * worst) / np.where(worst > 0, worst, 1.0))
    order = sites[np.argsort(np.repeat(np.argsort(places), copies), kind="stable")]
    starts = np.append(0, copies[places].cumsum())
    spans = [(starts[first], starts[last]) for first, last in spans]
    spans += [*pairwise(starts), *((k, k + 1) for k in range(len(order)))]
    first, last = np.unique(np.array(spans, dtype=np.int64).reshape(-1, 2), axis=0).T
    return Hierarchy(order, first, last)


def _nested(points: Floats) -> tuple[Ints, list[tuple[int, int]]]:
    """An order of two or more points, and the spans of it that are clusters."""
    if len(points) > _MOST_LINKED:
        one = points[np.square(points - points[0]).sum(axis=1).argmax()]
        other = points[np.square(points - one).sum(axis=1).argmax()]
        low, high = np.array_split(np.argsort(points @ (other - one), kind="stable"), 2)
        (left, first), (right, second) = _nested(points[low]), _nested(points[high])
        shifted = [(start + len(low), end + len(low)) for start, end in second]
        return np.append(low[left], high[right]), [*first, *shifted, (0, len(points))]
    with importing():
        from scipy.cluster.hierarchy import leaves_list, linkage
        from scipy.spatial.distance import pdist

    merges = linkage(pdist(points), "average")
    leaves = leaves_list(merges).astype(np.int64)
    starts, spans = np.argsort(leaves).tolist(), []
    for one, other, _, size in merges.astype(int).tolist():
        starts.append(min(starts[one], starts[other]))
        spans.append((starts[-1], starts[-1] + size))
    return leaves, spans
