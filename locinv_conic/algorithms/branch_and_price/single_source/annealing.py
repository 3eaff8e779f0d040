"""Simulated annealing among given sites, each with a penalty that rises while it is overfull."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.single_source.params import AnnealingParams
from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.algorithms.compiled import inlined, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints

_ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)


@record
class _Packing:
    """Sites are numbered among the given ones."""

    cost: Floats  # (items, sites)
    load: Floats
    excess: Floats
    penalty: Floats  # for a unit of excess
    lane_site: Ints  # the lanes that are tried
    lane_item: Ints
    site_of: Ints
    members: Ints  # (sites, items), the first `count` of each row
    count: Ints
    place: Ints  # of each item among them
    allowances: Floats
    best: Ints
    seed: int
    rise: float
    total: float = 0.0

    @inlined
    def draw(self, count: int) -> int:
        self.seed = (self.seed * 1103515245 + 12345) & 0x7FFFFFFF
        return (self.seed * count) >> 31

    @inlined
    def add(self, i: int, j: int) -> None:
        self.site_of[i], self.place[i], self.members[j, self.count[j]] = j, self.count[j], i
        self.count[j] += 1
        self.excess[j] += self.load[i]
        self.total += self.cost[i, j]

    @inlined
    def move(self, i: int, k: int) -> None:
        j = self.site_of[i]
        self.count[j] -= 1
        last = self.members[j, self.count[j]]
        self.members[j, self.place[i]], self.place[last] = last, self.place[i]
        self.excess[j] -= self.load[i]
        self.total -= self.cost[i, j]
        self.add(i, k)

    @inlined
    def charge(self, j: int, k: int, load: float) -> float:
        """For moving this load from j to k."""
        here, there = self.excess[j], self.excess[k]
        relief = self.penalty[j] * (max(here - load, 0.0) - max(here, 0.0))
        return relief + self.penalty[k] * (max(there + load, 0.0) - max(there, 0.0))


def anneal(
    problem: SingleSource,
    sites: Ints,
    duals: Floats,
    sweeps: int,
    rng: np.random.Generator,
    params: AnnealingParams,
) -> Ints | None:
    """The best design found with these sites, if any fits."""
    cost, load, items = problem.cost[sites].T.copy(), problem.load, len(problem.load)
    rate = _rates(problem, sites, duals)
    charged = cost + load[:, None] * rate
    if np.isinf(charged.min(axis=1)).any():
        return None
    if len(sites) == 1:
        return sites.repeat(items)
    detour = charged - charged.min(axis=1, keepdims=True)
    second = np.partition(detour, 1, axis=1)[:, 1]
    lanes = np.argsort(detour - 0.5 * second.clip(max=1e100)[:, None], axis=None, kind="stable")
    lanes = lanes[: min(int(params.lanes * items), np.isfinite(cost).sum())]
    typical = float(np.mean(second[np.isfinite(second)].tolist() or [0.0])) or 1.0
    packing = _Packing(
        cost=cost,
        load=load,
        excess=-problem.room[sites],
        penalty=rate + typical / (load.mean() or 1.0),
        lane_site=lanes % len(sites),
        lane_item=lanes // len(sites),
        site_of=charged.argmin(axis=1),
        members=np.zeros((len(sites), items), int),
        count=np.zeros(len(sites), int),
        place=np.zeros(items, int),
        allowances=_ALLOWANCES,
        best=np.zeros(items, int),
        seed=int(rng.integers(2**31)),
        rise=params.penalty_rise,
    )
    heats = typical * np.geomspace(params.first_heat, params.last_heat, sweeps)
    return sites[packing.best] if _cool(packing, heats) < inf else None


def _rates(problem: SingleSource, sites: Ints, duals: Floats) -> Floats:
    """What a unit of room is worth more at each site than at the loosest."""
    ratio = (duals - problem.cost[sites]) / (problem.load + 1e-100)
    order, rows = np.argsort(-ratio, axis=1, kind="stable"), np.arange(len(sites))
    fitting = (problem.load[order].cumsum(axis=1) <= problem.room[sites, None]).sum(axis=1)
    rate = ratio[rows, order[rows, fitting.clip(max=len(duals) - 1)]].clip(0, 1e50)
    return rate - rate.min()


@kernel
def _cool(packing: _Packing, heats: Floats) -> float:
    least = inf
    for i in range(len(packing.load)):
        packing.add(i, packing.site_of[i])
    for heat in heats:
        for lane in range(len(packing.lane_item)):
            i, k = packing.lane_item[lane], packing.lane_site[lane]
            if packing.site_of[i] != k and _try(packing, i, k, heat) and packing.total < least:
                least = _keep_if_feasible(packing, least)
        least = _keep_if_feasible(packing, least) if packing.total < least else least
        _adapt_penalties(packing)
    return least


@inlined
def _try(packing: _Packing, i: int, k: int, heat: float) -> bool:
    """Move an item to a site, alone or in exchange for one that is there."""
    j, cost = packing.site_of[i], packing.cost
    allowance = heat * packing.allowances[packing.draw(1024)] - (cost[i, k] - cost[i, j])
    if packing.charge(j, k, packing.load[i]) < allowance:
        packing.move(i, k)
        return True
    for _ in range(min(packing.count[k], 2)):
        other = packing.members[k, packing.draw(packing.count[k])]
        charge = packing.charge(j, k, packing.load[i] - packing.load[other])
        if charge + cost[other, j] - cost[other, k] < allowance:
            packing.move(i, k)
            packing.move(other, j)
            return True
    return False


@inlined
def _keep_if_feasible(packing: _Packing, least: float) -> float:
    for excess in packing.excess:
        if excess > 0:
            return least
    for i in range(len(packing.best)):
        packing.best[i] = packing.site_of[i]
    return packing.total


@inlined
def _adapt_penalties(packing: _Packing) -> None:
    """They settle where about one site is overfull at a time."""
    fall = 1 / (1 + packing.rise / max(len(packing.excess) - 1, 2))
    for j in range(len(packing.excess)):
        factor = 1 + packing.rise if packing.excess[j] > 0 else fall
        packing.penalty[j] = min(max(packing.penalty[j] * factor, 1e-100), 1e100)
