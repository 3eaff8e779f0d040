"""Three ways to raise a node's bound. Each rounds what it finds, and fixes sites as it goes."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from itertools import count

import numpy as np

from locinv_conic.algorithms.decomposition.branching import Probe
from locinv_conic.algorithms.decomposition.bundle import Bundle
from locinv_conic.algorithms.decomposition.heuristics import Heuristics
from locinv_conic.algorithms.decomposition.node import Fractions, Node
from locinv_conic.algorithms.decomposition.relaxation import CAREFUL, ROUGH, Relaxation
from locinv_conic.algorithms.decomposition.volume import Ascent
from locinv_conic.problems.siting import CANDIDATE


class Bounding(ABC):
    """`report` passes a node's bound on to the tracker."""

    # A count this near a whole number is noise, and no reason to branch.
    margin = 0.1

    def __init__(
        self, relaxation: Relaxation, heuristics: Heuristics, report: Callable[[Node], None]
    ) -> None:
        self.relaxation, self.heuristics, self._report = relaxation, heuristics, report
        self.tracker = heuristics.tracker

    @abstractmethod
    def bound(self, node: Node) -> Fractions | None:
        """Work on the relaxation's node; return a relaxed solution unless the node is settled."""

    def probe(self) -> Probe | None:
        """A quick estimate for the branches of the node just bounded, if there is one."""
        return None

    def is_settled(self, node: Node) -> bool:
        """Whether the node needs no more work; its bound is passed on either way."""
        if self.tracker.design is None and self.relaxation.proves_infeasible():
            node.bound = math.inf
        self._report(node)
        return node.bound >= self.tracker.cutoff or self.tracker.should_stop()

    def _round(self, node: Node, fractions: Fractions) -> None:
        """At the root, local search also tries the sites that came nearest to opening."""
        candidates = None
        if node.depth == 0:
            free = np.flatnonzero(node.state == CANDIDATE)
            order = np.lexsort((self.relaxation.reversal[free], -fractions.opening[free]))
            candidates = free[order[: 20 + int(4 * fractions.opening.sum())]]
        self.heuristics.round(fractions, candidates)
        if (node.depth or self.heuristics.limited) and not self.is_settled(node):
            self.heuristics.try_harder(fractions)


class BySubgradients(Bounding):
    """The volume algorithm, in turns, until a turn closes little of what is open."""

    def bound(self, node: Node) -> Fractions | None:
        tracker, relaxation, is_root = self.tracker, self.relaxation, node.depth == 0
        ascent = Ascent(relaxation)
        steps, turns = (40, 20) if is_root else (25, 4)
        for turn in range(turns):
            before = relaxation.value
            ascent.climb(steps, tracker)
            if self.is_settled(node):
                return None
            relaxation.fix_sites(tracker.cutoff)
            if is_root or turn == 0:
                self._round(node, ascent.fractions)
            rise, left = relaxation.value - before, tracker.cutoff - relaxation.value
            if self.is_settled(node) or (turn > is_root and rise < 0.1 * left):
                break
        return ascent.fractions


class ByColumns(BySubgradients):
    """Column generation in an LP, around the duals that subgradient steps reach."""

    margin = 0.001
    _ROUNDS = 30

    def bound(self, node: Node) -> Fractions | None:
        from locinv_conic.algorithms.decomposition.generation import Generation

        tracker, relaxation = self.tracker, self.relaxation
        ascent = Ascent(relaxation)
        ascent.climb(100 if node.depth == 0 else 25, tracker, keep_columns=True)
        relaxation.fix_sites(tracker.cutoff)
        if self.is_settled(node):
            return None
        self._generation = generation = Generation(relaxation)
        for turn in count(1):
            generation.step(tracker)
            if self.is_settled(node):
                return None
            if not generation.solved:
                return super().bound(node)
            if generation.finished or turn >= self._ROUNDS or (node.depth == 0 and turn % 5 == 1):
                fractions = generation.master.fractions()
                self._round(node, fractions)
                relaxation.fix_sites(tracker.cutoff)
                is_stale = generation.master.follow_fixing()
                if turn >= self._ROUNDS or (generation.finished and not is_stale):
                    break
        return fractions

    def probe(self) -> Probe | None:
        master, tracker = self._generation.master, self.tracker
        if not self._generation.solved:
            return None
        return lambda region: master.value_with(region, tracker)


class ByBundle(Bounding):
    """Bundle steps with rough pricing, then careful pricing at the best duals for the bound."""

    margin = 0.05

    def __init__(
        self, relaxation: Relaxation, heuristics: Heuristics, report: Callable[[Node], None]
    ) -> None:
        super().__init__(relaxation, heuristics, report)
        self._bundle = Bundle(relaxation)

    def bound(self, node: Node) -> Fractions | None:
        tracker, bundle, is_root = self.tracker, self._bundle, node.depth == 0
        bundle.start()
        steering, proving = ROUGH, CAREFUL
        for turn in range(20 if is_root else 3):
            self._step_on(node, steering)
            if self.is_settled(node) or not self._prove(node, proving):
                return None
            fractions, cutoff = bundle.fractions(), tracker.cutoff
            if is_root or turn == 0:
                self._round(node, fractions)
            if self.is_settled(node):
                return None
            if bundle.estimate >= tracker.cutoff:
                proving = min(4 * proving, 64 * CAREFUL)
            elif tracker.cutoff == cutoff and bundle.promise < 2 * self._enough():
                break
            if bundle.estimate + bundle.promise >= tracker.cutoff:
                steering = CAREFUL
            bundle.promise = max(bundle.promise, 2 * self._enough())
        return fractions

    def probe(self) -> Probe | None:
        bundle, tolerance = self._bundle, 0.3 * self._enough()
        bundle.widen()
        return lambda region: bundle.value_with(region, tolerance)

    def _enough(self) -> float:
        """A rise in the bound too small to change what becomes of the node."""
        size, left = abs(self._bundle.estimate), abs(self.tracker.cutoff - self._bundle.estimate)
        return 0.2 * min(left, 0.02 * size) + 0.03 * self.tracker.wanted_gap * size

    def _step_on(self, node: Node, effort: int) -> None:
        bundle = self._bundle
        for _ in range(20):
            is_past_cutoff = bundle.estimate - bundle.promise / 2 > self.tracker.cutoff
            if bundle.promise < self._enough() or is_past_cutoff or self.is_settled(node):
                return
            bundle.step(self._enough(), effort)
            node.estimate = bundle.estimate
            self.tracker.count("bundle_steps")

    def _prove(self, node: Node, effort: int) -> bool:
        """Turn the estimate into a bound and fix sites by it; say if the node is still open."""
        relaxation, bundle = self.relaxation, self._bundle
        relaxation.move_to(bundle.centre)
        relaxation.fix_sites(self.tracker.cutoff, effort)
        if self.is_settled(node):
            return False
        before = bundle.estimate
        bundle.take(relaxation.new_columns())
        bundle.promise += before - bundle.estimate
        node.estimate = bundle.estimate
        return True
