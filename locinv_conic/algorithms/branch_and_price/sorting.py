"""Sorting inside kernels, which may not allocate."""

from locinv_conic.algorithms.compiled import inner
from locinv_conic.problems.base import Floats, Ints


@inner
def sort_by(order: Ints, first: int, last: int, keys: Floats) -> None:
    """Shell sort of order[first:last] by keys[order[k]]. Lists are short, or nearly sorted."""
    gap = 1
    while gap < (last - first) // 4:
        gap = 3 * gap + 1
    while gap > 0:
        for k in range(first + gap, last):
            moving, at = order[k], k
            while at >= first + gap and keys[order[at - gap]] > keys[moving]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = moving
        gap //= 3
