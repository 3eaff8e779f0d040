"""The arrays of a risk-pooling problem, and the coefficients that follow from them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from locinv_conic.problems.base import Bools, Floats, Ints, fill_omitted, omitted
from locinv_conic.problems.lanes import Lanes
from locinv_conic.problems.pooling.concave import Curve
from locinv_conic.problems.pooling.correlation import Correlation
from locinv_conic.problems.pooling.supply import TERMS, Supply, Terms
from locinv_conic.problems.siting import Siting


@dataclass(frozen=True, eq=False)
class Design:
    """Which sites are open, and the site of each (scenario, product, customer), or -1.

    Where there are suppliers, `supplier_of` is that of each (scenario, product, site), and -1 for a
    pool to which nothing is assigned.
    """

    is_open: Bools
    site_of: Ints
    supplier_of: Ints | None = None

    def in_scenario(self, scenario: int) -> "Design":
        """As a design for that scenario alone."""
        fed = None if self.supplier_of is None else self.supplier_of[[scenario]]
        return Design(self.is_open, self.site_of[[scenario]], fed)


@dataclass(frozen=True, eq=False)
class PoolingData:
    """Axes are S scenarios, P products, J sites and I customers, in that order.

    S and P are 1 where an instance has no scenarios or products; the names are then empty. A *pool*
    is the stock of one product at one site in one scenario.
    """

    siting: Siting
    mean: Floats  # (S, P, I) μ, per day
    variance: Floats  # (S, P, I) σ², per day
    needed: Bools  # (S, P, I) false where a customer does not buy a product at all
    lanes: Lanes  # c
    order_cost: Floats  # (S, P, J) F
    shipment_cost: Floats  # (S, P, J) g
    inbound_cost: Floats  # (S, P, J) a
    lead_time: Floats  # (S, P, J) L, days
    lead_time_sd: Floats  # (S, P, J) σ_L, days
    tooling_cost: Floats  # (P, J) paid once if any scenario stocks the product there
    capacity: Floats  # (J,) C, infinite where there is none
    holding_cost: Floats  # (P,) h, per unit and year
    safety_factor: Floats  # (P,) z, at least 0
    weight: Floats  # (S,) probabilities, or weights of periods
    correlation: Correlation  # between customers
    # Between products. If given, a site holds one safety stock for all of them, and h, z, L and
    # σ_L must not differ by product.
    product_correlation: Correlation | None = None
    products: tuple[str, ...] = ()
    scenarios: tuple[str, ...] = ()
    days_per_year: float = 365.0  # χ
    transport_weight: float = 1.0  # β
    inventory_weight: float = 1.0  # θ
    working_curves: tuple[Curve, ...] = ()  # G_j(daily demand), one per site or none
    safety_curves: tuple[Curve, ...] = ()  # H_j(daily variance), likewise
    same_site_in_scenarios: bool = False
    same_site_for_products: bool = False
    max_regret: float | None = None
    scenario_optima: Floats | None = None  # (S,) what regret is measured from; set by a solve
    volume: Floats = field(default_factory=omitted)  # (P,) of a unit, in limits and rules
    review_period: Floats = field(default_factory=omitted)  # (J,) R, days; not part of L
    unserved_cost: Floats = field(default_factory=omitted)  # (S, P, I) a unit; ∞ if not optional
    supply: Supply | None = None  # if given, its terms replace a, g, L and σ_L

    def __post_init__(self) -> None:
        fill_omitted(
            self,
            volume=np.ones(self.shape[1]),
            review_period=np.zeros(self.shape[2]),
            unserved_cost=np.broadcast_to(np.inf, self.mean.shape),
        )

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """(S, P, J, I)."""
        scenarios, products, customers = self.mean.shape
        return scenarios, products, len(self.capacity), customers

    @property
    def capacitated(self) -> bool:
        return bool(np.isfinite(self.capacity).any())

    @property
    def has_curves(self) -> bool:
        return bool(self.working_curves or self.safety_curves)

    @property
    def joint_safety_stock(self) -> bool:
        return self.product_correlation is not None and self.shape[1] > 1

    @cached_property
    def has_optional_demand(self) -> bool:
        return bool(self.optional.any())

    @cached_property
    def optional(self) -> Bools:
        """(S, P, I): the demand that may be left without a site."""
        return self.needed & np.isfinite(self.unserved_cost)

    @cached_property
    def required(self) -> Bools:
        """(S, P, I): the demand that must have a site, itself or by `fixed_assignment`."""
        must = self.needed & ~self.optional
        return self.needed & must.any(axis=self.tied_axes, keepdims=True)

    @property
    def tied_axes(self) -> tuple[int, ...]:
        """The axes along which a customer keeps one site."""
        flags = (self.same_site_in_scenarios, self.same_site_for_products)
        return tuple(axis for axis, tied in enumerate(flags) if tied)

    @cached_property
    def can_stock(self) -> Bools:
        """(S, P, J): false for a pool that no supplier can feed."""
        fed = True if self.supply is None else np.isfinite(self.supply.inbound_cost).any(axis=3)
        return np.broadcast_to(fed, self.shape[:3])

    @property
    def has_lead_time_sd(self) -> bool:
        return bool((self.supply or self).lead_time_sd.any())

    @property
    def diagonal(self) -> bool:
        """Whether lead-time variance is a plain sum over what a site serves."""
        across = self.product_correlation
        independent = self.correlation.independent and (across is None or across.independent)
        return independent and not self.has_lead_time_sd

    @property
    def monotone(self) -> bool:
        """Whether serving more never lowers a site's cost or load."""
        across = self.product_correlation
        return self.correlation.nonnegative and (across is None or across.nonnegative)

    @property
    def safety_groups(self) -> list[list[int]]:
        """The products that share each safety stock."""
        products = list(range(self.shape[1]))
        return [products] if self.joint_safety_stock else [[p] for p in products]

    @cached_property
    def ordering_rate(self) -> Floats:
        """(S, P, J): (F + βg) χ. Ordering costs this times D / Q a year."""
        return self.ordering_rate_at(slice(None), self.shipment_cost)

    def ordering_rate_at(self, pools: Any, shipment_cost: Floats) -> Floats:
        """(F + βg) χ of the pools at this index, with a supplier's g."""
        return (self.order_cost[pools] + self.transport_weight * shipment_cost) * self.days_per_year

    @property
    def holding_rate(self) -> Floats:
        """(P,): θh."""
        return self.inventory_weight * self.holding_cost

    @cached_property
    def binding_capacity(self) -> Floats:
        """(S, J): the capacity, or infinity where even the whole network's stock would fit."""
        days = self.greatest_term("lead_time") + self.review_period
        demand = self.mean.sum(axis=2)[..., None]
        in_step = np.sqrt(self.variance).sum(axis=2)[..., None]
        deviation = np.sqrt(days) * in_step + self.greatest_term("lead_time_sd") * demand
        ordering = self.ordering_rate_at(slice(None), self.greatest_term("shipment_cost")) * demand
        with np.errstate(divide="ignore", invalid="ignore"):
            quantity = np.sqrt(2 * ordering / self.holding_rate[:, None])
        most = days * demand + self.safety_factor[:, None] * deviation
        most += np.where(ordering > 0, quantity, 0.0)
        return np.where(self.volume @ most <= self.capacity, np.inf, self.capacity)

    def terms(self, scenario: int, supplier_of: Ints | None = None) -> Terms:
        """a, g, L and σ_L under these suppliers (P, J). A pool with none has an infinite a."""
        if self.supply is None:
            return Terms(*(getattr(self, name)[scenario] for name in TERMS))
        fed = np.full(self.shape[1:3], -1) if supplier_of is None else supplier_of
        shape = (*self.shape[:3], len(self.supply.places))
        p, j = np.arange(shape[1])[:, None], np.arange(shape[2])
        # An unused pool takes the terms of another at its site, as a joint safety stock expects.
        k = np.where(fed >= 0, fed, fed.max(axis=0))
        a, *rest = (
            np.broadcast_to(getattr(self.supply, n), shape)[scenario, p, j, k] for n in TERMS
        )
        return Terms(np.where(fed >= 0, a, np.inf), *rest)

    def least_term(self, name: str) -> Floats:
        """(S, P, J): one of the `Terms`, at its least among the suppliers of each pool."""
        return self._term_ranges[name][0]

    def greatest_term(self, name: str) -> Floats:
        return self._term_ranges[name][1]

    @cached_property
    def _term_ranges(self) -> dict[str, tuple[Floats, Floats]]:
        """0 where no supplier can feed the pool."""
        if self.supply is None:
            return {name: (getattr(self, name),) * 2 for name in TERMS}
        feeds, ranges = np.isfinite(self.supply.inbound_cost), {}
        for name in TERMS:
            values = np.where(feeds, getattr(self.supply, name), np.nan)
            least, greatest = (
                np.broadcast_to(np.nan_to_num(pick.reduce(values, axis=3)), self.shape[:3])
                for pick in (np.fmin, np.fmax)
            )
            ranges[name] = least, greatest
        return ranges

    @property
    def cost_limits(self) -> Floats:
        """(S,): the most that a design may cost in each scenario under `max_regret`."""
        if self.max_regret is None or self.scenario_optima is None:
            return np.full(self.shape[0], np.inf)
        return (1 + self.max_regret) * self.scenario_optima

    @cached_property
    def unit_cost(self) -> Floats:
        """(S or 1, P or 1, J, I): c as one array, for the conic program and the comparator."""
        return self.lanes.dense()

    def annual_volume(self, scenario: int) -> Floats:
        """(P, I): what each item counts for in throughputs and rules."""
        return self.days_per_year * self.volume[:, None] * self.mean[scenario]

    def transport_cost(self, scenario: int, product: int) -> Floats:
        """(J, I): the yearly cost β χ μ (c + a) of each lane, infinite where there is none.

        With suppliers, a depends on the choice and is left out.
        """
        lanes = np.broadcast_to(self.unit_cost, self.shape)[scenario, product]
        cost = lanes + (0.0 if self.supply else self.inbound_cost[scenario, product][:, None])
        volume = self.transport_weight * self.days_per_year * self.mean[scenario, product]
        return np.multiply(cost, volume, out=cost, where=np.isfinite(lanes))

    def covariance_parts(self, scenario: int, group: list[int]) -> tuple[Floats, Any]:
        """(d, F) with diag(d) + FF' the covariance of a safety group's (product, customer) pairs.

        F is a sparse array: across products, most factors belong to a single customer.
        """
        from scipy import sparse

        within = self.correlation
        across = (self.joint_safety_stock and self.product_correlation) or Correlation.constant(1)
        own_product = sparse.diags_array(np.sqrt(across.diagonal))
        own_customer = sparse.diags_array(np.sqrt(within.diagonal))
        pairs = (
            (across.factors, own_customer),
            (own_product, within.factors),
            (across.factors, within.factors),
        )
        variance = self.variance[scenario, group].ravel()
        parts = [sparse.kron(a, b) for a, b in pairs if a.shape[1] and b.shape[1]]
        factors = sparse.hstack(parts) if parts else sparse.csr_array((len(variance), 0))
        factors = sparse.csr_array(sparse.diags_array(np.sqrt(variance)) @ factors)
        factors.eliminate_zeros()
        return variance * np.outer(across.diagonal, within.diagonal).ravel(), factors

    def where(self, scenario: int, product: int | None = None) -> str:
        """Words that place a message in a product and scenario, if the instance has them."""
        words = f" for {self.products[product]!r}" if self.products and product is not None else ""
        return words + (f" in scenario {self.scenarios[scenario]!r}" if self.scenarios else "")
