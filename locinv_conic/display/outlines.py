"""Coasts, lakes and borders around a place. data/README.md says where they come from."""

from functools import cache
from importlib.resources import files

import numpy as np

from locinv_conic.problems.base import Floats

CREDIT = "Outlines: Natural Earth"

# In the order of drawing. The first two are closed rings.
LAYERS = ("land", "lakes", "states", "countries")

# In a view narrower than this many degrees, the coast is too coarse and puts towns in the sea.
_NARROWEST = 1.5


def outlines(low: Floats, high: Floats) -> dict[str, list[Floats]]:
    """Each layer's lines of (longitude, latitude), cut to a box. Longitudes may pass ±180."""
    found: dict[str, list[Floats]] = {layer: [] for layer in LAYERS}
    for layer, (lines, lows, highs) in _world().items():
        for turn in (-360.0, 0.0, 360.0):
            shift = np.array([turn, 0.0])
            near = ((lows + shift < high) & (highs + shift > low)).all(axis=1)
            found[layer] += [_cut(lines[k] + shift, low, high) for k in np.flatnonzero(near)]
    return found


def suit(low: Floats, high: Floats) -> bool:
    """Whether the outlines are fine enough for a view of this box."""
    return bool((high - low).max() >= _NARROWEST)


def _cut(line: Floats, low: Floats, high: Floats) -> Floats:
    """Drop each point that lies beyond the same sides of the box as both of its neighbours."""
    sides = np.hstack([line < low, line > high]) @ np.array([1, 2, 4, 8])
    hidden = (sides[1:-1] > 0) & (sides[1:-1] == sides[:-2]) & (sides[1:-1] == sides[2:])
    return line[np.r_[True, ~hidden, True]]


@cache
def _world() -> dict[str, tuple[list[Floats], Floats, Floats]]:
    """Each layer's lines, with the corners of their bounding boxes."""
    world = {}
    with (files(__package__) / "data" / "outlines.npz").open("rb") as file, np.load(file) as data:
        for layer in LAYERS:
            points = data["origin"] + data["scale"] * np.cumsum(data[f"{layer}_steps"].T, axis=0)
            starts = np.r_[0, np.cumsum(data[f"{layer}_lengths"])[:-1]]
            corners = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
            world[layer] = (np.split(points, starts[1:]), *corners)
    return world
