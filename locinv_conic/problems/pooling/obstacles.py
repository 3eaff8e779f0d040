"""Why a risk-pooling problem has no design, where that shows without a search."""

import numpy as np

from locinv_conic.problems.base import TOLERANCE, Bools, Floats
from locinv_conic.problems.pooling.data import PoolingData
from locinv_conic.problems.siting import CLOSED


def obstacles(problem: PoolingData) -> list[str]:
    siting = problem.siting
    found = siting.opening_obstacles()
    for s in range(problem.shape[0]):
        annual_demand = problem.days_per_year * problem.mean[s]
        for p in range(problem.shape[1]):
            has_lane = (
                np.isfinite(np.broadcast_to(problem.unit_cost, problem.shape)[s, p])
                & (siting.status != CLOSED)[:, None]
            )
            found = found or siting.serving_obstacles(
                has_lane, annual_demand[p], problem.needed[s, p], problem.where(s, p)
            )
            found = found or _too_large(problem, s, p, has_lane)
        customers = int(problem.needed[s].any(axis=0).sum())
        found = found or siting.volume_obstacles(annual_demand.sum(), customers, problem.where(s))
        found = found or _too_little_room(problem, s)
    return found


def least_variance(problem: PoolingData, scenario: int) -> Floats:
    """(P, I): amounts whose sum over any set is at most that set's daily variance."""
    if problem.monotone:
        return problem.variance[scenario]
    across = problem.product_correlation
    share = across.diagonal[:, None] if across and problem.joint_safety_stock else 1.0
    return problem.variance[scenario] * problem.correlation.diagonal * share


def _too_large(problem: PoolingData, s: int, p: int, has_lane: Bools) -> list[str]:
    """Customers whose own reorder point fits in no site."""
    if not problem.capacitated:
        return []
    mean, lead_time = problem.mean[s, p], problem.lead_time[s, p][:, None]
    spread = lead_time * least_variance(problem, s)[p]
    spread += (problem.lead_time_sd[s, p][:, None] * mean) ** 2
    load = lead_time * mean + problem.safety_factor[p] * np.sqrt(spread)
    room = np.where(has_lane, problem.capacity[:, None] * (1 + TOLERANCE) - load, -np.inf)
    found = []
    for i in np.flatnonzero(problem.needed[s, p] & (room.max(axis=0) < 0))[:5]:
        j = room[:, i].argmax()
        found.append(
            f"Customer {problem.siting.customers.names[i]!r} fits in no site{problem.where(s, p)}. "
            f"The nearest miss is {problem.siting.sites.names[j]!r}, where lead-time demand and "
            f"safety stock take {load[j, i]:,.6g} units and the capacity is "
            f"{problem.capacity[j]:,.10g}."
        )
    return found


def _too_little_room(problem: PoolingData, s: int) -> list[str]:
    """Compare total capacity with the stock needed under perfect pooling."""
    usable = problem.siting.status != CLOSED
    lead_time = problem.lead_time[s][:, usable].min(axis=1)
    spread = problem.safety_factor**2 * lead_time * least_variance(problem, s).sum(axis=1)
    need = lead_time @ problem.mean[s].sum(axis=1)
    need += sum(np.sqrt(spread[group].sum()) for group in problem.safety_groups)
    unit = f"units of room for lead-time demand and safety stock{problem.where(s)}"
    return problem.siting.shortfall("capacity", problem.capacity, need, unit)
