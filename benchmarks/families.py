"""The cases of the benchmark, in families."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import pandas as pd

import locinv_conic as lc
from benchmarks import networks
from locinv_conic.experiments import designs
from locinv_conic.experiments.designs import network
from locinv_conic.experiments.nodes import cities
from locinv_conic.tables import keskin_generators as keskin
from locinv_conic.tables.library_files import read_holmberg, read_orlib

# The paper's cones through cvxpy to SCIP, and a deterministic model's plain formulation in SCIP.
BASELINE = {"method": "conic", "backend": "cvxpy", "formulation": "paper", "cuts": "none"}
PLAIN = BASELINE | {"backend": "scip"}


class Case(NamedTuple):
    name: str
    make: Callable[[], lc.Instance]
    baseline: dict[str, Any] | None = BASELINE
    gap: float = 1e-4
    optimum: float | None = None  # as published


class Family(NamedTuple):
    """With `each`, every case gets its own row. The named methods run on every `stride`-th case."""

    title: str
    cases: Callable[[], Iterator[Case]]
    each: bool = False
    stride: int | None = 1


def daskin_rows(uneven: bool) -> Iterator[Case]:
    rows = pd.read_csv(networks.reference_folder() / "daskin" / "expected.csv").query("nodes > 49")
    for count, beta, theta, _, optimum in rows.itertuples(index=False):
        nodes = networks.uneven(networks.daskin(count)) if uneven else networks.daskin(count)
        make, name = partial(network, nodes, beta, theta), f"{count}, β {beta:g}, θ {theta:g}"
        yield Case(name, make, optimum=None if uneven else optimum)


def large() -> Iterator[Case]:
    for count in (88, 2000, 5000):
        nodes, baseline = cities(count), BASELINE if count == 88 else None
        yield Case(f"{count:,} cities", partial(network, nodes), baseline)
        make = partial(network, networks.uneven(nodes))
        yield Case(f"{count:,} cities, uneven variance", make, baseline)


def models_2_to_6() -> Iterator[Case]:
    """Each capacity, as a share of total demand, binds at the optimum."""
    sizes = (25, 0.3), (50, 0.22)
    for number, (count, share), correlation in product(range(2, 7), sizes, (0.1, 0.5)):
        if number > 2 or correlation == 0.1:
            make = partial(networks.paper_model, number, networks.daskin(count), correlation, share)
            yield Case(f"Model {number}, {count}, ρ {correlation * (number > 2):g}", make)


def hard() -> Iterator[Case]:
    nodes = networks.daskin(88)
    for share in (0.25, 0.19, 0.17):
        make = partial(network, nodes, capacity=share * nodes["demand"].sum())
        yield Case(f"Daskin 88, capacity {share:.0%}", make)
    for correlation in (0.3, 0.7):
        yield Case(f"Table 5, correlation {correlation}", partial(networks.table_5, correlation))
    yield Case("Table 7, 15 products", partial(networks.table_7, 15))
    make = partial(networks.many_products, nodes, 0.3)
    yield Case("88 × 3 correlated products, capacity 30%", make)
    make = partial(networks.regional, 500, 100, 0.12)
    yield Case("500 × 100, capacity 12%, correlation 0.3; gap 0.5%", make, gap=0.005)


def unseen() -> Iterator[Case]:
    """The hard cases on cities, seeds and weights that the solver was not tuned on."""
    for skip, share, beta, theta in ((7, 0.22, 0.002, 2), (200, 0.16, 0.004, 0.5)):
        nodes = cities(88, skip, fixed_cost=600)
        make = partial(network, nodes, beta, theta, capacity=share * nodes["demand"].sum())
        yield Case(f"88 cities after the first {skip}, capacity {share:.0%}", make, None)
    yield Case("Table 5, correlation 0.6, seed 11", partial(networks.table_5, 0.6, 11), None)
    yield Case("Table 7, 15 products, seed 12", partial(networks.table_7, 15, 12), None)
    make = partial(networks.many_products, cities(88, 13, fixed_cost=600), 0.35, 13)
    yield Case("88 other cities × 3 products, capacity 35%; gap 0.1%", make, None, 0.001)
    for skip, share in ((3, 0.14), (17, 0.11), (120, 0.09)):
        name = f"500 × 100 after the first {skip}, capacity {share:.0%}; gap 0.5%"
        yield Case(name, partial(networks.regional, 500, 100, share, skip), None, 0.005)


def snyder(count: int) -> Iterator[Case]:
    for scenarios, (beta, theta) in product(designs.SNYDER_SCENARIOS, designs.SNYDER_WEIGHTS):
        make = partial(designs.snyder, networks.daskin(count), scenarios, beta, theta)
        name = f"{scenarios} scenarios, β {beta:g}, θ {theta:g}"
        yield Case(name, make, BASELINE if count == 88 else None)


def many_scenarios() -> Iterator[Case]:
    for by in (0, 0.02, 0.05):
        make = partial(lc.with_scenarios, network(cities(500)), 20, displacement=by)
        yield Case(f"500 × 20 scenarios, places moved by {by:.0%}; gap 0.1%", make, None, 0.001)


def shu() -> Iterator[Case]:
    for row in designs.SHU_ROWS:
        yield Case("{}, β {:g}, θ {:g}".format(*row), partial(designs.shu, *row), None)


def library(optima: str, read: Callable[..., lc.Instance], suffix: str = "") -> Iterator[Case]:
    table = networks.reference_folder() / optima
    for name, optimum in pd.read_csv(table).itertuples(index=False):
        yield Case(name, partial(read, table.with_name(name + suffix)), None, optimum=optimum)


def seeds(make: Callable[..., lc.Instance], plain: bool = True, **more: Any) -> Iterator[Case]:
    for seed in range(5):
        baseline = PLAIN if plain and seed == 0 else None
        yield Case(f"seed {seed}", partial(make, seed=seed, **more), baseline)


def _discrete(title: str, make: Callable[..., lc.Instance], **more: Any) -> Family:
    return Family(title, partial(seeds, make, **more), stride=5)


def _planar(title: str, customers: int, **more: Any) -> Family:
    return Family(
        title, partial(seeds, partial(keskin.planar, customers), False, **more), stride=None
    )


PARTS = {
    "daskin": [
        Family("Daskin 88 and 150", partial(daskin_rows, uneven=False)),
        Family("Daskin 88 and 150, uneven variance", partial(daskin_rows, uneven=True)),
    ],
    "large": [Family("Large networks", large, each=True, stride=2)],
    "models": [Family("Models 2 to 6, 25 and 50 nodes", models_2_to_6)],
    "hard": [Family("Hard cases", hard, each=True), Family("Unseen cases", unseen, True, None)],
    "scenarios": [
        *(Family(f"Snyder, {n} nodes", partial(snyder, n), stride=4) for n in designs.SNYDER_NODES),
        Family("Many scenarios", many_scenarios, each=True, stride=3),
    ],
    "shu": [Family("Shu, 40 to 500 customers", shu, stride=4)],
    "libraries": [
        Family(
            "OR-Library, uncapacitated",
            partial(library, "orlib/optima_uncapacitated.csv", read_orlib, ".txt"),
            stride=2,
        ),
        Family(
            "OR-Library, single source",
            partial(
                library,
                "orlib/optima_capacitated_singlesource.csv",
                partial(read_orlib, capacitated=True),
                ".txt",
            ),
            stride=2,
        ),
        Family("Holmberg", partial(library, "holmberg/optima.csv", read_holmberg), stride=2),
    ],
    "keskin": [
        _discrete("PIII, 100 × 30", keskin.direct_delivery),
        _discrete("PIII-PC, 100 × 30", keskin.direct_delivery, limits=["throughput"]),
        _discrete("PIII-SC, 100 × 30", keskin.direct_delivery, limits=["capacity"]),
        _discrete("PIII-DC, 100 × 30", keskin.direct_delivery, limits=["max_dispatches"]),
        _discrete("PIV, 100 × 40 × 10", keskin.three_echelon),
        _planar("PI, 50 customers", 50, supplier=False),
        _planar("PII, 50 customers", 50),
        _planar("PII, 5,000 customers", 5000),
    ],
}
