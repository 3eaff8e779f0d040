"""Write order_lines.csv: half a year of made-up orders to real ZIP codes, as an export has them."""

from pathlib import Path

import numpy as np
import pandas as pd

from locinv_conic.tables.places.gazetteer import zip_codes
from locinv_conic.tables.samples.cities import largest

CITIES, WEEKS = 120, 26


def main():
    random, cities, codes = np.random.default_rng(1), largest(CITIES), zip_codes()
    spots = np.array([(town.latitude, town.longitude) for town in codes.values()])
    central = [
        np.abs(spots - city).sum(axis=1).argmin()
        for city in cities[["latitude", "longitude"]].to_numpy()
    ]
    city = np.tile(np.arange(CITIES), WEEKS)
    days = 7 * np.repeat(np.arange(WEEKS), CITIES) + random.integers(5, size=len(city))
    weekly = cities["population"].to_numpy()[city] / 3000
    lines = pd.DataFrame(
        {
            "Order date": np.datetime64("2025-01-06") + days,
            # A spreadsheet has dropped the leading zeros.
            "Ship-to ZIP": np.array(list(codes))[central][city].astype(int),
            "Qty": np.ceil(weekly * random.gamma(8, 1 / 8, len(city))).astype(int),
        }
    )
    lines = lines.sort_values("Order date", kind="stable")
    lines.to_csv(Path(__file__).parent / "order_lines.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
