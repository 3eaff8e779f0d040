"""A whole country's customers, and the other large cases."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import locinv_conic as lc
from benchmarks import networks, targets
from benchmarks.companies import company
from benchmarks.targets import PROOF, Target
from locinv_conic.experiments.designs import network
from locinv_conic.experiments.nodes import cities
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tables import keskin_generators as keskin

# From Duran-Mateluna, Alès and Elloumi (2023), with the gap and seconds that we aim at.
_MEDIANS = {
    ("pcb3038", 10): (1_211_704, PROOF, 10),
    ("usa13509", 25): (234_600_221, 1e-3, 120),
    ("usa13509", 50): (157_819_849, 1e-3, 120),
}


def p_median(name: str, sites: int) -> RiskPooling:
    """Each of TSPLIB's points is a customer and a free site. Distances are rounded down."""
    lines = (networks.reference_folder() / "tsplib" / f"{name}.tsp").read_text().splitlines()
    rows = np.array([line.split() for line in lines if re.match(r"\s*\d+\s", line)], dtype=float)
    points = pd.DataFrame(rows, columns=["name", "x", "y"]).astype({"name": int}).assign(demand=1)
    free = {"fixed_cost": 0, "holding_cost": 1, "inventory_weight": 0, "demand_cv": 0}
    instance = lc.Instance.from_tables(customers=points, days_per_year=1, max_sites=sites, **free)
    return replace(instance.problem, lanes=instance.problem.lanes.rounded_down())


def many_scenarios(seed: int) -> lc.Instance:
    return lc.with_scenarios(network(cities(500)), 20, seed=seed, displacement=0.05)


def _targets(quick: bool) -> Iterator[Target]:
    for seed in (0,) if quick else (0, 1, 2):
        for name, make, gap, in_time, limit in (
            ("2,000 × 100 × 200 products", partial(company, 2000, 100, 200), PROOF, 30, 30),
            ("10,000 × 300", partial(company, 10_000, 300, 1), PROOF, 5, 30),
            ("30,000 × 300", partial(company, 30_000, 300, 1), PROOF, 5, 30),
            ("100,000 × 3,000", partial(company, 100_000, 3000, 1), 5e-3, 300, 300),
            ("500 × 20 scenarios, moved by 5%", many_scenarios, 5e-3, 60, 60),
        ):
            yield Target(f"{name}; seed {seed}", partial(make, seed), gap, in_time, limit)
    for (name, sites), (optimum, gap, in_time) in _MEDIANS.items():
        if not (quick and sites == 25):
            make, limit = partial(p_median, name, sites), max(in_time, 30)
            yield Target(f"{name}, {sites} sites", make, gap, in_time, limit, published=optimum)
    for seed in range(5):
        make = partial(keskin.direct_delivery, seed=seed, limits=["throughput"])
        yield Target(f"Keskin's PIII-PC; seed {seed}", make, PROOF, 10, 30)


def table(quick: bool = False) -> str:
    return targets.table("Customers × sites", _targets(quick))
