"""Clean each table in its turn, and fill in what the others imply."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from locinv_conic.errors import InputError
from locinv_conic.tables.cautions import caution
from locinv_conic.tables.cleaning.known import Known
from locinv_conic.tables.cleaning.number_columns import warn
from locinv_conic.tables.cleaning.sheets import clean, clean_table
from locinv_conic.tables.completing import goods, lane_lists, lane_matrices
from locinv_conic.tables.completing.candidates import proposed_sites
from locinv_conic.tables.completing.details import is_placed, with_details, with_locations
from locinv_conic.tables.completing.implied_customers import implied_customers, place_columns
from locinv_conic.tables.completing.implied_sites import implied_sites
from locinv_conic.tables.places.locating import located
from locinv_conic.tables.places.nearby import checked_against_country
from locinv_conic.tables.schema import ADDRESS, FIRST_TABLES, TABLE_NAMES
from locinv_conic.tables.table import Matrix, Sheet, Table

Details = Sequence[tuple[str, Sheet]]  # further columns, and the table that they belong to

PLACES = ("customers", "sites", "suppliers")
LANES = ("lanes", "distances")
_MANY_CANDIDATES = 5000


class Completion:
    """`found` has tables that are clean already, and others. `settings` gains any unit they set."""

    def __init__(self, found: Mapping[str, Any], settings: dict[str, Any], details: Details = ()):
        self.found, self.settings, self.details = found, settings, details
        self.tables: dict[str, Any] = {
            name: table for name, table in found.items() if isinstance(table, Table | Matrix)
        }
        self.fresh = [name for name in found if name not in self.tables]
        self.known = Known(self.tables, {*found, *["locations"] * bool(details)})
        self.priced = any(name in found for name in LANES)

    def run(self) -> dict[str, Table | Matrix]:
        for name in FIRST_TABLES:
            self._clean(name)
        self._imply_customers()
        for name in TABLE_NAMES:
            if name not in FIRST_TABLES:
                self._clean(name)
        self._imply_sites()
        self._join_demand()
        self._place()
        self._settle_lanes()
        if unit := goods.demand_unit(self.tables):
            self.tables |= {name: goods.in_unit(table, unit) for name, table in self.tables.items()}
        self._propose_sites()
        return {name: self.tables[name] for name in TABLE_NAMES if name in self.tables}

    def _clean(self, name: str) -> None:
        if name not in self.found or isinstance(self.found[name], Table | Matrix):
            return
        table = clean(name, self.found[name], self.settings, self.known)
        if table is None:
            return
        # A list of distances is the lanes, unless there are others.
        beside = name == "distances" and "lanes" in self.tables
        own = name if beside else table.name
        if own in self.tables:
            raise InputError(f"{table.source} and {self.tables[own].source} both give the {own}.")
        self.tables[own] = table
        self.fresh.append(own)
        if table.distance_unit:
            self.settings.setdefault("distance_unit", table.distance_unit)

    def _imply_customers(self) -> None:
        lines = [self.tables[name] for name in ("history", "demand") if name in self.tables]
        placed = [table for table in lines if place_columns(table)]
        if "customers" not in self.tables:
            if not lines:
                raise InputError("There is no table of customers, and every instance needs one.")
            first = (placed or lines)[0]
            self.tables["customers"], self.tables[first.name] = implied_customers(
                first, self._located
            )
            self.fresh.append("customers")
        elif placed and not is_placed(self.tables["customers"]):
            places, _ = implied_customers(placed[0], self._located)
            self.tables["customers"] = with_locations(self.tables["customers"], places, True)
        for name in (table.name for table in placed):
            self.tables[name] = self.tables[name].without(
                place_columns(self.tables[name]), spent=True
            )

    def _imply_sites(self) -> None:
        lanes = next((self.tables[name] for name in LANES if name in self.tables), None)
        if "sites" in self.tables or lanes is None or not set(LANES) & set(self.fresh):
            return
        if sites := implied_sites(lanes, self.known):
            self.tables["sites"] = sites
            self.fresh.append("sites")

    def _join_demand(self) -> None:
        """The deterministic models take demand from the customers alone."""
        demand, customers = self.tables.get("demand"), self.tables["customers"]
        if demand is None or self.settings.get("model", "risk_pooling") == "risk_pooling":
            return
        stated = any(column.endswith("demand") for column in customers.frame)
        if not stated and demand.frame["customer"].is_unique and "product" not in demand:
            details = demand.renamed({"customer": "name", "customer_id": "id"})
            self.tables["customers"] = with_details(customers, details)
            del self.tables["demand"]

    def _place(self) -> None:
        for name, sheet in self.details:
            owner = name if name in self.tables else "customers"
            if details := clean_table(name, sheet, self.settings, self.known):
                self.tables[owner] = with_details(self.tables[owner], details)
        locations, used = self.tables.pop("locations", None), False
        faults = []
        for name in (name for name in PLACES if name in self.tables):
            table = before = self.tables[name]
            if locations:
                table = with_locations(table, locations, not self.priced)
                used |= table is not before
            try:
                table = self._located(table) if name in self.fresh or table is not before else table
            except InputError as fault:
                faults.append(str(fault))
            self.tables[name] = table.without((*ADDRESS, "location"), spent=True)
        if faults:
            raise InputError("\n".join(faults))
        if locations and not used:
            self._warn("customers", f"{locations.source} has no place that lacks coordinates.")

    def _located(self, table: Table) -> Table:
        """Where lanes price the transport, coordinates only serve the map, and may be lacking."""
        country, customers = self.settings.get("country", ""), self.tables.get("customers")
        if table.name != "customers" and not is_placed(table) and "name" in table and customers:
            at_customers = set(table.frame["name"]) <= set(customers.frame["name"])
            if "x" in customers or (at_customers and not self._differs(table)):
                return table
        table = checked_against_country(table, country)
        try:
            return located(table, country)
        except InputError as fault:
            if not (self.priced or (table.name == "suppliers" and "supply_lanes" in self.found)):
                raise
            message = f"There is no map, as the lanes need none. {fault}"
            # A town that serves as a name may not be meant as more.
            if table.headers.get("city", "") != table.headers.get("name"):
                caution(message)
            return table.noting(message)

    def _differs(self, table: Table) -> bool:
        """Whether sites that are named like customers have addresses of the same standing."""
        return self.tables["customers"].matches is not None and any(c in table for c in ADDRESS[:2])

    def _settle_lanes(self) -> None:
        for name in (name for name in LANES if name in self.tables and name in self.fresh):
            table = self.tables[name]
            if isinstance(table, Matrix):
                table = lane_matrices.as_lanes(table, self.known, self.settings)
            else:
                table = lane_lists.as_lanes(table, self.known, self.settings)
                table = lane_lists.as_matrix(table) if name == "distances" else table
            self.tables[name] = table

    def _propose_sites(self) -> None:
        if "sites" in self.tables or self.settings.get("model") == "planar":
            return
        count = len(self.tables["customers"])
        if "candidates" in self.settings:
            self.tables["sites"] = proposed_sites(self.tables, self.settings)
        elif count > _MANY_CANDIDATES and not self.priced and "customers" in self.fresh:
            self._warn(
                "customers",
                f"With no sites given, each of the {count:,} customers is a candidate, which is "
                "slow. The setting candidates = 100 proposes that many instead.",
            )

    def _warn(self, name: str, message: str) -> None:
        notes: list[str] = []
        warn(notes, message)
        self.tables[name] = self.tables[name].noting(*notes)
