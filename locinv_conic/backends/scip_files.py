"""SCIP's own writers, kept from what they get wrong."""

import re
from collections import Counter, defaultdict
from itertools import groupby
from pathlib import Path
from typing import Any

from cuts.scip.expressions import nonlinear_constraints
from locinv_conic.errors import NotApplicableError, listed

_KINDS = ("nonlinear", "indicator", "SOS1", "SOS2")
_MPS_SECTION = re.compile(r"^((?:COLUMNS|QCMATRIX).*\n)((?: .*\n)*)", re.MULTILINE)


def write_model(model: Any, path: Path, is_extended: bool) -> None:
    if is_extended and path.suffix != ".cip":
        _require_plain(model, path.suffix)
    model.writeProblem(str(path), verbose=False)
    if path.suffix == ".mps":
        # SCIP writes a square as two halves, and Gurobi and CPLEX refuse an entry given twice.
        text = path.read_text(encoding="utf-8")
        text = _MPS_SECTION.sub(lambda section: section[1] + _merged(section[2]), text)
        path.write_text(text, encoding="utf-8")


def _require_plain(model: Any, suffix: str) -> None:
    """SCIP leaves out what these formats cannot state, or crashes on it."""
    constraints = model.getConss()
    names = [each.name for each in (*model.getVars(), *constraints)]
    odd = [name for name in names if not re.fullmatch(r"[A-Za-z_][\w.()\[\],#]*", name, re.ASCII)]
    odd += [name for name, count in Counter(names).items() if count > 1]
    others = [c.name for c, terms in nonlinear_constraints(model) if not terms or terms.curves]
    others += [
        c.name for c in constraints if not (c.isLinearType() or c.getConshdlrName() in _KINDS)
    ]
    for found, need in ((others, "linear and quadratic terms"), (odd, "plain, distinct names")):
        if found:
            raise NotApplicableError(
                f"The format {suffix} takes only {need}, which rules out {listed(found)}. Export "
                "it as .cip."
            )


def _merged(section: str) -> str:
    lines: list[str] = []
    for is_marker, run in groupby(section.splitlines(), lambda line: "'MARKER'" in line):
        if is_marker:
            lines += run
            continue
        entries: dict[tuple[str, str], float] = defaultdict(float)
        for first, *pairs in map(str.split, run):
            for second, value in zip(pairs[::2], pairs[1::2], strict=True):
                entries[first, second] += float(value)
        lines += [f"    {a:<16}  {b:<16}  {value!r}" for (a, b), value in entries.items()]
    return "".join(f"{line}\n" for line in lines)
