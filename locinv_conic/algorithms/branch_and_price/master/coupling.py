"""The coupling rows and extra variables of a problem: one short function for each kind."""

from functools import cached_property, partial

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.lane_costs import LaneCosts
from locinv_conic.algorithms.branch_and_price.master.rows import (
    Entries,
    RowBuilder,
    Rows,
    entries,
)
from locinv_conic.algorithms.branch_and_price.master.stock import Stock
from locinv_conic.algorithms.branch_and_price.master.terms import Limits, is_certain
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import TOLERANCE, Floats, Ints
from locinv_conic.problems.lanes import blocks
from locinv_conic.problems.rules import Rule


def rows_of(
    costs: LaneCosts, stock: Stock, limits: Limits | None, additions: Additions | None
) -> Rows:
    """`limits` are those that pricing does not keep. Their rows come last."""
    coupling = _Coupling(costs, stock)
    coupling.add_suppliers()
    coupling.add_tooling()
    coupling.add_regret_limits()
    coupling.add_rules()
    coupling.add_min_throughputs()
    if additions is not None:
        coupling.add_additions(additions)
    if limits is not None:
        coupling.add_limits(limits)
    problem = costs.problem
    return coupling.builder.build(len(stock.unit), np.append(problem.capacity, np.inf))


def _eased(least: Floats | float) -> Floats:
    """The evaluator lets a row be missed by rounding, so a bound must too."""
    return least - TOLERANCE * np.abs(least)


