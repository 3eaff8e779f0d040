"""Why a simulated design leaves what the model promised."""

import pandas as pd

from locinv_conic.analysis.simulation.estimates import Run, falling_short
from locinv_conic.display.words import number
from locinv_conic.errors import listed
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.result import Result

# A shortfall in service of this size is worth a remark even if it is not sure.
_WORRYING = 0.03


def notes_on(
    problem: RiskPooling, result: Result, runs: list[Run], stocks: pd.DataFrame, period: float
) -> list[str]:
    """`stocks` is the runs' table, and `period` the days in each total of a history, or 0."""
    notes = [f"The design breaks a limit: {line}" for line in result.violations[:5]]
    notes += _explanations(problem, runs, stocks, replayed=period > 0)
    low = stocks["service_level"] < stocks["service_level_model"] - _WORRYING
    unsure = low & ~falling_short(stocks)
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
    return notes


def _explanations(
    problem: RiskPooling, runs: list[Run], stocks: pd.DataFrame, replayed: bool
) -> list[str]:
    """The model's assumptions that fail at the stocks whose service falls short."""
    short = [run for run, fails in zip(runs, falling_short(stocks), strict=True) if fails]
    review = max(run.stock.policy.review for run in runs)
    causes = {
        "Demand comes in lumps at {}: stock is already below the reorder point when an order is "
        "placed, and large demands are likelier than a normal curve allows. The model counts "
        "neither.": (lambda run: run.stock.variance > 0.05 * run.stock.mean * run.stock.deviation),
        "At {}, stock falls past the reorder point between reviews, which the design does not "
        f"allow for. Solve with the setting review_period={review:g}, and it will.": (
            lambda run: (
                (run.stock.policy.review - run.stock.review_period) * run.stock.mean
                > 0.05 * run.stock.deviation
            )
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
