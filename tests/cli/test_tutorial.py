import re
from pathlib import Path

from locinv_conic.cli import run

ROOT = Path(__file__).parents[2]


def test_the_tutorial_quotes_what_the_command_prints(capsys):
    for settings in ([], ["--set", "holding_cost=120"]):
        assert run(["solve", str(ROOT / "instances" / "planner"), "--gap", "0", *settings]) == 0
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    settings = [f"--set={text}" for text in re.findall(r"--set (\S+)", tutorial.split("Part 2")[1])]
    assert run(["solve", str(ROOT / "instances" / "order_lines.csv"), "--gap", "0", *settings]) == 0
    quoted = "".join(re.findall(r"```text\n(.*?)```", tutorial, re.DOTALL)).splitlines()
    missing = set(quoted) - set(capsys.readouterr().out.splitlines())
    # The bound depends on where the search stops.
    assert [line[:15] for line in missing] == ["No design costs"]
