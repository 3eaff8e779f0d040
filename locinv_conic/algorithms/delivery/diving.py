"""Designs for the search over sites: round the switches, and then the lanes."""

import math

import numpy as np

from locinv_conic.algorithms.delivery.params import SearchParams
from locinv_conic.algorithms.delivery.relaxation import Branch, Relaxation
from locinv_conic.algorithms.delivery.volume import Ascent
from locinv_conic.problems.base import Floats, Ints, Price
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.tracker import Tracker

# A gap that any design closes.
_ANY_GAP = 0.999


class Diver:
    def __init__(self, relaxation: Relaxation, tracker: Tracker, params: SearchParams) -> None:
        self.relaxation, self.tracker, self.params = relaxation, tracker, params
        self._dived: set[bytes] = set()
        self._repacked: set[bytes] = set()

    def dive(self, branch: Branch, found: Ascent) -> None:
        """Open what was on most often and round the lanes; if they do not fit, open more."""
        relaxation, tracker = self.relaxation, self.tracker
        mean = found.mean[: len(branch.status)]
        liking = mean + branch.status - 1e-6 * relaxation.values.argsort().argsort()
        for extra in (0, *(2**k for k in range(relaxation.sites.bit_length() + 1))):
            leaf = self._leaf(branch, mean, liking, extra)
            if leaf is not None and leaf.status.tobytes() not in self._dived:
                self._dived.add(leaf.status.tobytes())
                if self._try(leaf, found.multipliers):
                    return
            if tracker.design is not None and (extra > 1 or tracker.should_stop()):
                return

    def offer_rounded(self, leaf: Branch, multipliers: Floats, thorough: bool = False) -> bool:
        design = self.relaxation.rounded(multipliers, leaf, thorough)
        return design is not None and self.tracker.offer(design)

    def offer_repacked(self, leaf: Branch, multipliers: Floats) -> None:
        if leaf.status.tobytes() not in self._repacked:
            self._repacked.add(leaf.status.tobytes())
            self.offer_rounded(leaf, multipliers, thorough=True)

    def is_promising(self, bound: float) -> bool:
        """Whether a leaf with this bound may hold a design that is clearly better."""
        return bound + self.params.rough_gap * abs(bound) < self.tracker.objective

    def is_infeasible(self, branch: Branch, multipliers: Floats) -> bool:
        """Search until there is a design, or a proof that there is none."""
        return self._solve_to(_ANY_GAP, branch, multipliers).status == "infeasible"

    def _try(self, leaf: Branch, start: Floats) -> bool:
        relaxation, tracker = self.relaxation, self.tracker
        bound, multipliers, _ = relaxation.ascend(leaf, start, 2 * self.params.node_steps, tracker)
        if bound >= tracker.cutoff:
            return False
        if self.offer_rounded(leaf, multipliers):
            return True
        # Rounding knows the rows on lanes only by their multipliers, and often just misses one.
        if relaxation.coupling.has_lanes and self.is_promising(bound):
            return self._solve_to(self.params.rough_gap, leaf, multipliers).design is not None
        return False

    def _solve_to(self, gap: float, branch: Branch, multipliers: Floats) -> Tracker:
        def price(design: object) -> Price:
            self.tracker.offer(design)
            return self.tracker.price(design)

        side = self.tracker.branch_off(price, gap=gap)
        if not self.tracker.should_stop():
            self.relaxation.finish(multipliers, branch, math.inf, side)
        self.tracker.timed_out |= side.timed_out
        return side

    def _leaf(self, branch: Branch, mean: Floats, liking: Floats, extra: int) -> Branch | None:
        """The best liked of the sites and of the suppliers, `extra` more than were on."""
        sites, status = self.relaxation.sites, branch.status.copy()
        parts = (range(sites), *branch[1:3]), (range(sites, len(status)), 0, len(status))
        for part, fewest, most in parts:
            size = min(max(math.ceil(mean[part].sum() - 0.3) + extra, fewest), most)
            order = part.start + np.argsort(-liking[part], kind="stable")
            if part.start == 0 and self.relaxation.coupling.has_site_rows:
                status = self._within_rows(status, order, size)
            else:
                liked = np.where(np.arange(len(order)) < size, OPEN, CLOSED)
                status[order] = np.where(status[order] == CANDIDATE, liked, status[order])
        root = self.relaxation.root
        leaf = branch._replace(status=status, lower=root.lower, upper=root.upper)
        return self.relaxation.tightened(leaf)

    def _within_rows(self, status: Ints, order: Ints, size: int) -> Ints:
        """Open the best liked sites and close the least liked, as far as the rows on sites let."""
        for side, sites in ((OPEN, order), (CLOSED, order[::-1])):
            for j in sites:
                is_enough = side == OPEN and (status[order] == OPEN).sum() >= size
                if status[j] == CANDIDATE and not is_enough:
                    status = self._decided(status, j, side)
        return status

    def _decided(self, status: Ints, j: int, side: int) -> Ints:
        for tried in (side, -side):
            decided = np.where(np.arange(len(status)) == j, tried, status)
            if (forced := self.relaxation.coupling.propagated(decided)) is not None:
                return forced
        return decided
