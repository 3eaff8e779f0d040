"""The methods for risk pooling, and how `auto` chooses among them."""

import math
from dataclasses import replace

from locinv_conic.algorithms.branch_and_price.master.problem import master_of
from locinv_conic.algorithms.branch_and_price.params import MasterParams
from locinv_conic.algorithms.pooling_search import branch_and_price, with_chords
from locinv_conic.algorithms.warm_start import WarmStart
from locinv_conic.errors import NotApplicableError
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker, importing

# Up to this many lanes, SCIP is the quicker where pricing cannot count a site's customers.
_FEW_LANES = 20_000
# Where a coupling row is all but a knapsack on a few items, SCIP's cuts close what the tree cannot.
_HANDED_LANES, _NODES_BEFORE_HANDING = 1_200, 40


def run_method(
    problem: RiskPooling,
    options: Options,
    tracker: Tracker,
    additions: Additions | None = None,
    warm_start: WarmStart | None = None,
) -> None:
    """Solve a problem whose regret limits, if it has any, are filled in."""
    is_auto, options = (
        options.method == "auto",
        replace(options, method=chosen_method(problem, options)),
    )
    if is_auto and options.method == "branch_and_price" and _may_stall(problem, additions):
        tracker.node_limit = tracker.statistics.get("nodes", 0) + _NODES_BEFORE_HANDING
        branch_and_price(problem, options, tracker, additions, warm_start)
        tracker.node_limit = math.inf
        if tracker.should_stop():
            return
        options = replace(options, method="branch_and_cut")
        tracker.method += ", then branch_and_cut"
    if options.method in ("conic", "branch_and_cut"):
        with importing():
            from locinv_conic.algorithms.pooling_program import solve_program
        solve_program(problem, options, tracker, additions)
    else:
        branch_and_price(problem, options, tracker, additions, warm_start)


def chosen_method(problem: RiskPooling, options: Options) -> str:
    method = options.method
    if method == "auto":
        if options.shapes_program:
            has_polymatroid = options.cuts is None or "polymatroid" in options.cuts
            keeps_cones = options.uses_cvxpy or not has_polymatroid or options.formulation
            return "conic" if keeps_cones else "branch_and_cut"
        return "branch_and_cut" if _counts_split_customers(problem) else "branch_and_price"
    if method == "branch_and_cut" and options.uses_cvxpy:
        raise NotApplicableError(
            "The method 'branch_and_cut' needs callbacks, which cvxpy lacks. Use the backend "
            "'scip', or the method 'conic'."
        )
    if method not in ("conic", "branch_and_cut") and options.shapes_program:
        raise NotApplicableError(
            f"The method {method!r} builds no conic program, so a backend, solver, formulation "
            "or cuts do not apply to it. Leave them out, or use 'conic' or 'branch_and_cut'."
        )
    return method


def _may_stall(problem: RiskPooling, additions: Additions | None) -> bool:
    """Whether the problem is small, and has coupling rows."""
    suppliers = len(problem.supply.places) if problem.supply else 1
    if problem.needed.sum() * problem.shape[2] * suppliers > _HANDED_LANES:
        return False
    return len(master_of(with_chords(problem, []), additions, MasterParams()).rows) > 0


def _counts_split_customers(problem: RiskPooling) -> bool:
    """Whether `max_customers` counts once a customer whose products may go to different sites."""
    _, products, sites, customers = problem.shape
    may_split = products > 1 and not problem.same_site_for_products
    is_limited = (problem.siting.max_customers < customers).any()
    return bool(may_split and is_limited and problem.needed.sum() * sites <= _FEW_LANES)
