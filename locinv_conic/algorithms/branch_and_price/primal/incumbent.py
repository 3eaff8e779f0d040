"""From a layout or an assignment to the tracker, and what the best design says of the others."""

from functools import cached_property

import numpy as np

from locinv_conic.algorithms.branch_and_price.primal.layout import Layout, total_cost
from locinv_conic.algorithms.branch_and_price.primal.local_search import LocalSearch
from locinv_conic.problems.base import Bools, Ints
from locinv_conic.tracker import Tracker


class Incumbent:
    """`open_sites` is their number in the best design so far, or in the first layout."""

    def __init__(self, search: LocalSearch, tracker: Tracker) -> None:
        self.master, self.search, self.tracker = search.master, search, tracker
        self.open_sites = 1

    def offer(self, is_open: Bools, site_of: Ints, option_of: Ints) -> bool:
        """Says whether the design is feasible."""
        tracker, before = self.tracker, self.tracker.objective
        is_feasible = tracker.offer(self.master.design(is_open, site_of, option_of))
        if tracker.objective < before:
            self.open_sites = max(int(is_open.sum()), 1)
            self.search.site_cost = abs(tracker.objective - self.master.constant) / self.open_sites
        return is_feasible

    def offer_layout(self, layout: Layout) -> None:
        cost = total_cost(layout, layout.penalty)[1] + self._least_of_the_rest
        if cost < self.tracker.objective - 1e-12 * abs(cost):
            self.offer(layout.is_open, layout.site_of, self.search.options_of(layout))

    @cached_property
    def _least_of_the_rest(self) -> float:
        cost, lower, upper, _ = self.master.rows.variables
        return self.master.constant + float(np.minimum(cost * lower, cost * upper).sum())
