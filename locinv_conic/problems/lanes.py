"""The lanes from sites to customers: what a unit costs on each, and how long it is."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import TOLERANCE, Floats, Ints
from locinv_conic.problems.lane_values import (
    PRODUCT,
    Coordinates,
    Index,
    LaneList,
    LaneMatrix,
    LaneValues,
)

DENSE_CELLS = 250_000_000
_BLOCK_CELLS = 2**15  # fits the processor's cache


@dataclass(frozen=True, eq=False)
class Lanes:
    """A unit costs `scale[product]` times `costs`, or without those, `rate` times `lengths`.

    Every index is an integer or an array of them, and they broadcast. Nothing here holds sites ×
    customers, unless the user gave a matrix.
    """

    costs: LaneValues | None = None
    lengths: LaneValues | None = None
    rate: float = 1.0
    reach: float = np.inf  # no lane is longer
    scale: Floats = field(default_factory=lambda: np.ones(1))  # (P or 1,), the products' weights

    @classmethod
    def from_arrays(cls, unit_cost: Floats, distance: Floats | None = None) -> Lanes:
        """From costs as (S or 1, P or 1, J, I), and distances as (J, I)."""
        lengths = None if distance is None else LaneMatrix(distance[None, None])
        return cls(LaneMatrix(unit_cost), lengths)

    @property
    def shape(self) -> tuple[int, int]:
        """(J, I)."""
        return self._source.shape

    @property
    def layers(self) -> tuple[int, int]:
        """(S or 1, P or 1): along which axes the cost varies, other than by `scale`."""
        scenarios, products = self._source.layers
        if self.lengths is None or np.isinf(self.reach):
            return scenarios, products
        return max(scenarios, self.lengths.layers[0]), max(products, self.lengths.layers[1])

    @property
    def pairs(self) -> tuple[Ints, Ints] | None:
        """The only (sites, customers) that can be lanes, in order of site; None if any pair can."""
        return self._source.pairs if isinstance(self._source, LaneList) else None

    @property
    def coordinates(self) -> Coordinates | None:
        """The places, if costs follow from them alone: a nearer site is then never dearer."""
        return self._source if isinstance(self._source, Coordinates) else None

    def unit_cost(self, scenario: Index, product: Index, sites: Index, customers: Index) -> Floats:
        """c, infinite where there is no lane."""
        cost = self.unscaled_cost(scenario, product, sites, customers)
        return at_rate(cost, self.scale[product if len(self.scale) > 1 else 0])

    def unscaled_cost(
        self, scenario: Index, product: Index, sites: Index, customers: Index
    ) -> Floats:
        """c ÷ `scale[product]`."""
        index = scenario, product, sites, customers
        cost = length = self._source(*index)
        if self.costs is None:
            cost = at_rate(length, self.rate)
        if np.isfinite(self.reach):
            assert self.lengths is not None
            length = length if self.costs is None else self.lengths(*index)
            cost = np.where(length > self.reach * (1 + TOLERANCE), np.inf, cost)
        shape = np.broadcast_shapes(*map(np.shape, index))
        return cost if cost.shape == shape else np.broadcast_to(cost, shape).copy()

    def distance(self, sites: Index, customers: Index) -> Floats:
        """NaN where it is unknown. Where layers differ, it is that of the first with the lane."""
        found = np.full(np.broadcast_shapes(np.shape(sites), np.shape(customers)), np.nan)
        if self.lengths is not None:
            for s, p in np.ndindex(self.lengths.layers):
                length = self.lengths(s, p, sites, customers)
                np.copyto(found, length, where=np.isnan(found) & np.isfinite(length))
        return found

    def first_in_reach(self, scenario: int, product: int, sites: Ints) -> Ints:
        """(I,): the first of these sites that has a lane to each customer, or -1."""
        count, customers = self.shape
        rank = np.full(customers, len(sites))
        if self.pairs is not None:
            rank_of = np.full(count, len(sites))
            rank_of[sites] = np.arange(len(sites))
            exists = np.isfinite(self.unscaled_cost(scenario, product, *self.pairs))
            np.minimum.at(rank, self.pairs[1][exists], rank_of[self.pairs[0][exists]])
        else:
            waiting, first = np.arange(customers), 0
            while len(waiting) and first < len(sites):
                run = next(blocks(sites[first:], len(waiting)))
                exists = np.isfinite(self.unscaled_cost(scenario, product, run[:, None], waiting))
                reached = exists.any(axis=0)
                rank[waiting[reached]] = first + exists[:, reached].argmax(axis=0)
                waiting, first = waiting[~reached], first + len(run)
        return np.append(sites, -1)[rank]

    def dense(self) -> Floats:
        """c as (S or 1, P or 1, J, I)."""
        plain = np.isinf(self.reach) and (self.scale == 1).all()
        if isinstance(self.costs, LaneMatrix) and plain:
            return self.costs.values
        scenarios, products = self.layers
        products = max(products, len(self.scale) if np.ptp(self.scale) else 1)
        if (cells := scenarios * products * math.prod(self.shape)) > DENSE_CELLS:
            raise InputError(
                f"Too large: this method needs the cost of all {cells:,} lanes at once, and the "
                f"limit is {DENSE_CELLS:,}. Solve with the default method, or list fewer sites."
            )
        cost, customers = np.empty((scenarios, products, *self.shape)), np.arange(self.shape[1])
        for s, p in np.ndindex(scenarios, products):
            for sites in blocks(np.arange(self.shape[0]), len(customers)):
                cost[s, p, sites] = self.unit_cost(s, p, sites[:, None], customers)
        return cost

    def take(self, axis: int, rows: Ints) -> Lanes:
        """The lanes of these scenarios, products, sites or customers, for axis 0, 1, 2 or 3."""
        return replace(
            self,
            costs=self.costs and self.costs.take(axis, rows),
            lengths=self.lengths and self.lengths.take(axis, rows),
            scale=self.scale[rows] if axis == PRODUCT and len(self.scale) > 1 else self.scale,
        )

    def with_costs(self, unit_cost: Floats) -> Lanes:
        """The same distances, with these costs as (S or 1, P or 1, J, I)."""
        return Lanes(LaneMatrix(unit_cost), self.lengths)

    def rounded_down(self) -> Lanes:
        """With whole distances, as published p-median optima on coordinates have them."""
        assert isinstance(self.lengths, Coordinates)
        return replace(self, lengths=replace(self.lengths, rounded_down=True))

    @property
    def _source(self) -> LaneValues:
        source = self.costs or self.lengths
        assert source is not None
        return source


def at_rate(length: Floats, rate: Floats | float) -> Floats:
    """Rate times length. A lane that does not exist stays infinite at a rate of 0."""
    if np.all(rate):
        return length * rate
    return np.where(np.isfinite(length), np.nan_to_num(length, posinf=0.0) * rate, length)


def blocks(rows: Ints, width: int) -> Iterator[Ints]:
    """Runs of rows that stay small when each row stands for `width` numbers."""
    step = _BLOCK_CELLS // max(width, 1) + 1
    return (rows[first : first + step] for first in range(0, len(rows), step))
