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
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node
from locinv_conic.algorithms.branch_and_price.tree.regions import Hierarchy
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.tracker import Tracker, importing

if TYPE_CHECKING:
    from locinv_conic.algorithms.branch_and_price.primal.assignment import Assignment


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
        self._until_next_try = self._pause = 1
        self._assigned: dict[bytes, int] = {}
        self._missed = np.zeros(len(master.rows))
        self._location = self.search.ground.location

    def follow(self, design: Design) -> Layout:
        """The layout in which every product goes where a design of one product sends it."""
        master, numbering = self.master, self.master.numbering
        leading = numbering.first_part[:-1]
        site_of = design.site_of[numbering.scenario[leading], 0, numbering.customer[leading]]
        site_of = np.where(site_of < 0, master.costs.outside or -1, site_of)
        sites = self._completed(np.flatnonzero(design.is_open))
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
        layout = self.search.layout(self._completed(sites))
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
        sites = self._rounded(node, fractions.opening, 0.95 if is_tight else 0.5)
        layout = self.search.layout(sites, fractions.favourite)
        self.offer_layout(layout)
        if len(self.master.rows):
            self.meet_rows(layout, node.duals)
        if self._ignores_little:
            self.search.improve(layout, candidates)
            self.offer_layout(layout)

    def try_harder(self, node: Node, fractions: Fractions, regions: Hierarchy) -> None:
        """Search from a random rounding, less and less often while that finds nothing better."""
        self._until_next_try -= 1
        if self._until_next_try > 0:
            return
        before = self.tracker.objective
        if not self._ignores_little:
            sites = self._completed(regions.spread(fractions.opening, self.rng.random()))
            self.meet_rows(self.search.layout(sites, fractions.favourite), node.duals)
        elif layout := self._best_draw(fractions, regions):
            if self.limited:
                anneal(layout, self.search.moves, self.rng, self.tracker)
            tempting = np.flatnonzero((fractions.opening > 0.02) & (self.master.state != CLOSED))
            self.search.improve(layout, tempting, penalty=layout.penalty)
            self.offer_layout(layout)
        self._pause = 1 if self.tracker.objective < before else self._pause + 1
        self._until_next_try = self._pause

    def meet_rows(self, layout: Layout, duals: Floats, is_final: bool = False) -> None:
        """Find the best assignment for a layout's sites, less often the more it has been tried."""
        key = layout.is_open.tobytes()
        visits = self._assigned[key] = self._assigned.get(key, 0) + 1
        if (
            (visits & (visits - 1) and not is_final)
            or (layout.site_of < 0).any()
            or not self._may_meet_rows(layout.is_open)
        ):
            return
        ground = layout.ground
        if (
            self._is_on_sites_alone.all()
            and not self.master.rows.on_lanes
            and not self.master.rows.touch_stock
        ):
            self.search.improve(layout, None)
            self.offer_layout(layout)
            return
        table, multipliers = (
            ground.cost[ground.row_of[layout.is_open]],
            duals[len(layout.site_of) :],
        )
        self.tracker.count("assignments")
        self.assignment.search(layout.is_open.copy(), table, layout.site_of, multipliers, is_final)
        if self.assignment.missed is not None:
            self._missed += self.assignment.missed[: len(self._missed)]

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

    @cached_property
    def _is_on_sites_alone(self) -> Bools:
        rows, stock = self.master.rows, self.master.rows.on_stock
        others = rows.on_variables, rows.most_on_lanes, stock.per_demand, stock.per_use
        return ~np.isin(np.arange(len(rows)), np.concatenate([part.row for part in others]))

    def _may_meet_rows(self, is_open: Bools) -> bool:
        """False if the sites break a row to which nothing else can add."""
        rows = self.master.rows
        missing = (rows.least - rows.on_sites.times(is_open, len(rows))) * self._is_on_sites_alone
        self._missed += (missing / rows.size).clip(0, 1)
        return not (missing > 0).any()

    def _best_draw(self, fractions: Fractions, regions: Hierarchy) -> Layout | None:
        """Draw sites as the relaxation spreads them, several times, and keep the cheapest."""
        best, least, search, draws = None, math.inf, self.search, self._params.draws
        for offset in (self.rng.random() + np.arange(draws)) / draws:
            layout = search.layout(
                self._completed(regions.spread(fractions.opening, offset)), fractions.favourite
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

    def _rounded(self, node: Node, opening: Floats, upward: float) -> Ints:
        """About as many sites as the relaxation opens, the most open first, each in one size."""
        moves, location = self.search.moves, self._location + 1
        opening = np.where(node.state == CANDIDATE, opening, 2.0 * (node.state == OPEN))
        in_any_size = np.bincount(location, opening)[location] + 2 * self._must_open
        ranked = np.lexsort((-opening, -in_any_size, node.state == CLOSED))
        ranked = ranked[np.sort(np.unique(location[ranked], return_index=True)[1])]
        count = math.floor(
            opening.clip(max=1.0).sum() + upward - 0.9 * upward * self._is_whole(opening)
        )
        count = min(
            max(count, moves.fewest_sites, (in_any_size[ranked] >= 2).sum()), moves.most_sites
        )
        ranked = ranked[self.master.state[ranked] != CLOSED]
        return (
            self._within_site_rows(ranked, count)
            if self._is_on_sites_alone.any()
            else ranked[:count]
        )

    def _within_site_rows(self, ranked: Ints, count: int) -> Ints:
        """The first sites, but none that breaks a row of sites alone, and more where one needs it."""
        rows, taken = self.master.rows, []
        on_sites, missing = rows.on_sites.by_column(self.master.sites), rows.least.copy()
        for j in ranked[: 4 * count + 100].tolist():
            entries = slice(on_sites.first[j], on_sites.first[j + 1])
            row, value = on_sites.row[entries], on_sites.value[entries]
            alone = self._is_on_sites_alone[row]
            breaks = (alone & (value < 0) & (missing[row] > value)).any()
            helps = (alone & (value > 0) & (missing[row] > 0)).any()
            if self._must_open[j] or (not breaks and (len(taken) < count or helps)):
                taken.append(j)
                missing[row] -= value
        return np.array(taken, dtype=np.int64)

    @staticmethod
    def _is_whole(opening: Floats) -> bool:
        return bool((np.abs(opening - np.rint(opening)) < 0.05).all())

    @cached_property
    def _must_open(self) -> Bools:
        return self.master.padded(self.master.problem.siting.status == OPEN, True)

    def _completed(self, sites: Ints) -> Ints:
        """With those that must open, and each site in one size."""
        sites = np.append(
            sites, np.flatnonzero(self._must_open & (self.master.state != CLOSED))[::-1]
        )
        return sites[np.unique(self._location[sites], return_index=True)[1]]
