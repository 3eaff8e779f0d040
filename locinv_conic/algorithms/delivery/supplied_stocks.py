"""The Lagrangian relaxation of three echelons."""

from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic import backends
from locinv_conic.algorithms.delivery.kernels import relax_echelons
from locinv_conic.algorithms.delivery.relaxation import Branch, Relaxation
from locinv_conic.formulations.three_echelon import Stocks, formulate_stocks
from locinv_conic.options import Options
from locinv_conic.problems.base import TOLERANCE, Floats
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.tracker import Tracker

# The reward for using a supplier must grow to the size of a link's cost, far above a lane's.
REWARD_SCALE = 10.0


class SuppliedStocks(Relaxation):
    """With the suppliers' throughput priced, each site picks its stock and supplier on its own."""

    def __init__(self, stocks: Stocks, options: Options) -> None:
        suppliers, demand = stocks.suppliers, stocks.demand
        super().__init__(stocks.siting, demand, [], len(suppliers.places))
        self.stocks, self.options = stocks, options
        # Each site's rows begin with its idle state.
        sites, count = np.arange(self.sites), len(suppliers.places)
        firsts = np.searchsorted(stocks.site, sites)
        self._rows = np.arange(len(stocks.site)) + stocks.site + 1
        idle = np.where(stocks.idle_lanes, 0.0, np.inf)
        lane_cost = np.minimum(stocks.lane_cost, idle[stocks.site])
        self._lane_cost = np.insert(lane_cost, firsts, idle, axis=0)
        link_cost = np.insert(stocks.link_cost, firsts, np.inf, axis=0)
        self._link_values, self._picks = np.zeros(link_cost.shape), np.zeros((self.sites, 2), int)
        self._data: tuple[Any, ...] = (
            np.append(stocks.siting.fixed_cost, suppliers.fixed_cost),
            self.loads,
            self.limits,
            np.append(firsts + sites, len(link_cost)),
            self._lane_cost,
            link_cost,
            np.array(stocks.unit_cost, order="C"),
            np.array(demand),
            np.minimum(suppliers.throughput, demand.sum()) * (1 + TOLERANCE),
            suppliers.fewest(demand.sum()),
            self._link_values,
            self._picks,
        )
        # A throughput that cannot bind keeps the price 0.
        tolls = self.scale_of(demand.mean()) * (suppliers.throughput < demand.sum())
        scale = np.concatenate([np.tile(tolls, self.sites + 1), np.full(count, REWARD_SCALE)])
        self.set_prices(stocks.least_lane_cost(), scale)
        self._data += (self.switches, self.slope)

    def bound(self, prices: Floats, branch: Branch) -> float:
        return relax_echelons(prices, *branch, *self._data)

    def rounded(self, prices: Floats, branch: Branch, thorough: bool) -> object | None:
        stocks, is_open = self.stocks, branch.status[: self.sites] == OPEN
        rows = self._rows[is_open[stocks.site]]
        links = np.full(stocks.unit_cost.shape, np.inf)
        np.minimum.at(links, stocks.site[is_open[stocks.site]], self._link_values[rows])
        cost = stocks.least_lane_cost() + self.tolls(prices)
        site_of = self.assign(cost, is_open)
        if site_of is None:
            return None
        # The busiest sites choose first: the best supplier that has room, or else the roomiest.
        volume = np.bincount(site_of, stocks.demand, self.sites)
        left, supplier_of = stocks.suppliers.throughput.copy(), np.full(self.sites, -1)
        for j in np.argsort(-volume, kind="stable"):
            linked = np.isfinite(links[j])
            if linked.any():
                fitting = np.where(left >= volume[j], links[j], np.inf)
                roomiest = np.where(linked, left, -np.inf).argmax()
                supplier_of[j] = fitting.argmin() if np.isfinite(fitting).any() else roomiest
                left[supplier_of[j]] -= volume[j]
        room = np.append(stocks.suppliers.throughput, 0.0)
        site_of = self.assign(cost, is_open, (stocks.demand, supplier_of, room))
        return None if site_of is None else stocks.to_design(is_open, site_of, supplier_of)

    def finish(self, prices: Floats, branch: Branch, reach: float, tracker: Tracker) -> None:
        stocks = self.stocks
        rise = self._link_values[self._rows] - self.values[stocks.site, None]
        allowed = (rise <= reach) & (branch.status[stocks.site, None] != CLOSED)
        link_cost = np.where(allowed, stocks.link_cost, np.inf)
        kept = np.isfinite(link_cost).any(axis=1)
        site, lane_cost = stocks.site[kept], stocks.lane_cost[kept]
        # Tolls on a supplier's throughput only add to this, so it understates each lane's rise.
        reduced = lane_cost + self.tolls(prices)[site] - prices[: len(stocks.demand)]
        least_rise = np.where(allowed, rise, np.inf)[kept].min(axis=1, keepdims=True)
        lane_cost = np.where(least_rise + reduced <= reach, lane_cost, np.inf)
        part = replace(
            stocks,
            siting=self.siting_of(branch),
            site=site,
            lane_cost=lane_cost,
            link_cost=link_cost[kept],
        )
        backends.run(formulate_stocks(part, branch.status[self.sites :]), self.options, tracker)
