"""Branch on suppliers and sites under Lagrangian bounds, and solve the leaves exactly.

A bound costs microseconds, so thousands of sets of sites can be ruled out in the time that one
linear program takes. For the few that remain, the multipliers rule out nearly every lane as well.
"""

import math
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.branch_and_price.tree.search import Tree
from locinv_conic.algorithms.delivery.diving import Diver
from locinv_conic.algorithms.delivery.params import SearchParams
from locinv_conic.algorithms.delivery.relaxation import Branch, Relaxation
from locinv_conic.algorithms.delivery.volume import Ascent
from locinv_conic.problems.base import Floats, Price
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.tracker import Tracker

# Stands in for a design, so that whatever solves a leaf takes its cost as a cutoff.
_CEILING = object()


class Node(NamedTuple):
    """`reach` is 0 until the branch is a leaf whose multipliers have been tuned."""

    bound: float
    branch: Branch
    multipliers: Floats
    reach: float = 0.0


class SiteSearch:
    def __init__(
        self, relaxation: Relaxation, tracker: Tracker, params: SearchParams | None = None
    ) -> None:
        self.relaxation, self.tracker, self.params = relaxation, tracker, params or SearchParams()
        # So small a plunge goes on only until there is an incumbent.
        self.tree: Tree[Node] = Tree(tracker, plunge=1e-12)
        self._diver = Diver(relaxation, tracker, self.params)
        self._last_hope = tracker.statistics.get("nodes", 0) + self.params.patience

    def run(self) -> None:
        relaxation, tracker = self.relaxation, self.tracker
        root, multipliers = relaxation.tightened(relaxation.root), relaxation.start
        if root is None:
            tracker.raise_bound(math.inf)
            return
        for steps in (self.params.root_steps // 10, self.params.root_steps):
            found = relaxation.ascend(root, multipliers, steps, tracker)
            multipliers = found.multipliers
            self.tree.report(found.bound)
            if found.bound == math.inf:
                return
            self._diver.dive(root, found)
        tracker.statistics["root_bound"] = tracker.bound
        self._root = Node(found.bound, root, multipliers)
        self.tree.run(self._root, self._explore)
        hardest = relaxation.coupling.hardest_rule(multipliers[relaxation.coupling_part])
        if tracker.design is None and hardest:
            tracker.statistics["hardest_rule"] = hardest

    def _explore(self, node: Node) -> list[Node]:
        relaxation, tracker, params = self.relaxation, self.tracker, self.params
        # Without an incumbent little is cut off. A MIP solver finds one, or proves there is none.
        is_overdue = tracker.design is None and tracker.statistics["nodes"] == self._last_hope
        if is_overdue and self._diver.is_infeasible(self._root.branch, self._root.multipliers):
            tracker.raise_bound(math.inf)
            return []
        if node.reach:
            return self._finish(node)
        branch = relaxation.tightened(node.branch)
        if branch is None:
            return []
        is_leaf = branch.status.all()
        steps = params.leaf_steps if is_leaf else params.node_steps
        found = relaxation.ascend(branch, node.multipliers, steps, tracker)
        bound = max(found.bound, node.bound)
        if bound >= tracker.cutoff:
            self.tree.set_aside(bound)
            return []
        if is_leaf:
            self._diver.offer_rounded(branch, found.multipliers)
            reach = params.first_reach * abs(bound) or math.inf
            return [Node(bound, branch, found.multipliers, reach)]
        chosen = np.where(relaxation.chosen > 0, OPEN, CLOSED)
        flipped = found.bound + relaxation.flip
        fixed = (branch.status == CANDIDATE) & (flipped >= tracker.cutoff)
        self.tree.set_aside(flipped[fixed].min(initial=math.inf))
        branch = branch._replace(status=np.where(fixed, chosen, branch.status))
        children = []
        for child in self._split(branch, found):
            turned = (child.status != branch.status) & (child.status != chosen)
            children.append(Node(flipped[turned].max(initial=bound), child, found.multipliers))
        if tracker.statistics["nodes"] % params.nodes_per_dive == 0:
            self._diver.dive(branch, found)
        return children

    def _split(self, branch: Branch, found: Ascent) -> list[Branch]:
        """On a supplier, else on the number of sites, else on a user's variable or on a site."""
        sites, undecided = self.relaxation.sites, branch.status == CANDIDATE
        if not undecided.any():
            return [branch]
        mean = found.mean[: len(undecided)]
        below, fraction = divmod(mean[:sites].sum(), 1)
        is_fractional = min(fraction, 1 - fraction) > self.params.least_fraction
        if undecided[sites:].any():
            undecided[:sites] = False
        elif is_fractional and branch.fewest <= below < branch.most:
            return [branch._replace(most=int(below)), branch._replace(fewest=int(below) + 1)]
        elif halves := self._split_variable(branch, found):
            return halves
        switch = np.where(undecided, np.abs(mean - self.params.split), np.inf).argmin()
        is_switch = np.arange(len(mean)) == switch
        statuses = (np.where(is_switch, side, branch.status) for side in (OPEN, CLOSED))
        return [branch._replace(status=status) for status in statuses]

    def _split_variable(self, branch: Branch, found: Ascent) -> list[Branch]:
        """On the whole variable whose rounding costs most, if that is a fair part of the gap."""
        coupling, least = self.relaxation.coupling, self.params.least_fraction
        if not coupling.integer.any():
            return []
        below, fraction = np.divmod(found.mean[len(branch.status) :], 1)
        can_split = coupling.integer & (branch.lower <= below) & (below + 1 <= branch.upper)
        stake = can_split * np.abs(coupling.own_cost) * np.minimum(fraction, 1 - fraction)
        if stake.max() <= least * (self.tracker.cutoff - found.bound):
            return []
        is_it = np.arange(len(stake)) == stake.argmax()
        return [
            branch._replace(upper=np.where(is_it, below, branch.upper)),
            branch._replace(lower=np.where(is_it, below + 1, branch.lower)),
        ]

    def _finish(self, node: Node) -> list[Node]:
        """Look in a leaf for designs within its reach, or else lift its bound by that much."""
        relaxation, tracker = self.relaxation, self.tracker
        tracker.count("leaf_searches")
        bound, ceiling = relaxation.bound(node.multipliers, node.branch), node.bound + node.reach
        # An exact search is slow to find designs where the customers barely fit, so try first.
        if node.branch.status.all() and self._diver.is_promising(node.bound):
            self._diver.offer_repacked(node.branch, node.multipliers)
        is_last = tracker.design is None or ceiling + node.reach / 2 >= tracker.objective
        ceiling = tracker.objective if is_last else ceiling

        def price(design: object) -> Price:
            if design is _CEILING:
                return Price({"ceiling": ceiling})
            tracker.offer(design)
            return tracker.price(design)

        side = tracker.branch_off(price)
        side.offer(_CEILING)
        relaxation.finish(node.multipliers, node.branch, ceiling - bound, side)
        tracker.timed_out |= side.timed_out
        proved = max(node.bound, min(side.bound, side.objective))
        if is_last or side.design is not _CEILING:
            self.tree.set_aside(proved)
            return []
        return [node._replace(bound=proved, reach=self.params.reach_growth * node.reach)]
