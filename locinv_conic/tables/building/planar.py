"""The planar problem from its tables."""

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Places
from locinv_conic.problems.delivery.plan import Buyers
from locinv_conic.problems.delivery.planar import Planar, Supply
from locinv_conic.problems.delivery.planar_geometry import Metric, Projection
from locinv_conic.tables.building import deliveries
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.places import EARTH_RADIUS_KM
from locinv_conic.tables.schema import KM_PER
from locinv_conic.tables.table import Table

_METRICS = {
    "euclidean": Metric(),
    "squared_euclidean": Metric(squared=True),
    "manhattan": Metric(1),
}
_LIMITS = (
    *("capacity", "throughput", "max_customers", "max_dispatches"),
    *("truck_capacity", "max_distance", "min_throughput"),
)


def build(inputs: Inputs) -> Planar:
    for table in filter(None, map(inputs.table, ("sites", "suppliers"))):
        if len(table) != 1:
            raise InputError(
                f"{table.source} has {len(table):,} rows, but the planar model places one depot, "
                "with one supplier or none. To choose among several, use the direct_delivery or "
                "the three_echelon model."
            )
    for table in filter(None, [inputs.table("rules")]):
        raise InputError(
            f"{table.source}: the planar model places one depot, and cannot keep to rules. Remove "
            "the table, or use the direct_delivery or the three_echelon model."
        )
    unlisted = Table("sites", "The table of sites", pd.DataFrame({"name": ["depot"]}))
    depot, buyers = inputs.table("sites") or unlisted, deliveries.buyers(inputs)
    deliveries.refuse_limits(inputs, depot, _LIMITS)
    name = inputs.text(depot, "name")[0]
    supply = _supply(inputs, depot, name, buyers) if inputs.given("suppliers") else None
    dispatch, mileage = deliveries.shipment_costs(inputs, inputs.customers)
    deliveries.warn_if_distance_is_free(inputs, inputs.customers)
    metric = inputs.setting("metric")
    return Planar(
        buyers=buyers,
        dispatch_cost=dispatch,
        mileage_cost=mileage,
        depot=name,
        fixed_cost=float(inputs.numbers(depot, "fixed_cost", 0.0)[0]),
        supply=supply,
        tariff=inputs.setting("tariff"),
        metric=_METRICS.get(metric) or Metric(metric),
        projection=_projection(inputs, buyers.places, supply),
        transport_rate=deliveries.transport_rate(inputs),
    )


def _supply(inputs: Inputs, depot: Table, name: str, buyers: Buyers) -> Supply:
    everywhere = np.ones(1, dtype=bool)
    holding = deliveries.holding_costs(inputs, depot, everywhere)
    deliveries.check_holding_rises(inputs, buyers, Places((name,)), holding, everywhere[:, None])
    dispatch, mileage = deliveries.shipment_costs(inputs, depot)
    any_ratio = len(buyers.demand) == 1 and not inputs.given("base_period")
    if any_ratio:
        inputs.note("With one customer and no base_period, the policy is the best integer ratio.")
    return Supply(
        supplier=deliveries.suppliers(inputs),
        order_cost=float(inputs.numbers(depot, "order_cost")[0]),
        holding_cost=float(holding[0]),
        dispatch_cost=float(dispatch[0]),
        mileage_cost=float(mileage[0]),
        base_period=None if any_ratio else deliveries.base_period(inputs),
    )


def _projection(inputs: Inputs, customers: Places, supply: Supply | None) -> Projection | None:
    kinds = {"customers": customers} | ({"suppliers": supply.supplier.places} if supply else {})
    points = []
    for kind, places in kinds.items():
        if places.points is None or places.geographic != customers.geographic:
            raise InputError(
                f"The planar model needs the position of the {kind}: give x and y, or latitude and "
                "longitude, the same in every table."
            )
        points.append(places.points)
    if not customers.geographic:
        return None
    radius = EARTH_RADIUS_KM / KM_PER[inputs.setting("distance_unit")]
    return Projection.about(np.vstack(points), radius)
