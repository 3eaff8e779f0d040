"""report.html: one file that holds its own data, styles and scripts."""

from __future__ import annotations

from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
from markupsafe import Markup

from locinv_conic import __version__
from locinv_conic.display import digest
from locinv_conic.display.words import counted, printable
from locinv_conic.report import assumptions, page_figures
from locinv_conic.report.page_data import page_data
from locinv_conic.report.page_figures import TITLES
from locinv_conic.result import Result
from locinv_conic.tables import Instance

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison

_BY_STOCK = (
    "When a site's stock on hand and on order falls to the reorder point, it orders the order "
    "quantity."
)
_BY_CALENDAR = "Demand is certain, so each order arrives just as the one before runs out."
_OWN_STOCK = " A row with no customer is the site's own stock."
_CHANGES = {
    TITLES["today"]: ("What changes from today", "Sites to open", "Sites to close"),
    TITLES["sequential"]: ("What differs from locating first", "Sites added", "Sites dropped"),
}
_SCENARIOS = " Each row is what a year of that scenario would cost."


class Panel(NamedTuple):
    key: str
    title: str
    about: str = ""


def render(instance: Instance, result: Result, comparison: Comparison | None) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.from_string(_source("report.html")).render(
        asset=lambda name: Markup(_source(name)),
        version=__version__,
        title=" · ".join(filter(None, ["Network design", assumptions.name_of(instance)])),
        result=result,
        comparison=comparison,
        verdict=digest.verdict(result),
        headline=digest.headline(result),
        proof=digest.proof(result),
        settings=[_setting(*row) for row in assumptions.settings(instance).itertuples(index=False)],
        facts=digest.facts(result),
        inputs={name: counted(n, "row") for name, n in assumptions.table_sizes(instance).items()},
        notes=[*instance.notes, *result.notes],
        **(_design(instance, result, comparison) if result.has_design else {}),
    )


def _design(instance: Instance, result: Result, comparison: Comparison | None) -> dict[str, Any]:
    extra = {f"extra-{name}": table for name, table in result.extra_tables.items()}
    tables = {"policies": result.policies, **extra}
    others, caveats = {}, {}
    if comparison is not None:
        tables["moved"] = comparison.moved
        compared = {t: comparison.designs[n] for n, t in TITLES.items() if n in comparison.designs}
        others = {title: design for title, design in compared.items() if design.has_design}
        caveats = {f"{title}: limits broken": d.violations for title, d in compared.items()}
        caveats["Notes"] = comparison.notes
    data = page_data({page_figures.title_of(result): result, **others}, tables, TITLES["today"])
    return {
        "tiles": page_figures.tiles(result, comparison, instance.settings.get("distance_unit", "")),
        "costs": page_figures.cost_breakdown(result, comparison),
        "caveats": caveats,
        "changes": _CHANGES[next(iter(others))] if others else None,
        "depots": [digest.location(design) for design in (result, *others.values())],
        "panels": [panel for panel in _panels(result) if data["tables"][panel.key]["columns"]],
        "map_caption": data["map"]["caption"],
        "data": data,
    }


def _panels(result: Result) -> list[Panel]:
    limited = "utilisation" in digest.readable(result.sites)
    stock = _BY_STOCK
    if "reorder_interval" in result.policies:
        stock = _BY_CALENDAR + _OWN_STOCK * bool(result.policies["customer"].isna().any())
    return [
        Panel("sites", "Open sites", "Utilisation is that of a site's fullest limit." * limited),
        Panel("policies", "Stock policies", stock),
        *(Panel(f"extra-{name}", digest.label(name).capitalize()) for name in result.extra_tables),
        Panel(
            "assignments",
            "Cost to serve",
            "Each customer's own costs, plus its share of what its site costs."
            + _SCENARIOS * ("scenario" in result.assignments),
        ),
    ]


def _setting(name: str, value: Any, default: bool, unit: str, meaning: str) -> dict[str, Any]:
    if isinstance(value, bool):
        value, unit = "yes" if value else "no", ""
    elif isinstance(value, int | float):
        value = f"{value:,.10g}"
    return {"name": name, "value": value, "default": default, "unit": unit, "meaning": meaning}


def _source(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")
