"""A problem's stock terms and limits, in the flat arrays that the kernels read."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.items import Numbering
from locinv_conic.algorithms.branch_and_price.master.stock import Curves, Stock
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.concave import Curve, PiecewiseLinear

COST_TERMS = ("setup", "unit", "ordering", "holding", "safety", "weight")


class Limits(NamedTuple):
    """Each is (S, J), and infinite where nothing can reach it."""

    capacity: Floats
    throughput: Floats  # annual volume
    customers: Floats

    @property
    def exist(self) -> bool:
        return bool(np.isfinite(self).any())


def limits_of(problem: RiskPooling) -> Limits:
    siting = problem.siting
    volume = problem.days_per_year * (problem.mean.sum(axis=2) @ problem.volume)[:, None]
    most, buyers = np.floor(siting.max_customers), problem.needed.any(axis=1).sum(axis=1)[:, None]
    return Limits(
        problem.binding_capacity,
        np.where(siting.throughput < volume, siting.throughput, np.inf),
        np.where(most < buyers, most, np.inf),
    )


class Sourcing(NamedTuple):
    """Each is (S, P, J, K), with one option where there are no suppliers."""

    inbound: Floats  # the yearly cost of a unit a day, up to the site; infinite if it cannot come
    ordering: Floats
    lead_time: Floats  # with the review period
    lead_time_sd: Floats


def sourcing_of(problem: RiskPooling) -> Sourcing:
    supply, beta, days = problem.supply, problem.transport_weight, problem.days_per_year
    names = ("inbound_cost", "shipment_cost", "lead_time", "lead_time_sd")
    inbound, shipment, lead_time, spread = (
        getattr(supply, name) if supply else getattr(problem, name)[..., None] for name in names
    )
    review, reaches = problem.review_period[:, None], np.isfinite(inbound)
    unit = beta * np.where(reaches, inbound, 0.0) + (supply.unit_cost[:, None] if supply else 0.0)
    unit = days * unit + problem.holding_rate[:, None, None] * review / 2
    ordering = days * (problem.order_cost[..., None] + beta * shipment)
    terms = np.where(reaches, unit, np.inf), ordering, lead_time + review, spread
    return Sourcing(*np.broadcast_arrays(*terms))


def is_certain(problem: RiskPooling) -> bool:
    """Whether tooling is a pool's own cost. Paid once for all scenarios, it takes a variable."""
    return problem.weight.tolist() == [1.0]


def stock_of(
    problem: RiskPooling, numbering: Numbering, sourcing: Sourcing, sites: int, kept: Limits | None
) -> Stock:
    """The terms of a scenario that is certain. Sites beyond the problem's own hold no stock.

    The least inbound cost among a pool's options is left out, since the lanes carry it. Concave
    curves must be piecewise linear, with the same knots at every site.
    """
    own_sites, options = sourcing.inbound.shape[2:]
    slots, reaches = options + (options > 1), np.isfinite(sourcing.inbound)

    def flat(values: Floats | float) -> Floats:
        table = np.zeros((sites, slots, numbering.pool_of.size))
        table[:own_sites, :options] = numbering.by_pool(np.broadcast_to(values, reaches.shape))
        return table.ravel()

    def limit(name: str, per: float = 1.0) -> Floats:
        table = np.full((sites, numbering.pool_of.size // numbering.group_width), np.inf)
        if kept:
            table[:own_sites] = getattr(kept, name).T / per
        return table

    unit, factor = numbering.unit[:, None, None], problem.safety_factor[:, None, None]
    holding = problem.holding_rate[:, None, None] / unit
    least = sourcing.inbound.min(axis=3, keepdims=True)
    extra = np.subtract(sourcing.inbound, least, out=np.zeros(reaches.shape), where=reaches)
    tooling = problem.tooling_cost[..., None] if is_certain(problem) else 0.0
    return Stock(
        setup=flat(np.where(reaches, tooling, np.inf)),
        unit=flat(extra / unit),
        ordering=flat(sourcing.ordering),
        holding=flat(holding),
        safety=flat(holding * factor),
        weight=flat(1.0),
        safety_factor=flat(factor),
        lead_time=flat(sourcing.lead_time),
        lead_time_sd=flat(sourcing.lead_time_sd),
        capacity=limit("capacity"),
        throughput=limit("throughput", problem.days_per_year),
        customers=limit("customers"),
        curves=_curves(problem, sites),
        options=options,
        slots=slots,
        pools=numbering.pool_of.size,
        group_width=numbering.group_width,
        joint=problem.joint_safety_stock,
        limited=kept is not None,
    )


def with_own_terms(stock: Stock) -> Stock:
    """A copy whose terms can be written to."""
    names = (*COST_TERMS, "lead_time", "lead_time_sd", "safety_factor")
    return replace(stock, **{name: getattr(stock, name).copy() for name in names})


def _curves(problem: RiskPooling, sites: int) -> Curves:
    kinds = problem.working_curves, problem.safety_curves
    points = [
        cast(PiecewiseLinear, curves[0].function).x if curves else (0.0, 1.0) for curves in kinds
    ]
    longest = max(map(len, points))
    knots = np.array([[*x, *(x[-1] * (2 + np.arange(longest - len(x))))] for x in points])
    of_site = np.full((sites, 2), -1)
    rows: dict[tuple[int, int], tuple[int, Curve]] = {}
    for kind, curves in enumerate(kinds):
        for j, curve in enumerate(curves):
            of_site[j, kind] = rows.setdefault((kind, id(curve)), (len(rows), curve))[0]
    values = [curve(knots[kind]) for (kind, _), (_, curve) in rows.items()]
    return Curves(of_site, knots, np.array(values, dtype=float).reshape(-1, longest))
