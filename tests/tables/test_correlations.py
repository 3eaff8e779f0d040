import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from tests.tables.samples import build, table

MATRIX = np.array([[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]])


def labelled(values, names="ABC"):
    return pd.DataFrame(values, list(names), list(names))


def with_entry(row, column, value):
    changed = MATRIX.copy()
    changed[row, column] = value
    return changed


@pytest.mark.parametrize(
    "given",
    [
        MATRIX,
        MATRIX.tolist(),
        labelled(MATRIX).loc[list("CAB"), list("BCA")],
        labelled(MATRIX).reset_index(),
        labelled(np.where(np.tri(3), MATRIX, np.nan)),
    ],
)
def test_a_matrix_is_matched_by_name(given):
    assert build(correlation=given).problem.correlation.matrix() == pytest.approx(MATRIX)


@pytest.mark.parametrize("value", [1, 0.3, -0.5])
def test_one_value_and_its_matrix_agree_even_when_singular(value):
    matrix = np.where(np.eye(3), 1, value)
    for instance in (build(demand_correlation=value), build(correlation=matrix)):
        assert instance.problem.correlation.matrix() == pytest.approx(matrix)
        assert not instance.notes


def test_factors():
    factors = table("customer market region", ("C", 0.6, -0.8), ("A", 0.5, 0), ("B", 0.5, 0.5))
    matrix = build(correlation_factors=factors).problem.correlation.matrix()
    assert matrix == pytest.approx(np.array([[1, 0.25, 0.3], [0.25, 1, -0.1], [0.3, -0.1, 1]]))


def test_rounding_is_repaired_with_a_note():
    rounded = np.array([[1, 0.71, 0.71], [0.71, 1, 0.001], [0.71, 0, 0.999]])
    instance = build(correlation=rounded)
    repaired = instance.problem.correlation.matrix()
    assert np.linalg.eigvalsh(repaired)[0] > -1e-12
    assert repaired == pytest.approx(rounded, abs=0.005)
    assert "was repaired" in instance.notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"correlation": with_entry(0, 1, 0.4)}, "'A', column 'B' is 0.4, but row 'B'.* is 0.5"),
        ({"correlation": with_entry(1, 1, 4)}, "diagonal must be 1, not 4"),
        ({"correlation": with_entry(0, 1, 1.5)}, "1.5 is not between"),
        ({"correlation": np.where(np.eye(3), 1, -0.9)}, "least eigenvalue is -0.8"),
        ({"correlation": labelled(MATRIX, "ABD")}, "rows name 'D'"),
        ({"correlation": labelled(np.eye(2), "AB")}, "rows lack 'C'"),
        ({"correlation": labelled(MATRIX, "ABA")}, "'A' is there twice"),
        ({"correlation": np.eye(2)}, "needs 3 rows"),
        ({"correlation": 0.5}, "demand_correlation"),
        ({"correlation": MATRIX, "demand_correlation": 0.1}, "Keep one"),
        ({"demand_correlation": -0.6}, "cannot all be correlated below -0.5"),
        ({"correlation_factors": np.full((3, 2), 0.8)}, "add up to 1.28"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(lc.InputError, match=message):
        build(**changes)
