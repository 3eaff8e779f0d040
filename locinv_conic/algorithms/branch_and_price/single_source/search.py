"""The tree: a root from afar, then reliability branching on sites and lanes."""

import math

import numpy as np

from locinv_conic.algorithms.branch_and_price.single_source.bounding import Bounding, Branch
from locinv_conic.algorithms.branch_and_price.single_source.heuristics import Heuristics
from locinv_conic.algorithms.branch_and_price.single_source.params import AscentParams, Params
from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.algorithms.branch_and_price.tree.search import Tree
from locinv_conic.problems.base import Floats
from locinv_conic.problems.siting import CLOSED
from locinv_conic.tracker import Tracker

_MOST_ROOT_TURNS = 12


def solve(problem: SingleSource, tracker: Tracker, seed: int, params: Params) -> None:
    search = Search(problem, tracker, *first_duals(problem), params)

    def solve_part(part: SingleSource, side: Tracker, duals: Floats, scale: Floats) -> int:
        inner = Search(part, side, duals, scale, params)
        if inner.raise_root(params.at_nodes, 2):
            inner.branch(params.part_nodes)
        return inner.bounding.work

    search.heuristics = heuristics = Heuristics(search.bounding, solve_part, seed)
    if not search.raise_root(params.at_root, 1):
        return
    heuristics.round(search.root, at_any_rate=True)
    if search.raise_root(params.at_root) and search.raise_root(params.to_finish_root):
        heuristics.round(search.root, at_any_rate=True)
        heuristics.dive(search.root)
        if search.raise_root(params.at_nodes, 1):
            search.branch()


class Search:
    def __init__(
        self, problem: SingleSource, tracker: Tracker, duals: Floats, scale: Floats, params: Params
    ) -> None:
        self.tracker, self._params = tracker, params
        self.tree: Tree[Branch] = Tree(tracker)
        self.bounding = Bounding(problem, tracker, self.tree.set_aside, scale, params)
        self.heuristics: Heuristics | None = None
        lanes = np.flatnonzero(np.isfinite(problem.cost)).astype(np.int32)
        self.root = Branch(-math.inf, problem.state, lanes, duals, np.ones(len(problem.room)), [])

    def raise_root(self, params: AscentParams, turns: int = _MOST_ROOT_TURNS) -> bool:
        """Until a turn closes little. Says whether anything is left to search."""
        tracker = self.tracker
        for _ in range(turns):
            before = self.root.bound
            if before > -math.inf and tracker.should_stop():
                break
            root = self.bounding.again(self.root, params)
            self.tree.report(math.inf if root is None else root.bound)
            tracker.statistics["root_bound"] = min(tracker.bound, tracker.objective)
            if root is None:
                return False
            self.root, left = root, min(tracker.cutoff - root.bound, 0.01 * abs(root.bound))
            if root.bound - before < 0.03 * left:
                break
        return True

    def branch(self, most_nodes: float = math.inf) -> None:
        self.tree.run(self.root, self._explore, most_nodes)

    def _explore(self, node: Branch) -> list[Branch]:
        bounding, pseudocosts = self.bounding, self.bounding.pseudocosts
        if self.heuristics and node.bound < bounding.cutoff:
            self.heuristics.take_turn(node, self.root)
        if node.bound >= bounding.cutoff:
            bounding.set_aside(node.bound)
            return []
        left = min(bounding.cutoff - node.bound, abs(node.bound) or 1.0)
        best: list[Branch] = []
        most = -1.0
        for choice in node.choices:
            is_known = pseudocosts.seen[pseudocosts.row_of(choice)] >= self._params.reliable
            if best and (is_known or self.tracker.should_stop()):
                continue
            found = bounding.children(node, choice)
            down, up = (min(child.bound - node.bound, left) if child else left for child in found)
            pseudocosts.learn(choice, down, up)
            children = [child for child in found if child]
            if len(children) < 2:
                return children
            if (score := max(down / left, 0.02) * max(up / left, 0.02)) > most:
                best, most = children, score
        return best


def first_duals(problem: SingleSource) -> tuple[Floats, Floats]:
    """Each item pays its lane and most of its share of a full site; and the scale of each dual."""
    cost = np.where((problem.state != CLOSED)[:, None], problem.cost, np.inf)
    share = np.minimum(problem.load / (problem.room[:, None] + 1e-300), 1.0)
    ranked = np.sort(cost + 0.8 * share * problem.fixed_cost[:, None], axis=0)
    ranked[np.isinf(ranked)] = -np.inf
    further = ranked[: len(cost) // 10 + 3].max(axis=0)
    spread = np.nan_to_num(further - cost.min(axis=0), neginf=0.0).mean()
    size = (problem.load / (problem.load.mean() or 1.0) + 0.05) ** 0.6
    duals = np.nan_to_num(ranked[0], neginf=0.0)
    return duals, size * (spread or np.abs(duals).mean() or 1.0)
