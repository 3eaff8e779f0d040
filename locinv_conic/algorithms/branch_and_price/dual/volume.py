"""The volume algorithm (Barahona and Anbil 2000): subgradient steps along an averaged direction.

The same averages estimate a relaxed solution, which guides rounding and branching.

A multiplier that moves alone changes what every site earns, and the items' duals must follow it
through a narrow valley. So each row is taken net of what the items put into it at their present
sites, its *anchors*. The duals then follow at once, and the multiplier can take long steps.
"""

import math
from copy import deepcopy

import numpy as np

from locinv_conic.algorithms.branch_and_price.dual.columns import Columns, empty_columns
from locinv_conic.algorithms.branch_and_price.dual.relaxation import Relaxation
from locinv_conic.algorithms.branch_and_price.master.rows import Sparse, joined
from locinv_conic.algorithms.branch_and_price.params import VolumeParams
from locinv_conic.algorithms.branch_and_price.tree.node import Fractions
from locinv_conic.algorithms.compiled import inlined, inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.problems.siting import OPEN
from locinv_conic.tracker import Tracker


@record
class _Averages:
    """Of the subgradients, and of the solutions. Vectors run over items and then rows."""

    scale: Floats
    least: Floats
    most: Floats
    gradient: Floats
    direction: Floats
    trial: Floats
    opening: Floats
    favourite: Ints
    share: Floats
    usage: Floats
    anchors: Sparse  # by item
    heading: Floats  # (rows,) the direction, net of the anchors
    newest: Floats  # likewise the gradient
    boost: Floats  # on each row's scale
    least_weight: float
    most_weight: float
    least_primal_weight: float
    boost_up: float
    boost_down: float
    most_boost: float
    steps: int = 0
    primal_weight: float = 0.0  # of the last solution


def _empty_averages(relaxation: Relaxation, params: VolumeParams) -> _Averages:
    master, duals = relaxation.master, len(relaxation.scale)
    options, rows = master.plain_stock.options, len(master.rows)
    return _Averages(
        scale=relaxation.scale,
        least=relaxation.least,
        most=np.zeros(duals),
        gradient=np.zeros(duals),
        direction=np.zeros(duals),
        trial=np.zeros(duals),
        opening=np.zeros(master.sites),
        favourite=np.full(master.item_count, -1),
        share=np.zeros(master.item_count),
        usage=np.zeros((master.sites * (options > 1), options, master.blocks)),
        anchors=joined([]).by_column(0),
        heading=np.ones(rows),
        newest=np.ones(rows),
        boost=np.ones(rows),
        least_weight=params.least_weight,
        most_weight=params.most_weight,
        least_primal_weight=params.least_primal_weight,
        boost_up=params.boost_up,
        boost_down=params.boost_down,
        most_boost=params.most_boost,
    )


