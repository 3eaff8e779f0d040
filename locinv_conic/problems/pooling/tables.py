"""A risk-pooling design as named tables, and back."""

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Description, Floats, Ints, NamedDesign, Places, used_share
from locinv_conic.problems.pooling.cost import Pools, pools, transport_costs
from locinv_conic.problems.pooling.data import Design, PoolingData
from locinv_conic.problems.siting import OPEN


def describe(problem: PoolingData, design: Design) -> Description:
    states = [pools(problem, s, site_of) for s, site_of in enumerate(design.site_of)]
    assignments = _assignments(problem, design, states)
    return Description(
        _sites(problem, design, states), assignments, _policies(problem, design, states)
    )


def design_from(problem: PoolingData, named: NamedDesign) -> Design:
    """Match names. A row without a product or scenario holds for all of them."""
    siting, table = problem.siting, named.assignments
    customers = named.positions("customer", siting.customers.names)
    sites = named.positions("site", siting.sites.names)
    layers = [
        named.positions(column, names) if column in table else [slice(None)] * len(table)
        for column, names in (("scenario", problem.scenarios), ("product", problem.products))
    ]
    site_of = np.full(problem.mean.shape, -1)
    for row, s, p, i, j in zip(table.index, *layers, customers, sites, strict=True):
        earlier = site_of[s, p, i]
        if np.any((earlier >= 0) & (earlier != j)):
            raise InputError(
                f"{named.source}, row {row}, column 'site': customer {siting.customers.names[i]!r} "
                f"is given {siting.sites.names[j]!r}, but an earlier row gives it another site."
            )
        site_of[s, p, i] = j
    is_open = named.open_mask(siting.sites.names) | (siting.status == OPEN)
    return Design(is_open, np.where(problem.needed, site_of, -1))


def _labels(problem: PoolingData, s: Ints, p: Ints) -> dict[str, np.ndarray]:
    columns = {"product": (problem.products, p), "scenario": (problem.scenarios, s)}
    return {key: Places(names).names_of(rows) for key, (names, rows) in columns.items() if names}


def _stacked(states: list[Pools], field: str) -> np.ndarray:
    return np.array([getattr(state, field) for state in states])


def _standing_costs(problem: PoolingData, states: list[Pools]) -> Floats:
    """(J,): fixed and tooling costs, were each site open."""
    tooled = _stacked(states, "used").any(axis=0)
    return problem.siting.fixed_cost + (problem.tooling_cost * tooled).sum(axis=0)


def _shares(groups: Ints, amounts: Floats) -> Floats:
    """Each amount's share of its group's total; equal shares where that total is 0."""
    amounts = np.where(np.bincount(groups, amounts)[groups] > 0, amounts, 1.0)
    return amounts / np.bincount(groups, amounts)[groups]


def _assignments(problem: PoolingData, design: Design, states: list[Pools]) -> pd.DataFrame:
    """Cost to serve is transport, plus the site's other costs shared by volume or variance."""
    siting, (_, products, sites, _) = problem.siting, problem.shape
    s, p, i = np.nonzero(design.site_of >= 0)
    j = design.site_of[s, p, i]
    mean, pool = problem.mean[s, p, i], (s * products + p) * sites + j
    transport = transport_costs(problem, design)[s, p, i]
    working = _stacked(states, "working_cost")[s, p, j] * _shares(pool, mean)
    spread = problem.lead_time[s, p, j] * problem.variance[s, p, i]
    spread += (problem.lead_time_sd[s, p, j] * mean) ** 2
    safety = _stacked(states, "safety_cost")[s, p, j] * _shares(pool, spread)
    standing = _standing_costs(problem, states)[j] * _shares(s * sites + j, mean)
    return pd.DataFrame(
        {
            "customer": siting.customers.names_of(i),
            "site": siting.sites.names_of(j),
            **_labels(problem, s, p),
            **siting.customers.coordinates(i),
            "annual_demand": problem.days_per_year * mean,
            "distance": problem.lanes.distance(j, i),
            "transport_cost": transport,
            "cost_to_serve": transport + working + safety + standing / problem.weight.sum(),
        }
    )


def _sites(problem: PoolingData, design: Design, states: list[Pools]) -> pd.DataFrame:
    """Demand and cost are weighted over scenarios; utilisation is the fullest limit in any."""
    siting, (_, _, sites, customers) = problem.siting, problem.shape
    s, p, i = np.nonzero(design.site_of >= 0)
    j = design.site_of[s, p, i]
    transport = problem.weight[s] * transport_costs(problem, design)[s, p, i]
    stock_cost = (_stacked(states, "working_cost") + _stacked(states, "safety_cost")).sum(axis=1)
    cost = _standing_costs(problem, states) + problem.weight @ stock_cost
    volume = problem.days_per_year * _stacked(states, "demand").sum(axis=1)
    peak = (_stacked(states, "reorder_point") + _stacked(states, "order_quantity")).sum(axis=1)
    heads = np.bincount(np.unique(j * customers + i) // customers, minlength=sites)
    rows = np.flatnonzero(design.is_open)
    utilisation = np.fmax(
        used_share(peak.max(axis=0), problem.capacity),
        used_share(volume.max(axis=0), siting.throughput),
    )
    return pd.DataFrame(
        {
            "site": siting.sites.names_of(rows),
            **siting.sites.coordinates(rows),
            "customers": heads[rows],
            "annual_demand": (problem.weight @ volume / problem.weight.sum())[rows],
            "cost": (cost + np.bincount(j, transport, sites))[rows],
            "utilisation": utilisation[rows],
        }
    )


def _policies(problem: PoolingData, design: Design, states: list[Pools]) -> pd.DataFrame:
    used = _stacked(states, "used")
    idle = design.is_open & ~used.any(axis=(0, 1))
    j, s, p = np.nonzero((used | idle).transpose(2, 0, 1))
    quantity = _stacked(states, "order_quantity")[s, p, j]
    demand = _stacked(states, "demand")[s, p, j]
    # With free holding the best order is unbounded, which is reported as unknown.
    quantity = np.where(np.isfinite(quantity), quantity, np.nan)
    interval = np.divide(quantity, demand, out=np.full(len(j), np.nan), where=demand > 0)
    return pd.DataFrame(
        {
            "site": problem.siting.sites.names_of(j),
            **_labels(problem, s, p),
            "order_quantity": quantity,
            "safety_stock": _stacked(states, "safety_stock")[s, p, j],
            "reorder_point": _stacked(states, "reorder_point")[s, p, j],
            "daily_demand": demand,
            "days_between_orders": interval,
        }
    )
