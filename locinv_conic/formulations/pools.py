"""The stock of one site in one scenario, as cones.

Variables are in units of a typical customer's share, so that solvers see numbers near 1 whatever
the instance's own units are.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from locinv_conic.formulations.program import Builder, Cone, Knapsack, Root
from locinv_conic.formulations.siting import add_limit
from locinv_conic.formulations.supply import Feed
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.concave import Curve
from locinv_conic.problems.pooling.obstacles import least_variance


class Scaled(NamedTuple):
    """A quantity that equals unit · x[column]."""

    column: int
    unit: float


class SiteStock:
    """Adds a site's pools to a program. `costs` then lists (column, yearly cost per unit of it)."""

    def __init__(
        self, builder: Builder, problem: RiskPooling, form: str, scenario: int, site: int
    ) -> None:
        self.builder, self.problem, self.form = builder, problem, form
        self.scenario, self.site = scenario, site
        self.mean, self.variance = problem.mean[scenario], problem.variance[scenario]
        self.review = problem.review_period[site]
        self.strengthened = form == "strengthened"
        capacities = problem.binding_capacity[scenario] if self.strengthened else problem.capacity
        self.capacity = float(capacities[site])
        self.costs: list[tuple[int, float]] = []
        self._loads: list[Scaled] = []
        self._roots: list[Root] = []

    def add(
        self, feeds: list[Feed], is_open: int, covariances: list[tuple[Floats, sparse.csr_array]]
    ) -> None:
        """`covariances` has an entry per safety group."""
        pools = self.scenario, slice(None), self.site
        for feed in feeds:
            rates = self.problem.ordering_rate_at(pools, feed.terms.shipment_cost)
            for product, columns in enumerate(feed.lanes):
                self._add_working_stock(product, columns, rates[product])
            for group, parts in zip(self.problem.safety_groups, covariances, strict=True):
                self._add_safety_stock(group, feed, *parts)
        if np.isfinite(self.capacity):
            self._add_capacity(feeds, is_open)

    def _add_working_stock(self, product: int, lanes: Ints, ordering: float) -> None:
        holding, mean = self.problem.holding_rate[product], self.mean[product]
        if self.review:
            waiting = holding * self.review * mean[lanes >= 0] / 2
            self.costs += zip(lanes[lanes >= 0].tolist(), waiting.tolist(), strict=True)
        if self.problem.working_curves:
            self._add_curve(self.problem.working_curves[self.site], lanes, mean)
        elif ordering > 0 and mean[lanes >= 0].any():
            if np.isfinite(self.capacity):
                self._add_order_quantity(product, lanes, ordering)
            elif holding > 0:
                self._charge(
                    self._root("root_demand", lanes, mean), np.sqrt(2 * ordering * holding)
                )

    def _add_order_quantity(self, product: int, lanes: Ints, ordering: float) -> None:
        """Cost w + θhQ/2 with w Q ≥ (F + βg) χ D, which stays meaningful when θ is 0."""
        builder, holding = self.builder, self.problem.holding_rate[product]
        volume = self.problem.volume[product]
        columns, weights, typical = _normalised(lanes, mean := self.mean[product])
        economic = np.sqrt(2 * ordering * typical / holding) if holding else np.inf
        unit = min(economic, self.capacity / volume / 10 or typical)
        quantity = builder.variable("order_quantity", upper=self.capacity / volume / unit)
        self._loads.append(Scaled(quantity, volume * unit))
        if not self.strengthened and holding > 0:
            # The paper's (11): H Σ μ y² + (Q − z/2)² ≤ (z/2)², at a cost of θhz/2.
            half, offset = builder.variable("half_z"), builder.variable("offset", lower=-np.inf)
            builder.row([([offset, quantity, half], [1.0, -1.0, 1.0])], 0.0, 0.0)
            weights = np.append(weights * (economic / unit) ** 2, 1.0)
            builder.cones.append(Cone(np.append(columns, offset), weights, half, half))
            self.costs.append((half, holding * unit))
            return
        orders = builder.variable("ordering")
        per_order, per_quantity = ordering * typical / unit, holding * unit / 2
        self.costs += [(orders, per_order), (quantity, per_quantity)]
        if self.strengthened:
            root = self._root("root_demand", lanes, mean)
            columns, weights = np.array([root.column]), np.array([root.unit**2 / typical])
            # The cone's tangent at the economic quantity gives the first LP the uncapacitated cost.
            ratio = per_quantity / per_order
            slope = -2 * np.sqrt(ratio * weights[0])
            builder.row([([orders, quantity, root.column], [1.0, ratio, slope])], lower=0.0)
        builder.cones.append(Cone(columns, weights, quantity, orders))

    def _add_safety_stock(
        self, group: list[int], feed: Feed, diagonal: Floats, factors: sparse.csr_array
    ) -> None:
        first, lanes = group[0], feed.lanes[group].ravel()
        if (lanes < 0).all():
            return
        factor, holding = self.problem.safety_factor[first], self.problem.holding_rate[first]
        if self.problem.safety_curves:
            self._add_curve(self.problem.safety_curves[self.site], lanes, diagonal)
            holding = 0.0
        if factor == 0 or (holding == 0 and np.isinf(self.capacity)):
            return
        lead_time, spread = (
            feed.terms.lead_time[first] + self.review,
            feed.terms.lead_time_sd[first],
        )
        loadings = np.sqrt(lead_time) * factors
        if spread:
            loadings = sparse.hstack([loadings, spread * self.mean[group].reshape(-1, 1)], "csr")
        present = np.flatnonzero(lanes >= 0)
        deviation = self._deviation(
            lanes[present], lead_time * diagonal[present], sparse.csc_array(loadings[present])
        )
        if deviation:
            self._charge(deviation, holding * factor)
            room = self.problem.volume[first] * factor * deviation.unit
            self._loads.append(Scaled(deviation.column, room))

    def _deviation(
        self, lanes: Ints, diagonal: Floats, loadings: sparse.csc_array
    ) -> Scaled | None:
        """t ≥ sqrt(Σ diagonal · y + ‖loadings' y‖²), or None where that is always 0."""
        loadings.eliminate_zeros()
        if not loadings.nnz:
            return self._root("deviation", lanes, diagonal) if diagonal.any() else None
        if self.form == "pairwise":
            return self._pairwise(lanes, np.diag(diagonal) + (loadings @ loadings.T).toarray())
        unit = np.sqrt((diagonal.sum() + (loadings.data**2).sum()) / len(lanes))
        entries = loadings[:, np.flatnonzero(np.diff(loadings.indptr))].tocoo()
        count = entries.shape[1]
        exposures = self.builder.variables("exposure", count, lower=-np.inf)
        terms = [(entries.col, lanes[entries.row], entries.data / unit)]
        self.builder.rows(count, [*terms, (np.arange(count), exposures, -1.0)], 0.0, 0.0)
        columns, weights = lanes[diagonal > 0], diagonal[diagonal > 0]
        if self.strengthened and len(columns):
            root = self._root("own_deviation", columns, weights)
            columns, weights = np.array([root.column]), np.array([root.unit**2])
        deviation = self.builder.variable("deviation")
        weights = np.append(weights / unit**2, np.ones(count))
        columns = np.append(columns, exposures)
        self.builder.cones.append(Cone(columns, weights, deviation, deviation, is_deviation=True))
        return Scaled(deviation, unit)

    def _pairwise(self, lanes: Ints, covariance: Floats) -> Scaled:
        """Section 6.5: a binary per pair makes the variance a plain sum."""
        first, second = np.nonzero(np.triu(covariance, 1) > 1e-14 * covariance.max())
        both, rows = self.builder.binaries("both", len(first)), np.arange(len(first))
        self.builder.at_most(both, lanes[first])
        self.builder.at_most(both, lanes[second])
        terms = [(rows, lanes[first], 1.0), (rows, lanes[second], 1.0), (rows, both, -1.0)]
        self.builder.rows(len(rows), terms, upper=1.0)
        weights = np.append(covariance.diagonal(), 2 * covariance[first, second])
        return self._root("deviation", np.append(lanes, both), weights)

    def _add_capacity(self, feeds: list[Feed], is_open: int) -> None:
        lanes, volume = np.array([feed.lanes for feed in feeds]), self.problem.volume[:, None]
        days = np.array([feed.terms.lead_time for feed in feeds])[..., None] + self.review
        lateness = np.array([feed.terms.lead_time_sd for feed in feeds])[..., None]
        present = lanes >= 0
        in_transit = (volume * days * self.mean)[present]
        columns = np.append(lanes[present], [load.column for load in self._loads]).astype(int)
        loads = np.append(in_transit, [load.unit for load in self._loads])
        add_limit(self.builder, columns, loads, self.capacity, is_open)
        # Covers need a submodular load, so they see only the variance that adds up in any set.
        variance = days * least_variance(self.problem, self.scenario)
        variance += (lateness * self.mean) ** 2
        variance *= (volume * self.problem.safety_factor[:, None]) ** 2
        columns, item = np.unique(lanes[present], return_inverse=True)
        linear, spread = (
            np.bincount(item, part).astype(float) for part in (in_transit, variance[present])
        )
        self.builder.knapsacks.append(Knapsack(columns, linear, spread, self.capacity, is_open))

    def _root(self, name: str, lanes: Ints, amounts: Floats) -> Scaled:
        """sqrt(Σ amounts · y). Proportional sums share one variable, which halves the cuts."""
        columns, weights, typical = _normalised(lanes, amounts)
        for root in self._roots if self.strengthened else ():
            if np.array_equal(root.columns, columns) and np.allclose(
                root.weights, weights, rtol=1e-12, atol=0
            ):
                return Scaled(root.target, np.sqrt(typical))
        target = self.builder.variable(name, upper=1.001 * np.sqrt(weights.sum()))
        self._roots.append(Root(target, columns, weights))
        self.builder.roots.append(self._roots[-1])
        return Scaled(target, np.sqrt(typical))

    def _add_curve(self, curve: Curve, lanes: Ints, amounts: Floats) -> None:
        if not amounts[lanes >= 0].any():
            return
        columns, weights, typical = _normalised(lanes, amounts)
        unit = float(curve(np.array([typical]))[0])
        if unit > 0:
            target = self.builder.variable("curve")
            self.builder.roots.append(
                Root(target, columns, weights, lambda sums: curve(typical * sums) / unit)
            )
            self.costs.append((target, unit))

    def _charge(self, quantity: Scaled, rate: float) -> None:
        self.costs.append((quantity.column, rate * quantity.unit))


def _normalised(lanes: Ints, amounts: Floats) -> tuple[Ints, Floats, float]:
    """The distinct columns with an amount, their amounts over the mean amount, and that mean."""
    used = (lanes >= 0) & (amounts > 0)
    columns, item = np.unique(lanes[used], return_inverse=True)
    totals = np.bincount(item, amounts[used])
    return columns, totals / totals.mean(), float(totals.mean())
