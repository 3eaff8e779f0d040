"""Which lanes exist, how long they are and what they cost."""

from dataclasses import replace

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Places
from locinv_conic.problems.lane_values import LaneList, LaneMatrix, LaneValues
from locinv_conic.problems.lanes import Lanes, at_rate
from locinv_conic.tables import limits
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.layers import Layout, PairLayout
from locinv_conic.tables.building.matrices import lane_array
from locinv_conic.tables.building.places import coordinates, every_distance

_AXES = ("scenario", "product", "site", "customer")
_FEWER = "List fewer candidates in a table of sites, or merge small customers."
NO_DISTANCES = (
    "Give latitude and longitude (or x and y) for customers and sites, a column 'distance' in "
    "lanes, or a table of distances."
)


def priced_lanes(
    inputs: Inputs, customers: Places, sites: Places, annual_demand: Floats, weight: Floats
) -> Lanes:
    """A lane costs what it states, or else `transport_rate` × its distance × the product's weight.

    `annual_demand` is scenarios × products × customers.
    """
    table, matrix = inputs.table("lanes"), inputs.matrix("lanes")
    if matrix or inputs.given("distances"):
        _check_dense_size(customers, sites)
    elif table is None:
        pairs = len(customers) * len(sites)
        limits.check_size(_between(customers, sites), pairs, limits.PAIRS, 0, _FEWER)
    lengths, reach = _lengths(inputs, customers, sites), inputs.setting("max_distance")
    if table is not None:
        lanes = _listed(inputs, PairLayout(inputs, table, _AXES), lengths, annual_demand, weight)
    elif matrix:
        if inputs.given("transport_rate") and not inputs.given("distances"):
            raise InputError(
                f"{matrix.source} is a matrix of unit costs, to which transport_rate does not "
                "apply. If it holds distances, name it 'distances'; if not, drop transport_rate."
            )
        lanes = Lanes(LaneMatrix(lane_array(inputs, matrix)), lengths)
    elif lengths is None:
        raise InputError(f"There is nothing to price transport by. {NO_DISTANCES}")
    else:
        lanes = Lanes(None, lengths, inputs.setting("transport_rate"), scale=weight)
    if reach is not None and lanes.lengths is None:
        raise InputError(f"max_distance is set, but the lanes have only costs. {NO_DISTANCES}")
    return lanes if reach is None else replace(lanes, reach=reach)


def lane_lengths(inputs: Inputs, customers: Places, sites: Places) -> Floats:
    """Sites × customers, infinite where there is no lane within `max_distance`.

    This is for the models that price a shipment and not a unit.
    """
    _check_dense_size(customers, sites)
    table, matrix = inputs.table("lanes"), inputs.matrix("lanes")
    if matrix:
        raise InputError(
            f"{matrix.source} is a matrix of unit costs, which this model cannot use. If it holds "
            "distances, name it 'distances'."
        )
    lengths = _lengths(inputs, customers, sites)
    if table is not None:
        layout = PairLayout(inputs, table, _AXES)
        length = _listed_lengths(inputs, layout, lengths)
        lengths = None
        if length is not None:
            length = np.where(layout.present, length, np.inf)
            _refuse_unknown(layout, np.isnan(length), "distance", "the cell is empty")
            lengths = LaneList(layout.keys, length, layout.ends)
    if lengths is None:
        raise InputError(f"This model needs distances. {NO_DISTANCES}")
    if lengths.layers != (1, 1):
        raise InputError("In this model lanes cannot differ by product or scenario.")
    length, reach = every_distance(lengths), inputs.setting("max_distance")
    if reach is not None:
        length[length > reach * (1 + TOLERANCE)] = np.inf
    return length


def lane_values(inputs: Inputs, table: str, column: str, base: Floats) -> Floats:
    """`base`, overridden by a column of "lanes" (sites × customers) if there is one.

    For "supply_lanes" the array is suppliers × sites.
    """
    lanes = inputs.table(table)
    if lanes is None or column not in lanes:
        return base
    kinds = ("site", "customer") if table == "lanes" else ("supplier", "site")
    return Layout(inputs, lanes, kinds).spread(inputs.column(lanes, column), base)


def _between(customers: Places, sites: Places) -> str:
    return f"the lanes between {len(customers):,} customers and {len(sites):,} sites"


