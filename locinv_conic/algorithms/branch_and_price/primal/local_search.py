"""Layouts from given sites, improved by moving items and by opening and closing sites."""

from collections.abc import Iterator

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.params import PrimalParams
from locinv_conic.algorithms.branch_and_price.primal.layout import (
    Layout,
    best_options,
    empty_layout,
    ground_of,
    load_sites,
    total_cost,
)
from locinv_conic.algorithms.branch_and_price.primal.moves import (
    change_sites,
    empty_moves,
    estimate_openings,
    place_items,
    shift_items,
    swap_items,
)
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED
from locinv_conic.tracker import Tracker

# Up to this many lanes, every candidate site is tried in full.
_FEW_LANES = 60_000


class LocalSearch:
    """`site_cost` is what a site of a good design costs in all, once that is known."""

    def __init__(
        self, master: Master, counts: tuple[int, int], tracker: Tracker, params: PrimalParams
    ) -> None:
        self.master, self._tracker, self._params = master, tracker, params
        self.ground, self.site_cost = ground_of(master, master.state), 0.0
        outside = master.costs.outside is not None
        self.moves = empty_moves(master.item_size, master.sites, *(n + outside for n in counts))
        self._largest_first = np.argsort(-master.item_size, kind="stable")
        pairs = (np.diff(master.items.first_item) ** 2).sum()
        self._swaps = master.plain_stock.limited and pairs <= params.most_swaps
        if master.sites * master.item_count <= _FEW_LANES:
            self.load(np.flatnonzero(master.state != CLOSED))

    def load(self, sites: Ints) -> None:
        load_sites(self.ground, self.master, sites, self._params.table_cells)

    def layout(self, sites: Ints, preferred: Ints | None = None) -> Layout:
        """With these sites, and further ones for the items that they do not reach."""
        preferred = np.full(self.master.item_count, -1) if preferred is None else preferred
        for _ in range(2):
            self.load(sites)
            layout = empty_layout(self.ground)
            layout.penalty = self.site_cost
            place_items(layout, sites, preferred, self._largest_first)
            stranded = self._largest_first[layout.site_of[self._largest_first] < 0]
            if not len(stranded):
                break
            sites = self._reaching(stranded, sites)
        return layout

    def improve(
        self, layout: Layout, candidates: Ints | None, passes: int = 4, penalty: float = 0.0
    ) -> None:
        """Limits may be passed at a penalty, which rises until they hold."""
        if (layout.site_of < 0).any():
            return
        plain = abs(total_cost(layout, 0.0)[0])
        self.moves.noise = 1e-10 * plain
        penalty = penalty or 2 * (self.site_cost or plain / layout.count or 1.0)
        for _ in range(10):
            total_cost(layout, penalty)
            self.descend(layout)
            for _ in range(passes):
                if candidates is None or not self._change_sites(layout, candidates):
                    break
                self.descend(layout)
            soft, hard = total_cost(layout, penalty)
            is_hopeless = soft + self.master.constant > self._tracker.objective
            if hard <= soft + self.moves.noise or is_hopeless or self._tracker.should_stop():
                break
            penalty *= 5

    def descend(self, layout: Layout, rounds: int = 50) -> None:
        for _ in range(rounds):
            moved = shift_items(layout, self.moves)
            if not (moved or (self._swaps and swap_items(layout, self.moves))):
                return
            if self._tracker.should_stop():
                return

    def options_of(self, layout: Layout) -> Ints:
        option_of = np.zeros(layout.stock_cost.shape, dtype=np.int64)
        if self.ground.stock.options > 1:
            best_options(layout, option_of)
        return option_of

    def _reaching(self, items: Ints, sites: Ints) -> Ints:
        """These sites, and for each item in turn that none reaches yet, its cheapest."""
        master, location = self.master, self.ground.location
        while len(items) and not (len(sites) > 50 and self._tracker.should_stop()):
            usable = np.flatnonzero((master.state != CLOSED) & ~np.isin(location, location[sites]))
            cost = master.costs.table(usable, items[:1])[:, 0] + master.fixed_cost[usable]
            if not np.isfinite(cost).any():
                break
            sites = np.append(sites, usable[cost.argmin()])
            items = items[np.isinf(master.costs.table(sites[-1:], items)[0])]
        return sites

    def _change_sites(self, layout: Layout, candidates: Ints) -> int:
        moved = 0
        for batch, most in self._batches(layout, candidates):
            if self._tracker.should_stop():
                return 0
            moved += change_sites(layout, self.moves, batch, most)
        return moved + change_sites(layout, self.moves, np.flatnonzero(layout.is_open), -1)

    def _batches(self, layout: Layout, candidates: Ints) -> Iterator[tuple[Ints, int]]:
        """Where there are many lanes, the candidates that look best, and how many may open.

        The best are often neighbours, so the estimates are soon renewed.
        """
        items = self.master.item_count
        if len(candidates) * items <= _FEW_LANES:
            self.load(np.append(candidates, np.flatnonzero(layout.is_open)))
            yield candidates, -1
            return
        step = max(self._params.table_cells // items - layout.count, 4)
        for first in range(0, len(candidates), step):
            some = candidates[first : first + step]
            self.load(np.append(some, np.flatnonzero(layout.is_open)))
            for _ in range(2 * layout.count + 30):
                change = self._estimates(layout, some := some[~layout.is_open[some]])
                tried = np.argsort(change, kind="stable")[: 2 + layout.count // 8 + len(some) // 60]
                before = layout.is_open.copy()
                is_hopeful = (change[tried] < 0) | (layout.count < self.moves.fewest_sites)
                yield some[tried[is_hopeful]], 1 + layout.count // 8
                if (layout.is_open == before).all():
                    break
                shift_items(layout, self.moves)
                some = np.delete(some, tried[: 2 + layout.count // 8])

    def _estimates(self, layout: Layout, candidates: Ints) -> Floats:
        """About what opening each site would change, perhaps in place of another. It errs low."""
        estimates = np.empty(len(candidates))
        estimate_openings(layout, self.moves, candidates, estimates)
        return estimates
