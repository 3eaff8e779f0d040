"""The arguments, options and exit statuses that commands have in common.

Use an option as a parameter's type, with its default: `gap: Gap = DEFAULT_GAP`.
"""

from __future__ import annotations

from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from locinv_conic.errors import InputError
from locinv_conic.options import BACKENDS, CUTS, FORMULATIONS, METHODS, Options

if TYPE_CHECKING:
    from locinv_conic.tables import Instance


class Status(IntEnum):
    """Exit statuses: `raise typer.Exit(Status.INFEASIBLE)`."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NO_DESIGN = 4
    INTERRUPTED = 130


def _option(flag: str, metavar: str | None, help: str, **more: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=help, **more)


def _number(text: str) -> float:
    """Typer's own refusal leaves out the value."""
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a plain number, such as 60 or 0.01.") from None


DEFAULT_GAP = Options.gap

InstancePath = Annotated[
    Path,
    typer.Argument(metavar="PATH", help="A folder of tables, a workbook or a customers file."),
]
Settings = Annotated[
    list[str] | None, _option("--set", "KEY=VALUE", "Override a setting. May be repeated.")
]
TimeLimit = Annotated[
    float | None,
    _option("--time-limit", "SECONDS", "Stop then, with the best design so far.", parser=_number),
]
Gap = Annotated[
    float,
    _option("--gap", "FRACTION", "Stop once proved this close to the optimum.", parser=_number),
]
Method = Annotated[str, _option("--method", "NAME", f"One of {', '.join(METHODS)}.")]
Backend = Annotated[str | None, _option("--backend", "NAME", f"One of {', '.join(BACKENDS)}.")]
Solver = Annotated[str | None, _option("--solver", "NAME", "The solver that cvxpy should call.")]
Cuts = Annotated[
    str | None,
    _option("--cuts", "A,B", f"Any of {', '.join(CUTS)}; or none. By default, all that apply."),
]
Formulation = Annotated[
    str | None, _option("--formulation", "NAME", f"One of {', '.join(FORMULATIONS)}.")
]
RootOnly = Annotated[bool, _option("--root-only", None, "Separate cuts at the root node only.")]
Seed = Annotated[int, _option("--seed", "N", "Seed of the random choices.")]
Json = Annotated[bool, _option("--json", None, "Print JSON instead of text.")]


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    from locinv_conic.tables import parse_setting

    return dict(map(parse_setting, settings or ()))


def read_instance(path: Path, settings: list[str] | None) -> Instance:
    """The instance at PATH, with each `--set` applied."""
    from locinv_conic.tables import read

    return read(path, **parse_settings(settings))


def split_values(option: str, values: str) -> list[str]:
    """Split at the commas that are outside brackets, as those inside belong to a cost curve."""
    parts, depth = [""], 0
    for sign in values:
        depth += (sign in "[{") - (sign in "]}")
        if sign == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += sign
    parts = [part.strip() for part in parts]
    if not all(parts):
        raise InputError(f"{option!r} lacks a value: write KEY=A,B,C, such as max_sites=3,5,none.")
    return parts
