"""The stocks that a design holds, each with its policy and with what the model expects of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from locinv_conic.analysis.simulation.policy_run import Policy
from locinv_conic.errors import NotApplicableError
from locinv_conic.problems.base import Bools, Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.cost import Evaluation
from locinv_conic.problems.pooling.data import Design

_NORMAL = NormalDist()


@dataclass(frozen=True, eq=False)
class Stock:
    """One product at one site in one scenario. Demand is per day and costs are per year."""

    labels: dict[str, str]
    scenario: int
    site: int
    served: Bools  # products × customers
    policy: Policy
    mean: float
    variance: float
    safety_factor: float
    transport: Floats  # of each served customer, for one unit a day
    transport_cost: float
    ordering: float  # for one unit a day
    holding: float  # for one unit
    review_period: float  # what the model allows for; the policy has what is simulated

    @property
    def safety_stock(self) -> float:
        return self.policy.reorder_point - (self.policy.lead_time + self.review_period) * self.mean

    @property
    def promised_on_hand(self) -> float:
        return self.safety_stock + (self.policy.quantity + self.review_period * self.mean) / 2

    @property
    def deviation(self) -> float:
        """Of demand over the lead time and the review period."""
        days = self.policy.lead_time + self.review_period
        return math.sqrt(days * self.variance + (self.policy.lead_time_sd * self.mean) ** 2)

    @property
    def promised_service(self) -> float:
        return _NORMAL.cdf(self.safety_factor) if self.deviation else 1.0

    @property
    def promised_fill_rate(self) -> float:
        """Under normal demand, with orders placed exactly at the reorder point."""
        if not self.deviation:
            return 1.0
        z, span = self.safety_factor, self.policy.quantity / self.deviation
        return 1 - (_loss(z) - _loss(z + span)) / span if span > 1e-6 else self.promised_service

    @property
    def undershoot(self) -> float:
        """How far below the reorder point the stock is, on average, when an order is placed."""
        lumps = self.variance / (2 * self.mean) if self.mean else 0.0
        return lumps + self.mean * self.policy.review / 2


def stocks_of(problem: RiskPooling, design: Design, review: float | None) -> Iterator[Stock]:
    """`review` is the days between looks at the stock, if not each site's `review_period`."""
    if problem.working_curves:
        raise NotApplicableError(
            "With working_inventory_cost the design has no order quantities to simulate. Give "
            "order_cost in its place."
        )
    found, yearly_transport = Evaluation(problem, design), np.zeros(problem.mean.shape)
    yearly_transport[design.site_of >= 0] = found.transport
    for s, (site_of, state) in enumerate(zip(design.site_of, found.pools, strict=True)):
        for j, p in np.argwhere(state.used.T).tolist():
            labels = {"site": problem.siting.sites.names[j]}
            labels |= {"product": problem.products[p]} if problem.products else {}
            labels |= {"scenario": problem.scenarios[s]} if problem.scenarios else {}
            quantity = float(state.order_quantity[p, j])
            if quantity == math.inf:
                raise NotApplicableError(
                    f"Holding stock is free at {labels['site']!r}{problem.where(s, p)}, so its "
                    "best order is endless and cannot be simulated. Give a holding_cost and an "
                    "inventory_weight above 0."
                )
            served = np.zeros(site_of.shape, dtype=bool)
            served[p] = site_of[p] == j
            inbound, shipment, lead_time, lead_time_sd = (float(a[p, j]) for a in state.terms)
            allowed = float(problem.review_period[j])
            ordering_rate = float(problem.ordering_rate_at((s, p, j), np.array(shipment)))
            unit_cost = problem.lanes.unit_cost(s, p, j, np.flatnonzero(served[p])) + inbound
            yield Stock(
                labels=labels,
                scenario=s,
                site=j,
                served=served,
                policy=Policy(
                    quantity,
                    float(state.reorder_point[p, j]),
                    lead_time,
                    lead_time_sd,
                    allowed if review is None else review,
                ),
                mean=float(state.demand[p, j]),
                variance=_variance(problem, s, served),
                safety_factor=float(problem.safety_factor[p]),
                transport=problem.transport_weight * problem.days_per_year * unit_cost,
                transport_cost=float(yearly_transport[s][served].sum()),
                ordering=ordering_rate / quantity if quantity else 0.0,
                holding=float(problem.holding_rate[p]),
                review_period=allowed,
            )


def merged(problem: RiskPooling, stocks: list[Stock]) -> Iterator[Stock]:
    """Each site's products as one stock, as if any of them could stand in for another."""
    groups: dict[tuple[int, int], list[Stock]] = {}
    for stock in stocks:
        groups.setdefault((stock.scenario, stock.site), []).append(stock)
    for (scenario, _), group in groups.items():
        served = np.any([stock.served for stock in group], axis=0)
        policy = replace(
            group[0].policy,
            quantity=sum(stock.policy.quantity for stock in group),
            reorder_point=sum(stock.policy.reorder_point for stock in group),
        )
        yield replace(
            group[0],
            labels={key: name for key, name in group[0].labels.items() if key != "product"},
            served=served,
            policy=policy,
            mean=sum(stock.mean for stock in group),
            variance=_variance(problem, scenario, served),
            transport=np.concatenate([stock.transport for stock in group]),
            transport_cost=sum(stock.transport_cost for stock in group),
        )


def _variance(problem: RiskPooling, scenario: int, served: Bools) -> float:
    """Of the summed daily demand of these customers and products, correlations included."""
    sd, among = served * np.sqrt(problem.variance[scenario]), problem.correlation
    exposure = sd @ among.factors
    covariance = (sd * among.diagonal) @ sd.T + exposure @ exposure.T
    across = problem.product_correlation
    return max(float(np.trace(covariance @ across.matrix() if across else covariance)), 0.0)


def _loss(z: float) -> float:
    """The mean excess of a standard normal variable over z."""
    return _NORMAL.pdf(z) - z * _NORMAL.cdf(-z)
