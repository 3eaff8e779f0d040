"""Records look the same from Python and from compiled code."""

import copy

import numba
import numpy as np
import pytest

from locinv_conic.algorithms.compiled import inner
from locinv_conic.algorithms.records import record


@record
class Weights:
    table: np.ndarray

    @inner
    def of(self, row, column):
        return self.table[row, column]


@record
class Tally:
    weights: Weights
    seen: np.ndarray
    total: float = 0.0
    calls: int = 0
    positive: bool = False


@numba.njit
def add_up(tally, row):
    for column in range(tally.weights.table.shape[1]):
        tally.total += tally.weights.of(row, column)
        tally.seen[column] = True
    tally.calls += 1
    tally.positive = tally.total > 0


def test_compiled_code_reads_and_writes_what_python_sees():
    tally = Tally(Weights(np.arange(6.0).reshape(2, 3)), np.zeros(4, dtype=bool), total=0.5)
    add_up(tally, 1)
    assert (tally.total, tally.calls, tally.positive) == (12.5, 1, True)
    assert tally.seen.tolist() == [True, True, True, False]

    twin = copy.deepcopy(tally)
    tally.weights.table = -np.ones((1, 4))
    tally.total = 1.0
    add_up(tally, 0)
    add_up(twin, 0)
    assert (tally.total, tally.calls, tally.positive) == (-3.0, 2, False)
    assert twin.total == 15.5


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        Weights(np.zeros((4, 4))[:, ::2])
