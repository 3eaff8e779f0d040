"""Whether a problem without a design would have one, if demands could be split between sites."""

import math

import numpy as np

from locinv_conic.problems.base import Bools, Floats, Problem
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.problems.milp import minimised
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.siting import CLOSED, Siting

_MOST_LANES = 200_000  # beyond this, the answer is not worth the wait
_SECONDS = 5.0


def only_if_split(problem: Problem) -> list[str]:
    """Say so, with the numbers, if throughputs are the only limits and split demands would fit.

    The problem must be known to have no design.
    """
    if isinstance(problem, DirectDelivery) and _has_plain_lots(problem):
        siting, layers = problem.siting, [(problem.has_lane, problem.buyers.demand)]
    elif isinstance(problem, RiskPooling) and _has_plain_pools(problem):
        siting, layers = problem.siting, [_items(problem, s) for s in range(problem.shape[0])]
    else:
        return []
    others = siting.rules or siting.min_throughput.any() or (siting.own_customer >= 0).any()
    if others or np.isfinite(siting.max_customers).any() or not _fit_if_split(siting, layers):
        return []
    volume = max((volume for _, volume in layers), key=np.sum)
    most = siting.largest(siting.throughput)
    room = f"add up to {most.sum():,.10g}" if np.isfinite(most).all() else "would be enough"
    return [
        f"The demand of {volume.sum():,.10g} units a year fits only if it is split between sites. "
        f"Their throughputs {room}, but one site serves all of a customer's demand, and the "
        f"largest is {volume.max():,.10g}. To split one, list the customer in several rows."
    ]


def _has_plain_lots(problem: DirectDelivery) -> bool:
    return not problem.limited.any() and problem.has_lane.size <= _MOST_LANES


def _has_plain_pools(problem: RiskPooling) -> bool:
    tied = problem.tied_axes or problem.max_regret is not None or problem.supply is not None
    return not (tied or problem.capacitated) and math.prod(problem.shape) <= _MOST_LANES


def _items(problem: RiskPooling, scenario: int) -> tuple[Bools, Floats]:
    """The lanes (sites × items) and volumes of what must be served."""
    p, i = np.nonzero(problem.required[scenario])
    cost = problem.lanes.unit_cost(scenario, p, np.arange(problem.shape[2])[:, None], i)
    return np.isfinite(cost), problem.annual_volume(scenario)[p, i]


def _fit_if_split(siting: Siting, layers: list[tuple[Bools, Floats]]) -> bool:
    """Columns: each site in its largest size, and the share of an item that each lane carries."""
    from scipy import sparse

    usable = siting.status != CLOSED
    most = np.maximum.reduceat(np.where(usable, siting.throughput, -1.0), siting.first_copies)
    rows = siting.first_copies[most >= 0]
    shares, loads, rooms = [], [], []
    for has_lane, volume in layers:
        j, item = np.nonzero(has_lane[rows])
        lane, total = np.arange(len(j)), volume.sum() or 1.0
        shares.append(sparse.csr_array((np.ones(len(j)), (item, lane)), (len(volume), len(j))))
        loads.append(sparse.csr_array((volume[item] / total, (j, lane)), (len(rows), len(j))))
        rooms.append(sparse.diags_array(-np.minimum(most[most >= 0] / total, 1.0)))
    count = sparse.csr_array(np.ones((1, len(rows))))
    blocks = [[None, sparse.block_diag(shares)], [sparse.vstack(rooms), sparse.block_diag(loads)]]
    matrix = sparse.block_array([*blocks, [count, None]], format="csr")
    items, width = sum(len(volume) for _, volume in layers), matrix.shape[1]
    limits = [(matrix[:items], 1, 1), (matrix[items:-1], -np.inf, 0)]
    limits.append((matrix[-1:], 0, siting.most_sites))
    integer, bounds = np.arange(width) < len(rows), (np.zeros(width), 1)
    bounds[0][: len(rows)] = np.isin(siting.location[rows], siting.location[siting.status > 0])
    return minimised(np.zeros(width), integer, bounds, limits, _SECONDS) is not None
