"""The conic MIP of Atamtürk, Berenguer and Shen (2012), for every mix of features."""

from collections.abc import Hashable
from itertools import product

import numpy as np

from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.pools import SiteStock
from locinv_conic.formulations.program import Builder, Formulation
from locinv_conic.formulations.site_covers import site_covers
from locinv_conic.formulations.siting import (
    ROW_SCALE,
    add_assignment,
    add_lane_rules,
    add_sites,
    add_volume_limits,
    chosen_sites,
)
from locinv_conic.formulations.supply import Feed, SupplyChoice
from locinv_conic.options import Options
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.pooling.supply import Terms
from locinv_conic.problems.siting import Siting

# A pair brings a binary and three rows, about 4 kB once it is inside a solver.
_BYTES_PER_PAIR = 4_000
_MOST_PAIRS = 500_000

Charges = list[tuple[Ints, Floats]]


def formulate(problem: RiskPooling, options: Options) -> Formulation:
    form = options.formulation or "strengthened"
    if form == "pairwise":
        _check_pairwise(problem)
    builder, siting = Builder(), problem.siting
    sites = add_sites(builder, siting)
    lanes, left_out = _add_assignments(builder, problem, sites)
    standing = [(sites, siting.fixed_cost), *_add_tooling(builder, problem, lanes)]
    choice = None if problem.supply is None else SupplyChoice(builder, problem)
    standing += [(choice.used, choice.supply.fixed_cost)] if choice else []
    typical_cost = siting.fixed_cost.min()
    for s, (weight, limit) in enumerate(zip(problem.weight, problem.cost_limits, strict=True)):
        volume = problem.annual_volume(s)
        add_volume_limits(builder, siting, sites, list(lanes[s]), list(volume))
        add_lane_rules(builder, siting, sites, lanes[s], volume, problem.lanes.distance)
        transport, least = _transport(problem, s, lanes[s])
        stock = _add_stock(builder, problem, form, s, lanes[s], sites, choice)
        running = [*transport, *stock, _unserved(problem, s, left_out[s])]
        for columns, costs in running:
            builder.charge(columns, weight * costs)
        typical_cost += weight * (least + sum(costs.sum() for _, costs in stock) / len(sites))
        if np.isfinite(limit):
            scale = ROW_SCALE / (limit or 1.0)
            terms = [(columns, scale * costs) for columns, costs in (*standing, *running)]
            builder.row(terms, upper=scale * limit)
    builder.site_covers += site_covers(problem, sites, lanes)

    def decode(values: Floats) -> Design:
        site_of = chosen_sites(values, lanes)
        supplier_of = choice.chosen(values, site_of) if choice else None
        return Design(values[sites] > 0.5, site_of, supplier_of)

    return Formulation(
        builder.build(typical_cost),
        decode,
        open=dict(zip(_site_names(siting), sites.tolist(), strict=True)),
        assign=lambda: _named_lanes(problem, lanes),
        by_site=builder.by_site(sites, lanes),
    )


def _add_assignments(builder: Builder, problem: RiskPooling, sites: Ints) -> tuple[Ints, Ints]:
    """Columns, or -1: (S, P, J, I) for the lanes, and (S, P, I) for leaving demand unserved.

    Layers that must use the same site share their columns.
    """
    scenarios, products, _, customers = problem.shape
    lanes, left_out = np.full(problem.shape, -1), np.full(problem.mean.shape, -1)
    has_lane = np.broadcast_to(np.isfinite(problem.unit_cost), problem.shape)
    for s, p in product(
        _runs(scenarios, problem.same_site_in_scenarios),
        _runs(products, problem.same_site_for_products),
    ):
        needed = problem.needed[s, p, None, :]
        usable = (has_lane[s, p] & problem.can_stock[s, p, :, None] | ~needed).all(axis=(0, 1))
        buyers = np.asarray(needed.any(axis=(0, 1, 2)))
        optional, slack = buyers & ~problem.required[s, p].any(axis=(0, 1)), np.full(customers, -1)
        if optional.any():
            slack[optional] = builder.variables("unserved", int(optional.sum()), upper=1.0)
        columns = add_assignment(builder, problem.siting, sites, usable, buyers, slack)
        lanes[s, p] = np.where(needed, columns, -1)
        left_out[s, p] = np.where(problem.needed[s, p], slack, -1)
    return lanes, left_out


def _runs(count: int, together: bool) -> list[slice]:
    return [slice(0, count)] if together else [slice(k, k + 1) for k in range(count)]


