"""Exported models are read back by something else, and must have the same optimum."""

import json

import cvxpy as cp
import highspy
import numpy as np
import pyscipopt
import pytest

import locinv_conic as lc
from locinv_conic.comparator.enumeration import optimum
from locinv_conic.errors import NotApplicableError
from tests.backends.samples import forbid, least, line

SCIP_FORMATS = [".lp", ".mps", ".cip"]
SETTINGS = {"nlp/disable": True, "misc/usesymmetry": 0, "limits/time": 60}


def solve_file(path):
    """The optimum, and the names (in CBF, the numbers) of the variables that are 1."""
    if path.suffix == ".cbf":
        return solve_cbf(path)
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams(SETTINGS)
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal(), {x.name for x in model.getVars() if model.getVal(x) > 0.5}


def solve_cbf(path):
    text = "\n".join(row for row in path.read_text().split("\n") if not row.startswith("#"))
    blocks = [[row.split() for row in block.splitlines()] for block in text.split("\n\n")]
    heads = {block[0][0]: block[1] for block in blocks}
    rows = {block[0][0]: block[2:] for block in blocks}
    assert (heads["VER"], heads["OBJSENSE"]) == (["3"], ["MIN"])
    assert all(int(heads[name][-1]) == len(rows[name]) for name in list(rows)[2:])
    height, width = int(heads["CON"][0]), int(heads["VAR"][0])
    arrays = {"OBJACOORD": np.zeros(width), "BCOORD": np.zeros(height)}
    arrays["ACOORD"] = np.zeros((height, width))
    for name, array in arrays.items():
        for *index, value in rows[name]:
            array[tuple(map(int, index))] = float(value)
    x, whole = cp.Variable(width), [int(k) for (k,) in rows["INT"]]
    constraints, first = [x[whole] == cp.Variable(len(whole), integer=True)], 0
    for kind, size in rows["CON"]:
        part = slice(first, first := first + int(size))
        v = arrays["ACOORD"][part] @ x + arrays["BCOORD"][part]
        linear = {"L=": v == 0, "L+": v >= 0, "L-": v <= 0}
        constraints.append(cp.SOC(v[0], v[1:]) if kind == "Q" else linear[kind])
    problem = cp.Problem(cp.Minimize(arrays["OBJACOORD"] @ x), constraints)
    return problem.solve("SCIP", scip_params=SETTINGS), set(map(str, np.flatnonzero(x.value > 0.5)))


@pytest.mark.parametrize("suffix", [*SCIP_FORMATS, ".cbf"])
@pytest.mark.parametrize(
    "choices", [{"formulation": "paper", "backend": "cvxpy"}, {"cones": False}, {}], ids=str
)
def test_a_file_has_the_instances_optimum(tmp_path, suffix, choices):
    instance = line(money=1e5, capacity=35, demand_correlation=0.3, lead_time_sd=0.1)
    lc.build(instance, **choices).export(tmp_path / f"model{suffix}")
    found, _ = solve_file(tmp_path / f"model{suffix}")
    assert found == pytest.approx(optimum(instance.problem), rel=1e-5)
    assert [path.name for path in tmp_path.iterdir()] == [f"model{suffix}"]


def solve_in_gurobi(path):
    gurobipy = pytest.importorskip("gurobipy")
    model = gurobipy.read(str(path), gurobipy.Env(params={"OutputFlag": 0, "Aggregate": 0}))
    model.Params.MIPGap = 1e-7
    model.optimize()
    return model.ObjVal


def solve_in_cplex(path):
    model = pytest.importorskip("cplex").Cplex()
    model.set_results_stream(None)
    model.read(str(path))
    model.parameters.mip.tolerances.mipgap.set(1e-7)
    model.solve()
    return model.solution.get_objective_value()


@pytest.mark.parametrize("solve", [solve_in_gurobi, solve_in_cplex])
@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("formulation", ["strengthened", "paper"])
def test_other_solvers_read_a_file_and_find_the_optimum(tmp_path, solve, suffix, formulation):
    instance = line(money=1e3, capacity=35, demand_correlation=0.3, min_sites=2, max_sites=3)
    model = lc.build(instance, formulation=formulation)
    model.export(path := tmp_path / f"model{suffix}")
    assert solve(path) == pytest.approx(optimum(instance.problem), rel=1e-5)
    extra = model.add_variable("extra", lower=2, upper=5)
    model.add_cost("square", 100 * extra * extra + 7)
    model.solve()
    model.export(path)
    assert solve(path) == pytest.approx(optimum(instance.problem) + 407, rel=1e-5)


