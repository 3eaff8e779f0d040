"""The optimum of a small risk-pooling problem, by trying every design.

Once the open sites and their tools are chosen, scenarios no longer affect each other unless they
must share an assignment. So every assignment of each *block* of scenarios is priced once, and each
choice of sites and tools takes the cheapest assignment of each block that it allows. A supplier
counts as a tool: it is paid for once, and an assignment is priced for each set of suppliers.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from locinv_conic.comparator.costs import SLACK, distances, site_costs, unserved_costs, volumes
from locinv_conic.comparator.rules import contribution, holds, lane_rules, may_open
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.pooling.data import PoolingData

# About a second and 200 MB.
MOST_ASSIGNMENTS = 600_000
MOST_WITH_SUPPLIERS = 5_000_000
MOST_SUBSETS = 2**15
MOST_OPENINGS = 5_000


@dataclass(frozen=True)
class _Block:
    """The feasible assignments of some scenarios. Sets of sites and of tools are bit masks."""

    scenarios: list[int]
    running: Floats  # assignments × scenarios
    must_open: Ints
    must_close: Ints  # sites that lack their own customer's demand, or their minimum throughput
    tools: Ints


def optimum(problem: PoolingData) -> float:
    """The least cost of any design, or infinity if there is none."""
    blocks = _blocks(problem)
    limits = np.full(len(problem.weight), np.inf)
    if problem.max_regret is not None:
        limits = (1 + problem.max_regret) * scenario_optima(problem)
    return _cheapest(problem, blocks, problem.weight, limits)


def scenario_optima(problem: PoolingData) -> Floats:
    """The least cost in each scenario, for someone who knows that it will happen."""
    _refuse_if_large(problem)
    ones = np.ones(len(problem.weight))
    blocks = [_block(problem, [scenario]) for scenario in range(len(ones))]
    return np.array([_cheapest(problem, [block], ones, np.inf * ones) for block in blocks])


def small_enough(problem: PoolingData) -> bool:
    """Whether the problem can be enumerated in about a second."""
    sites, suppliers = len(problem.siting.fixed_cost), len(_supplier_costs(problem))
    tools = np.count_nonzero(problem.tooling_cost, axis=0)
    if sites > math.log2(MOST_OPENINGS) or tools.sum() + suppliers > 60:
        return False
    location = problem.siting.location
    openings = math.prod(
        1 + sum(2 ** int(n) for n in tools[location == at]) for at in set(location)
    )
    counts = [len(_decisions(problem, group)) for group in _groups(problem)]
    if max(counts) > math.log2(MOST_SUBSETS):
        return False
    pools, places = len(problem.volume) * len(set(location)), sites + _has_optional(problem)
    fed = sum(places**n * max(suppliers ** min(n, pools), 2**suppliers) for n in counts)
    return (
        openings * 2**suppliers <= MOST_OPENINGS
        and sum(2**count for count in counts) <= MOST_SUBSETS
        and sum(places**count for count in counts) <= MOST_ASSIGNMENTS
        and fed <= MOST_WITH_SUPPLIERS
    )


def _has_optional(problem: PoolingData) -> bool:
    return bool(np.isfinite(problem.unserved_cost).any())


def _supplier_costs(problem: PoolingData) -> Floats:
    return np.zeros(0) if problem.supply is None else problem.supply.fixed_cost


def _refuse_if_large(problem: PoolingData) -> None:
    if not small_enough(problem):
        raise ValueError("The problem has too many designs to enumerate.")


def _blocks(problem: PoolingData) -> list[_Block]:
    _refuse_if_large(problem)
    return [_block(problem, group) for group in _groups(problem)]


def _groups(problem: PoolingData) -> list[list[int]]:
    scenarios = list(range(len(problem.weight)))
    return [scenarios] if problem.same_site_in_scenarios else [[s] for s in scenarios]


def _decisions(problem: PoolingData, scenarios: list[int]) -> list[tuple[int | slice, int]]:
    """What is given a site as one: a customer's product, or all of its products."""
    needed = problem.needed[scenarios].any(axis=0)
    if problem.same_site_for_products:
        return [(slice(None), i) for i in np.flatnonzero(needed.any(axis=0)).tolist()]
    return [(p, i) for p, i in np.argwhere(needed).tolist()]


