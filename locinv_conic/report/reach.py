"""How far the demand is from the sites that serve it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.display.words import number, percent
from locinv_conic.problems.base import Floats

_BANDS = 7
# The bands cover this share of the demand, so that a few remote customers do not stretch them.
_COVERED = 0.97


def mean_distance(assignments: pd.DataFrame, weights: Mapping[str, float], unit: str) -> str:
    """Over the demand that is served, with scenarios by their weights. Empty if it is unknown."""
    distance, demand = _lanes(assignments, weights)
    served = distance < math.inf
    if np.isnan(distance).any() or not demand[served].any():
        return ""
    mean = float(np.average(distance[served], weights=demand[served]))
    return f"{number(mean, 0 if mean >= 100 else None)} {unit}".strip()


def unserved_share(assignments: pd.DataFrame, weights: Mapping[str, float]) -> float:
    distance, demand = _lanes(assignments, weights)
    return float(demand[distance == math.inf].sum() / (demand.sum() or 1))


def section(
    designs: Mapping[str, pd.DataFrame], weights: Mapping[str, float], unit: str
) -> dict[str, Any] | None:
    """Each design's share of demand in bands of distance. None if the first's are unknown."""
    lanes = {title: _lanes(assignments, weights) for title, assignments in designs.items()}
    known = {
        title: (distance, demand / demand.sum())
        for title, (distance, demand) in lanes.items()
        if not np.isnan(distance).any() and demand[distance < math.inf].any()
    }
    if next(iter(designs)) not in known:
        return None
    # A far-flung rival must not squeeze the first design into one band.
    reaches = [_covering(*design) for design in known.values()]
    edges = _edges(min(max(reaches), 2 * reaches[0] or math.inf))
    # After the bands come the lanes beyond them, and then the unserved.
    limits = [*edges * (1 + 1e-12), np.finfo(float).max]
    shares = np.array(
        [np.bincount(np.searchsorted(limits, d), w, len(limits) + 1) for d, w in known.values()]
    )
    ends = [f"{edge:,.10g}" for edge in edges]
    names = [f"{low} to {high} {unit}" for low, high in zip(["0", *ends], ends, strict=False)]
    names += [f"Over {ends[-1]} {unit}", "Not served"]
    rows = [
        {
            "name": name.strip(),
            "bars": [(percent(share), f"{share / shares.max():.2%}") for share in shares[:, band]],
            "within": [
                percent(s) * (band <= len(edges)) for s in shares[:, : band + 1].sum(axis=1)
            ],
        }
        for band, name in enumerate(names)
        if band < len(edges) or shares[:, band].any()
    ]
    return {"titles": list(known), "rows": rows}


def _lanes(assignments: pd.DataFrame, weights: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Each row's distance, infinite if it is unserved, and its weighted demand."""
    distance, demand = assignments.reindex(columns=["distance", "annual_demand"]).to_numpy(float).T
    if weights and "scenario" in assignments:
        demand = demand * assignments["scenario"].map(weights).to_numpy(float)
    return np.where(assignments["site"].isna(), math.inf, distance), np.nan_to_num(demand)


def _covering(distance: Floats, demand: Floats) -> float:
    served = distance < math.inf
    found = np.quantile(distance[served], _COVERED, weights=demand[served], method="inverted_cdf")
    return float(found or distance[served].max())


def _edges(longest: float) -> Floats:
    """Round, even steps that reach `longest`."""
    if longest == 0:
        return np.ones(1)
    power = 10.0 ** math.floor(math.log10(longest / _BANDS))
    step = next(power * k for k in (1, 2, 2.5, 5, 10, 20) if power * k * _BANDS >= longest)
    return step * np.arange(1, math.ceil(longest / step) + 1, dtype=float)
