"""What a node leaves open to choice, and what follows from its decisions."""

import numpy as np

from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.algorithms.compiled import inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN


@record
class Domain:
    """The first `count` lanes are alive, in order of site. An item with one lane is *settled*."""

    state: Ints
    site: np.ndarray
    item: np.ndarray
    choices: Ints  # (items,) lanes that are alive
    settled_at: Ints  # or -1
    room: Floats  # (sites,) that the settled items leave
    most: Floats  # and of that, what the site's other lanes could fill
    need: float = 0.0  # the load of the items that are not settled
    cost: float = 0.0  # of the settled lanes
    count: int = 0
    unsettled: int = 0


def empty_domain(problem: SingleSource) -> Domain:
    sites, items = problem.cost.shape
    return Domain(
        state=problem.state.copy(),
        site=np.zeros(sites * items, np.int32),
        item=np.zeros(sites * items, np.int32),
        choices=np.zeros(items, int),
        settled_at=np.zeros(items, int),
        room=np.zeros(sites),
        most=np.zeros(sites),
    )


@inner
def propagate(problem: SingleSource, domain: Domain) -> bool:
    """Settle items and drop the lanes that no longer fit, in turn. False if nothing is left."""
    domain.cost, domain.need, domain.unsettled = 0.0, 0.0, 0
    for i in range(len(problem.load)):
        domain.settled_at[i] = -1
    for j in range(len(problem.room)):
        domain.room[j], domain.most[j] = problem.room[j], 0.0
    _drop_lanes(problem, domain)
    while _settle_items(problem, domain):
        _drop_lanes(problem, domain)
    for i in range(len(problem.load)):
        if domain.choices[i] == 0:
            return False
        domain.need += problem.load[i] * (domain.settled_at[i] < 0)
        domain.unsettled += domain.settled_at[i] < 0
    for lane in range(domain.count):
        j, i = domain.site[lane], domain.item[lane]
        if domain.settled_at[i] < 0:
            domain.most[j] = min(domain.most[j] + problem.load[i], domain.room[j])
    return True


@inner
def _drop_lanes(problem: SingleSource, domain: Domain) -> None:
    count = 0
    for i in range(len(problem.load)):
        domain.choices[i] = 0
    for lane in range(domain.count):
        j, i = domain.site[lane], domain.item[lane]
        fits = (domain.state[j] != CLOSED) & (problem.load[i] <= domain.room[j])
        stays = fits | (domain.settled_at[i] == j)
        domain.site[count], domain.item[count] = j, i
        count, domain.choices[i] = count + stays, domain.choices[i] + stays
    domain.count = count


@inner
def _settle_items(problem: SingleSource, domain: Domain) -> bool:
    """Say whether any item had one lane left."""
    has_changed = False
    for lane in range(domain.count):
        j, i = domain.site[lane], domain.item[lane]
        if domain.choices[i] == 1 and domain.settled_at[i] < 0:
            has_changed = True
            if problem.load[i] <= domain.room[j]:
                domain.settled_at[i], domain.state[j] = j, OPEN
                domain.room[j] -= problem.load[i]
                domain.cost += problem.cost[j, i]
    return has_changed
