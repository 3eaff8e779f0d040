"""The Lagrangian relaxation of direct delivery."""

from typing import Any

import numpy as np

from locinv_conic.algorithms.delivery.kernels import relax_direct
from locinv_conic.algorithms.delivery.outer_approximation import cut_in_rounds
from locinv_conic.algorithms.delivery.packing import repack
from locinv_conic.algorithms.delivery.relaxation import Branch, Relaxation
from locinv_conic.options import Options
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.problems.delivery.plan import Plan
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.tracker import Tracker

# Pairs of customers that the tabu search may look at, in all of its steps.
PACKING_WORK = 40_000_000


class PricedLanes(Relaxation):
    """With room and dispatches priced, every lane is an economic order quantity again."""

    def __init__(self, problem: DirectDelivery, options: Options) -> None:
        buyers = problem.buyers
        joint_limit = np.sqrt(buyers.demand), problem.root_demand_limit
        super().__init__(problem.siting, buyers.demand, [joint_limit])
        self.problem, self.options = problem, options
        self._reduced = np.zeros(problem.setup.shape)
        data = (
            problem.siting.fixed_cost,
            self.loads,
            np.vstack([self.limits, problem.capacity, problem.max_dispatches]),
            problem.lane_cost,
            problem.setup,
            buyers.demand,
            buyers.holding_cost,
        )
        self._data: list[Any] = [np.array(values, dtype=float, order="C") for values in data]
        nearest = problem.lane_cost.argmin(axis=0), np.arange(len(buyers.demand))
        quantity = problem.free_quantity[nearest].mean() or buyers.demand.mean() or 1.0
        # In a small site, orders are far smaller than the economic quantity.
        in_room = np.minimum(quantity, problem.capacity / 8)
        trips = np.minimum(buyers.demand.mean() / quantity, problem.max_dispatches / 8)
        self.set_prices(problem.lane_cost, self.scale_of(np.append(in_room, trips)))
        self._data += [self._reduced, self.switches, self.slope]

    def bound(self, prices: Floats, branch: Branch) -> float:
        return relax_direct(prices, *branch, *self._data)

    def rounded(self, prices: Floats, branch: Branch, thorough: bool) -> Plan | None:
        is_open = branch.status == OPEN
        if thorough and len(self.loads):
            site_of = self._repacked(prices, np.flatnonzero(is_open))
        else:
            site_of = self.assign(self._reduced, is_open)
        return None if site_of is None else self.problem.plan(is_open, site_of)

    def finish(self, prices: Floats, branch: Branch, reach: float, tracker: Tracker) -> None:
        allowed = self.problem.usable & (branch.status != CLOSED)[:, None]
        reduced = np.where(allowed, self._reduced, np.inf)
        # A lane costs the bound its own reduced cost, and the gains of the customer's other lanes.
        allowed &= reduced - np.minimum(reduced, 0.0).sum(axis=0) <= reach
        # Until a design is known there may be none, and then the prices grow without end.
        guess = [] if tracker.design is None else [prices[-2 * self.sites :].reshape(2, -1)]
        cut_in_rounds(self.problem, self.siting_of(branch), allowed, guess, self.options, tracker)

    def _repacked(self, prices: Floats, rows: Ints) -> Ints | None:
        priced = self.open_lanes(self._reduced, rows)
        customers, cheapest = priced.shape[1], priced.min(axis=0)
        steps = min(PACKING_WORK // customers**2, 40 * customers)
        if not (steps and np.isfinite(cheapest).all()):
            return None
        site_of, limits = priced.argmin(axis=0), self.limits[:, rows].copy()
        detour = (priced - cheapest)[np.isfinite(priced)].mean() or 1.0
        fines = np.outer(0.2 * detour / self.loads.mean(axis=1), np.ones(len(rows)))
        cost = priced - self.tolls(prices)[rows]
        fitted = repack(cost, self.loads, limits, fines, site_of, steps) < np.inf
        return rows[site_of] if fitted else None
