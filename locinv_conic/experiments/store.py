"""An experiment's folder: a file for each finished run, named for everything that it depends on."""

from __future__ import annotations

import hashlib
import json
import platform
import tempfile
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from locinv_conic import __version__
from locinv_conic.display import records
from locinv_conic.errors import InputError
from locinv_conic.files import as_path, atomic
from locinv_conic.tables.saving.writers import write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1

_LIBRARIES = ("pyscipopt", "highspy", "cvxpy", "clarabel", "numba", "numpy", "scipy", "pandas")


def key_of(task: str, fingerprint: str, options: dict[str, Any]) -> str:
    """Numbers count by value, so a time limit of 60 is one of 60.0."""
    inputs = json.loads(json.dumps(records.plain([task, fingerprint, options])), parse_int=float)
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:32]


@cache
def versions() -> dict[str, str]:
    found = {"locinv_conic": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        distribution = next(iter(metadata.distributions(name=library)), None)
        found |= {library: distribution.version} if distribution else {}
    return found


class Store:
    """Where runs, tables and figures go. Without a folder, nothing is kept."""

    def __init__(self, folder: str | Path | None) -> None:
        self.folder = None if folder is None else as_path(folder, "out")

    def prepare(self, inputs: Iterable[Path]) -> None:
        """Refuse a folder now, rather than after the first long solve."""
        if self.folder is None:
            return
        try:
            for path in inputs:
                if self.folder.exists() and path.exists() and self.folder.samefile(path.parent):
                    raise InputError(
                        f"{self.folder} holds the input {path.name}. Give the experiment a folder "
                        "of its own."
                    )
            (self.folder / "runs").mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self.folder / "runs").close()
        except OSError as error:
            raise InputError(f"Cannot write in {self.folder}: {error.strerror}.") from error

    def load(self, key: str) -> dict[str, Any] | None:
        """The saved run, or None if it is absent or damaged and so has to be made."""
        if self.folder is None:
            return None
        path = self.folder / "runs" / f"{key}.json"
        try:
            record = json.loads(path.read_bytes())
            if record["format"] == FORMAT:
                whole = record["key"] == key and record["values"]["status"] and record["versions"]
                return record if whole else None
        except (OSError, ValueError, KeyError, TypeError):
            return None
        raise InputError(
            f"{path} has format {record['format']!r}, and this version of locinv reads format "
            f"{FORMAT}. A newer version may read it."
        )

    def save(self, key: str, record: dict[str, Any]) -> None:
        if self.folder is not None:
            document = records.plain({"format": FORMAT, "key": key} | record)
            with atomic(self.folder / "runs" / f"{key}.json") as scratch:
                scratch.write_text(records.dumps(document) + "\n", encoding="utf-8")

    def save_table(self, name: str, table: pd.DataFrame) -> None:
        """A cell that holds a list is written as JSON."""
        if self.folder is not None:
            lists = [c for c in table if any(isinstance(cell, list) for cell in table[c])]
            texts = {column: table[column].map(_as_json, na_action="ignore") for column in lists}
            write_csv(table.assign(**texts), self.folder / f"{name}.csv")

    def save_figure(self, name: str, figure: Figure) -> None:
        if self.folder is not None:
            with atomic(self.folder / f"{name}.png") as scratch:
                figure.savefig(scratch, dpi=110)


def _as_json(cell: Any) -> str:
    return json.dumps(cell, ensure_ascii=False)
