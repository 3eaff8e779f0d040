"""A risk-pooling design as named tables."""

import numpy as np
import pandas as pd

from locinv_conic.problems.base import Description, Floats, Ints, Places, used_share
from locinv_conic.problems.lanes import at_rate
from locinv_conic.problems.pooling.cost import Evaluation
from locinv_conic.problems.pooling.data import PoolingData
from locinv_conic.problems.pooling.supply import Supply
from locinv_conic.problems.rules import rule_table


def describe(found: Evaluation) -> Description:
    problem, extra = found.problem, {}
    if problem.siting.rules:
        flows = [found.flows(s) for s in range(problem.shape[0])]
        extra["rules"] = rule_table(problem.siting, found.design.is_open, flows, problem.scenarios)
    if problem.supply is not None:
        extra["suppliers"] = _suppliers(found, problem.supply)
    return Description(_sites(found), _assignments(found), _policies(found), extra)


def _labels(problem: PoolingData, s: Ints, p: Ints) -> dict[str, np.ndarray]:
    columns = {"product": (problem.products, p), "scenario": (problem.scenarios, s)}
    return {key: Places(names).names_of(rows) for key, (names, rows) in columns.items() if names}


def _shares(groups: Ints, amounts: Floats) -> Floats:
    """Each amount's share of its group's total; equal shares where that total is 0."""
    amounts = np.where(np.bincount(groups, amounts)[groups] > 0, amounts, 1.0)
    return amounts / np.bincount(groups, amounts)[groups]


def _assignments(found: Evaluation) -> pd.DataFrame:
    """Demand that is left out has a row too, without a site."""
    problem, siting, site_of = found.problem, found.problem.siting, found.design.site_of
    s, p, i = np.nonzero((site_of >= 0) | found.left_out)
    served = site_of[s, p, i] >= 0
    transport, cost = np.zeros(len(s)), found.unserved[s, p, i]
    transport[served], cost[served] = found.transport, _cost_to_serve(found)
    return pd.DataFrame(
        {
            "customer": siting.customers.names_of(i),
            "site": siting.sites.names_of(site_of[s, p, i]),
            **_labels(problem, s, p),
            **siting.customers.coordinates(i),
            "annual_demand": problem.days_per_year * problem.mean[s, p, i],
            "distance": found.distance[s, p, i],
            "transport_cost": transport,
            "cost_to_serve": cost,
        }
    )


def _cost_to_serve(found: Evaluation) -> Floats:
    """An item's own costs, plus its site's and supplier's shared by demand or variance."""
    problem, (s, p, j, i) = found.problem, found.items
    _, products, sites, _ = problem.shape
    mean, pool = problem.mean[s, p, i], (s * products + p) * sites + j
    days = found.term("lead_time")[s, p, j] + problem.review_period[j]
    spread = days * problem.variance[s, p, i] + (found.term("lead_time_sd")[s, p, j] * mean) ** 2
    cost = found.transport + found.stacked("working_cost")[s, p, j] * _shares(pool, mean)
    cost += found.stacked("safety_cost")[s, p, j] * _shares(pool, spread)
    standing = (problem.siting.fixed_cost + found.tooling)[j] * _shares(s * sites + j, mean)
    if (supply := problem.supply) is not None:
        k = found.supplier_of[s, p, j]
        cost += (k >= 0) * problem.days_per_year * mean * supply.unit_cost[p, k]
        share = _shares(s * (len(supply.places) + 1) + k + 1, mean)
        standing += (k >= 0) * supply.fixed_cost[k] * share
    return cost + standing / problem.weight.sum()


def _sites(found: Evaluation) -> pd.DataFrame:
    """Demand and cost are weighted over scenarios; utilisation is the fullest limit in any."""
    problem, siting, (s, _, j, i) = found.problem, found.problem.siting, found.items
    _, _, sites, customers = problem.shape
    stock_cost = (found.stacked("working_cost") + found.stacked("safety_cost")).sum(axis=1)
    transport = np.bincount(j, at_rate(found.transport, problem.weight[s]), sites)
    cost = siting.fixed_cost + found.tooling + problem.weight @ stock_cost + transport
    units = problem.days_per_year * found.stacked("demand")
    peak = problem.volume @ (found.stacked("reorder_point") + found.stacked("order_quantity"))
    heads = np.bincount(np.unique(j * customers + i) // customers, minlength=sites)
    rows = np.flatnonzero(found.design.is_open)
    utilisation = np.fmax(
        used_share(peak.max(axis=0), problem.capacity),
        used_share((problem.volume @ units).max(axis=0), siting.throughput),
    )
    return pd.DataFrame(
        {
            "site": siting.sites.names_of(rows),
            **({"size": [siting.sizes[j] or None for j in rows]} if siting.sizes else {}),
            **siting.sites.coordinates(rows),
            "customers": heads[rows],
            "annual_demand": (problem.weight @ units.sum(axis=1) / problem.weight.sum())[rows],
            "cost": cost[rows],
            "utilisation": utilisation[rows],
        }
    )


def _policies(found: Evaluation) -> pd.DataFrame:
    problem, used = found.problem, found.stacked("used")
    idle = found.design.is_open & ~used.any(axis=(0, 1))
    j, s, p = np.nonzero((used | idle).transpose(2, 0, 1))
    quantity, demand = found.stacked("order_quantity")[s, p, j], found.stacked("demand")[s, p, j]
    # With free holding the best order is unbounded, which is reported as unknown.
    quantity = np.where(np.isfinite(quantity), quantity, np.nan)
    interval = np.divide(quantity, demand, out=np.full(len(j), np.nan), where=demand > 0)
    fed = {}
    if problem.supply is not None:
        k = found.supplier_of[s, p, j]
        lead_time = np.where(k >= 0, found.term("lead_time")[s, p, j], np.nan)
        fed = {"supplier": problem.supply.places.names_of(k), "lead_time": lead_time}
    return pd.DataFrame(
        {
            "site": problem.siting.sites.names_of(j),
            **_labels(problem, s, p),
            **fed,
            "order_quantity": quantity,
            "safety_stock": found.stacked("safety_stock")[s, p, j],
            "reorder_point": found.stacked("reorder_point")[s, p, j],
            "daily_demand": demand,
            "days_between_orders": interval,
        }
    )


def _suppliers(found: Evaluation, supply: Supply) -> pd.DataFrame:
    """The suppliers that are used, weighted over scenarios as the sites are."""
    problem, weight = found.problem, found.problem.weight
    rows = np.unique(found.supplier_of[found.supplier_of >= 0])
    volume = found.supplied * problem.volume[:, None]
    shares = [
        used_share(volume.sum(axis=1).max(axis=0), supply.throughput),
        *map(used_share, volume.max(axis=0), supply.product_throughput),
    ]
    cost = supply.fixed_cost + weight @ (found.supplied * supply.unit_cost).sum(axis=1)
    return pd.DataFrame(
        {
            "supplier": supply.places.names_of(rows),
            **supply.places.coordinates(rows),
            "annual_volume": (weight @ volume.sum(axis=1) / weight.sum())[rows],
            "cost": cost[rows],
            "utilisation": np.fmax.reduce(shares)[rows],
        }
    )
