"""report.html: one file that holds its own data, styles and scripts."""

from __future__ import annotations

from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2
from markupsafe import Markup

from locinv_conic import __version__
from locinv_conic.display import digest
from locinv_conic.display.rules import rule_table
from locinv_conic.display.words import counted, printable
from locinv_conic.report import assumptions, page_curve, page_figures, reach, scenarios
from locinv_conic.report.contents import Extras
from locinv_conic.report.page_data import Choice, page_data
from locinv_conic.report.page_figures import TITLES
from locinv_conic.result import Result
from locinv_conic.tables import Instance

if TYPE_CHECKING:
    from locinv_conic.analysis import Comparison
    from locinv_conic.analysis.frontiers import Frontier
    from locinv_conic.analysis.rule_costs import RuleCosts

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
_MOST_RULES = 200


class Panel(NamedTuple):
    key: str
    title: str
    about: str = ""


def render(instance: Instance, result: Result, *findings: Any) -> str:
    """`findings` are the fields of `Extras`, in order."""
    extras = Extras(*findings)
    choices, places = _choices(result, extras) if result.has_design else ([], {})
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_source),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html").render(
        asset=lambda name: Markup(_source(name)),
        version=__version__,
        title=" · ".join(filter(None, ["Network design", assumptions.name_of(instance)])),
        result=result,
        comparison=extras.comparison,
        point=_point_of(result, extras.frontier),
        curve=extras.frontier and page_curve.section(extras.frontier, places),
        verdict=digest.verdict(result),
        headline=digest.headline(result),
        proof=digest.proof(result),
        settings=[_setting(*row) for row in assumptions.settings(instance).itertuples(index=False)],
        facts=digest.facts(result),
        inputs={name: counted(n, "row") for name, n in assumptions.table_sizes(instance).items()},
        notes=[*instance.notes, *result.notes],
        **(_design(instance, choices, extras) if choices else {}),
    )


def _point_of(result: Result, frontier: Frontier | None) -> str:
    """The frontier's point that the result is, in words."""
    points = [] if frontier is None else [(frontier.axis.label(v), r) for v, r in frontier.points]
    return next((label for label, point in points if point is result), "")


def _choices(result: Result, extras: Extras) -> tuple[list[Choice], dict[int, int]]:
    """The designs that the map can show, and the place among them of each point of the curve."""
    title = page_curve.capitalised(_point_of(result, extras.frontier))
    choices = [Choice(title or page_figures.title_of(result), result)]
    for title, design in _rivals(extras.comparison).items():
        choices += [Choice(title, design, title == TITLES["today"])] if design.has_design else []
    places = {}
    if (frontier := extras.frontier) is not None:
        for k in frontier.drawing_order:
            value, point = frontier.points[k]
            if point is result:
                places[k] = 0
            elif point.has_design:
                places[k] = len(choices)
                choices.append(Choice(page_curve.capitalised(frontier.axis.label(value)), point))
    own = list(scenarios.own_designs(extras.regret).items())[: scenarios.MOST_CARDS]
    choices += [Choice(f"Best for {name}", design, scenario=name) for name, design in own]
    return choices, places


def _rivals(comparison: Comparison | None) -> dict[str, Result]:
    designs = {} if comparison is None else comparison.designs
    return {title: designs[name] for name, title in TITLES.items() if name in designs}


def _design(instance: Instance, choices: list[Choice], extras: Extras) -> dict[str, Any]:
    result, comparison, problem = choices[0].result, extras.comparison, instance.problem
    has_scenarios = "scenario" in result.assignments
    weights = dict(zip(problem.scenarios, problem.weight, strict=True)) if has_scenarios else {}
    # Distances in a plane, or in a table, are in whatever unit the user chose.
    unit = instance.settings.get("distance_unit", "") if "latitude" in result.assignments else ""
    tables = {f"extra-{name}": table for name, table in result.extra_tables.items()}
    tables |= {"policies": result.policies, "unserved": digest.unserved(result)}
    tables |= {} if comparison is None else {"moved": comparison.moved}
    data, arrays = page_data(choices, tables, unit)
    compared = {c.title: c.result.assignments for c in choices if c is choices[0] or c.is_today}
    return {
        "tiles": page_figures.tiles(result, comparison, unit, weights),
        "costs": page_figures.cost_breakdown(result, comparison),
        "rules": _rules(result, extras.rule_costs, unit),
        "reach": reach.section(compared, weights, unit),
        "scenarios": has_scenarios and scenarios.section(result, extras.regret, weights, unit),
        **_changes(result, comparison),
        "panels": [panel for panel in _panels(result) if data["tables"][panel.key]["columns"]],
        "map_caption": data["map"]["caption"],
        "data": data,
        "arrays": Markup(arrays.as_json()),
    }


def _changes(result: Result, comparison: Comparison | None) -> dict[str, Any]:
    rivals = _rivals(comparison)
    others = {title: design for title, design in rivals.items() if design.has_design}
    caveats = {f"{title}: limits broken": design.violations for title, design in rivals.items()}
    return {
        "caveats": caveats | ({} if comparison is None else {"Notes": comparison.notes}),
        "changes": _CHANGES[next(iter(others))] if others else None,
        "depots": [digest.location(design) for design in (result, *others.values())],
    }


def _rules(result: Result, costs: RuleCosts | None, unit: str) -> dict[str, Any] | None:
    if result.rules.empty:
        return None
    table = rule_table(result.rules, unit)
    priced = [] if costs is None else costs.in_words().to_dict("records")
    return {
        "rows": table.iloc[:_MOST_RULES].fillna("").to_dict("records"),
        "more": len(table) - _MOST_RULES,
        "by_scenario": "scenario" in table,
        "costs": {row["rule"]: row for row in priced[:-1]},
        "costly": set() if costs is None else set(costs.table["name"][costs.table["least"] > 0]),
        "together": priced[-1] if priced else None,
    }


def _panels(result: Result) -> list[Panel]:
    limited = "utilisation" in digest.readable(result.sites)
    stock = _BY_STOCK
    if "reorder_interval" in result.policies:
        stock = _BY_CALENDAR + _OWN_STOCK * bool(result.policies["customer"].isna().any())
    return [
        Panel("sites", "Open sites", "Utilisation is that of a site's fullest limit." * limited),
        Panel("policies", "Stock policies", stock),
        *(
            Panel(f"extra-{name}", digest.label(name).capitalize())
            for name in result.extra_tables
            if name != "rules"
        ),
        Panel("unserved", "Demand that is not served", "Its cost is the charge for leaving it."),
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
