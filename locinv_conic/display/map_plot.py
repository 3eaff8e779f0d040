"""A network on matplotlib axes, whose data coordinates are (longitude, latitude) or (x, y)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.transforms import Bbox

from locinv_conic.display import digest, outlines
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
from locinv_conic.display.outcome import Outcome
from locinv_conic.display.words import printable
from locinv_conic.errors import InputError, did_you_mean, listed
from locinv_conic.problems.base import Bools, Floats

_MOST_LABELS = 60
_LONGEST_LABEL = 30
# Beyond this, lanes merge into blots, and the customers' colours show the territories better.
_MOST_LANES = 6_000
_SIDES = (
    (0, 7, "center", "bottom"),
    (0, -8, "center", "top"),
    (8, 0, "left", "center"),
    (-8, 0, "right", "center"),
    # Beside the map's edge, a centred name would stick out.
    (5, 7, "right", "bottom"),
    (-5, 7, "left", "bottom"),
)

# Users' names are never formulas.
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def plot_network(
    result: Outcome, ax: Axes | None, wanted: Mapping[str, str | None], labels: bool
) -> Axes:
    """`wanted` names the product and the scenario to draw; None takes the first."""
    if not result.has_design:
        raise InputError(f"There is no design to draw: the status is {result.status!r}.")
    rows, chosen = _choose(result.assignments, wanted)
    network = lay_out(result)
    view = view_of(network)
    ax = _new_axes(view) if ax is None else ax
    _draw_background(ax, network, view)
    _draw_customers(ax, result, network, rows)
    _draw_sites(ax, result, network, chosen)
    if len(network.suppliers) or (network.site_of[rows] < 0).any():
        _draw_legend(ax)
    layers = ", ".join(f"{column}: {printable(name)}" for column, name in chosen.items())
    title = "\n".join(filter(None, [digest.headline(result), layers]))
    ax.set_title(title, loc="left", fontsize=11, color=INK, wrap=True, **_AS_TEXT)
    if labels:
        largest = np.argsort(-volumes(result.sites), kind="stable")[:_MOST_LABELS]
        names = [*site_labels(result.sites.iloc[largest]), *suppliers_of(result)["supplier"]]
        _draw_labels(ax, names, np.vstack([network.sites[largest], network.suppliers]))
    return ax


def _choose(
    assignments: pd.DataFrame, wanted: Mapping[str, str | None]
) -> tuple[Bools, dict[str, str]]:
    """The rows of one product and scenario, and their names."""
    rows, chosen = np.ones(len(assignments), dtype=bool), {}
    for column, name in wanted.items():
        if column not in assignments:
            if name is not None:
                raise InputError(f"Cannot draw {column} {name!r}: the result has no {column}s.")
            continue
        known = list(assignments[column].unique())
        name = assignments[column][rows].iloc[0] if name is None else str(name)
        if name not in known:
            hint = did_you_mean(name, known)
            raise InputError(f"Unknown {column} {name!r}: choose from {listed(known)}.{hint}")
        rows &= (assignments[column] == name).to_numpy()
        chosen[column] = name
    return rows, chosen


def _new_axes(view: View) -> Axes:
    from matplotlib import pyplot

    size = (view.high - view.low) * (1, view.aspect)
    width, height = size * min(9 / size[0], 5.5 / size[1])
    return pyplot.subplots(figsize=(max(width, 5), height + 0.4), layout="constrained")[1]


def _draw_background(ax: Axes, network: Network, view: View) -> None:
    ax.set(xlim=(view.low[0], view.high[0]), ylim=(view.low[1], view.high[1]), aspect=view.aspect)
    ax.spines[:].set_color(MAP_COLOURS["coast"])
    ax.tick_params(color=MAP_COLOURS["coast"], labelsize=8)
    ax.grid(False)
    if network.kind == "schematic":
        _caption(ax, SCHEMATIC)
    elif network.kind == "geographic" and outlines.suit(view.low, view.high):
        size = view.high - view.low
        _draw_outlines(ax, outlines.outlines(view.low - size, view.high + size))
        _caption(ax, outlines.CREDIT)
    elif network.kind == "geographic":
        ax.set(xlabel="longitude", ylabel="latitude")


def _caption(ax: Axes, text: str) -> None:
    """Say what the background is, in place of ticks."""
    ax.set(xticks=[], yticks=[])
    ax.text(0.995, 0.008, text, transform=ax.transAxes, ha="right", fontsize=7, color="#66727f")


def _draw_outlines(ax: Axes, layers: dict[str, list[Floats]]) -> None:
    ax.set_facecolor(MAP_COLOURS["water"])
    for layer, fill in (("land", "land"), ("lakes", "water")):
        areas = PolyCollection(layers[layer], facecolors=MAP_COLOURS[fill], zorder=0)
        areas.set(edgecolor=MAP_COLOURS["coast"], linewidth=0.4)
        ax.add_collection(areas, autolim=False)
    for layer in ("states", "countries"):
        borders = LineCollection(layers[layer], colors=MAP_COLOURS[layer], linewidths=0.6, zorder=0)
        ax.add_collection(borders, autolim=False)


def _draw_customers(ax: Axes, result: Outcome, network: Network, rows: Bools) -> None:
    # The more customers, the lighter each one is drawn.
    weight = float(np.clip(np.sqrt(100 / max(rows.sum(), 1)), 0.05, 1))
    sizes = weight * (8 + 70 * volumes(result.assignments))
    served, left = rows & (network.site_of >= 0), rows & (network.site_of < 0)
    site_of, customers = network.site_of[served], network.customers[served]
    colours = to_rgba_array(PALETTE)[network.colours[site_of]]
    crowded = len(customers) > _MOST_LANES
    if not crowded:
        lanes = list(np.stack([customers, network.sites[site_of]], axis=1))
        style: dict[str, Any] = {"linewidths": max(0.9 * weight, 0.2), "alpha": 0.25 + 0.3 * weight}
        ax.add_collection(LineCollection(lanes, colors=colours, label="_lanes", **style))
    _mark(ax, customers, "customers", s=sizes[served], c=colours, linewidths=0, rasterized=crowded)
    if left.any():
        crosses = {"c": UNSERVED, "marker": "x", "linewidths": 0.4 + 0.8 * weight}
        _mark(ax, network.customers[left], "unserved", s=sizes[left] + 8 * weight, **crosses)


def _draw_sites(ax: Axes, result: Outcome, network: Network, chosen: Mapping[str, str]) -> None:
    colours = to_rgba_array(PALETTE)[network.colours]
    sizes = (35 + 75 * volumes(result.sites)) * np.clip(30 / max(len(network.sites), 1), 0.1, 1)
    _mark(ax, network.sites, "open sites", s=sizes, c=colours, marker="s", edgecolors=INK)
    if len(network.suppliers):
        lanes = network.inbound
        for column in chosen.keys() & set(lanes):
            lanes = lanes[lanes[column] == chosen[column]]
        ends = [network.suppliers[lanes["supplier"]], network.sites[lanes["site"]]]
        supply = LineCollection(list(np.stack(ends, axis=1)), colors=INK, linewidths=1.1)
        supply.set(linestyle="--", label="_supply lanes")
        ax.add_collection(supply)
        _mark(ax, network.suppliers, "suppliers", s=110, c=INK, marker="^", edgecolors="white")


def _draw_legend(ax: Axes) -> None:
    """Searching for an empty corner would look at every customer."""
    legend = ax.legend(loc="lower left", fontsize=8)
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([36])


def _mark(ax: Axes, points: Floats, label: str, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], label=label, zorder=3, **style)


def _draw_labels(ax: Axes, names: list[str], points: Floats) -> None:
    """Put each name on the first side of its marker where it fits, or else leave it out."""
    ax.apply_aspect()
    pixels = ax.figure.dpi / 72
    centres = ax.transData.transform(points)
    taken = [Bbox([centre, centre]).padded(4 * pixels) for centre in centres]
    halo = [patheffects.withStroke(linewidth=2.5, foreground="white")]
    for name, (x, y) in zip(map(printable, names), points, strict=False):
        text = name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…"
        label = ax.annotate(text, (x, y), (0, 0), textcoords="offset points", **_AS_TEXT)
        label.set(fontsize=8.5, color=INK, path_effects=halo, zorder=5, in_layout=False)
        for across, up, horizontal, vertical in _SIDES:
            label.set(position=(across, up), ha=horizontal, va=vertical)
            box = label.get_window_extent()
            if ax.bbox.count_contains(box.get_points()) == 2 and not box.count_overlaps(taken):
                taken.append(box)
                break
        else:
            label.remove()
