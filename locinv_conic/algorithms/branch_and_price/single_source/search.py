"""Branch-and-bound with strong branching. Designs come from annealing and from dives."""

import math
from dataclasses import dataclass

import numpy as np

from locinv_conic.algorithms.branch_and_price.params import Params
from locinv_conic.algorithms.branch_and_price.single_source.annealing import anneal
from locinv_conic.algorithms.branch_and_price.single_source.ascent import ascend, new_ascent
from locinv_conic.algorithms.branch_and_price.single_source.branching import (
    Choice,
    enter,
    new_pseudocosts,
    rank_choices,
)
from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.algorithms.branch_and_price.tree.search import Tree
from locinv_conic.problems.base import Floats, Ints
from locinv_conic.problems.siting import CLOSED
from locinv_conic.tracker import Tracker

_NO_CHOICE = Choice(-1, -1, 0.0)


@dataclass(eq=False, slots=True)
class Branch:
    """A node whose bound is known."""

    bound: float
    state: Ints
    lanes: np.ndarray
    duals: Floats
    opening: Floats
    choices: list[Choice]


class SiteTree:
    def __init__(
        self, problem: SingleSource, tracker: Tracker, rng: np.random.Generator, params: Params,
        duals: Floats | None = None, scale: Floats | None = None,
    ) -> None:
        self.problem, self.tracker, self.rng, self.all = problem, tracker, rng, params
        self.params = params.single_source
        self.is_part = duals is not None
        if duals is None:
            duals, scale = first_duals(problem, self.params.power)
        self.ascent = new_ascent(problem, scale, params.ascent)
        self.pseudocosts = new_pseudocosts(*problem.cost.shape, self.params.most_probed)
        self.tree: Tree[Branch] = Tree(tracker)
        lanes = np.flatnonzero(np.isfinite(problem.cost)).astype(np.int32)
        self.root = Branch(-math.inf, problem.state, lanes, duals, np.ones(len(problem.room)), [])
        dearest = np.where(np.isfinite(problem.cost), problem.cost, 0.0).max(axis=0, initial=0.0)
        self._dearest = 1.001 * (dearest.sum() + problem.fixed_cost.sum()) + 1.0
        self._tried: dict[bytes, int] = {}
        self.primal_work = self.part_work = self.dive_work = 0
        self.size, self.luck = 60.0, 1.0

    @property
    def cutoff(self) -> float:
        unit, cutoff = self.problem.cost_unit, min(self.tracker.cutoff, self._dearest)
        return min(cutoff, unit * (math.ceil(cutoff / unit - 1e-4) - 1 + 1e-3)) if unit else cutoff

    def set_aside(self, bound: float) -> None:
        unit = self.problem.cost_unit
        if bound >= self._dearest - unit:
            return
        self.tree.set_aside(max(bound, unit * math.ceil(bound / unit - 5e-4)) if unit else bound)

    @property
    def work(self) -> int:
        return self.ascent.packed.work

    def run(self, most_nodes: float = math.inf) -> None:
        root = self.root
        for turn in range(2 if self.is_part else 6):
            before = root.bound, self.tracker.objective
            root = self._bounded(root, _NO_CHOICE, 0, 2 if self.is_part else 6)
            if root is None:
                return self.tree.report(math.inf)
            self.root = root
            self.tree.report(root.bound)
            if self.tracker.should_stop():
                return
            if not self.is_part and turn:
                self.round(root); self.dive(root, 0.0)
            if turn > 1 and self.tracker.objective == before[1] and root.bound - before[0] < 0.03 * (self.cutoff - root.bound):
                break
        self.tracker.statistics["root_bound"] = min(root.bound, self.tracker.objective)
        self.tree.run(root, self._explore, most_nodes)

    def _bounded(self, parent: Branch, choice: Choice, side: int, effort: int = 1, is_proof=True) -> Branch | None:
        ascent, params, domain = self.ascent, self.params, self.ascent.packed.domain
        enter(domain, parent.state, parent.lanes, choice.site, choice.item, side)
        ascent.duals[:], ascent.opening[:] = parent.duals, parent.opening
        bound = ascend(ascent, self.cutoff, params.steps * effort, params.turns, params.patience / effort)
        bound = max(bound, parent.bound)
        if ascent.design_cost < self.tracker.objective:
            self.tracker.offer(ascent.design.copy())
        if is_proof:
            self.set_aside(ascent.penalties.aside)
        if bound >= self.cutoff:
            if is_proof:
                self.set_aside(bound)
            return None
        rank_choices(ascent, self.pseudocosts)
        found = self.pseudocosts.best.tolist()
        choices = [Choice(int(j), int(i), share) for score, j, i, share in found if score >= 0]
        lanes, count = parent.lanes, domain.count
        if choice.item >= 0 or count < 0.9 * len(lanes):
            lanes = domain.site[:count] * np.int32(len(parent.duals)) + domain.item[:count]
        return Branch(bound, domain.state.copy(), lanes, ascent.duals.copy(), ascent.opening.copy(), choices)

    def _explore(self, node: Branch) -> list[Branch]:
        if not self.is_part:
            self.improve(node)
        if node.bound >= self.cutoff:
            self.set_aside(node.bound)
            return []
        best, most = [], -1.0
        for choice in node.choices or [_NO_CHOICE]:
            is_reliable = self.pseudocosts.seen[self.pseudocosts.row_of(choice)] >= self.params.reliable
            if is_reliable and most >= 0:
                continue
            children = [self._bounded(node, choice, side) for side in (0, 1)]
            left = min(self.cutoff - node.bound, abs(node.bound) or 1.0)
            rises = [left if child is None else min(child.bound - node.bound, left) for child in children]
            self.pseudocosts.learn(choice, *rises)
            score = max(rises[0], 0.02 * left) * max(rises[1], 0.02 * left)
            if None in children:
                return [child for child in children if child]
            if score > most:
                best, most = children, score
        return best

    def improve(self, node: Branch) -> None:
        params = self.params
        spent = self.work - self.dive_work
        if self.primal_work < params.annealing_share * spent * self.luck:
            self.round(node)
        if self.dive_work < params.diving_share * spent * self.luck:
            self.dive(node, 1.0)
        while self.part_work < params.part_share * spent * self.luck and self.tracker.design is not None and not self.tracker.should_stop():
            self.reoptimise(node)

    def round(self, node: Branch) -> None:
        problem, opening = self.problem, node.opening * (node.state != CLOSED)
        order = np.argsort(-opening, kind="stable")[: np.count_nonzero(node.state != CLOSED)]
        enough = np.searchsorted(problem.room[order].cumsum(), problem.load.sum()) + 1
        sites = np.sort(order[: max(enough, np.count_nonzero(opening > 0.5))])
        self.primal_work += 20_000
        if np.abs(opening - np.isin(np.arange(len(opening)), sites)).max() > 0.3 and self.tracker.design is not None:
            return
        tried = self._tried[sites.tobytes()] = self._tried.get(sites.tobytes(), 0) + 1
        sweeps = self.params.sweeps * (tried & -tried)
        before = self.tracker.objective
        design = anneal(problem, sites, rates(problem, sites, node.duals), sweeps, self.rng, self.params)
        self.primal_work += sweeps * len(problem.load) * 50
        if design is not None:
            self.tracker.offer(design)
        self.note("sa", before)

    def note(self, name, before):
        self.tracker.count(name)
        if self.tracker.objective < before:
            self.tracker.count(name + "+")

    def dive(self, node: Branch | None, noise: float) -> None:
        before = self.work
        while node and node.choices and node.choices[0].item < 0 and not self.tracker.should_stop():
            share = node.opening * (node.state == 0) * (node.opening < 0.96)
            j = int((share * (1 + 0.3 * noise * self.rng.random(len(share)))).argmax())
            choice = Choice(j, -1, share[j])
            node = self._bounded(node, choice, 1, is_proof=False) or self._bounded(node, choice, 0, is_proof=False)
        if node:
            self.round(node)
        self.dive_work += self.work - before + 1000
        self.tracker.count("dives")

    def reoptimise(self, node: Branch) -> None:
        problem, tracker, rng = self.problem, self.tracker, self.rng
        site_of, duals = tracker.design, self.root.duals
        is_open, live = problem.open_sites(site_of), self.root.state != CLOSED
        opened = np.flatnonzero(is_open)
        size = min(self.size, 0.6 * len(site_of))
        # Sites are near if they bid for each other's items.
        seed = rng.integers(len(site_of))
        order = opened[np.argsort(problem.cost[opened, seed] * (1 + 0.3 * rng.random(len(opened))), kind="stable")]
        count = max(np.searchsorted(np.bincount(site_of, minlength=len(is_open))[order].cumsum(), size) + 1, 2)
        items = np.flatnonzero(np.isin(site_of, order[:count]))
        sites = np.flatnonzero(live | is_open)
        gain = (duals[items] + self.ascent.scale[items] * 0.3 - problem.cost[np.ix_(sites, items)]).clip(0).sum(axis=1)
        gain = np.where(is_open[sites], np.inf * 1, gain / (problem.fixed_cost[sites] + 1e-9))
        sites = sites[np.argsort(-gain, kind="stable")[: len(opened) + 2 * count + 5]]
        part = problem.part(site_of, items, sites)
        place = np.zeros(len(is_open), int); place[sites] = np.arange(len(sites))
        side = tracker.branch_off(part.price, gap=tracker.wanted_gap / 4)
        side.offer(place[site_of[items]])
        search = SiteTree(part, side, rng, self.all, duals[items], self.ascent.scale[items])
        search.run(self.params.part_nodes)
        self.size *= 1.05 if side.proved else 0.95
        self.size = min(max(self.size, 10), len(site_of))
        self.part_work += search.work + 300_000
        before, design = tracker.objective, site_of.copy()
        design[items] = sites[side.design]
        tracker.offer(design)
        self.note("part", before)
        tracker.statistics["size"] = int(self.size)


