"""A frontier as the page draws it: a column for each point, under the curve of their totals."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from locinv_conic.display import digest
from locinv_conic.display.network import part_colour
from locinv_conic.display.words import UNKNOWN, decimals_for, gap_percent, number, percent
from locinv_conic.result import Result

if TYPE_CHECKING:
    from locinv_conic.analysis.frontiers import Frontier

_UNITS = ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "k"))


def section(frontier: Frontier, places: dict[int, int]) -> dict[str, Any]:
    """`places` has the place among the map's designs of each point that has one."""
    costs = [r.objective for r in frontier.results if r.objective is not None]
    scale = _Scale(min(costs, default=0.0), max(costs, default=0.0))
    changes = frontier.changes(most=4)
    points = [
        {
            "tick": frontier.axis.tick(frontier.values[k]),
            "label": capitalised(frontier.axis.label(frontier.values[k])),
            "design": places.get(k),
            "cheapest": k == frontier.cheapest_position,
            "changes": changes[k],
            **_figures(frontier.results[k], frontier.parts, scale),
        }
        for k in frontier.drawing_order
    ]
    return {
        "title": frontier.axis.title,
        "counts_sites": frontier.axis.kind == "sites",
        "verdict": frontier.verdict(),
        "notes": frontier.notes,
        "parts": [
            (digest.label(p).capitalize(), part_colour(k)) for k, p in enumerate(frontier.parts)
        ],
        "points": points,
        "path": _path([point["height"] for point in points]),
        "unproved": any(point["doubt"] for point in points),
    }


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


class _Scale:
    """The curve spans the least to the greatest cost, as its dip is often under 1% deep."""

    def __init__(self, least: float, most: float) -> None:
        self.least, self.most = least, most
        # Differences that are within the usual gap are not blown up into hills.
        self.span = max(most - least, 1e-3 * most) or 1.0

    def height(self, cost: float) -> float:
        """In percent of the curve's panel, which keeps room for the labels."""
        return max(0.0, 12 + 66 * (cost - self.least) / self.span)

    def short(self, cost: float) -> str:
        """Four digits, as in 12.35M."""
        size, suffix = next((unit for unit in _UNITS if self.least >= max(unit[0], 1e5)), (1.0, ""))
        digits = math.floor(math.log10(self.most / size)) + 1 if self.most else 1
        return number(cost / size, max(0, 4 - digits)) + suffix


def _figures(result: Result, parts: list[str], scale: _Scale) -> dict[str, Any]:
    found: dict[str, Any] = {"status": result.status, "verdict": digest.verdict(result)}
    cost, decimals = result.objective, decimals_for(scale.least)
    if cost is None:
        reason = " ".join(result.violations[:2]) or digest.headline(result) + "."
        blank = dict.fromkeys(("sites", "cost", "extra", "gap"), UNKNOWN)
        return found | blank | {"height": None, "doubt": 0, "pieces": [], "story": reason}
    extra, height = cost - scale.least, scale.height(cost)
    share = f" ({percent(extra / scale.least)})" if extra and scale.least else ""
    pieces = [
        {
            "title": f"{digest.label(part)}: {number(result.costs[part], decimals)}",
            "height": f"{max(result.costs[part], 0) / (scale.most or 1):.2%}",
            "colour": part_colour(position),
        }
        for position, part in enumerate(parts)
        if part in result.costs
    ]
    return found | {
        "sites": f"{len(result.sites):,}",
        "cost": number(cost, decimals),
        "short": scale.short(cost),
        "extra": number(extra, decimals) + share,
        "gap": gap_percent(result.gap),
        "height": round(height, 2),
        "doubt": 0 if result.status == "optimal" else height - scale.height(result.bound or 0.0),
        "pieces": pieces,
        "story": f"{digest.headline(result)}. {digest.proof(result)}",
    }


def _path(heights: list[float | None]) -> str:
    """An SVG path through the points, broken where there is no design."""
    steps = [
        f"{'L' if k and heights[k - 1] is not None else 'M'}{k + 0.5} {100 - height:.2f}"
        for k, height in enumerate(heights)
        if height is not None
    ]
    return " ".join(steps)
