"""Lot sizes under certain demand, as reorder intervals in years.

Ordering every T years costs `setup / T + carrying * T / 2` a year, where `setup` is the cost of one
replenishment and `carrying` is the holding cost times the annual demand. Two limits stand for
themselves: T = 0 where a replenishment is free, and T = ∞ where nothing is needed.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from locinv_conic.problems.base import TOLERANCE, Floats


def per(amount: ArrayLike, divisor: ArrayLike) -> Floats:
    """A quotient in which nothing divided by anything, zero included, is nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(amount, 0), 0.0, np.divide(amount, divisor))


def economic_interval(setup: ArrayLike, carrying: ArrayLike) -> Floats:
    return np.sqrt(per(np.multiply(2.0, setup), carrying))


def power_of_two(interval: ArrayLike, base_period: float) -> Floats:
    """The cheapest base_period × 2^k in place of an economic interval: the nearest in ratio."""
    with np.errstate(divide="ignore"):
        return base_period * np.exp2(np.rint(np.log2(np.divide(interval, base_period))))


def trucks(quantity: Floats, truck_capacity: float) -> Floats:
    return np.maximum(np.ceil(quantity / truck_capacity * (1 - TOLERANCE)), 1.0)


def trucked_quantity(
    order_cost: Floats, per_truck: Floats, demand: Floats, holding: Floats, truck_capacity: float
) -> Floats:
    """The best order when each truck is paid for (Toptal, Çetinkaya and Lee 2003).

    The cost touches the convex curve of full trucks at every multiple of the capacity and lies
    above it elsewhere, so the best order is between the multiples around that curve's minimum.
    """
    full = np.floor(np.sqrt(2 * order_cost * demand / holding) / truck_capacity)
    setup = order_cost + (full + 1) * per_truck
    larger = np.minimum(np.sqrt(2 * setup * demand / holding), (full + 1) * truck_capacity)
    smaller = np.maximum(full, 1) * truck_capacity

    def cost(quantity: Floats) -> Floats:
        each = order_cost + trucks(quantity, truck_capacity) * per_truck
        return per(each * demand, quantity) + holding * quantity / 2

    return np.where(cost(smaller) < cost(larger), smaller, larger)


def limit_multipliers(
    setup: Floats, demand: Floats, holding: Floats, capacity: float, dispatches: float
) -> tuple[float, float]:
    """The multipliers λ of a unit of room and μ of a dispatch at one site, for positive demands.

    With them, Q = sqrt(2 (setup + μ) D / (h + 2λ)) is the cheapest choice that has Σ Q ≤ capacity
    and Σ D / Q ≤ dispatches. `fits` must hold.
    """

    def dispatch_multiplier(room_multiplier: float) -> float:
        return _least_multiplier(
            np.sqrt(demand * (holding / 2 + room_multiplier)), setup, dispatches
        )

    def excess(room_multiplier: float) -> float:
        squares = (
            (setup + dispatch_multiplier(room_multiplier))
            * demand
            / (holding / 2 + room_multiplier)
        )
        return float(np.sqrt(squares).sum()) / capacity - 1

    low = _least_multiplier(np.sqrt(setup * demand), holding / 2, capacity)
    if dispatch_multiplier(low) == 0 or excess(low) <= 1e-12:
        return low, dispatch_multiplier(low)
    # Both limits bind. Where they leave a single choice, the multipliers have no end: stop near it.
    high = low + float(holding.max())
    while (over := excess(high)) > TOLERANCE / 2:
        low, high = high, 4 * high
    if over < 0:
        from scipy.optimize import brentq

        high = brentq(excess, low, high, xtol=1e-300, rtol=1e-13) if excess(low) > 0 else low
    return high, dispatch_multiplier(high)


def root_demand_limit(capacity: Floats, dispatches: Floats) -> Floats:
    """The most Σ sqrt(D) that fits: by Cauchy–Schwarz, (Σ sqrt(D))² ≤ Σ Q · Σ D / Q."""
    shut = (capacity == 0) | (dispatches == 0)
    return np.sqrt(np.where(shut, 0.0, capacity) * np.where(shut, 0.0, dispatches))


def fits(root_demand: Floats, limit: Floats) -> np.ndarray:
    return root_demand <= limit * (1 + TOLERANCE / 10)


def _least_multiplier(weights: Floats, offsets: Floats, limit: float) -> float:
    """The least p ≥ 0 with Σ weights / sqrt(offsets + p) ≤ limit.

    The sum to the power −2 is concave in p, so Newton's method climbs to it from below.
    """
    if limit == math.inf or not weights.any():
        return 0.0
    multiplier = max(0.0, float(((weights / limit) ** 2 - offsets).max()))
    for _ in range(100):
        terms = weights / np.sqrt(offsets + multiplier)
        total = terms.sum()
        if total <= limit * (1 + 1e-13):
            break
        multiplier += ((total / limit) ** 2 - 1) * total / (terms / (offsets + multiplier)).sum()
    return float(multiplier)
