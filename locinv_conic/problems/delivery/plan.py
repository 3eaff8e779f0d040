"""What the three deterministic models share: customers, a plan of deliveries, and its bill."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from locinv_conic.errors import listed
from locinv_conic.problems.base import Bools, Floats, Ints, Places
from locinv_conic.problems.delivery.lots import per


@dataclass(frozen=True, eq=False)
class Buyers:
    """Customers with a certain demand a year, who hold stock and pay for each order."""

    places: Places
    demand: Floats
    order_cost: Floats
    holding_cost: Floats

    @cached_property
    def active(self) -> Bools:
        return self.demand > 0

    @cached_property
    def carrying(self) -> Floats:
        return self.holding_cost * self.demand


@dataclass(frozen=True, eq=False)
class Plan:
    """A design of a deterministic model. Intervals are in years, and ∞ where nothing is ordered.

    `site_of` is -1 for a customer that was left out. `site_interval` and `supplier_of` run over
    sites, where they hold stock; `location` is the planar depot's, in the user's coordinates.
    """

    is_open: Bools
    site_of: Ints
    interval: Floats
    site_interval: Floats | None = None
    supplier_of: Ints | None = None
    location: tuple[float, float] | None = None

    def at_sites(self, amounts: Floats) -> Floats:
        """Add up the customers' amounts by site."""
        served = self.site_of >= 0
        return np.bincount(self.site_of[served], amounts[served], len(self.is_open)).astype(float)


@dataclass(frozen=True, eq=False)
class Bill:
    """A plan's yearly costs. `transport` and `inventory` run over customers, the rest over sites.

    A customer's `inventory` includes the stock that its site holds for it.
    """

    transport: Floats
    inventory: Floats
    fixed: Floats
    inbound: Floats
    ordering: Floats
    supplier_fixed: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def costs(self) -> dict[str, float]:
        return {
            "fixed": float(self.fixed.sum() + self.supplier_fixed.sum()),
            "transport": float(self.transport.sum() + self.inbound.sum()),
            "working_inventory": float(self.inventory.sum() + self.ordering.sum()),
            "safety_stock": 0.0,
        }


def yearly(each: Floats, interval: Floats, paid: Bools) -> Floats:
    """The cost a year of paying `each` at every order, where `paid`."""
    return np.where(paid, np.where(np.isinf(each), np.inf, per(each, interval)), 0.0)


def quantities(demand: Floats, interval: Floats) -> Floats:
    return demand * np.where(demand > 0, interval, 0.0)


def inventory_costs(buyers: Buyers, plan: Plan, site_holding: Floats | None = None) -> Floats:
    """Each customer's ordering and holding costs, with the stock that waits for it at its site."""
    paid = buyers.active & (plan.site_of >= 0)
    interval = np.where(paid, plan.interval, 0.0)
    holding = buyers.carrying * interval
    if site_holding is not None and plan.site_interval is not None:
        waiting = np.where(paid, plan.site_interval[plan.site_of], 0.0) - interval
        holding += site_holding[plan.site_of] * buyers.demand * np.maximum(waiting, 0.0)
    return yearly(buyers.order_cost, interval, paid) + holding / 2


def on_lanes(plan: Plan, values: Floats) -> Floats:
    """From sites × customers, the value on each customer's lane."""
    return values[plan.site_of, np.arange(len(plan.site_of))]


def unserved(buyers: Buyers, plan: Plan) -> list[str]:
    left_out = np.array(buyers.places.names)[plan.site_of < 0]
    return [f"No site serves {listed(left_out)}."] if len(left_out) else []


def missing_lanes(buyers: Buyers, sites: Places, plan: Plan, shipping: Floats) -> list[str]:
    return [
        f"Site {sites.names[plan.site_of[i]]!r} has no lane to {buyers.places.names[i]!r} within "
        "max_distance."
        for i in np.flatnonzero(np.isinf(on_lanes(plan, shipping)) & (plan.site_of >= 0))
    ]


def off_schedule(kind: str, places: Places, interval: Floats, base_period: float) -> list[str]:
    """Intervals that are not the base period times a power of two."""
    rows = np.flatnonzero(np.isfinite(interval) & (interval > 0))
    exponent = np.log2(interval[rows] / base_period)
    return [
        f"{kind} {places.names[i]!r} orders every {interval[i]:.10g} years, which is not the "
        f"base_period of {base_period:.10g} times a power of two."
        for i in rows[np.abs(exponent - np.rint(exponent)) > 1e-8]
    ]
