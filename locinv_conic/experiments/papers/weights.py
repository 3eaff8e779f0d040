"""Model 1 against the weights β on transport and θ on inventory, in three papers."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd

from locinv_conic.experiments import designs, nodes
from locinv_conic.experiments.papers.study import (
    OUTCOME,
    Lab,
    Study,
    Trend,
    all_solved,
    falls,
    judged,
    rises,
)

Row = tuple[int, float, float, int]

# The distinct rows: nodes, β, θ and the published number of sites.
TABLE_1: list[Row] = [
    *((88, 0.001, 0.1, 9), (88, 0.002, 0.1, 11), (88, 0.003, 0.1, 15), (88, 0.004, 0.1, 21)),
    *((88, 0.005, 0.1, 23), (88, 0.002, 0.2, 10), (88, 0.005, 0.5, 22), (88, 0.005, 1, 21)),
    *((88, 0.005, 5, 17), (88, 0.005, 10, 12), (88, 0.005, 20, 9)),
    *((150, 0.0004, 0.01, 15), (150, 0.0006, 0.01, 21), (150, 0.0008, 0.01, 26)),
    *((150, 0.001, 0.01, 28), (150, 0.0005, 0.01, 18), (150, 0.001, 0.02, 28)),
    *((150, 0.002, 0.04, 41), (150, 0.001, 0.1, 26), (150, 0.001, 0.5, 21), (150, 0.001, 1, 15)),
]
_SHEN: list[Row] = [
    *((49, 0.001, 1, 5), (49, 0.002, 1, 7), (49, 0.003, 1, 10), (49, 0.005, 5, 15)),
    *((49, 0.01, 10, 16), (49, 0.005, 10, 19), (49, 0.005, 20, 7)),
    # Shen's Tables 3 and 4 have the counts of Table 1, but for one.
    *((*row[:3], 36 if row[:3] == (150, 0.0008, 0.01) else row[3]) for row in TABLE_1),
]
_WEIGHTS = ["nodes", "beta", "theta"]

# A design within the usual gap can have another number of sites than the optimum.
_GAP = 1e-7


def table_1(lab: Lab) -> Study:
    rows = _solved(lab, TABLE_1)
    if lab.data is None:
        return Study(_table(rows), lab.differs("Give Daskin's files to compare."), _trends(rows))
    data = "The data is the paper's: Daskin's 88 and 150 nodes. It prints no costs."
    same = _agree("The number of sites is the published one", rows)
    return Study(_table(rows), data, [same, *_trends(rows)])


def shen(lab: Lab) -> Study:
    rows = _solved(lab, _SHEN, serve_own_site=True)
    trends = [*_trends(rows), _both_weights(rows), _not_nested(rows)]
    if lab.data is None:
        return Study(_table(rows), lab.differs("Give Daskin's files to compare."), trends)
    data = (
        "The nodes are the paper's, but it does not say how it scales them; the scaling is that of "
        "Atamtürk et al., and fixed cost ÷ 10 for 49 nodes. Where Table 4 prints 36 sites, they "
        "print 26. The 33 cities of Table 1 are not available."
    )
    same = [
        _agree(f"With {count} nodes, the number of sites is the published one", group)
        for count, group in rows.groupby("nodes")
    ]
    return Study(_table(rows), data, [*same, *trends])


def shu(lab: Lab) -> Study:
    chosen = [row for row in designs.SHU_ROWS if lab.full or row[0] <= 120]
    rows = lab.do(
        lab.run(dict(zip(_WEIGHTS, row, strict=True)), partial(designs.shu, *row)) for row in chosen
    )
    data = (
        "The data differs from the paper's, which is random and gives no locations or fixed costs: "
        "these are bundled cities at a fixed cost of 100, with its ranges of mean and variance."
    )
    return Study(_table(rows), data, [*_trends(rows), all_solved("Every row is solved", rows)])


def _solved(lab: Lab, published: Sequence[Row], **settings: Any) -> pd.DataFrame:
    tables = {n: nodes.daskin_or_cities(lab.data, n) for n in sorted({row[0] for row in published})}
    runs = [
        lab.run(
            {"nodes": count, "beta": beta, "theta": float(theta)} | lab.published("sites", sites),
            partial(designs.network, tables[count], beta, theta, **settings),
            gap=_GAP,
        )
        for count, beta, theta, sites in published
    ]
    return lab.do(runs, "open_sites")


def _table(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.filter([*_WEIGHTS, *OUTCOME[:-1], "published_sites", "seconds"])


def _agree(claim: str, rows: pd.DataFrame) -> Trend:
    same = (rows["sites"] == rows["published_sites"]).fillna(False)
    return judged(claim, rows, same.all(), f"in {same.sum()} of {len(rows)} rows")


def _trends(rows: pd.DataFrame) -> list[Trend]:
    return [
        rises("Dearer transport opens more sites", rows, "beta", "sites", ["nodes", "theta"]),
        falls("Dearer inventory opens fewer sites", rows, "theta", "sites", ["nodes", "beta"]),
    ]


def _both_weights(rows: pd.DataFrame) -> Trend:
    rows = rows.assign(ratio=(rows["theta"] / rows["beta"]).round())
    claim = "Raising both weights in proportion opens more sites"
    return rises(claim, rows, "beta", "sites", ["nodes", "ratio"])


def _not_nested(rows: pd.DataFrame) -> Trend:
    nested = [
        set(small) <= set(large) or set(large) <= set(small)
        for _, series in rows.dropna(subset="objective").groupby(["nodes", "theta"])
        for small, large in combinations(series["open_sites"], 2)
    ]
    claim = "A larger optimal set of sites need not contain a smaller one"
    evidence = f"{nested.count(False)} of {len(nested)} pairs that differ only in β are not nested"
    return judged(claim, rows, not all(nested), evidence)
