"""From a layout to a design that meets the coupling rows, if need be with other sites."""

from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from locinv_conic.algorithms.branch_and_price.params import PrimalParams
from locinv_conic.algorithms.branch_and_price.primal.incumbent import Incumbent
from locinv_conic.algorithms.branch_and_price.primal.layout import Layout
from locinv_conic.algorithms.branch_and_price.primal.rounding import Rounding
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.tracker import importing

if TYPE_CHECKING:
    from locinv_conic.algorithms.branch_and_price.primal.assignment import Assignment


class RowSearch:
    def __init__(self, incumbent: Incumbent, rounding: Rounding, params: PrimalParams) -> None:
        self._incumbent, self._rounding, self._params = incumbent, rounding, params
        self.master, self.tracker = incumbent.master, incumbent.tracker
        self._search, self._extra_sites = incumbent.search, 0
        self._visits: Counter[bytes] = Counter()
        self._missed = np.zeros(len(self.master.rows))

    def mend(self, layout: Layout, duals: Floats, opening: Floats) -> None:
        """Where the sites cannot meet the rows, or are short of room, try larger or more."""
        master, tracker, rounding = self.master, self.tracker, self._rounding
        for _ in range(self._params.repairs):
            before, sites = tracker.objective, np.flatnonzero(layout.is_open)
            if not self._assign(layout, duals):
                break
            if tracker.objective < before and master.problem.siting.sizes:
                self._offer_smaller_sizes(sites)
            larger = rounding.roomier(sites, opening, self._assignment.worth_of_room())
            if larger is None or (len(larger) > len(sites) and not self._assignment.is_short):
                break
            layout = self._search.layout(larger, _renamed(layout.site_of, sites, larger))
        if tracker.design is None and master.limits.exist:
            sites = rounding.roomiest(opening, self._extra_sites)
            self._extra_sites = (2 * self._extra_sites + 1) % master.sites
            self._assign(self._search.layout(sites), duals)

    def duals_of(self, layout: Layout, duals: Floats, is_final: bool) -> Floats | None:
        """Those of the best assignment to a layout's sites, if one meets the rows."""
        found = self._assignment.duals if self._assign(layout, duals, is_final) else None
        return None if found is None else found[: len(duals)]

    def hardest_row(self) -> str | None:
        """The name of the row that the designs tried have missed by most."""
        return self.master.rows.names[int(self._missed.argmax())] if self._missed.any() else None

    @cached_property
    def _assignment(self) -> "Assignment":
        with importing():
            from locinv_conic.algorithms.branch_and_price.primal.assignment import Assignment
        return Assignment(self.master, self._incumbent.offer, self.tracker, self._params)

    def _assign(self, layout: Layout, duals: Floats, is_final: bool = False) -> bool:
        """Seek the best assignment to a layout's sites, less often the more they have been tried.

        Says whether an LP was asked.
        """
        rows, ground, key = self.master.rows, layout.ground, layout.is_open.tobytes()
        self._visits[key] += 1
        is_due = is_final or self._visits[key].bit_count() == 1
        if not is_due or (layout.site_of < 0).any() or not self._may_meet_rows(layout.is_open):
            return False
        if self._rounding.is_on_sites_alone.all() and not (rows.on_lanes or rows.touch_stock):
            self._search.improve(layout, None)
            self._incumbent.offer_layout(layout)
            return False
        table, assignment = ground.cost[ground.row_of[layout.is_open]], self._assignment
        multipliers = duals[len(layout.site_of) :]
        self.tracker.count("assignments")
        assignment.search(layout.is_open.copy(), table, layout.site_of, multipliers, is_final)
        if assignment.missed is not None:
            self._missed += assignment.missed[: len(self._missed)]
        return True

    def _may_meet_rows(self, is_open: Bools) -> bool:
        """False if the sites break a row to which nothing else can add."""
        rows = self.master.rows
        missing = rows.least - rows.on_sites.times(is_open, len(rows))
        missing *= self._rounding.is_on_sites_alone
        self._missed += (missing / rows.size).clip(0, 1)
        return not (missing > 0).any()

    def _offer_smaller_sizes(self, sites: Ints) -> None:
        master, numbering, site_of = self.master, self.master.numbering, self._assignment.site_of
        volume = np.zeros((len(master.problem.weight), master.sites))
        np.add.at(volume, (numbering.scenario, site_of[numbering.item]), master.items.mean)
        smaller = self._rounding.trimmed(sites, volume.max(axis=0))
        if (smaller != sites).any():
            is_open, option_of = np.zeros(master.sites, bool), self._assignment.option_of.copy()
            is_open[smaller], option_of[smaller] = True, option_of[sites]
            self._incumbent.offer(is_open, _renamed(site_of, sites, smaller), option_of)


def _renamed(site_of: Ints, old: Ints, new: Ints) -> Ints:
    """`old` is sorted, and holds every site that is used."""
    return new[np.searchsorted(old, site_of)]
