"""A design with running sums, so that the cost of moving one item is known at once.

It knows the limits that pricing keeps, which it may pass at a penalty, and no coupling rows.
"""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Items, Sums, add_item, empty_sums
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.master.stock import (
    Stock,
    best_option,
    safety_cost,
    working_cost,
)
from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints

# Stands for the cost of a group that no option can feed, so that differences stay numbers.
_UNFED = 1e15


@record
class Ground:
    """What all layouts share. `cost` has the lanes of the sites that have a row, and no others."""

    items: Items
    stock: Stock
    cost: Floats  # (rows, items)
    row_of: Ints  # (J,) or -1
    fixed_cost: Floats
    state: Ints
    own_customer: Ints
    location: Ints  # shared by a site's sizes
    is_simple: bool  # an item is one part, and a group one pool with one option and no limit

    @inlined
    def lane(self, site: int, item: int) -> float:
        return self.cost[self.row_of[site], item]


@record
class Layout:
    ground: Ground
    site_of: Ints  # of each item, or -1
    is_open: Bools
    opened: Ints  # the first `count` are the open sites
    sums: Sums  # a row for each site
    stock_cost: Floats  # (J, groups)
    count: int = 0
    penalty: float = 1.0  # the cost of passing a limit by its own size


def ground_of(master: Master, state: Ints) -> Ground:
    stock, location = master.new_charges().stock, master.problem.siting.location
    is_plain = stock.options == stock.group_width == 1 and not stock.limited
    return Ground(
        master.items,
        stock,
        np.zeros((0, master.item_count)),
        np.full(master.sites, -1),
        master.fixed_cost,
        state,
        master.own_customer,
        master.padded(location, -1),
        is_plain and not (master.numbering.is_tied or stock.setup.any()),
    )


def load_sites(ground: Ground, master: Master, sites: Ints, cells: int) -> None:
    """Give these sites rows. Others keep theirs while all stay within so many cells."""
    missing = np.unique(sites[ground.row_of[sites] < 0])
    if not len(missing):
        return
    kept = np.flatnonzero(ground.row_of >= 0)
    if (len(kept) + len(missing)) * master.item_count > cells:
        kept = np.intersect1d(kept, sites)
    table = master.costs.table(missing)
    ground.cost = np.vstack([ground.cost[ground.row_of[kept]], table]) if len(kept) else table
    ground.row_of[:] = -1
    ground.row_of[np.append(kept, missing)] = np.arange(len(ground.cost))


