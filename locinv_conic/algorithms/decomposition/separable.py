"""Exact pricing without limits: minimise Σ gain + G(Σ mean) + H(Σ variance) over subsets.

The candidates are in the workspace, with negative gains unless their state is already IN. Each
search marks its best set in the row BEST.
"""

from math import inf, sqrt

from locinv_conic.algorithms.compiled import inlined, inner
from locinv_conic.algorithms.decomposition.stock import (
    ROOT_DEMAND,
    ROOT_VARIANCE,
    SAFETY,
    WORKING,
    Stock,
    part_cost,
    separable_cost,
    sort_by,
)
from locinv_conic.algorithms.decomposition.workspace import (
    BEST,
    DIAGONAL,
    FREE,
    GAIN,
    IN,
    KEY,
    LANE,
    MEAN,
    ORDER,
    RANK,
    STATE,
    Workspace,
)

# The gain, demand and variance of a set.
Sums = tuple[float, float, float]
# Where chords meet, between the smallest and the largest set: for many candidates, and for few.
_KNOTS = ((0.0, 0.12, 0.42, 0.76, 1.0), (0.0, 1.0, 1.0, 1.0, 1.0))


@inlined
def _plus(sums: Sums, work: Workspace, k: int, sign: float) -> Sums:
    real = work.real
    return (
        sums[0] + sign * real[GAIN, k],
        sums[1] + sign * real[MEAN, k],
        sums[2] + sign * real[DIAGONAL, k],
    )


@inner
def _smallest_and_largest(work: Workspace, count: int) -> tuple[Sums, Sums]:
    least = most = (0.0, 0.0, 0.0)
    for k in range(count):
        most = _plus(most, work, k, 1.0)
        if work.whole[STATE, k] == IN:
            least = _plus(least, work, k, 1.0)
    return least, most


@inner
def trim(stock: Stock, site: int, block: int, work: Workspace, count: int) -> int:
    """Drop candidates that do not pay even at the largest set's slopes; return how many stay."""
    real, whole, before = work.real, work.whole, 2 * count
    demand = variance = 0.0
    for k in range(count):
        demand, variance = demand + real[MEAN, k], variance + real[DIAGONAL, k]
    while count > 4 and count < 0.9 * before:
        per_mean = _chord(stock, site, block, WORKING, demand, 1.005 * demand)[1]
        per_variance = _chord(stock, site, block, SAFETY, variance, 1.005 * variance)[1]
        before, count, demand, variance = count, 0, 0.0, 0.0
        for k in range(before):
            gain, mean, diagonal, state = (
                real[GAIN, k],
                real[MEAN, k],
                real[DIAGONAL, k],
                whole[STATE, k],
            )
            # Copying first and counting after spares the processor a branch it cannot predict.
            stays = (gain + per_mean * mean + per_variance * diagonal < 0) | (state == IN)
            real[GAIN, count], real[MEAN, count], real[DIAGONAL, count] = gain, mean, diagonal
            whole[LANE, count], whole[STATE, count] = whole[LANE, k], state
            count, demand, variance = (
                count + stays,
                demand + stays * mean,
                variance + stays * diagonal,
            )
    return count


@inlined
def _chord(
    stock: Stock, site: int, block: int, part: int, low: float, high: float
) -> tuple[float, float]:
    """A part's chord between two amounts: its value at 0, and its slope."""
    start = part_cost(stock, site, block, part, low)
    slope = (
        (part_cost(stock, site, block, part, high) - start) / (high - low) if high > low else 0.0
    )
    return start - slope * low, slope


@inner
def chord_bound(stock: Stock, site: int, block: int, work: Workspace, count: int) -> float:
    """A lower bound without sorting.

    Each concave cost lies above the least of a few chords, and under one chord of each the best
    set is simply what pays.
    """
    least, most = _smallest_and_largest(work, count)
    real, chords, bound = work.real, work.stack, inf
    knots = _KNOTS[0 if count > 8 else 1]
    for part in range(2):
        base, span = least[1 + part], most[1 + part] - least[1 + part]
        for piece in range(4):
            low, high = base + span * knots[piece], base + span * knots[piece + 1]
            chord = (
                _chord(stock, site, block, part, low, high)
                if piece < 1 or count > 8
                else (inf, 0.0)
            )
            chords[piece, 2 * part], chords[piece, 2 * part + 1] = (
                chord[0] + chord[1] * base,
                chord[1],
            )
    for piece in range(4 if count > 8 else 1):
        per_mean = chords[piece, 1]
        first, second, third, fourth = chords[0, 2], chords[1, 2], chords[2, 2], chords[3, 2]
        for k in range(count):
            if work.whole[STATE, k] == FREE:
                net, diagonal = real[GAIN, k] + per_mean * real[MEAN, k], real[DIAGONAL, k]
                first += min(net + chords[0, 3] * diagonal, 0.0)
                second += min(net + chords[1, 3] * diagonal, 0.0)
                third += min(net + chords[2, 3] * diagonal, 0.0)
                fourth += min(net + chords[3, 3] * diagonal, 0.0)
        bound = min(bound, chords[piece, 0] + min(first, second, third, fourth))
    return least[0] + bound


