"""Scenarios drawn in the manner of Snyder, Daskin and Teo (2007), section 4.1."""

import math
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats, Places
from locinv_conic.problems.lane_values import SITE
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tables import limits
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.places import distances
from locinv_conic.tables.building.sizes import Copies
from locinv_conic.tables.instance import Instance
from locinv_conic.tables.reading import as_instance

_PROBABILITIES = (0.01, 0.04, 0.15, 0.02, 0.34, 0.14, 0.09, 0.16, 0.05)
# Corners, sides and centre of the box around the customers.
_ATTRACTORS = ((1, 0), (1, 1), (0, 0), (0, 1), (0.5, 0.5), (0.5, 0), (0.5, 1), (0, 0.5), (1, 0.5))
_PERTURBED = ("order_cost", "shipment_cost", "inbound_cost")
_SPENT = (
    "history_bucket",
    "history_returns",
    "history_correlation",
    "history_start",
    "history_end",
)


def with_scenarios(
    instance: Instance, count: int, *, seed: int = 0, displacement: float = 0.05
) -> Instance:
    """A copy of a risk-pooling instance with `count` scenarios.

    Each scenario draws demand toward an attractor point, and keeps each product's total and each
    customer's ratio of variance to mean. In all but the first, order, shipment and inbound costs
    move by up to 25% and coordinates by up to the share `displacement`, which changes the lanes'
    costs. Up to nine scenarios have the paper's probabilities; more have random ones.

    Example:
        >>> import locinv_conic as lc
        >>> len(lc.with_scenarios(lc.example("us88"), 3, seed=1).tables["scenarios"])
        3
    """
    instance = as_instance(instance)
    problem = instance.problem
    _check(problem, count, seed)
    if not (isinstance(displacement, Real) and 0 <= displacement <= 0.5):
        raise InputError(f"The displacement must be a share from 0 to 0.5, not {displacement!r}.")
    random = np.random.default_rng(seed)
    names = [f"s{k + 1}" for k in range(count)]
    chances = np.array(_PROBABILITIES[:count]) if count <= 9 else random.uniform(0.2, 1, count)
    tables, settings = instance.tables, instance.settings
    changes = {
        "scenarios": pd.DataFrame({"name": names, "probability": chances / chances.sum()}),
        "demand": _demand(problem, names, random),
        "site_costs": _site_costs(instance, names, random),
        **_lanes(problem, count, displacement, random, tables, settings),
        **_estimates(problem, tables),
        **dict.fromkeys(("demand_cv", "variance_to_mean")),
    }
    if "candidates" in settings:
        changes |= {"sites": tables["sites"], "candidates": None}
    stale = [column for column in tables["customers"] if "demand" in column or "_mean" in column]
    return instance.replace(**changes, customers=tables["customers"].drop(columns=stale))


