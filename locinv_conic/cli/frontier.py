"""`locinv frontier`."""

from __future__ import annotations

import re
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from locinv_conic.cli import console, shared, side_solves
from locinv_conic.cli.answer import Out, check_out
from locinv_conic.cli.shared import Status
from locinv_conic.errors import InputError

if TYPE_CHECKING:
    from locinv_conic.analysis.frontiers import Frontier
    from locinv_conic.tables import Instance

Sites = Annotated[
    list[str] | None,
    typer.Option(metavar="3..12", help="Numbers of sites: a range, or a list such as 3,5,8."),
]
Vary = Annotated[
    list[str] | None, typer.Option(metavar="SETTING=A,B,C", help="A setting and its values.")
]
Rule = Annotated[
    list[str] | None, typer.Option(metavar="NAME=A,B,C", help="A rule and the levels of its limit.")
]


def command(
    path: shared.InstancePath,
    sites: Sites = None,
    vary: Vary = None,
    rule: Rule = None,
    out: Out = None,
    settings: shared.Settings = None,
    time_limit: shared.TimeLimit = None,
    gap: shared.Gap = shared.DEFAULT_GAP,
    as_json: shared.Json = False,
    baseline: side_solves.Baseline = None,
    method: shared.Method = "auto",
    seed: shared.Seed = 0,
) -> None:
    """Prove the least cost at each number of sites, value of a setting or level of a rule.

    The time limit is for each point.
    """
    from locinv_conic.analysis.frontiers import frontier
    from locinv_conic.display import records
    from locinv_conic.tables import read

    axis = _axis(sites or [], vary or [], rule or [])
    if baseline is not None and out is None:
        raise InputError("--baseline is shown in the report: add --out DIR.")
    given = shared.parse_settings(settings)
    try:
        instance = read(path, **given)
    except InputError:
        if not vary:
            raise
        # The files may lack a required setting that the points supply.
        instance = read(path, **given | {name: values[0] for name, values in axis["vary"].items()})
    check_out(out, instance, baseline)
    today = side_solves.todays_design(instance, baseline) if out else None
    curve = frontier(
        instance, **axis, method=method, gap=gap, time_limit=time_limit, seed=seed, progress=True
    )
    # Printing comes first, so that a full disk does not lose the answer.
    console.show(records.dumps(curve.to_dict()) if as_json else curve.summary(rows=None))
    interrupted = curve.interrupted
    # An early Ctrl-C is no reason to replace a report with an empty one.
    if out is not None and len(curve):
        interrupted |= _write(instance, curve, out, today, time_limit)
    raise typer.Exit(Status.INTERRUPTED if interrupted else _status(curve))


def _axis(sites: list[str], vary: list[str], rule: list[str]) -> dict[str, Any]:
    from locinv_conic.tables.settings import setting_name

    if len(sites + vary + rule) != 1:
        raise InputError(
            "A frontier varies one thing. Give one of --sites 3..12, --vary SETTING=A,B,C and "
            "--rule NAME=A,B,C. For a grid of several settings, use locinv sweep."
        )
    if sites:
        return {"sites": chain(*map(_counts, sites[0].split(",")))}
    if vary:
        name, _, values = vary[0].partition("=")
        return {"vary": {setting_name(name): shared.split_values(vary[0], values)}}
    name, _, values = rule[0].rpartition("=")  # a rule's name may hold that sign, as in "east >= 2"
    return {"rule": {name.strip(): shared.split_values(rule[0], values if name else "")}}


def _counts(text: str) -> range:
    ends = re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:\.\.|-|:)\s*(\d{1,9})\s*)?", text)
    if ends is None:
        raise InputError(f"--sites has {text!r}: write a range such as 3..12, or 3,5,8.")
    first, last = int(ends[1]), int(ends[2] or ends[1])
    step = 1 if first <= last else -1
    return range(first, last + step, step)


def _write(
    instance: Instance, curve: Frontier, out: Path, today: Any, time_limit: float | None
) -> bool:
    """Write the report, and say whether Ctrl-C cut its comparison short."""
    from locinv_conic.report import write_report
    from locinv_conic.report.contents import subject_of

    point, result = subject_of(instance, curve)
    sides = side_solves.SideSolves(result, time_limit)
    comparison = None
    if today is not None and result.has_design and not curve.interrupted:
        # A setting changes what today's network costs. A limit would only call it infeasible.
        comparison = sides.compare(point if curve.axis.kind == "setting" else instance, today)
    console.tell(f"Wrote {write_report(instance, curve, out, comparison=comparison)}")
    return sides.interrupted


def _status(curve: Frontier) -> Status:
    if any(result.has_design for result in curve.results):
        return Status.DONE
    infeasible = all(result.status == "infeasible" for result in curve.results)
    return Status.INFEASIBLE if infeasible else Status.NO_DESIGN
