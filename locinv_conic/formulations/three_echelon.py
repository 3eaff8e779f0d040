"""Three echelons as a mixed-integer linear program.

Once a site's reorder interval is fixed, each customer's cost there is a constant. A *stock* is a
site with one of its possible intervals.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from locinv_conic.formulations.program import Formulation
from locinv_conic.formulations.siting import ROW_SCALE, add_limit
from locinv_conic.formulations.skeleton import Skeleton, is_plain
from locinv_conic.options import Options
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.delivery.lots import per
from locinv_conic.problems.delivery.suppliers import Suppliers
from locinv_conic.problems.delivery.three_echelon import ThreeEchelon
from locinv_conic.problems.siting import CLOSED, OPEN, Siting


@dataclass(frozen=True, eq=False)
class Stocks:
    """A two-level location problem. Rows run over stocks, in the order of their `site`.

    `lane_cost` is stocks × customers and `link_cost` stocks × suppliers, both ∞ for none;
    `unit_cost`, sites × suppliers, is paid on volume. Customers without demand cost nothing and
    need no stock, only one of the `idle_lanes` (sites × customers).
    """

    siting: Siting
    suppliers: Suppliers
    demand: Floats
    distance: Floats  # sites × customers, for the rules
    site: Ints
    lane_cost: Floats
    link_cost: Floats
    unit_cost: Floats
    idle_lanes: Bools
    to_design: Callable[[Bools, Ints, Ints], object]

    def least_lane_cost(self) -> Floats:
        """Sites × customers: the cost of each lane at the stock that suits it best."""
        least = np.where(self.idle_lanes, 0.0, np.inf)
        np.minimum.at(least, self.site, self.lane_cost)
        return least


def formulate(problem: ThreeEchelon, options: Options) -> Formulation:
    plain = is_plain(options)
    return formulate_stocks(stocks_of(problem, trimmed=not plain), plain=plain)


def stocks_of(problem: ThreeEchelon, trimmed: bool = True) -> Stocks:
    """Every stock that an optimal design can need."""
    rows = [(j, *row) for j in range(len(problem.usable)) for row in _levels(problem, j, trimmed)]
    customers, suppliers = len(problem.buyers.demand), len(problem.suppliers.places)
    return Stocks(
        problem.siting,
        problem.suppliers,
        problem.buyers.demand,
        problem.lanes.distance,
        site=np.array([row[0] for row in rows], dtype=np.int64),
        lane_cost=np.array([row[1] for row in rows]).reshape(-1, customers),
        link_cost=np.array([row[2] for row in rows]).reshape(-1, suppliers),
        unit_cost=np.zeros(problem.site_setup.shape),
        idle_lanes=problem.usable & ~problem.buyers.active,
        to_design=problem.plan,
    )


def _levels(problem: ThreeEchelon, j: int, trimmed: bool) -> Iterator[tuple[Floats, Floats]]:
    """A site's lane and link costs at each interval. docs/deterministic.md proves the range."""
    i, setup = np.flatnonzero(problem.usable[j] & problem.buyers.active), problem.site_setup[j]
    if not len(i):
        return
    echelon, paid = problem.echelon(j, i), (setup > 0) & np.isfinite(setup)

    def row(interval: float, links: Bools) -> tuple[Floats, Floats]:
        lane_cost = np.full(len(problem.buyers.demand), np.inf)
        lane_cost[i] = echelon.costs(interval)
        return lane_cost, np.where(links, per(setup, interval), np.inf)

    if (setup == 0).any():
        yield row(0.0, setup == 0)
    if not paid.any():
        return
    shortest = np.sqrt(setup[paid].min() / echelon.site_carrying.sum())
    longest = 2 * np.sqrt(((setup[paid].max() + echelon.setup) / echelon.site_carrying).max())
    first, last = np.log2(np.array([shortest, longest]) / problem.base_period)
    for interval in problem.base_period * np.exp2(np.arange(np.floor(first), np.ceil(last) + 1)):
        links = paid.copy()
        if trimmed:
            half, here, double = (echelon.costs(interval * factor) for factor in (0.5, 1, 2))
            links &= setup / (2 * interval) < (double - here).sum()
            links &= setup / interval >= (here - half).min()
        if links.any():
            yield row(interval, links)