class Volume:
    """Climbs from the duals of the relaxation's node, in as many calls as wanted."""

    def __init__(self, relaxation: Relaxation, params: VolumeParams) -> None:
        master, self.relaxation, self._params = relaxation.master, relaxation, params
        self._latest = empty_columns(master, are_kept=False)
        self._root_bound, self._anchor = math.inf, np.full(master.item_count, -1)
        self._mean = _empty_averages(relaxation, params)
        self._levels = np.zeros(len(relaxation.levels))
        self._step_size, self._failures = params.first_step_size, 0

    def start(self) -> None:
        """Begin at the relaxation's node."""
        mean = self._mean
        mean.direction[:], mean.favourite[:], mean.most[:] = 0.0, -1, self.relaxation.most
        mean.steps, self._levels = 0, np.zeros(len(self.relaxation.levels))
        self._step_size, self._failures = self._params.first_step_size, 0

    def climb(self, steps: int, tracker: Tracker, store: Columns | None = None) -> None:
        """Take this many steps, or fewer if the node's bound reaches the tracker's cutoff."""
        relaxation, params, mean = self.relaxation, self._params, self._mean
        node, cutoff = relaxation.node, tracker.cutoff
        if relaxation.master.rows.on_lanes or relaxation.master.rows.touch_stock:
            self._drop_anchors()
        self._root_bound = abs(node.bound) if node.depth == 0 else self._root_bound
        for step in range(steps):
            if node.bound >= cutoff or (
                step % self._steps_between_looks == 0 and tracker.should_stop()
            ):
                return
            before = relaxation.value
            size = max(abs(before), relaxation.scale[: relaxation.items].sum())
            is_known = node.depth > 0 and node.bound < 2 * self._root_bound
            rise = min(tracker.objective - before, (params.most_rise if is_known else 0.2) * size)
            rise = max(rise, params.least_rise * size)
            start = mean.trial + params.pull * (node.duals - mean.trial) if step else node.duals
            _step(mean, start, self._step_size * rise)
            value = relaxation.evaluate(mean.trial, tuned=self._is_idle)
            if value <= before and relaxation.site_limits is not None:
                self._keep_idle_limits(relaxation.site_limits.rows)
            if store is not None:
                relaxation.harvest(store)
            agreement = self._blend()
            if value > before:
                growth = params.growth if agreement >= 0 else 1.0
                self._step_size, self._failures = min(self._step_size * growth, 2.0), 0
            elif (failures := self._failures + 1) < params.patience:
                self._failures = failures
            else:
                self._step_size, self._failures = self._step_size * params.decay, 0

    def fractions(self) -> Fractions:
        mean = self._mean
        found = Fractions(mean.opening, mean.favourite, mean.share, mean.usage, self._levels)
        return self.relaxation.with_unserved(deepcopy(found))

    @property
    def _steps_between_looks(self) -> int:
        """At the clock."""
        return 1 if self.relaxation.pricing.lanes.first[-1] > 2000 else 8

    @property
    def _is_idle(self) -> Bools:
        """The sites that are selected too seldom for steps to find their limits' multipliers."""
        return self._mean.opening < self._params.idle

    def _keep_idle_limits(self, rows: Ints) -> None:
        """What a failed trial has learnt of sites that are seldom selected is kept."""
        relaxation, mean = self.relaxation, self._mean
        idle = relaxation.items + rows[self._is_idle[relaxation.master.rows.site[rows]]]
        relaxation.node.duals = duals = relaxation.node.duals.copy()
        duals[idle] = mean.trial[idle]

    def _drop_anchors(self) -> None:
        """Each item stays anchored where it was last served, if it is served nowhere now."""
        mean = self._mean
        if mean.steps == 0:
            self._blend()
        self._anchor = np.where(mean.favourite >= 0, mean.favourite, self._anchor)
        anchors = self.relaxation.master.entries_at(self._anchor, mean.usage)
        mean.anchors = anchors.by_column(len(self._anchor))

    def _blend(self) -> float:
        """Average in the newest solution; say how well its gradient agreed with the direction."""
        relaxation, mean, latest = self.relaxation, self._mean, self._latest
        rows, decision = relaxation.master.rows, relaxation.pricing.decision
        latest.size = 0
        relaxation.harvest(latest)
        if len(rows):
            missing = rows.least - rows.on_sites.times(decision == OPEN, len(rows))
            missing -= rows.on_variables.times(relaxation.levels, len(rows))
            mean.gradient[relaxation.items :] = missing
        agreement = _average(mean, latest, decision, relaxation.node.duals)
        if len(self._levels):
            self._levels += mean.primal_weight * (relaxation.levels - self._levels)
        return agreement


