"""What a report says, as JSON and as tables."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from locinv_conic import __version__
from locinv_conic.display import digest, records
from locinv_conic.result import Result

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison

# None of these is the name of an input table, so a report can share a folder with its instance.
TABLES = ("open_sites", "assignments", "policies", "costs", "comparison", "moved_customers")
EXTRA_PREFIX = "result_"

_SHEET_ROWS = 2**20


def document(result: Result, comparison: Comparison | None) -> dict[str, Any]:
    """The result's JSON, with the comparison if one was made."""
    if comparison is None:
        return result.to_dict()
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
    return result.to_dict() | {"comparison": records.plain(compared)}


def tables(result: Result, comparison: Comparison | None) -> dict[str, pd.DataFrame]:
    """Each table by the name of its file and sheet."""
    if not result.has_design:
        return {}
    found = [result.sites, result.assignments, result.policies, digest.cost_table(result)]
    if comparison is not None:
        found += [comparison.costs.reset_index(), comparison.moved]
    extra = {EXTRA_PREFIX + name: table for name, table in result.extra_tables.items()}
    return dict(zip(TABLES, found, strict=False)) | extra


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
