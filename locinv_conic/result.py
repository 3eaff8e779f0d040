"""The outcome of solving or evaluating: plain data that can be pickled and saved."""

from __future__ import annotations

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from locinv_conic.display import notebook, records, text
from locinv_conic.display.words import gap_percent, number
from locinv_conic.errors import InputError
from locinv_conic.files import as_path, atomic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT = 1

_TABLES = ("sites", "assignments", "policies", "history")


def _empty(*columns: str) -> Callable[[], pd.DataFrame]:
    return lambda: pd.DataFrame(columns=list(columns))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A design, its exact cost, and how far from the optimum it can be.

    Costs are per year, in the input's currency. What is unknown is None, or NaN in a table.

    Attributes:
        status: "optimal" only if the gap is within the one asked for; otherwise "feasible",
            "time_limit", "interrupted" or "infeasible".
        objective: the design's cost, from the evaluator.
        bound: a proved lower bound on the cost of any design.
        gap: (objective − bound) / objective.
        costs: the objective by part.
        sites: a row for each open site j.
        assignments: a row for each customer i, product and scenario, with its site if it has one.
        policies: a row for each stock, with its order quantity Q, safety stock z t and reorder
            point L D + z t, in units.
        violations: why the instance or the given design is infeasible.
        seconds: wall time in the solve, without compiling and imports.
        compile_seconds: what the solve spent on compiling kernels, or on interpreting them.

    Example:
        >>> import locinv_conic as lc
        >>> result = lc.solve(lc.example("planner"))
        >>> result.status, len(result.open_sites), result.bound <= result.objective
        ('optimal', 5, True)
        >>> result.save("result.json")
        >>> lc.Result.load("result.json").objective == result.objective
        True
    """

    model: str
    variant: str
    method: str
    status: str
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float = 0.0
    compile_seconds: float = 0.0
    costs: dict[str, float] = field(default_factory=dict)
    # Terms added through `Model.add_cost`. They are not in `objective` or `costs`; with them,
    # `bound` and `gap` refer to `total`.
    user_costs: dict[str, float] = field(default_factory=dict)
    user_values: dict[str, float] = field(default_factory=dict)
    sites: pd.DataFrame = field(default_factory=_empty("site"))
    assignments: pd.DataFrame = field(default_factory=_empty("customer", "site"))
    policies: pd.DataFrame = field(
        default_factory=_empty("site", "order_quantity", "safety_stock", "reorder_point")
    )
    extra_tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    location: tuple[float, float] | None = None
    violations: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    statistics: dict[str, Any] = field(default_factory=dict)
    history: pd.DataFrame = field(default_factory=_empty("seconds", "objective", "bound", "gap"))

    @property
    def open_sites(self) -> list[str]:
        """The names of the sites with x_j = 1."""
        return list(self.sites["site"])

    @property
    def sizes(self) -> dict[str, str]:
        """The size in which each site opens, for the sites that have sizes."""
        sized = self.sites.reindex(columns=["site", "size"]).dropna()
        return dict(zip(sized["site"], sized["size"], strict=True))

    @property
    def rules(self) -> pd.DataFrame:
        """Each rule's `value` in this design, its limits, and whether it is `binding`."""
        columns = ["name", "measure", "value", "at_least", "at_most", "binding"]
        return self.extra_tables.get("rules", pd.DataFrame(columns=columns))

    @property
    def total(self) -> float | None:
        """The objective plus the user's own cost terms."""
        return None if self.objective is None else self.objective + sum(self.user_costs.values())

    @property
    def has_design(self) -> bool:
        """False if the instance is infeasible, or the solve stopped before it found a design."""
        return self.objective is not None or len(self.sites) > 0

    def summary(self, *, rows: int | None = text.ROWS) -> str:
        """The verdict, costs, sites and policies as text. Tables are cut after `rows` rows."""
        return text.summary(self, rows)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        product: str | None = None,
        scenario: str | None = None,
        labels: bool = True,
    ) -> Axes:
        """Draw the network, over land outlines if it has latitudes and longitudes.

        Args:
            ax: the axes to draw on; by default, those of a new figure.
            product: whose assignments to draw; by default, the first product's.
            scenario: likewise.
            labels: name the open sites, as far as there is room.
        """
        from locinv_conic.display.map_plot import plot_network

        return plot_network(self, ax, {"product": product, "scenario": scenario}, labels)

    def to_dict(self) -> dict[str, Any]:
        """The whole result in JSON's own types. What is unknown or infinite is None."""
        first = ("model", "method", "status", "objective", "bound", "gap", "seconds", "open_sites")
        names = (*first, "assignments", "costs", "policies", *(f.name for f in fields(self)))
        data = {"format": FORMAT} | {name: getattr(self, name) for name in names}
        data |= {
            name: getattr(self, name) for name in ("rules", "sizes") if len(getattr(self, name))
        }
        if self.location is None and self.model != "planar":
            del data["location"]
        tables = {name: getattr(self, name) for name in _TABLES} | self.extra_tables
        data["empty_tables"] = {name: list(t) for name, t in tables.items() if not len(t)}
        return records.plain(data)

    def to_json(self) -> str:
        """`to_dict` as strict JSON."""
        return records.dumps(self.to_dict())

    def save(self, path: str | Path) -> None:
        """Write the JSON to a file, from which `Result.load` reads it back."""
        with atomic(path) as scratch:
            scratch.write_text(self.to_json() + "\n", encoding="utf-8")

    @classmethod
    def load(cls, path: str | Path) -> Result:
        """Read a saved result, or the result.json in a report's folder."""
        path = as_path(path)
        path = path / "result.json" if path.is_dir() else path
        data = _read_json(path)
        try:
            return cls(**_fields_from(data))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            fault = f"it has no {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(f"{path} is not a whole result: {fault}.") from error

    def __repr__(self) -> str:
        parts = [self.model, self.status]
        if self.has_design:
            parts += [f"objective={number(self.objective)}", f"sites={len(self.sites)}"]
        if self.gap is not None:
            parts.append(f"gap={gap_percent(self.gap)}")
        return f"Result({', '.join(parts)})"

    def _repr_html_(self) -> str:
        return notebook.html(self)