@kernel
def _step(mean: _Averages, centre: Floats, rise: float) -> None:
    """Set the trial point by Polyak's rule, with each dual moving in units of its own scale."""
    items, length = len(mean.share), 0.0
    _net_of_anchors(mean, mean.direction, centre, mean.heading)
    for k in range(len(centre)):
        heading = mean.direction[k] if k < items else mean.heading[k - items]
        if not _is_blocked(mean, centre, k, heading):
            length += (
                mean.scale[k] * heading * heading * (1.0 if k < items else mean.boost[k - items])
            )
    step = min(rise / length, 1e3) if length > 0 else 0.0
    for row in range(len(mean.heading)):
        k = items + row
        mean.trial[k] = max(
            centre[k] + step * mean.scale[k] * mean.boost[row] * mean.heading[row], 0.0
        )
    for item in range(items):
        mean.trial[item] = min(
            centre[item] + step * mean.scale[item] * mean.direction[item], mean.most[item]
        )
    anchors = mean.anchors
    for item in range(len(anchors.first) - 1):
        for entry in range(anchors.first[item], anchors.first[item + 1]):
            k = items + anchors.row[entry]
            mean.trial[item] -= anchors.value[entry] * (mean.trial[k] - centre[k])
        mean.trial[item] = min(mean.trial[item], mean.most[item])


@inlined
def _is_blocked(mean: _Averages, centre: Floats, k: int, heading: float) -> bool:
    return centre[k] >= mean.most[k] if heading > 0 else centre[k] <= mean.least[k]


@inner
def _net_of_anchors(mean: _Averages, vector: Floats, centre: Floats, net: Floats) -> None:
    anchors, items = mean.anchors, len(mean.share)
    for row in range(len(net)):
        net[row] = vector[items + row]
    for item in range(len(anchors.first) - 1):
        if not _is_blocked(mean, centre, item, vector[item]):
            for entry in range(anchors.first[item], anchors.first[item + 1]):
                net[anchors.row[entry]] -= anchors.value[entry] * vector[item]


@kernel
def _average(mean: _Averages, latest: Columns, decision: Ints, centre: Floats) -> float:
    """On entry, the rows' part of the gradient lacks only the columns."""
    gradient, direction, items = mean.gradient, mean.direction, len(mean.share)
    for item in range(items):
        gradient[item] = 1.0
    for entry in range(latest.first[latest.size]):
        gradient[latest.item[entry]] -= 1.0
    for entry in range(latest.entries.first[latest.size]):
        gradient[items + latest.entries.row[entry]] -= latest.entries.value[entry]
    along = length = agreement = 0.0
    _net_of_anchors(mean, gradient, centre, mean.newest)
    for k in range(len(gradient)):
        row, old, new, scale = k - items, direction[k], gradient[k], mean.scale[k]
        if row >= 0:
            old, new, scale = mean.heading[row], mean.newest[row], scale * mean.boost[row]
        if not _is_blocked(mean, centre, k, old):
            along, length = along + scale * (old - new) * old, length + scale * (old - new) ** 2
            agreement += scale * new * old
            if row >= 0 and new != 0 and mean.steps:
                boost = mean.boost[row] * (mean.boost_up if new * old > 0 else mean.boost_down)
                mean.boost[row] = min(max(boost, 0.1), mean.most_boost)
    mean.steps += 1
    # The weight that makes the direction shortest, within limits; more at the very start.
    weight = min(along / (length or 1.0), mean.most_weight)
    weight = max(weight, mean.least_weight, 1 / mean.steps**2)
    for k in range(len(gradient)):
        direction[k] += weight * (gradient[k] - direction[k])

    mean.primal_weight = weight = min(weight, max(mean.least_primal_weight, 2 / (1 + mean.steps)))
    for item in range(items):
        mean.share[item] *= 1 - weight
    for j in range(len(decision)):
        mean.opening[j] += weight * ((decision[j] == OPEN) - mean.opening[j])
    for j in range(len(mean.usage)):
        for option in range(mean.usage.shape[1]):
            for b in range(mean.usage.shape[2]):
                mean.usage[j, option, b] *= 1 - weight
    for number in range(latest.size):
        j = latest.site[number]
        if len(mean.usage) and latest.option[number] >= 0:
            mean.usage[j, latest.option[number], latest.block[number]] += weight
        # Each item keeps its main site only, until a newer choice outweighs what is left of it.
        for entry in range(latest.first[number], latest.first[number + 1]):
            item = latest.item[entry]
            if mean.favourite[item] == j:
                mean.share[item] += weight
            elif mean.share[item] < weight:
                mean.favourite[item], mean.share[item] = j, weight
    return agreement
