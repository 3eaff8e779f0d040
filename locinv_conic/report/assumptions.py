"""What went into a result: the settings in force, and the tables that were read."""

from typing import Any

import pandas as pd

from locinv_conic.tables import Instance


def name_of(instance: Instance) -> str:
    """The name of the instance's file or folder. A report is passed on, so it holds no path."""
    if not instance.sources:
        return ""
    first = instance.sources[0]
    return first.name if len(instance.sources) == 1 else first.parent.name


def settings(instance: Instance) -> pd.DataFrame:
    """`Instance.assumptions`, with values that a cell can hold."""
    table = instance.assumptions()
    return table.assign(value=pd.Series(list(map(as_cell, table["value"])), dtype=object))


def table_sizes(instance: Instance) -> dict[str, int]:
    return instance.columns().groupby("table", sort=False)["rows"].first().to_dict()


def as_cell(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    # A function's own text holds its address, which differs from run to run.
    return f"the function {value.__name__}" if hasattr(value, "__name__") else str(value)
