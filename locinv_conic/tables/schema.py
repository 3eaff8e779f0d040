"""The tables, columns and settings that exist, with their units and ranges."""

import math
from dataclasses import dataclass, replace
from typing import Any

FORMAT = 1
KM_PER = {"km": 1.0, "mi": 1.609344}

# Demand may be stated for any of these periods; a column without a prefix is per day.
PERIODS = {"week": "weekly_", "month": "monthly_", "quarter": "quarterly_", "year": "annual_"}
DEMAND_MEASURES = ("demand", "demand_sd", "demand_variance")


@dataclass(frozen=True)
class Field:
    """A column or a setting. `kind` is "number", "text", "date", "choice", "flag" or "other"."""

    meaning: str
    unit: str = ""
    kind: str = "number"
    default: Any = None
    low: float = 0.0
    high: float = math.inf
    limit: bool = False  # empty or infinite means that there is none
    whole: bool = False
    positive: bool = False
    choices: tuple[str, ...] = ()

    def allows(self, x: Any) -> Any:
        """Whether each number is in range."""
        fits = (x >= self.low) & (x <= self.high) & (self.limit | (abs(x) < 1e100))
        if self.positive:
            fits = fits & (x > 0)
        return fits & (x == x.round()) if self.whole else fits

    @property
    def range(self) -> str:
        noun = "a whole number" if self.whole else "a number" if self.limit else "a finite number"
        if self.high < math.inf:
            return f"{noun} from {self.low:.10g} to {self.high:.10g}"
        if self.positive:
            return f"{noun} above 0"
        return noun if self.low == -math.inf else f"{noun}, {self.low:g} or more"


def _text(meaning: str) -> Field:
    return Field(meaning, kind="text")


def _choice(meaning: str, *choices: str) -> Field:
    return Field(meaning, kind="choice", default=choices[0], choices=choices)


