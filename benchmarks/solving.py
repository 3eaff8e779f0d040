"""Run a family by `auto`, by the named methods and by the baseline, and check that they agree."""

from typing import Any, NamedTuple

import locinv_conic as lc
from benchmarks.families import BASELINE, Case, Family
from benchmarks.timing import Job, Outcome, run

LIMIT = 60
NAMED = ("lagrangian", "column_generation", "branch_and_cut", "conic")
# Branch-and-cut without the design and fixings that it usually takes from the decomposition.
BARE = {"method": "branch_and_cut", "cuts": "polymatroid"}


class Measured(NamedTuple):
    """`by` holds each way of solving, with the outcome of each case that it was given."""

    family: Family
    cases: list[Case]
    by: dict[str, dict[str, Outcome]]


def warm_up() -> None:
    """Load the solvers and the common kernels before anything is timed."""
    for name in ("us88", "capacity", "direct_delivery", "three_echelon", "planar"):
        lc.solve(lc.example(name))
    for choices in (BASELINE, *({"method": method} for method in NAMED)):
        lc.solve(lc.example("capacity"), time_limit=2, **choices)


def measure(family: Family, baselines_at_once: int, bare: bool, quick: bool) -> Measured:
    """With `bare`, branch-and-cut gets the full time, with and without its start.

    With `quick`, that and the baseline are run only on a family's first and last case.
    """
    cases = list(family.cases())
    auto = _outcomes({case.name: _job(case, LIMIT, {}) for case in cases})
    by, compared = {"auto": auto}, [case for case in cases if case.baseline]
    compared = compared[:: max(len(compared) - 1, 1)] if quick else compared
    for method in NAMED if family.stride else ():
        is_timed_in_full = bare and method == "branch_and_cut"
        limits = {name: LIMIT if is_timed_in_full else _fair_time(auto[name]) for name in auto}
        sample = cases[:: family.stride]
        by[method] = _outcomes(
            {c.name: _job(c, limits[c.name], {"method": method}) for c in sample}
        )
    if bare:
        by["bare"] = _outcomes({case.name: _job(case, LIMIT, BARE) for case in compared})
    if baselines_at_once:
        jobs = {case.name: _job(case, LIMIT, case.baseline or {}) for case in compared}
        by["baseline"] = _outcomes(jobs, baselines_at_once)
    for case in cases:
        _check(case, [outcomes[case.name] for outcomes in by.values() if case.name in outcomes])
    return Measured(family, cases, by)


def _job(case: Case, limit: float, choices: dict[str, Any]) -> Job:
    return Job(case.make, limit, choices | {"gap": case.gap})


def _outcomes(jobs: dict[str, Job], at_once: int = 1) -> dict[str, Outcome]:
    return dict(zip(jobs, run(jobs.values(), at_once), strict=True))


def _fair_time(auto: Outcome) -> float:
    """Long enough for a named method to show whether it is twice as fast as `auto`."""
    return max(min(0.2 + 4 * auto.seconds, 3), auto.seconds / 2)


def _check(case: Case, outcomes: list[Outcome]) -> None:
    costs = [o.objective for o in outcomes if o.objective is not None]
    bounds = [o.bound for o in outcomes if o.bound is not None]
    if case.optimum is not None:
        costs, bounds = [*costs, case.optimum], [*bounds, case.optimum]
    if costs and max(bounds) > min(costs) * (1 + 1e-6):
        raise SystemExit(f"{case.name}: the bound {max(bounds)} is above the cost {min(costs)}.")
