"""What only a real process shows: its imports and its streams."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import locinv_conic as lc
from locinv_conic.cli import run
from tests.display.samples import odd_instance, odd_result, pair


def locinv(*arguments, stdout=subprocess.PIPE, **variables):
    return subprocess.run(
        [sys.executable, "-m", "locinv_conic", *map(str, arguments)],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"PYTHONPATH": str(Path(lc.__file__).parents[1])} | variables,
        timeout=300,
    )


def imported_by(*arguments):
    done = locinv(*arguments, PYTHONPROFILEIMPORTTIME="1")
    assert done.returncode == 0
    packages = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in packages
    return packages


@pytest.fixture
def odd(tmp_path):
    """The arguments that price a design with odd names."""
    odd_instance().save(tmp_path / "plan")
    odd_result().save(tmp_path / "design.json")
    return "evaluate", tmp_path / "plan", tmp_path / "design.json"


def test_help_and_version(capsys):
    assert run(["--version"]) == 0
    assert capsys.readouterr().out == f"locinv {lc.__version__}\n"
    assert run([]) == 0
    assert {"solve", "evaluate", "export", "check"} <= set(capsys.readouterr().out.split())
    assert run(["slove"]) == 2


def test_help_loads_no_numerical_library():
    assert not imported_by("--help") & {"numpy", "pandas", "scipy", "numba", "matplotlib"}


def test_a_plain_solve_loads_nothing_for_plots_or_reports(tmp_path):
    pair().save(tmp_path)
    assert not imported_by("solve", tmp_path) & {"matplotlib", "cvxpy", "jinja2", "xlsxwriter"}


def test_reading_a_plain_instance_loads_no_solver(tmp_path):
    pair().save(tmp_path)
    assert not imported_by("check", tmp_path) & {"scipy", "numba"}


def test_a_warning_is_printed_once_without_source(tmp_path, capsys):
    (tmp_path / "c.csv").write_text("name,x,y,demand\nA,0,0,1\n")
    settings = ["--set", "holding_cost=1", "--set", "fixed_cost=1"]
    assert run(["solve", str(tmp_path / "c.csv"), *settings, "--compare"]) == 0
    (warning,) = [line for line in capsys.readouterr().err.splitlines() if "safety" in line.lower()]
    assert warning.startswith("Warning: ")


def test_a_terminal_without_utf_8_gets_names_spelled_out(odd):
    done = locinv(*odd, PYTHONIOENCODING="ascii")
    assert (done.returncode, done.stderr) == (0, "")
    assert r"Z\xfcrich" in done.stdout


def test_a_closed_pipe_is_silent_and_the_report_is_still_written(odd, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        done = locinv(*odd, "--out", tmp_path / "answer", stdout=pipe)
    assert (done.returncode, done.stderr) == (0, f"Wrote {tmp_path / 'answer' / 'report.html'}\n")


@pytest.mark.parametrize("library", ["typer", "numpy", "pandas"])
def test_ctrl_c_while_a_library_loads_prints_nothing(tmp_path, library):
    # Compiled libraries turn whatever breaks off their loading into an ImportError.
    (tmp_path / "pressed.py").write_text(
        "import signal, sys\n"
        "class Pressing:\n"
        "    def find_spec(self, name, *_):\n"
        f"        if name == {library!r}:\n"
        "            try:\n"
        "                signal.raise_signal(signal.SIGINT)\n"
        "            except KeyboardInterrupt:\n"
        "                raise ImportError(name)\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "sys.meta_path.insert(0, Pressing())\n"
        "from locinv_conic.cli import main\n"
        "main()\n"
    )
    done = subprocess.run(
        [sys.executable, tmp_path / "pressed.py", "verify"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(Path(lc.__file__).parents[1])},
        timeout=300,
    )
    assert (done.returncode, done.stderr) == (130, "")
