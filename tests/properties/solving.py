"""Every setting of a solve, and what each may and may not do on an enumerable problem."""

import math
from dataclasses import replace
from itertools import product

import pytest

from locinv_conic.comparator.audit import audit, design_in
from locinv_conic.errors import NotApplicableError
from locinv_conic.options import BACKENDS, CUTS, FORMULATIONS, Options
from locinv_conic.solving import solve_problem

METHODS = [Options(method) for method in ("auto", "lagrangian", "column_generation")]
METHODS += [Options("branch_and_cut")]
PROGRAMS = [
    Options("conic", backend, formulation=formulation, cuts=cuts)
    for cuts, formulation, backend in product(
        [None, (), *((cut,) for cut in CUTS[:3])], FORMULATIONS, BACKENDS
    )
]
PROGRAMS += [Options("conic", cuts=(cut,)) for cut in CUTS[3:]]
PROGRAMS += [Options("branch_and_cut", cuts=("polymatroid", cut)) for cut in CUTS[1:3]]
PROGRAMS += [Options(method, root_only=True) for method in ("conic", "branch_and_cut")]
PROGRAMS += [Options("branch_and_cut", cuts=("polymatroid",))]


def may_refuse(problem, options):
    """The limits of each method, as docs/methods.md lists them."""
    if options.method == "conic":
        return problem.has_curves or (options.formulation == "pairwise" and not problem.monotone)
    return False


def solved(problem, options):
    """The result at a gap of 1e-7, or None after a refusal that the method is entitled to."""
    try:
        return solve_problem(problem, replace(options, gap=1e-7, time_limit=60))
    except NotApplicableError:
        if not may_refuse(problem, options):
            raise
        return None


def assert_optimal(problem, result, best):
    if best == math.inf:
        assert result.status == "infeasible"
        assert result.violations
        assert not result.has_design
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=1e-6, abs=0)
    assert result.bound <= best * (1 + 1e-7)
    assert audit(problem, *design_in(problem, result)).total == pytest.approx(best, rel=1e-6, abs=0)
