"""Kernels are compiled once, kept outside the installation, and never stale."""

import json
import os
import subprocess
import sys

import pytest

import locinv_conic as lc

CALLER = """
from locinv_conic.algorithms.compiled import kernel
from locinv_conic_toy.step import step

@kernel
def twice(x):
    return step(step(x))
"""
CALLED = """
from locinv_conic.algorithms.compiled import inner

@inner
def step(x):
    return x + {}
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "installed" / "locinv_conic_toy"
    folder.mkdir(parents=True)
    (folder / "twice.py").write_text(CALLER)
    (folder / "step.py").write_text(CALLED.format(1))
    return folder


def run(package, **folders):
    """The kernel's answer in a new process, and how often that said it was compiling."""
    kept = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    code = (
        f"import sys; sys.path.append({str(package.parent)!r});"
        "from locinv_conic_toy.twice import twice; print(twice(0))"
    )
    env = kept | {name: str(folder) for name, folder in folders.items()}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], env=env, capture_output=True, text=True, check=True
    )
    return int(done.stdout), done.stderr.count("Compiling")


def test_a_kernel_compiles_again_only_when_what_it_calls_changes(package, tmp_path):
    cache = {"LOCINV_CACHE_DIR": tmp_path / "cache"}
    assert [run(package, **cache), run(package, **cache)] == [(2, 1), (2, 0)]
    (package / "step.py").write_text(CALLED.format(10))
    assert run(package, **cache) == (20, 1)


def test_without_a_home_the_cache_is_a_temporary_folder(package, tmp_path):
    (tmp_path / "file").touch()
    assert run(package, XDG_CACHE_HOME=tmp_path / "file", TMPDIR=tmp_path) == (2, 1)
    assert list(tmp_path.glob("locinv_conic-*/**/*.nbc"))
    assert sorted(path.name for path in package.rglob("*")) == ["step.py", "twice.py"]


IN_PYTHON = """
import numpy as np
from locinv_conic.algorithms import interpreter
from locinv_conic.algorithms.compiled import kernel

@kernel
def ratio(x):
    return 1.0 / x

@kernel
def count(n):
    total = 0
    for k in range(n):
        total += k & 1
    return total

@interpreter.INTERPRETER.at_first
def solve(x, n, seconds=60.0):
    print("begun")
    first = count(4)
    interpreter.INTERPRETER.seconds_left = min(interpreter.INTERPRETER.seconds_left, seconds)
    print(first, ratio(x), count(n))

interpreter.INTERPRETER.is_wanted = True
"""


@pytest.mark.parametrize(
    ("call", "printed", "kernels"),
    [
        ("solve(2.0, 10)", "begun 2 0.5 5", 0),
        ("solve(2.0, 10, seconds=0)", "begun 2 0.5 5", 2),
        ("solve(0.0, 10)", "begun begun 2 inf 5", 2),
        ("solve(2.0, 4 * 10**9, seconds=0.2)", "begun begun 2 0.5 2000000000", 2),
    ],
    ids=["short", "out of time", "refused by Python", "one long call"],
)
def test_kernels_are_interpreted_until_that_stops_paying(package, tmp_path, call, printed, kernels):
    (package / "twice.py").write_text(f"{IN_PYTHON}\n{call}")
    code = f"import sys; sys.path.append({str(package.parent)!r}); import locinv_conic_toy.twice"
    env = os.environ | {"LOCINV_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.stdout.split() == printed.split(), done.stderr
    assert len(list(tmp_path.glob("cache/**/*.nbc"))) == kernels


@pytest.mark.parametrize("name", ["us88", "capacity"])
def test_a_first_command_compiles_nothing_and_gives_the_compiled_answer(tmp_path, name):
    lc.example(name).save(tmp_path / name)
    done = subprocess.run(
        [sys.executable, "-m", "locinv_conic", "solve", str(tmp_path / name), "--json"],
        env=os.environ | {"LOCINV_CACHE_DIR": str(tmp_path / "cache")},
        capture_output=True,
        check=True,
    )
    first, compiled = json.loads(done.stdout), lc.solve(lc.example(name))
    assert (done.stderr, list(tmp_path.glob("cache/**/*.nbc"))) == (b"", [])
    assert (first["status"], first["open_sites"]) == ("optimal", compiled.open_sites)
    assert first["objective"] == pytest.approx(compiled.objective, rel=1e-12)
