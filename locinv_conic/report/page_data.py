"""The tables and the map, as the JSON that the page's scripts draw."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from locinv_conic.display import cells, digest, outlines, records
from locinv_conic.display.network import (
    INK,
    MAP_COLOURS,
    PALETTE,
    SCHEMATIC,
    UNSERVED,
    Network,
    View,
    lay_out,
    site_labels,
    suppliers_of,
    view_of,
    volumes,
)
from locinv_conic.display.words import printable
from locinv_conic.problems.base import Floats
from locinv_conic.result import Result

# Once the other designs have more rows than this, they leave out each customer's own figures.
_MOST_DETAILED_ROWS = 300_000
_ESSENTIAL = ("customer", "site", *digest.LAYERS, "annual_demand")


class Choice(NamedTuple):
    """A design that the map can show. One that is made for a single `scenario` names it."""

    title: str
    result: Result
    is_today: bool = False
    scenario: str | None = None


class Arrays:
    """The page's long lists as JSON, each stored once however many designs share it."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}

    def add(self, values: list[Any]) -> dict[str, int]:
        """What stands for the list in the page's data."""
        text = json.dumps(values, separators=(",", ":"), allow_nan=False)
        return {"array": self._places.setdefault(text, len(self._places))}

    def as_json(self) -> str:
        """Safe inside a script element, which only a "<" could end."""
        return f"[{','.join(self._places)}]".replace("<", "\\u003c")


def page_data(
    choices: Sequence[Choice], tables: Mapping[str, pd.DataFrame], distance_unit: str
) -> tuple[dict[str, Any], Arrays]:
    """The first choice is the report's subject. Today's sites that it lacks are marked closing."""
    subject, arrays = choices[0].result, Arrays()
    networks = _networks(choices)
    first = networks[0]
    view = view_of(*networks)
    brief = sum(len(choice.result.assignments) for choice in choices[1:]) > _MOST_DETAILED_ROWS
    tables, drawn = dict(tables), []
    for k, (choice, network) in enumerate(zip(choices, networks, strict=True)):
        result, suffix = choice.result, f"_{k}" if k else ""
        rows = _with_unit_cost(result.assignments)
        tables[f"sites{suffix}"] = result.sites
        tables[f"assignments{suffix}"] = rows.filter(_ESSENTIAL) if k and brief else rows
        tables[f"suppliers{suffix}"] = suppliers_of(result)
        drawn.append(_design(choice, network, view, suffix, arrays))
        if choice.is_today and first.kind != "schematic":
            closed = ~result.sites["site"].isin(subject.open_sites).to_numpy()
            tables["closed"] = result.sites[closed]
            drawn[0]["closed"] |= _points(network.sites[closed], view, arrays)
    units = {"distance": distance_unit}
    return {
        "tables": {key: _table(table, units, arrays) for key, table in tables.items()},
        "map": _background(first, view) | {"designs": drawn},
    }, arrays


def _networks(choices: Sequence[Choice]) -> list[Network]:
    """A site keeps its colour from one design to the next."""
    networks: list[Network] = []
    colour_of: dict[str, int] = {}
    for choice in choices:
        networks.append(lay_out(choice.result, colour_of))
        colour_of.update(zip(choice.result.open_sites, networks[-1].colours, strict=True))
    return networks


def _with_unit_cost(assignments: pd.DataFrame) -> pd.DataFrame:
    if not {"cost_to_serve", "annual_demand"} <= set(assignments):
        return assignments
    demand = assignments["annual_demand"]
    return assignments.assign(cost_per_unit=assignments["cost_to_serve"] / demand.where(demand > 0))


def _design(
    choice: Choice, network: Network, view: View, suffix: str, arrays: Arrays
) -> dict[str, Any]:
    result = choice.result

    def marks(table: str, points: Floats, **lists: list[Any]) -> dict[str, Any]:
        stored = {key: arrays.add(values) for key, values in lists.items()}
        return {"table": table + suffix, **_points(points, view, arrays), **stored}

    return {
        "title": printable(choice.title),
        "layers": {} if choice.scenario is None else {"scenario": printable(choice.scenario)},
        "sites": marks(
            "sites",
            network.sites,
            size=volumes(result.sites).round(3).tolist(),
            colour=network.colours.tolist(),
            label=list(map(printable, site_labels(result.sites))),
        ),
        "customers": marks(
            "assignments",
            network.customers,
            size=volumes(result.assignments).round(3).tolist(),
            site=network.site_of.tolist(),
        ),
        "suppliers": marks("suppliers", network.suppliers),
        "inbound": _table(network.inbound, {}, arrays),
        "closed": {"table": "closed", "x": [], "y": []},
    }


def _background(network: Network, view: View) -> dict[str, Any]:
    colours = {"ink": INK, "palette": PALETTE, "unserved": UNSERVED, "colours": MAP_COLOURS}
    found: dict[str, Any] = {"kind": network.kind, **colours, **view._asdict()}
    found["caption"] = SCHEMATIC if network.kind == "schematic" else ""
    if network.kind == "geographic" and outlines.suit(view.low, view.high):
        # A wide or a tall window shows more than the view.
        size = ((view.high - view.low) * (1, view.aspect)).max()
        spare = size * np.array([0.6, 0.3 / view.aspect])
        layers = outlines.outlines(view.low - spare, view.high + spare)
        found["outlines"] = {key: [x.round(2) for x in lines] for key, lines in layers.items()}
        found["caption"] = outlines.CREDIT
    return records.plain(found)


def _points(points: Floats, view: View, arrays: Arrays) -> dict[str, Any]:
    """To a millionth of the view, which is under a pixel at any zoom."""
    x, y = points.round(6 - int(np.log10((view.high - view.low).max()))).T
    return {"x": arrays.add(x.tolist()), "y": arrays.add(y.tolist())}


def _table(table: pd.DataFrame, units: Mapping[str, str], arrays: Arrays) -> dict[str, Any]:
    columns = [
        {"key": key, "title": digest.label(key).capitalize(), "unit": units.get(str(key), "")}
        | _values(column, arrays)
        for key, column in digest.readable(table).items()
    ]
    return {"columns": columns}


def _values(column: pd.Series, arrays: Arrays) -> dict[str, Any]:
    if not cells.is_numeric(column):
        codes, names = pd.factorize(column)
        texts = list(map(printable, names.tolist()))
        return {"names": arrays.add(texts), "values": arrays.add(codes.tolist())}
    fraction = column.name in cells.FRACTIONS
    decimals = 1 if fraction else min(cells.decimals_of(column), 20)
    values = arrays.add(records.plain(column.round(decimals + 3)))
    return {"fraction": fraction, "decimals": decimals, "values": values}
