"""What the deterministic models read alike: buyers, shipments, and what they cannot take."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Bools, Floats, Places
from locinv_conic.problems.delivery.discrete import Shipments
from locinv_conic.problems.delivery.plan import Buyers
from locinv_conic.problems.delivery.suppliers import Suppliers
from locinv_conic.problems.lanes import Lanes
from locinv_conic.tables.building.demand import annual_demand
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.lanes import lane_lengths, lane_values
from locinv_conic.tables.building.places import places
from locinv_conic.tables.building.rules import read_rules
from locinv_conic.tables.building.siting import read_siting
from locinv_conic.tables.building.sizes import Copies
from locinv_conic.tables.table import Table

SHIPMENT = ("dispatch_cost", "mileage_cost")


def buyers(inputs: Inputs) -> Buyers:
    for name in ("demand", "products", "scenarios"):
        if inputs.given(name):
            raise InputError(
                f"The {inputs.setting('model')} model has one product and a certain demand, given "
                f"with the customers, so it cannot take the table {name!r}. Remove the table, or "
                "use the risk_pooling model."
            )
    _refuse_study(inputs)
    table, demand = inputs.customers, annual_demand(inputs)
    holding = holding_costs(inputs, table, demand > 0)
    order_cost = inputs.numbers(table, "order_cost")
    return Buyers(places(inputs, "customer"), demand, order_cost, holding)


def holding_costs(inputs: Inputs, table: Table, stocked: Bools) -> Floats:
    holding = inputs.numbers(table, "holding_cost")
    for row in np.flatnonzero(stocked & (holding == 0))[:1]:
        message = "with a holding cost of 0 the best order has no end. Give a cost above 0."
        raise _holding_fault(inputs, table, int(row), message)
    return np.where(holding > 0, holding, 1.0)


def check_holding_rises(
    inputs: Inputs, customers: Buyers, sites: Places, site_holding: Floats, linked: Bools
) -> None:
    """`linked` is sites × customers."""
    cheaper = linked & customers.active & (customers.holding_cost < site_holding[:, None])
    for j, i in np.argwhere(cheaper)[:1]:
        raise _holding_fault(
            inputs,
            inputs.customers,
            int(i),
            f"customer {customers.places.names[i]!r} has the holding cost "
            f"{customers.holding_cost[i]:.10g}, below the {site_holding[j]:.10g} of site "
            f"{sites.names[j]!r}. The model needs stock to cost at least as much at a customer as "
            "at any site that can serve it; both are local costs, not echelon costs.",
        )


def shipment_costs(inputs: Inputs, table: Table) -> list[Floats]:
    """The dispatch and mileage costs of deliveries to each row."""
    return [inputs.numbers(table, name) for name in SHIPMENT]


def lanes_at(distance: Floats, dispatch: Floats, mileage: Floats) -> Shipments:
    exists = np.isfinite(distance)
    shipping = np.where(exists, dispatch + mileage * np.where(exists, distance, 0.0), np.inf)
    return Shipments(shipping, np.broadcast_to(dispatch, shipping.shape), distance)


def network_fields(inputs: Inputs) -> dict[str, Any]:
    """The fields of a `DeliveryNetwork`."""
    customers, sites = buyers(inputs), places(inputs, "site")
    distance = lane_lengths(inputs, customers.places, sites)
    dispatch, mileage = (
        lane_values(inputs, "lanes", name, np.broadcast_to(values, distance.shape))
        for name, values in zip(SHIPMENT, shipment_costs(inputs, inputs.customers), strict=True)
    )
    warn_if_distance_is_free(inputs, inputs.customers, inputs.table("lanes"))
    siting = read_siting(inputs, customers.places, sites, Copies(inputs))
    lanes = Lanes.from_arrays(distance[None, None], distance)
    rules = read_rules(inputs, siting.location, customers.demand[None, None], lanes)
    return {
        "siting": replace(siting, rules=rules),
        "buyers": customers,
        "lanes": lanes_at(distance, dispatch, mileage),
        "transport_rate": transport_rate(inputs),
    }


def suppliers(inputs: Inputs) -> Suppliers:
    """The settings `fixed_cost` and `throughput` are the sites', and do not apply here."""
    named, table = places(inputs, "supplier"), inputs.table("suppliers")
    assert table is not None
    return Suppliers(
        named,
        inputs.numbers(table, "fixed_cost", 0.0, setting=False),
        inputs.numbers(table, "throughput", setting=False),
    )


def base_period(inputs: Inputs) -> float:
    if not inputs.given("base_period"):
        raise InputError(
            "The setting base_period is required: every reorder interval is this many years times "
            "a power of two. For a week, pass --set base_period=0.01923."
        )
    return inputs.setting("base_period")


def transport_rate(inputs: Inputs) -> float | None:
    if not inputs.given("transport_rate"):
        return None
    inputs.note(
        "transport_rate guides the sequential baseline only. Shipments are priced by dispatch_cost "
        "and mileage_cost."
    )
    return inputs.setting("transport_rate")


def warn_if_distance_is_free(inputs: Inputs, *tables: Table | None) -> None:
    if not inputs.given("mileage_cost") and not any(t and "mileage_cost" in t for t in tables):
        inputs.warn(
            "No mileage_cost is given, so a delivery to a customer costs the same at any distance."
        )


def refuse_limits(inputs: Inputs, sites: Table, names: Iterable[str]) -> None:
    """A limit that a model cannot keep is refused, since ignoring it would break it."""
    for name in names:
        in_table = name in sites and np.isfinite(inputs.column(sites, name)).any()
        if in_table or inputs.given(name):
            where = f"column {name!r} of {sites.source}" if in_table else f"setting {name}"
            raise InputError(
                f"The {inputs.setting('model')} model cannot keep to a {name}. Remove the {where}, "
                "or use the direct_delivery model."
            )


def _refuse_study(inputs: Inputs) -> None:
    """What only risk pooling has would change the answer, so it is not passed over."""
    found = [f"the table {name!r}" for name in ("sizes", "production") if inputs.given(name)]
    for name, table, none in (
        ("unserved_cost", inputs.customers, np.inf),
        ("review_period", inputs.sites, 0.0),
    ):
        if name in table and (table.frame[name].fillna(none) != none).any():
            found.append(f"the column {name!r} of {table.source}")
        elif inputs.given(name) and inputs.setting(name) not in (none, None):
            found.append(f"the setting {name}")
    if found:
        raise InputError(
            f"The {inputs.setting('model')} model cannot take {' or '.join(found)}. Remove that, "
            "or use the risk_pooling model."
        )


def _holding_fault(inputs: Inputs, table: Table, row: int, message: str) -> InputError:
    if np.isnan(inputs.column(table, "holding_cost")[row]):
        return InputError(f"Setting holding_cost: {message}")
    return table.fault(row, "holding_cost", message)
