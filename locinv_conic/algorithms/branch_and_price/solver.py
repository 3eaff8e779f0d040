"""The search: bound a node, round it, fix what can be fixed, and branch on the rest."""

import math
from functools import cached_property

import numpy as np

from locinv_conic.algorithms.branch_and_price.bounding import Bounding, ByBundle, BySubgradients
from locinv_conic.algorithms.branch_and_price.dual.relaxation import Relaxation
from locinv_conic.algorithms.branch_and_price.master.problem import Master, master_of
from locinv_conic.algorithms.branch_and_price.params import Params
from locinv_conic.algorithms.branch_and_price.pricing.oracles import is_linear
from locinv_conic.algorithms.branch_and_price.primal.heuristics import Heuristics
from locinv_conic.algorithms.branch_and_price.root import (
    cover_for,
    root_of,
    site_counts,
)
from locinv_conic.algorithms.branch_and_price.sifting import Sifting, is_worth_sifting
from locinv_conic.algorithms.branch_and_price.start import start_of
from locinv_conic.algorithms.branch_and_price.tree.branching import (
    RegionBranching,
    on_detail,
    on_variable,
)
from locinv_conic.algorithms.branch_and_price.tree.fixing import Fixing
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node
from locinv_conic.algorithms.branch_and_price.tree.propagation import Propagation
from locinv_conic.algorithms.branch_and_price.tree.regions import Hierarchy, hierarchy_of
from locinv_conic.algorithms.branch_and_price.tree.search import Tree
from locinv_conic.algorithms.warm_start import WarmStart
from locinv_conic.problems.additions import Additions
from locinv_conic.problems.base import Floats
from locinv_conic.problems.pooling import RiskPooling
from locinv_conic.problems.siting import CANDIDATE, CLOSED, OPEN
from locinv_conic.tracker import Tracker

# With no design, duals that grow this many times over are tried as a proof of infeasibility.
_RUNAWAY = 3.0


