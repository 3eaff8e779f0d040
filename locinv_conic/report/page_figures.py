"""The page's headline figures and its cost breakdown, as text and widths."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from locinv_conic.display import digest
from locinv_conic.display.network import part_colour
from locinv_conic.display.words import UNKNOWN, decimals_for, gap_percent, number, percent
from locinv_conic.report.reach import mean_distance, unserved_share
from locinv_conic.result import Result

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison

TITLES = {"today": "Today", "sequential": "Locate first"}

_SAVINGS = {"today": "Saving on today", "sequential": "Saving on locate first"}


class Tile(NamedTuple):
    title: str
    value: str
    detail: str
    tone: str = ""


def title_of(result: Result) -> str:
    """A design is called the optimum only when that is proved."""
    if result.method == "evaluate":
        return "Given design"
    return "Optimum" if result.status == "optimal" else "Best found"


def tiles(
    result: Result,
    comparison: Comparison | None,
    distance_unit: str,
    weights: Mapping[str, float] | None = None,
) -> list[Tile]:
    """`weights` are the scenarios'."""
    found = [Tile("Yearly cost", number(result.total), title_of(result))]
    today = None
    if comparison is not None and not result.violations:
        found += [_saving(comparison, name) for name in TITLES if name in comparison.savings]
        today = comparison.designs.get("today")
    sites_today = f"{len(today.sites):,} today" if today else ""
    found.append(Tile("Open sites", f"{len(result.sites):,}", sites_today))
    if distance := mean_distance(result.assignments, weights or {}, distance_unit):
        before = today and mean_distance(today.assignments, weights or {}, distance_unit)
        detail = f"{before} today" if before else "Weighted by demand"
        found.append(Tile("Average distance", distance, detail))
    if share := unserved_share(result.assignments, weights or {}):
        found.append(Tile("Not served", percent(share), "Of all units"))
    if result.gap is not None:
        found.append(Tile("Gap", gap_percent(result.gap), "The most left to save"))
    return found


def _saving(comparison: Comparison, name: str) -> Tile:
    """A design that breaks a limit is no fair rival, so its tile gets no colour."""
    before, after = comparison.costs.loc["total", [name, "optimum"]]
    broken = f"{TITLES[name]} breaks a limit" if comparison.designs[name].violations else ""
    if math.isnan(before - after):
        return Tile(_SAVINGS[name], UNKNOWN, broken or "Not found in time")
    decimals = decimals_for(before)
    saving = round(before - after, decimals)
    if broken:
        return Tile(_SAVINGS[name], number(saving, decimals), broken)
    share = f"{percent(saving / before)} of its cost" if before else ""
    tone = "good" if saving > 0 else "bad" if saving < 0 else ""
    return Tile(_SAVINGS[name], number(saving, decimals), share, tone)


def cost_breakdown(result: Result, comparison: Comparison | None) -> dict[str, Any]:
    """A bar for each design, and a table with a row for each part of the cost."""
    own = digest.cost_table(result).set_index("part")
    costs = pd.DataFrame(index=own.index)
    for name, title in TITLES.items():
        if comparison is not None and name in comparison.costs:
            costs[title] = comparison.costs[name].rename(digest.label).astype(float)
    costs = costs.dropna(axis=1, how="all")
    costs[title_of(result)] = own["cost"]
    parts = costs.iloc[:-1]
    largest = parts[(parts > 0) & (parts < math.inf)].sum().max()
    decimals = decimals_for(largest)
    colours = list(map(part_colour, range(len(costs))))

    def bar(title: str, column: pd.Series) -> dict[str, Any]:
        pieces = [
            {"title": f"{part}: {number(cost)}", "width": _width(cost, largest), "colour": colour}
            for (part, cost), colour in zip(column.iloc[:-1].items(), colours, strict=False)
        ]
        return {"title": title, "total": number(column.iloc[-1], decimals), "pieces": pieces}

    rows = [
        {
            "part": part[:1].upper() + part[1:],
            "cells": [number(cost, decimals) for cost in row],
            "share": percent(share),
            "width": _width(share, 1.0),
            "colour": colour,
        }
        for (part, row), share, colour in zip(costs.iterrows(), own["share"], colours, strict=True)
    ]
    return {"titles": list(costs), "bars": [bar(*item) for item in costs.items()], "rows": rows}


def _width(amount: float, whole: float) -> str:
    return f"{amount / whole:.2%}" if whole > 0 and 0 < amount < math.inf else "0"
