"""Cover inequalities for Σ linear · y + sqrt(Σ variance · y) ≤ capacity, with binary y.

A cover is a set that does not fit, so Σ y over it is at most its size less one (Atamtürk and
Narayanan 2009). All coefficients must be nonnegative.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cuts._arrays import Floats, Ints, require_capacity, require_nonnegative, require_same_length

# A set counts as a cover only beyond this relative excess, so rounding never cuts off a full load.
_MARGIN = 1e-7
# Pairs grow with the square of the fractional entries; the heaviest ones decide the ranking.
_MOST_PAIRED = 12


def find_cover(
    linear: ArrayLike, variance: ArrayLike, capacity: float, point: ArrayLike
) -> Ints | None:
    """A cover whose inequality `point` violates, or None if the heuristic finds none.

    This is appendix C of Atamtürk, Berenguer and Shen (2012): each pair of items gives multipliers
    for the two sums, which rank the items; a cover is filled in that order. All rankings are tried
    at once.

    >>> find_cover([4, 4, 4], [0, 0, 0], 10, [1, 0.8, 0.7])
    array([0, 1, 2])
    """
    linear, variance, point = *_checked(linear, variance, capacity), np.asarray(point, dtype=float)
    require_same_length(linear=linear, point=point)
    cover = likely_cover(linear, variance, capacity, point)
    return cover if cover is not None and (1 - point[cover]).sum() < 1 - 1e-6 else None


def likely_cover(
    linear: Floats, variance: Floats, capacity: float, point: Floats, offset: float = 0.0
) -> Ints | None:
    """The minimal cover that comes nearest to being violated. `offset` lies under the root."""
    support = np.flatnonzero(point > 1e-9)
    linear, variance, slack = linear[support], variance[support], 1 - point[support]
    if not _overflows(linear.sum(), offset + variance.sum(), capacity):
        return None
    multipliers = _multipliers(linear, variance, slack)
    size = multipliers @ np.array([linear, variance])
    rank = np.divide(slack, size, out=np.full(size.shape, np.inf), where=size > 0)
    order = np.argsort(rank, axis=1, kind="stable")
    spreads = offset + variance[order].cumsum(axis=1)
    full = _overflows(linear[order].cumsum(axis=1), spreads, capacity)
    last = full.argmax(axis=1)
    total_slack = slack[order].cumsum(axis=1)[np.arange(len(order)), last]
    best = np.where(full.any(axis=1), total_slack, np.inf).argmin()
    if not full[best].any():
        return None
    filled = order[best, : last[best] + 1]
    return support[_reduced(linear, variance, capacity, filled, 1 - slack, offset)]


def minimal_cover(
    linear: ArrayLike, variance: ArrayLike, capacity: float, cover: ArrayLike, point: ArrayLike
) -> Ints:
    """Drop items while the rest is still a cover, those with the least value in `point` first.

    >>> minimal_cover([4, 4, 4, 1], [0, 0, 0, 0], 10, [0, 1, 2, 3], [1, 1, 0.5, 0.2])
    array([0, 1, 2])
    """
    linear, variance = _checked(linear, variance, capacity)
    cover, point = _positions(cover, len(linear)), np.asarray(point, dtype=float)
    require_same_length(linear=linear, point=point)
    load = linear[cover].sum() + np.sqrt(variance[cover].sum())
    if load <= capacity:
        raise ValueError(f"The items are no cover: their load of {load:g} fits in {capacity:g}.")
    return _reduced(linear, variance, capacity, cover, point)


def _reduced(
    linear: Floats, variance: Floats, capacity: float, cover: Ints, point: Floats, offset: float = 0
) -> Ints:
    total, spread = linear[cover].sum(), offset + variance[cover].sum()
    kept = []
    for item in cover[np.lexsort((linear[cover], point[cover]))]:
        less_total, less_spread = total - linear[item], np.maximum(spread - variance[item], 0.0)
        if _overflows(less_total, less_spread, capacity):
            total, spread = less_total, less_spread
        else:
            kept.append(item)
    return np.sort(np.array(kept, dtype=np.int64))


def extend_cover(linear: ArrayLike, variance: ArrayLike, cover: ArrayLike) -> Ints:
    """The cover and further items, of which together no more than len(cover) − 1 fit.

    An item joins if, on top of all those before it, it adds as much load as any member has alone.
    Items that are as large as every member in both sums are a second valid extension; the longer
    one is returned.

    >>> extend_cover([4, 4, 4, 9, 1], [0, 0, 0, 0, 0], [0, 1, 2])
    array([0, 1, 2, 3])
    """
    linear, variance = _checked(linear, variance)
    cover = _positions(cover, len(linear))
    alone = linear + np.sqrt(variance)
    largest, spread = alone[cover].max(), variance[cover].sum()
    others = np.setdiff1d(np.flatnonzero(alone >= largest), cover)
    joined = []
    for item in others[np.argsort(alone[others], kind="stable")]:
        if linear[item] + np.sqrt(spread + variance[item]) - np.sqrt(spread) >= largest:
            joined.append(item)
            spread += variance[item]
    larger = (linear[others] >= linear[cover].max()) & (variance[others] >= variance[cover].max())
    extension = others[larger] if larger.sum() > len(joined) else joined
    return np.sort(np.array([*cover, *extension], dtype=np.int64))


def _checked(linear: ArrayLike, variance: ArrayLike, capacity: float = 0) -> tuple[Floats, Floats]:
    linear, variance = np.asarray(linear, dtype=float), np.asarray(variance, dtype=float)
    require_same_length(linear=linear, variance=variance)
    require_capacity(capacity)
    require_nonnegative("linear", linear)
    require_nonnegative("variance", variance)
    return linear, variance


def _positions(cover: ArrayLike, count: int) -> Ints:
    """A mask, a repeat or a negative position would be read as another set, and cut wrongly."""
    items = np.asarray(cover)
    is_list = items.ndim == 1 and items.size > 0 and items.dtype.kind in "iu"
    if not (is_list and items.min() >= 0 and items.max() < count and len(set(items)) == len(items)):
        raise ValueError(f"The cover is {items}: give distinct positions from 0 to {count - 1}.")
    return items.astype(np.int64)


def _overflows(linear: Floats, variance: Floats, capacity: float) -> NDArray[np.bool_]:
    return linear + np.sqrt(variance) > capacity * (1 + _MARGIN)


def _multipliers(linear: Floats, variance: Floats, slack: Floats) -> Floats:
    """Rows (λ, ρ) ≥ 0 with slack = λ linear + ρ variance for a pair of items, and both axes."""
    fractional = np.flatnonzero(slack > 1e-9)
    heaviest = fractional[np.argsort(-linear[fractional], kind="stable")[:_MOST_PAIRED]]
    first, second = heaviest[np.array(np.triu_indices(len(heaviest), 1))]
    sign = np.sign(linear[first] * variance[second] - linear[second] * variance[first])
    # Only the ratio of the two matters to a ranking, so the determinant gives just its sign.
    pairs = sign[:, None] * np.column_stack(
        [
            slack[first] * variance[second] - slack[second] * variance[first],
            linear[first] * slack[second] - linear[second] * slack[first],
        ]
    )
    tangent = [1.0, 0.5 / np.sqrt(variance.sum()) if variance.any() else 0.0]
    return np.vstack([tangent, np.eye(2), pairs[(sign != 0) & (pairs >= 0).all(axis=1)]])