def _read_json(path: Path) -> dict[str, Any]:
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not a saved result: it is not JSON ({error}).") from error
    if not isinstance(data, dict) or "format" not in data:
        raise InputError(f'{path} is not a saved result: it has no "format".')
    if data["format"] != FORMAT:
        raise InputError(
            f"{path} has format {data['format']!r}, and this version of locinv reads format "
            f"{FORMAT}. A newer version may read it."
        )
    return data


def _fields_from(data: dict[str, Any]) -> dict[str, Any]:
    """Keys that a later version adds are passed over, and those it may drop have defaults."""
    values = {f.name: data[f.name] for f in fields(Result) if f.name in data}
    values |= {name: data[name] for name in ("model", "method", "status", "assignments")}
    values.setdefault("variant", data["model"])
    if "sites" not in values:
        values["sites"] = [{"site": name} for name in data["open_sites"]]
        for row in values["sites"] if "sizes" in data else ():
            row["size"] = data["sizes"].get(row["site"])
    if "rules" in data:
        values["extra_tables"] = values.get("extra_tables", {}) | {"rules": data["rules"]}
    empty = data.get("empty_tables", {})
    for name in _TABLES:
        rows = values.pop(name, None)
        if rows or name in empty:
            values[name] = records.frame_of(rows, empty.get(name))
    values["extra_tables"] = {
        name: records.frame_of(rows, empty.get(name))
        for name, rows in values.get("extra_tables", {}).items()
    }
    for name in ("violations", "notes", "location"):
        if values.get(name) is not None:
            values[name] = tuple(values[name])
    costs = values.get("costs", {})
    values["costs"] = {part: math.nan if cost is None else cost for part, cost in costs.items()}
    return values
