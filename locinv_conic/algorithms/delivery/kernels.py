"""The inner loops of the Lagrangian search for the deterministic models."""

import numpy as np

from locinv_conic.algorithms.compiled import kernel
from locinv_conic.problems.base import Floats, Ints


@kernel
def choose(
    values: Floats, status: Ints, fewest: int, most: int, chosen: Floats, flip: Floats
) -> float:
    """Switch on the cheapest allowed set of a size within the limits, and return its value.

    `flip` gets what it would cost to have each undecided switch the other way.
    """
    count, total = 0, 0.0
    for j in range(len(values)):
        chosen[j] = status[j] > 0 or (status[j] == 0 and values[j] < 0)
        count += int(chosen[j])
    while True:
        dearest, cheapest, leaving, entering = -np.inf, np.inf, -1, -1
        for j in range(len(values)):
            if status[j] == 0 and chosen[j] > 0 and values[j] > dearest:
                dearest, leaving = values[j], j
            elif status[j] == 0 and chosen[j] == 0 and values[j] < cheapest:
                cheapest, entering = values[j], j
        if fewest <= count <= most:
            break
        moved = entering if count < fewest else leaving
        if moved < 0 or fewest > most:
            return np.inf
        count += 1 if count < fewest else -1
        chosen[moved] = 1 - chosen[moved]
    for j in range(len(values)):
        if chosen[j] > 0:
            total += values[j]
            flip[j] = (cheapest if count == fewest else min(cheapest, 0.0)) - values[j]
        else:
            flip[j] = values[j] - (dearest if count == most else max(dearest, 0.0))
    return total


@kernel
def step(
    centre: Floats,
    slope: Floats,
    scale: Floats,
    direction: Floats,
    trial: Floats,
    chosen: Floats,
    mean: Floats,
    weight: float,
    rise: float,
) -> bool:
    """One step of the volume algorithm, aimed at `rise`; says whether there is a way to go."""
    for j in range(len(mean)):
        mean[j] += weight * (chosen[j] - mean[j])
    norm = 0.0
    for k in range(len(centre)):
        direction[k] += weight * (slope[k] - direction[k])
        if centre[k] > 0 or direction[k] > 0:
            norm += scale[k] * direction[k] ** 2
    if norm < 1e-12:
        return False
    for k in range(len(centre)):
        trial[k] = max(centre[k] + rise / norm * scale[k] * direction[k], 0.0)
    return True


@kernel
def net_of_prices(prices: Floats, loads: Floats, limits: Floats, j: int, net: Floats) -> float:
    """Fill `net` with what site j is charged for each customer, and return its rebate.

    Prices begin with one for each customer, then one for each site and row of `loads`.
    """
    customers, rebate = len(net), 0.0
    for i in range(customers):
        net[i] = -prices[i]
    for row in range(len(loads)):
        price = prices[customers + row * limits.shape[1] + j]
        if price > 0:
            rebate += price * limits[row, j]
            for i in range(customers):
                net[i] += price * loads[row, i]
    return rebate


@kernel
def serve(reduced: Floats, loads: Floats, limits: Floats, j: int, slope: Floats) -> None:
    """Add to the slope what follows from site j serving the customers with `reduced` < 0."""
    customers = len(reduced)
    for i in range(customers):
        slope[i] -= reduced[i] < 0
    for row in range(len(loads)):
        excess = -limits[row, j]
        for i in range(customers):
            excess += loads[row, i] * (reduced[i] < 0)
        slope[customers + row * limits.shape[1] + j] = excess


@kernel
def relax_direct(
    prices: Floats,
    status: Ints,
    fewest: int,
    most: int,
    fixed_cost: Floats,
    loads: Floats,
    limits: Floats,
    lane_cost: Floats,
    setup: Floats,
    demand: Floats,
    holding: Floats,
    reduced: Floats,
    switches: Floats,
    slope: Floats,
) -> float:
    """The bound at these prices. The last two rows of `limits` are room and dispatches.

    `reduced` gets each lane's reduced cost, and `switches` the values, choice and flip costs.
    """
    (sites, customers), values, chosen = setup.shape, switches[0], switches[1]
    first = len(prices) - 2 * sites
    for j in range(sites):
        if status[j] < 0:
            continue
        row, room, trip = reduced[j], prices[first + j], prices[first + sites + j]
        value = fixed_cost[j] - net_of_prices(prices, loads, limits, j, row)
        value -= room * limits[-2, j] if room > 0 else 0.0
        value -= trip * limits[-1, j] if trip > 0 else 0.0
        if room > 0 or trip > 0:
            for i in range(customers):
                cost = np.sqrt(2 * (setup[j, i] + trip) * demand[i] * (holding[i] + 2 * room))
                row[i] += max(cost, lane_cost[j, i])
        else:
            for i in range(customers):
                row[i] += lane_cost[j, i]
        for i in range(customers):
            value += min(row[i], 0.0)
        values[j] = value
    bound = choose(values, status, fewest, most, chosen, switches[2])
    for k in range(len(slope)):
        slope[k] = k < customers
        bound += prices[k] * slope[k]
    for j in range(sites):
        if chosen[j] == 0:
            continue
        serve(reduced[j], loads, limits, j, slope)
        if min(limits[-2, j], limits[-1, j]) == np.inf:
            continue
        room, trip, used, trips = prices[first + j], prices[first + sites + j], 0.0, 0.0
        for i in range(customers):
            if reduced[j, i] < 0 and demand[i] > 0:
                quantity = np.sqrt((setup[j, i] + trip) * demand[i] / (holding[i] / 2 + room))
                used += quantity
                trips += min(demand[i] / quantity, 2 * limits[-1, j])
        slope[first + j] = used - limits[-2, j] if limits[-2, j] < np.inf else 0.0
        slope[first + sites + j] = trips - limits[-1, j] if limits[-1, j] < np.inf else 0.0
    return bound


