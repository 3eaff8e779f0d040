"""When to look for designs, and from which sites."""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.params import PrimalParams
from locinv_conic.algorithms.branch_and_price.primal.annealing import anneal
from locinv_conic.algorithms.branch_and_price.primal.layout import Layout, total_cost
from locinv_conic.algorithms.branch_and_price.primal.local_search import LocalSearch
from locinv_conic.algorithms.branch_and_price.primal.rounding import Rounding
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node
from locinv_conic.algorithms.branch_and_price.tree.regions import Hierarchy
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.siting import CLOSED
from locinv_conic.tracker import Tracker, importing

if TYPE_CHECKING:
    from locinv_conic.algorithms.branch_and_price.primal.assignment import Assignment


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
        self.open_sites = 1  # in the best design so far
        self._drawing, self._assigning, self._extra_sites = _Backoff(1.0), _Backoff(0.3), 0
        self._assigned: dict[bytes, int] = {}
        self._missed = np.zeros(len(master.rows))
        self._rounding = Rounding(master, (self.search.moves.fewest_sites, self.search.moves.most_sites))

    def follow(self, design: Design) -> Layout:
        """The layout in which every product goes where a design of one product sends it."""
        master, numbering = self.master, self.master.numbering
        leading = numbering.first_part[:-1]
        site_of = design.site_of[numbering.scenario[leading], 0, numbering.customer[leading]]
        site_of = np.where(site_of < 0, master.costs.outside or -1, site_of)
        sites = self._rounding.completed(np.flatnonzero(design.is_open))
        layout = self.search.layout(
            sites,
            np.where(np.isfinite(master.costs.at(site_of, np.arange(len(site_of)))), site_of, -1),
        )
        self.offer_layout(layout)
        self.open_sites = max(layout.count, 1)
        return layout

    def construct(self, like: Design | None) -> Layout:
        """Start from a like problem's sites, or the fewest, and change them while that pays.

        The layout may break limits and rows.
        """
        master, sites = self.master, np.zeros(0, dtype=np.int64)
        if like is not None and len(like.is_open) == master.problem.shape[2]:
            sites = np.flatnonzero(like.is_open & (master.state[: len(like.is_open)] != CLOSED))
        layout = self.search.layout(self._rounding.completed(sites))
        self.offer_layout(layout)
        usable = self.rng.permutation(np.flatnonzero(master.state != CLOSED))
        most = max(
            self._params.table_cells // master.item_count // 3,
            10 * self.search.moves.fewest_sites,
            30,
        )
        self.search.improve(layout, usable[: most if len(usable) > 1.5 * most else None], passes=2)
        self.offer_layout(layout)
        self.open_sites = max(layout.count, 1)
        return layout

    def round(self, node: Node, fractions: Fractions, candidates: Ints | None = None) -> None:
        """Improve on the rounded solution, trying `candidates` in place of its sites."""
        is_tight = self.limited or self.master.limits.exist
        sites = self._rounding.nearest(node.state, fractions.opening, 0.95 if is_tight else 0.5)
        layout = self.search.layout(sites, fractions.favourite)
        self.offer_layout(layout)
        if len(self.master.rows) and (node.depth == 0 or self._assigning.is_due()):
            before = self.tracker.objective
            self._mend(layout, node.duals, fractions)
            self._assigning.record(self.tracker.objective < before)
        if self._ignores_little:
            self.search.improve(layout, candidates)
            self.offer_layout(layout)

    def try_harder(self, node: Node, fractions: Fractions, regions: Hierarchy) -> None:
        """Search from a random rounding, less and less often while that finds nothing better."""
        if not self._drawing.is_due():
            return
        before = self.tracker.objective
        if not self._ignores_little:
            sites = self._rounding.completed(regions.spread(fractions.opening, self.rng.random()))
            self._mend(self.search.layout(sites, fractions.favourite), node.duals, fractions)
        elif layout := self._best_draw(fractions, regions):
            if self.limited:
                anneal(layout, self.search.moves, self.rng, self.tracker)
            tempting = np.flatnonzero((fractions.opening > 0.02) & (self.master.state != CLOSED))
            self.search.improve(layout, tempting, penalty=layout.penalty)
            self.offer_layout(layout)
        self._drawing.record(self.tracker.objective < before)

    def _mend(self, layout: Layout, duals: Floats, fractions: Fractions) -> None:
        """Meet the rows; where the sites cannot, or are short of room, with larger or more sites."""
        master, tracker, rounding = self.master, self.tracker, self._rounding
        for _ in range(self._params.repairs):
            before, sites = tracker.objective, np.flatnonzero(layout.is_open)
            if not self.meet_rows(layout, duals):
                break
            if tracker.objective < before and master.problem.siting.sizes:
                self._offer_smaller_sizes(sites, self.assignment.site_of)
            larger = rounding.roomier(sites, fractions.opening, self.assignment.worth_of_room())
            if larger is None or (len(larger) > len(sites) and not self.assignment.is_short):
                break
            layout = self.search.layout(larger, _renamed(layout.site_of, sites, larger))
        if tracker.design is None and master.limits.exist:
            sites = rounding.roomiest(fractions.opening, self._extra_sites)
            self._extra_sites = (2 * self._extra_sites + 1) % master.sites
            self.meet_rows(self.search.layout(sites), duals)

    def _offer_smaller_sizes(self, sites: Ints, site_of: Ints) -> None:
        master, numbering = self.master, self.master.numbering
        volume = np.zeros((len(master.problem.weight), master.sites))
        np.add.at(volume, (numbering.scenario, site_of[numbering.item]), master.items.mean)
        smaller = self._rounding.trimmed(sites, volume.max(axis=0))
        if (smaller != sites).any():
            is_open, option_of = np.zeros(master.sites, bool), self.assignment.option_of.copy()
            is_open[smaller], option_of[smaller] = True, option_of[sites]
            self.offer(is_open, _renamed(site_of, sites, smaller), option_of)

    def meet_rows(self, layout: Layout, duals: Floats, is_final: bool = False) -> bool:
        """Find the best assignment for a layout's sites, less often the more it has been tried.

        Says whether `assignment` was asked.
        """
        key = layout.is_open.tobytes()
        visits = self._assigned[key] = self._assigned.get(key, 0) + 1
        if (
            (visits & (visits - 1) and not is_final)
            or (layout.site_of < 0).any()
            or not self._may_meet_rows(layout.is_open)
        ):
            return False
        ground = layout.ground
        if (
            self._rounding.is_on_sites_alone.all()
            and not self.master.rows.on_lanes
            and not self.master.rows.touch_stock
        ):
            self.search.improve(layout, None)
            self.offer_layout(layout)
            return False
        table, multipliers = (
            ground.cost[ground.row_of[layout.is_open]],
            duals[len(layout.site_of) :],
        )
        self.tracker.count("assignments")
        self.assignment.search(layout.is_open.copy(), table, layout.site_of, multipliers, is_final)
        if self.assignment.missed is not None:
            self._missed += self.assignment.missed[: len(self._missed)]
        return True

    def assignment_duals(self, layout: Layout, duals: Floats, is_final: bool) -> Floats | None:
        """Those of the best assignment to a layout's sites, if one meets the rows."""
        self.assignment.duals = None
        self.meet_rows(layout, duals, is_final)
        found = self.assignment.duals
        return None if found is None else found[: len(duals)]

    def offer(self, is_open: Bools, site_of: Ints, option_of: Ints) -> bool:
        """Says whether the design is feasible."""
        before = self.tracker.objective
        is_feasible = self.tracker.offer(self.master.design(is_open, site_of, option_of))
        if self.tracker.objective < before:
            self.open_sites = max(int(is_open.sum()), 1)
            self.search.site_cost = (
                abs(self.tracker.objective - self.master.constant) / self.open_sites
            )
        return is_feasible

    def offer_layout(self, layout: Layout) -> None:
        cost = (
            total_cost(layout, layout.penalty)[1] + self.master.constant + self._least_of_variables
        )
        if cost < self.tracker.objective - 1e-12 * abs(cost):
            self.offer(layout.is_open, layout.site_of, self.search.options_of(layout))

    def hardest_row(self) -> str | None:
        """The name of the row that the designs tried have missed by most."""
        rows = self.master.rows
        return rows.names[int(self._missed.argmax())] if self._missed.any() else None

    @cached_property
    def assignment(self) -> "Assignment":
        with importing():
            from locinv_conic.algorithms.branch_and_price.primal.assignment import Assignment
        return Assignment(self.master, self.offer, self.tracker, self._params)

    @cached_property
    def _least_of_variables(self) -> float:
        cost, lower, upper, _ = self.master.rows.variables
        return float(np.minimum(cost * lower, cost * upper).sum())

    @cached_property
    def _ignores_little(self) -> bool:
        """Whether local search, which knows no rows, is still worth its time."""
        return not len(self.master.rows) or self.limited or self.master.item_count < 200

    def _may_meet_rows(self, is_open: Bools) -> bool:
        """False if the sites break a row to which nothing else can add."""
        rows = self.master.rows
        missing = (rows.least - rows.on_sites.times(is_open, len(rows))) * self._rounding.is_on_sites_alone
        self._missed += (missing / rows.size).clip(0, 1)
        return not (missing > 0).any()

    def _best_draw(self, fractions: Fractions, regions: Hierarchy) -> Layout | None:
        """Draw sites as the relaxation spreads them, several times, and keep the cheapest."""
        best, least, search, draws = None, math.inf, self.search, self._params.draws
        for offset in (self.rng.random() + np.arange(draws)) / draws:
            layout = search.layout(
                self._rounding.completed(regions.spread(fractions.opening, offset)), fractions.favourite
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



def _renamed(site_of: Ints, old: Ints, new: Ints) -> Ints:
    """`old` is sorted, and holds every site that is used."""
    return new[np.searchsorted(old, site_of)]
