import json
import pickle
import signal
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import locinv_conic as lc
from locinv_conic.algorithms import risk_pooling
from locinv_conic.tables import keskin_generators
from tests.display.samples import pair, strict_json

SITES = ["s0", "s1", "s2"]
# By hand: one site costs 215, and two cost 200 + 70 for working inventory + 28 for safety stock.
ONE, TWO = 215, 298


def drawn(seed, **changes):
    random = np.random.default_rng(seed)

    def places(names):
        x, y = random.uniform(0, 10, (2, len(names)))
        return pd.DataFrame({"name": names, "x": x, "y": y})

    return pair(
        customers=places(list("abcd")).assign(demand=random.uniform(5, 20, 4), demand_sd=3),
        sites=places(SITES).assign(fixed_cost=random.uniform(10, 120, 3)),
        fixed_cost=None,
        **changes,
    )


def every_design(instance):
    """Each assignment, evaluated."""
    designs = (dict(zip("abcd", sites, strict=True)) for sites in product(SITES, repeat=4))
    return [lc.evaluate(instance, design) for design in designs]


def share_within(result, reach):
    rows = result.assignments
    return rows["annual_demand"][rows["distance"] <= reach].sum() / rows["annual_demand"].sum()


def ruled(**sides):
    return pair(rules=pd.DataFrame([{"name": "near", "measure": "share", "within": 1} | sides]))


@pytest.mark.parametrize("seed", range(3))
def test_each_point_is_the_optimum_by_enumeration_in_any_order(seed):
    shuffled = np.random.default_rng(seed).permutation
    counts, shares = shuffled([1, 2, 3]), shuffled([0, 0.3, 0.6, 0.9, 1])
    instance = drawn(seed)
    designs, fixed = every_design(instance), instance.tables["sites"].set_index("name").fixed_cost

    def padded(design, count):
        """With the cheapest idle sites that make up the number."""
        idle = fixed.drop(design.open_sites).nsmallest(count - len(design.sites))
        return design.objective + idle.sum()

    for count, result in lc.frontier(instance, sites=counts, gap=0).points:
        least = min(padded(design, count) for design in designs if len(design.sites) <= count)
        assert (result.status, len(result.sites)) == ("optimal", count)
        assert [result.objective, result.bound] == pytest.approx([least, least], rel=1e-6)

    rule = pd.DataFrame([{"name": "near", "measure": "share", "at_least": 0.1, "within": 4}])
    for share, result in lc.frontier(drawn(seed, rules=rule), rule={"near": shares}, gap=0).points:
        costs = [design.objective for design in designs if share_within(design, 4) >= share - 1e-12]
        assert result.status == ("optimal" if costs else "infeasible")
        assert result.objective == (pytest.approx(min(costs)) if costs else None)


@pytest.mark.parametrize(
    ("instance", "axis", "costs", "searches"),
    [
        # One site serves 64% within reach, and two serve all.
        (ruled(at_least=0.1), {"rule": {"near": [None, 0.6, 0.7, 1]}}, [ONE, ONE, TWO, TWO], 2),
        (ruled(at_least=0.1), {"rule": {"near": [1, 0.7, 0.6, None]}}, [TWO, TWO, ONE, ONE], 4),
        (pair(), {"vary": {"max_sites": [None, 2, 1]}}, [ONE, ONE, ONE], 1),
        (pair(), {"vary": {"min_sites": [2, 1]}}, [TWO, ONE], 2),
    ],
)
def test_a_looser_points_proof_is_reused_and_a_tighter_ones_is_not(
    monkeypatch, instance, axis, costs, searches
):
    solve, calls = risk_pooling.solve, []
    monkeypatch.setattr(risk_pooling, "solve", lambda *a, **k: calls.append(solve(*a, **k)))
    table = lc.frontier(instance, **axis, gap=0).table
    assert table["objective"].tolist() == pytest.approx(costs)
    assert table["bound"].tolist() == pytest.approx(costs)
    assert len(calls) == searches


