"""Writing a report's files: all or none, and never over an input."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from locinv_conic.display import records
from locinv_conic.errors import InputError
from locinv_conic.files import as_path, atomic
from locinv_conic.report import assumptions, contents
from locinv_conic.report.contents import Extras
from locinv_conic.result import Result
from locinv_conic.tables import Instance, as_instance

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison, Regret
    from locinv_conic.analysis.frontiers import Frontier
    from locinv_conic.analysis.rule_costs import RuleCosts

JSON, WORKBOOK, PAGE = "result.json", "result.xlsx", "report.html"
_POINT = "frontier_point_{}.json"


def write_report(
    instance: Instance,
    result: Result | Frontier,
    folder: str | Path,
    *,
    comparison: Comparison | None = None,
    frontier: Frontier | None = None,
    regret: Regret | None = None,
    rule_costs: RuleCosts | None = None,
) -> Path:
    """Write result.json, CSV tables, result.xlsx and report.html, and return the page's path.

    An earlier report in the folder is replaced once every new file is whole. A file that the
    instance was read from is never replaced.

    Args:
        result: the design to report. A frontier stands for its point at the instance's own value,
            or else for its cheapest, with the curve beside it.
        comparison: from `compare`, to show what changes and what it saves.
        frontier: from `frontier`, to show the curve and the map of each point.
        regret: from `regret`, to show each scenario's own best sites.
        rule_costs: from `rule_costs`, to show what each rule costs.

    Example:
        >>> import locinv_conic as lc
        >>> instance = lc.example("planner")
        >>> result = lc.solve(instance)
        >>> saving = lc.compare(instance, result)
        >>> lc.write_report(instance, result, "answer", comparison=saving).name
        'report.html'
    """
    from locinv_conic.report.page import render
    from locinv_conic.tables.saving.writers import write_csv, write_workbook

    instance, folder = as_instance(instance), as_path(folder, "folder")
    check_folder(folder, instance.sources)
    instance, result, extras = _checked(
        instance, result, Extras(comparison, frontier, regret, rule_costs)
    )
    tables = contents.tables(result, extras)
    solved = () if extras.frontier is None else extras.frontier.results
    points = {_POINT.format(k): point for k, point in enumerate(solved, start=1)}
    names = [JSON, WORKBOOK, PAGE, *(f"{name}.csv" for name in tables), *points]
    sheets = {
        "summary": contents.summary_sheet(result, comparison),
        **{name: contents.as_sheet(name, table) for name, table in tables.items()},
        "assumptions": assumptions.settings(instance),
    }
    outdated = _earlier_files(folder).difference(names)
    with ExitStack() as stack:
        scratch = {name: stack.enter_context(atomic(folder / name)) for name in names}
        _write_json(contents.document(result, extras) | {"files": names}, scratch[JSON])
        scratch[PAGE].write_text(render(instance, result, *extras), encoding="utf-8")
        write_workbook(sheets, scratch[WORKBOOK])
        for name, table in tables.items():
            write_csv(table, scratch[f"{name}.csv"])
        for name, point in points.items():
            _write_json(point.to_dict(), scratch[name])
    for path in _report_files(folder):
        if path.name in outdated:
            path.unlink()
    return folder / PAGE


def _checked(
    instance: Instance, result: Result | Frontier, extras: Extras
) -> tuple[Instance, Result, Extras]:
    given = {name: findings for name, findings in extras._asdict().items() if findings is not None}
    for name, findings in given.items():
        if type(findings).__name__ != name.title().replace("_", ""):
            maker = "compare" if name == "comparison" else name
            raise InputError(
                f"`{name}` should be what `{maker}` returns, and not {type(findings).__name__}."
            )
    if isinstance(result, Result):
        return instance, result, extras
    from locinv_conic.analysis.frontiers import Frontier

    if not isinstance(result, Frontier):
        raise InputError(f"A Result or a Frontier is needed, not a {type(result).__name__}.")
    return *contents.subject_of(instance, result), extras._replace(frontier=result)


def _write_json(document: dict[str, Any], path: Path) -> None:
    path.write_text(records.dumps(document) + "\n", encoding="utf-8")


def check_folder(folder: Path, inputs: Iterable[str | Path]) -> None:
    """Refuse a folder that cannot be written, or in which a report would replace an input."""
    try:
        _check_writable(folder)
        kept = [Path(path) for path in inputs if Path(path).exists()]
        beside_inputs = folder.exists() and any(folder.samefile(path.parent) for path in kept)
        earlier = _earlier_files(folder)
        for path in _report_files(folder):
            if path.is_dir():
                reason = "is a folder"
            elif any(path.samefile(source) for source in kept):
                reason = "is an input"
            elif beside_inputs and path.suffix in (".csv", ".xlsx") and path.name not in earlier:
                reason = "lies among the inputs and is from no earlier report"
            else:
                continue
            raise InputError(
                f"The report would replace {path}, which {reason}. Choose another folder."
            )
    except OSError as error:
        raise InputError(f"Cannot write a report in {folder}: {error.strerror}.") from error


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"Cannot write a report in {folder}: {nearest} is a file, not a folder.")
    if nearest != folder and folder.suffix.lower() in (".xlsx", ".csv", ".json", ".html"):
        raise InputError(f"{folder} is named like a file, but a report is a folder of them.")
    tempfile.TemporaryFile(dir=nearest).close()


def _report_files(folder: Path) -> list[Path]:
    """What the folder holds under names that a report may use."""
    names = (JSON, WORKBOOK, PAGE, *(f"{name}.csv" for name in contents.TABLES))
    named = [folder / name for name in names if (folder / name).exists()]
    patterns = (f"{contents.EXTRA_PREFIX}*.csv", _POINT.format("*"))
    return named + sorted(path for pattern in patterns for path in folder.glob(pattern))


def _earlier_files(folder: Path) -> set[str]:
    """The files that the folder's last report lists as its own."""
    try:
        return set(json.loads((folder / JSON).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
