"""The Lagrangian relaxation of one node at a time: its bound at any duals."""

import math
from collections.abc import Callable

import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.columns import Columns, harvest
from locinv_conic.algorithms.branch_and_price.dual.lane_supply import LaneSupply
from locinv_conic.algorithms.branch_and_price.dual.site_limits import SiteLimits
from locinv_conic.algorithms.branch_and_price.master.charges import apply_multipliers, ledger_for
from locinv_conic.algorithms.branch_and_price.master.items import empty_sums
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.params import PricingParams
from locinv_conic.algorithms.branch_and_price.pricing.pricer import Pricer
from locinv_conic.algorithms.branch_and_price.selection import Cover, Selection
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN


class Relaxation:
    """A vector of duals holds those of the items, and then the rows' multipliers.

    Args:
        scale: how far each dual should move for a unit of infeasibility.
        tolerance: how far pricing may miss in one block, at a node with a given bound.
    """

    def __init__(
        self,
        master: Master,
        cover: Cover | None,
        scale: Floats,
        tolerance: Callable[[float], float],
        params: PricingParams,
    ) -> None:
        self.master, self.scale, self.params = master, scale, params
        self.cover, self._tolerance, self.items = cover, tolerance, master.item_count
        self._charges = master.new_charges()
        self.pricer = Pricer(master, self._charges.stock, params)
        self.pricing = self.pricer.pricing
        self.lanes = LaneSupply(master, self.pricing, scale[: self.items], params)
        self.levels = np.zeros(len(master.rows.variables.cost))  # of the variables, as last chosen
        self._has_rows, self._on_stock = len(master.rows) > 0, master.rows.touch_stock
        self._has_options = master.plain_stock.options > 1
        is_plain = not (self._on_stock or self._has_options or master.rows.on_lanes)
        sums, rows = empty_sums(master.items, 1), len(master.rows)
        self._ledger = None if is_plain else ledger_for(self._charges, sums, rows)
        self.least = np.append(np.full(self.items, -np.inf), np.zeros(rows))
        self.site_limits: SiteLimits | None = None

    def tune_site_limits(self) -> None:
        self.site_limits = SiteLimits(self.master, self.scale[self.items :], self.params)

    def enter(self, node: Node) -> None:
        """`value` is then the best at this node, at its duals. Its bound may be its parent's."""
        self.node, self.value = node, -math.inf
        self.follow_fixing()
        self.most = self.most_at(node)
        node.duals = np.minimum(node.duals, self.most)
        if self._has_options and not self._on_stock:
            self._charge_stock(node.duals[self.items :], 1.0)

    def most_at(self, node: Node) -> Floats:
        """The duals' upper limits."""
        return np.append(self.lanes.unserved_costs(node), np.full(len(self.master.rows), np.inf))

    def price_apart(self, node: Node) -> tuple[Floats, Floats]:
        """The node's duals, with its sites' limits tuned, and a bound on each live site's value.

        No site is compared with another, and only the lanes that pay are ever held.
        """
        self.lanes.forget(np.flatnonzero(node.state != CLOSED))
        self.enter(node)
        self.selection = Selection(node.state, (), None)
        duals = node.duals.copy()
        for _ in range(1 if self.site_limits is None else 3):
            self.evaluate(duals, tuned=node.state != CLOSED)
        return duals, self.pricing.site_bound[self.selection.live]

    def follow_fixing(self, lanes_too: bool = True) -> None:
        self.selection = Selection(self.node.state, self.node.regions, self.cover)
        if lanes_too:
            self.lanes.enter(self.node)

    def evaluate(
        self,
        duals: Floats,
        wanted: Floats | None = None,
        effort: int = 0,
        tuned: Bools | None = None,
    ) -> float:
        """The bound at these duals, which the node keeps if they are its best.

        A site is searched in full if it is selected, or if its value may be below `wanted`. The
        multipliers of the `tuned` sites' own limits are improved in place.
        """
        node, pricing = self.node, self.pricing
        pricing.effort = effort or self.params.careful_effort
        pricing.tolerance = self._tolerance(max(self.value, node.bound, node.estimate))
        pricing.wanted[:] = -np.inf if wanted is None else wanted
        value = self._value(duals, 1.0)
        if tuned is not None and self.site_limits is not None:
            value = self._tuned(duals, value, self.site_limits, tuned)
        if value > self.value:
            self.value, node.duals, node.bound = value, duals.copy(), max(node.bound, value)
        return value

    def move_to(self, duals: Floats) -> None:
        """Make these the node's duals, whatever their bound turns out to be."""
        self.value, self.node.duals = -math.inf, duals

    def harvest(self, columns: Columns) -> Ints:
        """Store the sets that the last evaluation chose, and return their numbers."""
        return columns.found[: harvest(self.pricing, self._ledger, columns, self.selection.live)]

    def with_unserved(self, fractions: Fractions) -> Fractions:
        """An item whose dual is at its cost unserved, and that no site takes, is left unserved."""
        outside, (_, favourite, share, _, _) = self.master.costs.outside, fractions
        if outside is not None:
            is_left = (self.node.duals >= self.most)[: self.items] & (share < 0.5)
            favourite[is_left], share[is_left] = outside, 1 - share[is_left]
        return fractions

    def is_ray(self, duals: Floats) -> bool:
        """Whether these duals prove the node infeasible: with no costs, their bound is positive."""
        sizes = np.append(np.ones(self.items), self.master.rows.size)
        ray, pricing = duals / (float(np.abs(duals) @ sizes) or 1.0), self.pricing
        pricing.effort, pricing.tolerance = self.params.careful_effort, 1e-10
        pricing.wanted[:] = -np.inf
        value = self._value(ray, 0.0)
        pricing.objective, pricing.fixed_cost[:] = 1.0, self.master.fixed_cost
        self._charge_stock(0 * ray[self.items :], 1.0)
        self.lanes.enter(self.node)
        return value > 1e-8

    def constant(self, duals: Floats, objective: float = 1.0) -> float:
        """The part of the bound that no site has. Sets `levels`."""
        total = float(duals[: self.items].sum()) + objective * self.master.constant
        rows, multipliers = self.master.rows, duals[self.items :]
        if len(self.levels):
            cost = objective * rows.variables.cost
            cost = cost - rows.on_variables.weighted(multipliers, len(cost))
            self.levels = np.where(cost < 0, self.node.upper, self.node.lower)
            total += float(cost @ self.levels)
        return total + float(multipliers @ rows.least) if self._has_rows else total

    def fixed_costs(self, duals: Floats, objective: float = 1.0) -> Floats:
        """With what the rows charge each site."""
        master = self.master
        charges = master.rows.on_sites.weighted(duals[self.items :], master.sites)
        return objective * master.fixed_cost - charges

    def _value(self, duals: Floats, objective: float) -> float:
        pricing, multipliers = self.pricing, duals[self.items :]
        pricing.duals[:] = duals[: self.items]
        if self._has_rows or objective == 0:
            pricing.objective, pricing.multipliers[:] = objective, multipliers
            pricing.fixed_cost[:] = self.fixed_costs(duals, objective)
        if self._on_stock or objective == 0:
            self._charge_stock(multipliers, objective)
        self.lanes.cover_duals(self.selection.live, self._on_stock)
        return self.pricer.total(self.selection) + self.constant(duals, objective)

    def _tuned(self, duals: Floats, value: float, limits: SiteLimits, tuned: Bools) -> float:
        """A step that lowers its site's value is taken back, and the next is shorter."""
        pricing, multipliers = self.pricing, duals[self.items :]
        tried = np.where(tuned, 0, self.params.limit_steps)
        while (
            value < math.inf and (tried[pricing.decision == OPEN] < self.params.limit_steps).any()
        ):
            limits.columns.size = 0
            self.harvest(limits.columns)
            before, site_values = multipliers.copy(), pricing.site_bound.copy()
            sites = limits.adjust(multipliers, pricing.decision == OPEN, tried)
            if not len(sites):
                break
            value = self._repriced(duals, sites)
            worse = sites[pricing.site_bound[sites] < site_values[sites]]
            if len(worse):
                limits.restore(multipliers, before, worse)
                value = self._repriced(duals, worse)
        return value

    def _repriced(self, duals: Floats, sites: Ints) -> float:
        """After a change in the multipliers of these sites' own limits."""
        pricing, multipliers = self.pricing, duals[self.items :]
        pricing.multipliers[:], pricing.fixed_cost[:] = multipliers, self.fixed_costs(duals)
        apply_multipliers(self._charges, multipliers, self.node.allowed, sites, 1.0)
        if self.lanes.cover_duals(self.selection.live, self._on_stock):
            return self.pricer.total(self.selection) + self.constant(duals)
        return self.pricer.total_again(self.selection, sites) + self.constant(duals)

    def _charge_stock(self, multipliers: Floats, objective: float) -> None:
        sites = self.selection.live if self._on_stock else np.arange(self.master.sites)
        apply_multipliers(self._charges, multipliers, self.node.allowed, sites, objective)
