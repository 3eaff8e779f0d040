"""Which lanes exist, how long they are and what they cost."""

from dataclasses import dataclass

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import TOLERANCE, Floats, Places
from locinv_conic.tables import limits
from locinv_conic.tables.building import network
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.layers import Layout
from locinv_conic.tables.building.matrices import lane_array
from locinv_conic.tables.table import Table

_AXES = ("scenario", "product", "site", "customer")
_NO_DISTANCES = (
    "Give latitude and longitude (or x and y) for customers and sites, a column 'distance' in "
    "lanes, or a table of distances."
)


@dataclass(frozen=True, eq=False)
class Lanes:
    """`distance` is sites × customers. `unit_cost` has axes for scenarios and products before."""

    distance: Floats | None
    unit_cost: Floats  # infinite where there is no lane within max_distance


def priced_lanes(inputs: Inputs, customers: Places, sites: Places) -> Lanes:
    """A lane costs its `unit_cost`, or else `transport_rate` times its distance."""
    _check_size(customers, sites)
    table, matrix = inputs.table("lanes"), inputs.matrix("lanes")
    layout = Layout(inputs, table, _AXES) if table else None
    length = _lengths(inputs, customers, sites, layout)
    if table and layout:
        cost = _listed_costs(inputs, table, layout, length)
    elif matrix:
        if inputs.given("transport_rate") and not inputs.given("distances"):
            raise InputError(
                f"{matrix.source} is a matrix of unit costs, to which transport_rate does not "
                "apply. If it holds distances, name it 'distances'; if not, drop transport_rate."
            )
        cost = lane_array(inputs, matrix)
    elif length is None:
        raise InputError(f"There is nothing to price transport by. {_NO_DISTANCES}")
    else:
        cost = _at_rate(length, inputs.setting("transport_rate"))
    cost = _within_reach(inputs, cost, length, shared=cost is length or matrix is not None)
    return Lanes(None if length is None else _for_reports(length), cost)


def lane_lengths(inputs: Inputs, customers: Places, sites: Places) -> Floats:
    """Sites × customers, infinite where there is no lane within `max_distance`.

    This is for the models that price a shipment and not a unit.
    """
    _check_size(customers, sites)
    table, matrix = inputs.table("lanes"), inputs.matrix("lanes")
    if matrix:
        raise InputError(
            f"{matrix.source} is a matrix of unit costs, which this model cannot use. If it holds "
            "distances, name it 'distances'."
        )
    layout = Layout(inputs, table, _AXES) if table else None
    length = _lengths(inputs, customers, sites, layout)
    if length is None:
        raise InputError(f"This model needs distances. {_NO_DISTANCES}")
    if table and layout:
        length = length + layout.spread(np.zeros(len(table)), np.inf)
        _refuse_unknown(table, layout, length, "distance", "the cell is empty")
        length[np.isnan(length)] = np.inf
    if length.shape[:2] != (1, 1):
        raise InputError("In this model lanes cannot differ by product or scenario.")
    return _within_reach(inputs, length, length, shared=True)[0, 0]


def lane_values(inputs: Inputs, table: str, column: str, base: Floats) -> Floats:
    """`base`, overridden by a column of "lanes" (sites × customers) if there is one.

    For "supply_lanes" the array is suppliers × sites.
    """
    lanes = inputs.table(table)
    if lanes is None or column not in lanes:
        return base
    kinds = ("site", "customer") if table == "lanes" else ("supplier", "site")
    return Layout(inputs, lanes, kinds).spread(inputs.column(lanes, column), base)


def _check_size(customers: Places, sites: Places) -> None:
    limits.check_size(
        f"the lanes between {len(customers):,} customers and {len(sites):,} sites",
        len(customers) * len(sites),
        limits.LANES,
        16,
        "List fewer candidates in a table of sites, or merge small customers.",
    )


def _lengths(
    inputs: Inputs, customers: Places, sites: Places, layout: Layout | None
) -> Floats | None:
    """With four axes; NaN where a length is unknown."""
    matrix = inputs.matrix("distances")
    if matrix:
        length = lane_array(inputs, matrix)
    else:
        direct = network.distances(inputs, sites, customers)
        length = None if direct is None else direct[None, None]  # type: ignore[assignment]
    if layout and "distance" in layout.table:
        stated = inputs.column(layout.table, "distance")
        return layout.spread(stated, np.nan if length is None else length)
    return length


def _listed_costs(inputs: Inputs, table: Table, layout: Layout, length: Floats | None) -> Floats:
    stated = inputs.column(table, "unit_cost")
    # -1 marks the lanes that exist and have no cost of their own.
    cost = layout.spread(stated, layout.spread(np.full(len(table), -1.0), np.inf))
    if (cost < 0).any():
        if length is None and "unit_cost" not in table:
            raise inputs.missing(table, "unit_cost", ", or a column 'distance'")
        rated = np.nan if length is None else _at_rate(length, inputs.setting("transport_rate"))
        cost = np.where(cost < 0, rated, cost)
        column = "unit_cost" if "unit_cost" in table else "distance"
        _refuse_unknown(table, layout, cost, column, "the lane has neither a cost nor a distance")
        if not np.isnan(stated).all() and not inputs.given("transport_rate"):
            message = "the cell is empty, so the lane costs 1 per distance. Set transport_rate."
            inputs.warn(str(table.fault(int(np.isnan(stated).argmax()), column, message)))
    if length is not None and inputs.given("max_distance"):
        known = np.where(np.isfinite(cost), length, 0.0)
        _refuse_unknown(table, layout, known, "distance", "max_distance needs this lane's distance")
    return cost


def _refuse_unknown(table: Table, layout: Layout, array: Floats, column: str, why: str) -> None:
    _, _, site, customer = layout.positions
    unknown = np.isnan(array)[:, :, site, customer].any(axis=(0, 1))
    if unknown.any():
        raise table.fault(int(unknown.argmax()), column, f"{why}. Fill it in, or drop the row.")


def _at_rate(length: Floats, rate: float) -> Floats:
    if rate == 0:
        return np.where(np.isfinite(length), 0.0, length)
    return length if rate == 1 else length * rate


def _within_reach(inputs: Inputs, cost: Floats, length: Floats | None, shared: bool) -> Floats:
    reach = inputs.setting("max_distance")
    if reach is None:
        return cost
    if length is None:
        raise InputError(f"max_distance is set, but the lanes have only costs. {_NO_DISTANCES}")
    shape = np.broadcast_shapes(cost.shape, length.shape)
    if shared or shape != cost.shape:
        cost = np.broadcast_to(cost, shape).copy()
    np.copyto(cost, np.inf, where=length > reach * (1 + TOLERANCE))
    return cost


def _for_reports(length: Floats) -> Floats:
    """The first layer's distances, completed from the others where it lacks a lane."""
    first, *others = length.reshape(-1, *length.shape[2:])
    for layer in others:
        first = np.where(np.isfinite(first), first, layer)
    return first
