"""The Lagrangian bound of three echelons, compiled."""

import numpy as np

from locinv_conic.algorithms.compiled import inlined, kernel
from locinv_conic.algorithms.delivery.kernels import (
    Dualised,
    Switches,
    charge,
    choose,
    constant_part,
    serve,
)
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints


@record
class Echelons:
    """A site's stocks are the rows from `starts[j]`; the first is its idle state, with no supplier.

    The multipliers end with three runs: of each supplier's throughput at each site (`pairs`), of
    its throughput in all (`totals`), and of its feeding a site if it is used (`rewards`).
    """

    dualised: Dualised
    suppliers: Switches
    starts: Ints
    lane_cost: Floats  # (stocks, customers)
    link_cost: Floats  # (stocks, suppliers)
    unit_cost: Floats  # (sites, suppliers)
    demand: Floats
    supplier_cost: Floats
    throughput: Floats
    # At the last bound.
    link_values: Floats  # (stocks, suppliers): no more than the site's value with this link
    stock_of: Ints  # (sites,)
    supplier_of: Ints  # (sites,), -1 for none
    # Working space, one for each customer.
    charges: Floats
    gains: Floats
    amounts: Floats
    pairs: int
    totals: int
    rewards: int


@kernel
def echelon_bound(e: Echelons, multipliers: Floats) -> float:
    """With the suppliers' throughput dualised, each site picks its stock and supplier alone."""
    d, suppliers = e.dualised, e.suppliers
    for j in range(len(e.stock_of)):
        if d.sites.status[j] >= 0:
            d.sites.values[j] = _site_value(e, multipliers, j)
    for k in range(len(e.throughput)):
        suppliers.values[k] = e.supplier_cost[k] + multipliers[e.rewards + k]
        suppliers.values[k] -= multipliers[e.totals + k] * e.throughput[k]
    bound = constant_part(d, multipliers) + choose(d.sites) + choose(suppliers)
    for k in range(len(e.throughput)):
        d.subgradient[e.totals + k] = -e.throughput[k] * suppliers.chosen[k]
        d.subgradient[e.rewards + k] = suppliers.chosen[k]
    for j in range(len(e.stock_of)):
        if d.sites.chosen[j] > 0:
            _serve(e, multipliers, j)
    return bound


@inlined
def _site_value(e: Echelons, multipliers: Floats, j: int) -> float:
    own_cost, best = charge(e.dualised, multipliers, j, e.charges), np.inf
    gains, amounts, suppliers = e.gains, e.amounts, len(e.throughput)
    for m in range(e.starts[j], e.starts[j + 1]):
        count, free = 0, 0.0
        for i in range(len(gains)):
            gains[count], amounts[count] = e.lane_cost[m, i] + e.charges[i], e.demand[i]
            count += gains[count] < 0
        for i in range(count):
            free += gains[i]
        if m == e.starts[j]:
            best, e.stock_of[j], e.supplier_of[j] = free, m, -1
        for k in range(suppliers):
            pair = multipliers[e.pairs + j * suppliers + k]
            base = e.link_cost[m, k] - multipliers[e.rewards + k] - pair * e.throughput[k]
            value = base + free if e.suppliers.status[k] >= 0 else np.inf
            rate = e.unit_cost[j, k] + multipliers[e.totals + k] + pair
            # Rates only add to the value, so a link that is behind already needs no more.
            if value < best and rate > 0:
                value = base
                for i in range(count):
                    value += min(gains[i] + rate * amounts[i], 0.0)
            e.link_values[m, k] = value + own_cost
            if value < best:
                best, e.stock_of[j], e.supplier_of[j] = value, m, k
    return best + own_cost


@inlined
def _serve(e: Echelons, multipliers: Floats, j: int) -> None:
    m, k, subgradient = e.stock_of[j], e.supplier_of[j], e.dualised.subgradient
    pair, reduced_cost, volume = e.pairs + j * len(e.throughput) + k, e.charges, 0.0
    rate = e.unit_cost[j, k] + multipliers[e.totals + k] + multipliers[pair] if k >= 0 else 0.0
    charge(e.dualised, multipliers, j, reduced_cost)
    for i in range(len(reduced_cost)):
        reduced_cost[i] += e.lane_cost[m, i] + rate * e.demand[i]
        volume += e.demand[i] * (reduced_cost[i] < 0)
    serve(e.dualised, j, reduced_cost)
    if k >= 0:
        subgradient[pair] = volume - e.throughput[k]
        subgradient[e.totals + k] += volume
        subgradient[e.rewards + k] -= 1
