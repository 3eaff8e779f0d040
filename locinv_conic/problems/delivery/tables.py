"""A plan of deliveries as named tables, and back."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, did_you_mean
from locinv_conic.problems.base import Description, Floats, Ints, NamedDesign, Places, used_share
from locinv_conic.problems.delivery.lots import per
from locinv_conic.problems.delivery.plan import Bill, Buyers, Plan, quantities


def describe(
    buyers: Buyers,
    sites: Places,
    plan: Plan,
    bill: Bill,
    distance: Floats,
    utilisation: Floats,
    suppliers: Places | None = None,
    supplier_throughput: Floats | None = None,
) -> Description:
    """Cost to serve is a customer's own cost, plus its site's and supplier's shared by volume."""
    i = np.flatnonzero(plan.site_of >= 0)
    j, rows = plan.site_of[i], np.flatnonzero(plan.is_open)
    volume, heads = plan.at_sites(buyers.demand), np.bincount(j, minlength=len(sites))
    own, standing = bill.transport + bill.inventory, bill.fixed + bill.inbound + bill.ordering
    shared, linked, extra = standing, {}, {}
    if suppliers is not None and plan.supplier_of is not None and supplier_throughput is not None:
        linked = {"supplier": suppliers.names_of(plan.supplier_of)}
        extra["suppliers"] = _suppliers(suppliers, supplier_throughput, plan, bill, volume)
        supplied = np.bincount(plan.supplier_of + 1, volume)[plan.supplier_of + 1]
        shared = standing + np.append(bill.supplier_fixed, 0)[plan.supplier_of] * per(
            volume, supplied
        )
    share = np.where(volume[j] > 0, per(buyers.demand[i], volume[j]), 1 / heads[j])
    site_table = {
        "site": sites.names_of(rows),
        **sites.coordinates(rows),
        **{column: values[rows] for column, values in linked.items()},
        "customers": heads[rows],
        "annual_demand": volume[rows],
        "cost": (standing + plan.at_sites(own))[rows],
        "utilisation": utilisation[rows],
    }
    assignments = {
        "customer": buyers.places.names_of(i),
        "site": sites.names_of(j),
        **buyers.places.coordinates(i),
        "annual_demand": buyers.demand[i],
        "distance": distance[i],
        "transport_cost": bill.transport[i],
        "cost_to_serve": own[i] + shared[j] * share,
    }
    served = {column: assignments.get(column) for column in ("site", "customer", *linked)}
    policies = _policies(served, buyers.demand[i], plan.interval[i])
    if plan.site_interval is not None:
        stocked = {"site": site_table["site"], "customer": None}
        stocked |= {column: values[rows] for column, values in linked.items()}
        first = _policies(stocked, volume[rows], plan.site_interval[rows])
        policies = {column: np.append(first[column], policies[column]) for column in policies}
    return Description(
        pd.DataFrame(site_table),
        pd.DataFrame(assignments),
        pd.DataFrame(policies),
        extra,
        plan.location,
    )


def _policies(owners: dict[str, Any], demand: Floats, interval: Floats) -> dict[str, np.ndarray]:
    """Demand is certain and deliveries are instant, so an order is placed when stock runs out."""
    columns: dict[str, Any] = owners | {
        "order_quantity": quantities(demand, interval),
        "reorder_interval": np.where(np.isfinite(interval), interval, np.nan),
        "safety_stock": 0.0,
        "reorder_point": 0.0,
    }
    return {column: np.broadcast_to(values, len(demand)) for column, values in columns.items()}


def _suppliers(
    suppliers: Places, throughput: Floats, plan: Plan, bill: Bill, volume: Floats
) -> pd.DataFrame:
    assert plan.supplier_of is not None
    used = plan.supplier_of[plan.supplier_of >= 0]
    supplied = np.bincount(used, volume[plan.supplier_of >= 0], len(suppliers)).astype(float)
    rows, links = np.unique(used, return_counts=True)
    return pd.DataFrame(
        {
            "supplier": suppliers.names_of(rows),
            **suppliers.coordinates(rows),
            "sites": links,
            "annual_demand": supplied[rows],
            "cost": bill.supplier_fixed[rows],
            "utilisation": used_share(supplied, throughput)[rows],
        }
    )


def assignment_from(named: NamedDesign, customers: Places, sites: Places) -> Ints:
    site_of = np.full(len(customers), -1)
    pairs = named.positions("customer", customers.names), named.positions("site", sites.names)
    for row, i, j in zip(named.assignments.index, *pairs, strict=True):
        if site_of[i] not in (-1, j):
            raise InputError(
                f"{named.source}, row {row}, column 'site': customer {customers.names[i]!r} is "
                f"given {sites.names[j]!r}, but an earlier row gives it another site."
            )
        site_of[i] = j
    return site_of


def intervals_from(named: NamedDesign, owner: str, places: Places, demand: Floats) -> Floats:
    """The intervals that a design states for its customers or its sites; NaN where it has none."""
    interval = np.full(len(places), np.nan)
    for column, divisor in (("order_quantity", demand), ("reorder_interval", demand > 0)):
        for where, position, value in _stated(named, owner, places, column, owner == "customer"):
            try:
                amount = float(value)
            except ValueError:
                amount = math.nan
            if not 0 <= amount < math.inf:
                raise InputError(f"{where}: {value!r} is not a number, 0 or more.")
            if demand[position] > 0:
                interval[position] = amount / divisor[position]
    return interval


def suppliers_from(named: NamedDesign, sites: Places, suppliers: Places) -> Ints:
    """The supplier that a design states for each site, or -1."""
    supplier_of, known = np.full(len(sites), -1), _numbered(suppliers)
    for where, j, value in _stated(named, "site", sites, "supplier", True):
        k = _position(where, "supplier", known, value)
        if supplier_of[j] not in (-1, k):
            raise InputError(
                f"{where}: site {sites.names[j]!r} is given {value!r}, but an earlier row gives "
                "it another supplier."
            )
        supplier_of[j] = k
    return supplier_of


def _stated(
    named: NamedDesign, owner: str, places: Places, column: str, in_assignments: bool
) -> Iterator[tuple[str, int, Any]]:
    """Where each value of a column stands, whose it is, and the value."""
    tables = [(named.source, named.assignments)] if in_assignments else []
    if (policies := named.policies) is not None:
        of_customer = policies.get("customer", pd.Series(index=policies.index)).notna()
        tables.append((f"{named.source}, policies", policies[of_customer == (owner == "customer")]))
    known = _numbered(places)
    for source, table in tables:
        if column in table and owner in table:
            for row, name, value in zip(table.index, table[owner], table[column], strict=True):
                if not pd.isna(value) and value != "":
                    position = _position(f"{source}, row {row}", owner, known, name)
                    yield f"{source}, row {row}, column {column!r}", position, value


def _numbered(places: Places) -> dict[str, int]:
    return {name: position for position, name in enumerate(places.names)}


def _position(where: str, kind: str, known: dict[str, int], name: Any) -> int:
    if name not in known:
        hint = did_you_mean(str(name), known)
        raise InputError(f"{where}: the instance has no {kind} {name!r}.{hint}")
    return known[name]
