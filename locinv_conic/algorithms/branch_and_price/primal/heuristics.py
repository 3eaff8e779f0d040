"""When to look for designs, and from which sites."""

import math
from functools import cached_property

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.params import PrimalParams
from locinv_conic.algorithms.branch_and_price.primal.annealing import anneal
from locinv_conic.algorithms.branch_and_price.primal.incumbent import Incumbent
from locinv_conic.algorithms.branch_and_price.primal.layout import Layout, total_cost
from locinv_conic.algorithms.branch_and_price.primal.local_search import LocalSearch
from locinv_conic.algorithms.branch_and_price.primal.rounding import Rounding
from locinv_conic.algorithms.branch_and_price.primal.row_search import RowSearch
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node
from locinv_conic.algorithms.branch_and_price.tree.regions import Hierarchy
from locinv_conic.problems.base import Ints
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.siting import CLOSED
from locinv_conic.tracker import Tracker


class _Backoff:
    """After each failure in a row, so many more turns are left out."""

    def __init__(self, growth: float) -> None:
        self._growth, self._pause, self._left = growth, 0.0, 0

    def is_due(self) -> bool:
        self._left -= 1
        return self._left < 0

    def record(self, has_paid: bool) -> None:
        self._pause = 0.0 if has_paid else self._pause + self._growth
        self._left = math.floor(self._pause)


class Heuristics:
    """Offers the tracker each design that beats its own. `counts` limits the number of sites."""

    def __init__(
        self,
        master: Master,
        counts: tuple[int, int],
        tracker: Tracker,
        seed: int,
        params: PrimalParams,
    ) -> None:
        self.master, self.tracker, self._params = master, tracker, params
        self.search = LocalSearch(master, counts, tracker, params)
        self.rng, self.limited = np.random.default_rng(seed), master.plain_stock.limited
        self.incumbent, moves = Incumbent(self.search, tracker), self.search.moves
        self._rounding = Rounding(master, (moves.fewest_sites, moves.most_sites))
        self.rows = RowSearch(self.incumbent, self._rounding, params)
        # The LP of an assignment grows faster with the items than a node's bound does.
        pause = 0.3 + master.item_count / 10_000
        self._drawing, self._mending = (
            _Backoff(1.0 + pause * (len(master.rows) > 0)),
            _Backoff(pause),
        )

    def follow(self, design: Design) -> Layout:
        """The layout in which every product goes where a design of one product sends it."""
        master, numbering = self.master, self.master.numbering
        leading = numbering.first_part[:-1]
        site_of = design.site_of[numbering.scenario[leading], 0, numbering.customer[leading]]
        site_of = np.where(site_of < 0, master.costs.outside or -1, site_of)
        sites = self._rounding.completed(np.flatnonzero(design.is_open))
        has_lane = np.isfinite(master.costs.at(site_of, np.arange(len(site_of))))
        layout = self.search.layout(sites, np.where(has_lane, site_of, -1))
        self.incumbent.offer_layout(layout)
        self.incumbent.open_sites = max(layout.count, 1)
        return layout

    def construct(self, like: Design | None) -> Layout:
        """Start from a like problem's sites, or the fewest, and change them while that pays.

        The layout may break limits and rows.
        """
        master, sites = self.master, np.zeros(0, dtype=np.int64)
        if like is not None and len(like.is_open) == master.problem.shape[2]:
            sites = np.flatnonzero(like.is_open & (master.state[: len(like.is_open)] != CLOSED))
        layout = self.search.layout(self._rounding.completed(sites))
        self.incumbent.offer_layout(layout)
        usable = self.rng.permutation(np.flatnonzero(master.state != CLOSED))
        most = max(
            self._params.table_cells // master.item_count // 3,
            10 * self.search.moves.fewest_sites,
            30,
        )
        self.search.improve(layout, usable[: most if len(usable) > 1.5 * most else None], passes=2)
        self.incumbent.offer_layout(layout)
        self.incumbent.open_sites = max(layout.count, 1)
        return layout

    def round(self, node: Node, fractions: Fractions, candidates: Ints | None = None) -> None:
        """Improve on the rounded solution, trying `candidates` in place of its sites."""
        is_tight = self.limited or self.master.limits.exist
        sites = self._rounding.nearest(node.state, fractions.opening, 0.95 if is_tight else 0.5)
        layout = self.search.layout(sites, fractions.favourite)
        self.incumbent.offer_layout(layout)
        if len(self.master.rows) and (self._mending.is_due() or self._is_first(node)):
            before = self.tracker.objective
            self.rows.mend(layout, node.duals, fractions.opening)
            self._mending.record(self.tracker.objective < before)
        if self._ignores_little:
            self.search.improve(layout, candidates)
            self.incumbent.offer_layout(layout)

    def _is_first(self, node: Node) -> bool:
        return node.depth == 0 and self.tracker.design is None

    def try_harder(self, node: Node, fractions: Fractions, regions: Hierarchy) -> None:
        """Search from a random rounding, less and less often while that finds nothing better."""
        if not self._drawing.is_due():
            return
        before = self.tracker.objective
        if not self._ignores_little:
            sites = self._rounding.completed(regions.spread(fractions.opening, self.rng.random()))
            self.rows.mend(
                self.search.layout(sites, fractions.favourite), node.duals, fractions.opening
            )
        elif layout := self._best_draw(fractions, regions):
            if self.limited:
                anneal(layout, self.search.moves, self.rng, self.tracker)
            tempting = np.flatnonzero((fractions.opening > 0.02) & (self.master.state != CLOSED))
            self.search.improve(layout, tempting, penalty=layout.penalty)
            self.incumbent.offer_layout(layout)
        self._drawing.record(self.tracker.objective < before)

    @cached_property
    def _ignores_little(self) -> bool:
        """Whether local search, which knows no rows, is still worth its time."""
        return not len(self.master.rows) or self.limited or self.master.item_count < 200

    def _best_draw(self, fractions: Fractions, regions: Hierarchy) -> Layout | None:
        """Draw sites as the relaxation spreads them, several times, and keep the cheapest."""
        best, least, search, draws = None, math.inf, self.search, self._params.draws
        for offset in (self.rng.random() + np.arange(draws)) / draws:
            layout = search.layout(
                self._rounding.completed(regions.spread(fractions.opening, offset)),
                fractions.favourite,
            )
            if layout.count and (layout.site_of >= 0).all():
                total_cost(layout, 4 * search.site_cost)
                search.descend(layout, rounds=3)
                cost, _ = total_cost(layout, layout.penalty)
                if cost < least:
                    best, least = layout, cost
        if best is not None:
            search.load(np.flatnonzero(best.is_open))
        return best
