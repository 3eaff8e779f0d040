"""Why a risk-pooling problem has no design, where that shows without a search."""

from collections.abc import Iterator

import numpy as np

from locinv_conic.errors import listed
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints
from locinv_conic.problems.lanes import blocks
from locinv_conic.problems.pooling.data import PoolingData
from locinv_conic.problems.pooling.supply import Supply
from locinv_conic.problems.siting import CLOSED

_MOST_NAMED = 5


def obstacles(problem: PoolingData) -> list[str]:
    """The reasons of the first kind that applies. Optional demand is never one."""
    return next(filter(None, _checks(problem)), [])


def least_variance(problem: PoolingData, scenario: int) -> Floats:
    """(P, I): amounts whose sum over any set is at most that set's daily variance."""
    if problem.monotone:
        return problem.variance[scenario]
    across = problem.product_correlation
    share = across.diagonal[:, None] if across and problem.joint_safety_stock else 1.0
    return problem.variance[scenario] * problem.correlation.diagonal * share


def _checks(problem: PoolingData) -> Iterator[list[str]]:
    siting, supply, reach = problem.siting, problem.supply, _Reach(problem)
    yield siting.opening_obstacles(must_serve=bool(problem.required.any()))
    for s, required in enumerate(problem.required):
        volume, variance = problem.annual_volume(s) * required, least_variance(problem, s)
        if supply is not None:
            yield _too_little_supply(problem, supply, s, volume)
        for p in map(int, np.flatnonzero(required.any(axis=1))):
            where, largest = problem.where(s, p), reach.best(s, p, siting.throughput)
            if supply is not None:
                yield _unfed(problem, s, p, required[p] & (largest < 0), reach)
            yield siting.serving_obstacles(largest, volume[p], required[p], where)
            if problem.capacitated:
                yield _too_large(problem, s, p, variance[p], reach.best(s, p, problem.capacity))
        buyers, where = required.any(axis=0), problem.where(s)
        if problem.same_site_for_products and buyers.any():
            largest = np.full(len(buyers), np.where(reach.usable, siting.throughput, -1).argmax())
            yield siting.serving_obstacles(largest, volume.sum(axis=0), buyers, where)
        whole = volume.sum(axis=0) if problem.same_site_for_products else volume.ravel()
        yield siting.volume_obstacles(whole, int(buyers.sum()), where)
        yield siting.minimum_obstacles(problem.annual_volume(s).sum(), where)
        if problem.capacitated and buyers.any():
            yield _too_little_room(problem, s, variance * required)


class _Reach:
    """For each customer, the best site that can serve it. Most layers have the same answer."""

    def __init__(self, problem: PoolingData) -> None:
        self.problem, self.usable = problem, problem.siting.status != CLOSED
        self._known: dict[tuple, Ints] = {}

    def best(self, s: int, p: int, merit: Floats, fed: bool = True) -> Ints:
        lanes = self.problem.lanes
        sites = self.usable & self.problem.can_stock[s, p] if fed else self.usable
        key = (s % lanes.layers[0], p % lanes.layers[1], sites.tobytes(), merit.tobytes())
        if key not in self._known:
            order = np.flatnonzero(sites)[np.argsort(-merit[sites], kind="stable")]
            self._known[key] = lanes.first_in_reach(s, p, order)
        return self._known[key]


def _unfed(problem: PoolingData, s: int, p: int, stranded: Bools, reach: _Reach) -> list[str]:
    """Customers whose sites all lack a supplier."""
    if not stranded.any():
        return []
    siting, site = problem.siting, reach.best(s, p, problem.siting.throughput, fed=False)
    rows = np.flatnonzero(stranded & (site >= 0))
    if not len(rows):
        return []
    return [
        f"No supplier reaches a site that can serve {listed(siting.customers.names_of(rows))}"
        f"{problem.where(s, p)}, such as {listed(dict.fromkeys(siting.sites.names_of(site[rows])))}"
        f": {problem.days_per_year * problem.mean[s, p, rows].sum():,.10g} units a year cannot be "
        "supplied. Add a row to supply_lanes or production."
    ]


