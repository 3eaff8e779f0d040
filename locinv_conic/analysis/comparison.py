"""Today's network, locate-first-stock-later and the optimum, side by side."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.analysis.designs import check_result
from locinv_conic.analysis.findings import Findings
from locinv_conic.analysis.sequential import sequential
from locinv_conic.display.digest import LAYERS, label
from locinv_conic.display.words import counted, number, percent
from locinv_conic.errors import listed
from locinv_conic.result import Result
from locinv_conic.solving import evaluate, named_design
from locinv_conic.tables import Instance, as_instance

_TITLES = {"today": "today's network", "sequential": "locating first and stocking later"}
_MOST_BREACHES = 5


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Findings):
    """What a design changes and what it saves.

    Attributes:
        designs: the results named "today" (if there is a baseline), "sequential" and "optimum".
        notes: what qualifies the figures.
    """

    designs: dict[str, Result]
    notes: tuple[str, ...] = ()

    @property
    def costs(self) -> pd.DataFrame:
        """Yearly costs: a row for each part and for the total, a column for each design."""
        columns = {name: design.costs for name, design in self.designs.items()}
        parts = list(dict.fromkeys(part for costs in columns.values() for part in costs))
        table = pd.DataFrame(columns, index=parts, dtype=float)
        table.loc["total"] = np.array([d.objective for d in self.designs.values()], dtype=float)
        return table.replace(np.inf, np.nan).rename_axis("part")

    @property
    def savings(self) -> dict[str, float | None]:
        """The money saved each year against each other design; None if that does not fit."""
        return {
            name: None if design.violations else self._difference(name)
            for name, design in self.designs.items()
            if name != "optimum"
        }

    @property
    def opened(self) -> list[str]:
        """Sites that the optimum adds to today's, or else to the sequential design's."""
        return _only_in(self.designs["optimum"], self._before)

    @property
    def closed(self) -> list[str]:
        """Sites that the optimum drops, likewise."""
        return _only_in(self._before, self.designs["optimum"])

    @property
    def moved(self) -> pd.DataFrame:
        """Who changes site: `customer`, `from_site`, `to_site`, and any product and scenario.

        Demand that is not served has no site.
        """
        before, after = self._before.assignments, self.designs["optimum"].assignments
        layers = [layer for layer in LAYERS if layer in before and layer in after]
        keys = ["customer", *layers]
        if before.empty or after.empty:
            return pd.DataFrame(columns=["customer", "from_site", "to_site"])
        before = before[[*keys, "site"]].rename(columns={"site": "from_site"})
        after = after[[*keys, "site"]].rename(columns={"site": "to_site"})
        both = after.merge(before, on=keys, how="left")
        changed = both[both["from_site"].fillna("") != both["to_site"].fillna("")]
        return changed[["customer", "from_site", "to_site", *layers]].reset_index(drop=True)

    @property
    def _reference(self) -> str:
        return "today" if "today" in self.designs else "sequential"

    @property
    def _before(self) -> Result:
        return self.designs[self._reference]

    def _difference(self, name: str) -> float | None:
        cost, ours = self.designs[name].objective, self.designs["optimum"].objective
        return None if cost is None or ours is None else cost - ours

    def _lines(self) -> list[str]:
        lines = [f"Against {_TITLES[name]}: {self._verdict(name)}." for name in self.savings]
        if self._before.has_design and self.designs["optimum"].has_design:
            lines.append(f"Changes from {_TITLES[self._reference]}: {self._changes()}.")
        for name in self.savings:
            breaches = self.designs[name].violations
            lines += [f"  Limit broken ({name}): {line}" for line in breaches[:_MOST_BREACHES]]
            if len(breaches) > _MOST_BREACHES:
                lines.append(f"  ... and {len(breaches) - _MOST_BREACHES:,} more")
        return lines

    def _verdict(self, name: str) -> str:
        design, difference = self.designs[name], self._difference(name)
        if design.violations:
            priced = "" if design.objective is None else f"; it costs {number(design.objective)}"
            return f"that design does not fit the limits{priced}"
        if difference is None or design.objective is None:
            return (
                "there is no design to compare" if design.has_design else "none was found in time"
            )
        if abs(difference) <= 1e-9 * design.objective:
            return "the cost is the same"
        share = percent(abs(difference) / design.objective if design.objective else None)
        amount = f"{number(abs(difference))} a year ({share})"
        return f"saves {amount}" if difference > 0 else f"costs more, by {amount}"

    def _changes(self) -> str:
        moved = self.moved["customer"].nunique()
        changes = [f"open {listed(self.opened)}"] if self.opened else []
        changes += [f"close {listed(self.closed)}"] if self.closed else []
        before, after = self._before.sizes, self.designs["optimum"].sizes
        resized = [site for site, size in after.items() if before.get(site, size) != size]
        changes += [f"resize {listed(resized)}"] if resized else []
        changes += [f"change a supplier of {listed(fed)}"] if (fed := self._resupplied()) else []
        changes += [f"move {counted(moved, 'customer')}"] if moved else []
        if self._before.location != self.designs["optimum"].location:
            changes.append("move the depot")
        return "; ".join(changes) or "the same sites serve the same customers"

    def _resupplied(self) -> list[str]:
        before, after = self._before.policies, self.designs["optimum"].policies
        if "supplier" not in before or "supplier" not in after:
            return []
        keys = ["site", *(layer for layer in LAYERS if layer in after)]
        links = (table[[*keys, "supplier"]].dropna().drop_duplicates() for table in (before, after))
        both = pd.merge(*links, on=keys)
        return list(both["site"][both["supplier_x"] != both["supplier_y"]].unique())

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"Yearly cost compared": self.costs.rename(index=label).reset_index()}
        return tables | ({"Customers moved": self.moved} if "today" in self.designs else {})


def compare(
    instance: Instance, result: Result, *, baseline: Any = None, time_limit: float | None = None
) -> Comparison:
    """Set a result beside today's network and beside locating first and stocking later.

    Args:
        result: from `solve` or `evaluate` on this instance.
        baseline: today's design, in any form that `evaluate` takes. The default is the customers'
            `current_site` column, if there is one. A baseline that breaks a limit is priced where
            possible, and its breaches are named.
        time_limit: seconds for finding the sequential design.

    Example:
        >>> import locinv_conic as lc
        >>> instance = lc.example("planner")
        >>> savings = lc.compare(instance, lc.solve(instance)).savings  # money a year
        >>> round(savings["today"], -3)
        174000.0
    """
    instance = as_instance(instance)
    check_result(instance.problem, result)
    baseline = instance.current_design() if baseline is None else baseline
    designs = {} if baseline is None else {"today": evaluate(instance, baseline)}
    known = instance.problem.design_from(named_design(result)) if result.has_design else None
    designs |= {"sequential": sequential(instance.problem, time_limit, known), "optimum": result}
    notes = designs["sequential"].notes
    if result.has_design and result.status != "optimal":
        notes += ("The design under 'optimum' is not proved optimal: a better one may save more.",)
    if result.user_costs:
        notes += ("Cost terms added to the model are left out of the comparison.",)
    return Comparison(designs, notes)


def _only_in(design: Result, other: Result) -> list[str]:
    others = set(other.open_sites)
    return [site for site in design.open_sites if site not in others] if other.has_design else []
