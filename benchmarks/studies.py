"""A company's study: how fast it is solved, what it saves, and what a large one takes to read."""

import time
from collections.abc import Sequence
from typing import Any

import pandas as pd

import locinv_conic as lc
from benchmarks.companies import company
from benchmarks.reports import nearest_site_design
from benchmarks.tables import markdown, seconds
from benchmarks.timing import apart, peak_megabytes
from locinv_conic.tables.samples.cities import largest

_LIMIT = 60
_SUPPLIERS = {"Long Beach": 4.0, "Houston": 4.3, "Chicago": 4.6, "Atlanta": 4.5, "Newark": 4.2}


def with_suppliers(instance: lc.Instance) -> lc.Instance:
    """Five suppliers without limits. Goods travel 250 miles a day."""
    cities = largest(1000).set_index("name").loc[list(_SUPPLIERS), ["latitude", "longitude"]]
    suppliers = cities.assign(unit_cost=_SUPPLIERS.values()).reset_index()
    return instance.replace(suppliers=suppliers, inbound_rate=0.001, inbound_speed=250)


def whole_study(instance: lc.Instance) -> lc.Instance:
    """Suppliers, three sizes, a service rule, and a quarter of the customers optional."""
    tables = instance.tables
    sites, customers = tables["sites"], tables["customers"]
    sizes = pd.concat(
        pd.DataFrame(
            {"site": sites["name"], "size": size, "fixed_cost": cost * sites["fixed_cost"]}
        ).assign(throughput=most)
        for size, cost, most in (("small", 0.6, 3e5), ("medium", 1, 7e5), ("large", 1.6, 16e5))
    )
    customers.loc[::4, "unserved_cost"] = 7.5
    return with_suppliers(instance).replace(
        customers=customers,
        sites=sites.drop(columns="fixed_cost"),
        sizes=sizes,
        rules=pd.DataFrame({"name": ["near"], "measure": "share", "within": 300, "at_least": 0.7}),
    )


_CASES: dict[str, tuple[Any, float]] = {
    "Plain": (lambda instance: instance, 1e-4),
    "5 suppliers": (with_suppliers, 1e-4),
    "Suppliers, 3 sizes, a service rule, optional demand": (whole_study, 5e-3),
}


def solved(case: str, size: Sequence[int], seed: int, limit: float) -> list[str]:
    change, gap = _CASES[case]
    lc.solve(change(company(60, 8, 2)), gap=gap, time_limit=2)  # loads the kernels
    instance = change(company(*size, seed=seed))
    result = lc.solve(instance, gap=gap, time_limit=limit)
    memory, found = peak_megabytes(), lc.compare(instance, result, time_limit=limit / 2)
    saving, before = found.savings["sequential"], found.designs["sequential"].objective
    return [
        f"{gap:.2%}",
        "none" if result.gap is None else f"{result.gap:.3%}",
        seconds(result.seconds),
        f"{memory:,.0f} MB",
        "unknown" if saving is None or not before else f"{saving:,.0f} ({saving / before:.2%})",
    ]


def read(customers: int, sites: int) -> list[str]:
    model = company(customers, sites)
    tables, design, times = model.tables, nearest_site_design(model), [time.perf_counter()]
    instance = lc.Instance.from_tables(**tables, **model.settings, max_distance=3000)
    times.append(time.perf_counter())
    assert not instance.problem.obstacles()
    times.append(time.perf_counter())
    lc.evaluate(instance, design)
    times.append(time.perf_counter())
    dense = f"{8 * customers * sites / 1e6:,.0f} MB"
    return [*map(seconds, pd.Series(times).diff()[1:]), f"{peak_megabytes():,.0f} MB", dense]


def table(quick: bool = False, size: Sequence[int] = (2000, 100, 20)) -> str:
    solves = [
        (case, str(seed), *apart(solved, case, size, seed, _LIMIT))
        for seed in ((0,) if quick else (0, 1, 2))
        for case in _CASES
    ]
    readings = [
        (f"{customers:,} × {sites:,}", *apart(read, customers, sites))
        for customers, sites in ((10_000, 300), (100_000, 3000), (200_000, 5000))
    ]
    name = "{:,} customers, {} sites, {} products".format(*size)
    saving = "Saved a year on locating first"
    return "\n".join(
        [
            markdown((name, "Seed", "Gap asked", "Gap", "Time", "Memory", saving), solves),
            markdown(
                ("Customers × sites", "Build", "Check", "Evaluate", "Memory", "One dense array"),
                readings,
            ),
        ]
    )
