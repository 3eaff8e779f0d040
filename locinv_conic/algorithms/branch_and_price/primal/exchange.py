"""The cheapest set of changes to a design that meets the coupling rows: a small MILP in HiGHS.

Its LP is solved by sifting, and only the changes that the LP leaves in doubt stay integer.
"""

from typing import NamedTuple

import highspy
import numpy as np

from locinv_conic.algorithms.branch_and_price.master.rows import (
    Entries,
    Rows,
    Sparse,
    entries,
    joined,
)
from locinv_conic.algorithms.branch_and_price.params import PrimalParams
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.tracker import Tracker

# Rows are scaled to this size, and must be met with a margin above the solver's tolerance.
_ROW_SIZE, _MARGIN = 1e3, 1e-7
# Missing a row by its own size costs this many times a design.
_PENALTY = 30.0


class Changes(NamedTuple):
    """At most one change of each owner is made. `size` makes their costs comparable."""

    owner: Ints
    cost: Floats
    entries: Sparse
    size: Floats


class Outcome(NamedTuple):
    taken: Ints
    cost: float  # of the changes and the variables
    multipliers: Floats
    missed: Floats  # by how much each row is not met, in units of its size


class Exchange:
    """`missing` is what each row lacks without any change and without the variables."""

    def __init__(
        self, changes: Changes, rows: Rows, missing: Floats, money: float, params: PrimalParams
    ) -> None:
        self._changes, self._rows, self._missing, self._params = changes, rows, missing, params
        self._unit, self._factor = money / 1e6, _ROW_SIZE / rows.size
        self._all = changes.entries.take(np.arange(len(changes.cost)))

    def relaxed(self, multipliers: Floats, tracker: Tracker) -> Outcome | None:
        """The LP's optimum, from the changes that look best at these multipliers."""
        changes, count = self._changes, self._params.linear_moves
        is_in, owner_duals = (
            np.zeros(len(changes.cost), bool),
            np.zeros(changes.owner.max(initial=0) + 1),
        )
        for turn in range(8):
            reduced = (
                changes.cost
                - self._all.weighted(multipliers, len(is_in))
                - owner_duals[changes.owner]
            )
            rank = np.where(is_in, np.inf, reduced / changes.size)
            wanted = min(count, len(rank)) if turn == 0 else min(np.sum(rank < -1e-6), 3 * count)
            wanted = max(wanted, np.sum(rank < 0) * (turn == 0))
            if turn and not wanted:
                break
            is_in[np.argsort(rank, kind="stable")[:wanted]] = True
            self._core = np.flatnonzero(is_in)
            solved = self._solve(self._core, self._missing, None, tracker)
            if solved is None:
                return None
            outcome, self._levels, self._reduced, (owners, duals) = solved
            multipliers, owner_duals[owners] = outcome.multipliers, duals
        return outcome

    def rounded(
        self, relaxed: Outcome, enough: float, effort: int, tracker: Tracker
    ) -> Outcome | None:
        """After `relaxed`: whole changes, to within the cost `enough` of the best among them."""
        changes, core, levels = self._changes, self._core, self._levels
        if (
            not self._rows.variables.integer.any()
            and (np.abs(levels - np.rint(levels)) < 1e-9).all()
        ):
            return relaxed
        owner, self._nodes = changes.owner[core], effort * self._params.integer_nodes
        # Changing one's mind costs a change its reduced cost, and also that of the one it replaces.
        regret = np.abs(self._reduced) * (np.abs(levels - np.rint(levels)) < 1e-9)
        is_open = np.zeros(len(core), bool)
        is_open[np.argsort(regret, kind="stable")[: effort * self._params.integer_moves]] = True
        is_open |= (levels > 1e-9) & (np.isin(owner, owner[is_open]) | (regret == 0))
        made = core[~is_open & (levels > 0.5)]
        missing = self._missing - changes.entries.take(made).times(
            np.ones(len(made)), len(self._rows)
        )
        solved = self._solve(core[is_open], missing, enough, tracker)
        if solved is None:
            return None
        taken, cost, _, missed = solved[0]
        return Outcome(
            np.append(made, taken), cost + changes.cost[made].sum(), relaxed.multipliers, missed
        )

    def _solve(
        self, some: Ints, missing: Floats, enough: float | None, tracker: Tracker
    ) -> tuple[Outcome, Floats, Floats, tuple[Ints, Floats]] | None:
        """An LP, or with `enough` a MILP. Also gives levels, reduced costs and owners' duals."""
        changes, variables, count = self._changes, self._rows.variables, len(self._rows)
        owners, owner, choices = np.unique(
            changes.owner[some], return_inverse=True, return_counts=True
        )
        shared = choices > 1
        on_variables = self._rows.on_variables
        found = joined(
            [
                changes.entries.take(some),
                on_variables._replace(column=len(some) + on_variables.column),
            ]
        )
        first_slack = len(some) + len(variables.cost)
        matrix = joined(
            [
                Entries(found.row, found.column, found.value * self._factor[found.row]),
                entries(np.arange(count), first_slack + np.arange(count), 1.0),
                entries(
                    count + shared.cumsum()[owner] - 1, np.arange(len(some)), 1.0 * shared[owner]
                ),
            ]
        )
        cost = np.concatenate([changes.cost[some], variables.cost]) / self._unit
        is_integer = np.concatenate(
            [np.ones(len(some), bool), variables.integer, np.zeros(count, bool)]
        )
        highs = _program(
            np.append(cost, np.full(count, _PENALTY * 1e6 / _ROW_SIZE)),
            np.concatenate([np.zeros(len(some)), variables.lower, np.zeros(count)]),
            np.concatenate([np.ones(len(some)), variables.upper, np.full(count, np.inf)]),
            matrix,
            np.append(
                missing * self._factor + _MARGIN * (missing < 0), np.full(shared.sum(), -np.inf)
            ),
            np.append(np.full(count, np.inf), np.ones(shared.sum())),
        )
        if enough is not None:
            _make_integer(highs, is_integer, enough / self._unit, self._nodes)
        if not _run(highs, tracker):
            return None
        solution = highs.getSolution()
        levels, duals = np.array(solution.col_value), self._unit * np.array(solution.row_dual)
        outcome = Outcome(
            some[levels[: len(some)] > 0.5],
            self._unit * float(cost @ levels[:first_slack]),
            duals[:count].clip(0) * self._factor,
            levels[first_slack:] / _ROW_SIZE,
        )
        reduced = self._unit * np.array(solution.col_dual)[: len(some)]
        return outcome, levels[: len(some)], reduced, (owners[shared], duals[count:])


