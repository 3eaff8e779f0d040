"""A design with running sums, so that the cost of moving one item is known at once."""

from math import inf
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.algorithms.decomposition.stock import coupled_cost, separable_cost
from locinv_conic.problems.base import Bools, Floats, Ints


class Layout(NamedTuple):
    site_of: Ints  # of each item, or -1
    is_open: Bools
    opened: Ints  # [0] counts the open sites, which follow
    demand: Floats  # (J, blocks, width)
    variance: Floats  # (J, blocks, width)
    exposure: Floats  # (J, blocks, factors)
    heads: Floats  # (J, blocks)
    tool_heads: Floats  # (J, tools)
    stock_cost: Floats  # (J, blocks)
    penalty: Floats  # (1,) the price of passing a limit by its own size


def empty_layout(network: Network) -> Layout:
    sites, blocks, width, _ = network.stock.rates.shape
    return Layout(
        np.full(network.cost.shape[1], -1),
        np.zeros(sites, dtype=bool),
        np.zeros(sites + 1, dtype=np.int64),
        np.zeros((sites, blocks, width)),
        np.zeros((sites, blocks, width)),
        np.zeros((sites, blocks, len(network.items.factor_group))),
        np.zeros((sites, blocks)),
        np.zeros(network.tooling.shape),
        np.zeros((sites, blocks)),
        np.ones(1),
    )


@inlined
def _add(network: Network, layout: Layout, item: int, j: int, sign: float) -> None:
    items = network.items
    b, p = items.block[item], items.pool[item]
    change = sign * items.diagonal[item]
    for entry in range(items.first_loading[item], items.first_loading[item + 1]):
        factor, step = items.factor[entry], sign * items.loading[entry]
        change += step * (2 * layout.exposure[j, b, factor] + step)
        layout.exposure[j, b, factor] += step
    layout.variance[j, b, 0 if network.stock.joint else p] += change
    # Sums that should be 0 come back as rounding error, which a square root would magnify.
    demand = layout.demand[j, b, p] + sign * items.mean[item]
    layout.demand[j, b, p] = demand if demand > 1e-11 * items.mean[item] else 0.0
    layout.heads[j, b] += sign


@inlined
def stock_cost(network: Network, layout: Layout, j: int, b: int, at: int, penalty: float) -> float:
    """The cost of the stock that site j has in a block, were it held at the site `at`."""
    stock = network.stock
    if layout.heads[j, b] == 0:
        return 0.0
    if stock.separable:
        return separable_cost(stock, at, b, layout.demand[j, b, 0], layout.variance[j, b, 0])
    sums = layout.demand[j, b], layout.variance[j, b], layout.heads[j, b]
    return coupled_cost(
        stock.rates[at, b], stock.limits[at, b], stock.joint, sums[0], sums[1], sums[2], penalty
    )


@inner
def change(network: Network, layout: Layout, item: int, j: int, sign: float, keep: float) -> float:
    """The cost of adding (+1) or removing (−1) an item at a site; it is done if `keep` is 1."""
    b = network.items.block[item]
    tool = network.tool_of[b]
    _add(network, layout, item, j, sign)
    after = stock_cost(network, layout, j, b, j, layout.penalty[0])
    cost = sign * network.cost[j, item] + after - layout.stock_cost[j, b]
    if layout.tool_heads[j, tool] == (sign < 0):
        cost += sign * network.tooling[j, tool]
    if keep:
        layout.stock_cost[j, b], layout.site_of[item] = after, j if sign > 0 else -1
        layout.tool_heads[j, tool] += sign
    else:
        _add(network, layout, item, j, -sign)
    return cost


@inner
def move(network: Network, layout: Layout, item: int, j: int) -> float:
    cost = change(network, layout, item, layout.site_of[item], -1.0, 1.0)
    return cost + change(network, layout, item, j, 1.0, 1.0)


@inner
def swap_if_below(network: Network, layout: Layout, item: int, other: int, limit: float) -> bool:
    """Exchange two items' sites if that costs less than `limit`, and say whether it did."""
    j, k = layout.site_of[item], layout.site_of[other]
    if move(network, layout, item, k) + move(network, layout, other, j) < limit:
        return True
    move(network, layout, other, k)
    move(network, layout, item, j)
    return False


@inner
def toggle(network: Network, layout: Layout, j: int) -> float:
    """Open a closed site or close an open one, and return the change in fixed cost."""
    opened = layout.opened
    layout.is_open[j] = not layout.is_open[j]
    if layout.is_open[j]:
        opened[0] += 1
        opened[opened[0]] = j
        return network.fixed[j]
    for place in range(1, opened[0] + 1):
        if opened[place] == j:
            opened[place] = opened[opened[0]]
    opened[0] -= 1
    return -network.fixed[j]


@inlined
def is_pinned(network: Network, layout: Layout, item: int) -> bool:
    return network.own_customer[layout.site_of[item]] == network.customer[item]


@inner
def cheapest_site(network: Network, layout: Layout, item: int, limit: float) -> tuple[int, float]:
    """The other open site that adds the item for the least, if that is below `limit`; else -1."""
    best = -1
    for place in range(1, layout.opened[0] + 1):
        j = layout.opened[place]
        if (
            network.cost[j, item] < (limit if network.monotone else inf)
            and j != layout.site_of[item]
        ):
            cost = change(network, layout, item, j, 1.0, 0.0)
            if cost < limit:
                best, limit = j, cost
    return best, limit


@kernel
def reprice(network: Network, layout: Layout, penalty: float) -> tuple[float, float]:
    """Set the penalty. Returns the design's cost with it, and with limits that cannot be passed."""
    layout.penalty[0], shared, soft, hard = penalty, 0.0, 0.0, 0.0
    for item, j in enumerate(layout.site_of):
        shared += network.cost[j, item] if j >= 0 else inf
    for j in layout.opened[1 : layout.opened[0] + 1]:
        shared += network.fixed[j]
        for tool, heads in enumerate(layout.tool_heads[j]):
            shared += network.tooling[j, tool] if heads else 0.0
        for b in range(len(network.tool_of)):
            layout.stock_cost[j, b] = stock_cost(network, layout, j, b, j, penalty)
            soft += layout.stock_cost[j, b]
            hard += stock_cost(network, layout, j, b, j, inf)
    return shared + soft, shared + hard
