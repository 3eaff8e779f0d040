"""Snyder, Daskin and Teo (2007): one choice of sites for several scenarios."""

from functools import partial
from itertools import product

from locinv_conic.display.words import percent
from locinv_conic.experiments import designs, nodes, tasks
from locinv_conic.experiments.papers.study import (
    OUTCOME,
    Lab,
    Study,
    all_solved,
    falls,
    figure,
    judged,
    rises,
)

_HINDSIGHT = ["sites_different_mean", "regret_mean", "regret_max", "reassigned_customers"]


def scenarios(lab: Lab) -> Study:
    counts = lab.size(designs.SNYDER_NODES[:1], designs.SNYDER_NODES)
    tables = {count: nodes.daskin_or_cities(lab.data, count) for count in counts}
    grid = product(counts, designs.SNYDER_WEIGHTS, designs.SNYDER_SCENARIOS)
    runs = (
        lab.run(
            {"nodes": count, "scenarios": number, "beta": beta, "theta": theta},
            partial(designs.snyder, tables[count], number, beta, theta),
            tasks.regret,
        )
        for count, (beta, theta), number in grid
    )
    rows = lab.do(runs, *_HINDSIGHT)
    size = ["nodes", "scenarios"]
    different, regret, worst = (rows[column] for column in _HINDSIGHT[:3])
    moving = rows["reassigned_customers"] / rows["nodes"]
    trends = [
        all_solved("The problems can be solved to optimality", rows),
        rises("Dearer transport opens more sites", rows, "beta", "sites", [*size, "theta"]),
        falls("Dearer inventory opens fewer sites", rows, "theta", "sites", [*size, "beta"]),
        judged(
            "The scenarios' own optima open other sites, in every problem",
            rows,
            (different > 0).all(),
            f"{figure(different.mean())} sites differ on average",
        ),
        judged(
            "Regret averages about 8% (taken as 4% to 16%)",
            rows,
            0.04 <= regret.mean() <= 0.16,
            f"{percent(regret.mean())} on average, and {percent(worst.max())} at worst",
        ),
        judged(
            "About half of the customers change site with the scenario (taken as 25% to 75%)",
            rows,
            0.25 <= moving.mean() <= 0.75,
            f"{percent(moving.mean(), 0)} on average, and {percent(moving.max(), 0)} at most",
        ),
    ]
    data = lab.differs("Its scenarios are not available: these are drawn in its manner.")
    return Study(rows[[*size, "beta", "theta", *OUTCOME, *_HINDSIGHT]], data, trends)
