"""A proximal bundle method: column generation whose duals pay for leaving their best point.

It needs a fraction of the pricing rounds of subgradient steps, and its master costs far less than
an LP. It steers by the columns found, which pricing may have found roughly, so its values are
estimates; bounds come from the relaxation alone.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.mixing import (
    Duals,
    Mix,
    add_block_values,
    settle,
)
from locinv_conic.algorithms.branch_and_price.dual.store import Store
from locinv_conic.algorithms.branch_and_price.master.rows import Entries, Sparse, joined
from locinv_conic.algorithms.branch_and_price.params import BundleParams
from locinv_conic.algorithms.branch_and_price.selection import Region
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED, OPEN


class _Point(NamedTuple):
    duals: Floats  # of the items, the rows, and the regions' limits
    value: float  # of the mix, at those


class _Constraints(NamedTuple):
    """The items and rows, and then one more row for each limit on a region."""

    duals: Duals
    sides: Floats
    scale: Floats  # of the regions' rows
    on_regions: Entries  # by site
    entries: Sparse  # of all switches


class Bundle:
    """Column number −1 − (site × blocks + block) stands for that block's empty set.

    `estimate` is the Lagrangian value at `centre` over the columns at hand, and `predicted` about
    how much higher the best duals could take it.
    """

    def __init__(self, store: Store, params: BundleParams) -> None:
        self.store, self.relaxation, self._params = store, store.relaxation, params
        master, columns, rows = self.relaxation.master, store.columns, self.relaxation.master.rows
        self._blocks, none = master.blocks, np.zeros(0, dtype=np.int64)
        self._may_idle = np.ones((master.sites, master.blocks), dtype=bool)
        self._may_idle[master.own_lanes[0], master.items.block[master.own_lanes[1]]] = False
        self._weight, self._age = np.zeros((2, len(columns.cost) + self._may_idle.size))
        on_variables = rows.on_variables._replace(column=master.sites + rows.on_variables.column)
        self._on_switches = joined([rows.on_sites, on_variables])
        cost = np.append(master.fixed_cost, rows.variables.cost)
        self._mix = Mix(
            columns=columns,
            sites=none,
            first=none,
            number=none,
            weight=np.zeros(0),
            entries=self._on_switches.by_column(len(cost)),
            cost=cost,
            lower=np.zeros(len(cost)),
            upper=np.zeros(len(cost)),
            level=np.zeros(len(cost)),
            best=np.zeros(master.blocks, int),
            worst=np.zeros(master.blocks, int),
            first_variable=master.sites,
        )
        self._decision = np.empty(master.sites, dtype=np.int64)
        # Sites that rows reward may open with no customer at all.
        self._rewarded = np.unique(rows.on_sites.column[rows.least[rows.on_sites.row] > 0])

    def start(self) -> None:
        """Begin at the relaxation's node, just after it has fixed sites."""
        node, mix, sites = self.relaxation.node, self._mix, self.relaxation.master.sites
        self._weight[mix.number], mix.number = 0.0, mix.number[:0]
        mix.lower[sites:], mix.upper[sites:], mix.upper[:sites] = node.lower, node.upper, 1.0
        mix.level[sites:] = mix.level[sites:].clip(node.lower, node.upper)
        self.centre, self.predicted = node.duals, np.inf
        self._step_size = self._params.first_step_size
        self._constraints = self._constraints_of(self.relaxation.selection.regions)
        self._region_duals = np.zeros(len(self._constraints.scale))
        self.store.make_room()
        newest = self.store.newest().copy()
        self.take(np.append(newest, self.store.promising(self._params.recalled * self._blocks)))

    def take(self, numbers: Ints) -> None:
        """Add columns, and drop those that have long had no weight or whose site has closed."""
        old, state = self._mix.number, self.relaxation.node.state
        self._age[old], self._age[numbers] = (self._age[old] + 1) * (self._weight[old] == 0), 0
        kept = np.union1d(old[(old >= 0) & (self._age[old] < self._params.oldest)], numbers)
        self._arrange(kept[state[self.store.columns.site[kept]] != CLOSED])
        self._weight[old], self._weight[self._mix.number] = 0.0, self._mix.weight
        self.estimate = self._value(self.centre)

    def step(self, enough: float, effort: int) -> None:
        """Settle the mix, price at its duals, and move there if that is better: a serious step.

        A rise below `enough` is of no interest to the caller.
        """
        relaxation, count = self.relaxation, len(self.centre)
        if self.store.columns.fullness > 0.95:
            relaxation.move_to(self.centre)
            relaxation.evaluate(self.centre, effort=effort)
            self.start()
        tolerance = 0.1 * max(min(self.predicted, 0.01 * abs(self.estimate)), enough)
        centre = np.append(self.centre, self._region_duals)
        point = self._settle(self._constraints, centre, self._step_size, tolerance)
        self._weight[self._mix.number] = self._mix.weight
        duals, self._region_duals = point.duals[:count], point.duals[count:]
        wanted = self._constraints.on_regions.weighted(self._region_duals, relaxation.master.sites)
        relaxation.evaluate(duals, wanted, effort)
        self.take(self.store.newest())
        rise, expected = self._value(duals) - self.estimate, point.value - self.estimate
        move = duals - self.centre
        self.predicted = expected + float(move @ (move / relaxation.scale)) / self._step_size**2
        if rise > 0:
            self.centre, self.estimate = duals, self.estimate + rise
        longest = self._params.longest_step_size
        if rise > 0.6 * expected and self.predicted < enough < 300 * rise:
            # A long, shallow slope looks like the top until the steps are long enough.
            self._step_size, self.predicted = min(4 * self._step_size, longest), enough
        elif rise > expected / 2:
            self._step_size = min(1.5 * self._step_size, longest)
        elif rise < -expected:
            self._step_size *= 0.8

    def fractions(self) -> Fractions:
        mix, filled = self._mix, self._mix.number >= 0
        opening, levels = np.split(mix.level.copy(), [mix.first_variable])
        return self.store.fractions(mix.number[filled], mix.weight[filled], opening, levels)

    def widen(self) -> None:
        """Take in stored columns that a branch may need."""
        self.take(self.store.promising(self._params.recalled * self._blocks))

    def value_with(self, region: Region, tolerance: float) -> float:
        """An estimate of the bound under one more limit on a region, without pricing."""
        mix, constraints = self._mix, self._constraints_of([*self._regions, region], keep=False)
        weight, level = mix.weight.copy(), mix.level.copy()
        point = _Point(np.zeros(len(constraints.sides)), 0.0)
        known = np.append(self.centre, self._region_duals)
        point.duals[: len(known)] = known
        for _ in range(2):
            point = self._settle(
                constraints, point.duals, self._params.probing_step_size, tolerance
            )
        mix.weight[:], mix.level[:] = weight, level
        return point.value

    def _constraints_of(self, regions: Sequence[Region], keep: bool = True) -> _Constraints:
        relaxation, rows = self.relaxation, self.relaxation.master.rows
        if keep:
            self._regions = regions
        limits = [
            (region.sites, sign, side)
            for region in regions
            for sign, side in ((1.0, region.least), (-1.0, -region.most))
            if side > min(sign * len(region.sites), 0)
        ]
        lengths = [len(sites) for sites, _, _ in limits]
        on_regions = Entries(
            np.repeat(np.arange(len(limits)), lengths),
            np.concatenate([self._decision[:0], *(sites for sites, _, _ in limits)]),
            np.repeat([sign for _, sign, _ in limits], lengths).astype(float),
        )
        entries = joined([self._on_switches, on_regions._replace(row=on_regions.row + len(rows))])
        sides = np.concatenate([np.ones(relaxation.items), rows.least, [s for _, _, s in limits]])
        value, unbounded, step, change = np.zeros((4, len(sides)))
        least = np.append(relaxation.least, np.zeros(len(limits)))
        most = np.append(relaxation.most, np.full(len(limits), np.inf))
        scratch = change, np.zeros(len(sides), bool), np.zeros(len(sides) + 1, int)
        duals = Duals(value, unbounded, step, least, most, *scratch, relaxation.items)
        # A region's dual answers to one more site about as the duals of a site's items do.
        opened = max(np.count_nonzero(relaxation.pricing.decision == OPEN), 1)
        scale = np.full(len(limits), 0.5 * relaxation.scale[: relaxation.items].sum() / opened)
        return _Constraints(duals, sides, scale, on_regions, entries.by_column(len(self._mix.cost)))

    def _arrange(self, numbers: Ints) -> None:
        """Put these columns and their sites' empty ones in order, with the weights they had."""
        columns, blocks, mix = self.store.columns, self._blocks, self._mix
        state = self.relaxation.node.state
        is_needed = state == OPEN
        is_needed[columns.site[numbers]], is_needed[self._rewarded] = True, True
        mix.sites = sites = np.flatnonzero(is_needed & (state != CLOSED))
        runs = (sites[:, None] * blocks + np.arange(blocks)).ravel()
        idle = runs[self._may_idle.ravel()[runs]]
        run = np.append(columns.site[numbers] * blocks + columns.block[numbers], idle)
        order = np.argsort(run, kind="stable")
        place, mix.number = np.searchsorted(runs, run[order]), np.append(numbers, -1 - idle)[order]
        mix.first, mix.weight = (
            np.searchsorted(place, np.arange(len(runs) + 1)),
            self._weight[mix.number],
        )
        mix.lower[: len(state)], mix.level[: len(state)] = state == OPEN, 0.0
        mix.level[sites] = np.bincount(place, mix.weight, len(runs))[::blocks]

    def _settle(
        self, constraints: _Constraints, centre: Floats, step_size: float, tolerance: float
    ) -> _Point:
        mix, duals, count = self._mix, constraints.duals, len(self.centre)
        if mix.entries is not constraints.entries:
            mix.entries = constraints.entries
        duals.step[:count], duals.step[count:] = self.relaxation.scale, constraints.scale
        duals.step[:] *= step_size
        duals.unbounded[:] = centre + duals.step * constraints.sides
        cost = settle(mix, duals, self._params.sweeps, float(tolerance))
        missed = (duals.unbounded - centre) / duals.step
        value = cost + self.relaxation.master.constant + float(duals.value @ missed)
        return _Point(duals.value.copy(), value)

    def _value(self, duals: Floats) -> float:
        relaxation = self.relaxation
        values = relaxation.fixed_costs(duals)
        add_block_values(self._mix, duals, relaxation.items, values)
        return relaxation.constant(duals) + relaxation.selection.best(values, self._decision)
