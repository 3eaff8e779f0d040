"""Which table a sheet holds, by its headers and by the names in its cells."""

from __future__ import annotations

from locinv_conic.tables.cleaning import headers, units
from locinv_conic.tables.cleaning.known import share
from locinv_conic.tables.cleaning.vocabulary import LOOSE
from locinv_conic.tables.files.folders import table_name
from locinv_conic.tables.recognition.profiles import SAMPLE_ROWS, Profile
from locinv_conic.tables.recognition.roles import Roles

MATRIX = "matrix"  # between places, but it does not say of what
_SITE_MEASURES = ("fixed_cost", "capacity", "throughput", "min_throughput", "lead_time")


def table_in(look: Profile, roles: Roles) -> str | None:
    """Any table but the customers, who have been looked for before."""
    if look.is_empty:
        return None
    if is_history(look):
        return "history"
    if look.has("rules", "measure") and look.has("rules", "at_least", "at_most"):
        return "rules"
    if look.has("sizes", "size") and has_site_measures(look) and not look.is_placed:
        return "sizes"
    if look.has("production", "supplier", firmly=True) and not look.is_placed:
        if look.has("supply_lanes", "site") and look.measures("supply_lanes"):
            return "supply_lanes"
        if look.has("production", "product") and not look.has("lanes", "customer"):
            return "production"
    if not look.has_demand and not look.has("lanes", "customer", "site", firmly=True):
        if look.has("scenarios", "probability"):
            return "scenarios"
        if look.is_keyed_as("products") and look.measures("products"):
            return "products"
    return _between_places(look, roles) or _of_places(look, roles)


def lists_customers(look: Profile) -> bool:
    name = None if look.part else table_name(look.label)
    if look.is_stale or name not in (None, "customers", "demand", "locations"):
        return False
    if is_history(look) or is_layered(look) or is_about_sites(look):
        return False
    said = "customers" in look.hints or look.is_keyed_as("customers")
    lanes = look.has("lanes", "site") and bool(look.measures("lanes")) and not look.is_placed
    return not lanes and (look.has_demand or (look.is_placed and said))


def is_history(look: Profile) -> bool:
    """Dated amounts are a history if a customer comes again; if not, the date is a detail."""
    if not look.is_dated:
        return look.is_wide_history
    if "history" in look.hints and "customers" not in look.hints:
        return True
    position = _customer_key(look)
    if position is None:
        return look.is_placed and "customers" not in look.hints
    names, most = look.sample(position), 0.5 if "customers" in look.hints else 0.9
    if len(set(names)) >= most * len(names) and len(names) >= SAMPLE_ROWS // 2:
        cells = look.sheet("history").cells
        return position in cells and cells[position].nunique() < most * len(cells)
    return len(set(names)) < most * len(names)


def _customer_key(look: Profile) -> int | None:
    """The column that best tells customers apart. A bare "ID" may number the orders."""
    own, found = look.columns("customers"), look.columns("history")
    firm = [found[c] for c in ("customer_id", "customer") if c in found] + [
        own[c] for c in ["name"] if c in own
    ]
    positions = [position for position, meaning in firm if meaning.rank < LOOSE]
    loose = ("latitude", "x", "postal_code", "city", "customer", "customer_id")
    return next(iter(positions + [found[c][0] for c in loose if c in found]), None)


def is_layered(look: Profile) -> bool:
    """Whether its demand is by product or scenario."""
    return look.has("demand", "product") or look.has("demand", "scenario", firmly=True)


def has_many_lines(look: Profile) -> bool:
    """Whether a customer has a row for each date or product, and not one row."""
    found = look.columns("demand")
    names = next((look.sample(found[c][0]) for c in ("customer_id", "customer") if c in found), [])
    by_product = look.has("demand", "product") and len(set(names)) < len(names)
    return by_product or (look.is_dated and is_history(look))


def has_site_measures(look: Profile) -> bool:
    """Also on a sheet "Capacity" with the headers Depot and Tonnes."""
    named = headers.meaning("sites", look.label)
    said = named is not None and named.column in _SITE_MEASURES and bool(look.numeric)
    return said or look.has("sites", *_SITE_MEASURES)


def is_about_sites(look: Profile) -> bool:
    said = "sites" in look.hints and "customers" not in look.hints
    return (look.is_keyed_as("sites") or said) and not look.is_keyed_as("customers")


def names_customers(look: Profile, roles: Roles) -> bool:
    """True too where the customers are not known."""
    names = roles.names("customers")
    columns = (look.sample(position) for position in look.leading)
    return not names or look.heads(names) or any(share(texts, names) > 0.3 for texts in columns)


def _between_places(look: Profile, roles: Roles) -> str | None:
    """Lanes, distances, correlation or demand: a list of pairs, or a matrix."""
    measures = look.measures("lanes")
    kind = ("distances" if measures == {"distance"} else "lanes") if measures else _hinted(look)
    if look.has("lanes", "customer") and look.has("lanes", "site") and look.numeric and kind:
        return kind
    if look.has_demand or look.is_placed or has_site_measures(look):
        return None
    customers, sites = roles.names("customers"), roles.names("sites")
    named = look.naming(customers | sites)
    grid = len(look.numeric) >= max(min(len(look.headers), 200) - 2, 2)
    down = look.naming(customers) and not any(map(_repeats, map(look.sample, named[:1])))
    if grid and (look.heads(customers) or (down and (not sites or look.heads(sites)))):
        said = [name for name in ("correlation", "demand") if name in look.hints]
        rated = "distances" if "transport_rate" in roles.settings else MATRIX
        return said[0] if said else kind or rated
    wordy = [k for k in look.leading if k not in look.numeric and look.sample(k)]
    ends = [k for k in {*named, *wordy} if _repeats(look.sample(k))]
    return kind if named and len(ends) > 1 and look.numeric else None


def _hinted(look: Profile) -> str | None:
    """ "Lane distances" are distances, and "Cost by distance" is costs."""
    if "distances" in look.hints and not look.says_cost:
        return "distances"
    if "lanes" in look.hints:
        return "lanes"
    lengths = (units.stated(look.headers[k]).length for k in look.numeric[:12])
    return "distances" if look.has("lanes", "site") and any(lengths) else None


def _of_places(look: Profile, roles: Roles) -> str | None:
    demand = look.has_demand or ("demand" in look.hints and look.numeric and not look.is_placed)
    if demand and not is_about_sites(look):
        return "demand" if names_customers(look, roles) else None
    if has_site_measures(look):
        return "sites"
    if is_about_sites(look) and (look.is_placed or look.naming(roles.names("customers"))):
        return "sites"
    return "locations" if look.is_placed else None


def _repeats(texts: list[str]) -> bool:
    return len(set(texts)) < len(texts)
