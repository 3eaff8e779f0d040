"""Designs that meet the coupling rows, for given open sites.

Each stock cost is replaced by its tangent at the current design, and the best changes of lane are
found as a MILP; likewise those of supplier. The tangent lies above a concave cost, so no pass is
worse than the last, and a site that fits by its tangent fits in truth.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.charges import (
    Ledger,
    apply_multipliers,
    ledger_for,
)
from locinv_conic.algorithms.branch_and_price.master.items import Items, add_item, empty_sums
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.master.rows import Entries, Sparse, joined
from locinv_conic.algorithms.branch_and_price.master.stock import best_option
from locinv_conic.algorithms.branch_and_price.params import PrimalParams
from locinv_conic.algorithms.branch_and_price.primal.exchange import Changes, Exchange, Outcome
from locinv_conic.algorithms.compiled import inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.tracker import Tracker

# The share of an item by which a tangent is measured.
_TRACE = 1e-4
# Lanes that are considered, on average for each item, where there are many items.
_CHOICES, _FEW_LANES = 2.5, 20_000


@record
class _Stocking:
    """The stock of a design, with a row of sums for each site."""

    items: Items
    ledger: Ledger
    site_of: Ints
    option_of: Ints  # (J, groups)


class Assignment:
    """After a search, `missed` is how far its LP was from each row, if it could not meet them.

    Otherwise `duals` are that LP's. They are nearly the best ones for a node with just these sites.
    """

    def __init__(
        self,
        master: Master,
        offer: Callable[[Bools, Ints, Ints], bool],
        tracker: Tracker,
        params: PrimalParams,
    ) -> None:
        self.master, self.rows = master.with_limits_as_rows, master.with_limits_as_rows.rows
        self._offer, self._tracker, self._params = offer, tracker, params
        self._charges = self.master.new_charges()
        self.missed: Floats | None = None
        self.duals: Floats | None = None
        self._latest: Floats | None = None  # the multipliers of the last LP
        self.is_short = False  # that LP missed a row

    def search(
        self, is_open: Bools, table: Floats, site_of: Ints, multipliers: Floats, is_final: bool
    ) -> None:
        """Offer designs with these sites, whose lanes cost `table`, from this assignment.

        With `is_final`, a node has just these sites, and their very best design is wanted.
        """
        self._is_final = is_final
        master, tracker, self._is_open, self._table = self.master, self._tracker, is_open, table
        self._sites, self.missed, self.duals = np.flatnonzero(is_open), None, None
        self._multipliers = np.append(multipliers, np.zeros(len(self.rows) - len(multipliers)))
        self._latest, self.is_short = None, False
        allowed = np.ones((master.sites, master.plain_stock.options, master.groups), dtype=bool)
        apply_multipliers(self._charges, self._multipliers, allowed, self._sites, 1.0)
        ledger = ledger_for(self._charges, empty_sums(master.items, master.sites), len(self.rows))
        option_of = np.zeros((master.sites, master.groups), dtype=np.int64)
        self._stocking = stocking = _Stocking(
            master.items, ledger, np.full(len(site_of), -1), option_of
        )
        _reassign(stocking, np.arange(len(site_of)), site_of)
        _take_best_options(stocking, self._sites, True)
        steps = [self._change_options] * (master.plain_stock.options > 1) + [self._change_lanes]
        last = inf
        for _ in range(4):
            for step in steps:
                if (cost := step()) is None:
                    return
                if cost < tracker.objective:
                    self._offer(is_open, stocking.site_of, option_of)
            assert cost is not None
            if cost == last or (cost < inf and cost > last - self._enough(cost)):
                return
            last = cost

    @property
    def site_of(self) -> Ints:
        return self._stocking.site_of

    @property
    def option_of(self) -> Ints:
        return self._stocking.option_of

    def worth_of_room(self) -> Floats:
        """By the last LP, what each site would save with twice its limits."""
        on_limits = np.where(self.rows.site >= 0, 0.0 if self._latest is None else self._latest, 0)
        return self.rows.on_sites.weighted(on_limits, self.master.sites)

    def _change_lanes(self) -> float | None:
        stocking, master = self._stocking, self.master
        _take_best_options(stocking, self._sites, False)
        items = np.arange(master.item_count)
        row, item = np.nonzero(self._candidates())
        site = self._sites[row]
        cost, found = self._marginals(
            _tally_lanes, np.append(site, stocking.site_of), np.append(item, items)
        )
        cost += np.append(self._table[row, item], self._current_lanes())
        found = joined(
            [found, self.rows.of_lanes(np.append(site, stocking.site_of), np.append(item, items))]
        )
        changes = _differences(cost, found, item, len(item) + item, master.item_size[item])
        self._latest = None
        total, taken = self._best(changes, is_last=True)
        # Where the rows cannot be met, the LP's penalties point along a ray, which prunes a leaf.
        is_of_use = not self.is_short or (self._is_final and self.duals is None)
        if is_of_use:
            self._take_duals(cost, found, np.append(item, items))
        _reassign(stocking, item[taken], site[taken])
        return total

    def _take_duals(self, cost: Floats, found: Entries, item: Ints) -> None:
        if self._latest is not None:
            reduced = cost - found.weighted(self._latest, len(cost))
            self.duals = np.append(_between_best_two(reduced, item), self._latest)

    def _change_options(self) -> float | None:
        stocking, stock = self._stocking, self.master.plain_stock
        is_used = (
            stocking.ledger.sums.parts.reshape(*stocking.option_of.shape, -1).sum(axis=2) > 0.5
        )
        site, group = (np.repeat(axis, stock.options) for axis in np.nonzero(is_used))
        owner, option = np.divmod(np.arange(len(site)), stock.options)
        cost, found = self._marginals(_tally_groups, site, group * stock.options + option)
        current = owner * stock.options + stocking.option_of[site, group]
        changes = _differences(cost, found, owner, current, np.ones(len(owner)))
        total, taken = self._best(changes, is_last=False)
        stocking.option_of[site[taken], group[taken]] = option[taken]
        return total

    def _best(self, changes: Changes, is_last: bool) -> tuple[float | None, Ints]:
        """The changes to make and the cost then: infinite if a row is missed, None if hopeless."""
        tracker, (cost, activity), none = self._tracker, self._standing(), np.zeros(0, dtype=int)
        if not np.isfinite(cost):
            return None, none
        exchange = Exchange(
            changes, self.rows, self.rows.least - activity, abs(cost) or 1.0, self._params
        )
        outcome: Outcome | None = exchange.relaxed(self._multipliers, tracker)
        if outcome is None:
            return None, none
        self._latest, self.is_short = outcome.multipliers, outcome.missed.max(initial=0.0) >= 1e-7
        if not self.is_short:
            self._multipliers = outcome.multipliers
        # A tangent overstates the cost of large changes, so a near miss gets another pass.
        if is_last and cost + outcome.cost - 0.15 * abs(outcome.cost) > tracker.cutoff:
            return None, none
        if self.is_short:
            # Rows that the LP misses are missed by whole changes too, which need not be good.
            is_again = is_last and self.missed is not None
            self.missed = outcome.missed if is_last else self.missed
            return None if is_again else inf, outcome.taken
        effort = self._params.thorough if self._is_final else 1
        outcome = exchange.rounded(outcome, self._enough(cost + outcome.cost), effort, tracker)
        if outcome is None:
            return None, none
        if outcome.missed.max(initial=0.0) < 1e-8:
            return cost + outcome.cost, outcome.taken
        if is_last:
            self.missed = outcome.missed
        return inf, outcome.taken

    def _enough(self, cost: float) -> float:
        """A loss to rounding that does not matter, beside the gap that such a design leaves."""
        tracker = self._tracker
        if self._is_final:
            return 0.2 * tracker.wanted_gap * abs(cost)
        return max(0.3 * tracker.wanted_gap * abs(cost), 0.1 * min(cost - tracker.bound, abs(cost)))

    def _standing(self) -> tuple[float, Floats]:
        """The design's cost and its activity in the rows, without the variables."""
        master, stocking, rows = self.master, self._stocking, self.rows
        site, group = (
            np.repeat(self._sites, master.groups),
            np.tile(np.arange(master.groups), len(self._sites)),
        )
        choice = group * master.plain_stock.options + stocking.option_of[site, group]
        cost, found = self._marginals(_tally_groups, site, choice)
        found = joined([found, rows.of_lanes(stocking.site_of, np.arange(master.item_count))])
        activity = np.bincount(found.row, found.value, len(rows)) + rows.on_sites.times(
            self._is_open, len(rows)
        )
        total = cost.sum() + self._current_lanes().sum() + master.fixed_cost[self._sites].sum()
        return float(total) + master.constant, activity

    def _current_lanes(self) -> Floats:
        site_of = self._stocking.site_of
        return self._table[np.searchsorted(self._sites, site_of), np.arange(len(site_of))]

    def _candidates(self) -> Bools:
        """Open sites × items: the other lanes, or the least roundabout ones if there are many."""
        master, site_of = self.master, self._stocking.site_of
        is_free = master.own_customer[site_of] != master.items.customer
        is_other = (self._sites[:, None] != site_of) & is_free & np.isfinite(self._table)
        most = int(_CHOICES * master.item_count) + _FEW_LANES
        if is_other.sum() <= most:
            return is_other
        detour = np.where(
            is_other, (self._table - self._current_lanes()) / master.item_size, np.inf
        )
        return detour <= np.partition(detour, most, axis=None)[most]

    def _marginals(self, tally: Callable, sites: Ints, choices: Ints) -> tuple[Floats, Entries]:
        stock, cost = self.rows.on_stock, np.empty(len(sites))
        each = sum(
            np.diff(part.first).max()
            for part in (stock.per_demand, stock.per_use, stock.per_room, stock.per_cost)
        )
        room = len(sites) * min(each * self.master.items.block_width, len(self.rows)) + 1
        found = Sparse(
            np.zeros(len(sites) + 1, dtype=np.int64), np.empty(room, np.int32), np.empty(room)
        )
        tally(
            self._stocking, np.ascontiguousarray(sites), np.ascontiguousarray(choices), cost, found
        )
        return cost, found.take(np.arange(len(sites)))


