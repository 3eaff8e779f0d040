"""Risk pooling as a conic program, helped by a relaxation that the decomposition can solve."""

from dataclasses import replace

import numpy as np

from locinv_conic.algorithms.decomposition.network import network_of, why_not_decomposable
from locinv_conic.algorithms.decomposition.tree import Search
from locinv_conic.algorithms.pooling_decomposition import with_chords
from locinv_conic.backends import run
from locinv_conic.formulations.risk_pooling import formulate
from locinv_conic.options import Options
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.pooling_data import Design
from locinv_conic.tracker import Tracker

# Less than any machine needs to write one lane into a solver and start on it.
_SECONDS_PER_LANE = 1e-5


def solve_program(problem: RiskPooling, options: Options, tracker: Tracker) -> None:
    """Branch-and-cut starts from the relaxation's design and fixings.

    The conic method, and any run that names its cuts or formulation, is there to measure the
    program itself. It falls back on that design only if the solver ends without one.
    """
    names_cuts = options.cuts is not None or options.formulation or options.root_only
    helped = options.method == "branch_and_cut" and not names_cuts
    aside = tracker if helped else tracker.branch_off(tracker.price)
    loose = with_chords(_loosened(problem), [])
    side = aside.relaxed(loose.price, lambda found: _tied(problem, found), 0.5 if helped else 0.1)
    search = Search(loose, network_of(loose), side, options.seed)
    tracker.raise_bound(aside.bound)
    if helped:
        search.bound_root()
        problem = problem if tracker.should_stop() else _restricted(problem, search, tracker.cutoff)
    if not (helped and tracker.should_stop()) and _can_build(problem, tracker):
        run(formulate(problem, options), options, tracker, cones=options.method == "conic")
    # A design below the solver's bound is taken too: it shows that the solver went wrong.
    if aside.design is not None and (tracker.design is None or aside.objective < tracker.bound):
        if tracker.design is None:
            tracker.notes.append("The solver gave no design; this one is from local search.")
        tracker.offer(aside.design)


def _can_build(problem: RiskPooling, tracker: Tracker) -> bool:
    lanes = int(np.broadcast_to(np.isfinite(problem.unit_cost), problem.shape).sum())
    if lanes > 50_000 and lanes * _SECONDS_PER_LANE > tracker.remaining:
        tracker.notes.append(f"A program with {lanes:,} lanes cannot be built in the time left.")
        tracker.timed_out = True
    return not tracker.timed_out


def _loosened(problem: RiskPooling) -> RiskPooling:
    """Drop the rules that tie a site's blocks together, as few of them as it takes."""
    unlimited = np.full(problem.shape[2], np.inf)
    uncounted = replace(problem.siting, max_customers=unlimited)
    steps: list[dict] = [
        {"same_site_in_scenarios": False, "same_site_for_products": False, "max_regret": None},
        {"siting": uncounted},
        {"tooling_cost": 0 * problem.tooling_cost},
        {"capacity": unlimited, "siting": replace(uncounted, throughput=unlimited)},
        {"working_curves": (), "inventory_weight": 0.0},
    ]
    for changes in steps:
        if why_not_decomposable(problem):
            problem = replace(problem, **changes)
    return problem


def _tied(problem: RiskPooling, design: Design) -> Design:
    """Under `fixed_assignment`, give each customer the site that carries most of its demand."""
    flags = (problem.same_site_in_scenarios, problem.same_site_for_products)
    axes = tuple(axis for axis, tied in enumerate(flags) if tied)
    if not axes:
        return design
    opened = np.flatnonzero(design.is_open)
    volume = problem.weight[:, None, None] * problem.mean + 1e-300
    votes = ((design.site_of[..., None] == opened) * volume[..., None]).sum(axes, keepdims=True)
    return Design(design.is_open, np.where(problem.needed, opened[votes.argmax(axis=3)], -1))


def _restricted(problem: RiskPooling, search: Search, cutoff: float) -> RiskPooling:
    """Without the sites and lanes that the relaxation rules out of any design below `cutoff`."""
    state, usable = search.survivors(cutoff)
    unit_cost = np.full(problem.shape, np.inf)
    site, item = np.nonzero(usable)
    s, p, i = (axis[item] for axis in np.nonzero(problem.needed))
    unit_cost[s, p, site, i] = np.broadcast_to(problem.unit_cost, problem.shape)[s, p, site, i]
    return replace(problem, unit_cost=unit_cost, siting=replace(problem.siting, status=state))
