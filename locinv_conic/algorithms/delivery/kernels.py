"""The compiled steps that the Lagrangian bounds of both discrete models share.

Multipliers begin with one for each customer, then one for each limit and site, then one for each
coupling row. A model may add more.
"""

import numpy as np

from locinv_conic.algorithms.compiled import inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints


@record
class Switches:
    """Sites or suppliers, of which from `fewest` to `most` are on."""

    status: Ints
    values: Floats  # what each adds to the bound if it is on
    chosen: Floats  # 0 or 1
    flip: Floats  # what it would cost to have an undecided one the other way
    fewest: int = 0
    most: int = 0


@record
class Entries:
    """A sparse matrix. Those of site or variable j run from `starts[j]` to `starts[j + 1]`."""

    starts: Ints
    row: Ints
    customer: Ints
    value: Floats


@record
class CouplingRows:
    """Rows that read "at least `sides`". Their multipliers start at position `first`."""

    sides: Floats
    on_lanes: Entries
    on_sites: Entries
    first: int = 0


@record
class OwnVariables:
    """The user's, within a node's bounds. The rows of `entries` are positions of multipliers."""

    entries: Entries
    lower: Floats
    upper: Floats
    values: Floats


@record
class Dualised:
    """Every row that is dualised in both models, and the state of the last bound."""

    fixed_cost: Floats  # (sites,)
    loads: Floats  # (limits, customers)
    limits: Floats  # (limits, sites)
    coupling: CouplingRows
    own: OwnVariables
    sites: Switches
    subgradient: Floats


@inner
def choose(s: Switches) -> float:
    """Switch on the cheapest allowed set, and return its value; ∞ if there is none."""
    values, status, chosen, count, total = s.values, s.status, s.chosen, 0, 0.0
    for j in range(len(values)):
        chosen[j] = status[j] > 0 or (status[j] == 0 and values[j] < 0)
        count += int(chosen[j])
    while True:
        dearest, cheapest, leaving, entering = -np.inf, np.inf, -1, -1
        for j in range(len(values)):
            if status[j] == 0 and chosen[j] > 0 and values[j] > dearest:
                dearest, leaving = values[j], j
            elif status[j] == 0 and chosen[j] == 0 and values[j] < cheapest:
                cheapest, entering = values[j], j
        if s.fewest <= count <= s.most:
            break
        moved = entering if count < s.fewest else leaving
        if moved < 0 or s.fewest > s.most:
            return np.inf
        count += 1 if count < s.fewest else -1
        chosen[moved] = 1 - chosen[moved]
    for j in range(len(values)):
        if chosen[j] > 0:
            total += values[j]
            s.flip[j] = (cheapest if count == s.fewest else min(cheapest, 0.0)) - values[j]
        else:
            s.flip[j] = values[j] - (dearest if count == s.most else max(dearest, 0.0))
    return total


@inner
def charge(d: Dualised, multipliers: Floats, j: int, charges: Floats) -> float:
    """Fill in what the multipliers add to site j's lanes, and return its own reduced cost."""
    customers, cost, first = len(charges), d.fixed_cost[j], d.coupling.first
    for i in range(customers):
        charges[i] = -multipliers[i]
    for row in range(len(d.loads)):
        multiplier = multipliers[customers + row * d.limits.shape[1] + j]
        if multiplier > 0:
            cost -= multiplier * d.limits[row, j]
            for i in range(customers):
                charges[i] += multiplier * d.loads[row, i]
    lanes, sites = d.coupling.on_lanes, d.coupling.on_sites
    for e in range(lanes.starts[j], lanes.starts[j + 1]):
        charges[lanes.customer[e]] -= multipliers[first + lanes.row[e]] * lanes.value[e]
    for e in range(sites.starts[j], sites.starts[j + 1]):
        cost -= multipliers[first + sites.row[e]] * sites.value[e]
    return cost


@inner
def constant_part(d: Dualised, multipliers: Floats) -> float:
    """The bound with no site open. The subgradient leaves the user's variables to the ascent."""
    rows, own, bound = d.coupling, d.own.entries, 0.0
    for k in range(len(multipliers)):
        d.subgradient[k] = k < d.loads.shape[1]
    for row in range(len(rows.sides)):
        d.subgradient[rows.first + row] = rows.sides[row]
    for k in range(len(multipliers)):
        bound += multipliers[k] * d.subgradient[k]
    for w in range(len(d.own.values)):
        gain = 0.0
        for e in range(own.starts[w], own.starts[w + 1]):
            gain += multipliers[own.row[e]] * own.value[e]
        bound -= gain * (d.own.upper[w] if gain > 0 else d.own.lower[w])
    return bound


@inner
def serve(d: Dualised, j: int, reduced_cost: Floats) -> None:
    """Add to the subgradient that site j opens, and takes each lane of negative reduced cost."""
    customers, subgradient, first = len(reduced_cost), d.subgradient, d.coupling.first
    for i in range(customers):
        subgradient[i] -= reduced_cost[i] < 0
    for row in range(len(d.loads)):
        excess = -d.limits[row, j]
        for i in range(customers):
            excess += d.loads[row, i] * (reduced_cost[i] < 0)
        subgradient[customers + row * d.limits.shape[1] + j] = excess
    lanes, sites = d.coupling.on_lanes, d.coupling.on_sites
    for e in range(lanes.starts[j], lanes.starts[j + 1]):
        subgradient[first + lanes.row[e]] -= lanes.value[e] * (reduced_cost[lanes.customer[e]] < 0)
    for e in range(sites.starts[j], sites.starts[j + 1]):
        subgradient[first + sites.row[e]] -= sites.value[e]
