"""The largest cities of the contiguous United States, from GeoNames (CC BY 4.0)."""

import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.tables.files.folders import bundled_folder


def largest(count: int) -> pd.DataFrame:
    """`name`, `latitude`, `longitude` and `population`, largest first."""
    cities = pd.read_csv(bundled_folder() / "us_cities.csv", keep_default_na=False)
    if not 1 <= count <= len(cities):
        raise InputError(f"There are {len(cities):,} bundled cities; {count:,} were asked for.")
    return cities.head(count).copy()
