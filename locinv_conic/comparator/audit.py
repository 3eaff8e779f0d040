"""Price and check a whole risk-pooling design without the evaluator."""

import math
from dataclasses import dataclass

import numpy as np

from locinv_conic.comparator.costs import RUNNING_PARTS, site_costs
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


def audit(problem: PoolingData, is_open: Bools, site_of: Ints) -> Audit:
    """`site_of` is scenarios × products × customers, with -1 where nothing is served."""
    running, breaches = np.zeros(len(RUNNING_PARTS)), _rules_broken(problem, is_open, site_of)
    tooled = np.zeros(problem.tooling_cost.shape, dtype=bool)
    for scenario, (weight, chosen) in enumerate(zip(problem.weight, site_of, strict=True)):
        for site in np.unique(chosen[chosen >= 0]):
            parts, fits = site_costs(problem, scenario, site, (chosen == site)[None])
            running += weight * parts[:, 0]
            tooled[:, site] |= (chosen == site).any(axis=1)
            breaches += not (fits[0] and is_open[site])
    costs = {
        "fixed": float(problem.siting.fixed_cost @ is_open),
        **dict(zip(RUNNING_PARTS, running.tolist(), strict=True)),
        "tooling": float((problem.tooling_cost * tooled).sum()),
    }
    return Audit(costs, breaches)


def design_in(problem: PoolingData, result: Result) -> tuple[Bools, Ints]:
    """The design as a user reads it: from the result's tables, by name."""
    table, sites = result.assignments, problem.siting.sites.names

    def positions(column: str, names: tuple[str, ...]) -> list[int] | int:
        known = {name: position for position, name in enumerate(names)}
        return [known[name] for name in table[column]] if names else 0

    site_of = np.full(problem.mean.shape, -1)
    site_of[
        positions("scenario", problem.scenarios),
        positions("product", problem.products),
        positions("customer", problem.siting.customers.names),
    ] = positions("site", sites)
    return np.isin(sites, result.open_sites), site_of


def _rules_broken(problem: PoolingData, is_open: Bools, site_of: Ints) -> int:
    siting, count = problem.siting, is_open.sum()
    broken = [
        *(siting.status == np.where(is_open, -1, 1)),
        count < siting.min_sites,
        siting.max_sites is not None and count > siting.max_sites,
        *((site_of >= 0) != problem.needed).any(axis=(0, 1)),
    ]
    for site in np.flatnonzero(is_open & (siting.own_customer >= 0)):
        broken.append(not np.isin(site_of[:, :, siting.own_customer[site]], [int(site), -1]).all())
    for axis, tied in enumerate((problem.same_site_in_scenarios, problem.same_site_for_products)):
        lowest = np.where(site_of < 0, len(is_open), site_of).min(axis=axis)
        broken.append(tied and (lowest < site_of.max(axis=axis)).any())
    return int(np.sum(broken))
