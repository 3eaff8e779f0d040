import math
from itertools import product

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.comparator.keskin.planar import planar_by_grid, planar_costs
from locinv_conic.comparator.keskin.samples import Sampler
from locinv_conic.errors import NotApplicableError
from locinv_conic.problems.delivery.planar_geometry import Projection
from locinv_conic.tables import keskin_generators
from tests.keskin_helpers import SHOPS, planar

METRICS = ["euclidean", "squared_euclidean", "manhattan", 1.3, 6]
MIXES = list(product(METRICS, ["distance", "quantity_distance", "quantity"], [True, False]))


def test_example_1():
    result = lc.solve(keskin_generators.example_1())
    assert (result.status, round(result.objective, 3)) == ("optimal", 1123.278)
    assert sorted(result.location) == pytest.approx([25 / 9, 50 / 9], abs=1e-4)
    assert sorted(result.policies["reorder_interval"]) == [1, 2, 2]
    assert round(result.statistics["roundy_bound"], 3) == 1078.061


@pytest.mark.parametrize("seed", range(2 * len(MIXES)))
def test_bound_and_design_hold_against_a_refined_grid(seed):
    metric, tariff, supplier = MIXES[seed % len(MIXES)]
    sampler = Sampler(seed, awkward=seed >= len(MIXES))
    instance = sampler.planar(1 + seed % 7, supplier, metric=metric, tariff=tariff)
    result, grid = lc.solve(instance), planar_by_grid(instance.problem)
    assert result.status == "optimal"
    assert result.bound <= grid * (1 + 1e-12) + 1e-12
    assert result.objective <= grid * (1 + 1e-9) + 1e-12
    there = planar_costs(instance.problem, np.array([result.location]))[0]
    assert result.objective == pytest.approx(there)
    assert result.statistics.get("roundy_bound", 0) <= result.objective * (1 + 1e-12)


@pytest.mark.parametrize("metric", [*METRICS, 1e6])
@pytest.mark.parametrize("relaxed", [False, True])
def test_a_boxs_bound_is_below_every_point_in_it(metric, relaxed):
    random = np.random.default_rng(0)
    for seed in range(6):
        surface = Sampler(seed, awkward=True).planar(metric=metric).problem.surface(relaxed)
        centres, half = random.uniform(0, 60, (20, 2)), random.lognormal(1, 2, 2)
        centres[0] = surface.anchors[0]
        points = centres[:, None] + half * random.uniform(-1.3, 1.3, (20, 50, 2)).clip(-1, 1)
        least = surface.at(points.reshape(-1, 2)).reshape(20, -1).min(axis=1)
        assert (surface.on_boxes(centres, half)[1] <= least * (1 + 1e-10)).all()


@pytest.mark.parametrize("metric", ["manhattan", "euclidean"])
def test_a_flat_optimum_is_still_proved(metric):
    """Between two equal customers, every point on a shortest path costs the same."""
    customers = pd.DataFrame(SHOPS | {"annual_demand": 500})
    instance = lc.Instance.from_tables(
        model="planar", customers=customers, tariff="quantity_distance", metric=metric
    )
    result = lc.solve(instance, gap=1e-8)
    assert result.status == "optimal"
    length = 27 + 36 if metric == "manhattan" else 45
    assert result.costs["transport"] - 20 * (1 / result.policies["reorder_interval"]).sum() == (
        pytest.approx(2 * 500 * length)
    )


@pytest.mark.parametrize("metric", ["euclidean", "squared_euclidean"])
def test_one_customer_without_a_base_period_gets_an_integer_ratio(metric):
    instance = Sampler(4).planar(1, metric=metric)
    free = instance.replace(base_period=None)
    rounded, result = lc.solve(instance), lc.solve(free)
    assert result.objective == pytest.approx(planar_by_grid(free.problem))
    assert rounded.statistics["integer_ratio_cost"] == pytest.approx(result.objective)
    assert result.objective < rounded.objective
    depot, customer = result.policies["reorder_interval"]
    assert depot / customer == pytest.approx(round(depot / customer))


def test_direct_shipping_is_an_economic_order_on_the_suppliers_tariff():
    result = lc.solve(planar())
    near = math.sqrt(2 * (10 + 50 + 3 * math.hypot(47, 4)) * 400 * 4)
    far = math.sqrt(2 * (10 + 50 + 3 * math.hypot(20, 40)) * 900 * 5)
    assert result.statistics["direct_shipping_cost"] == pytest.approx(near + far)
    saving = result.statistics["saving_over_direct_shipping"]
    assert saving == pytest.approx(near + far - result.objective)


def test_the_sequential_depot_is_webers():
    instance = planar(metric="squared_euclidean", transport_rate=1)
    comparison = lc.compare(instance, lc.solve(instance))
    centre = np.average([[3, 4], [30, 40], [50, 0]], axis=0, weights=[400, 900, 1300])
    assert comparison.designs["sequential"].location == pytest.approx(centre, abs=1e-3)
    assert comparison.savings["sequential"] > 0


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_never_beaten_by_the_sequential_depot(seed):
    instance = keskin_generators.planar(10, seed=seed)
    result = lc.solve(instance)
    assert lc.compare(instance, result).savings["sequential"] >= -1e-10 * result.objective


@pytest.mark.parametrize("middle", [(-95, 40), (179, -20), (10, 82)])
def test_the_projection_keeps_within_its_stated_distortion(middle):
    points = middle + np.random.default_rng(0).uniform(-1, 1, (40, 2)) * [25, 8]
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    projection = Projection.about(points, 6371.0)
    flat, (i, j) = projection.to_plane(points), np.triu_indices(40, 1)
    (x1, y1), (x2, y2) = np.radians(points[i]).T, np.radians(points[j]).T
    haversine = np.sin((y1 - y2) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x1 - x2) / 2) ** 2
    ratio = np.linalg.norm(flat[i] - flat[j], axis=1) / (2 * 6371 * np.arcsin(np.sqrt(haversine)))
    assert ratio.min() >= 1 - 1e-9
    assert projection.distortion / 3 < ratio.max() - 1 <= projection.distortion
    assert projection.to_globe(flat[0]) == pytest.approx(points[0])


def test_a_result_on_the_globe_reports_its_distortion():
    result = lc.solve(lc.example("planar"))
    assert 0 < result.statistics["projection_distortion"] < 0.01
    assert result.location == tuple(result.sites.loc[0, ["longitude", "latitude"]])


def test_no_time_still_gives_a_design():
    result = lc.solve(keskin_generators.planar(20), time_limit=0)
    assert result.status == "time_limit"
    assert result.bound <= lc.solve(keskin_generators.planar(20)).objective <= result.objective


@pytest.mark.parametrize("options", [{"method": "conic"}, {"backend": "scip"}])
def test_other_methods_do_not_fit(options):
    with pytest.raises(NotApplicableError, match="no candidate sites"):
        lc.solve(planar(), **options)
