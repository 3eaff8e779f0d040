"""A study's designs: what is said of them, how a given one is completed, and why none exists."""

import json
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.comparator.audit import audit
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.problems.pooling.completion import completed
from locinv_conic.problems.pooling.data import Design
from tests.properties.instances import random_features, random_instance
from tests.properties.test_evaluator import every_supply
from tests.tables.samples import build, customers, sites, table
from tests.tables.test_studies import PLANTS, STORED, TWO, rule

pytestmark = pytest.mark.filterwarnings("ignore::locinv_conic.InputWarning")

TODAY = {"A": "P", "B": "Q"}


@pytest.fixture(scope="module")
def study():
    return lc.read(STORED)


def test_the_tables_of_a_design_add_up(study):
    result = lc.evaluate(study, TODAY)
    assert result.status == "feasible"
    assert result.assignments["site"].isna().tolist() == [False] * 4 + [True]
    assert result.costs["unserved"] == 365 * 4 * 2.5
    assert result.assignments["cost_to_serve"].sum() == pytest.approx(result.objective)
    suppliers = result.extra_tables["suppliers"]
    assert suppliers["cost"].sum() == pytest.approx(result.costs["supply"])
    assert suppliers["annual_volume"].sum() == pytest.approx(365 * (0.5 * 22 + 15))
    others = result.costs["supply"] + result.costs["unserved"]
    assert result.sites["cost"].sum() + others == pytest.approx(result.objective)
    assert result.rules["value"].tolist() == pytest.approx([1, 1800, 365 * 9])
    assert result.rules["binding"].tolist() == [False, True, False]


def test_what_a_design_names_is_kept_in_every_stored_form(study, tmp_path):
    named = table("customer site size supplier", ("A", "P", "", "North"), ("B", "Q", "large", ""))
    result = lc.evaluate(study, named)
    assert result.objective > lc.evaluate(study, TODAY).objective
    assert (result.sizes, set(result.policies["supplier"])) == (
        {"P": "small", "Q": "large"},
        {"North"},
    )
    lc.write_report(study, result, tmp_path)
    for form in (
        result,
        json.loads(json.dumps(result.to_dict())),
        tmp_path,
        *tmp_path.glob("*.xlsx"),
    ):
        assert lc.evaluate(study, form).objective == pytest.approx(result.objective, rel=1e-12)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (("P", "large", ""), "column 'size': site 'P' has no size 'large'"),
        (("Q", "", "Nort"), "column 'supplier'.*'Nort'. Did you mean 'North'"),
    ],
)
def test_an_unknown_size_or_supplier_is_refused(study, row, message):
    with pytest.raises(lc.InputError, match=message):
        lc.evaluate(study, table("customer site size supplier", ("A", *row)))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [("A", "P", ""), ("B", "P", "")],
            "Rule 'near' is broken: its share is 42.3%, and must be at least 90%",
        ),
        ([("A", "P", ""), ("B", "P", "")], "Site 'P' in size 'small' handles 9,490 units"),
        ([("A", "P", ""), ("B", "P", ""), ("C", "Q", "")], "1,460 units a year, below its min_thr"),
        (
            [("A", "P", ""), ("B", "Q", "South")],
            "Supplier 'South' cannot feed site 'Q' for 'bolts'",
        ),
        ([("A", "P", "South"), ("B", "P", "")], "'South' makes 4,015 units a year for 'bolts'"),
    ],
)
def test_each_breach_is_named(study, rows, message):
    assert message in " ".join(
        lc.evaluate(study, table("customer site supplier", *rows)).violations
    )


def test_a_rule_gives_way_before_a_site_is_overfilled(study):
    sizes = study.tables["sizes"].assign(throughput=[6800, None])
    poor = study.replace(sizes=sizes, rules=rule("fixed_cost", at_least=None, at_most=1800))
    (breach,) = lc.evaluate(poor, TODAY | {"C": "Q"}).violations
    assert "its fixed_cost is 2,500" in breach


