"""Tables 3 to 5 of Atamtürk, Berenguer and Shen (2012): capacities, and what the cuts add."""

from functools import partial

import numpy as np
import pandas as pd

from locinv_conic.experiments import designs, nodes
from locinv_conic.experiments.ablation import ablation_runs, check_agreement, measured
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
from locinv_conic.experiments.summaries import NODES_SHIFT, shifted_geometric_mean
from locinv_conic.tables import Instance

# Table 4's capacities, in percent of all demand. The last is the least that is feasible.
_TABLE_4 = (19, 18.5, 18, 17.5, 17, 16.5, 16.35, 16.3, 16.29, 16.287)


def table_3(lab: Lab) -> Study:
    multiples = lab.size(
        (3, 1.5, 1.1, 1.02, 1.01), (3, 2, 1.75, 1.5, 1.35, 1.2, 1.1, 1.05, 1.02, 1.01)
    )
    runs = []
    for count in lab.size((15, 88), (15, 88, 150)):
        table = _people(lab, count)
        table["fixed_cost"] *= 1000 if count == 150 else 1
        for multiple in multiples:
            make = partial(designs.network, table, 1e-5, 1e-3, capacity=multiple * _least(table))
            runs.append(lab.run({"nodes": count, "capacity": multiple}, make))
    rows = lab.do(runs)
    data = lab.differs(
        "Özsen's demands and capacities are not available: demand is the population, and capacity "
        "a multiple of the least that can serve the largest city."
    )
    trends = [
        falls("More capacity costs less", rows, "capacity", "objective", ["nodes"]),
        all_solved("Every problem is solved", rows),
    ]
    return Study(rows[["nodes", "capacity", *OUTCOME]], data, trends, ["capacity", "nodes"])


def table_4(lab: Lab) -> Study:
    count = lab.size(25, 88)
    table = nodes.perturbed(_people(lab, count))
    # The paper's last capacity leaves a sliver of room beside its largest customer; so does ours.
    unit = 1.001 * _least(table) / _TABLE_4[-1]
    instances = {
        round(share / _TABLE_4[-1], 4): designs.network(table, 0.0004, 10, capacity=share * unit)
        for share in lab.size(_TABLE_4[::3], _TABLE_4)
    }
    rows = _with_and_without(lab, "capacity", instances, "paper", "extended_cover")
    data = lab.differs(
        f"There are {count} nodes, whose demand is their population. Capacity is a multiple of "
        "the least that is feasible, as the paper's are. The solver is SCIP, not CPLEX."
    )
    plain, cut = rows[rows["cuts"] == "none"], rows[rows["cuts"] != "none"]
    trends = [
        _ends("The tightest capacity takes more nodes than the loosest", plain),
        _fewer("Cover cuts reduce the nodes", rows, "nodes", NODES_SHIFT),
        faster("Cover cuts reduce the time", cut, plain),
    ]
    columns = ["capacity", "cuts", *OUTCOME[:2], "nodes", "cover_cuts", "extended_cover_cuts"]
    return Study(rows[[*columns, "seconds"]], data, trends)


def table_5(lab: Lab) -> Study:
    count = lab.size(12, 25)
    census = nodes.census(lab.data, count)
    levels = lab.size((0.0, 0.3, 0.5, 0.7), (0.0, 0.1, 0.3, 0.5, 0.6, 0.7))
    instances = {level: designs.table_5(census, level) for level in levels}
    rows = _with_and_without(lab, "correlation", instances, "strengthened", "polymatroid")
    rows["root_gap_percent"] = 100 * rows["root_gap"]
    data = lab.differs(
        f"There are {count} nodes and one random draw. The cuts act on the diagonal part of the "
        "covariance, not on the paper's pairs of customers. The solver is SCIP, not CPLEX."
    )
    plain, cut = rows[rows["cuts"] == "none"], rows[rows["cuts"] != "none"]
    trends = [
        rises("Correlation raises the cost", cut, "correlation", "objective"),
        _ends("The highest correlation takes more nodes than none", plain),
        _fewer("Polymatroid cuts reduce the root gap, in percent", rows, "root_gap_percent", 1),
        _fewer("Polymatroid cuts reduce the nodes", rows, "nodes", NODES_SHIFT),
        faster("Polymatroid cuts reduce the time", cut, plain),
    ]
    columns = ["correlation", "cuts", *OUTCOME[:2], "root_gap_percent", "nodes", "polymatroid_cuts"]
    return Study(rows[[*columns, "seconds"]], data, trends)


def _people(lab: Lab, count: int) -> pd.DataFrame:
    table = nodes.daskin_or_cities(lab.data, count)
    return table.assign(demand=1000 * table["demand"], demand_variance=1000 * table["demand"])


def _least(table: pd.DataFrame) -> float:
    """The room that the largest customer's lead-time demand and safety stock take."""
    safety = designs.PAPER_SETTINGS["safety_factor"] * np.sqrt(table["demand_variance"])
    return float((table["demand"] + safety).max())


def _with_and_without(
    lab: Lab, varied: str, instances: dict[float, Instance], formulation: str, cut: str
) -> pd.DataFrame:
    runs = [
        run
        for value, instance in instances.items()
        for run in ablation_runs(
            {varied: value}, instance, ["none", cut], formulation, time_limit=lab.time_limit
        )
    ]
    rows = measured(lab.do(runs), [varied])
    check_agreement(rows, [varied])
    return rows


def _ends(claim: str, rows: pd.DataFrame) -> Trend:
    first, last = rows["nodes"].iloc[[0, -1]]
    evidence = " → ".join(map(figure, rows["nodes"]))
    return judged(claim, rows.iloc[[0, -1]], last > first, evidence)


def _fewer(claim: str, rows: pd.DataFrame, column: str, shift: float) -> Trend:
    plain, cut = (rows.loc[(rows["cuts"] == "none") == none, column] for none in (True, False))
    before, after = (shifted_geometric_mean(values, shift) for values in (plain, cut))
    lower = int((cut.to_numpy() < plain.to_numpy()).sum())
    evidence = (
        f"lower in {lower} of {len(cut)} rows; the shifted geometric mean goes from "
        f"{figure(before)} to {figure(after)}"
    )
    return judged(claim, rows, after < before and 2 * lower >= len(cut), evidence)