def _between_best_two(cost: Floats, item: Ints) -> Floats:
    """For each item, a dual at which its cheapest lane pays and no other does."""
    order = np.lexsort((cost, item))
    first = np.flatnonzero(np.diff(item[order], prepend=-1))
    second = np.minimum(first + 1, np.append(first[1:], len(item)) - 1)
    best, runner_up = cost[order[first]], cost[order[second]]
    return np.where(
        second > first, (best + np.minimum(runner_up, best + 4 * abs(best))) / 2, best + abs(best)
    )


def _differences(cost: Floats, found: Entries, owner: Ints, current: Ints, size: Floats) -> Changes:
    """The first alternatives, each less the `current` one that it would replace."""
    sparse, count = found.by_column(len(cost)), len(owner)
    new, old = sparse.take(np.arange(count)), sparse.take(current)
    with np.errstate(invalid="ignore"):
        change = cost[:count] - cost[current]
    # What is impossible stays in the list, so that positions hold, and is never worth making.
    is_possible = np.isfinite(change) & (np.arange(count) != current)
    both = joined([new, old._replace(value=-old.value)]).summed()
    both = Entries(*(part[is_possible[both.column] & (both.value != 0)] for part in both))
    never = np.abs(change[is_possible]).max(initial=1.0)
    return Changes(owner, np.where(is_possible, change, never), both.by_column(count), size)


