"""What the search starts from: the valid selections of sites, and duals of the right size."""

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.primal.layout import Layout, marginal_costs, total_cost
from locinv_conic.algorithms.branch_and_price.selection import Cover, Region, cover_of
from locinv_conic.algorithms.branch_and_price.tree.node import Node
from locinv_conic.problems.base import TOLERANCE, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN


def site_counts(master: Master) -> tuple[int, int]:
    """The fewest and the most sites of any design."""
    siting, (most, need) = master.problem.siting, most_served(master)
    usable = master.state[: len(most)] != CLOSED
    largest = np.zeros(siting.location.max() + 1)
    np.maximum.at(largest, siting.location[usable], most[usable])
    fewest = np.searchsorted(np.sort(largest)[::-1].cumsum(), need) + (need > 0)
    return int(max(siting.min_sites, fewest, master.costs.outside is None)), siting.most_sites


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
    for copies in (
        np.split(own_sites, np.flatnonzero(np.diff(siting.location)) + 1) if siting.sizes else ()
    ):
        if len(copies) > 1:
            regions.append(Region(copies, int((siting.status[copies] == OPEN).any()), 1))
    stock, variables = master.plain_stock, master.rows.variables
    setup = stock.setup.reshape(master.sites, stock.slots, master.groups, -1)[:, : stock.options]
    allowed = np.isfinite(setup).any(axis=3)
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


def first_duals(master: Master, layout: Layout) -> tuple[Floats, Floats]:
    """Duals to start from, and the size of a sensible change in each; the rows' come last.

    Each item pays its lane and what it adds to its site's stock. The rest of the site's costs is
    shared in proportion to what each would lose by going to the next open site.
    """
    ground, size, site = layout.ground, master.item_size, layout.site_of.clip(0)
    costs, (own, added) = ground.cost[ground.row_of[layout.is_open]], np.zeros((2, len(size)))
    total_cost(layout, 0.0)
    marginal_costs(layout, own, added)
    stock = np.where(layout.stock_cost < 1e14, layout.stock_cost, 0.0)
    stock, fixed = stock.reshape(master.sites * master.blocks, -1).sum(axis=1), abs(master.fixed_cost)
    if layout.count >= max(master.problem.siting.most_sites, 1):
        # The limit has a price. On a plane, transport falls with the root of the number of sites.
        unpaid = 0.5 * (own.sum() - stock.sum()) - fixed[layout.is_open].sum()
        fixed = fixed + max(unpaid, 0.0) / layout.count
    run = site * master.blocks + master.items.block
    added = added.clip(0, stock[run])
    share = _shared(fixed, site, size) + _shared(stock, run, size)
    loss = np.partition(costs, 1, axis=0)[1] - own if len(costs) > 1 else share
    weight = np.clip(loss, 0.0, 20 * share) + 0.2 * share + 1e-300
    rest = stock - np.bincount(run, added, len(stock))
    duals = own + added + _shared(fixed, site, weight) + _shared(rest, run, weight)
    detour = own - np.nan_to_num(ground.cost.min(axis=0, initial=np.inf), posinf=0.0)
    scale = share + detour.clip(0)
    scale = np.maximum(scale, 0.01 * (scale.mean() or np.abs(duals).mean() or 1.0))
    # A row's multiplier answers to what one site puts into it as the duals of a site's items do.
    rows, opened = master.rows, max(layout.count, 1)
    of_one_site = np.where(rows.is_local, rows.size, rows.size / opened)
    of_rows = 0.5 * scale.sum() / opened / of_one_site**2
    return np.append(duals, np.zeros(len(rows))), np.append(scale, of_rows)


def _shared(amounts: Floats, owner: Ints, weight: Floats) -> Floats:
    """Each item's part of its owner's amount."""
    return amounts[owner] * weight / np.bincount(owner, weight)[owner]


def spread_duals(master: Master, duals: Floats, likeness: Master, of_likeness: Floats) -> Floats:
    """`duals`, shifted so that each customer's add up to its dual where the products are one.

    Multipliers that are still 0 are taken from the rows of the same name.
    """

    def buyers(each: Master) -> Ints:
        leading = each.numbering.first_part[:-1]
        return each.numbering.scenario[leading] * each.problem.shape[3] + each.items.customer

    count, items = master.problem.mean[:, 0].size, master.item_count
    buyer, size = buyers(master), master.numbering.by_item(master.items.mean) + 1e-300
    missing = np.bincount(buyers(likeness), of_likeness[: likeness.item_count], count)
    missing -= np.bincount(buyer, duals[:items], count)
    named = dict(zip(likeness.rows.names, of_likeness[likeness.item_count :], strict=True))
    multipliers = np.where(
        duals[items:] > 0, duals[items:], [named.get(name, 0.0) for name in master.rows.names]
    )
    return np.append(
        duals[:items] + missing[buyer] * size / np.bincount(buyer, size)[buyer], multipliers
    )
