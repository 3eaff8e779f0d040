"""Roles for the sheets whose names gave them none.

Beside tables that go by their names, a sheet is taken only if the instance needs it, or if its
name plainly says what it is. So last year's rates, or a list of rivals' depots, stay out.
"""

from __future__ import annotations

from locinv_conic.tables.recognition import contents
from locinv_conic.tables.recognition.contents import MATRIX
from locinv_conic.tables.recognition.profiles import Profile
from locinv_conic.tables.recognition.roles import LINES, OWNERS, Roles
from locinv_conic.tables.schema import TABLE_NAMES


def admit_unnamed(roles: Roles) -> None:
    customers = roles.tables.get("customers")
    if (
        customers
        and customers.is_wide_history
        and not customers.has_demand
        and not roles.has(*LINES)
    ):
        roles.tables["history"] = customers
    # Lines may name the customers, and lanes are told by the names of both ends.
    for turn in (LINES, ("sites",), ("locations",), (*TABLE_NAMES, MATRIX)):
        held: dict[str, list[Profile]] = {}
        for look in roles.free:
            table = contents.table_in(look, roles)
            if table and table in turn:
                held.setdefault(table, []).extend([] if look.is_stale else [look])
                _pass_over(roles, table, look)
        for table, looks in held.items():
            if table == "locations":
                _admit_places(roles, looks)
            elif table != MATRIX:
                _admit(roles, table, looks)


def _pass_over(roles: Roles, table: str, look: Profile) -> None:
    """What is said of a sheet, unless it is taken after all."""
    roles.resembles[look.name] = "distances" if table == MATRIX else table
    what = {MATRIX: "a matrix of distances or costs", "supply_lanes": "lanes from suppliers"}
    choices = '"distances" or "lanes"' if table == MATRIX else f'"{table}"'
    roles.unread[look.name] = (
        f'It looks like {what.get(table, table)}. To use it, set tables."{look.name}" = {choices}.'
    )


def _admit(roles: Roles, table: str, looks: list[Profile]) -> None:
    wanted = [look for look in looks if not roles.has(table) and _is_wanted(roles, table, look)]
    if wanted and table == "sites":
        best = max(map(_promise_of_sites, wanted))
        wanted = [look for look in wanted if _promise_of_sites(look) == best]
        # Sheets with the same sites are columns of one table.
        wanted = [w for w in wanted if w is wanted[0] or not w.naming(wanted[0].keys(table))]
    if wanted:
        roles.take(table, [look for look in wanted if table in look.hints] or wanted, guessed=True)
    owner = "sites" if "sites" in roles.tables else "customers"
    for look in looks if table == "sites" and owner in roles.tables else ():
        if look in roles.free and _adds_to(roles, owner, look):
            roles.add_details(owner, look)


def _admit_places(roles: Roles, looks: list[Profile]) -> None:
    for look in looks:
        said = [table for table in OWNERS if table in look.hints or look.is_keyed_as(table)]
        owners = [t for t in said or OWNERS if t in roles.tables and _adds_to(roles, t, look)]
        shared = not (said and said[0] in roles.tables) and not roles.has("locations")
        if shared and roles.need_places(look):
            roles.take("locations", [look], guessed=True)
        elif owners:
            roles.add_details(owners[-1], look)
        elif not (
            roles.has("sites") or _goes_by_names(roles) or look.naming(roles.names("customers"))
        ):
            roles.take("sites", [look], guessed=True)


def _is_wanted(roles: Roles, table: str, look: Profile) -> bool:
    customers, settings = roles.tables.get("customers"), roles.settings
    if table in LINES:
        stated = "customers" in roles.given or (customers and customers.has_demand)
        return not stated and not roles.has(*LINES)
    if table in ("supply_lanes", "production"):
        return roles.has("suppliers")
    if table in ("products", "scenarios"):
        lines = [roles.tables[name] for name in LINES if name in roles.tables]
        return any(other.has("demand", table[:-1]) or other.heads(look.texts) for other in lines)
    if table == "sites" and "candidates" in settings:
        return False
    if table == "sites":
        costed = "fixed_cost" in settings or (customers and customers.has("sites", "fixed_cost"))
        needed = not costed and "format" not in settings and contents.has_site_measures(look)
        needed = needed or (not costed and "format" not in settings and look.is_plainly_named)
    else:
        priced = roles.has("lanes", "distances", "locations") or roles.are_placed("customers")
        needed = table in ("lanes", "distances") and not priced and not roles.details
    # What locinv saved is complete, whatever has been put beside it.
    plain = bool(look.hints) and look.is_plainly_named and "format" not in settings
    return needed or plain or not _goes_by_names(roles)


def _adds_to(roles: Roles, owner: str, look: Profile) -> bool:
    """Whether a sheet has further columns for the rows of a table."""
    own = roles.tables[owner]
    places = (look.has_coordinates, look.is_placed) > (own.has_coordinates, own.is_placed)
    figures = contents.has_site_measures(look) and not look.measures("sites") & own.measures(
        "sites"
    )
    more = places or (figures and "format" not in roles.settings)
    return more and bool(look.naming(roles.names(owner)) or own.naming(look.texts))


def _goes_by_names(roles: Roles) -> bool:
    first = next((table for table in ("customers", *LINES) if roles.has(table)), None)
    return first is not None and first not in roles.guessed


def _promise_of_sites(look: Profile) -> tuple[bool, ...]:
    return look.is_placed, contents.is_about_sites(look), look.has("sites", "fixed_cost")
