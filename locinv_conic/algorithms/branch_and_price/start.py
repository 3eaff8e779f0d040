"""A first design and duals near it: from nothing, from a like solve, or from one product."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.aggregation import as_one_product
from locinv_conic.algorithms.branch_and_price.master.problem import Master
from locinv_conic.algorithms.branch_and_price.params import PrimalParams
from locinv_conic.algorithms.branch_and_price.primal.heuristics import Heuristics
from locinv_conic.algorithms.branch_and_price.primal.layout import (
    Layout,
    marginal_costs,
    total_cost,
)
from locinv_conic.algorithms.warm_start import WarmStart
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.tracker import Tracker

# Searches a problem for a while, and returns its master and the duals of its root.
SearchBriefly = Callable[[RiskPooling, Tracker], tuple[Master, Floats]]

# Of a time limit, for the problem as one product.
_LIKENESS_SHARE = 0.3


class Start(NamedTuple):
    is_open: Bools  # in the first layout
    duals: Floats  # of the items, and then the rows
    scale: Floats  # of a sensible change in each
    guess: Floats  # the items' duals by the layout alone


def start_of(
    heuristics: Heuristics,
    warm_start: WarmStart | None,
    search: SearchBriefly,
    params: PrimalParams,
) -> Start:
    master, like = heuristics.master, warm_start.design if warm_start else None
    if _is_better_as_one_product(master, params) and (found := _as_one(heuristics, search)):
        return found
    layout = heuristics.construct(like)
    duals, scale = first_duals(master, layout)
    guess = duals[: master.item_count].copy()
    if warm_start is not None and like is not None:
        same = np.array_equal(like.is_open, layout.is_open[: len(like.is_open)])
        duals[: master.item_count] = warm_start.items_from(guess, same)
    return Start(layout.is_open.copy(), duals, scale, guess)


def _is_better_as_one_product(master: Master, params: PrimalParams) -> bool:
    """Local search knows no rows, and with many products the tree is slow to find good sites."""
    if master.problem.shape[1] == 1 or master.additions or master.problem.has_curves:
        return False
    return master.item_count >= params.aggregated_items * (1 if len(master.rows) else 10)


def _as_one(heuristics: Heuristics, search: SearchBriefly) -> Start | None:
    master, tracker = heuristics.master, heuristics.tracker
    problem = as_one_product(master.problem)
    side = tracker.branch_off(problem.price, _LIKENESS_SHARE, gap=max(tracker.wanted_gap, 1e-3))
    likeness, of_likeness = search(problem, side)
    if side.design is None:
        return None
    layout = heuristics.follow(side.design)
    guess, scale = first_duals(master, layout)
    found = heuristics.rows.duals_of(layout, guess, False) if len(master.rows) else None
    duals = _spread(master, guess if found is None else found, likeness, of_likeness)
    return Start(layout.is_open.copy(), duals, scale, guess[: master.item_count])


def first_duals(master: Master, layout: Layout) -> tuple[Floats, Floats]:
    """Duals to start from, and the size of a sensible change in each; the rows' come last.

    Each item pays its lane and what it adds to its site's stock. The rest of the site's costs is
    shared in proportion to what each would lose by going to the next open site.
    """
    ground, size, site = layout.ground, master.item_size, layout.site_of.clip(0)
    costs, (own, added) = ground.cost[ground.row_of[layout.is_open]], np.zeros((2, len(size)))
    total_cost(layout, 0.0)
    marginal_costs(layout, own, added)
    stock = np.where(layout.stock_cost < 1e14, layout.stock_cost, 0.0)
    stock = stock.reshape(master.sites * master.blocks, -1).sum(axis=1)
    fixed = abs(master.fixed_cost) + _price_of_a_site(master, layout, own.sum() - stock.sum())
    run = site * master.blocks + master.items.block
    added = added.clip(0, stock[run])
    share = _shared(fixed, site, size) + _shared(stock, run, size)
    loss = np.partition(costs, 1, axis=0)[1] - own if len(costs) > 1 else share
    weight = np.clip(loss, 0.0, 20 * share) + 0.2 * share + 1e-300
    rest = stock - np.bincount(run, added, len(stock))
    duals = own + added + _shared(fixed, site, weight) + _shared(rest, run, weight)
    detour = own - np.nan_to_num(ground.cost.min(axis=0, initial=np.inf), posinf=0.0)
    scale = share + detour.clip(0)
    scale = np.maximum(scale, 0.01 * (scale.mean() or np.abs(duals).mean() or 1.0))
    of_rows = _scale_of_rows(master, scale.sum(), max(layout.count, 1))
    return np.append(duals, 0 * of_rows), np.append(scale, of_rows)


def _price_of_a_site(master: Master, layout: Layout, pull: float) -> float:
    """What a binding `max_sites` adds to each. On a plane, transport falls with the root of their
    number and stock rises with it; `pull` is the one less the other.
    """
    if layout.count < max(master.problem.siting.most_sites, 1):
        return 0.0
    return max(pull / 2 - np.abs(master.fixed_cost[layout.is_open]).sum(), 0.0) / layout.count


def _scale_of_rows(master: Master, of_items: float, opened: int) -> Floats:
    """A row's multiplier answers to what one site puts into it as the duals of its items do."""
    rows = master.rows
    return 0.5 * of_items / opened / np.where(rows.is_local, rows.size, rows.size / opened) ** 2


def _shared(amounts: Floats, owner: Ints, weight: Floats) -> Floats:
    """Each item's part of its owner's amount."""
    return amounts[owner] * weight / np.bincount(owner, weight)[owner]


def _spread(master: Master, duals: Floats, likeness: Master, of_likeness: Floats) -> Floats:
    """`duals`, shifted so that each customer's add up to its dual where the products are one.

    Multipliers that are still 0 are taken from the rows of the same name.
    """

    def buyers(each: Master) -> Ints:
        leading = each.numbering.first_part[:-1]
        return each.numbering.scenario[leading] * each.problem.shape[3] + each.items.customer

    count, items = master.problem.mean[:, 0].size, master.item_count
    buyer, size = buyers(master), master.numbering.by_item(master.items.mean) + 1e-300
    missing = np.bincount(buyers(likeness), of_likeness[: likeness.item_count], count)
    missing -= np.bincount(buyer, duals[:items], count)
    named = dict(zip(likeness.rows.names, of_likeness[likeness.item_count :], strict=True))
    multipliers = np.where(
        duals[items:] > 0, duals[items:], [named.get(name, 0.0) for name in master.rows.names]
    )
    return np.append(
        duals[:items] + missing[buyer] * size / np.bincount(buyer, size)[buyer], multipliers
    )