def _program(
    cost: Floats, lower: Floats, upper: Floats, matrix: Entries, least: Floats, most: Floats
) -> highspy.Highs:
    highs, none, sparse = highspy.Highs(), np.zeros(0, dtype=np.int32), matrix.by_column(len(cost))
    for option, value in {"output_flag": False, "presolve": "off"}.items():
        highs.setOptionValue(option, value)
    highs.addRows(len(least), least, most, 0, none, none, np.zeros(0))
    highs.addCols(
        len(cost), cost, lower, upper, len(sparse.row), sparse.first[:-1], sparse.row, sparse.value
    )
    return highs


def _make_integer(highs: highspy.Highs, is_integer: Bools, gap: float, nodes: int) -> None:
    columns = np.flatnonzero(is_integer).astype(np.int32)
    highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
    options = {"mip_rel_gap": 0.0, "mip_abs_gap": gap, "mip_max_nodes": nodes, "presolve": "on"}
    for option, value in (
        options | {"mip_feasibility_tolerance": 1e-8, "mip_allow_restart": False}
    ).items():
        highs.setOptionValue(option, value)


def _run(highs: highspy.Highs, tracker: Tracker) -> bool:
    """Says whether there is a solution."""
    if tracker.should_stop():
        return False
    highs.setOptionValue("time_limit", min(tracker.remaining, 1e9))
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(tracker.interrupted))
    highs.run()
    return highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
