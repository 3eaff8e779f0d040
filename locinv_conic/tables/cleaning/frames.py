"""DataFrames and their like as sheets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.tables.cleaning import headers
from locinv_conic.tables.cleaning.cells import as_text
from locinv_conic.tables.cleaning.matrices import is_matrix
from locinv_conic.tables.schema import LAYOUTS
from locinv_conic.tables.table import Sheet


def sheet_of(name: str, value: Any) -> Sheet:
    """A DataFrame, or whatever makes one. Its rows are known by their labels."""
    source = "the design" if name == "design" else f"the {name} table"
    try:
        frame = value if isinstance(value, pd.DataFrame) else pd.DataFrame(value)
    except (TypeError, ValueError):
        hint = " One value for all pairs is demand_correlation." * (name == "correlation")
        raise InputError(
            f"{name} must be a table, such as a DataFrame, not {value!r}.{hint}"
        ) from None
    labels = frame.index if frame.index.nlevels == 1 else pd.RangeIndex(len(frame))
    titles = [as_text(title) for title in frame.columns]
    if is_matrix(name, titles, {}) and not _has_label_column(frame):
        frame = frame.rename_axis(frame.index.name or "").reset_index(allow_duplicates=True)
    elif any(level is not None and level not in frame for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif "name" in LAYOUTS.get(name, ()) and labels.dtype.kind == "O":
        found = [headers.meaning(name, title) for title in titles]
        if not any(meaning and meaning.column in ("name", "id") for meaning in found):
            frame = frame.rename_axis("name").reset_index()
    elif name in ("history", "demand") and labels.dtype.kind in "OM":
        found = [headers.meaning(name, title) for title in titles]
        if not any(found):
            frame = frame.rename_axis("").reset_index(allow_duplicates=True)
    titles = [as_text(title) for title in frame.columns]
    return Sheet(source, tuple(titles), frame.set_axis(range(len(titles)), axis=1).set_axis(labels))


def is_array(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return len(value) > 0 and not isinstance(value[0], Mapping)
    if isinstance(value, pd.DataFrame):
        return all(isinstance(axis, pd.RangeIndex) and axis.start == 0 for axis in value.axes)
    return isinstance(value, np.ndarray) and value.dtype.names is None


def _has_label_column(frame: pd.DataFrame) -> bool:
    if frame.shape[1] == 0 or frame.index.name is not None or frame.index.dtype.kind == "O":
        return False
    first = headers.meaning("design", as_text(frame.columns[0]))
    return frame.dtypes.iloc[0].kind == "O" or first is not None
