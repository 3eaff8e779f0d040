"""The outcome of solving or evaluating: plain data that can be pickled and saved."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd


def _table(*columns: str) -> Any:
    return field(default_factory=lambda: pd.DataFrame(columns=list(columns)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A design, its exact cost, and how far from the optimum it can be.

    `objective` is the evaluator's price of the design, `bound` a proved lower bound on any design,
    and `gap` is (objective − bound) / objective. What is unknown is None. `status` is "optimal"
    only if the gap is within the one asked for.
    """

    model: str
    variant: str
    method: str
    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    costs: dict[str, float] = field(default_factory=dict)
    # Terms added through `Model.add_cost`. They are not in `objective` or `costs`; with them,
    # `bound` and `gap` refer to `total`.
    user_costs: dict[str, float] = field(default_factory=dict)
    user_values: dict[str, float] = field(default_factory=dict)
    sites: pd.DataFrame = _table("site")
    assignments: pd.DataFrame = _table("customer", "site")
    policies: pd.DataFrame = _table("site", "order_quantity", "safety_stock", "reorder_point")
    extra_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    location: tuple[float, float] | None = None
    violations: tuple[str, ...] = ()  # why the instance or the given design is infeasible
    notes: tuple[str, ...] = ()
    statistics: dict[str, Any] = field(default_factory=dict)
    history: pd.DataFrame = _table("seconds", "objective", "bound", "gap")

    @property
    def open_sites(self) -> list[str]:
        return list(self.sites["site"])

    @property
    def total(self) -> float | None:
        """The objective plus the user's own cost terms."""
        return None if self.objective is None else self.objective + sum(self.user_costs.values())
