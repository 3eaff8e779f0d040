"""The three-echelon problem from its tables."""

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Places
from locinv_conic.problems.delivery.discrete import Shipments
from locinv_conic.problems.delivery.three_echelon import ThreeEchelon
from locinv_conic.problems.siting import CLOSED
from locinv_conic.tables.building import deliveries
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.lanes import lane_values
from locinv_conic.tables.building.places import distances


def build(inputs: Inputs) -> ThreeEchelon:
    sites = inputs.sites
    deliveries.refuse_limits(inputs, sites, ("capacity", "max_dispatches", "truck_capacity"))
    fields, suppliers = deliveries.network_fields(inputs), deliveries.suppliers(inputs)
    siting = fields["siting"]
    if not inputs.given("sites"):
        inputs.note("With no table of sites, each has the costs of the customer where it stands.")
    problem = ThreeEchelon(
        **fields,
        suppliers=suppliers,
        supply_lanes=_supply_lanes(inputs, siting.sites, suppliers.places),
        site_order_cost=inputs.numbers(sites, "order_cost"),
        site_holding_cost=deliveries.holding_costs(inputs, sites, siting.status != CLOSED),
        base_period=deliveries.base_period(inputs),
    )
    deliveries.check_holding_rises(
        inputs, problem.buyers, siting.sites, problem.site_holding_cost, problem.has_lane
    )
    return problem


def _supply_lanes(inputs: Inputs, sites: Places, suppliers: Places) -> Shipments:
    """`supply_lanes` overrides. A pair has no lane if its distance is unknown or infinite."""
    direct, table = distances(inputs, suppliers, sites), inputs.table("supply_lanes")
    if direct is None and not (table and "distance" in table):
        raise InputError(
            "The distances from suppliers to sites are unknown. Give coordinates for both, or a "
            "table supply_lanes with the columns site, supplier and distance."
        )
    shape = len(suppliers), len(sites)
    known = np.full(shape, np.inf) if direct is None else direct
    distance = lane_values(inputs, "supply_lanes", "distance", known)
    if table and direct is None:
        for row in np.flatnonzero(np.isnan(inputs.column(table, "distance")))[:1]:
            raise table.fault(
                int(row), "distance", "the cell is empty. Fill it in, or drop the row."
            )
    elif table and len(table) < known.size:
        inputs.note(
            f"Pairs of supplier and site that {table.source} leaves out are linked too. To rule "
            "one out, give it the distance inf."
        )
    costs = deliveries.shipment_costs(inputs, inputs.sites)
    dispatch, mileage = (
        lane_values(inputs, "supply_lanes", name, np.broadcast_to(values, shape)).T
        for name, values in zip(deliveries.SHIPMENT, costs, strict=True)
    )
    return deliveries.lanes_at(distance.T, dispatch, mileage)
