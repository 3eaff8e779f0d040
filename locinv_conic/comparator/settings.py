"""The ways in which a risk-pooling problem can be solved."""

import numpy as np

from locinv_conic.options import BACKENDS, CUTS, FORMULATIONS, METHODS, Options
from locinv_conic.problems.base import Problem
from locinv_conic.problems.pooling.data import PoolingData


def every_method() -> list[Options]:
    return [Options(method) for method in METHODS]


def every_setting(problem: Problem) -> list[Options]:
    """Each method; and in each backend, each formulation and each family of cuts that can act.

    By default a solve uses the strengthened formulation and all the cuts that apply.
    """
    assert isinstance(problem, PoolingData)
    siting = problem.siting
    limited = np.isfinite([problem.capacity, siting.throughput, siting.max_customers]).any()
    choices = [(), *((cut,) for cut in CUTS if limited)]
    settings = [Options(method) for method in METHODS if method != "conic"]
    for backend in BACKENDS:
        settings += [Options("conic", backend, formulation=name) for name in FORMULATIONS]
        settings += [Options("conic", backend, cuts=cuts) for cuts in choices]
    return [
        *settings,
        Options("conic", "cvxpy", formulation="paper", cuts=()),
        Options("conic", root_only=True),
        Options("branch_and_cut", cuts=("polymatroid",), root_only=True),
    ]
