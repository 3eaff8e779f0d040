"""A frontier of ten points, beside solving each point on its own."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import locinv_conic as lc
from benchmarks.companies import company
from benchmarks.tables import markdown, seconds

_SECONDS_A_POINT = 5


def axes(instance: lc.Instance) -> Iterator[tuple[str, lc.Instance, dict[str, Any]]]:
    """Each kind of frontier: its name, its instance, and the argument of `frontier`."""
    yield "3 to 12 sites", instance, {"sites": range(3, 13)}
    levels = np.linspace(0.9, 0.99, 10).round(2)
    yield "Service of 90% to 99%", instance, {"vary": {"service_level": levels}}
    free = lc.solve(instance).assignments
    near = free["annual_demand"][free["distance"] <= 250].sum() / free["annual_demand"].sum()
    shares = (near + 0.01 * np.arange(1, 11)).round(3)
    rule = {"name": ["near"], "measure": "share", "at_least": shares[0], "within": 250}
    ruled = instance.replace(rules=pd.DataFrame(rule))
    yield "1 to 10 points more within 250 miles", ruled, {"rule": {"near": shares}}


def measured(instance: lc.Instance, axis: dict[str, Any]) -> list[str]:
    lc.frontier(instance, **axis, time_limit=0.1)  # loads the kernels
    started = time.perf_counter()
    curve = lc.frontier(instance, **axis, time_limit=_SECONDS_A_POINT)
    together, started = time.perf_counter() - started, time.perf_counter()
    alone = [
        lc.solve(curve.axis.applied(instance, value), time_limit=_SECONDS_A_POINT)
        for value in curve.values
    ]
    apart = time.perf_counter() - started
    for one, other in zip(curve.results, alone, strict=True):
        for bound, cost in ((one.bound, other.objective), (other.bound, one.objective)):
            assert None in (bound, cost) or bound <= cost * (1 + 1e-8), "the two ways disagree"
    proved = sum(result.status in ("optimal", "infeasible") for result in curve.results)
    return [
        f"{proved} of {len(curve)}",
        seconds(together),
        seconds(apart),
        f"{together / apart:.2f}",
    ]


def table(seeds: Sequence[int] = (0, 1)) -> str:
    rows = [
        (name, str(seed), *measured(instance, axis))
        for seed in seeds
        for name, instance, axis in axes(company(1000, 60, seed=seed))
    ]
    headers = "1,000 customers, 60 sites", "Seed", "Proved", "Frontier", "Ten solves", "Ratio"
    return markdown(headers, sorted(rows))
