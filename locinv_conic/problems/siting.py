"""The rules on which sites open and whom they serve, shared by every discrete model."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from locinv_conic.errors import listed
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints, Places, fill_omitted, omitted
from locinv_conic.problems.rules import Flows, Rule

CLOSED, CANDIDATE, OPEN = -1, 0, 1

_MOST_PER_SITE = 20  # beyond this many demands for each site, counting them proves little


@dataclass(frozen=True, eq=False)
class Siting:
    """Customers, candidate sites, and the limits that do not depend on stock.

    Arrays run over sites, and infinity means no limit. `own_customer` is the customer that a site
    must serve if it opens, or -1. A site with sizes is there once for each, under the same name:
    at most one of these copies opens, and exactly one if their status is OPEN.
    """

    customers: Places
    sites: Places
    fixed_cost: Floats
    status: Ints
    throughput: Floats
    max_customers: Floats
    own_customer: Ints
    min_sites: int = 0
    max_sites: int | None = None
    min_throughput: Floats = field(default_factory=omitted)  # least annual volume, if open
    location: Ints = field(default_factory=omitted)  # each copy's physical site; nondecreasing
    sizes: tuple[str, ...] = ()  # the size of each copy; "" for a site without sizes
    rules: tuple[Rule, ...] = ()

    def __post_init__(self) -> None:
        count = len(self.sites)
        fill_omitted(self, min_throughput=np.zeros(count), location=np.arange(count))

    @cached_property
    def first_copies(self) -> Ints:
        """The first copy of each physical site."""
        return np.flatnonzero(np.diff(self.location, prepend=-1))

    @cached_property
    def locations(self) -> Places:
        """The physical sites."""
        return self.sites.take(self.first_copies)

    @property
    def most_sites(self) -> int:
        """The most sites that can be open at once."""
        usable = self._count(self.status != CLOSED)
        return usable if self.max_sites is None else min(usable, self.max_sites)

    def label(self, site: int | np.integer) -> str:
        """A site's name and size, for a message."""
        size = self.sizes[site] if self.sizes else ""
        return repr(self.sites.names[site]) + (f" in size {size!r}" if size else "")

    def opening_violations(self, is_open: Bools) -> list[str]:
        names, count = self.locations.names, int(is_open.sum())
        opened = np.bincount(self.location[is_open], minlength=len(names))
        wanted = np.unique(self.location[self.status == OPEN])
        found = [f"Site {names[n]!r} must be open." for n in wanted[opened[wanted] == 0]]
        found += [
            f"Site {self.label(j)} must be closed."
            for j in np.flatnonzero(is_open & (self.status == CLOSED))
        ]
        found += [
            f"Site {names[n]!r} is open in several sizes." for n in np.flatnonzero(opened > 1)
        ]
        if count < self.min_sites:
            found.append(f"{count} sites are open, but min_sites is {self.min_sites}.")
        if self.max_sites is not None and count > self.max_sites:
            found.append(f"{count} sites are open, but max_sites is {self.max_sites}.")
        for rule in self.rules:
            found += [] if rule.counts_lanes else rule.violations(rule.value(self, is_open))
        return found

    def serving_violations(
        self, is_open: Bools, flows: Flows, where: str = "", needed: Bools | None = None
    ) -> list[str]:
        """Breaches by one scenario's assignment. `needed` marks demand, with a site or without."""
        site_of, sites = flows.site_of, len(self.sites)
        served = site_of >= 0
        volume = np.bincount(site_of[served], flows.volume[served], sites)
        heads = np.bincount(site_of[served], minlength=sites)
        if len(site_of) > 1 and (heads > self.max_customers).any():
            pairs = np.unique(site_of[served] * len(self.customers) + np.nonzero(served)[1])
            heads = np.bincount(pairs // len(self.customers), minlength=sites)
        found = [
            f"Site {self.label(j)} serves customers{where} but is not open."
            for j in np.flatnonzero((heads > 0) & ~is_open)
        ]
        found += [
            f"Site {self.label(j)} handles {volume[j]:,.10g} units a year{where}, above its "
            f"throughput of {self.throughput[j]:,.10g}."
            for j in np.flatnonzero(volume > self.throughput * (1 + TOLERANCE))
        ]
        found += [
            f"Site {self.label(j)} handles {volume[j]:,.10g} units a year{where}, below its "
            f"min_throughput of {self.min_throughput[j]:,.10g}."
            for j in np.flatnonzero(is_open & (volume < self.min_throughput * (1 - TOLERANCE)))
        ]
        found += [
            f"Site {self.label(j)} serves {heads[j]} customers{where}, above its max_customers of "
            f"{self.max_customers[j]:g}."
            for j in np.flatnonzero(heads > self.max_customers)
        ]
        for j in np.flatnonzero(is_open & (self.own_customer >= 0)):
            i = self.own_customer[j]
            if (site_of[(served if needed is None else needed)[:, i], i] != j).any():
                found.append(f"Site {self.label(j)} does not serve its own customer{where}.")
        for rule in self.rules:
            if rule.counts_lanes:
                found += rule.violations(rule.value(self, is_open, flows), where)
        return found

    def opening_obstacles(self, must_serve: bool = True) -> list[str]:
        required, usable = self._count(self.status == OPEN), self._count(self.status != CLOSED)
        if self.min_sites > usable:
            return [f"min_sites is {self.min_sites}, but only {usable} sites may open."]
        if self.max_sites is not None and self.max_sites < self.min_sites:
            return [f"min_sites is {self.min_sites}, above max_sites of {self.max_sites}."]
        if self.most_sites < required:
            return [f"{required} sites have the status 'open', but max_sites is {self.max_sites}."]
        if self.most_sites == 0 and must_serve:
            cause = "max_sites is 0" if usable else "every site has the status 'closed'"
            return [f"No site may open: {cause}."]
        return []

    def serving_obstacles(
        self, largest: Ints, volume: Floats, required: Bools, where: str = ""
    ) -> list[str]:
        """Customers that no site can take.

        `largest` is the site of greatest throughput that may open and reaches each, or -1.
        """
        names, cut_off = self.customers.names, np.flatnonzero(required & (largest < 0))
        if len(cut_off):
            return [
                f"No site can reach {listed(self.customers.names_of(cut_off))}{where}: there is no "
                "lane within max_distance from a site that may open."
            ]
        most = self.throughput[largest]
        return [
            f"Customer {names[i]!r} needs {volume[i]:,.10g} units a year{where}, but the largest "
            f"throughput among the sites that reach it is {most[i]:,.10g}. One site serves all of "
            "a customer's demand: to split it, list the customer in several rows."
            for i in np.flatnonzero(required & (volume > most * (1 + TOLERANCE)))[:5]
        ]

    def volume_obstacles(self, volumes: Floats, customers: int, where: str = "") -> list[str]:
        """What the sites cannot take even when the largest open. No volume may be split."""
        found = self.shortfall("throughput", self.throughput, volumes.sum(), f"units a year{where}")
        found += self.shortfall("max_customers", self.max_customers, customers, f"customers{where}")
        return found or self._unsplittable(volumes, where)

    def minimum_obstacles(self, volume: float, where: str = "") -> list[str]:
        """Minimum throughputs that the whole of the demand cannot fill."""
        possible = (self.status != CLOSED) & (self.min_throughput <= self.throughput)
        least = np.minimum.reduceat(
            np.where(possible, self.min_throughput, np.inf), self.first_copies
        )
        wanted = np.isin(np.arange(len(least)), self.location[self.status == OPEN])
        for j in self.first_copies[wanted & np.isinf(least)][:1]:
            return [
                f"Site {self.label(j)} must be open, but its min_throughput of "
                f"{self.min_throughput[j]:,.10g} is above its throughput of "
                f"{self.throughput[j]:,.10g}."
            ]
        others = np.sort(least[~wanted])[: max(self.min_sites - wanted.sum(), 0)]
        need = least[wanted].sum() + others[np.isfinite(others)].sum()
        if volume >= need * (1 - TOLERANCE):
            return []
        return [
            f"The min_throughput of the {wanted.sum() + len(others)} sites that must open adds up "
            f"to {need:,.10g} at least, but the demand is {volume:,.10g} units a year{where}."
        ]

    def shortfall(self, name: str, limits: Floats, need: float, unit: str) -> list[str]:
        """Say by how much the sum of a limit falls short of `need`, if it does."""
        total = self.largest(limits).sum()
        if need <= total * (1 + TOLERANCE):
            return []
        return [
            f"The network needs at least {need:,.10g} {unit}, but the {name} of the "
            f"{self.most_sites} sites that can open adds up to {total:,.10g} at most: "
            f"{need - total:,.6g} short."
        ]

    def largest(self, limits: Floats) -> Floats:
        """The greatest limits that can be open together."""
        best = np.maximum.reduceat(np.where(self.status == CLOSED, 0.0, limits), self.first_copies)
        return np.sort(best)[::-1][: self.most_sites]

    def _count(self, copies: Bools) -> int:
        """The physical sites among these."""
        return len(np.unique(self.location[copies]))

    def _unsplittable(self, volumes: Floats, where: str) -> list[str]:
        """A site holds ⌊throughput ÷ v⌋ of the demands that are v or more."""
        limits = self.largest(self.throughput)
        if np.isinf(limits).any():
            return []
        large = np.sort(volumes[volumes > 0])[::-1][: _MOST_PER_SITE * len(limits)]
        for count in np.unique(np.geomspace(1, len(large) or 1, 200).astype(int))[: len(large)]:
            count = (large >= large[count - 1]).sum()
            places = int((limits * (1 + TOLERANCE) // large[count - 1]).sum())
            if places < count:
                return [
                    f"The demand of {volumes.sum():,.10g} units a year{where} fits in the sites' "
                    f"throughput of {limits.sum():,.10g} only if it is split between sites: "
                    f"{count} demands are {large[count - 1]:,.10g} or more, and the sites can take "
                    f"{places} of those whole."
                ]
        return []
