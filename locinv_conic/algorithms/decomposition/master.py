"""The restricted master LP of one node, in HiGHS, with its duals kept inside a box."""

from typing import NamedTuple

import highspy
import numpy as np

from locinv_conic.algorithms.decomposition.columns import entries, fractions_of
from locinv_conic.algorithms.decomposition.node import Fractions, Region
from locinv_conic.algorithms.decomposition.relaxation import Relaxation
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.tracker import Tracker

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,  # every coefficient is ±1
    "simplex_iteration_limit": 1000,  # so that the clock and Ctrl-C are seen
}


class MasterSolution(NamedTuple):
    value: float
    duals: Floats
    wanted: Floats  # the value below which a site would enter the LP
    strain: float  # what a unit of width would add to the value; 0 if every item is served once


class Master:
    """Rows: items; a link from each block to its site or tool; tools to sites; regions.

    Variables: sites; tools; a shortfall and a surplus per item, whose costs are the box; columns.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation = relaxation
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._unit = float(relaxation.scale.mean()) / 100

    def start(self) -> None:
        """Begin the LP of the relaxation's current node, with no columns."""
        network, rules = self.relaxation.network, self.relaxation.rules
        self.sites, self._members = np.sort(rules.live), rules.members
        self._place = np.cumsum(rules.state >= 0) - 1
        self._items, self._blocks = network.cost.shape[1], len(network.tool_of)
        tools = network.tooling.shape[1] if network.tooling.any() else 0
        self._first_region = self._items + len(self.sites) * (self._blocks + tools)
        self._first_box = len(self.sites) * (1 + tools)
        self.numbers = np.zeros(0, dtype=np.int64)
        self._present = np.zeros(len(self.relaxation.columns.cost), dtype=bool)
        self._highs.clearModel()
        self._add_rows(rules.counts)
        self._add_sites(tools)
        rows, signs = np.tile(np.arange(self._items), 2), np.repeat([1.0, -1.0], self._items)
        self._add_variables(0 * signs, 0 * signs, np.inf, np.arange(len(rows)), rows, signs)
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def add(self, numbers: Ints) -> int:
        """Add those of these columns that the LP lacks, and return how many that is."""
        columns, numbers = self.relaxation.columns, numbers[~self._present[numbers]]
        if len(numbers):
            self._present[numbers], self.numbers = True, np.append(self.numbers, numbers)
            starts, items = entries(columns, numbers)
            links = self._place[columns.site[numbers]] * self._blocks + columns.block[numbers]
            rows = np.insert(items, starts[1:], self._items + links)
            starts = starts[:-1] + np.arange(len(numbers))
            cost = columns.cost[numbers]
            self._add_variables(cost, 0 * cost, np.inf, starts, rows, np.ones(len(rows)))
        return len(numbers)

    def follow_fixing(self) -> bool:
        """Apply the sites' current states; say whether that rules out the last solution."""
        state = self.relaxation.node.state[self.sites]
        lower, upper = (state == OPEN).astype(float), (state != CLOSED).astype(float)
        self._highs.changeColsBounds(len(state), np.arange(len(state)), lower, upper)
        opening = self._levels[: len(state)]
        return bool(((opening < lower - 1e-6) | (opening > upper + 1e-6)).any())

    def set_box(self, centre: Floats, width: Floats) -> None:
        costs = np.append(centre + width, width - centre) / self._unit
        self._highs.changeColsCost(len(costs), self._first_box + np.arange(len(costs)), costs)

    def solve(self, tracker: Tracker) -> MasterSolution | None:
        """None if the tracker stopped it, or if HiGHS found no optimum."""
        highs = self._highs
        if not self._run(tracker):
            return None
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        solution = highs.getSolution()
        self._levels, duals = np.array(solution.col_value), self._unit * np.array(solution.row_dual)
        unserved = self._levels[self._first_box : self._first_box + 2 * self._items].reshape(2, -1)
        strain = float(unserved.sum(axis=0) @ self.relaxation.scale)
        wanted = duals[self._first_region :] @ self._members
        value = self._unit * highs.getObjectiveValue()
        return MasterSolution(value, duals[: self._items], wanted, strain)

    def fractions(self) -> Fractions:
        opening = np.zeros(len(self._place))
        opening[self.sites] = self._levels[: len(self.sites)]
        levels = self._levels[self._first_box + 2 * self._items :]
        return fractions_of(self.relaxation.columns, self.numbers[: len(levels)], levels, opening)

    def value_with(self, region: Region, tracker: Tracker) -> float:
        """The LP's value under one more limit on a region; it estimates that branch's bound."""
        highs, basis = self._highs, self._highs.getBasis()
        places = np.flatnonzero(region.members[self.sites])
        highs.addRow(region.least, region.most, len(places), places, np.ones(len(places)))
        highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        value = self._unit * highs.getObjectiveValue() if self._run(tracker) else np.inf
        highs.deleteRows(1, np.array([highs.getNumRow() - 1]))
        highs.setBasis(basis)
        return value

    def _run(self, tracker: Tracker) -> bool:
        while not tracker.should_stop():
            self._highs.run()
            tracker.count("lp_iterations", self._highs.getInfoValue("simplex_iteration_count")[1])
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return False

    def _add_rows(self, counts: Ints) -> None:
        network = self.relaxation.network
        links = np.full(self._first_region - self._items, -np.inf)
        # A site that must serve its own customer cannot leave that block empty.
        owner = np.flatnonzero(network.own_customer[self.sites] >= 0)
        for place in owner:
            own = network.customer == network.own_customer[self.sites[place]]
            links[place * self._blocks + network.items.block[own]] = 0.0
        lower = np.concatenate([np.ones(self._items), links, counts[:, 0]])
        upper = np.concatenate([np.ones(self._items), np.zeros(len(links)), counts[:, 1]])
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))

    def _add_sites(self, tools: int) -> None:
        network, count = self.relaxation.network, len(self.sites)
        links = self._items + np.arange(count * self._blocks).reshape(count, -1)
        tool_rows = self._items + links.size + np.arange(count * tools).reshape(count, tools)
        below = tool_rows if tools else links
        regions = self._first_region + np.arange(len(self._members))
        rows = np.hstack([below, np.tile(regions, (count, 1))])
        values = np.hstack([np.full(below.shape, -1.0), self._members.T[self.sites]])
        lower = self.relaxation.rules.state[self.sites] == OPEN
        self._add_table(network.fixed[self.sites], lower, rows, values)
        if tools:
            links = links.reshape(count, -1, tools).transpose(0, 2, 1).reshape(count * tools, -1)
            rows = np.hstack([links, tool_rows.reshape(-1, 1)])
            values = np.where(rows < tool_rows.min(), -1.0, 1.0)
            self._add_table(network.tooling[self.sites].ravel(), np.zeros(len(rows)), rows, values)

    def _add_table(self, cost: Floats, lower: np.ndarray, rows: Ints, values: Floats) -> None:
        """Add a variable of at most 1 for each line of `rows` and `values`."""
        used = values != 0
        starts = used.sum(axis=1).cumsum() - used.sum(axis=1)
        self._add_variables(cost, lower.astype(float), 1.0, starts, rows[used], values[used])

    def _add_variables(
        self, cost: Floats, lower: Floats, upper: float, starts: Ints, rows: Ints, values: Floats
    ) -> None:
        uppers = np.full(len(cost), upper)
        self._highs.addCols(
            len(cost), cost / self._unit, lower, uppers, len(rows), starts, rows, values
        )
