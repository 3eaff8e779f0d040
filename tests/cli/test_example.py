import openpyxl
import pytest

import locinv_conic as lc
from locinv_conic.cli import run
from locinv_conic.tables.files.folders import example_folders


def test_every_example_is_listed_with_a_description(capsys):
    assert run(["example"]) == 0
    listed = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert listed.keys() == example_folders().keys()


@pytest.mark.parametrize("target", ["new/plan", "plan.xlsx"])
def test_it_writes_once_and_never_overwrites(tmp_path, capsys, target):
    path = tmp_path / target
    assert run(["example", "planner", str(path)]) == 0
    assert run(["example", "us88", str(path)]) == 2
    assert "is left as it is" in capsys.readouterr().err
    assert lc.read(path).fingerprint() == lc.example("planner").fingerprint()
    assert run(["check", str(path)]) == 0


def test_the_template_explains_its_units(tmp_path):
    run(["example", "planner", str(tmp_path / "plan.xlsx")])
    rows = openpyxl.load_workbook(tmp_path / "plan.xlsx")["notes"].values
    assert ("sites", "fixed_cost", "money a year") in [row[:3] for row in rows]


def test_an_unknown_name_gets_a_suggestion(tmp_path, capsys):
    assert run(["example", "planer", str(tmp_path)]) == 2
    assert "Did you mean" in capsys.readouterr().err
