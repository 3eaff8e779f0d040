"""The stock that a design leads to: each pool's policy, and its cost."""

from dataclasses import dataclass

import numpy as np

from locinv_conic.problems.base import TOLERANCE, Bools, Floats, Ints
from locinv_conic.problems.pooling.concave import Curve
from locinv_conic.problems.pooling.data import Design, PoolingData
from locinv_conic.problems.pooling.supply import Terms


@dataclass(frozen=True)
class Pools:
    """The state of every pool in one scenario; arrays are products × sites.

    A safety stock shared by several products is split by their own standard deviations.
    """

    terms: Terms
    used: Bools
    demand: Floats
    ordering: Floats  # (F + βg) χ D, which is paid ÷ Q
    safety_stock: Floats
    reorder_point: Floats
    order_quantity: Floats
    working_cost: Floats
    safety_cost: Floats
    overfull: Bools  # per site


def pools_of(problem: PoolingData, design: Design) -> list[Pools]:
    """The pools of each scenario."""
    fed = design.supplier_of
    return [
        pools(problem, s, site_of, None if fed is None else fed[s])
        for s, site_of in enumerate(design.site_of)
    ]


def pools(problem: PoolingData, scenario: int, site_of: Ints, supplier_of: Ints | None) -> Pools:
    """From one scenario's sites (products × customers) and suppliers (products × sites)."""
    items, terms = _Items(problem, site_of), problem.terms(scenario, supplier_of)
    demand, exposed = items.sums(problem.mean[scenario]), terms.lead_time + problem.review_period
    deviation = _deviation(problem, scenario, items, exposed, terms.lead_time_sd * demand)
    safety_stock = problem.safety_factor[:, None] * deviation
    reorder_point = exposed * demand + safety_stock

    ordering = problem.ordering_rate_at(scenario, terms.shipment_cost) * demand
    holding, volume = problem.holding_rate[:, None], problem.volume[:, None]
    reserved = problem.volume @ reorder_point
    overfull = np.where(
        ordering.any(axis=0),
        reserved >= problem.capacity * (1 - 1e-12),
        reserved > problem.capacity * (1 + TOLERANCE),
    )
    # An overfull site is priced as if it had room, so that the breach can still be costed.
    room = np.where(overfull, np.inf, problem.capacity - reserved)
    quantity = order_quantities(ordering * volume, holding / volume, room) / volume
    working_cost = np.divide(ordering, quantity, out=np.zeros_like(demand), where=quantity > 0)
    working_cost += holding * np.where(np.isfinite(quantity), quantity, 0.0) / 2
    safety_cost = holding * safety_stock
    if problem.working_curves:
        working_cost = _on_curves(problem.working_curves, demand)
        quantity = np.full_like(demand, np.nan)
    if problem.safety_curves:
        safety_cost = _on_curves(problem.safety_curves, items.sums(problem.variance[scenario]))
    return Pools(
        terms=terms,
        used=items.used,
        demand=demand,
        ordering=ordering,
        safety_stock=safety_stock,
        reorder_point=reorder_point,
        order_quantity=quantity,
        working_cost=working_cost + holding * problem.review_period * demand / 2,
        safety_cost=safety_cost,
        overfull=overfull,
    )


def order_quantities(ordering: Floats, holding: Floats, room: Floats) -> Floats:
    """Minimise Σ ordering / Q + holding Q / 2 down each column, with Σ Q within its room.

    Q = sqrt(2 ordering / (holding + 2λ)) for the least λ ≥ 0 that fits, found by bisection.
    """

    def at(ordering: Floats, multiplier: Floats | float) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            quantity = np.sqrt(2 * ordering / (holding + 2 * multiplier))
        return np.where(ordering > 0, quantity, 0.0)

    quantity = at(ordering, 0.0)
    tight = ordering.any(axis=0) & (quantity.sum(axis=0) > room)
    if tight.any():
        ordering, room = ordering[:, tight], room[tight]
        ceiling = (np.sqrt(ordering).sum(axis=0) / room) ** 2
        low = np.maximum(ceiling - holding.max() / 2, 0.0)
        high = np.maximum(ceiling - holding.min() / 2, 0.0)
        for _ in range(100 if np.ptp(holding) else 0):
            middle = (low + high) / 2
            fits = at(ordering, middle).sum(axis=0) <= room
            low, high = np.where(fits, low, middle), np.where(fits, middle, high)
        quantity[:, tight] = at(ordering, high)
    return quantity


