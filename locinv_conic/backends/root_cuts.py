"""Rounds of separation at a point, for solvers without callbacks."""

from collections.abc import Collection, Iterable

import numpy as np
from scipy import sparse

from cuts.norm_separation import NormSeparation
from cuts.structure import Cut
from locinv_conic.backends.families import root_limits, separations
from locinv_conic.formulations.program import Program
from locinv_conic.problems.base import Floats

_WORTHWHILE = 1e-4


class RootCuts:
    def __init__(self, program: Program, families: Collection[str]) -> None:
        limits = root_limits(program) if "polymatroid" in families else []
        self._roots, self._others = NormSeparation(limits), list(separations(program, families))

    def violated(self, values: Floats) -> list[Cut]:
        # An interior point has no exact zeros or ties, and its noise would decide the order.
        point = np.round(values, 6)
        cuts = self._roots.cuts(point, self._roots.violated(point, _WORTHWHILE, _WORTHWHILE))
        return [*cuts, *(cut for others in self._others for cut in others.cuts(point))]


def as_rows(cuts: Iterable[Cut], width: int) -> tuple[sparse.csr_array, Floats]:
    """One or more cuts as matrix · x ≤ limits."""
    _, columns, coefficients, limits = zip(*cuts, strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    entries = np.concatenate(coefficients), np.concatenate(columns), starts
    return sparse.csr_array(entries, (len(limits), width)), np.array(limits)
