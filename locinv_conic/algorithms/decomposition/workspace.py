"""Scratch arrays for pricing, made once so that the kernels never allocate."""

from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.decomposition.network import Network
from locinv_conic.problems.base import Floats, Ints

# Rows of `Workspace.real`: each candidate's reduced cost, mean and diagonal variance, then scratch.
GAIN, MEAN, DIAGONAL, KEY, SLOPE, LOAD, REFERENCE, NET, BEFORE, AFTER = range(10)
# Rows of `Workspace.whole`. The free candidates are the first of ORDER.
ITEM, LANE, STATE, BEST, ORDER, RANK = range(6)
OUT, FREE, IN = -1, 0, 1


class Workspace(NamedTuple):
    real: Floats  # a column per candidate
    whole: Ints
    stack: Floats  # a row per open branch
    pools: Floats  # a column per pool of a block
    exposure: Floats  # a column per factor
    multipliers: Floats  # a column per limit


def workspace_for(network: Network) -> Workspace:
    longest = int(np.diff(network.first_item).max(initial=0)) + 2
    return Workspace(
        real=np.zeros((10, longest)),
        whole=np.zeros((6, longest), dtype=np.int64),
        stack=np.zeros((longest + 64, 6)),
        pools=np.zeros((17, network.stock.rates.shape[2])),
        exposure=np.zeros((2, len(network.items.factor_group))),
        multipliers=np.zeros((3, 3)),
    )
