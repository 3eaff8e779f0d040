"""Column generation (Shen et al. 2003; Shu et al. 2005), with the restricted master LP in HiGHS.

A box around the best duals keeps them stable.
"""

from typing import NamedTuple

import highspy
import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.store import Store
from locinv_conic.algorithms.branch_and_price.master.rows import Entries, entries, joined
from locinv_conic.algorithms.branch_and_price.selection import Region
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.tracker import Tracker

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,  # the rows are scaled already
    "simplex_iteration_limit": 1000,  # so that the clock and Ctrl-C are seen
}
# Half the box, in units of each dual's scale.
_FIRST_WIDTH, _WIDEST = 0.01, 1e7


class _Solution(NamedTuple):
    value: float
    duals: Floats
    wanted: Floats  # the value below which a site would enter the LP
    pressure: float  # what a unit of width would add to the value; 0 if the box does not bind


class Generation:
    """Alternates between the LP and pricing, for the relaxation's current node."""

    def __init__(self, store: Store) -> None:
        self.store, self.master, self.width = store, LinearMaster(store), _FIRST_WIDTH
        self.solved = False  # whether the master holds an optimal solution to read
        self.finished = False
        self._restart()

    def step(self, tracker: Tracker) -> None:
        """One round. `finished` says when more rounds could not spare the node its branching."""
        relaxation, master = self.store.relaxation, self.master
        if self.store.columns.fullness > 0.9:
            self._restart()
        solution = master.solve(relaxation.node.duals, self.width, tracker)
        self.solved, self.finished = solution is not None, solution is None
        if solution is None:
            return
        tracker.count("lp_rounds")
        before, value = relaxation.value, relaxation.evaluate(solution.duals, solution.wanted)
        enough = 0.1 * min(tracker.cutoff - relaxation.value, 0.02 * abs(relaxation.value))
        predicted, beyond = solution.value - relaxation.value, 0.03 * solution.pressure
        if predicted + beyond <= enough:
            self.finished = True
        elif not master.add(self.store.newest()):
            self.finished = beyond <= 0.1 * enough or self.width > _WIDEST
            self.width *= 4
        elif predicted <= 0.5 * enough or value > before + 0.5 * (solution.value - before):
            self.width = min(self.width * 2, _WIDEST)
        elif value < before:
            self.width *= 0.7

    def _restart(self) -> None:
        store, relaxation = self.store, self.store.relaxation
        store.make_room()
        self.master.start()
        relaxation.evaluate(relaxation.node.duals)
        store.newest()
        self.master.add(store.promising(2 * relaxation.items + 50))