def _block(problem: PoolingData, scenarios: list[int]) -> _Block:
    decisions, sites = _decisions(problem, scenarios), len(problem.siting.fixed_cost)
    subsets = np.arange(2 ** len(decisions))
    members = np.zeros((len(subsets), *problem.mean.shape[1:]), dtype=bool)
    for bit, (p, i) in enumerate(decisions):
        members[(subsets >> bit) & 1 == 1, p, i] = True

    shares = _partitions(len(decisions), sites + _has_optional(problem))
    for location in set(problem.siting.location.tolist()):
        shares = shares[:, (shares[:sites][problem.siting.location == location] > 0).sum(0) <= 1]
    must_open, must_close, tools = np.zeros((3, shares.shape[1]), dtype=np.int64)
    for scenario, (site, share) in product(scenarios, enumerate(shares[:sites])):
        served, own = members & problem.needed[scenario], problem.siting.own_customer[site]
        must_open |= (share > 0).astype(np.int64) << site
        tools |= (served.any(axis=2) @ _tool_bits(problem)[:, site])[share]
        volume = (served * volumes(problem, scenario)).sum(axis=(1, 2))
        closed = volume * SLACK < problem.siting.min_throughput[site]
        if own >= 0:
            closed |= (served[:, :, own] != problem.needed[scenario, :, own]).any(axis=1)
        must_close |= closed[share].astype(np.int64) << site

    # From here on, a row is an assignment with a set of suppliers, whose bits come first.
    costs = [_running(problem, s, members & problem.needed[s], shares) for s in scenarios]
    running, sets = np.stack(costs, axis=2).reshape(-1, len(scenarios)), costs[0].shape[1]
    must_open, must_close = np.repeat(must_open, sets), np.repeat(must_close, sets)
    tools = (tools[:, None] | np.arange(sets)).ravel()
    keep = np.flatnonzero(np.isfinite(running).all(axis=1) & (must_open & must_close == 0))
    if len(scenarios) == 1 or problem.max_regret is None:
        # Of the assignments that ask the same of sites and tools, only the cheapest can matter.
        # A scenario on its own is ranked by its cost, since its weight may be 0.
        cost = running[keep] @ (problem.weight[scenarios] if len(scenarios) > 1 else [1.0])
        keys = np.array([tools[keep], must_close[keep], must_open[keep]])
        order = np.lexsort((cost, *keys))
        keep = keep[order[np.diff(keys[:, order], prepend=-1).any(axis=0)]]
    return _Block(scenarios, running[keep], must_open[keep], must_close[keep], tools[keep])


def _running(problem: PoolingData, scenario: int, served: Bools, shares: Ints) -> Floats:
    """Assignments × sets of suppliers: the least cost in a scenario, or infinity."""
    sites, volume = len(problem.capacity), volumes(problem, scenario)
    cost = np.zeros(shares.shape[1])
    if _has_optional(problem):
        cost += unserved_costs(problem, scenario, served)[shares[sites]]
    for rule in lane_rules(problem.siting):
        parts = (contribution(rule, j, served, volume, distances(problem, j)) for j in range(sites))
        value = np.sum([part[share] for part, share in zip(parts, shares, strict=False)], axis=0)
        cost[~holds(rule, value)] = np.inf
    if problem.supply is not None:
        return _supplied(problem, scenario, served, shares, cost)
    for site in range(sites):
        terms, fits = site_costs(problem, scenario, site, served)
        cost += np.where(fits, terms.sum(axis=0), np.inf)[shares[site]]
    return cost[:, None]


