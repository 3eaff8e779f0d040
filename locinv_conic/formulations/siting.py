"""The variables and rows that every discrete model shares."""

from collections.abc import Sequence

import numpy as np

from locinv_conic.formulations.program import Builder
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN, Siting

# Limits are scaled to this, so that a solver's absolute tolerance is a billionth of each.
ROW_SCALE = 1000.0


def add_sites(builder: Builder, siting: Siting) -> Ints:
    """A binary per site, with its fixed cost, its status and the limits on their number."""
    lower, upper = siting.status == OPEN, siting.status != CLOSED
    sites = builder.variables("open", len(lower), lower, upper, integer=True, priority=2)
    builder.charge(sites, siting.fixed_cost)
    if siting.min_sites or siting.max_sites is not None:
        builder.row([(sites, 1.0)], siting.min_sites, siting.most_sites)
    return sites


def add_assignment(
    builder: Builder, siting: Siting, sites: Ints, has_lane: Bools, needed: Bools | None = None
) -> Ints:
    """Give each needed customer one open site. Returns sites × customers columns, or -1."""
    needed = np.ones(has_lane.shape[1], dtype=bool) if needed is None else needed
    site, customer = np.nonzero(has_lane & needed & (siting.status != CLOSED)[:, None])
    lanes = builder.binaries("assign", len(site))
    columns = np.full(has_lane.shape, -1)
    columns[site, customer] = lanes
    builder.rows(int(needed.sum()), [((needed.cumsum() - 1)[customer], lanes, 1.0)], 1.0, 1.0)
    builder.at_most(lanes, sites[site])
    for j in np.flatnonzero((siting.own_customer >= 0) & needed[siting.own_customer]):
        own = columns[j, siting.own_customer[[j]]]
        builder.row([(sites[j], 1.0), (own[own >= 0], -1.0)], upper=0.0)
    return columns


def add_volume_limits(
    builder: Builder,
    siting: Siting,
    sites: Ints,
    assignments: Sequence[Ints],
    annual_demands: Sequence[Floats],
) -> None:
    """`throughput` and `max_customers`, over one assignment and demand per product."""
    for j in np.flatnonzero(np.isfinite(siting.throughput)):
        lanes, demand = np.array([a[j] for a in assignments]), np.array(annual_demands)
        add_limit(builder, lanes[lanes >= 0], demand[lanes >= 0], siting.throughput[j], sites[j])
    for j in np.flatnonzero(siting.max_customers < len(siting.customers)):
        lanes = np.array([a[j] for a in assignments])
        served = lanes.max(axis=0)
        if ((lanes >= 0) & (lanes != served)).any():
            served = builder.variables("serves", len(served), upper=1.0)
            builder.at_most(lanes[lanes >= 0], served[np.nonzero(lanes >= 0)[1]])
        limit = np.floor(siting.max_customers[j])
        builder.row([(served[served >= 0], 1.0), (sites[j], -limit)], upper=0.0)


def add_limit(builder: Builder, columns: Ints, loads: Floats, limit: float, site: int) -> None:
    """Σ loads · x[columns] ≤ limit · x[site]."""
    scale = ROW_SCALE / (limit or loads[loads > 0].min(initial=np.inf))
    builder.row([(columns, scale * loads), (site, -scale * limit)], upper=0.0)


def chosen_sites(values: Floats, columns: Ints) -> Ints:
    """The site that a solution gives each customer, or -1, from columns shaped (..., J, I)."""
    levels = np.where(columns >= 0, values[columns], 0.0)
    return np.where(levels.max(axis=-2) > 0.5, levels.argmax(axis=-2), -1)