class LinearMaster:
    """Rows: items; coupling rows; a link from each block to its site; regions.

    Variables: sites; extra variables; for each dual a shortfall and a surplus, whose costs are
    the box; columns.
    """

    def __init__(self, store: Store) -> None:
        self.store, self.relaxation, self._highs = store, store.relaxation, highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        master, items = self.relaxation.master, self.relaxation.items
        self._unit = float(self.relaxation.scale[:items].mean()) / 100
        self._size = np.append(np.ones(items), master.rows.size)

    def start(self) -> None:
        """Begin the LP of the relaxation's current node, with no columns."""
        relaxation, master, node = self.relaxation, self.relaxation.master, self.relaxation.node
        self._regions, self._duals = relaxation.selection.regions, len(self._size)
        self._first_region = self._duals + master.sites * master.blocks
        self._first_box = master.sites + len(node.lower)
        self.numbers = np.zeros(0, dtype=np.int64)
        self._is_present = np.zeros(len(self.store.columns.cost), dtype=bool)
        self._highs.clearModel()
        self._add_rows()
        links = self._duals + np.arange(master.sites * master.blocks).reshape(master.sites, -1)
        on_sites = [
            self._scaled(master.rows.on_sites),
            entries(links.T, np.arange(master.sites), -1.0),
        ]
        on_sites += [
            entries(self._first_region + r, region.sites, 1.0)
            for r, region in enumerate(self._regions)
        ]
        self._add(master.fixed_cost, node.state == OPEN, node.state != CLOSED, joined(on_sites))
        self._add(
            master.rows.variables.cost,
            node.lower,
            node.upper,
            self._scaled(master.rows.on_variables),
        )
        box = np.arange(2 * self._duals)
        self._add(
            np.zeros(len(box)),
            0,
            np.inf,
            entries(box % self._duals, box, np.where(box < self._duals, 1, -1)),
        )
        self._highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)

    def add(self, numbers: Ints) -> int:
        """Add those of these columns that the LP lacks, and return how many that is."""
        columns, numbers = self.store.columns, numbers[~self._is_present[numbers]]
        if len(numbers):
            self._is_present[numbers], self.numbers = True, np.append(self.numbers, numbers)
            runs = columns.site[numbers] * self.relaxation.master.blocks + columns.block[numbers]
            links = entries(self._duals + runs, np.arange(len(numbers)), 1.0)
            parts = (
                entries(*columns.items_of(numbers), 1.0),
                self._scaled(columns.entries.take(numbers)),
            )
            self._add(columns.cost[numbers], 0, np.inf, joined([*parts, links]))
        return len(numbers)

    def follow_fixing(self) -> bool:
        """Apply the sites' current states; say whether that rules out the last solution."""
        state = self.relaxation.node.state
        lower, upper = (state == OPEN).astype(float), (state != CLOSED).astype(float)
        self._highs.changeColsBounds(len(state), np.arange(len(state)), lower, upper)
        opening = self._levels[: len(state)]
        return bool(((opening < lower - 1e-6) | (opening > upper + 1e-6)).any())

    def solve(self, centre: Floats, width: float, tracker: Tracker) -> _Solution | None:
        """None if the tracker stopped it, or if HiGHS found no optimum."""
        highs, relaxation = self._highs, self.relaxation
        # A row's scale is for a unit of activity, and its typical activity is `size`.
        reach = relaxation.scale * self._size
        high = np.minimum(centre + width * reach, relaxation.most)
        low = np.maximum(centre - width * reach, relaxation.least)
        costs = np.append(high * self._size, -low * self._size) / self._unit
        highs.changeColsCost(len(costs), self._first_box + np.arange(len(costs)), costs)
        if not self._run(tracker):
            return None
        highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        solution = highs.getSolution()
        self._levels, duals = np.array(solution.col_value), self._unit * np.array(solution.row_dual)
        missed = self._levels[self._first_box :][: len(costs)]
        missed = missed * np.append(high < relaxation.most, low > relaxation.least)
        wanted = np.zeros(relaxation.master.sites)
        for region, dual in zip(self._regions, duals[self._first_region :], strict=True):
            wanted[region.sites] += dual
        pressure = float(missed @ np.tile(reach * self._size, 2))
        return _Solution(
            self._value, (duals[: self._duals] / self._size).clip(low, high), wanted, pressure
        )

    def fractions(self) -> Fractions:
        sites, first_column = self.relaxation.master.sites, self._first_box + 2 * self._duals
        opening, levels, _, weights = np.split(self._levels, [sites, self._first_box, first_column])
        return self.store.fractions(self.numbers[: len(weights)], weights, opening, levels)

    def value_with(self, region: Region, tracker: Tracker) -> float:
        """The LP's value under one more limit on a region; it estimates that branch's bound."""
        highs, basis, sites = self._highs, self._highs.getBasis(), region.sites
        highs.addRow(region.least, region.most, len(sites), sites, np.ones(len(sites)))
        highs.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
        value = self._value if self._run(tracker) else np.inf
        highs.deleteRows(1, np.array([highs.getNumRow() - 1]))
        highs.setBasis(basis)
        return value

    @property
    def _value(self) -> float:
        return self._unit * self._highs.getObjectiveValue() + self.relaxation.master.constant

    def _run(self, tracker: Tracker) -> bool:
        while not tracker.should_stop():
            self._highs.run()
            tracker.count("lp_iterations", self._highs.getInfoValue("simplex_iteration_count")[1])
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit:
                return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return False

    def _scaled(self, found: Entries) -> Entries:
        rows = self.relaxation.items + found.row
        return Entries(rows, found.column, found.value / self._size[rows])

    def _add_rows(self) -> None:
        master = self.relaxation.master
        sides = np.append(np.ones(master.item_count), master.rows.least) / self._size
        links = np.full((master.sites, master.blocks), -np.inf)
        # A site that must serve its own customer cannot leave that block empty.
        links[master.own_lanes[0], master.items.block[master.own_lanes[1]]] = 0.0
        lower = np.concatenate([sides, links.ravel(), [region.least for region in self._regions]])
        upper = np.concatenate(
            [sides, np.zeros(links.size), [region.most for region in self._regions]]
        )
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))

    def _add(
        self, cost: Floats, lower: np.ndarray | float, upper: np.ndarray | float, found: Entries
    ) -> None:
        matrix, zeros = found.by_column(len(cost)), np.zeros(len(cost))
        sparse = len(matrix.row), matrix.first[:-1], matrix.row, matrix.value
        self._highs.addCols(len(cost), cost / self._unit, zeros + lower, zeros + upper, *sparse)
