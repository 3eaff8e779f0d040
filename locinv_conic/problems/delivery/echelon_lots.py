"""Reorder intervals of one site that holds stock for its customers (Roundy 1985)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locinv_conic.problems.base import Floats
from locinv_conic.problems.delivery.lots import economic_interval, per, power_of_two


@dataclass(frozen=True, eq=False)
class Echelon:
    """Customers with positive demand behind one site.

    The last axis runs over customers and any before it over cases; what belongs to the site has a
    last axis of length 1. `carrying` is h_i D_i and `site_carrying` is h_j D_i, which is no more.
    Without a `base_period`, intervals are free: that is Roundy's relaxation.
    """

    setup: Floats
    carrying: Floats
    site_carrying: Floats
    base_period: float | None

    @cached_property
    def longest(self) -> Floats:
        """A customer's best interval while it is below the site's."""
        return self._rounded(economic_interval(self.setup, self.carrying - self.site_carrying))

    @cached_property
    def shortest(self) -> Floats:
        """A customer's best interval while it is above the site's."""
        return self._rounded(economic_interval(self.setup, self.carrying))

    def intervals(self, site_interval: Floats | float) -> Floats:
        return np.minimum(np.maximum(site_interval, self.shortest), self.longest)

    def costs(self, site_interval: Floats | float) -> Floats:
        """Each customer's least cost, with the stock that the site holds for it."""
        interval = self.intervals(site_interval)
        waiting = np.maximum(site_interval - interval, 0.0)
        holding = self.carrying * interval + self.site_carrying * waiting
        return per(self.setup, interval) + holding / 2

    def total(self, site_setup: Floats, site_interval: Floats) -> Floats:
        return per(site_setup, site_interval) + _sum(self.costs(site_interval))

    def best(self, site_setup: Floats) -> tuple[Floats, Floats]:
        """The site's best interval, and the least total cost."""
        if self.base_period is None:
            interval = self._relaxed_interval(site_setup)
            return interval, self.total(site_setup, interval)
        # The total is convex in the exponent, and doubling costs nothing below either start.
        alone = self._rounded(economic_interval(site_setup, _sum(self.site_carrying)))
        interval = np.maximum(alone, self.shortest.min(axis=-1, keepdims=True))
        cost = self.total(site_setup, interval)
        while True:
            doubled = self.total(site_setup, 2 * interval)
            if not (doubled < cost).any():
                return interval, cost
            interval = np.where(doubled < cost, 2 * interval, interval)
            cost = np.minimum(cost, doubled)

    def integer_ratio(self, site_setup: Floats) -> tuple[Floats, Floats, Floats]:
        """For one customer: the site's interval, the customer's, and the least cost.

        The site orders once for every m orders of the customer. The square of the cost is
        2 (S_0 / m + S_1)(h_0 m + h_1 − h_0) D, which is convex in m.
        """
        own = self.carrying - self.site_carrying
        ideal = np.sqrt(per(site_setup * own, self.setup * self.site_carrying))
        low = np.maximum(np.floor(ideal), 1.0)
        ratio = np.where(ideal**2 > low * (low + 1), low + 1, low)
        setup = site_setup + per(self.setup, 1 / ratio)
        site_interval = economic_interval(setup, self.site_carrying + own / ratio)
        return site_interval, site_interval / ratio, 2 * per(setup, site_interval)

    def _rounded(self, interval: Floats) -> Floats:
        return interval if self.base_period is None else power_of_two(interval, self.base_period)

    def _relaxed_interval(self, site_setup: Floats) -> Floats:
        """Between breakpoints the total is an EOQ cost; take the first piece that stops falling."""

        def along(entering: Floats, leaving: Floats) -> Floats:
            return np.concatenate(np.broadcast_arrays(entering, leaving, self.setup)[:2], axis=-1)

        breaks = along(self.shortest, self.longest)
        order = np.argsort(breaks, axis=-1)
        breaks = np.take_along_axis(breaks, order, axis=-1)
        setup, carrying = (
            np.maximum(np.take_along_axis(steps, order, axis=-1).cumsum(axis=-1), 0.0)
            for steps in (
                along(self.setup, -self.setup),
                along(self.carrying, self.site_carrying - self.carrying),
            )
        )
        ideal = np.maximum(economic_interval(site_setup + setup, carrying), breaks)
        ends = np.concatenate([breaks[..., 1:], np.full_like(breaks[..., :1], np.inf)], axis=-1)
        return np.where(ideal <= ends, ideal, np.inf).min(axis=-1, keepdims=True)


def _sum(values: Floats) -> Floats:
    return values.sum(axis=-1, keepdims=True)
