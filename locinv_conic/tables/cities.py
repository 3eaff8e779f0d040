"""The largest cities of the contiguous United States, from GeoNames (CC BY 4.0)."""

from pathlib import Path

import pandas as pd

from locinv_conic.errors import InputError


def bundled_folder() -> Path:
    """The examples lie inside the package when it is installed, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "instances"
    return installed if installed.is_dir() else package.parent / "instances"


def largest(count: int) -> pd.DataFrame:
    """`name`, `latitude`, `longitude` and `population`, largest first."""
    cities = pd.read_csv(bundled_folder() / "us_cities.csv", keep_default_na=False)
    if not 1 <= count <= len(cities):
        raise InputError(f"There are {len(cities):,} bundled cities; {count:,} were asked for.")
    return cities.head(count).copy()