def empty_layout(ground: Ground) -> Layout:
    sites, stock = len(ground.state), ground.stock
    return Layout(
        ground,
        np.full(ground.cost.shape[1], -1),
        np.zeros(sites, dtype=bool),
        np.zeros(sites, dtype=np.int64),
        empty_sums(ground.items, sites),
        np.zeros((sites, stock.pools // stock.group_width)),
    )


@inner
def stock_cost(layout: Layout, j: int, group: int, at: int, penalty: float) -> float:
    """The cost of the stock that site j has in a group, were it held at the site `at`."""
    stock, sums = layout.ground.stock, layout.sums
    if stock.group_width == 1 and sums.parts[j, group] == 0:
        return 0.0
    cost = best_option(stock, at, sums, j, group, penalty)[1]
    return min(cost, _UNFED) if penalty < inf else cost


@inner
def change(layout: Layout, item: int, j: int, sign: float, keep: bool) -> float:
    """The cost of adding (+1) or removing (−1) an item at a site, which is done if `keep`."""
    ground, sums = layout.ground, layout.sums
    items, stock, cost = ground.items, ground.stock, sign * ground.lane(j, item)
    add_item(items, sums, j, item, sign)
    previous = -1
    for part in range(items.first_part[item], items.first_part[item + 1]):
        if ground.is_simple:
            group = items.pool[part]
            source, demand = stock.source(j, 0) + group, sums.demand[j, group]
            after = safety_cost(stock, j, source, sums.variance[j, group], demand)
            after = (after + working_cost(stock, j, source, demand, 0.0)) * (
                sums.parts[j, group] > 0
            )
        else:
            group = items.pool[part] // stock.group_width
            if group == previous:
                continue
            after = stock_cost(layout, j, group, j, layout.penalty)
        cost, previous = cost + after - layout.stock_cost[j, group], group
        if keep:
            layout.stock_cost[j, group] = after
    if keep:
        layout.site_of[item] = j if sign > 0 else -1
    else:
        add_item(items, sums, j, item, -sign)
    return cost


@inlined
def move(layout: Layout, item: int, j: int) -> float:
    return change(layout, item, layout.site_of[item], -1.0, True) + change(
        layout, item, j, 1.0, True
    )


@inner
def swap_if_below(layout: Layout, item: int, other: int, limit: float) -> bool:
    """Exchange two items' sites if that costs less than `limit`, and say whether it did."""
    j, k = layout.site_of[item], layout.site_of[other]
    if move(layout, item, k) + move(layout, other, j) < limit:
        return True
    move(layout, other, k)
    move(layout, item, j)
    return False


@inner
def toggle(layout: Layout, j: int) -> float:
    """Open a closed site or close an open one, and return the change in fixed cost."""
    layout.is_open[j] = not layout.is_open[j]
    if layout.is_open[j]:
        layout.opened[layout.count], layout.count = j, layout.count + 1
        return layout.ground.fixed_cost[j]
    layout.count -= 1
    for place in range(layout.count):
        if layout.opened[place] == j:
            layout.opened[place] = layout.opened[layout.count]
    return -layout.ground.fixed_cost[j]


@inlined
def is_pinned(layout: Layout, item: int) -> bool:
    ground = layout.ground
    return ground.own_customer[layout.site_of[item]] == ground.items.customer[item]


@inner
def cheapest_site(layout: Layout, item: int, limit: float) -> tuple[int, float]:
    """The other open site that adds the item for the least, if that is below `limit`; else -1."""
    best, ground = -1, layout.ground
    for place in range(layout.count):
        j = layout.opened[place]
        is_hopeful = ground.lane(j, item) < (limit if ground.items.monotone else inf)
        if is_hopeful and j != layout.site_of[item]:
            cost = change(layout, item, j, 1.0, False)
            if cost < limit:
                best, limit = j, cost
    return best, limit


@kernel
def total_cost(layout: Layout, penalty: float) -> tuple[float, float]:
    """Set the penalty. Returns the design's cost with it, and with limits that cannot be passed."""
    layout.penalty, shared, soft, hard = penalty, 0.0, 0.0, 0.0
    for item in range(len(layout.site_of)):
        j = layout.site_of[item]
        shared += layout.ground.lane(j, item) if j >= 0 else inf
    for place in range(layout.count):
        j = layout.opened[place]
        shared += layout.ground.fixed_cost[j]
        for group in range(layout.stock_cost.shape[1]):
            layout.stock_cost[j, group] = stock_cost(layout, j, group, j, penalty)
            soft += layout.stock_cost[j, group]
            hard += stock_cost(layout, j, group, j, inf)
    return shared + soft, shared + hard


@kernel
def marginal_costs(layout: Layout, lane: Floats, stock: Floats) -> None:
    """What each placed item pays for its lane, and what its leaving would save in stock."""
    for item in range(len(layout.site_of)):
        j = layout.site_of[item]
        if j >= 0:
            lane[item] = layout.ground.lane(j, item)
            stock[item] = -change(layout, item, j, -1.0, False) - lane[item]


@kernel
def best_options(layout: Layout, option_of: Ints) -> None:
    """Fill in the cheapest option of each open site's groups."""
    for place in range(layout.count):
        j = layout.opened[place]
        for group in range(option_of.shape[1]):
            found = best_option(layout.ground.stock, j, layout.sums, j, group, layout.penalty)
            option_of[j, group] = found[0]
