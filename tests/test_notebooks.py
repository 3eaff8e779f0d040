"""Each notebook runs afresh, and what is stored with it is fit to publish."""

import json
import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))

each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell.outputs]


def complaints(notebook):
    """The lines of errors and warnings."""
    lines = [output.evalue for output in outputs(notebook) if output.output_type == "error"]
    streams = [output.text for output in outputs(notebook) if output.get("name") == "stderr"]
    return lines + "".join(streams).splitlines()


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@each_notebook
def test_it_runs_without_warnings(path, tmp_path, monkeypatch):
    # Left to itself, the kernel draws into the notebook.
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, as_version=4)
    stored = pictures(notebook)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    first_run = ("Compiling the solver's kernels", "Matplotlib is building the font cache")
    assert [line for line in complaints(notebook) if not line.startswith(first_run)] == []
    assert pictures(notebook) == stored


@each_notebook
def test_its_stored_outputs_are_whole_small_and_clean(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures(notebook) > 0
    assert complaints(notebook) == []
    assert path.stat().st_size < 500_000
    for output in outputs(notebook):
        output.get("data", {}).pop("image/png", None)
    assert not re.findall(r"/(?:home|root|tmp|work|Users)/|[A-Z]:\\\\", json.dumps(notebook))


def test_the_index_lists_every_notebook():
    listed = re.findall(r"\]\((\w+\.ipynb)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert NOTEBOOKS
    assert listed == [path.name for path in NOTEBOOKS]
