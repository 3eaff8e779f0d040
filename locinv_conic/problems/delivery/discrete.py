"""Buyers, candidate sites and the lanes between them: the ground of both discrete models."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from locinv_conic.problems.base import Bools, Description, Floats, Ints, NamedDesign
from locinv_conic.problems.delivery.lots import economic_interval, per
from locinv_conic.problems.delivery.plan import Buyers, Plan, missing_lanes, on_lanes, unserved
from locinv_conic.problems.delivery.tables import assignment_from
from locinv_conic.problems.rules import Flows, rule_table
from locinv_conic.problems.siting import CLOSED, OPEN, Siting


@dataclass(frozen=True, eq=False)
class Shipments:
    """The cost of one shipment, p + r d, as sites × destinations; ∞ where there is no lane."""

    shipping: Floats
    dispatch_cost: Floats
    distance: Floats

    def estimate(self, order_cost: Floats, demand: Floats, holding: Floats, axis: int) -> Floats:
        """Transport per unit, at the lot sizes of someone who does not know the distances yet.

        The buyer's own values come broadcast to the lanes; `axis` runs over its alternatives.
        """
        exists = np.isfinite(self.shipping)

        def mean(values: Floats) -> Floats:
            total = np.where(exists, values, 0.0).sum(axis, keepdims=True)
            return per(total, exists.sum(axis, keepdims=True))

        setup = order_cost + mean(self.dispatch_cost)
        setup = np.where(setup > 0, setup, mean(self.shipping))
        quantity = economic_interval(setup * demand, holding)
        return np.where(exists, np.where(demand > 0, per(self.shipping, quantity), 0.0), np.inf)

    def at_rate(self, transport_rate: float) -> Floats:
        """Transport per unit, at one rate per unit and distance."""
        exists = np.isfinite(self.shipping)
        return np.where(exists, transport_rate * np.where(exists, self.distance, 0.0), np.inf)


@dataclass(frozen=True, eq=False)
class DeliveryNetwork:
    """`transport_rate`, per unit and distance, is used by the sequential baseline alone."""

    siting: Siting
    buyers: Buyers
    lanes: Shipments
    transport_rate: float | None

    @cached_property
    def has_lane(self) -> Bools:
        return np.isfinite(self.lanes.shipping) & (self.siting.status != CLOSED)[:, None]

    @cached_property
    def setup(self) -> Floats:
        """Sites × customers: the cost of one replenishment, and 0 where there is no lane."""
        shipping = self.lanes.shipping
        return np.where(np.isfinite(shipping), self.buyers.order_cost + shipping, 0.0)

    def transport_estimate(self) -> Floats:
        """Sites × customers: the yearly transport cost that the sequential baseline goes by."""
        buyers = self.buyers
        if self.transport_rate is None:
            unit = self.lanes.estimate(buyers.order_cost, buyers.demand, buyers.holding_cost, 0)
        else:
            unit = self.lanes.at_rate(self.transport_rate)
        return np.where(self.has_lane, np.where(self.has_lane, unit, 0.0) * buyers.demand, np.inf)

    def lane_violations(self, plan: Plan) -> list[str]:
        siting = self.siting
        return [
            *siting.opening_violations(plan.is_open),
            *unserved(self.buyers, plan),
            *missing_lanes(self.buyers, siting.sites, plan, self.lanes.shipping),
            *siting.serving_violations(plan.is_open, self.flows(plan)),
        ]

    def lane_obstacles(self) -> list[str]:
        siting, demand = self.siting, self.buyers.demand
        largest = np.where(self.has_lane, siting.throughput[:, None], -1.0).argmax(axis=0)
        largest[~self.has_lane.any(axis=0)] = -1
        return (
            siting.opening_obstacles()
            or siting.serving_obstacles(largest, demand, np.ones(len(demand), dtype=bool))
            or siting.volume_obstacles(demand, len(demand))
            or siting.minimum_obstacles(demand.sum())
        )

    def flows(self, plan: Plan) -> Flows:
        return Flows(plan.site_of[None], self.buyers.demand[None], self.distances(plan)[None])

    def with_rules(self, described: Description, plan: Plan) -> Description:
        if not self.siting.rules:
            return described
        rules = rule_table(self.siting, plan.is_open, [self.flows(plan)])
        return replace(described, extra={"rules": rules} | described.extra)

    def matched(self, named: NamedDesign) -> tuple[Bools, Ints]:
        siting = self.siting
        site_of = assignment_from(named, siting.customers, siting.sites)
        return named.open_mask(siting.sites.names) | (siting.status == OPEN), site_of

    def distances(self, plan: Plan) -> Floats:
        return on_lanes(plan, self.lanes.distance)
