"""The variables and rows that every discrete model shares."""

from collections.abc import Callable, Sequence

import numpy as np

from locinv_conic.formulations.program import Builder
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.rules import Rule
from locinv_conic.problems.siting import CLOSED, OPEN, Siting

# Limits are scaled to this, so that a solver's absolute tolerance is a billionth of each.
ROW_SCALE = 1000.0


def add_sites(builder: Builder, siting: Siting) -> Ints:
    """A binary per site and size, with its fixed cost and all the limits on which may open."""
    copies, wanted = np.bincount(siting.location), siting.status == OPEN
    sized = copies[siting.location] > 1
    lower, upper = wanted & ~sized, siting.status != CLOSED
    sites = builder.variables("open", len(lower), lower, upper, integer=True, priority=2)
    builder.charge(sites, siting.fixed_cost)
    if sized.any():
        locations, row = np.unique(siting.location[sized], return_inverse=True)
        must = np.isin(locations, siting.location[wanted])
        builder.rows(len(locations), [(row, sites[sized], 1.0)], must, 1.0)
    if siting.min_sites or siting.max_sites is not None:
        builder.row([(sites, 1.0)], siting.min_sites, siting.most_sites)
    for rule in siting.rules:
        if not rule.counts_lanes:
            _add_rule(builder, rule, sites, rule.on_sites(siting))
    return sites


def add_assignment(
    builder: Builder,
    siting: Siting,
    sites: Ints,
    has_lane: Bools,
    needed: Bools | None = None,
    left_out: Ints | None = None,
) -> Ints:
    """Give each needed customer one open site. Returns sites × customers columns, or -1.

    `left_out` has a column for each customer that may go without, and -1 for the others.
    """
    needed = np.ones(has_lane.shape[1], dtype=bool) if needed is None else needed
    site, customer = np.nonzero(has_lane & needed & (siting.status != CLOSED)[:, None])
    lanes, row = builder.binaries("assign", len(site)), needed.cumsum() - 1
    columns = np.full(has_lane.shape, -1)
    columns[site, customer] = lanes
    terms = [(row[customer], lanes, 1.0)]
    if left_out is not None:
        terms.append((row[left_out >= 0], left_out[left_out >= 0], 1.0))
    builder.rows(int(needed.sum()), terms, 1.0, 1.0)
    builder.at_most(lanes, sites[site])
    for j in np.flatnonzero((siting.own_customer >= 0) & needed[siting.own_customer]):
        own = columns[j, siting.own_customer[[j]]]
        builder.row([(sites[j], 1.0), (own[own >= 0], -1.0)], upper=0.0)
    return columns


def add_lane_rules(
    builder: Builder,
    siting: Siting,
    sites: Ints,
    lanes: Ints,
    volume: Floats,
    distance: Callable[[Ints, Ints], Floats],
) -> None:
    """The rules and minimum throughputs of a scenario. `lanes` is (P, J, I), `volume` (P, I)."""
    for site in np.flatnonzero(siting.min_throughput):
        present, scale = lanes[:, site] >= 0, ROW_SCALE / siting.min_throughput[site]
        terms = [(lanes[:, site][present], scale * volume[present]), (sites[site], -ROW_SCALE)]
        builder.row(terms, lower=0.0)
    for rule in siting.rules:
        if rule.counts_lanes:
            amounts = rule.on_demand(volume)
            p, j, i = np.nonzero((lanes >= 0) & rule.sites[:, None] & (amounts > 0)[:, None])
            factor = rule.on_distance(distance(j, i)) if rule.needs_distances else 1.0
            _add_rule(builder, rule, lanes[p, j, i], amounts[p, i] * factor)


def _add_rule(builder: Builder, rule: Rule, columns: Ints, amounts: Floats) -> None:
    """A row for each side, scaled to its own limit. No amount is negative."""
    if rule.at_least > 0:
        builder.row([(columns, ROW_SCALE / rule.at_least * amounts)], lower=ROW_SCALE)
    if rule.at_most == 0:
        builder.row([(columns[amounts > 0], 1.0)], upper=0.0)
    elif np.isfinite(rule.at_most):
        builder.row([(columns, ROW_SCALE / rule.at_most * amounts)], upper=ROW_SCALE)


def add_volume_limits(
    builder: Builder,
    siting: Siting,
    sites: Ints,
    assignments: Sequence[Ints],
    annual_volumes: Sequence[Floats],
) -> None:
    """`throughput` and `max_customers`, over one assignment and volume per product."""
    for j in np.flatnonzero(np.isfinite(siting.throughput)):
        lanes, demand = np.array([a[j] for a in assignments]), np.array(annual_volumes)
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
