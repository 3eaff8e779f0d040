"""What uncertainty costs: regret by scenario, and the value of planning for it or of foresight."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.algorithms import risk_pooling
from locinv_conic.analysis.designs import matched, pooling_problem
from locinv_conic.analysis.findings import Findings
from locinv_conic.analysis.mean_value import mean_value_problem, with_sites_of
from locinv_conic.display import records
from locinv_conic.display.words import counted, flush_right, number, percent
from locinv_conic.errors import InputError, listed
from locinv_conic.options import Options
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.cost import scenario_costs
from locinv_conic.problems.pooling.data import Design
from locinv_conic.result import FORMAT, Result
from locinv_conic.solving import evaluate, result_of, solve_problem
from locinv_conic.tables import Instance, as_instance
from locinv_conic.tracker import Tracker

OUT_OF_TIME = "ran out of time, so the figures are estimates."

_PLANS = ("perfect_information", "stochastic", "mean_value")


@dataclass(frozen=True, eq=False, repr=False)
class Regret(Findings):
    """A design seen with hindsight. What could not be found is NaN.

    Attributes:
        result: the design that was examined.
        scenarios: a row for each: its `weight`, the design's `cost` if it happens, its own
            `optimum` and the `bound` that proves it, `regret` (cost / optimum − 1), the number of
            `sites` in its own optimum and of `sites_different` from the design's.
        reassigned_customers: how many are served from different sites in different scenarios.
        plans: the `expected_cost` with `perfect_information`, of the `stochastic` optimum, and of
            the sites chosen for the `mean_value` scenario (infinite if they cannot cope).
        optima: each scenario's own best design, by the scenario's name.
    """

    result: Result
    scenarios: pd.DataFrame
    reassigned_customers: int
    plans: pd.DataFrame
    notes: tuple[str, ...] = ()
    optima: dict[str, Result] = field(default_factory=dict)

    @property
    def value_of_stochastic_solution(self) -> float:
        """What planning for every scenario saves over planning for their mean, per year."""
        return self._excess("mean_value", "stochastic")

    @property
    def value_of_perfect_information(self) -> float:
        """What knowing the scenario before choosing sites would save, per year."""
        return self._excess("stochastic", "perfect_information")

    @property
    def overview(self) -> pd.DataFrame:
        """One row, with the columns of Table 6 in Snyder, Daskin and Teo (2007) and both values."""
        spreads = {
            f"{column}_{statistic}": self.scenarios[column].agg(statistic)
            for column in ("sites_different", "regret")
            for statistic in ("mean", "min", "max")
        }
        row = {
            "customers": self.result.assignments["customer"].nunique(),
            "scenarios": len(self.scenarios),
            **spreads,
            "reassigned_customers": self.reassigned_customers,
            "value_of_stochastic_solution": self.value_of_stochastic_solution,
            "value_of_perfect_information": self.value_of_perfect_information,
        }
        return pd.DataFrame([row])

    def to_dict(self) -> dict[str, Any]:
        """The findings in JSON's own types. What is unknown or infinite is None."""
        tables = {"overview": self.overview, "scenarios": self.scenarios, "plans": self.plans}
        head = {"format": FORMAT, "open_sites": self.result.open_sites}
        return records.plain(head | tables | {"notes": self.notes})

    def _excess(self, plan: str, over: str) -> float:
        costs = dict(zip(self.plans["plan"], self.plans["expected_cost"].tolist(), strict=True))
        same = math.isclose(costs[plan], costs[over], rel_tol=1e-12) and costs[over] < math.inf
        return 0.0 if same else costs[plan] - costs[over]

    def _lines(self) -> list[str]:
        if not self.result.has_design:
            return ["There is no design whose regret could be measured."]
        regrets, stochastic = self.scenarios["regret"], self.value_of_stochastic_solution
        worth = "unlimited" if stochastic == math.inf else f"{number(stochastic)} a year"
        return [
            f"Regret is {percent(regrets.mean())} on average over "
            f"{counted(len(regrets), 'scenario')}, and {percent(regrets.max())} at worst.",
            f"Customers whose site depends on the scenario: {self.reassigned_customers:,}",
            f"Value of the stochastic solution: {worth}",
            f"Value of perfect information: {number(self.value_of_perfect_information)} a year",
        ]

    def _tables(self) -> dict[str, pd.DataFrame]:
        regrets = flush_right(map(percent, self.scenarios["regret"]))
        return {
            "Scenarios": self.scenarios.assign(regret=regrets).drop(columns="bound"),
            "Plans": self.plans.assign(
                plan=[plan.replace("_", " ") for plan in self.plans["plan"]]
            ),
        }


