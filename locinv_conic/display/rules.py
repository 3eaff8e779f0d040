"""A design's rules in a planner's words: the value, the limit, and whether it binds."""

import math
from typing import Any

import pandas as pd

from locinv_conic.display.words import flush_right, number, percent
from locinv_conic.problems.base import TOLERANCE

BINDS, HOLDS, BROKEN = "binds", "has room", "broken"

_MOST_DECIMALS = 6


def rule_table(rules: pd.DataFrame, distance_unit: str = "") -> pd.DataFrame:
    """A row of text for each row of `Result.rules`."""
    rows = [_row(rule, distance_unit) for rule in rules.to_dict("records")]
    table = pd.DataFrame(rows, columns=["rule", "scenario", "measure", "value", "limit", "state"])
    return table.assign(value=flush_right(table["value"])).dropna(axis=1, how="all")


def level(measure: str, value: float, distance_unit: str = "", more: int = 0) -> str:
    """A figure in the measure's own unit, with `more` decimals than usual."""
    if measure == "share":
        return percent(value, 1 + more)
    whole = measure == "open_sites" or abs(value) >= 1000 or value == 0
    text = number(value, more + (0 if whole else 1 if abs(value) >= 10 else 3))
    return f"{text} {distance_unit}".strip() if measure == "average_distance" else text


def _row(rule: dict[Any, Any], distance_unit: str) -> dict[str, Any]:
    measure, value = rule.get("measure", ""), rule["value"]
    sides = {side: rule[side] for side in ("at_least", "at_most") if _given(rule[side])}
    low, high = sides.get("at_least", -math.inf), sides.get("at_most", math.inf)
    broken = value < low - TOLERANCE * abs(low) or value > high + TOLERANCE * abs(high)

    def shown(figure: float, more: int) -> str:
        return level(measure, figure, distance_unit, more)

    # A broken rule must not read as met.
    apart = (
        more
        for more in range(_MOST_DECIMALS)
        if not broken or all(shown(value, more) != shown(side, more) for side in sides.values())
    )
    more = next(apart, _MOST_DECIMALS)
    limits = [f"{side.replace('_', ' ')} {shown(limit, more)}" for side, limit in sides.items()]
    return {
        "rule": rule["name"],
        "scenario": rule.get("scenario"),
        "measure": measure.replace("_", " ") or None,
        "value": shown(value, more),
        "limit": f"exactly {shown(low, more)}" if low == high else ", ".join(limits),
        "state": BROKEN if broken else BINDS if rule.get("binding") else HOLDS,
    }


def _given(side: float | None) -> bool:
    return side is not None and math.isfinite(side)
