"""Values and tables as strict JSON, and back."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

_strict = json.JSONEncoder(allow_nan=False).encode


def plain(value: Any) -> Any:
    """The value in JSON's own types. A table is a list of rows; NaN and infinity are None."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, pd.DataFrame):
        names, columns = list(map(str, value)), [_column(c) for _, c in value.items()]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, pd.Series):
        return _column(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if value is pd.NA else str(value)


def _column(column: pd.Series) -> list[Any]:
    """Most columns need no look at each value, which matters at 100,000 rows."""
    values = column.tolist()
    kinds = set(map(type, values))
    if kinds <= {str, int, bool}:
        return values
    if kinds == {float}:
        for row in np.flatnonzero(~np.isfinite(values)):
            values[row] = None
        return values
    return plain(values)


def frame_of(rows: list[dict[str, Any]], columns: list[str] | None = None) -> pd.DataFrame:
    """The table that `plain` made these rows from."""
    frame = pd.DataFrame(rows, columns=columns)
    unknown = [name for name, column in frame.items() if len(column) and column.isna().all()]
    return frame.astype(dict.fromkeys(unknown, float))


def dumps(value: Any, indent: str = "") -> str:
    """Plain values as JSON in ASCII, with a table's row on each line."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = [f"{inner}{json.dumps(key)}: {dumps(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        lines = [inner + _strict(row) for row in value]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    return _strict(value)
