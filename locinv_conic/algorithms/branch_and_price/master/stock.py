"""The cost of a site's stock from sums over what it serves: the solver's one statement of it."""

from math import inf, sqrt

from locinv_conic.algorithms.branch_and_price.master.items import Sums
from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import TOLERANCE, Floats, Ints

WORKING, SAFETY = range(2)


@record
class Curves:
    """Piecewise-linear costs that take the place of the square roots, for WORKING and SAFETY."""

    of_site: Ints  # (J, 2): a row of `values`, or -1 for the square root
    knots: Floats  # (2, knots)
    values: Floats  # (any, knots)


@record
class Stock:
    """The terms of each *source*: a site's pool, fed by one of its options (suppliers).

    Sources run over sites, then `slots`, then pools. With several options, one more slot holds the
    best of each term among them. A pool with the daily demand D and the deviation t costs

        setup + unit · D + ordering · D / Q + holding · Q / 2 + safety · t.
    """

    setup: Floats  # infinite where the option cannot feed the pool
    unit: Floats
    ordering: Floats
    holding: Floats
    safety: Floats
    weight: Floats  # on curves
    safety_factor: Floats
    lead_time: Floats
    lead_time_sd: Floats
    capacity: Floats  # (J, groups): the limits that pricing keeps; the others are coupling rows
    throughput: Floats  # a day
    customers: Floats
    curves: Curves
    options: int
    slots: int
    pools: int
    group_width: int
    joint: bool  # a group has one safety stock, in its first pool
    limited: bool  # any limit above is finite

    @inlined
    def source(self, site: int, slot: int) -> int:
        """That of the first pool."""
        return (site * self.slots + slot) * self.pools


@inner
def _on_curve(curves: Curves, site: int, kind: int, amount: float) -> float:
    row, low, high = curves.of_site[site, kind], 0, curves.knots.shape[1] - 1
    while high - low > 1:
        middle = (low + high) // 2
        if curves.knots[kind, middle] <= amount:
            low = middle
        else:
            high = middle
    start, end = curves.knots[kind, low], curves.knots[kind, high]
    rise = curves.values[row, high] - curves.values[row, low]
    return curves.values[row, low] + rise * (amount - start) / (end - start)


@inlined
def working_cost(stock: Stock, site: int, source: int, demand: float, on_room: float) -> float:
    """At the best order quantity, if a unit of room costs `on_room`."""
    if stock.curves.of_site[site, WORKING] >= 0:
        return stock.weight[source] * _on_curve(stock.curves, site, WORKING, demand)
    return sqrt(2 * stock.ordering[source] * demand * (stock.holding[source] + 2 * on_room))


@inlined
def order_quantity(stock: Stock, source: int, demand: float, on_room: float) -> float:
    ordering = stock.ordering[source] * demand
    return sqrt(2 * ordering / (stock.holding[source] + 2 * on_room)) if ordering > 0 else 0.0


@inlined
def deviation(stock: Stock, source: int, variance: float, demand: float) -> float:
    """The standard deviation t of demand over the lead time."""
    late = stock.lead_time_sd[source] * demand
    return sqrt(stock.lead_time[source] * max(variance, 0.0) + late * late)


@inlined
def safety_cost(stock: Stock, site: int, source: int, variance: float, demand: float) -> float:
    if stock.curves.of_site[site, SAFETY] >= 0:
        return stock.weight[source] * _on_curve(stock.curves, site, SAFETY, max(variance, 0.0))
    return stock.safety[source] * deviation(stock, source, variance, demand)


@inner
def reserved_room(stock: Stock, source: int, sums: Sums, row: int, first: int) -> float:
    """Lead-time demand and safety stock, in the group that starts at the pool `first`."""
    room = volume = 0.0
    for pool in range(first + stock.group_width - 1, first - 1, -1):
        demand = sums.demand[row, pool]
        room += stock.lead_time[source + pool] * demand
        volume = volume + demand if stock.joint else demand
        if pool == first or not stock.joint:
            spread = deviation(stock, source + pool, sums.variance[row, pool], volume)
            room += stock.safety_factor[source + pool] * spread
    return room