def test_an_infeasible_point_is_marked_and_the_rest_go_on():
    seen = []
    curve = lc.frontier(pair(), sites=[3, 2, 1, 2], progress=lambda n, _: seen.append(n))
    table = curve.table
    assert seen == list(curve) == table["sites"].tolist() == [3, 2, 1]
    assert table["status"].tolist() == ["infeasible", "optimal", "optimal"]
    assert table["objective"].tolist()[1:] == pytest.approx([TWO, ONE])
    assert "only 2 sites" in table["note"][0]
    assert (curve.cheapest, curve.interrupted) == (1, False)
    assert curve.summary().startswith("The cheapest point is 1 site, at 215.00 a year.")
    assert strict_json(json.dumps(curve.to_dict()))["points"][0]["gap"] is None
    assert pickle.loads(pickle.dumps(curve))[2].costs == curve[2].costs


def test_a_point_whose_bound_is_below_the_cheapest_cost_is_named():
    curve = lc.frontier(pair(), sites=[1, 2])
    assert "room" not in curve.summary()
    loose = replace(curve, results=(curve[1], replace(curve[2], bound=ONE - 1)))
    assert "The bounds leave room for '2 sites' to be cheaper." in loose.summary()


def test_the_numbers_of_sites_replace_the_instances_own_limits():
    assert lc.frontier(pair(max_sites=1), sites=[2])[2].objective == pytest.approx(TWO)


def test_a_setting_takes_text_and_none():
    curve = lc.frontier(pair(), vary={"max_distance": ["4", "none"]})
    assert [curve[4].objective, curve[None].objective] == pytest.approx([TWO, ONE])
    assert curve.table["sites"].tolist() == [2, 1]


def test_a_setting_without_effect_is_noted():
    curve = lc.frontier(drawn(0), vary={"truck_capacity": [1, 2]})
    assert "truck_capacity" in curve.notes[0]


@pytest.mark.parametrize(
    ("sides", "name"),
    [
        ({"at_least": 0.1}, "near"),
        ({"at_least": 0.1, "at_most": 1}, "near.at_least"),
        ({"at_least": 0.64, "at_most": 0.64}, "near"),
    ],
)
def test_a_rules_level_is_its_one_limit_or_the_one_named(sides, name):
    curve = lc.frontier(ruled(**sides), rule={name: ["64%", 1, None]})
    assert curve.table["objective"].tolist() == pytest.approx([ONE, TWO, ONE])
    assert curve[None].rules.empty


def test_the_deterministic_models_have_frontiers_too():
    instance = keskin_generators.direct_delivery(6, 3)
    curve = lc.frontier(instance, sites=[1, 2, 3])
    assert [len(result.sites) for result in curve.results] == [1, 2, 3]
    assert curve[curve.cheapest].objective == pytest.approx(lc.solve(instance).objective, rel=2e-4)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "varies one thing"),
        ({"sites": [1], "vary": {"lead_time": [1]}}, "varies one thing"),
        ({"sites": 3}, "Give a list"),
        ({"sites": []}, "no values"),
        ({"sites": [1, 2.5]}, "2.5 is no number of sites"),
        ({"sites": [0]}, "0 is no number of sites"),
        ({"sites": range(1, 10**12)}, "at most 1,000 points"),
        ({"vary": {"lead_tim": [1]}}, "Did you mean 'lead_time'"),
        ({"vary": {"lead_time": [1, -1]}}, "-1"),
        ({"vary": {"holding_cost": [1, None]}}, "At the point 'without holding cost'"),
        ({"vary": {"lead_time": [1], "fixed_cost": [1]}}, "one name with its values"),
        ({"rule": {"naer": [1]}}, "Did you mean 'near'"),
        ({"rule": {"near": [1]}}, "two limits.*'near.at_least'"),
        ({"rule": {"near.at_least": [80]}}, "write 80%"),
        ({"rule": {"near.at_least": ["much"]}}, "'much' is no level"),
        ({"sites": [1], "method": "simplex"}, "Unknown method"),
    ],
)
def test_a_bad_request_is_refused_before_any_solve(monkeypatch, asked, message):
    monkeypatch.setattr(risk_pooling, "solve", lambda *_, **__: pytest.fail("solved first"))
    with pytest.raises(lc.InputError, match=message):
        lc.frontier(ruled(at_least=0.1, at_most=0.9), **asked)


