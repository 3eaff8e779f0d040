"""Designs: anneal a node's sites, dive for such sites, or solve part of the best afresh."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from locinv_conic.algorithms.branch_and_price.single_source.annealing import anneal
from locinv_conic.algorithms.branch_and_price.single_source.bounding import Bounding, Branch
from locinv_conic.algorithms.branch_and_price.single_source.branching import Choice
from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED
from locinv_conic.tracker import Tracker

# Searches a problem from these duals, which have this scale, and returns the work that it took.
SolvePart = Callable[[SingleSource, Tracker, Floats, Floats], int]

# The work of one item in one sweep.
_MOVE_WORK = 50


class Heuristics:
    """Each gets a share of the tree's work, which fades while none of them finds anything."""

    def __init__(self, bounding: Bounding, solve_part: SolvePart, seed: int) -> None:
        self._bounding, self._solve_part = bounding, solve_part
        self.problem, self.tracker = bounding.problem, bounding.tracker
        self._params, self._rng = bounding.params, np.random.default_rng(seed)
        self._visits: Counter[bytes] = Counter()
        self._annealing_work = self._diving_work = self._part_work = 0
        self._earned, self._tree_work, self._favour = 0.0, 0, 1.0
        self._part_items = float(self._params.part_items)

    def take_turn(self, node: Branch, root: Branch) -> None:
        params, tracker = self._params, self.tracker
        tree_work = self._bounding.work - self._diving_work
        self._earned += self._favour * (tree_work - self._tree_work)
        self._tree_work = tree_work
        if self._diving_work < params.diving_share * self._earned:
            self.dive(node)
        if self._annealing_work < params.annealing_share * self._earned:
            self.round(node)
        while self._part_work < params.part_share * self._earned:
            if tracker.design is None or tracker.should_stop():
                return
            self._improve_part(root)

    def round(self, node: Branch, at_any_rate: bool = False) -> None:
        """Anneal among the sites that are most open, if the node is nearly sure of them."""
        problem, params = self.problem, self._params.annealing
        live = np.flatnonzero(node.state != CLOSED)
        order = live[np.argsort(-node.opening[live], kind="stable")]
        enough = np.searchsorted(problem.room[order].cumsum(), problem.load.sum()) + 1
        count = max(enough, np.count_nonzero(node.opening[live] > 0.5))
        doubt = np.abs(node.opening[order] - (np.arange(len(order)) < count)).max()
        self._annealing_work += self._params.call_work
        if doubt > 0.3 and not at_any_rate:
            return
        sites, items = np.sort(order[:count]), len(problem.load)
        self._visits[sites.tobytes()] += 1
        visits = self._visits[sites.tobytes()]
        sweeps = min(params.sweeps * (visits & -visits), params.most_moves // items + 1)
        self._annealing_work += _MOVE_WORK * sweeps * items
        self._offer(anneal(problem, sites, node.duals, sweeps, self._rng, params))

    def dive(self, start: Branch) -> None:
        """Open the likeliest site in doubt, again and again, and round what that leads to."""
        bounding, before = self._bounding, self._bounding.work
        node: Branch | None = start
        while node and node.choices[0].item < 0 and not self.tracker.should_stop():
            share = node.opening * ((node.state == CANDIDATE) & (node.opening < 0.96))
            j = int((share * self._jitter(len(share))).argmax())
            choice = Choice(j, -1, share[j])
            node = bounding.child(node, choice, 1) or bounding.child(node, choice, 0)
        self._diving_work += bounding.work - before
        if node and node is not start:
            self.round(node)

    def _improve_part(self, root: Branch) -> None:
        tracker, site_of = self.tracker, self.tracker.design
        items, sites = self._drawn_part(root)
        part = self.problem.part(site_of, items, sites)
        side = tracker.branch_off(part.price, gap=tracker.wanted_gap / 4)
        side.offer(np.searchsorted(sites, site_of[items]))
        work = self._solve_part(part, side, root.duals[items], self._bounding.scale[items])
        self._part_work += work + 15 * self._params.call_work
        size = self._part_items * (1.06 if side.proved else 0.92)
        self._part_items = min(max(size, 10.0), 0.6 * len(site_of))
        design = site_of.copy()
        design[items] = site_of[items] if side.design is None else sites[side.design]
        self._offer(design)

    def _drawn_part(self, root: Branch) -> tuple[Ints, Ints]:
        """The items of the sites near a random item; every open site, and the likeliest others."""
        problem, site_of = self.problem, self.tracker.design
        is_open = problem.open_sites(site_of)
        opened, centre = np.flatnonzero(is_open), self._rng.integers(len(site_of))
        nearest = opened[np.argsort(problem.cost[opened, centre] * self._jitter(len(opened)))]
        served = np.bincount(site_of, minlength=len(is_open))[nearest].cumsum()
        count = max(int(np.searchsorted(served, self._part_items)) + 1, 2)
        items = np.flatnonzero(np.isin(site_of, nearest[:count]))
        others = np.flatnonzero((root.state != CLOSED) & ~is_open)
        bids = root.duals[items] + 0.3 * self._bounding.scale[items]
        profit = (bids - problem.cost[np.ix_(others, items)]).clip(0).sum(axis=1)
        likeliest = others[np.argsort(-profit / (problem.fixed_cost[others] + 1e-9))]
        return items, np.union1d(opened, likeliest[: 2 * count + 5])

    def _jitter(self, count: int) -> Floats:
        return 1 + 0.3 * self._rng.random(count)

    def _offer(self, design: Ints | None) -> None:
        before, params = self.tracker.objective, self._params
        if design is not None:
            self.tracker.offer(design)
        faded = max(self._favour * params.fading, params.least_favour)
        self._favour = 1.0 if self.tracker.objective < before or before == np.inf else faded
