from dataclasses import replace

import pytest

import locinv_conic as lc
from locinv_conic.comparator import checks, keskin
from locinv_conic.comparator.keskin.samples import Sampler
from locinv_conic.problems.delivery import echelon_lots, lots
from locinv_conic.problems.delivery.plan import Bill
from locinv_conic.solving import solve_problem

SAMPLES = {
    "direct_delivery": lambda: Sampler(1).direct_delivery("capacity", customers=3),
    "three_echelon": lambda: Sampler(1).three_echelon(3),
    "planar": lambda: Sampler(1).planar(),
}


def verdicts(items):
    rows = ([item] if isinstance(item, checks.Check) else checks.run(item) for item in items)
    return {row.verdict for some in rows for row in some}


def test_every_case_holds():
    assert verdicts(keskin.cases()) == {checks.OK}


@pytest.mark.parametrize("name", SAMPLES)
def test_an_instances_checks_hold_and_catch_a_wrong_cost(name):
    instance = SAMPLES[name]()
    result = lc.solve(instance)
    assert verdicts(keskin.instance_checks(instance.problem, result)) == {checks.OK}
    wrong = replace(result, objective=1.0001 * result.objective)
    found = keskin.instance_checks(instance.problem, wrong)
    assert checks.MISMATCH in verdicts(item for item in found if isinstance(item, checks.Check))


def test_a_wrong_coefficient_is_caught_in_every_model(monkeypatch):
    right = Bill.costs.fget
    dearer = property(lambda bill: right(bill) | {"transport": 1.001 * right(bill)["transport"]})
    monkeypatch.setattr(Bill, "costs", dearer)
    last = {case.problem.model: case for case in keskin.cases()}
    assert len(last) == 3
    for case in last.values():
        result = solve_problem(case.problem, case.settings[0])
        assert checks.Check("", "", case.expected, result.objective).verdict != checks.OK


def test_wrong_rounding_of_intervals_is_caught(monkeypatch):
    monkeypatch.setattr(
        echelon_lots, "power_of_two", lambda t, base: lots.power_of_two(1.3 * t, base)
    )
    cases = [
        case for case in keskin.cases() if case.name.startswith("PII-d of Keskin 2007, metric")
    ]
    assert checks.MISMATCH in verdicts(cases)
