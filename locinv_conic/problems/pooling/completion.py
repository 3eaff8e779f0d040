"""The cheapest sizes and suppliers for a given assignment, by a small integer program.

Where order quantities compete for room, a site's cost is the maximum over the multiplier λ of its
capacity of a sum over its pools. The program gains a row for each λ that a solution calls for.
"""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints
from locinv_conic.problems.milp import minimised
from locinv_conic.problems.pooling.cost import Evaluation
from locinv_conic.problems.pooling.data import Design, PoolingData

_SECONDS = 20.0  # for one program; no further one is begun after as long
_ROUNDS = 30
_SCALE = 1e4  # of the costs and of each limit, which keeps the solver's tolerances negligible
# The cost of passing a row, where no choice keeps to all: rules give way before physical limits.
_NEVER, _LIMIT, _RULE = np.inf, 1000.0, 1.0


@dataclass(frozen=True, eq=False)
class _Options:
    """One entry for each way to run a used pool: a copy of its site, and a supplier."""

    scenario: Ints
    product: Ints
    site: Ints
    supplier: Ints
    cost: Floats  # a year, if room is no object
    units: Floats  # a year
    reserved: Floats  # the volume of the reorder point
    ordering: Floats  # (F + βg) χ D


def completed(problem: PoolingData, design: Design, allowed: Bools | None = None) -> Design:
    """Open the best `allowed` copy of each open site, and give each pool without one a supplier.

    If no choice keeps to the limits, they are passed by little, so that the breach can be named.
    """
    siting = problem.siting
    copies = np.isin(siting.location, siting.location[design.is_open])
    copies &= True if allowed is None else allowed
    stated = np.full(problem.shape[:3], -1) if design.supplier_of is None else design.supplier_of
    first = _moved(problem, replace(design, supplier_of=stated), _ranked(problem, copies, 0))
    found = Evaluation(problem, first)
    unfed = problem.supply is not None and (found.stacked("used") & (found.supplier_of < 0)).any()
    if copies.sum() > first.is_open.sum() or unfed:
        options = _options(problem, first, copies)
        found = _Choice(problem, found, copies, options).best()
    return replace(found.design, supplier_of=found.supplier_of if problem.supply else None)


def _ranked(problem: PoolingData, copies: Bools, rank: int) -> Bools:
    """Of each site, the copy of this rank among `copies`, or else the last."""
    rows = np.flatnonzero(copies)
    _, first, count = np.unique(
        problem.siting.location[rows], return_index=True, return_counts=True
    )
    return np.isin(np.arange(len(copies)), rows[first + np.minimum(rank, count - 1)])


def _moved(problem: PoolingData, design: Design, is_open: Bools) -> Design:
    """The same assignment and suppliers, at these copies of the sites."""
    location, copy_of = problem.siting.location, np.zeros(len(is_open), dtype=np.int64)
    copy_of[location[is_open]] = np.flatnonzero(is_open)
    site_of = np.where(design.site_of >= 0, copy_of[location][design.site_of], -1)
    assert design.supplier_of is not None
    supplier_of, old = np.full(design.supplier_of.shape, -1), np.flatnonzero(design.is_open)
    supplier_of[..., copy_of[location[old]]] = design.supplier_of[..., old]
    return Design(is_open, site_of, supplier_of)


def _options(problem: PoolingData, design: Design, copies: Bools) -> _Options:
    roomy, supply = replace(problem, capacity=np.full(len(copies), np.inf)), problem.supply
    parts, seen = [], np.zeros(len(copies), dtype=bool)
    for rank in range(np.bincount(problem.siting.location[copies]).max()):
        moved = _moved(problem, design, _ranked(problem, copies, rank))
        stated = moved.supplier_of
        assert stated is not None
        for k in range(len(supply.places) if supply else 1):
            found = Evaluation(roomy, replace(moved, supplier_of=np.full(stated.shape, k)))
            cost = found.stacked("working_cost") + found.stacked("safety_cost")
            np.add.at(cost, found.items[:3], np.nan_to_num(found.transport, posinf=0.0))
            units = problem.days_per_year * found.stacked("demand")
            cost += units * supply.unit_cost[:, k, None] if supply else 0.0
            fits = np.where(stated < 0, np.isfinite(found.term("inbound_cost")), stated == k)
            s, p, j = np.nonzero(found.stacked("used") & fits & ~seen)
            reserved = problem.volume[:, None] * found.stacked("reorder_point")
            amounts = (a[s, p, j] for a in (cost, units, reserved, found.stacked("ordering")))
            parts.append((s, p, j, np.full(len(j), k), *amounts))
        seen |= moved.is_open
    return _Options(*map(np.concatenate, zip(*parts, strict=True)))


