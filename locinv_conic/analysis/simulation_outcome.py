"""What a simulation found: estimates with confidence intervals, and why they leave the model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from locinv_conic.analysis.findings import Findings, flush_right
from locinv_conic.analysis.stocks import Stock
from locinv_conic.display import records
from locinv_conic.display.cells import decimals_of
from locinv_conic.display.digest import LAYERS, label
from locinv_conic.display.words import counted, decimals_for, number, percent
from locinv_conic.errors import listed
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.result import FORMAT, Result

CONFIDENCE = 0.95

_RATES = ("service_level", "fill_rate")
_ESTIMATE = ("model", "simulated", "low", "high")
# A shortfall in service is worth a remark if it is both sure and at least this large.
_NOTABLE = 0.005
# One of this size is worth a remark even if it is not sure.
_WORRYING = 0.03


@dataclass(frozen=True, eq=False)
class Run:
    """One stock's batches: the fields of `Batch` and the yearly cost of `transport`."""

    stock: Stock
    batches: pd.DataFrame
    reorder_point_needed: float
    deviation: float  # of the demand that the reorder point had to cover
    trials: float  # how many separate lead times the batches span; infinite if nothing is random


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
    """

    result: Result
    source: str
    network: pd.DataFrame
    stocks: pd.DataFrame
    shared_stocks: pd.DataFrame
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The findings in JSON's own types. What is unknown is None."""
        tables = {"stocks": self.stocks, "shared_stocks": self.shared_stocks}
        head = {"format": FORMAT, "source": self.source, "network": self.network.reset_index()}
        return records.plain(head | tables | {"notes": self.notes})

    def _lines(self) -> list[str]:
        service, short = self.network.loc["service_level"], _short(self.stocks).sum()
        verdict = f"{short:,} of {counted(len(self.stocks), 'stock')}" if short else "No stock"
        verb = "are" if short > 1 else "is"
        return [
            f"Service level {percent(service['simulated'])} against a promised "
            f"{percent(service['model'])}. {verdict} {verb} shown to fall short.",
            f"From {self.source}; intervals at {percent(CONFIDENCE, 0)} confidence.",
        ]

    def _tables(self) -> dict[str, pd.DataFrame]:
        decimals = decimals_for(self.network.loc["total", "model"])
        rows = [
            [percent(x, 2) if measure in _RATES else number(x, decimals) for x in row]
            for measure, row in self.network.iterrows()
        ]
        network = pd.DataFrame(rows, columns=list(_ESTIMATE)).apply(flush_right)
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
    stocks, shared_stocks = _by_stock(runs), _by_stock(shared)
    notes = [f"The design breaks a limit: {line}" for line in result.violations[:5]]
    notes += _explanations(problem, runs, stocks, replayed=period > 0)
    unsure = (stocks["service_level"] < stocks["service_level_model"] - _WORRYING) & ~_short(stocks)
    if unsure.any():
        notes.append(
            f"Service is well below its promise at {listed(stocks['site'][unsure].unique())}, but "
            "the intervals are too wide to be sure. Sampled demand, in more runs, narrows them."
        )
    if any(0 < run.stock.policy.lead_time < 2 * period for run in runs):
        notes.append(
            f"The history is in totals of up to {period:.3g} days, taken to flow evenly. That "
            "hides much of the variation within so short a lead time, and flatters the service. "
            "Sampled demand does not."
        )
    network = _network(problem, result, runs)
    return Simulation(result, source, network, stocks, shared_stocks, tuple(notes))


def _estimate(model: float, amounts: Floats, per: Floats | None = None) -> list[float]:
    """The `_ESTIMATE` of a mean over batches, or of a rate: the ratio of two such means."""
    base, most = (np.ones(len(amounts)), math.inf) if per is None else (per, 1.0)
    if not base.any():
        return [model, math.nan, math.nan, math.nan]
    mean, count = amounts.sum() / base.sum(), len(amounts)
    error = np.std(amounts - mean * base, ddof=1) / (base.mean() * math.sqrt(count))
    margin = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error
    return [model, mean, max(mean - margin, 0.0), min(mean + margin, most)]


def _rates(
    promised: tuple[float, float], batches: Mapping[str, Floats], trials: float
) -> dict[str, list[float]]:
    """Batches that saw few shortages agree too well, so the count of trials widens the interval."""
    service = _estimate(promised[0], batches["covered"], batches["demand"])
    fill_rate = _estimate(promised[1], batches["filled"], batches["demand"])
    service[2] = min(service[2], service[1] * ((1 - CONFIDENCE) / 2) ** (1 / trials))
    if fill_rate[2] == 1:
        fill_rate[2] = service[2]
    return {"service_level": service, "fill_rate": fill_rate}


