"""Solvers other than SCIP: their limits, failures and faults. Those not installed are skipped."""

import json
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.backends import other_solvers
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.errors import NotApplicableError
from tests.backends.samples import least, line


def installed(*names):
    missing = pytest.mark.skip(reason="not installed; see the extra 'solvers'")
    return [pytest.param(n, marks=() if n in cp.installed_solvers() else missing) for n in names]


CONIC, ALL = installed("GUROBI", "CPLEX"), installed("SCIP", "HIGHS", "GUROBI", "CPLEX")


def packed(customers, sites, **settings):
    """Throughputs that barely suffice: a design comes soon, and a proof does not."""
    rng = np.random.default_rng(1)
    demand = rng.uniform(10, 90, customers)

    def places(count):
        return pd.DataFrame(rng.uniform(0, 100, (count, 2)), columns=["x", "y"]).reset_index(
            names="name"
        )

    given = {"inventory_weight": 0, "throughput": 1.02 * 365 * demand.sum() / sites} | settings
    tables = {"customers": places(customers).assign(demand=demand), "sites": places(sites)}
    return lc.Instance.from_tables(
        **tables, holding_cost=1, fixed_cost=40_000, demand_cv=0.3, **given
    )


@pytest.mark.parametrize("solver", [*CONIC, *installed("COPT")])
@pytest.mark.parametrize("cuts", ["none", "all"])
def test_a_conic_solver_proves_the_optimum(solver, cuts):
    instance = line(capacity=30, demand_correlation=0.3)
    result = lc.solve(instance, solver=solver, cuts=cuts)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum(instance.problem), rel=1e-4)
    assert (result.statistics["polymatroid_cuts"] > 0) == (cuts == "all")


@pytest.mark.parametrize("solver", ALL)
def test_a_false_row_without_variables_leaves_no_design(solver):
    model = lc.build(line(inventory_weight=0), solver=solver)
    model.add(np.zeros(3) @ cp.hstack(list(model.open.values())) >= 1)
    assert model.solve().status == "infeasible"


@pytest.mark.parametrize("solver", ALL)
def test_a_cost_without_limit_is_told_from_no_design(solver):
    model = lc.build(line(inventory_weight=0), solver=solver)
    model.add_cost("windfall", -model.add_variable("any"))
    with pytest.raises(lc.InputError, match="without limit"):
        model.solve()
    model.add(sum(model.open.values()) <= 0)
    assert model.solve().status == "infeasible"


@pytest.mark.parametrize(
    ("solver", "option"),
    [
        pytest.param(given.values[0], option, marks=given.marks)
        for given, option in zip(
            installed("HIGHS", "GUROBI"), ("mip_max_improving_sols", "SolutionLimit"), strict=True
        )
    ],
)
def test_a_solver_that_stops_early_keeps_its_design(solver, option, monkeypatch):
    """It is stopped at its first design, which unlike a time limit is the same on any machine."""
    own = other_solvers._INTERFACES[solver]
    early = own._replace(options=lambda *given: own.options(*given) | {option: 1})
    monkeypatch.setitem(other_solvers._INTERFACES, solver, early)
    result = lc.build(packed(30, 6), solver=solver, cuts="none").solve(gap=0)
    assert result.status == "feasible"
    assert result.objective == lc.evaluate(packed(30, 6), result).objective
    assert f"{solver} did not finish" in result.notes[0]


@pytest.mark.parametrize("solver", installed("HIGHS", "GUROBI", "CPLEX"))
def test_a_time_limit_passes_through_the_solver(solver):
    result = lc.build(packed(60, 14), solver=solver, cuts="none").solve(gap=0, time_limit=0.5)
    assert result.status == "time_limit"
    assert not result.notes


@pytest.mark.parametrize("solver", CONIC)
def test_a_licence_that_is_too_small_is_named(solver):
    model = lc.build(packed(150, 14, inventory_weight=1), solver=solver, cuts="none")
    with pytest.raises(NotApplicableError, match=f"{solver} did not finish: .*size"):
        model.solve(time_limit=20)


@pytest.mark.parametrize("solver", installed("ECOS_BB"))
def test_a_verdict_that_cannot_be_relied_on_is_no_status(solver):
    model = lc.build(line(), solver=solver)
    model.add(sum(model.open.values()) <= 0)
    with pytest.raises(NotApplicableError, match="cannot be relied on"):
        model.solve()


@pytest.mark.parametrize("solve", [lc.solve, lambda *a, **k: lc.build(*a, **k).solve()])
def test_a_wrong_optimum_is_found_out(solve, monkeypatch):
    call, instance = other_solvers._call, line(inventory_weight=0)

    def without_the_first_site(solver, problem, tracker):
        binaries = next(x for x in problem.variables() if x.attributes["boolean"])
        return call(
            solver, cp.Problem(problem.objective, [*problem.constraints, binaries[0] == 0]), tracker
        )

    monkeypatch.setattr(other_solvers, "_call", without_the_first_site)
    result = solve(instance, solver="HIGHS")
    assert result.status == "feasible"
    assert result.bound <= result.objective == pytest.approx(optimum(instance.problem))
    assert "Its bounds are dropped" in " ".join(result.notes)


@pytest.mark.parametrize("solver", installed("GUROBI", "COPT"))
def test_no_banner_reaches_the_json(solver, tmp_path):
    line().save(tmp_path / "line")
    command = ["-m", "locinv_conic", "solve", tmp_path / "line", "--solver", solver, "--json"]
    printed = subprocess.run([sys.executable, *command], capture_output=True, check=True).stdout
    assert json.loads(printed)["objective"] == pytest.approx(least(), rel=1e-4)
