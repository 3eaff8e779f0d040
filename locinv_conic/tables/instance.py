"""An instance: clean tables and settings, and the problem that they state."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.files import as_path
from locinv_conic.problems.base import NamedDesign
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.models import BUILDERS
from locinv_conic.tables.cautions import caution
from locinv_conic.tables.completing.steps import Completion, Details
from locinv_conic.tables.saving.instances import public_table, save
from locinv_conic.tables.schema import ALTERNATIVES, READING_SETTINGS, SETTINGS, TABLE_NAMES
from locinv_conic.tables.settings import (
    ByLength,
    checked_settings,
    detached,
    identity,
    in_distance_unit,
    overridden,
)
from locinv_conic.tables.table import Matrix, Sheet, Table


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Validated input for one model. Make one with `read`, `example` or `Instance.from_tables`.

    Attributes:
        problem: the arrays that the solvers work on.
        notes: what was assumed, converted, repaired or ignored on the way in.
        sources: the files that were read.
        history: the orders as periods × customers, or × (product, customer), if there are any.
            `history.attrs` has the `bucket`, and in `days` the length of each period.
    """

    problem: Any
    notes: tuple[str, ...]
    sources: tuple[Path, ...]
    history: pd.DataFrame | None
    _tables: dict[str, Table | Matrix] = field(default_factory=dict)
    _given: dict[str, Any] = field(default_factory=dict)
    _in_force: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def from_tables(cls, **tables_and_settings: Any) -> Instance:
        """Build an instance from DataFrames and settings, named as in the files.

        A matrix may be an array, in the order of the other tables' rows. `lanes` (unit costs) and
        `distances` are then customers × sites, with axes for scenarios and products before them
        if they differ by those.

        Example:
            >>> import locinv_conic as lc, pandas as pd
            >>> towns = pd.DataFrame({"name": ["A", "B"], "x": [0, 3], "y": [0, 4], "demand": 10})
            >>> costs = {"holding_cost": 2, "fixed_cost": 5000, "demand_cv": 0.5}
            >>> len(lc.Instance.from_tables(customers=towns, **costs).tables["customers"])
            2
        """
        return assemble({}, {}, tables_and_settings)

    def replace(self, **tables_and_settings: Any) -> Instance:
        """A copy with some tables or settings replaced. None removes one.

        Example:
            >>> import locinv_conic as lc
            >>> lc.example("us88").replace(max_sites=3).settings["max_sites"]
            3
        """
        return assemble(self._tables, self._given, tables_and_settings, self.sources)

    @property
    def settings(self) -> dict[str, Any]:
        """The settings that were given, and the defaults that apply."""
        return detached(self._in_force | self._given)

    @property
    def tables(self) -> dict[str, Any]:
        """A copy of each table, with the standard names for its columns."""
        return {name: public_table(table) for name, table in self._tables.items()}

    def current_design(self) -> NamedDesign | None:
        """Today's network, if the customers have a column `current_site`."""
        inputs = self._inputs()
        table, sites = inputs.customers, inputs.names("site")
        today = inputs.positions(table, "site", "current_site")
        rows = table.frame.loc[today >= 0, ["name"]].set_axis(["customer"], axis=1)
        rows["site"] = [sites[j] for j in today[today >= 0]]
        return NamedDesign(rows, table.source) if len(rows) else None

    def assumptions(self) -> pd.DataFrame:
        """A row per setting in force: `setting`, `value`, `default`, `unit` and `meaning`."""
        rows = [
            (name, self._in_force[name], name not in self._given, spec.unit, spec.meaning)
            for name, spec in SETTINGS.items()
            if name in self._in_force
        ]
        columns = ["setting", "value", "default", "unit", "meaning"]
        return pd.DataFrame(rows, columns=columns, dtype=object).astype({"default": bool})

    def columns(self) -> pd.DataFrame:
        """How each header was taken: `table`, `source`, `rows`, `header`, `column`, `remark`."""
        rows: list[tuple[Any, ...]] = []
        for name, table in self._tables.items():
            if isinstance(table, Matrix):
                shape = " × ".join(f"{n:,}" for n in table.values.shape)
                rows.append((name, table.source, len(table.values), "", "", f"matrix, {shape}"))
                continue
            start = (name, table.source, len(table))
            rows += [(*start, table.headers[c], c, table.remarks.get(c, "")) for c in table.frame]
            kept = {table.headers[column] for column in table.frame}
            rows += [(*start, h, c, "not kept") for c, h in table.spent.items() if h not in kept]
            rows += [(*start, header, "", "ignored") for header in table.ignored]
        return pd.DataFrame(rows, columns=["table", "source", "rows", "header", "column", "remark"])

    def save(self, path: str | Path, *, overwrite: bool = False) -> None:
        """Write a folder of CSV files, or a workbook if the path ends in .xlsx."""
        given = {name: value for name, value in self._given.items() if name != "candidates"}
        save(self.tables, given, self.problem, as_path(path), overwrite)

    def fingerprint(self) -> str:
        """A digest that changes whenever the tables or the settings in force do."""
        digest = hashlib.sha256(identity(self._in_force).encode())
        for name, table in sorted(self._tables.items()):
            if isinstance(table, Matrix):
                digest.update(repr((name, table.values.shape, table.rows, table.columns)).encode())
                digest.update(table.corner.encode())
                digest.update(np.ascontiguousarray(table.values.swapaxes(-1, -2)).data)
                continue
            for column in sorted(table.frame):
                digest.update(repr((name, column, len(table))).encode())
                cells = pd.util.hash_pandas_object(table.frame[column], index=False)
                digest.update(cells.to_numpy().tobytes())
        return digest.hexdigest()

    def _inputs(self) -> Inputs:
        return Inputs(self._tables, self._given)

    def __repr__(self) -> str:
        sizes = [
            f"{name}={len(table.values if isinstance(table, Matrix) else table):,}"
            for name, table in self._tables.items()
        ]
        return f"Instance({self.problem.model}, {', '.join(sizes)})"


