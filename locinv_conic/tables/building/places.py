"""Named places and the distances between them, for every model."""

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats, Places
from locinv_conic.problems.lane_values import Coordinates, LaneValues
from locinv_conic.problems.lanes import Lanes
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.schema import KM_PER

EARTH_RADIUS_KM = 6371.0088


def places(inputs: Inputs, kind: str) -> Places:
    """The names and any coordinates of each "customer", "site" or "supplier"."""
    table, names = inputs.owner(kind), inputs.names(kind)
    if table is None:
        raise InputError(f"There is no table of {kind}s, and this model needs one.")
    for axes in (("longitude", "latitude"), ("x", "y")):
        if any(axis in table and table.frame[axis].notna().any() for axis in axes):
            priced = inputs.given("lanes") or inputs.given("distances")
            priced |= kind == "supplier" and inputs.given("supply_lanes")
            if priced and any(np.isnan(inputs.column(table, axis)).any() for axis in axes):
                inputs.warn(f"{table.source}: some coordinates are missing, so none are used.")
                return Places(names)
            points = np.column_stack([inputs.numbers(table, axis) for axis in axes])
            return Places(names, points, geographic=axes[0] == "longitude")
    if kind != "customer" and set(names) <= set(inputs.names("customer")):
        customers = places(inputs, "customer")
        if customers.points is not None:
            inputs.note(f"Each {kind} stands where the customer of its name does.")
            rows = inputs.keys("customer")[0].get_indexer(names)
            return Places(names, customers.points[rows], customers.geographic)
    return Places(names)


def coordinates(inputs: Inputs, origins: Places, destinations: Places) -> Coordinates | None:
    """What gives the distances by road, from great circles or a plane; None without coordinates."""
    if origins.points is None or destinations.points is None:
        return None
    if origins.geographic != destinations.geographic:
        raise InputError(
            "One table of places has latitude and longitude, and another has x and y. Give the "
            "same kind of coordinates in all of them."
        )
    stretch = inputs.setting("road_factor") if inputs.given("road_factor") else 1.0
    if origins.geographic:
        stretch *= 2 * EARTH_RADIUS_KM / KM_PER[inputs.setting("distance_unit")]
    return Coordinates.between(origins, destinations, stretch)


def distances(inputs: Inputs, origins: Places, destinations: Places) -> Floats | None:
    """Origins × destinations; None if coordinates are missing."""
    found = coordinates(inputs, origins, destinations)
    return None if found is None else every_distance(found)


def every_distance(lengths: LaneValues) -> Floats:
    """A new array of origins × destinations."""
    return Lanes(lengths=lengths).dense()[0, 0]
