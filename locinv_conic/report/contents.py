"""What a report says, as JSON and as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from locinv_conic import __version__
from locinv_conic.display import digest, records
from locinv_conic.errors import InputError
from locinv_conic.report import scenarios
from locinv_conic.report.assumptions import as_cell
from locinv_conic.result import Result

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison, Regret
    from locinv_conic.analysis.frontiers import Frontier
    from locinv_conic.analysis.rule_costs import RuleCosts
    from locinv_conic.tables import Instance

# None of these is the name of an input table, so a report can share a folder with its instance.
TABLES = (
    *("open_sites", "assignments", "policies", "costs", "comparison", "moved_customers"),
    *("frontier", "frontier_sites", "scenario_sites", "rule_costs"),
)
EXTRA_PREFIX = "result_"

_SHEET_ROWS = 2**20


class Extras(NamedTuple):
    """What a report shows beside its result."""

    comparison: Comparison | None = None
    frontier: Frontier | None = None
    regret: Regret | None = None
    rule_costs: RuleCosts | None = None


def subject_of(instance: Instance, frontier: Frontier) -> tuple[Instance, Result]:
    """The point that a frontier's report is about: the instance's own, or else the cheapest."""
    if not len(frontier):
        raise InputError("The frontier was stopped before its first point: it has no report.")
    axis, value = frontier.axis, frontier.values[frontier.cheapest_position or 0]
    if axis.current in frontier.values and frontier[axis.current].has_design:
        value = axis.current
    return axis.applied(instance, value), frontier[value]


def document(result: Result, extras: Extras) -> dict[str, Any]:
    """The result's JSON, with a key for each of the extras."""
    found = result.to_dict()
    if extras.comparison is not None:
        found["comparison"] = _compared(extras.comparison)
    for name in ("frontier", "regret", "rule_costs"):
        if (findings := getattr(extras, name)) is not None:
            found[name] = findings.to_dict()
    return found


def _compared(comparison: Comparison) -> dict[str, Any]:
    compared = {
        "costs": comparison.costs.to_dict(),
        "savings": comparison.savings,
        "status": {name: design.status for name, design in comparison.designs.items()},
        "open_sites": {name: design.open_sites for name, design in comparison.designs.items()},
        "violations": {name: design.violations for name, design in comparison.designs.items()},
        "opened": comparison.opened,
        "closed": comparison.closed,
        "moved": comparison.moved,
        "notes": comparison.notes,
    }
    return records.plain(compared)


def tables(result: Result, extras: Extras) -> dict[str, pd.DataFrame]:
    """Each table by the name of its file and sheet."""
    found = {} if extras.frontier is None else _frontier_tables(extras.frontier)
    if not result.has_design:
        return found
    found |= {
        "open_sites": result.sites,
        "assignments": result.assignments,
        "policies": result.policies,
        "costs": digest.cost_table(result),
    }
    if extras.comparison is not None:
        found["comparison"] = extras.comparison.costs.reset_index()
        found["moved_customers"] = extras.comparison.moved
    if "scenario" in result.assignments:
        found["scenario_sites"] = scenarios.site_table(result, extras.regret)
    if extras.rule_costs is not None:
        found["rule_costs"] = extras.rule_costs.table
    return found | {EXTRA_PREFIX + name: table for name, table in result.extra_tables.items()}


def _frontier_tables(frontier: Frontier) -> dict[str, pd.DataFrame]:
    """Points are numbered from 1, as their files are."""
    points = frontier.table.drop(columns="open_sites")
    points.insert(0, "point", range(1, len(points) + 1))
    points[frontier.axis.column] = list(map(as_cell, frontier.values))
    sites = {k: r.sites for k, r in enumerate(frontier.results, start=1) if r.has_design}
    if not sites:
        return {"frontier": points}
    opened = pd.concat(sites, names=["point"]).reset_index("point")
    return {"frontier": points, "frontier_sites": opened}


def as_sheet(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A table too long for a sheet must not cost the whole report."""
    if len(table) < _SHEET_ROWS:
        return table
    return pd.DataFrame({"note": [f"A sheet cannot hold {len(table):,} rows. See {name}.csv."]})


def summary_sheet(result: Result, comparison: Comparison | None) -> pd.DataFrame:
    first = ("model", "variant", "method", "status", "objective", "bound", "gap", "seconds")
    rows = [(name, getattr(result, name)) for name in (*first, "compile_seconds")]
    rows += [("location", digest.location(result))] if result.location else []
    rows += [("violation", sentence) for sentence in result.violations]
    rows += [("note", sentence) for sentence in result.notes]
    if comparison is not None:
        rows += [(f"saving against {name}", cost) for name, cost in comparison.savings.items()]
        rows += [("site to open", name) for name in comparison.opened]
        rows += [("site to close", name) for name in comparison.closed]
        for name, design in comparison.designs.items():
            rows += [(f"violation in {name}", sentence) for sentence in design.violations]
        rows += [("note", sentence) for sentence in comparison.notes]
    rows.append(("locinv version", __version__))
    return pd.DataFrame(records.plain(rows), columns=["item", "value"], dtype=object)
