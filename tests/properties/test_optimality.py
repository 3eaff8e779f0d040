"""Every way of solving finds the enumerated optimum, or agrees that there is none."""

import math

import pytest

from locinv_conic.comparator.checks import label
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.options import Options
from tests.properties.instances import FEATURES, random_features, random_instance
from tests.properties.solving import METHODS, PROGRAMS, assert_optimal, solved

MIXES = range(len(PROGRAMS) * 2)
LIMITS = [
    ("capacity",),
    ("capacity", "constant_correlation", "lead_time_sd"),
    ("capacity", "products", "throughput"),
    ("capacity", "max_customers", "scenarios"),
    ("capacity", "negative_correlation", "product_correlation"),
]


def assert_all_agree(problem, settings):
    best = optimum(problem)
    for options in settings:
        print(label(options))
        if result := solved(problem, options):
            assert_optimal(problem, result, best)


@pytest.mark.parametrize(("seed", "feature"), list(enumerate(FEATURES)))
def test_each_feature_alone(seed, feature):
    assert_all_agree(random_instance(seed, [feature]).problem, [*METHODS, *PROGRAMS[:2]])


@pytest.mark.parametrize("seed", MIXES)
def test_mixed_features(seed):
    problem = random_instance(seed, random_features(seed)).problem
    assert_all_agree(problem, [*METHODS, *PROGRAMS[seed : seed + 1]])


@pytest.mark.parametrize("seed", range(len(PROGRAMS)))
def test_each_program_under_limits(seed):
    problem = random_instance(seed, LIMITS[seed % len(LIMITS)], size=(3, 3)).problem
    assert_all_agree(problem, [METHODS[0], PROGRAMS[seed]])


def test_presolving_keeps_the_rows_of_the_pairwise_program():
    features = ("products", "periods", "scenarios", "factor_correlation")
    problem = random_instance(5010, (*features, "status", "max_regret", "serve_own_site")).problem
    assert_all_agree(problem, [Options("conic", "cvxpy", formulation="pairwise", cuts=())])


def test_the_mixes_hold_every_feature_and_both_outcomes():
    assert {name for seed in MIXES for name in random_features(seed)} == set(FEATURES)
    optima = [optimum(random_instance(seed, random_features(seed)).problem) for seed in MIXES]
    assert 3 <= optima.count(math.inf) <= len(MIXES) / 4
