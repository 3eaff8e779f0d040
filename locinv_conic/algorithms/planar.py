"""Place one depot in the plane, with a certified global optimum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from locinv_conic.errors import NotApplicableError
from locinv_conic.options import Options
from locinv_conic.problems.delivery.lots import per
from locinv_conic.problems.delivery.plan import Plan
from locinv_conic.problems.delivery.planar import Planar
from locinv_conic.problems.delivery.planar_boxes import Found, Surface
from locinv_conic.tracker import Tracker

# For the figures that are reported beside the design.
FINE_GAP = 1e-7


def solve(problem: Planar, options: Options, tracker: Tracker) -> None:
    if options.method != "auto" or options.shapes_program:
        raise NotApplicableError(
            "The planar model has no candidate sites, and so no conic program and no columns. Its "
            "one method is 'auto', which branches on boxes and takes no backend, solver, "
            "formulation or cuts."
        )
    tracker.offer(problem.plan(problem.middle))
    if not problem.location_matters:
        tracker.method = "auto: closed_form"
        tracker.raise_bound(tracker.objective)
        tracker.notes.append("No cost depends on the location, so it is the centre of demand.")
    elif _ends_decide(problem):
        tracker.method = "auto: closed_form"
        for end in problem.legs.points:
            tracker.offer(problem.plan(end))
        tracker.raise_bound(problem.surface().at(problem.legs.points).min())
    else:
        tracker.method = "auto: boxes"
        _search(problem, tracker)
    _add_comparisons(problem, tracker)


def sequential(problem: Planar, options: Options, tracker: Tracker) -> Plan:
    """Solve Weber's problem on estimated transport rates, then choose the intervals.

    The rate is the setting `transport_rate` (BM-SA, BM1), or else what the mileage costs come to
    at the intervals that ignore them (BM2).
    """
    if not problem.location_matters:
        return problem.plan(problem.middle)
    legs = problem.legs
    if problem.tariff == "quantity_distance":
        weights = legs.mileage_cost * legs.volume
    elif problem.transport_rate is not None:
        weights = problem.transport_rate * legs.volume
    else:
        setup = legs.order_cost + legs.dispatch_cost
        typical = problem.metric.length(*(legs.points - problem.middle).T).mean()
        intervals, _ = problem.lots(np.where(setup > 0, setup, legs.mileage_cost * typical))
        weights = np.where(intervals > 0, per(legs.mileage_cost, intervals), 0.0)
    weber = Surface(legs.points, problem.metric, lambda distance: distance @ weights)
    return problem.plan(_last(weber.search(tracker.wanted_gap), tracker).point)


def _ends_decide(problem: Planar) -> bool:
    """With one customer and a norm, the depot is best at the customer or at the supplier.

    Off the segment between them both distances can be shortened; along it the cost is concave.
    """
    return problem.buyers.active.sum() == 1 and not problem.metric.squared


def _search(problem: Planar, tracker: Tracker) -> None:
    offered = np.inf
    for found in problem.surface().search(0.999 * tracker.wanted_gap):
        if found.cost < offered:
            offered = found.cost
            tracker.offer(problem.plan(found.point))
        tracker.raise_bound(found.bound)
        if _out_of_time(tracker):
            return


def _last(steps: Iterator[Found], tracker: Tracker) -> Found:
    found = next(steps)
    while not _out_of_time(tracker) and (later := next(steps, None)):
        found = later
    return found


def _out_of_time(tracker: Tracker) -> bool:
    """Unlike `should_stop`, this lets the work go on once the gap is closed."""
    return tracker.should_stop() and (tracker.interrupted or tracker.timed_out)


def _add_comparisons(problem: Planar, tracker: Tracker) -> None:
    figures, notes, supply = tracker.statistics, tracker.notes, problem.supply
    if problem.projection:
        figures["projection_distortion"] = problem.projection.distortion
        notes.append(
            "Latitude and longitude were projected onto a plane, which overstates no straight-line "
            f"distance by more than {problem.projection.distortion:.2%}."
        )
    if supply is None or not problem.buyers.active.any():
        return
    bound = _last(problem.surface(relaxed=True).search(FINE_GAP, polish=False), tracker).bound
    if not _out_of_time(tracker):
        figures["roundy_bound"] = bound
        notes.append(f"No schedule of any kind can cost less than {bound:,.2f} (Roundy's bound).")
    if len(problem.buyers.demand) == 1 and not _out_of_time(tracker):
        any_ratio = replace(problem, supply=replace(supply, base_period=None))
        figures["integer_ratio_cost"] = cost = any_ratio.surface().minimum(FINE_GAP).cost
        if supply.base_period is not None:
            notes.append(f"Without a base_period, the best integer-ratio policy costs {cost:,.2f}.")
    figures["direct_shipping_cost"] = direct = _direct_shipping(problem)
    figures["saving_over_direct_shipping"] = saving = direct - tracker.objective
    notes.append(
        f"Shipping straight from the supplier, with no depot, would cost {direct:,.2f}: "
        f"{abs(saving):,.2f} {'more' if saving >= 0 else 'less'}."
    )


def _direct_shipping(problem: Planar) -> float:
    """Every customer orders its economic quantity from the supplier, on the supplier's tariff."""
    supply, buyers = problem.supply, problem.buyers
    assert supply
    direct = replace(
        problem,
        dispatch_cost=np.full(len(buyers.demand), supply.dispatch_cost),
        mileage_cost=np.full(len(buyers.demand), supply.mileage_cost),
        fixed_cost=supply.supplier.fixed_cost[0],
        supply=None,
    )
    return float(direct.surface().at(problem.legs.points[-1:])[0])
