"""Every way in which a risk-pooling problem can be solved."""

from itertools import product

import numpy as np

from locinv_conic.options import BACKENDS, CUTS, FORMULATIONS, METHODS, Options
from locinv_conic.problems.base import Problem
from locinv_conic.problems.pooling_data import PoolingData


def every_method() -> list[Options]:
    return [Options(method) for method in METHODS]


def every_setting(problem: Problem) -> list[Options]:
    """Each method, and each backend, formulation and choice of cuts that changes the solve."""
    assert isinstance(problem, PoolingData)
    siting = problem.siting
    limited = np.isfinite([problem.capacity, siting.throughput, siting.max_customers]).any()
    choices = [(), *((cut,) for cut in CUTS), CUTS] if limited else [(), ("polymatroid",)]
    settings = [Options(method) for method in METHODS if method != "conic"]
    settings += [Options("branch_and_cut", cuts=cuts) for cuts in choices]
    settings += [
        Options("conic", backend, formulation=formulation, cuts=cuts)
        for backend, formulation, cuts in product(BACKENDS, FORMULATIONS, choices)
    ]
    return [*settings, Options("conic", root_only=True), Options("branch_and_cut", root_only=True)]
