"""Three ways to hold a number for each lane: coordinates, a matrix, and a list.

Each is called with integer arrays (scenario, product, sites, customers) that broadcast, and gives
infinity for a pair that it does not have. The result may lack the axes along which it is constant.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from locinv_conic.problems.base import Floats, Ints, Places

Index = Ints | np.integer | int
SCENARIO, PRODUCT, SITE, CUSTOMER = range(4)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Distances on a plane or on great circles, worked out when they are asked for.

    `origins` and `destinations` are axes × places. On the globe they lie on a sphere of diameter
    1, where the arcsine of a chord is the arc.
    """

    origins: Floats
    destinations: Floats
    geographic: bool
    stretch: float = 1.0  # the road factor, times the globe's diameter if geographic
    rounded_down: bool = False  # as in the p-median problems on TSPLIB's points

    layers = (1, 1)
    complete = True  # every pair has one value, in all layers

    @classmethod
    def between(cls, origins: Places, destinations: Places, stretch: float = 1.0) -> Coordinates:
        return cls(_axes(origins), _axes(destinations), origins.geographic, stretch)

    @property
    def shape(self) -> tuple[int, int]:
        return self.origins.shape[1], self.destinations.shape[1]

    def __call__(self, scenario: Index, product: Index, sites: Index, customers: Index) -> Floats:
        length = np.zeros(np.broadcast_shapes(np.shape(sites), np.shape(customers)))
        for starts, ends in zip(self.origins, self.destinations, strict=True):
            length += (starts[sites] - ends[customers]) ** 2
        np.sqrt(length, out=length)
        if self.geographic:
            np.arcsin(np.minimum(length, 1.0, out=length), out=length)
        length *= self.stretch
        return np.floor(length, out=length) if self.rounded_down else length

    def take(self, axis: int, rows: Ints) -> Coordinates:
        if axis == SITE:
            return replace(self, origins=self.origins.take(rows, axis=1))
        if axis == CUSTOMER:
            return replace(self, destinations=self.destinations.take(rows, axis=1))
        return self


@dataclass(frozen=True, eq=False)
class LaneMatrix:
    values: Floats  # (S or 1, P or 1, J, I)

    complete = False

    @property
    def layers(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    @property
    def shape(self) -> tuple[int, int]:
        return self.values.shape[2], self.values.shape[3]

    def __call__(self, scenario: Index, product: Index, sites: Index, customers: Index) -> Floats:
        return self.values[(*_layer(self.layers, scenario, product), sites, customers)]

    def take(self, axis: int, rows: Ints) -> LaneMatrix:
        shared = axis < SITE and self.layers[axis] == 1
        return self if shared else LaneMatrix(self.values.take(rows, axis))


@dataclass(frozen=True, eq=False)
class LaneList:
    keys: Ints  # site × I + customer, increasing; at least one
    values: Floats  # (S or 1, P or 1, keys)
    shape: tuple[int, int]  # (J, I)

    complete = False

    @property
    def layers(self) -> tuple[int, int]:
        return self.values.shape[0], self.values.shape[1]

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The site and the customer of each key."""
        return np.divmod(self.keys, self.shape[1])

    def __call__(self, scenario: Index, product: Index, sites: Index, customers: Index) -> Floats:
        wanted = np.asarray(sites, dtype=np.int64) * self.shape[1] + customers
        found = np.minimum(np.searchsorted(self.keys, wanted), len(self.keys) - 1)
        values = self.values[(*_layer(self.layers, scenario, product), found)]
        return np.where(self.keys[found] == wanted, values, np.inf)

    def take(self, axis: int, rows: Ints) -> LaneList:
        if axis < SITE:
            shared = self.layers[axis] == 1
            return self if shared else replace(self, values=self.values.take(rows, axis))
        ends, shape = list(self.pairs), list(self.shape)
        kept, new = _matches(ends[axis - SITE], rows)
        ends = [end[kept] for end in ends]
        ends[axis - SITE], shape[axis - SITE] = new, len(rows)
        if not len(kept):
            nothing = np.full((*self.layers, 1), np.inf)
            return LaneList(np.zeros(1, dtype=np.int64), nothing, (shape[0], shape[1]))
        keys = ends[0] * shape[1] + ends[1]
        order = np.argsort(keys, kind="stable")
        return LaneList(keys[order], self.values[..., kept[order]], (shape[0], shape[1]))


LaneValues = Coordinates | LaneMatrix | LaneList


def _axes(places: Places) -> Floats:
    assert places.points is not None
    if not places.geographic:
        return np.array(places.points.T, dtype=float, order="C")
    longitude, latitude = np.radians(places.points).T
    ring = np.cos(latitude)
    return np.array([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]) / 2


def _layer(layers: tuple[int, int], scenario: Index, product: Index) -> tuple[Index, Index]:
    return scenario if layers[0] > 1 else 0, product if layers[1] > 1 else 0


def _matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Every (a, b) with left[a] == right[b]."""
    order = np.argsort(right, kind="stable")
    first = np.searchsorted(right[order], left, "left")
    count = np.searchsorted(right[order], left, "right") - first
    a = np.repeat(np.arange(len(left)), count)
    return a, order[first[a] + np.arange(len(a)) - (np.cumsum(count) - count)[a]]
