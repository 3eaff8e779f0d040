"""Rules and ties that bind, beside the same case without them."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import locinv_conic as lc
from benchmarks import networks, targets
from benchmarks.companies import company
from benchmarks.tables import markdown, seconds
from benchmarks.targets import PROOF, Target, percent
from locinv_conic.experiments import designs

_LIMIT = 30


def binding_rules(instance: lc.Instance, free: lc.Result) -> Iterator[tuple[str, dict[str, Any]]]:
    """Changes that each rule the free optimum out."""
    sites, served = instance.tables["sites"], free.assignments
    volume, distance = served["annual_demand"], served["distance"]

    def rule(measure: str, **columns: Any) -> dict[str, Any]:
        return {"rules": pd.DataFrame([{"name": "rule", "measure": measure, **columns}])}

    near = volume[distance <= 250].sum() / volume.sum()
    yield "Ten points more within 250 miles", rule("share", within=250, at_least=near + 0.1)
    mean = np.average(distance, weights=volume)
    yield "15% less average distance", rule("average_distance", at_most=0.85 * mean)
    yield "A budget of 80%", rule("fixed_cost", at_most=0.8 * free.costs["fixed"])
    west = {"sites": sites.assign(group=np.where(sites["longitude"] < -100, "west", ""))}
    count = (free.sites["longitude"] < -100).sum() + 2
    yield "Two more sites in the west", west | rule("open_sites", sites="west", at_least=count)
    least = free.sites["annual_demand"].median()
    yield "The median volume as `min_throughput`", {"min_throughput": least}


def _with_own_row(instance: lc.Instance, free: lc.Result) -> lc.Result:
    model = lc.build(instance)
    first, second = free.open_sites[:2]
    model.add(model.open[first] + model.open[second] <= 1)
    return model.solve(time_limit=_LIMIT)


def _timed(solve: Callable[[], lc.Result]) -> lc.Result:
    """A solve that loads kernels is run again, unless that is lost in its time."""
    result = solve()
    return solve() if result.compile_seconds > 0.01 and result.seconds < 5 else result


def _rows(seed: int) -> Iterator[tuple[str, ...]]:
    instance = company(1000, 60, seed=seed)
    free = _timed(partial(lc.solve, instance))
    solves = {
        "No rule": lambda: free,
        "Two sites not both open, by `model.add`": partial(_with_own_row, instance, free),
    }
    for name, changes in binding_rules(instance, free):
        solves[name] = partial(lc.solve, instance.replace(**changes), time_limit=_LIMIT)
    for name, solve in solves.items():
        result = _timed(solve)
        assert result.objective is None or result.objective >= (free.bound or 0), name
        is_met = result.status == "optimal" and result.seconds <= max(5 * free.seconds, 5)
        dearer = (result.objective or np.nan) / (free.objective or np.nan) - 1
        gap = percent(np.inf if result.gap is None else result.gap)
        times = seconds(result.seconds), f"{result.seconds / free.seconds:.1f}"
        yield (
            name,
            str(seed),
            *times,
            gap,
            "-" if np.isnan(dearer) else f"{dearer:.2%}",
            "yes" if is_met else "no",
        )


def cities(seed: int, **settings: Any) -> lc.Instance:
    return designs.snyder(networks.daskin(88), 5, 0.001, 0.1, seed).replace(**settings)


def cities_with_regret(seed: int) -> lc.Instance:
    """The limit is nine tenths of the free optimum's worst regret."""
    return cities(seed, max_regret=0.9 * lc.regret(cities(seed)).scenarios["regret"].max())


def _ties(seed: int) -> Iterator[Target]:
    products = partial(company, 2000, 100, 50, seed)
    for name, make, gap, limit in (
        ("2,000 × 100 × 50 products", products, PROOF, 20),
        ("The same, `fixed_assignment`", partial(products, fixed_assignment="products"), PROOF, 20),
        ("88 cities × 5 scenarios", partial(cities, seed), 1e-3, 30),
        ("The same, `fixed_assignment`", partial(cities, seed, fixed_assignment=True), 1e-3, 30),
        ("The same, `max_regret`", partial(cities_with_regret, seed), 1e-3, 30),
    ):
        yield Target(f"{name}; seed {seed}", make, gap, limit)


def table(quick: bool = False) -> str:
    seeds = (1,) if quick else (0, 1, 2)
    headers = "1,000 customers, 60 sites", "Seed", "Time", "× free", "Gap", "Dearer by"
    rules = markdown((*headers, "In 5 × or 5 s"), [row for seed in seeds for row in _rows(seed)])
    return "\n".join([rules, targets.table("Ties", (t for seed in seeds for t in _ties(seed)))])
