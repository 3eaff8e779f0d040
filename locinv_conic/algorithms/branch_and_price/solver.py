"""The search: bound a node, round it, fix what can be fixed, and branch on the rest."""

import math
from functools import cached_property

import numpy as np

from locinv_conic.algorithms.aggregation import as_one_product
from locinv_conic.algorithms.branch_and_price.bounding import Bounding, ByBundle, BySubgradients
from locinv_conic.algorithms.branch_and_price.dual.relaxation import Relaxation
from locinv_conic.algorithms.branch_and_price.master.problem import master_of
from locinv_conic.algorithms.branch_and_price.params import Params
from locinv_conic.algorithms.branch_and_price.pricing.oracles import is_linear
from locinv_conic.algorithms.branch_and_price.primal.heuristics import Heuristics
from locinv_conic.algorithms.branch_and_price.sifting import Sifting
from locinv_conic.algorithms.branch_and_price.start import (
    cover_for,
    first_duals,
    root_of,
    site_counts,
    spread_duals,
)
from locinv_conic.algorithms.branch_and_price.tree.branching import (
    RegionBranching,
    on_detail,
    on_variable,
)
from locinv_conic.algorithms.branch_and_price.tree.fixing import Fixing
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions, Node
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
        self._warm_start, likeness = warm_start, self._solved_as_one_product(seed)
        if likeness is not None:
            layout = self.heuristics.follow(likeness.tracker.design)
        else:
            layout = self.heuristics.construct(warm_start.design if warm_start else None)
        duals, scale = first_duals(master, layout)
        self._guess = duals[: master.item_count].copy()
        if likeness is not None:
            found = self.heuristics.assignment_duals(layout, duals, False) if len(master.rows) else None
            duals = spread_duals(
                master, duals if found is None else found, likeness.master, likeness.root.duals
            )
        elif warm_start is not None and warm_start.design is not None:
            before = warm_start.design.is_open
            same = np.array_equal(before, layout.is_open[: len(before)])
            duals[: master.item_count] = warm_start.items_from(self._guess, same)
        self.root, self._cover = root_of(master, duals), cover_for(master)
        self._plausible = _RUNAWAY * float(np.abs(duals).sum() + scale[: master.item_count].sum())
        self.tree: Tree[Node] = Tree(tracker, self.params.tree.plunge)
        self._scale, self._first_sites = scale, layout.is_open.copy()
        self.relaxation = self.new_relaxation()
        self.fixing = Fixing(self.relaxation, self.tree.set_aside)
        self._probes_lanes = is_linear(master) and master.plain_stock.limited

    def new_relaxation(self) -> Relaxation:
        master, params = self.master, self.params.pricing
        relaxation = Relaxation(master, self._cover, self._scale, self._tolerance, params)
        items_a_site = master.item_count / len(master.problem.weight) / self.heuristics.open_sites
        if (master.rows.site >= 0).any() and items_a_site >= params.limit_items:
            relaxation.tune_site_limits()
        return relaxation

    def _sift(self, method: type[Bounding]) -> None:
        master, live = self.master, np.flatnonzero(self.root.state != CLOSED)
        least = self.params.sifting.least_lanes / (1 + 6 * master.rows.touch_stock)
        if len(live) * master.item_count < least or len(live) < 5 * self._first_sites.sum():
            return
        sample = live[:: len(live) // 12 + 1]
        paying = (master.costs.table(sample) < self.root.duals[: master.item_count]).mean()
        if paying * len(live) * master.item_count >= least:
            Sifting(self, method).run(self._first_sites)

    def _solved_as_one_product(self, seed: int) -> "Search | None":
        """Local search knows no rows, and with many products the tree is slow to find good sites."""
        master, params, tracker = self.master, self.params.primal, self.tracker
        is_large = master.problem.shape[1] > 1 and master.item_count >= params.aggregated_items
        is_large &= len(master.rows) > 0 or master.item_count >= 10 * params.aggregated_items
        if not is_large or master.additions or master.problem.has_curves:
            return None
        problem = as_one_product(master.problem)
        side = tracker.branch_off(problem.price, 0.3, gap=max(tracker.wanted_gap, 1e-3))
        likeness = Search(problem, side, seed, params=self.params)
        likeness.run(most_nodes=params.aggregated_nodes)
        return likeness if side.design is not None else None

    def run(self, method: type[Bounding] | None = None, most_nodes: float = math.inf) -> None:
        self._sift(method or self.best_bounding)
        bounding = (method or self.best_bounding)(self)
        self.tree.run(self.root, lambda node: self._explore(node, bounding), most_nodes)
        if self.tracker.design is None and (rule := self.heuristics.hardest_row()):
            self.tracker.statistics["hardest_rule"] = rule
        if self._warm_start is not None and self.tracker.design is not None:
            self._warm_start.design = self.tracker.design
            self._warm_start.duals = self.root.duals[: self.master.item_count]
            self._warm_start.guess = self._guess

    def bound_root(self) -> None:
        """Only climb at the root, for a design and duals that another method can use."""
        if not self.tracker.should_stop():
            self._bound(self.root, self.best_bounding(self))

    def unfixed(self) -> Fixing:
        """A relaxation of the whole problem at the root's duals, with nothing fixed yet."""
        arguments = self._cover, self.relaxation.scale, self._tolerance, self.params.pricing
        relaxation = Relaxation(self.master, *arguments)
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
        if (node.depth or heuristics.limited or len(self.master.rows)) and not self.is_settled(
            node
        ):
            heuristics.try_harder(node, fractions, self._regions)

    @cached_property
    def _regions(self) -> Hierarchy:
        """Of the sites that could still open when first asked for."""
        return hierarchy_of(self.master, self.root.state != CLOSED)

    @cached_property
    def _branching(self) -> RegionBranching:
        # The knapsack of total capacity knows no regions, so it is kept with single sites.
        is_flat = self._cover is not None and self._probes_lanes
        regions = (
            hierarchy_of(self.master, self.root.state != CLOSED, True) if is_flat else self._regions
        )
        return RegionBranching(regions, self.params.tree)

    def _explore(self, node: Node, bounding: Bounding) -> list[Node]:
        tracker, relaxation = self.tracker, self.relaxation
        fractions = self._bound(node, bounding)
        if fractions is not None and self._take_assignment_duals(node, fractions):
            fractions = self._bound(node, bounding)
        if node is self.root:
            tracker.statistics["root_bound"] = min(node.bound, tracker.objective)
        else:
            self._branching.learn(node, tracker.cutoff)
        if fractions is not None and (
            self._probes_lanes or len(self.master.rows) or self.master.plain_stock.limited
        ):
            self.fixing.fix_sites(tracker.cutoff)
            if node.bound < tracker.cutoff:
                self.fixing.fix_lanes(tracker.cutoff, self._probes_lanes)
        if fractions is None or node.bound >= tracker.cutoff:
            self.tree.set_aside(node.bound)
            return []
        children: list[Node] | None = on_variable(relaxation, fractions.levels)
        if not children and (node.state == CANDIDATE).any():
            probe = bounding.probe()
            children = self._branching.children(
                node, fractions.opening, bounding.margin, tracker.cutoff, probe
            )
        children = children or on_detail(relaxation, fractions, len(self.master.rows) > 0)
        if children is None and self.heuristics.offer(
            node.state == OPEN, node.required, node.allowed.argmax(axis=1)
        ):
            self.tree.set_aside(tracker.objective)
        return children or []

    def _take_assignment_duals(self, node: Node, fractions: Fractions) -> bool:
        """Once a node's sites are decided, an LP finds its multipliers far better than steps do."""
        rows = self.master.rows
        if (
            node.is_assigned
            or (node.state == CANDIDATE).any()
            or not (rows.on_lanes or rows.touch_stock)
        ):
            return False
        layout = self.heuristics.search.layout(
            np.flatnonzero(node.state == OPEN), fractions.favourite
        )
        node.is_assigned, duals = True, self.heuristics.assignment_duals(layout, node.duals, True)
        if duals is not None:
            self.relaxation.evaluate(np.minimum(duals, self.relaxation.most))
        return duals is not None

    def _bound(self, node: Node, bounding: Bounding) -> Fractions | None:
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
        return (
            self.params.pricing.loss * missing / (self.master.blocks * self.heuristics.open_sites)
        )
