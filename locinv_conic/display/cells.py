"""A table's values as text, with the same decimals all down a column."""

import re

import numpy as np
import pandas as pd

from locinv_conic.display.words import UNKNOWN, decimals_for, number, percent, printable

FRACTIONS = ("utilisation", "share")

_FIGURE = re.compile(r" *(?:-|[-+<]?\d[\d,.]*(?:%| to [\d,.]+)?)")

# Once these run to hundreds, their decimals are noise.
_BULK = (
    *("annual_demand", "order_quantity", "safety_stock", "reorder_point"),
    *("distance", "transport_cost", "cost_to_serve", "annual_volume"),
)


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def is_flush_right(column: pd.Series) -> bool:
    """Numbers are, and so are figures that `flush_right` has already made text."""
    if is_numeric(column):
        return True
    texts = list(map(str, column))
    return len(set(map(len, texts))) == 1 and all(map(_FIGURE.fullmatch, texts))


def decimals_of(column: pd.Series) -> int:
    """Decimals that suit the column's typical value."""
    if column.dtype.kind != "f":
        return 0
    sizes = np.abs(column.to_numpy(dtype=float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes) or (column.name in _BULK and np.median(sizes) >= 100):
        return 0
    return decimals_for(float(np.quantile(sizes, 0.75)))


def cells(column: pd.Series) -> list[str]:
    if not is_numeric(column):
        return [UNKNOWN if pd.isna(value) else printable(value) for value in column]
    values = column.to_numpy(dtype=float)
    if column.name in FRACTIONS:
        return [percent(value) for value in values]
    decimals = decimals_of(column)
    return [number(value, decimals) for value in values]
