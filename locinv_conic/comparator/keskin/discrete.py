"""Direct delivery and three echelons by brute force, with none of the solvers' cost code."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd

from locinv_conic.comparator.costs import SLACK
from locinv_conic.comparator.keskin.intervals import behind_site, powers_of_two
from locinv_conic.comparator.rules import contribution, holds, lane_rules, may_open
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.problems.delivery.three_echelon import ThreeEchelon

MOST_DESIGNS = 300_000


def small_enough(problem: DirectDelivery | ThreeEchelon) -> bool:
    sites, customers = problem.lanes.shipping.shape
    if customers > 10 or sites > 6:
        return False
    links = len(problem.suppliers.places) ** sites if isinstance(problem, ThreeEchelon) else 1
    return sites**customers * links <= MOST_DESIGNS and links <= 1000


def enumerated(problem: DirectDelivery | ThreeEchelon) -> float:
    """The least cost of any design, or infinity if there is none."""
    siting, demand = problem.siting, problem.buyers.demand
    sites, customers = problem.lanes.shipping.shape
    members = np.array(list(product((False, True), repeat=customers)))[:, ::-1]
    given = np.array(list(product(range(sites), repeat=customers)))
    shares = [(given == j) @ 2 ** np.arange(customers) for j in range(sites)]
    volume = members @ demand
    total = _opening_costs(problem)[sum((share > 0) * 2**j for j, share in enumerate(shares))]
    for j, share in enumerate(shares):
        fits = ~(members & np.isinf(problem.lanes.shipping[j])).any(axis=1)
        fits &= volume <= siting.throughput[j] * SLACK
        fits &= members.sum(axis=1) <= siting.max_customers[j]
        if siting.own_customer[j] >= 0:
            fits &= members[:, siting.own_customer[j]] | ~members.any(axis=1)
        fits &= (volume * SLACK >= siting.min_throughput[j]) | ~members.any(axis=1)
        total = total + np.where(fits, 0.0, np.inf)[share]
    for rule in lane_rules(siting):
        parts = (
            contribution(rule, j, members[:, None], demand[None], problem.lanes.distance[j])[share]
            for j, share in enumerate(shares)
        )
        total = np.where(holds(rule, np.sum(list(parts), axis=0)), total, np.inf)
    members = members & (demand > 0)
    if isinstance(problem, DirectDelivery):
        costs = (_direct_costs(problem, j, members)[share] for j, share in enumerate(shares))
        return float((total + sum(costs)).min())
    stocks = [_stock_costs(problem, j, members)[:, share] for j, share in enumerate(shares)]
    best, suppliers = math.inf, problem.suppliers
    for links in product(range(len(suppliers.places)), repeat=sites):
        cost = total + sum(stock[k] for stock, k in zip(stocks, links, strict=True))
        for k in set(links):
            sent = sum(volume[shares[j]] for j in range(sites) if links[j] == k)
            within = sent <= suppliers.throughput[k] * SLACK
            cost = cost + np.where(within, suppliers.fixed_cost[k] * (sent > 0), np.inf)
        best = min(best, float(cost.min()))
    return best


def repriced(
    problem: DirectDelivery | ThreeEchelon,
    assignments: pd.DataFrame,
    policies: pd.DataFrame,
    open_sites: list[str],
) -> float:
    """The cost of a result's own orders, term by term; infinity if they pass a site's limit."""
    buyers, siting = problem.buyers, problem.siting
    site = {name: j for j, name in enumerate(siting.sites.names)}
    customer = {name: i for i, name in enumerate(buyers.places.names)}
    cost = sum(siting.fixed_cost[site[name]] for name in open_sites)
    of_sites = policies[policies["customer"].isna()].set_index("site")
    ordered = policies.dropna(subset="customer").set_index("customer")["order_quantity"].to_dict()
    volume, room, trips = np.zeros((3, len(site)))
    for name, at in zip(assignments["customer"], assignments["site"], strict=True):
        i, j, quantity = customer[name], site[at], ordered[name]
        demand, shipping = buyers.demand[i], problem.lanes.shipping[j, i]
        orders = demand / quantity if quantity else 0.0
        if isinstance(problem, DirectDelivery) and problem.truck_capacity:
            shipping *= math.ceil(quantity / problem.truck_capacity / SLACK)
        cost += (buyers.order_cost[i] + shipping) * orders + buyers.holding_cost[i] * quantity / 2
        if isinstance(problem, ThreeEchelon) and demand:
            cycle = demand * of_sites.at[at, "reorder_interval"]
            cost += problem.site_holding_cost[j] * (max(quantity, cycle) - quantity) / 2
        volume[j], room[j], trips[j] = volume[j] + demand, room[j] + quantity, trips[j] + orders
    is_open = np.isin(siting.sites.names, open_sites)
    if not may_open(siting, is_open) or not _keeps_lane_rules(problem, assignments):
        return math.inf
    limits = [(volume, siting.throughput), (siting.min_throughput * is_open, volume)]
    if isinstance(problem, DirectDelivery):
        limits += [(room, problem.capacity), (trips, problem.max_dispatches)]
    else:
        suppliers, sent = problem.suppliers, np.zeros(len(problem.suppliers.places))
        for at, row in of_sites.dropna(subset="supplier").iterrows():
            j, k = site[at], suppliers.places.names.index(row["supplier"])
            setup = problem.site_order_cost[j] + problem.supply_lanes.shipping[j, k]
            cost += setup / row["reorder_interval"] if setup else 0.0
            sent[k] += volume[j]
        cost += suppliers.fixed_cost @ (sent > 0)
        limits.append((sent, suppliers.throughput))
    return float(cost) if all((used <= most * SLACK).all() for used, most in limits) else math.inf


def _keeps_lane_rules(problem: DirectDelivery | ThreeEchelon, assignments: pd.DataFrame) -> bool:
    siting, demand = problem.siting, problem.buyers.demand[None]
    site_of = assignments.set_index("customer")["site"][list(siting.customers.names)].to_numpy()
    for rule in lane_rules(siting):
        parts = [
            contribution(rule, j, (site_of == name)[None, None], demand, problem.lanes.distance[j])
            for j, name in enumerate(siting.sites.names)
        ]
        if not holds(rule, np.sum(parts)):
            return False
    return True


def _opening_costs(problem: DirectDelivery | ThreeEchelon) -> Floats:
    """The least fixed cost, idle sites included, for each bit mask of sites that serve."""
    siting = problem.siting
    sets = np.array(list(product((False, True), repeat=len(siting.fixed_cost))))[:, ::-1]
    costs = np.full(len(sets), np.inf)
    never_idle = (siting.own_customer >= 0) | (siting.min_throughput > 0)
    for is_open in sets:
        if may_open(siting, is_open):
            busy = (sets <= is_open).all(axis=1) & (sets >= is_open & never_idle).all(axis=1)
            costs[busy] = np.minimum(costs[busy], siting.fixed_cost @ is_open)
    return costs


def _direct_costs(problem: DirectDelivery, j: int, members: Bools) -> Floats:
    """The cost of each set of customers at a site, as the maximum of its Lagrangian dual."""
    buyers, shipping = problem.buyers, np.nan_to_num(problem.lanes.shipping[j], posinf=0.0)
    if problem.truck_capacity is not None:
        lanes = zip(buyers.demand, buyers.order_cost, shipping, buyers.holding_cost, strict=True)
        return members @ [trucked_cost(*lane, problem.truck_capacity) for lane in lanes]
    setup, holding = buyers.order_cost + shipping, buyers.holding_cost
    demand = members * buyers.demand
    room, trips = problem.capacity[j], problem.max_dispatches[j]

    def least(too_much: Callable[[Floats], Floats], limit: float, unit: float) -> Floats:
        """The least price at which a limit is kept, by bisection on its logarithm."""
        low, high = np.full((2, len(members), 1), [[[-30.0]], [[20.0]]])
        for _ in range(0 if limit == math.inf else 32):
            middle = (low + high) / 2
            over = too_much(unit * np.exp(middle)).sum(axis=1, keepdims=True) > limit
            low, high = np.where(over, middle, low), np.where(over, high, middle)
        return np.where(low > -30, unit * np.exp(high), 0.0)

    def per_trip(per_unit: Floats) -> Floats:
        spread = demand * (holding + 2 * per_unit) / 2
        return least(lambda price: np.sqrt(spread / (setup + price)), trips, setup.max() or 1.0)

    def quantities(per_unit: Floats) -> Floats:
        return np.sqrt(2 * (setup + per_trip(per_unit)) * demand / (holding + 2 * per_unit))

    unit_price = least(quantities, room, holding.max())
    trip_price = per_trip(unit_price)
    cost = np.sqrt(2 * (setup + trip_price) * demand * (holding + 2 * unit_price)).sum(axis=1)
    for price, limit in ((unit_price, room), (trip_price, trips)):
        cost -= price[:, 0] * limit if limit < math.inf else 0.0
    most = 0.0 if min(room, trips) == 0 else room * trips
    return np.where(np.sqrt(demand).sum(axis=1) ** 2 <= most * SLACK, cost, np.inf)


def trucked_cost(demand: float, order: float, trip: float, holding: float, load: float) -> float:
    """Try every number of trucks up to well past the order that ignores them."""
    if demand == 0 or order + trip == 0:
        return 0.0
    count = np.arange(1, math.sqrt(2 * (order + trip) * demand / holding) / load + 3)
    setup = order + count * trip
    quantity = np.clip(np.sqrt(2 * setup * demand / holding), (count - 1) * load, count * load)
    return float((setup * demand / quantity + holding * quantity / 2).min())


def _stock_costs(problem: ThreeEchelon, j: int, members: Bools) -> Floats:
    """Suppliers × sets of customers: the least cost of a site's and its customers' stock."""
    buyers, t = problem.buyers, powers_of_two(problem.base_period)
    setup = buyers.order_cost + np.nan_to_num(problem.lanes.shipping[j], posinf=0.0)
    each = behind_site(setup, buyers.demand, buyers.holding_cost, problem.site_holding_cost[j], t)
    inbound = problem.site_order_cost[j] + problem.supply_lanes.shipping[j]
    return np.where(
        members.any(axis=1), (members @ each + inbound[:, None, None] / t).min(axis=2), 0.0
    )
