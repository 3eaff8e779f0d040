"""Solve three echelons: a two-level location problem over each site's possible intervals."""

import numpy as np

from locinv_conic import backends
from locinv_conic.algorithms.delivery.coupling import Coupling
from locinv_conic.algorithms.delivery.echelon_relaxation import EchelonRelaxation
from locinv_conic.algorithms.delivery.methods import SEARCHES, chosen_method
from locinv_conic.algorithms.delivery.search import SiteSearch
from locinv_conic.formulations.additions import with_additions
from locinv_conic.formulations.three_echelon import Stocks, formulate, stocks_of
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Price
from locinv_conic.problems.delivery.plan import Plan, on_lanes
from locinv_conic.problems.delivery.three_echelon import ThreeEchelon
from locinv_conic.tracker import Tracker


def solve(
    problem: ThreeEchelon, options: Options, tracker: Tracker, additions: Additions | None = None
) -> None:
    if chosen_method(options, tracker, "its master problem has no suppliers") in SEARCHES:
        _search(problem, stocks_of(problem), options, tracker, additions)
    else:
        backends.run(with_additions(formulate(problem, options), additions), options, tracker)


def sequential(problem: ThreeEchelon, options: Options, tracker: Tracker) -> Plan | None:
    """Choose the network on fixed and estimated transport costs, then the intervals (BMIV)."""
    buyers, lanes = problem.buyers, problem.supply_lanes
    outbound = np.where(problem.usable, problem.transport_estimate(), np.inf)
    if problem.transport_rate is None:
        order_cost, holding = problem.site_order_cost[:, None], problem.site_holding_cost[:, None]
        inbound = lanes.estimate(order_cost, buyers.demand.sum(), holding, axis=1)
    else:
        inbound = lanes.at_rate(problem.transport_rate)
    stocks = Stocks(
        problem.siting,
        problem.suppliers,
        buyers.demand,
        problem.lanes.distance,
        site=np.arange(len(inbound)),
        lane_cost=np.where(buyers.active, outbound, np.inf),
        link_cost=np.where(np.isfinite(inbound), 0.0, np.inf),
        unit_cost=np.where(np.isfinite(inbound), inbound, 0.0),
        idle_lanes=problem.usable & ~buyers.active,
        to_design=problem.plan,
    )

    def price(plan: Plan) -> Price:
        assert plan.supplier_of is not None
        exact, rate = problem.price(plan), stocks.unit_cost[stocks.site, plan.supplier_of]
        transport = on_lanes(plan, outbound).sum() + plan.at_sites(buyers.demand) @ rate
        return Price({"fixed": exact.costs["fixed"], "transport": transport}, exact.violations)

    side = tracker.branch_off(price)
    if not problem.obstacles():
        _search(problem, stocks, Options(seed=options.seed), side, None)
    tracker.timed_out |= side.timed_out
    return side.design


def _search(
    problem: ThreeEchelon,
    stocks: Stocks,
    options: Options,
    tracker: Tracker,
    additions: Additions | None,
) -> None:
    coupling = Coupling(problem.siting, stocks.demand, problem.lanes.distance, additions)
    SiteSearch(EchelonRelaxation(stocks, coupling, options), tracker).run()
