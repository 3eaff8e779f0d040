"""What each rule costs: the saving if it alone were dropped."""

import math
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from locinv_conic.algorithms.warm_start import WarmStart
from locinv_conic.analysis.designs import check_result
from locinv_conic.analysis.findings import Findings
from locinv_conic.analysis.frontiers.axes import has_nested_limits, without_rules
from locinv_conic.display import records
from locinv_conic.display.words import counted, decimals_for, flush_right, number, percent
from locinv_conic.errors import InputError
from locinv_conic.options import Options
from locinv_conic.result import Result
from locinv_conic.solving import evaluate, solve_problem
from locinv_conic.tables import Instance, as_instance
from locinv_conic.tracker import clock

_COLUMNS = ["name", "binding", "cost", "least", "most", "proved"]


@dataclass(frozen=True, eq=False, repr=False)
class RuleCosts(Findings):
    """What a design's rules cost, in money a year.

    Attributes:
        table: a row for each rule: its `name`, whether it is `binding`, and its `cost`, the saving
            that was found without it. The saving between the two true optima lies from `least` to
            `most`. `proved` says that both solves closed their gaps.
        together: the same figures for dropping every rule, which need not be the sum of the rows.
        objective: the cost with all the rules.
    """

    table: pd.DataFrame
    together: dict[str, Any]
    objective: float
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The findings in JSON's own types."""
        return records.plain({"rules": self.table, "together": self.together, "notes": self.notes})

    def in_words(self) -> pd.DataFrame:
        """The `rule`, its yearly `cost` and that cost's `share`, as text. A range is unproved."""
        decimals = decimals_for(self.objective)

        def cost(row: dict[Any, Any]) -> str:
            if row["proved"]:
                return number(row["cost"], decimals)
            return f"{number(row['least'], decimals)} to {number(row['most'], decimals)}"

        rows: list[dict[Any, Any]] = self.table.to_dict("records")
        rows.append(self.together | {"name": "all rules together"})
        shares = [row["cost"] / (self.objective or 1) if row["proved"] else None for row in rows]
        return pd.DataFrame(
            {
                "rule": [row["name"] for row in rows],
                "cost": flush_right(map(cost, rows)),
                "share": flush_right(percent(share, 2) for share in shares),
            }
        )

    def _lines(self) -> list[str]:
        cost = self.in_words()["cost"].iloc[-1].strip()
        return [f"Dropping the {counted(len(self.table), 'rule')} would save {cost} a year."]

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Saving without each rule": self.in_words()}


def rule_costs(
    instance: Instance, result: Result, *, gap: float = Options.gap, time_limit: float | None = None
) -> RuleCosts:
    """Solve again without each rule in turn, to find what it costs a year.

    Sites come whole, so a rule that has some room left can still cost money. Every rule is
    therefore examined, and not only those that bind.

    Args:
        result: from `solve` on this instance.
        gap: for each solve. A cost below this share of the objective cannot be told from 0.
        time_limit: seconds for all the solves together.

    Example:
        >>> import pandas as pd
        >>> import locinv_conic as lc
        >>> rules = pd.DataFrame({"name": ["few sites"], "measure": "open_sites", "at_most": 3})
        >>> instance = lc.example("planner").replace(rules=rules)
        >>> found = lc.rule_costs(instance, lc.solve(instance))
        >>> bool(found.table["cost"].item() > 0)
        True
    """
    options = Options(gap=gap, time_limit=time_limit)
    instance = as_instance(instance)
    check_result(instance.problem, result)
    if "rules" not in instance.tables:
        raise InputError("The instance has no rules, so there is no rule's cost to find.")
    checked = evaluate(instance, result) if result.has_design else result
    if checked.objective is None or checked.violations:
        raise InputError("A rule's cost is measured from a design that meets the rules.")
    binding = checked.rules.groupby("name", sort=False)["binding"].any()
    savings = _Savings(instance, result, options, waiting=len(binding) + 1)
    together = savings.without(list(binding.index))
    # Dropping some of the rules saves no more than dropping more, so one solve may clear many.
    if has_nested_limits(instance):
        savings.start.looser = savings.start.last
    slack = list(binding.index[~binding])
    cleared = savings.without(slack) if len(slack) > 1 else None
    rows = [
        {"name": name, "binding": binds}
        | (cleared if not binds and cleared and _is_free(cleared) else savings.without([name]))
        for name, binds in binding.items()
    ]
    notes = ("Terms added to the model are left out of every solve without a rule.",)
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return RuleCosts(table, together, checked.objective, notes * bool(result.user_costs))


def _is_free(saving: dict[str, Any]) -> bool:
    return saving["proved"] and saving["cost"] == 0


class _Savings:
    """Solves without some rules, on one clock, and never the same problem twice."""

    def __init__(self, instance: Instance, result: Result, options: Options, waiting: int) -> None:
        self.instance, self.result, self.options, self.waiting = instance, result, options, waiting
        self.deadline = clock() + (math.inf if options.time_limit is None else options.time_limit)
        self.start = WarmStart()
        self.known: dict[tuple[str, ...], dict[str, Any]] = {}

    def without(self, names: list[str]) -> dict[str, Any]:
        if tuple(names) not in self.known:
            self.known[tuple(names)] = self._saving(self._solve(names))
        return self.known[tuple(names)]

    def _solve(self, names: list[str]) -> Result:
        seconds = max(0.0, self.deadline - clock()) * min(1.0, 2 / max(self.waiting, 1))
        self.waiting -= 1
        problem = without_rules(self.instance, names).problem
        freed = solve_problem(problem, replace(self.options, time_limit=seconds), None, self.start)
        if freed.status == "interrupted":
            raise KeyboardInterrupt
        return freed

    def _saving(self, freed: Result) -> dict[str, Any]:
        """The given design meets the rules that remain, so no saving is negative."""
        cost = self.result.objective or 0.0
        found = cost if freed.objective is None else min(cost, freed.objective)
        return {
            "cost": 0.0 if math.isclose(cost, found, rel_tol=1e-9) else cost - found,
            "least": max(0.0, (self.result.bound or 0.0) - found),
            "most": max(0.0, cost - (freed.bound or 0.0)),
            "proved": self.result.status == freed.status == "optimal",
        }
