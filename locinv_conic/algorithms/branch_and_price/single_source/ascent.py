"""All the work at one node: subgradient steps and fixing in turns, until they close little."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.single_source.domain import propagate
from locinv_conic.algorithms.branch_and_price.single_source.fixing import (
    Penalties,
    empty_penalties,
    fix,
)
from locinv_conic.algorithms.branch_and_price.single_source.params import AscentParams
from locinv_conic.algorithms.branch_and_price.single_source.problem import SingleSource
from locinv_conic.algorithms.branch_and_price.single_source.relaxation import (
    Packed,
    empty_packed,
    evaluate,
    gather,
)
from locinv_conic.algorithms.compiled import inner, kernel
from locinv_conic.algorithms.records import record
from locinv_conic.problems.base import Floats, Ints


@record
class Ascent:
    """`opening` and `usage` average the relaxed solutions, each weighted by its number."""

    params: AscentParams
    packed: Packed
    penalties: Penalties
    scale: Floats
    duals: Floats  # the best
    trial: Floats
    gradient: Floats
    direction: Floats
    opening: Floats
    usage: Floats  # (sites, items), times `weight`
    design: Ints  # a relaxed solution that was feasible
    design_cost: float = inf
    bound: float = -inf
    step_size: float = 0.0
    steps: int = 0
    weight: float = 0.0


def new_ascent(problem: SingleSource, scale: Floats, params: AscentParams) -> Ascent:
    sites, items = problem.cost.shape
    return Ascent(
        params=params,
        packed=empty_packed(problem),
        penalties=empty_penalties(problem),
        scale=scale,
        duals=np.zeros(items),
        trial=np.zeros(items),
        gradient=np.zeros(items),
        direction=np.zeros(items),
        opening=np.ones(sites),
        usage=np.zeros((sites, items)),
        design=np.zeros(items, int),
    )


@kernel
def ascend(ascent: Ascent, cutoff: float) -> float:
    """From `duals`, a bound on what the domain holds afterwards; the rest is in `penalties.aside`.

    If that is a single design, it is in `design`.
    """
    packed, domain, params = ascent.packed, ascent.packed.domain, ascent.params
    ascent.penalties.aside = ascent.design_cost = inf
    ascent.step_size, ascent.steps, ascent.weight, best = params.first_step_size, 0, 0.0, -inf
    for lane in range(domain.count):
        ascent.usage[domain.site[lane], domain.item[lane]] = 0.0
    turns = params.turns
    while propagate(packed.problem, domain):
        if turns <= 0 and domain.unsettled:
            return best
        before = _climb(ascent, cutoff)
        best, turns = max(best, ascent.bound), turns - 1
        if best >= cutoff or ascent.design_cost < inf:
            return best
        bound = evaluate(packed, ascent.duals, ascent.opening)
        fix(packed, ascent.penalties, ascent.duals, bound, cutoff)
        left = min(cutoff - best, 0.02 * abs(best))
        if ascent.steps > params.steps and best - before < params.least_closed * left:
            turns = 0
    return inf


@inner
def _climb(ascent: Ascent, cutoff: float) -> float:
    """Returns the first bound, and leaves the best in `bound`."""
    packed, params, duals = ascent.packed, ascent.params, ascent.duals
    first, failures, least_size = 0.0, 0, 0.0
    for i in range(len(duals)):
        packed.ceiling[i] = duals[i] + params.headroom * max(ascent.scale[i], 0.3 * abs(duals[i]))
        ascent.trial[i], least_size = duals[i], least_size + 0.05 * ascent.scale[i]
    opened = 1.0
    for share in ascent.opening:
        opened += share
    gather(packed)
    ascent.bound = -inf
    for step in range(params.steps):
        value = evaluate(packed, ascent.trial, ascent.opening)
        first, failures = first if step else value, failures + 1
        if value > ascent.bound:
            ascent.step_size = min(ascent.step_size * params.growth, 2.0)
            ascent.bound, failures = value, 0
            for i in range(len(duals)):
                duals[i] = ascent.trial[i]
        elif failures >= params.patience:
            ascent.step_size, failures = ascent.step_size * params.decay, 0
        if value == inf or _is_design(ascent) or value >= cutoff:
            break
        size = max(abs(ascent.bound), least_size)
        rise = min(cutoff - ascent.bound, params.most_rise * size)
        packed.tolerance = params.loss * min(rise, 0.003 * size) / opened
        _step(ascent, max(rise, params.least_rise * size))
    return first


@inner
def _is_design(ascent: Ascent) -> bool:
    """Take the gradient and the averages; say whether every item was served exactly once."""
    packed, domain, problem = ascent.packed, ascent.packed.domain, ascent.packed.problem
    ascent.steps += 1
    ascent.weight += ascent.steps
    for i in range(len(ascent.duals)):
        ascent.gradient[i] = 1.0 * (domain.settled_at[i] < 0)
    for j in range(len(ascent.opening)):
        is_open = packed.is_selected[j]
        ascent.opening[j] += (is_open - ascent.opening[j]) * ascent.steps / ascent.weight
        for place in range(packed.first[j], packed.last[j] if is_open else 0):
            ascent.gradient[packed.item[packed.taken[place]]] -= 1.0
            ascent.usage[j, packed.item[packed.taken[place]]] += ascent.steps
    for i in range(len(ascent.duals)):
        if ascent.gradient[i] != 0:
            return False
    ascent.design_cost = domain.cost
    for i in range(len(ascent.duals)):
        ascent.design[i] = domain.settled_at[i]
    for j in range(len(ascent.opening)):
        ascent.design_cost += problem.fixed_cost[j] * packed.is_selected[j]
        for place in range(packed.first[j], packed.last[j] if packed.is_selected[j] else 0):
            ascent.design[packed.item[packed.taken[place]]] = j
            ascent.design_cost += problem.cost[j, packed.item[packed.taken[place]]]
    return True


@inner
def _step(ascent: Ascent, rise: float) -> None:
    """Polyak's step along an average of the gradients, stretched in the direction of the loads."""
    params, direction, scale = ascent.params, ascent.direction, ascent.scale
    load, settled_at = ascent.packed.problem.load, ascent.packed.domain.settled_at
    weight = max(params.weight, 1 / ascent.steps)
    length = along = newest = 0.0
    loads = 1e-300
    for i in range(len(direction)):
        gradient, is_free = ascent.gradient[i], settled_at[i] < 0
        direction[i] = is_free * (direction[i] + weight * (gradient - direction[i]))
        length += scale[i] * (direction[i] ** 2 + params.damping * gradient**2)
        along, newest = along + load[i] * direction[i], newest + load[i] * gradient
        loads += is_free * load[i] ** 2 / scale[i]
    length += params.lift * (along**2 + params.damping * newest**2) / loads
    step, lift = ascent.step_size * rise / length, params.lift * along / loads
    for i in range(len(direction)):
        start = ascent.trial[i] + params.pull * (ascent.duals[i] - ascent.trial[i])
        move = step * (scale[i] * direction[i] + lift * load[i])
        ascent.trial[i] = min(start + move, ascent.packed.ceiling[i])
