"""A small likeness of a problem with many products, whose best sites start the real search."""

from dataclasses import replace

import numpy as np

from locinv_conic.problems.base import Floats
from locinv_conic.problems.lane_values import PRODUCT
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.supply import TERMS, Supply


def as_one_product(problem: RiskPooling) -> RiskPooling:
    """One product, counted in volume, that costs a site what a typical mix of them does.

    A site with the share s of every product pays √s times each root of the whole network, and so
    times their sum. The terms are those of the largest product, unless they are averaged.
    """
    volume, units = problem.volume, problem.mean.sum(axis=(0, 2))
    mix = volume * units / (volume @ units)
    main, holding = np.array([mix.argmax()]), problem.holding_cost / volume
    spread = problem.safety_factor * volume * np.sqrt(problem.variance.sum(axis=(0, 2)))
    variance = _summed(problem.variance * volume[:, None] ** 2)
    pooled = np.sqrt(variance.sum()) or 1.0
    mean, separate_orders = _summed(problem.mean * volume[:, None]), np.sqrt(mix).sum() ** 2
    unserved = _summed(
        np.multiply(
            problem.mean, problem.unserved_cost, where=problem.mean > 0, out=0 * problem.mean
        )
    )
    weight = units @ np.broadcast_to(problem.lanes.scale, len(mix)) / (volume @ units)
    rules = tuple(rule for rule in problem.siting.rules if rule.product < 0)
    return replace(
        problem,
        siting=replace(problem.siting, rules=rules),
        mean=mean,
        variance=variance,
        needed=problem.needed.sum(axis=1, keepdims=True) > 0,
        lanes=replace(problem.lanes.take(PRODUCT, main), scale=np.array([weight])),
        order_cost=separate_orders * problem.order_cost[:, main],
        shipment_cost=separate_orders * problem.shipment_cost[:, main],
        inbound_cost=problem.inbound_cost[:, main] / volume[main],
        lead_time=problem.lead_time[:, main],
        lead_time_sd=problem.lead_time_sd[:, main],
        tooling_cost=problem.tooling_cost.sum(axis=0, keepdims=True),
        holding_cost=np.array([mix @ holding]),
        safety_factor=problem.safety_factor[:1]
        if problem.joint_safety_stock
        else np.array([spread.sum() / pooled]),
        product_correlation=None,
        products=problem.products[:1],
        max_regret=None,
        volume=np.ones(1),
        unserved_cost=np.divide(unserved, mean, out=np.full(mean.shape, np.inf), where=mean > 0),
        supply=problem.supply
        and _supply(problem.supply.take(PRODUCT, main), volume[main], separate_orders),
    )


def _supply(supply: Supply, volume: Floats, separate_orders: float) -> Supply:
    """Without limits: a site may split its products among suppliers, but not the one product."""
    factors = {"inbound_cost": 1 / volume, "shipment_cost": separate_orders}
    return replace(
        supply,
        fixed_cost=0 * supply.fixed_cost,
        throughput=supply.throughput + np.inf,
        product_throughput=supply.product_throughput + np.inf,
        unit_cost=supply.unit_cost / volume,
        **{name: getattr(supply, name) * factors.get(name, 1.0) for name in TERMS},
    )


def _summed(amounts: Floats) -> Floats:
    return amounts.sum(axis=1, keepdims=True)
