"""A user's own rows, conflicting rules, and rules on Keskin's models, beside the free solve."""

import time
from collections.abc import Callable
from typing import Any

import pandas as pd

import locinv_conic as lc
from benchmarks.companies import company
from benchmarks.tables import markdown, seconds
from locinv_conic.tables import keskin_generators as keskin

_LIMIT = 20
_INSTANCES: dict[str, Callable[..., lc.Instance]] = {
    "1,000 × 60": lambda seed: company(1000, 60, seed=seed),
    "PIII, 100 × 30": lambda seed: keskin.direct_delivery(seed=seed),
    "PIV, 100 × 40 × 10": lambda seed: keskin.three_echelon(seed=seed),
}


def _apart(instance: lc.Instance, free: lc.Result, backend: str) -> lc.Model:
    model, (first, second) = lc.build(instance, backend=backend), free.open_sites[:2]
    model.add(model.open[first] + model.open[second] <= 1)
    return model


def _managers(instance: lc.Instance) -> lc.Model:
    model = lc.build(instance)
    managers = model.add_variable("managers", integer=True)
    model.add(2 * managers >= sum(model.open.values()))
    model.add_cost("management", 90_000 * managers)
    return model


def _nearer(instance: lc.Instance, free: lc.Result, share: float, **settings: Any) -> lc.Instance:
    """The average distance may be this share of the free design's."""
    distance, demand = free.assignments["distance"], free.assignments["annual_demand"]
    most = share * (distance @ demand) / demand.sum()
    rule = {"name": "near", "measure": "average_distance", "at_most": most}
    return instance.replace(rules=pd.DataFrame([rule]), **settings)


_CASES: dict[str, Callable[[lc.Instance, lc.Result], lc.Model]] = {
    "Nothing added": lambda instance, _: lc.build(instance),
    "Two sites may not both open": lambda *given: _apart(*given, "scip"),
    "The same in cvxpy": lambda *given: _apart(*given, "cvxpy"),
    "A paid manager for every two sites": lambda instance, _: _managers(instance),
    "Rule: 10% nearer on average": lambda *given: lc.build(_nearer(*given, 0.9)),
    "Conflict: half as far, and no more sites": lambda instance, free: lc.build(
        _nearer(instance, free, 0.5, max_sites=len(free.open_sites))
    ),
}


def table(quick: bool = False) -> str:
    """Times cover `build`, the additions and `solve`; a conflict's, its explanation too."""
    rows = []
    for name, make in _INSTANCES.items():
        instances = [make(seed) for seed in range(1 if quick else 2)]
        solved = [(instance, lc.solve(instance)) for instance in instances]
        free = 0.0
        for case, build in _CASES.items():
            build(*solved[0]).solve(time_limit=0.3)  # loads the libraries and kernels
            runs = [_timed(build, *given) for given in solved]
            worst = max(run[1] for run in runs)
            free = free or worst
            ended = ", ".join(sorted({run[2] for run in runs}))
            building = seconds(max(run[0] for run in runs))
            rows.append((name, case, ended, building, seconds(worst), f"{worst / free:.2g}×"))
    return markdown(("Instance", "Case", "Ended", "Building", "Slowest seed", "÷ free"), rows)


def _timed(build: Callable[..., lc.Model], *given: Any) -> tuple[float, float, str]:
    started = time.perf_counter()
    model = build(*given)
    building = time.perf_counter() - started
    result = model.solve(time_limit=_LIMIT)
    ended = f"{result.gap:.2%}" if result.status == "time_limit" and result.gap else result.status
    return building, time.perf_counter() - started - result.compile_seconds, ended