def _add_tooling(builder: Builder, problem: RiskPooling, lanes: Ints) -> Charges:
    products, sites = np.nonzero(problem.tooling_cost)
    with builder.stock_of(sites):
        tools = builder.binaries("tooled", len(sites), priority=1)
    for tool, p, j in zip(tools, products, sites, strict=True):
        columns = np.unique(lanes[:, p, j])
        builder.at_most(columns[columns >= 0], tool)
    builder.charge(tools, problem.tooling_cost[products, sites])
    return [(tools, problem.tooling_cost[products, sites])]


def _transport(problem: RiskPooling, scenario: int, lanes: Ints) -> tuple[Charges, float]:
    """One scenario's lane costs, and their sum if every customer took a lane among its cheapest."""
    charges, least = [], 0.0
    for p, columns in enumerate(lanes):
        cost = np.where(columns >= 0, problem.transport_cost(scenario, p), np.inf)
        charges.append((columns[columns >= 0], cost[columns >= 0]))
        cheap = np.sort(cost, axis=0)[:2]
        least += np.where(np.isfinite(cheap), cheap, 0.0).mean(axis=0).sum()
    return charges, least


def _unserved(problem: RiskPooling, scenario: int, left_out: Ints) -> tuple[Ints, Floats]:
    optional = left_out >= 0
    units = problem.days_per_year * problem.mean[scenario][optional]
    return left_out[optional], units * problem.unserved_cost[scenario][optional]


def _add_stock(
    builder: Builder,
    problem: RiskPooling,
    form: str,
    scenario: int,
    lanes: Ints,
    sites: Ints,
    choice: SupplyChoice | None,
) -> Charges:
    """One scenario's stocks, and what feeds them."""
    covariances = [problem.covariance_parts(scenario, group) for group in problem.safety_groups]
    terms, costs, every_feed = problem.terms(scenario), [], []
    for j in np.flatnonzero((lanes >= 0).any(axis=(0, 2))).tolist():
        stock = SiteStock(builder, problem, form, scenario, j)
        with builder.stock_of(j):
            if choice:
                feeds = choice.feeds(scenario, j, lanes[:, j], int(sites[j]))
            else:
                feeds = [Feed(lanes[:, j], Terms(*(values[:, j] for values in terms)))]
            stock.add(feeds, int(sites[j]), covariances)
        costs += stock.costs
        every_feed += feeds
    charges = [(np.array([c for c, _ in costs], dtype=int), np.array([rate for _, rate in costs]))]
    if choice:
        choice.add_limits(scenario, every_feed)
        charges += choice.charges(scenario, every_feed)
    return charges


def _site_names(siting: Siting) -> list[str]:
    """A name for each copy of a site."""
    sizes = siting.sizes or [""] * len(siting.sites)
    pairs = zip(siting.sites.names, sizes, strict=True)
    return [f"{name} ({size})" if size else name for name, size in pairs]


def _named_lanes(problem: RiskPooling, lanes: Ints) -> dict[Hashable, int]:
    s, p, j, i = np.nonzero(lanes >= 0)
    axes = (
        (problem.siting.customers.names, i),
        (_site_names(problem.siting), j),
        (problem.products, p),
        (problem.scenarios, s),
    )
    keys = zip(*([names[k] for k in rows] for names, rows in axes if names), strict=True)
    return dict(zip(keys, lanes[s, p, j, i].tolist(), strict=True))


def _check_pairwise(problem: RiskPooling) -> None:
    if problem.diagonal:
        return
    if not problem.monotone:
        raise NotApplicableError(
            "The pairwise formulation needs every covariance to be 0 or more, and this instance "
            "has negative correlation. Use the strengthened formulation."
        )
    has_lane = np.isfinite(problem.unit_cost) & problem.needed[:, :, None, :]
    items = np.array([has_lane[:, group].sum(axis=(1, 3)) for group in problem.safety_groups])
    suppliers = len(problem.supply.places) if problem.supply else 1
    pairs = suppliers * int((items * (items - 1) // 2).sum())
    if pairs > _MOST_PAIRS:
        raise NotApplicableError(
            f"The pairwise formulation would need up to {pairs:,} more binaries and {3 * pairs:,} "
            f"more rows, about {pairs * _BYTES_PER_PAIR / 1e9:,.1f} GB; the limit is "
            f"{_MOST_PAIRS:,} binaries. The strengthened formulation needs none of them."
        )