@inner
def _reduce(stock: Stock, site: int, block: int, work: Workspace, count: int) -> tuple[int, Sums]:
    """Drop what does not pay in the largest set, and keep what pays even in the smallest.

    Returns the number left free, listed first in ORDER, and the sums of those kept.
    """
    whole, free = work.whole, 0
    for k in range(count):
        whole[BEST, k] = whole[STATE, k] == IN
        if whole[STATE, k] == FREE:
            whole[ORDER, free] = k
            free += 1
    least, _ = _smallest_and_largest(work, count)
    before = free + 1
    while free < before:
        most, before, free = least, free, 0
        for at in range(before):
            most = _plus(most, work, whole[ORDER, at], 1.0)
        top = most[0] + separable_cost(stock, site, block, most[1], most[2])
        bottom = least[0] + separable_cost(stock, site, block, least[1], least[2])
        for at in range(before):
            k = whole[ORDER, at]
            grown, shrunk = _plus(least, work, k, 1.0), _plus(most, work, k, -1.0)
            value = grown[0] + separable_cost(stock, site, block, grown[1], grown[2])
            if value <= bottom:
                whole[BEST, k], least, bottom = 1, grown, value
            elif shrunk[0] + separable_cost(stock, site, block, shrunk[1], shrunk[2]) > top:
                whole[ORDER, free] = k
                free += 1
    return free, least


@inner
def _by_one_sort(
    stock: Stock, site: int, block: int, work: Workspace, free: int, base: Sums, row: int
) -> None:
    """With one concave term, the best set is a prefix by gain per unit (Shen et al. 2003)."""
    order = work.whole[ORDER]
    for at in range(free):
        work.real[KEY, order[at]] = work.real[GAIN, order[at]] / work.real[row, order[at]]
    sort_by(order, free, work.real[KEY])
    sums, taken = base, 0
    best = base[0] + separable_cost(stock, site, block, base[1], base[2])
    for at in range(free):
        sums = _plus(sums, work, order[at], 1.0)
        value = sums[0] + separable_cost(stock, site, block, sums[1], sums[2])
        if value < best:
            best, taken = value, at + 1
    for at in range(taken):
        work.whole[BEST, order[at]] = 1


@inner
def _at_slope(
    work: Workspace, free: int, base: Sums, on_variance: float, slope: float
) -> tuple[int, float, float]:
    """Minimise gain + slope · demand + on_variance · sqrt(variance) by one sort.

    Returns how many of RANK the best set takes, its demand, and its value without the slope's part.
    """
    real, rank, paying = work.real, work.whole[RANK], 0
    for at in range(free):
        k = work.whole[ORDER, at]
        net = real[GAIN, k] + slope * real[MEAN, k]
        if net < 0:
            real[KEY, k], rank[paying] = net / real[DIAGONAL, k], k
            paying += 1
    sort_by(rank, paying, real[KEY])
    sums, taken, demand, rest = base, 0, base[1], base[0] + on_variance * sqrt(base[2])
    for at in range(paying):
        sums = _plus(sums, work, rank[at], 1.0)
        value = sums[0] + on_variance * sqrt(sums[2])
        if value + slope * sums[1] < rest + slope * demand:
            taken, demand, rest = at + 1, sums[1], value
    return taken, demand, rest


