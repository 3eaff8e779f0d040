"""One round of separation at a point, for solvers without callbacks."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cuts import extend_cover, find_cover, polymatroid_cut
from locinv_conic.formulations.program import Program
from locinv_conic.problems.base import Floats, Ints

_Cut = tuple[str, Ints, Floats]


def violated_cuts(
    program: Program, families: set[str], values: Floats
) -> tuple[sparse.csr_array, Counter[str]]:
    """Rows R, valid as R x ≤ 0, that `values` violates, and their number by family."""
    # An interior point has no exact zeros or ties, and its noise would decide the order.
    values = np.round(values, 6)
    found = list(_polymatroid_cuts(program, values)) if "polymatroid" in families else []
    if families - {"polymatroid"}:
        found += _cover_cuts(program, values, "extended_cover" in families)
    rows = sparse.lil_array((len(found), len(values)))
    for row, (_, columns, coefficients) in enumerate(found):
        rows[row, columns] = coefficients
    return rows.tocsr(), Counter(family for family, _, _ in found)


def _polymatroid_cuts(program: Program, values: Floats) -> Iterator[_Cut]:
    for root in program.roots:
        point = values[root.columns]
        slopes = polymatroid_cut(root.weights, point)
        if slopes @ point > values[root.target] * (1 + 1e-4) + 1e-4:
            yield "polymatroid", np.append(root.columns, root.target), np.append(slopes, -1.0)


def _cover_cuts(program: Program, values: Floats, extend: bool) -> Iterator[_Cut]:
    for columns, linear, variance, capacity, switch in program.knapsacks:
        if values[switch] < 1e-3:
            continue
        cover = find_cover(
            linear, variance, capacity, np.minimum(values[columns] / values[switch], 1)
        )
        if cover is not None:
            items = extend_cover(linear, variance, cover) if extend else cover
            family = "extended_cover" if len(items) > len(cover) else "cover"
            coefficients = np.append(np.ones(len(items)), 1 - len(cover))
            yield family, np.append(columns[items], switch), coefficients
