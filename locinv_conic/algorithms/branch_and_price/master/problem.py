"""A risk-pooling problem as a master problem, and its designs back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.charges import Charges
from locinv_conic.algorithms.branch_and_price.master.coupling import rows_of
from locinv_conic.algorithms.branch_and_price.master.items import (
    Items,
    Numbering,
    items_of,
    numbering_of,
    ties,
)
from locinv_conic.algorithms.branch_and_price.master.lane_costs import LaneCosts
from locinv_conic.algorithms.branch_and_price.master.rows import Entries, Rows, joined
from locinv_conic.algorithms.branch_and_price.master.stock import Stock
from locinv_conic.algorithms.branch_and_price.master.terms import (
    COST_TERMS,
    Limits,
    limits_of,
    sourcing_of,
    stock_of,
    with_own_terms,
)
from locinv_conic.algorithms.branch_and_price.params import MasterParams
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.lanes import at_rate
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling.data import Design
from locinv_conic.problems.siting import CLOSED, OPEN


@dataclass(frozen=True, eq=False)
class Master:
    """Arrays over sites include `costs.outside`, if there is one."""

    problem: RiskPooling
    additions: Additions | None
    numbering: Numbering
    items: Items
    costs: LaneCosts
    plain_stock: Stock  # before weights and multipliers
    limits: Limits
    rows: Rows

    @property
    def sites(self) -> int:
        return self.costs.sites

    @property
    def item_count(self) -> int:
        return self.costs.items

    @property
    def blocks(self) -> int:
        return len(self.items.first_item) - 1

    @property
    def groups(self) -> int:
        return self.plain_stock.pools // self.plain_stock.group_width

    @cached_property
    def fixed_cost(self) -> Floats:
        cost, added = self.problem.siting.fixed_cost, self.additions
        return self.padded(cost + added.on_sites[[-1]].toarray()[0] if added else cost, 0.0)

    @property
    def constant(self) -> float:
        return self.additions.constant if self.additions else 0.0

    @cached_property
    def own_customer(self) -> Ints:
        return self.padded(self.problem.siting.own_customer, -1)

    @cached_property
    def own_lanes(self) -> tuple[Ints, Ints]:
        """The sites and items of the lanes that a site must use if it opens."""
        owners = np.flatnonzero(self.own_customer >= 0)
        some = np.flatnonzero(np.isin(self.items.customer, self.own_customer[owners]))
        j, i = np.nonzero(self.own_customer[owners, None] == self.items.customer[some])
        return owners[j], some[i]

    @cached_property
    def state(self) -> Ints:
        """The user's statuses. A site that must serve its own customer, and cannot, is closed.

        A site that must open in one of several sizes leaves each of them a candidate.
        """
        siting = self.problem.siting
        has_sizes = np.bincount(siting.location)[siting.location] > 1
        state = self.padded(np.where(has_sizes, np.minimum(siting.status, 0), siting.status), OPEN)
        owners, items = self.own_lanes
        state[owners[np.isinf(self.costs.at(owners, items))]] = CLOSED
        return state

    @cached_property
    def pool_weight(self) -> Floats:
        weight = np.broadcast_to(self.problem.weight[:, None], self.numbering.pool_of.shape)
        return self.numbering.by_pool(weight).astype(float)

    @cached_property
    def item_size(self) -> Floats:
        """An item's weighted demand. One with little demand may still need much safety stock."""
        items = self.items
        size = np.maximum(items.mean, np.sqrt(items.variance)) * self.pool_weight[items.pool]
        size = self.numbering.by_item(size)
        return size + 0.001 * (size.mean() or 1.0)

    @cached_property
    def with_limits_as_rows(self) -> "Master":
        """The same items, with no limit left to pricing. Rows keep their numbers."""
        if not self.plain_stock.limited:
            return self
        stock = replace(self.plain_stock, limited=False)
        rows = rows_of(self.costs, stock, self.limits, self.additions)
        return replace(self, plain_stock=stock, rows=rows)

    def entries_at(self, site_of: Ints, usage: Floats) -> Entries:
        """About what each item that has a site puts into the rows there, by the main options."""
        items, stock, on = np.flatnonzero(site_of >= 0), self.plain_stock, self.rows.on_stock
        on_lanes = self.rows.of_lanes(site_of[items], items)
        parts, owner = self.numbering.parts_of(items)
        site, pool, mean = site_of[items][owner], self.items.pool[parts], self.items.mean[parts]
        option = usage.argmax(axis=1)[site, pool // self.items.block_width] if len(usage) else 0
        source = (site * stock.slots + option) * stock.pools + pool
        found = [on_lanes._replace(column=items[on_lanes.column])]
        # Safety stock and orders take about as much room again as the lead time's demand.
        room = on.per_room, source - pool % stock.group_width, 2 * stock.lead_time[source] * mean
        for matrix, sources, amounts in ((on.per_demand, source, mean), room):
            row, part, value = matrix.take(sources)
            found.append(Entries(row, items[owner[part]], value * amounts[part]))
        return joined(found)

    def new_charges(self) -> Charges:
        """With the scenarios' weights and no multipliers. The slot of best terms is not filled."""
        plain, stock = self.plain_stock, with_own_terms(self.plain_stock)
        for name in COST_TERMS if (self.pool_weight != 1).any() else ():
            terms = getattr(stock, name).reshape(-1, stock.pools)
            terms[:] = at_rate(terms, self.pool_weight)
        return Charges(plain, stock, self.rows.on_stock, self.pool_weight)

    def design(self, is_open: Bools, site_of: Ints, option_of: Ints) -> Design:
        """From the site of each item, and the option of each site and group."""
        problem, numbering = self.problem, self.numbering
        own_sites, full = problem.shape[2], np.full(problem.needed.shape, -1)
        s, p, j = numbering.scenario, numbering.product, site_of[numbering.item]
        full[s, p, numbering.customer] = np.where(j < own_sites, j, -1)
        if problem.supply is None:
            return Design(is_open[:own_sites].copy(), full)
        supplier_of = np.full((*numbering.pool_of.shape, self.sites), -1)
        supplier_of[s, p, j] = option_of[j, numbering.pool_of[s, p] // numbering.group_width]
        return Design(is_open[:own_sites].copy(), full, supplier_of[..., :own_sites].copy())

    def padded(self, of_own_sites: np.ndarray, outside: float) -> np.ndarray:
        """An array over the problem's sites, with a value for `costs.outside` if there is one."""
        kind = np.result_type(type(outside))
        return np.append(of_own_sites, [outside] * (self.sites - len(of_own_sites))).astype(kind)


def master_of(problem: RiskPooling, additions: Additions | None, params: MasterParams) -> Master:
    limits, sourcing = limits_of(problem), sourcing_of(problem)
    is_kept = limits.exist and _pricing_keeps(problem, limits, params)
    numbering = numbering_of(problem, share_limits=is_kept)
    costs = LaneCosts(problem, numbering, sourcing, additions)
    stock = stock_of(problem, numbering, sourcing, costs.sites, limits if is_kept else None)
    rows = rows_of(costs, stock, limits if limits.exist and not is_kept else None, additions)
    items = items_of(problem, numbering)
    return Master(problem, additions, numbering, items, costs, stock, limits, rows)


def _pricing_keeps(problem: RiskPooling, limits: Limits, params: MasterParams) -> bool:
    """Whether limits are knapsacks in the pricing, and not coupling rows.

    A knapsack knows which sets fit, which is worth much where a site holds few items. With many
    small ones it adds little to the bound, and it ties the products together.
    """
    scenarios, products, _, _ = problem.shape
    has_options = problem.supply is not None and not problem.joint_safety_stock
    cannot_share = has_options or problem.tooling_cost.any() or np.isfinite(limits.customers).any()
    if any(ties(problem)) or problem.has_curves or (products > 1 and cannot_share):
        return False
    if not problem.weight.all():
        return False
    items = problem.needed.sum() / scenarios / fewest_sites(problem, limits)
    return items <= (params.knapsack_items if products > 1 else params.knapsack_customers)


def fewest_sites(problem: RiskPooling, limits: Limits) -> float:
    """About how many sites the limits call for."""
    daily = (problem.mean.sum(axis=2) * problem.volume).sum(axis=1).max()
    needs = daily * np.median(problem.lead_time), daily * problem.days_per_year, problem.shape[3]
    sites = (need / (np.median(limit) or np.inf) for need, limit in zip(needs, limits, strict=True))
    return max(1.0, problem.siting.min_sites, *sites)