class _Coupling:
    def __init__(self, costs: LaneCosts, stock: Stock) -> None:
        self.builder, self.costs, self.stock = RowBuilder(), costs, stock
        self.problem, self.numbering = costs.problem, costs.numbering
        self.scenarios, self.products, self.sites, _ = self.problem.shape
        # Volume for each unit in which the stock is counted.
        self.volume = self.problem.volume / self.numbering.unit

    @cached_property
    def sources(self) -> Ints:
        """(S, P, J, K)."""
        stock = self.stock
        slots = np.arange(self.sites)[:, None] * stock.slots + np.arange(stock.options)
        return self.numbering.pool_of[:, :, None, None] + slots * stock.pools

    @cached_property
    def group_sources(self) -> Ints:
        """(S, P or 1, J, K): the sources of each group's first pool."""
        return self.sources[:, :: self.numbering.group_width]

    @cached_property
    def annual(self) -> Floats:
        """(P, 1, 1): annual volume for each unit of daily demand."""
        return self.problem.days_per_year * self.volume[:, None, None]

    def add_suppliers(self) -> None:
        """A supplier's volume of each product, and of all, is within its limit if it is used."""
        supply, builder = self.problem.supply, self.builder
        if supply is None:
            return
        used = builder.variables(supply.fixed_cost, lower=supply.fixed_cost == 0)
        for s, k in np.ndindex(self.scenarios, len(used)):
            name = f"the throughput of supplier {supply.places.names[k]!r}"
            wanted = self.problem.annual_volume(s).sum(axis=1)
            most = np.minimum(wanted, supply.product_throughput[:, k])
            fed = self.sources[s, :, :, k], -self.annual[..., 0]
            some = np.flatnonzero((most < wanted) | ((supply.fixed_cost[k] > 0) & (most > 0)))
            rows = builder.rows([name] * len(some), 0.0, most[some])
            builder.per_demand.append(entries(rows[:, None], fed[0][some], fed[1][some]))
            builder.on_variables.append(entries(rows, used[k], most[some] * (1 + TOLERANCE)))
            if supply.throughput[k] < most.sum():
                row, limit = builder.rows([name], 0.0, supply.throughput[k]), supply.throughput[k]
                builder.per_demand.append(entries(row, *fed))
                builder.on_variables.append(entries(row, used[k], limit * (1 + TOLERANCE)))

    def add_tooling(self) -> None:
        """A pool may be used in any scenario only if its tooling is paid for."""
        if is_certain(self.problem):
            return
        p, j = np.nonzero(self.problem.tooling_cost)
        tooled = self.builder.variables(self.problem.tooling_cost[p, j])
        for s in range(self.scenarios if len(p) else 0):
            rows = self.builder.rows(["tooling"] * len(p), 0.0, 2.0, is_local=True)
            self.builder.per_use.append(entries(rows[:, None], self.sources[s, p, j], -1.0))
            self.builder.on_variables.append(entries(rows, tooled, 1.0))

    def add_regret_limits(self) -> None:
        """A scenario's cost is within its limit. The multiplier adds to the scenario's weight."""
        builder, limits = self.builder, self.problem.cost_limits
        if np.isinf(limits).all():
            return
        rows = builder.rows(["max_regret"] * len(limits), _eased(-limits), limits)
        fixed, paid = self.problem.siting.fixed_cost, builder.variable_costs
        builder.on_sites.append(entries(rows[:, None], np.arange(self.sites), -fixed))
        builder.on_variables.append(entries(rows[:, None], np.arange(len(paid)), -paid))
        builder.per_cost.append(entries(rows[:, None, None, None], self.group_sources, -1.0))

        def on_lanes(sites: Ints, items: Ints) -> Entries:
            scenario, lane, cost = self.costs.by_scenario(sites, items)
            return entries(rows[scenario], lane, -cost).summed()

        builder.on_lanes.append(on_lanes)

    def add_rules(self) -> None:
        for rule in self.problem.siting.rules:
            for sign, least in ((1.0, rule.at_least), (-1.0, -rule.at_most)):
                if np.isfinite(least):
                    add = self._add_lane_rule if rule.counts_lanes else self._add_site_rule
                    add(rule, sign, least)

    def _add_site_rule(self, rule: Rule, sign: float, least: float) -> None:
        values = rule.on_sites(self.problem.siting)
        typical = values.sum() / max(np.count_nonzero(values), 1)
        row = self.builder.rows([rule.name], _eased(least), typical, is_local=True)
        self.builder.on_sites.append(entries(row, np.arange(self.sites), sign * values))

    def _add_lane_rule(self, rule: Rule, sign: float, least: float) -> None:
        numbering, builder = self.numbering, self.builder
        most = self._longest_factor(rule) if sign > 0 else 1.0
        for s in range(self.scenarios):
            amounts = rule.on_demand(self.problem.annual_volume(s))
            of_parts = amounts[numbering.product, numbering.customer] * (numbering.scenario == s)
            amounts = sign * numbering.by_item(of_parts)
            whole = abs(least) if rule.weighs_distances else abs(amounts.sum())
            row = builder.rows([rule.name], _eased(least), whole)
            builder.on_lanes.append(partial(self._rule_on_lanes, rule, row, amounts))
            if sign > 0:
                builder.most_on_lanes.append(entries(row, np.arange(len(amounts)), most * amounts))

    def _rule_on_lanes(
        self, rule: Rule, row: Ints, amounts: Floats, sites: Ints, items: Ints
    ) -> Entries:
        lanes = np.flatnonzero(np.append(rule.sites, False)[sites] & (amounts[items] != 0))
        values = amounts[items[lanes]]
        if rule.needs_distances:
            customers = self.numbering.customer[self.numbering.first_part[items[lanes]]]
            values *= rule.on_distance(self.problem.lanes.distance(sites[lanes], customers))
        return entries(row, lanes, values)

    def _longest_factor(self, rule: Rule) -> float:
        if rule.measure != "average_distance":
            return 1.0
        customers, lanes = np.flatnonzero(rule.customers), self.problem.lanes
        runs = blocks(np.flatnonzero(rule.sites), len(customers))
        factors = (rule.on_distance(lanes.distance(run[:, None], customers)) for run in runs)
        return max((factor.max(initial=0.0) for factor in factors), default=0.0)

    def add_min_throughputs(self) -> None:
        least = self.problem.siting.min_throughput
        for s in range(self.scenarios):
            rows, j = self._site_rows("min_throughput", np.where(least > 0, least, np.inf), -1.0)
            self.builder.per_demand.append(entries(rows, self.sources[s][:, j], self.annual))

    def add_limits(self, limits: Limits) -> None:
        builder, numbering = self.builder, self.numbering
        for s in range(self.scenarios):
            rows, j = self._site_rows("throughput", limits.throughput[s])
            builder.per_demand.append(entries(rows, self.sources[s][:, j], -self.annual))
            rows, j = self._site_rows("capacity", limits.capacity[s])
            volume = self.volume[:: numbering.group_width, None, None]
            builder.per_room.append(entries(rows, self.group_sources[s][:, j], -volume))
            rows, j = self._site_rows("max_customers", limits.customers[s])
            if len(j):
                row_of = np.full(self.costs.sites, -1)
                row_of[j] = rows[:, 0]
                builder.on_lanes.append(partial(_on_site_rows, row_of, -self._heads(s)))

    def _heads(self, scenario: int) -> Floats:
        """Each item's share of its customer. Items that part ways count too low, as is safe."""
        numbering = self.numbering
        bought = self.problem.needed[scenario].sum(axis=0)[numbering.customer]
        return numbering.by_item((numbering.scenario == scenario) / np.maximum(bought, 1))

    def _site_rows(self, limit: str, amounts: Floats, sign: float = 1.0) -> tuple[Ints, Ints]:
        """A row for each site with a finite amount, which it adds if open; and those sites."""
        sites, names = np.flatnonzero(np.isfinite(amounts)), self.problem.siting.sites.names
        labels = [f"{limit} of {names[j]!r}" for j in sites]
        rows = self.builder.rows(labels, 0.0, amounts[sites], is_local=True, site=sites)
        self.builder.on_sites.append(entries(rows, sites, -_eased(-sign * amounts[sites])))
        return rows[:, None], sites

    def add_additions(self, additions: Additions) -> None:
        builder, added, count = self.builder, self.costs.added, additions.rows
        assert added is not None
        costs = additions.on_variables[[count]].toarray()[0]
        own = builder.variables(costs, additions.lower, additions.upper, additions.integer)
        on_sites, on_variables = (
            Entries(matrix.row.astype(int), matrix.col.astype(int), matrix.data)
            for matrix in (additions.on_sites.tocoo(), additions.on_variables.tocoo())
        )
        size, total = _sizes(additions, on_sites, on_variables, added.by_item)
        for sign, least in ((1.0, additions.row_lower), (-1.0, -additions.row_upper)):
            some, row_of = np.flatnonzero(np.isfinite(least)), np.full(count + 1, -1)
            names = [f"added constraint {row + 1}" for row in some]
            row_of[some] = builder.rows(names, (least - TOLERANCE * total)[some], size[some], True)
            signed = partial(_renumbered, row_of, sign)
            builder.on_sites.append(signed(on_sites))
            builder.on_variables.append(signed(on_variables._replace(column=own[on_variables[1]])))
            on_items = signed(added.by_item)
            if len(on_items.row):
                builder.on_lanes.append(lambda j, i, signed=signed: signed(added.of_lanes(j, i)))  # type: ignore[misc]
                most = entries(on_items.row, on_items.column, on_items.value.clip(0))
                builder.most_on_lanes.append(most.summed())


