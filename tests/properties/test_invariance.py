"""Units and repetition change nothing."""

import math

import pytest

from locinv_conic.comparator.audit import audit, design_in
from locinv_conic.comparator.enumeration import optimum
from tests.properties.instances import FEATURES, random_features, random_instance
from tests.properties.solving import METHODS, PROGRAMS, assert_optimal, solved

# With these, several designs can cost exactly the same, and any of them is right.
TYING = {"coincident", "zero_demand", "zero_weight", "zero_costs"}
UNITS = [(1e6, 1.0), (1e-6, 1.0), (1.0, 1e6), (1.0, 1e-6)]


@pytest.mark.parametrize("seed", range(10))
def test_rescaling_demand_or_money_changes_no_design(seed):
    features = random_features(seed, [name for name in FEATURES if name not in TYING])
    problem = random_instance(seed, features).problem
    best, usual = optimum(problem), solved(problem, METHODS[0])
    for turn, (demand, money) in enumerate(UNITS):
        scaled = random_instance(seed, features, demand_unit=demand, money_unit=money).problem
        for options in (METHODS[0], [*METHODS[1:], *PROGRAMS[:4]][(seed + turn) % 7]):
            if result := solved(scaled, options):
                assert_optimal(scaled, result, best * money)
                assert result.open_sites == usual.open_sites
                assert result.assignments["site"].equals(usual.assignments["site"])


@pytest.mark.parametrize("seed", range(4))
def test_a_tied_design_is_still_optimal_in_the_first_units(seed):
    features = ("coincident", "zero_demand", "throughput")
    problem = random_instance(seed, features).problem
    demand, money = UNITS[seed]
    scaled = random_instance(seed, features, demand_unit=demand, money_unit=money).problem
    result = solved(scaled, METHODS[0])
    cost = audit(problem, *design_in(scaled, result)).total if result.has_design else math.inf
    assert cost == pytest.approx(optimum(problem), rel=1e-6)


@pytest.mark.parametrize("features", [(), ("capacity",), ("scenarios", "constant_correlation")])
def test_the_same_input_gives_the_same_output(features):
    for options in (*METHODS, *PROGRAMS[:2]):
        first, second = (
            solved(random_instance(1, ("coincident", *features)).problem, options).to_dict()
            for _ in range(2)
        )
        assert first["open_sites"]
        for key in ("status", "objective", "bound", "open_sites", "assignments", "policies"):
            assert first[key] == second[key]
