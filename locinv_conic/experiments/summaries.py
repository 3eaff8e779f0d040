"""An ablation's runs in a few figures, with time-outs counted against their setting."""

import numpy as np
import pandas as pd

from locinv_conic.display.words import UNKNOWN, number, percent, printable
from locinv_conic.options import CUTS

SETTING = ["formulation", "cuts", "separation"]
SOLVED = ("optimal", "infeasible")

# The shifts keep trivial runs from deciding a mean.
SECONDS_SHIFT, NODES_SHIFT = 1.0, 10.0


def summarise(runs: pd.DataFrame, *, by_instance: bool = True) -> pd.DataFrame:
    """A row for each setting that applies, for each instance or over all of them.

    `seconds` and `nodes` are shifted geometric means over every run. One that is not solved counts
    with the time limit and the nodes it had reached, so both understate a setting whose `solved`
    is less than its `runs`. `time_ratio` is against the first setting, on the runs that both have.

    `runs` is the table from `ablate`, whose example uses this.
    """
    keys = ["instance"] * by_instance + SETTING
    order = runs[keys].drop_duplicates()
    runs = runs[runs["status"] != "not_applicable"]
    solved = runs["status"].isin(SOLVED)
    runs = runs.assign(
        solved=solved,
        seconds=runs["seconds"].where(solved, np.fmax(runs["seconds"], runs["time_limit"])),
        cuts_added=runs.filter([f"{cut}_cuts" for cut in CUTS]).sum(axis=1, min_count=1),
    )
    groups = runs.groupby(keys, sort=False)
    table = groups.agg(
        runs=("status", "size"),
        solved=("solved", "sum"),
        root_gap=("root_gap", "mean"),
        root_gap_closed=("root_gap_closed", "mean"),
        cuts_added=("cuts_added", "mean"),
        nodes=("nodes", lambda nodes: shifted_geometric_mean(nodes, NODES_SHIFT)),
        seconds=("seconds", lambda seconds: shifted_geometric_mean(seconds, SECONDS_SHIFT)),
    )
    ratios = [_time_ratio(group, runs, by_instance) for _, group in groups]
    return order.merge(table.assign(time_ratio=np.array(ratios, dtype=float)).reset_index())


def shifted_geometric_mean(values: pd.Series, shift: float) -> float:
    return float(np.exp(np.log(values + shift).mean()) - shift)


def setting_names(runs: pd.DataFrame) -> pd.Series:
    place = runs["separation"].map({"root": ", root only"}).fillna("")
    return runs["formulation"] + ", cuts: " + runs["cuts"] + place


def markdown(summary: pd.DataFrame) -> str:
    """The summary as a table that suits a terminal too. ≥ marks what time-outs cut short."""
    more = ["≥ " if cut_short else "" for cut_short in summary["solved"] < summary["runs"]]

    def at_least(column: str, decimals: int) -> list[str]:
        texts = [number(value, decimals) for value in summary[column]]
        return [t if t == UNKNOWN else sign + t for sign, t in zip(more, texts, strict=True)]

    names = {name: list(summary[name]) for name in ("instance", *SETTING) if name in summary}
    names["separation"] = [UNKNOWN if place == "none" else place for place in names["separation"]]
    figures = {
        "solved": [f"{a}/{b}" for a, b in zip(summary["solved"], summary["runs"], strict=True)],
        "root gap": [percent(gap, 2) for gap in summary["root_gap"]],
        "closed": [percent(share, 0) for share in summary["root_gap_closed"]],
        "cuts added": [number(count, 0) for count in summary["cuts_added"]],
        "nodes": at_least("nodes", 0),
        "seconds": at_least("seconds", 2),
        "ratio": [number(ratio, 2) for ratio in summary["time_ratio"]],
    }
    if "instance" not in summary:
        # Settings apply to different instances, so only paired figures compare over all of them.
        figures = {title: figures[title] for title in ("solved", "ratio")}
    columns = [
        _column(title, cells, title in figures) for title, cells in (names | figures).items()
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def _column(title: str, cells: list[str], right: bool) -> list[str]:
    texts = [printable(text).replace("|", "\\|") for text in (title, *cells)]
    width = max(map(len, texts))
    texts = [text.rjust(width) if right else text.ljust(width) for text in texts]
    return [texts[0], "-" * (width - right) + ":" * right, *texts[1:]]


def _time_ratio(group: pd.DataFrame, runs: pd.DataFrame, by_instance: bool) -> float:
    if by_instance:
        runs = runs[runs["instance"] == group["instance"].iloc[0]]
    first = runs[(runs[SETTING] == runs[SETTING].iloc[0]).all(axis=1)]
    both = group.merge(first, on=["instance", "seed"], suffixes=("", "_first"))
    ours, theirs = (
        shifted_geometric_mean(both[column], SECONDS_SHIFT)
        for column in ("seconds", "seconds_first")
    )
    return ours / theirs if theirs else np.nan