@pytest.mark.parametrize("formulation", ["strengthened", "paper"])
def test_copt_reads_the_conic_benchmark_format(tmp_path, formulation):
    model = pytest.importorskip("coptpy").Envr().createModel()
    instance = line(money=1e3, capacity=35, demand_correlation=0.3)
    lc.build(instance, formulation=formulation).export(tmp_path / "model.cbf")
    model.read(str(tmp_path / "model.cbf"))
    model.solve()
    assert model.objval == pytest.approx(optimum(instance.problem), rel=1e-4)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_highs_reads_a_program_without_cones(tmp_path, suffix):
    instance, solver = line(inventory_weight=0, throughput=17), highspy.Highs()
    lc.build(instance).export(path := tmp_path / f"model{suffix}")
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(optimum(instance.problem), rel=1e-4)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_term_that_a_format_cannot_state_is_refused(tmp_path, suffix):
    model = lc.build(line())
    model.add_cost("growth", pyscipopt.exp(model.add_variable("x", lower=1, upper=2)))
    with pytest.raises(NotApplicableError, match=r"Export it as \.cip"):
        model.export(tmp_path / f"model{suffix}")
    assert not list(tmp_path.iterdir())
    model.export(tmp_path / "model.cip")
    assert solve_file(tmp_path / "model.cip")[0] == pytest.approx(least() + np.e, rel=1e-5)


@pytest.mark.parametrize("suffix", [*SCIP_FORMATS, ".cbf"])
def test_odd_names_stay_in_comments_that_decode_the_solution(tmp_path, suffix):
    sites = ("Zürich 東京 <= 0", "x\nEnd\nENDATA", 'a\\b "c": #*')
    instance = line(sites, ("=1+1", "007", "a b", "e1", "long" * 200))
    path = tmp_path / f"model{suffix}"
    lc.build(instance).export(path)
    found, ones = solve_file(path)
    assert found == pytest.approx(least(), rel=1e-5)
    lines = path.read_text(encoding="ascii").splitlines()
    assert max(map(len, lines)) <= 510
    legend = [row[2:].split(": ", 1) for row in lines[:3]]
    opened = [json.loads(key) for name, key in legend if name.split()[0] in ones]
    assert opened == list(instance.problem.siting.sites.names)


@pytest.mark.parametrize("suffix", SCIP_FORMATS)
@pytest.mark.parametrize("cones", [True, False])
def test_additions_are_exported_and_the_model_is_unchanged(tmp_path, suffix, cones):
    model = lc.build(line(money=1e5), cones=cones)
    model.native.addCons(model.open["West"] == 0, "no_west")
    model.add_cost("tax", 9e5 * model.add_variable("odd: name\n", lower=1))
    expected = 1e5 * (least(forbid(lambda site_of: 0 in site_of)) + 9)
    for _ in range(2):
        model.export(tmp_path / f"model{suffix}")
        assert solve_file(tmp_path / f"model{suffix}")[0] == pytest.approx(expected, rel=1e-5)
        assert model.solve(gap=1e-7).total == pytest.approx(expected)


def test_a_file_is_refused_rather_than_written_without_the_additions(tmp_path):
    in_scip, in_cvxpy = lc.build(line()), lc.build(line(), backend="cvxpy")
    in_scip.native.addCons(in_scip.open["West"] == 0)
    in_cvxpy.add(in_cvxpy.open["West"] == 0)
    with pytest.raises(NotApplicableError, match=r"\.lp, \.mps or \.cip only"):
        in_scip.export(tmp_path / "model.cbf")
    with pytest.raises(NotApplicableError, match="backend='scip'"):
        in_cvxpy.export(tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


def test_a_bad_path_is_named(tmp_path):
    model = lc.build(line())
    (tmp_path / "folder.lp").mkdir()
    with pytest.raises(lc.InputError, match=r"must end in '\.lp'"):
        model.export(tmp_path / "model.txt")
    with pytest.raises(lc.InputError, match="Cannot write"):
        model.export(tmp_path / "folder.lp")
    model.export(tmp_path / "new" / "MODEL.LP")
    assert "Minimize" in (tmp_path / "new" / "MODEL.LP").read_text()


@pytest.mark.parametrize("fading", [0.7, -0.6])
@pytest.mark.parametrize("capacity", [None, 38])
def test_a_cone_of_many_factors_is_left_to_cuts_and_still_exported(tmp_path, fading, capacity):
    correlation = fading ** abs(np.arange(5)[:, None] - np.arange(5))
    instance = line(
        correlation=correlation, capacity=capacity, lead_time_sd=0.1, transport_rate=0.2
    )
    model, best = lc.build(instance, cuts=["polymatroid", "correlated"]), optimum(instance.problem)
    names = (row.name for row in model.native.getConss())
    assert sum(name.startswith("cone_") for name in names) == 3 * bool(capacity)
    result = model.solve(method="conic")
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))
    assert result.statistics["correlated_cuts"] > 0
    model.export(tmp_path / "model.lp")
    assert solve_file(tmp_path / "model.lp")[0] == pytest.approx(best, rel=1e-5)
