"""Time and peak memory of reading an order history, beside `pandas.read_csv` of the same file.

    python benchmarks/reading.py [ROWS ...]

Each reading runs in a process of its own. Memory is the peak beyond that after the imports.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import locinv_conic as lc
from locinv_conic.tables.cities import largest

CUSTOMERS, SITES, DAYS = 1000, 50, 730


def write_instance(folder: Path, rows: int) -> None:
    random, cities = np.random.default_rng(0), largest(CUSTOMERS).drop(columns="population")
    cities.to_csv(folder / "customers.csv", index=False)
    cities.head(SITES).to_csv(folder / "sites.csv", index=False)
    dates = pd.date_range("2024-01-01", periods=DAYS).strftime("%Y-%m-%d")
    history = {
        "date": pd.Categorical.from_codes(np.sort(random.integers(DAYS, size=rows)), dates),
        "customer": pd.Categorical.from_codes(
            random.integers(CUSTOMERS, size=rows), cities["name"]
        ),
        "quantity": random.integers(1, 200, rows),
    }
    pd.DataFrame(history).to_csv(folder / "history.csv", index=False)


def with_pandas(folder: Path) -> None:
    pd.read_csv(folder / "history.csv")


def with_locinv(folder: Path) -> None:
    warnings.simplefilter("ignore", lc.InputWarning)
    lc.read(folder, holding_cost=1, fixed_cost=1000)


def measured(reader: Callable[[Path], None], folder: Path) -> tuple[float, float]:
    """Seconds and megabytes."""
    lc.example("us88")
    before, started = _peak_megabytes(), time.perf_counter()
    reader(folder)
    return time.perf_counter() - started, _peak_megabytes() - before


def main(sizes: Sequence[int] = (1_000_000, 10_000_000)) -> None:
    print("| Rows | File | `read` | `pandas.read_csv` | Ratio | Peak memory | With pandas |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    for rows in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            _apart(write_instance, folder, rows)
            seconds, memory = _apart(measured, with_locinv, folder)
            base_seconds, base_memory = _apart(measured, with_pandas, folder)
            size = (folder / "history.csv").stat().st_size / 1e6
        print(
            f"| {rows:,} | {size:,.0f} MB | {seconds:.2f} s | {base_seconds:.2f} s "
            f"| {seconds / base_seconds:.1f}× | {memory:,.0f} MB | {base_memory:,.0f} MB |"
        )


def _apart(function: Callable, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or (1_000_000, 10_000_000))
