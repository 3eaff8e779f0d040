"""Run a design's (Q, r) policies, and set what they achieve beside what the model promises."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.analysis.designs import matched, pooling_problem
from locinv_conic.analysis.simulation.estimates import Run
from locinv_conic.analysis.simulation.outcome import Simulation, tabulate
from locinv_conic.analysis.simulation.policy_run import DemandPath, follow
from locinv_conic.analysis.simulation.stocks import Stock, merged, stocks_of
from locinv_conic.errors import InputError
from locinv_conic.options import Options
from locinv_conic.problems.base import Floats
from locinv_conic.result import Result
from locinv_conic.solving import evaluate, solve
from locinv_conic.tables import Instance, as_instance

# A run or a stretch of history spans this many lead times, or its orders would not be independent
# of the next one's.
_LEAD_TIMES = 5
_MOST_STRETCHES = 10


def simulate(
    instance: Instance,
    design: Any = None,
    *,
    history: bool = False,
    review: float | None = None,
    days: float = 365.0,
    runs: int = 20,
    seed: int = 0,
) -> Simulation:
    """Measure service, fill rate and cost under random demand and lead times, or the history.

    Args:
        design: in any form that `evaluate` takes; its policies are those that this instance gives
            it. The default is the optimum.
        history: replay the instance's history in place of sampled demand.
        review: days between looks at the stock. The default is what the design allows for: each
            site's `review_period`, which is 0, a continuous watch, unless it is given.
        days: the length of each sampled run. It is raised to five lead times if it is shorter.
        runs: how many are sampled. Four times as many halve the confidence intervals.
        seed: the same seed gives the same figures.

    Example:
        >>> import locinv_conic as lc
        >>> simulation = lc.simulate(lc.example("capacity"), runs=5)
        >>> bool(simulation.network.loc["service_level", "simulated"] > 0.9)  # of order cycles
        True
    """
    instance = as_instance(instance)
    simulation_of = prepare(instance, history, review, days, runs, seed)
    return simulation_of(solve(instance) if design is None else evaluate(instance, design))


def prepare(
    instance: Instance, history: bool, review: float | None, days: float, runs: int, seed: int
) -> Callable[[Result], Simulation]:
    """Refuse what can be refused before a long solve, and return the function that simulates."""
    _check_arguments(review, days, runs, seed)
    problem = pooling_problem(instance, "A simulation draws uncertain demand")
    source = _Replayed.of(instance) if history else _Sampled(days, runs)

    def simulation_of(result: Result) -> Simulation:
        _check_design(result)
        stocks = list(stocks_of(problem, matched(problem, result), review))
        shared = list(merged(problem, stocks)) if problem.joint_safety_stock else []
        demand, rng = source.long_enough_for(stocks), np.random.default_rng(seed)
        own, joint = ([_run(s, demand, *rng.spawn(1)) for s in group] for group in (stocks, shared))
        return tabulate(problem, result, own, joint, demand.description, demand.period)

    return simulation_of


@dataclass(frozen=True)
class _Sampled:
    days: float
    runs: int
    period = 0.0  # within which the source hides how demand varies

    @property
    def description(self) -> str:
        return f"{self.runs:,} runs of {self.days:,.0f} days of sampled demand"

    def long_enough_for(self, stocks: list[Stock]) -> "_Sampled":
        return _Sampled(math.ceil(max(self.days, _LEAD_TIMES * _longest_wait(stocks))), self.runs)

    def batches(
        self, stock: Stock, rng: np.random.Generator
    ) -> Iterator[tuple[DemandPath, float, float, float]]:
        """Each batch's path, its first and last day, and its yearly cost of transport."""
        for _ in range(self.runs):
            path = DemandPath.sampled(
                stock.mean, stock.variance, self.days, stock.policy.lead_time, rng
            )
            scale = path.total[-1] / (self.days * stock.mean) if stock.mean else 0.0
            yield path, 0.0, self.days, scale * stock.transport_cost


