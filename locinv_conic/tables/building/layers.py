"""Long tables as arrays over scenarios, products and places."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError, listed
from locinv_conic.problems.base import Bools, Floats, Ints
from locinv_conic.tables import limits
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.table import Table


class Layout:
    """Where the rows of a table go in an array with one axis for each of `kinds`.

    A row with an empty product or scenario holds for all of them, and a row that names one
    overrides it. An axis that no row names has length 1.
    """

    def __init__(self, inputs: Inputs, table: Table, kinds: Sequence[str]) -> None:
        self.table, self.kinds = table, kinds
        self.positions, lengths = self._axes(inputs)
        self.shape = tuple(
            length if (positions >= 0).any() else 1
            for length, positions in zip(lengths, self.positions, strict=True)
        )
        limits.check_size(
            f"the combinations of {', '.join(kinds)} in {table.source}",
            int(np.prod(self.shape, dtype=object)),
            limits.LANES,
            8,
            "Merge small customers, or drop unlikely sites.",
        )
        self._refuse_repeats()

    def spread(self, values: Floats, base: Floats | float = np.nan) -> Floats:
        """`base`, overwritten by each value that is not NaN."""
        array = np.empty(np.broadcast_shapes(self.shape, np.shape(base)))
        array[...] = base
        patterns = sum((p >= 0).astype(np.int8) << k for k, p in enumerate(self.positions[::-1]))
        for pattern in np.unique(patterns):
            rows = np.flatnonzero((patterns == pattern) & ~np.isnan(values))
            if len(rows):
                named = [k for k, p in enumerate(self.positions) if p[rows[0]] >= 0]
                view = np.moveaxis(array, named, range(len(named)))
                index = tuple(self.positions[k][rows] for k in named)
                view[index] = values[rows].reshape(-1, *[1] * (array.ndim - len(named)))
        return array

    def _axes(self, inputs: Inputs) -> tuple[list[Ints], list[int]]:
        """Along each axis, the position of each row, and the length."""
        positions = [inputs.positions(self.table, kind) for kind in self.kinds]
        return positions, [len(inputs.names(kind)) for kind in self.kinds]

    def _refuse_repeats(self) -> None:
        keys = np.ravel_multi_index([p + 1 for p in self.positions], [n + 1 for n in self.shape])
        repeats = pd.Index(keys).duplicated()
        if repeats.any():
            frame, second = self.table.frame, int(repeats.argmax())
            first = int((keys == keys[second]).argmax())
            row = frame.iloc[second]
            what = ", ".join(f"{kind} {row[kind]!r}" for kind in self.kinds if row.get(kind))
            ignored = self.table.ignored
            apart = f" They may differ in {listed(ignored)}, which is not read." * bool(ignored)
            raise InputError(
                f"{self.table.source}, row {frame.index[second]}: {what} is already in row "
                f"{frame.index[first]}. Keep one of the rows.{apart}"
            )


class PairLayout(Layout):
    """The last two kinds, which every row names, share one axis: the pairs that the table has."""

    keys: Ints  # first × the number of seconds + second, increasing
    ends: tuple[int, int]  # the numbers of firsts and of seconds

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        return np.divmod(self.keys, self.ends[1])

    @cached_property
    def present(self) -> Bools:
        """The cells for which some row holds."""
        return self.spread(np.ones(len(self.table)), 0.0) > 0

    def first_row(self, cells: Bools) -> int:
        """The position of the first row whose pair has one of these cells."""
        return int(cells.reshape(-1, len(self.keys)).max(axis=0)[self.positions[-1]].argmax())

    def _axes(self, inputs: Inputs) -> tuple[list[Ints], list[int]]:
        (*positions, first, second), (*lengths, firsts, seconds) = super()._axes(inputs)
        self.ends = firsts, seconds
        self.keys, pair = np.unique(first.astype(np.int64) * seconds + second, return_inverse=True)
        return [*positions, pair], [*lengths, len(self.keys)]