class _Choice:
    """Columns: the options, the copies, the suppliers, and the cost of crowding in each (s, j)."""

    def __init__(
        self, problem: PoolingData, found: Evaluation, copies: Bools, options: _Options
    ) -> None:
        self.problem, self.found, self.options = problem, found, options
        scenarios, _, sites, _ = problem.shape
        tooled = np.zeros((problem.shape[1], sites), dtype=bool)
        tooled[options.product, options.site] = True
        costs = (
            problem.weight[options.scenario] * options.cost,
            problem.siting.fixed_cost + (problem.tooling_cost * tooled).sum(axis=0),
            problem.supply.fixed_cost if problem.supply else np.zeros(1),
            np.repeat(problem.weight, sites),
        )
        ends = np.cumsum([len(part) for part in costs])
        self.pick, self.open, self.used, self.crowding = np.split(np.arange(ends[-1]), ends[:-1])
        self.money = (costs[0].sum() + costs[1][copies].sum() + costs[2].sum()) / _SCALE or 1.0
        self.cost = np.concatenate([*(part / self.money for part in costs[:3]), costs[3]])
        self.upper = np.ones(ends[-1])
        self.upper[self.open], self.upper[self.crowding] = copies, np.inf
        self.room = options.scenario * sites + options.site
        self.rows: list[tuple[Any, Floats, Floats, float]] = []
        self._add_choices(copies)
        self._add_site_limits(np.arange(scenarios * sites))
        self._add_supply_limits()

    def best(self) -> Evaluation:
        best, least, deadline = self.found, np.inf, time.perf_counter() + _SECONDS
        for _ in range(_ROUNDS):
            values = self._solved(elastic=False)
            fits = values is not None
            values = values if fits else self._solved(elastic=True)
            if values is None:
                break
            found = Evaluation(self.problem, self._design(values))
            total = sum(found.costs.values())
            if total < least or np.isinf(least):
                best, least = found, total
            if not fits or time.perf_counter() > deadline or not self._add_crowding(found, values):
                break
        return best

    def _add(self, count: int, terms: list[tuple], lower: Any, upper: Any, breach: float) -> None:
        """Terms are (rows, columns, values). `breach` is the cost of passing the rows."""
        from scipy import sparse

        entries = zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
        rows, columns, values = (np.concatenate(part) for part in entries)
        matrix = sparse.csr_array((values, (rows, columns)), (count, len(self.cost)), dtype=float)
        self.rows.append(
            (matrix, np.full(count, lower, float), np.full(count, upper, float), breach)
        )

    def _add_limits(self, rows: Ints, columns: Ints, loads: Floats, limits: Floats) -> None:
        """Σ loads ≤ limit in each row that has one."""
        limited = np.isfinite(limits[rows])
        kept, row = np.unique(rows[limited], return_inverse=True)
        scale = _SCALE / np.where(limits[kept] > 0, limits[kept], 1.0)
        upper = scale * limits[kept] * (1 + TOLERANCE / 2)
        terms = [(row, columns[limited], scale[row] * loads[limited])]
        self._add(len(kept), terms, -np.inf, upper, _LIMIT)

    def _add_choices(self, copies: Bools) -> None:
        options, (_, products, sites, _) = self.options, self.problem.shape
        locations, row = np.unique(self.problem.siting.location[copies], return_inverse=True)
        self._add(len(locations), [(row, self.open[copies], 1.0)], 1, 1, _NEVER)
        pools, row = np.unique(self.room * products + options.product, return_inverse=True)
        terms = [
            (row, self.pick, 1.0),
            (np.arange(len(pools)), self.open[pools // products % sites], -1.0),
        ]
        self._add(len(pools), terms, 0, 0, _NEVER)
        each = np.arange(len(self.pick))
        terms = [(each, self.pick, 1.0), (each, self.used[options.supplier], -1.0)]
        self._add(len(each), terms, -np.inf, 0, _NEVER)
        if self.problem.joint_safety_stock:
            # Each supplier's share of a site's pools is all or nothing.
            links = self.room * len(self.used) + options.supplier
            _, first, link = np.unique(links, return_index=True, return_inverse=True)
            terms = [(each, self.pick, 1.0), (each, self.pick[first][link], -1.0)]
            self._add(len(each), terms, 0, 0, _LIMIT)
            needed = np.bincount(pools // products, minlength=len(self.crowding))[self.room]
            partial = self.pick[np.bincount(link)[link] < needed]
            self._add(1, [(0, partial, 1.0)], 0, 0, _LIMIT)

    def _add_site_limits(self, rooms: Ints) -> None:
        problem, siting, options = self.problem, self.problem.siting, self.options
        scenarios, _, sites, customers = problem.shape
        # An order needs some room, so the capacity is a hair smaller here.
        capacity = np.tile(problem.capacity, scenarios) * np.where(
            np.bincount(self.room, options.ordering, len(rooms)) > 0, 1 - 2 * TOLERANCE, 1.0
        )
        self._add_limits(self.room, self.pick, options.reserved, capacity)
        s, _, j, i = self.found.items
        served = np.unique((s * sites + siting.location[j]) * customers + i) // customers
        heads = np.bincount(served, minlength=len(rooms)).reshape(-1, sites)[:, siting.location]
        volume = problem.days_per_year * problem.volume @ self.found.stacked("demand")
        volume = np.array([np.bincount(siting.location, v)[siting.location] for v in volume])
        each = np.arange(sites)
        self._add_limits(each, self.open, volume.max(axis=0), siting.throughput)
        self._add_limits(each, self.open, heads.max(axis=0), siting.max_customers)
        least = np.where(siting.min_throughput > 0, volume.min(axis=0), np.inf)
        self._add_limits(each, self.open, siting.min_throughput, least)
        for rule in siting.rules:
            if not rule.counts_lanes and (values := rule.on_sites(siting)).any():
                scale = _SCALE / values.max()
                sides = scale * rule.at_least, scale * rule.at_most
                self._add(1, [(0, self.open, scale * values)], *sides, _RULE)

    def _add_supply_limits(self) -> None:
        problem, options, supply = self.problem, self.options, self.problem.supply
        if supply is not None:
            scenarios, products, _, _ = problem.shape
            volume, count = options.units * problem.volume[options.product], len(supply.places)
            for layer, limits in (
                (options.scenario, supply.throughput),
                (options.scenario * products + options.product, supply.product_throughput.ravel()),
            ):
                rows = layer * count + options.supplier
                self._add_limits(rows, self.pick, volume, np.tile(limits, scenarios))

    def _add_crowding(self, found: Evaluation, values: Floats) -> bool:
        """Add the rows that show what this solution's lack of room costs. Say if it was news."""
        problem, options = self.problem, self.options
        holding, volume = problem.holding_rate[:, None], problem.volume[:, None]
        ordering, quantity = found.stacked("ordering"), found.stacked("order_quantity")
        with np.errstate(divide="ignore", invalid="ignore"):
            multiplier = np.nan_to_num((ordering / quantity**2 - holding / 2) / volume, posinf=0.0)
        capacity = np.tile(problem.capacity, problem.shape[0])
        multiplier = np.where(np.isfinite(capacity), multiplier.max(axis=1).ravel().clip(0), 0.0)
        on, rate = multiplier[self.room], problem.holding_rate[options.product]
        dearer = np.sqrt(rate + 2 * on * problem.volume[options.product]) - np.sqrt(rate)
        extra = (np.sqrt(2 * options.ordering) * dearer + on * options.reserved) / self.money
        refund = multiplier * np.nan_to_num(capacity, posinf=0.0) / self.money
        crowding = np.bincount(self.room, extra * values[self.pick], len(capacity)) - refund
        if (crowding <= values[self.crowding] + 1e-9 * _SCALE).all():
            return False
        rooms, opened = np.arange(len(capacity)), np.tile(self.open, problem.shape[0])
        terms = [
            (self.room, self.pick, extra),
            (rooms, opened, -refund),
            (rooms, self.crowding, -1.0),
        ]
        self._add(len(rooms), terms, -np.inf, 0, _NEVER)
        return True

    def _solved(self, elastic: bool) -> Floats | None:
        from scipy import sparse

        blocks, lower, upper, costs = zip(*self.rows, strict=True)
        breach = np.repeat(costs, [len(sides) for sides in lower])
        passable = np.isfinite(breach) & elastic
        slack = sparse.eye_array(len(passable), format="csc")[:, np.flatnonzero(passable)]
        matrix, slacks = sparse.hstack([sparse.vstack(blocks), slack, -slack]), 2 * passable.sum()
        values = minimised(
            np.append(self.cost, np.tile(breach[passable], 2)),
            np.append(np.isfinite(self.upper), np.zeros(slacks)),
            (0, np.append(self.upper, np.full(slacks, np.inf))),
            [(matrix, np.concatenate(lower), np.concatenate(upper))],
            _SECONDS,
        )
        return None if values is None else values[: len(self.cost)]

    def _design(self, values: Floats) -> Design:
        design = _moved(self.problem, self.found.design, values[self.open] > 0.5)
        options, picked = self.options, values[self.pick] > 0.5
        pools = options.scenario[picked], options.product[picked], options.site[picked]
        assert design.supplier_of is not None
        design.supplier_of[pools] = options.supplier[picked]
        return design
