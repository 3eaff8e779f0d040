"""Tables of nodes for the papers' designs: bundled cities, or Daskin's (1995) files."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.tables.samples.cities import largest

_FIXED_COST_DIVISOR = {49: 10, 88: 100, 150: 1000}
_COLUMNS = ["node", "longitude_west", "latitude", "demand1", "fixed_cost"]

# The papers' capacities are in people of 1990, and their deviations are counts of households.
_LARGEST_CITY, _HOUSEHOLDS_A_PERSON = 7.3e6, 0.38


def cities(count: int, skip: int = 0, fixed_cost: float = 100) -> pd.DataFrame:
    """The largest bundled cities after the first `skip`."""
    data = largest(count + skip).tail(count).reset_index(drop=True)
    return _nodes(data["name"], data["latitude"], data["longitude"], data["population"], fixed_cost)


def daskin(folder: Path, count: int) -> pd.DataFrame:
    """One of the three data sets, or the first nodes of the 88, scaled as in the papers."""
    source = count if count in _FIXED_COST_DIVISOR else 88
    data = daskin_file(folder, source).head(count)
    return _nodes(
        data["node"].astype(str),
        data["latitude"],
        -data["longitude_west"],
        data["demand1"],
        data["fixed_cost"] / _FIXED_COST_DIVISOR[source],
    )


def daskin_or_cities(folder: Path | None, count: int) -> pd.DataFrame:
    """Without Daskin's files, cities stand in, with fixed costs of the size that his have."""
    if folder is not None:
        return daskin(folder, count)
    return cities(count, fixed_cost=100 if count == 150 else 800)


def census(folder: Path | None, count: int = 25) -> pd.DataFrame:
    """The largest cities, with people as the mean of demand and households as its deviation."""
    if folder is None:
        nodes = cities(count)
        people = nodes["demand"] * (_LARGEST_CITY / nodes["demand"].max())
        households = _HOUSEHOLDS_A_PERSON * people
    else:
        nodes, data = daskin(folder, count), daskin_file(folder, 88, "demand2").head(count)
        people, households = data["demand1"], data["demand2"]
    return nodes.assign(demand=people, demand_variance=households**2)


def daskin_file(folder: Path, count: int, *more_columns: str) -> pd.DataFrame:
    path, columns = folder / f"daskin{count}.csv", [*_COLUMNS, *more_columns]
    try:
        data = pd.read_csv(path)
    except (OSError, ValueError) as error:
        cause = str(getattr(error, "strerror", error)).strip()
        raise InputError(
            f"Cannot read {path}: {cause}. It should hold Daskin's {count} nodes, with the columns "
            f"{', '.join(columns)}."
        ) from error
    numeric = data.select_dtypes("number").dropna(axis=1)
    lacking = [column for column in columns if column not in numeric]
    if lacking:
        raise InputError(f"{path} needs a number in every row of {listed(lacking)}.")
    if len(data) != count:
        raise InputError(f"{path} has {len(data):,} nodes, and should have {count}.")
    return data


def perturbed(nodes: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Mean and deviation times 1 ± 0.1, and fixed costs from 40,000 to 50,000."""
    random = np.random.default_rng(seed)
    noise = 1 + random.uniform(-0.1, 0.1, len(nodes))
    return nodes.assign(
        demand=nodes["demand"] * noise,
        demand_variance=(np.sqrt(nodes["demand_variance"]) * noise) ** 2,
        fixed_cost=random.uniform(40_000, 50_000, len(nodes)),
    )


def _nodes(name: Any, latitude: Any, longitude: Any, population: Any, fixed: Any) -> pd.DataFrame:
    demand = population / 1000
    columns = {"name": name, "latitude": latitude, "longitude": longitude, "demand": demand}
    return pd.DataFrame(columns | {"demand_variance": demand, "fixed_cost": fixed})
