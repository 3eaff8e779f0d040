"""The words that people use in headers. Spellings are in lower case and without spaces."""

import re
import unicodedata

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
    # German, French, Spanish, Italian, Dutch and Portuguese.
    **_each("day", "tag tage tages täglich jour jours día días diaria giorno giorni dag dia"),
    **_each("week", "woche wochen wöchentlich semaine semaines hebdomadaire semana semanas"),
    **_each("week", "semanal settimana settimanale"),
    **_each("month", "monat monate monats monatlich mois mensuel mensuelle mes mensual mese"),
    **_each("month", "mensile maand mês mensal"),
    **_each("year", "jahr jahres jährlich année annuel annuelle año anual anno annua annuo"),
    **_each("year", "annuale jaar ano"),
}
SCALES: dict[str, float] = {
    **_each(1e3, "thousand thousands k 000 1000 keur kusd"),
    **_each(1e6, "million millions mio mn mm meur musd"),
    **_each(0.01, "cent cents pence"),
}
DISTANCES: dict[str, str] = {
    **_each("km", "km kms kilometre kilometres kilometer kilometers"),
    **_each("mi", "mi mile miles"),
}
LENGTHS: dict[str, str] = {
    **DISTANCES,
    **_each("m", "m metre metres meter meters"),
    **_each("ft", "ft feet"),
}
GOODS: dict[str, str] = {
    **_each("kg", "kg kgs kilogram kilograms"),
    **_each("tonne", "tonne tonnes"),
    **_each("lb", "lb lbs"),
    **{word + end: word for word in ("ton", "pallet", "case") for end in ("", "s")},
}
COSTS = re.compile(r"\b(costs?|freight|rates?|tariffs?|prices?|spend|charges?)\b")
MONEY = ("usd", "eur", "gbp", "chf", "cad", "aud", "jpy", "inr", "dollars", "euros")
# Words that may stand beside a column's name without changing what it is.
FILLERS = _each(
    None,
    "per in a of the s t unit units pcs pieces piece deg degrees decimal mean average avg expected "
    + " ".join((*GOODS, *MONEY)),
)

MONTHS = re.compile(
    r"\b(jan|feb|mar(ch)?\b|apr|may\b|jun|jul|aug|sep|oct|nov|dec(ember)?\b|[qh] [1-4])"
)
LOOSE = 3  # the rank of words that are taken only where nothing better is there

_KINDS = {
    "customer": "customer cust retailer store client shop kunde cliente",
    "site": "site warehouse wh dc facility depot distributioncenter distributioncentre candidate",
    "product": "product sku item article",
    "scenario": "scenario period",
    "supplier": "supplier vendor plant",
}
_ID = ("id", "code", "no", "number", "nr", "key", "index", "idx", "num")
_ENDS = {
    "customer": "to destination dest shipto",
    "site": "from origin orig source shipfrom",
}
_SYNONYMS = {
    "latitude": "lat shiptolatitude shiptolat customerlatitude customerlat",
    "longitude": "lon lng long longitudewest shiptolongitude shiptolon customerlongitude "
    "customerlon",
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
    "annual_cost": "annualtotalcost totalannualcost",
    "latitude_longitude": "latlon latlong latlng",
    "longitude_latitude": "lonlat longlat lnglat",
    "x_y": "xycoordinates coordinatesxy",
    "coordinates": "coordinate coords gps gpscoordinates geolocation geometry wkt",
    "city": "town cityname shiptocity customercity deliverycity destinationcity citystate",
    "location": "locationname",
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
    "postal_code": "postcode zip zipcode zippostalcode zip5 zip4 postal plz shiptozip "
    "shiptozipcode shiptopostalcode customerzip customerzipcode deliveryzip destinationzip destzip",
    "state": "province statecode stateprovince st shiptostate customerstate",
    "country": "countrycode countryname shiptocountry countryregion",
    "current_site": "currentwarehouse currentdc currentdepot currentfacility currentsiteid "
    "servedby",
    "date": "orderdate",
    "quantity": "qty orderquantity orderqty quantityordered qtyordered orderedqty",
}
_LOOSE = {
    "name": "place label region regionname market",
    "id": "node regionid marketid locationid",
    "customer": "region market tocustomer tostore",
    "customer_id": "regionid marketid",
    "site": "assignedsite assignedto fromsite fromdc fromwarehouse",
    "demand": "mean volume quantity qty salesunits unitssold salesvolume salesquantity salesqty",
    "demand_sd": "sd std stdev stddev standarddeviation sigma σ",
    "demand_variance": "variance",
    "unit_cost": "cost transportcost transportationcost shippingcost freightcost freight "
    "deliverycost lanecost totalcost totaltransportcost totalfreightcost freightrate cij",
    "distance": "km miles kilometers kilometres meters metres mileage length roaddistance "
    "drivingdistance dij",
    "date": "day week month weekstart weekending timestamp datetime invoicedate shipdate salesdate "
    "deliverydate",
    "quantity": "demand units volume unitssold shippedqty qtyshipped quantityshipped "
    "cases pallets pieces pcs",
}
_GLUED = re.compile(
    r"(daily|weekly|monthly|quarterly|yearly|annual|tages|wochen|monats|jahres)?"
    r"(.*?)(?:per(day|week|month|year))?"
)
_SPELLED_OUT = {
    r"p\.a\.": " annual ",
    r"\bp\.m\.": " monthly ",
    r"\bp\.w\.": " weekly ",
    r"\b(par|per) +an\b": " per year ",
    r"\bper cent\b": " percent ",
    r"\b(m|ft)[23]\b": "units",
}


