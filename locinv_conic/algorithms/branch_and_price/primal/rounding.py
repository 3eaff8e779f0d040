"""Which sites to open, from how far a relaxed solution opens each."""

import math
from functools import cached_property

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.root import most_served
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN


class Rounding:
    """Every answer has each site in one size at most. `counts` limits their number."""

    def __init__(self, master: Master, counts: tuple[int, int]) -> None:
        self.master, (self._fewest, self._most) = master, counts
        self._location = master.padded(master.problem.siting.location, -1) + 1
        self._must_open = master.padded(master.problem.siting.status == OPEN, True)
        self._is_usable = master.state != CLOSED

    def nearest(self, state: Ints, opening: Floats, upward: float) -> Ints:
        """About as many sites as are open, the most open first."""
        opening = np.where(state == CANDIDATE, opening, 2.0 * (state == OPEN))
        in_any_size = self._in_any_size(opening) + 2 * self._must_open
        ranked = self._one_size_each(np.lexsort((-opening, -in_any_size, state == CLOSED)))
        is_whole = (np.abs(opening - np.rint(opening)) < 0.05).all()
        count = math.floor(opening.clip(max=1.0).sum() + upward * (0.1 if is_whole else 1.0))
        count = min(max(count, self._fewest, (in_any_size[ranked] >= 2).sum()), self._most)
        if self.is_on_sites_alone.any():
            return self._within_site_rows(ranked, count)
        return ranked[:count]

    def completed(self, sites: Ints) -> Ints:
        """With those that must open."""
        sites = np.append(sites, np.flatnonzero(self._must_open & self._is_usable)[::-1])
        return sites[np.unique(self._location[sites], return_index=True)[1]]

    def roomier(self, sites: Ints, opening: Floats, worth: Floats) -> Ints | None:
        """A larger size where the `worth` of a site's room pays for it; else one more site."""
        cost, room = self.master.fixed_cost, self._room
        larger = np.array([self._cheapest_size(j, room[j] * (1 + 1e-9)) for j in sites])
        gain = np.where(larger != sites, worth[sites] * (room[larger] / room[sites] - 1), 0.0)
        gain -= cost[larger] - cost[sites]
        if gain.max(initial=0.0) > 0:
            return np.where(gain > 0.5 * gain.max(), larger, sites)
        ranked = self._one_size_each(np.lexsort((-opening, -self._in_any_size(opening))))
        others = ranked[~np.isin(self._location[ranked], self._location[sites])]
        return np.append(sites, others[0]) if len(others) and len(sites) < self._most else None

    def roomiest(self, opening: Floats, more: int) -> Ints:
        """So many more sites than are open, all in their largest size."""
        order = np.lexsort((self.master.fixed_cost, -self._room, -self._in_any_size(opening)))
        count = min(math.ceil(opening.sum()) + more, self._most)
        return self.completed(self._one_size_each(order)[:count])

    def trimmed(self, sites: Ints, volume: Floats) -> Ints:
        """Each in the cheapest size that has room for this daily volume."""
        return np.array([self._cheapest_size(j, volume[j]) for j in sites], dtype=np.int64)

    @cached_property
    def is_on_sites_alone(self) -> Bools:
        """Of each row."""
        rows, stock = self.master.rows, self.master.rows.on_stock
        others = rows.on_variables, rows.most_on_lanes, stock.per_demand, stock.per_use
        return ~np.isin(np.arange(len(rows)), np.concatenate([part.row for part in others]))

    @cached_property
    def _room(self) -> Floats:
        return self.master.padded(most_served(self.master)[0], 0.0) + 1e-300

    def _cheapest_size(self, site: int, volume: float) -> int:
        """The site itself if none has the room."""
        is_size = (self._location == self._location[site]) & self._is_usable
        sizes = np.flatnonzero(is_size & (self._room >= volume))
        return int(sizes[self.master.fixed_cost[sizes].argmin()]) if len(sizes) else site

    def _in_any_size(self, opening: Floats) -> Floats:
        return np.bincount(self._location, opening)[self._location]

    def _one_size_each(self, ranked: Ints) -> Ints:
        ranked = ranked[self._is_usable[ranked]]
        return ranked[np.sort(np.unique(self._location[ranked], return_index=True)[1])]

    def _within_site_rows(self, ranked: Ints, count: int) -> Ints:
        """The first sites, but none that breaks a row of sites alone, and more if one needs it."""
        rows, taken = self.master.rows, list[int]()
        on_sites, missing = rows.on_sites.by_column(self.master.sites), rows.least.copy()
        for j in ranked[: 4 * count + 100].tolist():
            entries = slice(on_sites.first[j], on_sites.first[j + 1])
            row, value = on_sites.row[entries], on_sites.value[entries]
            alone = self.is_on_sites_alone[row]
            breaks = (alone & (value < 0) & (missing[row] > value)).any()
            helps = (alone & (value > 0) & (missing[row] > 0)).any()
            if self._must_open[j] or (not breaks and (len(taken) < count or helps)):
                taken.append(j)
                missing[row] -= value
        return np.array(taken, dtype=np.int64)
