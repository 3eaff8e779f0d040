"""Which way a lane runs, where its ends may be the same places."""

import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from tests.tables.planners import (
    AMONG,
    DEPOTS,
    KM,
    RENTS,
    SPOTS,
    TOWNS,
    UNPLACED,
    YARDS,
    YEARLY,
    assert_same,
    by_road,
    matrix,
    pairs,
    plain,
)
from tests.tables.samples import silence

TOWNS_ONLY = {"customers": UNPLACED["customers"]}
UPHILL = AMONG + 7 * np.triu(AMONG > 0)
EACH_ONCE = [row for row in pairs(AMONG, TOWNS) if row[0] < row[1]]


def among(values):
    """`values` is sites × customers."""
    return plain(**TOWNS_ONLY, sites=None, distances=values.T, fixed_cost=9)


def square(values, corner=""):
    return matrix(values, corner, TOWNS)


def blanked(rows, keep):
    return [
        [c if not (j and i) or keep(j, i) else "" for i, c in enumerate(r)]
        for j, r in enumerate(rows)
    ]


ONCE = {
    "list": {"distances": [["From", "To", "km"], *EACH_ONCE]},
    "list as lanes": {"lanes": [["site", "customer", "distance"], *EACH_ONCE]},
    "either order": {
        "lanes": [["Origin", "Destination", "Distance"]]
        + [r if k % 2 else [r[1], r[0], r[2]] for k, r in enumerate(EACH_ONCE)]
    },
    "unknown headers": {"distances": [["Town 1", "Town 2", "Distance"], *EACH_ONCE]},
    "both ways, but not to itself": {
        "distances": [["From", "To", "km"]] + [r for r in pairs(AMONG, TOWNS) if r[2]]
    },
    "upper triangle": {"distances": blanked(square(AMONG), lambda j, i: i >= j)},
    "zeros above": {"distances": square(np.tril(AMONG))},
    "road atlas": {
        "distances": [
            row[:-1] for k, row in enumerate(blanked(square(AMONG), lambda j, i: i < j)) if k != 1
        ]
    },
    "dashes": {"distances": [[cell or "-" for cell in row] for row in square(AMONG, "km")]},
}


@pytest.mark.parametrize("sheets", ONCE.values(), ids=ONCE)
def test_distances_that_are_listed_once_hold_both_ways(load, sheets):
    assert_same(load(TOWNS_ONLY | sheets, fixed_cost=9), among(AMONG))


def test_they_do_not_if_the_user_says_so(load):
    instance = load(
        TOWNS_ONLY | ONCE["upper triangle"], fixed_cost=9, both_ways=False, matrix_rows="sites"
    )
    assert_same(instance, among(np.where(np.tri(5, k=-1), np.inf, AMONG)))


@pytest.mark.parametrize("form", ["list", "matrix"])
@pytest.mark.parametrize("name", ["saved", "saved.xlsx"])
def test_lanes_that_were_saved_one_way_stay_so(tmp_path, form, name):
    values = np.where(np.tri(5, k=-1), np.inf, AMONG)
    rows = [["site", "customer", "distance"]] + [r for r in pairs(values, TOWNS) if r[2] < np.inf]
    listed = plain(**TOWNS_ONLY, sites=None, lanes=rows, fixed_cost=9, both_ways=False)
    (listed if form == "list" else among(values)).save(tmp_path / name)
    assert_same(lc.read(tmp_path / name), among(values))


def test_a_few_origins_stay_the_only_candidates(load):
    rows = [["From", "To", "km"], *pairs(AMONG[:1], TOWNS[:1])]
    cost = load(TOWNS_ONLY | {"distances": rows}).problem.unit_cost[0, 0]
    assert np.isfinite(cost).sum(axis=1).tolist() == [5, 0, 0, 0, 0]


def test_costs_that_are_listed_once_name_the_setting(load):
    sheets = TOWNS_ONLY | {
        "lanes": [["From", "To", "unit_cost"], *EACH_ONCE, *([t, t, 0] for t in TOWNS)]
    }
    with pytest.warns(lc.InputWarning, match="both_ways = true"):
        load(sheets)
    assert_same(load(sheets, both_ways=True, fixed_cost=9), among(AMONG))


EVERYWHERE = np.abs(np.array(SPOTS + YARDS)[:, None] - np.array(SPOTS + YARDS)).sum(axis=2)
ALL = TOWNS + DEPOTS


@pytest.mark.parametrize(
    "rows",
    [
        matrix(EVERYWHERE, "", ALL, ALL),
        [["From", "To", "km"], *pairs(EVERYWHERE, ALL, ALL)],
        [["From", "To", "km"], *(row for row in pairs(EVERYWHERE, ALL, ALL) if row[0] < row[1])],
    ],
)
def test_distances_among_all_places(load, rows):
    with silence():
        assert_same(load(UNPLACED | {"distances": rows}), by_road())


def test_sites_that_are_some_of_the_customers(load):
    sheets = TOWNS_ONLY | {
        "sites": [["name"], ["Elm"], ["Birch"]],
        "distances": square(UPHILL, "From"),
    }
    assert np.array_equal(load(sheets).problem.unit_cost[0, 0], UPHILL[[4, 1]])


def test_a_square_matrix_that_does_not_say_its_direction(load):
    sheets = TOWNS_ONLY | {"distances": square(UPHILL)}
    with pytest.warns(lc.InputWarning, match='matrix_rows = "sites"'):
        assert_same(load(sheets, fixed_cost=9), among(UPHILL.T))
    with silence():
        assert_same(load(sheets, fixed_cost=9, matrix_rows="sites"), among(UPHILL))
        assert_same(load(sheets, fixed_cost=9, matrix_rows="customers"), among(UPHILL.T))
        assert_same(load(TOWNS_ONLY | {"distances": square(AMONG)}, fixed_cost=9), among(AMONG))


@pytest.mark.parametrize(
    ("corner", "values"),
    [
        ("From/To", UPHILL),
        ("From - To", UPHILL),
        ("Origin \\ Destination", UPHILL),
        ("To \\ From", UPHILL.T),
        ("Customer", UPHILL.T),
    ],
)
def test_a_corner_that_says_it(load, corner, values):
    with silence():
        assert_same(
            load(TOWNS_ONLY | {"distances": square(values, corner)}, fixed_cost=9), among(UPHILL)
        )


def test_the_direction_is_saved(tmp_path):
    frame = pd.DataFrame(UPHILL, TOWNS, TOWNS)
    plain(**TOWNS_ONLY, sites=None, distances=frame, matrix_rows="sites", fixed_cost=9).save(
        tmp_path
    )
    with silence():
        assert_same(lc.read(tmp_path), among(UPHILL))


def test_numbered_places_in_a_list_without_telling_headers(load):
    sheets = {
        "customers": [["id", "annual_demand"], *enumerate(YEARLY, 1)],
        "sites": [["id", "fixed_cost"], *enumerate(RENTS, 1)],
        "distances": [["i", "j", "d"]]
        + [[b, a, d] for a, b, d in pairs(KM, [1, 2, 3], range(1, 6))],
    }
    assert_same(load(sheets), by_road())


def test_numbered_places_in_a_matrix(load):
    sheets = {
        "customers": [["id", "annual_demand"], *enumerate(YEARLY, 1)],
        "sites": [["id", "fixed_cost"], *enumerate(RENTS, 1)],
        "distances": matrix(KM, "", [1, 2, 3], range(1, 6)),
    }
    with silence():
        assert_same(load(sheets), by_road())
