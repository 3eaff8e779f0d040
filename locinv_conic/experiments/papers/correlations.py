"""Tables 6 and 7 and the figures of Atamtürk, Berenguer and Shen (2012), on 25 cities."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.experiments import designs, nodes, tasks
from locinv_conic.experiments.papers.study import (
    OUTCOME,
    Lab,
    Study,
    Trend,
    all_solved,
    falls,
    faster,
    figure,
    judged,
    rises,
)
from locinv_conic.options import Options
from locinv_conic.tables import Instance

_WHY = "Its 25-node set is not available: these are the 25 largest cities."

# Figure 1's correlated regions: the cities' names, and their numbers among Daskin's 88.
_REGIONS = (
    {"Chicago": 3, "Detroit": 7, "Milwaukee": 17, "Indianapolis": 13, "Columbus": 16},
    {"New York": 1, "Philadelphia": 5, "Baltimore": 12, "Washington": 19},
)
# The published cost and number of sites, by the lead time's deviation.
_TABLE_6 = {
    **{0.0: (101_868, 4), 0.1: (125_231, 4), 0.2: (134_529, 5)},
    **{0.3: (141_152, 5), 0.4: (147_305, 5), 0.5: (152_090, 6)},
}
# The costs that the text quotes from Figures 2 and 3, by correlation and the lead time's variance.
_FIGURE_3 = {(0.0, 0.0): 46_095, (1.0, 0.0): 50_297, (1.0, 0.5): 76_129}


def table_6(lab: Lab) -> Study:
    make = partial(_network, nodes.census(lab.data), 10_000, 17e6)
    rows = lab.do(
        lab.run(
            {"lead_time_sd": sd} | lab.published("cost", cost) | lab.published("sites", sites),
            partial(make, lead_time_sd=sd),
        )
        for sd, (cost, sites) in _TABLE_6.items()
    )
    trends = [
        rises("Uncertain lead times raise the cost", rows, "lead_time_sd", "objective"),
        rises("Under capacities they open more sites", rows, "lead_time_sd", "sites"),
    ]
    table = rows.filter(["lead_time_sd", *OUTCOME, "published_cost", "published_sites"])
    return Study(table, lab.differs(_WHY), trends, ["lead_time_sd"])


def table_7(lab: Lab) -> Study:
    census = nodes.census(lab.data)
    grid = product(lab.size((1, 2, 3, 5), (1, 2, 3, 4, 5, 10, 15)), (1, 2), range(lab.size(1, 10)))
    rows = lab.do(
        lab.run(
            {"products": count, "experiment": number, "seed": seed},
            partial(designs.table_7, census, count, seed, 0.1 * (number - 1)),
        )
        for count, number, seed in grid
    )
    plain, correlated = (rows[rows["experiment"] == number] for number in (1, 2))
    trends = [
        all_solved("Model 6 is solved as the products multiply", rows),
        faster("Experiment 1, without correlation, is faster", plain, correlated),
    ]
    return Study(rows[["products", "experiment", "seed", *OUTCOME]], lab.differs(_WHY), trends)


def figure_1(lab: Lab) -> Study:
    census = nodes.census(lab.data)
    within = [
        census["name"].isin([*region, *map(str, region.values())]).to_numpy() for region in _REGIONS
    ]
    matrix = 0.8 * sum(np.outer(members, members) for members in within)
    matrix = np.maximum(matrix, np.eye(len(census)))
    make = partial(_network, census, 10_000, 17e6)
    rows = _before_and_after(lab, make, {"correlation": None}, {"correlation": matrix})
    after = rows.iloc[1]
    fits = pd.notna(after["kept_cost"])
    evidence = f"it fits, and costs {figure(after['kept_cost'])}" if fits else "it is infeasible"
    trends = [
        rises("Correlation within two regions raises the cost", rows, "correlation", "objective"),
        _replaced(rows),
        judged("The design without correlation breaks a capacity", rows, not fits, evidence),
    ]
    return Study(rows, lab.differs(_WHY), trends)


def figures_2_to_4(lab: Lab) -> Study:
    make = partial(_network, nodes.census(lab.data), 1000, 2e8)
    levels = [tenths / 10 for tenths in range(0, 11, lab.size(2, 1))]
    rows = lab.do(
        lab.run(
            {"correlation": level, "lead_time_variance": variance}
            | lab.published("cost", _FIGURE_3.get((level, variance))),
            partial(make, demand_correlation=level, lead_time_sd=variance**0.5),
        )
        for variance, level in product(lab.size((0.0, 0.2, 0.5), tuple(_TABLE_6)), levels)
    )
    both = ["correlation", "lead_time_variance"]
    trends = [
        rises("Correlation raises the cost", rows, both[0], "objective", both[1:]),
        rises("Uncertain lead times raise the cost", rows, both[1], "objective", both[:1]),
        rises("Correlation opens more sites", rows, both[0], "sites", both[1:]),
        rises("Uncertain lead times open more sites", rows, both[1], "sites", both[:1]),
    ]
    data = lab.differs(
        f"{_WHY} What the paper calls the lead time's deviation is taken as its variance, which is "
        "the reading that gives its cost."
    )
    return Study(rows.filter([*both, *OUTCOME, "published_cost"]), data, trends, both)


def figure_5(lab: Lab) -> Study:
    census = nodes.census(lab.data).assign(fixed_cost=6000)
    demand = np.array([census["demand"], np.sqrt(census["demand_variance"])]) / 100
    tables = designs.product_tables(census, demand, demand)
    make = partial(designs.network, **tables, beta=0.001, theta=0.1, capacity=2e9)
    rows = _before_and_after(lab, make, {"product_correlation": 0}, {"product_correlation": 0.8})
    trends = [
        rises("Correlated products raise the cost", rows, "correlation", "objective"),
        _replaced(rows),
        falls("Correlated products are pooled at fewer sites", rows, "correlation", "sites"),
    ]
    return Study(rows, lab.differs(_WHY), trends)


def _network(census: pd.DataFrame, fixed_cost: float, capacity: float, **more: Any) -> Instance:
    table = census.assign(fixed_cost=fixed_cost)
    return designs.network(table, 0.00001, 0.001, capacity=capacity, **more)


def _before_and_after(
    lab: Lab, make: Any, before: dict[str, Any], after: dict[str, Any]
) -> pd.DataFrame:
    runs = [
        lab.run({"correlation": 0.0}, partial(make, **before)),
        lab.run({"correlation": 0.8}, partial(make, **after), tasks.reprice, before=before),
    ]
    return lab.do(runs, "kept_cost")[["correlation", *OUTCOME, "kept_cost"]]


def _replaced(rows: pd.DataFrame) -> Trend:
    kept, best = rows[["kept_cost", "objective"]].iloc[1]
    worse = pd.isna(kept) or kept > best * (1 + Options.gap)
    cost = "is infeasible" if pd.isna(kept) else f"costs {figure(kept)} against {figure(best)}"
    return judged("The design without correlation is no longer optimal", rows, worse, f"it {cost}")
