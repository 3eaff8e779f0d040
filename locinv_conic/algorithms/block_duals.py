"""Duals and the sites' values at them, for block cuts. No design or bound leaves this module."""

from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.decomposition.bounding import ByBundle
from locinv_conic.algorithms.decomposition.network import network_of
from locinv_conic.algorithms.decomposition.relaxation import CAREFUL, ROUGH
from locinv_conic.algorithms.decomposition.tree import Search
from locinv_conic.algorithms.pooling_decomposition import with_chords
from locinv_conic.algorithms.pooling_relaxations import _loosened
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.siting import CLOSED
from locinv_conic.tracker import Tracker


class BlockDuals(NamedTuple):
    """For every set that site j can serve, its cost less its `items` is at least `sites[j]`.

    That cost is transport, stock and tooling, weighted by scenario, without the fixed cost. A value
    that is not finite says nothing.
    """

    items: Floats  # (S, P, I)
    sites: Floats  # (J,)


def block_duals(
    problem: RiskPooling, tracker: Tracker, seed: int, share: float
) -> BlockDuals | None:
    """Climb at the decomposition's root for `share` of the time left, and price every site."""
    loose = with_chords(_loosened(problem), [])
    side = tracker.branch_off(loose.price, share, gap=tracker.wanted_gap / 10)
    search = Search(loose, network_of(loose), side, seed)
    relaxation, root = search.relaxation, search.root
    # Fixing rests on the search's own design, and would leave the duals untuned to those sites.
    relaxation.fix_sites = (  # type: ignore[method-assign]
        lambda cutoff, effort=CAREFUL: relaxation.evaluate(root.duals, effort=effort)
    )
    relaxation.enter(root)
    relaxation.evaluate(root.duals, effort=ROUGH)
    bounding = ByBundle(relaxation, search.heuristics, search._report)
    if not bounding.is_settled(root):
        bounding.bound(root)
    if side.interrupted:
        return None
    duals = root.duals
    relaxation.evaluate(duals, np.full(len(root.state), np.inf), 4 * CAREFUL)
    items = np.zeros(problem.needed.shape)
    items[problem.needed] = duals
    values = relaxation.prices.site_bound - search.network.fixed
    return BlockDuals(items, np.where(root.state == CLOSED, np.nan, values))
