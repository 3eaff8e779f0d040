"""The problem as one dense table, and the part of it around some sites of a design."""

import math
from collections.abc import Callable

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master, master_of
from locinv_conic.algorithms.branch_and_price.params import MasterParams
from locinv_conic.algorithms.branch_and_price.pricing.oracles import is_linear
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints, Price
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN

_ROUNDING = 1e-11
# A finer unit than this share of the largest number would be of no use.
_FINEST = 1e-6
_MOST_ITEMS_A_SITE = 400


@record
class SingleSource:
    """A design is the site of each item."""

    cost: Floats  # (sites, items), infinite where there is no lane
    load: Floats
    room: Floats
    fixed_cost: Floats  # not negative
    state: Ints
    is_whole: bool  # loads and rooms are whole numbers
    cost_unit: float  # of which every design's cost is a multiple, or 0

    def open_sites(self, site_of: Ints) -> Bools:
        return (np.bincount(site_of, minlength=len(self.room)) > 0) | (self.state == OPEN)

    def lane_costs(self, site_of: Ints) -> Floats:
        return self.cost[site_of, np.arange(len(site_of))]

    def price(self, site_of: Ints) -> Price:
        total = self.lane_costs(site_of).sum() + self.fixed_cost @ self.open_sites(site_of)
        fits = (np.bincount(site_of, self.load, len(self.room)) <= self.room).all()
        return Price({"all": total}, () if fits and total < math.inf else ("It does not fit.",))

    def part(self, site_of: Ints, items: Ints, sites: Ints) -> "SingleSource":
        """These items may go to these sites, and the others stay where they are."""
        staying = np.delete(site_of, items)
        used = np.bincount(staying, np.delete(self.load, items), len(self.room))
        return SingleSource(
            np.ascontiguousarray(self.cost[np.ix_(sites, items)]),
            self.load[items],
            (self.room - used)[sites],
            self.fixed_cost[sites],
            np.where(self.open_sites(staying), OPEN, CANDIDATE)[sites],
            self.is_whole,
            self.cost_unit,
        )


def single_source_of(
    problem: RiskPooling, most_lanes: int
) -> tuple[SingleSource, Callable[[Ints], Design]] | None:
    """And the way back for its designs. None if there is more to it than lanes and throughputs."""
    master = _plain_master(problem, most_lanes)
    if master is None:
        return None
    load, cost = master.items.mean, master.costs.table(np.arange(master.sites))
    room = np.minimum(master.plain_stock.throughput[:, 0], load.sum()) * (1 + TOLERANCE)
    if unit := common_unit(load):
        load, room = np.rint(load / unit), np.floor(room / unit)
    cost_unit = common_unit(np.append(cost[np.isfinite(cost)], master.fixed_cost))
    plain = SingleSource(cost, load, room, master.fixed_cost, master.state, unit > 0, cost_unit)
    options = np.zeros((master.sites, 1), int)
    return plain, lambda site_of: master.design(plain.open_sites(site_of), site_of, options)


def _plain_master(problem: RiskPooling, most_lanes: int) -> Master | None:
    siting, (scenarios, products, sites, customers) = problem.siting, problem.shape
    has_counts = (
        siting.min_sites > 0 or siting.most_sites < (siting.status != CLOSED).sum() or siting.sizes
    )
    if has_counts or problem.has_curves or (siting.own_customer >= 0).any():
        return None
    if scenarios * products > 1 or sites * customers > most_lanes or not problem.needed.any():
        return None
    if np.isinf(siting.throughput).all() or siting.fixed_cost.min() < 0:
        return None
    master = master_of(problem, None, MasterParams(knapsack_customers=_MOST_ITEMS_A_SITE))
    stock = master.plain_stock
    is_plain = stock.options == 1 and not (
        stock.setup.any() or stock.unit.any() or len(master.rows)
    )
    return master if is_plain and stock.limited and is_linear(master) else None


def common_unit(numbers: Floats) -> float:
    """The greatest of which all are multiples, but for rounding; 0 if that is very small."""
    sizes = np.abs(numbers[numbers != 0])
    unit = largest = float(sizes.max(initial=0.0))
    while unit > _FINEST * largest:
        left = np.abs(sizes - unit * np.rint(sizes / unit))
        is_left = left > _ROUNDING * sizes
        if not is_left.any():
            return unit
        # Euclid's step, with the rounding error taken out of the remainder.
        unit = largest / round(largest / _divisor(unit, float(left[is_left].min()), largest))
        if unit > left[is_left].min() * (1 + 1e-6):
            break
    return 0.0


def _divisor(one: float, other: float, largest: float) -> float:
    while other > 0.5 * _FINEST * largest:
        one, other = other, abs(math.remainder(one, other))
    return one
