"""Sites that ship straight to customers who hold the stock: PIII of Keskin 2007."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import (
    TOLERANCE,
    Bools,
    Description,
    Floats,
    Ints,
    NamedDesign,
    Price,
    used_share,
)
from locinv_conic.problems.delivery import lots, tables
from locinv_conic.problems.delivery.discrete import DeliveryNetwork
from locinv_conic.problems.delivery.plan import (
    Bill,
    Plan,
    inventory_costs,
    on_lanes,
    quantities,
    yearly,
)


@dataclass(frozen=True, eq=False)
class DirectDelivery(DeliveryNetwork):
    """`capacity` limits a site's summed order quantities, `max_dispatches` its orders a year."""

    model: ClassVar[str] = "direct_delivery"

    capacity: Floats
    max_dispatches: Floats
    truck_capacity: float | None = None

    def __post_init__(self) -> None:
        limits = [name for name, limit in self._limits().items() if np.isfinite(limit).any()]
        if self.truck_capacity is not None and limits:
            raise InputError(
                f"truck_capacity cannot be combined with {' or '.join(limits)}: trucks are "
                "supported with throughput and max_customers only. Remove one of them."
            )

    @cached_property
    def variant(self) -> str:
        features = {
            "-PC": np.isfinite(self.siting.throughput).any(),
            "-SC": np.isfinite(self.capacity).any(),
            "-DC": np.isfinite(self.max_dispatches).any(),
            "-TC": self.truck_capacity is not None,
        }
        return f"PIII{''.join(name for name, on in features.items() if on)} of Keskin 2007"

    @cached_property
    def limited(self) -> Bools:
        """The sites at which one customer's order quantity can depend on the others."""
        return np.isfinite(self.capacity) | np.isfinite(self.max_dispatches)

    @cached_property
    def root_demand_limit(self) -> Floats:
        return lots.root_demand_limit(self.capacity, self.max_dispatches)

    @cached_property
    def usable(self) -> Bools:
        """Sites × customers: the lanes whose customer would fit if it were alone."""
        alone = lots.fits(np.sqrt(self.buyers.demand), self.root_demand_limit[:, None])
        return self.has_lane & alone

    @cached_property
    def free_quantity(self) -> Floats:
        """Sites × customers: the best order where the site has no limit."""
        buyers = self.buyers
        if self.truck_capacity is None:
            return np.sqrt(2 * self.setup * buyers.demand / buyers.holding_cost)
        per_truck = np.maximum(self.setup - buyers.order_cost, 0.0)
        return lots.trucked_quantity(
            buyers.order_cost, per_truck, buyers.demand, buyers.holding_cost, self.truck_capacity
        )

    @cached_property
    def lane_cost(self) -> Floats:
        """Sites × customers: the yearly cost at `free_quantity`; ∞ where the lane is no use."""
        buyers, quantity = self.buyers, self.free_quantity
        setup = buyers.order_cost + (self.setup - buyers.order_cost) * self._trucks(quantity)
        cost = lots.per(setup * buyers.demand, quantity) + buyers.holding_cost * quantity / 2
        return np.where(self.usable, cost, np.inf)

    def limit_multipliers(self, site_of: Ints) -> tuple[Floats, Floats]:
        """What a unit of room and a dispatch are worth at each site.

        Both are 0 at a site whose customers cannot fit, so that the breach can still be costed.
        """
        buyers, multipliers = self.buyers, np.zeros((2, len(self.capacity)))
        for j in np.intersect1d(site_of, np.flatnonzero(self.limited)):
            i = np.flatnonzero((site_of == j) & buyers.active)
            if len(i) and lots.fits(np.sqrt(buyers.demand[i]).sum(), self.root_demand_limit[j]):
                multipliers[:, j] = lots.limit_multipliers(
                    self.setup[j, i],
                    buyers.demand[i],
                    buyers.holding_cost[i],
                    self.capacity[j],
                    self.max_dispatches[j],
                )
        return multipliers[0], multipliers[1]

    def plan(self, is_open: Bools, site_of: Ints) -> Plan:
        """An assignment with its best order quantities."""
        buyers, lanes = self.buyers, (site_of, np.arange(len(site_of)))
        quantity = self.free_quantity[lanes]
        if self.limited.any():
            room, dispatch = self.limit_multipliers(site_of)
            setup = self.setup[lanes] + dispatch[site_of]
            quantity = np.sqrt(setup * buyers.demand / (buyers.holding_cost / 2 + room[site_of]))
        interval = np.where(buyers.active, lots.per(quantity, buyers.demand), np.inf)
        return Plan(is_open, site_of, interval)

    def price(self, design: Plan) -> Price:
        violations, names = self.lane_violations(design), self.siting.sites.names
        units = {"capacity": "units of room", "max_dispatches": "dispatches a year"}
        for (name, limit), used in zip(self._limits().items(), self._use(design), strict=True):
            violations += [
                f"Site {names[j]!r} needs {used[j]:,.10g} {units[name]}, above its {name} of "
                f"{limit[j]:,.10g}."
                for j in np.flatnonzero(used > limit * (1 + TOLERANCE))
            ]
        return Price(self._bill(design).costs, tuple(violations))

    def describe(self, design: Plan) -> Description:
        amounts = (*self._use(design), design.at_sites(self.buyers.demand))
        limits = (*self._limits().values(), self.siting.throughput)
        fullest = np.fmax.reduce(list(map(used_share, amounts, limits)))
        bill, distance = self._bill(design), self.distances(design)
        described = tables.describe(self.buyers, self.siting.sites, design, bill, distance, fullest)
        if self.truck_capacity is not None:
            quantity = described.policies["order_quantity"].to_numpy()
            trucks = np.where(quantity > 0, self._trucks(quantity), 0)
            described.policies["trucks"] = trucks.astype(int)
        return self.with_rules(described, design)

    def design_from(self, named: NamedDesign) -> Plan:
        best, buyers = self.plan(*self.matched(named)), self.buyers
        stated = tables.intervals_from(named, "customer", buyers.places, buyers.demand)
        return replace(best, interval=np.where(np.isnan(stated), best.interval, stated))

    def obstacles(self) -> list[str]:
        names, demand = self.buyers.places.names, self.buyers.demand
        too_large = [
            f"Customer {names[i]!r} fits in no site that reaches it: its {demand[i]:,.10g} units a "
            "year are more than capacity × max_dispatches, which is at most "
            f"{self.root_demand_limit[self.has_lane[:, i]].max(initial=0) ** 2:,.10g}."
            for i in np.flatnonzero(~self.usable.any(axis=0))[:5]
        ]
        return (
            self.lane_obstacles()
            or too_large
            or self.siting.shortfall(
                "square root of capacity × max_dispatches",
                self.root_demand_limit,
                np.sqrt(demand).sum(),
                "as the sum of the square roots of its demands",
            )
        )

    def _limits(self) -> dict[str, Floats]:
        return {"capacity": self.capacity, "max_dispatches": self.max_dispatches}

    def _use(self, plan: Plan) -> tuple[Floats, Floats]:
        room = plan.at_sites(quantities(self.buyers.demand, plan.interval))
        return room, plan.at_sites(lots.per(self.buyers.active, plan.interval))

    def _trucks(self, quantity: Floats) -> Floats | float:
        return 1.0 if self.truck_capacity is None else lots.trucks(quantity, self.truck_capacity)

    def _bill(self, plan: Plan) -> Bill:
        buyers, nothing = self.buyers, np.zeros(len(plan.is_open))
        quantity = quantities(buyers.demand, plan.interval)
        shipping = on_lanes(plan, self.lanes.shipping) * self._trucks(quantity)
        transport = yearly(shipping, plan.interval, buyers.active & (plan.site_of >= 0))
        fixed = self.siting.fixed_cost * plan.is_open
        return Bill(transport, inventory_costs(buyers, plan), fixed, nothing, nothing)
