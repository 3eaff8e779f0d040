"""What is said about a result, whether on a terminal, in a notebook or in the report."""

import pandas as pd

from locinv_conic.display.outcome import Outcome
from locinv_conic.display.rules import rule_table
from locinv_conic.display.words import counted, gap_percent, number, percent

COORDINATES = ("latitude", "longitude", "x", "y")
LAYERS = ("product", "scenario")

_LABELS = {"reorder_interval": "years between orders"}
_VERDICTS = {
    "optimal": "Optimal",
    "feasible": "Feasible",
    "infeasible": "Infeasible",
    "time_limit": "Time limit reached",
    "interrupted": "Interrupted",
}


def opening(result: Outcome) -> list[str]:
    lines = [f"{verdict(result)}. {headline(result)}.", proof(result)]
    return [*filter(None, lines), *(f"{name}: {fact}" for name, fact in facts(result).items())]


def verdict(result: Outcome) -> str:
    return _VERDICTS.get(result.status, result.status)


def in_brief(result: Outcome) -> str:
    """The verdict, the cost and the time, for a line of progress."""
    cost = [] if result.total is None else [f"cost {number(result.total)}"]
    gap = [] if result.gap is None else [f"gap {gap_percent(result.gap)}"]
    return ", ".join([verdict(result).lower(), *cost, *gap, f"{result.seconds:,.1f} s"])


def headline(result: Outcome) -> str:
    if not result.has_design:
        infeasible = result.status == "infeasible"
        return "No design meets the limits" if infeasible else "No design was found"
    sites = counted(len(result.sites), "site") + (" serves" if len(result.sites) == 1 else " serve")
    names = result.assignments["customer"]
    everyone, served = names.nunique(), names[result.assignments["site"].notna()].nunique()
    customers = f"{served:,} of " * (served < everyone) + counted(everyone, "customer")
    if result.total is None:
        return f"{sites} {customers}, at a cost that cannot be computed"
    return f"{sites} {customers} for {number(result.total)} a year"


def proof(result: Outcome) -> str:
    """How much is known about the optimum, in a sentence."""
    if result.method == "evaluate":
        return "This design was given, not searched for."
    if result.bound is None:
        return ""
    gap = "" if result.gap is None else f" (gap {gap_percent(result.gap)})"
    return f"No design costs less than {number(result.bound)}{gap}."


def facts(result: Outcome) -> dict[str, str]:
    found = {"Model": result.variant, "Method": f"{result.method}, {result.seconds:,.2f} s"}
    if result.compile_seconds:
        found["Method"] += f", besides {result.compile_seconds:,.1f} s for kernels not yet compiled"
    if result.location is not None:
        found["Location"] = location(result)
    if len(left := unserved(result)):
        found["Unserved"] = f"demand of {counted(left['customer'].nunique(), 'customer')}"
        if "annual_demand" in left and "scenario" not in left:
            share = left["annual_demand"].sum() / (result.assignments["annual_demand"].sum() or 1)
            found["Unserved"] += f", {percent(share)} of all units"
    return found


def unserved(result: Outcome) -> pd.DataFrame:
    """The rows of the assignments that no site serves."""
    left = result.assignments[result.assignments["site"].isna()]
    return left.drop(columns=["site", "distance", "transport_cost"], errors="ignore")


def cost_table(result: Outcome) -> pd.DataFrame:
    """Each part of the cost with its share, the user's own terms apart, and the total."""
    parts = [(label(name), cost) for name, cost in result.costs.items()]
    parts += [(f"{name} (added)", cost) for name, cost in result.user_costs.items()]
    table = pd.DataFrame([*parts, ("total", result.total)], columns=["part", "cost"])
    table["cost"] = table["cost"].astype(float)
    total = result.total or 0.0
    table["share"] = table["cost"] / total if total > 0 else float("nan")
    return table


def tables(result: Outcome) -> dict[str, pd.DataFrame]:
    """The tables of a summary, by title."""
    if not result.has_design:
        return {}
    found, extra = {"yearly_cost": cost_table(result)}, dict(result.extra_tables)
    if "rules" in extra:
        found["rules"] = rule_table(extra.pop("rules"))
    found |= {"open_sites": result.sites, **extra, "policies": result.policies}
    if len(left := unserved(result)):
        found["unserved_demand"] = left
    return {label(name).capitalize(): readable(table) for name, table in found.items()}


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table without coordinates and columns that say nothing."""
    # Stock that is ordered by the calendar meets a certain demand, and has no safety margin.
    zero = ("safety_stock", "reorder_point") if "reorder_interval" in table else ()
    return table.drop(columns=[*COORDINATES, *zero], errors="ignore").dropna(axis=1, how="all")


def label(column: object) -> str:
    return _LABELS.get(str(column)) or str(column).replace("_", " ")


def location(result: Outcome) -> str:
    """Where the planar model puts its depot; empty in the other models."""
    if result.location is None:
        return ""
    x, y = result.location
    if "latitude" in result.sites:
        return f"latitude {y:z.5f}, longitude {x:z.5f}"
    return f"x {x:z,.7g}, y {y:z,.7g}"
