"""The conic MIP of Atamtürk, Berenguer and Shen (2012), for every mix of features."""

from collections.abc import Hashable
from itertools import product

import numpy as np

from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.pools import SiteStock
from locinv_conic.formulations.program import Builder, Formulation
from locinv_conic.formulations.siting import (
    ROW_SCALE,
    add_assignment,
    add_sites,
    add_volume_limits,
    chosen_sites,
)
from locinv_conic.options import Options
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.data import Design

# A pair brings a binary and three rows, about 4 kB once it is inside a solver.
_BYTES_PER_PAIR = 4_000
_MOST_PAIRS = 500_000

Charges = list[tuple[Ints, Floats]]


def formulate(problem: RiskPooling, options: Options) -> Formulation:
    form = options.formulation or "strengthened"
    if form == "pairwise":
        _check_pairwise(problem)
    builder = Builder()
    sites = add_sites(builder, problem.siting)
    lanes = _add_assignments(builder, problem, sites)
    standing = [(sites, problem.siting.fixed_cost), *_add_tooling(builder, problem, lanes)]
    typical_cost = problem.siting.fixed_cost.min()
    for s, (weight, limit) in enumerate(zip(problem.weight, problem.cost_limits, strict=True)):
        annual_demand = problem.days_per_year * problem.mean[s]
        add_volume_limits(builder, problem.siting, sites, list(lanes[s]), list(annual_demand))
        transport, least = _transport(problem, s, lanes[s])
        stock = _add_stock(builder, problem, form, s, lanes[s], sites)
        for columns, costs in (*transport, stock):
            builder.charge(columns, weight * costs)
        typical_cost += weight * (least + stock[1].sum() / len(sites))
        if np.isfinite(limit):
            scale = ROW_SCALE / (limit or 1.0)
            terms = [(columns, scale * costs) for columns, costs in (*standing, *transport, stock)]
            builder.row(terms, upper=scale * limit)
    program = builder.build(typical_cost)
    return Formulation(
        program,
        decode=lambda values: Design(values[sites] > 0.5, chosen_sites(values, lanes)),
        open=dict(zip(problem.siting.sites.names, sites.tolist(), strict=True)),
        assign=lambda: _named_lanes(problem, lanes),
        by_site=builder.by_site(sites, lanes),
    )


def _add_assignments(builder: Builder, problem: RiskPooling, sites: Ints) -> Ints:
    """(S, P, J, I) columns, or -1. Layers that must use the same site share their columns."""
    scenarios, products, _, _ = problem.shape
    lanes = np.full(problem.shape, -1)
    has_lane = np.broadcast_to(np.isfinite(problem.unit_cost), problem.shape)
    for s, p in product(
        _runs(scenarios, problem.same_site_in_scenarios),
        _runs(products, problem.same_site_for_products),
    ):
        needed = problem.needed[s, p, None, :]
        usable = (has_lane[s, p] | ~needed).all(axis=(0, 1))
        buyers = np.asarray(needed.any(axis=(0, 1, 2)))
        columns = add_assignment(builder, problem.siting, sites, usable, buyers)
        lanes[s, p] = np.where(needed, columns, -1)
    return lanes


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


def _add_stock(
    builder: Builder, problem: RiskPooling, form: str, scenario: int, lanes: Ints, sites: Ints
) -> tuple[Ints, Floats]:
    covariances = [problem.covariance_parts(scenario, group) for group in problem.safety_groups]
    costs = []
    for j in np.flatnonzero((lanes >= 0).any(axis=(0, 2))):
        stock = SiteStock(builder, problem, form, scenario, int(j))
        with builder.stock_of(j):
            stock.add(lanes[:, j], int(sites[j]), covariances)
        costs += stock.costs
    return np.array([c for c, _ in costs], dtype=int), np.array([rate for _, rate in costs])


def _named_lanes(problem: RiskPooling, lanes: Ints) -> dict[Hashable, int]:
    s, p, j, i = np.nonzero(lanes >= 0)
    axes = (
        (problem.siting.customers.names, i),
        (problem.siting.sites.names, j),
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
    pairs = int((items * (items - 1) // 2).sum())
    if pairs > _MOST_PAIRS:
        raise NotApplicableError(
            f"The pairwise formulation would need up to {pairs:,} more binaries and {3 * pairs:,} "
            f"more rows, about {pairs * _BYTES_PER_PAIR / 1e9:,.1f} GB; the limit is "
            f"{_MOST_PAIRS:,} binaries. The strengthened formulation needs none of them."
        )
