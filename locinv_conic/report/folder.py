"""Writing a report's files: all or none, and never over an input."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from locinv_conic.display import records
from locinv_conic.errors import InputError
from locinv_conic.files import as_path, atomic
from locinv_conic.report import assumptions, contents
from locinv_conic.result import Result
from locinv_conic.tables import Instance, as_instance

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison

JSON, WORKBOOK, PAGE = "result.json", "result.xlsx", "report.html"


def write_report(
    instance: Instance, result: Result, folder: str | Path, *, comparison: Comparison | None = None
) -> Path:
    """Write result.json, CSV tables, result.xlsx and report.html, and return the page's path.

    An earlier report in the folder is replaced once every new file is whole. A file that the
    instance was read from is never replaced.

    Args:
        comparison: from `compare`, to show what changes and what it saves.
    """
    from locinv_conic.report.page import render
    from locinv_conic.tables.saving.writers import write_csv, write_workbook

    instance, folder = as_instance(instance), as_path(folder, "folder")
    check_folder(folder, instance.sources)
    tables = contents.tables(result, comparison)
    names = [JSON, WORKBOOK, PAGE, *(f"{name}.csv" for name in tables)]
    document = contents.document(result, comparison) | {"files": names}
    sheets = {
        "summary": contents.summary_sheet(result, comparison),
        **{name: contents.as_sheet(name, table) for name, table in tables.items()},
        "assumptions": assumptions.settings(instance),
    }
    outdated = _earlier_files(folder).difference(names)
    with ExitStack() as stack:
        scratch = {name: stack.enter_context(atomic(folder / name)) for name in names}
        scratch[JSON].write_text(records.dumps(document) + "\n", encoding="utf-8")
        scratch[PAGE].write_text(render(instance, result, comparison), encoding="utf-8")
        write_workbook(sheets, scratch[WORKBOOK])
        for name, table in tables.items():
            write_csv(table, scratch[f"{name}.csv"])
    for path in _report_files(folder):
        if path.name in outdated:
            path.unlink()
    return folder / PAGE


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
    return named + sorted(folder.glob(f"{contents.EXTRA_PREFIX}*.csv"))


def _earlier_files(folder: Path) -> set[str]:
    """The files that the folder's last report lists as its own."""
    try:
        return set(json.loads((folder / JSON).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
