"""Places, distances and siting rules, for every model."""

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats, Ints, Places
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN, Siting
from locinv_conic.tables.building.coordinates import warn_of_strays
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.schema import KM_PER

EARTH_RADIUS_KM = 6371.0088

_BLOCK_CELLS = 2**15
_STATUS = {"": CANDIDATE, "candidate": CANDIDATE, "open": OPEN, "closed": CLOSED}


def places(inputs: Inputs, kind: str) -> Places:
    """The names and any coordinates of each "customer", "site" or "supplier"."""
    table, names = inputs.owner(kind), inputs.names(kind)
    if table is None:
        raise InputError(f"There is no table of {kind}s, and this model needs one.")
    for axes in (("longitude", "latitude"), ("x", "y")):
        if any(axis in table and table.frame[axis].notna().any() for axis in axes):
            priced = inputs.given("lanes") or inputs.given("distances")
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


def distances(inputs: Inputs, origins: Places, destinations: Places) -> Floats | None:
    """Origins × destinations, on great circles or a plane; None if coordinates are missing."""
    if origins.points is None or destinations.points is None:
        return None
    if origins.geographic != destinations.geographic:
        raise InputError(
            "One table of places has latitude and longitude, and another has x and y. Give the "
            "same kind of coordinates in all of them."
        )
    if not origins.geographic:
        return _straight(origins.points, destinations.points)
    # Chords of the unit sphere become arcs in place, so there is only ever one large matrix.
    arcs = _straight(_on_sphere(origins.points) / 2, _on_sphere(destinations.points) / 2)
    np.arcsin(np.minimum(arcs, 1.0, out=arcs), out=arcs)
    arcs *= 2 * EARTH_RADIUS_KM / KM_PER[inputs.setting("distance_unit")]
    return arcs


def siting(inputs: Inputs, customers: Places, sites: Places, distance: Floats | None) -> Siting:
    table = inputs.sites
    free = "fixed_cost" not in table and not inputs.given("fixed_cost")
    if free:
        inputs.warn(f"{table.source} has no fixed_cost, and no setting gives one: sites are free.")
    inputs.positions(inputs.customers, "site", "current_site")
    warn_of_strays(inputs, inputs.customers, customers, customers)
    if table is not inputs.customers:
        warn_of_strays(inputs, table, sites, customers)
    return Siting(
        customers=customers,
        sites=sites,
        fixed_cost=inputs.numbers(table, "fixed_cost", 0.0 if free else None),
        status=np.array([_STATUS[word] for word in inputs.text(table, "status")], dtype=np.int64),
        throughput=inputs.numbers(table, "throughput"),
        max_customers=inputs.numbers(table, "max_customers"),
        own_customer=_own_customers(inputs, sites),
        min_sites=inputs.setting("min_sites") or 0,
        max_sites=inputs.setting("max_sites"),
        distance=distance,
    )


def _own_customers(inputs: Inputs, sites: Places) -> Ints:
    if not inputs.setting("serve_own_site"):
        return np.full(len(sites), -1)
    own = inputs.keys("customer")[0].get_indexer(sites.names).astype(np.int64)
    if (own < 0).all():
        inputs.warn("serve_own_site has no effect: no site has the name of a customer.")
    return own


def _straight(origins: Floats, destinations: Floats) -> Floats:
    """In blocks that fit the processor's cache. scipy's cdist is slower to import than to run."""
    squares = np.zeros((len(origins), len(destinations)))
    axes, rows = destinations.T.copy(), _BLOCK_CELLS // len(destinations) + 1
    for first in range(0, len(origins), rows):
        for starts, ends in zip(origins[first : first + rows].T, axes, strict=True):
            squares[first : first + rows] += (starts[:, None] - ends) ** 2
    return np.sqrt(squares, out=squares)


def _on_sphere(points: Floats) -> Floats:
    longitude, latitude = np.radians(points).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
