"""What a simulation found, as tables and as text."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from locinv_conic.analysis.findings import Findings
from locinv_conic.analysis.simulation.estimates import (
    CONFIDENCE,
    ESTIMATE,
    RATES,
    Run,
    falling_short,
    network_table,
    stock_table,
)
from locinv_conic.analysis.simulation.explanations import notes_on
from locinv_conic.display import records
from locinv_conic.display.cells import decimals_of
from locinv_conic.display.digest import LAYERS, label
from locinv_conic.display.words import counted, decimals_for, flush_right, number, percent
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.result import FORMAT, Result


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Findings):
    """Achieved service and cost beside the model's, with 95% confidence intervals.

    `service_level` is the share of orders that arrive before stock runs out, and `fill_rate` the
    share of demand met from stock at once.

    Attributes:
        result: the design that was simulated.
        network: by `measure` (the two rates, weighted by demand, each yearly cost and `total`):
            `model`, `simulated`, and the interval's `low` and `high`.
        stocks: a row for each site, product and scenario: its policy; `service_level`, `fill_rate`
            and mean stock `on_hand`, each also with `_model`, `_low` and `_high`; the expected
            `undershoot`; and the `reorder_point_needed` to keep the promised service level.
        shared_stocks: where products share a safety stock, the same for each site's products as
            one stock. Otherwise empty.
        review: the most days between two looks at a stock; 0 for a continuous watch.
    """

    result: Result
    source: str
    network: pd.DataFrame
    stocks: pd.DataFrame
    shared_stocks: pd.DataFrame
    notes: tuple[str, ...] = ()
    review: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        """The findings in JSON's own types. What is unknown is None."""
        tables = {"stocks": self.stocks, "shared_stocks": self.shared_stocks}
        head = {"format": FORMAT, "source": self.source, "network": self.network.reset_index()}
        return records.plain(head | tables | {"notes": self.notes})

    def _lines(self) -> list[str]:
        service, short = self.network.loc["service_level"], falling_short(self.stocks).sum()
        verdict = f"{short:,} of {counted(len(self.stocks), 'stock')}" if short else "No stock"
        verb = "are" if short > 1 else "is"
        return [
            f"Service level {percent(service['simulated'])} against a promised "
            f"{percent(service['model'])}. {verdict} {verb} shown to fall short.",
            f"From {self.source}; intervals at {percent(CONFIDENCE, 0)} confidence.",
            f"Days between checks of the stock: up to {self.review:g}."
            if self.review
            else "Stock is watched all the time. If it is checked daily, set review_period=1.",
        ]

    def _tables(self) -> dict[str, pd.DataFrame]:
        decimals = decimals_for(self.network.loc["total", "model"])
        rows = [
            [percent(x, 2) if measure in RATES else number(x, decimals) for x in row]
            for measure, row in self.network.iterrows()
        ]
        network = pd.DataFrame(rows, columns=list(ESTIMATE)).apply(flush_right)
        network.insert(0, "measure", [label(measure) for measure in self.network.index])
        return {
            "Network": network,
            "Stocks, worst service first": _readable(self.stocks),
            "Each site's products as one stock": _readable(self.shared_stocks),
        }


def tabulate(
    problem: RiskPooling,
    result: Result,
    runs: list[Run],
    shared: list[Run],
    source: str,
    period: float,
) -> Simulation:
    """`period` is the days in each total of a history, or 0 for sampled demand."""
    stocks, shared_stocks = stock_table(runs), stock_table(shared)
    notes = notes_on(problem, result, runs, stocks, period)
    network = network_table(problem, result, runs)
    review = max(run.stock.policy.review for run in runs)
    return Simulation(result, source, network, stocks, shared_stocks, tuple(notes), review)


def _readable(stocks: pd.DataFrame) -> pd.DataFrame:
    if stocks.empty:
        return stocks
    stocks = stocks.sort_values("service_level", kind="stable")

    def with_margin(rate: str) -> list[str]:
        pairs = zip(stocks[rate], stocks[rate] - stocks[f"{rate}_low"], strict=True)
        return flush_right(
            "-" if math.isnan(x) else f"{percent(x)} ± {percent(m)}" for x, m in pairs
        )

    decimals = decimals_of(stocks["reorder_point"])
    points = {"reorder_point": stocks["reorder_point"], "needed": stocks["reorder_point_needed"]}
    return stocks.filter(["site", *LAYERS]).assign(
        promised=flush_right(map(percent, stocks["service_level_model"])),
        service_level=with_margin("service_level"),
        fill_rate=with_margin("fill_rate"),
        **{name: flush_right(number(x, decimals) for x in c) for name, c in points.items()},
    )
