"""Pictures of a sweep: cost and sites against a setting, and how often each site is chosen."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from locinv_conic.display.digest import label
from locinv_conic.errors import InputError, listed
from locinv_conic.experiments.charts import add_legend, colour, literal, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BARS, _MOST_NAMED_LINES = 40, 12


def varied(runs: pd.DataFrame) -> list[str]:
    """The columns that say what was varied."""
    return list(runs.columns[: runs.columns.get_loc("status")])


def value_text(value: Any) -> str:
    if pd.isna(value):
        return "none"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def plot_sweep(runs: pd.DataFrame, x: str | None = None) -> Figure:
    """Cost and the number of sites against the setting `x`, with a line for each of the rest.

    By default `x` is the first setting that was varied. A hollow point is not proved optimal.

    `runs` is the table from `sweep`, whose example uses this.
    """
    names = varied(runs)
    x = x or next((name for name in names if runs[name].nunique(dropna=False) > 1), names[0])
    if x not in names:
        raise InputError(f"{x!r} was not varied: choose from {listed(names)}.")
    others = [name for name in names if name != x and runs[name].nunique(dropna=False) > 1]
    figure, axes = panels(1, 2, 3.4, sharex=True)
    runs = runs.assign(place=_places(runs[x], axes[0])).sort_values("place", kind="stable")
    lines = list(runs.groupby(others, sort=False, dropna=False)) if others else [((), runs)]
    for k, (values, line) in enumerate(lines):
        name = (
            literal(", ".join(map(value_text, values))) if len(lines) <= _MOST_NAMED_LINES else ""
        )
        unproved = (line["status"] != "optimal").to_numpy()
        for ax, column in zip(axes[0], ("objective", "sites"), strict=True):
            places, heights = line["place"].to_numpy(), line[column].astype(float).to_numpy()
            # The space keeps matplotlib from hiding a name that starts with an underscore.
            ax.plot(places, heights, "o-", color=colour(k), ms=5, label=name and f" {name}")
            ax.plot(places[unproved], heights[unproved], "o", color=colour(k), ms=5, mfc="white")
    for ax, title in zip(axes[0], ("yearly cost", "open sites"), strict=True):
        ax.set(xlabel=label(x), ylabel=title)
    axes[0, 0].yaxis.set_major_formatter("{x:,.10g}")
    axes[0, 1].yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    add_legend(figure, ",\n".join(map(label, others)))
    return figure


def site_frequency(runs: pd.DataFrame) -> pd.DataFrame:
    """In how many `runs` each `site` is open, and their `share` of the runs that have a design."""
    designs = runs.loc[runs["objective"].notna(), "open_sites"]
    counts = designs.explode().dropna().value_counts(sort=False)
    table = counts.sort_values(ascending=False, kind="stable").rename_axis("site")
    return table.reset_index(name="runs").assign(share=lambda t: t["runs"] / len(designs))


def plot_site_frequency(runs: pd.DataFrame) -> Figure:
    """How often each site is chosen, for the 40 that are chosen most.

    `runs` is the table from `sweep`, whose example uses this.
    """
    table = site_frequency(runs)
    shown = table.head(_MOST_BARS)
    figure, axes = panels(1, 1, 0.9 + 0.22 * max(len(shown), 3))
    ax, rest = axes[0, 0], len(table) - len(shown)
    ax.barh(range(len(shown)), 100 * shown["share"], color=colour(0))
    ax.set_yticks(range(len(shown)), map(literal, shown["site"]), fontsize=9)
    ax.set(xlim=(0, 100), ylim=(max(len(shown), 1) - 0.4, -0.6))
    ax.set_xlabel(
        "designs that open the site (%)" + f"; {rest:,} more sites not shown" * (rest > 0)
    )
    ax.grid(False, axis="y")
    return figure


def _places(values: pd.Series, axes: Any) -> pd.Series:
    """Numbers stand at their value, on a log scale if they span a lot; anything else in order."""
    if values.dtype.kind in "iuf" and values.notna().all():
        if values.min() > 0 and values.max() >= 50 * values.min():
            axes[0].set_xscale("log")
        elif values.dtype.kind != "f":
            axes[0].xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        return values
    codes, texts = pd.factorize(values.map(value_text))
    slant = {"rotation": 25, "ha": "right"} if sum(map(len, texts)) > 40 else {}
    for ax in axes:
        ax.set_xticks(range(len(texts)), map(literal, texts), **slant)
    return pd.Series(codes, values.index)
