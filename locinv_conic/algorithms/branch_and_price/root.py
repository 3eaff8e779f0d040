"""The root of the search: which selections of sites are valid."""

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.selection import Cover, Region, cover_of
from locinv_conic.algorithms.branch_and_price.tree.node import Node
from locinv_conic.problems.base import TOLERANCE, Floats
from locinv_conic.problems.siting import CLOSED, OPEN


def site_counts(master: Master) -> tuple[int, int]:
    """The fewest and the most sites of any design."""
    siting, (most, need) = master.problem.siting, most_served(master)
    usable = master.state[: len(most)] != CLOSED
    largest = np.zeros(siting.location.max() + 1)
    np.maximum.at(largest, siting.location[usable], most[usable])
    fewest = int(np.searchsorted(np.sort(largest)[::-1].cumsum(), need)) + (need > 0)
    return max(siting.min_sites, fewest, int(master.costs.outside is None)), siting.most_sites


def most_served(master: Master) -> tuple[Floats, float]:
    """In the busiest scenario: the most daily volume of each site, and what must be served."""
    problem, limits, stock = master.problem, master.limits, master.plain_stock
    daily = problem.mean * problem.volume[:, None]
    needs = np.where(np.isinf(problem.unserved_cost), daily, 0.0).sum(axis=(1, 2))
    s = int(needs.argmax())
    most = np.minimum(limits.throughput[s] / problem.days_per_year, daily[s].sum())
    if np.isfinite(limits.capacity[s]).any():
        lead_time = stock.lead_time.reshape(master.sites, stock.slots, -1)[
            : len(most), : stock.options
        ]
        shortest = lead_time[..., master.numbering.pool_of[s]].min(axis=(1, 2))
        most = np.fmin(
            most, np.divide(limits.capacity[s], shortest, out=most.copy(), where=shortest > 0)
        )
    if np.isfinite(limits.customers[s]).any():
        largest = np.append(0.0, np.sort(daily[s].sum(axis=0))[::-1].cumsum())
        most = np.minimum(
            most, largest[np.minimum(limits.customers[s], len(largest) - 1).astype(int)]
        )
    return most, float(needs[s]) * (1 - 3 * TOLERANCE)


def cover_for(master: Master) -> Cover | None:
    """None where the number of sites says as much, or sizes would spoil the knapsack's bound."""
    most, need = most_served(master)
    usable = most[master.state[: len(most)] != CLOSED]
    if not len(usable) or usable.min() >= min(need, usable.max()) or master.problem.siting.sizes:
        return None
    return cover_of(master.padded(most, 0.0), need)


def root_of(master: Master, duals: Floats) -> Node:
    siting, (fewest, most) = master.problem.siting, site_counts(master)
    own_sites, regions = np.arange(len(siting.location)), []
    if fewest > 1 or siting.min_sites or siting.max_sites is not None:
        regions.append(Region(own_sites, fewest, most))
    starts = np.flatnonzero(np.diff(siting.location)) + 1
    for copies in np.split(own_sites, starts) if siting.sizes else ():
        if len(copies) > 1:
            regions.append(Region(copies, int((siting.status[copies] == OPEN).any()), 1))
    stock, variables = master.plain_stock, master.rows.variables
    setup = stock.setup.reshape(master.sites, stock.slots, master.groups, -1)[:, : stock.options]
    allowed = np.isfinite(setup).sum(axis=3) > 0
    allowed[len(own_sites) :, 1:] = False
    required = np.full(master.item_count, -1)
    return Node(
        master.state.copy(),
        required,
        allowed,
        variables.lower,
        variables.upper,
        duals,
        regions=tuple(regions),
    )
