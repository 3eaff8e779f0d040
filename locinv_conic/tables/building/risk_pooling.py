"""The risk-pooling problem from its tables."""

from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats
from locinv_conic.problems.lane_values import SITE
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.tables.building import correlations
from locinv_conic.tables.building.curves import site_curves
from locinv_conic.tables.building.demand import Demand, stated_demand, unserved_costs
from locinv_conic.tables.building.history import bucketed, estimated_demand
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.lanes import priced_lanes
from locinv_conic.tables.building.layers import Layout
from locinv_conic.tables.building.places import places
from locinv_conic.tables.building.rules import read_rules
from locinv_conic.tables.building.siting import read_siting
from locinv_conic.tables.building.sizes import Copies
from locinv_conic.tables.building.supply import read_supply
from locinv_conic.tables.table import Table

_SUPPLY = ("order_cost", "shipment_cost", "inbound_cost", "lead_time", "lead_time_sd")


def build(inputs: Inputs) -> RiskPooling:
    customers, sites = places(inputs, "customer"), places(inputs, "site")
    weight, copies = _weights(inputs), Copies(inputs, inputs.table("sizes"))
    demand, estimate = _demand(inputs)
    products = inputs.table("products") or Table("products", "", pd.DataFrame(index=[0]))
    heaviness, volume = (inputs.numbers(products, name, 1.0) for name in ("weight", "volume"))
    annual_demand = inputs.setting("days_per_year") * demand.mean
    lanes = priced_lanes(inputs, customers, sites, annual_demand, heaviness)
    lanes = lanes.take(SITE, copies.location) if copies.sizes else lanes
    siting = read_siting(inputs, customers, sites, copies)
    site_costs = _site_costs(inputs, products, copies, demand.mean.shape[:2])
    tied = inputs.setting("fixed_assignment")
    working, safety = (
        site_curves(name, inputs.setting(name), sites.names)
        for name in ("working_inventory_cost", "safety_stock_cost")
    )
    problem = RiskPooling(
        siting=replace(siting, rules=read_rules(inputs, copies.location, demand.mean, lanes)),
        mean=demand.mean,
        variance=demand.variance,
        needed=demand.needed,
        lanes=lanes,
        **site_costs,
        capacity=copies.numbers("capacity"),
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
        working_curves=working and tuple(working[j] for j in copies.location),
        safety_curves=safety and tuple(safety[j] for j in copies.location),
        same_site_in_scenarios=tied in (True, "scenarios"),
        same_site_for_products=tied in (True, "products"),
        max_regret=inputs.setting("max_regret") if inputs.given("scenarios") else None,
        volume=volume,
        review_period=copies.optional("review_period"),
        unserved_cost=unserved_costs(inputs, demand.mean.shape),
        supply=read_supply(inputs, sites, copies.location, site_costs, heaviness),
    )
    return _with_one_safety_stock(problem) if problem.joint_safety_stock else problem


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


def _site_costs(
    inputs: Inputs, products: Table, copies: Copies, layers: tuple[int, ...]
) -> dict[str, Any]:
    """A value comes from the size, or else site_costs, or the site's own row, or the settings."""
    sites, table = inputs.sites, inputs.table("site_costs")
    if "tooling_cost" in sites and "tooling_cost" in products:
        raise InputError(
            f"Both {sites.source} and {products.source} have a tooling_cost. Keep one, and put "
            "the costs that depend on both in site_costs."
        )
    arrays = {name: copies.numbers(name) for name in _SUPPLY}
    if "tooling_cost" in sites:
        arrays["tooling_cost"] = copies.numbers("tooling_cost")
    else:
        arrays["tooling_cost"] = inputs.numbers(products, "tooling_cost")[:, None]
    layout = table and Layout(inputs, table, ("scenario", "product", "site"))
    for name, values in arrays.items():
        sized = copies.stated(name)
        if layout:
            stated = layout.spread(inputs.column(layout.table, name))[..., copies.location]
            if (~np.isnan(stated) & ~np.isnan(sized)).any():
                inputs.warn(
                    f"Where a size has a {name}, it replaces that of {layout.table.source}."
                )
            values = np.where(np.isnan(stated), values, stated)
        values = np.where(np.isnan(sized), values, sized)
        arrays[name] = np.broadcast_to(values, (*layers, len(sized))).copy()
    tooling = arrays["tooling_cost"]
    for s, p, j in np.argwhere(tooling != tooling[0])[:1]:
        assert table is not None
        site = inputs.names("site")[copies.location[j]]
        raise InputError(
            f"{table.source}: the tooling_cost of site {site!r} "
            f"is {tooling[s, p, j]:g} in scenario {inputs.names('scenario')[s]!r} and "
            f"{tooling[0, p, j]:g} in another. It is paid once, before the scenario is known: "
            "leave the scenario empty in its row."
        )
    return arrays | {"tooling_cost": tooling[0]}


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


def _with_one_safety_stock(problem: RiskPooling) -> RiskPooling:
    """Refuse products that differ in what a shared safety stock needs to be the same."""
    arrays = {
        "holding_cost": problem.holding_cost,
        "safety_factor (or service_level)": problem.safety_factor,
        "volume": problem.volume,
    }
    for name, values in arrays.items():
        _check_equal(problem, name, values[None, :, None, None])
    supply = problem.supply
    shared: dict[str, Any] = {}
    for name in ("lead_time", "lead_time_sd"):
        if supply is None:
            _check_equal(problem, name, getattr(problem, name)[..., None])
        else:
            values = np.where(np.isfinite(supply.inbound_cost), getattr(supply, name), np.nan)
            _check_equal(problem, name, values)
            shared[name] = np.nan_to_num(np.fmax.reduce(values, axis=1, keepdims=True))
    return replace(problem, supply=replace(supply, **shared)) if supply else problem


def _check_equal(problem: RiskPooling, name: str, values: Floats) -> None:
    """`values` is scenarios × products × sites × suppliers, and NaN where it does not matter."""
    first = np.isfinite(values).argmax(axis=1, keepdims=True)
    common = np.take_along_axis(values, first, axis=1)
    for s, p, j, k in np.argwhere(np.abs(values - common) > 1e-12 * common)[:1]:
        where = f" at site {problem.siting.label(j)}" if "lead" in name else ""
        where += f" from {problem.supply.places.names[k]!r}" if where and problem.supply else ""
        raise InputError(
            f"With product_correlation a site holds one safety stock for all products, so {name} "
            f"must be the same for them. It is {common[s, 0, j, k]:g} for "
            f"{problem.products[first[s, 0, j, k]]!r} and {values[s, p, j, k]:g} for "
            f"{problem.products[p]!r}{where}. Make them equal, or drop product_correlation."
        )
