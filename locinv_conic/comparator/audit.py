"""Price and check a whole risk-pooling design without the evaluator."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from locinv_conic.comparator.costs import (
    RUNNING_PARTS,
    SLACK,
    distances,
    site_costs,
    unserved_costs,
    volumes,
)
from locinv_conic.comparator.rules import contribution, holds, lane_rules, may_open
from locinv_conic.problems.base import Bools, Ints
from locinv_conic.problems.pooling.data import PoolingData
from locinv_conic.result import Result


@dataclass(frozen=True)
class Audit:
    """A design's cost by part, and how many rules it breaks. `max_regret` is not among them."""

    costs: dict[str, float]
    breaches: int

    @property
    def total(self) -> float:
        return math.inf if self.breaches else sum(self.costs.values())


def audit(
    problem: PoolingData, is_open: Bools, site_of: Ints, supplier_of: Ints | None = None
) -> Audit:
    """`site_of` is scenarios × products × customers, with -1 where nothing is served."""
    running, breaches = np.zeros(len(RUNNING_PARTS)), _rules_broken(problem, is_open, site_of)
    used, unserved = np.zeros(problem.lead_time.shape, dtype=bool), 0.0
    supplier_of = np.full(used.shape, -1) if supplier_of is None else supplier_of
    for scenario, (weight, chosen) in enumerate(zip(problem.weight, site_of, strict=True)):
        for site in np.unique(chosen[chosen >= 0]):
            stocked = used[scenario, :, site] = (chosen == site).any(axis=1)
            fed = supplier_of[scenario, :, site]
            fed = np.where(stocked, fed, fed[stocked][0]).tolist()
            parts, fits = site_costs(problem, scenario, site, (chosen == site)[None], fed)
            running += weight * parts[:, 0]
            breaches += not (fits[0] and is_open[site])
        left = problem.needed[scenario] & (chosen < 0)
        allowed = left & np.isfinite(problem.unserved_cost[scenario])
        unserved += weight * unserved_costs(problem, scenario, allowed[None])[0]
        breaches += int((left != allowed).any())
        breaches += _volumes_broken(problem, scenario, is_open, chosen)
    costs = {
        "fixed": float(problem.siting.fixed_cost @ is_open),
        **dict(zip(RUNNING_PARTS, running.tolist(), strict=True)),
        "tooling": float((problem.tooling_cost * used.any(axis=0)).sum()),
        "unserved": float(unserved),
    }
    if problem.supply is not None:
        costs["supply"] += sum(problem.supply.fixed_cost[k] for k in set(supplier_of[used]) - {-1})
        breaches += _supply_broken(problem, site_of, np.where(used, supplier_of, -1))
    return Audit(costs, breaches)


def design_in(problem: PoolingData, result: Result) -> tuple[Bools, Ints, Ints]:
    """The open sites, assignment and suppliers as a user reads them: from the result, by name."""
    siting, size_of = problem.siting, result.sizes
    copies = list(zip(siting.sites.names, siting.sizes or [""] * len(siting.sites), strict=True))
    copy_of = {name: copies.index((name, size_of.get(name, ""))) for name in result.open_sites}

    def positions(table: pd.DataFrame, column: str, names: tuple[str, ...]) -> list[int] | int:
        known = {name: position for position, name in enumerate(names)}
        return [known[name] for name in table[column]] if names else 0

    def pools(table: pd.DataFrame) -> list:
        layers = (("scenario", problem.scenarios), ("product", problem.products))
        sites = np.array([copy_of[name] for name in table["site"]], dtype=int)
        return [*(positions(table, *layer) for layer in layers), sites]

    site_of, supplier_of = np.full(problem.mean.shape, -1), np.full(problem.lead_time.shape, -1)
    served = result.assignments.dropna(subset="site")
    s, p, j = pools(served)
    site_of[s, p, positions(served, "customer", siting.customers.names)] = j
    if problem.supply is not None:
        fed = result.policies.dropna(subset="supplier")
        supplier_of[tuple(pools(fed))] = positions(fed, "supplier", problem.supply.places.names)
    return np.isin(range(len(copies)), list(copy_of.values())), site_of, supplier_of


def _rules_broken(problem: PoolingData, is_open: Bools, site_of: Ints) -> int:
    siting, needed = problem.siting, problem.needed
    broken = [not may_open(siting, is_open), ((site_of >= 0) & ~needed).any()]
    for site in np.flatnonzero(is_open & (siting.own_customer >= 0)):
        own = siting.own_customer[site]
        broken.append((site_of[:, :, own][needed[:, :, own]] != site).any())
    for axis, tied in enumerate((problem.same_site_in_scenarios, problem.same_site_for_products)):
        lowest = np.where(needed, site_of, len(is_open)).min(axis=axis)
        broken.append(tied and (lowest < site_of.max(axis=axis)).any())
    if problem.same_site_in_scenarios and problem.same_site_for_products:
        lowest = np.where(needed, site_of, len(is_open)).min(axis=(0, 1))
        broken.append((lowest < site_of.max(axis=(0, 1))).any())
    return sum(map(bool, broken))


def _volumes_broken(problem: PoolingData, scenario: int, is_open: Bools, chosen: Ints) -> int:
    """Minimum throughputs, and the rules on lanes."""
    siting, volume = problem.siting, volumes(problem, scenario)
    least = np.flatnonzero(is_open & (siting.min_throughput > 0))
    broken = sum(volume[chosen == j].sum() * SLACK < siting.min_throughput[j] for j in least)
    for rule in lane_rules(siting):
        parts = [
            contribution(rule, j, (chosen == j)[None], volume, distances(problem, j))
            for j in np.unique(chosen[chosen >= 0]).tolist()
        ]
        broken += not holds(rule, np.sum(parts))
    return int(broken)


def _supply_broken(problem: PoolingData, site_of: Ints, supplier_of: Ints) -> int:
    supply, broken = problem.supply, 0
    assert supply is not None
    for scenario, (chosen, fed) in enumerate(zip(site_of, supplier_of, strict=True)):
        source = np.where(chosen >= 0, np.take_along_axis(fed, chosen, axis=1), -2)
        broken += (source == -1).any()
        for k, limit in enumerate(supply.throughput):
            sent = (volumes(problem, scenario) * (source == k)).sum(axis=1)
            broken += sent.sum() > limit * SLACK
            broken += (sent > supply.product_throughput[:, k] * SLACK).any()
        if problem.product_correlation is not None:
            broken += any(len(set(at_site) - {-1}) > 1 for at_site in fed.T)
    return int(broken)
