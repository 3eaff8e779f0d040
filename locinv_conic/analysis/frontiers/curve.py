"""A frontier's points, as results, a table, text and JSON."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any

import pandas as pd

from locinv_conic.analysis.findings import Findings
from locinv_conic.analysis.frontiers.axes import Axis
from locinv_conic.display import digest, records
from locinv_conic.display.words import (
    counted,
    decimals_for,
    flush_right,
    gap_percent,
    number,
    percent,
)
from locinv_conic.errors import listed
from locinv_conic.options import SMALLEST_GAP
from locinv_conic.result import FORMAT, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGURES = ("status", "objective", "bound", "gap", "seconds")
_ENDINGS = {
    "optimal": "proved optimal",
    "infeasible": "proved infeasible",
    "time_limit": "stopped by the time limit",
}


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Findings):
    """The least yearly cost at each point of an axis. `frontier[value]` is that point's `Result`.

    Attributes:
        axis: what was varied. Its `values` include those that Ctrl-C kept from being solved.
        results: a `Result` for each of `values`.
        notes: what the points' instances assumed or ignored, and what qualifies every design.
    """

    axis: Axis
    results: tuple[Result, ...]
    notes: tuple[str, ...] = ()

    @property
    def values(self) -> tuple[Any, ...]:
        """The value at each point that was solved, in the order given."""
        return self.axis.values[: len(self.results)]

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the frontier early."""
        stopped = any(result.status == "interrupted" for result in self.results)
        return stopped or len(self.results) < len(self.axis.values)

    @property
    def cheapest(self) -> Any:
        """The value whose design costs least; None if no point has a design."""
        position = self.cheapest_position
        return None if position is None else self.values[position]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each point: the value, `status`, `objective`, `bound`, `gap`, `seconds`, the
        number of `sites`, a `cost_` column for each part, `open_sites` and a `note`."""
        rows = [
            {"sites": len(result.sites) if result.has_design else None}
            | {self.axis.column: value}
            | {name: getattr(result, name) for name in _FIGURES}
            | {f"cost_{part}": cost for part, cost in result.costs.items()}
            | {"open_sites": result.open_sites, "note": " ".join(result.violations + result.notes)}
            for value, result in self.points
        ]
        costs = [f"cost_{part}" for part in self.parts]
        columns = dict.fromkeys(
            [self.axis.column, *_FIGURES, "sites", *costs, "open_sites", "note"]
        )
        table = pd.DataFrame(rows, columns=list(columns))
        return table.astype({"sites": "Int64"} | dict.fromkeys([*_FIGURES[1:], *costs], float))

    @property
    def points(self) -> list[tuple[Any, Result]]:
        """Each value with its `Result`."""
        return list(zip(self.values, self.results, strict=True))

    @property
    def parts(self) -> list[str]:
        """The parts of the cost at any point."""
        return list(dict.fromkeys(part for result in self.results for part in result.costs))

    @property
    def cheapest_position(self) -> int | None:
        costs = {k: r.objective for k, r in enumerate(self.results) if r.objective is not None}
        return min(costs, key=costs.__getitem__, default=None)

    @property
    def drawing_order(self) -> list[int]:
        """The points' positions: numbers from low to high, and then the rest as given."""

        def place(position: int) -> tuple[bool, float]:
            value = self.values[position]
            return (False, float(value)) if isinstance(value, Real) else (True, 0.0)

        return sorted(range(len(self.results)), key=place)

    def plot(self, ax: Axes | None = None, *, parts: bool = True) -> Axes:
        """Draw the cost at each point, and return the axes.

        Args:
            ax: the axes to draw on; by default, those of a new figure.
            parts: stack the cost's parts from zero. Without them, the curve fills the axes.
        """
        from locinv_conic.display.frontier_plot import plot_frontier

        points = [(self.axis.tick(self.values[k]), self.results[k]) for k in self.drawing_order]
        return plot_frontier(points, self.axis.title, self.parts if parts else [], ax)

    def to_dict(self) -> dict[str, Any]:
        """The points without their assignments, in JSON's own types. What is unknown is None."""
        names = (*_FIGURES, "open_sites", "costs", "violations", "notes")
        points = [
            {"value": value}
            | {name: getattr(result, name) for name in names}
            | {name: found for name in ("rules", "sizes") if len(found := getattr(result, name))}
            for value, result in self.points
        ]
        varied = {"varied": self.axis.column} | ({"rule": self.axis.rule} if self.axis.rule else {})
        rest = {"not_solved": self.axis.values[len(points) :], "notes": self.notes}
        return records.plain({"format": FORMAT} | varied | {"points": points} | rest)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, value: Any) -> Result:
        if value not in self.values:
            raise KeyError(f"The frontier has no point {value!r}, only {listed(self.values)}.")
        return self.results[self.values.index(value)]

    # Python would otherwise iterate by asking for the points 0, 1, 2 and so on.
    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def verdict(self) -> list[str]:
        """Which point is cheapest, and how much is proved."""
        endings = Counter(dict.fromkeys(_ENDINGS.values(), 0))
        endings.update(_ENDINGS.get(result.status, "not proved") for result in self.results)
        endings["not reached before Ctrl-C"] = len(self.axis.values) - len(self.results)
        tally = ", ".join(f"{count:,} {ending}" for ending, count in endings.items() if count)
        proof = f"{counted(len(self.axis.values), 'point')}: {tally}."
        best = self.cheapest_position
        if best is None:
            return ["No point has a design.", proof]
        proved = {r.status for r in self.results} <= {"optimal", "infeasible"}
        found = "" if proved and not self.interrupted else " found"
        where, cost = self.axis.label(self.values[best]), number(self.results[best].objective)
        return [
            f"The cheapest point{found} is {where}, at {cost} a year.",
            proof + self._doubt(best),
        ]

    def _doubt(self, best: int) -> str:
        """On a flat curve, points that are each within their gap may still be in another order."""
        least = (self.results[best].objective or 0.0) * (1 - SMALLEST_GAP)
        rivals = [
            self.axis.label(value)
            for position, (value, result) in enumerate(self.points)
            if position != best and result.status != "infeasible" and (result.bound or 0) < least
        ]
        return f" The bounds leave room for {listed(rivals, 3)} to be cheaper." if rivals else ""

    def _lines(self) -> list[str]:
        reasons = [
            f"Infeasible, {self.axis.label(value)}: {' '.join(result.violations[:2])}"
            for value, result in self.points
            if result.status == "infeasible"
        ]
        return [*self.verdict(), *reasons]

    def _tables(self) -> dict[str, pd.DataFrame]:
        table, name = self.table, "sites" if self.axis.kind == "sites" else self.axis.title
        ticks = {name: flush_right(map(self.axis.tick, self.values))}
        least = table["objective"].min()
        decimals = decimals_for(least)

        def money(column: pd.Series) -> list[str]:
            return flush_right(number(cost, decimals) for cost in column)

        extra = table["objective"] - least
        overview = ticks | {
            "status": table["status"].map(digest.label),
            **({} if self.axis.kind == "sites" else {"sites": table["sites"]}),
            "cost": money(table["objective"]),
            "extra cost": money(extra),
            "extra": flush_right(map(percent, extra / least)),
            "gap": flush_right(gap_percent(result.gap) for result in self.results),
            "sites that change": self.changes(),
        }
        by_part = ticks | {part: money(table[f"cost_{part}"]) for part in self.parts}
        tables = {f"Yearly cost against {self.axis.title}": overview}
        tables |= {"Its parts": by_part} if self.parts else {}
        return {title: pd.DataFrame(t).iloc[self.drawing_order] for title, t in tables.items()}

    def changes(self, most: int = 2) -> list[str]:
        """For each point, what changes from the one before it on the curve that has a design."""
        found = [""] * len(self.results)
        order = [k for k in self.drawing_order if self.results[k].has_design]
        for before, after in pairwise(order):
            found[after] = _changes(self.results[before], self.results[after], most)
        return found


def _changes(before: Result, after: Result, most: int) -> str:
    old, new, sizes = set(before.open_sites), set(after.open_sites), before.sizes
    moves = {
        "open": [site for site in after.open_sites if site not in old],
        "close": [site for site in before.open_sites if site not in new],
        "resize": [site for site, size in after.sizes.items() if sizes.get(site, size) != size],
    }
    return "; ".join(f"{verb} {listed(sites, most)}" for verb, sites in moves.items() if sites)
