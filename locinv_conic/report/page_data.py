"""The tables and the map, as the JSON that the page's scripts draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.display import cells, digest, outlines, records
from locinv_conic.display.network import (
    INK,
    MAP_COLOURS,
    PALETTE,
    SCHEMATIC,
    Network,
    View,
    lay_out,
    suppliers_of,
    view_of,
    volumes,
)
from locinv_conic.display.words import printable
from locinv_conic.problems.base import Floats
from locinv_conic.result import Result


def page_data(
    designs: Mapping[str, Result], tables: Mapping[str, pd.DataFrame], today: str
) -> dict[str, Any]:
    """`designs` are those to choose from on the map, by title; the first is the report's subject.

    If one has the title `today`, its sites that the first lacks are marked as closing.
    """
    results = list(designs.values())
    first = lay_out(results[0])
    colour_of = dict(zip(results[0].open_sites, first.colours, strict=True))
    networks = [first, *(lay_out(result, colour_of) for result in results[1:])]
    view = view_of(*networks)
    tables = dict(tables)
    drawn: list[dict[str, Any]] = []
    for k, (title, result, network) in enumerate(zip(designs, results, networks, strict=True)):
        suffix = f"_{k}" if k else ""
        tables[f"sites{suffix}"] = result.sites
        tables[f"assignments{suffix}"] = _with_unit_cost(result.assignments)
        tables[f"suppliers{suffix}"] = suppliers_of(result)
        drawn.append({"title": title} | _design(result, network, view, suffix))
        if title == today and first.kind != "schematic":
            closed = ~result.sites["site"].isin(results[0].open_sites).to_numpy()
            tables["closed"] = result.sites[closed]
            drawn[0]["closed"]["points"] = _rounded(network.sites[closed], view)
    return {
        "tables": {key: _table(table) for key, table in tables.items()},
        "map": _background(first, view) | {"designs": drawn},
    }


def _with_unit_cost(assignments: pd.DataFrame) -> pd.DataFrame:
    if not {"cost_to_serve", "annual_demand"} <= set(assignments):
        return assignments
    demand = assignments["annual_demand"]
    return assignments.assign(cost_per_unit=assignments["cost_to_serve"] / demand.where(demand > 0))


def _design(result: Result, network: Network, view: View, suffix: str) -> dict[str, Any]:
    return {
        "sites": {
            "table": f"sites{suffix}",
            "points": _rounded(network.sites, view),
            "size": volumes(result.sites).round(3).tolist(),
            "colour": network.colours.tolist(),
            "supplier": network.inbound.groupby("site")["supplier"]
            .first()
            .reindex(range(len(network.sites)), fill_value=-1)
            .tolist(),
        },
        "customers": {
            "table": f"assignments{suffix}",
            "points": _rounded(network.customers, view),
            "size": volumes(result.assignments).round(3).tolist(),
            "site": network.site_of.tolist(),
        },
        "suppliers": {"table": f"suppliers{suffix}", "points": _rounded(network.suppliers, view)},
        "closed": {"table": "closed", "points": []},
    }


def _background(network: Network, view: View) -> dict[str, Any]:
    found = {"kind": network.kind, "ink": INK, "palette": PALETTE, "colours": MAP_COLOURS}
    found |= {"caption": SCHEMATIC if network.kind == "schematic" else "", **view._asdict()}
    if network.kind == "geographic" and outlines.suit(view.low, view.high):
        # A wide or a tall window shows more than the view.
        size = ((view.high - view.low) * (1, view.aspect)).max()
        spare = size * np.array([0.6, 0.3 / view.aspect])
        layers = outlines.outlines(view.low - spare, view.high + spare)
        found["outlines"] = {key: [x.round(2) for x in lines] for key, lines in layers.items()}
        found["caption"] = outlines.CREDIT
    return records.plain(found)


def _rounded(points: Floats, view: View) -> list[list[float]]:
    """To a millionth of the view, which is under a pixel at any zoom."""
    return points.round(6 - int(np.log10((view.high - view.low).max()))).tolist()


def _table(table: pd.DataFrame) -> dict[str, Any]:
    return {"columns": [_column(column) for _, column in digest.readable(table).items()]}


def _column(column: pd.Series) -> dict[str, Any]:
    found: dict[str, Any] = {"key": column.name, "title": digest.label(column.name).capitalize()}
    if not cells.is_numeric(column):
        codes, names = pd.factorize(column)
        return found | {"names": list(map(printable, names)), "values": codes.tolist()}
    fraction = column.name in cells.FRACTIONS
    decimals = 1 if fraction else min(cells.decimals_of(column), 20)
    values = records.plain(column.round(decimals + 3).tolist())
    return found | {"fraction": fraction, "decimals": decimals, "values": values}
