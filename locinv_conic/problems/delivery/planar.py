"""One depot anywhere in the plane: PI and PII of Keskin 2007."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Description, Floats, NamedDesign, Places, Price
from locinv_conic.problems.delivery import tables
from locinv_conic.problems.delivery.echelon_lots import Echelon
from locinv_conic.problems.delivery.lots import economic_interval, per
from locinv_conic.problems.delivery.plan import (
    Bill,
    Buyers,
    Plan,
    inventory_costs,
    off_schedule,
    unserved,
    yearly,
)
from locinv_conic.problems.delivery.planar_boxes import Surface
from locinv_conic.problems.delivery.planar_geometry import Metric, Projection
from locinv_conic.problems.delivery.suppliers import Suppliers

TARIFFS = {"quantity": "Q", "quantity_distance": "Qd", "distance": "d"}


@dataclass(frozen=True, eq=False)
class Supply:
    """The one supplier, and what it costs the depot to order from it and to hold stock.

    `base_period` may be None with a single customer, who then follows an integer-ratio policy.
    """

    supplier: Suppliers
    order_cost: float
    holding_cost: float
    dispatch_cost: float
    mileage_cost: float
    base_period: float | None


@dataclass(frozen=True, eq=False)
class Legs:
    """The trips that are made: to each customer with demand, then from the supplier, if any."""

    points: Floats
    volume: Floats
    order_cost: Floats
    dispatch_cost: Floats
    mileage_cost: Floats


@dataclass(frozen=True, eq=False)
class Planar:
    """A shipment costs p + rQ, p + rQd or p + rd, by the `tariff`.

    `transport_rate`, per unit and distance, is used by the sequential baseline alone.
    """

    model: ClassVar[str] = "planar"

    buyers: Buyers
    dispatch_cost: Floats
    mileage_cost: Floats
    depot: str
    fixed_cost: float
    supply: Supply | None
    tariff: str
    metric: Metric
    projection: Projection | None
    transport_rate: float | None

    @property
    def variant(self) -> str:
        return f"{'PII' if self.supply else 'PI'}-{TARIFFS[self.tariff]} of Keskin 2007"

    @cached_property
    def legs(self) -> Legs:
        buyers, supply = self.buyers, self.supply
        columns = (buyers.demand, buyers.order_cost, self.dispatch_cost, self.mileage_cost)
        table = np.column_stack([self.flat(buyers.places.points), *columns])[buyers.active]
        if supply and len(table):
            point = self.flat(supply.supplier.places.points)[0]
            costs = supply.order_cost, supply.dispatch_cost, supply.mileage_cost
            table = np.vstack([table, [*point, buyers.demand.sum(), *costs]])
        return Legs(table[:, :2].copy(), *table[:, 2:].T.copy())

    @property
    def standing_cost(self) -> float:
        if self.supply is None or not self.buyers.active.any():
            return self.fixed_cost
        return self.fixed_cost + self.supply.supplier.fixed_cost[0]

    def flat(self, points: object) -> Floats:
        """The user's coordinates as points in the plane."""
        array = np.asarray(points, dtype=float)
        return self.projection.to_plane(array) if self.projection else array

    def charges(self, distance: Floats) -> tuple[Floats, Floats]:
        """For each leg: the transport paid per shipment, and that paid a year on its volume."""
        legs = self.legs
        if self.tariff == "distance":
            return legs.dispatch_cost + legs.mileage_cost * distance, np.zeros(1)
        per_unit = distance if self.tariff == "quantity_distance" else np.ones_like(distance)
        return legs.dispatch_cost, legs.mileage_cost * legs.volume * per_unit

    def surface(self, relaxed: bool = False) -> Surface:
        """The least cost at each location; if `relaxed`, with intervals that are free."""
        legs = self.legs

        def cost(distance: Floats) -> Floats:
            shipping, on_volume = self.charges(distance)
            stock = self.lots(np.maximum(legs.order_cost + shipping, 0.0), relaxed)[1]
            return self.standing_cost + on_volume.sum(axis=-1) + stock

        if self.tariff != "distance":
            return Surface(legs.points, self.metric, cost)
        # The cost is concave for as long as no replenishment costs less than nothing.
        floor = -per(legs.order_cost + legs.dispatch_cost, legs.mileage_cost)
        return Surface(legs.points, self.metric, cost, floor)

    def echelon(self, setup: Floats, relaxed: bool = False) -> Echelon:
        assert self.supply
        carrying = self.buyers.carrying[self.buyers.active]
        at_depot = self.supply.holding_cost * self.legs.volume[:-1]
        base_period = None if relaxed else self.supply.base_period
        return Echelon(setup[..., :-1], carrying, at_depot, base_period)

    def lots(self, setup: Floats, relaxed: bool = False) -> tuple[Floats, Floats]:
        """Each leg's best interval at these costs per replenishment, and their cost in all."""
        if self.supply is None or not self.buyers.active.any():
            carrying = self.buyers.carrying[self.buyers.active]
            return economic_interval(setup, carrying), np.sqrt(2 * setup * carrying).sum(axis=-1)
        echelon = self.echelon(setup, relaxed)
        if self.supply.base_period is None and not relaxed:
            at_depot, intervals, cost = echelon.integer_ratio(setup[..., -1:])
        else:
            at_depot, cost = echelon.best(setup[..., -1:])
            intervals = echelon.intervals(at_depot)
        return np.concatenate([intervals, at_depot], axis=-1), cost[..., 0]

    def plan(self, point: Floats) -> Plan:
        """The depot at a point of the plane, with the best intervals."""
        x, y = self.projection.to_globe(point) if self.projection else point
        return self._plan_at((float(x), float(y)))

    def price(self, design: Plan) -> Price:
        violations, supply = unserved(self.buyers, design), self.supply
        if supply:
            assert design.site_interval is not None
            assert design.supplier_of is not None
            volume = design.at_sites(self.buyers.demand)
            violations += supply.supplier.violations(design.supplier_of, volume)
            violations += self._off_schedule(design, design.site_interval, supply.base_period)
        return Price(self._bill(design).costs, tuple(violations))

    def describe(self, design: Plan) -> Description:
        places, supplier = self.buyers.places, self.supply.supplier if self.supply else None
        return tables.describe(
            self.buyers,
            Places((self.depot,), np.array([design.location]), places.geographic),
            design,
            self._bill(design),
            self._distances(design.location, self.flat(places.points)),
            np.array([np.nan]),
            supplier.places if supplier else None,
            supplier.throughput if supplier else None,
        )

    def design_from(self, named: NamedDesign) -> Plan:
        buyers, depot = self.buyers, Places((self.depot,))
        site_of = tables.assignment_from(named, buyers.places, depot)
        if named.location is None:
            plan = self.plan(
                self.surface().minimum().point if self.location_matters else self.middle
            )
        elif self.projection and abs(named.location[1]) > 90:
            raise InputError(
                f"{named.source}: the location {named.location} is not a longitude and a latitude."
            )
        else:
            plan = self._plan_at(named.location)
        plan.site_of[:] = site_of
        for owner, places, demand, interval in (
            ("customer", buyers.places, buyers.demand, plan.interval),
            ("site", depot, buyers.demand.sum(keepdims=True), plan.site_interval),
        ):
            if interval is not None:
                stated = tables.intervals_from(named, owner, places, demand)
                np.copyto(interval, stated, where=~np.isnan(stated))
        return plan

    def obstacles(self) -> list[str]:
        return self.supply.supplier.obstacles(self.buyers.demand.sum(), 1) if self.supply else []

    @property
    def location_matters(self) -> bool:
        return self.tariff != "quantity" and bool(self.legs.mileage_cost.any())

    @property
    def middle(self) -> Floats:
        """The centre of demand."""
        weights = self.buyers.demand if self.buyers.active.any() else None
        return np.average(self.flat(self.buyers.places.points), axis=0, weights=weights)

    def _distances(self, location: object, points: Floats) -> Floats:
        offsets = self.flat(location) - points
        if self.projection:
            # A depot on a customer comes back from the globe a rounding error away from it.
            offsets[np.abs(offsets) < 1e-14 * self.projection.radius] = 0.0
        return self.metric.length(*offsets.T)

    def _plan_at(self, location: tuple[float, float]) -> Plan:
        legs, active = self.legs, self.buyers.active
        shipping, _ = self.charges(self._distances(location, legs.points))
        best, _ = self.lots(legs.order_cost + shipping)
        interval = np.full(len(active), np.inf)
        interval[active] = best[: active.sum()]
        at_depot = supplier_of = None
        if self.supply:
            at_depot = best[-1:] if active.any() else np.array([np.inf])
            supplier_of = np.array([0 if active.any() else -1])
        everyone = np.zeros(len(active), dtype=np.int64)
        return Plan(np.array([True]), everyone, interval, at_depot, supplier_of, location)

    def _off_schedule(self, plan: Plan, at_depot: Floats, base_period: float | None) -> list[str]:
        if base_period is not None:
            return [
                *off_schedule("Site", Places((self.depot,)), at_depot, base_period),
                *off_schedule("Customer", self.buyers.places, plan.interval, base_period),
            ]
        shorter, longer = np.sort([at_depot[0], plan.interval.min()])
        ratio = longer / shorter if 0 < shorter < np.inf else 1.0
        if abs(ratio - round(ratio)) <= 1e-8 * ratio:
            return []
        return [
            f"One reorder interval is {ratio:.10g} times the other, which is not a whole number."
        ]

    def _bill(self, plan: Plan) -> Bill:
        buyers, legs, supply = self.buyers, self.legs, self.supply
        interval, count = plan.interval[buyers.active], int(buyers.active.sum())
        if plan.site_interval is not None and count:
            interval = np.append(interval, plan.site_interval)
        shipping, on_volume = self.charges(self._distances(plan.location, legs.points))
        on_legs = yearly(shipping, interval, legs.volume > 0) + on_volume
        transport = np.zeros(len(buyers.demand))
        transport[buyers.active] = on_legs[:count]
        return Bill(
            transport=np.where(plan.site_of >= 0, transport, 0.0),
            inventory=inventory_costs(
                buyers, plan, np.array([supply.holding_cost if supply else 0])
            ),
            fixed=np.array([self.fixed_cost]),
            inbound=on_legs[count:].sum(keepdims=True),
            ordering=per(legs.order_cost, interval)[count:].sum(keepdims=True),
            supplier_fixed=np.array([self.standing_cost - self.fixed_cost]),
        )
