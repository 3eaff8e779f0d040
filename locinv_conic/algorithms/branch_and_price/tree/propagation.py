"""Rows that only sites and variables can meet, held against a node's decisions.

A multiplier proves such a row broken only in the limit: a budget that is passed by a hair would
take thousands of steps.
"""

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.rows import Rows
from locinv_conic.algorithms.branch_and_price.tree.node import Node
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

# Of a row's size: more than rounding can take from it.
_MARGIN = 1e-10


class Propagation:
    def __init__(self, rows: Rows) -> None:
        stock = rows.on_stock
        others = rows.most_on_lanes, stock.per_demand, stock.per_use, stock.per_room, stock.per_cost
        is_ours = ~np.isin(np.arange(len(rows)), np.concatenate([part.row for part in others]))
        self._rows, self._is_needed = rows, bool(is_ours.any())
        self._least = np.where(is_ours, rows.least - _MARGIN * rows.size, -np.inf)

    def is_feasible(self, node: Node) -> bool:
        """Decides each site whose other side would break a row."""
        row, site, value = self._rows.on_sites
        while self._is_needed:
            slack = self._slack(node)
            if (slack < 0).any():
                return False
            is_forced = (node.state[site] == CANDIDATE) & (np.abs(value) > slack[row])
            if not is_forced.any():
                break
            node.state[site[is_forced]] = np.where(value[is_forced] > 0, OPEN, CLOSED)
        return True

    def _slack(self, node: Node) -> np.ndarray:
        """What each row has to spare, if all that is undecided goes its way."""
        (row, site, value), count = self._rows.on_sites, len(self._rows)
        counts = np.where(value > 0, node.state[site] != CLOSED, node.state[site] == OPEN)
        most = np.bincount(row, value * counts, count)
        row, variable, value = self._rows.on_variables
        ends = np.where(value > 0, node.upper[variable], node.lower[variable])
        return most + np.bincount(row, value * ends, count) - self._least
