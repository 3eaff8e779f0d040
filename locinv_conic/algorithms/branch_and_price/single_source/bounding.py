"""Nodes and their bounds. The two children of a large node take a thread each."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locinv_conic.algorithms.branch_and_price.single_source.ascent import Ascent, ascend, new_ascent
from locinv_conic.algorithms.branch_and_price.single_source.branching import (
    Choice,
    enter,
    new_pseudocosts,
    rank_choices,
)
from locinv_conic.algorithms.branch_and_price.single_source.params import AscentParams, Params
from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.tracker import Tracker

_NO_CHOICE = Choice(-1, -1, 0.0)
# In units of cost: a bound may be this far above a multiple by rounding alone.
_ROUNDING = 5e-4


@dataclass(eq=False, slots=True)
class Branch:
    """A node whose bound is known, with the best choices for splitting it."""

    bound: float
    state: Ints
    lanes: np.ndarray  # site × items + item
    duals: Floats
    opening: Floats
    choices: list[Choice]


class Bounding:
    """A node that is pruned comes back as None. `set_aside` is told of all that is ruled out."""

    def __init__(
        self,
        problem: SingleSource,
        tracker: Tracker,
        set_aside: Callable[[float], None],
        scale: Floats,
        params: Params,
    ) -> None:
        self.problem, self.tracker, self.scale, self.params = problem, tracker, scale, params
        self.pseudocosts = new_pseudocosts(len(problem.room), len(problem.load), params.most_probed)
        self.work = 0  # about the lanes looked at; unlike time, it is the same in every run
        self._set_aside, self._ascent = set_aside, new_ascent(problem, scale, params.at_nodes)
        dearest = np.where(np.isfinite(problem.cost), problem.cost, 0.0).clip(0).max(axis=0).sum()
        self._impossible = 1.01 * (dearest + problem.fixed_cost.sum()) + 1.0
        self._last_work = 0

    @property
    def cutoff(self) -> float:
        """Where costs are multiples of a unit, the first bound that rounds up to the tracker's."""
        unit = self.problem.cost_unit
        cutoff = min(self.tracker.cutoff, self._impossible + 2 * unit)
        if not unit:
            return cutoff
        return min(cutoff, unit * (math.ceil(cutoff / unit) - 1 + 2 * _ROUNDING))

    def set_aside(self, bound: float) -> None:
        if bound < self._impossible:
            unit = self.problem.cost_unit
            rounded = unit * math.ceil(bound / unit - _ROUNDING) if unit else bound
            self._set_aside(max(bound, rounded))

    def again(self, node: Branch, params: AscentParams) -> Branch | None:
        self._ascent.params = params
        bound = self._ascend(self._ascent, node, _NO_CHOICE, 0, self.cutoff)
        self._ascent.params = self.params.at_nodes
        return self._branch(self._ascent, node, _NO_CHOICE, bound)

    def child(self, node: Branch, choice: Choice, side: int) -> Branch | None:
        bound = self._ascend(self._ascent, node, choice, side, self.cutoff)
        return self._branch(self._ascent, node, choice, bound)

    def children(self, node: Branch, choice: Choice) -> list[Branch | None]:
        if self._last_work < self.params.parallel_work:
            return [self.child(node, choice, side) for side in (0, 1)]
        helper, second = self._second
        pending = helper.submit(self._ascend, second, node, choice, 1, self.cutoff)
        down, up = self._ascend(self._ascent, node, choice, 0, self.cutoff), pending.result()
        pairs = (self._ascent, down), (second, up)
        return [self._branch(ascent, node, choice, bound) for ascent, bound in pairs]

    @cached_property
    def _second(self) -> tuple[ThreadPoolExecutor, Ascent]:
        """The thread ends with its executor, when this object is dropped."""
        return ThreadPoolExecutor(1), new_ascent(self.problem, self.scale, self.params.at_nodes)

    @staticmethod
    def _ascend(ascent: Ascent, node: Branch, choice: Choice, side: int, cutoff: float) -> float:
        enter(ascent.packed.domain, node.state, node.lanes, choice.site, choice.item, side)
        ascent.duals[:], ascent.opening[:], ascent.packed.work = node.duals, node.opening, 0
        return max(ascend(ascent, cutoff), node.bound)

    def _branch(self, ascent: Ascent, node: Branch, choice: Choice, bound: float) -> Branch | None:
        self._last_work = ascent.packed.work
        self.work += self._last_work + self.params.call_work
        if ascent.design_cost < self.tracker.objective:
            self.tracker.offer(ascent.design.copy())
        self.set_aside(ascent.penalties.aside)
        choices = self._choices(ascent) if bound < self.cutoff else []
        if not choices:
            self.set_aside(bound)
            return None
        domain, lanes = ascent.packed.domain, node.lanes
        # Children share their parent's list, unless it has shrunk by much or lacks a decision.
        if choice.item >= 0 or domain.count < 0.9 * len(lanes):
            alive = slice(domain.count)
            lanes = domain.site[alive] * np.int32(len(node.duals)) + domain.item[alive]
        duals, opening = ascent.duals.copy(), ascent.opening.copy()
        return Branch(bound, domain.state.copy(), lanes, duals, opening, choices)

    def _choices(self, ascent: Ascent) -> list[Choice]:
        rank_choices(ascent, self.pseudocosts)
        ranked = self.pseudocosts.best.tolist()
        return [Choice(int(j), int(i), share) for score, j, i, share in ranked if score >= 0]
