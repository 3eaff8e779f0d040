"""The tables of a company's study: what they mean, what is refused, and what is stored."""

import math
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.comparator.enumeration import optimum
from tests.tables.samples import build, customers, silence, sites, table

STORED = Path(__file__).parents[1] / "fixtures" / "study_format_1"
STORED_OPTIMUM = 34269.3703955673
INF = math.inf
PLANTS = table("name x y", ("K", 0, 10), ("M", 6, 0))
TWO = {
    "customers": customers(demand=None),
    "demand": table(
        "customer product demand", ("A", "p", 1), ("A", "q", 3), ("B", "p", 2), ("C", "q", 4)
    ),
    "sites": sites(),
}


def rule(measure="share", **columns):
    return pd.DataFrame([{"name": "r", "measure": measure, "at_least": 0.5} | columns])


def test_a_stored_study_opens_and_survives_saving(tmp_path):
    with silence():
        instance = lc.read(STORED)
        for path in (tmp_path / "copy", tmp_path / "copy.xlsx"):
            instance.save(path)
            assert optimum(lc.read(path).problem) == pytest.approx(STORED_OPTIMUM, rel=1e-9)
    assert lc.solve(instance, gap=1e-7).objective == pytest.approx(STORED_OPTIMUM, rel=1e-6)


def test_a_rule_names_groups_or_single_places():
    grouped = customers(group=["Key, east", "", "east"])
    rules = pd.concat([rule(customers="key", sites="Q"), rule(name="s", customers="east")])
    first, second = build(customers=grouped, sites=sites(), rules=rules).problem.siting.rules
    assert (first.customers.tolist(), first.sites.tolist()) == ([True, False, False], [False, True])
    assert (second.customers.tolist(), second.sites.all()) == ([True, False, True], True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules": rule(sites="eats")}, r"row \d, column 'sites'.*'eats'.*Did you mean 'east'"),
        ({"rules": rule(sites="P, Q")}, "put them in a group"),
        ({"rules": rule("shares")}, r"row \d, column 'measure'.*'shares'"),
        ({"rules": rule(at_least=90)}, r"column 'at_least': 90 is not a share.*write 0.9"),
        ({"rules": rule(at_most=0.2)}, "0.5 is above the at_most of 0.2"),
        ({"rules": rule(at_least=None)}, "needs at_least, at_most or both"),
        ({"rules": rule("open_sites", within=5)}, "column 'within': 5 has no meaning"),
        ({"rules": rule("fixed_cost", customers="A")}, "column 'customers': 'A' has no meaning"),
        ({"rules": rule(product="p")}, "there is no product 'p'"),
        ({"rules": pd.concat([rule(), rule()], ignore_index=True)}, "'r'.* row"),
        ({"rules": rule(customers="A"), "customers": customers(demand=[0, 1, 1])}, "no demand"),
        (
            {"rules": rule(within=5), "sites": table("name", ("P",)), "lanes": [[1], [2], [3]]},
            "needs distances",
        ),
        (
            {
                "rules": rule(within=5),
                "lanes": np.ones((3, 2)),
                "distances": [[1, 2], [1, np.nan], [1, 2]],
            },
            "from 'Q' to 'B' is not given",
        ),
        (
            {
                "rules": rule(within=5),
                "scenarios": table("name weight", ("a", 1), ("b", 1)),
                "distances": np.arange(12).reshape(2, 3, 2),
            },
            "differs by product or scenario",
        ),
        ({"rules": rule(), "model": "planar", "sites": None}, "cannot keep to rules"),
        (
            {"sizes": table("size", ("S",)), "model": "direct_delivery"},
            "cannot take the table 'sizes'",
        ),
        ({"unserved_cost": 3, "model": "direct_delivery"}, "cannot take the setting unserved_cost"),
        ({"sizes": table("size site", ("S", "P"), ("S", "P"))}, "size 'S' is already in row"),
        ({"production": table("supplier product", ("K", "p"))}, "there is no table of them"),
        ({"suppliers": table("name", ("K",))}, "distance from supplier 'K' to site 'P' is unknown"),
        (
            TWO | {"products": table("name volume", ("p", 1), ("q", 2)), "product_correlation": 0},
            "volume must be the same",
        ),
        (
            TWO
            | {
                "suppliers": PLANTS,
                "supply_lanes": table("supplier site product lead_time", ("M", "Q", "q", 9)),
                "product_correlation": 0,
            },
            "1 for 'p' and 9 for 'q' at site 'Q' from 'M'",
        ),
    ],
)
def test_what_cannot_be_meant_is_refused(changes, message):
    with pytest.raises(lc.InputError, match=message):
        build(**{"sites": sites(group=["west", "east"])} | changes)


