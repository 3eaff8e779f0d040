"""The search: bound a node, round it, fix what can be fixed, and branch on the rest."""

import heapq
import math
import os
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from locinv_conic.algorithms.decomposition.branching import Branching
from locinv_conic.algorithms.decomposition.bundle import Bundle
from locinv_conic.algorithms.decomposition.tune import U
from locinv_conic.algorithms.decomposition.generation import Generation
from locinv_conic.algorithms.decomposition.heuristics import Heuristics, cost_shares
from locinv_conic.algorithms.decomposition.master import Master
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.node import Fractions, Node, Region
from locinv_conic.algorithms.decomposition.regions import Hierarchy, hierarchy_of
from locinv_conic.algorithms.decomposition.relaxation import Relaxation
from locinv_conic.algorithms.decomposition.volume import Ascent
from locinv_conic.problems.base import Bools, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.tracker import Tracker

T = [float(x) for x in os.environ.get("TP", "40,20,25,0.3,0.1,0,0.2,4,0,0.1,30,0,1").split(",")]
V = os.environ.get("V")


class Search:
    """Bounds come from the volume algorithm, from column generation, or from one after the other."""

    def __init__(self, problem: RiskPooling, network: Network, tracker: Tracker, seed: int) -> None:
        self.network, self.tracker = network, tracker
        siting = problem.siting
        state = np.array(siting.status, dtype=np.int64)
        for j in np.flatnonzero((network.own_customer >= 0) & (state == CANDIDATE)):
            if np.isinf(network.cost[j, network.customer == network.own_customer[j]]).any():
                state[j] = CLOSED
        self.heuristics = Heuristics(problem, network, state.copy(), tracker, seed)
        duals, scale = cost_shares(network, self.heuristics.construct())
        if V: print("constructed", tracker.objective, tracker.seconds)
        self.root = Node(state, np.full(len(duals), -1), duals)
        if siting.min_sites or siting.max_sites is not None:
            self.root.regions = (Region(np.ones(len(state), bool), siting.min_sites, siting.most_sites),)
        self.relaxation = Relaxation(network, scale, self._tolerance)
        self._plausible = 100 * float(np.abs(duals).sum() + scale.sum())
        tracker.raise_bound(network.cost.min(axis=0).sum() + network.fixed.min())
        self._open: list[tuple[float, int, Node]] = []
        self._serial = count()
        self._until_annealing = self._annealing_pause = 1
        self._branching: Branching | None = None
        self._master: Master | None = None
        self._bundle: Bundle | None = None
        self._estimate = -math.inf

    @cached_property
    def _regions(self) -> Hierarchy:
        return hierarchy_of(self.network, self.root.state != CLOSED)

    def run(self, ascent: bool, generation: bool) -> None:
        tracker, node = self.tracker, self.root
        self._ascent, self._master = ascent, Master(self.relaxation) if generation else None
        if ascent and generation and U("bundle", 1) and not self.network.tooling.any():
            self._bundle, self._master = Bundle(self.relaxation), None
        while node is not None:
            children = self._explore(node)
            if tracker.should_stop():
                return
            for child in children[1:]:
                heapq.heappush(self._open, (child.bound, next(self._serial), child))
            node = self._next(children[0] if children else None)
            self._report(node)

    def bound_root(self) -> None:
        """Only climb at the root, for a design and duals that another method can use."""
        self._ascent = True
        self._bound(self.root)
        self._report(self.root)

    def survivors(self, cutoff: float) -> tuple[Ints, Bools]:
        """The sites' states and the usable lanes, by the root's duals, for designs below `cutoff`.

        The root's own fixings are not reused: they rest on this search's cutoff, not the caller's.
        """
        node = replace(self.root, state=self.heuristics.state.copy(), bound=0.0)
        self.relaxation.enter(node)
        self.relaxation.fix_sites(cutoff)
        return node.state, self.relaxation.usable_lanes(cutoff)

    def _next(self, dive: Node | None) -> Node | None:
        """Dive while the bound is near the least, since that finds designs; else take the least."""
        cutoff = self.tracker.cutoff
        if dive is not None:
            least = self._open[0][0] if self._open else dive.bound
            if dive.bound <= least + T[3] * (cutoff - least):
                return dive
            heapq.heappush(self._open, (dive.bound, next(self._serial), dive))
        return heapq.heappop(self._open)[2] if self._open else None

    def _report(self, node: Node | None) -> None:
        bounds = [self.relaxation.set_aside, self.tracker.objective]
        bounds += [self._open[0][0]] if self._open else []
        self.tracker.raise_bound(min(*bounds, math.inf if node is None else node.bound))

    def _is_settled(self, node: Node) -> bool:
        """Whether the node needs no more work; its bound is passed on either way."""
        self._report(node)
        return node.bound >= self.tracker.cutoff or self.tracker.should_stop()

    def _explore(self, node: Node) -> list[Node]:
        tracker, relaxation = self.tracker, self.relaxation
        fractions = None
        if node.bound < tracker.cutoff:
            tracker.count("nodes")
            fractions = self._bound(node)
            if node is self.root:
                tracker.statistics["root_bound"] = min(node.bound, tracker.objective)
            if self._branching:
                self._branching.learn(node, tracker.cutoff)
        if os.environ.get("N"): print(f"node d{node.depth} {node.bound:.2f} est {node.estimate:.1f} lb {tracker.bound:.2f} ub {tracker.objective:.2f} live {len(relaxation.rules.live)} open {len(self._open)} req {(node.required>=0).sum()} t {tracker.seconds:.2f} steps {tracker.statistics.get('steps')}")
        if fractions is None or self._is_settled(node):
            relaxation.set_aside = min(relaxation.set_aside, node.bound)
            return []
        if self._branching is None:
            self._branching = Branching(self.network, self._regions, relaxation.scale)
        master = self._master
        probe = (lambda *limit: master.value_with_count(*limit, tracker)) if master and self._exact else None
        margin = 1e-3 if self._exact else 0.1
        if bundle := self._bundle:
            bundle.widen()
            left = min(tracker.cutoff - bundle.estimate, 0.02 * abs(bundle.estimate))
            probe = lambda *limit: bundle.value_with_count(*limit, U("ptol", .03) * left)
            margin = U("margin", .05)
        children = self._branching.split(node, fractions, relaxation.banned, tracker.cutoff, probe, margin)
        if not children and (node.required >= 0).all():
            self._settle_leaf(node)
        return children

    def _try_branch(self, node: Node, members: Bools, least: int, most: int) -> float:
        child = node.with_count(members, least, most)
        self.relaxation.enter(child)
        self.relaxation.evaluate(child.duals)
        Ascent(self.relaxation).climb(int(T[11]), self.tracker)
        return child.bound

    def _settle_leaf(self, node: Node) -> None:
        """With every item placed, pricing is exact and the relaxation's choice is the best design."""
        relaxation = self.relaxation
        if relaxation.evaluate(node.duals) < math.inf:
            opened = (relaxation.prices.decision == OPEN) & (node.state != CLOSED)
            self.heuristics.exactly(np.flatnonzero(opened), node.required)

    def _bound(self, node: Node) -> Fractions | None:
        tracker, relaxation = self.tracker, self.relaxation
        relaxation.enter(node)
        relaxation.fix_sites(tracker.cutoff)
        fractions, self._exact = None, False
        node.estimate = node.bound
        if self._bundle:
            return self._descend(node, self._bundle)
        if self._ascent:
            fractions = self._climb(node)
            if not self._is_settled(node) and self._anneal(node, fractions):
                fractions = self._climb(node)
        if self._master and not self._is_settled(node) and self._needs_lp(node, fractions):
            fractions = self._generate(node, self._master) or fractions
        if fractions is None and not self._is_settled(node):
            fractions = self._climb(node)
        return fractions

    def _descend(self, node: Node, bundle: Bundle) -> Fractions | None:
        tracker, relaxation = self.tracker, self.relaxation
        is_root = node is self.root
        if is_root and U("warm", 0):
            Ascent(relaxation).climb(U("warm", 0), tracker)
            relaxation.fix_sites(tracker.cutoff)
        if self._is_settled(node):
            return None
        bundle.start()
        rough = not self.network.stock.separable
        for turn in range(U("rturns", 20) if is_root else U("turns", 3)):
            for _ in range(U("steps", 20)):
                left = min(tracker.cutoff - bundle.estimate, 0.02 * abs(bundle.estimate))
                enough = U("enough", .1) * abs(left) + 0.03 * tracker.wanted_gap * abs(bundle.estimate)
                if bundle.promise < enough or self._is_settled(node) or (rough and left < -U("past", .5) * bundle.promise):
                    break
                bundle.step(enough, rough)
                tracker.count("steps")
            if self._is_settled(node):
                return None
            before = bundle.estimate
            self._estimate = node.estimate = bundle.estimate
            relaxation.value, node.duals = -math.inf, bundle.centre
            relaxation.fix_sites(tracker.cutoff)
            self._estimate = -math.inf
            if self._is_infeasible(node) or self._is_settled(node):
                return None
            bundle.take(relaxation.new_columns())
            bundle.promise += before - bundle.estimate
            fractions, cutoff = bundle.fractions(), tracker.cutoff
            if V: print(f"  turn est {before:.1f} {bundle.estimate:.1f} promise {bundle.promise:.1f} valid {node.bound:.1f} ub {tracker.objective:.1f} live {len(relaxation.rules.live)} steps {tracker.statistics.get('steps')} t {tracker.seconds:.2f}")
            if is_root or turn == 0:
                self._round(node, fractions, is_root)
                self._anneal(node, fractions)
            if self._is_settled(node):
                return None
            node.estimate = bundle.estimate
            if tracker.cutoff == cutoff and bundle.promise < U("again", 2) * enough and bundle.estimate < cutoff:
                break
            rough = rough and bundle.estimate + bundle.promise < cutoff
            bundle.promise = max(bundle.promise, 2 * enough)
        return fractions

    def _anneal(self, node: Node, fractions: Fractions) -> bool:
        """Anneal less and less often while it fails; say whether it found a better design."""
        self._until_annealing -= 1
        if self._until_annealing > 0 or not self.heuristics.limited:
            return False
        before = self.tracker.objective
        self.heuristics.anneal(fractions, self._regions)
        if V: print("  annealed", self.tracker.objective, self.tracker.seconds)
        found = self.tracker.objective < before
        self._annealing_pause = 1 if found else self._annealing_pause + T[12]
        self._until_annealing = self._annealing_pause
        return found

    def _needs_lp(self, node: Node, fractions: Fractions | None) -> bool:
        if fractions is None or len(node.duals) <= T[5]:
            return True
        doubt = np.minimum(fractions.opening, 1 - fractions.opening)[node.state == CANDIDATE]
        return doubt.max(initial=0) < T[6]

    def _tolerance(self, bound: float) -> float:
        """How far pricing may miss in one block: all of them lose a little of the open gap."""
        best = self.heuristics.best
        if best is None:
            return 1e-6 * float(self.relaxation.scale.mean())
        tracker, blocks = self.tracker, len(self.network.tool_of) * best.opened[0]
        missing = min(abs(tracker.cutoff - max(bound, self._estimate)), 0.05 * tracker.objective)
        return max(0.1 * tracker.wanted_gap * tracker.objective, U("tol", .1) * missing) / blocks

    def _is_infeasible(self, node: Node) -> bool:
        if self.tracker.design is None and node.bound > self._plausible:
            if self.relaxation.proves_infeasible():
                node.bound = math.inf
        return node.bound == math.inf

    def _climb(self, node: Node) -> Fractions:
        tracker, relaxation = self.tracker, self.relaxation
        ascent, is_root = Ascent(relaxation), node is self.root
        steps, rounds = (int(T[0]), int(T[1])) if is_root else (int(T[2]), int(T[7]))
        for turn in range(rounds):
            before = relaxation.value
            ascent.climb(steps, tracker, keep_columns=self._master is not None and (turn > 0 or not is_root))
            if self._is_settled(node):
                break
            relaxation.fix_sites(tracker.cutoff)
            if V: print(f"  vol {node.bound:.2f} ub {tracker.objective:.2f} live {len(relaxation.rules.live)} lanes {relaxation.lanes.first[-1]} stride {ascent._stride:.4f} t {tracker.seconds:.2f}")
            if is_root or turn == 0 or T[8]:
                self._round(node, ascent.fractions, is_root)
            if self._is_infeasible(node) or self._is_settled(node):
                break
            if relaxation.value - before < T[9] * (tracker.cutoff - relaxation.value) and turn > is_root:
                break
        return ascent.fractions

    def _generate(self, node: Node, master: Master) -> Fractions | None:
        tracker, relaxation = self.tracker, self.relaxation
        generation, fractions = Generation(relaxation, master), None
        for turn in count(1):
            generation.step(tracker)
            if self._is_infeasible(node) or self._is_settled(node) or not generation.solved:
                return None
            generation.finished |= self._ascent and turn >= T[10]
            if generation.finished or (node is self.root and turn % 5 == 0):
                fractions = master.fractions()
                self._round(node, fractions, node is self.root)
                relaxation.fix_sites(tracker.cutoff)
                if self._is_settled(node):
                    return None
                generation.finished &= not master.follow_fixing() or turn >= T[10]
            if generation.finished:
                break
        self._exact = True
        return fractions

    def _round(self, node: Node, fractions: Fractions, thorough: bool) -> None:
        relaxation = self.relaxation
        candidates = None
        if thorough:
            live = np.flatnonzero(node.state == CANDIDATE)
            order = np.lexsort((relaxation.reversal[live], -fractions.opening[live]))
            candidates = live[order[: 20 + int(4 * fractions.opening.sum())]]
        self.heuristics.round(fractions, candidates)
        if V: print(f"  rounded {self.tracker.objective:.2f} t {self.tracker.seconds:.2f}")
