"""The suppliers of risk pooling: what they make, and the terms on which they feed each site."""

from collections.abc import Mapping

import numpy as np

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Bools, Floats, Ints, Places
from locinv_conic.problems.lanes import at_rate
from locinv_conic.problems.pooling.supply import TERMS, Supply
from locinv_conic.tables import limits
from locinv_conic.tables.building.coordinates import warn_of_strays
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.layers import Layout
from locinv_conic.tables.building.places import distances, places
from locinv_conic.tables.table import Table


def read_supply(
    inputs: Inputs, sites: Places, location: Ints, own: Mapping[str, Floats], weight: Floats
) -> Supply | None:
    """`own` has the sites' terms as (S, P, J); `location` gives the row of `sites` for each J."""
    table = inputs.table("suppliers")
    if table is None:
        for other in filter(None, map(inputs.table, ("production", "supply_lanes"))):
            raise InputError(f"{other.source} names suppliers, but there is no table of them.")
        return None
    suppliers = places(inputs, "supplier")
    warn_of_strays(inputs, table, suppliers, places(inputs, "customer"))
    own = {name: _compact(own[name])[..., None] for name in TERMS}
    pools = max(len(values) for values in own.values()) * len(weight) * len(location)
    what, advice = f"the links of {len(suppliers):,} suppliers to each stock", "Merge suppliers."
    limits.check_size(what, pools * len(suppliers), limits.DEMANDS, 64, advice)

    makes, unit_cost, throughput = _production(inputs, table, len(weight))
    lanes = _SupplyLanes(inputs, sites, suppliers)
    freight, distance = lanes.freight(weight, makes), lanes.distance
    lead_time = own["lead_time"] + lanes.days_on_the_way(np.isfinite(freight))[:, location]
    terms = {"inbound_cost": own["inbound_cost"] + freight[:, location]}
    for name, base in (own | {"lead_time": lead_time}).items():
        if name not in terms:
            stated = lanes.stated(name)[:, location]
            terms[name] = np.where(np.isnan(stated), base, stated)
    _warn_of_gaps(inputs, sites, makes, np.isfinite(freight))
    return Supply(
        places=suppliers,
        fixed_cost=inputs.numbers(table, "fixed_cost", 0.0, setting=False),
        throughput=inputs.numbers(table, "throughput", setting=False),
        unit_cost=unit_cost,
        product_throughput=throughput,
        **{name: _compact(values) for name, values in terms.items()},
        distance=np.fmin.reduce(np.where(np.isinf(distance), np.nan, distance))[location],
        makes=makes,
    )


def _production(inputs: Inputs, suppliers: Table, products: int) -> tuple[Bools, Floats, Floats]:
    """Products × suppliers: whether it is made, at what cost, and how much at most."""
    table, shape = inputs.table("production"), (products, len(suppliers))
    cost = np.broadcast_to(np.nan_to_num(inputs.column(suppliers, "unit_cost")), shape)
    if table is None:
        return np.ones(shape, dtype=bool), cost.copy(), np.full(shape, np.inf)
    layout = Layout(inputs, table, ("product", "supplier"))
    makes = layout.spread(np.ones(len(table)), np.zeros(shape)) > 0
    cost = layout.spread(inputs.column(table, "unit_cost"), cost)
    most = layout.spread(inputs.column(table, "throughput"), np.full(shape, np.inf))
    return makes, np.where(makes, cost, 0.0), most


class _SupplyLanes:
    """Arrays are (P or 1) × sites × suppliers. A pair that no row lists is linked too."""

    def __init__(self, inputs: Inputs, sites: Places, suppliers: Places) -> None:
        self.inputs, self.table = inputs, inputs.table("supply_lanes")
        self.sites, self.suppliers = sites, suppliers
        self.layout = self.table and Layout(inputs, self.table, ("product", "site", "supplier"))
        direct = distances(inputs, sites, suppliers)
        self.distance = self.stated("distance", np.nan if direct is None else direct)
        if self.table and direct is not None and len(self.table) < direct.size:
            inputs.note(
                f"Pairs of supplier and site that {self.table.source} leaves out are linked too. "
                "To rule one out, give it the distance inf."
            )

    def stated(self, column: str, base: Floats | float = np.nan) -> Floats:
        everywhere = np.broadcast_to(base, (1, len(self.sites), len(self.suppliers)))
        if not self.layout or column not in self.layout.table:
            return everywhere
        return self.layout.spread(self.inputs.column(self.layout.table, column), everywhere)

    def freight(self, weight: Floats, makes: Bools) -> Floats:
        """The cost of bringing in a unit; infinite where the supplier cannot."""
        inputs, cost = self.inputs, self.stated("unit_cost")
        cost = np.where(np.isinf(self.distance) | ~makes[:, None], np.inf, cost)
        if self.layout:  # Without coordinates, only what is listed exists.
            is_listed = self.layout.spread(np.zeros(len(self.layout.table))) == 0
            cost = np.where(np.isnan(self.distance) & ~is_listed, np.inf, cost)
        if not np.isnan(cost).any():
            return cost
        named = "inbound_rate" if inputs.given("inbound_rate") else "transport_rate"
        rate = inputs.setting(named) * weight[:, None, None]
        cost = np.where(np.isnan(cost), np.where(rate > 0, at_rate(self.distance, rate), 0), cost)
        self._refuse_unknown(np.isnan(cost), "its unit_cost; or set inbound_rate to 0")
        if not inputs.given(named) and inputs.given("lanes"):
            inputs.warn(
                "Supply costs 1 per unit and distance. The setting inbound_rate decides this."
            )
        return cost

    def days_on_the_way(self, exists: Bools) -> Floats:
        """What `inbound_speed` adds to the site's lead time."""
        speed = self.inputs.setting("inbound_speed")
        if speed is None:
            return np.zeros(self.distance.shape)
        unknown = exists & np.isnan(self.distance) & np.isnan(self.stated("lead_time"))
        self._refuse_unknown(unknown, "its lead_time, which inbound_speed cannot give")
        return np.nan_to_num(self.distance, posinf=0.0) / speed

    def _refuse_unknown(self, unknown: Bools, instead: str) -> None:
        for _, j, k in np.argwhere(unknown)[:1]:
            message = (
                f"the distance from supplier {self.suppliers.names[k]!r} to site "
                f"{self.sites.names[j]!r} is unknown. Give coordinates for both, or in "
                f"supply_lanes the lane's distance or {instead}."
            )
            if not self.layout:
                raise InputError(message[0].upper() + message[1:])
            _, site, supplier = self.layout.positions
            row = int(((site == j) & (supplier == k)).argmax())
            raise self.layout.table.fault(row, "distance", message)


def _warn_of_gaps(inputs: Inputs, sites: Places, makes: Bools, feeds: Bools) -> None:
    """Where a gap leaves no design, the solve says so with the numbers."""
    gaps = (
        ("No supplier makes {}: see production.", inputs.names("product"), makes.any(axis=1)),
        (
            "Production has no row for {}, which is not used.",
            inputs.names("supplier"),
            makes.any(axis=0),
        ),
        (
            "No supplier reaches {}, which can then serve nobody.",
            sites.names,
            feeds.any(axis=(0, 2)),
        ),
    )
    for message, names, present in gaps:
        if names and not present.all():
            inputs.warn(message.format(listed(names[k] for k in np.flatnonzero(~present))))


def _compact(values: Floats) -> Floats:
    """With length 1 along scenarios and products, if the values do not differ by them."""
    for axis in (0, 1):
        first = values.take([0], axis)
        values = first if (values == first).all() else values
    return values
