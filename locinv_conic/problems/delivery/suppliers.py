"""The suppliers behind the sites, and their limits."""

from dataclasses import dataclass

import numpy as np

from locinv_conic.problems.base import TOLERANCE, Floats, Ints, Places
from locinv_conic.problems.milp import minimised


@dataclass(frozen=True, eq=False)
class Suppliers:
    """A supplier's fixed cost is paid if it feeds a site. `throughput` is in units a year."""

    places: Places
    fixed_cost: Floats
    throughput: Floats

    def fewest(self, demand: float) -> int:
        """How many suppliers it takes, at least, to meet this demand."""
        totals = np.cumsum(np.sort(self.throughput)[::-1]) * (1 + TOLERANCE)
        return int((totals < demand).sum()) + 1 if demand > 0 else 0

    def violations(self, supplier_of: Ints, volume: Floats) -> list[str]:
        sent = np.bincount(supplier_of + 1, volume, len(self.places) + 1)[1:]
        return [
            f"Supplier {self.places.names[k]!r} sends {sent[k]:,.10g} units a year, above its "
            f"throughput of {self.throughput[k]:,.10g}."
            for k in np.flatnonzero(sent > self.throughput * (1 + TOLERANCE))
        ]

    def obstacles(self, demand: float, most_sites: int) -> list[str]:
        total, fewest = self.throughput.sum(), self.fewest(demand)
        if fewest > len(self.places):
            return [
                f"The customers need {demand:,.10g} units a year, but the suppliers' throughput "
                f"adds up to {total:,.10g}: {demand - total:,.6g} short."
            ]
        if fewest > most_sites:
            return [
                f"It takes {fewest} suppliers to send {demand:,.10g} units a year, and each needs "
                f"a site of its own, but no more than {most_sites} may open."
            ]
        return []

    def cheapest(self, cost: Floats, volume: Floats) -> Ints:
        """A supplier for each site, given the cost of each link (sites × suppliers, ∞ for none).

        If the throughputs allow no choice they are set aside, so that the breach can be named.
        """
        from scipy import sparse

        supplier_of = np.full(len(cost), -1)
        j, k = np.nonzero(np.isfinite(cost))
        if not len(j):
            return supplier_of
        links, count = len(j), len(self.places)

        def by(rows: Ints, height: int, values: Floats) -> sparse.csr_array:
            return sparse.csr_array((values, (rows, np.arange(links))), (height, links + count))

        needs_open = sparse.eye_array(links, links + count) - sparse.csr_array(
            (np.ones(links), (np.arange(links), links + k)), (links, links + count)
        )
        linked = np.isfinite(cost).any(axis=1)
        rules = [(by(j, len(cost), np.ones(links)), linked, linked), (needs_open, -np.inf, 0)]
        # In millionths of the demand, the solver's tolerance is far below the evaluator's.
        scale = 1e6 / volume.sum()
        room = self.throughput * scale * (1 + TOLERANCE / 2)
        objective = np.append(cost[j, k], self.fixed_cost)
        for constraints in ([*rules, (by(k, count, volume[j] * scale), 0, room)], rules):
            values = minimised(
                objective * 1e4 / (objective.max() or 1.0), True, (0, 1), constraints
            )
            if values is not None:
                chosen = values[:links] > 0.5
                supplier_of[j[chosen]] = k[chosen]
                break
        return supplier_of
