"""Pictures of an ablation: a colour for each choice of cuts, dashed where they are root only."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from locinv_conic.experiments.charts import add_legend, colour, literal, panels
from locinv_conic.experiments.summaries import SETTING, SOLVED

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_INSTANCES = 9
_CLOSED = 0.01  # percent


def plot_profiles(runs: pd.DataFrame) -> Figure:
    """Performance profiles: the share of runs solved within a factor of the fastest setting.

    A run that is not solved never counts.

    `runs` is the table from `ablate`, whose example uses this.
    """
    ratios = performance_ratios(runs)
    forms = list(ratios["formulation"].unique())
    figure, axes = panels(1, len(forms), sharey=True)
    widest = 1.3 * max(2.0, ratios["ratio"].replace(np.inf, 1.0).max())
    for (form, cuts, place), group in ratios.groupby(SETTING, sort=False):
        factors = np.unique([1.0, *group["ratio"][np.isfinite(group["ratio"])], widest])
        shares = [100 * (group["ratio"] <= factor).mean() for factor in factors]
        axes[0, forms.index(form)].step(factors, shares, where="post", **_style(runs, cuts, place))
    for ax, form in zip(axes[0], forms, strict=False):
        ax.set_xscale("log", base=2)
        ax.set(title=form, xlabel="time ÷ the fastest setting's", xlim=(1, widest), ylim=(-3, 103))
        ax.xaxis.set_major_formatter("{x:g}")
    axes[0, 0].set_ylabel("runs solved (%)")
    add_legend(figure, "cuts")
    return figure


def performance_ratios(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, each with its `ratio` to the fastest on its instance and seed.

    Leaving out the instances that a cut does not apply to would flatter it, so there it takes the
    time of the same program without cuts. A setting that applies nowhere is left out, and so is one
    that was not run on every instance.
    """
    runs = runs[
        runs.groupby(SETTING)["instance"].transform("nunique") == runs["instance"].nunique()
    ]
    runs = runs.assign(applies=runs["status"] != "not_applicable")
    runs = runs[runs.groupby(SETTING)["applies"].transform("any")]
    case = [runs["instance"], runs["seed"]]
    seconds = runs["seconds"].where(runs["status"].isin(SOLVED))
    plain = seconds.where(runs["cuts"] == "none").groupby([*case, runs["formulation"]])
    seconds = seconds.where(runs["applies"], plain.transform("min"))
    return runs.assign(ratio=(seconds / seconds.groupby(case).transform("min")).fillna(np.inf))


def plot_bounds(runs: pd.DataFrame) -> Figure:
    """How the bound rises to the best design's cost, for the first seed and up to 9 instances.

    `runs` is the table from `ablate`, whose example uses this.
    """
    from matplotlib.ticker import LogLocator

    best = runs.groupby("instance")["objective"].min()
    runs = runs[(runs["seed"] == runs["seed"].iloc[0]) & runs["history"].notna()]
    names = list(runs["instance"].unique())[:_MOST_INSTANCES]
    forms = list(runs["formulation"].unique())
    figure, axes = panels(len(names), len(forms), 2.7, sharex="row", sharey=True)
    for run in runs[runs["instance"].isin(names)].itertuples():
        ax = axes[names.index(run.instance), forms.index(run.formulation)]
        ax.set_title(f"{literal(run.instance)}, {run.formulation}", fontsize=10)
        if run.history and best[run.instance] > 0:
            seconds, bounds = np.array([*run.history, (run.seconds, run.bound)], dtype=float).T
            gaps = np.maximum(100 * (1 - bounds / best[run.instance]), _CLOSED)
            ax.step(seconds, gaps, where="post", **_style(runs, run.cuts, run.separation))
    for ax in axes.flat:
        ax.set(xscale="log", yscale="log", ylim=(130, 0.7 * _CLOSED))
        first, last = ax.get_xlim()
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if last < 300 * first else (1,)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_major_formatter("{x:g}%")
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)
    for ax in axes[-1]:
        ax.set_xlabel("seconds")
    for ax in axes[:, 0]:
        ax.set_ylabel("bound, below the best design")
    add_legend(figure, "cuts")
    return figure


def _style(runs: pd.DataFrame, cuts: str, place: str) -> dict[str, Any]:
    choices = list(runs.loc[runs["status"] != "not_applicable", "cuts"].unique())
    return {
        "color": colour(choices.index(cuts)),
        "linestyle": "--" if place == "root" else "-",
        "linewidth": 1.4,
        "label": cuts + ", root only" * (place == "root"),
    }