def _sizes(
    additions: Additions, on_sites: Entries, on_variables: Entries, on_items: Entries
) -> tuple[Floats, Floats]:
    """What one site or variable can change in each added row, and what all terms add up to."""
    count = additions.rows + 1
    size, total = np.zeros(count), np.zeros(count)
    span = np.minimum(additions.upper - additions.lower, 1.0)[on_variables.column]
    for rows, values in (
        (on_sites.row, on_sites.value),
        (on_variables.row, span * on_variables[2]),
    ):
        np.maximum.at(size, rows, np.abs(values))
    for part in (on_sites, on_items):
        total += np.bincount(part.row, np.abs(part.value), count)
    # An item has one site, so its terms count by their mean.
    _, item, terms = np.unique(
        np.array(on_items[:2]), axis=1, return_inverse=True, return_counts=True
    )
    lanes = np.bincount(on_items.row, np.abs(on_items.value) / terms[item], count)
    return np.maximum(size, lanes / 4)[:-1], total[:-1]


def _renumbered(row_of: Ints, sign: float, found: Entries) -> Entries:
    rows = row_of[found.row]
    return entries(rows, found.column, sign * found.value * (rows >= 0))


def _on_site_rows(row_of: Ints, amounts: Floats, sites: Ints, items: Ints) -> Entries:
    return entries(row_of[sites], np.arange(len(sites)), amounts[items] * (row_of[sites] >= 0))
