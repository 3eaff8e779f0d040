"""A simulation's batches as estimates with confidence intervals."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from locinv_conic.analysis.simulation.stocks import Stock
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.result import Result

CONFIDENCE = 0.95

RATES = ("service_level", "fill_rate")
ESTIMATE = ("model", "simulated", "low", "high")
# A shortfall in service is worth a remark if it is both sure and at least this large.
_NOTABLE = 0.005


@dataclass(frozen=True, eq=False)
class Run:
    """One stock's batches: the fields of `Batch` and the yearly cost of `transport`."""

    stock: Stock
    batches: pd.DataFrame
    reorder_point_needed: float
    deviation: float  # of the demand that the reorder point had to cover
    trials: float  # how many separate lead times the batches span; infinite if nothing is random


def estimate(model: float, amounts: Floats, per: Floats | None = None) -> list[float]:
    """The `ESTIMATE` of a mean over batches, or of a rate: the ratio of two such means."""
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
    service = estimate(promised[0], batches["covered"], batches["demand"])
    fill_rate = estimate(promised[1], batches["filled"], batches["demand"])
    service[2] = min(service[2], service[1] * ((1 - CONFIDENCE) / 2) ** (1 / trials))
    if fill_rate[2] == 1:
        fill_rate[2] = service[2]
    return {"service_level": service, "fill_rate": fill_rate}


def stock_table(runs: list[Run]) -> pd.DataFrame:
    rows = []
    for run in runs:
        stock, batches = run.stock, {name: c.to_numpy() for name, c in run.batches.items()}
        policy, demand = stock.policy, batches["demand"]
        estimates = {
            **_rates((stock.promised_service, stock.promised_fill_rate), batches, run.trials),
            "on_hand": estimate(stock.promised_on_hand, batches["on_hand"]),
        }
        row: dict[str, object] = {**stock.labels, "daily_demand": demand.mean()}
        row |= {"order_quantity": policy.quantity, "reorder_point": policy.reorder_point}
        for name, values in estimates.items():
            row |= zip((f"{name}_model", name, f"{name}_low", f"{name}_high"), values, strict=True)
        row |= {"undershoot": stock.undershoot, "reorder_point_needed": run.reorder_point_needed}
        rows.append(row)
    return pd.DataFrame(rows)


def network_table(problem: RiskPooling, result: Result, runs: list[Run]) -> pd.DataFrame:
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
        for name in ("fixed", "tooling", "supply", "unserved")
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
        **{name: estimate(*part) for name, part in parts.items()},
    }
    return pd.DataFrame.from_dict(rows, "index", float, list(ESTIMATE)).rename_axis("measure")


def falling_short(stocks: pd.DataFrame) -> pd.Series:
    """Among many stocks some look short by chance, so the margin grows with their number."""
    tail = (1 - CONFIDENCE) / 2
    margin = stocks["service_level_high"] - stocks["service_level"]
    margin *= ndtri(tail / len(stocks)) / ndtri(tail)
    return stocks["service_level_model"] - stocks["service_level"] > np.maximum(margin, _NOTABLE)
