"""Direct delivery as a conic program, and as its outer approximation by tangent planes."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from locinv_conic.formulations.program import Cone, Formulation
from locinv_conic.formulations.siting import add_limit
from locinv_conic.formulations.skeleton import Skeleton, is_plain
from locinv_conic.options import Options
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.problems.delivery.plan import Plan
from locinv_conic.problems.siting import Siting

# For each site, pairs of multipliers: of a unit of room, and of a dispatch.
Tangents = Mapping[int, Iterable[tuple[float, float]]]


def formulate(problem: DirectDelivery, options: Options) -> Formulation:
    """A lane of a limited site has a quantity Q and a frequency n, with Q n ≥ D y²."""
    plain = is_plain(options)
    skeleton = Skeleton(
        problem.siting, problem.lane_cost, problem.buyers.demand, problem.lanes.distance
    )
    skeleton.charge_lanes(problem.lane_cost, ~problem.limited[:, None])
    for j in np.flatnonzero(problem.limited):
        _add_cones(problem, skeleton, int(j), plain)
    if not plain:
        _add_joint_limits(problem, skeleton)
    return skeleton.finish(lambda is_open, site_of, _: problem.plan(is_open, site_of))


def approximate(
    problem: DirectDelivery,
    siting: Siting,
    allowed: Bools,
    tangents: Tangents,
    to_design: Callable[[Bools, Ints], Plan],
) -> Formulation:
    """A linear program over the `allowed` lanes that never overstates a design's cost.

    It is exact for a design whose own multipliers are among the tangents of each of its sites.
    """
    lane_cost = np.where(allowed, problem.lane_cost, np.inf)
    skeleton = Skeleton(siting, lane_cost, problem.buyers.demand, problem.lanes.distance)
    skeleton.charge_lanes(lane_cost)
    _add_joint_limits(problem, skeleton)
    builder, unit = skeleton.builder, (skeleton.typical_cost or 1.0) / 1e4
    for j, pairs in tangents.items():
        i, multipliers = (
            np.flatnonzero(skeleton.lanes[j] >= 0),
            np.array(sorted(pairs)).reshape(-1, 2),
        )
        crowding, rows = builder.variable("crowding"), np.arange(len(multipliers))
        builder.charge(crowding, unit)
        limits = np.nan_to_num([problem.capacity[j], problem.max_dispatches[j]], posinf=0.0)
        rises = (
            _charged_lanes(problem, j, multipliers[:, :1], multipliers[:, 1:])[:, i]
            - lane_cost[j, i]
        )
        terms = [
            (rows[:, None], skeleton.lanes[j, i], rises / unit),
            (rows, skeleton.sites[j], -(multipliers @ limits) / unit),
            (rows, crowding, -1.0),
        ]
        builder.rows(len(rows), terms, upper=0.0)
    return skeleton.finish(lambda is_open, site_of, _: to_design(is_open, site_of))


def _charged_lanes(
    problem: DirectDelivery, sites: Ints | int, room: Floats, trip: Floats
) -> Floats:
    """Lane costs when a unit of room and a dispatch are charged for instead of limited."""
    buyers = problem.buyers
    holding = buyers.holding_cost + 2 * room
    return np.sqrt(2 * (problem.setup[sites] + trip) * buyers.demand * holding)


def _add_cones(problem: DirectDelivery, skeleton: Skeleton, j: int, plain: bool) -> None:
    builder, buyers = skeleton.builder, problem.buyers
    i = np.flatnonzero((skeleton.lanes[j] >= 0) & buyers.active)
    if not len(i):
        return
    lanes, demand = skeleton.lanes[j, i], buyers.demand[i]
    capacity, dispatches = problem.capacity[j], problem.max_dispatches[j]
    # Both variables are multiples of their value at the customer's best order when alone.
    alone = np.clip(problem.free_quantity[j, i], demand / dispatches, capacity)
    lanes, demand, i, alone = (values[alone > 0] for values in (lanes, demand, i, alone))
    holding, ordering = buyers.holding_cost[i] * alone / 2, problem.setup[j, i] * demand / alone
    quantity = builder.variables("quantity", len(i), upper=capacity / alone)
    frequency = builder.variables("frequency", len(i), upper=dispatches * alone / demand)
    builder.charge(quantity, holding)
    builder.charge(frequency, ordering)
    builder.cones += [
        Cone(lanes[[k]], np.ones(1), int(quantity[k]), int(frequency[k])) for k in range(len(i))
    ]
    for columns, loads, limit in (
        (quantity, alone, capacity),
        (frequency, demand / alone, dispatches),
    ):
        if np.isfinite(limit):
            add_limit(builder, columns, loads, limit, skeleton.sites[j])
    if not plain:
        rows = np.arange(len(i))
        terms = [(rows, quantity, 1.0), (rows, frequency, 1.0), (rows, lanes, -2.0)]
        builder.rows(len(i), terms, lower=0.0)


def _add_joint_limits(problem: DirectDelivery, skeleton: Skeleton) -> None:
    """Room and dispatches together limit the sum of the square roots of a site's demands."""
    roots = np.sqrt(problem.buyers.demand)
    for j in np.flatnonzero(problem.root_demand_limit < roots.sum()):
        i = np.flatnonzero(skeleton.lanes[j] >= 0)
        limit = problem.root_demand_limit[j]
        add_limit(skeleton.builder, skeleton.lanes[j, i], roots[i], limit, skeleton.sites[j])
