"""Public instances with known optima. `benchmarks/` has the slower ones."""

import pandas as pd
import pytest

import locinv_conic as lc
from locinv_conic.experiments.designs import network
from locinv_conic.experiments.nodes import daskin
from locinv_conic.tables.library_files import read_holmberg, read_orlib


def optima(path):
    return pd.read_csv(path, index_col="instance")["optimum"]


def assert_proves(instance, optimum, method="auto"):
    result = lc.solve(instance, method=method, gap=1e-6)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    return result


@pytest.mark.parametrize(
    ("method", "step"),
    [("auto", 1), ("lagrangian", 3), ("column_generation", 3), ("branch_and_cut", 3)],
)
def test_daskins_cities(reference_data, method, step):
    rows = pd.read_csv(reference_data / "daskin" / "expected.csv")
    assert len(rows) == 22
    for nodes, beta, theta, sites, objective in rows[::step].itertuples(index=False):
        instance = network(daskin(reference_data / "daskin", nodes), beta, theta)
        assert len(assert_proves(instance, objective, method).open_sites) == sites


def test_the_or_library_without_capacities(reference_data):
    known = optima(reference_data / "orlib" / "optima_uncapacitated.csv")
    assert "capa" in known
    for name, optimum in known.items():
        assert_proves(read_orlib(reference_data / "orlib" / f"{name}.txt"), optimum)


@pytest.mark.parametrize("name", ["cap61", "cap63", "cap64", "cap92", "cap123", "cap124"])
def test_the_or_library_with_single_sourcing(reference_data, name):
    folder = reference_data / "orlib"
    optimum = optima(folder / "optima_capacitated_singlesource.csv")[name]
    assert_proves(read_orlib(folder / f"{name}.txt", capacitated=True), optimum)


@pytest.mark.parametrize("name", ["p1", "p7", "p13", "p21", "p33", "p41", "p53", "p61"])
def test_holmbergs_instances(reference_data, name):
    folder = reference_data / "holmberg"
    assert_proves(read_holmberg(folder / name), optima(folder / "optima.csv")[name])