@pytest.mark.parametrize("inside", [True, False], ids=["in a solve", "between solves"])
def test_ctrl_c_keeps_the_finished_points(monkeypatch, inside):
    def press(*_, **__):
        signal.raise_signal(signal.SIGINT)

    def after_the_first(*_):
        monkeypatch.setattr(risk_pooling, "solve", press) if inside else press()

    curve = lc.frontier(pair(), sites=[2, 1, 3], progress=after_the_first)
    assert (curve.interrupted, curve.values, curve[2].status) == (True, (2,), "optimal")
    assert curve.to_dict()["not_solved"] == [1, 3]
    assert curve.verdict() == [
        "The cheapest point found is 2 sites, at 298.00 a year.",
        "3 points: 1 proved optimal, 2 not reached before Ctrl-C.",
    ]


def test_the_plot_stacks_the_parts_under_the_totals_in_order():
    ax = lc.frontier(pair(), sites=[2, 3, 1]).plot(Figure().subplots())
    assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "2", "3"]
    assert [bar.get_y() + bar.get_height() for bar in ax.containers[-1]] == pytest.approx(
        [ONE, TWO, 0]
    )
    assert ax.lines[0].get_ydata()[:2] == pytest.approx([ONE, TWO])
    assert [text.get_text() for text in ax.texts] == ["infeasible"]


def test_a_rules_cost_is_the_saving_without_it_alone():
    rules = [
        {"name": "near", "measure": "share", "at_least": 0.7, "within": 1},  # has room at 100%
        {"name": "idle", "measure": "open_sites", "at_most": 9},
        {"name": "rich", "measure": "fixed_cost", "at_most": 900},
    ]
    instance = pair(rules=pd.DataFrame(rules))
    found = lc.rule_costs(instance, lc.solve(instance, gap=0), gap=0)
    for column in ("cost", "least", "most"):
        assert found.table[column].tolist() == pytest.approx([TWO - ONE, 0, 0], abs=1e-4)
    assert found.together["cost"] == pytest.approx(TWO - ONE)

    # Two rules that ask for the same site are each free, and dear together.
    both = pair(
        rules=pd.DataFrame([rules[0], {"name": "two", "measure": "open_sites", "at_least": 2}])
    )
    found = lc.rule_costs(both, lc.solve(both))
    assert found.table["cost"].tolist() == [0, 0]
    assert "Dropping the 2 rules would save 83.00 a year." in found.summary()


def test_a_rules_cost_that_is_not_proved_is_a_range_that_holds_the_truth():
    instance = ruled(at_least=0.7)
    found = lc.rule_costs(instance, lc.solve(instance), time_limit=0)
    (row,) = found.table.to_dict("records")
    assert not row["proved"]
    assert row["least"] <= TWO - ONE <= row["most"]
    assert " to " in found.in_words()["cost"][0]


def test_no_rule_may_cost_more_than_all_together(monkeypatch):
    near = {"name": "near", "measure": "share", "at_least": 0.7, "within": 1}
    instance = pair(
        rules=pd.DataFrame([near, {"name": "two", "measure": "open_sites", "at_least": 2}])
    )
    result, solve = lc.solve(instance), risk_pooling.solve

    def only_without_rules(problem, *given, **named):
        if not problem.siting.rules:
            solve(problem, *given, **named)

    monkeypatch.setattr(risk_pooling, "solve", only_without_rules)
    found = lc.rule_costs(instance, result, gap=0)
    assert found.table["most"].tolist() == pytest.approx([TWO - ONE] * 2)


def test_rule_costs_need_rules_and_a_design_of_this_instance():
    with pytest.raises(lc.InputError, match="has no rules"):
        lc.rule_costs(pair(), lc.solve(pair()))
    with pytest.raises(lc.InputError, match="another instance"):
        lc.rule_costs(ruled(at_least=0.1), lc.solve(pair(fixed_cost=1)))
    with pytest.raises(lc.InputError, match="meets the rules"):
        lc.rule_costs(ruled(at_least=0.7), lc.solve(pair()))


@pytest.mark.parametrize(
    ("example", "vary"),
    [
        ("us88", {"inventory_weight": [20, 0, 1, 1.01]}),
        ("products", {"fixed_assignment": ["products", None]}),
        ("capacity", {"max_distance": [None, 50, 1500]}),
    ],
)
def test_what_a_point_inherits_never_changes_its_answer(example, vary):
    instance = lc.example(example)
    curve = lc.frontier(instance, vary=vary)
    for value, result in curve.points:
        alone = lc.solve(instance.replace(**dict.fromkeys(vary, value)))
        assert result.status == alone.status
        if alone.has_design:
            assert max(result.bound, alone.bound) <= min(result.objective, alone.objective) + 1e-3
