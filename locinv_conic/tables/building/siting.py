"""The limits on which sites open and whom they serve, for every discrete model."""

import numpy as np

from locinv_conic.problems.base import Ints, Places
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN, Siting
from locinv_conic.tables.building.coordinates import warn_of_strays
from locinv_conic.tables.building.inputs import Inputs

_STATUS = {"": CANDIDATE, "candidate": CANDIDATE, "open": OPEN, "closed": CLOSED}


def read_siting(inputs: Inputs, customers: Places, sites: Places) -> Siting:
    table = inputs.sites
    free = "fixed_cost" not in table and not inputs.given("fixed_cost")
    if free:
        inputs.warn(f"{table.source} has no fixed_cost, and no setting gives one: sites are free.")
    inputs.positions(inputs.customers, "site", "current_site")
    warn_of_strays(inputs, inputs.customers, customers, customers)
    if table is not inputs.customers:
        warn_of_strays(inputs, table, sites, customers)
    return Siting(
        customers=customers,
        sites=sites,
        fixed_cost=inputs.numbers(table, "fixed_cost", 0.0 if free else None),
        status=np.array([_STATUS[word] for word in inputs.text(table, "status")], dtype=np.int64),
        throughput=inputs.numbers(table, "throughput"),
        max_customers=inputs.numbers(table, "max_customers"),
        own_customer=_own_customers(inputs, sites),
        min_sites=inputs.setting("min_sites") or 0,
        max_sites=inputs.setting("max_sites"),
    )


def _own_customers(inputs: Inputs, sites: Places) -> Ints:
    if not inputs.setting("serve_own_site"):
        return np.full(len(sites), -1)
    own = inputs.keys("customer")[0].get_indexer(sites.names).astype(np.int64)
    if (own < 0).all():
        inputs.warn("serve_own_site has no effect: no site has the name of a customer.")
    return own
