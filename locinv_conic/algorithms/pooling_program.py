"""Risk pooling as a conic program, helped by a relaxation that the decomposition can solve."""

from dataclasses import replace

import numpy as np

from locinv_conic.algorithms.decomposition.network import network_of, why_not_decomposable
from locinv_conic.algorithms.decomposition.tree import Search
from locinv_conic.algorithms.pooling_decomposition import with_chords
from locinv_conic.options import Options
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker


def solve_program(problem: RiskPooling, options: Options, tracker: Tracker) -> None:
    from locinv_conic.backends import run
    from locinv_conic.formulations.risk_pooling import formulate

    run(formulate(problem, options), options, tracker, cones=options.method == "conic")
