"""Compiling and importing are kept off the clock. Time is simulated."""

import pytest

import locinv_conic as lc
from locinv_conic import tracker
from locinv_conic.options import Options
from locinv_conic.solving import result_of
from locinv_conic.tracker import Tracker, importing
from tests.display.samples import pair, pair_result


def test_compiling_and_importing_count_neither_in_seconds_nor_against_the_limit(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(tracker.time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(Tracker, "compiling_seconds", 7.0)
    monkeypatch.setattr(Tracker, "importing_seconds", 1.0)
    problem = pair().problem
    solve = Tracker(problem.price, Options(time_limit=5))
    now[0] += 2
    with importing():
        now[0] += 3
        with importing():
            now[0] += 20
            Tracker.compiling_seconds += 16
    result = result_of(problem, solve, None)
    assert (result.seconds, result.compile_seconds, solve.remaining) == (2, 16, 3)
    assert "16.0 s for kernels not yet compiled" in result.summary()


@pytest.mark.parametrize("out", [3, True, ["a"], "a\0b"])
def test_what_is_no_path_is_refused_by_name(out):
    for write in (
        lambda: lc.sweep(pair(), {"max_sites": [1]}, out=out),
        lambda: lc.write_report(pair(), pair_result(), out),
        lambda: pair_result().save(out),
        lambda: pair().save(out),
        lambda: lc.Result.load(out),
    ):
        with pytest.raises(lc.InputError, match="should be a path"):
            write()
