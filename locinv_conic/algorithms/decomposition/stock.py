"""The cost of a site's stock from sums over what it serves, as compiled functions."""

from math import inf, sqrt
from typing import NamedTuple

from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.problems.base import TOLERANCE, Floats, Ints

ORDERING, HOLDING, SAFETY_FACTOR, LEAD_TIME, LEAD_TIME_SD, ROOT_DEMAND, ROOT_VARIANCE = range(7)
CAPACITY, THROUGHPUT, HEADS = range(3)
WORKING, SAFETY = range(2)


class Stock(NamedTuple):
    """A *block* is the pools that a site must choose together: `width` products of one scenario.

    Ordering and holding rates include the scenario's weight. A curve, where there is one, takes
    the place of a square root, and the root's coefficient is then just that weight.
    """

    rates: Floats  # (J, blocks, width, 7)
    limits: Floats  # (J, blocks, 3): capacity, daily throughput, customers
    joint: bool  # one safety stock for the block, kept in its first pool
    separable: bool  # a block's cost is a concave function of demand plus one of variance
    curve_of: Ints  # (J, 2): row of `curves`, or -1 for the square root
    knots: Floats  # (2, K)
    curves: Floats  # (any, K)


@inner
def _interpolate(knots: Floats, values: Floats, x: float) -> float:
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if knots[middle] <= x:
            low = middle
        else:
            high = middle
    share = (x - knots[low]) / (knots[high] - knots[low])
    return values[low] + share * (values[high] - values[low])


@inlined
def part_cost(stock: Stock, site: int, block: int, part: int, amount: float) -> float:
    """The cost of WORKING stock for a demand, or of SAFETY stock for a variance."""
    curve, rate = stock.curve_of[site, part], stock.rates[site, block, 0, ROOT_DEMAND + part]
    if curve < 0:
        return rate * sqrt(max(amount, 0.0))
    return rate * _interpolate(stock.knots[part], stock.curves[curve], max(amount, 0.0))


@inlined
def separable_cost(stock: Stock, site: int, block: int, demand: float, variance: float) -> float:
    working = part_cost(stock, site, block, WORKING, demand)
    return working + part_cost(stock, site, block, SAFETY, variance)


@inner
def _price_of_room(rates: Floats, demand: Floats, room: float) -> float:
    """The least λ ≥ 0 at which the order quantities sqrt(2 F D / (h + 2λ)) fit in `room`."""
    if room <= 0:
        return inf
    size, least, most = 0.0, inf, 0.0
    for p in range(len(demand)):
        if rates[p, ORDERING] * demand[p] > 0:
            size += sqrt(rates[p, ORDERING] * demand[p])
            least, most = min(least, rates[p, HOLDING]), max(most, rates[p, HOLDING])
    low = max((size / room) ** 2 - most / 2, 0.0)
    high = max((size / room) ** 2 - least / 2, 0.0)
    while high - low > 1e-8 * high and high > 1e-14 * most:
        middle, total = (low + high) / 2, 0.0
        for p in range(len(demand)):
            if rates[p, ORDERING] * demand[p] > 0:
                total += sqrt(2 * rates[p, ORDERING] * demand[p] / (rates[p, HOLDING] + 2 * middle))
        if total > room:
            low = middle
        else:
            high = middle
    return high


@inner
def coupled_cost(
    rates: Floats,
    limits: Floats,
    joint: bool,
    demand: Floats,
    variance: Floats,
    heads: float,
    penalty: float,
) -> float:
    """A block's stock cost. Passing a limit by its own size costs `penalty`, which may be infinite.

    Capacity enters through its multiplier, so capping that gives the penalty without a jump.
    """
    volume = reserved = cost = ordering = 0.0
    for p in range(len(demand)):
        volume += demand[p]
        reserved += rates[p, LEAD_TIME] * demand[p]
        ordering += rates[p, ORDERING] * demand[p]
    for g in range(1 if joint else len(demand)):
        late = rates[g, LEAD_TIME_SD] * (volume if joint else demand[g])
        deviation = sqrt(rates[g, LEAD_TIME] * max(variance[g], 0.0) + late * late)
        reserved += rates[g, SAFETY_FACTOR] * deviation
        cost += rates[g, HOLDING] * rates[g, SAFETY_FACTOR] * deviation
    if volume > limits[THROUGHPUT] * (1 + TOLERANCE):
        cost += penalty * (volume - limits[THROUGHPUT]) / (limits[THROUGHPUT] or volume)
    if heads > limits[HEADS]:
        cost += penalty * (heads - limits[HEADS]) / (limits[HEADS] or 1.0)
    capacity, price = limits[CAPACITY], 0.0
    if capacity < inf and (ordering > 0 or reserved > capacity * (1 + TOLERANCE)):
        ceiling = penalty / (capacity or reserved or 1.0)
        price = min(_price_of_room(rates, demand, capacity - reserved), ceiling)
        if price == inf:
            return inf
        cost += price * (reserved - capacity)
    for p in range(len(demand)):
        cost += sqrt(2 * rates[p, ORDERING] * max(demand[p], 0.0) * (rates[p, HOLDING] + 2 * price))
    return cost


@inner
def sort_by(order: Ints, count: int, keys: Floats) -> None:
    """Shell sort of order[:count] by keys[order[k]], in place: the lists are short."""
    gap = 1
    while gap < count // 4:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(gap, count):
            moving, at = order[k], k
            while at >= gap and keys[order[at - gap]] > keys[moving]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = moving
        gap //= 3