def assemble(
    tables: Mapping[str, Sheet | Table | Matrix],
    settings: Mapping[str, Any],
    changes: Mapping[str, Any],
    sources: tuple[Path, ...] = (),
    details: Details = (),
) -> Instance:
    """Apply changes to tables and checked settings, clean what is new, and build the problem."""
    new_tables = {name: value for name, value in changes.items() if is_table(name, value)}
    new_settings = checked_settings({k: v for k, v in changes.items() if k not in new_tables})
    kept = overridden({**tables, **settings}, new_tables | new_settings)
    given = {name: value for name, value in kept.items() if not is_table(name, value)}
    found = {name: value for name, value in kept.items() if name not in given}
    for group in ALTERNATIVES:
        both = [name for name in group if name in kept]
        if len(both) > 1:
            raise InputError(f"{listed(both)} are ways to say the same thing. Keep one of them.")
    if isinstance(rate := given.get("transport_rate"), ByLength):
        given.setdefault("distance_unit", rate.unit)
    # What a table implied goes when that table is replaced.
    renewed = {name for name, value in changes.items() if value is not None or name in SETTINGS}
    found = {
        k: t for k, t in found.items() if not (isinstance(t, Table) and renewed & {*t.made_from})
    }
    if tables and all(isinstance(table, Table | Matrix) for table in found.values()):
        _warn_of_spent(name for name, value in new_settings.items() if value is not None)
    cleaned = Completion(found, given, details).run()
    return _built(cleaned, in_distance_unit(given), sources)


def is_table(name: str, value: Any) -> bool:
    """`product_correlation` is a table or a setting, by what it holds."""
    if name not in TABLE_NAMES:
        return False
    return name not in SETTINGS or not (value is None or np.isscalar(value))


def _warn_of_spent(names: Iterable[str]) -> None:
    spent = [
        name for name in names if name.partition(".")[0] in READING_SETTINGS.keys() - {"layout"}
    ]
    if spent:
        message = f"{listed(spent)} says how tables are read, and these are. Give it to `read`."
        caution(message)


def _built(
    tables: dict[str, Table | Matrix], given: dict[str, Any], sources: tuple[Path, ...]
) -> Instance:
    given = {name: value for name, value in given.items() if name not in READING_SETTINGS}
    inputs = Inputs(tables, given)
    for table in tables.values():
        inputs.notes += table.notes
    inputs.setting("distance_unit")
    inputs.setting("country")
    if isinstance(sites := tables.get("sites"), Table) and sites.is_proposed:
        inputs.setting("candidates")
    problem = BUILDERS[inputs.setting("model")](inputs)
    inputs.report_unused()
    notes = tuple(inputs.notes)
    return Instance(problem, notes, sources, inputs.history, tables, given, inputs.in_force)
