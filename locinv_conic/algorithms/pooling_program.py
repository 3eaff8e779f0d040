"""Risk pooling as a conic program, helped by a relaxation that the decomposition can solve."""

import numpy as np

from locinv_conic.algorithms.block_cuts import equip
from locinv_conic.algorithms.pooling_relaxations import first_search, restricted
from locinv_conic.backends import run
from locinv_conic.formulations.additions import with_additions
from locinv_conic.formulations.risk_pooling import formulate
from locinv_conic.options import Options
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker

# Less than any machine needs to write one lane into a solver and start on it.
_SECONDS_PER_LANE = 1e-5
# A lane is a binary and a row, and takes SCIP about 10 kB at the root.
_BYTES_PER_LANE, _MOST_LANES = 10_000, 2_000_000


def solve_program(
    problem: RiskPooling, options: Options, tracker: Tracker, additions: Additions | None = None
) -> None:
    """Branch-and-cut starts from the relaxation's design and fixings.

    The conic method, and any run that names its cuts or formulation, is there to measure the
    program itself. It falls back on a design from local search only if the solver gives none.
    """
    names_cuts = options.cuts is not None or options.formulation or options.root_only
    if options.method == "branch_and_cut" and not names_cuts:
        search = first_search(problem, tracker, options.seed, 0.5, additions)
        search.bound_root()
        if not tracker.should_stop():
            _run(restricted(problem, search, tracker.cutoff), options, tracker, additions)
        return
    aside = tracker.branch_off(tracker.price)
    first_search(problem, aside, options.seed, 0.1, additions)
    tracker.raise_bound(aside.bound)
    _run(problem, options, tracker, additions)
    # A design below the solver's bound is taken too: it shows that the solver went wrong.
    if aside.design is not None and (tracker.design is None or aside.objective < tracker.bound):
        if tracker.design is None:
            tracker.notes.append("The solver gave no design; this one is from local search.")
        tracker.offer(aside.design)


def _run(
    problem: RiskPooling, options: Options, tracker: Tracker, additions: Additions | None = None
) -> None:
    if _can_build(problem, tracker):
        formulation = with_additions(formulate(problem, options), additions)
        run(
            formulation,
            options,
            tracker,
            cones=options.method == "conic",
            equip=lambda backend: equip(backend, formulation, problem, tracker, options.seed),
        )


def _can_build(problem: RiskPooling, tracker: Tracker) -> bool:
    lanes = int(np.broadcast_to(np.isfinite(problem.unit_cost), problem.shape).sum())
    if lanes > _MOST_LANES:
        tracker.notes.append(
            f"A program with {lanes:,} lanes was not built: it would need about "
            f"{lanes * _BYTES_PER_LANE / 1e9:,.0f} GB. Set max_distance, or use fewer candidates."
        )
        return False
    if lanes > 50_000 and lanes * _SECONDS_PER_LANE > tracker.remaining:
        tracker.notes.append(f"A program with {lanes:,} lanes cannot be built in the time left.")
        tracker.timed_out = True
    return not tracker.timed_out
