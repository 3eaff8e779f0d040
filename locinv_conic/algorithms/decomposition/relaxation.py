"""The Lagrangian relaxation of one node at a time: its bound, and the sites that it can fix."""

import math
from collections.abc import Callable

import numpy as np

from locinv_conic.algorithms.decomposition.columns import (
    empty_columns,
    fullness,
    harvest,
    keep_only,
    rate_columns,
)
from locinv_conic.algorithms.decomposition.coupled import Care
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.node import Node
from locinv_conic.algorithms.decomposition.pricer import Pricer
from locinv_conic.algorithms.decomposition.pricing import (
    empty_lanes,
    gather,
)
from locinv_conic.algorithms.decomposition.selection import reversal_costs
from locinv_conic.algorithms.decomposition.stock import (
    HOLDING,
    ORDERING,
    ROOT_DEMAND,
    ROOT_VARIANCE,
)
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

# How many bounds the search of one block may compute before it settles for a weaker one.
ROUGH, CAREFUL = 40, 300
# How far above its dual, in units of its scale, an item's lanes are kept at hand.
_HEADROOM = 0.35


class Relaxation:
    """`scale` is the size of a sensible change in each dual. `node` holds the best duals so far.

    `set_aside` is the least bound of everything that fixing has removed from the search.
    """

    def __init__(
        self, network: Network, duals: Floats, scale: Floats, tolerance: Callable[[float], float]
    ) -> None:
        self.network, self.scale, self._tolerance = network, scale, tolerance
        self.set_aside = math.inf
        self._pricer = Pricer(network)
        self.prices = self._pricer.prices
        self._plausible = 100 * float(np.abs(duals).sum() + scale.sum())
        self.columns = empty_columns(network)
        self.found = np.zeros(self.prices.block_cost.size, dtype=np.int64)
        self.banned = np.zeros(network.cost.shape, dtype=bool)
        self.reversal = np.zeros(len(network.fixed))
        self._room = empty_lanes(network, 0)
        self._bans: tuple[tuple[int, int], ...] = ()

    def enter(self, node: Node) -> None:
        for lane in self._bans:
            self.banned[lane] = False
        for lane in node.banned:
            self.banned[lane] = True
        self.node, self._bans, self.rules = node, node.banned, node.rules()
        self.value = -math.inf  # at node.duals; node.bound may be higher, from the parent
        self.reach(node.duals)

    def reach(self, duals: Floats) -> None:
        """Gather the lanes that can pay at these duals, and somewhat above."""
        network, node = self.network, self.node
        headroom = _HEADROOM * np.maximum(self.scale, np.abs(duals - node.duals))
        self.ceiling = np.maximum(duals, node.duals) + (headroom if network.monotone else np.inf)
        arguments = network, node.state, self.banned, node.required, self.ceiling
        while (size := gather(*arguments, self._room)) > len(self._room.item):
            self._room = empty_lanes(network, size + size // 2)
        self.lanes = self._room
        self.lanes.chosen[:size] = False

    def evaluate(self, duals: Floats, wanted: Floats | None = None, effort: int = CAREFUL) -> float:
        """The bound at these duals, which the node keeps if they are its best.

        A site is searched in full if it may open, or if its value may be below `wanted`.
        """
        node = self.node
        if (duals > self.ceiling).any():
            self.reach(duals)
        care = Care(float(self._tolerance(max(self.value, node.bound, node.estimate))), effort)
        value = self._pricer.bound(self.lanes, self.rules, duals, wanted, care)
        if value > self.value:
            self.value, node.duals, node.bound = value, duals.copy(), max(node.bound, value)
        return value

    def move_to(self, duals: Floats) -> None:
        """Make these the node's duals, whatever their bound turns out to be."""
        self.value, self.node.duals = -math.inf, duals

    def new_columns(self) -> Ints:
        """The numbers of the columns that the last evaluation chose."""
        count = harvest(self.lanes, self.rules.live, self.prices, self.columns, self.found)
        return self.found[:count]

    def promising(self, most: int) -> Ints:
        """After `fix_sites`: the stored columns that fit the node and lose least at its duals."""
        columns, node = self.columns, self.node
        excess: Floats = np.empty(int(columns.size[0]))
        rate_columns(columns, node.state != CLOSED, self.banned, node.required, node.duals, excess)
        fitting = np.flatnonzero(excess < np.inf)
        site, block = columns.site[fitting], columns.block[fitting]
        to_open = np.where(self.prices.decision == OPEN, 0.0, self.reversal)
        excess = excess[fitting] - self.prices.block_bound[site, block]
        excess += to_open[site] / len(self.network.tool_of)
        return fitting[np.argsort(excess, kind="stable")[:most]]

    def make_room(self) -> None:
        """Thin out the columns if their store is filling up, which changes their numbers."""
        if fullness(self.columns) > 0.7:
            size = int(self.columns.size[0])
            kept = np.union1d(self.promising(size // 8), np.arange(size - size // 4, size))
            keep_only(self.columns, kept)

    def fix_sites(self, cutoff: float, effort: int = CAREFUL) -> None:
        """Fix each site open or closed if the other choice lifts the bound to the cutoff.

        This is the rule of Shu et al. (2005) and Snyder et al. (2007). It leaves the prices at
        the node's duals, and in `reversal` what going against them costs.
        """
        node, prices = self.node, self.prices
        value = self.evaluate(node.duals, effort=effort)
        if node.bound >= cutoff:
            return
        reversal_costs(self.rules, prices.site_bound, prices.decision, self.reversal)
        fixed = (node.state == CANDIDATE) & (value + self.reversal >= cutoff)
        if fixed.any():
            self.set_aside = min(self.set_aside, value + self.reversal[fixed].min())
            node.state[fixed] = prices.decision[fixed]
            self.rules = node.rules()

    def usable_lanes(self, cutoff: float) -> Bools:
        """After `fix_sites`: the lanes whose use need not lift the bound to the cutoff."""
        network, node = self.network, self.node
        usable = np.zeros(network.cost.shape, dtype=bool)
        for j in self.rules.live if self.value < cutoff else ():
            room = (
                cutoff - self.value - (0 if self.prices.decision[j] == OPEN else self.reversal[j])
            )
            # An item can lower a site's other costs only through negative correlation.
            limit = node.duals + room if network.monotone and room < np.inf else np.inf
            own = network.customer == network.own_customer[j]
            usable[j] = network.cost[j] < np.where(own, np.inf, limit)
        return usable

    def proves_infeasible(self) -> bool:
        """Whether the duals are a Farkas ray: with all costs 0, their bound is still positive."""
        network, stock = self.network, self.network.stock
        if not self._plausible < self.node.bound < math.inf:
            return False
        rates = stock.rates.copy()
        rates[..., [ORDERING, HOLDING, ROOT_DEMAND, ROOT_VARIANCE]] = 0.0
        free = network._replace(
            cost=np.where(np.isfinite(network.cost), 0.0, np.inf),
            fixed=0 * network.fixed,
            tooling=0 * network.tooling,
            stock=stock._replace(rates=rates),
        )
        ray = self.node.duals / (np.abs(self.node.duals).sum() or 1.0)
        check = Relaxation(free, ray, 0 * ray, lambda _: 1e-9)
        check.enter(self.node.child())
        return check.evaluate(ray) > 1e-7