@kernel
def _reassign(stocking: _Stocking, items: Ints, sites: Ints) -> None:
    for place in range(len(items)):
        item = items[place]
        if stocking.site_of[item] >= 0:
            add_item(stocking.items, stocking.ledger.sums, stocking.site_of[item], item, -1.0)
        add_item(stocking.items, stocking.ledger.sums, sites[place], item, 1.0)
        stocking.site_of[item] = sites[place]


@kernel
def _take_best_options(stocking: _Stocking, sites: Ints, also_used: bool) -> None:
    """A group that is not used gets an option that can feed it."""
    stock, sums = stocking.ledger.charges.stock, stocking.ledger.sums
    for j in sites:
        for group in range(stocking.option_of.shape[1]):
            if also_used or (stock.group_width == 1 and sums.parts[j, group] < 0.5):
                stocking.option_of[j, group] = best_option(stock, j, sums, j, group, inf)[0]


@inner
def _account(stocking: _Stocking, j: int, item: int, amount: float) -> float:
    """For each group that an item would join."""
    items, width, cost, previous = (
        stocking.items,
        stocking.ledger.charges.plain.group_width,
        0.0,
        -1,
    )
    for part in range(items.first_part[item], items.first_part[item + 1]):
        group = items.pool[part] // width
        if group != previous:
            cost += amount * stocking.ledger.account(
                j, stocking.option_of[j, group], group, j, amount
            )
        previous = group
    return cost


@kernel
def _tally_lanes(
    stocking: _Stocking, sites: Ints, items: Ints, cost: Floats, found: Sparse
) -> None:
    """What each item adds to a site's stock by the tangent; or in full, where a pool is empty."""
    sums, table = stocking.ledger.sums, stocking.items
    for place in range(len(sites)):
        j, item, trace = sites[place], items[place], _TRACE
        for part in range(table.first_part[item], table.first_part[item + 1]):
            trace = trace if sums.parts[j, table.pool[part]] > 0.5 else 1.0
        cost[place] = _account(stocking, j, item, -1 / trace)
        add_item(table, sums, j, item, trace)
        cost[place] += _account(stocking, j, item, 1 / trace)
        add_item(table, sums, j, item, -trace)
        stocking.ledger.tally.write(found, place)


@kernel
def _tally_groups(
    stocking: _Stocking, sites: Ints, choices: Ints, cost: Floats, found: Sparse
) -> None:
    """A choice is group × options + option."""
    for place in range(len(sites)):
        group, option = divmod(choices[place], stocking.ledger.charges.plain.options)
        cost[place] = stocking.ledger.account(sites[place], option, group, sites[place], 1.0)
        stocking.ledger.tally.write(found, place)
