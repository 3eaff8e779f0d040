"""What `solve` promises whatever the method: checked choices, honest stops, repeatable answers."""

import math
import signal
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

import locinv_conic as lc
from locinv_conic.algorithms import pooling_program
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.errors import NotApplicableError
from locinv_conic.options import Options
from locinv_conic.problems.base import Price
from locinv_conic.tracker import Tracker
from tests.backends.samples import least, line
from tests.properties.instances import random_instance

PROGRAMS = [
    {"method": "conic"},
    {"method": "conic", "backend": "cvxpy"},
    {"method": "branch_and_cut", "cuts": "polymatroid"},
]


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"method": "conik"}, "Did you mean 'conic'"),
        ({"backend": "gurobi"}, "Unknown backend"),
        ({"formulation": "papers"}, "Did you mean 'paper'"),
        ({"cuts": "polymatroid,covers"}, "Did you mean 'cover'"),
        ({"cuts": False}, "or 'none'"),
        ({"gap": 1}, "from 0 to below 1"),
        ({"gap": math.nan}, "from 0 to below 1"),
        ({"time_limit": -1}, "0 or more"),
        ({"seed": 0.5}, "whole number"),
        ({"solver": 3}, "as text"),
        ({"solver": "HIGHS", "backend": "scip"}, "needs the backend 'cvxpy'"),
        ({"solver": "NO_SUCH"}, "not installed. cvxpy finds .*'SCIP'"),
        ({"method": "branch_and_cut", "backend": "cvxpy"}, "needs callbacks"),
        ({"method": "branch_and_cut", "cuts": "cover"}, "cannot do without"),
        ({"method": "lagrangian", "cuts": "none"}, "builds no conic program"),
    ],
    ids=str,
)
def test_a_choice_that_cannot_be_honoured_says_why(choices, message):
    with pytest.raises(lc.InputError, match=message):
        lc.solve(line(), **choices)


def test_a_method_that_does_not_fit_names_the_feature():
    with pytest.raises(NotApplicableError, match="concave cost"):
        lc.solve(line(working_inventory_cost=math.sqrt), method="conic")


@pytest.mark.parametrize("choices", [*PROGRAMS, {"method": "branch_and_cut"}], ids=str)
def test_no_time_still_gives_a_design_and_a_valid_bound(choices):
    result = lc.solve(line(), time_limit=0, **choices)
    assert result.status == "time_limit"
    assert 0 < result.bound <= least() <= result.objective * (1 + 1e-12)
    assert result.objective == lc.evaluate(line(), result).objective


@pytest.mark.parametrize("choices", PROGRAMS, ids=str)
def test_ctrl_c_inside_the_solver_gives_a_design_and_a_valid_bound(choices):
    instance, moments = lc.example("capacity"), []

    def press_once(moment):
        moments.append(moment)
        if len(moments) == 2:  # the first comes before the solver starts
            signal.raise_signal(signal.SIGINT)

    handler = signal.getsignal(signal.SIGINT)
    slowly = {"cuts": "none"} | choices  # or the solve may end before the signal is seen
    result = lc.solve(instance, gap=0, time_limit=60, progress=press_once, **slowly)
    assert result.status == "interrupted"
    assert 0 < result.bound <= lc.solve(instance).objective <= result.objective * (1 + 1e-4)
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("choices", PROGRAMS, ids=str)
def test_an_exception_from_the_progress_function_is_not_swallowed(choices):
    def fail(moment):
        if moment.bound > 0.9 * least():
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        lc.solve(line(), progress=fail, **choices)


@pytest.mark.parametrize("choices", PROGRAMS, ids=str)
def test_the_same_input_gives_the_same_output_in_any_thread(choices):
    instance = random_instance(3, ["coincident", "capacity"], size=(5, 3))
    first = lc.solve(instance, **choices)
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(lc.solve, instance, **choices).result()
    assert first.status == second.status == "optimal"
    assert first.assignments.equals(second.assignments)
    assert (first.bound, first.statistics["nodes"]) == (second.bound, second.statistics["nodes"])