COLUMNS = {
    "name": _text("a name that no other row has"),
    "id": _text("a code; it is the key where names repeat"),
    **{kind: _text(f"a {kind}'s name") for kind in ("customer", "site", "supplier")},
    **{kind: _text(f"a {kind}'s name") for kind in ("product", "scenario")},
    **{
        f"{kind}_id": _text(f"a {kind}'s id")
        for kind in ("customer", "site", "supplier", "product")
    },
    "current_site": _text("the site that serves the customer today"),
    "latitude": Field("north is positive", "degrees", low=-90, high=90),
    "longitude": Field("east is positive", "degrees", low=-180, high=180),
    "x": Field("position on a plane", "distance", low=-math.inf),
    "y": Field("position on a plane", "distance", low=-math.inf),
    "demand": Field("mean demand", "units a day"),
    "demand_sd": Field("standard deviation of one day's demand", "units"),
    "demand_variance": Field("variance of one day's demand", "units squared"),
    "demand_cv": Field("daily deviation over daily mean, where no deviation is given", "ratio"),
    "variance_to_mean": Field("daily variance over daily mean, likewise", "units"),
    "fixed_cost": Field("cost of being open", "money a year"),
    "order_cost": Field("cost of placing one order", "money an order", default=0.0),
    "shipment_cost": Field("fixed cost of one inbound shipment", "money a shipment", default=0.0),
    "inbound_cost": Field("cost of bringing one unit to the site", "money a unit", default=0.0),
    "lead_time": Field("time from order to arrival at the site", "days", default=1.0),
    "lead_time_sd": Field("standard deviation of the lead time", "days", default=0.0),
    "capacity": Field("most stock held at once", "units", limit=True),
    "throughput": Field("most volume handled", "units a year", limit=True),
    "max_customers": Field("most customers served", "customers", limit=True, whole=True),
    "max_dispatches": Field("most shipments sent", "shipments a year", limit=True),
    "status": _choice("whether the site may, must or must not open", "candidate", "open", "closed"),
    "unit_cost": Field("cost of delivering one unit on the lane", "money a unit", limit=True),
    "distance": Field("length of the lane", "distance", limit=True),
    "holding_cost": Field("cost of keeping one unit in stock", "money a unit and year"),
    "service_level": Field(
        "chance of no stock-out in an order cycle", "fraction", default=0.95, low=0.5, high=1 - 1e-9
    ),
    "safety_factor": Field("safety stock, in place of a service level", "standard deviations"),
    "tooling_cost": Field("cost of stocking a product at a site", "money a year", default=0.0),
    "dispatch_cost": Field("fixed cost of one delivery", "money a shipment", default=0.0),
    "mileage_cost": Field("cost of one delivery per distance", "money a distance", default=0.0),
    "probability": Field("chance of the scenario; they add up to 1", "fraction", high=1),
    "weight": Field("weight of the period, in place of a probability", "years"),
    "volume": Field(
        "space of one unit, in capacities and throughputs",
        "volume a unit",
        default=1.0,
        positive=True,
    ),
    "annual_cost": Field(
        "yearly total of serving that demand, in place of a unit cost", "money a year", limit=True
    ),
    "unserved_cost": Field(
        "cost of leaving one unit unserved; empty if it must be served", "money a unit", limit=True
    ),
    "min_throughput": Field("least volume handled if open", "units a year", default=0.0),
    "review_period": Field("time between checks of the stock", "days", default=0.0),
    "group": _text("the groups that rules know it by, with commas between"),
    "size": _text("a size's name"),
    "measure": Field(
        "what the rule limits",
        kind="choice",
        choices=("open_sites", "fixed_cost", "volume", "share", "average_distance"),
    ),
    "at_least": Field("least value of the measure"),
    "at_most": Field("greatest value of the measure", limit=True),
    "sites": _text("a group of sites, or one site; empty for all"),
    "customers": _text("a group of customers, or one customer; empty for all"),
    "within": Field("longest lane that counts", "distance", limit=True),
    "postal_code": _text("a US ZIP code, in place of coordinates"),
    "city": _text("a town's name, in place of coordinates"),
    "state": _text("the town's state, by name or code"),
    "country": _text("the place's country, by name or code"),
    "location": _text("the row of the table of locations that has its coordinates"),
    "latitude_longitude": _text("both coordinates in one cell"),
    "longitude_latitude": _text("both coordinates in one cell"),
    "x_y": _text("both coordinates in one cell"),
    "coordinates": _text("both coordinates in one cell, in an order that the values show"),
    "date": Field("day of the order", kind="date"),
    "quantity": Field("amount ordered; a return is negative", "units", low=-math.inf),
}
COLUMNS |= {
    prefix + measure: replace(
        COLUMNS[measure],
        meaning=COLUMNS[measure].meaning.replace("day", period),
        unit=COLUMNS[measure].unit.replace("day", period),
    )
    for period, prefix in PERIODS.items()
    for measure in DEMAND_MEASURES
}

_ELSEWHERE = {
    ("products", "weight"): Field(
        "multiplies the rates of transport", "weight a unit", default=1.0
    ),
    ("suppliers", "unit_cost"): Field("cost of making one unit", "money a unit", default=0.0),
    ("production", "unit_cost"): Field("cost of making one unit", "money a unit"),
}


def field_of(table: str, column: str) -> Field:
    """A few columns mean something else in one table than in the others."""
    return _ELSEWHERE.get((table, column), COLUMNS[column])


# What would put a point right, as a map of (longitude, latitude).
SLIPS = {
    "Are latitude and longitude swapped?": ((0, 1), (1, 0)),
    "Is a longitude's minus sign missing? West is negative.": ((-1, 0), (0, 1)),
    "Is a latitude's minus sign missing? South is negative.": ((1, 0), (0, -1)),
}
ADDRESS = ("postal_code", "city", "state", "country")
COORDINATES = ("latitude", "longitude", "x", "y")
POINTS = ("latitude_longitude", "longitude_latitude", "x_y", "coordinates")
_WHERE = (*COORDINATES, *POINTS, *ADDRESS)
_PLACE = ("name", "id", *_WHERE, "location")
_DEMAND = (
    *(prefix + measure for measure in DEMAND_MEASURES for prefix in ("", *PERIODS.values())),
    *("demand_cv", "variance_to_mean"),
)
_DELIVERY = ("dispatch_cost", "mileage_cost")
_SUPPLY = ("order_cost", "shipment_cost", "inbound_cost", "lead_time", "lead_time_sd")
_SITE = (
    *("fixed_cost", *_SUPPLY, "tooling_cost", "holding_cost", *_DELIVERY),
    *("capacity", "throughput", "min_throughput", "max_customers", "max_dispatches"),
    *("review_period", "status"),
)
_CUSTOMER, _SITE_KEY = ("customer", "customer_id"), ("site", "site_id")
_SUPPLIER, _PRODUCT = ("supplier", "supplier_id"), ("product", "product_id")
_LAYERS = (*_PRODUCT, "scenario")

