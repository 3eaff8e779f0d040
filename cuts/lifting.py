"""Lifted cover inequalities for Σ linear · y + sqrt(Σ variance · y) ≤ capacity, with binary y.

Lifting an item asks how much of the inequality's left side can be reached beside it. The square
root is at least the least of a few chords, and under each chord the load is linear, so one table of
least loads by left side answers for all items. A load that is too low only weakens the cut.
"""

import numpy as np
from numpy.typing import ArrayLike

from cuts._arrays import Floats, Ints, require_same_length
from cuts.cover import _MARGIN, _checked, _positions

# Where the chords meet, in multiples of the cover's variance.
_KNOTS = np.geomspace(1 / 3, 3, 9)
# Larger coefficients make a large table, and a cut that the LP handles badly.
_LARGEST_LIMIT = 300


def lift_cover(
    linear: ArrayLike, variance: ArrayLike, capacity: float, cover: ArrayLike, point: ArrayLike
) -> tuple[Floats, float]:
    """Whole coefficients α and a limit, such that α · y ≤ limit holds for every set that fits.

    Members of the cover that are 1 in `point` are held there while the other items of the point
    are lifted, and are then released.

    >>> lift_cover([4, 4, 4, 9, 1], [0, 0, 0, 0, 0], 10, [0, 1, 2], [0.9, 0.8, 0.7, 0, 0])
    (array([1., 1., 1., 2., 0.]), 2.0)
    """
    linear, variance = _checked(linear, variance, capacity)
    cover, point = _positions(cover, len(linear)), np.asarray(point, dtype=float)
    require_same_length(linear=linear, point=point)
    load = linear[cover].sum() + np.sqrt(variance[cover].sum())
    if load <= capacity:
        raise ValueError(f"The items are no cover: their load of {load:g} fits in {capacity:g}.")
    return lifted(linear, variance, capacity, cover, point)


def lifted(
    linear: Floats,
    variance: Floats,
    capacity: float,
    cover: Ints,
    point: Floats,
    offset: float = 0.0,
) -> tuple[Floats, float]:
    """`lift_cover` without its checks, and with an `offset` under the root."""
    is_held = point[cover] > 1 - 1e-6
    is_held &= np.count_nonzero(~is_held) > 1
    held = cover[is_held]
    table = _Table(linear, variance, capacity, offset, variance[cover].sum())
    table.hold(held)
    seed = cover[~is_held]
    table.limit = len(seed) - 1
    for item in seed:
        table.admit(item, 1)
    others = np.delete(np.arange(len(linear)), cover)
    others = others[np.lexsort((-linear[others] - np.sqrt(variance[others]), -point[others]))]
    table.lift_up(others[point[others] > 1e-9], skip_misfits=True)
    for item in held:
        table.lift_down(item)
    if table.limit > _LARGEST_LIMIT:
        return np.bincount(cover, minlength=len(linear)).astype(float), len(cover) - 1.0
    table.lift_up(others[table.coefficients[others] == 0], skip_misfits=False)
    return table.coefficients.astype(float), float(table.limit)


class _Table:
    """`least[c, p]` is the least load under chord c of admitted items worth p or more."""

    def __init__(
        self, linear: Floats, variance: Floats, capacity: float, offset: float, typical: float
    ) -> None:
        slopes, intercepts = _chords(offset, offset + typical, offset + variance.sum())
        self.loads = linear[:, None] + variance[:, None] * slopes
        # Beyond the covers' own margin, so that rounding here never makes a set seem too large.
        self.room = capacity * (1 + _MARGIN / 2) - intercepts - offset * slopes
        self.least = np.zeros((len(slopes), 1))
        self.coefficients = np.zeros(len(linear), dtype=np.int64)
        self.limit = 0

    def hold(self, items: Ints) -> None:
        self.room = self.room - self.loads[items].sum(axis=0)

    def admit(self, item: int, coefficient: int) -> None:
        self.coefficients[item] = coefficient
        chords, width = self.least.shape
        least = np.zeros((chords, width + coefficient))
        least[:, coefficient:] = self.least
        least += self.loads[item, :, None]
        np.minimum(least[:, :width], self.least, out=least[:, :width])
        self.least = least[:, : 2 * _LARGEST_LIMIT]

    def lift_up(self, items: Ints, skip_misfits: bool) -> None:
        """Coefficients only fall as items are admitted, so those at 0 are dropped in bulk."""
        while len(items):
            most = self._most(self.room - self.loads[items])
            # An item that does not fit beside the held ones waits until they are released.
            gains = np.where(most < 0, 0 if skip_misfits else self.limit + 1, self.limit - most)
            items, gains = items[gains > 0], gains[gains > 0]
            if len(items):
                self.admit(items[0], int(gains[0]))
                items = items[1:]

    def lift_down(self, item: int) -> None:
        self.room = self.room + self.loads[item]
        gain = max(int(self._most(self.room[None])[0]) - self.limit, 0)
        self.limit += gain
        if gain:
            self.admit(item, gain)

    def _most(self, rooms: Floats) -> Ints:
        """For each row of rooms by chord, the most worth that may fit, or -1."""
        return (self.least <= rooms[:, :, None]).any(axis=1).sum(axis=1) - 1


def _chords(least: float, typical: float, most: float) -> tuple[Floats, Floats]:
    """Slopes and intercepts of lines whose minimum is at most the root, from `least` to `most`."""
    if most <= least:
        return np.zeros(1), np.sqrt([least])
    inner = typical * _KNOTS
    roots = np.sqrt(np.unique(np.clip([least, *inner, most], least, most)))
    slopes = 1 / (roots[:-1] + roots[1:])
    return slopes, roots[:-1] * roots[1:] * slopes
