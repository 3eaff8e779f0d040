"""The words that people use in headers, in lower case and without spaces."""

import re

from locinv_conic.tables.schema import LAYOUTS


def _each(value: object, words: str) -> dict:
    return dict.fromkeys(words.split(), value)


PERIODS: dict[str, str] = {
    **_each("hour", "hour hours hourly hr hrs h"),
    **_each("day", "day days daily d"),
    **_each("week", "week weeks weekly wk wks"),
    **_each("fortnight", "fortnight fortnightly biweekly"),
    **_each("month", "month months monthly mo mth mon"),
    **_each("quarter", "quarter quarters quarterly qtr"),
    **_each("season", "season seasonal shift ytd"),
    **_each("year", "year years yearly annual annually annum annualised annualized yr yrs pa fy"),
}
SCALES: dict[str, float] = {
    **_each(1e3, "thousand thousands k 000 1000 keur kusd"),
    **_each(1e6, "million millions mio mn mm meur musd"),
}
DISTANCES: dict[str, str] = {
    **_each("km", "km kms kilometre kilometres kilometer kilometers"),
    **_each("mi", "mi mile miles"),
}
MONEY = ("usd", "eur", "gbp", "chf", "cad", "aud", "jpy", "inr", "dollars", "euros")
# Words that may stand beside a column's name without changing what it is.
FILLERS = _each(
    None,
    "per in a of the s unit units pcs pieces piece cases case pallets pallet tonnes tonne tons ton "
    "kg lbs lb deg degrees decimal mean average avg expected " + " ".join(MONEY),
)

MONTHS = re.compile(
    r"\b(jan|feb|mar(ch)?\b|apr|may\b|jun|jul|aug|sep|oct|nov|dec(ember)?\b|[qh] [1-4])"
)
LOOSE = 3  # the rank of words that are taken only where nothing better is there

_KINDS = {
    "customer": "customer cust retailer store client shop",
    "site": "site warehouse wh dc facility depot distributioncenter distributioncentre candidate",
    "product": "product sku item article",
    "scenario": "scenario period",
    "supplier": "supplier vendor plant",
}
_ID = ("id", "code", "no", "number", "nr", "key")
_SYNONYMS = {
    "latitude": "lat",
    "longitude": "lon lng long longitudewest",
    "x": "xcoord xcoordinate coordx easting",
    "y": "ycoord ycoordinate coordy northing",
    "demand": "meandemand demandmean customerdemand demandrate",
    "demand_sd": "demandstd demandstdev demandstddev demandstandarddeviation demanddeviation "
    "demandsigma sddemand stddemand stdevdemand stddevdemand standarddeviationdemand",
    "demand_variance": "demandvar variancedemand vardemand",
    "demand_cv": "cv coefficientofvariation",
    "fixed_cost": "fixedoperatingcost fixedcostofoperation openingcost facilitycost sitefixedcost "
    "warehousefixedcost dcfixedcost",
    "order_cost": "orderingcost fixedordercost fixedorderingcost costperorder costorder",
    "shipment_cost": "fixedshipmentcost costpershipment",
    "inbound_cost": "inboundunitcost inboundfreight",
    "lead_time": "replenishmentleadtime supplierleadtime inboundleadtime",
    "lead_time_sd": "leadtimestd leadtimestdev leadtimestddev leadtimestandarddeviation "
    "leadtimedeviation sdleadtime",
    "capacity": "storagecapacity maxcapacity maxstock",
    "throughput": "maxthroughput throughputcapacity throughputlimit",
    "holding_cost": "carryingcost inventoryholdingcost inventorycost",
    "service_level": "cycleservicelevel",
    "safety_factor": "zscore",
    "unit_cost": "costperunit unittransportcost unitshippingcost",
    "distance": "dist",
    "probability": "prob",
    "min_throughput": "minimumthroughput minvolume minimumvolume",
    "review_period": "reviewinterval",
    "unserved_cost": "lostsalecost lostsalescost unmetdemandcost",
    "group": "groups",
    "size": "sizename",
    "measure": "metric",
    "at_least": "min minimum",
    "at_most": "max maximum",
    "sites": "site sitegroup",
    "customers": "customer customergroup",
    "postal_code": "postcode zip zipcode zippostalcode",
    "state": "province statecode stateprovince",
    "country": "countrycode",
    "current_site": "currentwarehouse currentdc currentdepot currentfacility currentsiteid "
    "servedby",
    "date": "orderdate",
    "quantity": "qty orderquantity orderqty quantityordered qtyordered orderedqty",
}
_LOOSE = {
    "name": "city location place town label region regionname market",
    "id": "node regionid marketid locationid",
    "customer": "to destination region market tocustomer tostore shipto",
    "customer_id": "regionid marketid",
    "site": "from origin source assignedsite assignedto fromsite fromdc fromwarehouse shipfrom",
    "demand": "mean volume quantity qty",
    "demand_sd": "sd std stdev stddev standarddeviation sigma σ",
    "demand_variance": "variance",
    "unit_cost": "cost transportcost transportationcost shippingcost freightcost",
    "distance": "km miles",
    "date": "day week month weekstart weekending timestamp datetime invoicedate shipdate salesdate "
    "deliverydate",
    "quantity": "demand units volume unitssold shippedqty qtyshipped quantityshipped",
}
_GLUED = re.compile(
    r"(daily|weekly|monthly|quarterly|yearly|annual)?(.*?)(?:per(day|week|month|year))?"
)


def spellings(table: str) -> dict[int, dict[str, list[str]]]:
    """Each column's spellings in a table, by rank: the surest first."""
    columns = LAYOUTS[table]
    # "annual_demand" and its like are found through their period.
    own = {c: [c.replace("_", "")] for c in columns if "_demand" not in c}
    own = {column: names for column, names in own.items() if not column.endswith("_id")}
    usual = {column: names.split() for column, names in _SYNONYMS.items()}
    for kind, names in _KINDS.items():
        named = [word + end for word in names.split() for end in ("", "name")]
        coded = [word + end for word in names.split() for end in _ID]
        if table == f"{kind}s":
            usual |= {"name": named, "id": [*coded, "code"]}
        elif kind in columns:
            usual |= {kind: named, f"{kind}_id": coded} if f"{kind}_id" in columns else {}
            usual.setdefault(kind, named + coded)
    if table == "rules":
        usual["name"] = ["rule", "rulename"]
    if table == "products":
        usual |= {"weight": ["unitweight"], "volume": ["unitvolume", "cube"]}
    loose = {column: names.split() for column, names in _LOOSE.items()}
    if table in ("demand", "design", "history"):
        loose["customer"] += ["name", "city"]
        loose["customer_id"] += ["id"]
    if table == "supply_lanes":
        loose |= {"supplier": ["from", "origin"], "site": ["to", "destination"]}
    return {0: own, 1: usual, LOOSE: loose}


def unglued(token: str) -> list[str]:
    parts = _GLUED.fullmatch(token)
    return [part for part in parts.groups() if part] if parts else [token]


def is_qualifier(token: str) -> bool:
    """Whether a word gives a period, a scale or a unit that changes the numbers."""
    known = token in PERIODS or token in SCALES or token in DISTANCES
    return (
        known
        or token in ("percent", "m", "metres", "meters")
        or bool(re.fullmatch(r"20\d\d", token))
    )
