"""The risk-pooling problem from its tables."""

from statistics import NormalDist

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.tables.building import correlations
from locinv_conic.tables.building.curves import site_curves
from locinv_conic.tables.building.demand import Demand, stated_demand
from locinv_conic.tables.building.history import bucketed, estimated_demand
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.lanes import priced_lanes
from locinv_conic.tables.building.layers import Layout
from locinv_conic.tables.building.places import places
from locinv_conic.tables.building.siting import read_siting
from locinv_conic.tables.table import Table

_SUPPLY = ("order_cost", "shipment_cost", "inbound_cost", "lead_time", "lead_time_sd")


def build(inputs: Inputs) -> RiskPooling:
    customers, sites = places(inputs, "customer"), places(inputs, "site")
    weight = _weights(inputs)
    demand, estimate = _demand(inputs)
    products = inputs.table("products") or Table("products", "", pd.DataFrame(index=[0]))
    annual_demand = inputs.setting("days_per_year") * demand.mean
    lanes = priced_lanes(inputs, customers, sites, annual_demand, np.ones(1))
    tied = inputs.setting("fixed_assignment")
    working, safety = (
        site_curves(name, inputs.setting(name), sites.names)
        for name in ("working_inventory_cost", "safety_stock_cost")
    )
    problem = RiskPooling(
        siting=read_siting(inputs, customers, sites),
        mean=demand.mean,
        variance=demand.variance,
        needed=demand.needed,
        lanes=lanes,
        **_site_costs(inputs, products, (*demand.mean.shape[:2], len(sites))),
        capacity=inputs.numbers(inputs.sites, "capacity"),
        holding_cost=_holding_costs(inputs, products, needed=not (working and safety)),
        safety_factor=_safety_factors(inputs, products),
        weight=weight,
        correlation=estimate or correlations.between_customers(inputs),
        product_correlation=correlations.between_products(inputs),
        products=inputs.names("product"),
        scenarios=inputs.names("scenario"),
        days_per_year=inputs.setting("days_per_year"),
        transport_weight=inputs.setting("transport_weight"),
        inventory_weight=inputs.setting("inventory_weight"),
        working_curves=working,
        safety_curves=safety,
        same_site_in_scenarios=tied in (True, "scenarios"),
        same_site_for_products=tied in (True, "products"),
        max_regret=inputs.setting("max_regret") if inputs.given("scenarios") else None,
    )
    if problem.joint_safety_stock:
        _check_one_safety_stock(problem)
    return problem


def _demand(inputs: Inputs) -> tuple[Demand, Correlation | None]:
    """A table of demand comes before a history, and that before the customers' own columns."""
    stated = stated_demand(inputs) if inputs.given("demand") else None
    history = bucketed(inputs)
    if history and stated:
        inputs.note("Demand is as the table of demand states it; the history is for simulation.")
    elif history:
        return estimated_demand(inputs, history)
    return stated or stated_demand(inputs), None


def _weights(inputs: Inputs) -> Floats:
    table = inputs.table("scenarios")
    if table is None:
        return np.ones(1)
    if "weight" in table and "probability" in table:
        raise InputError(f"{table.source} has both probability and weight. Keep one of them.")
    if "weight" in table:
        weight = inputs.numbers(table, "weight")
        if not weight.any():
            raise InputError(f"{table.source}, column 'weight': every weight is 0.")
        return weight
    probability = inputs.numbers(table, "probability")
    total = probability.sum()
    if abs(total - 1) > 0.0101:
        raise InputError(
            f"{table.source}, column 'probability': the sum is {total:.6g}, but must be 1. For "
            "periods, name the column 'weight'."
        )
    if abs(total - 1) < 1e-9:
        return probability
    inputs.warn(f"{table.source}: the probabilities add up to {total:.9g}, and are scaled to 1.")
    return probability / total


def _site_costs(inputs: Inputs, products: Table, shape: tuple[int, ...]) -> dict[str, Floats]:
    """A value comes from site_costs, or else from the site's own row, or else from the settings."""
    sites, table = inputs.sites, inputs.table("site_costs")
    arrays = {name: np.broadcast_to(inputs.numbers(sites, name), shape).copy() for name in _SUPPLY}
    if "tooling_cost" in sites and "tooling_cost" in products:
        raise InputError(
            f"Both {sites.source} and {products.source} have a tooling_cost. Keep one, and put "
            "the costs that depend on both in site_costs."
        )
    if "tooling_cost" in sites:
        tooling = inputs.numbers(sites, "tooling_cost")
    else:
        tooling = inputs.numbers(products, "tooling_cost")[:, None]
    arrays["tooling_cost"] = np.broadcast_to(tooling, shape).copy()
    if table:
        layout = Layout(inputs, table, ("scenario", "product", "site"))
        arrays = {name: layout.spread(inputs.column(table, name), a) for name, a in arrays.items()}
        for s, p, j in np.argwhere(arrays["tooling_cost"] != arrays["tooling_cost"][0])[:1]:
            raise InputError(
                f"{table.source}: the tooling_cost of site {inputs.names('site')[j]!r} is "
                f"{arrays['tooling_cost'][s, p, j]:g} in scenario {inputs.names('scenario')[s]!r} "
                f"and {arrays['tooling_cost'][0, p, j]:g} in another. It is paid once, before the "
                "scenario is known: leave the scenario empty in its row."
            )
    return arrays | {"tooling_cost": arrays["tooling_cost"][0]}


def _holding_costs(inputs: Inputs, products: Table, needed: bool) -> Floats:
    if "holding_cost" in products or inputs.given("holding_cost"):
        return inputs.numbers(products, "holding_cost")
    if not needed:
        return np.zeros(len(products))
    by_site = " This model has one for all sites." if "holding_cost" in inputs.sites else ""
    raise InputError(
        "The setting holding_cost is required: the cost of keeping one unit in stock for a year. "
        f"Add it to the settings, or pass --set holding_cost=VALUE.{by_site}"
    )


def _safety_factors(inputs: Inputs, products: Table) -> Floats:
    quantile = NormalDist().inv_cdf
    factors, levels = (inputs.column(products, c) for c in ("safety_factor", "service_level"))
    for row in np.flatnonzero(~np.isnan(levels)):
        if abs(factors[row] - quantile(levels[row])) > 0.01:
            message = f"{factors[row]:g} contradicts the service level {levels[row]:g}. Keep one."
            raise products.fault(int(row), "safety_factor", message)
        factors[row] = np.nan_to_num(factors[row], nan=quantile(levels[row]))
    if np.isnan(factors).any():
        common = inputs.setting("safety_factor")
        common = quantile(inputs.setting("service_level")) if common is None else common
        factors[np.isnan(factors)] = common
    return factors


def _check_one_safety_stock(problem: RiskPooling) -> None:
    arrays = {
        "holding_cost": problem.holding_cost[None, :, None],
        "safety_factor (or service_level)": problem.safety_factor[None, :, None],
        "lead_time": problem.lead_time,
        "lead_time_sd": problem.lead_time_sd,
    }
    for name, values in arrays.items():
        for s, p, j in np.argwhere(~np.isclose(values, values[:, :1], rtol=1e-12, atol=0))[:1]:
            where = f" at site {problem.siting.sites.names[j]!r}" if "lead" in name else ""
            raise InputError(
                f"With product_correlation a site holds one safety stock for all products, so "
                f"{name} must be the same for them. It is {values[s, 0, j]:g} for "
                f"{problem.products[0]!r} and {values[s, p, j]:g} for {problem.products[p]!r}"
                f"{where}. Make them equal, or drop product_correlation."
            )
