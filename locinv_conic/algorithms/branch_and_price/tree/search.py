"""Best-first branch-and-bound. It knows nodes and their bounds, and no model."""

import heapq
import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import Generic, Protocol, TypeVar

from locinv_conic.tracker import Tracker


class Bounded(Protocol):
    @property
    def bound(self) -> float:
        """No design in this part of the search costs less."""


Node = TypeVar("Node", bound=Bounded)


class Tree(Generic[Node]):
    """Every design is in an open node, in the current one, or in a part that was set aside.

    The least of their bounds is therefore a bound on all designs, the incumbent included, and the
    tracker can tell a fault from a proof.

    Args:
        plunge: the first child is explored next while its bound is within this share of the way
            from the least open bound to the cutoff. That reaches designs sooner.
    """

    def __init__(self, tracker: Tracker, plunge: float = 0.0) -> None:
        self.tracker, self._plunge = tracker, plunge
        self._aside = math.inf
        self._open: list[tuple[float, int, Node]] = []
        self._serial = count()

    def set_aside(self, bound: float) -> None:
        """Account for a part that leaves the search: pruned, fixed away, or solved."""
        self._aside = min(self._aside, bound)

    def report(self, current: float) -> None:
        """Pass the bound on all designs to the tracker, given that of the node being explored."""
        self.tracker.raise_bound(min(current, self._aside, self._least_open))

    def run(
        self, root: Node, explore: Callable[[Node], Sequence[Node]], most_nodes: float = math.inf
    ) -> None:
        """`explore` splits a node. It must `set_aside` whatever its children do not cover."""
        tracker = self.tracker
        node: Node | None = root
        while node is not None and most_nodes > 0 and not tracker.should_stop():
            if node.bound >= tracker.cutoff:
                self.set_aside(node.bound)
                children: Sequence[Node] = ()
            else:
                tracker.count("nodes")
                children, most_nodes = explore(node), most_nodes - 1
            if tracker.should_stop():
                return
            node = self._next(children)
            self.report(math.inf if node is None else node.bound)

    @property
    def _least_open(self) -> float:
        return self._open[0][0] if self._open else math.inf

    def _next(self, children: Sequence[Node]) -> Node | None:
        goes_on = bool(children and self._is_worth_a_plunge(children[0]))
        for child in children[goes_on:]:
            heapq.heappush(self._open, (child.bound, next(self._serial), child))
        if goes_on:
            return children[0]
        return heapq.heappop(self._open)[2] if self._open else None

    def _is_worth_a_plunge(self, child: Node) -> bool:
        least = min(self._least_open, child.bound)
        return self._plunge > 0 and child.bound - least <= self._plunge * (
            self.tracker.cutoff - least
        )
