"""Reduced-cost fixing: ruling out the sites and lanes that would lift the bound to the cutoff."""

from collections.abc import Callable
from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.relaxation import Relaxation
from locinv_conic.algorithms.branch_and_price.master.charges import charge
from locinv_conic.algorithms.branch_and_price.master.lanes import Decisions
from locinv_conic.algorithms.branch_and_price.pricing.sites import Pricing, probe_lanes
from locinv_conic.algorithms.branch_and_price.tree.node import Node
from locinv_conic.algorithms.compiled import kernel
from locinv_conic.problems.base import Floats
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN


class Fixing:
    """`set_aside` is told the least bound of all that is ruled out.

    After `fix_sites`, `if_closed` and `if_open` hold the node's bound with each site so.
    """

    def __init__(self, relaxation: Relaxation, set_aside: Callable[[float], None]) -> None:
        self.relaxation, self._set_aside = relaxation, set_aside
        self.if_closed, self.if_open = np.zeros((2, relaxation.master.sites))
        self.is_active = True

    def fix_sites(self, cutoff: float, effort: int = 0) -> None:
        """The rule of Shu et al. (2005) and Snyder et al. (2007), at the node's duals."""
        relaxation = self.relaxation
        node = relaxation.node
        relaxation.evaluate(node.duals, effort=effort)
        if node.bound >= cutoff:
            return
        totals = relaxation.selection.forced_totals(relaxation.pricing.site_bound)
        self.if_closed, self.if_open = totals + relaxation.constant(node.duals)
        if self.is_active and self.fix_by(node, self.if_closed, self.if_open, cutoff):
            relaxation.follow_fixing(lanes_too=False)
            relaxation.lanes.decided.is_live[:] = node.state != CLOSED

    def fix_by(self, node: Node, if_closed: Floats, if_open: Floats, cutoff: float) -> bool:
        """Decide the sites for which one side reaches the cutoff, and say if there were any."""
        worse = np.maximum(if_closed, if_open)
        fixed = np.flatnonzero((node.state == CANDIDATE) & (worse >= cutoff))
        if len(fixed):
            self._set_aside(worse[fixed].min())
            node.state[fixed] = np.where(if_open[fixed] >= cutoff, CLOSED, OPEN)
            if node.depth == 0:
                self.relaxation.lanes.sites = np.flatnonzero(node.state != CLOSED)
        return len(fixed) > 0

    def lane_bounds(self, probes: bool = False) -> Floats:
        """Just after `fix_sites`: the node's bound if each of its alive lanes were used.

        With `probes`, each block is solved again for each of its lanes, which is far sharper.
        """
        relaxation = self.relaxation
        pricing, decided = relaxation.pricing, relaxation.lanes.decided
        rise = np.zeros(len(pricing.known.cost) if probes else 0)
        leaving = np.zeros(relaxation.items)
        if probes:
            pricer, state = relaxation.pricer, relaxation.node.state
            probe_lanes(pricing, pricer.oracle, pricer.block, state, rise, leaving)
        bounds = np.empty(len(decided.alive))
        _bound_lanes(pricing, decided, self.if_open, rise, leaving, bounds)
        return bounds

    def fix_lanes(self, cutoff: float, probes: bool = False) -> None:
        """Just after `fix_sites`. An item with one lane left must use it."""
        relaxation, master = self.relaxation, self.relaxation.master
        node, known = relaxation.node, relaxation.lanes.known
        if cutoff == inf or not master.items.monotone:
            return
        bounds, alive = self.lane_bounds(probes), relaxation.lanes.decided.alive
        stays = bounds < cutoff
        self._set_aside(bounds.min(where=~stays, initial=inf))
        left = alive[stays]
        # Children share this list, so a long one is replaced only if it shrinks by much.
        if len(left) < 0.8 * len(alive) or len(alive) < 20_000:
            node.alive = left
        choices = np.bincount(known.item[left], minlength=relaxation.items)
        choices[known.ceiling < inf] = 2
        only = left[(choices[known.item[left]] == 1) & (node.required[known.item[left]] < 0)]
        if not choices.all():
            node.bound = inf
        elif len(only):
            node.required = node.required.copy()
            node.required[known.item[only]], node.state[known.site[only]] = known.site[only], OPEN
        relaxation.lanes.enter(node)


@kernel
def _bound_lanes(
    pricing: Pricing,
    decided: Decisions,
    if_open: Floats,
    rise: Floats,
    leaving: Floats,
    out: Floats,
) -> None:
    """A site that takes an item of positive reduced cost loses at least that much.

    Infinite for a lane that the node's own decisions rule out.
    """
    items, stock, known = pricing.items, pricing.stock, pricing.known
    for place, lane in enumerate(decided.alive):
        j, item = known.site[lane], known.item[lane]
        required, is_own = decided.required[item], decided.own_customer[j] == items.customer[item]
        if not decided.is_live[j] or decided.is_banned[lane] or 0 <= required != j:
            out[place] = inf
        elif is_own or required == j:
            out[place] = -inf
        else:
            cost = known.cost[lane] - pricing.duals[item]
            if len(known.entries.row):
                cost += charge(known.entries, lane, pricing.multipliers)
            for part in range(items.first_part[item], items.first_part[item + 1]):
                source = stock.source(j, stock.slots - 1) + items.pool[part]
                cost += stock.unit[source] * items.mean[part]
            # A lane that is chosen has a negative rise, which takes back its own part of `leaving`.
            probed = rise[lane] if len(rise) else 0.0
            out[place] = if_open[j] + leaving[item] + (probed if probed < 0 else max(cost, probed))