def _too_little_supply(problem: PoolingData, supply: Supply, s: int, volume: Floats) -> list[str]:
    usable = (problem.siting.status != CLOSED)[:, None]
    feeds = (np.isfinite(supply.inbound_cost[s % len(supply.inbound_cost)]) & usable).any(axis=1)
    feeds = np.broadcast_to(feeds, supply.unit_cost.shape)
    most = np.where(feeds, np.minimum(supply.product_throughput, supply.throughput), 0.0)
    found = []
    for p in map(int, np.flatnonzero(problem.required[s].any(axis=1))):
        need, where, i = volume[p].sum(), problem.where(s, p), volume[p].argmax()
        asked = f"The customers need {need:,.10g} units a year{where}, but"
        if supply.makes is not None and not supply.makes[p].any():
            found.append(f"{asked} no supplier makes it: it has no row in production.")
        elif not feeds[p].any():
            found.append(f"{asked} no supplier of it has a lane to a site that may open.")
        elif need > most[p].sum() * (1 + TOLERANCE):
            found.append(f"{asked} {_short(need, most[p].sum())}")
        elif volume[p, i] > most[p].max() * (1 + TOLERANCE):
            found.append(
                f"Customer {problem.siting.customers.names[i]!r} needs {volume[p, i]:,.10g} units "
                f"a year{where}, from one supplier, but none can send more than "
                f"{most[p].max():,.10g}."
            )
    need, total = volume.sum(), np.minimum(most.sum(axis=0), supply.throughput).sum()
    if not found and need > total * (1 + TOLERANCE):
        return [
            f"The customers need {need:,.10g} units a year{problem.where(s)}, but "
            + _short(need, total)
        ]
    return found[:_MOST_NAMED]


def _short(need: float, total: float) -> str:
    return f"the suppliers' throughput adds up to {total:,.10g}: {need - total:,.6g} short."


def _too_large(problem: PoolingData, s: int, p: int, variance: Floats, roomiest: Ints) -> list[str]:
    """Customers whose own reorder point fits in no site."""
    days = problem.least_term("lead_time")[s, p] + problem.review_period
    lateness, mean = problem.least_term("lead_time_sd")[s, p], problem.mean[s, p]

    def load(j: Ints, i: Ints) -> Floats:
        deviation = np.sqrt(days[j] * variance[i] + (lateness[j] * mean[i]) ** 2)
        return problem.volume[p] * (days[j] * mean[i] + problem.safety_factor[p] * deviation)

    capacity, doubtful = problem.capacity * (1 + TOLERANCE), np.flatnonzero(problem.required[s, p])
    doubtful = doubtful[load(roomiest[doubtful], doubtful) > capacity[roomiest[doubtful]]]
    sites = np.flatnonzero((problem.siting.status != CLOSED) & problem.can_stock[s, p])[:, None]
    found: list[str] = []
    for rows in blocks(doubtful, len(sites)):
        has_lane = np.isfinite(problem.lanes.unit_cost(s, p, sites, rows))
        room = np.where(has_lane, capacity[sites] - load(sites, rows), -np.inf)
        misfit = room.max(axis=0) < 0
        found += [
            f"Customer {problem.siting.customers.names[i]!r} fits in no site{problem.where(s, p)}. "
            f"The nearest miss is {problem.siting.label(j)}, where lead-time demand and safety "
            f"stock take {load(j, i):,.6g} units and the capacity is {problem.capacity[j]:,.10g}."
            for i, j in zip(rows[misfit], sites[room.argmax(axis=0)[misfit], 0], strict=True)
        ]
        if len(found) >= _MOST_NAMED:
            break
    return found[:_MOST_NAMED]


def _too_little_room(problem: PoolingData, s: int, variance: Floats) -> list[str]:
    """Compare total capacity with the stock needed under perfect pooling."""
    days = problem.least_term("lead_time")[s] + problem.review_period
    days = days[:, problem.siting.status != CLOSED].min(axis=1)
    spread = (problem.volume * problem.safety_factor) ** 2 * days * variance.sum(axis=1)
    need = (problem.volume * days) @ (problem.mean[s] * problem.required[s]).sum(axis=1)
    need += sum(np.sqrt(spread[group].sum()) for group in problem.safety_groups)
    unit = f"units of room for lead-time demand and safety stock{problem.where(s)}"
    return problem.siting.shortfall("capacity", problem.capacity, need, unit)
