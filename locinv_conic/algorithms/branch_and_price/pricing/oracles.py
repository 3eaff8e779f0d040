"""Which oracle fits a problem's stock cost. Only that one is compiled."""

from typing import Any

import numpy as np

from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.pricing.block import longest_block
from locinv_conic.algorithms.branch_and_price.pricing.coupled import CoupledOracle
from locinv_conic.algorithms.branch_and_price.pricing.curves import CurvesOracle
from locinv_conic.algorithms.branch_and_price.pricing.knapsack import LinearOracle, empty_knapsack
from locinv_conic.algorithms.branch_and_price.pricing.linearised import empty_linearised
from locinv_conic.algorithms.branch_and_price.pricing.polymatroid import polymatroid_oracle
from locinv_conic.algorithms.branch_and_price.pricing.separable import RootsOracle, empty_search


def oracle_for(master: Master) -> Any:
    """A new one, with its own scratch, for each thread."""
    items, stock, problem = master.items, master.plain_stock, master.problem
    size = longest_block(items)
    is_submodular = not (len(items.factor) or stock.lead_time_sd.any())
    has_setups = problem.tooling_cost.any() and items.block_width > 1
    is_one_group = items.block_width == stock.group_width and not master.numbering.is_tied
    if not is_one_group or has_setups or (problem.has_curves and not is_submodular):
        return polymatroid_oracle(items, is_submodular)
    if is_linear(master):
        return LinearOracle(empty_knapsack(size), np.zeros(size, int))
    if stock.limited or items.block_width > 1 or not is_submodular:
        free, side = np.zeros((2, size), int)
        return CoupledOracle(empty_linearised(items), free, side, np.zeros(size))
    return (CurvesOracle if problem.has_curves else RootsOracle)(empty_search(size))


def is_linear(master: Master) -> bool:
    """Whether stock costs nothing and takes no room, and no limit counts customers."""
    stock, limits = master.plain_stock, master.limits
    is_limited = np.isfinite(limits.capacity).any() or np.isfinite(limits.customers).any()
    has_variance = (
        master.items.variance.any() or len(master.items.factor) or stock.lead_time_sd.any()
    )
    has_cost = (stock.ordering * stock.holding).any() or (has_variance and stock.safety.any())
    return not (is_limited or has_cost or master.problem.has_curves)
