"""A Lagrangian relaxation of a deterministic model, as the search over sites sees it."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints
from locinv_conic.problems.siting import Siting
from locinv_conic.tracker import Tracker

# A limit's price moves all of a site's lanes at once, so it takes shorter steps than a customer's.
LIMIT_SCALE = 0.1


class Branch(NamedTuple):
    """A part of the designs: the status of each switch, and limits on the number of open sites."""

    status: Ints
    fewest: int
    most: int


class Relaxation(ABC):
    """Serving each customer once, and every limit, is priced instead of enforced.

    Switches are the sites, then any suppliers. All prices are 0 or more; `scale` evens out their
    units. `bound` leaves its subgradient in `slope` and, for each switch, its `values`, whether it
    was `chosen` and what a `flip` would cost; the other methods read the state of its last call.
    """

    start: Floats
    scale: Floats
    slope: Floats

    def __init__(
        self, siting: Siting, demand: Floats, more: list[tuple[Floats, Floats]], suppliers: int = 0
    ) -> None:
        """`more` has further limits: a load for each customer and a limit for each site."""
        self.siting, self.sites = siting, len(siting.sites)
        rules = [
            (demand, siting.throughput),
            (np.ones(len(demand)), np.floor(siting.max_customers)),
        ]
        rules = [(load, limit) for load, limit in rules + more if (limit < load.sum()).any()]
        self.loads = np.array([load for load, _ in rules]).reshape(-1, len(demand))
        limits = [np.minimum(limit, load.sum()) * (1 + TOLERANCE) for load, limit in rules]
        self.limits = np.array(limits).reshape(-1, self.sites)
        self.switches = np.zeros((3, self.sites + suppliers))
        self.values, self.chosen, self.flip = self.switches
        status = np.append(siting.status, np.zeros(suppliers)).astype(np.int64)
        self.root = Branch(status, max(int(siting.min_sites), 1), siting.most_sites)

    @abstractmethod
    def bound(self, prices: Floats, branch: Branch) -> float: ...

    @abstractmethod
    def rounded(self, prices: Floats, branch: Branch, thorough: bool) -> object | None:
        """A design near the relaxed one, for a branch with no undecided switch.

        If `thorough`, a tenth of a second may be spent on it.
        """

    @abstractmethod
    def finish(self, prices: Floats, branch: Branch, reach: float, tracker: Tracker) -> None:
        """Solve a branch in the backend, leaving out what raises the bound by more than `reach`."""

    def set_prices(self, lane_cost: Floats, further_scale: Floats) -> None:
        """Start each customer at its cheapest lane plus its share of the cheapest site."""
        customers = lane_cost.shape[1]
        of_limits = np.repeat(self.scale_of(self.loads.mean(axis=1)), self.sites)
        self.scale = np.concatenate([np.ones(customers), of_limits, further_scale])
        self.start, self.slope = np.zeros((2, len(self.scale)))
        self.start[:customers] = lane_cost.min(axis=0) + self.siting.fixed_cost.min() / customers

    def scale_of(self, load: Floats | float) -> Floats:
        """The scale of the price of a limit on which a typical customer puts this load."""
        return LIMIT_SCALE / np.where(np.greater(load, 0), load, 1.0) ** 2

    def tolls(self, prices: Floats) -> Floats:
        """Sites × customers: what the limits' prices add to each lane."""
        first = self.loads.shape[1]
        return prices[first : first + self.limits.size].reshape(self.limits.shape).T @ self.loads

    def siting_of(self, branch: Branch) -> Siting:
        return replace(self.siting, status=branch.status[: self.sites])

    def open_lanes(self, cost: Floats, rows: Ints) -> Floats:
        """These sites' rows of `cost`, with ∞ for taking another open site's own customer."""
        cost, own = cost[rows], self.siting.own_customer[rows]
        for position in np.flatnonzero(own >= 0):
            cost[np.arange(len(rows)) != position, own[position]] = np.inf
        return cost

    def assign(
        self, cost: Floats, is_open: Bools, shared: tuple[Floats, Ints, Floats] | None = None
    ) -> Ints | None:
        """Give customers their cheapest open site with room, first those with most to lose.

        `shared` is a limit on groups of sites: the loads, each site's group, each group's limit.
        """
        rows = np.flatnonzero(is_open)
        cost, room = self.open_lanes(cost, rows), self.limits[:, rows]
        if not np.isfinite(cost).any(axis=0).all():
            return None
        if not len(room) and shared is None:
            return rows[cost.argmin(axis=0)]
        ranked = np.sort(cost, axis=0)
        regret = ranked[min(1, len(rows) - 1)] - ranked[0]
        load, group, left = shared or (np.zeros(len(regret)), np.zeros(self.sites, int), np.ones(1))
        group, left, site_of = group[rows], left * (1 + TOLERANCE), np.empty(len(regret), np.int64)
        for i in np.argsort(-regret, kind="stable"):
            fits = (room >= self.loads[:, [i]]).all(axis=0) & (left[group] >= load[i])
            position = np.where(fits, cost[:, i], np.inf).argmin()
            if not (fits[position] and np.isfinite(cost[position, i])):
                return None
            room[:, position] -= self.loads[:, i]
            left[group[position]] -= load[i]
            site_of[i] = rows[position]
        return site_of
