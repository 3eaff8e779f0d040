"""The methods for risk pooling, and how `auto` chooses among them."""

from dataclasses import replace

from locinv_conic.algorithms.decomposition.network import why_not_decomposable
from locinv_conic.algorithms.pooling_decomposition import decompose
from locinv_conic.algorithms.regret_limits import with_regret_limits
from locinv_conic.errors import NotApplicableError
from locinv_conic.options import Options
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker


def solve(problem: RiskPooling, options: Options, tracker: Tracker) -> None:
    method = _checked_method(problem, options)
    tracker.method = method if options.method == method else f"auto: {method}"
    if problem.max_regret is not None:
        problem = with_regret_limits(problem, tracker)
        tracker.price = problem.price
        if problem.scenario_optima is None:
            return
    if method in ("conic", "branch_and_cut"):
        from locinv_conic.algorithms.pooling_program import solve_program

        solve_program(problem, replace(options, method=method), tracker)
    else:
        decompose(problem, tracker, options.seed, method)


def _checked_method(problem: RiskPooling, options: Options) -> str:
    method, tie = options.method, why_not_decomposable(problem)
    if method == "auto":
        if options.shapes_program:
            has_polymatroid = options.cuts is None or "polymatroid" in options.cuts
            keeps_cones = options.uses_cvxpy or not has_polymatroid or options.formulation
            return "conic" if keeps_cones else "branch_and_cut"
        if tie:
            return "branch_and_cut"
        # The bundle's master has no variables for tooling; the LP has.
        return "column_generation" if problem.tooling_cost.any() else "branch_and_price"
    if method == "branch_and_cut" and options.uses_cvxpy:
        raise NotApplicableError(
            "The method 'branch_and_cut' needs callbacks, which cvxpy lacks. Use the backend "
            "'scip', or the method 'conic', which adds cuts to cvxpy in rounds at the root."
        )
    if method in ("branch_and_price", "lagrangian", "column_generation"):
        if tie:
            raise NotApplicableError(
                f"The method {method!r} solves each site on its own, but here {tie}. Use 'auto' "
                "or 'branch_and_cut'."
            )
        if options.shapes_program:
            raise NotApplicableError(
                f"The method {method!r} builds no conic program, so a backend, solver, formulation "
                "or cuts do not apply to it. Leave them out, or use 'conic' or 'branch_and_cut'."
            )
    return method
