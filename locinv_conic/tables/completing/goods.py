"""Capacities and costs that count the goods in another unit than the demand does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.schema import field_of
from locinv_conic.tables.table import Matrix, Table

_KG = {"kg": 1.0, "tonne": 1000.0, "lb": 0.45359237}


def demand_unit(tables: Mapping[str, Table | Matrix]) -> str | None:
    for name in ("demand", "history", "customers"):
        if isinstance(table := tables.get(name), Table):
            for column, unit in table.goods.items():
                if column.endswith(("demand", "quantity")):
                    return unit
    return None


def in_unit(table: Table | Matrix, unit: str) -> Table | Matrix:
    """Weights are converted. Pallets and cases cannot be, and get a warning."""
    notes = list(table.notes)
    if isinstance(table, Matrix):
        if table.goods in (None, unit) or table.yearly or table.name != "lanes":
            return table
        size = _size(str(table.goods), unit, table.source, notes)
        return replace(table, values=table.values / size, notes=tuple(notes), goods=unit)
    converted = {}
    for column, own in table.goods.items():
        kind = field_of(table.name, column).unit if column in table else ""
        if own != unit and kind.startswith(("units", "money a unit")):
            size = _size(own, unit, f"{table.source}: column {table.headers[column]!r}", notes)
            power = -1 if kind.startswith("money") else 2 if "squared" in kind else 1
            converted[column] = table.frame[column] * size**power
    if not converted:
        return table
    goods = table.goods | dict.fromkeys(converted, unit)
    return replace(table, frame=table.frame.assign(**converted), notes=tuple(notes), goods=goods)


def _size(own: str, unit: str, what: str, notes: list[str]) -> float:
    if own in _KG and unit in _KG:
        notes.append(f"{what} is converted from the {own} to the {unit}, in which demand is.")
        return _KG[own] / _KG[unit]
    warn(notes, f"{what} is by the {own}, but demand is by the {unit}. They are taken as the same.")
    return 1.0
