"""Pricing until the choice of sites is settled, on two threads where that is worth handing over."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.lanes import no_lanes, room_for_lanes
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.master.stock import Stock
from locinv_conic.algorithms.branch_and_price.params import PricingParams
from locinv_conic.algorithms.branch_and_price.pricing.block import empty_block
from locinv_conic.algorithms.branch_and_price.pricing.oracles import is_linear, oracle_for
from locinv_conic.algorithms.branch_and_price.pricing.sites import Pricing, price_sites
from locinv_conic.algorithms.branch_and_price.selection import Selection
from locinv_conic.problems.base import Ints
from locinv_conic.problems.siting import CLOSED


class Pricer:
    """Every site gets a glance. Only those that matter on it are then searched in full."""

    def __init__(self, master: Master, stock: Stock, params: PricingParams) -> None:
        sites, blocks, plain = master.sites, master.blocks, master.plain_stock
        self.pricing = Pricing(
            items=master.items,
            stock=stock,
            known=no_lanes(master.item_count),
            lanes=room_for_lanes(sites * blocks, 0),
            duals=np.zeros(master.item_count),
            multipliers=np.zeros(len(master.rows)),
            fixed_cost=master.fixed_cost.copy(),
            wanted=np.full(sites, -np.inf),
            decision=np.full(sites, CLOSED),
            block_bound=np.zeros((sites, blocks)),
            block_value=np.zeros((sites, blocks)),
            option=np.zeros((sites, blocks), dtype=np.int64),
            site_bound=np.zeros(sites),
            is_searched=np.zeros(sites, dtype=bool),
            has_units=master.rows.touch_stock or plain.options > 1 or bool(plain.setup.any()),
        )
        self._master, self.oracle, self.block = (
            master,
            oracle_for(master),
            empty_block(master.items),
        )
        # A linear knapsack is solved as soon as it is glanced at.
        self._glances = not (is_linear(master) and plain.limited)
        self._many_lanes = params.parallel_work / self.oracle.cost_per_lane
        self._second: tuple | None = None

    def total(self, selection: Selection) -> float:
        """A bound on the selected sites' values. `pricing` has the details and the chosen sets."""
        pricing, live = self.pricing, selection.live
        if not self._glances:
            pricing.is_searched.fill(False)
            pricing.site_bound.fill(-np.inf)
            pricing.wanted.fill(np.inf)
        self._price(live, not self._glances)
        return self._settled(selection)

    def total_again(self, selection: Selection, sites: Ints) -> float:
        """After these sites' terms have changed."""
        pricing = self.pricing
        pricing.is_searched[sites] = False
        self._price(sites, True)
        return self._settled(selection)

    def _settled(self, selection: Selection) -> float:
        value, decision = self.pricing.site_bound, self.pricing.decision
        total = selection.best(value, decision)
        while self._glances and total < math.inf and self._price(selection.live, True):
            total = selection.best(value, decision)
        return total

    def _price(self, sites: Ints, in_full: bool) -> int:
        pricing = self.pricing
        if pricing.lanes.first[-1] < self._many_lanes:
            return price_sites(pricing, self.oracle, self.block, sites, in_full)
        if in_full:
            matter = (pricing.decision > 0) | (pricing.site_bound < pricing.wanted)
            sites = sites[(matter & ~pricing.is_searched)[sites]]
        if len(sites) < 2:
            return price_sites(pricing, self.oracle, self.block, sites, in_full)
        if self._second is None:
            # The thread ends with its executor, when this pricer is dropped.
            scratch = oracle_for(self._master), empty_block(pricing.items)
            self._second = ThreadPoolExecutor(1), scratch
        helper, scratch = self._second
        # Each half writes only to its own sites.
        other = helper.submit(price_sites, pricing, *scratch, sites[1::2].copy(), in_full)
        mine = price_sites(pricing, self.oracle, self.block, sites[::2].copy(), in_full)
        return mine + other.result()
