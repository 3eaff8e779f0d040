"""Between the rows and the stock: multipliers change its terms, and sets put entries into rows."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Sums
from locinv_conic.algorithms.branch_and_price.master.rows import Sparse, StockRows
from locinv_conic.algorithms.branch_and_price.master.stock import (
    Stock,
    group_cost,
    order_quantity,
    reserved_room,
    working_cost,
)
from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints

# A scenario that counts for nothing must still choose its order quantities.
_LEAST_WEIGHT = 1e-14


@record
class Charges:
    """`stock` is `plain` under the scenarios' weights and the rows' multipliers."""

    plain: Stock
    stock: Stock
    rows: StockRows
    weight: Floats  # (pools,) of each one's scenario


@record
class Tally:
    """A sparse column of the rows, while it is being added up."""

    activity: Floats  # (rows,)
    is_listed: Bools
    listed: Ints
    count: int = 0

    @inlined
    def add(self, matrix: Sparse, column: int, amount: float) -> None:
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            row = matrix.row[entry]
            if not self.is_listed[row]:
                self.is_listed[row], self.activity[row], self.listed[self.count] = True, 0.0, row
                self.count += 1
            self.activity[row] += amount * matrix.value[entry]

    @inner
    def write(self, matrix: Sparse, column: int) -> None:
        """Make it a matrix's last column, and start afresh."""
        end = matrix.first[column]
        for place in range(self.count):
            row = self.listed[place]
            matrix.row[end], matrix.value[end], self.is_listed[row] = row, self.activity[row], False
            end += 1
        matrix.first[column + 1], self.count = end, 0


@inlined
def charge(matrix: Sparse, column: int, multipliers: Floats) -> float:
    """What the rows add to a column's cost."""
    total = 0.0
    for entry in range(matrix.first[column], matrix.first[column + 1]):
        total -= multipliers[matrix.row[entry]] * matrix.value[entry]
    return total


@kernel
def apply_multipliers(
    charges: Charges, multipliers: Floats, allowed: Bools, sites: Ints, objective: float
) -> None:
    """Set the terms of these sites. `allowed` is sites × options × groups.

    The objective counts `objective` times: once, or not at all in a proof of infeasibility.
    """
    plain, stock, rows = charges.plain, charges.stock, charges.rows
    for j in sites:
        for option in range(stock.options):
            source = stock.source(j, option)
            for pool in range(stock.pools):
                at, group = source + pool, pool // stock.group_width
                leader = source + group * stock.group_width
                weight = charge(rows.per_cost, leader, multipliers)
                weight += objective * max(charges.weight[pool], _LEAST_WEIGHT)
                on_room = charge(rows.per_room, leader, multipliers)
                is_possible = allowed[j, option, group] and plain.setup[at] < inf
                setup = weight * plain.setup[at] + charge(rows.per_use, at, multipliers)
                stock.setup[at] = setup if is_possible else inf
                stock.unit[at] = weight * plain.unit[at] + on_room * plain.lead_time[at]
                stock.unit[at] += charge(rows.per_demand, at, multipliers)
                stock.ordering[at], stock.weight[at] = weight * plain.ordering[at], weight
                stock.holding[at] = weight * plain.holding[at] + 2 * on_room
                stock.safety[at] = weight * plain.safety[at] + on_room * plain.safety_factor[at]
        for pool in range(stock.pools if stock.options > 1 else 0):
            _take_best_terms(stock, j, pool)


@inner
def _take_best_terms(stock: Stock, site: int, pool: int) -> None:
    """Fill the last slot with terms that no possible option beats."""
    costs = stock.setup, stock.unit, stock.ordering, stock.holding, stock.safety, stock.weight
    for terms in (*costs, stock.safety_factor, stock.lead_time, stock.lead_time_sd):
        _take_least(stock, terms, site, pool)


@inner
def _take_least(stock: Stock, terms: Floats, site: int, pool: int) -> None:
    # A joint safety stock has the first pool's terms, even where that pool cannot be fed.
    least, is_found = terms[stock.source(site, 0) + pool], False
    for option in range(stock.options):
        at = stock.source(site, option) + pool
        if stock.joint or stock.setup[at] < inf:
            least, is_found = min(least, terms[at]) if is_found else terms[at], True
    terms[stock.source(site, stock.options) + pool] = least


@record
class Ledger:
    """Turns sets of items into costs and entries of the rows."""

    charges: Charges
    sums: Sums
    tally: Tally

    @inner
    def account(self, site: int, option: int, group: int, row: int, amount: float) -> float:
        """Tally so many times the entries of a group with that row of `sums`; return its cost.

        Where room is a coupling row, orders are as large as its multiplier asks for.
        """
        plain, rows, sums, tally = self.charges.plain, self.charges.rows, self.sums, self.tally
        source, first = plain.source(site, option), group * plain.group_width
        cost, leader = group_cost(plain, site, option, sums, row, group, inf), source + first
        has_room = rows.per_room.first[leader] < rows.per_room.first[leader + 1]
        room = reserved_room(plain, source, sums, row, first) if has_room else 0.0
        for pool in range(first, first + plain.group_width):
            at, demand = source + pool, sums.demand[row, pool]
            if sums.parts[row, pool] > 1e-9:
                tally.add(rows.per_demand, at, amount * demand)
                tally.add(rows.per_use, at, amount)
            if has_room and plain.ordering[at] * demand > 0:
                most = rows.most_room[site] / -rows.per_room.value[rows.per_room.first[leader]]
                quantity = min(order_quantity(self.charges.stock, at, demand, 0.0) or most, most)
                cost += plain.ordering[at] * demand / quantity + plain.holding[at] * quantity / 2
                cost, room = cost - working_cost(plain, site, at, demand, 0.0), room + quantity
        tally.add(rows.per_room, leader, amount * room)
        tally.add(rows.per_cost, leader, amount * cost)
        return self.charges.weight[first] * cost if cost < inf else inf


def ledger_for(charges: Charges, sums: Sums, rows: int) -> Ledger:
    return Ledger(charges, sums, Tally(np.zeros(rows), np.zeros(rows, bool), np.zeros(rows, int)))
