"""The rules on which sites open and whom they serve, shared by every discrete model."""

from dataclasses import dataclass, field

import numpy as np

from locinv_conic.errors import listed
from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints, Places, fill_omitted, omitted
from locinv_conic.problems.rules import Rule

CLOSED, CANDIDATE, OPEN = -1, 0, 1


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

    @property
    def most_sites(self) -> int:
        """The most sites that can be open at once."""
        usable = int((self.status != CLOSED).sum())
        return usable if self.max_sites is None else min(usable, self.max_sites)

    def opening_violations(self, is_open: Bools) -> list[str]:
        names, count = np.array(self.sites.names), int(is_open.sum())
        found = [f"Site {listed([n])} must be open." for n in names[~is_open & (self.status > 0)]]
        found += [f"Site {listed([n])} must be closed." for n in names[is_open & (self.status < 0)]]
        if count < self.min_sites:
            found.append(f"{count} sites are open, but min_sites is {self.min_sites}.")
        if self.max_sites is not None and count > self.max_sites:
            found.append(f"{count} sites are open, but max_sites is {self.max_sites}.")
        return found

    def serving_violations(
        self, is_open: Bools, site_of: Ints, annual_demand: Floats, where: str = ""
    ) -> list[str]:
        """Breaches by one assignment, products × customers, in which -1 marks nothing to serve."""
        sites, customers = self.sites.names, self.customers.names
        served = site_of >= 0
        used, customer = site_of[served], np.nonzero(served)[1]
        volume = np.bincount(used, annual_demand[served], len(sites))
        pairs = np.unique(used * len(customers) + customer)
        heads = np.bincount(pairs // len(customers), minlength=len(sites))
        found = [
            f"Site {sites[j]!r} serves customers{where} but is not open."
            for j in np.flatnonzero((heads > 0) & ~is_open)
        ]
        found += [
            f"Site {sites[j]!r} handles {volume[j]:,.10g} units a year{where}, above its "
            f"throughput of {self.throughput[j]:,.10g}."
            for j in np.flatnonzero(volume > self.throughput * (1 + TOLERANCE))
        ]
        found += [
            f"Site {sites[j]!r} serves {heads[j]} customers{where}, above its max_customers of "
            f"{self.max_customers[j]:g}."
            for j in np.flatnonzero(heads > self.max_customers)
        ]
        for j in np.flatnonzero(is_open & (self.own_customer >= 0)):
            i = self.own_customer[j]
            if (site_of[served[:, i], i] != j).any():
                found.append(f"Site {sites[j]!r} does not serve its own customer{where}.")
        return found

    def opening_obstacles(self) -> list[str]:
        required, usable = int((self.status == OPEN).sum()), int((self.status != CLOSED).sum())
        if self.min_sites > usable:
            return [f"min_sites is {self.min_sites}, but only {usable} sites may open."]
        if self.max_sites is not None and self.max_sites < self.min_sites:
            return [f"min_sites is {self.min_sites}, above max_sites of {self.max_sites}."]
        if self.most_sites < required:
            return [f"{required} sites have the status 'open', but max_sites is {self.max_sites}."]
        if self.most_sites == 0:
            cause = "max_sites is 0" if usable else "every site has the status 'closed'"
            return [f"No site may open: {cause}."]
        return []

    def serving_obstacles(
        self, has_lane: Bools, annual_demand: Floats, needed: Bools, where: str = ""
    ) -> list[str]:
        """Customers that no site can take. `has_lane` is sites × customers."""
        names = self.customers.names
        has_lane = has_lane & (self.status != CLOSED)[:, None]
        cut_off = needed & ~has_lane.any(axis=0)
        if cut_off.any():
            return [
                f"No site can reach {listed(np.array(names)[cut_off])}{where}: there is no lane "
                "within max_distance from a site that may open."
            ]
        if not np.isfinite(self.throughput).any():
            return []
        largest = np.where(has_lane, self.throughput[:, None], 0.0).max(axis=0)
        return [
            f"Customer {names[i]!r} needs {annual_demand[i]:,.10g} units a year{where}, but the "
            f"largest throughput among the sites that reach it is {largest[i]:,.10g}."
            for i in np.flatnonzero(needed & (annual_demand > largest * (1 + TOLERANCE)))[:5]
        ]

    def volume_obstacles(self, annual_demand: float, customers: int, where: str = "") -> list[str]:
        """Totals that the sites cannot take even when the largest of them open."""
        return self.shortfall(
            "throughput", self.throughput, annual_demand, f"units a year{where}"
        ) + self.shortfall("max_customers", self.max_customers, customers, f"customers{where}")

    def shortfall(self, name: str, limits: Floats, need: float, unit: str) -> list[str]:
        """Say by how much the sum of a limit falls short of `need`, if it does."""
        total = np.sort(limits[self.status != CLOSED])[::-1][: self.most_sites].sum()
        if need <= total * (1 + TOLERANCE):
            return []
        return [
            f"The network needs at least {need:,.10g} {unit}, but the {name} of the "
            f"{self.most_sites} sites that can open adds up to {total:,.10g} at most: "
            f"{need - total:,.6g} short."
        ]
