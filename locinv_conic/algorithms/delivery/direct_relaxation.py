"""The Lagrangian relaxation of direct delivery."""

import numpy as np

from locinv_conic.algorithms.delivery.coupling import Coupling
from locinv_conic.algorithms.delivery.direct_bound import Orders, direct_bound
from locinv_conic.algorithms.delivery.outer_approximation import Restriction, cut_in_rounds
from locinv_conic.algorithms.delivery.packing import Packing, repack
from locinv_conic.algorithms.delivery.params import PartitionParams, SearchParams, TabuParams
from locinv_conic.algorithms.delivery.partition import Partition
from locinv_conic.algorithms.delivery.relaxation import Branch, Relaxation
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import TOLERANCE, Floats, Ints
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.problems.delivery.lots import per
from locinv_conic.problems.delivery.plan import Plan
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.tracker import Tracker


class DirectRelaxation(Relaxation):
    def __init__(
        self, problem: DirectDelivery, options: Options, additions: Additions | None = None
    ) -> None:
        siting, buyers = problem.siting, problem.buyers
        coupling = Coupling(siting, buyers.demand, problem.lanes.distance, additions)
        joint_limit = np.sqrt(buyers.demand), problem.root_demand_limit
        super().__init__(siting, buyers.demand, coupling, [joint_limit])
        self.problem, self.options = problem, options
        nearest = problem.lane_cost.argmin(axis=0), np.arange(len(buyers.demand))
        quantity = problem.free_quantity[nearest].mean() or buyers.demand.mean() or 1.0
        # In a small site, orders are far smaller than the economic quantity.
        in_room = np.minimum(quantity, problem.capacity / 8)
        trips = np.minimum(buyers.demand.mean() / quantity, problem.max_dispatches / 8)
        self.set_multipliers(problem.lane_cost, self.scale_of(np.append(in_room, trips)))
        self._reduced_cost = np.zeros(problem.setup.shape)
        given = (problem.lane_cost, problem.setup, buyers.demand, buyers.holding_cost)
        arrays = (*given, problem.capacity, problem.max_dispatches)
        copies = [np.array(array, dtype=float, order="C") for array in arrays]
        self._orders = Orders(self.dualised, *copies, self._reduced_cost)  # type: ignore[call-arg]
        has_throughput_only = (
            len(self.loads) == 1 and (siting.throughput < buyers.demand.sum()).any()
        )
        self._is_packing = has_throughput_only and not problem.limited.any()
        self._partitions: dict[bytes, Partition] = {}

    def evaluate(self, multipliers: Floats) -> float:
        return direct_bound(self._orders, multipliers)

    def most_running_cost(self) -> float:
        """Orders in proportion to the roots of the demands fit wherever any orders do."""
        problem, buyers, roots = (
            self.problem,
            self.problem.buyers,
            np.sqrt(self.problem.buyers.demand),
        )
        capacity, free = problem.capacity[:, None], problem.free_quantity
        with np.errstate(all="ignore"):
            least = np.fmin(free, capacity * roots / roots.sum())
            most = np.fmax(free, roots * roots.sum() / problem.max_dispatches[:, None])
            most = np.where(np.isfinite(capacity), capacity, most)
            limited = per(problem.setup * buyers.demand, least) + buyers.holding_cost * most / 2
        cost = np.where(problem.limited[:, None] & buyers.active, limited, problem.lane_cost)
        return np.where(problem.usable, cost, 0.0).max(axis=0).sum()

    def rounded(self, multipliers: Floats, leaf: Branch, thorough: bool) -> Plan | None:
        is_open = leaf.status == OPEN
        if thorough and len(self.loads):
            site_of = self._repacked(multipliers, np.flatnonzero(is_open))
        else:
            site_of = self.assign(self._reduced_cost, is_open)
        return None if site_of is None else self.problem.plan(is_open, site_of)

    def finish(self, multipliers: Floats, branch: Branch, reach: float, tracker: Tracker) -> None:
        if self._is_packing and branch.status.all():
            self._partition(multipliers, branch, tracker)
            if tracker.should_stop():
                return
        allowed = self.problem.usable & (branch.status != CLOSED)[:, None]
        reduced = np.where(allowed, self._reduced_cost, np.inf)
        # A lane costs the bound its own reduced cost, and the gains of the customer's other lanes.
        allowed &= reduced - np.minimum(reduced, 0.0).sum(axis=0) <= reach
        # Until a design is known there may be none, and then the multipliers grow without end.
        guess = [] if tracker.design is None else [multipliers[-2 * self.sites :].reshape(2, -1)]
        part = Restriction(self.siting_of(branch), allowed, self.additions_of(branch))
        cut_in_rounds(self.problem, part, guess, self.options, tracker)

    def _partition(self, multipliers: Floats, leaf: Branch, tracker: Tracker) -> None:
        """With throughput as the only limit, a leaf is a generalised assignment problem.

        Rows on lanes stay dualised, and then it only bounds the leaf.
        """
        problem, coupling, is_open = self.problem, self.coupling, leaf.status == OPEN
        rows, active = np.flatnonzero(is_open), problem.buyers.active
        of_rows, constant = coupling.in_leaf(multipliers[self.coupling_part], is_open, *leaf[3:])
        cost = problem.lane_cost + coupling.lane_charges(of_rows, problem.lane_cost.shape)
        cost = self.open_lanes(cost, rows)
        site_of = rows[cost.argmin(axis=0)]  # which is final for customers without demand
        constant += problem.siting.fixed_cost[rows].sum() + cost.min(axis=0)[~active].sum()
        if constant == np.inf:
            tracker.raise_bound(tracker.objective)
            return
        key, start = leaf.status.tobytes() + of_rows.tobytes(), multipliers[: len(active)][active]
        if key not in self._partitions:
            least = problem.siting.min_throughput[rows] * (1 - TOLERANCE)
            given = cost[:, active], self.loads[0, active], np.array([least, self.limits[0, rows]])
            self._partitions[key] = Partition(*given, start, PartitionParams())
        partition = self._partitions[key]
        slack = 0.99 * tracker.wanted_gap * max(self.bound(multipliers, leaf), 0.0)
        partition.solve_below(tracker.objective - constant, slack, tracker.should_stop)
        if partition.site_of is not None:
            site_of[active] = rows[partition.site_of]
            tracker.offer(problem.plan(is_open, site_of))
        tracker.raise_bound(min(partition.bound + constant, tracker.objective))

    def _repacked(self, multipliers: Floats, rows: Ints) -> Ints | None:
        reduced = self.open_lanes(self._reduced_cost, rows)
        customers, cheapest = reduced.shape[1], reduced.min(axis=0)
        steps = min(SearchParams.packing_work // customers**2, 40 * customers)
        if not (steps and np.isfinite(cheapest).all()):
            return None
        detour = (reduced - cheapest)[np.isfinite(reduced)].mean() or 1.0
        packing = Packing(
            TabuParams(),
            cost=reduced - self.limit_charges(multipliers)[rows],
            loads=self.loads,
            excess=-self.limits[:, rows].copy(order="C"),
            penalties=np.outer(0.2 * detour / self.loads.mean(axis=1), np.ones(len(rows))),
            site_of=reduced.argmin(axis=0),
            frozen=np.zeros(customers, dtype=np.int64),
        )
        best = np.zeros(customers, dtype=np.int64)
        return rows[best] if repack(packing, steps, best) < np.inf else None
