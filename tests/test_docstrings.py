"""The examples in the public docstrings run. The site's contents say what is public."""

import doctest
import inspect
import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

CONTENTS = runpy.run_path(str(Path(__file__).parents[1] / "docs" / "site" / "contents.py"))
PUBLIC = {
    f"{module}.{name}": member
    for module, members in CONTENTS["public_objects"]()
    for name, member in members.items()
}


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_a_docstring_whose_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert inspect.getdoc(PUBLIC[name])
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for examples in doctest.DocTestFinder().find(PUBLIC[name]):
        runner.run(examples)
    pyplot.close("all")
    assert runner.failures == 0
