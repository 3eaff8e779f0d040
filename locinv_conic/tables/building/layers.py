"""Long tables as arrays over scenarios, products and places."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from locinv_conic.errors import InputError
from locinv_conic.problems.base import Floats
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
        self.positions = [inputs.positions(table, kind) for kind in kinds]
        self.shape = tuple(
            len(inputs.names(kind)) if (positions >= 0).any() else 1
            for kind, positions in zip(kinds, self.positions, strict=True)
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

    def _refuse_repeats(self) -> None:
        keys = np.ravel_multi_index([p + 1 for p in self.positions], [n + 1 for n in self.shape])
        repeats = pd.Index(keys).duplicated()
        if repeats.any():
            frame, second = self.table.frame, int(repeats.argmax())
            first = int((keys == keys[second]).argmax())
            row = frame.iloc[second]
            what = ", ".join(f"{kind} {row[kind]!r}" for kind in self.kinds if row.get(kind))
            raise InputError(
                f"{self.table.source}, row {frame.index[second]}: {what} is already in row "
                f"{frame.index[first]}. Keep one of the rows."
            )
