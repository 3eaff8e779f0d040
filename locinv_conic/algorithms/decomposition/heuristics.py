"""Designs from nothing or from a relaxed solution, improved by local search."""

import math

import numpy as np

from locinv_conic.algorithms.decomposition.annealing import anneal
from locinv_conic.algorithms.decomposition.layout import Layout, empty_layout, reprice
from locinv_conic.algorithms.decomposition.moves import change_sites, place, shift_items, swap_items
from locinv_conic.algorithms.decomposition.network import Network, design_of
from locinv_conic.algorithms.decomposition.node import Fractions, Node
from locinv_conic.algorithms.decomposition.regions import Hierarchy, hierarchy_of
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.tracker import Tracker

# Trying every swap takes the square of a block's size.
_MOST_SWAPS = 5_000_000
_DRAWS = 8


class Heuristics:
    """Offers the tracker each design that beats its own. `best` is the last such layout."""

    def __init__(
        self, problem: RiskPooling, network: Network, state: Ints, tracker: Tracker, seed: int
    ) -> None:
        self.problem, self.network, self.state, self.tracker = problem, network, state, tracker
        self.limited = bool(np.isfinite(network.stock.limits).any())
        self.best: Layout | None = None
        self._rng = np.random.default_rng(seed)
        self._least, self._most = max(int(problem.siting.min_sites), 1), problem.siting.most_sites
        self._largest_first = np.argsort(-network.items.mean, kind="stable")
        self._saving = np.zeros(network.cost.shape[1])
        self._swaps = self.limited and (np.diff(network.first_item) ** 2).sum() <= _MOST_SWAPS
        self._site_cost = self._noise = 0.0
        self._until_next_try = self._pause = 1
        self._regions: Hierarchy | None = None

    def construct(self) -> Layout:
        """Start from the fewest sites, and open more while that pays. It may end overfull."""
        layout = self._layout(np.flatnonzero(self.state == OPEN), np.full(len(self._saving), -1))
        self._offer(layout)
        self._improve(layout, self._rng.permutation(np.flatnonzero(self.state != CLOSED)), passes=2)
        return layout

    def round(self, fractions: Fractions, candidates: Ints | None = None) -> None:
        """Improve on the rounded solution, trying `candidates` in place of its sites."""
        self._improve(self._rounded(fractions, 0.95 if self.limited else 0.5), candidates)

    def try_harder(self, fractions: Fractions) -> None:
        """Search from a random rounding, less and less often while that finds nothing better."""
        self._until_next_try -= 1
        if self._until_next_try > 0:
            return
        before = self.tracker.objective
        if layout := self._best_draw(fractions):
            if self.limited:
                anneal(self.network, layout, self.state, self._rng, self.tracker)
            tempting = np.flatnonzero((fractions.opening > 0.02) & (self.state != CLOSED))
            self._improve(layout, tempting, penalty=layout.penalty[0])
        self._pause = 1 if self.tracker.objective < before else self._pause + 1
        self._until_next_try = self._pause

    def regions(self, root: Node | None = None) -> Hierarchy:
        """The sites that could still open when first asked for, in nested groups."""
        if self._regions is None:
            state = self.state if root is None else root.state
            self._regions = hierarchy_of(self.network, state != CLOSED)
        return self._regions

    def exactly(self, sites: Ints, site_of: Ints) -> None:
        self._offer(self._layout(sites, site_of))

    def _best_draw(self, fractions: Fractions) -> Layout | None:
        """Draw sites as the relaxation spreads them, several times, and keep the cheapest."""
        best, least, penalty = None, math.inf, 4 * self._site_cost
        for offset in (self._rng.random() + np.arange(_DRAWS)) / _DRAWS:
            drawn = self.regions().spread(fractions.opening, offset)
            sites = np.union1d(drawn, np.flatnonzero(self.state == OPEN))
            layout = self._layout(sites, fractions.favourite)
            if len(sites) and (layout.site_of >= 0).all():
                reprice(self.network, layout, penalty)
                for _ in range(4):
                    shift_items(self.network, layout, self._saving, 0.0)
                cost, _ = reprice(self.network, layout, penalty)
                if cost < least:
                    best, least = layout, cost
        return best

    def _rounded(self, fractions: Fractions, upward: float) -> Layout:
        """Open about as many sites as the relaxation does, the most open first."""
        opening = np.where(self.state == OPEN, 2.0, fractions.opening)
        count = math.floor(fractions.opening.sum() + upward)
        count = min(max(count, self._least, (self.state == OPEN).sum()), self._most)
        ranked = np.argsort(np.where(self.state == CLOSED, 1.0, -opening), kind="stable")
        return self._layout(ranked[:count], fractions.favourite)

    def _layout(self, sites: Ints, preferred: Ints) -> Layout:
        layout = empty_layout(self.network)
        layout.penalty[0] = self._site_cost
        place(self.network, layout, self.state, sites, preferred, self._largest_first)
        return layout

    def _improve(
        self, layout: Layout, candidates: Ints | None, passes: int = 4, penalty: float = 0.0
    ) -> None:
        """Limits may be passed at a price, which rises until they hold."""
        if (layout.site_of < 0).any():
            return
        plain, _ = reprice(self.network, layout, 0.0)
        self._noise = 1e-10 * plain
        penalty = penalty or 2 * (self._site_cost or plain / layout.opened[0] or 1.0)
        for _ in range(10):
            reprice(self.network, layout, penalty)
            self._descend(layout)
            for _ in range(passes):
                if candidates is None or not self._change_sites(layout, candidates):
                    break
                self._descend(layout)
            soft, hard = reprice(self.network, layout, penalty)
            if (
                hard <= soft + self._noise
                or soft > self.tracker.objective
                or self.tracker.should_stop()
            ):
                break
            penalty *= 5
        self._offer(layout)

    def _descend(self, layout: Layout) -> None:
        arguments = self.network, layout, self._saving, self._noise
        for _ in range(50):
            moved = shift_items(*arguments) or (self._swaps and swap_items(*arguments))
            if not moved or self.tracker.should_stop():
                return

    def _change_sites(self, layout: Layout, candidates: Ints) -> int:
        candidates = np.concatenate([candidates, np.flatnonzero(layout.is_open)])
        moved, batch = 0, 1 + 200_000 // len(self._saving)
        for first in range(0, len(candidates), batch):
            if self.tracker.should_stop():
                return 0
            part, limits = candidates[first : first + batch], (self._least, self._most, self._noise)
            moved += change_sites(self.network, layout, self.state, part, self._saving, *limits)
        return moved

    def _offer(self, layout: Layout) -> None:
        _, cost = reprice(self.network, layout, layout.penalty[0])
        if cost >= self.tracker.objective * (1 - 1e-12):
            return
        if self.tracker.offer(design_of(self.problem, layout.is_open, layout.site_of)):
            self.best, self._site_cost = layout, cost / layout.opened[0]