def test_a_size_replaces_only_what_it_states():
    sizes = table(
        "size site fixed_cost capacity",
        ("S", "", 5, None),
        ("S", "Q", None, 70),
        ("L", "Q", None, INF),
    )
    problem = build(
        sites=sites(fixed_cost=[1, 2], capacity=[30, 40]), sizes=sizes, fixed_cost=None
    ).problem
    assert problem.siting.sites.names == ("P", "Q", "Q")
    assert problem.siting.sizes == ("S", "S", "L")
    assert problem.siting.fixed_cost.tolist() == [5, 5, 2]
    assert problem.capacity.tolist() == [30, 70, INF]
    assert problem.unit_cost[0, 0].tolist() == [[0, 5, 10], [10, 5, 0], [10, 5, 0]]


def test_weight_multiplies_rates_and_never_a_stated_cost():
    heavy = TWO | {"products": table("name weight", ("p", 1), ("q", 3)), "transport_rate": 2}
    assert build(**heavy, road_factor=1.5).problem.unit_cost[0, :, 0, 1].tolist() == [15, 45]
    lanes = table("customer site unit_cost", ("A", "Q", 7), ("B", "Q", None), ("C", "Q", 1))
    assert build(**heavy, lanes=lanes).problem.unit_cost[0, :, 1, :2].tolist() == [[7, 10], [7, 30]]


def test_a_yearly_total_is_spread_over_the_demand_that_it_names():
    lanes = table(
        "customer site product annual_cost",
        ("A", "P", "", 80),
        ("B", "P", "p", 80),
        ("C", "P", "", 8),
    )
    cost = build(**TWO, lanes=lanes, days_per_year=10).problem.unit_cost[0, :, 0]
    assert cost.tolist() == [[2, 4, 0.2], [2, INF, 0.2]]


def test_a_supply_lane_overrides_the_site_and_the_distance():
    lanes = table(
        "supplier site unit_cost distance lead_time",
        ("K", "Q", 7, 20, None),
        ("M", "P", None, None, 9),
        ("M", "Q", None, INF, None),
    )
    given = {"sites": sites(inbound_cost=[1, 2], lead_time=[3, 4]), "suppliers": PLANTS}
    supply = build(**given, supply_lanes=lanes, transport_rate=0.5, inbound_speed=5).problem.supply
    assert supply.inbound_cost[0, 0].tolist() == [[1 + 5, 1 + 3], [2 + 7, INF]]
    assert supply.lead_time[0, 0].ravel()[:3].tolist() == [3 + 2, 9, 4 + 4]


def test_drawn_scenarios_keep_the_study():
    instance = lc.read(STORED)
    first, base = lc.with_scenarios(instance, 3).problem.scenario_alone(0), instance.problem
    for name in ("unit_cost", "order_cost", "lead_time", "review_period"):
        np.testing.assert_allclose(getattr(first, name), getattr(base, name))
    np.testing.assert_allclose(first.supply.inbound_cost, base.supply.inbound_cost)
    assert (first.optional == base.optional).all()


@pytest.mark.parametrize("listed", [False, True])
def test_nothing_holds_customers_times_sites(listed):
    count, names = 20_000, [f"n{k}" for k in range(20_000)]
    places = pd.DataFrame({"name": names, "x": np.arange(count), "y": 0, "demand": 1})
    design = pd.DataFrame({"customer": names, "site": "n0"})
    changes = {"lanes": design} if listed else {"max_distance": count}
    tracemalloc.start()
    instance = build(customers=places, rules=rule(within=count), capacity=1e9, **changes)
    assert not instance.problem.obstacles()
    result = lc.evaluate(instance, design)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.costs["transport"] == 365 * count * (count - 1) / 2
    assert peak < count**2 / 8
