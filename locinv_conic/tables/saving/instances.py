"""An instance as a folder of CSV files or as a workbook."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.files import atomic
from locinv_conic.tables.building.matrices import layer_axes
from locinv_conic.tables.files.folders import instance_files
from locinv_conic.tables.saving.writers import write_csv, write_workbook
from locinv_conic.tables.schema import FORMAT, MATRICES, SETTINGS, field_of
from locinv_conic.tables.settings import as_toml
from locinv_conic.tables.table import Matrix, Table


def public_table(table: Table | Matrix) -> Any:
    if isinstance(table, Table):
        return table.frame.reset_index(drop=True).copy()
    if table.rows is None:
        return table.values.copy()
    rows = pd.Index(table.rows, name=table.corner or None)
    return pd.DataFrame(table.values, index=rows, columns=table.columns, copy=True)


def save(
    tables: dict[str, Any], given: Mapping[str, Any], problem: Any, path: Path, overwrite: bool
) -> None:
    settings = {"format": FORMAT} | {name: given[name] for name in SETTINGS if name in given}
    texts = {name: _text(name, value) for name, value in settings.items()}
    frames = _frames(tables, problem)
    if path.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods", ".csv", ".tsv"):
        raise InputError(f"Cannot write {path}: give a folder, or a name that ends in .xlsx.")
    if path.suffix.lower() == ".xlsx":
        refuse_to_replace(path, [path] if path.exists() else [], overwrite)
        sheets = {"settings": _settings_sheet(settings, texts)} | frames
        write_workbook(sheets | {"notes": _notes_sheet(frames)}, path)
        return
    files = {path / f"{name}.csv": frame for name, frame in frames.items()}
    present = instance_files(path) if path.is_dir() else []
    refuse_to_replace(path, present, overwrite)
    stale = [file.name for file in present if file not in (*files, path / "settings.toml")]
    if stale:
        raise InputError(
            f"Cannot save to {path}: {listed(stale)} would be read as part of the instance. Move "
            "that away, or choose another folder."
        )
    with atomic(path / "settings.toml") as scratch:
        scratch.write_text("".join(_line(*item) for item in texts.items()), encoding="utf-8")
        for file, frame in files.items():
            write_csv(frame, file)


def refuse_to_replace(path: Path, present: list[Path], overwrite: bool) -> None:
    if present and not overwrite:
        what = "exists" if present == [path] else f"holds {listed(file.name for file in present)}"
        raise InputError(f"{path} already {what}, and is left as it is. Choose another name.")


def _text(name: str, value: Any) -> str:
    try:
        return as_toml(value)
    except TypeError:
        raise InputError(
            f"Cannot save {name}: it is a Python function. Give it as {{scale, power}} or "
            "{points}, or pickle the instance."
        ) from None


def _line(name: str, text: str) -> str:
    field = SETTINGS[name]
    return f"{f'{name} = {text}':<32} # {field.meaning}{f' ({field.unit})' * bool(field.unit)}\n"


def _settings_sheet(settings: Mapping[str, Any], texts: Mapping[str, str]) -> pd.DataFrame:
    rows = [
        (name, texts[name] if isinstance(value, Mapping) else value, field.unit, field.meaning)
        for name, value in settings.items()
        for field in [SETTINGS[name]]
    ]
    return pd.DataFrame(rows, columns=["setting", "value", "unit", "meaning"], dtype=object)


def _notes_sheet(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """What each column means, and the optional ones that a user is most likely to want."""
    optional = {"sites": ("capacity", "throughput", "max_customers", "status")}
    rows = []
    for name, frame in frames.items():
        if name in MATRICES and not {"site", "customer"} <= set(frame):
            rows.append((name, "", MATRICES[name].unit, f"a matrix: {MATRICES[name].meaning}"))
            continue
        for column in dict.fromkeys((*frame, *optional.get(name, ()))):
            field = field_of(name, column)
            meaning = field.meaning + "; empty for no limit" * field.limit
            meaning += f": {', '.join(field.choices)}" * bool(field.choices)
            rows.append((name, column, field.unit, meaning + " (optional)" * (column not in frame)))
    return pd.DataFrame(rows, columns=["sheet", "column", "unit", "meaning"])


def _frames(tables: dict[str, Any], problem: Any) -> dict[str, pd.DataFrame]:
    names = {
        "customer": tables["customers"]["name"].tolist(),
        "site": list(tables.get("sites", tables["customers"])["name"]),
        "product": list(getattr(problem, "products", ())),
        "scenario": list(getattr(problem, "scenarios", ())),
    }
    if any(np.ndim(tables.get(name, 0)) > 2 for name in ("lanes", "distances")):
        tables["lanes"] = _long_lanes(tables, names)
        tables.pop("distances", None)
    return {name: _frame(name, table, names) for name, table in tables.items()}


def _frame(name: str, table: Any, names: Mapping[str, list[str]]) -> pd.DataFrame:
    kind = "product" if name == "product_correlation" else "customer"
    if isinstance(table, np.ndarray):
        factors = [f"factor_{k + 1}" for k in range(table.shape[1])]
        columns = {"lanes": names["site"], "distances": names["site"]}.get(name, names[kind])
        columns = factors if name == "correlation_factors" else columns
        table = pd.DataFrame(table, index=pd.Index(names[kind]), columns=columns)
    if not isinstance(table.index, pd.RangeIndex):
        table = table.replace(np.inf, np.nan)
        return table.rename_axis(table.index.name or kind).reset_index(allow_duplicates=True)
    whole = [c for c in table.select_dtypes(float) if (table[c].abs() % 1 == 0).all()]
    return table.astype({c: np.int64 for c in whole if table[c].abs().max() < 2**53})


def _long_lanes(tables: Mapping[str, Any], names: Mapping[str, list[str]]) -> pd.DataFrame:
    """Arrays that differ by scenario or product have no other form in a file."""
    arrays = {}
    for column, name in (("unit_cost", "lanes"), ("distance", "distances")):
        array = tables.get(name)
        if isinstance(array, pd.DataFrame):
            raise InputError(f"Cannot save {name} as a table beside an array with layers.")
        if array is not None:
            layers = layer_axes(array.shape, len(names["scenario"]), len(names["product"]))
            arrays[column] = array.reshape(*layers, *array.shape[-2:])
    arrays = dict(zip(arrays, np.broadcast_arrays(*arrays.values()), strict=True))
    first = next(iter(arrays.values()))
    index = np.nonzero(np.isfinite(first))
    axes = zip(("scenario", "product", "customer", "site"), index, first.shape, strict=True)
    keys = {
        kind: pd.Categorical.from_codes(codes, names[kind])
        for kind, codes, size in axes
        if size > 1 or kind in ("customer", "site")
    }
    return pd.DataFrame(keys | {column: array[index] for column, array in arrays.items()})
