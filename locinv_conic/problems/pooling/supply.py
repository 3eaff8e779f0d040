"""The suppliers that feed the pools, and the terms on which each does."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from locinv_conic.problems.base import Bools, Floats, Ints, Places


class Terms(NamedTuple):
    """What the way in sets for each pool of a scenario; arrays are products × sites."""

    inbound_cost: Floats
    shipment_cost: Floats
    lead_time: Floats
    lead_time_sd: Floats


TERMS = Terms._fields


@dataclass(frozen=True, eq=False)
class Supply:
    """Each pool is fed by one of K suppliers, whose `TERMS` take the place of the site's own.

    The terms have four axes that broadcast to (S, P, J, K). Throughputs are annual volumes in each
    scenario, infinite where there is no limit.
    """

    places: Places
    fixed_cost: Floats  # (K,) paid once if any pool uses the supplier
    throughput: Floats  # (K,)
    unit_cost: Floats  # (P, K) not weighted by β; 0 for a product that is not made
    product_throughput: Floats  # (P, K)
    inbound_cost: Floats  # a, infinite where the supplier cannot feed the pool
    shipment_cost: Floats  # g
    lead_time: Floats  # L, days
    lead_time_sd: Floats  # σ_L, days
    distance: Floats | None = None  # (J, K), for reports; NaN where it is unknown
    makes: Bools | None = None  # (P, K), for messages; None if each makes everything

    @property
    def limited(self) -> bool:
        return bool(
            np.isfinite(self.throughput).any() or np.isfinite(self.product_throughput).any()
        )

    def take(self, axis: int, rows: Ints) -> Supply:
        """The supply of these scenarios, products or sites, for axis 0, 1 or 2."""
        terms = {name: getattr(self, name) for name in TERMS}
        changes = {n: a.take(rows, axis) for n, a in terms.items() if a.shape[axis] > 1}
        if axis == 1:
            changes["unit_cost"] = self.unit_cost[rows]
            changes["product_throughput"] = self.product_throughput[rows]
            changes["makes"] = None if self.makes is None else self.makes[rows]
        if axis == 2 and self.distance is not None:
            changes["distance"] = self.distance[rows]
        return replace(self, **changes)