def spellings(table: str) -> dict[int, dict[str, list[str]]]:
    """Each column's spellings in a table, by rank: the surest first."""
    columns = LAYOUTS[table]
    # "annual_demand" and its like are found through their period.
    own = {c: [c.replace("_", "")] for c in columns if "_demand" not in c}
    own = {column: names for column, names in own.items() if not column.endswith("_id")}
    usual = {column: names.split() for column, names in _SYNONYMS.items()}
    for kind, names in _KINDS.items():
        named = _named(names)
        coded = _coded(names)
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
    for kind, ends in _ENDS.items():
        loose[kind] += _named(ends) + [end + "node" for end in ends.split()]
        loose[f"{kind}_id"] = loose.get(f"{kind}_id", []) + _coded(ends)
    if table == "locations":
        usual |= {"name": _named("location place node"), "id": _coded("location place node")}
    if table in ("demand", "design", "history"):
        loose["customer"] += ["name", "city"]
        loose["customer_id"] += ["id"]
    if table == "supply_lanes":
        loose |= {"supplier": _named(_ENDS["site"]), "site": _named(_ENDS["customer"])}
        loose |= {"supplier_id": _coded(_ENDS["site"]), "site_id": _coded(_ENDS["customer"])}
    return {0: own, 1: usual, LOOSE: loose}


def tokens(header: str) -> list[str]:
    text = unicodedata.normalize("NFKC", header).replace("%", " percent ").replace("/", " per ")
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b|SD\b)", " ", text)
    text = text.lower()
    for pattern, spelled in _SPELLED_OUT.items():
        text = re.sub(pattern, spelled, text)
    return re.findall(r"[^\W\d_]+|\d+", text)


def squashed(header: str) -> str:
    return "".join(tokens(header))


def words(header: str) -> list[str]:
    """Capitals lose the seams of yearlyDemand, and a sign of money is a word like any other."""
    header = re.sub(r"[$£€] ?M\b|\bM[$£€]", " usd million ", header)
    header = re.sub(r"[$¢-¥₠-₿]", " usd ", header)
    return [part for token in tokens(header) for part in _unglued(token)]


def goods(parts: list[str]) -> str | None:
    """What a header counts. A lone t is a tonne only at its end, or before a period."""
    found = [GOODS[part] for part in parts if part in GOODS]
    tonnes = re.search(r" t( per \w+)?$", " ".join(parts))
    return found[0] if found else "tonne" if tonnes else None


def is_per_unit(text: str) -> bool:
    """`text` is words with spaces between."""
    counted = "|".join((*GOODS, "units?", "t", "pieces?", "pcs?", "items?"))
    return bool(re.search(rf"\b(per ({counted})|unit ?\w* ?costs?|rates?|tariffs?)\b", text))


def is_key(header: str) -> bool:
    """Whether a header is that of a code or a row number."""
    parts = tokens(header)
    return not parts or parts[0] in (*_ID, "unnamed", "row") or parts[-1] in _ID or "#" in header


def is_year(header: str) -> bool:
    return bool(
        re.fullmatch(r"(fiscal|calendar|plan|forecast)?(year|yr)|fy|jahr", squashed(header))
    )


def is_qualifier(token: str) -> bool:
    """Whether a word gives a period, a scale or a unit that changes the numbers."""
    known = token in PERIODS or token in SCALES or token in LENGTHS
    return known or token == "percent" or bool(re.fullmatch(r"20\d\d", token))


def _named(kinds: str) -> list[str]:
    return [form.format(kind) for kind in kinds.split() for form in ("{}", "{}name", "name{}")]


def _coded(kinds: str) -> list[str]:
    return [key for kind in kinds.split() for code in _ID for key in (kind + code, code + kind)]


def _unglued(token: str) -> list[str]:
    parts = _GLUED.fullmatch(token)
    return [part for part in parts.groups() if part] if parts else [token]
