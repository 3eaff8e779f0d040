"""A frontier on matplotlib axes: the cost at each point, over its stacked parts."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from locinv_conic.display import digest
from locinv_conic.display.network import INK, UNSERVED, part_colour
from locinv_conic.display.outcome import Outcome
from locinv_conic.display.words import printable

_MOST_TICKS, _LONGEST_TICK, _LONGEST_TITLE = 20, 16, 70


def plot_frontier(
    points: Sequence[tuple[str, Outcome]], title: str, parts: Sequence[str], ax: Axes | None
) -> Axes:
    """The points are evenly spaced, in the order given."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8.5, 4), layout="constrained")[1]
    results = [result for _, result in points]
    below = np.zeros(len(points))
    for position, part in enumerate(parts):
        costs = np.nan_to_num([result.costs.get(part, 0.0) for result in results], posinf=0)
        colour, name = part_colour(position), digest.label(part)
        ax.bar(range(len(points)), costs, 0.7, bottom=below, color=colour, label=name)
        below += costs
    _draw_curve(ax, results)
    _draw_frame(ax, [tick for tick, _ in points], title)
    return ax


def _draw_curve(ax: Axes, results: list[Outcome]) -> None:
    """A line drops from each unproved point to its bound."""
    costs = np.array([result.objective for result in results], dtype=float)
    ax.plot(costs, color=INK, marker="o", markersize=5, label="total")
    if not np.isnan(costs).all():
        best = int(np.nanargmin(costs))
        ring: dict[str, Any] = {
            "marker": "o",
            "markersize": 12,
            "fillstyle": "none",
            "linestyle": "",
        }
        ax.plot(best, costs[best], color=INK, label="cheapest", **ring)
    else:
        ax.set_yticks([])
    unproved = [
        k for k, r in enumerate(results) if r.status != "optimal" and not math.isnan(costs[k])
    ]
    if unproved:
        bounds = [results[k].bound or 0.0 for k in unproved]
        ax.vlines(unproved, bounds, costs[unproved], color="#cf3f4f", label="not proved")
    for position in np.flatnonzero(np.isnan(costs)).tolist():
        word = "infeasible" if results[position].status == "infeasible" else "no design found"
        place: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "ha": "center",
            "va": "bottom",
        }
        ax.text(position, 0.03, word, rotation=90, color=UNSERVED, **place)


def _draw_frame(ax: Axes, ticks: list[str], title: str) -> None:
    shown = range(0, len(ticks), math.ceil(len(ticks) / _MOST_TICKS) or 1)
    texts = [printable(ticks[k])[:_LONGEST_TICK] for k in shown]
    crowded = sum(map(len, texts)) > 60
    ax.set_xticks(shown, texts, parse_math=False, rotation=45 * crowded)
    ax.set_xlabel(printable(title)[:_LONGEST_TITLE], parse_math=False)
    ax.set(ylabel="yearly cost", xlim=(-0.6, max(len(ticks), 1) - 0.4), axisbelow=True)
    ax.yaxis.set_major_formatter(FuncFormatter(lambda cost, _: f"{cost:,.10g}"))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="#e4e7eb", linewidth=0.6)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9, reverse=True)
