"""Small problems with a duality gap, their optima under a decision, and a search with no help."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from locinv_conic.algorithms.branch_and_price.params import Params
from locinv_conic.algorithms.branch_and_price.solver import Search
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.options import Options
from locinv_conic.problems.base import Price
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.problems.siting import CLOSED, OPEN
from locinv_conic.tracker import Tracker
from tests.properties.instances import random_instance

_LAYERED = {"products", "product_correlation", "tooling", "production", "volume"}


def with_gap(seed, features=()):
    """Each customer is near its own pair of sites, so a relaxation opens every site by half."""
    is_small = {*_LAYERED, "suppliers", "supplier_limits", "sizes", "scenarios"} & set(features)
    customers, sites = (3, 3) if is_small else (6, 4)
    problem = random_instance(seed, features, size=(customers, sites)).problem
    rng, location = np.random.default_rng(seed), problem.siting.location
    near = np.array([np.isin(location, pair) for pair in combinations(range(sites), 2)]).T
    yearly = problem.transport_weight * problem.days_per_year * problem.mean.mean(axis=(0, 1))
    cost = np.where(near, 0, 90) + rng.uniform(0, 8, near.shape)
    return replace(problem, lanes=problem.lanes.with_costs((cost / yearly.clip(1))[None, None]))


def with_hedges(seed):
    """Half of the demands move against the others, so a dear lane can pay by the stock it saves."""
    problem = random_instance(seed, size=(4, 3)).problem
    opposed = Correlation.from_factors(np.array([[1.0], [-1.0], [1.0], [-1.0]]))
    return replace(problem, correlation=opposed, safety_factor=5 * problem.safety_factor)


def optimum_with_site(problem, site, state):
    status, location = problem.siting.status.copy(), problem.siting.location
    if state == OPEN:
        status[location == location[site]] = CLOSED
    status[site] = state
    return optimum(replace(problem, siting=replace(problem.siting, status=status)))


def optimum_with_lane(master, site, item):
    problem, numbering = master.problem, master.numbering
    axes = numbering.scenario, numbering.product, numbering.customer
    s, p, i = (axis[numbering.item == item] for axis in axes)
    cost = np.full(problem.shape, np.inf)
    cost[...] = problem.unit_cost
    kept, unserved = cost[s, p, site, i], problem.unserved_cost.copy()
    cost[s, p, :, i], unserved[s, p, i] = np.inf, np.inf
    cost[s, p, site, i] = kept
    return optimum(replace(problem, lanes=problem.lanes.with_costs(cost), unserved_cost=unserved))


class BareSearch(Search):
    """Only a leaf of the tree gives a design, so a wrong pruning loses the optimum.

    With `incumbent`, the search believes that it holds a design of that cost.
    """

    def __init__(self, problem, incumbent=None, gap=1e-7, params=None):
        tracker = Tracker(lambda _: Price({}, ("Not yet.",)), Options(gap=gap, time_limit=20))
        super().__init__(problem, tracker, 0, params=params or Params())
        tracker.price = problem.price
        if incumbent is not None:
            tracker.design, tracker.objective = object(), incumbent

    def round(self, node, fractions, if_open):
        pass
