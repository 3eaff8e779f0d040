"""Which method runs on a discrete deterministic model."""

from locinv_conic.errors import NotApplicableError
from locinv_conic.formulations.skeleton import refuse_pairwise
from locinv_conic.options import Options
from locinv_conic.tracker import Tracker

# Both name the search over sites.
SEARCHES = ("lagrangian", "branch_and_price")


def chosen_method(options: Options, tracker: Tracker, no_columns: str) -> str:
    """`no_columns` says why column generation does not fit."""
    refuse_pairwise(options)
    if options.method == "column_generation":
        raise NotApplicableError(
            f"Column generation does not fit this instance: {no_columns}. Use the method 'auto', "
            "'lagrangian', 'branch_and_cut' or 'conic'."
        )
    if options.method in SEARCHES and options.shapes_program:
        raise NotApplicableError(
            "A backend, solver, formulation or cuts can be chosen for the methods 'conic' and "
            f"'branch_and_cut', not for {options.method!r}."
        )
    if options.method != "auto":
        return options.method
    method = "conic" if options.shapes_program else "lagrangian"
    tracker.method = f"auto: {method}"
    return method