def cost_shares(network: Network, layout: Layout) -> tuple[Floats, Floats]:
    """Duals to start from, and the size of a sensible change in each.

    Each item pays its transport and a share of its site's other costs, in proportion to what it
    would lose by going to the next open site.
    """
    items = np.arange(network.cost.shape[1])
    site = np.where(layout.site_of >= 0, layout.site_of, 0)
    reprice(network, layout, 0.0)
    costs = network.cost[layout.is_open]
    own = np.nan_to_num(network.cost[site, items], posinf=0.0)
    tooling = (network.tooling * (layout.tool_heads > 0)).sum(axis=1)
    overhead = network.fixed + tooling + layout.stock_cost.sum(axis=1)
    # An item with little demand may still need much safety stock.
    size = np.maximum(network.items.mean, np.sqrt(network.items.diagonal))
    size *= network.weight[network.items.block]
    size += 0.001 * (size.mean() or 1.0)
    share = overhead[site] * size / np.bincount(site, size)[site]
    if len(costs) > 1:
        loss = (
            np.clip(np.partition(costs, 1, axis=0)[1] - own, 0.0, 20 * share) + 0.2 * share + 1e-300
        )
        duals = own + overhead[site] * loss / np.bincount(site, loss)[site]
    else:
        duals = own + share
    scale = share + own - np.nan_to_num(network.cost.min(axis=0), posinf=0.0)
    return duals, np.maximum(scale, 0.01 * (scale.mean() or duals.mean() or 1.0))
