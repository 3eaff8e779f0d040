"""Cover cuts for many loads: one pass finds those that the point can overfill."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from cuts._arrays import Floats, Ints
from cuts.cover import extend_cover, likely_cover
from cuts.lifting import lifted
from cuts.structure import Cut, Load

COVERS = ("cover", "extended_cover", "lifted_cover")
# A switch below this makes cuts too shallow to move the LP.
_LEAST_LEVEL = 1e-3


class CoverSeparation:
    """Each cover becomes the strongest kind of cut among `families`, and counts as `name`."""

    def __init__(self, loads: Sequence[Load], families: Collection[str], name: str = "") -> None:
        self.loads, self._families, self._name = list(loads), families, name
        self._load_of = np.repeat(np.arange(len(loads)), [len(load.columns) for load in loads])
        parts = [np.broadcast_arrays(x.columns, x.linear, x.variance, x.flipped) for x in loads]
        self._items, self._linear, self._variance, self._flipped = (
            np.concatenate([part[k] for part in parts] or [np.zeros(0, int)]) for k in range(4)
        )
        self._first = np.searchsorted(self._load_of, np.arange(len(loads) + 1))
        self._switches = np.array([load.switch for load in loads], dtype=np.int64)
        self._capacities = np.array([load.capacity for load in loads])
        self._offsets = np.array([load.offset for load in loads])
        self.columns = np.union1d(self._items, self._switches[self._switches >= 0])

    def cuts(self, point: Floats) -> Iterator[Cut]:
        switches = np.where(self._switches < 0, 1.0, point[self._switches])
        levels = np.where(self._flipped, 1 - point[self._items], point[self._items])
        levels = np.clip(levels / np.maximum(switches, _LEAST_LEVEL)[self._load_of], 0.0, 1.0)
        linear, variance = (
            np.bincount(self._load_of, part * (levels > 1e-9), len(self.loads))
            for part in (self._linear, self._variance)
        )
        overfull = linear + np.sqrt(variance + self._offsets) > self._capacities
        for k in np.flatnonzero(overfull & (switches >= _LEAST_LEVEL)):
            own = levels[self._first[k] : self._first[k + 1]]
            if cut := self._cut(self.loads[k], own):
                yield cut

    def _cut(self, load: Load, levels: Floats) -> Cut | None:
        cover = likely_cover(load.linear, load.variance, load.capacity, levels, load.offset)
        if cover is None or not len(cover):
            return None
        slack = len(cover) - levels[cover].sum()
        options = []
        if slack < 1 - 1e-6 and {"cover", "extended_cover"} & set(self._families):
            options.append(self._unlifted(load, cover))
        # Lifting can make a cut of a cover that is not violated itself, if it is not far from it.
        if "lifted_cover" in self._families and slack < 2:
            terms = lifted(load.linear, load.variance, load.capacity, cover, levels, load.offset)
            options.append(("lifted_cover", *terms))
        depths = [(a @ levels - limit) / (np.linalg.norm(a) or 1.0) for _, a, limit in options]
        if not options or max(depths) < 1e-6:
            return None
        family, coefficients, limit = options[-1 if depths[-1] > 0.9 * max(depths) else 0]
        return _in_columns(load, self._name or family, coefficients, limit)

    def _unlifted(self, load: Load, cover: Ints) -> tuple[str, Floats, float]:
        items = cover
        if "extended_cover" in self._families and not load.offset:
            items = extend_cover(load.linear, load.variance, cover)
        family = "extended_cover" if len(items) > len(cover) else "cover"
        return (
            family,
            np.bincount(items, minlength=len(load.columns)).astype(float),
            len(cover) - 1.0,
        )


def _in_columns(load: Load, family: str, coefficients: Floats, limit: float) -> Cut:
    used = np.flatnonzero(coefficients)
    flipped = np.broadcast_to(load.flipped, len(coefficients))[used]
    columns, values = load.columns[used], np.where(flipped, -1, 1) * coefficients[used]
    constant = float(coefficients[used][flipped].sum())
    if load.switch < 0:
        return Cut(family, columns, values, limit - constant)
    return Cut(family, np.append(columns, load.switch), np.append(values, -limit), -constant)
