"""Branch on suppliers and sites under Lagrangian bounds, and leave the lanes to the backend.

A bound costs microseconds, so thousands of sets of sites can be ruled out in the time that one
linear program takes. For the few that remain, the prices rule out nearly every lane as well.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.delivery.kernels import step
from locinv_conic.algorithms.delivery.relaxation import Branch, Relaxation
from locinv_conic.problems.base import Floats, Price
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.tracker import Tracker

ROOT_STEPS, NODE_STEPS, LEAF_STEPS = 1500, 80, 400
NODES_PER_DIVE = 50
# A leaf is first solved over the lanes within this fraction of its bound, then ever more.
FIRST_REACH, GROWTH = 2e-3, 1.5
# The ascent averages its slopes by WEIGHT. Its pace grows at each success, and shrinks after
# PATIENCE failures in a row.
WEIGHT, PACE, PATIENCE, GROW, SHRINK = 0.1, 0.3, 8, 1.2, 0.66
# The switch to branch on is the one whose mean is nearest to this.
SPLIT = 0.6
# Stands in for a design, so that the backend takes its price as a cutoff.
_CEILING = object()


class Node(NamedTuple):
    """`reach` is 0 until the branch is a leaf whose prices have been tuned."""

    bound: float
    order: int
    branch: Branch
    prices: Floats
    reach: float = 0.0


class Ascent(NamedTuple):
    """`mean` is how often each switch was on: nearly the solution of the linear relaxation."""

    bound: float
    prices: Floats
    mean: Floats


class SiteSearch:
    def __init__(self, relaxation: Relaxation, tracker: Tracker) -> None:
        self.relaxation, self.tracker = relaxation, tracker
        self.queue: list[Node] = []
        self.settled = math.inf  # the least bound of anything that has left the queue for good
        self._order = count()
        self._dived: set[bytes] = set()
        self._repacked: set[bytes] = set()

    def run(self) -> None:
        relaxation, tracker = self.relaxation, self.tracker
        root = relaxation.root
        for steps in (ROOT_STEPS // 10, ROOT_STEPS):
            found = self._ascend(root, relaxation.start, steps)
            relaxation.start = found.prices
            tracker.raise_bound(min(found.bound, tracker.objective))
            self._dive(root, found)
        tracker.statistics["root_bound"] = tracker.bound
        # With no design to cut off by, the limits are tight, and the backend is better at those.
        reach = math.inf if tracker.design is None else 0.0
        self._push(found.bound, root, found.prices, reach)
        while self.queue and not tracker.should_stop():
            node = heapq.heappop(self.queue)
            if node.bound >= tracker.cutoff:
                self._settle(node.bound)
            elif node.reach:
                self._finish(node)
            else:
                self._expand(node)
            least = self.queue[0].bound if self.queue else math.inf
            tracker.raise_bound(min(least, self.settled, tracker.objective))

    def _push(self, bound: float, branch: Branch, prices: Floats, reach: float = 0.0) -> None:
        heapq.heappush(self.queue, Node(bound, next(self._order), branch, prices, reach))

    def _settle(self, bound: float) -> None:
        self.settled = min(self.settled, bound)

    def _ascend(self, branch: Branch, prices: Floats, steps: int) -> Ascent:
        """The volume algorithm (Barahona and Anbil 2000); the relaxation ends at its best."""
        relaxation, tracker = self.relaxation, self.tracker
        slope, scale, chosen = relaxation.slope, relaxation.scale, relaxation.chosen
        best, centre, trial = relaxation.bound(prices, branch), prices.copy(), prices.copy()
        direction, mean, cutoff = slope.copy(), chosen.copy(), tracker.cutoff
        pace, failures, target = PACE, 0, tracker.objective
        for number in range(steps):
            if best >= cutoff or (number % 16 == 0 and tracker.should_stop()):
                break
            rise = min(target - best, 0.1 * abs(best) or 1.0) + 1e-3 * abs(best)
            weight = max(WEIGHT, 1 / (number + 1))
            if not step(centre, slope, scale, direction, trial, chosen, mean, weight, pace * rise):
                break
            value = relaxation.bound(trial, branch)
            if value > best:
                best, centre, trial = value, trial, centre
                pace, failures = min(pace * GROW, 2.0), 0
            elif (failures := failures + 1) == PATIENCE:
                pace, failures = pace * SHRINK, 0
                if pace < 1e-5:
                    break
        return Ascent(relaxation.bound(centre, branch), centre, mean)

    def _expand(self, node: Node) -> None:
        relaxation, tracker, branch = self.relaxation, self.tracker, node.branch
        tracker.count("nodes")
        is_leaf = branch.status.all()
        found = self._ascend(branch, node.prices, LEAF_STEPS if is_leaf else NODE_STEPS)
        bound = max(found.bound, node.bound)
        if bound >= tracker.cutoff:
            self._settle(bound)
            return
        if is_leaf:
            self._offer(branch, found.prices)
            self._push(bound, branch, found.prices, FIRST_REACH * abs(bound) or math.inf)
            return
        chosen = np.where(relaxation.chosen > 0, OPEN, CLOSED)
        flipped = found.bound + relaxation.flip
        fixed = (branch.status == CANDIDATE) & (flipped >= tracker.cutoff)
        self._settle(flipped[fixed].min(initial=math.inf))
        branch = branch._replace(status=np.where(fixed, chosen, branch.status))
        for child in self._children(branch, found.mean):
            turned = (child.status != branch.status) & (child.status != chosen)
            self._push(flipped[turned].max(initial=bound), child, found.prices)
        if tracker.statistics["nodes"] % NODES_PER_DIVE == 0:
            self._dive(branch, found)

    def _children(self, branch: Branch, mean: Floats) -> list[Branch]:
        """Split on a supplier, else on the number of sites, else on a site."""
        sites, undecided = self.relaxation.sites, branch.status == CANDIDATE
        if not undecided.any():
            return [branch]
        below, fraction = divmod(mean[:sites].sum(), 1)
        if undecided[sites:].any():
            undecided[:sites] = False
        elif 0.1 < fraction < 0.9 and branch.fewest <= below < branch.most:
            return [branch._replace(most=int(below)), branch._replace(fewest=int(below) + 1)]
        switch = np.where(undecided, np.abs(mean - SPLIT), np.inf).argmin()
        is_switch = np.arange(len(mean)) == switch
        statuses = (np.where(is_switch, side, branch.status) for side in (OPEN, CLOSED))
        return [branch._replace(status=status) for status in statuses]

    def _dive(self, branch: Branch, found: Ascent) -> None:
        """Open what was on most often and round the lanes; if they do not fit, open more."""
        sites, tracker = self.relaxation.sites, self.tracker
        liking = found.mean + branch.status - 1e-6 * self.relaxation.values.argsort().argsort()
        parts = (slice(sites), branch.fewest, branch.most), (slice(sites, None), 0, len(liking))
        for extra in (0, *(2**k for k in range(sites.bit_length() + 1))):
            status = np.full(len(liking), CLOSED)
            for part, fewest, most in parts:
                size = min(max(math.ceil(found.mean[part].sum() - 0.3) + extra, fewest), most)
                status[part][np.argsort(-liking[part], kind="stable")[:size]] = OPEN
            leaf = branch._replace(status=np.where(branch.status == 0, status, branch.status))
            if leaf.status.tobytes() not in self._dived:
                self._dived.add(leaf.status.tobytes())
                ascent = self._ascend(leaf, found.prices, 2 * NODE_STEPS)
                if ascent.bound < tracker.cutoff and self._offer(leaf, ascent.prices):
                    return
            if tracker.design is not None and (extra > 1 or tracker.should_stop()):
                return

    def _offer(self, leaf: Branch, prices: Floats, thorough: bool = False) -> bool:
        design = self.relaxation.rounded(prices, leaf, thorough)
        return design is not None and self.tracker.offer(design)

    def _finish(self, node: Node) -> None:
        """Look in a leaf for designs within its reach, or else lift its bound by that much."""
        relaxation, tracker = self.relaxation, self.tracker
        tracker.count("programs")
        bound, ceiling = relaxation.bound(node.prices, node.branch), node.bound + node.reach
        # The backend is slow to find designs where the customers barely fit, so try first.
        is_promising = 1.01 * node.bound < tracker.objective and node.branch.status.all()
        if is_promising and (key := node.branch.status.tobytes()) not in self._repacked:
            self._repacked.add(key)
            self._offer(node.branch, node.prices, thorough=True)
        is_last = ceiling + node.reach / 2 >= tracker.objective
        ceiling = tracker.objective if is_last else ceiling

        def price(design: object) -> Price:
            if design is _CEILING:
                return Price({"ceiling": ceiling})
            tracker.offer(design)
            return tracker.price(design)

        side = tracker.branch_off(price)
        side.offer(_CEILING)
        relaxation.finish(node.prices, node.branch, ceiling - bound, side)
        tracker.timed_out |= side.timed_out
        proved = max(node.bound, min(side.bound, ceiling))
        if is_last or side.design is not _CEILING:
            self._settle(proved)
        else:
            self._push(proved, node.branch, node.prices, GROWTH * node.reach)
