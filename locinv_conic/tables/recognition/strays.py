"""Sheets that are named like a table, and are something else.

A table with a slip in it is no stray: it keeps its role, so that the slip is reported.
"""

from __future__ import annotations

from locinv_conic.tables.cleaning.known import share
from locinv_conic.tables.files.folders import rank
from locinv_conic.tables.recognition import contents
from locinv_conic.tables.recognition.profiles import Profile
from locinv_conic.tables.recognition.roles import Roles
from locinv_conic.tables.schema import LAYOUTS


def holds_another(table: str, look: Profile, roles: Roles) -> bool:
    """Whether it plainly holds a different table."""
    if look.label == look.source.label and any(o.source is look.source for o in roles.others(look)):
        held = contents.table_in(look, roles)
        alike = {held, table} <= {"lanes", "distances", contents.MATRIX}
        if alike and not contents.names_customers(look, roles):
            return True
        if held != table and not alike and (held or look.part):
            return True
    if table == "demand":
        return contents.is_history(look) and not roles.has("history")
    if table == "locations":
        return contents.has_site_measures(look) or (look.is_placed and not roles.need_places(look))
    if table == "site_costs":
        return bool(look.measures("sites") - look.measures(table)) and not contents.is_layered(look)
    if table == "suppliers" and rank(look.label) and not roles.has("sites"):
        # In the textbook's problem, it is plants that are located.
        rivals = [other for other in roles.others(look) if contents.is_about_sites(other)]
        return look.has("sites", "fixed_cost") and not any(other.is_placed for other in rivals)
    return False


def stray_reason(table: str, look: Profile, roles: Roles) -> str | None:
    if look.is_empty and (table not in LAYOUTS or look.columns(table)) and table != "distances":
        return None
    if table in ("lanes", "distances", "demand", "correlation", "history"):
        return None if _concerns_customers(table, look, roles) else "it names no customer"
    if table in ("products", "scenarios"):
        return None if _is_used(table, look, roles) else f"no other table speaks of its {table}"
    if table in ("sites", "suppliers"):
        return None if _has_places(table, look, roles) else "it has neither places nor costs"
    fits = (
        {
            "locations": look.is_placed,
            "rules": look.has(table, "measure", "at_least", "at_most")
            and len(look.columns(table)) > 1,
            "sizes": look.has("sizes", "size") and bool(look.measures("sizes")),
            "production": look.has("production", "supplier"),
            "supply_lanes": len(look.columns("supply_lanes")) > 1,
            "site_costs": look.has("site_costs", "site") or bool(look.measures("site_costs")),
        }
        if table in LAYOUTS
        else {}
    )
    return None if fits.get(table, True) else "it lacks that table's columns"


def _concerns_customers(table: str, look: Profile, roles: Roles) -> bool:
    if table == "history":
        keyed = look.has(table, "customer", firmly=True) or look.is_wide_history
        keyed = keyed or (look.is_dated and look.is_placed)
    elif table == "demand":
        keyed = look.has(table, "customer", firmly=True)
    else:
        numbers = len(look.numeric) >= max(min(len(look.headers), 200), 2)
        keyed = (
            numbers
            or look.has("lanes", "customer", "site")
            or bool(look.naming(roles.names("sites")))
        )
    return keyed or contents.names_customers(look, roles)


def _is_used(table: str, look: Profile, roles: Roles) -> bool:
    kind = table.removesuffix("s")
    # A catalogue has weights and volumes too.
    figures = look.measures(table) - ({"weight", "volume"} if table == "products" else set())
    lone = not rank(look.label) and len(look.sample(0)) == 1 and look.has(table, "name")
    others = roles.others(look)
    return bool(figures or lone) or any(o.has("demand", kind) or _mentions(o, look) for o in others)


def _has_places(table: str, look: Profile, roles: Roles) -> bool:
    if look.is_placed or look.measures(table) or look.naming(roles.names("customers")):
        return True
    others = roles.others(look)
    rival = any(contents.has_site_measures(o) and not o.has_demand for o in others if o.is_placed)
    plausible = look.numeric or look.has(table, "name", "id")
    if plausible and not rival and not rank(look.label):
        return True
    return any(_mentions(other, look) for other in others)


def _mentions(other: Profile, look: Profile) -> bool:
    """Whether another sheet has the names in this one's first columns."""
    columns = ([text for text in look.sample(k) if not text.isdigit()] for k in look.leading[:2])
    return any(share(texts, other.texts) > 0.3 for texts in columns)
