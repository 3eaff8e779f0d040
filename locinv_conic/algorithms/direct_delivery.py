"""Solve direct delivery: facility location, unless room or dispatches tie the lanes together."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic import backends
from locinv_conic.algorithms.delivery_kernels import relax_direct
from locinv_conic.algorithms.delivery_methods import chosen_method
from locinv_conic.algorithms.delivery_packing import repack
from locinv_conic.algorithms.delivery_relaxation import Branch, Relaxation
from locinv_conic.algorithms.delivery_search import SiteSearch
from locinv_conic.formulations.deliveries import is_plain
from locinv_conic.formulations.direct_delivery import approximate, formulate
from locinv_conic.options import Options
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.deliveries import Plan
from locinv_conic.problems.direct_delivery import DirectDelivery
from locinv_conic.problems.lots import per
from locinv_conic.problems.siting import CLOSED, OPEN, Siting
from locinv_conic.tracker import Tracker

# With more candidates than this, column generation overtakes the search over sites.
MANY_SITES = 150
# Pairs of customers that the tabu search may look at, in all of its steps.
PACKING_WORK = 40_000_000
# Tangents are laid at these multiples of a site's prices: close together where the optimum is.
SPREAD = 1.04 ** np.array([-24, -12, -6, -3, -2, -1, 0, 1, 2, 3, 6, 12, 24])


def solve(problem: DirectDelivery, options: Options, tracker: Tracker) -> None:
    separable = not problem.limited.any()
    is_large = options.method == "auto" and len(problem.siting.sites) > MANY_SITES
    if separable and (is_large or options.method == "column_generation"):
        from locinv_conic.algorithms.facility_location import solve_facility_location

        is_plain(options)
        demand = problem.buyers.demand
        solve_facility_location(
            problem.siting, problem.lane_cost, demand, options, tracker, problem.plan
        )
        return
    method = chosen_method(options, tracker, "it cannot share out room or dispatches")
    if method == "lagrangian":
        SiteSearch(PricedLanes(problem, options), tracker).run()
    elif method == "conic" or separable:
        backends.run(formulate(problem, options), options, tracker)
    else:
        _cut_in_rounds(problem, problem.siting, problem.usable, [], options, tracker)


def sequential(problem: DirectDelivery, options: Options, tracker: Tracker) -> Plan | None:
    """Choose sites on fixed and estimated transport costs, then order quantities (BMIII)."""
    buyers, no_limit = problem.buyers, np.full(len(problem.capacity), np.inf)
    # A lane costs sqrt(2 S D h), so with these S the lanes cost just the estimate.
    shipping = per(problem.transport_estimate() ** 2, 2 * buyers.carrying)
    locating = DirectDelivery(
        problem.siting,
        replace(buyers, order_cost=np.zeros(len(buyers.demand))),
        replace(problem.lanes, shipping=shipping),
        None,
        no_limit,
        no_limit,
    )
    if locating.obstacles():
        return None
    side = tracker.branch_off(locating.price)
    solve(locating, Options(seed=options.seed), side)
    tracker.timed_out |= side.timed_out
    return side.design and problem.plan(side.design.is_open, side.design.site_of)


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
        _cut_in_rounds(self.problem, self.siting_of(branch), allowed, guess, self.options, tracker)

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


def _cut_in_rounds(
    problem: DirectDelivery,
    siting: Siting,
    allowed: Bools,
    guesses: list[Floats],
    options: Options,
    tracker: Tracker,
) -> None:
    """Outer approximation: solve, add tangents at the prices of the designs found, and repeat."""
    tangents: dict[int, set[tuple[float, float]]] = defaultdict(set)

    def add(prices: Floats, spread: Floats) -> None:
        for j in np.flatnonzero(prices.any(axis=0) & allowed.any(axis=1)).tolist():
            room, trip = prices[:, j]
            tangents[j].update((room * factor, trip) for factor in spread)
            tangents[j].update((room, trip * factor) for factor in spread)

    def to_design(is_open: Bools, site_of: Ints) -> Plan:
        add(np.array(problem.limit_prices(site_of)), SPREAD[::6])
        return problem.plan(is_open, site_of)

    for prices in guesses:
        add(prices, SPREAD)
    while not tracker.should_stop():
        known = sum(map(len, tangents.values()))
        backends.run(approximate(problem, siting, allowed, tangents, to_design), options, tracker)
        if sum(map(len, tangents.values())) == known:
            break
    tracker.notes[:] = dict.fromkeys(tracker.notes)
