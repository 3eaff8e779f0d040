"""One (Q, r) policy against one path of demand.

An order placed when cumulative demand passes the level x brings the units that are demanded between
x + r and x + r + Q, so its fate follows from the path alone: those demanded before it arrives are
late, and the others wait in stock. Following orders from levels all along the path averages over
every starting stock at once, and needs no warm-up. Shortages are backordered.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from locinv_conic.problems.base import Floats

# Demand flows evenly within a step, which hides 1 / (3 × this) of the lead time's variance.
_STEPS_PER_LEAD_TIME = 64
_MOST_STEPS = 100_000
_ORDERS = 2_000  # followed in each batch


@dataclass(frozen=True)
class Policy:
    """Order `quantity` whenever stock on hand and on order falls to `reorder_point`."""

    quantity: float
    reorder_point: float
    lead_time: float
    lead_time_sd: float = 0.0
    review: float = 0.0  # days between looks at the stock; 0 is continuous


class Batch(NamedTuple):
    """A stretch of a run. Counts are per day, so that they add up over stocks."""

    demand: float
    covered: float  # demand × the share of orders that arrive before stock runs out
    filled: float  # demand met from stock at once
    on_hand: float


@dataclass(frozen=True)
class DemandPath:
    """Cumulative demand at some times, both from 0. After its end the path starts again."""

    times: Floats
    total: Floats

    @classmethod
    def of(cls, times: Floats, amounts: Floats) -> "DemandPath":
        """`amounts` flow evenly between the times. Returns are set against later demand."""
        return cls(times, np.maximum.accumulate(np.concatenate([[0.0], np.cumsum(amounts)])))

    @classmethod
    def sampled(
        cls, mean: float, variance: float, days: float, lead_time: float, rng: np.random.Generator
    ) -> "DemandPath":
        """A gamma process: never negative, near normal if steady, and lumpy if erratic."""
        steps = min(math.ceil(days * _STEPS_PER_LEAD_TIME / (lead_time or 1.0)), _MOST_STEPS)
        times, step = np.linspace(0, days, steps + 1, retstep=True)
        return cls.of(times, gamma(mean * step, variance * step, steps, rng))

    def level_at(self, times: Floats) -> Floats:
        laps, times = np.divmod(times, self.times[-1])
        return laps * self.total[-1] + np.interp(times, self.times, self.total)

    def time_of(self, levels: Floats) -> Floats:
        laps, levels = np.divmod(levels, self.total[-1])
        return laps * self.times[-1] + np.interp(levels, self.total, self.times)


def gamma(mean: float, variance: float, count: int, rng: np.random.Generator) -> Floats:
    if mean == 0 or variance <= (1e-9 * mean) ** 2:
        return np.full(count, mean, dtype=float)
    return rng.gamma(mean**2 / variance, variance / mean, count)


def follow(
    policy: Policy, path: DemandPath, start: float, end: float, rng: np.random.Generator
) -> tuple[Batch, Floats]:
    """The outcome of the orders placed between two days, and the reorder point each one needed."""
    first, last = path.level_at(np.array([start, end]))
    if last <= first:
        idle = policy.reorder_point + policy.quantity / 2 if path.total[-1] == 0 else 0.0
        return Batch(0.0, 0.0, 0.0, idle), np.empty(0)
    levels = first + (last - first) * (np.arange(_ORDERS) + rng.random()) / _ORDERS
    placed = path.time_of(levels)
    if policy.review:
        placed = policy.review * np.ceil(placed / policy.review - 1e-9)
    arrived = placed + gamma(policy.lead_time, policy.lead_time_sd**2, _ORDERS, rng)
    needed = path.level_at(arrived) - levels
    # Steady demand uses up exactly the reorder point, which rounding must not turn into a shortage.
    late = np.maximum(needed - policy.reorder_point - 1e-11 * (path.total[-1] + needed), 0.0)
    late_share = np.minimum(late / policy.quantity, 1.0) if policy.quantity else late > 0

    # By Little's law, mean stock is demand times the mean wait of a unit.
    place_in_order = (rng.permutation(_ORDERS) + 0.5) / _ORDERS
    sold = path.time_of(levels + policy.reorder_point + place_in_order * policy.quantity)
    wait = np.maximum(sold - arrived, 0.0).mean()
    demand = (last - first) / (end - start)
    shares = np.array([1.0, np.mean(late == 0), 1 - late_share.mean(), wait])
    return Batch(*(demand * shares).tolist()), needed