@inner
def _by_slopes(
    work: Workspace, free: int, base: Sums, on_demand: float, on_variance: float
) -> None:
    """Two square roots: the best set also minimises the cost with one root made its tangent.

    Between two slopes, every such set lies in a triangle of the (demand, rest) plane. The cost is
    concave there, so the triangle's third corner bounds it.
    """
    real, stack, demand, steepest = work.real, work.stack, base[1], 0.0
    for at in range(free):
        k = work.whole[ORDER, at]
        demand += real[MEAN, k]
        if real[MEAN, k] > 0:
            steepest = max(steepest, -real[GAIN, k] / real[MEAN, k])
    flattest = min(on_demand / (2 * sqrt(demand)), steepest)
    best, best_slope = inf, 0.0
    for side, slope in enumerate((flattest, steepest * (1 + 1e-9))):
        _, demand, rest = _at_slope(work, free, base, on_variance, slope)
        stack[0, 3 * side], stack[0, 3 * side + 1], stack[0, 3 * side + 2] = slope, demand, rest
        if rest + on_demand * sqrt(demand) < best:
            best, best_slope = rest + on_demand * sqrt(demand), slope
    depth = 1
    while depth > 0:
        depth -= 1
        flat, large, low = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        steep, small, high = stack[depth, 3], stack[depth, 4], stack[depth, 5]
        if large <= small or steep <= flat:
            continue
        corner = (high + steep * small - low - flat * large) / (steep - flat)
        corner = min(max(corner, small), large)
        if low + flat * (large - corner) + on_demand * sqrt(corner) >= best:
            continue
        slope = (high - low) / (large - small)
        _, demand, rest = _at_slope(work, free, base, on_variance, slope)
        if rest + on_demand * sqrt(demand) < best:
            best, best_slope = rest + on_demand * sqrt(demand), slope
        if small < demand < large:
            stack[depth, 3], stack[depth, 4], stack[depth, 5] = slope, demand, rest
            for column, value in enumerate((slope, demand, rest, steep, small, high)):
                stack[depth + 1, column] = value
            depth += 2
    for at in range(_at_slope(work, free, base, on_variance, best_slope)[0]):
        work.whole[BEST, work.whole[RANK, at]] = 1


@inner
def _turning_order(work: Workspace, free: int, pivot: int, base: Sums) -> tuple[int, Sums]:
    """Turn a line about a pivot in the plane of (mean, variance) per unit of gain.

    STATE says who starts on the origin's side, with those sums; RANK lists who then crosses.
    """
    real, whole, crossing, sums = work.real, work.whole, 0, base
    for at in range(free):
        k = whole[ORDER, at]
        across = real[MEAN, pivot] / real[GAIN, pivot] - real[MEAN, k] / real[GAIN, k]
        up = real[DIAGONAL, pivot] / real[GAIN, pivot] - real[DIAGONAL, k] / real[GAIN, k]
        whole[STATE, k] = across < 0 or (across == 0 and up <= 0)
        if whole[STATE, k]:
            sums = _plus(sums, work, k, 1.0)
        if across < 0 < up or up < 0 < across:
            real[KEY, k], whole[RANK, crossing] = -across / up, k
            crossing += 1
    sort_by(whole[RANK], crossing, real[KEY])
    return crossing, sums


@inner
def _by_sweep(stock: Stock, site: int, block: int, work: Workspace, free: int, base: Sums) -> None:
    """Any two concave costs: a line cuts the best set off (Shu et al. 2005), in O(n² log n).

    A set is priced after every single crossing, so ties and collinear points need no care.
    """
    whole, best_pivot, best_turns = work.whole, -1, 0
    best = base[0] + separable_cost(stock, site, block, base[1], base[2])
    for at in range(free):
        crossing, sums = _turning_order(work, free, whole[ORDER, at], base)
        for turns in range(crossing + 1):
            value = sums[0] + separable_cost(stock, site, block, sums[1], sums[2])
            if value < best:
                best, best_pivot, best_turns = value, whole[ORDER, at], turns
            if turns < crossing:
                k = whole[RANK, turns]
                sums = _plus(sums, work, k, -1.0 if whole[STATE, k] else 1.0)
    if best_pivot >= 0:
        _turning_order(work, free, best_pivot, base)
        for at in range(free):
            whole[BEST, whole[ORDER, at]] = whole[STATE, whole[ORDER, at]]
        for turns in range(best_turns):
            whole[BEST, whole[RANK, turns]] ^= 1


@inner
def best_set(
    stock: Stock, site: int, block: int, work: Workspace, count: int, proportional: bool
) -> float:
    """The least value of any set."""
    free, base = _reduce(stock, site, block, work, count)
    on_demand = stock.rates[site, block, 0, ROOT_DEMAND]
    on_variance = stock.rates[site, block, 0, ROOT_VARIANCE]
    if proportional or on_variance == 0 or on_demand == 0:
        _by_one_sort(stock, site, block, work, free, base, MEAN if on_demand else DIAGONAL)
    elif max(stock.curve_of[site, 0], stock.curve_of[site, 1]) >= 0:
        _by_sweep(stock, site, block, work, free, base)
    elif free:
        _by_slopes(work, free, base, on_demand, on_variance)
    sums = (0.0, 0.0, 0.0)
    for k in range(count):
        if work.whole[BEST, k]:
            sums = _plus(sums, work, k, 1.0)
    return sums[0] + separable_cost(stock, site, block, sums[1], sums[2])
