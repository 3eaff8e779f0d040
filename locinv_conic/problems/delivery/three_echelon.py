"""Suppliers, sites and customers, with stock at the last two: PIV of Keskin 2007."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from locinv_conic.errors import listed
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
from locinv_conic.problems.delivery import tables
from locinv_conic.problems.delivery.discrete import DeliveryNetwork, Shipments
from locinv_conic.problems.delivery.echelon_lots import Echelon
from locinv_conic.problems.delivery.plan import (
    Bill,
    Plan,
    inventory_costs,
    off_schedule,
    on_lanes,
    yearly,
)
from locinv_conic.problems.delivery.suppliers import Suppliers


@dataclass(frozen=True, eq=False)
class ThreeEchelon(DeliveryNetwork):
    """`supply_lanes` is sites × suppliers. A site with no demand to meet needs no supplier."""

    model: ClassVar[str] = "three_echelon"

    suppliers: Suppliers
    supply_lanes: Shipments
    site_order_cost: Floats
    site_holding_cost: Floats
    base_period: float

    @property
    def variant(self) -> str:
        return "PIV of Keskin 2007"

    @cached_property
    def site_setup(self) -> Floats:
        """Sites × suppliers: the cost of one replenishment; ∞ where there is no lane."""
        return self.site_order_cost[:, None] + self.supply_lanes.shipping

    @cached_property
    def largest_supply(self) -> Floats:
        """The most that each site can be sent in a year."""
        return np.where(np.isfinite(self.site_setup), self.suppliers.throughput, 0.0).max(axis=1)

    @cached_property
    def usable(self) -> Bools:
        """Sites × customers: the lanes whose site can be supplied with that customer's demand."""
        return self.has_lane & (
            self.buyers.demand <= self.largest_supply[:, None] * (1 + TOLERANCE)
        )

    def echelon(self, site: int, customers: Ints) -> Echelon:
        carrying = self.buyers.carrying[customers]
        at_site = self.site_holding_cost[site] * self.buyers.demand[customers]
        # Only a design that uses a lane which does not exist can have the dearer stock at the site.
        at_site = np.minimum(at_site, carrying)
        return Echelon(self.setup[site, customers], carrying, at_site, self.base_period)

    def plan(
        self, is_open: Bools, site_of: Ints, supplier_of: Ints, stated: Floats | None = None
    ) -> Plan:
        """A network with its best intervals, around those `stated` for sites."""
        interval, site_interval = np.full(len(site_of), np.inf), np.full(len(is_open), np.inf)
        for j, customers in self._members(site_of).items():
            echelon, setup = self.echelon(j, customers), self._inbound(supplier_of)[j]
            if stated is not None and not np.isnan(stated[j]):
                site_interval[j] = stated[j]
            else:
                setup = self.site_order_cost[j] + (setup if np.isfinite(setup) else 0.0)
                site_interval[j] = echelon.best(np.array([setup]))[0][0]
            interval[customers] = echelon.intervals(site_interval[j])
        supplier_of = np.where(np.isfinite(site_interval), supplier_of, -1)
        return Plan(is_open, site_of, interval, site_interval, supplier_of)

    def price(self, design: Plan) -> Price:
        assert design.site_interval is not None
        assert design.supplier_of is not None
        sites, volume = self.siting.sites, design.at_sites(self.buyers.demand)
        cut_off = (volume > 0) & np.isinf(self._inbound(design.supplier_of))
        violations = [
            *self.lane_violations(design),
            *(
                f"Site {sites.names[j]!r} has no lane from a supplier."
                for j in np.nonzero(cut_off)[0]
            ),
            *self.suppliers.violations(design.supplier_of, volume),
            *off_schedule("Site", sites, design.site_interval, self.base_period),
            *off_schedule("Customer", self.buyers.places, design.interval, self.base_period),
        ]
        return Price(self._bill(design).costs, tuple(violations))

    def describe(self, design: Plan) -> Description:
        siting = self.siting
        described = tables.describe(
            self.buyers,
            siting.sites,
            design,
            self._bill(design),
            self.distances(design),
            used_share(design.at_sites(self.buyers.demand), siting.throughput),
            self.suppliers.places,
            self.suppliers.throughput,
        )
        return self.with_rules(described, design)

    def design_from(self, named: NamedDesign) -> Plan:
        (is_open, site_of), buyers, sites = self.matched(named), self.buyers, self.siting.sites
        volume = Plan(is_open, site_of, buyers.demand).at_sites(buyers.demand)
        supplier_of = tables.suppliers_from(named, sites, self.suppliers.places)
        if ((volume > 0) & (supplier_of < 0)).any():
            supplier_of = self._best_suppliers(site_of, volume, supplier_of)
        at_sites = tables.intervals_from(named, "site", sites, volume)
        plan = self.plan(is_open, site_of, supplier_of, at_sites)
        stated = tables.intervals_from(named, "customer", buyers.places, buyers.demand)
        np.copyto(plan.interval, stated, where=~np.isnan(stated))
        return plan

    def obstacles(self) -> list[str]:
        names, demand = self.buyers.places.names, self.buyers.demand
        stranded = [
            f"Customer {listed([names[i]])} needs {demand[i]:,.10g} units a year, but no supplier "
            "can send that much to a site that reaches it: the most is "
            f"{self.largest_supply[self.has_lane[:, i]].max(initial=0):,.10g}."
            for i in np.flatnonzero(~self.usable.any(axis=0))[:5]
        ]
        return (
            self.lane_obstacles()
            or stranded
            or self.suppliers.obstacles(demand.sum(), self.siting.most_sites)
        )

    def _members(self, site_of: Ints) -> dict[int, Ints]:
        """The customers with demand of each site that has any."""
        site_of = np.where(self.buyers.active, site_of, -1)
        return {int(j): np.flatnonzero(site_of == j) for j in np.unique(site_of) if j >= 0}

    def _inbound(self, supplier_of: Ints) -> Floats:
        shipping = self.supply_lanes.shipping[np.arange(len(supplier_of)), supplier_of]
        return np.where(supplier_of >= 0, shipping, np.inf)

    def _best_suppliers(self, site_of: Ints, volume: Floats, stated: Ints) -> Ints:
        cost = np.full(self.site_setup.shape, np.inf)
        for j, customers in self._members(site_of).items():
            links = np.isfinite(self.site_setup[j])
            if stated[j] >= 0:
                links &= np.arange(len(links)) == stated[j]
            _, least = self.echelon(j, customers).best(self.site_setup[j, links, None])
            cost[j, links] = least[:, 0]
        return np.where(stated >= 0, stated, self.suppliers.cheapest(cost, volume))

    def _bill(self, plan: Plan) -> Bill:
        assert plan.site_interval is not None
        assert plan.supplier_of is not None
        buyers = self.buyers
        served, stocked = buyers.active & (plan.site_of >= 0), plan.at_sites(buyers.demand) > 0
        used = np.isin(np.arange(len(self.suppliers.places)), plan.supplier_of)
        return Bill(
            transport=yearly(on_lanes(plan, self.lanes.shipping), plan.interval, served),
            inventory=inventory_costs(buyers, plan, self.site_holding_cost),
            fixed=self.siting.fixed_cost * plan.is_open,
            inbound=yearly(self._inbound(plan.supplier_of), plan.site_interval, stocked),
            ordering=yearly(self.site_order_cost, plan.site_interval, stocked),
            supplier_fixed=self.suppliers.fixed_cost * used,
        )
