"""A Lagrangian relaxation of a deterministic model, as the search over sites sees it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.delivery.coupling import Coupling
from locinv_conic.algorithms.delivery.kernels import Dualised, Switches
from locinv_conic.algorithms.delivery.params import ScaleParams
from locinv_conic.algorithms.delivery.volume import Ascent, Volume
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN, Siting
from locinv_conic.tracker import Tracker


class Branch(NamedTuple):
    """A part of the designs: the switches, the number of sites, and the user's variables."""

    status: Ints
    fewest: int
    most: int
    lower: Floats
    upper: Floats


class Relaxation(ABC):
    """Serving each customer once, every limit and every coupling row is dualised.

    Switches are the sites, then any suppliers. A bound leaves, for each switch, its `values`,
    whether it was `chosen` and what a `flip` would cost; the other methods read that state.
    """

    start: Floats
    dualised: Dualised

    def __init__(
        self,
        siting: Siting,
        demand: Floats,
        coupling: Coupling,
        more: Sequence[tuple[Floats, Floats]] = (),
        suppliers: int = 0,
    ) -> None:
        """`more` has further limits: a load for each customer and a limit for each site."""
        self.siting, self.sites, self.coupling = siting, len(siting.sites), coupling
        stated = (demand, siting.throughput), (np.ones(len(demand)), np.floor(siting.max_customers))
        binding = [(load, limit) for load, limit in (*stated, *more) if (limit < load.sum()).any()]
        self.loads = np.array([load for load, _ in binding]).reshape(-1, len(demand))
        limits = [np.minimum(limit, load.sum()) * (1 + TOLERANCE) for load, limit in binding]
        self.limits = np.array(limits).reshape(-1, self.sites)
        first = len(demand) + self.limits.size
        self.coupling_part = slice(first, first + len(coupling.start))
        status = np.append(siting.status, np.zeros(suppliers)).astype(np.int64)
        fewest = max(int(siting.min_sites), 1)
        self.root = Branch(status, fewest, siting.most_sites, coupling.lower, coupling.upper)
        # A relaxed solution is the switches, and then the user's variables.
        self._solution = np.zeros(len(status) + len(coupling.lower))
        self.chosen, values = np.split(self._solution, [len(status)])
        self._own = coupling.placed(first, values)
        self._status, (self.values, self.flip) = status.copy(), np.zeros((2, len(status)))

    @abstractmethod
    def evaluate(self, multipliers: Floats) -> float:
        """The bound on the branch that was entered last."""

    @abstractmethod
    def most_running_cost(self) -> float:
        """With its best orders, no design costs more than this, apart from its sites."""

    @abstractmethod
    def rounded(self, multipliers: Floats, leaf: Branch, thorough: bool) -> object | None:
        """A design near the relaxed one, for a branch with no undecided switch.

        If `thorough`, a tenth of a second may be spent on it.
        """

    @abstractmethod
    def finish(self, multipliers: Floats, branch: Branch, reach: float, tracker: Tracker) -> None:
        """Solve a branch exactly, leaving out what raises the bound by more than `reach`."""

    @cached_property
    def most_cost(self) -> float:
        """A bound above this proves that there is no design."""
        most = self.most_running_cost() + self.siting.fixed_cost.sum()
        added = self.coupling.most_added_cost
        return most + added + 0.01 * (most + abs(added)) + 1.0

    def enter(self, branch: Branch) -> None:
        sites, own = self.dualised.sites, self._own
        self._status[:], sites.fewest, sites.most = branch.status, branch.fewest, branch.most
        own.lower[:], own.upper[:] = branch.lower, branch.upper

    def bound(self, multipliers: Floats, branch: Branch) -> float:
        self.enter(branch)
        return self.evaluate(multipliers)

    def ascend(self, branch: Branch, start: Floats, steps: int, tracker: Tracker) -> Ascent:
        self.enter(branch)
        cutoff = min(tracker.cutoff, self.most_cost)
        found = self._volume.ascend(start, steps, tracker.objective, cutoff, tracker.should_stop)
        return found._replace(bound=np.inf) if found.bound >= self.most_cost else found

    def tightened(self, branch: Branch) -> Branch | None:
        """The branch with what its rows and limits force; None if it holds no design."""
        status, users = self.coupling.propagated(branch.status), self.coupling.users
        if status is None:
            return None
        of_sites = status[: self.sites]
        has_room = (self.limits @ (of_sites != CLOSED) >= self.loads.sum(axis=1)).all()
        if not (has_room and self.coupling.allows_count(of_sites, branch.fewest, branch.most)):
            return None
        branch = branch._replace(status=status)
        if users is None or not status.all() or (users.on_lanes.row < users.rows).any():
            return branch
        values = users.best_values(of_sites == OPEN, np.full(self.loads.shape[1], -1))
        return None if values is None else branch._replace(lower=values, upper=values)

    def set_multipliers(self, lane_cost: Floats, further_scale: Floats) -> None:
        """Start each customer at its cheapest lane plus its share of the cheapest site."""
        customers, coupling = lane_cost.shape[1], self.coupling
        of_limits = np.repeat(self.scale_of(self.loads.mean(axis=1)), self.sites)
        scale = np.concatenate([np.ones(customers), of_limits, coupling.scale, further_scale])
        self.start, subgradient = np.zeros((2, len(scale)))
        self.start[self.coupling_part] = coupling.start
        cheapest = (lane_cost + self.charges(self.start)).min(axis=0)
        self.start[:customers] = cheapest + self.siting.fixed_cost.min() / customers
        self.dualised = Dualised(
            fixed_cost=np.array(self.siting.fixed_cost, dtype=float),
            loads=self.loads,
            limits=self.limits,
            coupling=coupling.rows,
            own=self._own,
            sites=self.switches(slice(self.sites)),
            subgradient=subgradient,
        )
        self._volume = Volume(
            self.evaluate, subgradient, self._solution, scale, customers, self._own
        )

    def switches(self, part: slice) -> Switches:
        return Switches(self._status[part], self.values[part], self.chosen[part], self.flip[part])

    def scale_of(self, load: Floats | float) -> Floats:
        """The scale of the multiplier of a limit on which a typical customer puts this load."""
        return ScaleParams.limit / np.where(np.greater(load, 0), load, 1.0) ** 2

    def limit_charges(self, multipliers: Floats) -> Floats:
        """Sites × customers: what the limits' multipliers add to each lane."""
        of_limits = multipliers[self.loads.shape[1] : self.coupling_part.start]
        return of_limits.reshape(self.limits.shape).T @ self.loads

    def charges(self, multipliers: Floats) -> Floats:
        """The same, with what the coupling rows and the user's costs add."""
        charges = self.limit_charges(multipliers)
        return charges + self.coupling.lane_charges(multipliers[self.coupling_part], charges.shape)

    def siting_of(self, branch: Branch) -> Siting:
        """Its rules are left to `additions_of`."""
        status, none = branch.status[: self.sites], np.zeros(self.sites)
        return replace(self.siting, status=status, rules=(), min_throughput=none)

    def additions_of(self, branch: Branch) -> Additions | None:
        additions = self.coupling.additions
        return additions and replace(additions, lower=branch.lower, upper=branch.upper)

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
