"""Cuts for sqrt(Σ d y + Σ_k (f_k · y)²) ≤ head, the deviation of a correlated sum of binaries y.

That function is not submodular. With a polymatroid minorant π of its diagonal part and any unit
vector (α, β), α π·y + Σ β_k f_k·y is still below it (Atamtürk and Gómez). Where a factor's
loadings have one sign, its square is also at least Σ f_ki² y_i, which can join the diagonal.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from cuts._arrays import Floats
from cuts.norm_separation import NormSeparation
from cuts.structure import Affine, Cut, Limit, Norm, Stack, total

_WORTHWHILE = 1e-4


class CorrelatedSeparation:
    """For limits of one norm each, with positive weights and tails in binaries alone."""

    def __init__(self, limits: Sequence[Limit]) -> None:
        self._limits = list(limits)
        self._whole = NormSeparation(limits)
        self._tails = [Stack(list(limit.norms[0].tails)) for limit in limits]
        self.columns = self._whole.columns

    def cuts(self, point: Floats) -> Iterator[Cut]:
        needed, heads = self._whole.sides(point)
        for k in np.flatnonzero(needed > 1e-3):
            (norm,), head, family = self._limits[k]
            best = NormSeparation([Limit((_folded(norm, self._tails[k], point),), head, family)])
            better = best.sides(point)[0][0]
            if max(needed[k], better) - heads[k] > _WORTHWHILE * max(needed[k], 1.0):
                source, number = (best, 0) if better > needed[k] else (self._whole, k)
                yield from source.cuts(point, np.array([number]))


def _folded(norm: Norm, tails: Stack, point: Floats) -> Norm:
    """The norm with each factor under the root that is worth more there at this point."""
    count, levels = len(norm.tails), point[tails.columns]
    signs = np.abs(np.bincount(tails.row, np.sign(tails.values), count))
    one_signed = (signs == np.bincount(tails.row, minlength=count)) & (tails.constants == 0)
    # Under the root, a term counts as if it were scaled up to the point's highest level.
    folded = np.bincount(tails.row, tails.values**2 * levels, count) * levels.max(initial=0)
    fold = one_signed & (folded >= (1 - 1e-9) * tails.at(point) ** 2)
    entries = fold[tails.row]
    under = Affine(tails.columns[entries], tails.values[entries] ** 2)
    columns, weights, _ = total(Affine(norm.columns, norm.weights), under)
    kept = tuple(tail for tail, is_folded in zip(norm.tails, fold, strict=True) if not is_folded)
    return Norm(columns, weights, norm.offset, kept)