@kernel
def relax_echelons(
    prices: Floats,
    status: Ints,
    fewest: int,
    most: int,
    fixed_cost: Floats,
    loads: Floats,
    limits: Floats,
    starts: Ints,
    lane_cost: Floats,
    link_cost: Floats,
    unit_cost: Floats,
    demand: Floats,
    throughput: Floats,
    fewest_suppliers: int,
    link_values: Floats,
    picks: Ints,
    switches: Floats,
    slope: Floats,
) -> float:
    """The bound at these prices. Switches are sites, then suppliers.

    A site's stocks are the rows from `starts[j]`; the first is its idle state, with no supplier.
    Prices end with those of each supplier's throughput at each site and in all, and then a reward
    for using it. `link_values` gets a bound on each link's value, `picks` each site's best one.
    """
    (sites, suppliers), customers = unit_cost.shape, len(demand)
    values, chosen, flip = switches[0], switches[1], switches[2]
    rewards = len(prices) - suppliers
    tolls = rewards - suppliers
    pairs = tolls - sites * suppliers
    net, gains, amounts = np.empty(customers), np.empty(customers), np.empty(customers)
    for j in range(sites):
        if status[j] < 0:
            continue
        rebate, best = net_of_prices(prices, loads, limits, j, net), np.inf
        for m in range(starts[j], starts[j + 1]):
            count, free = 0, 0.0
            for i in range(customers):
                gains[count], amounts[count] = lane_cost[m, i] + net[i], demand[i]
                count += gains[count] < 0
            for i in range(count):
                free += gains[i]
            if m == starts[j]:
                best, picks[j, 0], picks[j, 1] = free, m, -1
            for k in range(suppliers):
                own = prices[pairs + j * suppliers + k]
                base = link_cost[m, k] - prices[rewards + k] - own * throughput[k]
                value = base + free if status[sites + k] >= 0 else np.inf
                rate = unit_cost[j, k] + prices[tolls + k] + own
                # Rates only add to the value, so a link that is behind already needs no more.
                if value < best and rate > 0:
                    value = base
                    for i in range(count):
                        value += min(gains[i] + rate * amounts[i], 0.0)
                link_values[m, k] = value + fixed_cost[j] - rebate
                if value < best:
                    best, picks[j, 0], picks[j, 1] = value, m, k
        values[j] = best + fixed_cost[j] - rebate
    needed = 0
    for k in range(suppliers):
        values[sites + k] = fixed_cost[sites + k] - prices[tolls + k] * throughput[k]
        values[sites + k] += prices[rewards + k]
        needed += status[sites + k] > 0
    # Every supplier that is used feeds a site of its own.
    fewest = max(fewest, needed, fewest_suppliers)
    bound = choose(values[:sites], status[:sites], fewest, most, chosen[:sites], flip[:sites])
    bound += choose(
        values[sites:], status[sites:], fewest_suppliers, most, chosen[sites:], flip[sites:]
    )
    for k in range(len(slope)):
        slope[k] = k < customers
        bound += prices[k] * slope[k]
    for k in range(suppliers):
        slope[tolls + k] = -throughput[k] * chosen[sites + k]
        slope[rewards + k] = chosen[sites + k]
    for j in range(sites):
        if chosen[j] == 0:
            continue
        m, k = picks[j, 0], picks[j, 1]
        rate = (
            unit_cost[j, k] + prices[tolls + k] + prices[pairs + j * suppliers + k]
            if k >= 0
            else 0.0
        )
        net_of_prices(prices, loads, limits, j, net)
        volume = 0.0
        for i in range(customers):
            net[i] += lane_cost[m, i] + rate * demand[i]
            volume += demand[i] * (net[i] < 0)
        serve(net, loads, limits, j, slope)
        if k >= 0:
            slope[pairs + j * suppliers + k] = volume - throughput[k]
            slope[tolls + k] += volume
            slope[rewards + k] -= 1
    return bound