def _by_stock(runs: list[Run]) -> pd.DataFrame:
    rows = []
    for run in runs:
        stock, batches = run.stock, {name: c.to_numpy() for name, c in run.batches.items()}
        policy, demand = stock.policy, batches["demand"]
        estimates = {
            **_rates((stock.promised_service, stock.promised_fill_rate), batches, run.trials),
            "on_hand": _estimate(stock.safety_stock + policy.quantity / 2, batches["on_hand"]),
        }
        row: dict[str, object] = {**stock.labels, "daily_demand": demand.mean()}
        row |= {"order_quantity": policy.quantity, "reorder_point": policy.reorder_point}
        for name, values in estimates.items():
            row |= zip((f"{name}_model", name, f"{name}_low", f"{name}_high"), values, strict=True)
        row |= {"undershoot": stock.undershoot, "reorder_point_needed": run.reorder_point_needed}
        rows.append(row)
    return pd.DataFrame(rows)


def _network(problem: RiskPooling, result: Result, runs: list[Run]) -> pd.DataFrame:
    weights = problem.weight[[run.stock.scenario for run in runs]]

    def summed(column: str, price: str | None = None) -> Floats:
        prices = [getattr(run.stock, price) if price else 1.0 for run in runs]
        return (weights * prices) @ np.array([run.batches[column] for run in runs])

    def promised(rate: str) -> float:
        volume = weights * [run.stock.mean for run in runs]
        rates = [getattr(run.stock, rate) for run in runs]
        return float(np.average(rates, weights=volume)) if volume.any() else math.nan

    costs, demand = result.costs, summed("demand")
    ordering = sum(w * r.stock.ordering * r.stock.mean for w, r in zip(weights, runs, strict=True))
    holding = costs["working_inventory"] + costs["safety_stock"] - ordering
    parts: dict[str, tuple[float, Floats]] = {
        name: (costs[name], np.full(len(demand), costs[name]))
        for name in ("fixed", "tooling")
        if name in costs
    }
    parts["transport"] = costs["transport"], summed("transport")
    parts["ordering"] = ordering, summed("demand", "ordering")
    parts["holding"] = holding, summed("on_hand", "holding")
    parts["total"] = sum(costs.values()), np.sum([part for _, part in parts.values()], axis=0)
    counts = {name: summed(name) for name in ("demand", "covered", "filled")}
    trials = sum(run.trials for run in runs if run.trials < math.inf) or math.inf
    rows = {
        **_rates((promised("promised_service"), promised("promised_fill_rate")), counts, trials),
        **{name: _estimate(*part) for name, part in parts.items()},
    }
    return pd.DataFrame.from_dict(rows, "index", float, list(_ESTIMATE)).rename_axis("measure")


def _short(stocks: pd.DataFrame) -> pd.Series:
    """Among many stocks some look short by chance, so the margin grows with their number."""
    tail = (1 - CONFIDENCE) / 2
    margin = stocks["service_level_high"] - stocks["service_level"]
    margin *= ndtri(tail / len(stocks)) / ndtri(tail)
    return stocks["service_level_model"] - stocks["service_level"] > np.maximum(margin, _NOTABLE)


def _explanations(
    problem: RiskPooling, runs: list[Run], stocks: pd.DataFrame, replayed: bool
) -> list[str]:
    """The model's assumptions that fail at the stocks whose service falls short."""
    short = [run for run, fails in zip(runs, _short(stocks), strict=True) if fails]
    causes = {
        "Demand comes in lumps at {}: stock is already below the reorder point when an order is "
        "placed, and large demands are likelier than a normal curve allows. The model counts "
        "neither.": (lambda run: run.stock.variance > 0.05 * run.stock.mean * run.stock.deviation),
        "At {}, stock falls past the reorder point between reviews. The model watches it all the "
        "time; adding the review period to lead_time is a safe allowance.": (
            lambda run: run.stock.policy.review * run.stock.mean > 0.05 * run.stock.deviation
        ),
        "At {}, long lead times are likelier than the model's normal curve allows.": (
            lambda run: run.stock.policy.lead_time_sd > 0.1 * run.stock.policy.lead_time
        ),
        "At {}, demand in the history is larger or varies more over a lead time than the model "
        "takes it to, as with seasons or a trend. The model's days are alike and independent.": (
            lambda run: (
                replayed
                and (
                    run.deviation > 1.15 * run.stock.deviation
                    or run.batches["demand"].mean() > 1.02 * run.stock.mean
                )
            )
        ),
    }
    notes = []
    for sentence, applies in causes.items():
        sites = dict.fromkeys(run.stock.labels["site"] for run in short if applies(run))
        notes += [sentence.format(listed(sites))] if sites else []
    if problem.joint_safety_stock:
        notes.append(
            "With product_correlation, the model keeps one safety stock for all of a site's "
            "products. Its promise holds only if one product can stand in for another, as in the "
            "table of products as one stock. The other figures give each product only its share."
        )
    if problem.safety_curves:
        notes.append("Simulated stock is priced at holding_cost, not by safety_stock_cost.")
    if short:
        notes.append(
            f"Raising those reorder points to what is needed adds {_repair(problem, short)} a year."
        )
    return notes


def _repair(problem: RiskPooling, short: list[Run]) -> str:
    extra = [
        problem.weight[run.stock.scenario]
        * run.stock.holding
        * (run.reorder_point_needed - run.stock.policy.reorder_point)
        for run in short
    ]
    return f"at most {number(sum(extra))} of holding cost"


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
