"""`locinv check`: validate an instance, and show how it was read."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from locinv_conic.cli.console import show
from locinv_conic.cli.shared import InstancePath, Settings, Status, parse_settings

if TYPE_CHECKING:
    import pandas as pd

    from locinv_conic.tables import Instance

MappingFile = Annotated[
    Path | None,
    typer.Option(
        "--write-mapping",
        metavar="FILE",
        help="Write which sheet and column is what to a new TOML file, to edit.",
    ),
]


def command(path: InstancePath, settings: Settings = None, mapping: MappingFile = None) -> None:
    """Validate an instance; show what was read and which defaults apply."""
    import os
    import warnings

    from locinv_conic.errors import InputError, InputWarning
    from locinv_conic.tables import read

    given = parse_settings(settings)
    if mapping and os.path.lexists(mapping):
        raise InputError(f"{mapping} already exists, and is left as it is. Choose another name.")
    # Each warning is a note as well, and is listed once, unless an error comes first.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            instance, fault = read(path, **given), None
        except InputError as error:
            fault = error
    if fault:
        _help(path, given, mapping, failed=True)
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        raise fault
    obstacles = instance.problem.obstacles()
    warned = [str(warning.message) for warning in caught if warning.category is InputWarning]
    show(_account(instance, list(dict.fromkeys(warned)), obstacles))
    if mapping:
        _help(path, given, mapping, failed=False)
    if obstacles:
        raise typer.Exit(Status.INFEASIBLE)


def _help(path: Path, given: dict[str, Any], mapping: Path | None, failed: bool) -> None:
    """What each sheet and column was taken for, and the mapping that may mend it."""
    import shlex

    from locinv_conic.display.text import bullets, layout
    from locinv_conic.files import atomic
    from locinv_conic.tables.reading import survey_of

    survey = survey_of(path, given)
    if survey is None:
        return
    if failed:
        sheets = {title: _filled(columns) for title, columns in survey.sheets.items()}
        show(
            "\n\n".join(
                filter(None, [layout([], sheets, [], None), bullets("Missing", survey.missing)])
            )
        )
    if mapping:
        with atomic(mapping) as scratch:
            scratch.write_text(survey.mapping() + "\n", encoding="utf-8")
        setting = shlex.quote(f"mapping={mapping}")
        show(f"\nThe mapping is in {mapping}. Check it, and use it with --set {setting}")
    elif survey.has_guesses:
        show(
            "\nIf these guesses are right, paste them at the end of settings.toml. Or save them "
            "with --write-mapping FILE,\nand use that with "
            f"--set mapping=FILE.\n\n{survey.mapping()}"
        )


def _account(instance: Instance, warned: list[str], obstacles: list[str]) -> str:
    from locinv_conic.display.text import ROWS, bullets, layout
    from locinv_conic.tables.findings import worked_out

    notes = [note for note in instance.notes if note not in warned]
    blocks = [
        layout(_opening(instance), _columns(instance), [], None),
        layout([], worked_out(instance), [], ROWS),
        layout([], {"Settings": _settings(instance)}, notes, None),
        bullets("Warnings", warned),
        bullets("No design exists", obstacles) or "The instance is valid.",
    ]
    return "\n\n".join(filter(None, blocks))


def _opening(instance: Instance) -> list[str]:
    from locinv_conic.display.words import number

    problem = instance.problem
    lines = [f"{problem.model}: {problem.variant}"]
    if problem.model == "risk_pooling":
        siting = problem.siting
        counts = {
            "Customers": len(siting.customers),
            "candidate sites": len(set(siting.sites.names)),
            "sizes": len(set(siting.sizes) - {""}),
            "suppliers": len(problem.supply.places) if problem.supply else 0,
            "products": len(problem.products),
            "scenarios": len(problem.scenarios),
            "rules": len(siting.rules),
        }
        daily = problem.weight @ problem.mean.sum(axis=(1, 2)) / problem.weight.sum()
        yearly = daily * problem.days_per_year
        lines.append(", ".join(f"{what}: {count:,}" for what, count in counts.items() if count))
        lines.append(f"Demand: {number(daily)} units a day, {number(yearly)} a year")
    return lines


def _columns(instance: Instance) -> dict[str, pd.DataFrame]:
    from locinv_conic.display.words import counted
    from locinv_conic.tables.schema import COLUMNS, field_of

    columns = instance.columns().rename(columns={"column": "taken_as"})
    pairs = zip(columns["table"], columns["taken_as"], strict=True)
    columns["unit"] = [
        field_of(table, name).unit if name in COLUMNS else "" for table, name in pairs
    ]
    shown = ["header", "taken_as", "unit", "remark"]
    return {
        f"{name}: {counted(rows, 'row')} from {source}": _filled(part[shown])
        for (name, source, rows), part in columns.groupby(["table", "source", "rows"], sort=False)
    }


def _settings(instance: Instance) -> pd.DataFrame:
    table = instance.assumptions()
    table["value"] = table["value"].map(_text)
    table["from"] = table["default"].map({True: "default", False: "given"})
    return table[["setting", "value", "from", "unit"]]


def _filled(table: pd.DataFrame) -> pd.DataFrame:
    return table.loc[:, (table != "").any()]


def _text(value: Any) -> str:
    from locinv_conic.tables.settings import as_toml

    return value if isinstance(value, str) else as_toml(value)
