"""Three ways to raise a node's bound. Each rounds what it finds, and fixes sites as it goes."""

from abc import ABC, abstractmethod
from itertools import count
from typing import Protocol

from locinv_conic.algorithms.branch_and_price.dual.bundle import Bundle
from locinv_conic.algorithms.branch_and_price.dual.store import Store
from locinv_conic.algorithms.branch_and_price.dual.volume import Volume
from locinv_conic.algorithms.branch_and_price.params import Params
from locinv_conic.algorithms.branch_and_price.tree.branching import Probe
from locinv_conic.algorithms.branch_and_price.tree.fixing import Fixing
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node
from locinv_conic.problems.base import Floats
from locinv_conic.tracker import Tracker, importing


class Host(Protocol):
    """What the search lends to a way of bounding."""

    tracker: Tracker
    fixing: Fixing
    params: Params

    def is_settled(self, node: Node) -> bool:
        """Whether the node needs no more work; its bound is passed on either way."""

    def round(self, node: Node, fractions: Fractions, if_open: Floats) -> None:
        """Look for designs near a relaxed solution, given the bound with each site open."""


class Bounding(ABC):
    # A count this near a whole number is noise, and no reason to branch.
    margin = 0.1

    def __init__(self, host: Host) -> None:
        self.host, self.tracker, self.fixing = host, host.tracker, host.fixing
        self.relaxation, self._root_turns = host.fixing.relaxation, 20

    @abstractmethod
    def bound(self, node: Node) -> Fractions | None:
        """Work on the relaxation's node; return a relaxed solution unless the node is settled."""

    def glimpse(self, node: Node) -> Fractions | None:
        """As `bound`, but for a root whose sites are about to change, and so with less care."""
        self._root_turns = 2
        return self.bound(node)

    def probe(self) -> Probe | None:
        """A quick estimate for the branches of the node just bounded, if there is one."""
        return None


class BySubgradients(Bounding):
    """The volume algorithm, in turns, until a turn closes little of what is open."""

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._volume = Volume(self.relaxation, host.params.volume)

    def bound(self, node: Node) -> Fractions | None:
        tracker, relaxation, is_root = self.tracker, self.relaxation, node.depth == 0
        volume, params = self._volume, self.host.params.volume
        volume.start()
        steps, turns = (params.root_steps, self._root_turns) if is_root else (params.node_steps, 4)
        for turn in range(turns):
            before = relaxation.value
            volume.climb(steps, tracker)
            if self.host.is_settled(node):
                return None
            self.fixing.fix_sites(tracker.cutoff)
            if is_root or turn == 0:
                self.host.round(node, volume.fractions(), self.fixing.if_open)
            rise, left = relaxation.value - before, tracker.cutoff - relaxation.value
            has_stalled = rise < 0.1 * min(left, abs(before)) and (turn >= 2 or not is_root)
            if self.host.is_settled(node) or has_stalled:
                break
        return volume.fractions()


class ByColumns(BySubgradients):
    """Column generation in an LP, around the duals that subgradient steps reach."""

    margin = 0.001
    _ROUNDS = 30

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._store = Store(self.fixing)

    def bound(self, node: Node) -> Fractions | None:
        with importing():
            from locinv_conic.algorithms.branch_and_price.dual.linear_master import Generation

        tracker, host = self.tracker, self.host
        self._volume.start()
        self._volume.climb(100 if node.depth == 0 else 25, tracker, self._store.columns)
        self.fixing.fix_sites(tracker.cutoff)
        if host.is_settled(node):
            return None
        self._generation = generation = Generation(self._store)
        for turn in count(1):
            generation.step(tracker)
            if host.is_settled(node):
                return None
            if not generation.solved:
                return super().bound(node)
            if generation.finished or turn >= self._ROUNDS or (node.depth == 0 and turn % 5 == 1):
                fractions = generation.master.fractions()
                host.round(node, fractions, self.fixing.if_open)
                self.fixing.fix_sites(tracker.cutoff)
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

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._bundle = Bundle(Store(self.fixing), host.params.bundle)

    def bound(self, node: Node) -> Fractions | None:
        tracker, bundle, host, is_root = self.tracker, self._bundle, self.host, node.depth == 0
        bundle.start()
        steering, careful = host.params.pricing.rough_effort, host.params.pricing.careful_effort
        proving = careful
        for turn in range(self._root_turns if is_root else 3):
            self._step_on(node, steering)
            if host.is_settled(node) or not self._prove(node, proving):
                return None
            fractions, cutoff = bundle.fractions(), tracker.cutoff
            if is_root or turn == 0:
                host.round(node, fractions, self.fixing.if_open)
            if host.is_settled(node):
                return None
            is_quiet = tracker.cutoff == cutoff and bundle.predicted < 2 * self._enough()
            if bundle.estimate >= tracker.cutoff:
                proving = min(4 * proving, 64 * careful)
            elif is_quiet and not (is_root and self._is_on_a_slope(node, steering)):
                break
            if bundle.estimate + bundle.predicted >= tracker.cutoff:
                steering = careful
            bundle.predicted = max(bundle.predicted, 2 * self._enough())
        return fractions

    def probe(self) -> Probe | None:
        bundle, tolerance = self._bundle, 0.3 * self._enough()
        bundle.widen()
        return lambda region: bundle.value_with(region, tolerance)

    def _enough(self) -> float:
        """A rise in the bound too small to change what becomes of the node."""
        size, left = abs(self._bundle.estimate), abs(self.tracker.cutoff - self._bundle.estimate)
        return (
            self.host.params.bundle.least_closed * min(left, 0.02 * size)
            + 0.03 * self.tracker.wanted_gap * size
        )

    def _step_on(self, node: Node, effort: int) -> None:
        bundle = self._bundle
        for _ in range(20):
            is_past_cutoff = bundle.estimate - bundle.predicted / 2 > self.tracker.cutoff
            if bundle.predicted < self._enough() or is_past_cutoff or self.host.is_settled(node):
                return
            self._step(node, self._enough(), effort)

    def _step(self, node: Node, enough: float, effort: int) -> None:
        self._bundle.step(enough, effort)
        node.estimate = self._bundle.estimate
        self.tracker.count("bundle_steps")

    def _is_on_a_slope(self, node: Node, effort: int) -> bool:
        """Go on while steps close the gap: with many items, each sees only a little way."""
        bundle, params, tracker, windows = self._bundle, self.host.params.bundle, self.tracker, 0
        is_large = self.relaxation.items >= params.window_items
        while is_large and bundle.estimate < tracker.cutoff and windows < 3:
            before = bundle.estimate
            left = min(tracker.cutoff - before, 0.01 * abs(before))
            for _ in range(params.window):
                if self.host.is_settled(node) or bundle.predicted < 0.002 * left:
                    return windows > 0
                self._step(node, 0.1 * self._enough(), effort)
            if bundle.estimate - before < params.window_closed * left:
                break
            windows += 1
        return windows > 0

    def _prove(self, node: Node, effort: int) -> bool:
        """Turn the estimate into a bound and fix sites by it; say if the node is still open."""
        bundle = self._bundle
        self.relaxation.move_to(bundle.centre)
        self.fixing.fix_sites(self.tracker.cutoff, effort)
        if self.host.is_settled(node):
            return False
        before = bundle.estimate
        bundle.take(bundle.store.newest())
        bundle.predicted += before - bundle.estimate
        node.estimate = bundle.estimate
        return True
