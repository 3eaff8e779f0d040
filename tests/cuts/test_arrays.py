"""The cuts on arrays, held against every binary point and every ordering."""

import doctest
import subprocess
import sys
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import cuts
from cuts import extend_cover, find_cover, minimal_cover, polymatroid_cut

FUNCTIONS = st.sampled_from(
    [np.sqrt, np.log1p, lambda x: np.minimum(x, 3 + x / 4), lambda x: 5.0 * (x > 0) + x]
)
# Whole numbers bring the ties, zeros and exactly full loads that floats seldom do.
AMOUNT = st.integers(0, 12).map(float) | st.floats(1e-3, 50)
LEVEL = st.sampled_from([0.0, 0.5, 0.9, 1.0]) | st.floats(0, 1)


def columns(*kinds, most=7):
    return st.lists(st.tuples(*kinds), min_size=1, max_size=most).map(lambda rows: np.array(rows).T)


def binary_points(size):
    return np.array(list(product([0.0, 1.0], repeat=size)))


def load(linear, variance, items):
    return linear[items].sum() + np.sqrt(variance[items].sum())


def most_that_fit(linear, variance, capacity, items):
    points = binary_points(len(linear))
    fits = points @ linear + np.sqrt(points @ variance) <= capacity
    return points[fits][:, items].sum(axis=1).max()


@given(columns(AMOUNT, LEVEL), FUNCTIONS)
def test_a_polymatroid_cut_holds_at_every_binary_point(data, function):
    weights, point = data
    points = binary_points(len(weights))
    cut = polymatroid_cut(weights, point, function)
    assert (points @ cut <= function(points @ weights) + 1e-9).all()


@given(columns(AMOUNT, LEVEL, most=5), FUNCTIONS)
def test_no_ordering_gives_a_more_violated_cut(data, function):
    weights, point = data
    values = [
        np.diff(function(np.cumsum(weights[order])), prepend=0) @ point[order]
        for order in map(list, permutations(range(len(weights))))
    ]
    assert polymatroid_cut(weights, point, function) @ point == pytest.approx(max(values), abs=1e-9)


@given(columns(AMOUNT, st.sampled_from([0.0, 1.0])), FUNCTIONS)
def test_the_cut_at_a_binary_point_is_tight(data, function):
    weights, point = data
    value = polymatroid_cut(weights, point, function) @ point
    assert value == pytest.approx(function(weights @ point), abs=1e-9)


@given(columns(AMOUNT, AMOUNT, LEVEL), st.floats(0, 1))
def test_a_found_cover_is_violated_minimal_and_valid(data, share):
    linear, variance, point = data
    capacity = np.floor(share * load(linear, variance, slice(None)))
    cover = find_cover(linear, variance, capacity, point)
    assume(cover is not None)
    assert point[cover].sum() > len(cover) - 1
    assert most_that_fit(linear, variance, capacity, cover) == len(cover) - 1
    for item in cover:
        assert load(linear, variance, cover[cover != item]) <= capacity * (1 + 1e-6)


@given(columns(AMOUNT, AMOUNT, st.sampled_from([0.0, 1.0])), st.floats(0, 1))
def test_a_binary_point_is_cut_off_exactly_if_it_overflows(data, share):
    linear, variance, point = data
    capacity = np.floor(share * load(linear, variance, slice(None)))
    used = load(linear, variance, point > 0)
    assume(not capacity < used < capacity * (1 + 1e-6))
    assert (find_cover(linear, variance, capacity, point) is not None) == (used > capacity)


def test_every_extension_is_valid_and_many_are_longer():
    rng, longer = np.random.default_rng(0), 0
    for _ in range(400):
        linear, variance = rng.integers(0, 9, 8) ** 2.0, rng.integers(0, 12, 8) ** 3.0
        items = rng.permutation(8)[: rng.integers(2, 6)]
        capacity = load(linear, variance, items) * rng.uniform(0.8, 0.999)
        cover = minimal_cover(linear, variance, capacity, items, rng.random(8))
        extended = extend_cover(linear, variance, cover)
        assert set(cover) <= set(items) & set(extended)
        assert most_that_fit(linear, variance, capacity, extended) == len(cover) - 1
        longer += len(extended) > len(cover)
    assert longer > 100


def test_the_heuristic_finds_nearly_every_violated_cover():
    rng, points, exist, found = np.random.default_rng(1), binary_points(8), 0, 0
    for _ in range(300):
        linear, variance, point = rng.uniform(1, 9, 8), rng.uniform(0, 60, 8), rng.random(8) ** 0.5
        capacity = linear @ point + np.sqrt(variance @ point**2)
        covers = points[points @ linear + np.sqrt(points @ variance) > capacity]
        exist += (covers @ (1 - point)).min() < 0.999
        found += find_cover(linear, variance, capacity, point) is not None
    assert exist > 100
    assert found >= 0.9 * exist


def test_a_load_that_fills_the_capacity_is_no_cover():
    assert 0.1 + 0.2 > 0.3
    assert find_cover([0.1, 0.2], [0, 0], 0.3, [1, 1]) is None


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (polymatroid_cut, ([1, -2], [0, 1]), r"weights\[1\] is -2"),
        (polymatroid_cut, ([np.nan, 1], [0, 1]), r"weights\[0\] is nan"),
        (polymatroid_cut, ([1, 2], [0, 1, 1]), r"point has \(3,\)"),
        (find_cover, ([1, 2], [1, -1], 2, [1, 1]), r"variance\[1\] is -1"),
        (find_cover, ([1, np.inf], [1, 1], 2, [1, 1]), r"linear\[1\] is inf"),
        (find_cover, ([1, 2], [1, 1], -1, [0, 0]), "capacity is -1"),
        (find_cover, ([1, 2], [1, 1], 2, [1]), r"point has \(1,\)"),
        (extend_cover, ([1, 2], [1], [0]), r"variance has \(1,\)"),
        *(
            (extend_cover, ([4, 4, 9], [0, 0, 0], cover), "distinct positions from 0 to 2")
            for cover in ([], [0, 0], [-1, 0], [0, 3], [True, True, False])
        ),
        (minimal_cover, ([4, 4], [0, 9], 11, [0, 1], [1, 1]), "load of 11 fits in 11"),
        (minimal_cover, ([4, 4], [0, 0], 5, [0, 1], [1]), r"point has \(1,\)"),
    ],
)
def test_input_that_would_make_a_cut_invalid_is_refused(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


@pytest.mark.parametrize("module", [cuts.cover, cuts.polymatroid])
def test_the_docstring_examples_hold(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed


def test_the_array_functions_load_without_scip():
    code = "import cuts, sys; assert not {'pyscipopt', 'locinv_conic'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