def formulate_stocks(
    stocks: Stocks, status: Ints | None = None, plain: bool = False
) -> Formulation:
    """`status` may settle which suppliers are used."""
    suppliers, demand, least = stocks.suppliers, stocks.demand, stocks.least_lane_cost()
    skeleton = Skeleton(stocks.siting, least, demand, stocks.distance)
    skeleton.charge_lanes(least)
    skeleton.typical_cost += suppliers.fixed_cost.min()
    builder, count = skeleton.builder, len(suppliers.places)
    status = np.zeros(count, dtype=np.int64) if status is None else status
    used = builder.variables("supplier", count, status == OPEN, status != CLOSED, True, priority=3)
    builder.charge(used, suppliers.fixed_cost)

    m, k = np.nonzero(np.isfinite(stocks.link_cost))
    links = builder.binaries("link", len(m), priority=1)
    builder.charge(links, stocks.link_cost[m, k])
    sites = np.arange(len(skeleton.sites))
    terms = [(stocks.site[m], links, 1.0), (sites, skeleton.sites, -1.0)]
    builder.rows(len(sites), terms, upper=0.0)
    _add_stock_lanes(skeleton, stocks, least, m, links)
    _add_flows(skeleton, stocks, used, stocks.site[m] * count + k, links)
    if not plain:
        builder.row([(used, 1.0)], lower=suppliers.fewest(demand.sum()))
        builder.rows(count, [(np.arange(count), used, 1.0), (k, links, -1.0)], upper=0.0)

    def to_design(is_open: Bools, site_of: Ints, values: Floats) -> object:
        supplier_of, chosen = np.full(len(sites), -1), values[links] > 0.5
        supplier_of[stocks.site[m[chosen]]] = k[chosen]
        return stocks.to_design(is_open, site_of, supplier_of)

    return skeleton.finish(to_design)


def _add_stock_lanes(
    skeleton: Skeleton, stocks: Stocks, least: Floats, stock_of: Ints, links: Ints
) -> None:
    """A lane that is used draws on the stock that its site keeps."""
    builder, rows = skeleton.builder, np.arange(len(stocks.site))
    kept = builder.variables("stock", len(rows), upper=1.0)
    builder.rows(len(rows), [(rows, kept, 1.0), (stock_of, links, -1.0)], 0.0, 0.0)
    m, i = np.nonzero(np.isfinite(stocks.lane_cost) & (skeleton.lanes[stocks.site] >= 0))
    draws = builder.variables("draw", len(m), upper=1.0)
    builder.charge(draws, stocks.lane_cost[m, i] - least[stocks.site[m], i])
    builder.at_most(draws, kept[m])
    lanes, row_of = np.unique(skeleton.lanes[stocks.site[m], i], return_inverse=True)
    builder.rows(len(lanes), [(row_of, draws, 1.0), (np.arange(len(lanes)), lanes, -1.0)], 0.0, 0.0)


def _add_flows(skeleton: Skeleton, stocks: Stocks, used: Ints, pair_of: Ints, links: Ints) -> None:
    """Each site's volume goes to its supplier. `pair_of` numbers each link's site and supplier."""
    builder, total = skeleton.builder, stocks.demand.sum()
    pairs, row_of = np.unique(pair_of, return_inverse=True)
    j, k = np.divmod(pairs, len(used))
    rows, unit = np.arange(len(pairs)), total / ROW_SCALE or 1.0
    builder.rows(len(rows), [(row_of, links, 1.0), (rows, used[k], -1.0)], upper=0.0)
    flows = builder.variables("flow", len(rows))
    builder.charge(flows, unit * stocks.unit_cost[j, k])
    most = np.minimum(stocks.suppliers.throughput, total)
    terms = [(rows, flows, 1.0), (row_of, links, -most[k][row_of] / unit)]
    builder.rows(len(rows), terms, upper=0.0)
    site, i = np.nonzero(skeleton.lanes >= 0)
    terms = [(j, flows, 1.0), (site, skeleton.lanes[site, i], -stocks.demand[i] / unit)]
    builder.rows(len(skeleton.sites), terms, 0.0, 0.0)
    for supplier in np.flatnonzero(most < total):
        sent = flows[k == supplier]
        add_limit(builder, sent, np.full(len(sent), unit), most[supplier], used[supplier])
