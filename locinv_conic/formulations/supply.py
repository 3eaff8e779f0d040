"""The choice of each pool's supplier, as columns and rows.

Where a pool has several suppliers, each lane into it is split into one binary per supplier. The
stock is then written once for each, so that no cone depends on a choice.
"""

from typing import NamedTuple

import numpy as np

from locinv_conic.formulations.program import Builder
from locinv_conic.formulations.siting import add_limit
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.supply import TERMS, Terms


class Feed(NamedTuple):
    """What a site serves out of one supplier's goods. The terms run over products."""

    lanes: Ints  # (P, I) columns, or -1
    terms: Terms
    supplier: int = -1


class SupplyChoice:
    """Adds the suppliers to a program, one site and scenario at a time."""

    def __init__(self, builder: Builder, problem: RiskPooling) -> None:
        assert problem.supply is not None
        self.builder, self.problem, self.supply = builder, problem, problem.supply
        shape = (*problem.shape[:3], len(self.supply.places))
        self.terms = [np.broadcast_to(getattr(self.supply, name), shape) for name in TERMS]
        self.used = builder.binaries("supplier", shape[3], priority=2)
        builder.charge(self.used, self.supply.fixed_cost)
        self._links = np.full(shape, -1)

    def feeds(self, scenario: int, site: int, lanes: Ints, is_open: int) -> list[Feed]:
        """Split a site's lanes (P, I) among its suppliers."""
        builder, terms = self.builder, [values[scenario, :, site] for values in self.terms]
        offered = np.isfinite(terms[0]) & (lanes >= 0).any(axis=1, keepdims=True)
        split = np.full((len(self.used), *lanes.shape), -1)
        for group in self.problem.safety_groups:
            suppliers = np.flatnonzero(offered[group].any(axis=0))
            if not len(suppliers):
                continue
            links = builder.binaries("fed", len(suppliers))
            self._links[scenario, :, site][np.ix_(np.array(group), suppliers)] = links
            builder.row([(links, 1.0), (is_open, -1.0)], upper=0.0)
            builder.at_most(links, self.used[suppliers])
            for p in group:
                able = offered[p, suppliers]
                if able.any():
                    split[suppliers[able], p] = self._split(lanes[p], links[able])
        return [
            Feed(split[k], Terms(*(values[:, k] for values in terms)), int(k))
            for k in np.flatnonzero(offered.any(axis=0))
        ]

    def charges(self, scenario: int, feeds: list[Feed]) -> list[tuple[Ints, Floats]]:
        """The yearly cost of the goods and of bringing them in, on the columns of these feeds."""
        problem, charges = self.problem, []
        for lanes, terms, k in feeds:
            p, i = np.nonzero(lanes >= 0)
            unit = problem.transport_weight * terms.inbound_cost[p] + self.supply.unit_cost[p, k]
            charges.append(
                (lanes[p, i], problem.days_per_year * problem.mean[scenario, p, i] * unit)
            )
        return charges

    def add_limits(self, scenario: int, feeds: list[Feed]) -> None:
        """The throughputs, over all of a scenario's feeds."""
        supply, volume = self.supply, self.problem.annual_volume(scenario)
        for k in sorted({feed.supplier for feed in feeds}) if supply.limited else ():
            lanes = np.array([feed.lanes for feed in feeds if feed.supplier == k])
            _, p, i = np.nonzero(lanes >= 0)
            columns, loads = lanes[lanes >= 0], volume[p, i]
            limits = [(p >= 0, supply.throughput[k])]
            limits += [(p == one, supply.product_throughput[one, k]) for one in np.unique(p)]
            for counted, limit in limits:
                if np.isfinite(limit):
                    add_limit(self.builder, columns[counted], loads[counted], limit, self.used[k])

    def chosen(self, values: Floats, site_of: Ints) -> Ints:
        """(S, P, J): the supplier of each used pool in a solution."""
        levels = np.where(self._links >= 0, values[self._links], 0.0)
        s, p, i = np.nonzero(site_of >= 0)
        pools, supplier_of = (s, p, site_of[s, p, i]), np.full(levels.shape[:3], -1)
        supplier_of[pools] = levels.argmax(axis=3)[pools]
        return supplier_of

    def _split(self, lanes: Ints, links: Ints) -> Ints:
        """Links × customers: columns that add up to the lanes, each within its link."""
        present = np.flatnonzero(lanes >= 0)
        parts, rows = lanes[None, present], np.arange(len(present))
        if len(links) > 1:
            parts = self.builder.binaries("assign_from", len(links) * len(present), priority=-1)
            parts = parts.reshape(len(links), -1)
            terms = [(rows, parts, 1.0), (rows, lanes[present], -1.0)]
            self.builder.rows(len(rows), terms, 0.0, 0.0)
        self.builder.at_most(parts.ravel(), np.repeat(links, len(present)))
        columns = np.full((len(links), len(lanes)), -1)
        columns[:, present] = parts
        return columns
