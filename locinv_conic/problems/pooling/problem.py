"""The risk-pooling problem: one type for every mix of the papers' features."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Description, NamedDesign, Price
from locinv_conic.problems.lane_values import SCENARIO
from locinv_conic.problems.pooling import given, obstacles, tables
from locinv_conic.problems.pooling.cost import Evaluation
from locinv_conic.problems.pooling.data import Design, PoolingData
from locinv_conic.problems.pooling.violations import violations


@dataclass(frozen=True, eq=False)
class RiskPooling(PoolingData):
    """Where to pool stock against uncertain demand. The fields are those of `PoolingData`."""

    model: ClassVar[str] = "risk_pooling"

    def __post_init__(self) -> None:
        super().__post_init__()
        for curves, amounts in (
            (self.working_curves, self.mean),
            (self.safety_curves, self.variance),
        ):
            if curves and amounts.any():
                reach = amounts[amounts > 0].min(), amounts.sum(axis=2).max()
                for curve in {id(curve): curve for curve in curves}.values():
                    curve.check(curve.knots(*reach))
        if self.working_curves and self.capacitated:
            raise InputError(
                "working_inventory_cost cannot be combined with capacity: a cost curve has no "
                "order quantity to fit into the site. Limit the site by throughput instead."
            )
        if self.safety_curves and not self.diagonal:
            raise InputError(
                "safety_stock_cost is a function of the customers' summed variances, so it cannot "
                "be combined with correlation or lead_time_sd."
            )
        if self.safety_curves and self.joint_safety_stock:
            raise InputError("safety_stock_cost cannot be combined with product_correlation.")

    @cached_property
    def variant(self) -> str:
        features = {
            6: self.joint_safety_stock,
            5: self.shape[1] > 1,
            4: self.has_lead_time_sd,
            3: not self.correlation.independent,
            2: self.capacitated,
            1: True,
        }
        number = next(number for number, present in features.items() if present)
        parts = [f"Model {number} of Atamtürk–Berenguer–Shen 2012"]
        if self.scenarios or self.tooling_cost.any():
            added = "scenarios" if self.scenarios else "tooling costs"
            parts.append(f"{added} as in Snyder–Daskin–Teo 2007")
        if self.has_curves:
            parts.append("concave costs as in Shu–Teo–Shen 2005")
        return ", with ".join(parts)

    def price(self, design: Design) -> Price:
        found = Evaluation(self, design)
        return Price(found.costs, tuple(violations(found)))

    def describe(self, design: Design) -> Description:
        return tables.describe(Evaluation(self, design))

    def design_from(self, named: NamedDesign) -> Design:
        return given.design_from(self, named)

    def obstacles(self) -> list[str]:
        return obstacles.obstacles(self)

    def scenario_alone(self, scenario: int) -> RiskPooling:
        """The problem of someone who knows that this scenario will happen."""
        per_scenario = (
            *("mean", "variance", "needed", "unserved_cost", "order_cost", "shipment_cost"),
            *("inbound_cost", "lead_time", "lead_time_sd"),
        )
        arrays = {name: getattr(self, name) for name in per_scenario}
        picked = {name: a[[scenario]] if len(a) > 1 else a for name, a in arrays.items()}
        return replace(
            self,
            scenarios=self.scenarios[scenario : scenario + 1],
            weight=np.ones(1),
            lanes=self.lanes.take(SCENARIO, np.array([scenario])),
            supply=self.supply and self.supply.take(SCENARIO, np.array([scenario])),
            max_regret=None,
            scenario_optima=None,
            **picked,
        )