@inner
def room_multiplier(
    stock: Stock, source: int, sums: Sums, row: int, first: int, room: float
) -> float:
    """The least cost of a unit of room at which a group's order quantities fit in `room`."""
    if room <= 0:
        return inf
    size, least, most, last = 0.0, inf, 0.0, first + stock.group_width
    for pool in range(first, last):
        ordering, holding = stock.ordering[source + pool], stock.holding[source + pool]
        if ordering * sums.demand[row, pool] > 0:
            size += sqrt(ordering * sums.demand[row, pool])
            least, most = min(least, holding), max(most, holding)
    low = max((size / room) ** 2 - most / 2, 0.0)
    high = max((size / room) ** 2 - least / 2, 0.0)
    while high - low > 1e-8 * high and high > 1e-14 * most:
        middle, total = (low + high) / 2, 0.0
        for pool in range(first, last):
            total += order_quantity(stock, source + pool, sums.demand[row, pool], middle)
        if total > room:
            low = middle
        else:
            high = middle
    return high


@inner
def _cost_of_limits(
    stock: Stock, site: int, source: int, sums: Sums, row: int, group: int, penalty: float
) -> tuple[float, float]:
    """What a group's limits add to its cost, and the cost of a unit of room.

    Capacity enters through its multiplier, so capping that gives the penalty without a jump.
    """
    first = group * stock.group_width
    volume = customers = ordering = cost = 0.0
    for pool in range(first, first + stock.group_width):
        volume, customers = volume + sums.demand[row, pool], customers + sums.parts[row, pool]
        ordering += stock.ordering[source + pool] * sums.demand[row, pool]
    limit = stock.throughput[site, group]
    if volume > limit * (1 + TOLERANCE):
        cost += penalty * (volume - limit) / (limit or volume)
    limit = stock.customers[site, group]
    if customers > limit:
        cost += penalty * (customers - limit) / (limit or 1.0)
    limit = stock.capacity[site, group]
    if limit == inf:
        return cost, 0.0
    reserved = reserved_room(stock, source, sums, row, first)
    if ordering == 0 and reserved <= limit * (1 + TOLERANCE):
        return cost, 0.0
    on_room = room_multiplier(stock, source, sums, row, first, limit - reserved)
    on_room = min(on_room, penalty / (limit or reserved or 1.0))
    return (inf, 0.0) if on_room == inf else (cost + on_room * (reserved - limit), on_room)


@inner
def group_cost(
    stock: Stock, site: int, slot: int, sums: Sums, row: int, group: int, penalty: float
) -> float:
    """A group's yearly cost. Passing a limit by its own size costs `penalty`, perhaps infinity."""
    source, first = stock.source(site, slot), group * stock.group_width
    cost = on_room = volume = 0.0
    if stock.limited:
        cost, on_room = _cost_of_limits(stock, site, source, sums, row, group, penalty)
    for pool in range(first + stock.group_width - 1, first - 1, -1):
        at, demand, is_used = source + pool, sums.demand[row, pool], sums.parts[row, pool] > 1e-9
        volume = volume + demand if stock.joint else demand
        if is_used:
            cost += stock.setup[at] + stock.unit[at] * demand
            cost += working_cost(stock, site, at, demand, on_room)
        if (pool == first and stock.joint) or (is_used and not stock.joint):
            cost += safety_cost(stock, site, at, sums.variance[row, pool], volume)
    return cost


@inlined
def best_option(
    stock: Stock, site: int, sums: Sums, row: int, group: int, penalty: float
) -> tuple[int, float]:
    """The option that feeds a group most cheaply, and that cost."""
    best, least = 0, inf
    for option in range(stock.options):
        if stock.joint or stock.setup[stock.source(site, option) + group * stock.group_width] < inf:
            cost = group_cost(stock, site, option, sums, row, group, penalty)
            if cost < least:
                best, least = option, cost
    return best, least