def regret(
    instance: Instance,
    design: Any = None,
    *,
    gap: float = Options.gap,
    time_limit: float | None = None,
) -> Regret:
    """Measure a design against each scenario's own optimum, and value planning and foresight.

    Args:
        design: in any form that `evaluate` takes. The default is the optimum.
        gap: for each solve. A value below this share of the cost cannot be told from 0.
        time_limit: seconds for all the solves together.

    Example:
        >>> import locinv_conic as lc
        >>> found = lc.regret(lc.example("scenarios"))
        >>> found.scenarios["regret"].round(2).tolist()  # cost / own optimum − 1
        [0.01, 0.06, 0.04]
    """
    instance = as_instance(instance)
    problem = pooling_problem(instance, "Regret compares scenarios")
    if not problem.scenarios:
        raise InputError(
            "Regret compares scenarios, and the instance has none. Add a scenarios table, or draw "
            "some with locinv_conic.with_scenarios."
        )
    solver = _Solver(problem, Options(gap=gap, time_limit=time_limit))
    result = solver.whole(problem) if design is None else evaluate(instance, design)
    notes = [f"The design breaks a limit: {line}" for line in result.violations[:5]]
    if not result.has_design:
        return _without_design(result)

    chosen = matched(problem, result)
    _check_complete(problem, chosen)
    free = replace(problem, max_regret=None)
    if problem.max_regret is not None:
        notes.append("The plans and their two values leave max_regret out.")
    solved = design is None and problem.max_regret is None
    with solver.clock.catching_ctrl_c():
        alone = _each_alone(free, chosen, np.ones(1), solver)
        found = [
            _with_foresight(free, chosen, alone, solver),
            result.objective if solved else _cost(solver.solve(free, chosen)),
            _planned_for_the_mean(free, solver),
        ]
    # Each plan could copy the next, so a solve that left a gap never makes a value negative.
    costs = np.array(found, dtype=float)
    costs = np.minimum(costs, np.fmin.accumulate(costs[::-1])[::-1])
    plans = dict(zip(_PLANS, costs.tolist(), strict=True))
    if solver.clock.interrupted:
        raise KeyboardInterrupt
    if plans["mean_value"] == math.inf:
        notes.append("No plan made for the mean scenario can meet the limits in every scenario.")
    if solver.unproved:
        notes.append(f"{counted(solver.unproved, 'solve')} {OUT_OF_TIME}")
    table = pd.DataFrame({"plan": list(plans), "expected_cost": list(plans.values())})
    optima = {
        name: result_of(free.scenario_alone(s), own, own.design)
        for s, (name, own) in enumerate(zip(problem.scenarios, alone, strict=True))
    }
    by_scenario = _by_scenario(problem, chosen, alone)
    return Regret(result, by_scenario, _moving(chosen), table, tuple(notes), optima)


def _check_complete(problem: RiskPooling, design: Design) -> None:
    """A design that leaves customers out is cheap, and would seem to beat every optimum."""
    left_out = np.flatnonzero((problem.required & (design.site_of < 0)).any(axis=(0, 1)))
    if len(left_out):
        raise InputError(
            f"The design gives {listed(problem.siting.customers.names_of(left_out))} no site in "
            "some scenario, so its cost cannot be set against an optimum."
        )


