"""`locinv check`: validate an instance, and show how it was read."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import typer

from locinv_conic.cli.console import show
from locinv_conic.cli.shared import InstancePath, Settings, Status, read_instance

if TYPE_CHECKING:
    import pandas as pd

    from locinv_conic.tables import Instance


def command(path: InstancePath, settings: Settings = None) -> None:
    """Validate an instance; show what was read and which defaults apply."""
    import warnings

    from locinv_conic.display.text import bullets, layout
    from locinv_conic.errors import InputError, InputWarning

    # Each warning is a note as well, and is listed once, unless an error comes first.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            instance, fault = read_instance(path, settings), None
        except InputError as error:
            fault = error
    if fault:
        for warning in caught:
            warnings.warn(warning.message, stacklevel=1)
        raise fault
    warned = dict.fromkeys(str(w.message) for w in caught if w.category is InputWarning)
    notes = [note for note in instance.notes if note not in warned]
    obstacles = instance.problem.obstacles()
    tables = _columns(instance) | {"Settings": _settings(instance)}
    blocks = [
        layout(_opening(instance), tables, notes, None),
        bullets("Warnings", list(warned)),
        bullets("No design exists", obstacles) or "The instance is valid.",
    ]
    show("\n\n".join(filter(None, blocks)))
    if obstacles:
        raise typer.Exit(Status.INFEASIBLE)


def _opening(instance: Instance) -> list[str]:
    from locinv_conic.display.words import number

    problem = instance.problem
    lines = [f"{problem.model}: {problem.variant}"]
    if problem.model == "risk_pooling":
        scenarios, products, sites, customers = problem.shape
        counts = {"Customers": customers, "candidate sites": sites}
        counts |= {"products": products} if problem.products else {}
        counts |= {"scenarios": scenarios} if problem.scenarios else {}
        daily = problem.weight @ problem.mean.sum(axis=(1, 2)) / problem.weight.sum()
        yearly = daily * problem.days_per_year
        lines.append(", ".join(f"{what}: {count:,}" for what, count in counts.items()))
        lines.append(f"Demand: {number(daily)} units a day, {number(yearly)} a year")
    return lines


def _columns(instance: Instance) -> dict[str, pd.DataFrame]:
    from locinv_conic.display.words import counted
    from locinv_conic.tables.schema import COLUMNS

    columns = instance.columns().rename(columns={"column": "taken_as"})
    columns["unit"] = [COLUMNS[name].unit if name else "" for name in columns["taken_as"]]
    shown = ["header", "taken_as", "unit", "remark"]
    return {
        f"{name}: {counted(rows, 'row')} from {source}": part[shown].loc[:, (part != "").any()]
        for (name, source, rows), part in columns.groupby(["table", "source", "rows"], sort=False)
    }


def _settings(instance: Instance) -> pd.DataFrame:
    table = instance.assumptions()
    table["value"] = table["value"].map(_text)
    table["from"] = table["default"].map({True: "default", False: "given"})
    return table[["setting", "value", "from", "unit"]]


def _text(value: Any) -> str:
    from locinv_conic.tables.settings import as_toml

    return value if isinstance(value, str) else as_toml(value)
