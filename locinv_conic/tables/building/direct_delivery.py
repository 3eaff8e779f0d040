"""The direct-delivery problem from its tables."""

from locinv_conic.problems.delivery.direct import DirectDelivery
from locinv_conic.tables.building import deliveries
from locinv_conic.tables.building.inputs import Inputs


def build(inputs: Inputs) -> DirectDelivery:
    return DirectDelivery(
        **deliveries.network_fields(inputs),
        capacity=inputs.numbers(inputs.sites, "capacity"),
        max_dispatches=inputs.numbers(inputs.sites, "max_dispatches"),
        truck_capacity=inputs.setting("truck_capacity"),
    )
