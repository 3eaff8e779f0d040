"""Scenarios side by side: what each asks of the design, and which sites each would choose."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from locinv_conic.display.words import decimals_for, number, percent
from locinv_conic.report import reach
from locinv_conic.result import Result

if TYPE_CHECKING:
    from locinv_conic.analysis import Regret

# The page shows this many; scenario_sites.csv has them all.
MOST_CARDS, _MOST_COLUMNS, _MOST_SITES = 12, 24, 60


def own_designs(regret: Regret | None) -> dict[str, Result]:
    """Each scenario's own best design, where one was found."""
    optima = {} if regret is None else regret.optima
    return {name: own for name, own in optima.items() if own.has_design}


def site_table(result: Result, regret: Regret | None) -> pd.DataFrame:
    """A row for each scenario and each site that the design, or a scenario on its own, opens."""
    own = own_designs(regret)
    sites = dict.fromkeys(site for design in (result, *own.values()) for site in design.open_sites)
    names = [result.assignments["scenario"].unique(), list(sites)]
    index = pd.MultiIndex.from_product(names, names=["scenario", "site"])
    served = result.assignments.groupby(["scenario", "site"])["annual_demand"].sum()
    table = served.reindex(index, fill_value=0.0).reset_index()
    table.insert(2, "in_design", table["site"].isin(result.open_sites))
    if own:
        chosen = [(name, site) for name, design in own.items() for site in design.open_sites]
        table["in_own_best"] = index.isin(chosen)
    return table


def section(
    result: Result, regret: Regret | None, weights: Mapping[str, float], unit: str
) -> dict[str, Any]:
    """A card for each scenario, and a grid of sites by scenarios."""
    groups = result.assignments.groupby("scenario", sort=False)
    own, total = own_designs(regret), sum(weights.values())
    seen = {} if regret is None else regret.scenarios.set_index("scenario").to_dict("index")
    cards = [
        {
            "name": name,
            "weight": percent(weights[name] / total) if total and name in weights else "",
            "facts": _facts(rows, own.get(name), seen.get(name), unit),
        }
        for (name, rows), _ in zip(groups, range(MOST_CARDS), strict=False)
    ]
    return {
        "cards": cards,
        "count": len(groups),
        "alone": bool(own),
        "notes": () if regret is None else regret.notes,
        "grid": _grid(site_table(result, regret), list(own)),
    }


def _facts(
    rows: pd.DataFrame, own: Result | None, seen: dict[str, Any] | None, unit: str
) -> dict[str, str]:
    facts = {"Units a year": number(rows["annual_demand"].sum(), 0)}
    if distance := reach.mean_distance(rows, {}, unit):
        facts["Average distance"] = distance
    if own is None or seen is None:
        return facts | {"Cost to serve": number(rows["cost_to_serve"].sum())}
    decimals = decimals_for(seen["cost"])
    return facts | {
        "This design": number(seen["cost"], decimals),
        "Its own best" + " found" * (own.status != "optimal"): number(seen["optimum"], decimals),
        "Regret": percent(seen["regret"]),
    }


def _grid(table: pd.DataFrame, solved: list[str]) -> dict[str, Any]:
    """The design's sites come first, and among them those that most scenarios choose."""
    scenarios = solved or list(table["scenario"].unique())
    figure = "in_own_best" if solved else "annual_demand"
    cells = table.pivot(index="site", columns="scenario", values=figure)[scenarios]
    sites = table.groupby("site", sort=False)[["in_design"]].first()
    sites["count"] = (cells > 0).sum(axis=1)
    sites = sites.sort_values(["in_design", "count"], ascending=False, kind="stable")
    shown = cells.loc[sites.index[:_MOST_SITES]].iloc[:, :_MOST_COLUMNS]
    rows = [
        {
            "site": site,
            "in_design": sites.loc[site, "in_design"],
            "count": sites.loc[site, "count"],
            "cells": [cell if solved else number(cell, 0) for cell in row],
        }
        for site, row in shown.iterrows()
    ]
    return {
        "scenarios": list(shown),
        "of": len(scenarios),
        "rows": rows,
        "always": list(sites.index[sites["count"] == len(scenarios)]),
        "cut": shown.shape != cells.shape,
    }