TABLES = {
    "customers": (*_PLACE, *_DEMAND, "unserved_cost", "current_site", "group", *_SITE),
    "sites": (*_PLACE, "group", *_SITE),
    "lanes": (*_CUSTOMER, *_SITE_KEY, *_LAYERS, "unit_cost", "annual_cost", "distance", *_DELIVERY),
    "demand": (*_CUSTOMER, *_LAYERS, *_DEMAND, "unserved_cost", *_WHERE),
    "products": (
        *("name", "id", "holding_cost", "service_level", "safety_factor", "tooling_cost"),
        *("weight", "volume"),
    ),
    "scenarios": ("name", "id", "probability", "weight"),
    "site_costs": (*_SITE_KEY, *_LAYERS, *_SUPPLY, "tooling_cost"),
    "history": ("date", *_CUSTOMER, "product", "product_id", "quantity", *_WHERE),
    "suppliers": (*_PLACE, "unit_cost", "fixed_cost", "throughput"),
    "supply_lanes": (
        *(*_SITE_KEY, *_SUPPLIER, *_PRODUCT, "unit_cost", "distance"),
        *("shipment_cost", "lead_time", "lead_time_sd", *_DELIVERY),
    ),
    "production": (*_SUPPLIER, *_PRODUCT, "unit_cost", "throughput"),
    "sizes": ("size", *_SITE_KEY, *(column for column in _SITE if column != "status")),
    "rules": ("name", "measure", "at_least", "at_most", "sites", "customers", "product", "within"),
    "locations": ("name", "id", *_WHERE),
}
# A design is read like a table, but is no part of an instance.
LAYOUTS = TABLES | {"design": (*_CUSTOMER, *_SITE_KEY, *_LAYERS)}
REQUIRED = {
    **dict.fromkeys(("customers", "sites", "products", "scenarios", "locations"), ("name",)),
    "suppliers": (),
    "lanes": ("customer", "site"),
    "demand": ("customer",),
    "site_costs": ("site",),
    "history": ("date", "customer", "quantity"),
    "supply_lanes": ("site", "supplier"),
    "production": ("supplier", "product"),
    "sizes": ("size",),
    "rules": ("name", "measure"),
    "design": ("customer", "site"),
}
# Tables with names down the first column and numbers elsewhere. `lanes` may be one too.
MATRICES = {
    "lanes": COLUMNS["unit_cost"],
    "distances": COLUMNS["distance"],
    **dict.fromkeys(
        ("correlation", "product_correlation", "correlation_factors"),
        Field("correlation", low=-math.inf),
    ),
}
TABLE_NAMES = tuple(TABLES | MATRICES)
# The names in each of these may be needed to tell the columns of those after it.
FIRST_TABLES = (
    *("locations", "customers", "sites", "suppliers", "products", "scenarios"),
    *("demand", "history"),
)

