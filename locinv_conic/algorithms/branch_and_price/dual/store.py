"""The stored columns as one node sees them: which fit, which promise most, and their mix."""

import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.columns import Fit, empty_columns, reduced_costs
from locinv_conic.algorithms.branch_and_price.dual.relaxation import Relaxation
from locinv_conic.algorithms.branch_and_price.tree.fixing import Fixing
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED


class Store:
    def __init__(self, fixing: Fixing) -> None:
        self._fixing, self.relaxation = fixing, fixing.relaxation
        self.columns = empty_columns(fixing.relaxation.master)

    def newest(self) -> Ints:
        """The numbers of the columns that the last evaluation chose."""
        return self.relaxation.harvest(self.columns)

    def promising(self, most: int) -> Ints:
        """After `fix_sites`: the stored columns that fit the node and lose least at its duals."""
        relaxation, columns = self.relaxation, self.columns
        node, items, blocks = relaxation.node, relaxation.items, relaxation.master.blocks
        excess: Floats = np.empty(columns.size)
        reduced_costs(columns, _fit(relaxation), node.duals[:items], node.duals[items:], excess)
        fitting = np.flatnonzero(excess < np.inf)
        site, block, option = columns.site[fitting], columns.block[fitting], columns.option[fitting]
        excess = excess[fitting] - relaxation.pricing.block_bound[site, block]
        excess += self._fixing.if_open[site] / blocks
        if node.allowed.shape[1] > 1:
            whole = (~node.allowed).sum(axis=(1, 2))[site] == 0
            fits = whole | ((option >= 0) & node.allowed[site, option, block])
            fitting, excess = fitting[fits], excess[fits]
        return fitting[np.argsort(excess, kind="stable")[:most]]

    def make_room(self) -> bool:
        """Thin out the columns if they fill the store, and say so: that changes their numbers."""
        if self.columns.fullness <= 0.7:
            return False
        size = self.columns.size
        self.columns.keep_only(
            np.union1d(self.promising(size // 8), np.arange(size - size // 4, size))
        )
        return True

    def fractions(
        self, numbers: Ints, weights: Floats, opening: Floats, levels: Floats
    ) -> Fractions:
        """The relaxed solution that has these columns with these weights."""
        master, columns = self.relaxation.master, self.columns
        numbers, weights = numbers[weights > 1e-7], weights[weights > 1e-7]
        items, owner = columns.items_of(numbers)
        keys = items.astype(np.int64) * master.sites + columns.site[numbers][owner]
        lanes, lane = np.unique(keys, return_inverse=True)
        flow = np.bincount(lane, weights[owner], len(lanes))
        rising = np.argsort(flow, kind="stable")
        item, site = np.divmod(lanes[rising], master.sites)
        favourite, share = np.full(master.item_count, -1), np.zeros(master.item_count)
        favourite[item], share[item] = site, flow[rising]
        options = master.plain_stock.options
        usage = np.zeros((master.sites * (options > 1), options, master.blocks))
        if options > 1:
            place = columns.site[numbers], columns.option[numbers], columns.block[numbers]
            np.add.at(usage, place, weights * (place[1] >= 0))
        return self.relaxation.with_unserved(Fractions(opening, favourite, share, usage, levels))


def _fit(relaxation: Relaxation) -> Fit:
    node, known, banned = relaxation.node, relaxation.lanes.known, list(relaxation.node.banned)
    site, item = known.site[banned].astype(int), known.item[banned].astype(int)
    is_contested = node.required >= 0
    is_contested[item] = True
    return Fit(node.state != CLOSED, node.required, is_contested, site, item)
