"""The limits on which sites open and whom they serve, for every discrete model."""

import numpy as np

from locinv_conic.problems.base import Ints, Places
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN, Siting
from locinv_conic.tables.building.coordinates import warn_of_strays
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.sizes import Copies

_STATUS = {"": CANDIDATE, "candidate": CANDIDATE, "open": OPEN, "closed": CLOSED}


def read_siting(inputs: Inputs, customers: Places, sites: Places, copies: Copies) -> Siting:
    """All but the rules."""
    table, sized = inputs.sites, not np.isnan(copies.stated("fixed_cost")).all()
    free = "fixed_cost" not in table and not inputs.given("fixed_cost") and not sized
    if free:
        inputs.warn(f"{table.source} has no fixed_cost, and no setting gives one: sites are free.")
    inputs.positions(inputs.customers, "site", "current_site")
    warn_of_strays(inputs, inputs.customers, customers, customers)
    if table is not inputs.customers:
        warn_of_strays(inputs, table, sites, customers)
    status = np.array([_STATUS[word] for word in inputs.text(table, "status")], dtype=np.int64)
    siting = Siting(
        customers=customers,
        sites=sites.take(copies.location),
        fixed_cost=copies.numbers("fixed_cost", 0.0 if free else None),
        status=status[copies.location],
        throughput=copies.numbers("throughput"),
        max_customers=copies.numbers("max_customers"),
        own_customer=_own_customers(inputs, sites)[copies.location],
        min_sites=inputs.setting("min_sites") or 0,
        max_sites=inputs.setting("max_sites"),
        min_throughput=copies.optional("min_throughput"),
        location=copies.location,
        sizes=copies.sizes,
    )
    for j in np.flatnonzero(siting.min_throughput > siting.throughput)[:1]:
        inputs.warn(
            f"Site {siting.label(j)} cannot open: its min_throughput of "
            f"{siting.min_throughput[j]:,.10g} is above its throughput of "
            f"{siting.throughput[j]:,.10g}."
        )
    return siting


def _own_customers(inputs: Inputs, sites: Places) -> Ints:
    if not inputs.setting("serve_own_site"):
        return np.full(len(sites), -1)
    own = inputs.keys("customer")[0].get_indexer(sites.names).astype(np.int64)
    if (own < 0).all():
        inputs.warn("serve_own_site has no effect: no site has the name of a customer.")
    return own