class Search:
    """Making one finds a first design; `run` then closes the gap."""

    def __init__(
        self,
        problem: RiskPooling,
        tracker: Tracker,
        seed: int,
        additions: Additions | None = None,
        warm_start: WarmStart | None = None,
        params: Params | None = None,
    ) -> None:
        self.tracker, self.params = tracker, params or Params()
        self.master = master = master_of(problem, additions, self.params.master)
        self.heuristics = Heuristics(master, site_counts(master), tracker, seed, self.params.primal)
        self._seed, self._warm_start = seed, warm_start
        self._start = start_of(self.heuristics, warm_start, self._briefly, self.params.primal)
        _, duals, scale, _ = self._start
        self.root: Node = root_of(master, duals)
        self._cover, self._propagation = cover_for(master), Propagation(master.rows)
        self._plausible = _RUNAWAY * float(np.abs(duals).sum() + scale[: master.item_count].sum())
        self.tree: Tree[Node] = Tree(tracker)
        self.relaxation = self.new_relaxation()
        self.fixing = Fixing(self.relaxation, self.tree.set_aside)
        self._probes_lanes = is_linear(master) and master.plain_stock.limited
        if tracker.should_stop():
            self._bound_by_nearest_sites()

    def run(self, method: type[Bounding] | None = None, most_nodes: float = math.inf) -> None:
        method, is_open = method or self.best_bounding, self._start.is_open
        if is_worth_sifting(self.master, self.root, int(is_open.sum()), self.params.sifting):
            Sifting(self, method).run(is_open)
        bounding = method(self)
        self.tree.run(self.root, lambda node: self._explore(node, bounding), most_nodes)
        if self.tracker.design is None and (rule := self.heuristics.rows.hardest_row()):
            self.tracker.statistics["hardest_rule"] = rule
        if self._warm_start is not None and self.tracker.design is not None:
            self._warm_start.design = self.tracker.design
            self._warm_start.duals = self.root.duals[: self.master.item_count]
            self._warm_start.guess = self._start.guess

    def new_relaxation(self) -> Relaxation:
        master, params, scale = self.master, self.params.pricing, self._start.scale
        relaxation = Relaxation(master, self._cover, scale, self._tolerance, params)
        opened = len(master.problem.weight) * self.heuristics.incumbent.open_sites
        if (master.rows.site >= 0).any() and master.item_count >= params.limit_items * opened:
            relaxation.tune_site_limits()
        return relaxation

    def bound_root(self) -> None:
        """Only climb at the root, for a design and duals that another method can use."""
        if not self.tracker.should_stop():
            self._bound(self.root, self.best_bounding(self))

    def unfixed(self) -> Fixing:
        """A relaxation of the whole problem at the root's duals, with nothing fixed yet."""
        relaxation = self.new_relaxation()
        relaxation.enter(root_of(self.master, self.root.duals))
        return Fixing(relaxation, lambda _: None)

    @property
    def best_bounding(self) -> type[Bounding]:
        return BySubgradients if self._probes_lanes or len(self.master.rows) else ByBundle

    def is_settled(self, node: Node) -> bool:
        """Whether the node needs no more work; its bound is passed on either way."""
        if self.tracker.design is None and self._plausible < node.bound < math.inf:
            node.bound = math.inf if self.relaxation.is_ray(node.duals) else node.bound
            self.relaxation.evaluate(node.duals)
        self.tree.report(node.bound)
        return node.bound >= self.tracker.cutoff or self.tracker.should_stop()

    def round(self, node: Node, fractions: Fractions, if_open: Floats) -> None:
        """At the root, local search also tries the sites that came nearest to opening."""
        candidates, heuristics = None, self.heuristics
        if node.depth == 0:
            free = np.flatnonzero(node.state == CANDIDATE)
            order = np.lexsort((if_open[free], -fractions.opening[free]))
            candidates = free[order[: 20 + int(4 * fractions.opening.sum())]]
        heuristics.round(node, fractions, candidates)
        # The node may be a core of sites, whose bound must not reach the tree.
        is_open = node.bound < self.tracker.cutoff and not self.tracker.should_stop()
        if is_open and (node.depth or self._is_constrained):
            heuristics.try_harder(node, fractions, self._regions)

    @property
    def _is_constrained(self) -> bool:
        return self.master.plain_stock.limited or len(self.master.rows) > 0

    @cached_property
    def _regions(self) -> Hierarchy:
        """Of the sites that could still open when first asked for."""
        return hierarchy_of(self.master, self.root.state != CLOSED)

    @cached_property
    def _branching(self) -> RegionBranching:
        if self._cover is None or not self._probes_lanes:
            return RegionBranching(self._regions, self.params.tree)
        # The knapsack of total capacity knows no regions, so it is kept with single sites.
        singles = hierarchy_of(self.master, self.root.state != CLOSED, is_flat=True)
        return RegionBranching(singles, self.params.tree)

    def _bound_by_nearest_sites(self) -> None:
        """For a small problem with no time left: each item pays at least its cheapest lane."""
        master, live = self.master, np.flatnonzero(self.root.state != CLOSED)
        if 0 < len(live) * master.item_count <= self.params.pricing.few_lanes:
            cheapest = np.nan_to_num(master.costs.table(live).min(axis=0), posinf=0.0)
            node = root_of(master, np.append(cheapest, np.zeros(len(master.rows))))
            relaxation = self.new_relaxation()
            relaxation.enter(node)
            self.tree.report(relaxation.evaluate(node.duals, effort=1))

    def _briefly(self, problem: RiskPooling, tracker: Tracker) -> tuple[Master, Floats]:
        search = Search(problem, tracker, self._seed, params=self.params)
        search.run(most_nodes=self.params.primal.aggregated_nodes)
        return search.master, search.root.duals

    def _explore(self, node: Node, bounding: Bounding) -> list[Node]:
        tracker, fractions = self.tracker, self._bound(node, bounding)
        if fractions is not None and self._take_assignment_duals(node, fractions):
            fractions = self._bound(node, bounding)
        if node is self.root:
            tracker.statistics["root_bound"] = min(node.bound, tracker.objective)
        else:
            self._branching.learn(node, tracker.cutoff)
        if fractions is not None and self._is_constrained:
            self.fixing.fix_sites(tracker.cutoff)
            if node.bound < tracker.cutoff:
                self.fixing.fix_lanes(tracker.cutoff, self._probes_lanes)
        if fractions is None or node.bound >= tracker.cutoff:
            self.tree.set_aside(node.bound)
            return []
        return self._children(node, fractions, bounding)

    def _children(self, node: Node, fractions: Fractions, bounding: Bounding) -> list[Node]:
        tracker, relaxation = self.tracker, self.relaxation
        children: list[Node] | None = on_variable(relaxation, fractions.levels)
        if not children and (node.state == CANDIDATE).any():
            children = self._branching.children(
                node, fractions.opening, bounding.margin, tracker.cutoff, bounding.probe()
            )
        children = children or on_detail(relaxation, fractions, len(self.master.rows) > 0)
        if children is None:
            design = node.state == OPEN, node.required, node.allowed.argmax(axis=1)
            if self.heuristics.incumbent.offer(*design):
                self.tree.set_aside(tracker.objective)
        return children or []

    def _take_assignment_duals(self, node: Node, fractions: Fractions) -> bool:
        """Once a node's sites are decided, an LP finds its multipliers far better than steps do."""
        rows, heuristics = self.master.rows, self.heuristics
        is_due = not (node.is_assigned or (node.state == CANDIDATE).any())
        if not (is_due and (rows.on_lanes or rows.touch_stock)):
            return False
        layout = heuristics.search.layout(np.flatnonzero(node.state == OPEN), fractions.favourite)
        node.is_assigned, duals = True, heuristics.rows.duals_of(layout, node.duals, True)
        if duals is not None:
            self.relaxation.evaluate(np.minimum(duals, self.relaxation.most))
        return duals is not None

    def _bound(self, node: Node, bounding: Bounding) -> Fractions | None:
        if not self._propagation.is_feasible(node):
            node.bound = math.inf
            return None
        self.relaxation.enter(node)
        self.fixing.fix_sites(self.tracker.cutoff, self.params.pricing.rough_effort)
        fractions = None if self.is_settled(node) else bounding.bound(node)
        return None if fractions is None or self.is_settled(node) else fractions

    def _tolerance(self, bound: float) -> float:
        """How far pricing may miss in one block, at a node with about this bound."""
        tracker = self.tracker
        if tracker.design is None:
            return 1e-6 * float(self.relaxation.scale[: self.master.item_count].mean())
        size = abs(tracker.objective)
        missing = max(min(abs(tracker.cutoff - bound), 0.05 * size), tracker.wanted_gap * size)
        blocks = self.master.blocks * self.heuristics.incumbent.open_sites
        return self.params.pricing.loss * missing / blocks
