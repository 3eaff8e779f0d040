"""All the work at one node: subgradient steps and fixing in turns, until they close little."""

from math import inf

import numpy as np

from locinv_conic.algorithms.branch_and_price.params import AscentParams
from locinv_conic.algorithms.branch_and_price.single_source.domain import propagate
from locinv_conic.algorithms.branch_and_price.single_source.fixing import (
    Penalties,
    empty_penalties,
    fix,
)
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
def ascend(ascent: Ascent, cutoff: float, steps: int, turns: int, patience: float) -> float:
    """From `duals`, a bound on what the domain holds afterwards. The rest is in `penalties.aside`.

    It ends after a turn that closes less than the share `patience` of the gap.
    """
    packed, domain, params = ascent.packed, ascent.packed.domain, ascent.params
    ascent.penalties.aside = ascent.design_cost = inf
    ascent.step_size, ascent.steps, ascent.weight, best = params.first_step_size, 0, 0.0, -inf
    if not propagate(packed.problem, domain):
        return inf
    for lane in range(domain.count):
        ascent.usage[domain.site[lane], domain.item[lane]] = 0.0
    for _ in range(turns):
        before = _climb(ascent, cutoff, steps)
        best = max(best, ascent.bound)
        if best >= min(cutoff, ascent.design_cost):
            break
        bound = evaluate(packed, ascent.duals, ascent.opening)
        fix(packed, ascent.penalties, ascent.duals, bound, cutoff)
        if not propagate(packed.problem, domain):
            return inf
        if ascent.steps > steps and best - before < patience * min(cutoff - best, 0.02 * abs(best)):
            break
    return best


@inner
def _climb(ascent: Ascent, cutoff: float, steps: int) -> float:
    """Returns the first bound, and leaves the best in `bound`."""
    packed, params, first, failures = ascent.packed, ascent.params, inf, 0
    for i in range(len(ascent.duals)):
        packed.ceiling[i] = ascent.duals[i] + params.headroom * ascent.scale[i]
        ascent.trial[i] = ascent.duals[i]
    gather(packed)
    ascent.bound = -inf
    for _ in range(steps):
        value = evaluate(packed, ascent.trial, ascent.opening)
        first, failures = min(first, value) if first == inf else first, failures + 1
        if value > ascent.bound:
            ascent.step_size = min(ascent.step_size * params.growth, params.most_step_size)
            ascent.bound, failures = value, 0
            for i in range(len(ascent.duals)):
                ascent.duals[i] = ascent.trial[i]
        elif failures >= params.patience:
            ascent.step_size, failures = ascent.step_size * params.decay, 0
        if value >= cutoff or _is_design(ascent):
            break
        size = abs(ascent.bound)
        rise = max(min(cutoff - ascent.bound, params.most_rise * size), params.least_rise * size)
        _step(ascent, rise or 1.0)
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
    """Polyak's step, along an average of the gradients."""
    params, direction, settled_at = ascent.params, ascent.direction, ascent.packed.domain.settled_at
    weight, length, plain = max(params.weight, 1 / ascent.steps), 0.0, 0.0
    for i in range(len(direction)):
        direction[i] += weight * (ascent.gradient[i] - direction[i])
        direction[i] *= settled_at[i] < 0
        length += ascent.scale[i] * direction[i] ** 2
        plain += ascent.scale[i] * ascent.gradient[i] ** 2
    load, along, square, now = ascent.packed.problem.load, 0.0, 1e-300, 0.0
    for i in range(len(direction)):
        along, now = along + load[i] * direction[i], now + load[i] * ascent.gradient[i]
        square += (settled_at[i] < 0) * load[i] ** 2 / ascent.scale[i]
    lift = params.lift * along / square
    length, plain = length + lift * along, plain + params.lift * now * now / square
    step = ascent.step_size * rise / (length + params.damping * plain or 1.0)
    for i in range(len(direction)):
        start = ascent.trial[i] + params.pull * (ascent.duals[i] - ascent.trial[i])
        ascent.trial[i] = min(start + step * (ascent.scale[i] * direction[i] + lift * load[i]), ascent.packed.ceiling[i])