_ROW_DEFAULTS = (
    *("holding_cost", "service_level", "safety_factor", "demand_cv", "variance_to_mean"),
    *(column for column in _SITE if column not in ("status", "holding_cost")),
    "unserved_cost",
)
# These say how files are written, and are spent once the files are read.
READING_SETTINGS = {
    "decimal": Field("the decimal mark", kind="choice", choices=(".", ",")),
    "date_order": Field("order of a date's parts", kind="choice", choices=("dmy", "mdy", "ymd")),
    "encoding": _text("code page of text files that are not Unicode"),
    "layout": Field(
        "kind of benchmark file", kind="choice", choices=("orlib", "orlib_capacitated", "holmberg")
    ),
    "columns": Field("your headers, and the column that each stands for", kind="other"),
    "tables": Field("your files or sheets, and the table that each holds", kind="other"),
    "mapping": _text("a TOML file with the settings columns and tables"),
    "matrix_rows": Field(
        "what a square matrix has in rows", kind="choice", choices=("customers", "sites")
    ),
    "both_ways": Field("a lane that is listed one way holds the other way too", kind="flag"),
    "lane_costs": Field(
        "a lane's cost is for one unit or a year", kind="choice", choices=("unit", "annual")
    ),
    "demand_year": Field(
        "the year to plan for, where there are several", whole=True, choices=("mean",)
    ),
    "format": Field("version of the file format", whole=True, low=1),
}
SETTINGS = {
    "model": _choice("the model", "risk_pooling", "direct_delivery", "three_echelon", "planar"),
    **{name: COLUMNS[name] for name in _ROW_DEFAULTS},
    "days_per_year": Field("days with demand in a year", "days", default=365.0, positive=True),
    "transport_weight": Field("weight on transport costs", "factor", default=1.0),
    "inventory_weight": Field("weight on holding costs", "factor", default=1.0),
    "transport_rate": Field("cost of delivery", "money a unit and distance", default=1.0),
    "inbound_rate": Field("cost of supply, if not the transport rate", "money a unit and distance"),
    "inbound_speed": Field(
        "pace of supply, which adds to the lead time", "distance a day", positive=True
    ),
    "road_factor": Field(
        "road distance over the distance by coordinates", "factor", default=1.0, positive=True
    ),
    "country": _text("country of the places that state none"),
    "candidates": Field(
        "sites to propose, where there is no table of them", "sites", whole=True, low=1
    ),
    "distance_unit": _choice("unit of distance", "km", "mi"),
    "demand_correlation": Field("correlation of any two customers", default=0.0, low=-1, high=1),
    "product_correlation": Field("correlation of any two products", low=-1, high=1),
    "min_sites": Field("fewest open sites", "sites", whole=True),
    "max_sites": Field("most open sites", "sites", limit=True, whole=True),
    "max_distance": Field("longest lane", "distance", limit=True),
    "serve_own_site": Field("an open site serves the customer of its name", kind="flag"),
    "fixed_assignment": Field(
        "a customer keeps one site across scenarios, products or both",
        kind="flag",
        choices=("scenarios", "products"),
    ),
    "max_regret": Field("most a scenario may cost above its own optimum", "fraction", limit=True),
    "working_inventory_cost": Field("concave cost of daily demand", "money a year", "other"),
    "safety_stock_cost": Field("concave cost of daily variance", "money a year", "other"),
    "history_bucket": _choice(
        "period in which orders are added up", "auto", "day", "week", "month"
    ),
    "history_returns": _choice("negative quantities are netted or ignored", "net", "ignore"),
    "history_correlation": _choice("estimate of correlation", "factor", "shrunk", "none"),
    "history_start": Field("first day of the history", kind="date"),
    "history_end": Field("last day of the history", kind="date"),
    "truck_capacity": Field("load of one truck", "units", limit=True, positive=True),
    "base_period": Field("reorder intervals are this times a power of 2", "years", positive=True),
    "tariff": _choice("what a shipment is charged by", "distance", "quantity", "quantity_distance"),
    "metric": Field(
        "how distance is measured; or a number p for the p-norm",
        default="euclidean",
        low=1,
        choices=("euclidean", "squared_euclidean", "manhattan"),
    ),
    **READING_SETTINGS,
}
# Two ways to say one thing: giving one of them anew withdraws the others.
ALTERNATIVES = (
    ("service_level", "safety_factor"),
    ("demand_cv", "variance_to_mean"),
    ("demand_correlation", "correlation", "correlation_factors"),
)
