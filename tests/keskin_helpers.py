"""Shared by the tests of the deterministic models."""

import math

import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.comparator.keskin.discrete import enumerated, repriced

SHOPS = {
    "name": ["near", "far"],
    "x": [3, 30],
    "y": [4, 40],
    "annual_demand": [400, 900],
    "order_cost": 10,
    "holding_cost": [4, 5],
    "dispatch_cost": 20,
    "mileage_cost": 2,
}
DEPOTS = {"name": ["west", "east"], "x": [0, 30], "y": [0, 0], "fixed_cost": [300, 500]}
STOCKED = {"order_cost": 100, "holding_cost": 1, "dispatch_cost": 50, "mileage_cost": 3}
PLANTS = {"name": ["old", "new"], "x": [0, 60], "y": [-10, 0], "fixed_cost": [700, 200]}


def tables(base, changes):
    return pd.DataFrame({k: v for k, v in (base | (changes or {})).items() if v is not None})


def direct(customers=None, sites=None, **more):
    return lc.Instance.from_tables(
        model="direct_delivery",
        customers=tables(SHOPS, customers),
        sites=tables(DEPOTS, sites),
        **more,
    )


def echelons(customers=None, sites=None, suppliers=None, **more):
    return lc.Instance.from_tables(
        model="three_echelon",
        customers=tables(SHOPS, customers),
        sites=tables(DEPOTS | STOCKED, sites),
        suppliers=tables(PLANTS, suppliers),
        **{"base_period": 0.25} | more,
    )


def planar(customers=None, **more):
    supply = {
        "sites": pd.DataFrame({"name": ["depot"], **STOCKED}),
        "suppliers": pd.DataFrame({"name": ["plant"], "x": 50, "y": 0}),
        "base_period": 0.25,
    }
    return lc.Instance.from_tables(
        model="planar", customers=tables(SHOPS, customers), **supply | more
    )


def assert_matches_enumeration(instance, **options):
    problem, result = instance.problem, lc.solve(instance, gap=1e-7, **options)
    expected = enumerated(problem)
    if expected == math.inf:
        assert result.status == "infeasible"
        assert result.violations
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(expected, rel=1e-6)
    assert result.bound <= expected * (1 + 1e-8)
    again = repriced(problem, result.assignments, result.policies, result.open_sites)
    assert again == pytest.approx(result.objective, rel=1e-9)


def in_other_units(instance, money, goods):
    """The same instance with every cost times `money` and every amount times `goods`."""
    factors = dict.fromkeys(("fixed_cost", "order_cost", "dispatch_cost", "mileage_cost"), money)
    factors |= dict.fromkeys(("annual_demand", "throughput", "capacity"), goods)
    factors["holding_cost"] = money / goods
    return instance.replace(
        **{
            name: table.assign(**{c: table[c] * f for c, f in factors.items() if c in table})
            for name, table in instance.tables.items()
        }
    )
