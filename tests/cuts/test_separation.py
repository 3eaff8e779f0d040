"""Each family's cuts hold at every binary point that is feasible, and cut the point given."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cuts import lift_cover, polymatroid_cut
from cuts.correlated import CorrelatedSeparation
from cuts.covariance import split_covariance
from cuts.cover_separation import COVERS, CoverSeparation
from cuts.norm_separation import NormSeparation
from cuts.structure import Affine, Limit, Load, Norm

SIZE = 9
ITEMS = np.arange(SIZE)
POINTS = np.array(list(product([0.0, 1.0], repeat=SIZE)))
seeded = given(st.integers(0, 10**6).map(np.random.default_rng))
quick = settings(max_examples=100, deadline=None, derandomize=True)


def fractional(rng):
    return np.clip(rng.uniform(-0.4, 1.4, SIZE), 0, 1)


def excess(cut, points):
    return points[..., cut.columns] @ cut.coefficients - cut.limit


@quick
@seeded
def test_covers_hold_for_every_set_that_fits(rng):
    linear = rng.uniform(0, 10, SIZE) ** rng.integers(0, 3)
    variance = rng.uniform(0, 8, SIZE) ** 2 * rng.integers(0, 3)
    offset, has_switch = rng.choice([0, 30]), rng.random() < 0.3
    flipped = (rng.random(SIZE) < 0.3) & (not has_switch)
    chosen = np.where(flipped, 1 - POINTS, POINTS)
    loads = chosen @ linear + np.sqrt(offset + chosen @ variance)
    capacity = np.sort(loads)[rng.integers(20, 400)]
    load = Load(ITEMS, linear, variance, capacity, SIZE if has_switch else -1, flipped, offset)
    feasible = np.column_stack([POINTS, np.ones(len(POINTS))])[loads <= capacity]
    feasible = np.vstack([feasible, np.zeros((int(has_switch), SIZE + 1))])
    for families in (COVERS, COVERS[:1], COVERS[2:]):
        point = np.append(fractional(rng), 1) * (0.6 if has_switch else 1)
        for cut in CoverSeparation([load], families).cuts(point):
            assert cut.family in families
            assert excess(cut, point) > 0
            assert excess(cut, feasible).max() <= 1e-9


@quick
@seeded
def test_a_lifted_cover_of_a_linear_knapsack_cannot_be_lifted_further(rng):
    sizes = rng.integers(2, 20, SIZE).astype(float)
    capacity, order = max(sizes.max(), 0.4 * sizes.sum()), np.argsort(sizes)
    cover = order[: np.searchsorted(sizes[order].cumsum(), capacity, "right") + 1]
    while sizes[cover[1:]].sum() > capacity:
        cover = cover[1:]
    coefficients, limit = lift_cover(sizes, 0 * sizes, capacity, cover, np.full(SIZE, 0.5))
    fitting = POINTS[POINTS @ sizes <= capacity]
    for item in ITEMS:
        assert (fitting[fitting[:, item] == 1] @ coefficients).max() == limit


def test_only_a_cover_is_lifted():
    with pytest.raises(ValueError, match="no cover"):
        lift_cover([4, 4, 4], [0, 0, 0], 10, [0, 1], [1, 1, 1])


@quick
@seeded
def test_one_pass_gives_each_root_its_own_greedy_cut(rng):
    weights = rng.uniform(0, 1, (4, SIZE)) * 10.0 ** rng.integers(-3, 9, (4, 1))
    functions = [np.sqrt, np.log1p, np.sqrt, np.sqrt]
    limits = [
        Limit((Norm(ITEMS, row, function=function),), Affine.of(SIZE))
        for row, function in zip(weights, functions, strict=True)
    ]
    point = fractional(rng)
    needed, _ = NormSeparation(limits).sides(np.append(point, 0))
    alone = [polymatroid_cut(w, point, f) @ point for w, f in zip(weights, functions, strict=True)]
    assert needed == pytest.approx(alone, rel=1e-4)


def random_norm(rng, signs):
    weights = rng.uniform(0.1, 9, SIZE) * rng.choice(signs, SIZE)
    loadings = rng.uniform(rng.choice([-2, 0], (3, 1)), 2, (3, SIZE)) * (
        rng.random((3, SIZE)) < 0.6
    )
    norm = Norm(
        ITEMS,
        weights,
        rng.choice([0, 4]),
        tuple(Affine(ITEMS[f != 0], f[f != 0]) for f in loadings),
    )
    sums = np.where(weights < 0, 1 - POINTS, POINTS) @ np.abs(weights)
    values = np.sqrt(norm.offset + sums + ((POINTS @ loadings.T) ** 2).sum(axis=1))
    return Limit((norm,), Affine.of(SIZE)), np.column_stack([POINTS, values])


@quick
@seeded
def test_sparse_cuts_hold_with_complements_offsets_and_tails(rng):
    limit, feasible = random_norm(rng, [-1, 1])
    separation, point = NormSeparation([limit]), np.append(fractional(rng), 0)
    (cut,) = separation.cuts(
        point, separation.violated(point, 1e-6), lambda k: rng.choice([0, 1, np.inf], len(k))
    )
    assert excess(cut, point) == pytest.approx(separation.sides(point)[0][0])
    assert excess(cut, feasible).max() <= 1e-9
    assert not any(len(separation.violated(each, 1e-9)) for each in feasible[::37])


@quick
@seeded
def test_correlated_cuts_hold_and_are_no_weaker_than_the_tangent(rng):
    limit, feasible = random_norm(rng, [1])
    point = np.append(fractional(rng), 0)
    for cut in CorrelatedSeparation([limit]).cuts(point):
        assert excess(cut, point) >= NormSeparation([limit]).sides(point)[0][0] - 1e-9
        assert excess(cut, feasible).max() <= 1e-9


def test_a_factor_of_one_sign_joins_the_diagonal():
    tails = Affine(ITEMS[1:3], np.array([10.0, 1])), Affine.of(0, 3)
    limit = Limit((Norm(ITEMS[:1], np.ones(1), tails=tails),), Affine.of(3))
    point = np.array([1, 0.2, 1, 0])
    (cut,) = CorrelatedSeparation([limit]).cuts(point)
    assert excess(cut, point) > 1.05 * NormSeparation([limit]).sides(point)[0][0]


@quick
@seeded
def test_a_split_covariance_adds_up(rng):
    loadings = rng.normal(size=(SIZE, 2))
    matrix = np.diag(rng.uniform(0.1, 5, SIZE)) + loadings @ loadings.T
    diagonal, factors = split_covariance(matrix)
    assert (diagonal > 0).all()
    assert np.diag(diagonal) + factors.T @ factors == pytest.approx(matrix, abs=1e-9)


@quick
@seeded
def test_a_factor_model_is_recovered_exactly(rng):
    own, loadings = rng.uniform(0.1, 5, 20), rng.normal(size=(20, rng.integers(1, 6)))
    diagonal, factors = split_covariance(np.diag(own) + loadings @ loadings.T)
    assert diagonal == pytest.approx(own)
    assert len(factors) == loadings.shape[1]


def test_a_covariance_of_low_rank_spares_nothing():
    loadings = np.random.default_rng(0).normal(size=(12, 3))
    assert not split_covariance(loadings @ loadings.T)[0].any()
