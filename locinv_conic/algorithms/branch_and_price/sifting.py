"""The root of a large problem: climb on a core of sites, and price the others only for a bound.

Most sites are never near opening, but their lanes are most of the work and the memory. They are
priced a batch at a time, and those that would open join the core. What the bound then rules out
never reaches the tree.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np

from locinv_conic.algorithms.branch_and_price.bounding import Bounding, Host
from locinv_conic.algorithms.branch_and_price.dual.relaxation import Relaxation
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.params import SiftingParams
from locinv_conic.algorithms.branch_and_price.selection import Selection
from locinv_conic.algorithms.branch_and_price.tree.fixing import Fixing
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node
from locinv_conic.algorithms.branch_and_price.tree.regions import hierarchy_of
from locinv_conic.algorithms.branch_and_price.tree.search import Tree
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN


class Owner(Host, Protocol):
    root: Node
    tree: Tree[Node]

    def new_relaxation(self) -> Relaxation: ...


def is_worth_sifting(master: Master, root: Node, opened: int, params: SiftingParams) -> bool:
    """By a sample of sites, whether many lanes pay. Rows on stock make each far more work."""
    live = np.flatnonzero(root.state != CLOSED)
    lanes = len(live) * master.item_count * (15 if master.rows.touch_stock else 1)
    if lanes < params.least_lanes or len(live) < 5 * opened:
        return False
    costs = master.costs.table(live[:: len(live) // 12 + 1])
    return bool(lanes * (costs < root.duals[: master.item_count]).mean() >= params.least_lanes)


class _Core:
    """A host whose bounds hold for the core alone, and so are neither passed on nor fix sites."""

    def __init__(self, owner: Owner, sites: Ints) -> None:
        self._owner, self.params, whole = owner, owner.params, owner.tracker
        # The core need not be much better known than the whole.
        gap = max(whole.wanted_gap / 3, min(0.05 * (whole.gap or 1.0), 0.002))
        self.tracker = whole.branch_off(whole.price, gap=gap)
        self.tracker.statistics = whole.statistics
        self.fixing = Fixing(owner.new_relaxation(), lambda _: None)
        self.fixing.is_active, self.fixing.relaxation.lanes.sites = False, sites
        self._follow_design()

    def is_settled(self, node: Node) -> bool:
        return node.bound >= self.tracker.cutoff or self.tracker.should_stop()

    def round(self, node: Node, fractions: Fractions, if_open: Floats) -> None:
        self._owner.round(node, fractions, if_open)
        self._follow_design()

    def _follow_design(self) -> None:
        whole = self._owner.tracker
        self.tracker.design, self.tracker.objective = whole.design, whole.objective


class Sifting:
    def __init__(self, owner: Owner, method: Callable[[Host], Bounding]) -> None:
        self._owner, self._method, self._params = owner, method, owner.params.sifting
        self.root, self.tracker = owner.root, owner.tracker
        self._relaxation = owner.fixing.relaxation
        self._order = hierarchy_of(self._relaxation.master, self.root.state != CLOSED).order

    def run(self, opened: Bools) -> None:
        """From a design's sites, until few sites are left outside the core or none would join."""
        root, tracker, duals = self.root, self.tracker, self.root.duals
        is_core, opening = opened.copy(), opened.astype(np.float64)
        for turn in range(self._params.rounds):
            duals, values = self._price_all(duals)
            if tracker.should_stop():
                return
            self._take_bound(duals, values)
            is_live = root.state != CLOSED
            joining = self._joining(values, opening, is_core, turn == 0)
            is_core = self._kept(values, opening, is_core & is_live) | (root.state == OPEN)
            is_core[joining] = True
            if (
                root.bound >= tracker.cutoff
                or not len(joining)
                or is_live.sum() < (1 + self._params.least_outside) * is_core.sum()
            ):
                return
            duals, opening = self._climb(duals, is_core, opening)

    def _climb(self, duals: Floats, is_core: Bools, opening: Floats) -> tuple[Floats, Floats]:
        core = _Core(self._owner, np.flatnonzero(is_core))
        node, relaxation = self._node(is_core, duals), core.fixing.relaxation
        relaxation.enter(node)
        if self.tracker.should_stop():
            return duals, opening
        core.fixing.fix_sites(core.tracker.cutoff)
        found = None if core.is_settled(node) else self._method(core).glimpse(node)
        if node.bound == math.inf:
            return duals, opening
        if found is None:
            return node.duals, 1.0 * (relaxation.pricing.decision == OPEN)
        return node.duals, found.opening

    def _node(self, is_live: Bools, duals: Floats) -> Node:
        state = np.where(is_live, self.root.state, CLOSED)
        return replace(
            self.root, state=state, duals=duals.copy(), bound=-math.inf, alive=None, seen=0
        )

    def _price_all(self, duals: Floats) -> tuple[Floats, Floats]:
        """The duals, with each site's own limits tuned, and a bound on its value at them."""
        live, master = np.flatnonzero(self.root.state != CLOSED), self._relaxation.master
        values, relaxation = np.full(master.sites, np.inf), self._owner.new_relaxation()
        duals = np.minimum(duals, relaxation.most_at(self.root))
        step = self._params.batch_lanes // master.item_count + 1
        for first in range(0, len(live), step):
            if self.tracker.should_stop():
                break
            batch = live[first : first + step]
            node = self._node(np.isin(np.arange(master.sites), batch), duals)
            duals, values[batch] = relaxation.price_apart(node)
        return duals, values

    def _take_bound(self, duals: Floats, values: Floats) -> None:
        root, tree, cutoff = self.root, self._owner.tree, self.tracker.cutoff
        self._relaxation.node = root
        selection = Selection(root.state, root.regions, self._relaxation.cover)
        constant = self._relaxation.constant(duals)
        bound = selection.best(values, np.empty_like(root.state)) + constant
        if bound > root.bound:
            root.bound, root.duals = bound, duals
        tree.report(root.bound)
        self.tracker.statistics["root_bound"] = min(root.bound, self.tracker.objective)
        if bound < cutoff:
            if_closed, if_open = selection.forced_totals(values) + constant
            self._owner.fixing.fix_by(root, if_closed, if_open, cutoff)

    def _joining(self, values: Floats, opening: Floats, is_core: Bools, is_first: bool) -> Ints:
        """The best that would open from each stretch of the map, so that they are spread out."""
        order = self._order[~is_core[self._order] & (self.root.state[self._order] == CANDIDATE)]
        if not is_first:
            rivals = values[(opening > 0.2) & (self.root.state == CANDIDATE)]
            order = order[values[order] < (rivals.max() if len(rivals) else 0.0)]
        stretches = min(int(self._params.joining * opening.sum()) + self._params.spare, len(order))
        if not stretches:
            return order
        return np.array([some[values[some].argmin()] for some in np.array_split(order, stretches)])

    def _kept(self, values: Floats, opening: Floats, is_core: Bools) -> Bools:
        most = int(self._params.kept * opening.sum()) + 2 * self._params.spare
        ranked = np.argsort(np.where(is_core, values, np.inf), kind="stable")
        return is_core & (np.isin(np.arange(len(values)), ranked[:most]) | (opening > 0.005))
