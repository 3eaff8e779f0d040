"""The Lagrangian relaxation of three echelons."""

from dataclasses import replace

import numpy as np

from locinv_conic import backends
from locinv_conic.algorithms.delivery.coupling import Coupling
from locinv_conic.algorithms.delivery.echelon_bound import Echelons, echelon_bound
from locinv_conic.algorithms.delivery.params import ScaleParams
from locinv_conic.algorithms.delivery.relaxation import Branch, Relaxation
from locinv_conic.formulations.additions import with_additions
from locinv_conic.formulations.three_echelon import Stocks, formulate_stocks
from locinv_conic.options import Options
from locinv_conic.problems.base import TOLERANCE, Floats
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.tracker import Tracker


class EchelonRelaxation(Relaxation):
    def __init__(self, stocks: Stocks, coupling: Coupling, options: Options) -> None:
        suppliers, demand, count = stocks.suppliers, stocks.demand, len(stocks.suppliers.places)
        super().__init__(stocks.siting, demand, coupling, suppliers=count)
        self.stocks, self.options = stocks, options
        # A throughput that cannot bind keeps the multiplier 0.
        of_throughput = self.scale_of(demand.mean()) * (suppliers.throughput < demand.sum())
        scale = np.append(np.tile(of_throughput, self.sites + 1), [ScaleParams.supplier] * count)
        self._least_lane_cost = stocks.least_lane_cost()
        self.set_multipliers(self._least_lane_cost, scale)
        # Each site's rows begin with its idle state.
        firsts = np.searchsorted(stocks.site, np.arange(self.sites))
        self._rows = np.arange(len(stocks.site)) + stocks.site + 1
        idle = np.where(stocks.idle_lanes, 0.0, np.inf)
        lane_cost = np.minimum(stocks.lane_cost, idle[stocks.site])
        link_cost = np.insert(stocks.link_cost, firsts, np.inf, axis=0)
        self._link_values = np.zeros(link_cost.shape)
        self._echelons = Echelons(
            self.dualised,
            suppliers=self.switches(slice(self.sites, None)),
            starts=np.append(firsts + np.arange(self.sites), len(link_cost)),
            lane_cost=np.ascontiguousarray(np.insert(lane_cost, firsts, idle, axis=0)),
            link_cost=np.ascontiguousarray(link_cost),
            unit_cost=np.array(stocks.unit_cost, order="C"),
            demand=np.array(demand),
            supplier_cost=np.array(suppliers.fixed_cost, dtype=float),
            throughput=np.minimum(suppliers.throughput, demand.sum()) * (1 + TOLERANCE),
            link_values=self._link_values,
            stock_of=np.zeros(self.sites, dtype=np.int64),
            supplier_of=np.zeros(self.sites, dtype=np.int64),
            charges=np.zeros(len(demand)),
            gains=np.zeros(len(demand)),
            amounts=np.zeros(len(demand)),
            pairs=self.coupling_part.stop,
            totals=len(self.start) - 2 * count,
            rewards=len(self.start) - count,
        )
        fewest = self._echelons.suppliers.fewest = suppliers.fewest(demand.sum())
        self.root = self.root._replace(fewest=max(self.root.fewest, fewest))

    def enter(self, branch: Branch) -> None:
        """Every supplier that is used feeds a site of its own."""
        suppliers, needed = self._echelons.suppliers, (branch.status[self.sites :] == OPEN).sum()
        super().enter(branch._replace(fewest=max(branch.fewest, needed)))
        suppliers.most = branch.most

    def evaluate(self, multipliers: Floats) -> float:
        return echelon_bound(self._echelons, multipliers)

    def most_running_cost(self) -> float:
        stocks = self.stocks
        lanes, links = (
            np.where(np.isfinite(c), c, 0.0) for c in (stocks.lane_cost, stocks.link_cost)
        )
        inbound = self.sites * links.max(initial=0.0) + stocks.unit_cost.max() * stocks.demand.sum()
        return lanes.max(axis=0, initial=0.0).sum() + inbound + stocks.suppliers.fixed_cost.sum()

    def rounded(self, multipliers: Floats, leaf: Branch, thorough: bool) -> object | None:
        stocks, is_open = self.stocks, leaf.status[: self.sites] == OPEN
        rows = self._rows[is_open[stocks.site]]
        links = np.full(stocks.unit_cost.shape, np.inf)
        np.minimum.at(links, stocks.site[is_open[stocks.site]], self._link_values[rows])
        cost = self._least_lane_cost + self.charges(multipliers)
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

    def finish(self, multipliers: Floats, branch: Branch, reach: float, tracker: Tracker) -> None:
        stocks = self.stocks
        rise = self._link_values[self._rows] - self.values[stocks.site, None]
        allowed = (rise <= reach) & (branch.status[stocks.site, None] != CLOSED)
        link_cost = np.where(allowed, stocks.link_cost, np.inf)
        kept = np.isfinite(link_cost).any(axis=1)
        site, lane_cost = stocks.site[kept], stocks.lane_cost[kept]
        # A supplier's multipliers only add to this, so it understates each lane's rise.
        reduced = lane_cost + self.charges(multipliers)[site] - multipliers[: len(stocks.demand)]
        least_rise = np.where(allowed, rise, np.inf)[kept].min(axis=1, keepdims=True)
        lane_cost = np.where(least_rise + reduced <= reach, lane_cost, np.inf)
        part = replace(
            stocks,
            siting=self.siting_of(branch),
            site=site,
            lane_cost=lane_cost,
            link_cost=link_cost[kept],
        )
        program = formulate_stocks(part, branch.status[self.sites :])
        backends.run(with_additions(program, self.additions_of(branch)), self.options, tracker)