def test_everything_may_be_left_unserved():
    instance = build(unserved_cost=1e-3, max_sites=0)
    result = lc.solve(instance)
    assert (result.open_sites, result.objective) == ([], pytest.approx(365 * 60e-3))
    assert lc.evaluate(instance, result.to_dict()).objective == result.objective


@pytest.mark.parametrize("seed", range(12))
def test_a_design_gets_the_cheapest_sizes_and_suppliers(seed):
    extra = ["site_rules", "product_correlation", "supplier_limits", "production"][seed % 4]
    features = ("sizes", "supply_lanes", "capacity", "volume", "tooling", extra)
    problem = random_instance(seed, features, size=(3, 2)).problem
    problem = replace(problem, capacity=1.5 * problem.capacity)
    location = problem.siting.location
    at = np.random.default_rng(seed).integers(2, size=problem.needed.shape)
    totals = []
    for copies in map(np.array, product(*(np.flatnonzero(location == n) for n in range(2)))):
        is_open = np.isin(range(len(location)), copies)
        site_of = np.where(problem.needed, copies[at], -1)
        totals += [
            audit(problem, is_open, site_of, k).total for k in every_supply(problem, site_of)
        ]
    price = problem.price(completed(problem, Design(is_open, site_of)))
    assert (math.inf if price.violations else price.total) == pytest.approx(min(totals), rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            TWO | {"suppliers": PLANTS, "production": table("supplier product", ("K", "p"))},
            "need 2,555 units a year for 'q', but no supplier makes it",
        ),
        ({"suppliers": PLANTS.assign(throughput=10_950 - 50)}, "adds up to 21,800: 100 short"),
        (
            {
                "suppliers": pd.concat([PLANTS, PLANTS.assign(name=["N", "O"])]).assign(
                    throughput=9000
                )
            },
            "Customer 'C' needs 10,950 units a year, from one supplier",
        ),
        (
            {
                "suppliers": PLANTS[:1],
                "max_distance": 5,
                "supply_lanes": table("supplier site distance", ("K", "Q", math.inf)),
            },
            "serve 'C', such as 'Q': 10,950 units",
        ),
        (
            {"min_sites": 2, "min_throughput": 11_000},
            "adds up to 22,000 at least, but the demand is 21,900",
        ),
        ({"throughput": 10_000}, "Customer 'C' needs 10,950 units a year, but the largest"),
        (
            {"throughput": 12_000, "customers": customers(demand=20)},
            "split between sites: 3 demands are 7,300 or more, and the sites can take 2",
        ),
        ({"capacity": 100, "review_period": 3}, "Customer 'C' fits in no site"),
    ],
)
def test_an_obstacle_is_explained_with_its_numbers(changes, message):
    problem = build(**{"sites": sites()} | changes).problem
    assert message in " ".join(problem.obstacles())
    assert optimum(problem) == math.inf


def test_no_obstacle_is_seen_where_a_design_exists():
    limits = ("capacity", "throughput", "sizes", "min_throughput", "status", "min_sites")
    more = ("supplier_limits", "production", "supply_lanes", "unserved", "volume", "review_period")
    among = [*limits, *more, "max_distance", "fixed_assignment", "negative_correlation"]
    drawn = (random_instance(seed, random_features(seed, among), size=(3, 2)) for seed in range(60))
    blocked = [instance.problem for instance in drawn if instance.problem.obstacles()]
    assert len(blocked) >= 10
    assert {optimum(problem) for problem in blocked} == {math.inf}


@pytest.mark.parametrize("model", ["risk_pooling", "direct_delivery"])
def test_a_search_that_finds_no_packing_says_whether_splitting_would_do(model):
    towns = pd.DataFrame({"name": list("ABCD"), "x": 0, "y": 0, "annual_demand": [7, 5, 4, 4]})
    given = {"customers": towns, "sites": sites(throughput=10), "model": model, "order_cost": 1}
    assert not build(**given).problem.obstacles()
    (reason,) = lc.solve(build(**given)).violations
    assert "20 units a year fits only if it is split between sites" in reason
    lanes = table("customer site", *zip("ABCD", "PPQQ", strict=True))
    (reason,) = lc.solve(build(**given, lanes=lanes)).violations
    assert "split" not in reason
