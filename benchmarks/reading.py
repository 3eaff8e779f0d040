"""Time and peak memory of reading an order history, beside `pandas.read_csv` of the same file.

Each reading runs in a process of its own. Memory is the peak beyond that after the imports.
"""

import re
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import locinv_conic as lc
from benchmarks.tables import markdown, seconds
from benchmarks.timing import apart, peak_megabytes
from locinv_conic.tables.samples.cities import largest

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
    before, started = _own_peak(), time.perf_counter()
    reader(folder)
    return time.perf_counter() - started, _own_peak() - before


def _own_peak() -> float:
    """On Linux, the peak that `resource` gives starts from that of the parent process."""
    status = Path("/proc/self/status")
    found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
    return int(found[1]) * 1024 / 1e6 if found else peak_megabytes()


def table(sizes: Sequence[int] = (1_000_000, 10_000_000)) -> str:
    rows = []
    for count in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            apart(write_instance, folder, count)
            ours, memory = apart(measured, with_locinv, folder)
            theirs, their_memory = apart(measured, with_pandas, folder)
            size = (folder / "history.csv").stat().st_size / 1e6
        sizes_in_mb = (f"{value:,.0f} MB" for value in (size, memory, their_memory))
        rows.append((f"{count:,}", seconds(ours), f"{ours / theirs:.1f}×", *sizes_in_mb))
    headers = "Rows of history", "`read`", "÷ `pandas.read_csv`", "File", "Memory", "With pandas"
    return markdown(headers, rows)