def _check(problem: Any, count: int, seed: int) -> None:
    if not isinstance(problem, RiskPooling):
        raise InputError(f"Scenarios need the risk_pooling model, not {problem.model}.")
    if problem.scenarios:
        raise InputError("The instance has scenarios already.")
    for name, value, least in (("number of scenarios", count, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"The {name} must be a whole number, {least} or more, not {value!r}.")
    what, advice = f"the lanes of {count:,} scenarios", "Ask for fewer."
    limits.check_size(
        what,
        count * math.prod((*problem.lanes.layers, *problem.lanes.shape)),
        limits.LANES,
        24,
        advice,
    )


def _rows(problem: RiskPooling, names: list[str], kind: str, places: Places) -> pd.DataFrame:
    levels = {"scenario": names, "product": problem.products or [""], kind: places.names}
    rows = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(False)
    return rows if problem.products else rows.drop(columns="product")


def _demand(problem: RiskPooling, names: list[str], random: np.random.Generator) -> pd.DataFrame:
    customers = problem.siting.customers
    points = random.random((len(customers), 2)) if customers.points is None else customers.points
    points = (points - points.min(axis=0)) / np.where(np.ptp(points, 0) > 0, np.ptp(points, 0), 1)
    attractors = np.vstack([_ATTRACTORS, random.random((max(len(names) - 9, 0), 2))])
    distance = np.linalg.norm(attractors[: len(names), None] - points, axis=2)
    pull = 1 / (0.25 + distance[:, None, :])
    total, pulled = problem.mean.sum(axis=2), (problem.mean * pull).sum(axis=2)
    scale = pull * np.divide(total, pulled, out=np.ones_like(pulled), where=pulled > 0)[..., None]
    rows = _rows(problem, names, "customer", customers).assign(
        demand=(problem.mean * scale).ravel(), demand_variance=(problem.variance * scale).ravel()
    )
    if problem.has_optional_demand:
        rows["unserved_cost"] = np.broadcast_to(problem.unserved_cost, scale.shape).ravel()
    return rows[np.broadcast_to(problem.needed, scale.shape).ravel()]


def _site_costs(instance: Instance, names: list[str], random: np.random.Generator) -> pd.DataFrame:
    """The sites' own costs. Those of a size stay as they are."""
    problem, inputs = instance.problem, instance._inputs()
    sites, copies = problem.siting.locations, Copies(inputs, inputs.table("sizes"))
    columns = {}
    for name in (*_PERTURBED, "lead_time", "lead_time_sd", "tooling_cost"):
        factor = np.ones((len(names), 1, len(sites)))
        if name in _PERTURBED:
            factor[1:] = random.uniform(0.75, 1.25, factor[1:].shape)
        own = np.where(np.isnan(copies.stated(name)), getattr(problem, name), np.nan)
        columns[name] = (np.fmax.reduceat(own, problem.siting.first_copies, -1) * factor).ravel()
    return _rows(problem, names, "site", sites).assign(**columns)


def _lanes(
    problem: RiskPooling,
    count: int,
    by: float,
    random: np.random.Generator,
    tables: dict[str, Any],
    settings: dict[str, Any],
) -> dict[str, Any]:
    """Distances between moved places; lanes given outright move by that share themselves.

    So do lanes whose length a rule counts, since that is the same in every scenario.
    """
    measured = any(rule.needs_distances for rule in problem.siting.rules)
    spent = {} if problem.supply else {"road_factor": None}
    if "lanes" not in tables and "distances" not in tables and not measured:
        inputs = Inputs({}, settings)
        moved = [_moved(problem, random, by * (s > 0)) for s in range(count)]
        lengths = np.array([distances(inputs, *places) for places in moved])
        return {"distances": lengths[:, None]} | spent
    lanes = problem.lanes.take(SITE, problem.siting.first_copies)
    factor = random.uniform(1 - by, 1 + by, (count, 1, *lanes.shape))
    factor[0] = 1
    distance = lanes.distance(*np.indices(lanes.shape, sparse=True))
    if problem.supply and "transport_rate" in settings:
        spent["inbound_rate"] = settings.get("inbound_rate", settings["transport_rate"])
    return {
        "lanes": (lanes.dense() * factor).swapaxes(2, 3),
        "distances": None if np.isnan(distance).all() else distance.T,
        "transport_rate": None,
        **spent,
    }


def _moved(problem: RiskPooling, random: np.random.Generator, by: float) -> list[Places]:
    """Customers and sites. Those that stand together move together."""
    both = (problem.siting.customers, problem.siting.locations)
    points: Floats = np.vstack([places.points for places in both if places.points is not None])
    spots, spot_of = np.unique(points, axis=0, return_inverse=True)
    # On a plane the origin is arbitrary, and may be far away.
    origin = 0.0 if both[0].geographic else spots.min(axis=0)
    spots = spots + (spots - origin) * random.uniform(-by, by, spots.shape)
    parts = np.split(spots[spot_of.ravel()], [len(both[0])])
    return [replace(places, points=part) for places, part in zip(both, parts, strict=True)]


def _estimates(problem: RiskPooling, tables: dict[str, Any]) -> dict[str, Any]:
    """What an order history implied, which the table of demand now replaces."""
    if "history" not in tables:
        return {}
    changes: dict[str, Any] = dict.fromkeys(("history", *_SPENT))
    if problem.products and "products" not in tables:
        changes["products"] = pd.DataFrame({"name": problem.products})
    if not problem.correlation.independent:
        changes["correlation_factors"] = problem.correlation.factors
    return changes
