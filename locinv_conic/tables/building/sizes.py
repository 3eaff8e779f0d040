"""Sites with sizes: a copy of each site for each size, with that size's costs and limits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from locinv_conic.problems.base import Floats
from locinv_conic.tables import limits
from locinv_conic.tables.building.inputs import Inputs
from locinv_conic.tables.building.layers import Layout
from locinv_conic.tables.table import Table


class Copies:
    """The sites, each as often as it has sizes; without any, once.

    A row of `sizes` without a site holds for every site, and one that names a site overrides it.
    """

    def __init__(self, inputs: Inputs, table: Table | None = None) -> None:
        self._inputs, self._layout = inputs, None
        self.location = np.arange(len(inputs.sites))
        self.sizes: tuple[str, ...] = ()
        if table is not None:
            self._layout = layout = _SizeLayout(inputs, table, ("site", "size"))
            offered = layout.spread(np.ones(len(table)), np.zeros((len(self.location), 1))) > 0
            unsized = ~offered.any(axis=1)
            self.location, self._size = np.nonzero(np.column_stack([offered, unsized]))
            self.sizes = tuple(np.append(layout.names, "")[self._size].tolist())

    def stated(self, name: str) -> Floats:
        """What each copy's size gives for a column, or NaN."""
        if self._layout is None or name not in self._layout.table:
            return np.full(len(self.location), np.nan)
        nothing = np.full((self.location[-1] + 1, 1), np.nan)
        values = self._layout.spread(self._inputs.column(self._layout.table, name), nothing)
        return np.column_stack([values, nothing])[self.location, self._size]

    def numbers(self, name: str, default: float | None = None) -> Floats:
        """The size's value, or else the site's, or else the setting's; see `Inputs.numbers`."""
        values, table = self.stated(name), self._inputs.sites
        lacking = np.isnan(values)
        rows, position = np.unique(self.location[lacking], return_inverse=True)
        if len(rows) < len(table):
            table = replace(table, frame=table.frame.iloc[rows])
        if len(rows):
            values[lacking] = self._inputs.numbers(table, name, default)[position]
        return values

    def optional(self, name: str) -> Floats:
        """Likewise, where an empty cell plainly means 0."""
        inputs, values = self._inputs, self.stated(name)
        values = np.where(
            np.isnan(values), inputs.column(inputs.sites, name)[self.location], values
        )
        default = inputs.setting(name) if np.isnan(values).any() and inputs.given(name) else 0.0
        return np.nan_to_num(values, nan=default)


class _SizeLayout(Layout):
    def _axes(self, inputs: Inputs) -> tuple[list[np.ndarray], list[int]]:
        size, self.names = pd.factorize(np.array(inputs.text(self.table, "size"), dtype=object))
        sites = len(inputs.sites)
        what, advice = f"{sites:,} sites in {len(self.names):,} sizes", "Use fewer names for sizes."
        limits.check_size(what, sites * len(self.names), limits.DEMANDS, 8, advice)
        return [inputs.positions(self.table, "site"), size], [sites, len(self.names)]
