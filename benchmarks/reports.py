"""Time and memory of each output at size, beside pandas writing the assignments the same way.

The design sends each customer to the nearest of a tenth of the sites, so no solver is timed. Each
output is made in a process of its own. Memory is that process's peak, instance and result included.
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import pandas as pd
from scipy.spatial import KDTree

import locinv_conic as lc
from benchmarks.companies import company
from benchmarks.tables import markdown, seconds
from benchmarks.timing import apart, peak_megabytes
from locinv_conic.report.page import render
from locinv_conic.tables.saving.writers import write_workbook

Writer = Callable[[lc.Instance, lc.Result, Path], object]

# Ours, and what it is set beside.
_OUTPUTS: dict[str, tuple[Writer, Writer | None]] = {
    "`evaluate`": (lambda instance, result, _: lc.evaluate(instance, result), None),
    "result.json": (
        lambda _, result, folder: result.save(folder / "result.json"),
        lambda _, result, folder: result.assignments.to_json(folder / "a.json", orient="records"),
    ),
    "A workbook of the assignments": (
        lambda _, result, folder: write_workbook({"a": result.assignments}, folder / "a.xlsx"),
        lambda _, result, folder: result.assignments.to_excel(folder / "b.xlsx", index=False),
    ),
    "report.html": (
        lambda instance, result, folder: (folder / "a.html").write_text(
            render(instance, result), encoding="utf-8"
        ),
        None,
    ),
    "The whole report folder": (lc.write_report, None),
}


def nearest_site_design(instance: lc.Instance) -> pd.DataFrame:
    customers, sites = instance.tables["customers"], instance.tables["sites"][::10]
    axes = ["latitude", "longitude"]
    nearest = KDTree(sites[axes]).query(customers[axes])[1]
    return pd.DataFrame({"customer": customers["name"], "site": sites["name"].to_numpy()[nearest]})


def measured(output: str, customers: int, sites: int) -> list[str]:
    instance = company(customers, sites)
    result = lc.evaluate(instance, nearest_site_design(instance))
    ours, theirs = _OUTPUTS[output]
    with tempfile.TemporaryDirectory() as scratch:

        def timed(write: Writer) -> float:
            started = time.perf_counter()
            write(instance, result, Path(scratch))
            return time.perf_counter() - started

        spent, memory = timed(ours), peak_megabytes()
        size = sum(path.stat().st_size for path in Path(scratch).iterdir()) / 1e6
        ratio = f"{spent / timed(theirs):.2g}×" if theirs else ""
    return [seconds(spent), ratio, f"{memory:,.0f} MB", f"{size:.1f} MB" if size else ""]


def table(sizes: Sequence[tuple[int, int]] = ((10_000, 300), (100_000, 3_000))) -> str:
    rows = [
        (output, f"{customers:,} × {sites:,}", *apart(measured, output, customers, sites))
        for output in _OUTPUTS
        for customers, sites in sizes
    ]
    return markdown(("Output", "Customers × sites", "Time", "÷ pandas", "Memory", "Size"), rows)
