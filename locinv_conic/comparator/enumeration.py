"""The optimum of a small risk-pooling problem, by trying every design.

Once the open sites and their tools are chosen, scenarios no longer affect each other unless they
must share an assignment. So every assignment of each *block* of scenarios is priced once, and each
choice of sites and tools takes the cheapest assignment of each block that it allows.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from locinv_conic.comparator.costs import SLACK, site_costs
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.pooling.data import PoolingData

# About a second and 200 MB.
MOST_ASSIGNMENTS = 600_000
MOST_SUBSETS = 2**15
MOST_OPENINGS = 5_000


@dataclass(frozen=True)
class _Block:
    """The feasible assignments of some scenarios. Sets of sites and of tools are bit masks."""

    scenarios: list[int]
    running: Floats  # assignments × scenarios
    must_open: Ints
    must_close: Ints  # sites that do not serve all of their own customer's demand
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
    sites = len(problem.siting.fixed_cost)
    if sites > math.log2(MOST_OPENINGS) or np.count_nonzero(problem.tooling_cost) > 60:
        return False
    openings = math.prod(1 + 2 ** int(n) for n in np.count_nonzero(problem.tooling_cost, axis=0))
    counts = [len(_decisions(problem, group)) for group in _groups(problem)]
    return (
        openings <= MOST_OPENINGS
        and sum(2**count for count in counts) <= MOST_SUBSETS
        and sum(sites**count for count in counts) <= MOST_ASSIGNMENTS
    )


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

    shares = _partitions(len(decisions), sites)
    running = np.zeros((shares.shape[1], len(scenarios)))
    must_open, must_close, tools = np.zeros((3, shares.shape[1]), dtype=np.int64)
    for site, share in enumerate(shares):
        must_open |= (share > 0).astype(np.int64) << site
        own = problem.siting.own_customer[site]
        for column, scenario in enumerate(scenarios):
            served = members & problem.needed[scenario]
            parts, fits = site_costs(problem, scenario, site, served)
            running[:, column] += np.where(fits, parts.sum(axis=0), np.inf)[share]
            tools |= (served.any(axis=2) @ _tool_bits(problem)[:, site])[share]
            if own >= 0:
                neglected = (served[:, :, own] != problem.needed[scenario, :, own]).any(axis=1)
                must_close |= neglected[share].astype(np.int64) << site

    keep = np.flatnonzero(np.isfinite(running).all(axis=1) & (must_open & must_close == 0))
    if len(scenarios) == 1 or problem.max_regret is None:
        # Of the assignments that ask the same of sites and tools, only the cheapest can matter.
        # A scenario on its own is ranked by its cost, since its weight may be 0.
        cost = running[keep] @ (problem.weight[scenarios] if len(scenarios) > 1 else [1.0])
        keys = np.array([tools[keep], must_close[keep], must_open[keep]])
        order = np.lexsort((cost, *keys))
        keep = keep[order[np.diff(keys[:, order], prepend=-1).any(axis=0)]]
    return _Block(scenarios, running[keep], must_open[keep], must_close[keep], tools[keep])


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
    return bits


def _openings(problem: PoolingData) -> Iterator[tuple[int, int, float]]:
    """Each allowed set of sites and set of tools at those sites, with the cost of both."""
    siting, bits = problem.siting, _tool_bits(problem)
    choices = [{-1: [False], 0: [False, True], 1: [True]}[status] for status in siting.status]
    most = math.inf if siting.max_sites is None else siting.max_sites
    for chosen in product(*choices):
        if not siting.min_sites <= sum(chosen) <= most:
            continue
        is_open: Bools = np.array(chosen)
        sites = sum(1 << site for site in np.flatnonzero(is_open).tolist())
        on_offer = (bits > 0) & is_open
        for bought in product((0, 1), repeat=int(on_offer.sum())):
            cost = siting.fixed_cost @ is_open + problem.tooling_cost[on_offer] @ bought
            yield sites, int(bits[on_offer] @ np.array(bought, dtype=np.int64)), float(cost)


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
