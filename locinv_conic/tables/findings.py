"""What users should know about their input: before a solve, and beside its answer."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from locinv_conic.tables.cautions import caution
from locinv_conic.tables.instance import Instance
from locinv_conic.tables.schema import COORDINATES
from locinv_conic.tables.table import Table

# A part of the cost that is this many times the rest points to a wrong unit.
_ABSURD = 300.0
_CAUSES = {
    "transport": "Is demand by the day, are distances in the distance_unit, and is each lane's "
    "cost for one unit (lane_costs)? Is transport_rate set?",
    "working_inventory": "Is demand by the day, and holding_cost for one unit and year?",
    "safety_stock": "Is the deviation of demand that of one day, and the lead time in days?",
}


def proposed_count(instance: Instance) -> int:
    return len(_proposed(instance) or ())


def caveats(proposed: int, costs: Mapping[str, float]) -> tuple[str, ...]:
    """The notes for a result with these costs. One that looks absurd is a warning too."""
    notes = []
    if proposed:
        notes.append(
            f"The proof holds among the {proposed:,} proposed candidate sites. With more "
            "candidates, or sites of your own, a cheaper design may exist."
        )
    for part, question in _CAUSES.items():
        own = costs.get(part, 0.0)
        rest = sum(costs.values()) - own
        if own > _ABSURD * rest > 1e-9 * own * _ABSURD:
            notes.append(
                f"The cost of {part.replace('_', ' ')} is {own / rest:,.0f} times all the others "
                f"together, so a unit may be wrong. {question} `locinv check` shows each unit."
            )
            caution(notes[-1])
    return tuple(notes)


def worked_out(instance: Instance) -> dict[str, pd.DataFrame]:
    """By title, what the tables only imply: places on the map, sites, and whom each rule covers."""
    found = {
        f"Places found for the {name}": table.matches.drop_duplicates("given")
        for name, table in instance._tables.items()
        if isinstance(table, Table) and table.matches is not None
    }
    if sites := _proposed(instance):
        found["Proposed sites"] = sites.frame[[c for c in ("name", *COORDINATES) if c in sites]]
    siting = getattr(instance.problem, "siting", None)
    if siting is not None and siting.rules:
        rows = [
            {
                "rule": rule.name,
                "measure": rule.measure,
                "at_least": f"{rule.at_least:,.10g}" * bool(np.isfinite(rule.at_least)),
                "at_most": f"{rule.at_most:,.10g}" * bool(np.isfinite(rule.at_most)),
                "sites": len(np.unique(siting.location[rule.sites])),
                "customers": int(rule.customers.sum()),
            }
            for rule in siting.rules
        ]
        found["Rules, and how many sites and customers each covers"] = pd.DataFrame(rows)
    return found


def _proposed(instance: Instance) -> Table | None:
    sites = instance._tables.get("sites")
    return sites if isinstance(sites, Table) and sites.is_proposed else None
