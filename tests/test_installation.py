"""The wheel holds what the program needs and no more, and works away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import locinv_conic as lc

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("dist"))
    (path,) = WheelBuilder(str(ROOT)).build(directory=folder, versions=["standard"])
    with zipfile.ZipFile(path) as archive:
        yield archive


def shipped(folder):
    """The names of a folder's files, without caches and the scripts that made the data."""
    files = [path for path in (ROOT / folder).rglob("*") if path.is_file()]
    kept = [p for p in files if "__pycache__" not in p.parts and not p.match("make_*.py")]
    return {path.relative_to(ROOT).as_posix() for path in kept}


def test_the_wheel_holds_both_packages_and_the_examples(wheel):
    examples = {f"locinv_conic/{name}" for name in shipped("instances")}
    names = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert names == shipped("locinv_conic") | shipped("cuts") | examples


def test_the_wheel_has_the_version_licence_and_command(wheel):
    info = f"locinv_conic-{lc.__version__}.dist-info"
    assert b"locinv = locinv_conic.cli:main" in wheel.read(f"{info}/entry_points.txt")
    assert wheel.read(f"{info}/licenses/LICENSE") == (ROOT / "LICENSE").read_bytes()


def test_the_unpacked_wheel_finds_its_own_examples(wheel, tmp_path):
    site = tmp_path / "site"
    wheel.extractall(site)
    script = "import locinv_conic as lc; print(lc.example('us88').sources[0])"
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert Path(done.stdout.strip()).parent == site / "locinv_conic" / "instances" / "us88"