@dataclass(frozen=True)
class _Replayed:
    """The history, cut into stretches whose differences give the confidence intervals."""

    quantities: Floats  # products × customers × periods
    times: Floats  # the days at which the periods begin and end
    stretches: int = _MOST_STRETCHES

    @classmethod
    def of(cls, instance: Instance) -> "_Replayed":
        orders = instance.history
        if orders is None:
            raise InputError(
                "The instance has no history table to replay. Add one, with the columns date, "
                "customer and quantity, or simulate with sampled demand."
            )
        quantities = orders.to_numpy(dtype=float).T.reshape(*instance.problem.mean.shape[1:], -1)
        return cls(quantities, np.cumsum([0.0, *orders.attrs["days"]]))

    @property
    def description(self) -> str:
        return f"{self.times[-1]:,.0f} days of history"

    @property
    def period(self) -> float:
        return np.diff(self.times).max()

    def long_enough_for(self, stocks: list[Stock]) -> "_Replayed":
        days, shortest = self.times[-1], _LEAD_TIMES * _longest_wait(stocks)
        if days < 2 * shortest:
            raise InputError(
                f"The history covers {days:,.0f} days, but judging these lead times takes at "
                f"least {2 * shortest:,.0f}. Simulate with sampled demand instead."
            )
        stretches = int(np.clip(days / max(shortest, self.period), 2, _MOST_STRETCHES))
        return _Replayed(self.quantities, self.times, stretches)

    def batches(
        self, stock: Stock, rng: np.random.Generator
    ) -> Iterator[tuple[DemandPath, float, float, float]]:
        orders = self.quantities[stock.served]
        path = DemandPath.of(self.times, orders.sum(axis=0))
        edges = np.linspace(0, self.times[-1], self.stretches + 1)
        spent = np.interp(edges, self.times, np.cumsum([0.0, *(stock.transport @ orders)]))
        for k, rate in enumerate(np.diff(spent) / np.diff(edges)):
            yield path, edges[k], edges[k + 1], rate


def _run(stock: Stock, demand: _Sampled | _Replayed, rng: np.random.Generator) -> Run:
    rows, needs, weights, days = [], [], [], 0.0
    for path, start, end, transport in demand.batches(stock, rng):
        batch, needed = follow(stock.policy, path, start, end, rng)
        rows.append({**batch._asdict(), "transport": transport})
        days += end - start
        needs.append(needed)
        weights.append(np.full(len(needed), batch.demand))
    needed, enough, spread = np.concatenate(needs), stock.policy.reorder_point, 0.0
    if len(needed):
        share, weight = stock.promised_service, np.concatenate(weights)
        enough = float(np.quantile(needed, share, weights=weight, method="inverted_cdf"))
        spread = float(needed.std())
    lead_time = stock.policy.lead_time if stock.deviation else 0.0
    return Run(
        stock, pd.DataFrame(rows), enough, spread, days / lead_time if lead_time else math.inf
    )


def _longest_wait(stocks: list[Stock]) -> float:
    policies = [stock.policy for stock in stocks]
    return max((p.lead_time + p.lead_time_sd + p.review for p in policies), default=0.0)


def _check_arguments(review: float | None, days: float, runs: int, seed: int) -> None:
    Options(seed=seed)
    if review is not None and not (isinstance(review, Real) and 0 <= review <= 366):
        raise InputError(f"review is {review!r}: give days from 0 (continuous) to 366.")
    if not (isinstance(days, Real) and 1 <= days <= 100_000):
        raise InputError(f"days is {days!r}: give a number from 1 to 100,000.")
    if not (isinstance(runs, Integral) and 2 <= runs <= 10_000):
        raise InputError(f"runs is {runs!r}: give a whole number from 2 to 10,000.")


def _check_design(result: Result) -> None:
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.objective is None or result.assignments["site"].isna().all():
        raise InputError(" ".join(["There is no design to simulate.", *result.violations[:5]]))
