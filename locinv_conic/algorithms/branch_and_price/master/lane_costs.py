"""What serving an item from a site costs, stock aside. It is computed on demand."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Numbering
from locinv_conic.algorithms.branch_and_price.master.rows import Entries, entries
from locinv_conic.algorithms.branch_and_price.master.terms import Sourcing
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.lanes import at_rate
from locinv_conic.problems.pooling import RiskPooling

# Lanes that are computed at once. So many stay in the processor's cache.
_BATCH = 2**16


class LaneCosts:
    """A lane pays for transport out, and for the cheapest way in.

    Where demand is optional, one more site stands for leaving it unserved. Its number is `outside`.
    """

    def __init__(
        self,
        problem: RiskPooling,
        numbering: Numbering,
        sourcing: Sourcing,
        additions: Additions | None,
    ) -> None:
        self.problem, self.numbering = problem, numbering
        self._mean, self._weight = numbering.of_parts(problem.mean), problem.weight
        own_sites, unserved = problem.shape[2], numbering.of_parts(problem.unserved_cost)
        self.outside = own_sites if np.isfinite(unserved).any() else None
        self.sites, self.items = own_sites + bool(self.outside), len(numbering.first_part) - 1
        self._unserved = at_rate(unserved, problem.days_per_year * self._mean)
        self._inbound = sourcing.inbound.min(axis=3)
        self.added = None if additions is None else AddedLanes(additions, problem, numbering)

    def table(self, sites: Ints, items: Ints | None = None) -> Floats:
        """Sites × items, weighted by scenario; infinite where there is no lane."""
        items = np.arange(self.items) if items is None else items
        table, first = np.empty((len(sites), len(items))), 0
        for part in self.batches(sites, items):
            table[first : first + len(part)], first = part, first + len(part)
        return table

    def batches(self, sites: Ints, items: Ints) -> Iterator[Floats]:
        """`table`, a few sites at a time."""
        numbering, lanes = self.numbering, self.problem.lanes
        parts, owner = numbering.parts_of(items)
        s, p, i = numbering.scenario[parts], numbering.product[parts], numbering.customer[parts]
        # Most parts share their customer's lane, so each of those is looked up once.
        shape = (*lanes.layers, self.problem.shape[3])
        keys, shared = _distinct(np.ravel_multi_index((s, p, i), shape, mode="clip"))
        layer, product, customer = np.unravel_index(keys, shape)
        volume = self._weight[s] * self._mean[parts]
        outbound, starts = self._rate[p] * volume, np.flatnonzero(np.diff(owner, prepend=-1))
        inbound, pool = self._inbound.reshape(-1, lanes.shape[0]).T, s * len(self._rate) + p
        step = _BATCH // max(len(parts), 1) + 1
        for some in (sites[first : first + step] for first in range(0, len(sites), step)):
            own = np.minimum(some, lanes.shape[0] - 1)
            cost = lanes.unscaled_cost(layer, product, own[:, None], customer)
            cost = at_rate(cost if shared is None else cost.take(shared, axis=1), outbound)
            if inbound[own].any():
                cost += at_rate(inbound[own].take(pool, axis=1), volume)
            if self.outside in some:
                cost[some == self.outside] = at_rate(self._unserved[parts], self._weight[s])
            cost = np.add.reduceat(cost, starts, axis=1) if numbering.is_tied else cost
            if self.added and self.added.has_costs:
                cost += self.added.costs(some[:, None], items)
            yield cost

    def at(self, sites: Ints, items: Ints) -> Floats:
        """Of some lanes, weighted by scenario."""
        scenario, lane, cost = self.by_scenario(sites, items)
        total = np.bincount(lane, at_rate(cost, self._weight[scenario]), len(sites)).astype(float)
        return total + self.added.costs(sites, items) if self.added else total

    def by_scenario(self, sites: Ints, items: Ints) -> Entries:
        """What some lanes cost if each scenario happens, with the scenarios as rows."""
        numbering = self.numbering
        parts, lane = numbering.parts_of(items)
        s, p, i = numbering.scenario[parts], numbering.product[parts], numbering.customer[parts]
        j = np.minimum(sites[lane], self.problem.shape[2] - 1)
        unit = at_rate(self.problem.lanes.unscaled_cost(s, p, j, i), self._rate[p])
        cost = at_rate(unit + self._inbound[s, p, j], self._mean[parts])
        return Entries(s, lane, np.where(sites[lane] == j, cost, self._unserved[parts]))

    @cached_property
    def _rate(self) -> Floats:
        problem = self.problem
        rate = problem.transport_weight * problem.days_per_year * problem.lanes.scale
        return np.broadcast_to(rate, problem.shape[1])


def _distinct(keys: Ints) -> tuple[Ints, Ints | None]:
    """The distinct keys and each key's place among them; None if they are distinct already."""
    return (keys, None) if (np.diff(keys) > 0).all() else np.unique(keys, return_inverse=True)


class AddedLanes:
    """A user's terms on lanes, by site and item."""

    def __init__(self, additions: Additions, problem: RiskPooling, numbering: Numbering) -> None:
        terms, item_of = additions.on_lanes, np.full(problem.needed.shape, -1)
        item_of[numbering.scenario, numbering.product, numbering.customer] = numbering.item
        item = item_of[terms.scenario, terms.product, terms.customer]
        self._items = len(numbering.first_part) - 1
        keys = (terms.site * self._items + item)[item >= 0]
        self._keys, lane = np.unique(keys, return_inverse=True)
        found = entries(terms.row[item >= 0], lane, terms.value[item >= 0])
        # One more column, with no entries, stands for the lanes that have no terms.
        self._terms = found.by_column(len(self._keys) + 1)
        self._costs = found.weighted(
            1.0 * (np.arange(additions.rows + 1) == additions.rows), len(self._keys) + 1
        )
        self.has_costs = bool(self._costs.any())
        self.by_item = found._replace(column=self._keys[found.column] % max(self._items, 1))

    def costs(self, sites: Ints, items: Ints) -> Floats:
        return self._costs[self._places(sites, items)]

    def of_lanes(self, sites: Ints, items: Ints) -> Entries:
        """In the user's own numbering of rows."""
        return self._terms.take(self._places(sites, items))

    def _places(self, sites: Ints, items: Ints) -> Ints:
        keys = sites.astype(np.int64) * self._items + items
        places = np.searchsorted(self._keys, keys)
        return np.where(np.append(self._keys, -1)[places] == keys, places, len(self._keys))