def _check_dense_size(customers: Places, sites: Places) -> None:
    pairs = len(customers) * len(sites)
    limits.check_size(_between(customers, sites), pairs, limits.LANES, 16, _FEWER)


def _lengths(inputs: Inputs, customers: Places, sites: Places) -> LaneValues | None:
    matrix = inputs.matrix("distances")
    if matrix:
        return LaneMatrix(lane_array(inputs, matrix))
    return coordinates(inputs, sites, customers)


def _listed(
    inputs: Inputs,
    layout: PairLayout,
    lengths: LaneValues | None,
    annual_demand: Floats,
    weight: Floats,
) -> Lanes:
    table, length = layout.table, _listed_lengths(inputs, layout, lengths)
    cost, scale = _stated_costs(inputs, layout, annual_demand), np.ones(1)
    rated = np.isnan(cost)
    if rated.any():
        column = next((name for name in ("unit_cost", "annual_cost") if name in table), "distance")
        if length is None and column == "distance":
            raise inputs.missing(table, "unit_cost", ", or a column 'distance'")
        by_rate: Floats = np.full(1, np.nan)
        if length is not None:
            by_rate = at_rate(length, inputs.setting("transport_rate"))
        if not np.isfinite(cost).any():
            scale = weight
        else:
            by_rate = at_rate(by_rate, weight[:, None] if np.ptp(weight) else weight[0])
        cost = np.where(rated, by_rate, cost)
        _refuse_unknown(
            layout, np.isnan(cost), column, "the lane has neither a cost nor a distance"
        )
        if scale is not weight and not inputs.given("transport_rate"):
            message = "the cell is empty, so the lane costs 1 per distance. Set transport_rate."
            inputs.warn(str(table.fault(layout.first_row(rated), column, message)))
    if length is not None and inputs.given("max_distance"):
        unknown = np.isfinite(cost) & np.isnan(length)
        _refuse_unknown(layout, unknown, "distance", "max_distance needs this lane's distance")
    if length is not None and "distance" in table:
        lengths = LaneList(layout.keys, length, layout.ends)
    return Lanes(LaneList(layout.keys, cost, layout.ends), lengths, scale=scale)


def _listed_lengths(inputs: Inputs, layout: PairLayout, direct: LaneValues | None) -> Floats | None:
    """Scenarios × products × pairs; NaN where a length is unknown."""
    known = None
    if direct is not None:
        s, p = np.indices(direct.layers)[..., None]
        known = direct(s, p, *layout.pairs).reshape(*direct.layers, -1)
    if "distance" not in layout.table:
        return known
    stated = inputs.column(layout.table, "distance")
    return layout.spread(stated, np.nan if known is None else known)


def _stated_costs(inputs: Inputs, layout: PairLayout, annual_demand: Floats) -> Floats:
    """Scenarios × products × pairs: infinite without a lane, and NaN where it states no cost."""
    table = layout.table
    unit, yearly = inputs.column(table, "unit_cost"), inputs.column(table, "annual_cost")
    stated = np.where(np.isnan(unit), yearly, unit)
    cost = layout.spread(stated, np.where(layout.present, np.nan, np.inf))
    is_total = np.isnan(unit) & ~np.isnan(yearly)
    if not is_total.any():
        return cost

    def where(rows: Bools) -> Bools:
        return layout.spread(np.where(np.isnan(stated), np.nan, rows), 0.0) > 0

    # A total that names no product is for all that the customer buys.
    customers, of_one = layout.pairs[1], is_total & (layout.positions[1] >= 0)
    demand = annual_demand.sum(axis=1, keepdims=True)[..., customers]
    if of_one.any():
        demand = np.where(where(of_one), annual_demand[..., customers], demand)
    units = np.where(where(is_total) & np.isfinite(cost), demand, 1.0)
    if (lost := (units == 0) & (cost > 0)).any():
        message = "there is no demand to carry this cost, so it is not counted."
        inputs.warn(str(table.fault(layout.first_row(lost), "annual_cost", message)))
    return np.divide(cost, units, out=np.zeros(units.shape), where=units > 0)


def _refuse_unknown(layout: PairLayout, unknown: Bools, column: str, why: str) -> None:
    if unknown.any():
        message = f"{why}. Fill it in, or drop the row."
        raise layout.table.fault(layout.first_row(unknown), column, message)
