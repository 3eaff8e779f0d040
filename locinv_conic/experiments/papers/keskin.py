"""Keskin (2007): what deciding locations and stocks together gains over locating first."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any

import pandas as pd

from locinv_conic.experiments import tasks
from locinv_conic.experiments.papers.study import Lab, Study, Trend, falls, figure, judged, rises
from locinv_conic.tables import Instance, keskin_generators

Sizes = list[tuple[int, ...]]

_PLANAR: Sizes = [(5,), (20,), (35,), (50,)]
_DIRECT: Sizes = list(product((25, 50, 100), (10, 20, 30)))
_ECHELON: Sizes = list(product((50, 100), (20, 40), (5, 10)))
_SIZE = ["customers", "candidates", "suppliers"]


def _planar(*size: int, **more: Any) -> Instance:
    return keskin_generators.planar(*size, supplier=False, transport_rate=1, **more)


def _three_echelon(*size: int, **more: Any) -> Instance:
    return keskin_generators.three_echelon(*size, **more).replace(transport_rate=1)


# Each table's generator, sizes and published mean gains in percent. Tables 36 and 37 give those of
# the dissertation's best heuristic.
_TABLES: dict[int, tuple[Callable[..., Instance], Sizes, tuple[float, ...]]] = {
    6: (partial(_planar, metric="squared_euclidean"), _PLANAR, (0.416, 0.126, 0.076, 0.046)),
    8: (_planar, _PLANAR, (0.022, 0.007, 0.004, 0.002)),
    15: (
        keskin_generators.direct_delivery,
        _DIRECT,
        (20.39, 22.85, 24.39, 20.88, 22.44, 23.82, 21.23, 23.25, 24.45),
    ),
    20: (
        partial(keskin_generators.direct_delivery, limits=["throughput"]),
        _DIRECT,
        (34.85, 37.40, 37.48, 39.52, 39.96, 40.86, 39.65, 40.38, 41.26),
    ),
    36: (_three_echelon, _ECHELON, (55.87, 55.14, 56.22, 55.26, 60.01, 61.18, 59.57, 62.99)),
    37: (
        partial(_three_echelon, fixed_cost_share=0.1),
        _ECHELON,
        (21.54, 26.11, 25.91, 30.04, 14.88, 18.02, 19.03, 22.14),
    ),
}
# How many sizes, and how many instances of each: quick, and as published.
_COUNTS = {
    **dict.fromkeys((6, 8), ((4, 20), (4, 500))),
    **dict.fromkeys((15, 20), ((3, 5), (9, 100))),
    **dict.fromkeys((36, 37), ((1, 3), (8, 50))),
}
_DATA = (
    "The data differs from the dissertation's: these are new draws from its ranges, so only means "
    "compare, and a quick run's are rough. Gains are in percent of the sequential design's cost, "
    "but of the optimum's in Table 20, as there. The sequential design prices transport at 1 a "
    "unit and mile. Table 13's mileage cost is read as 120 to 180."
)


def gains(lab: Lab) -> Study:
    runs = []
    for table, (generate, sizes, published) in _TABLES.items():
        most, seeds = lab.size(*_COUNTS[table])
        for (size, gain), seed in product(zip(sizes[:most], published, strict=False), range(seeds)):
            labels: dict[str, Any] = {"table": table, **dict(zip(_SIZE, size, strict=False))}
            labels |= {"published_gain": gain, "seed": seed}
            # Gains in the plane are smaller than the usual gap.
            gap = 1e-7 if table in (6, 8) else 1e-4
            runs.append(
                lab.run(labels, partial(generate, *size, seed=seed), tasks.compare, gap=gap)
            )
    means = _means(lab.do(runs, "sequential_cost", "sequential_sites"))
    return Study(means, _DATA, _trends(means))


def _means(rows: pd.DataFrame) -> pd.DataFrame:
    base = rows["sequential_cost"].where(rows["table"] != 20, rows["objective"])
    rows = rows.astype(dict.fromkeys(_SIZE, "Int64")).assign(
        gain=100 * (rows["sequential_cost"] - rows["objective"]) / base,
        fewer=(rows["sequential_sites"] - rows["sites"]).astype(float),
    )
    groups = rows.groupby(["table", *_SIZE], sort=False, dropna=False)
    return groups.agg(
        runs=("gain", "count"),
        status=("status", _least_proved),
        least_gain=("gain", "min"),
        most_gain=("gain", "max"),
        gain=("gain", "mean"),
        published_gain=("published_gain", "first"),
        sites_fewer=("fewer", "mean"),
    ).reset_index()


def _least_proved(statuses: pd.Series) -> str:
    return next((s for s in statuses if s not in ("optimal", "infeasible")), "optimal")


def _trends(means: pd.DataFrame) -> list[Trend]:
    of = {table: means[means["table"] == table] for table in _TABLES}
    by_size = ["table", "customers"]
    direct = pd.concat([of[15], of[20]])
    fewer = direct["sites_fewer"]
    return [
        *(_near(table, rows) for table, rows in of.items()),
        falls(
            "In the plane, the gain shrinks as customers are added",
            pd.concat([of[6], of[8]]),
            *("customers", "gain", ["table"]),
        ),
        _above("Squared distance gains more than Euclidean distance", of[6], of[8]),
        rises(
            "In direct delivery, more candidates gain more", direct, "candidates", "gain", by_size
        ),
        judged(
            "In direct delivery, the optimum opens fewer sites",
            direct,
            (fewer > 0).all(),
            f"{figure(fewer.mean())} fewer on average",
        ),
        _above("In three echelons, high fixed costs gain more than low ones", of[36], of[37]),
    ]


def _near(table: int, rows: pd.DataFrame) -> Trend:
    ours, theirs = rows["gain"].mean(), rows["published_gain"].mean()
    claim = f"Table {table}'s mean gain is the published one, within a factor of 1.5"
    evidence = f"{figure(ours)}% against {figure(theirs)}%"
    return judged(claim, rows, theirs / 1.5 <= ours <= theirs * 1.5, evidence)


def _above(claim: str, high: pd.DataFrame, low: pd.DataFrame) -> Trend:
    more, less = high["gain"].mean(), low["gain"].mean()
    evidence = f"{figure(more)}% against {figure(less)}%"
    return judged(claim, pd.concat([high, low]), more > less, evidence)
