"""Kernels are compiled once, kept outside the installation, and never stale."""

import os
import subprocess
import sys

import pytest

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