class _Solver:
    """Solves one problem after another on one clock, and counts those that stay unproved."""

    def __init__(self, problem: RiskPooling, options: Options) -> None:
        self.options, self.clock = options, Tracker(problem.price, options)
        self.unproved = 0
        # The solves still to come: each scenario (twice for periods), the whole, two for the mean.
        self.waiting = len(problem.scenarios) * (1 if _are_probabilities(problem) else 2) + 3

    def whole(self, problem: RiskPooling) -> Result:
        """The hardest solve, which gets half of the time."""
        result = solve_problem(problem, replace(self.options, time_limit=self.clock.remaining / 2))
        if result.status == "interrupted":
            raise KeyboardInterrupt
        self.unproved += result.status not in ("optimal", "infeasible")
        return result

    def solve(self, problem: RiskPooling, start: Design | None = None) -> Tracker:
        tracker = self.clock.branch_off(problem.price, min(1.0, 2 / max(self.waiting, 1)))
        self.waiting -= 1
        if start is not None:
            tracker.offer(start)
        if problem.obstacles():
            tracker.raise_bound(math.inf)
        elif not tracker.interrupted:
            risk_pooling.solve(problem, self.options, tracker)
        self.unproved += not tracker.proved
        return tracker


def _cost(solved: Tracker) -> float:
    """Infinite if no design exists, and NaN if none was found."""
    return math.nan if solved.design is None and not solved.proved else solved.objective


def _are_probabilities(problem: RiskPooling) -> bool:
    return math.isclose(problem.weight.sum(), 1.0)


def _each_alone(
    problem: RiskPooling, design: Design, weight: Floats, solver: _Solver
) -> list[Tracker]:
    """Each scenario's own solve starts from the design, so that no regret is negative."""
    return [
        solver.solve(
            replace(problem.scenario_alone(s), weight=weight),
            design.in_scenario(s),
        )
        for s in range(len(problem.scenarios))
    ]


def _with_foresight(
    problem: RiskPooling, design: Design, alone: list[Tracker], solver: _Solver
) -> float:
    """The mean of the scenarios' optima. A period is first stretched over the whole horizon."""
    if not _are_probabilities(problem):
        alone = _each_alone(problem, design, problem.weight.sum(keepdims=True), solver)
    return float(np.average([_cost(solved) for solved in alone], weights=problem.weight))


def _planned_for_the_mean(problem: RiskPooling, solver: _Solver) -> float:
    """The expected cost of the mean scenario's sites, with all else chosen as well as can be."""
    mean = solver.solve(mean_value_problem(problem))
    if mean.design is None:
        return _cost(mean)
    return _cost(solver.solve(with_sites_of(problem, mean.design)))


def _by_scenario(problem: RiskPooling, design: Design, alone: list[Tracker]) -> pd.DataFrame:
    costs, optima = scenario_costs(problem, design), np.array([_cost(own) for own in alone])
    with np.errstate(divide="ignore", invalid="ignore"):
        regrets = np.where(np.isclose(costs, optima, rtol=1e-12, atol=0), 0.0, costs / optima - 1)

    def locations(chosen: Design) -> set[int]:
        return set(problem.siting.location[chosen.is_open].tolist())

    sites = [None if own.design is None else locations(own.design) for own in alone]
    return pd.DataFrame(
        {
            "scenario": problem.scenarios,
            "weight": problem.weight,
            "cost": costs,
            "optimum": optima,
            "bound": [min(own.bound, own.objective) for own in alone],
            "regret": np.where(np.isfinite(optima), regrets, np.nan),
            "sites": [np.nan if own is None else len(own) for own in sites],
            "sites_different": [
                np.nan if own is None else len(own ^ locations(design)) for own in sites
            ],
        }
    )


def _moving(design: Design) -> int:
    elsewhere = (design.site_of >= 0) & (design.site_of != design.site_of.max(axis=0))
    return int(elsewhere.any(axis=(0, 1)).sum())


def _without_design(result: Result) -> Regret:
    columns = ["weight", "cost", "optimum", "bound", "regret", "sites", "sites_different"]
    plans = pd.DataFrame({"plan": _PLANS})
    scenarios = pd.DataFrame(columns=["scenario", *columns], dtype=float)
    notes = result.violations or ("The solve stopped before it found a design.",)
    return Regret(result, scenarios, 0, plans.assign(expected_cost=math.nan), notes)
