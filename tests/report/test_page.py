import re
from dataclasses import replace

import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.display.words import UNKNOWN
from locinv_conic.report import reach
from locinv_conic.report.page import render
from locinv_conic.report.page_figures import tiles
from tests.display.samples import odd_instance, odd_result, pair, pair_result

FROM_B = {"A": "B", "B": "B"}


def figures(instance, result, **arguments):
    comparison = lc.compare(instance, result, **arguments)
    return {tile.title: tile[1:] for tile in tiles(result, comparison, "")}


def test_the_tiles_give_the_saving_and_the_distance():
    found = figures(pair(), pair_result(), baseline=FROM_B)
    assert found["Saving on today"] == ("35.00", "14.0% of its cost", "good")
    assert found["Average distance"] == ("1.80", "3.20 today", "")


def test_a_baseline_that_breaks_a_limit_is_priced_and_the_breach_named():
    sites = pd.DataFrame({"name": ["A", "B"], "x": [0, 3], "y": [0, 4], "throughput": [30, 20]})
    instance = pair(sites=sites)
    result = lc.solve(instance)
    assert figures(instance, result, baseline=FROM_B)["Saving on today"][:2] == (
        "35.00",
        "Today breaks a limit",
    )
    page = render(instance, result, lc.compare(instance, result, baseline=FROM_B))
    assert re.search(r"Today: limits broken</strong>\s*<ul>\s*<li>[^<]*throughput", page)


def test_a_rival_that_was_cut_short_gives_no_headline():
    instance = lc.example("planner")
    found = figures(instance, lc.solve(instance), time_limit=0)
    assert found["Saving on locate first"] == (UNKNOWN, "Not found in time", "")
    assert found["Saving on today"][0] == "174,371"


def test_an_unproved_design_is_not_called_the_optimum():
    result = replace(pair_result(), method="auto", status="time_limit", bound=172.0, gap=0.2)
    page = render(pair(), result, lc.compare(pair(), result))
    assert "Best found" in page
    assert "Optimum" not in page


def test_an_infeasible_instance_gets_a_page_that_says_why():
    instance = pair(capacity=1)
    page = render(instance, lc.solve(instance), None)
    assert re.search(r"Why</strong>\s*<ul>\s*<li>[^<]*capacity", page)


def test_the_page_refers_to_nothing_outside_itself(tmp_path):
    odd_instance().save(tmp_path / "plan")
    page = render(lc.read(tmp_path / "plan"), odd_result(), None)
    assert re.findall(r'(?:src|href)="([^"]*)"', page) == ["data:,"]
    assert not re.search(r"https?:|url\(|@import", page)
    assert str(tmp_path) not in page


@pytest.mark.filterwarnings("ignore::locinv_conic.errors.InputWarning")
def test_a_function_among_the_settings_is_named():
    def discounted(demand):
        return demand**0.5

    instance = pair(working_inventory_cost=discounted)
    assert "the function discounted" in render(instance, lc.evaluate(instance, FROM_B), None)


def test_a_design_that_breaks_a_limit_claims_no_saving():
    found = figures(pair(capacity=30), pair_result(capacity=30))
    assert list(found) == ["Yearly cost", "Open sites", "Average distance"]


def test_demand_by_distance_weighs_scenarios_and_keeps_a_limit_in_its_band():
    def rows(distances):
        return pd.DataFrame(
            {
                "site": ["A", "A", None],
                "scenario": ["likely", "rare", "rare"],
                "distance": distances,
            }
        ).assign(annual_demand=[10.0, 20.0, 10.0])

    designs = {"Ours": rows([100.0, 650.0, None]), "Today": rows([100.1, 0.0, None])}
    weights = {"likely": 0.75, "rare": 0.25}
    bands = {row["name"]: row for row in reach.section(designs, weights, "km")["rows"]}
    shares = {name: [share for share, _ in row["bars"]] for name, row in bands.items()}
    assert shares["0 to 100 km"] == ["50.0%", "33.3%"]
    assert shares["100 to 200 km"] == ["0.0%", "50.0%"]
    assert shares["Not served"] == ["16.7%", "16.7%"]
    assert bands["600 to 700 km"]["within"] == ["83.3%", "83.3%"]
    assert reach.mean_distance(designs["Ours"], weights, "km") == "320 km"
    assert reach.unserved_share(designs["Ours"], weights) == pytest.approx(1 / 6)
    assert reach.section({"Ours": rows([1.0, None, None])}, weights, "km") is None