class _Items:
    """The (product, customer) pairs that have a site, in order of product."""

    def __init__(self, problem: PoolingData, site_of: Ints) -> None:
        self.shape, self.served = problem.shape[1:3], site_of >= 0
        self.product, self.customer = np.nonzero(self.served)
        self.site = site_of[self.served]
        self.pool = self.product * self.shape[1] + self.site
        self.used = self.by_pool(np.ones(len(self.pool))) > 0

    def by_pool(self, amounts: Floats) -> Floats:
        """(P, J) sums of an amount per item."""
        sums = np.bincount(self.pool, amounts, self.shape[0] * self.shape[1])
        return sums.reshape(self.shape).astype(float, copy=False)

    def sums(self, amounts: Floats) -> Floats:
        """(P, J) sums of amounts given as (P, I)."""
        return self.by_pool(amounts[self.served])


def _deviation(
    problem: PoolingData, scenario: int, items: _Items, days: Floats, lateness: Floats
) -> Floats:
    """(P, J): t = sqrt(days · y'Vy + lateness²), where lateness is σ_L D."""
    among, across = problem.correlation, problem.product_correlation
    variance = problem.variance[scenario][items.served]
    own = items.by_pool(variance * among.diagonal[items.customer])
    used, exposure = np.flatnonzero(items.used), _exposures(among.factors, items, np.sqrt(variance))
    own.flat[used] += (exposure**2).sum(axis=1)
    deviation = np.sqrt(days * own + lateness**2)
    if across is None or not problem.joint_safety_stock:
        return deviation

    # Each factor among the products adds the variance of a weighted sum of them.
    joint_variance, sites, customers = across.diagonal @ own, *problem.shape[2:]
    pairs, pair = np.unique(items.site * customers + items.customer, return_inverse=True)
    sd = np.sqrt(variance * among.diagonal[items.customer])
    for loading in across.factors.T:
        by_pair = np.bincount(pair, loading[items.product] * sd)
        joint_variance += np.bincount(pairs // customers, by_pair**2, sites)
        site, by_site = _grouped(used % sites, loading[used // sites, None] * exposure)
        joint_variance[site] += (by_site**2).sum(axis=1)
    joint = np.sqrt(days[0] * joint_variance + lateness.sum(axis=0) ** 2)
    separate = deviation.sum(axis=0)
    return deviation * np.divide(joint, separate, out=np.zeros_like(joint), where=separate > 0)


def _exposures(factors: Floats, items: _Items, sd: Floats) -> Floats:
    """Used pools × factors: the sum of σ × loading over each pool's customers."""
    if not factors.shape[1]:
        return np.zeros((int(items.used.sum()), 0))
    runs = np.split(np.arange(len(sd)), np.flatnonzero(np.diff(items.product)) + 1)
    parts = [_grouped(items.site[k], sd[k, None] * factors[items.customer[k]])[1] for k in runs]
    return np.vstack(parts)


def _grouped(keys: Ints, rows: Floats) -> tuple[Ints, Floats]:
    """The distinct keys in order, and the sum of the rows of each."""
    order = np.argsort(keys, kind="stable")
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    return keys[order[first]], np.add.reduceat(rows[order], first)


def _on_curves(curves: tuple[Curve, ...], amounts: Floats) -> Floats:
    costs = np.zeros_like(amounts)
    for j in np.flatnonzero(amounts.any(axis=0)):
        costs[:, j] = curves[j](amounts[:, j])
    return costs
