"""The search: bound a node, round it, fix what can be fixed, and branch on the rest."""

import heapq
import math
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from locinv_conic.algorithms.decomposition.bounding import Bounding, BySubgradients
from locinv_conic.algorithms.decomposition.branching import Branching
from locinv_conic.algorithms.decomposition.heuristics import Heuristics, cost_shares
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.node import Fractions, Node, Region
from locinv_conic.algorithms.decomposition.relaxation import ROUGH, Relaxation
from locinv_conic.problems.base import Bools, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.tracker import Tracker

# The share of a node's open gap that inexact pricing may give away, over all blocks.
_PRICING_LOSS = 0.15


class Search:
    """Making one finds a first design and bound; `run` then closes the gap."""

    def __init__(self, problem: RiskPooling, network: Network, tracker: Tracker, seed: int) -> None:
        self.network, self.tracker = network, tracker
        siting, state = problem.siting, _first_state(problem, network)
        tracker.raise_bound(network.cost.min(axis=0).sum() + network.fixed.min())
        self.heuristics = Heuristics(problem, network, state.copy(), tracker, seed)
        duals, scale = cost_shares(network, self.heuristics.construct())
        self.root = Node(state, np.full(len(duals), -1), duals)
        if siting.min_sites or siting.max_sites is not None:
            everywhere = np.ones(len(state), dtype=bool)
            self.root.regions = (Region(everywhere, siting.min_sites, siting.most_sites),)
        self.relaxation = Relaxation(network, duals, scale, self._tolerance)
        self._open: list[tuple[float, int, Node]] = []
        self._serial = count()

    def run(self, method: type[Bounding]) -> None:
        bounding = method(self.relaxation, self.heuristics, self._report)
        node: Node | None = self.root
        while node is not None and not self.tracker.should_stop():
            children = self._explore(node, bounding)
            if self.tracker.should_stop():
                return
            for child in children:
                heapq.heappush(self._open, (child.bound, next(self._serial), child))
            node = heapq.heappop(self._open)[2] if self._open else None
            self._report(node)

    def bound_root(self) -> None:
        """Only climb at the root, for a design and duals that another method can use."""
        if not self.tracker.should_stop():
            self._bound(self.root, BySubgradients(self.relaxation, self.heuristics, self._report))

    def survivors(self, cutoff: float) -> tuple[Ints, Bools]:
        """The sites' states and the usable lanes, by the root's duals, for designs below `cutoff`.

        The root's own fixings are not reused: they rest on this search's cutoff, not the caller's.
        """
        node = replace(self.root, state=self.heuristics.state.copy(), bound=0.0)
        if self.root.bound == 0:  # Untuned duals rule out nothing, and are slow to price.
            return node.state, np.isfinite(self.network.cost)
        self.relaxation.enter(node)
        self.relaxation.fix_sites(cutoff)
        return node.state, self.relaxation.usable_lanes(cutoff)

    @cached_property
    def _branching(self) -> Branching:
        return Branching(self.network, self.heuristics.regions(self.root), self.relaxation.scale)

    def _report(self, node: Node | None) -> None:
        bounds = [self.relaxation.set_aside, self.tracker.objective]
        bounds += [self._open[0][0]] if self._open else []
        self.tracker.raise_bound(min(*bounds, math.inf if node is None else node.bound))

    def _explore(self, node: Node, bounding: Bounding) -> list[Node]:
        tracker, relaxation = self.tracker, self.relaxation
        fractions = None
        if node.bound < tracker.cutoff:
            tracker.count("nodes")
            fractions = self._bound(node, bounding)
            if node is self.root:
                tracker.statistics["root_bound"] = min(node.bound, tracker.objective)
            else:
                self._branching.learn(node, tracker.cutoff)
        if fractions is None:
            relaxation.set_aside = min(relaxation.set_aside, node.bound)
            return []
        branching, probe = self._branching, bounding.probe()
        children = branching.on_region(node, fractions, bounding.margin, tracker.cutoff, probe)
        children = children or branching.on_lane(node, fractions, relaxation.banned)
        if not children and (node.required >= 0).all():
            self._settle_leaf(node)
        return children

    def _bound(self, node: Node, bounding: Bounding) -> Fractions | None:
        self.relaxation.enter(node)
        self.relaxation.fix_sites(self.tracker.cutoff, ROUGH)
        fractions = None if bounding.is_settled(node) else bounding.bound(node)
        return None if bounding.is_settled(node) else fractions

    def _settle_leaf(self, node: Node) -> None:
        """With every item placed, pricing is exact and the relaxation's choice is the best."""
        relaxation = self.relaxation
        if relaxation.evaluate(node.duals) < math.inf:
            opened = (relaxation.prices.decision == OPEN) & (node.state != CLOSED)
            self.heuristics.exactly(np.flatnonzero(opened), node.required)

    def _tolerance(self, bound: float) -> float:
        """How far pricing may miss in one block, at a node with about this bound."""
        best, tracker = self.heuristics.best, self.tracker
        if best is None:
            return 1e-6 * float(self.relaxation.scale.mean())
        missing = min(abs(tracker.cutoff - bound), 0.05 * tracker.objective)
        blocks = len(self.network.tool_of) * int(best.opened[0])
        return _PRICING_LOSS * max(tracker.wanted_gap * tracker.objective, missing) / blocks


def _first_state(problem: RiskPooling, network: Network) -> Ints:
    """The user's statuses, with each site closed that must serve its own customer and cannot."""
    state = np.array(problem.siting.status, dtype=np.int64)
    for j in np.flatnonzero((network.own_customer >= 0) & (state == CANDIDATE)):
        if np.isinf(network.cost[j, network.customer == network.own_customer[j]]).any():
            state[j] = CLOSED
    return state