def rates(problem: SingleSource, sites: Ints, duals: Floats) -> Floats:
    """What a unit of room is worth at each site: the profit on the first item that does not fit."""
    ratio = (duals - problem.cost[sites]) / (problem.load + 1e-300)
    order = np.argsort(-ratio, axis=1, kind="stable")
    split = (problem.load[order].cumsum(axis=1) <= problem.room[sites, None]).sum(axis=1)
    rows = np.arange(len(sites))
    rate = ratio[rows, order[rows, split.clip(max=len(duals) - 1)]].clip(0, 1e100)
    return rate - rate.min(initial=np.inf)


def first_duals(problem: SingleSource, power: float) -> tuple[Floats, Floats]:
    """Each item pays its cheapest lane, with its share of that site if it were full."""
    share = np.outer(problem.fixed_cost / (problem.room + 1e-9), problem.load)
    cost = np.where((problem.state != CLOSED)[:, None], problem.cost, np.inf)
    ranked = np.sort(cost + share, axis=0)
    duals = np.nan_to_num(ranked[0], posinf=0.0)
    sites = min(int(len(cost) * 0.1) + 2, len(cost) - 1)
    spread = np.nan_to_num(ranked[sites] - np.nan_to_num(cost.min(axis=0), posinf=0.0), posinf=0.0)
    weight = (problem.load / (problem.load.mean() or 1.0) + 0.05) ** power
    return duals, weight * (spread.mean() or 1.0)