def _supplied(
    problem: PoolingData, scenario: int, served: Bools, shares: Ints, start: Floats
) -> Floats:
    """Grow each assignment, site by site, into one row for each way to feed its pools."""
    supply, stocked = problem.supply, np.asarray(served.any(axis=2))
    assert supply is not None
    products, count = supply.unit_cost.shape
    volume = (served * volumes(problem, scenario)).sum(axis=2)
    row = np.flatnonzero(np.isfinite(start))
    cost, used, sent = start[row], 0 * row, np.zeros((len(row), products, count))
    for site in range(len(problem.capacity)):
        grown, subset = [], shares[site, row]
        for fed in product(range(count), repeat=products):
            if problem.product_correlation is None:  # A pool that is not used takes the first.
                distinct = (stocked | (np.array(fed) == 0)).all(axis=1)
            else:
                distinct = (stocked.any(axis=1) | (fed[0] == 0)) & (len(set(fed)) == 1)
            terms, fits = site_costs(problem, scenario, site, served, fed)
            kept = np.flatnonzero((fits & distinct)[subset])
            sets, chosen = subset[kept], np.eye(count, dtype=np.int64)[list(fed)]
            bits = (stocked @ chosen > 0) @ (1 << np.arange(count))
            more = terms.sum(axis=0)[sets], bits[sets], volume[sets, :, None] * chosen
            grown.append(
                (row[kept], cost[kept] + more[0], used[kept] | more[1], sent[kept] + more[2])
            )
        row, cost, used, sent = map(np.concatenate, zip(*grown, strict=True))
    within = (sent <= supply.product_throughput * SLACK).all(axis=(1, 2))
    within &= (sent.sum(axis=1) <= supply.throughput * SLACK).all(axis=1)
    least = np.full((len(start), 2**count), np.inf)
    for allowed in range(2**count):
        kept = np.flatnonzero(within & (used & ~allowed == 0))
        np.minimum.at(least[:, allowed], row[kept], cost[kept])
    return least


def _partitions(count: int, sites: int) -> Ints:
    """Sites × assignments: the subset of `count` things that each site gets, as a bit mask."""
    shares = np.zeros((sites, 1), dtype=np.int64)
    for bit in range(count):
        given = np.eye(sites, dtype=np.int64) << bit
        shares = (shares[:, :, None] | given[:, None, :]).reshape(sites, -1)
    return shares


def _tool_bits(problem: PoolingData) -> Ints:
    """Products × sites: a bit for each tool that costs something, else 0."""
    bits = np.zeros(problem.tooling_cost.shape, dtype=np.int64)
    bits[problem.tooling_cost > 0] = 1 << np.arange(np.count_nonzero(problem.tooling_cost))
    return bits << len(_supplier_costs(problem))


def _openings(problem: PoolingData) -> Iterator[tuple[int, int, float]]:
    """Each allowed set of sites and set of tools at those sites, with the cost of both."""
    siting, bits = problem.siting, _tool_bits(problem)
    suppliers = _supplier_costs(problem)
    for chosen in product((False, True), repeat=len(siting.status)):
        is_open: Bools = np.array(chosen)
        if not may_open(siting, is_open):
            continue
        sites = sum(1 << site for site in np.flatnonzero(is_open).tolist())
        on_offer = (bits > 0) & is_open
        tools = np.append(bits[on_offer], 1 << np.arange(len(suppliers)))
        costs = np.append(problem.tooling_cost[on_offer], suppliers)
        for bought in product((0, 1), repeat=len(tools)):
            cost = siting.fixed_cost @ is_open + costs @ bought
            yield sites, int(tools @ np.array(bought, dtype=np.int64)), float(cost)


def _cheapest(
    problem: PoolingData, blocks: Sequence[_Block], weight: Floats, limits: Floats
) -> float:
    best = math.inf
    for sites, tools, standing in _openings(problem):
        total = standing
        for block in blocks:
            if total >= best:
                break
            clash = block.must_open & ~sites | block.must_close & sites | block.tools & ~tools
            running = block.running[clash == 0]
            running = running[(standing + running <= limits[block.scenarios] * SLACK).all(axis=1)]
            total += (running @ weight[block.scenarios]).min(initial=math.inf)
        best = min(best, total)
    return float(best)