@pytest.mark.parametrize("choices", PROGRAMS, ids=str)
def test_progress_has_a_bound_from_the_start_and_never_goes_back(choices):
    moments = []
    result = lc.solve(line(), progress=moments.append, **choices)
    bounds = [moment.bound for moment in moments]
    assert bounds[0] > 0
    assert np.diff(bounds).min() > -1e-6
    assert (moments[-1].objective, bounds[-1]) == (result.objective, result.bound)


@pytest.mark.parametrize("choices", PROGRAMS, ids=str)
@pytest.mark.parametrize("fault", ["overcharges", "finds nothing"])
def test_a_solver_that_goes_wrong_proves_nothing(monkeypatch, choices, fault):
    formulate = pooling_program.formulate

    def faulty(problem, options):
        formulation = formulate(problem, options)
        program = formulation.program
        changes = {"cost": 1.5 * program.cost}
        if fault == "finds nothing":
            changes = {"upper": np.where(program.priority > 0, 0.0, program.upper)}
        return replace(formulation, program=replace(program, **changes))

    monkeypatch.setattr(pooling_program, "formulate", faulty)
    result = lc.solve(line(), **choices)
    assert result.status == "feasible"
    assert result.bound <= least()
    assert result.history["bound"].max() <= least()
    assert "nothing is proved" in result.notes[-1]


def test_a_program_too_large_to_build_leaves_a_design_and_a_note(monkeypatch):
    monkeypatch.setattr(pooling_program, "_MOST_LANES", 3)
    result = lc.solve(line(), method="conic")
    assert result.status == "feasible"
    assert result.bound <= least() <= result.objective * (1 + 1e-9)
    assert "was not built" in result.notes[0]


def test_ctrl_c_does_not_wait_for_the_compiler(monkeypatch):
    went_on = []
    for is_compiling in (False, True):
        monkeypatch.setattr(Tracker, "is_compiling", is_compiling)
        tracker = tracker_of_costs()
        with tracker.catching_ctrl_c():
            signal.raise_signal(signal.SIGINT)
            went_on.append(is_compiling)
        assert tracker.status == "interrupted"
    assert went_on == [False]


def tracker_of_costs():
    return Tracker(lambda cost: Price({"all": cost}), Options())


@pytest.mark.parametrize("bound", [100.00001, 120, math.inf])
def test_a_bound_above_the_incumbent_is_a_fault(bound):
    tracker = tracker_of_costs()
    tracker.offer(100)
    tracker.raise_bound(bound)
    assert (tracker.status, tracker.bound) == ("feasible", 0)
    assert "nothing is proved" in tracker.notes[0]


@pytest.mark.parametrize(("cost", "status"), [(99.9999999, "optimal"), (99.99999, "feasible")])
def test_a_design_below_the_bound_of_a_relaxation_refutes_it_beyond_rounding(cost, status):
    tracker = tracker_of_costs()
    side = tracker.relaxed(tracker.price, lambda design: design + 0.2 * (status == "feasible"))
    side.raise_bound(100)
    side.offer(cost)
    assert tracker.should_stop()
    assert tracker.status == status


def test_a_regret_limit_that_no_design_meets_is_refuted_by_prices():
    instance = lc.example("scenarios").replace(max_regret=0.0)
    result = lc.solve(instance, time_limit=60)
    assert result.status == "infeasible"
    assert "build_seconds" not in result.statistics


@pytest.mark.parametrize("seed", range(12))
def test_pricing_regret_never_loses_the_optimum(seed):
    features = ["max_regret", *[("periods",), (), ("zero_weight",), ("tooling",)][seed % 4]]
    instance = random_instance(100 + seed, features, size=(4, 3))
    result, best = lc.solve(instance, gap=1e-7, time_limit=60), optimum(instance.problem)
    assert result.status == ("optimal" if best < math.inf else "infeasible")
    assert (result.objective or math.inf) == pytest.approx(best)
