"""Keeps at hand every lane that can pay at the current duals, so that each bound is valid."""

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.lanes import (
    Decisions,
    KnownLanes,
    gather,
    no_lanes,
    raise_ceiling,
    room_for_lanes,
)
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.params import PricingParams
from locinv_conic.algorithms.branch_and_price.pricing.sites import Pricing
from locinv_conic.algorithms.branch_and_price.tree.node import Node
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED

# With so few lanes, it is quicker to price them all than to check which are needed.
_HANDFUL = 600


class LaneSupply:
    """Fills `pricing.known` and `pricing.lanes`. `sites` are all that any node may open."""

    def __init__(
        self, master: Master, pricing: Pricing, scale: Floats, params: PricingParams
    ) -> None:
        self.master, self.pricing, self.known = master, pricing, pricing.known
        self._scale, self._params = scale, params
        self.sites = np.flatnonzero(master.state != CLOSED)
        none = np.zeros(0, dtype=np.int32)
        self.decided = Decisions(
            none, master.state != CLOSED, none.astype(int), none > 0, master.own_customer
        )
        self._bans: list[int] = []
        self._needed: Floats | None = None
        self._ceiling: Floats | None = None
        self._has_all, self._looks_ahead = False, True
        # Headroom grows while the duals pass it soon after a gathering, and shrinks otherwise.
        self._headroom, self._calls = params.headroom, 0
        self._unserved = np.full(master.item_count, np.inf)
        if master.costs.outside is not None and np.isinf(master.problem.cost_limits).all():
            self._unserved = master.costs.table(np.array([master.costs.outside]))[0]
        # A lane that a site must use is known from the start, whatever it costs.
        owners, items = master.own_lanes
        cost, self._floor = master.costs.at(owners, items), np.full(master.item_count, -np.inf)
        np.maximum.at(
            self._floor,
            items,
            np.where(np.isfinite(cost), cost + 1e-9 * abs(cost) + 1e-300, -np.inf),
        )

    def enter(self, node: Node) -> None:
        self.node, self._needed = node, None
        self._ceiling, decided = None, self.decided
        decided.is_live[:], decided.required = node.state != CLOSED, node.required
        decided.is_banned[self._bans] = False
        self._bans = list(node.banned)
        self._follow_known()

    def forget(self, sites: Ints) -> None:
        """Start afresh with these sites, for duals that will hardly move."""
        self.known = self.pricing.known = no_lanes(self.master.item_count)
        self.sites, self._looks_ahead, self._headroom = sites, False, 0.0

    def unserved_costs(self, node: Node) -> Floats:
        """What leaving each item unserved costs, where it may be. No dual need be higher."""
        outside, known = self.master.costs.outside, self.known
        if outside is None:
            return self._unserved
        costs = np.where((node.required < 0) | (node.required == outside), self._unserved, np.inf)
        costs[known.item[self._bans][known.site[self._bans] == outside]] = np.inf
        return costs

    def cover_duals(self, live: Ints, stock_is_charged: bool) -> bool:
        """Gather again if the duals in `pricing` have passed the lanes' ceiling; say if so."""
        if self._ceiling is not None and self._has_all:
            return False
        needed, self._calls = self._most_that_pays(live, stock_is_charged), self._calls + 1
        if self._ceiling is not None and (needed <= self._ceiling).all():
            return False
        if self._ceiling is not None:
            self._adapt_headroom()
        before, self._needed = needed if self._needed is None else self._needed, needed
        with np.errstate(invalid="ignore"):
            step = np.fmax(self._scale, np.abs(needed - before))
            ceiling = np.fmax(needed, np.maximum(needed, before) + self._headroom * step)
        if (ceiling > self.known.ceiling).any():
            self._extend(self._ahead_of(ceiling, needed) if self._looks_ahead else ceiling)
        self._has_all, self._calls = len(self.decided.alive) <= _HANDFUL and self.is_complete, 0
        self._gather(np.full(len(needed), np.inf) if self._has_all else ceiling)
        if self.pricing.lanes.first[-1] > self._params.most_gathered * len(self.decided.alive):
            self._gather(self.known.ceiling)
        return True

    def _adapt_headroom(self) -> None:
        least = self._params.headroom
        factor = 1.25 if self._calls < 5 else 0.9 if self._calls > 15 else 1.0
        self._headroom = min(max(self._headroom * factor, least), 4 * least) * self._looks_ahead

    def _ahead_of(self, ceiling: Floats, needed: Floats) -> Floats:
        """A ceiling for the known lanes, raised only for the items that are about to pass it."""
        params, lanes = self._params, len(self.sites) * len(needed)
        if lanes <= params.few_lanes or len(self.known.cost) > 0.7 * lanes:
            return np.full(len(needed), np.inf)
        spare = max(params.known_headroom - params.headroom, 0.0) * self._scale
        return np.where(ceiling + 0.5 * spare > self.known.ceiling, ceiling + spare, -np.inf)

    @property
    def is_complete(self) -> bool:
        return bool(self.known.ceiling.min() == np.inf)

    def know_all(self) -> KnownLanes:
        if not self.is_complete:
            self._extend(np.full(len(self._scale), np.inf))
        return self.known

    def of_item(self, item: int) -> Ints:
        """The numbers of all the lanes that the node leaves an item."""
        if self.known.ceiling[item] < np.inf:
            self._extend(np.where(np.arange(len(self._scale)) == item, np.inf, -np.inf))
        decided = self.decided
        lanes = decided.alive[self.known.item[decided.alive] == item]
        is_live = self.node.state[self.known.site[lanes]] != CLOSED
        return lanes[is_live & ~decided.is_banned[lanes]]

    def _most_that_pays(self, live: Ints, stock_is_charged: bool) -> Floats:
        """For each item, a cost from which on no lane's reduced cost is negative."""
        master, pricing = self.master, self.pricing
        if pricing.objective == 0 or not master.items.monotone:
            return np.full(master.item_count, np.inf)
        needed, stock = pricing.duals.copy(), pricing.stock
        if len(master.rows.most_on_lanes.row):
            needed += master.rows.most_on_lanes.weighted(pricing.multipliers, len(needed))
        if stock_is_charged:
            unit = stock.unit.reshape(-1, stock.slots, stock.pools)[live, -1].min(
                axis=0, initial=np.inf
            )
            needed -= master.numbering.by_item(
                unit.clip(max=1e100)[master.items.pool] * master.items.mean
            )
        return needed

    def _extend(self, ceiling: Floats) -> None:
        master = self.master
        raise_ceiling(
            self.known, master.costs, master.rows, self.sites, np.maximum(ceiling, self._floor)
        )
        self._follow_known()

    def _follow_known(self) -> None:
        node, decided, count = self.node, self.decided, len(self.known.cost)
        if node.alive is None or node.seen < count:
            fresh = np.arange(node.seen, count, dtype=np.int32)
            node.alive = fresh if node.alive is None else np.append(node.alive, fresh)
            node.seen = count
        if len(decided.is_banned) < count:
            decided.is_banned = np.zeros(count, dtype=bool)
        decided.alive, decided.is_banned[self._bans] = node.alive, True

    def _gather(self, ceiling: Floats) -> None:
        pricing, self._ceiling = self.pricing, ceiling
        while (
            size := gather(self.known, pricing.items, self.decided, ceiling, pricing.lanes)
        ) > len(pricing.lanes.item):
            pricing.lanes = room_for_lanes(len(pricing.lanes.first) - 1, size + size // 4)
