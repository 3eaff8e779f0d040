"""The open sites must be able to serve all demand together."""

import numpy as np

from locinv_conic.formulations.program import SiteCover
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.obstacles import least_variance

# Of a limit: more than a design or a solver may exceed it by.
_LENIENCE = 1000 * TOLERANCE


def site_covers(problem: RiskPooling, sites: Ints, lanes: Ints) -> list[SiteCover]:
    """For each scenario's volume and its customers, where no single site can take them all."""
    siting, covers = problem.siting, []
    for s, required in enumerate(problem.required):
        volume = np.where(required, problem.annual_volume(s), 0.0)
        for limits, need in (
            (_most_volumes(problem, s, volume, lanes[s] >= 0), volume.sum()),
            (np.floor(siting.max_customers), required.any(axis=0).sum()),
        ):
            shares = np.minimum(limits * (1 + _LENIENCE), need) / (need or 1.0)
            if need and shares.max() < 1:
                covers.append(SiteCover(sites, shares, _fewest(shares, siting.location)))
    return covers


def _most_volumes(problem: RiskPooling, s: int, volume: Floats, has_lane: Bools) -> Floats:
    """For each site, at least the `volume` (P, I) of any set that it can serve."""
    siting, mean = problem.siting, problem.mean[s]
    days = problem.least_term("lead_time")[s] + problem.review_period
    lateness, variance = problem.least_term("lead_time_sd")[s], least_variance(problem, s)
    most = np.array(siting.throughput, dtype=float)
    for j, customers in enumerate(np.minimum(siting.max_customers, volume.shape[1])):
        usable = has_lane[:, j] & (volume > 0)
        largest = np.sort((volume * usable).sum(axis=0))[::-1][: int(customers)]
        most[j] = min(most[j], largest.sum())
        if np.isfinite(problem.capacity[j]) and usable.any():
            p, i = np.nonzero(usable)
            spread = days[p, j] * variance[p, i] + (lateness[p, j] * mean[p, i]) ** 2
            spread *= (problem.volume[p] * problem.safety_factor[p]) ** 2
            loads = problem.volume[p] * days[p, j] * mean[p, i], spread
            most[j] = min(most[j], _most_that_fits(volume[p, i], *loads, problem.capacity[j]))
    return most


def _most_that_fits(amounts: Floats, linear: Floats, variance: Floats, capacity: float) -> float:
    """Each of the two sums is least if items are taken in fractions, the leanest first."""
    curves = []
    for part in (linear, variance):
        order = np.argsort(part / amounts)
        curves.append((np.append(0, amounts[order].cumsum()), np.append(0, part[order].cumsum())))
    low, high = 0.0, float(amounts.sum())
    for _ in range(5):
        grid = np.linspace(low, high, 101)
        load = np.interp(grid, *curves[0]) + np.sqrt(np.interp(grid, *curves[1]))
        fitting = int(np.count_nonzero(load <= capacity * (1 + TOLERANCE)))
        low, high = grid[max(fitting - 1, 0)], grid[min(fitting, 100)]
    return high


def _fewest(shares: Floats, location: Ints) -> int:
    largest = np.zeros(location.max() + 1)
    np.maximum.at(largest, location, shares)
    return int(np.count_nonzero(np.sort(largest)[::-1].cumsum() < 1)) + 1
