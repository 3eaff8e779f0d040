"""Multipliers of the rows that limit one site each, tuned site by site.

Such a multiplier changes only its own site's value, and gets a subgradient only while that site is
selected. Left to the dual method, each site in turn would look good by ignoring its limit.
"""

import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.columns import Columns, empty_columns
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.params import PricingParams
from locinv_conic.problems.base import Floats, Ints


class SiteLimits:
    """`columns` is scratch for the sets of the selected sites."""

    def __init__(self, master: Master, scale: Floats, params: PricingParams) -> None:
        rows, self._params = master.rows, params
        self.rows = np.flatnonzero(rows.site >= 0)
        self._site, self._size = rows.site[self.rows], rows.size[self.rows]
        self._if_open = rows.on_sites.times(np.ones(master.sites), len(rows))[self.rows]
        self._step, self._count = scale[self.rows] * params.limit_step, len(rows)
        self.columns: Columns = empty_columns(master, are_kept=False)

    def adjust(self, multipliers: Floats, is_selected: np.ndarray, tried: Ints) -> Ints:
        """Take a Newton step for each selected site that is far from its limits; return those.

        `tried` counts each site's steps, which get shorter.
        """
        entries, params = self.columns.entries, self._params
        used = slice(entries.first[self.columns.size])
        activity = np.bincount(entries.row[used], entries.value[used], self._count)[self.rows]
        excess, old = -(activity + self._if_open) / self._size, multipliers[self.rows]
        is_far = (excess > params.limit_band) | ((excess < -params.limit_band) & (old > 0))
        is_far &= is_selected[self._site] & (tried[self._site] < params.limit_steps)
        step = self._step * self._size * excess / (1 + excess.clip(0)) * 0.5 ** tried[self._site]
        multipliers[self.rows[is_far]] = (old + step)[is_far].clip(0)
        sites = np.unique(self._site[is_far])
        tried[sites] += 1
        return sites

    def restore(self, multipliers: Floats, before: Floats, sites: Ints) -> None:
        rows = self.rows[np.isin(self._site, sites)]
        multipliers[rows] = before[rows]
