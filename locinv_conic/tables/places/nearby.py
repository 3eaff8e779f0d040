"""The cities near given coordinates: to name a site, and to see that a place is in its country."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from locinv_conic.errors import listed
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.places import gazetteer
from locinv_conic.tables.places.gazetteer import Town
from locinv_conic.tables.schema import SLIPS
from locinv_conic.tables.table import Table

_EARTH_KM = 6371.0
_SUBURBS_KM = 20.0
_INLAND_KM, _ABROAD_KM = 150.0, 80.0


def on_globe(points: Floats) -> Floats:
    """Longitudes and latitudes as points in space, in km."""
    longitude, latitude = np.radians(points).T
    ring = np.cos(latitude)
    axes = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return _EARTH_KM * np.column_stack(axes)


def town_names(points: Floats) -> list[str]:
    """For each point the largest city that is about as near as the nearest, and not yet used."""
    cities = gazetteer.cities()
    names: dict[str, None] = {}
    for distances, rows in zip(*_nearest(cities, points, 60), strict=True):
        near = [cities[row] for row in rows[distances <= distances[0] + _SUBURBS_KM]]
        near = [town for town in near if town.country == near[0].country]
        near.sort(key=lambda town: -town.population)
        choices = [town.name + f", {town.state}" * (town.country == "US") for town in near]
        name = next((choice for choice in choices if choice not in names), None)
        numbered = (f"{choices[0]} {k}" for k in range(2, len(points) + 2))
        names[name or next(choice for choice in numbered if choice not in names)] = None
    return list(names)


def checked_against_country(table: Table, country: str) -> Table:
    """Warn of places far from every city of their country, where one slip would explain it."""
    if (
        "latitude" not in table
        or "longitude" not in table
        or table.remarks.get("latitude") == "looked up"
    ):
        return table
    if not (country or "country" in table) or not gazetteer.available():
        return table
    frame, notes = table.frame.dropna(subset=["latitude", "longitude"]), list[str]()
    stated = frame["country"].astype(object) if "country" in table else np.full(len(frame), "")
    for name, rows in frame.groupby(np.where(stated == "", country, stated), sort=False):
        code = gazetteer.countries().get(gazetteer.plain(name))
        cities = [town for town in gazetteer.cities() if town.country == code] if code else []
        points = rows[["longitude", "latitude"]].to_numpy()
        away = _nearest(cities, points, 1)[0] if cities else np.zeros(len(rows))
        for question, mend in SLIPS.items() if (away > _ABROAD_KM).any() else ():
            mended = _nearest(cities, points @ np.array(mend), 1)[0]
            slipped = (away > _ABROAD_KM) & (mended < np.minimum(_INLAND_KM, away / 5))
            if slipped.any():
                which = rows["name"][slipped] if "name" in rows else rows.index[slipped]
                where = f"{table.source}, row {rows.index[slipped][0]}"
                warn(notes, f"{where}: not in the country {name!r}: {listed(which)}. {question}")
            away[slipped] = 0.0
    return table.noting(*notes)


def _nearest(towns: Sequence[Town], points: Floats, count: int) -> tuple[Floats, Ints]:
    from scipy.spatial import KDTree

    spots = np.array([(town.longitude, town.latitude) for town in towns])
    return KDTree(on_globe(spots)).query(on_globe(points), count)
